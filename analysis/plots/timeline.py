"""Pd and Pfa over time, with what happened meanwhile."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from ...model.arrays import Flags, Integers
from ...sim.log.source import LogSource
from ..metrics.detection import over_time
from ..reading.log import LogLike, source_of
from ..reading.spans import Span
from .parts import drawn_span, legend_above, runs_of, tidy, time_axis
from .style import COLOURS, GREY

_CELLS = 1000
_TARGET = "target present"
_SPELLS = {
    _TARGET: ("target_appeared", "target_left"),
    "jammer": ("jammer", "jammer_over"),
    "clutter changed": ("clutter", "clutter_over"),
    "gain changed": ("channel_gain", "channel_gain_over"),
    "capacity changed": ("capacity", "capacity_over"),
    "a sensor down": ("sensor_failure", "sensor_failure_over"),
    "a link down": ("link_failure", "link_failure_over"),
}
"""The kinds of event that start and end each."""
_MARKED_EVENTS = {"first_detection": 12, "rerouted": 80, "listening": 80, "listening_early": 80}
_MOST_MARKS = _MARKED_EVENTS | {"new_design": 80}
_FLOOD = 3
"""Pd is hatched where the exact Pfa is more than this many times that asked for."""
_FIRST_LANE = 1.06
_LANE = 0.06
"""A lane's share of the axes' height."""


def plot_detection(
    log: LogLike, axes: Axes, *, start_s: float | None = None, stop_s: float | None = None
) -> None:
    """Measured and predicted Pd over time, under a lane for each kind of event.

    Steps in which false alarms abound are hatched, since a high Pd is worth little there.
    """
    source = source_of(log)
    span = drawn_span(source, start_s, stop_s)
    steps, unit_s = over_time(source, span, None), time_axis(axes, span)
    _draw_share(axes, steps, "pd", unit_s)
    if np.any(steps["target_slots"] > steps["h1_pulses"]):
        net = {"color": COLOURS[1], "label": "net Pd, over all slots", "baseline": None}
        axes.stairs(steps["net_pd"], _edges(steps) / unit_s, **net)
    _draw_floods(axes, steps, source.header.scenario["radar"]["pfa"], unit_s)
    top = _draw_lanes(axes, source, span, unit_s)
    axes.set(yticks=np.linspace(0, 1, 6), ylim=(0, top))
    axes.set_ylabel("Pd", y=0.5 / top)
    tidy(axes)
    legend_above(axes, 5)


def plot_false_alarms(
    log: LogLike, axes: Axes, *, start_s: float | None = None, stop_s: float | None = None
) -> None:
    """Measured and predicted Pfa over time, against the one that the scenario asks for."""
    source = source_of(log)
    span = drawn_span(source, start_s, stop_s)
    steps, wanted = over_time(source, span, None), source.header.scenario["radar"]["pfa"]
    unit_s = time_axis(axes, span)
    _draw_share(axes, steps, "pfa", unit_s)
    axes.axhline(wanted, color=COLOURS[1], linestyle=":", label=f"asked for: {wanted:g}")
    shown = np.append(steps[["pfa", "pfa_predicted"]].to_numpy(), wanted)
    shown = shown[shown > 0]
    floor = min(max(shown.min(), wanted / 1e3) / 2, wanted / 12)
    axes.set(ylim=(floor, min(max(shown.max() * 2, wanted * 12), 1.5)), ylabel="Pfa")
    axes.set_yscale("log", nonpositive="clip")
    axes.yaxis.set_minor_formatter(NullFormatter())
    # A logarithmic axis would drop the zeros, and the rest would look too high.
    none = (steps["start_s"] + steps["stop_s"])[steps["pfa"] == 0] / 2 / unit_s
    if len(none):
        look = {"color": COLOURS[0], "markersize": 3, "clip_on": False, "label": "none counted"}
        axes.plot(none, np.full(len(none), floor), "v", **look)
    tidy(axes)
    legend_above(axes, 5)


def _edges(steps: pd.DataFrame) -> np.ndarray:
    return np.append(steps["start_s"], steps["stop_s"].iloc[-1])


def _draw_share(axes: Axes, steps: pd.DataFrame, name: str, unit_s: float) -> None:
    edges = _edges(steps) / unit_s
    middles = (edges[:-1] + edges[1:]) / 2
    axes.plot(middles, steps[name], ".", color=COLOURS[0], markersize=5, label="measured", zorder=3)
    low, high = (np.repeat(steps[f"{name}_{end}"], 2) for end in ("low", "high"))
    band = {"color": COLOURS[0], "alpha": 0.2, "linewidth": 0, "label": "95% interval"}
    axes.fill_between(np.repeat(edges, 2)[1:-1], low, high, **band)
    if (exact := steps[f"{name}_predicted"]).notna().to_numpy().any():
        axes.stairs(exact, edges, baseline=None, color="black", label="predicted")


def _draw_floods(axes: Axes, steps: pd.DataFrame, wanted: float, unit_s: float) -> None:
    edges = _edges(steps) / unit_s
    runs = runs_of(steps["pfa_predicted"].to_numpy() > _FLOOD * wanted)
    if bars := [(edges[first], edges[first + count] - edges[first]) for first, count in runs]:
        look = {"facecolor": "none", "edgecolor": COLOURS[1], "hatch": "///", "linewidth": 0}
        axes.broken_barh(bars, (0, 1), alpha=0.45, label=f"Pfa over {_FLOOD * wanted:g}", **look)


def _draw_lanes(axes: Axes, log: LogSource, span: Span, unit_s: float) -> float:
    """Gives the top of the last lane."""
    spells = {label: is_on for label, is_on in _spells(log, span).items() if is_on.any()}
    instants = _instants(log, span)
    if _TARGET not in spells or spells[_TARGET].all():
        spells.pop(_TARGET, None)
        instants.pop("first detection", None)
    labels = [*spells, *instants]
    width = _LANE * _FIRST_LANE / (1 - _LANE * len(labels))
    start, length = (ns / 1e9 / unit_s for ns in (span.start_ns, span.stop_ns - span.start_ns))
    for number, label in enumerate(labels):
        height = _FIRST_LANE + (number + 0.5) * width
        place: dict[str, Any] = {"xycoords": ("axes fraction", "data"), "ha": "right"}
        axes.annotate(label, (0, height), (-6, 0), textcoords="offset points", va="center", **place)
        if label in spells:
            cells = np.array(runs_of(spells[label])) * length / _CELLS
            bars = [(start + first, size) for first, size in cells.tolist()]
            colour = COLOURS[2] if label == _TARGET else COLOURS[4]
            axes.broken_barh(bars, (height - 0.3 * width, 0.6 * width), color=colour)
        else:
            times = instants[label] / 1e9 / unit_s
            axes.plot(times, np.full(len(times), height), "v", color=GREY, markersize=5)
    return _FIRST_LANE + len(labels) * width


def _instants(log: LogSource, span: Span) -> dict[str, Integers]:
    """The times of each kind of instant event, for the kinds that are few enough to tell apart."""
    found = {kind: np.zeros(0, np.int64) for kind in _MOST_MARKS}

    def add(kind: str, times: Integers) -> None:
        found[kind] = np.union1d(found[kind], times[span.holds(times)])[: _MOST_MARKS[kind] + 1]

    for rows in log.chunks("events", ["time_ns", "kind"]):
        for kind in _MARKED_EVENTS:
            add(kind, rows["time_ns"][rows["kind"] == kind])
    for rows in log.chunks("intervals", ["arrival_ns"]):
        add("new_design", rows["arrival_ns"][rows["arrival_ns"] > 0])
    return {
        kind.replace("_", " "): times
        for kind, times in found.items()
        if 0 < len(times) <= _MOST_MARKS[kind]
    }


def _spells(log: LogSource, span: Span) -> dict[str, Flags]:
    """For each kind, the cells of time (_CELLS,) in which at least one spell lasts."""
    changes = {label: np.zeros(_CELLS + 1) for label in _SPELLS}
    for rows in log.chunks("events", ["time_ns", "kind"]):
        place = (rows["time_ns"] - span.start_ns) / (span.stop_ns - span.start_ns) * _CELLS
        for label, kinds in _SPELLS.items():
            for kind, rounded, sign in zip(kinds, (np.floor, np.ceil), (1, -1), strict=True):
                cells = rounded(place[rows["kind"] == kind].clip(0, _CELLS)).astype(int)
                changes[label] += sign * np.bincount(cells, minlength=_CELLS + 1)
    return {label: np.cumsum(steps)[:-1] > 0 for label, steps in changes.items()}
