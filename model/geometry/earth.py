"""Between WGS 84 degrees and the local plane, and how far a radio sees over a smooth earth.

x and y are the geodesic distance from the origin times the sine and the cosine of its bearing.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Floats

EFFECTIVE_RADIUS_M = 4 / 3 * 6_371_000
FARTHEST_M = 300_000.0
"""From the origin. That far out, the plane stretches a length by up to 0.04%."""
_CORRECTIONS = 3
_STEP_DEG = 1e-4


def horizon_m(height_m: Floats | float) -> Floats:
    """Two antennas see each other while they are no farther apart than their horizons' sum."""
    return np.sqrt(2 * EFFECTIVE_RADIUS_M * np.maximum(height_m, 0.0))


def to_degrees(origin_deg: Sequence[float], places_m: Floats) -> Floats:
    """Latitudes and longitudes (M, 2), from x and y (M, 2)."""
    from pymap3d.vincenty import vreckon

    x, y = np.transpose(places_m)
    north, east = (np.full(len(x), float(angle)) for angle in origin_deg)
    latitude, longitude = vreckon(north, east, np.hypot(x, y), np.degrees(np.arctan2(x, y)))
    return np.column_stack([latitude, (longitude + 180) % 360 - 180])


def to_local(origin_deg: Sequence[float], places_deg: Floats) -> Floats:
    """x and y (M, 2), from latitudes and longitudes (M, 2) within `FARTHEST_M`."""
    # pymap3d's own inverse fails on an array that holds the origin, so the direct one is inverted.
    # Each step leaves about a thousandth of the error.
    found = wanted = _tangent_m(origin_deg, places_deg)[:, :2]
    for _ in range(_CORRECTIONS):
        found = found + wanted - _tangent_m(origin_deg, to_degrees(origin_deg, found))[:, :2]
    return found


def chord_m(origin_deg: Sequence[float], places_deg: Floats) -> Floats:
    """The straight distance (M,) to places (M, 2) anywhere on earth."""
    return np.linalg.norm(_tangent_m(origin_deg, places_deg), axis=1)


def north_deg(origin_deg: Sequence[float], places_m: Floats) -> Floats:
    """Where true north lies at places (M, 2), clockwise from y: meridians converge."""
    south = to_local(origin_deg, to_degrees(origin_deg, places_m) - np.array([_STEP_DEG, 0]))
    return np.degrees(np.arctan2(*(places_m - south).T))


def _tangent_m(origin_deg: Sequence[float], places_deg: Floats) -> Floats:
    """East, north and up (M, 3), in the plane that touches the earth at the origin."""
    from pymap3d import geodetic2enu

    latitude, longitude = np.transpose(places_deg)
    found: Any = geodetic2enu(latitude, longitude, 0.0, origin_deg[0], origin_deg[1], 0.0)
    return np.column_stack(found)
