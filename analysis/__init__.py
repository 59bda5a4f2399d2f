"""Log in; statistics, tables, figures and reports out."""

from importlib import import_module
from typing import Any

_HOMES = {
    "Log": "log",
    "Summary": "summary",
    "export": "exporting",
    "open_log": "opening",
    "report": "reporting",
    "reproduce": "paper_figures",
    "summarize": "summary",
}
__all__ = sorted(_HOMES)  # pyright: ignore[reportUnsupportedDunderAll]


def __getattr__(name: str) -> Any:
    """Import on first use: a summary shouldn't wait for pandas and matplotlib."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
