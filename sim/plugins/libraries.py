"""Tells installed code from a user's own."""

import site
import sys
import sysconfig
from functools import cache
from pathlib import Path

_PROJECT = Path(__file__).resolve().parents[2]


def is_library(path: Path) -> bool:
    """Whether this is part of Python, of an installed package, or of cloudradar."""
    path = path.resolve()
    if path.is_relative_to(_PROJECT) and path != _PROJECT:
        top = path.relative_to(_PROJECT).parts[0]
        if f"cloudradar.{top}" in sys.modules:
            return True
    return any(path.is_relative_to(folder) for folder in _library_folders())


@cache
def _library_folders() -> list[Path]:
    paths = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    paths += [*site.getsitepackages(), site.getusersitepackages()]
    return [Path(path).resolve() for path in paths]
