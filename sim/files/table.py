"""A table of numbers from text, with its header and the place of each row."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ...model.arrays import Array, Integers
from ...model.errors import InputError
from .access import MAX_LINES, MAX_NUMBERS, excerpt
from .cells import SPACE, is_number, split, to_numbers
from .layout import (
    count_margin_columns,
    find_names,
    find_separator,
    find_start,
    usual_width,
    without_remarks,
)

_CHUNK_CELLS = 100_000
_LOOKALIKES = {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": ""}
# Excel's #N/A, #DIV/0! and ##### are cells gone wrong, not comments.
_SKIPPED = re.compile(r'[\s,;|"]*$|\s*"?(%|//|#(?!N/A|NV\b|[A-Z/0]+[!?]|#+\s*[,;\t]\s*[-\d]))')
_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2},\d{3}\s*")


@dataclass(frozen=True)
class Table:
    values: Array
    """(R, C), complex if any cell is written so."""
    lines: Integers
    """(R,), each row's line in the file, from 1."""
    names: list[str]
    """One for each column, or none."""
    notes: str
    """All the text above the numbers."""
    opening: list[list[str]]
    """The first two rows' cells, as written."""
    separator: str
    skipped_columns: int = 0

    def place(self, row: int, column: int) -> str:
        """A cell, given by indices from 0, as the user finds it."""
        name = f" ({excerpt(self.names[column])})" if self.names and self.names[column] else ""
        return f"row {self.lines[row]}, column {column + self.skipped_columns + 1}{name}"

    @property
    def may_have_numbered_header(self) -> bool:
        """Whether the first row is 0,1,2,…, which pandas writes for columns without names."""
        numbers = [str(column) for column in range(self.values.shape[1])]
        return not self.names and len(self.values) > 1 and self.opening[0] == numbers

    def refuse_unmatched_header(self, is_header: Callable[[list[str]], bool]) -> None:
        """The line above the numbers passed for a title: check that it is no header."""
        line = self.notes.rpartition("\n")[2]
        names = [name for name in re.split(r"[,;\t]", line) if name.strip()]
        width = self.values.shape[1]
        if not self.names and len(names) > 1 and not _SKIPPED.match(line) and is_header(names):
            raise InputError(
                f"the header `{excerpt(line)}` names {len(names)} columns, but row "
                f"{self.lines[0]} has numbers in {width}. Give each column one name and its values."
            )

    def without_first_row(self) -> "Table":
        return replace(self, values=self.values[1:], lines=self.lines[1:])

    def require_finite(self) -> None:
        for row, column in np.argwhere(~np.isfinite(self.values))[:1]:
            raise InputError(
                f"{self.place(row, column)} is NaN or infinite. Put a finite number there."
            )


def parse_table(text: str) -> Table:
    """The numbers in `text`. Only titles, headers, comments and blank rows are passed over."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"the file has more than {MAX_LINES:,} lines, the limit. Shorten it.")
    for lookalike, plain in _LOOKALIKES.items():
        text = text.replace(lookalike, plain)
    if not text.isascii():  # full-width forms, from East Asian keyboards
        text = re.sub("[！-～]", lambda found: chr(ord(found[0]) - 0xFEE0), text)
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=([^\w"])"?[\s,;]*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    kept = [index for index, line in enumerate(lines) if not _SKIPPED.match(line)]
    sample = [lines[index] for index in kept[: -50 : max(len(kept) // 50, 1)] + kept[-50:]]
    separator = declared[1] if declared else find_separator(sample)
    width = usual_width(sample, separator)
    if width * len(kept) > MAX_NUMBERS:
        raise InputError(f"the file has more than {MAX_NUMBERS:,} cells, the limit. Shorten it.")
    start = find_start([lines[index] for index in kept[:1000]], separator, width)
    if start is None:
        raise InputError(
            "no rows of numbers were found. Give numbers separated by commas, semicolons, tabs "
            "or spaces, or a .npy, .npz or .mat file."
        )
    above = [line for line in lines[: kept[start]] if line.strip()]
    body = [lines[index] for index in kept[start:]]
    line_numbers = np.array(kept[start:], dtype=np.int64) + 1
    above, body, width = without_remarks(above, body, separator, width)
    names = find_names(above, separator, width)
    skipped = count_margin_columns(body, separator, names)
    table = Table(
        values=_convert(body, line_numbers, separator, width, skipped),
        lines=line_numbers,
        names=names[skipped:],
        notes="\n".join(above),
        opening=[[cell.strip() for cell in split(row, separator)[skipped:]] for row in body[:2]],
        separator=separator,
        skipped_columns=skipped,
    )
    _check_decimal_marks(body, line_numbers, separator)
    return table


def _convert(body: list[str], lines: Integers, separator: str, width: int, skipped: int) -> Array:
    """(R, width - skipped), in chunks so that few cells exist as strings at a time."""
    step = max(_CHUNK_CELLS // width, 1)
    chunks = []
    for start in range(0, len(body), step):
        chunk = body[start : start + step]
        plain = _convert_plain(chunk, separator)
        if plain is not None and plain.shape == (len(chunk), width):
            chunks.append(plain[:, skipped:])
            continue
        rows = [split(line, separator) for line in chunk]
        try:
            if set(map(len, rows)) != {width}:
                raise ValueError("rows of unequal length")
            wanted = (row[skipped:] for row in rows) if skipped else rows
            chunks.append(to_numbers(list(chain.from_iterable(wanted))).reshape(len(rows), -1))
        except ValueError:
            faults = (
                f"row {lines[start + at]}{fault}"
                for at, row in enumerate(rows)
                if (fault := _find_fault(row, width, skipped))
            )
            raise InputError(next(faults, f"row {lines[start]} holds no numbers.")) from None
    return np.concatenate(chunks)


def _convert_plain(chunk: list[str], separator: str) -> Array | None:
    """NumPy's reading, which is several times faster, where the cells are plain real numbers."""
    delimiter = None if separator == SPACE else separator
    try:
        return np.loadtxt(chunk, delimiter=delimiter, quotechar='"', comments=None, ndmin=2)
    except ValueError:
        return None


def _find_fault(row: list[str], width: int, skipped: int) -> str | None:
    for column, cell in enumerate(row[skipped:width], skipped + 1):
        if not cell.strip():
            return f", column {column} is empty. Fill the gap, or delete the row."
        if not is_number(cell):
            return (
                f", column {column}: `{excerpt(cell, 40)}` is not a number. Write a plain number "
                "such as 1.5e-3 or 1+2i, without a unit, date or thousands separator, and start "
                "a comment line with #."
            )
    if len(row) < width:
        return (
            f" has {len(row)} of {width} cells: column {len(row) + 1} is missing or empty. "
            "Fill the gap, or delete the row."
        )
    if len(row) > width:
        return (
            f" has {len(row)} cells, and other rows have {width}. Give every row the same "
            "columns, and don't use commas both in numbers and between them."
        )
    return None


def _check_decimal_marks(body: list[str], lines: Integers, separator: str) -> None:
    """Commas in cells were read as decimal commas: refuse where they may mark thousands."""
    mark = '"' if separator == "," else ","
    rows = ((at, split(line, separator)) for at, line in enumerate(body) if mark in line)
    commas = ((at, cell) for at, row in rows for cell in row if "," in cell)
    first = next(commas, None)
    if first is None:
        return
    where = f"row {lines[first[0]]} has `{excerpt(first[1], 40)}`"
    point = next((at for at, line in enumerate(body) if "." in line), None)
    if point is not None:
        raise InputError(
            f"{where} with a comma, and row {lines[point]} has a number with a point. "
            "Use one decimal mark throughout, and no thousands separators."
        )
    if separator != ";" and all(_THOUSANDS.fullmatch(cell) for _, cell in chain([first], commas)):
        raise InputError(
            f"{where}, where the comma may mark decimals or thousands. "
            "Write decimal points, and no thousands separators."
        )
