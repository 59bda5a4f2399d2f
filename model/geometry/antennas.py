"""Directional antennas, from a horizontal and a vertical cut."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats

PATTERN_COLUMNS = ("angle_deg", "gain_dbi", "vertical_loss_db")
"""The gain clockwise from the boresight, and the loss at that angle below the horizontal."""


@dataclass(frozen=True, eq=False)
class Antenna:
    pattern: Floats
    """(A, 3), as `PATTERN_COLUMNS`. The angles rise, within 0 to 360."""
    heading_deg: Floats
    """Of the boresight, clockwise from true north: one, or one for each sensor (N,)."""

    def gain(self, toward_m: Floats, north_deg: Floats) -> Floats:
        """The power ratio (…) in the directions (…, 3). North is clockwise from y."""
        east, north, up = np.moveaxis(toward_m, -1, 0)
        azimuth = np.degrees(np.arctan2(east, north)) - north_deg - self.heading_deg
        # Behind the antenna too this is the cut's front half, or its back would count twice.
        depression = np.degrees(np.arctan2(-up, np.hypot(east, north)))
        return 10 ** ((self._cut(1, azimuth) - self._cut(2, depression)) / 10)

    @property
    def peak_gain(self) -> float:
        return 10 ** ((self.pattern[:, 1].max() - self.pattern[:, 2].min()) / 10)

    def swings_db(self, column: int, seen_deg: Floats, low_deg: Floats, high_deg: Floats) -> Floats:
        """How far a column passes its values at `seen_deg` (P, S) between two angles (P,).

        It is (2, P): upwards, and then downwards.
        """
        angles = np.append(self.pattern[:, 0], self.pattern[:, 0] + 360)
        values = np.append(np.tile(self.pattern[:, column], 2), 0.0)
        start = low_deg % 360
        spans = angles.searchsorted(np.column_stack([start, start + high_deg - low_deg]))
        seen, swings = self._cut(column, seen_deg), []
        for sign in (1, -1):
            between = np.maximum.reduceat(sign * values, spans.ravel())[::2]
            swings.append(between - (sign * seen).max(axis=1))
        return np.maximum(swings, 0) * (spans[:, 1] > spans[:, 0])

    def _cut(self, column: int, angle_deg: Floats) -> Floats:
        return np.interp(angle_deg % 360, *self._closed[[0, column]])

    @cached_property
    def _closed(self) -> Floats:
        """The columns (3, A + 2), with one more row beyond each end of the circle."""
        turn = np.array([360, 0, 0])
        return np.vstack([self.pattern[-1] - turn, self.pattern, self.pattern[0] + turn]).T
