"""The one writer of a log."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Self

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from .header import Header
from .locks import take_lock
from .merge import merge
from .parts import Parts, atomically, load_arrays, save_arrays


class LogWriter:
    """A context that holds the log's lock."""

    def __init__(self, path: Path) -> None:
        self.parts = Parts(path)
        self._tables: list[str] = []
        self._segments = 0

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
        self._tables = list(header.layout.tables)
        save_arrays(self.parts.inputs, inputs)
        with atomically(self.parts.header) as file:
            file.write(header.to_json().encode())

    def take_up(self, header: Header) -> dict[str, Array] | None:
        """Go back to the last checkpoint, and give its state; None if there is none yet."""
        self._tables, state = list(header.layout.tables), None
        if self.parts.checkpoint.exists():
            state = load_arrays(self.parts.checkpoint)
            self._segments = int(state["segments"])
        found = self.parts.count_segments()
        if found < self._segments:
            raise InputError(f"{self.parts.segment(found)} is missing: restore it, or run again")
        # Last first, so that a reader never meets a hole.
        for number in reversed(range(self._segments, found)):
            self.parts.segment(number).unlink()
        return state

    def append(self, tables: dict[str, dict[str, Array]], wall_s: float) -> None:
        if not tables:
            return
        arrays = {
            f"{table}.{name}": values
            for table, columns in tables.items()
            for name, values in columns.items()
        }
        rows = [len(next(iter(tables[t].values()))) if t in tables else 0 for t in self._tables]
        arrays.update(rows=np.array(rows), wall_s=np.array(wall_s))
        save_arrays(self.parts.segment(self._segments), arrays)
        self._segments += 1

    def checkpoint(self, state: dict[str, Array]) -> None:
        """`state` is the network's at the end of the last segment."""
        save_arrays(self.parts.checkpoint, {**state, "segments": np.array(self._segments)})

    def finish(self, poll: Callable[[], None], progress: bool = False) -> None:
        merge(self.parts, poll, progress)
        self.parts.clear()
