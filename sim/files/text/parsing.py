"""Parses text into a `Table`. We find its rows and its header, and pandas reads the cells."""

import io
import re
from itertools import chain
from typing import Any

import numpy as np

from ....model.arrays import Array, Integers
from ....model.errors import InputError
from ..access import MAX_COLUMNS, MAX_LINES, MAX_NUMBERS, excerpt
from ..column_names import is_remark, may_name_numbers
from ..interpretation import counted
from ..table import Table
from .cells import SPACE, is_gap, is_list, is_value, split, with_iso_dates, without_spaces
from .layout import RowShape, find_names, find_rows, find_shape

_MOST_PANDAS_COLUMNS = 2048
"""A table that is wider than this, and than it is long, is quicker to read without pandas."""
_LOOKALIKES = {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": ""}
# Excel's #N/A, #DIV/0! and ##### are cells gone wrong, not comments.
SKIPPED = re.compile(r'[\s,;|"]*$|\s*"?(%|!|//|#(?!N/A|NV\b|[A-Z/0]+[!?]|#+\s*[,;\t]\s*[-\d]))')
_MARK_NAMES = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas", SPACE: "spaces"}
_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2},\d{3}\s*")


def parse_table(text: str) -> Table:
    lines = plain_lines(text)
    declared = re.fullmatch(r'"?sep=([\t !#-/:-@^|~])"?[\s,;]*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    kept = [index for index, line in enumerate(lines) if not SKIPPED.match(line)]
    sample = [lines[index] for index in kept[: -50 : max(len(kept) // 50, 1)] + kept[-50:]]
    if any(sum(map(line.count, ",;|")) > MAX_COLUMNS < len(line) for line in sample):
        _check_size(MAX_COLUMNS + 1, 1)
    shape = find_shape(sample, declared[1] if declared else None)
    _check_size(shape.width, len(kept))
    rows = find_rows([lines[index] for index in kept], shape)
    if not rows:
        raise InputError(
            "no rows of numbers were found. Give numbers without units, separated by commas, "
            "semicolons, tabs or spaces, or a .npy, .npz or .mat file."
        )
    above = [line for line in lines[: kept[rows.start]] if line.strip()]
    body = [lines[index] for index in kept[rows.start : rows.stop]]
    numbers = np.array(kept[rows.start : rows.stop], dtype=np.int64) + 1
    names = find_names(above, shape, body[0]) or [""] * shape.width
    _check_size(len(names), len(body))
    columns = _parse_rows(body, numbers, shape.separator, len(names))
    holds = shape.holds_values + [False] * (len(names) - shape.width)
    data = [at for at, column in enumerate(columns) if _is_data(at, column, names, holds[at])]
    if body[0].count(shape.separator) + 1 >= len(names):  # else a name may have lost its column
        data = [at for at in data if _is_filled(columns[at]) or may_name_numbers(names[at])]
    if any(_has_comma(columns[at]) for at in data if holds[at]):
        _check_decimal_marks(body, numbers, shape, [at for at in data if holds[at]])

    def place(row: int, column: int) -> str:
        name = f" ({excerpt(names[column])})" if names[column] else ""
        return f"row {numbers[row]}, column {column + 1}{name}"

    footer = len(kept) - rows.stop
    return Table(
        columns,
        names,
        data,
        place,
        notes="\n".join(above),
        lines=numbers,
        written=body,
        separator=shape.separator,
        remarks=[f"{counted(footer, 'line')} below row {numbers[-1]} passed over"] * bool(footer),
        doubts=[] if any(names) else _rival_doubt(shape),
    )


def plain_lines(text: str) -> list[str]:
    """With ASCII in place of typographic and full-width forms, and with ISO dates."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"the file has more than {MAX_LINES:,} lines, the limit. Shorten it.")
    if not text.isascii():
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
        text = re.sub("[！-～]", lambda found: chr(ord(found[0]) - 0xFEE0), text)
    return with_iso_dates(text).split("\n")


def _check_size(width: int, rows: int) -> None:
    if width > MAX_COLUMNS:
        raise InputError(f"the file has more than {MAX_COLUMNS:,} columns, the limit. Shorten it.")
    if width * rows > MAX_NUMBERS:
        raise InputError(f"the file has more than {MAX_NUMBERS:,} cells, the limit. Shorten it.")


def _parse_rows(body: list[str], lines: Integers, separator: str, width: int) -> list[Array]:
    """Each column (R,), as numbers if all its cells are plain ones, and else as text."""
    import pandas as pd

    rows = list(map(without_spaces, body)) if separator == SPACE else body
    for line, row in zip(lines.tolist(), rows, strict=True):
        if row.count(separator) >= width and (found := len(split(row, separator))) > width:
            raise InputError(
                f"row {line} has {found} cells, and other rows have {width}. Give every row the "
                "same columns, and don't use commas both in numbers and between them."
            )
    if width > max(_MOST_PANDAS_COLUMNS, len(rows)):
        cells = np.array([(split(row, separator) + [""] * width)[:width] for row in rows], object)
        return [_plain_or_text(column) for column in cells.T]
    header = separator.join(map(str, range(width)))
    # Before 3.1, pandas' default may be wrong in the last digit.
    is_old = [int(part) for part in re.findall(r"\d+", pd.__version__)[:2]] < [3, 1]
    exact: dict[str, Any] = {"float_precision": "round_trip"} if is_old else {}
    try:
        frame: Any = pd.read_csv(
            io.StringIO("\n".join([header, *rows])),
            sep=separator,
            usecols=range(width),  # pyright: ignore[reportArgumentType]
            index_col=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            na_filter=False,
            low_memory=False,
            **exact,
        )
    except (ValueError, OverflowError):
        frame = ()
    if len(frame) != len(rows):
        at = next((at for at, row in enumerate(rows) if row.count('"') % 2), 0)
        raise InputError(f"row {lines[at]} opens a quote that it doesn't close. Close it.")
    columns = (series.to_numpy() for _, series in frame.items())
    return [
        each if each.dtype.kind in "iuf" else np.array([str(c).strip() for c in each], object)
        for each in columns
    ]


def _plain_or_text(cells: Array) -> Array:
    try:
        return cells.astype(float)
    except ValueError:
        return np.array([cell.strip() for cell in cells], object)


def _is_data(at: int, column: Array, names: list[str], holds_values: bool) -> bool:
    """Whether a column holds data: not words, lists, remarks, a margin or the rows' numbers."""
    if at and at == len(names) - 1 and is_remark(names[at]):
        return False
    if column.dtype != object:
        is_index = at == 0 and names[0].lower() in ("", "index", "unnamed: 0") and any(names[1:])
        is_index = is_index or (at == 1 and names[:2] == ["TIMESTAMP", "RECORD"])
        return not (is_index and column.dtype.kind in "iu")
    if holds_values:
        return True
    if is_list(column[0]) and is_list(column[-1]):
        return False
    if all(map(is_gap, column)):
        return bool(names[at]) or any(column)
    return any(re.match(r"\W*\d", cell) or is_value(cell) for cell in set(column))


def _is_filled(column: Array) -> bool:
    return column.dtype != object or any(column)


def _rival_doubt(shape: RowShape) -> list[str]:
    if shape.rival is None:
        return []
    taken, other = (_MARK_NAMES[mark] for mark in (shape.separator, shape.rival))
    return [
        f"the rows are split at their {taken}, with a list in one cell, but their {other} "
        f"give a table too. Say which with a first line such as `sep={shape.separator}`"
    ]


def _has_comma(column: Array) -> bool:
    return column.dtype == object and any("," in cell for cell in column)


def _check_decimal_marks(
    body: list[str], lines: Integers, shape: RowShape, columns: list[int]
) -> None:
    """Commas in cells are read as decimal commas: refuse where they may mark thousands."""

    def cells_with(mark: str) -> Any:
        rows = ((at, shape.cells(line)) for at, line in enumerate(body) if mark in line)
        cells = ((at, row[c]) for at, row in rows for c in columns if c < len(row))
        return ((at, cell) for at, cell in cells if mark in cell and ":" not in cell)

    commas = cells_with(",")
    if (first := next(commas, None)) is None:
        return
    where = f"row {lines[first[0]]} has `{excerpt(first[1], 40)}`"
    if point := next(cells_with("."), None):
        raise InputError(
            f"{where} with a comma, and row {lines[point[0]]} has a number with a point. "
            "Use one decimal mark throughout, and no thousands separators."
        )
    is_unsure = all(_THOUSANDS.fullmatch(cell) for _, cell in chain([first], commas))
    if shape.separator != ";" and is_unsure:
        raise InputError(
            f"{where}, where the comma may mark decimals or thousands. "
            "Write decimal points, and no thousands separators."
        )
