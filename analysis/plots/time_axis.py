"""What the panels of a log have in common."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...model.errors import InputError
from ...sim.log.source import LogSource
from ..reading.spans import Span, counted_span
from .canvas import notes
from .labels import Unit, number_text
from .legends import ASKED
from .style import GREY, literal


class NothingToDraw(InputError):
    """The log lacks what this panel shows."""


def drawn_span(log: LogSource, start_s: float | None = None, stop_s: float | None = None) -> Span:
    span = counted_span(log, start_s, stop_s)
    if span.start_ns == span.stop_ns:
        raise NothingToDraw(f"{log.path} has no bursts in this range of time, after its warm-up")
    return span


def time_unit(span: Span) -> Unit:
    """For the plots and the tables of a stretch of time alike."""
    stop_s = span.stop_ns / 1e9
    return (
        Unit("h", 3600.0) if stop_s > 3 * 3600 else Unit("s") if stop_s > 0.1 else Unit("ms", 1e-3)
    )


def time_axis(axes: Axes, span: Span) -> float:
    """Label the x axis and let it hold the span, and give the seconds in its unit.

    The first plot on the axes chooses the unit.
    """
    unit = notes(axes).setdefault("time unit", time_unit(span))
    ends = widened(axes, "time", *(ns / 1e9 / unit.size for ns in (span.start_ns, span.stop_ns)))
    axes.set(xlabel=f"Time ({unit.name})", xlim=ends)
    return unit.size


def widened(axes: Axes, name: str, low: float, high: float) -> tuple[float, float]:
    """Limits that also hold those which earlier plots on the axes gave under this name."""
    before = notes(axes).get(f"{name} limits", (low, high))
    ends = notes(axes)[f"{name} limits"] = min(before[0], low), max(before[1], high)
    return ends


def mark_asked_pfa(axes: Axes, *asked: float) -> None:
    label = ASKED + f": {number_text(asked[0])}" * (len(asked) == 1)
    for pfa in asked:
        axes.axhline(pfa, color=GREY, linestyle=":", zorder=2.5, label=label)


def entitle(axes: Axes, label: str | None) -> None:
    """For a picture that can't be overlaid, and has no legend."""
    if label:
        axes.set_title(literal(str(label)), loc="left", fontsize="medium")


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25, linewidth=0.6)
    axes.set_axisbelow(True)


def runs_of(flags: Any) -> list[tuple[int, int]]:
    """The first index and the length of each run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return [(first, end - first) for first, end in edges.tolist()]
