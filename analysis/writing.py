"""The files that `export` and `report` write."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..model.errors import InputError
from ..sim.files.outputs import names_a_folder, refuse_to_replace
from ..sim.log.parts import atomically


def checked_output(
    output: str | os.PathLike[str], suffixes: tuple[str, ...], overwrite: bool, source: Path
) -> Path:
    """A path that may be written by a command that reads `source`."""
    path = Path(output).expanduser()
    if path.is_dir() or names_a_folder(output):
        raise InputError(f"{path} is a folder: name a file, as in {path / f'run{suffixes[0]}'}")
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    refuse_to_replace([source], [path])
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists: choose another name, or pass --overwrite")
    return path


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """A file that appears whole or not at all, in a folder that is made if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomically(path) as file:
        yield file
