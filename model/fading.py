"""The backhaul channel f as a function of time, before each sensor's mean gain is applied."""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy.special import j0

from .arrays import Array, Complexes, Floats, Integers
from .draws import Draws, Purpose
from .fading_laws import EmpiricalLaw, FadingLaw, RicianLaw
from .memo import Memo

CLARKE_COHERENCE = 9 / (16 * math.pi)
"""The product of the coherence time and the largest Doppler shift."""


class Fading(ABC):
    """N channels. Asking twice, or in another order, gives the same answer."""

    ages = False
    """Whether the channel changes within a coherence interval."""
    line_of_sight = 0.0
    """E[f]."""
    mean_power: Floats
    """E|f|², (N,)."""

    @abstractmethod
    def at(self, interval: int, time_ns: int) -> Complexes:
        """f, (N,), at a time that lies in this coherence interval."""

    def over(self, sensor: int, interval: int, start_ns: int, pulses: int) -> complex | Complexes:
        """One sensor's f during a burst: a number, or (pulses,) if the channel ages."""
        return complex(self.at(interval, start_ns)[sensor])

    def correlation(self, age_s: float) -> float:
        """The correlation of f with its value `age_s` earlier in the same interval."""
        return 1.0

    @abstractmethod
    def law(self, mean_gain: Floats) -> FadingLaw:
        """The statistics of |f|²·mean_gain."""


class BlockFading(Fading):
    """Rician fading (Rayleigh at a K-factor of 0), drawn anew for each interval."""

    _INTERVALS_A_DRAW = 64

    def __init__(self, draws: Draws, count: int, k_factor: float = 0.0) -> None:
        self._draws = draws
        self._k_factor = k_factor
        self._blocks: Memo[Complexes] = Memo(2)
        self.line_of_sight = math.sqrt(k_factor / (1 + k_factor))
        self.mean_power = np.ones(count)

    def at(self, interval: int, time_ns: int) -> Complexes:
        block, row = divmod(interval, self._INTERVALS_A_DRAW)
        return self._blocks.get(block, self._draw, block)[row]

    def law(self, mean_gain: Floats) -> FadingLaw:
        return RicianLaw(mean_gain, self._k_factor)

    def _draw(self, block: int) -> Complexes:
        scatter = [
            self._draws.normal_pairs(Purpose.FADING, sensor, block, self._INTERVALS_A_DRAW, 1)
            for sensor in range(len(self.mean_power))
        ]
        return self.line_of_sight + np.hstack(scatter) / math.sqrt(2 + 2 * self._k_factor)


class JakesFading(Fading):
    """Clarke's model as a sum of rays from evenly spaced angles, with random phases.

    The power is exactly 1, and the autocorrelation is J0(2π·f_d·τ) for f_d·τ up to about 35.
    """

    RAYS = 256
    ages = True

    def __init__(self, draws: Draws, count: int, doppler_hz: float, prf_hz: float) -> None:
        self._doppler_hz = doppler_hz
        self._prf_hz = prf_hz
        self._steps: Memo[tuple[Complexes, Complexes]] = Memo(count)
        self.mean_power = np.ones(count)
        uniform = np.array(
            [draws.at(Purpose.FADING, sensor, 0).random(self.RAYS + 1) for sensor in range(count)]
        )
        # An offset near a quarter step keeps any two rays from sharing a Doppler shift.
        angles = 2 * np.pi * (np.arange(self.RAYS) + 0.125 + 0.25 * uniform[:, :1]) / self.RAYS
        self._shifts_hz = doppler_hz * np.cos(angles)
        self._turns = uniform[:, 1:]

    def at(self, interval: int, time_ns: int) -> Complexes:
        return self._rays(slice(None), time_ns).sum(axis=1)

    def over(self, sensor: int, interval: int, start_ns: int, pulses: int) -> Complexes:
        coarse, fine = self._steps.get((sensor, pulses), self._pulse_steps, sensor, pulses)
        return ((coarse * self._rays(sensor, start_ns)) @ fine).ravel()[:pulses]

    def correlation(self, age_s: float) -> float:
        return float(j0(2 * math.pi * self._doppler_hz * age_s))

    def law(self, mean_gain: Floats) -> FadingLaw:
        return RicianLaw(mean_gain)

    def _rays(self, sensors: int | slice, time_ns: int) -> Complexes:
        turns = self._shifts_hz[sensors] * (time_ns * 1e-9) + self._turns[sensors]
        rays: Array = np.exp(2j * np.pi * (turns - np.rint(turns))) / math.sqrt(self.RAYS)
        return rays

    def _pulse_steps(self, sensor: int, pulses: int) -> tuple[Complexes, Complexes]:
        """Each ray's rotation by pulse, factored in two tables of about √pulses rows."""
        side = math.isqrt(pulses - 1) + 1
        step = 2j * np.pi * self._shifts_hz[sensor] / self._prf_hz
        coarse, fine = np.outer(np.arange(0, pulses, side), step), np.outer(step, np.arange(side))
        return np.exp(coarse), np.exp(fine)


class TraceFading(Fading):
    """Measured rows (R, N). The row in force at an interval's start holds for that interval."""

    def __init__(self, times_ns: Integers, rows: Complexes, coherence_ns: int, count: int) -> None:
        """`times_ns` (R,) starts at 0, and the run has `count` intervals."""
        self._times_ns = times_ns
        self._rows = rows
        self._coherence_ns = coherence_ns
        first_interval = np.minimum(-(-times_ns // coherence_ns), count)
        intervals_held = np.diff(first_interval, append=count)
        used = intervals_held > 0
        self._law = EmpiricalLaw(np.abs(rows[used]) ** 2, intervals_held[used] / count)
        self.mean_power = self._law.mean_power

    def at(self, interval: int, time_ns: int) -> Complexes:
        return self._rows[self._times_ns.searchsorted(interval * self._coherence_ns, "right") - 1]

    def law(self, mean_gain: Floats) -> FadingLaw:
        return EmpiricalLaw(self._law.rows * mean_gain, self._law.weights)


def mmse_estimate(
    pilots: Complexes, noise_var: Floats, mean: Floats, variance: Floats
) -> tuple[Complexes, Floats]:
    """The estimate of f from pilots = f + noise, and its error variance; all (N,)."""
    total = variance + noise_var
    trust = np.divide(variance, total, out=np.zeros_like(total), where=total > 0)
    return mean + trust * (pilots - mean), trust * noise_var
