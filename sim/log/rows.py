"""The rows that wait to be written."""

from typing import Any

import numpy as np

from ...model.arrays import Array
from .header import Layout

Row = dict[str, Any]
Columns = dict[str, dict[str, Array]]
_LOOSE_ROWS = 256
"""A row takes a tenth of the memory once it is part of a column."""
_ROUGH = ("channel_re", "channel_im", "estimated_power", "solve_wall_s")
"""Rounded in a log without /pulses, where digits that no figure uses would take half the room."""
_DROPPED_BITS = 32


class Rows:
    """Collects the rows of each table until the writer takes them.

    Give a complex column whole, under its name without `_re`. Names that the layout lacks are
    ignored.
    """

    def __init__(self, layout: Layout) -> None:
        self._tables = layout.tables
        self._row_bytes = {table: layout.row_bytes(table) for table in layout.tables}
        self._rough = () if "pulses" in layout.tables else _ROUGH
        self._loose: dict[str, list[Row]] = {table: [] for table in layout.tables}
        self._blocks: dict[str, list[dict[str, Array]]] = {table: [] for table in layout.tables}
        self._size = 0

    def add(self, table: str, row: Row) -> None:
        loose = self._loose[table]
        loose.append(row)
        self._size += self._row_bytes[table]
        if len(loose) >= _LOOSE_ROWS:
            self._gather(table)

    def add_columns(self, table: str, columns: dict[str, Any]) -> None:
        """Any number of rows. They are copied, so the caller may go on using its arrays."""
        block = self._as_stored(table, columns)
        if rows := count_rows(block):
            self._gather(table)
            self._blocks[table].append(block)
            self._size += rows * self._row_bytes[table]

    def size(self) -> int:
        """In bytes, before compression."""
        return self._size

    def take(self) -> Columns:
        """The rows since the last call, by table and column."""
        taken: Columns = {}
        for table, blocks in self._blocks.items():
            self._gather(table)
            if blocks:
                taken[table] = join_rows(blocks)
            blocks.clear()
        self._size = 0
        return taken

    def _gather(self, table: str) -> None:
        if rows := self._loose[table]:
            names = (name.removesuffix("_re") for name in self._tables[table])
            given = [name for name in names if not name.endswith("_im")]
            columns = {name: [row[name] for row in rows] for name in given}
            self._blocks[table].append(self._as_stored(table, columns))
            rows.clear()

    def _as_stored(self, table: str, columns: dict[str, Any]) -> dict[str, Array]:
        block = {}
        for name, column in self._tables[table].items():
            if name.endswith("_re"):
                whole: Array = np.asarray(columns[name[:-3]])
                block[name] = whole.real.astype(column.dtype, order="C")
                block[f"{name[:-3]}_im"] = whole.imag.astype(column.dtype, order="C")
            elif not name.endswith("_im"):
                block[name] = np.array(columns[name], column.numpy_type, order="C")
        for name in block.keys() & self._rough:
            _round_to_six_digits(block[name])
        return block


def count_rows(columns: dict[str, Array]) -> int:
    return len(next(iter(columns.values())))


def join_rows(pieces: list[dict[str, Array]]) -> dict[str, Array]:
    """One piece after another. A single piece is given back as it is."""
    if len(pieces) == 1:
        return pieces[0]
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def _round_to_six_digits(values: Array) -> None:
    """To 20 bits of mantissa, in place. They stay doubles, whose zeros compress to nothing."""
    bits = values.view(np.uint64)
    bits += 2 ** (_DROPPED_BITS - 1)
    bits &= 2**64 - 2**_DROPPED_BITS
