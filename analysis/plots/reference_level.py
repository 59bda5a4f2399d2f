"""The level that a CFAR threshold follows, over time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from ...model.arrays import Floats, Integers
from ...sim.log.source import LogSource
from ..log import LogLike, source_of
from ..metrics.detection import ratio
from ..reading.spans import parts_in, step_edges_ns
from .canvas import NothingToDraw, Series, drawing_on, tidy
from .legends import legend_above
from .style import colour
from .time_axis import drawn_span, time_axis

_STEPS = 300
_MOST_LINES = 5
_LEAST_RANGE_DB = 3
"""Of the y axis. On a narrower one, a level that hardly moves would look restless."""


def plot_reference_level(
    log: LogLike,
    axes: Axes | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
    start_s: float | None = None,
    stop_s: float | None = None,
) -> Axes:
    """Each branch's reference level, in dB over the target's echo behind the same filter.

    A CFAR threshold is a fixed multiple of it, so the target is masked where it is high.
    With a `label` or a `color`, one line stands for all the branches.
    """
    source = source_of(log)
    span = drawn_span(source, start_s, stop_s)
    if "sinr" not in source.header.layout.tables.get("laws", ()):
        raise NothingToDraw(f'{source.path} has no reference cells: set detector.kind = "ca"')
    edges = step_edges_ns(source, span, None, _STEPS)
    sinr, pulses = _sums(source, edges)
    with drawing_on(ax, axes) as axes:
        series, unit_s = Series.next_on(axes, label, color), time_axis(axes, span)
        names = [f"sensor {number}" for number in source.header.layout.axes["branch"]]
        if "links" not in source.rows or len(names) > _MOST_LINES or not series.is_alone:
            names = ["all sensors" if "links" in source.rows else "at the fusion center"]
            sinr, pulses = sinr.sum(axis=1, keepdims=True), pulses.sum(axis=1, keepdims=True)
        for branch, levels in enumerate(10 * np.log10(ratio(pulses, sinr)).T):
            look = {"color": series.or_alone(colour(branch)), "label": series.name(names[branch])}
            axes.stairs(levels, edges / 1e9 / unit_s, baseline=None, **look)
        axes.set_ylabel("CFAR level over\nthe echo (dB)")
        low, high = axes.dataLim.intervaly
        if np.isfinite(low):
            room = max(_LEAST_RANGE_DB - (high - low), 0.1 * (high - low)) / 2
            axes.set_ylim(low - room, high + room)
        tidy(axes)
        legend_above(axes)
    return axes


def _sums(log: LogSource, edges: Integers) -> Floats:
    """(2, steps, branches): over the pulses in which a branch was heard, its λ and their count."""
    sums = np.zeros((2, len(edges) - 1, len(log.header.layout.axes["branch"])))
    for rows in parts_in(log, edges, ["law"]):
        steps = np.searchsorted(edges, rows["time_ns"], "right") - 1
        end = int(rows["law"].max()) + 1
        first = int(rows["law"].min(where=rows["law"] >= 0, initial=end))
        for laws in log.chunks("laws", ["sinr"], first, end):
            has = (rows["law"] >= first) & (rows["law"] < first + len(laws["sinr"]))
            sinr, pulses = laws["sinr"][rows["law"][has] - first], rows["pulses"][has, None]
            np.add.at(sums[0], steps[has], sinr * pulses)
            np.add.at(sums[1], steps[has], (sinr > 0) * pulses)
            first += len(laws["sinr"])
    return sums
