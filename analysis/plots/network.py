"""The network's map: where the nodes stand, or else how they are linked."""

from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ...model.arrays import Array
from ...sim.log.source import LogSource
from ..metrics.usage import link_use
from ..reading.log import LogLike, source_of
from .parts import legend_above, tidy
from .style import COLOURS, GREY, literal

_FUSION = "fusion"
_MOST_LABELS = 32
_MOST_FOR_SPRINGS = 150
_MARKS = {
    "sensor": ("o", COLOURS[0]),
    "relay": ("D", COLOURS[2]),
    "fusion center": ("s", COLOURS[1]),
    "transmitter": ("^", "black"),
}


def plot_map(log: LogLike, axes: Axes) -> None:
    """A geometry from above, with the target's path; or else the graph, with each link's load."""
    source = source_of(log)
    if source.header.scenario["geometry"]:
        _draw_ground(axes, source.header.scenario)
    else:
        _draw_graph(axes, source)
    axes.margins(0.1, 0.15)
    axes.set_aspect("equal", adjustable="datalim")
    legend_above(axes)


def _draw_nodes(axes: Axes, role: str, places: dict[str, Any]) -> None:
    if not places:
        return
    points, (marker, colour) = np.array([place[:2] for place in places.values()]), _MARKS[role]
    is_crowd = len(places) > _MOST_LABELS
    size = 10 if is_crowd else 60
    axes.scatter(points[:, 0], points[:, 1], size, colour, marker=marker, label=role, zorder=3)
    if role in ("sensor", "relay") and not is_crowd:
        for name, point in zip(places, points.tolist(), strict=True):
            _label(axes, literal(name), point, "black")


def _label(axes: Axes, text: str, point: list[float], colour: str, rise: int = 8) -> None:
    place: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "fontsize": "small"}
    box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}
    axes.annotate(text, (point[0], point[1]), (0, rise), color=colour, bbox=box, **place)


def _draw_ground(axes: Axes, scenario: dict[str, Any]) -> None:
    geometry, target = scenario["geometry"], scenario["target"]
    _draw_nodes(axes, "sensor", {f"s{n}": at for n, at in enumerate(geometry["sensors_m"], 1)})
    _draw_nodes(axes, "transmitter", {"": geometry["transmitter_m"]})
    _draw_nodes(axes, "fusion center", {"": geometry["fusion_m"]} if geometry["fusion_m"] else {})
    if waypoints := target["waypoints"]:
        path = np.array([point[1:3] for point in waypoints])
        axes.plot(*path.T, "--", color=COLOURS[3], label="target")
        for place in np.unique(np.linspace(0, len(path) - 1, 5).astype(int)).tolist():
            axes.plot(*path[place], ".", color=COLOURS[3])
            _label(axes, f"{waypoints[place][0]:g} s", path[place].tolist(), GREY, -14)
    else:
        axes.plot(*target["position_m"][:2], "*", color=COLOURS[3], markersize=12, label="target")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    tidy(axes)


def _draw_graph(axes: Axes, log: LogSource) -> None:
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
        busy = np.nan_to_num(link_use(log)["busy_share"].to_numpy())
        few = len(pairs) <= _MOST_LABELS
        label = "link, with its time busy" if few else "link"
        look = {"linewidths": (0.6 + 3 * busy) * (1 if few else 0.15), "label": label}
        box = {"facecolor": "white", "linewidth": 0, "pad": 1}
        for (x, y), share in zip(segments.mean(axis=1), busy, strict=True) if few else ():
            axes.text(x, y, f"{share:.0%}", ha="center", va="center", size="x-small", bbox=box)
    _draw_nodes(axes, "sensor", {name: places[name] for name in sensors})
    _draw_nodes(axes, "relay", {n: at for n, at in places.items() if n not in {_FUSION, *sensors}})
    _draw_nodes(axes, "fusion center", {"": places[_FUSION]})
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
