"""A measured backhaul channel: rows (R, N) of f, each in force from its time until the next."""

import math

import numpy as np

from ..model.arrays import Complexes, Floats, Integers
from ..model.channels.fading import FadingStatistics
from ..model.channels.fading_laws import EmpiricalLaw
from ..model.timing import NS_PER_S, Timing
from .fading import Fading

_AGES = 17
_LOOKS = 4096


class HeldTrace(Fading):
    """The row in force at an interval's start holds for that interval."""

    def __init__(self, times_ns: Integers, rows: Complexes, timing: Timing) -> None:
        """`times_ns` (R,) starts at 0."""
        self._times_ns = times_ns
        self._rows = rows
        self._timing = timing
        first_interval = np.minimum(-(-times_ns // timing.coherence_ns), timing.intervals)
        self.statistics = FadingStatistics(_distribution(rows, first_interval, timing.intervals))

    def at(self, intervals: Integers, times_ns: Integers) -> Complexes:
        return self._rows[_row_at(self._times_ns, intervals * self._timing.coherence_ns)]

    def distribution_from(self, slot: int) -> EmpiricalLaw:
        timing = self._timing
        first_interval = np.minimum(-(-self._times_ns // timing.coherence_ns), timing.intervals)
        used = np.flatnonzero(np.diff(first_interval, append=timing.intervals))
        firsts = timing.slots_before(first_interval[used] * timing.coherence_ns)
        return _over_slots(self._rows[used], firsts, slot, timing)

    def hidden_motion(self) -> float:
        """How far the trace's |f| is from the one held: the RMS over the run, relative to |f|'s."""
        step_ns, end_ns = self._timing.coherence_ns, self._timing.duration_ns
        times_ns = self._times_ns[self._times_ns < end_ns]
        amplitude, lasts_ns = np.abs(self._rows[: len(times_ns)]), np.diff(times_ns, append=end_ns)
        amplitude = amplitude / (amplitude.max() or 1.0)
        held = amplitude[_row_at(times_ns, times_ns - times_ns % step_ns)]
        hidden_ns = np.minimum(-times_ns % step_ns, lasts_ns)
        error, power = hidden_ns @ (amplitude - held) ** 2, lasts_ns @ amplitude**2
        # The worst sensor counts: a strong and steady one must not hide the others.
        return math.sqrt((error[power > 0] / power[power > 0]).max(initial=0.0))


class FollowedTrace(Fading):
    """Each pulse, and each pilot, meets the row in force at its own time."""

    ages = True

    def __init__(self, times_ns: Integers, rows: Complexes, timing: Timing) -> None:
        self._times_ns = times_ns
        self._rows = rows
        self._timing = timing
        within = times_ns[times_ns < timing.duration_ns]
        self._first_slots = timing.slots_before(within)
        law = _distribution(rows[: len(within)], self._first_slots, timing.pulses)
        self.statistics = FadingStatistics(law, measured_correlation=self._correlation(timing))

    def at(self, intervals: Integers, times_ns: Integers) -> Complexes:
        return self._rows[_row_at(self._times_ns, times_ns)]

    def over(self, sensor: int, first: int, pulses: int) -> Complexes:
        return self._rows[_row_at(self._first_slots, np.arange(first, first + pulses)), sensor]

    def distribution_from(self, slot: int) -> EmpiricalLaw:
        rows = self._rows[: len(self._first_slots)]
        return _over_slots(rows, self._first_slots, slot, self._timing)

    def _correlation(self, timing: Timing) -> Floats:
        """From that of |f|², which is its square under Rayleigh fading: phases may be missing."""
        ages_ns = np.linspace(0, timing.coherence_ns, _AGES)
        looks = np.unique(np.linspace(0, timing.intervals - 1, _LOOKS).round())
        times_ns = ages_ns[:, None] + looks * timing.coherence_ns
        rows = _row_at(
            self._times_ns, np.minimum(times_ns, timing.duration_ns - 1).astype(np.int64)
        )
        power = np.abs(self._rows[rows]) ** 2
        mean = power.mean(axis=(0, 1))
        relative = power[..., mean > 0] / mean[mean > 0] - 1
        change, variance = ((relative - relative[0]) ** 2).sum(axis=(1, 2)), (relative**2).sum()
        kept = 1 - change * _AGES / (2 * variance) if variance > 1e-12 else np.ones(_AGES)
        return np.stack([ages_ns / NS_PER_S, np.sqrt(kept.clip(0, 1))])


def _row_at(starts: Integers, place: int | Integers) -> Integers:
    return starts.searchsorted(place, "right") - 1  # pyright: ignore[reportReturnType]


def _over_slots(rows: Complexes, firsts: Integers, start: int, timing: Timing) -> EmpiricalLaw:
    start = min(start, timing.pulses - 1)
    return _distribution(rows, firsts.clip(start, timing.pulses) - start, timing.pulses - start)


def _distribution(rows: Complexes, firsts: Integers, count: int) -> EmpiricalLaw:
    """Of |f|² over `count` intervals or slots, given the first that each row meets (R,)."""
    held = np.diff(firsts, append=count)
    return EmpiricalLaw(np.abs(rows[held > 0]) ** 2, held[held > 0] / count)
