"""A package's names, imported on first use, so that a program waits only for what it calls."""

import ast
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any


def lazy_names(
    package: str, file: str
) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """The package's `__getattr__`, `__dir__` and `__all__`. The names are those in its stub."""
    imports = ast.parse(Path(file).with_suffix(".pyi").read_bytes()).body
    homes = {
        alias.name: "." * line.level + (line.module or "")
        for line in imports
        if isinstance(line, ast.ImportFrom)
        for alias in line.names
    }

    def get(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(homes[name], package), name)

    return get, lambda: sorted({*vars(sys.modules[package]), *homes}), sorted(homes)
