"""Speeds up a cued map: solves at a few places, and reuses their designs at the rest.

Each place's Pd is predicted before it is solved, which measures the error of that reuse.
"""

from itertools import chain, zip_longest

import numpy as np

from ....model.arrays import Floats
from .contour import Contour, PdAt, enclosing_box, trace
from .pd_on_channel import CuedOnChannel
from .pd_on_links import CuedOnLinks
from .pd_surface import NEGLIGIBLE_ERROR
from .target_plane import Box, TargetPlane

_ROUNDS = (4, 12)
"""In each round: the places on each of two contours, and as many again at random."""
_CHECKS = 18
_SMALL_ERROR = 1e-3
_ROUGH = 2.0


def solve_at_samples(
    plane: TargetPlane, surface: CuedOnChannel | CuedOnLinks, pd_at: PdAt, goal: float
) -> float:
    """Give `surface` designs to reuse. Returns the largest error of Pd at the last few places."""
    nodes_m, scatter = plane.nodes_m[:, :2], np.random.default_rng(0)
    surface.solve_at(plane.target_var(nodes_m).max(axis=0))
    if isinstance(surface, CuedOnLinks) and not surface.reuses_designs:
        return 0.0
    errors: list[float] = []
    edges: list[Contour] = []
    for turn, count in enumerate(_ROUNDS):
        # A worse design shows most where Pd is about half of the goal.
        # On links a point is slow, and the first design's contours are near enough.
        if not edges or isinstance(surface, CuedOnChannel):
            edges = [
                trace(plane, pd_at, level, enclosing_box(plane, surface, level), _ROUGH)
                for level in (goal, (goal + surface.pfa) / 2)
            ]
        low, high = Box.around(np.vstack([nodes_m, edges[1].points_m]), 0).corners
        kinds: list[Floats] = [edge.spread(count * (turn + 1))[-count:] for edge in edges]
        kinds = [*map(scatter.permutation, kinds), scatter.uniform(low, high, (count, 2))]
        for place in chain.from_iterable(zip_longest(*kinds)):
            if place is not None:
                errors.append(surface.solve_at(*(each[0] for each in plane.echoes(place[None]))))
            if len(errors) >= _CHECKS and max(errors[-_CHECKS:]) < _SMALL_ERROR:
                return max(errors[-_CHECKS:])
        if max(errors) < NEGLIGIBLE_ERROR:
            break
    return max(errors[-_CHECKS:])
