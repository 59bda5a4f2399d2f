"""What became of the pulse slots."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from ...model.text.numbers import percent
from ...sim.log.source import LogSource
from ..log import LogLike, source_of
from ..reading.bursts import DECIDED, LISTENING, LOST, PAUSED, PILOTS, Rows, slot_uses, use_columns
from ..reading.detector import dwell_pulses
from ..reading.spans import Span, parts_in
from .canvas import NothingToDraw, Series, drawing_on, notes, tidy
from .legends import legend_above, name_rows
from .style import COLOURS, GREY
from .time_axis import drawn_span

USES = {
    "fresh": ("latest design", COLOURS[0]),
    "stale": ("stale design", COLOURS[5]),
    "pilot": ("pilots", COLOURS[2]),
    "paused": ("paused", GREY),
    "lost": ("lost on the backhaul", COLOURS[1]),
    "listening": ("listening", COLOURS[3]),
}
_THICKNESS = 0.7
"""Of one row of the plot, which the overlaid runs' bars share."""


def plot_overhead(
    log: LogLike,
    axes: Axes | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
    start_s: float | None = None,
    stop_s: float | None = None,
) -> Axes:
    """The share of the pulse slots that went to each use. Overlaid runs stand side by side."""
    source = source_of(log)
    slots = _slots(source, drawn_span(source, start_s, stop_s))
    if not slots.any():
        raise NothingToDraw(f"{source.path} has no pulse slot in this range of time")
    shares = (slots / slots.sum())[: None if source.header.scenario.get("listening") else -1]
    names, colours = zip(*USES.values(), strict=True)
    if dwell_pulses(source.header.scenario) > 1:
        names = tuple("in lost dwells" if each == USES["lost"][0] else each for each in names)
    with drawing_on(ax, axes, 2.3) as axes:
        series = Series.next_on(axes, label, color)
        look = {"color": colours if series.is_alone else series.colour, "label": series.label}
        bars = axes.barh(range(len(shares)), 100 * shares, **look)
        texts = [percent(share) if share else "none" for share in shares]
        values = axes.bar_label(bars, texts, padding=3, fontsize="small")
        runs = notes(axes)["bars"] = [*notes(axes).get("bars", ()), (bars, values)]
        for place, run in enumerate(runs):
            for use, (bar, value) in enumerate(zip(*run, strict=True)):
                bar.set_height(_THICKNESS / len(runs))
                bar.set_y(use + _THICKNESS * (place / len(runs) - 0.5))
                value.xy = (bar.get_width(), bar.get_center()[1])
        count = max(len(each) for each, _ in runs)
        name_rows(axes, [name.replace(" the ", "\nthe ") for name in names[:count]])
        axes.set(xlabel="Share of the pulse slots (%)", xlim=(0, 122), xticks=range(0, 101, 25))
        axes.set_ylim(count - 0.5, -0.5)
        tidy(axes)
        axes.yaxis.grid(False)
        legend_above(axes)
    return axes


def uses_of(bursts: Rows) -> np.ndarray:
    """(uses, bursts): which of `USES` each burst had, from its `status` and `stale`."""
    status, is_stale = bursts["status"], bursts["stale"].astype(bool)
    others = (status == each for each in (PILOTS, PAUSED, LOST, LISTENING))
    return np.array([(status == DECIDED) & ~is_stale, (status == DECIDED) & is_stale, *others])


def _slots(log: LogSource, span: Span) -> np.ndarray:
    parts = parts_in(log, np.array([span.start_ns, span.stop_ns]), use_columns(log))
    sums = (np.array([*slot_uses(log, each).values()]) @ each["pulses"] for each in parts)
    return sum(sums, np.zeros(len(USES)))
