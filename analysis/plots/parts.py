"""What the panels of a log have in common."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...model.errors import InputError
from ...sim.log.source import LogSource
from ..reading.spans import Span, counted_span


class NothingToDraw(InputError):
    """The log lacks what this panel shows."""


def drawn_span(log: LogSource, start_s: float | None = None, stop_s: float | None = None) -> Span:
    span = counted_span(log, start_s, stop_s)
    if span.start_ns == span.stop_ns:
        raise NothingToDraw(f"{log.path} has no bursts in this range of time, after its warm-up")
    return span


def time_axis(axes: Axes, span: Span) -> float:
    """Label the x axis with the span, and give the seconds in its unit."""
    stop_s = span.stop_ns / 1e9
    unit, size = (
        ("h", 3600.0) if stop_s > 3 * 3600 else ("s", 1.0) if stop_s > 0.1 else ("ms", 1e-3)
    )
    axes.set(xlabel=f"Time ({unit})", xlim=(span.start_ns / 1e9 / size, stop_s / size))
    return size


def legend_above(axes: Axes, columns: int = 4, **options: Any) -> None:
    """Outside the axes, where it hides no data."""
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2}
    axes.legend(ncols=columns, frameon=False, fontsize="small", **place, **options)
    # The axis's multiplier, such as 1e6, would otherwise lie under the legend.
    axes.yaxis.get_offset_text().set_horizontalalignment("right")


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25, linewidth=0.6)
    axes.set_axisbelow(True)


def runs_of(flags: Any) -> list[tuple[int, int]]:
    """The first index and the length of each run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return [(first, end - first) for first, end in edges.tolist()]
