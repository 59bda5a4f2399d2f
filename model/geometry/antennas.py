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

    def _cut(self, column: int, angle_deg: Floats) -> Floats:
        return np.interp(angle_deg % 360, *self._closed[[0, column]])

    @cached_property
    def _closed(self) -> Floats:
        """The columns (3, A + 2), with one more row beyond each end of the circle."""
        turn = np.array([360, 0, 0])
        return np.vstack([self.pattern[-1] - turn, self.pattern, self.pattern[0] + turn]).T
