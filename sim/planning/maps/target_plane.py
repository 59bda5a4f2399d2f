"""The plane in which a target is mapped, and what a map is made from."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ....model.arrays import Floats
from ....model.geometry.bistatic import NEAREST_M
from ....world.timeline import Flight

NEGLIGIBLE_ERROR = 1e-5
"""Of Pd. A design that does no better than one at hand is not worth keeping."""


class Box(NamedTuple):
    """In metres."""

    x_min: float
    x_max: float
    y_min: float
    y_max: float

    @classmethod
    def around(cls, points_m: Floats, margin: float) -> "Box":
        """Round points (M, 2), with this share of its longer side added on every side."""
        low, high = points_m.min(axis=0), points_m.max(axis=0)
        pad = margin * max(float((high - low).max()), 10 * NEAREST_M)
        return cls(*np.column_stack([low - pad, high + pad]).ravel().tolist())

    @property
    def corners(self) -> Floats:
        """The lowest and the highest, (2, 2)."""
        return np.reshape(self, (2, 2)).T


class Ground:
    """The target's places at one height."""

    def __init__(self, flight: Flight, height_m: float) -> None:
        self._flight, self.height_m = flight, height_m
        self.nodes_m = np.vstack([flight.radar.transmitter_m, flight.radar.sensors_m])
        """The transmitter and then the sensors, (1 + N, 3)."""

    def target_var(self, places_m: Floats) -> Floats:
        """(P, N), for places (P, 2)."""
        return self._flight.radar.target_var(self._lifted(places_m), self._flight.rcs_m2)

    def clearance_m(self, centres_m: Floats, size_m: Floats) -> Floats:
        """The least range from any node to each cell, (P,), for centres (P, 2) and sides (2,)."""
        aside = np.maximum(abs(centres_m[:, None] - self.nodes_m[:, :2]) - size_m / 2, 0)
        squares = (aside**2).sum(axis=2) + (self.height_m - self.nodes_m[:, 2]) ** 2
        return np.maximum(np.sqrt(squares.min(axis=1)), NEAREST_M)

    def _lifted(self, places_m: Floats) -> Floats:
        return np.column_stack([places_m, np.full(len(places_m), self.height_m)])[:, None]


class Detectability(ABC):
    """Pd as a function of the target's variance at each sensor."""

    is_quick = False
    """Whether tens of thousands of points take only seconds."""

    @abstractmethod
    def pd(self, target_var: Floats) -> Floats:
        """(P,), from (P, N)."""

    def sampling_error(self, target_var: Floats) -> float:
        """About the most by which the mean over the fading is off at these points (P, N)."""
        return 0.0

    def shortcut_error(self, target_var: Floats) -> float:
        """The most by which `pd` is off the detector's own law at these points (P, N)."""
        return 0.0


def level_of(pd: Any) -> Any:
    """−ln(−ln Pd). For one branch it is ln(1 + λ) and a constant, and so smooth over the map."""
    return -np.log(-np.log(np.clip(pd, 1e-300, 1 - 1e-9)))


def pd_of(level: Floats) -> Floats:
    return np.exp(-np.exp(-np.maximum(level, -100)))
