"""A sequence chart of one coherence interval: pilots, solve, feedback and bursts."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from ...model.errors import InputError
from ...model.text.numbers import duration
from ...sim.log.source import LogSource
from ..log import LogLike, source_of
from ..reading.bursts import DECIDED
from ..reading.detector import decision_hz
from ..reading.spans import Span, require_cued, row, rows_in
from .canvas import NothingToDraw, drawing_on, tidy
from .event_lanes import runs_of
from .legends import legend_above, name_rows
from .overhead import USES, uses_of
from .style import COLOURS, GREY, literal
from .time_axis import drawn_span

_LANES = ("Sensors", "Agent", "Feedback\nlink", "Transmitter", "Fusion\ncenter")
_MOST_BURSTS = 20_000
_MOST_APART = 150
"""More bursts than this are drawn as runs."""


def plot_sequence(
    log: LogLike,
    axes: Axes | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
    start_s: float | None = None,
    stop_s: float | None = None,
    interval: int | None = None,
) -> Axes:
    """This row of /intervals, until its update has arrived. `color` is that of the decided bursts.

    By default it is an early one with an update, within the range of time.
    """
    source = source_of(log)
    require_cued(source)
    if interval is None:
        interval = _early_update(source, drawn_span(source, start_s, stop_s))
    elif not 0 <= interval < source.rows["intervals"]:
        raise InputError(f"interval is {interval}: choose from 0 to {source.rows['intervals'] - 1}")
    turn = {
        name: int(value)
        for name, value in row(source, "intervals", interval).items()
        if value.dtype.kind == "i"
    }
    start, step = turn["time_ns"], source.header.coherence_ns
    length = (max(turn["arrival_ns"] - start, 0) // step + 1) * step
    unit, unit_ns = ("s", 1e9) if length >= 2e9 else ("ms", 1e6) if length >= 2e6 else ("µs", 1e3)
    with drawing_on(ax, axes) as axes:
        chart = _Chart(axes, start, unit_ns)
        end_ns = chart.bursts(source, Span(start, start + length), color)
        name_rows(axes, _LANES)
        width = (max(end_ns, turn["arrival_ns"], start + 1) - start) / unit_ns
        chart.control(turn, width)
        axes.set(ylim=(len(_LANES) - 0.5, -0.6), xlim=(-0.01 * width, 1.02 * width))
        axes.set_xlabel(f"Time ({unit}) from {start / 1e9:g} s, interval {interval}")
        tidy(axes)
        legend_above(axes, literal(str(label or "")))
    return axes


def _early_update(log: LogSource, span: Span) -> int:
    """The second with an update, since the first one only replaces the baseline."""
    intervals, found = rows_in(log, "intervals", span), []
    if not intervals:
        raise NothingToDraw(f"{log.path} has no interval that starts in this range of time")
    first = intervals.start
    for rows in log.chunks("intervals", ["design"], intervals.start, intervals.stop):
        found += (first + np.flatnonzero(rows["design"] >= 0)[:2]).tolist()
        first += len(rows["design"])
        if len(found) >= 2:
            break
    return found[:2][-1] if found else intervals.start


class _Chart:
    def __init__(self, axes: Axes, start_ns: int, unit_ns: float) -> None:
        self._axes, self._start_ns, self._unit_ns = axes, start_ns, unit_ns

    def _x(self, time_ns: Any) -> Any:
        return (time_ns - self._start_ns) / self._unit_ns

    def control(self, turn: dict[str, int], width: float) -> None:
        steps: dict[int, tuple[str, int, int, str]] = {}
        if turn["wake_ns"] > turn["time_ns"]:
            steps[0] = ("pilots", turn["time_ns"], turn["wake_ns"], USES["pilot"][1])
        if turn["solves"]:
            steps[1] = ("solve", turn["wake_ns"], turn["solved_ns"], COLOURS[4])
        if turn["design"] >= 0:
            what = f"{turn['feedback_bits']:,} bits" if turn["feedback_bits"] else "design"
            steps[2] = (what, turn["solved_ns"], turn["arrival_ns"], COLOURS[3])
        for lane in sorted({0, 1, 2} - set(steps)):
            text = ("no time spent on pilots", "no solve", "nothing sent")[lane]
            self._axes.text(0, lane, text, color=GREY, va="center", fontsize="small")
        for lane, (what, start, end, colour) in steps.items():
            left, right = self._x(start), self._x(end)
            self._axes.barh(lane, right - left, 0.5, left, color=colour, edgecolor=colour, lw=2)
            self._axes.plot([right, right], [lane, lane + 0.62], color="black", linewidth=0.8)
            self._axes.plot(right, lane + 0.62, "v", color="black", markersize=4)
            text = f"{what}: {duration((end - start) / 1e9) if end > start else 'at once'}"
            # On the side that has room, or else over the bar.
            place: dict[str, Any] = {"va": "center", "fontsize": "small", "in_layout": False}
            if right < 0.42 * width:
                place |= {"xy": (right, lane), "xytext": (5, 0)}
            elif left > 0.58 * width:
                place |= {"xy": (left, lane), "xytext": (-5, 0), "ha": "right"}
            else:
                place |= {"xy": ((left + right) / 2, lane), "xytext": (0, 0), "ha": "center"}
                place["bbox"] = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}
            self._axes.annotate(text, textcoords="offset points", **place)

    def bursts(self, log: LogSource, span: Span, color: ColorType | None) -> int:
        """Gives the time at which the last one ends."""
        chosen = rows_in(log, "bursts", span)[:_MOST_BURSTS]
        columns = ["time_ns", "pulses", "status", "stale", "latency_ns"]
        rows = log.read("bursts", columns, chosen.start, chosen.stop)
        starts, status = rows["time_ns"], rows["status"]
        ends = starts + rows["pulses"] * (1e9 / decision_hz(log.header.scenario))
        decided, is_few = status == DECIDED, len(chosen) <= _MOST_APART
        looks = USES | ({} if color is None else {"fresh": (USES["fresh"][0], color)})
        for (label, colour), has_use in zip(looks.values(), uses_of(rows), strict=True):
            runs = [(n, 1) for n in np.flatnonzero(has_use)] if is_few else runs_of(has_use)
            bars = [
                (self._x(starts[n]), (ends[n + m - 1] - starts[n]) / self._unit_ns) for n, m in runs
            ]
            if bars:
                look = {"facecolor": colour, "edgecolor": "white", "linewidth": 0.7 * is_few}
                self._axes.broken_barh(bars, (2.75, 0.5), label=label, **look)
        decisions = (starts + rows["latency_ns"])[decided][:: len(chosen) // _MOST_APART + 1]
        if len(decisions):
            self._axes.vlines(self._x(decisions), 3.8, 4.2, "black", linewidth=1, label="decision")
        return int(max(ends.max(initial=0), decisions.max(initial=0)))
