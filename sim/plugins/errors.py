"""The error for a failure in a user's own code, which names the plugin and the line."""

import linecache
import traceback
from functools import cache
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from .libraries import is_library

_MOST_LINES = 4


class PluginError(InputError):
    """A user's own code has failed. Its `__cause__` is what that code raised.

    It is of the cause's class too, and has its attributes, so a program can catch either.
    """

    def __init__(self, message: str) -> None:
        self.args = InputError(message).args

    def __str__(self) -> str:
        return self.args[0]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.__cause__, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return PluginError, self.args


def plugin_error(cause: BaseException, plugin: str, texts: dict[str, str]) -> PluginError:
    """`texts` has the source of the user's modules, by their paths."""
    message = _explain(cause, plugin, texts)
    try:
        return _also(type(cause))(message)
    except Exception:  # a class that can't be combined with ours, or built from a message
        return PluginError(message)


@cache
def _also(kind: type) -> type[PluginError]:
    # Python itself acts on these: it would exit, end a loop, or print the error its own way.
    if not issubclass(kind, Exception) or issubclass(kind, StopIteration | SyntaxError):
        return PluginError
    if issubclass(PluginError, kind):
        return PluginError
    return type(PluginError.__name__, (PluginError, kind), {"__module__": __name__})


def _explain(error: BaseException, plugin: str, texts: dict[str, str]) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    places = [
        (frame.filename, frame.lineno or 1)
        for frame in frames
        if frame.filename in texts
        or not (frame.filename.startswith("<frozen") or is_library(Path(frame.filename)))
    ]
    cause = f"{type(error).__name__}: {error}".removesuffix(": ")
    if isinstance(error, SyntaxError) and error.filename:
        places.append((error.filename, error.lineno or 1))
        cause = f"{type(error).__name__}: {error.msg}"
    elif isinstance(error, ModuleNotFoundError):
        cause += ". Install that in this environment, or put it beside the scenario"
    elif isinstance(error, InputError):
        cause = str(error)
    lines = [f"{plugin} failed: {cause}"]
    places = places or [(frame.filename, frame.lineno or 1) for frame in frames[-1:]]
    for file, number in places[-_MOST_LINES:]:
        text = texts[file].split("\n") if file in texts else linecache.getlines(file)
        lines.append(f"  {file}, line {number}: {''.join(text[number - 1 : number]).strip()}")
    return "\n".join(lines)
