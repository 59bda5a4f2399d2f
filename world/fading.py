"""The backhaul channel f as a function of time, before each sensor's mean gain is applied."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..model.arrays import Array, Complexes, Floats, Integers
from ..model.batches import as_parts, runs
from ..model.channels.fading import FadingStatistics
from ..model.channels.fading_laws import FadingLaw, RicianLaw
from ..model.draws import Draws, Purpose
from ..model.memo import Memo
from ..model.timing import Timing

_REACH, _LONGEST_SPAN = 12.0, 4096
"""The most radians that a ray turns in half a span, and the most slots in one."""
_ORDERS = np.arange(38.0)
"""J_38(12) is 3e-16."""
_JACOBI_ANGER = np.where(_ORDERS, 2, 1) * np.resize([1, 1j, -1, -1j], len(_ORDERS))
_KEPT_SERIES = 4096


class Fading(ABC):
    """N channels. Asking twice, or in another order, gives the same answer."""

    ages = False
    """Whether the channel changes within a coherence interval."""
    statistics: FadingStatistics

    @abstractmethod
    def at(self, intervals: Integers, times_ns: Integers) -> Complexes:
        """f, (B, N), at B times in order, each of which lies in its coherence interval."""

    def over(self, sensor: int, first: int, pulses: int) -> Complexes:
        """One sensor's f in each slot from `first` on, (pulses,), if the channel ages."""
        raise NotImplementedError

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
        self._blocks: Memo[Complexes] = Memo(20)
        self.statistics = FadingStatistics(RicianLaw(np.ones(count), k_factor))

    def at(self, intervals: Integers, times_ns: Integers) -> Complexes:
        blocks, rows = np.divmod(intervals, self._INTERVALS_A_DRAW)
        firsts, run = runs(blocks)
        drawn = [self._blocks.get(block, self._draw, block) for block in blocks[firsts].tolist()]
        return np.array(drawn)[run, rows]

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
        self._series: Memo[Floats] = Memo(max(2, _KEPT_SERIES // count))
        self._paths: Memo[Complexes] = Memo(2 * count)
        self.statistics = FadingStatistics(RicianLaw(np.ones(count)), doppler_hz)
        uniform = np.array(
            [draws.at(Purpose.FADING, sensor, 0).random(self.RAYS + 1) for sensor in range(count)]
        )
        # An offset near a quarter step keeps any two rays from sharing a Doppler shift.
        angles = 2 * np.pi * (np.arange(self.RAYS) + 0.125 + 0.25 * uniform[:, :1]) / self.RAYS
        self._shifts_hz = doppler_hz * np.cos(angles)
        self._turns = uniform[:, 1:]

    def at(self, intervals: Integers, times_ns: Integers) -> Complexes:
        if not self._span:
            return np.array([self._rays(slice(None), t).sum(axis=1) for t in times_ns * 1e-9])
        pieces, shares = np.divmod(times_ns * 1e-9 * self._prf_hz / self._span, 1)
        terms = np.cos(_ORDERS * np.arccos(2 * shares - 1)[:, None, None])
        firsts = runs(pieces)[0].tolist()
        parts = [
            terms[start:stop] @ self._series_of(int(pieces[start]))
            for start, stop in pairwise([*firsts, len(pieces)])
        ]
        return np.concatenate(parts)[:, 0].view(complex)

    def over(self, sensor: int, first: int, pulses: int) -> Complexes:
        span, end = self._span, first + pulses
        if not span:
            times_s = np.arange(first, end) / self._prf_hz
            return np.array([self._rays(sensor, time_s).sum() for time_s in times_s])
        # A span is worked out whole, so that a slot's bits don't depend on what is asked with it.
        parts = [
            self._paths.get((sensor, start), self._path, sensor, start // span)[
                max(first - start, 0) : end - start
            ]
            for start in range(first - first % span, end, span)
        ]
        return np.concatenate(parts)

    def _rays(self, sensors: int | slice, time_s: float) -> Complexes:
        turns = self._shifts_hz[sensors] * time_s + self._turns[sensors]
        rays: Array = np.exp(2j * np.pi * (turns - np.rint(turns))) / math.sqrt(self.RAYS)
        return rays

    def _path(self, sensor: int, piece: int) -> Complexes:
        series = np.ascontiguousarray(self._series_of(piece)[:, 2 * sensor : 2 * sensor + 2])
        return self._terms.dot(series).view(complex)[:, 0]

    def _series_of(self, piece: int) -> Floats:
        """The Chebyshev coefficients of f over this span, as real and imaginary parts (M, 2N)."""
        return self._series.get(piece, self._expand, piece)

    def _expand(self, piece: int) -> Floats:
        rays = self._rays(slice(None), (piece + 0.5) * self._span / self._prf_hz)
        sums = (self._bessels @ as_parts(rays).reshape(*rays.shape, 2)).view(complex)[..., 0]
        return as_parts((sums * _JACOBI_ANGER).T)

    @cached_property
    def _bessels(self) -> Floats:
        """J_m of each ray's phase over half a span, (N, M, rays), from its Fourier series."""
        angles = np.linspace(0, 2 * np.pi, 2 * len(_ORDERS), endpoint=False)
        tables = []
        for reach in np.pi * self._shifts_hz * self._span / self._prf_hz:
            waves = np.exp(1j * np.outer(np.sin(angles), reach))
            tables.append(np.fft.fft(waves, axis=0, norm="forward")[: len(_ORDERS)].real)
        return np.array(tables)
