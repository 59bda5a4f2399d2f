"""The jammers that are on, as one sum for each sensor."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..model.arrays import Complexes

_UNITS = 2**1074
"""Every double is a whole number of 1/_UNITS."""


@dataclass(frozen=True, slots=True)
class Jammer:
    """Gaussian noise with the covariance power·rho^|i−j|·exp(2πj·frequency·(i − j))."""

    power: float
    rho: float
    frequency: float


class Jamming:
    """The sums are whole numbers, so a jammer that stops leaves no rounding behind, and a
    change costs the same however many others are on.
    """

    def __init__(self, count: int, length: int) -> None:
        self._shape = (count, length)
        self._sums = np.zeros((count, 2 * length), object)
        self._on = 0
        self.columns: Complexes = np.zeros((0, length), complex)
        """As `Statistics.jamming`. Each change makes a new array."""

    def switch(self, jammer: Jammer, sensors: Sequence[int], on: bool) -> None:
        lags, sign = np.arange(self._shape[1]), 1 if on else -1
        column = jammer.power * jammer.rho**lags * np.exp(2j * np.pi * jammer.frequency * lags)
        ratios = map(float.as_integer_ratio, column.view(float).tolist())
        self._sums[sensors] += np.array([sign * n * (_UNITS // d) for n, d in ratios], object)
        self._on += sign
        columns = self.columns.copy() if self.columns.size else np.zeros(self._shape, complex)
        columns[sensors] = (self._sums[sensors] / _UNITS).astype(float).view(complex)
        self.columns = columns if self._on else columns[:0]
