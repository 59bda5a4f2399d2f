"""The columns of a text or an array, with their names and their places in the file."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ...model.arrays import Array, Integers
from ...model.errors import InputError
from .access import excerpt, listing
from .interpretation import Interpretation
from .text.cells import is_number, split, to_numbers

_UNIT = re.compile(r" [\[(][^\[(]*[\])]$")


@dataclass(frozen=True)
class Table:
    columns: list[Array]
    """Each (R,): numbers, NumPy's times, or the cells' text as objects."""
    names: list[str]
    """Empty where the file gives none."""
    data: list[int]
    """The columns that are not labels, remarks or margins."""
    place: Callable[[int, int], str]
    """Says where a cell is in the user's file, given its row and column from 0."""
    notes: str = ""
    """All the text above the numbers."""
    remarks: list[str] = field(default_factory=list)
    """What was chosen or passed over in finding the table."""
    doubts: list[str] = field(default_factory=list)
    """Other ways in which it could be read."""
    lines: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    """For a text file, each row's line in it, from 1."""
    written: list[str] = field(default_factory=list)
    """For a text file, each row as it is written."""
    separator: str = ","

    @property
    def rows(self) -> int:
        return len(self.columns[0])

    def title(self, column: int) -> str:
        return excerpt(self.names[column]) or f"column {column + 1}"

    def cells(self, row: int) -> list[str]:
        """A row's data, as written."""
        cells = split(self.written[row], self.separator)
        return [cells[at].strip() for at in self.data if at < len(cells)]

    def find(self, wanted: str | int, key: str) -> int:
        """The column with this name, or with this number from 1."""
        if isinstance(wanted, int):
            found = [wanted - 1] if 1 <= wanted <= len(self.names) else []
        else:
            named = [(at, name) for at, name in enumerate(self.names) if name]
            found = (
                [at for at, name in enumerate(self.names) if name == wanted]
                or [at for at, name in named if _folded(name) == _folded(wanted)]
                or [at for at, name in named if _folded(_UNIT.sub("", name)) == _folded(wanted)]
            )
        if len(found) != 1:
            names = f"one of {listing(self.names, 30)}, or " if any(self.names) else ""
            raise InputError(
                f"{key} has `{excerpt(str(wanted))}`, which is {'several' if found else 'none'} of "
                f"the columns. Give {names}a number from 1 to {len(self.names)}."
            )
        return found[0]

    def numbers(self, columns: list[int], advice: str = "") -> Array:
        """(R, len(columns)), complex if any cell is written so."""
        if not columns:
            raise InputError("no column holds numbers. Check that it is the right file.")
        return np.column_stack([self._column(at, advice) for at in columns])

    def finite_numbers(self, columns: list[int]) -> Array:
        values = self.numbers(columns)
        for row, at in np.argwhere(~np.isfinite(values))[:1]:
            raise InputError(
                f"{self.place(row, columns[at])} is NaN or infinite. Put a finite number there."
            )
        return values

    def _column(self, at: int, advice: str) -> Array:
        column = self.columns[at]
        if column.dtype.kind in "mM":
            raise InputError(f"{self.title(at)} holds times. Name channels in fading.columns.")
        if column.dtype != object:
            return column if column.dtype.kind == "c" else column.astype(float)
        try:
            return to_numbers(column.tolist())
        except ValueError:
            row = next((row for row, cell in enumerate(column) if not is_number(cell)), 0)
        line, cell, width = self.lines[row], column[row], len(self.names)
        found = len(split(self.written[row], self.separator))
        if cell:
            fault = (
                f"row {line}, column {at + 1}: `{excerpt(cell, 40)}` is not a number. Write a "
                "plain number such as 1.5e-3 or 1+2i, without a unit, date or thousands "
                "separator, and start a comment line with #."
            )
        elif at < found:
            fault = f"row {line}, column {at + 1} is empty. Fill the gap, or delete the row."
        elif not any(column):
            fault = (
                f"the header names {width} columns, but row {line} has numbers in {found}. "
                "Give each column one name and its values."
            )
        else:
            fault = (
                f"row {line} has {found} of {width} cells: column {found + 1} is missing or "
                "empty. Fill the gap, or delete the row."
            )
        raise InputError(f"{fault} {advice}".strip())

    def tell(self, meaning: Interpretation, used: list[int]) -> None:
        """Add this table's remarks and doubts to `meaning`, and the columns that aren't `used`."""
        others = sorted(set(range(len(self.names))).difference(used))
        titles = [self.title(at) for at in others if self.names[at] or any(self.columns[at])]
        meaning.facts += self.remarks + [f"not used: {listing(titles)}"] * bool(titles)
        meaning.doubts += self.doubts

    @property
    def may_have_numbered_header(self) -> bool:
        """Whether the first row is 0,1,2,…, which pandas writes for columns without names."""
        numbers = [str(column) for column in range(len(self.data))]
        return not any(self.names) and len(self.written) > 1 and self.cells(0) == numbers

    def refuse_unmatched_header(self, is_header: Callable[[list[str]], bool]) -> None:
        """Refuse a header that was taken for a title, because its width isn't that of the rows."""
        line = self.notes.rpartition("\n")[2]
        names = [name for name in re.split(r"[,;\t]", line) if name.strip()]
        if any(self.names) or len(names) < 2 or line.lstrip(' "')[0:1] in "#%/!":
            return
        if is_header(names) and not any(map(is_number, names)):
            raise InputError(
                f"the header `{excerpt(line)}` names {len(names)} columns, but row {self.lines[0]} "
                f"has numbers in {len(self.data)}. Give each column one name and its values."
            )

    def without_first_row(self) -> "Table":
        return replace(
            self,
            columns=[column[1:] for column in self.columns],
            place=lambda row, column: self.place(row + 1, column),
            remarks=[*self.remarks, f"row {self.lines[0]} taken as a header"],
            lines=self.lines[1:],
            written=self.written[1:],
        )


def _folded(name: str) -> str:
    return "".join(name.casefold().split())
