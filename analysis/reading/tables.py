"""A log's table as a reader wants it: with times in seconds, and complex columns joined."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...model.errors import InputError
from ...sim.log.header import Column
from ...sim.log.jammers import JammerSchedule
from ...sim.log.source import LogSource
from .bursts import Rows
from .detector import decision_hz
from .spans import Span, bursts_of, rows_in

_CHUNK_CELLS = 2**19
_COMPLEX = {"f4": "c8", "f8": "c16"}


class Selection:
    """Some columns of one table over a span of time. The rows' numbers come first, then time_s."""

    def __init__(
        self, log: LogSource, table: str, columns: Sequence[str] | None, span: Span
    ) -> None:
        log.read(table, None, 0, 0)  # refuses an unknown table
        self.log, self.table, self.span = log, table, span
        self.index = log.header.layout.row_axes[table]
        layout = log.header.layout
        has_jammers = table == "conditions" and "jammer" in layout.axes
        self._derives_jamming = has_jammers and "jamming" not in layout.tables[table]
        known = self._known_columns()
        wanted = [columns] if isinstance(columns, str) else columns or list(known)
        for name in wanted:
            if name not in known:
                raise InputError(
                    f"{log.path}: {table} has no column {name}. It has {', '.join(known)}"
                )
        self.columns = {name: known[name] for name in (self.index, "time_s", *wanted)}
        self._range = range(log.rows[table]) if table == "events" else rows_in(log, table, span)

    def count(self) -> int:
        if self.table != "events":
            return len(self._range)
        times = self.log.chunks("events", ["time_ns"])
        return sum(int(self.span.holds(rows["time_ns"]).sum()) for rows in times)

    def labels(self) -> dict[str, list[Any]]:
        """The labels along each further axis of these columns."""
        axes = self.log.header.layout.axes
        return {axis: axes[axis] for column in self.columns.values() for axis in column.axes}

    def shape(self, name: str) -> tuple[int, ...]:
        """Of one row's entry."""
        return self.log.header.layout.row_shape(self.columns[name])

    def chunks(self) -> Iterator[Rows]:
        """A few megabytes at a time, in the log's order. No rows give one empty chunk."""
        size = max(1, _CHUNK_CELLS // sum(int(np.prod(self.shape(n))) for n in self.columns))
        for first in self._range[::size] or [self._range.stop]:
            yield self._read(first, min(first + size, self._range.stop))

    def whole(self) -> Rows:
        """In order of time."""
        rows = self._read(self._range.start, self._range.stop)
        if self.table != "events":
            return rows
        order = np.argsort(rows["time_s"], kind="stable")
        return {name: values[order] for name, values in rows.items()}

    def flat(self, rows: Rows) -> Rows:
        """One column for each entry along the further axes, as in gains_1 and gains_2."""
        axes, found = self.labels(), {}
        for name, values in rows.items():
            along = [axes[axis] for axis in self.columns[name].axes]
            for place in np.ndindex(values.shape[1:]):
                labels = (str(labels[at]) for labels, at in zip(along, place, strict=True))
                found["_".join((name, *labels))] = values[:, *place]
        return found

    def frame(self, rows: Rows) -> pd.DataFrame:
        flat = self.flat(rows)
        index = pd.Index(flat.pop(self.index), name=self.index)
        return pd.DataFrame(flat, index=index, copy=False)

    @cached_property
    def _jammers(self) -> JammerSchedule:
        return JammerSchedule(self.log.header.scenario["events"])

    def _known_columns(self) -> dict[str, Column]:
        known = {
            self.index: Column("i8", [], "", "The row's number, from 0."),
            "time_s": Column("f8", [], "s", "Simulated time."),
        }
        if self.table == "pulses":
            known["burst"] = Column("i8", [], "", "Its row in /bursts.")
        for name, column in self.log.header.layout.tables[self.table].items():
            if name.endswith("_re"):
                about = (column.axes, column.unit, column.description)
                known[name[:-3]] = Column(_COMPLEX[column.dtype], *about)
            elif not name.endswith("_im"):
                known[name] = column
        if self._derives_jamming:
            known["jamming"] = Column("bool", ["jammer"], "", "Whether each of the jammers is on.")
        return known

    def _read(self, start: int, stop: int) -> Rows:
        stored = self.log.header.layout.tables[self.table]
        parts = (name + end for name in (*self.columns, "time_ns") for end in ("", "_re", "_im"))
        names = [name for name in dict.fromkeys(parts) if name in stored]
        rows = self.log.read(self.table, names, start, stop) if names else {}
        numbers = rows[self.index] = np.arange(start, stop)
        if self.table == "pulses":
            rows["time_s"] = numbers / decision_hz(self.log.header.scenario)
            if "burst" in self.columns:
                rows["burst"] = bursts_of(self.log, range(start, stop))
        else:
            rows["time_s"] = rows["time_ns"] / 1e9
        if self._derives_jamming and "jamming" in self.columns:
            rows["jamming"] = self._jammers.on(rows["time_ns"])
        inside = self.span.holds(rows["time_ns"]) if self.table == "events" else slice(None)
        return {name: joined(rows, name)[inside] for name in self.columns}


def joined(rows: Rows, name: str) -> Array:
    """The column of this name, which may be stored as a real and an imaginary part."""
    return rows[name] if name in rows else rows[f"{name}_re"] + 1j * rows[f"{name}_im"]
