"""One self-contained HTML page for a log, a comparison, a sweep, a site or the paper's figures."""

import os
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ...sim.sweep.folder import MANIFEST
from ..log import Log, LogLike, source_of
from ..metrics.link_budget import logged_budget
from ..opening import open_result
from ..paper.reproduce import Reproduction
from ..planning.plan import Plan, read_plan
from ..plots.figure_formats import Formats, checked_formats
from ..reading.spans import is_search
from ..studies.comparison import Comparison
from ..studies.sweeps import Sweep
from ..writing import checked_output, writing
from .panels import Panels
from .reproduction import reproduction_page, reproduction_warnings
from .run import run_page
from .search import search_page
from .site import site_page
from .studies import comparison_page, sweep_page
from .waveform import last_waveform, measured_waveforms


def report(
    source: LogLike | Comparison | Sweep,
    output: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    figures: Formats | None = None,
) -> dict[str, Any]:
    """Write the page, and give its `path`, `verdict` and `warnings`.

    A log's has its design metrics and `episodes` too, and a search's its `tracks`.
    By default it goes beside a log as NAME.html, or into a folder as report.html. With `figures`,
    such as "pdf" or "pdf,svg", each figure also goes into the folder NAME_figures beside the page,
    and `figures` lists those files.
    """
    panels = Panels([] if figures is None else checked_formats(figures))
    found = source if isinstance(source, Log | Comparison | Sweep) else _opened(source)
    beside = (
        found.path.with_suffix(".html") if isinstance(found, Log) else found.path / "report.html"
    )
    path = checked_output(output or beside, (".html", ".htm"), overwrite, found.path)
    folder = path.with_name(f"{path.stem}_figures")
    if figures is not None and folder.is_file():
        raise InputError(f"{folder} is a file, where the figures' folder would go: rename the page")
    design_fields = {}
    if isinstance(found, Log) and is_search(source_of(found)):
        page, verdict, warnings, design_fields = search_page(found, panels)
    elif isinstance(found, Log):
        waveforms = measured_waveforms(found)
        budget = logged_budget(source_of(found), found.inputs)
        page, verdict = run_page(found, waveforms, budget, panels)
        warnings = found.summary.warnings
        design_fields = {"link_budget": [row.to_dict() for row in budget.rows]} if budget else {}
        design_fields |= last_waveform(waveforms)
    elif isinstance(found, Reproduction):
        (page, verdict), warnings = reproduction_page(found, panels), reproduction_warnings(found)
    elif isinstance(found, Plan):
        (page, verdict), warnings = site_page(found, panels), list(found.coverage.warnings)
    elif isinstance(found, Sweep):
        (page, verdict), warnings = sweep_page(found, panels), found.warnings
    else:
        (page, verdict), warnings = comparison_page(found, panels), found.warnings
    if isinstance(found, Log):
        design_fields["episodes"] = found.summary.to_dict()["episodes"]
    files = {
        checked_output(folder / name, (Path(name).suffix,), overwrite, found.path): content
        for name, content in panels.files.items()
    }
    for name, content in (files | {path: page.encode(errors="replace")}).items():
        with writing(name) as file:
            file.write(content)
    fields = {"path": str(path), "verdict": verdict, "warnings": warnings}
    fields |= {} if figures is None else {"figures": list(map(str, files))}
    return fields | design_fields


def _opened(source: str | os.PathLike[str]) -> Log | Sweep | Comparison | Reproduction | Plan:
    path = Path(source).expanduser()
    is_plain_folder = path.is_dir() and not (path / MANIFEST).exists()
    found = (Reproduction.found_in(path) or read_plan(path)) if is_plain_folder else None
    return found or open_result(path)
