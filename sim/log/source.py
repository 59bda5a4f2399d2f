"""Reading a log's rows, alike from the finished file and from a running or crashed run's parts."""

import json
import math
import os
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from ...model.arrays import Array
from ...model.errors import InputError
from .chunks import chunk_rows
from .datasets import column_length, read_rows
from .header import FORMAT_NAME, FORMAT_VERSION, Header
from .locks import open_hdf5
from .parts import Parts, load_arrays
from .segments import PlainSegments, Segments

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_DAMAGE = (OSError, EOFError, KeyError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)
_READ_BYTES = 2**23


class LogSource:
    """The rows that a log had when it was opened. It holds no file open between reads."""

    header: Header
    rows: dict[str, int]
    """By table."""
    complete: bool
    wall_s: float
    """The real time that simulating these rows took."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        path = Path(path).expanduser()
        self.path = path.with_suffix("") if path.suffix == ".parts" and path.is_dir() else path
        if not self.path.name or self.path.is_dir():
            raise InputError(f"{path} is a folder, not a log: name one of the .h5 files in it")
        self._parts = Parts(self.path)
        self._segments: Segments | PlainSegments | None = None
        """None for a finished file."""
        with self._reading():
            try:
                self._open_parts()
            except FileNotFoundError:
                self._open_file()
            # A crash just after the merge leaves both, and then the file is whole.
            if self._segments and self._is_merged():
                self._open_file()

    def read(
        self,
        table: str,
        columns: Sequence[str] | None = None,
        start: int = 0,
        stop: int | None = None,
    ) -> dict[str, Array]:
        """Rows `start` to `stop` of these columns, by default all."""
        names = self._names(table, columns)
        start, stop, _ = slice(start, stop).indices(self.rows[table])
        if stop <= start:
            return {name: self.header.layout.empty(table, name) for name in names}
        with self._reading():
            if self._segments:
                try:
                    return self._segments.read(table, names, start, stop)
                except FileNotFoundError:
                    if not self._is_merged():
                        raise
                    self._segments = None  # the run has ended meanwhile
            return self._read_file(table, names, start, stop)

    def compressed(self, table: str, number: int) -> dict[str, bytes]:
        """By column, the chunks in one segment of a run that this version has yet to merge."""
        assert isinstance(self._segments, Segments)
        with self._reading():
            return self._segments.chunks(table, number)

    def chunks(
        self,
        table: str,
        columns: Sequence[str] | None = None,
        start: int = 0,
        stop: int | None = None,
    ) -> Iterator[dict[str, Array]]:
        """The same rows, a few megabytes at a time."""
        names, layout = self._names(table, columns), self.header.layout
        start, stop, _ = slice(start, stop).indices(self.rows[table])
        widths = (math.prod(layout.row_shape(layout.tables[table][name])) for name in names)
        size = max(1, int(_READ_BYTES // (8 * sum(widths))))
        if size > (stored := chunk_rows(layout, table)):
            size -= size % stored  # so that no chunk is decompressed twice
        for first in range(start - start % size, stop, size) if start < stop else ():
            yield self.read(table, names, max(first, start), min(first + size, stop))

    def inputs(self) -> dict[str, Array]:
        """The arrays that the run used: covariances, the baseline waveform and any trace."""
        with self._reading():
            if self._segments and not self._is_merged():
                return load_arrays(self._parts.inputs)
            with self._same_file() as file:
                group: Any = file["inputs"]
                stored = {name: group[name][()] for name in group if not group[name].is_scale}
        whole = {name: values for name, values in stored.items() if name[-3:] not in ("_re", "_im")}
        for name in stored:
            if name.endswith("_re"):
                whole[name[:-3]] = stored[name] + 1j * stored[f"{name[:-3]}_im"]
        return whole

    @classmethod
    def of_writer(cls, parts: Parts, header: Header, segments: Segments) -> "LogSource":
        """The rows that a writer has, without reading back those that are still in its memory."""
        source = cls.__new__(cls)
        source.path, source._parts, source.header = parts.log, parts, header
        source._take_rows_of(segments)
        return source

    def _names(self, table: str, columns: Sequence[str] | None) -> list[str]:
        tables = self.header.layout.tables
        if table not in tables:
            is_thinned = table == "pulses" and "bursts" in tables
            why = ': it was written with log.level = "bursts"' * is_thinned
            raise InputError(f"{self.path} has no table {table}{why}. It has {', '.join(tables)}")
        for name in columns or ():
            if name not in tables[table]:
                known = ", ".join(tables[table])
                raise InputError(f"{self.path}: {table} has no column {name}. It has {known}")
        return list(columns or tables[table])

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (InputError, PermissionError):
            raise
        except _DAMAGE as error:
            raise InputError(
                f"{self.path} is damaged ({error}): restore it, or run again"
            ) from None

    def _parse(self, text: str | bytes) -> Header:
        fields = json.loads(text)
        self._check_version(fields["format_version"])
        return Header.from_fields(fields)

    def _check_version(self, version: int) -> None:
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path} has log format version {version}, newer than the {FORMAT_VERSION} "
                "that this cloudradar reads: upgrade cloudradar"
            )

    def _open_parts(self) -> None:
        self.header = self._parse(self._parts.header.read_bytes())
        reader = Segments.latest if self.header.format_version >= 3 else PlainSegments
        segments = reader(self._parts, self.header.layout)
        self._parts.header.stat()  # raises if the run has ended meanwhile, and taken its segments
        self._take_rows_of(segments)

    def _take_rows_of(self, segments: Segments | PlainSegments) -> None:
        self._segments, self.rows = segments, segments.rows
        self.wall_s, self.complete = segments.wall_s, False

    def _is_merged(self) -> bool:
        try:
            with open_hdf5(self.path) as file:
                return file.attrs.get("run_id") == self.header.run_id
        except _DAMAGE:
            return False

    def _open_file(self) -> None:
        if not self.path.exists():
            raise InputError(f"{self.path} doesn't exist: name a log that `cloudradar run` wrote")
        with self.path.open("rb") as raw:
            start = raw.read(len(_SIGNATURE))
        if not _SIGNATURE.startswith(start):
            raise InputError(f"{self.path} is not a cloudradar log: it isn't an HDF5 file")
        try:
            file: Any = open_hdf5(self.path)
        except OSError as error:
            if "truncated" not in str(error) and self.path.stat().st_size > 2048:
                raise
            raise InputError(
                f"{self.path} is cut short (truncated): copy it again, or run again"
            ) from None
        with file:
            if str(file.attrs.get("format")) != FORMAT_NAME:
                raise InputError(f"{self.path} is an HDF5 file, but not a cloudradar log")
            self._check_version(int(file.attrs["format_version"]))
            self.header = self._parse(file["header"][()])
            self.wall_s, self.complete, self._segments = float(file.attrs["wall_s"]), True, None
            # Each other column's length is checked when it is read.
            self.rows = {
                table: column_length(file[table], next(iter(columns)))
                for table, columns in self.header.layout.tables.items()
            }

    @contextmanager
    def _same_file(self) -> Iterator[Any]:
        with open_hdf5(self.path) as file:
            if file.attrs["run_id"] != self.header.run_id:
                raise InputError(f"{self.path} has been replaced by another run: open it again")
            yield file

    def _read_file(self, table: str, names: list[str], start: int, stop: int) -> dict[str, Array]:
        """Analyses ask for a short table many times, and any row costs its whole chunk."""
        if self.rows[table] > chunk_rows(self.header.layout, table):
            return self._read_columns(table, names, start, stop)
        about = self.path.stat()
        kept = _kept_columns(self, table, (about.st_ino, about.st_size, about.st_mtime_ns))
        if missing := [name for name in names if name not in kept]:
            kept |= self._read_columns(table, missing, 0, self.rows[table])
        return {name: kept[name][start:stop].copy() for name in names}

    def _read_columns(
        self, table: str, names: list[str], start: int, stop: int
    ) -> dict[str, Array]:
        with self._same_file() as file:
            group: Any = file[table]
            columns, rows = self.header.layout.tables[table], self.rows[table]
            return {
                name: read_rows(group, name, start, stop, rows, columns[name].numpy_type)
                for name in names
            }


@lru_cache(maxsize=16)
def _kept_columns(source: LogSource, table: str, version: tuple[int, ...]) -> dict[str, Array]:
    """Those read so far. Only the last few tables are kept, however many logs are open."""
    return {}
