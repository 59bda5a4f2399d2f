"""The network's map: where the nodes stand, or else how they are linked."""

from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.typing import ColorType

from ...model.arrays import Array
from ...sim.log.source import LogSource
from ..log import LogLike, source_of
from ..metrics.usage import link_use
from ..reading.spans import Span, counted_span, span_of
from .canvas import Series, drawing_on, tidy
from .legends import legend_above
from .point_names import name_point
from .style import COLOURS, GREY, literal
from .time_axis import time_unit

_FUSION = "fusion"
_MOST_LABELS = 32
_MOST_FOR_SPRINGS = 150
_MARKS = {
    "sensor": ("o", COLOURS[0]),
    "relay": ("D", COLOURS[2]),
    "fusion center": ("s", COLOURS[1]),
    "transmitter": ("^", "black"),
}


def plot_map(
    log: LogLike,
    axes: Axes | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
    start_s: float | None = None,
    stop_s: float | None = None,
) -> Axes:
    """A geometry from above, with the target's path; or else the graph, with each link's load.

    `color` is the sensors'. The range of time is that of the path, or of the links' load.
    """
    source = source_of(log)
    with drawing_on(ax, axes) as axes:
        series = Series.next_on(axes, label, color)
        if source.header.scenario["geometry"]:
            _draw_ground(axes, source.header.scenario, series, span_of(start_s, stop_s))
        else:
            _draw_graph(axes, source, series, counted_span(source, start_s, stop_s))
        axes.margins(0.1, 0.15)
        axes.set_aspect("equal", adjustable="datalim")
        legend_above(axes)
    return axes


def _draw_nodes(axes: Axes, role: str, places: dict[str, Any], series: Series) -> None:
    if not places:
        return
    points, (marker, colour) = np.array([place[:2] for place in places.values()]), _MARKS[role]
    look: dict[str, Any] = {"color": colour, "label": role, "marker": marker, "zorder": 3}
    if role == "sensor":
        look |= {"color": series.colour, "label": series.name(role)}
    # The transmitter and the fusion center may share a site.
    look["zorder"] += role == "transmitter"
    size = {"fusion center": 45, "transmitter": 20}.get(role, 25)
    is_crowd = len(places) > _MOST_LABELS
    axes.scatter(points[:, 0], points[:, 1], 6 if is_crowd else size, **look)
    if role in ("sensor", "relay") and not is_crowd:
        for name, point in zip(places, points.tolist(), strict=True):
            name_point(axes, literal(name), point)


def _draw_ground(axes: Axes, scenario: dict[str, Any], series: Series, span: Span) -> None:
    geometry, target = scenario["geometry"], scenario["target"]
    sensors = {f"s{n}": at for n, at in enumerate(geometry["sensors_m"], 1)}
    _draw_nodes(axes, "sensor", sensors, series)
    for role, at in (("transmitter", "transmitter_m"), ("fusion center", "fusion_m")):
        _draw_nodes(axes, role, {"": geometry[at]} if geometry[at] else {}, series)
    look: dict[str, Any] = {"color": series.or_alone(COLOURS[3]), "label": series.name("target")}
    for each in scenario.get("targets") or [target] * bool(target["waypoints"]):
        _draw_path(axes, np.array([point[:3] for point in each["waypoints"]]), span, look)
        look["label"] = None
    if target["position_m"]:
        axes.plot(*target["position_m"][:2], "*", markersize=9, **look)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    tidy(axes)


def _draw_path(axes: Axes, waypoints: Array, span: Span, look: dict[str, Any]) -> None:
    """`waypoints` is (n, 3): time, x and y."""
    times, first, last = waypoints[:, 0], span.start_ns / 1e9, span.stop_ns / 1e9
    if first > times[-1] or last < times[0]:
        return
    kept = np.unique(times.clip(first, last))
    path = np.column_stack([np.interp(kept, times, each) for each in waypoints[:, 1:].T])
    axes.plot(*path.T, "--", **look)
    unit = time_unit(Span(0, round(kept[-1] * 1e9)))
    for place in np.unique(np.linspace(0, len(path) - 1, 5).astype(int)).tolist():
        axes.plot(*path[place], ".", color=look["color"])
        name_point(
            axes, f"{kept[place] / unit.size:.4g} {unit.name}", path[place], GREY, is_optional=True
        )


def _draw_graph(axes: Axes, log: LogSource, series: Series, span: Span) -> None:
    scenario = log.header.scenario
    sensors = [f"s{n}" for n in range(1, scenario["sensors"]["count"] + 1)]
    links = scenario["backhaul"].get("links") or log.header.given["backhaul"].get("links")
    pairs = [tuple(link["between"]) for link in links or ()] or [(s, _FUSION) for s in sensors]
    graph = nx.Graph()
    graph.add_nodes_from([_FUSION, *sensors])
    graph.add_edges_from(pairs)
    places = _layout(graph)
    segments = np.array([[places[one], places[other]] for one, other in pairs])
    look: dict[str, Any] = {"linewidths": 1, "linestyles": ":", "label": "shared radio channel"}
    if "links" in log.rows:
        busy = np.nan_to_num(link_use(log, span)["busy_share"].to_numpy())
        few = len(pairs) <= _MOST_LABELS
        label = "link, with its time busy" if few else "link"
        look = {"linewidths": (0.6 + 3 * busy) * (1 if few else 0.15), "label": label}
        box = {"facecolor": "white", "linewidth": 0, "pad": 1}
        for (x, y), share in zip(segments.mean(axis=1), busy, strict=True) if few else ():
            axes.text(x, y, f"{share:.0%}", ha="center", va="center", size="small", bbox=box)
            axes.plot(x, y, linestyle="None")  # the nodes' names keep clear of it
    _draw_nodes(axes, "sensor", {name: places[name] for name in sensors}, series)
    relays = {name: at for name, at in places.items() if name not in {_FUSION, *sensors}}
    _draw_nodes(axes, "relay", relays, series)
    _draw_nodes(axes, "fusion center", {"": places[_FUSION]}, series)
    axes.add_collection(LineCollection(list(segments), colors="0.6", **look))
    axes.set_axis_off()


def _layout(graph: nx.Graph) -> dict[str, Array]:
    """Rings by hops from the fusion center. A small graph that is no star then relaxes."""
    hops = nx.single_source_shortest_path_length(graph, _FUSION)
    outermost = max(hops.values()) + 1
    rings = [[n for n in graph if hops.get(n, outermost) == ring] for ring in range(outermost + 1)]
    places: Any = nx.shell_layout(graph, [ring for ring in rings if ring])
    if outermost <= 2 or len(graph) > _MOST_FOR_SPRINGS:
        return places
    apart = dict(nx.all_pairs_shortest_path_length(graph))
    distances = {one: {other: apart[one].get(other, outermost) for other in graph} for one in graph}
    relaxed: Any = nx.kamada_kawai_layout(graph, distances, places)
    points = np.array(list(relaxed.values()))
    widest_first = np.linalg.svd(points, full_matrices=False)[2]
    return dict(zip(relaxed, points @ widest_first.T, strict=True))
