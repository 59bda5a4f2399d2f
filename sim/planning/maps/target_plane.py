"""The horizontal plane in which a target is mapped, and rectangles in it."""

from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats
from ....model.dwells.integration import Dwell
from ....model.geometry.bistatic import NEAREST_M
from ....world.timeline import Flight
from .hidden_echoes import hidden_swings

_NOTCH_SPREADS = 3


class Box(NamedTuple):
    """In metres."""

    x_min: float
    x_max: float
    y_min: float
    y_max: float

    @classmethod
    def around(cls, points_m: Floats, margin: float) -> "Box":
        """The box that holds the points (M, 2), with `margin` times its longer side around it."""
        low, high = points_m.min(axis=0), points_m.max(axis=0)
        pad = margin * max(float((high - low).max()), 10 * NEAREST_M)
        return cls(*np.column_stack([low - pad, high + pad]).ravel().tolist())

    @property
    def corners(self) -> Floats:
        """The lowest and the highest, (2, 2)."""
        return np.reshape(self, (2, 2)).T

    def overlap(self, other: "Box") -> "Box | None":
        lows, highs = np.stack([self.corners, other.corners], axis=1)
        low, high = lows.max(axis=0), highs.min(axis=0)
        return Box(*np.column_stack([low, high]).ravel().tolist()) if (low < high).all() else None


class TargetPlane:
    """The target's places at one height."""

    def __init__(self, flight: Flight, height_m: float, dwell: Dwell | None = None) -> None:
        """With a `dwell`, Pd depends on the Doppler shifts that the target has at each place."""
        self._dwell = dwell
        self._flight, self.height_m = flight, height_m
        self.nodes_m = np.vstack([flight.radar.transmitter_m, flight.radar.sensors_m])
        """The transmitter and then the sensors, (1 + N, 3)."""

    def target_var(self, places_m: Floats) -> Floats:
        """(P, N), for places (P, 2)."""
        return self._flight.radar.target_var(self._lifted(places_m), self._flight.rcs_m2)

    def most_target_var(self, places_m: Floats) -> Floats:
        """The same in the antennas' main beams, which no echo from farther away passes."""
        radar = self._flight.radar.with_peak_gains()
        return radar.target_var(self._lifted(places_m), self._flight.rcs_m2)

    @property
    def has_horizon(self) -> bool:
        return self._flight.radar.has_horizon

    @property
    def has_doppler(self) -> bool:
        return self._dwell is not None

    def echoes(self, places_m: Floats) -> tuple[Floats, ...]:
        """`target_var`, and then the Doppler shifts (P, N) if they count."""
        return (self.target_var(places_m), *[self._doppler_hz(places_m)] * self.has_doppler)

    def hidden_swings(self, centres_m: Floats, size_m: Floats) -> tuple[Floats, Floats]:
        """How far the level of Pd may rise and fall in each cell (P,), unseen from its corners."""
        rise, dip = hidden_swings(self._flight.radar, self.height_m, centres_m, size_m)
        return rise, dip + self._blind_dip(centres_m, size_m)

    def _blind_dip(self, centres_m: Floats, size_m: Floats) -> Floats:
        """Where sensors' blind speeds cross a cell: twice what they add to the summed echo."""
        dwell = self._dwell
        if not dwell or dwell.spread_hz is None:
            return np.zeros(len(centres_m))
        corners = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) * size_m / 2
        turns = np.array([self._doppler_hz(centres_m + each) for each in corners]) / dwell.prf_hz
        low, high = turns.min(axis=0), turns.max(axis=0)
        width = _NOTCH_SPREADS * dwell.spread_hz / dwell.prf_hz + 1 / dwell.pulses
        is_crossed, echoes = (
            (np.floor(high) > np.floor(low)) & (high - low > width),
            self.target_var(centres_m),
        )
        total = echoes.sum(axis=1)
        return -2 * np.log1p(-0.99 * (echoes * is_crossed).sum(axis=1) / np.where(total, total, 1))

    def _doppler_hz(self, places_m: Floats) -> Floats:
        flight = self._flight
        return flight.radar.doppler_hz(self._lifted(places_m), flight.velocity_at(0.0))

    def clearance_m(self, centres_m: Floats, size_m: Floats) -> Floats:
        """The least range from any node to each cell, (P,), for centres (P, 2) and sides (2,)."""
        least = np.full(len(centres_m), np.inf)
        for node_m in self.nodes_m:  # all at once would take gigabytes on a fine grid
            aside = np.maximum(abs(centres_m - node_m[:2]) - size_m / 2, 0)
            least = np.minimum(least, (aside**2).sum(axis=1) + (self.height_m - node_m[2]) ** 2)
        return np.maximum(np.sqrt(least), NEAREST_M)

    def _lifted(self, places_m: Floats) -> Floats:
        return np.column_stack([places_m, np.full(len(places_m), self.height_m)])[:, None]
