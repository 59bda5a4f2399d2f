"""What antenna patterns and the horizon can hide between the corners of a map's cells."""

import numpy as np

from ....model.arrays import Floats
from ....model.geometry.bistatic import BistaticRadar
from ....model.geometry.earth import horizon_m

_CORNERS = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 2
_CLIFF = 50.0
"""More than the level of Pd can rise or fall."""


def hidden_swings(
    radar: BistaticRadar, height_m: float, centres_m: Floats, size_m: Floats
) -> tuple[Floats, Floats]:
    """How far the log of an echo may rise above a cell's corners, and fall below them; each (P,).

    The cells lie at one height, with centres (P, 2) and sides (2,).
    """
    swings = np.zeros((2, 2, len(centres_m)))  # the transmitter's, and the most of any sensor
    if not (radar.has_horizon or radar.transmit_antenna or radar.receive_antenna):
        return swings[0, 0], swings[0, 1]
    peeks, is_held, lit = np.zeros((3, len(centres_m)), bool)
    corners_lit = np.zeros((len(centres_m), 4), bool)
    for node, node_m in enumerate(np.vstack([radar.transmitter_m, radar.sensors_m])):
        offsets_m = centres_m - node_m[:2]
        corners_m = offsets_m[:, None] + _CORNERS * size_m
        ranges_m = np.linalg.norm(corners_m, axis=2)
        nearest_m = np.linalg.norm(np.maximum(abs(offsets_m) - size_m / 2, 0), axis=1)
        if antenna := radar.receive_antenna if node else radar.transmit_antenna:
            heading = np.broadcast_to(antenna.heading_deg, len(radar.sensors_m))[node - 1]
            middle = np.degrees(np.arctan2(*offsets_m.T))[:, None]
            around = (np.degrees(np.arctan2(*corners_m.T)).T - middle + 180) % 360 - 180
            azimuths = middle + around - heading - radar.north_deg[node]
            low = azimuths.min(axis=1)
            high = np.where(nearest_m > 0, azimuths.max(axis=1), low + 360)
            found = antenna.swings_db(1, azimuths, low, high)
            spans_m = np.column_stack([ranges_m, nearest_m])
            downs = np.degrees(np.arctan2(node_m[2] - height_m, spans_m))
            found += antenna.swings_db(2, downs[:, :4], downs.min(axis=1), downs.max(axis=1))[::-1]
            np.maximum(swings[min(node, 1)], found * np.log(10) / 10, out=swings[min(node, 1)])
        if radar.has_horizon:
            reach_m = horizon_m(height_m) + horizon_m(node_m[2])
            touched, seen = nearest_m < reach_m, ranges_m <= reach_m
            if not node:
                lit, corners_lit = touched, seen
            else:
                both = seen & corners_lit
                peeks |= touched & lit & ~both.any(axis=1)
                is_held |= both.all(axis=1)
    rise, dip = swings.sum(axis=0)
    # What one sensor sees is convex, so a gap needs corners that different sensors see.
    return rise + _CLIFF * peeks, dip + _CLIFF * (lit & ~is_held)
