"""The rows of an unfinished log: whole chunks in segments, and the rest beside the checkpoint."""

from contextlib import suppress
from itertools import count, takewhile
from pathlib import Path

import numpy as np

from ...model.arrays import Array
from .chunks import chunk_rows, compress, decompress
from .header import Layout
from .parts import Parts, load_arrays, save_arrays
from .rows import count_rows, join_rows


class Segments:
    """A segment is one compressed chunk of each column of one table.

    The tables fill their chunks at different times, so segments alone are no consistent log. An
    index makes them one: it has each table's count of rows, and the rows left over.
    """

    def __init__(self, parts: Parts, layout: Layout, index: dict[str, Array] | None = None) -> None:
        self._parts, self._layout = parts, layout
        self.rows = dict.fromkeys(layout.tables, 0)
        self.wall_s = 0.0
        self._left_over: dict[str, list[dict[str, Array]]] = {table: [] for table in layout.tables}
        self._chunk_rows = {table: chunk_rows(layout, table) for table in layout.tables}
        if index is not None:
            self.rows.update(zip(layout.tables, index["rows"].tolist(), strict=True))
            self.wall_s = float(index["wall_s"])
            for table, columns in layout.tables.items():
                if self.rows[table] % self._chunk_rows[table]:
                    self._left_over[table] = [{name: index[f"{table}.{name}"] for name in columns}]

    @classmethod
    def latest(cls, parts: Parts, layout: Layout) -> "Segments":
        """The rows that the folder's newest index lists."""
        for path in (parts.index, parts.checkpoint):
            with suppress(FileNotFoundError):
                return cls(parts, layout, parts.load_index(path))
        return cls(parts, layout)

    def index(self) -> dict[str, Array]:
        arrays = {"rows": np.array([*self.rows.values()]), "wall_s": np.array(self.wall_s)}
        for table, pieces in self._left_over.items():
            if pieces:
                pieces[:] = [join_rows(pieces)]
                arrays.update({f"{table}.{name}": values for name, values in pieces[0].items()})
        return arrays

    def paths(self, table: str) -> list[Path]:
        whole = self.rows[table] // self._chunk_rows[table]
        return [self._parts.segment(table, number) for number in range(whole)]

    def append(self, table: str, rows: dict[str, Array]) -> None:
        size, pieces, start = self._chunk_rows[table], self._left_over[table], 0
        while start < count_rows(rows):
            number, held = divmod(self.rows[table], size)
            stop = min(start + size - held, count_rows(rows))
            pieces.append({name: values[start:stop] for name, values in rows.items()})
            self.rows[table] += stop - start
            start = stop
            if self.rows[table] % size == 0:
                self._save(table, number, join_rows(pieces))
                pieces.clear()

    def chunks(self, table: str, number: int) -> dict[str, bytes]:
        """One segment, by column and still compressed."""
        arrays = load_arrays(self._parts.segment(table, number))
        chunks = np.split(arrays["chunks"], arrays["ends"][:-1])
        return dict(zip(self._layout.tables[table], map(np.ndarray.tobytes, chunks), strict=True))

    def read(self, table: str, names: list[str], start: int, stop: int) -> dict[str, Array]:
        size, pieces = self._chunk_rows[table], []
        for number in range(start // size, (stop - 1) // size + 1):
            part = slice(max(start - number * size, 0), stop - number * size)
            rows = self._load(table, number, names)
            pieces.append({name: rows[name][part].copy() for name in names})
        return join_rows(pieces)

    def _save(self, table: str, number: int, rows: dict[str, Array]) -> None:
        columns = self._layout.tables[table]
        chunks = [compress(name, column, rows[name]) for name, column in columns.items()]
        joined, ends = np.frombuffer(b"".join(chunks), np.uint8), np.cumsum([*map(len, chunks)])
        save_arrays(self._parts.segment(table, number), {"chunks": joined, "ends": ends})

    def _load(self, table: str, number: int, names: list[str]) -> dict[str, Array]:
        if number == self.rows[table] // self._chunk_rows[table]:
            return join_rows(self._left_over[table])
        chunks, layout = self.chunks(table, number), self._layout
        columns = {name: layout.tables[table][name] for name in names}
        return {
            name: decompress(name, column, chunks[name], layout.row_shape(column))
            for name, column in columns.items()
        }


class PlainSegments:
    """The segments of formats 1 and 2. Each holds every table's rows of a stretch of time."""

    def __init__(self, parts: Parts, layout: Layout) -> None:
        paths = (parts.folder / f"segment-{number:08d}.npz" for number in count())
        self._paths = list(takewhile(Path.exists, paths))
        counts, self.wall_s = [[0] * len(layout.tables)], 0.0
        for path in self._paths:
            about = load_arrays(path, ["rows", "wall_s"])
            counts.append(about["rows"].tolist())
            self.wall_s = float(about["wall_s"])
        self._edges = dict(zip(layout.tables, np.cumsum(counts, axis=0).T, strict=True))
        self.rows = {table: int(edges[-1]) for table, edges in self._edges.items()}

    def read(self, table: str, names: list[str], start: int, stop: int) -> dict[str, Array]:
        edges, pieces = self._edges[table], []
        overlaps = np.minimum(edges[1:], stop) > np.maximum(edges[:-1], start)
        for number in np.flatnonzero(overlaps).tolist():
            arrays = load_arrays(self._paths[number], [f"{table}.{name}" for name in names])
            part = slice(max(start - edges[number], 0), stop - edges[number])
            pieces.append({name: arrays[f"{table}.{name}"][part] for name in names})
        return join_rows(pieces)
