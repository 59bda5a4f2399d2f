"""A table as a file for a spreadsheet, for MATLAB or for LaTeX."""

import csv
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...model.errors import InputError
from ...model.progress import progress_bar
from ...model.text.spreadsheets import as_text
from ...sim.log.source import LogSource
from ..log import Log, LogLike, source_of
from ..opening import open_result
from ..reading.spans import Span, span_of
from ..reading.tables import Selection
from ..studies.comparison import Comparison
from ..studies.sweeps import Sweep
from ..writing import checked_output, writing
from . import matfile
from .figures import EPISODES, episodes_of, study_figures


def export(
    log: LogLike | Sweep | Comparison,
    output: str | os.PathLike[str],
    table: str | None = None,
    columns: Sequence[str] | None = None,
    *,
    start_s: float | None = None,
    stop_s: float | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Write a table of a log, a sweep or a comparison to `output`, a .csv, .mat or .tex file.

    A log's table is by default "pulses", or "bursts" in a log without them, or a search's "plots".
    It is read a few megabytes at a time. A log also has "episodes", its only table for LaTeX. A
    study has "points" by default, and also "runs", or "differences" and "winners".

    The result has the keys `path`, `table`, `rows` and, for a log, `run_id`. Tables of figures add
    their `warnings`. `progress` shows a bar in a terminal or a notebook.
    """
    found = log if isinstance(log, Log | Sweep | Comparison) else open_result(log)
    path = checked_output(output, (".csv", ".mat", ".tex"), overwrite, found.path)
    suffix = path.suffix.lower()
    if isinstance(found, Log) and suffix != ".tex" and table != EPISODES:
        return _export_rows(
            source_of(found), path, table, columns, span_of(start_s, stop_s), progress
        )
    if start_s is not None or stop_s is not None:
        raise InputError(
            "--start and --stop choose among a log's rows, and this table is of figures"
        )
    if not isinstance(found, Log):
        figures, run = study_figures(found, table), {}
    elif table in (None, EPISODES):
        figures, run = episodes_of(found, suffix == ".tex"), {"run_id": found.run_id}
    else:
        raise InputError(f"a .tex file takes a log's episodes: write {table} as .csv or .mat")
    content = figures.content(suffix, columns)
    with writing(path) as file:
        file.write(content)
    written = {"path": str(path), "table": figures.name, "rows": len(figures.frame)}
    return written | run | {"warnings": figures.warnings}


def _export_rows(
    source: LogSource,
    path: Path,
    table: str | None,
    columns: Sequence[str] | None,
    span: Span,
    progress: bool,
) -> dict[str, Any]:
    table = table or next(name for name in ("plots", "pulses", "bursts") if name in source.rows)
    chosen = Selection(source, table, columns, span)
    count, is_mat = chosen.count(), path.suffix.lower() == ".mat"
    if is_mat:
        matfile.check_size(chosen, count)
    bar = progress_bar(progress, total=count, unit=" rows", unit_scale=True)
    with bar, writing(path) as file:
        if is_mat:
            matfile.write(file, chosen, count, _about(chosen), bar.update)
        else:
            for number, rows in enumerate(chosen.chunks()):
                _write_csv(file, chosen, rows, is_first=not number)
                bar.update(len(rows[chosen.index]))
    return {"path": str(path), "table": table, "rows": count, "run_id": source.header.run_id}


def _about(chosen: Selection) -> dict[str, object]:
    header = chosen.log.header
    return {
        "name": header.name,
        "run_id": header.run_id,
        "seed": np.int64(header.scenario["seed"]),
        "table": chosen.table,
        "complete": chosen.log.complete,
        "scenario": json.dumps(header.scenario),
    }


def _write_csv(file: BinaryIO, chosen: Selection, rows: dict[str, Array], is_first: bool) -> None:
    cells: dict[str, object] = {}
    for name, values in chosen.flat(rows).items():
        if values.dtype.kind == "c":
            cells |= {f"{name}_re": values.real, f"{name}_im": values.imag}
        elif values.dtype.kind in "UO":
            cells[name] = [as_text(text) for text in values.tolist()]
        else:
            cells[name] = values.astype(np.int8) if values.dtype == bool else values
    # A column, since a comment line would trip most readers, and be lost when files are joined.
    cells["run"] = as_text(f"{chosen.log.header.name} {chosen.log.header.run_id}")
    text = pd.DataFrame(cells).to_csv(
        index=False, header=is_first, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"
    )
    # Excel takes a file for UTF-8 only if it has the byte-order mark.
    file.write(text.encode("utf-8-sig" if is_first else "utf-8", "replace"))
