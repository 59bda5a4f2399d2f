"""Opening whatever a command has written: a log, a sweep or a comparison."""

import os

from .log import Log


def open_log(path: str | os.PathLike[str]) -> Log:
    return Log(path)
