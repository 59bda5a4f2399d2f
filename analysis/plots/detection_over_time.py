"""Pd and Pfa over time, with what happened meanwhile."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter
from matplotlib.typing import ColorType

from ..log import LogLike, source_of
from ..metrics.detection import over_time
from .canvas import Series, drawing_on, tidy, widened
from .event_lanes import Lane, draw_lanes, events_of, height_with, runs_of
from .labels import number_text
from .legends import legend_above, mark_asked_pfa
from .style import COLOURS
from .time_axis import drawn_span, time_axis

_ALARMS_A_STEP = 5
_FLOOD = 3
"""Pd is hatched where the exact Pfa is more than this many times that asked for."""


def plot_detection(
    log: LogLike,
    axes: Axes | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
    start_s: float | None = None,
    stop_s: float | None = None,
    events: bool = True,
) -> Axes:
    """Measured and predicted Pd over time, under a lane for each kind of event if `events`.

    Steps in which false alarms abound are hatched, since a high Pd is worth little there.
    """
    source = source_of(log)
    span = drawn_span(source, start_s, stop_s)
    steps = over_time(source, span, None)
    happened = events_of(source, span) if events else {}
    with drawing_on(ax, axes, height_with(happened)) as axes:
        series, unit_s = Series.next_on(axes, label, color), time_axis(axes, span)
        _draw_share(axes, steps, "pd", unit_s, series)
        if np.any(steps["target_slots"] > steps["h1_pulses"]):
            net: dict[str, Any] = {"color": series.or_alone(COLOURS[1]), "ls": "--", "lw": 0.7}
            name = series.name("net Pd")
            axes.stairs(steps["net_pd"], _edges(steps) / unit_s, baseline=None, label=name, **net)
        _draw_floods(axes, steps, source.header.scenario["radar"]["pfa"], unit_s, series)
        top = draw_lanes(axes, [Lane(kind, at / unit_s, series) for kind, at in happened.items()])
        axes.set(yticks=np.linspace(0, 1, 6 if top < 2 else 3), ylim=(0, top))
        axes.set_ylabel("Pd", y=0.5 / top)
        axes.spines["left"].set_bounds(0, 1)
        tidy(axes)
        legend_above(axes)
    return axes


def plot_false_alarms(
    log: LogLike,
    axes: Axes | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
    start_s: float | None = None,
    stop_s: float | None = None,
) -> Axes:
    """Measured and predicted Pfa over time, against the one that the scenario asks for."""
    source = source_of(log)
    span = drawn_span(source, start_s, stop_s)
    steps, wanted = over_time(source, span, None), source.header.scenario["radar"]["pfa"]
    alarms = steps["false_alarms"].to_numpy()
    if alarms.max() < 2 * _ALARMS_A_STEP and alarms.mean() < _ALARMS_A_STEP:
        # Too few to count in each, and no burst of them that longer steps would smear.
        steps = over_time(source, span, None, max(10, int(alarms.sum()) // _ALARMS_A_STEP))
    with drawing_on(ax, axes) as axes:
        series, unit_s = Series.next_on(axes, label, color), time_axis(axes, span)
        _draw_share(axes, steps, "pfa", unit_s, series)
        mark_asked_pfa(axes, wanted)
        shown = np.append(steps[["pfa", "pfa_predicted"]].to_numpy(), wanted)
        shown = shown[shown > 0]
        floor = min(max(shown.min(), wanted / 1e3) / 2, wanted / 12)
        bound = np.nanmin([*steps["pfa_high"], 1])  # all that is known, if no alarm was counted
        top = min(max(shown.max() * 2, wanted * 12, bound * 2), 1.5)
        axes.set(ylim=widened(axes, "Pfa", floor, top), ylabel="Pfa")
        axes.set_yscale("log", nonpositive="clip")
        axes.yaxis.set_major_locator(LogLocator(numticks=6))  # low axes would get only two
        axes.yaxis.set_minor_formatter(NullFormatter())
        # A logarithmic axis would drop the zeros, and the rest would look too high.
        none = (steps["start_s"] + steps["stop_s"])[steps["pfa"] == 0] / 2 / unit_s
        if len(none):
            look: dict[str, Any] = {"color": series.colour, "markersize": 3, "clip_on": False}
            look |= {"transform": axes.get_xaxis_transform(), "label": series.name("none counted")}
            axes.plot(none, np.zeros(len(none)), "v", scaley=False, **look)
        tidy(axes)
        legend_above(axes)
    return axes


def _edges(steps: pd.DataFrame) -> np.ndarray:
    return np.append(steps["start_s"], steps["stop_s"].iloc[-1])


def _draw_share(axes: Axes, steps: pd.DataFrame, name: str, unit_s: float, series: Series) -> None:
    edges = _edges(steps) / unit_s
    middles, own = (edges[:-1] + edges[1:]) / 2, series.colour
    axes.plot(middles, steps[name], ".", color=own, label=series.label or "measured", zorder=3)
    low, high = (np.repeat(steps[f"{name}_{end}"], 2) for end in ("low", "high"))
    band: dict[str, Any] = {"color": own, "alpha": 0.2, "linewidth": 0}
    band["label"] = None if series.label else "95% interval"
    axes.fill_between(np.repeat(edges, 2)[1:-1], low, high, **band)
    if (exact := steps[f"{name}_predicted"]).notna().to_numpy().any():
        look: dict[str, Any] = {"color": series.or_alone("black"), "baseline": None}
        axes.stairs(exact, edges, label=series.name("predicted"), **look)


def _draw_floods(
    axes: Axes, steps: pd.DataFrame, wanted: float, unit_s: float, series: Series
) -> None:
    edges = _edges(steps) / unit_s
    runs = runs_of(steps["pfa_predicted"].to_numpy() > _FLOOD * wanted)
    if bars := [(edges[first], edges[first + count] - edges[first]) for first, count in runs]:
        look: dict[str, Any] = {"facecolor": "none", "edgecolor": series.or_alone(COLOURS[1])}
        look |= {"hatch": "/\\"[series.place % 2] * 4, "linewidth": 0, "alpha": 0.45}
        name = series.name(f"Pfa over {number_text(_FLOOD * wanted)}")
        axes.broken_barh(bars, (0, 1), label=name, **look)
