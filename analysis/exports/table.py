"""A log's table as a file for a spreadsheet or for MATLAB."""

import csv
import json
import os
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...model.progress import progress_bar
from ..log import LogLike, source_of
from ..reading.spans import span_of
from ..reading.tables import Selection
from ..writing import as_text, checked_output, writing
from . import matfile


def export(
    log: LogLike,
    output: str | os.PathLike[str],
    table: str | None = None,
    columns: Sequence[str] | None = None,
    *,
    start_s: float | None = None,
    stop_s: float | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> dict[str, str | int]:
    """Write a table to `output`, a .csv or .mat file, a few megabytes at a time.

    The table is by default "pulses", or "bursts" in a log without them, or a search's "plots". The
    result has the keys `path`, `table`, `rows` and `run_id`. `progress` shows a bar in a terminal
    or a notebook.
    """
    source = source_of(log)
    path = checked_output(output, (".csv", ".mat"), overwrite, source.path)
    table = table or next(name for name in ("plots", "pulses", "bursts") if name in source.rows)
    chosen = Selection(source, table, columns, span_of(start_s, stop_s))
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
