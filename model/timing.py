"""The grids of pulse slots, frames and coherence intervals, in integer nanoseconds."""

from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from .arrays import Integers

NS_PER_S = 1_000_000_000
NEVER_NS = 2**62
Whole = TypeVar("Whole", int, Integers)


def to_ns(seconds: float) -> int:
    return _whole_ns(float(seconds))


@lru_cache(256)  # a scenario's few times are asked for again and again, and a Fraction is slow
def _whole_ns(seconds: float) -> int:
    return round(Fraction(repr(seconds)) * NS_PER_S)


class Timing:
    """Pulse slot i starts at ⌊i/prf⌋ ns. The run has the slots that start before its end,
    as far as they fill whole dwells.
    """

    def __init__(
        self,
        duration_s: float,
        prf_hz: float,
        pulses_per_burst: int,
        coherence_s: float,
        frame_pulses: int = 1,
        dwell_pulses: int = 1,
    ) -> None:
        self._slot_ns, self._per = (NS_PER_S / Fraction(repr(float(prf_hz)))).as_integer_ratio()
        self.prf_hz = prf_hz
        self.pulses_per_burst = pulses_per_burst
        self.frame_pulses = frame_pulses
        self.dwell_pulses = dwell_pulses
        self.memory_ns = self.slot_start_ns(frame_pulses + dwell_pulses - 1) + 1
        """How far back a radio may act on what it held: to the frame in which its dwell began."""
        self.burst_ns = pulses_per_burst * NS_PER_S / prf_hz
        self.duration_ns = to_ns(duration_s)
        self.coherence_ns = to_ns(coherence_s)
        self.pulses = self.slots_before(self.duration_ns) // dwell_pulses * dwell_pulses
        self.longest_burst = min(
            pulses_per_burst, self.dwells_before(self.coherence_ns) * dwell_pulses
        )
        """In slots, since an interval's start ends a burst."""
        self.intervals = -(-self.duration_ns // self.coherence_ns)
        self.bursts = min(self.pulses, -(-self.pulses // pulses_per_burst) + 2 * self.intervals)
        """About how many there are, with those that pilots and updates cut."""

    def slot_start_ns(self, slot: Whole) -> Whole:
        return _scaled(slot, self._slot_ns, self._per)

    def slots_before(self, time_ns: Whole) -> Whole:
        """How many slots start before this time, which is the first slot at or after it."""
        return -_scaled(time_ns, -self._per, self._slot_ns)

    def dwells_before(self, time_ns: Whole) -> Whole:
        return -(-self.slots_before(time_ns) // self.dwell_pulses)

    def next_dwell_ns(self, time_ns: int) -> int:
        """The start of the first dwell at or after this time."""
        return self.slot_start_ns(self.dwells_before(time_ns) * self.dwell_pulses)

    def in_effect_ns(self, time_ns: int) -> int:
        """A change waits for the next dwell, so that pilots and notices agree with the pulses."""
        return time_ns if self.dwell_pulses == 1 else self.next_dwell_ns(time_ns)

    def next_frame(self, time_ns: Whole) -> Whole:
        """The first slot of the first frame that starts at or after this time."""
        return -_scaled(time_ns, -self._per, self._slot_ns * self.frame_pulses) * self.frame_pulses

    def frame_start_ns(self, slot: Whole) -> Whole:
        return self.slot_start_ns(slot - slot % self.frame_pulses)


def _scaled(values: Any, times: int, over: int) -> Any:
    """⌊values·times/over⌋ exactly, for values ≥ 0."""
    is_array = isinstance(values, np.ndarray)
    if is_array and max(int(values.max(initial=1)) * abs(times), over) >= 2**63:
        return (values.astype(object) * times // over).astype(np.int64)
    return values * times // over
