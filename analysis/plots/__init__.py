"""The report's panels. Each takes a log or its path, and draws on the matplotlib axes given."""

from importlib import import_module
from typing import Any

_HOMES = {
    "plot_detection": "timeline",
    "plot_false_alarms": "timeline",
    "plot_roc": "operating",
    "plot_overhead": "slots",
    "plot_spectrum": "waveform",
    "plot_autocorrelation": "waveform",
    "plot_sensors": "choice",
    "plot_map": "network",
    "plot_sequence": "sequence",
}
__all__ = sorted(_HOMES)  # pyright: ignore[reportUnsupportedDunderAll]


def __getattr__(name: str) -> Any:
    """Import on first use, so that the palette comes without matplotlib."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
