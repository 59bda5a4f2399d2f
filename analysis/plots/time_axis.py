"""The stretch of a log that a plot shows, and its axis of time."""

from matplotlib.axes import Axes

from ...sim.log.source import LogSource
from ..reading.spans import Span, counted_span
from .canvas import NothingToDraw, notes, widened
from .labels import Unit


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
