"""Messages in the caller's words: flags on the command line, and arguments in Python.

A message is written once, with flags. Every `InputError` passes through `worded`; a warning or a
note that names a flag calls it itself.
"""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IS_COMMAND_LINE = ContextVar("is_command_line", default=False)
_SWITCHES = ("overwrite", "resume", "exact", "sensor-loss")
_SAME_NAME = (
    "between candidates channel channels columns count figures jobs key output pd points policies "
    "replications scheduler solver table vary"
)
ARGUMENTS = {
    **{name: name for name in _SAME_NAME.split()},
    **{name: f"{name.replace('-', '_')}=True" for name in _SWITCHES},
    "area": "area_m",
    "height": "height_m",
    "process-noise": "process_noise",
    "start": "start_s",
    "stop": "stop_s",
    "set": "overrides",
    "json": "to_dict()",
}
"""What Python has for each flag."""
_FLAG = re.compile(r"(?<!\S)--([a-z][a-z-]*)(?![\w/-]|\.\w)(?: (\d+\b|[a-z]+(?:,[a-z]+)+))?")
_COMMAND = re.compile(r"`cloudradar ([a-z]+)`")


@contextmanager
def on_the_command_line() -> Iterator[None]:
    token = _IS_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _IS_COMMAND_LINE.reset(token)


def either(command_line: str, python: str) -> str:
    """For an example, which has another form in each."""
    return command_line if _IS_COMMAND_LINE.get() else python


def worded(message: str) -> str:
    """In Python, `--overwrite` becomes `overwrite=True`, and `--jobs 2` becomes `jobs=2`."""
    return either(message, _COMMAND.sub(r"`\1`", _FLAG.sub(_argument, message)))


def warn(message: str) -> None:
    """Warn in the caller's words, and at the caller's line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("cloudradar."):
        frame, level = frame.f_back, level + 1
    warnings.warn(worded(message), stacklevel=level)


def _argument(found: re.Match[str]) -> str:
    flag, value = found.groups()
    if flag not in ARGUMENTS:
        return found[0]
    name = ARGUMENTS[flag]
    if not name.isidentifier():
        return found[0].replace(f"--{flag}", name)
    if value is None:
        return f"`{name}`"
    return f"{name}={value if value.isdecimal() else value.split(',')}"
