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
"""No figure rests on their last digits, which would be half of a log without /pulses."""
_DROPPED_BITS = 32


class Rows:
    """A complex value is given whole, under its name without `_re`. Other names are ignored."""

    def __init__(self, layout: Layout) -> None:
        self._tables = layout.tables
        self._row_bytes = {table: layout.row_bytes(table) for table in layout.tables}
        self._loose: dict[str, list[Row]] = {table: [] for table in layout.tables}
        self._blocks: dict[str, list[dict[str, Array]]] = {table: [] for table in layout.tables}
        self._counts = dict.fromkeys(layout.tables, 0)

    def add(self, table: str, row: Row) -> None:
        loose = self._loose[table]
        loose.append(row)
        if len(loose) >= _LOOSE_ROWS:
            self._gather(table)

    def add_columns(self, table: str, columns: dict[str, Any]) -> None:
        """For a table that gets no single rows."""
        block = {}
        for name, column in self._tables[table].items():
            if name.endswith("_re"):
                whole: Array = np.asarray(columns[name[:-3]])
                block[name] = whole.real.astype(column.dtype)
                block[f"{name[:-3]}_im"] = whole.imag.astype(column.dtype)
            elif not name.endswith("_im"):
                block[name] = np.asarray(columns[name], column.numpy_type)
        if "pulses" not in self._tables:
            block.update({name: _to_six_digits(block[name]) for name in _ROUGH if name in block})
        self._blocks[table].append(block)
        self._counts[table] += len(next(iter(block.values())))

    def size(self) -> int:
        """In bytes, as they will be written."""
        return sum(
            (self._counts[table] + len(self._loose[table])) * row_bytes
            for table, row_bytes in self._row_bytes.items()
        )

    def take(self) -> Columns:
        """The rows since the last call, by table and column."""
        taken: Columns = {}
        for table, blocks in self._blocks.items():
            self._gather(table)
            if blocks:
                taken[table] = {
                    name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]
                }
            blocks.clear()
            self._counts[table] = 0
        return taken

    def _gather(self, table: str) -> None:
        if rows := self._loose[table]:
            names = (name.removesuffix("_re") for name in self._tables[table])
            given = [name for name in names if not name.endswith("_im")]
            self.add_columns(table, {name: [row[name] for row in rows] for name in given})
            rows.clear()


def _to_six_digits(values: Array) -> Array:
    """Rounded to 20 bits of mantissa. They stay doubles, whose zeros compress to nothing."""
    bits = np.ascontiguousarray(values).view(np.uint64) + 2 ** (_DROPPED_BITS - 1)
    return (bits >> _DROPPED_BITS << _DROPPED_BITS).view(float)
