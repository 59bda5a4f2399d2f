"""The one writer of a log."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Self

from ...model.arrays import Array
from ...model.errors import InputError
from ..files.atomic import atomically
from .header import Header
from .locks import take_lock
from .merge import merge
from .parts import Parts, save_arrays
from .rows import Columns
from .segments import Segments
from .source import LogSource

_INDEX_S = 30.0
"""The longest that rows stay hidden from readers, where checkpoints are rare or impossible."""


class LogWriter:
    """A context that holds the log's lock. Call `begin` or `take_up` first."""

    _header: Header
    _segments: Segments

    def __init__(self, path: Path) -> None:
        self.parts = Parts(path)
        self._indexed_at = time.monotonic()
        self._is_indexed = False

    def __enter__(self) -> Self:
        try:
            self.parts.folder.mkdir(parents=True, exist_ok=True)
            self._lock = take_lock(self.parts.lock, self.parts.log)
        except (PermissionError, FileExistsError, NotADirectoryError) as error:
            raise InputError(
                f"{self.parts.log} can't be written ({error.strerror}): choose another place"
            ) from None
        return self

    def __exit__(self, *_: object) -> None:
        is_spent = not self.parts.header.exists()
        self._lock.release()
        if is_spent:
            with suppress(OSError):
                self.parts.lock.unlink(missing_ok=True)
                self.parts.folder.rmdir()

    def begin(self, header: Header, inputs: dict[str, Array]) -> None:
        """Start anew. A finished file of this name stays until the new one replaces it."""
        self.parts.clear()
        self._header, self._segments = header, Segments(self.parts, header.layout)
        save_arrays(self.parts.inputs, inputs)
        with atomically(self.parts.header) as file:
            file.write(header.to_json().encode())

    def take_up(self, header: Header) -> dict[str, Array] | None:
        """Go back to the last checkpoint, and give its state; None if there is none yet."""
        parts = self.parts
        state = parts.load_index(parts.checkpoint) if parts.checkpoint.exists() else None
        self._header, self._segments = header, Segments(parts, header.layout, state)
        for table in header.layout.tables:
            for path in self._segments.paths(table):
                if not path.exists():
                    raise InputError(f"{path} is missing: restore it, or run again")
        # Later segments belong to no index now, and will be written again.
        parts.index.unlink(missing_ok=True)
        return state

    def append(self, tables: Columns, wall_s: float) -> None:
        """It keeps the arrays, which must not change afterwards."""
        for table, rows in tables.items():
            self._segments.append(table, rows)
        self._segments.wall_s, self._is_indexed = wall_s, False
        if time.monotonic() - self._indexed_at > _INDEX_S:
            self._save_index(self.parts.index, {})

    def checkpoint(self, state: dict[str, Array]) -> None:
        """Commit the rows so far. `state` is the network's after the last of them."""
        self._save_index(self.parts.checkpoint, state)
        self.parts.index.unlink(missing_ok=True)

    def finish(self, poll: Callable[[], None], progress: bool = False) -> None:
        if not self._is_indexed:
            self._save_index(self.parts.index, {})
        source = LogSource.of_writer(self.parts, self._header, self._segments)
        merge(self.parts, source, poll, progress)
        self.parts.clear()

    def _save_index(self, path: Path, state: dict[str, Array]) -> None:
        save_arrays(path, {**state, **self._segments.index()})
        self._indexed_at, self._is_indexed = time.monotonic(), True
