"""Keeps a command from writing over a file that it reads."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ...model.errors import InputError


def names_a_folder(output: str | os.PathLike[str] | None) -> bool:
    """Whether it ends in a slash, which a `Path` forgets."""
    return isinstance(output, str) and output.endswith(("/", os.sep))


def refuse_to_replace(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    """Files are told apart by identity, so a link or another spelling doesn't hide one."""
    read = {_identity(path): path for path in inputs}
    for path in outputs:
        if (identity := _identity(path)) and identity in read:
            raise InputError(
                f"writing {path} would replace {read[identity]}, which this command reads: "
                "choose another output"
            )


def _identity(path: Path) -> object:
    with suppress(OSError):
        # Resolved first, since new/../s.toml exists only once `new` has been made.
        status = (path := path.resolve()).stat()
        return (status.st_dev, status.st_ino) if status.st_ino else path
    return None
