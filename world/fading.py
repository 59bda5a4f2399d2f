"""The backhaul channel f as a function of time, before each sensor's mean gain is applied."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ..model.arrays import Array, Complexes, Floats
from ..model.channels.fading import FadingStatistics
from ..model.channels.fading_laws import FadingLaw, RicianLaw
from ..model.draws import Draws, Purpose
from ..model.echoes.covariance import times
from ..model.memo import Memo
from ..model.timing import Timing

_REACH, _LONGEST_SPAN = 12.0, 4096
"""The most radians that a ray turns in half a span, and the most slots in one."""
_ORDERS = np.arange(38.0)
"""J_38(12) is 3e-16."""
_JACOBI_ANGER = np.where(_ORDERS, 2, 1) * np.resize([1, 1j, -1, -1j], len(_ORDERS))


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

    def distribution_from(self, slot: int) -> FadingLaw:
        """That of |f|² over the run's slots from this one on."""
        return self.statistics.distribution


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
    Over a span of slots, the sum equals a short Chebyshev series to rounding, which is far cheaper.
    """

    RAYS = 256
    ages = True

    def __init__(self, draws: Draws, count: int, doppler_hz: float, timing: Timing) -> None:
        self._prf_hz = timing.prf_hz
        self._span = int(min(_REACH * timing.prf_hz / (math.pi * doppler_hz), _LONGEST_SPAN))
        """In slots; 0 if f moves too fast for a series, and each pulse sums the rays."""
        places = np.linspace(-1, 1, self._span, endpoint=False)
        self._terms = np.cos(np.outer(np.arccos(places), _ORDERS))
        self._bessels: Memo[Floats] = Memo(count)
        self._pieces: Memo[Floats] = Memo(2 * count)
        self._all_series: Memo[Floats] = Memo(1)
        self.statistics = FadingStatistics(RicianLaw(np.ones(count)), doppler_hz)
        uniform = np.array(
            [draws.at(Purpose.FADING, sensor, 0).random(self.RAYS + 1) for sensor in range(count)]
        )
        # An offset near a quarter step keeps any two rays from sharing a Doppler shift.
        angles = 2 * np.pi * (np.arange(self.RAYS) + 0.125 + 0.25 * uniform[:, :1]) / self.RAYS
        self._shifts_hz = doppler_hz * np.cos(angles)
        self._turns = uniform[:, 1:]

    def at(self, interval: int, time_ns: int) -> Complexes:
        if not self._span:
            return self._rays(slice(None), time_ns * 1e-9).sum(axis=1)
        piece, share = divmod(time_ns * 1e-9 * self._prf_hz / self._span, 1)
        terms = np.cos(_ORDERS * math.acos(2 * share - 1))
        return terms.dot(self._all_series.get(piece, self._stack, int(piece))).view(complex)

    def over(self, sensor: int, interval: int, first: int, pulses: int) -> Complexes:
        span, end = self._span, first + pulses
        if not span:
            times_s = np.arange(first, end) / self._prf_hz
            return np.array([self._rays(sensor, time_s).sum() for time_s in times_s])
        parts = [
            self._terms[max(first - start, 0) : end - start].dot(
                self._series(sensor, start // span)
            )
            for start in range(first - first % span, end, span)
        ]
        return (parts[0] if len(parts) == 1 else np.concatenate(parts)).view(complex)[:, 0]

    def _rays(self, sensors: int | slice, time_s: float) -> Complexes:
        turns = self._shifts_hz[sensors] * time_s + self._turns[sensors]
        rays: Array = np.exp(2j * np.pi * (turns - np.rint(turns))) / math.sqrt(self.RAYS)
        return rays

    def _series(self, sensor: int, piece: int) -> Floats:
        """The Chebyshev coefficients of f over this span, as real and imaginary parts (M, 2)."""
        return self._pieces.get((sensor, piece), self._expand, sensor, piece)

    def _expand(self, sensor: int, piece: int) -> Floats:
        rays = self._rays(sensor, (piece + 0.5) * self._span / self._prf_hz)
        sums = times(self._bessels.get(sensor, self._bessel_table, sensor), rays)
        return (sums * _JACOBI_ANGER).view(float).reshape(-1, 2)

    def _stack(self, piece: int) -> Floats:
        return np.hstack([self._series(sensor, piece) for sensor in range(len(self._turns))])

    def _bessel_table(self, sensor: int) -> Floats:
        """J_m of each ray's phase over half a span, (M, rays), from its Fourier series."""
        reach = np.pi * self._shifts_hz[sensor] * self._span / self._prf_hz
        angles = np.linspace(0, 2 * np.pi, 2 * len(_ORDERS), endpoint=False)
        series = np.fft.fft(np.exp(1j * np.outer(np.sin(angles), reach)), axis=0, norm="forward")
        return series[: len(_ORDERS)].real.copy()
