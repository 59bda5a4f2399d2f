"""The backhaul channel f as a function of time, before each sensor's mean gain is applied."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ..model.arrays import Array, Complexes
from ..model.draws import Draws, Purpose
from ..model.fading import FadingStatistics
from ..model.fading_laws import RicianLaw
from ..model.memo import Memo
from ..model.timing import Timing


class Fading(ABC):
    """N channels. Asking twice, or in another order, gives the same answer."""

    ages = False
    """Whether the channel changes within a coherence interval."""
    statistics: FadingStatistics

    @abstractmethod
    def at(self, interval: int, time_ns: int) -> Complexes:
        """f, (N,), at a time that lies in this coherence interval."""

    def over(self, sensor: int, interval: int, first: int, pulses: int) -> complex | Complexes:
        """One sensor's f from the slot `first` on: a number, or (pulses,) if the channel ages."""
        return complex(self.at(interval, 0).item(sensor))


class BlockFading(Fading):
    """Rician fading (Rayleigh at a K-factor of 0), drawn anew for each interval."""

    _INTERVALS_A_DRAW = 64

    def __init__(self, draws: Draws, count: int, k_factor: float = 0.0) -> None:
        self._draws = draws
        self._count = count
        self._k_factor = k_factor
        self._blocks: Memo[Complexes] = Memo(2)
        self.statistics = FadingStatistics(RicianLaw(np.ones(count), k_factor))

    def at(self, interval: int, time_ns: int) -> Complexes:
        block, row = divmod(interval, self._INTERVALS_A_DRAW)
        return self._blocks.get(block, self._draw, block)[row]

    def _draw(self, block: int) -> Complexes:
        scatter = [
            self._draws.normal_pairs(Purpose.FADING, sensor, block, self._INTERVALS_A_DRAW, 1)
            for sensor in range(self._count)
        ]
        spread = math.sqrt(2 + 2 * self._k_factor)
        return self.statistics.line_of_sight + np.hstack(scatter) / spread


class JakesFading(Fading):
    """Clarke's model as a sum of rays from evenly spaced angles, with random phases.

    The power is exactly 1, and the autocorrelation is J0(2π·f_d·τ) for f_d·τ up to about 35.
    """

    RAYS = 256
    ages = True

    def __init__(self, draws: Draws, count: int, doppler_hz: float, timing: Timing) -> None:
        self._prf_hz = timing.prf_hz
        self._side = math.isqrt(timing.longest_burst) + 1
        self._steps: Memo[tuple[Complexes, Complexes]] = Memo(count)
        self.statistics = FadingStatistics(RicianLaw(np.ones(count)), doppler_hz)
        uniform = np.array(
            [draws.at(Purpose.FADING, sensor, 0).random(self.RAYS + 1) for sensor in range(count)]
        )
        # An offset near a quarter step keeps any two rays from sharing a Doppler shift.
        angles = 2 * np.pi * (np.arange(self.RAYS) + 0.125 + 0.25 * uniform[:, :1]) / self.RAYS
        self._shifts_hz = doppler_hz * np.cos(angles)
        self._turns = uniform[:, 1:]

    def at(self, interval: int, time_ns: int) -> Complexes:
        return self._rays(slice(None), time_ns * 1e-9).sum(axis=1)

    def over(self, sensor: int, interval: int, first: int, pulses: int) -> Complexes:
        coarse, fine = self._steps.get(sensor, self._pulse_steps, sensor)
        starts = coarse[: -(-pulses // self._side)] * self._rays(sensor, first / self._prf_hz)
        return (starts @ fine).ravel()[:pulses]

    def _rays(self, sensors: int | slice, time_s: float) -> Complexes:
        turns = self._shifts_hz[sensors] * time_s + self._turns[sensors]
        rays: Array = np.exp(2j * np.pi * (turns - np.rint(turns))) / math.sqrt(self.RAYS)
        return rays

    def _pulse_steps(self, sensor: int) -> tuple[Complexes, Complexes]:
        """Each ray's rotation by pulse, factored in two tables of about √pulses rows."""
        step, counts = 2j * np.pi * self._shifts_hz[sensor] / self._prf_hz, np.arange(self._side)
        return np.exp(np.outer(counts * self._side, step)), np.exp(np.outer(step, counts))
