"""Reads a file's bytes within the limits of size, and names the file in every error."""

import stat
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from ...model.errors import InputError

MIB = 2**20
MAX_DATA_BYTES = 256 * MIB
MAX_DOCUMENT_BYTES = 16 * MIB
MAX_NUMBERS = 2**25
MAX_LINES = 10_000_000
MAX_COLUMNS = 2**18

_REMEMBERED: ContextVar[dict[Path, bytes]] = ContextVar("remembered")
_PICKLE = "a Python pickle, which is never loaded. Save the array with numpy.save"
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an Excel or Office file. Save it as CSV or plain text",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"%PDF-": "a PDF document. Save its content as plain text",
    b"{\\rtf": "rich text (RTF). Save it as plain text",
    b"version https://git-lfs": "a Git LFS pointer, not the data. Run `git lfs pull`",
    b"\x80\x02": _PICKLE,
    b"\x80\x03": _PICKLE,
    b"\x80\x04": _PICKLE,
    b"\x80\x05": _PICKLE,
}


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Put the file's name before the message of any bad input inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(f"{path}: there is too little memory to read it. Shorten it.") from None


@contextmanager
def remembering(contents: dict[Path, bytes]) -> Iterator[None]:
    """Within, a file that is in `contents` is taken from there, and any other is added to it."""
    token = _REMEMBERED.set(contents)
    try:
        yield
    finally:
        _REMEMBERED.reset(token)


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of an ordinary file of 1 to `limit` bytes. One such as a PDF is refused."""
    contents, key = _REMEMBERED.get({}), path.absolute()
    if key not in contents:
        contents[key] = _read_from_disk(path, limit)
    return contents[key]


def _read_from_disk(path: Path, limit: int) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("this is a folder. Name a file in it.")
        if not stat.S_ISREG(status.st_mode):
            raise InputError("this is a pipe or a device. Save its content to a file.")
        if status.st_size > limit:
            raise InputError(
                f"the file is too large: {status.st_size / MIB:,.1f} MiB, and the limit is "
                f"{limit // MIB} MiB. Check that it is the right file, or shorten it."
            )
        data = path.read_bytes()
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError("there is no such file. Check its name and its folder.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"can't be read ({cause}). Check its path and permissions.") from None
    if not data:
        raise InputError("the file is empty. Save it again with its content.")
    for mark, what in _FOREIGN.items():
        if data.startswith(mark):
            raise InputError(f"the file is {what}.")
    return data


def excerpt(text: str, width: int = 80) -> str:
    """A piece of a user's file, short and safe enough to print."""
    text = text.strip()
    shown = "".join(char if char.isprintable() else " " for char in text[:width])
    return shown + "…" if len(text) > width else shown


def listing(names: list[str], most: int = 12) -> str:
    """Names for a message, cut off when they are many."""
    return ", ".join(excerpt(name) for name in names[:most]) + (", …" if names[most:] else "")
