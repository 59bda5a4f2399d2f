"""Whether a module that the user's program has imported is still what its file says."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from .sources import Source, Sources, module_name


class _ImportClock:
    """A finder that finds nothing, and notes when each module is imported or reloaded.

    Python keeps no such time. Without it, an edit of a constant in the file can't be told from a
    value that the program has set.
    """

    def __init__(self) -> None:
        self.started_ns = time.time_ns()
        self.times_ns: dict[str, int] = {}

    def find_spec(self, name: str, *_: Any) -> None:
        self.times_ns[name] = time.time_ns()


_CLOCK = _ImportClock()
sys.meta_path.insert(0, _CLOCK)


def is_current(source: Source) -> bool:
    """Whether the program has imported this very file, and the file is unchanged since."""
    module = sys.modules.get(source.name)
    if source.data is None:
        return any(_is_same(place, source) for place in getattr(module, "__path__", ()))
    if not _is_same(getattr(module, "__file__", None), source):
        return False
    status = source.path.stat()
    if (imported_ns := _CLOCK.times_ns.get(source.name)) is None:
        # It was imported before us. Its cached bytecode, if any, tells of an edit in between.
        imported_ns = _CLOCK.started_ns
        with suppress(OSError):
            if os.stat(getattr(module, "__cached__", None) or "").st_mtime_ns < status.st_mtime_ns:
                return False
    return max(status.st_mtime_ns, status.st_ctime_ns) <= imported_ns


def unseen_code(plugin: str, folders: list[Path]) -> str:
    """What running `module:Class` would import that the program hasn't; empty if nothing."""
    home = module_name(plugin)
    if needed := [each for each in Sources(folders).needed_by(home) if each.data is not None]:
        return ", ".join(str(each.path) for each in needed if not is_current(each))
    return "" if home in sys.modules else f"the installed module {home}, if there is one"


def _is_same(path: str | None, source: Source) -> bool:
    try:
        return bool(path) and os.path.samefile(path, source.path)
    except OSError:
        return False
