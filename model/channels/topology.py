"""The graph of orthogonal links, and the routes through it."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Flags, Floats
from ..memo import Memo

FUSION_NODE = "fusion"
Routes = tuple[tuple[int, ...], ...]
"""For each sensor the links to the fusion center, in order; empty if it has no route."""


def sensor_node(sensor: int) -> str:
    return f"s{sensor + 1}"


@dataclass(frozen=True)
class LinkSpec:
    ends: tuple[str, str]
    capacity: float
    """Nats a pulse at the start, shared by both directions."""
    delay_ns: int
    queue_bursts: int
    loss: float

    @property
    def name(self) -> str:
        return "–".join(self.ends)

    def patience_ns(self, burst_ns: float) -> int:
        """The longest that a packet may spend here before its delay, with room for rounding."""
        return math.ceil((1 + self.queue_bursts) * burst_ns) + 2


class Topology:
    """Sensors, relays and the fusion center as a networkx graph."""

    def __init__(self, links: list[LinkSpec], count: int) -> None:
        import networkx as nx  # a tenth of the start-up, and a shared channel has no graph

        self.links = links
        self.sensors = [sensor_node(sensor) for sensor in range(count)]
        self.is_star = all(FUSION_NODE in link.ends for link in links)
        """Whether no packet ever crosses more than one link."""
        self.graph = nx.Graph()
        self.graph.add_nodes_from([FUSION_NODE, *self.sensors])
        self.graph.add_edges_from((*link.ends, {"link": index}) for index, link in enumerate(links))
        self._routes: Memo[Routes] = Memo(64)

    def links_at(self, sensor: int) -> list[int]:
        return [link for _, _, link in self.graph.edges(self.sensors[sensor], data="link")]

    def routes(self, link_up: Flags, capacity: Floats) -> Routes:
        """The fewest hops over links that are up, then the least delay.

        A link without capacity is taken only where there is no other way.
        """
        idle = capacity == 0
        return self._routes.get((link_up.tobytes(), idle.tobytes()), self._find, link_up, idle)

    def _find(self, link_up: Flags, idle: Flags) -> Routes:
        import networkx as nx

        hop = sum(link.delay_ns for link in self.links) + 1

        def cost(_: str, __: str, edge: dict[str, int]) -> int | None:
            link = edge["link"]
            if not link_up[link]:
                return None
            return hop * (len(self.links) + 1 if idle[link] else 1) + self.links[link].delay_ns

        paths = nx.single_source_dijkstra_path(self.graph, FUSION_NODE, weight=cost)
        return tuple(
            tuple(self.graph.edges[pair]["link"] for pair in pairwise(path[::-1]))
            for path in (paths.get(sensor, []) for sensor in self.sensors)
        )

    def crossings(self, routes: Routes) -> Floats:
        """Ones where a sensor's route crosses a link, (E, N)."""
        crossed = np.zeros((len(self.links), len(routes)))
        for sensor, route in enumerate(routes):
            crossed[list(route), sensor] = 1
        return crossed
