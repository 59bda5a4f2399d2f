"""Writing a result's file under a name that is safe to use."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..model.errors import InputError
from ..sim.files.atomic import atomically
from ..sim.files.outputs import names_a_folder, refuse_to_replace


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


def checked_folder(folder: Path, names: Iterable[str], overwrite: bool) -> list[Path]:
    """The paths of these files in the folder, if they may be written."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file: name a folder for the maps")
    paths = [folder / name for name in names]
    for path in paths:
        if path.is_dir() or (path.exists() and not overwrite):
            also = "" if path.is_dir() else ", or pass --overwrite"
            raise InputError(f"{path} exists: choose another folder{also}")
    return paths


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """A file that appears whole or not at all, in a folder that is made if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomically(path) as file:
        yield file
