"""What happened when, in lanes above a plot of Pd."""

from collections.abc import Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from ...model.arrays import Flags, Floats, Integers
from ...sim.log.source import LogSource
from ..reading.spans import Span
from ..reading.stretches import FLIGHT, START, stretches
from .canvas import Series, font_size, notes, size_pt, type_size
from .style import COLOURS, FONT_PT, GREY, HEIGHT_IN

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
_MOST_MARKS = _MARKED_EVENTS | {"change_noticed": 80, "new_design": 80}
_FIRST_LANE = 1.05
_LANE_EMS = 2.0
"""A lane's height, in units of the type size: a line of text over a thin bar."""
_LEAST_PT = 6.5
_MOST_SHARE = 0.6
"""Of the axes' height, for all the lanes."""


@dataclass(frozen=True, eq=False)
class Lane:
    kind: str
    times: Floats
    """In the axis's unit: (n,) instants, or (n, 2) starts and lengths of spells."""
    series: Series

    @property
    def colour(self) -> ColorType:
        usual = COLOURS[2] if self.kind == _TARGET else COLOURS[4]
        return self.series.or_alone(GREY if self.times.ndim == 1 else usual)

    def repeats(self, other: "Lane") -> bool:
        return self.kind == other.kind and np.array_equal(self.times, other.times)


def events_of(log: LogSource, span: Span) -> dict[str, Floats]:
    """By kind, the times that a `Lane` takes, in seconds."""
    spells = {kind: is_on for kind, is_on in _spells(log, span).items() if is_on.any()}
    instants = _instants(log, span)
    if _TARGET not in spells or spells[_TARGET].all():
        spells.pop(_TARGET, None)
        instants.pop("first detection", None)
    start, length = (ns / 1e9 for ns in (span.start_ns, span.stop_ns - span.start_ns))
    times = {
        kind: np.array(runs_of(is_on)) * length / _CELLS + [start, 0]
        for kind, is_on in spells.items()
    }
    return times | {kind: each / 1e9 for kind, each in instants.items()}


def runs_of(flags: Any) -> list[tuple[int, int]]:
    """The first index and the length of each run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return [(first, end - first) for first, end in edges.tolist()]


def height_with(events: Sized) -> float:
    """Of a figure with a lane for each of these, in inches."""
    return HEIGHT_IN + len(events) * _LANE_EMS * FONT_PT / 72


def draw_lanes(axes: Axes, new: list[Lane]) -> float:
    """Draw the new lanes with those of earlier runs, a shared lane once. Gives their top's y."""
    for artist in notes(axes).get("lane artists", ()):
        artist.remove()
    lanes = notes(axes)["lanes"] = [*notes(axes).get("lanes", ()), *new]
    shown = [lane for n, lane in enumerate(lanes) if not any(map(lane.repeats, lanes[:n]))]
    height_pt = size_pt(axes)[1]
    share = min(_LANE_EMS * font_size(axes) / height_pt, _MOST_SHARE / max(len(shown), 1))
    height = share * _FIRST_LANE / (1 - share * len(shown))
    # In low axes the lanes are squeezed, and their type and marks with them.
    shrink = max(share * height_pt / (_LANE_EMS * font_size(axes)), _LEAST_PT / font_size(axes))
    artists = notes(axes)["lane artists"] = []
    for number, lane in enumerate(shown):
        is_shared = sum(map(lane.repeats, lanes)) > 1
        with type_size(min(shrink, 1) * font_size(axes)):
            artists += _draw_lane(axes, lane, is_shared, _FIRST_LANE + number * height, height)
    return _FIRST_LANE + len(shown) * height


def _draw_lane(axes: Axes, lane: Lane, is_shared: bool, base: float, height: float) -> list[Artist]:
    colour, middle = GREY if is_shared else lane.colour, base + 0.2 * height
    if lane.times.ndim == 1:
        (marks,) = axes.plot(lane.times, np.full(len(lane.times), middle), "v", color=colour)
    else:
        bars = [(start, length) for start, length in lane.times.tolist()]
        marks = axes.broken_barh(
            bars, (middle - 0.11 * height, 0.22 * height), color=colour, lw=0.3
        )
    # Over the first mark, and on the side that has room.
    (left, right), first = axes.get_xlim(), float(lane.times.flat[0])
    is_late = first > left + 0.6 * (right - left)
    end = first if lane.times.ndim == 1 else float(lane.times[0].sum())
    place: dict[str, Any] = {"ha": "right" if is_late else "left", "va": "bottom"}
    x = end if is_late else max(first, left + 0.01 * (right - left))
    name = lane.kind if is_shared else lane.series.name(lane.kind)
    text = axes.text(x, base + 0.35 * height, name, fontsize="small", in_layout=False, **place)
    return [marks, text]


def _instants(log: LogSource, span: Span) -> dict[str, Integers]:
    """The times of each kind of instant event, for the kinds that are few enough to tell apart."""
    found = {kind: np.zeros(0, np.int64) for kind in _MOST_MARKS}

    def add(kind: str, times: Integers) -> None:
        both = np.sort(np.append(found[kind], times[span.holds(times)]))  # `unique` is far slower
        found[kind] = both[np.diff(both, prepend=-1) > 0][: _MOST_MARKS[kind] + 1]

    for rows in log.chunks("events", ["time_ns", "kind"]):
        for kind in _MARKED_EVENTS:
            add(kind, rows["time_ns"][rows["kind"] == kind])
    notices = (each.noticed_ns for each in stretches(log) if each.cause not in (START, *FLIGHT))
    add("change_noticed", np.fromiter(notices, np.int64))
    for rows in log.chunks("intervals", ["arrival_ns"]):
        add("new_design", rows["arrival_ns"][rows["arrival_ns"] > 0])
        if len(found["new_design"]) > _MOST_MARKS["new_design"]:
            break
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
