"""Areas on the ground, in metres: means over one, and the share of one that another covers."""

import numpy as np
import shapely

from ...model.arrays import Floats

_LEAST_CELLS = 1500
_QUARTERS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])


def polygons_of(shape: shapely.Geometry) -> shapely.MultiPolygon:
    """`shape` made valid, without any part that has no area."""
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shape)))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


def even_points(area: shapely.Geometry) -> tuple[Floats, Floats]:
    """Places (P, 2) that stand for the whole area, and the share (P,) that each stands for.

    Squares are quartered until enough of them meet the area, however thin or scattered it is.
    """
    shapely.prepare(area)
    bounds = np.reshape(shapely.bounds(area), (2, 2))
    lows, side = bounds[:1], float(np.ptp(bounds, axis=0).max())
    while True:
        side /= 2
        lows = (lows[:, None] + side * _QUARTERS).reshape(-1, 2)
        west, south = lows.T
        cells = np.asarray(shapely.box(west, south, west + side, south + side))
        meets = shapely.intersects(area, cells)
        lows, cells = lows[meets], cells[meets]
        if len(cells) >= _LEAST_CELLS:
            break
    is_cut = ~shapely.covers(area, cells)
    cells[is_cut] = shapely.intersection(cells[is_cut], area)
    sizes = shapely.area(cells)
    places = shapely.get_coordinates(shapely.centroid(cells[sizes > 0]))
    return places, sizes[sizes > 0] / sizes.sum()


def covered_share(
    area: shapely.Geometry, covered: shapely.MultiPolygon, error_m2: float
) -> tuple[float, float]:
    """The share of `area` inside `covered`, and its error.

    `error_m2` is that of all that is covered, and is taken to lie evenly along its edge.
    """

    def share(region: shapely.Geometry) -> float:
        if shapely.covers(region, area):
            return 1.0
        return float(shapely.area(shapely.intersection(area, region)) / shapely.area(area))

    if covered.is_empty:
        return 0.0, 0.0
    found, shift_m = share(covered), error_m2 / covered.length
    moved = (share(covered.buffer(side * shift_m, quad_segs=2)) for side in (-1, 1))
    return found, max(abs(each - found) for each in moved)
