"""One self-contained HTML page for a log, a comparison or a sweep."""

import os
from typing import Any

from ..exports.outputs import checked_output, writing
from ..metrics.link_budget import logged_budget
from ..reading.log import Log, LogLike
from ..reading.opening import open_result
from ..studies.comparison import Comparison
from ..studies.sweeps import Sweep
from .run import run_page
from .studies import comparison_page, sweep_page
from .waveform import last_waveform, measured_waveforms


def report(
    source: LogLike | Comparison | Sweep,
    output: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Write the page, and give its `path`, `verdict` and `warnings`, and a log's design metrics.

    By default it goes beside a log as NAME.html, or into a folder as report.html.
    """
    found = source if isinstance(source, Log | Comparison | Sweep) else open_result(source)
    beside = (
        found.path.with_suffix(".html") if isinstance(found, Log) else found.path / "report.html"
    )
    path = checked_output(output or beside, (".html", ".htm"), overwrite, found.path)
    waveforms = measured_waveforms(found) if isinstance(found, Log) else {}
    budget = logged_budget(found) if isinstance(found, Log) else None
    if isinstance(found, Log):
        page, verdict = run_page(found, waveforms, budget)
    else:
        page, verdict = sweep_page(found) if isinstance(found, Sweep) else comparison_page(found)
    with writing(path) as file:
        file.write(page.encode(errors="replace"))
    warnings = (found.summary if isinstance(found, Log) else found).warnings
    fields = {"path": str(path), "verdict": verdict, "warnings": warnings}
    fields |= {"link_budget": [row.to_dict() for row in budget.rows]} if budget else {}
    return fields | last_waveform(waveforms)
