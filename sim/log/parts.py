"""The folder that holds a log until its run ends: a header, segments and a checkpoint.

Each file is written whole under another name, synced and renamed, and never changed in place.
"""

import zipfile
from pathlib import Path

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ..files.atomic import atomically, sync_folder


class Parts:
    def __init__(self, log: Path) -> None:
        self.log = log
        self.folder = log.with_name(f"{log.name}.parts")
        self.header = self.folder / "header.json"
        self.inputs = self.folder / "inputs.npz"
        self.checkpoint = self.folder / "checkpoint.npz"
        """The network's state, with the index of the rows up to then."""
        self.index = self.folder / "index.npz"
        """An index newer than the checkpoint's. Its rows can be read, but not resumed from."""
        self.merging = self.folder / "merging.h5"
        self.lock = self.folder / "lock"

    def segment(self, table: str, number: int) -> Path:
        return self.folder / f"segment-{table}-{number:08d}.npz"

    def load_index(self, path: Path) -> dict[str, Array]:
        """`path` is the checkpoint's or the index's."""
        try:
            return load_arrays(path)
        except (zipfile.BadZipFile, EOFError, ValueError) as error:
            start = "0" if path == self.checkpoint else "the checkpoint"
            raise InputError(
                f"{path} is damaged ({error}): remove it to resume from {start}"
            ) from None

    def clear(self) -> None:
        """Remove all but the lock. The header goes first, and without it the rest is nothing."""
        self.header.unlink(missing_ok=True)
        sync_folder(self.folder)
        ours = (self.inputs, self.checkpoint, self.index, self.merging)
        for path in (*ours, *self.folder.glob("segment-*.npz"), *self.folder.glob("*.unfinished")):
            path.unlink(missing_ok=True)


def save_arrays(path: Path, arrays: dict[str, Array]) -> None:
    with atomically(path) as file:
        np.savez(file, **arrays)  # pyright: ignore[reportArgumentType]


def load_arrays(path: Path, names: list[str] | None = None) -> dict[str, Array]:
    """These arrays, by default all. The zip format checks each against its CRC."""
    with np.load(path, allow_pickle=False) as file:
        return {name: file[name] for name in (file.files if names is None else names)}
