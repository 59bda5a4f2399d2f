"""The map of a search: its sensors, true paths and tracks, over the accuracy bound."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from ...model.arrays import Floats
from ..log import LogLike, source_of
from ..reading.spans import span_of
from ..tracking.logged_search import LoggedSearch
from ..tracking.result import Tracks, tracks_of
from ..tracking.tracker import Tuning
from .accuracy_bound import shade_bound
from .canvas import Series, column_figure, drawing_on
from .legends import legend_above
from .point_names import name_point
from .style import colour

MAP_IN = 3.45
_POINTS = 151
_MOST_NAMES = 12
_MOST_ARROWS = 40
_DART = np.array([0.2, -1 + 0.4j, -0.7, -1 - 0.4j, 0.2])
"""An arrow's head that points east."""
_FALSE = "#8E1B9B"


def plot_tracks(
    log: Tracks | LogLike,
    axes: Axes | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
    start_s: float | None = None,
    stop_s: float | None = None,
) -> Axes:
    """The result of `track`, or a log's tracks by default, from above. A later call adds only
    its tracks."""
    tracks = log if isinstance(log, Tracks) else tracks_of(LoggedSearch(source_of(log)), Tuning())
    search, span = tracks._search, span_of(start_s, stop_s)
    rows = tracks._kept.loc[span.holds(np.rint(tracks._kept["time_s"].to_numpy() * 1e9))]
    paths = _flown(search, span.start_ns / 1e9, min(span.stop_ns / 1e9, search.covered_s))
    with drawing_on(ax, axes, MAP_IN) as axes:
        series = Series.next_on(axes, label, color)
        if not series.place:
            _draw_stations(axes, search)
            _draw_paths(axes, paths)
        own = colour(series.place + 1) if color is None else color
        _draw_tracks(axes, rows, tracks._false, series, own)
        if not series.place:
            stations = [search.stations.sensors_m[:, :2], search.stations.transmitter_m[:2]]
            x_m, y_m = _grid(np.vstack([*stations, *paths.values(), rows[["x_m", "y_m"]]]))
            shade_bound(axes, x_m, y_m, search.bound_m(x_m, y_m, tracks.height_m), tracks.height_m)
        legend_above(axes)
    return axes


def tracks_figure(tracks: Tracks) -> Figure:
    with column_figure(MAP_IN) as figure:
        plot_tracks(tracks, figure.subplots())
    return figure


def _flown(search: LoggedSearch, start_s: float, stop_s: float) -> dict[int, Floats]:
    """By target, the corners (W, 2) of its path within this time."""
    paths = {}
    for number, waypoints in enumerate(search.paths, 1):
        times = waypoints[:, 0]
        if max(start_s, times[0]) < min(stop_s, times[-1]):
            kept = np.unique(times.clip(start_s, stop_s))
            paths[number] = np.column_stack([np.interp(kept, times, x) for x in waypoints.T[1:3]])
    return paths


def _grid(points_m: Floats) -> tuple[Floats, Floats]:
    """A square round these points (P, 2)."""
    low, high = points_m.min(axis=0), points_m.max(axis=0)
    across = 0.6 * (high - low).max() * np.linspace(-1, 1, _POINTS)
    x_m, y_m = (low + high)[:, None] / 2 + across
    return x_m, y_m


def _draw_stations(axes: Axes, search: LoggedSearch) -> None:
    sensors, transmitter = search.stations.sensors_m[:, :2], search.stations.transmitter_m[:2]
    look: dict[str, Any] = {"ls": "", "mec": "black", "mew": 0.6, "zorder": 4}
    axes.plot(*sensors.T, "o", ms=4, mfc="white", label="sensor", **look)
    axes.plot(*transmitter, "^", ms=4.5, mfc="black", label="transmitter", **look)
    for number, place in enumerate(sensors if len(sensors) <= _MOST_NAMES else [], 1):
        name_point(axes, f"s{number}", place)


def _draw_paths(axes: Axes, paths: dict[int, Floats]) -> None:
    """Thin and on top, so that a path shows both on its track and where it has none."""
    if paths:
        look: dict[str, Any] = {"colors": "black", "linewidths": 0.6, "zorder": 3}
        axes.add_collection(LineCollection(list(paths.values()), label="true path", **look))
    for number, path in paths.items() if len(paths) <= _MOST_ARROWS else ():
        if len(elsewhere := path[(path != path[-1]).any(axis=1)]):
            east, north = path[-1] - elsewhere[-1]
            dart = _DART * np.exp(1j * np.arctan2(north, east))
            head = np.column_stack([dart.real, dart.imag])
            axes.plot(*path[-1], ls="", marker=head, ms=11, mew=0, color="black", zorder=3)
        else:
            axes.plot(*path[-1], ".", ms=2, color="black", zorder=3)  # it hovers
        if len(paths) <= _MOST_NAMES:
            name_point(axes, f"target {number}", path[0])


def _draw_tracks(
    axes: Axes, rows: pd.DataFrame, false: list[int], series: Series, own: ColorType
) -> None:
    is_false = rows["track"].isin(false)
    # A false track may be short and lie at a station, whose mark would hide it.
    for name, chosen, tint, start, layer in (
        ("track, with its start", ~is_false, own, "o", 2),
        ("false track", is_false, own if series.place else _FALSE, "x", 5),
    ):
        lines = [each[["x_m", "y_m"]].to_numpy() for _, each in rows.loc[chosen].groupby("track")]
        if lines:
            width = 2.2 if not series.place else 1.1
            axes.add_collection(LineCollection(lines, colors=tint, linewidths=width, zorder=2))
            look: dict[str, Any] = {"color": tint, "marker": start, "ms": 4, "mew": 0.9}
            axes.plot(*np.array([line[0] for line in lines]).T, ls="", zorder=layer, **look)
            axes.plot([], [], lw=width, label=series.name(name), **look)
