"""A cued map solves at a few places, and the others borrow what took the solver a search.

Each place is first predicted and then solved, so the error of borrowing is measured on the way.
"""

from itertools import chain, zip_longest

import numpy as np

from ....model.arrays import Floats
from .contour import Contour, PdAt, enclosing_box, trace
from .pd_on_channel import CuedOnChannel
from .pd_on_links import CuedOnLinks
from .target_plane import NEGLIGIBLE_ERROR, Box, Ground

_ROUNDS = (4, 12)
"""Places on each of two contours, and as many scattered."""
_CHECKS = 18
_SMALL_ERROR = 1e-3
_ROUGH = 2.0


def teach(ground: Ground, chances: CuedOnChannel | CuedOnLinks, pd_at: PdAt, goal: float) -> float:
    """Gives the largest error of Pd among the last places."""
    nodes_m, scatter = ground.nodes_m[:, :2], np.random.default_rng(0)
    chances.learn(ground.target_var(nodes_m).max(axis=0))
    if isinstance(chances, CuedOnLinks) and not chances.borrows:
        return 0.0
    errors: list[float] = []
    edges: list[Contour] = []
    for turn, count in enumerate(_ROUNDS):
        # Pd answers most to a worse design at about half of its height.
        # On links a point is slow, and the first design's contours are near enough.
        if not edges or isinstance(chances, CuedOnChannel):
            edges = [
                trace(ground, pd_at, level, enclosing_box(ground, chances, level), _ROUGH)
                for level in (goal, (goal + chances.pfa) / 2)
            ]
        low, high = Box.around(np.vstack([nodes_m, edges[1].points_m]), 0).corners
        kinds: list[Floats] = [edge.spread(count * (turn + 1))[-count:] for edge in edges]
        kinds = [*map(scatter.permutation, kinds), scatter.uniform(low, high, (count, 2))]
        for place in chain.from_iterable(zip_longest(*kinds)):
            if place is not None:
                errors.append(chances.learn(ground.target_var(place[None])[0]))
            if len(errors) >= _CHECKS and max(errors[-_CHECKS:]) < _SMALL_ERROR:
                return max(errors[-_CHECKS:])
        if max(errors) < NEGLIGIBLE_ERROR:
            break
    return max(errors[-_CHECKS:])
