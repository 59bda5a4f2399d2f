"""The grids of pulse slots, frames and coherence intervals, in integer nanoseconds."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, TypeVar

NS_PER_S = 1_000_000_000
Value = TypeVar("Value")


def to_ns(seconds: float) -> int:
    return round(Fraction(repr(float(seconds))) * NS_PER_S)


class Timing:
    """Pulse slot i starts at ⌊i/prf⌋ ns. The run has the slots that start before its end."""

    def __init__(
        self,
        duration_s: float,
        prf_hz: float,
        pulses_per_burst: int,
        coherence_s: float,
        frame_pulses: int = 1,
    ) -> None:
        self._slot_ns, self._per = (NS_PER_S / Fraction(repr(float(prf_hz)))).as_integer_ratio()
        self.prf_hz = prf_hz
        self.pulses_per_burst = pulses_per_burst
        self.frame_pulses = frame_pulses
        self.burst_ns = pulses_per_burst * NS_PER_S / prf_hz
        self.duration_ns = to_ns(duration_s)
        self.coherence_ns = to_ns(coherence_s)
        self.pulses = self.slots_before(self.duration_ns)
        self.longest_burst = min(pulses_per_burst, self.slots_before(self.coherence_ns))
        """In slots, since an interval's start ends a burst."""
        self.intervals = -(-self.duration_ns // self.coherence_ns)
        self.bursts = min(self.pulses, -(-self.pulses // pulses_per_burst) + 2 * self.intervals)
        """About how many there are, with those that pilots and updates cut."""

    def slot_start_ns(self, slot: int) -> int:
        return slot * self._slot_ns // self._per

    def slots_before(self, time_ns: int) -> int:
        """How many slots start before this time, which is the first slot at or after it."""
        return -(-time_ns * self._per // self._slot_ns)

    def next_frame(self, time_ns: int) -> int:
        """The first slot of the first frame that starts at or after this time."""
        return -(-time_ns * self._per // (self._slot_ns * self.frame_pulses)) * self.frame_pulses

    def frame_start_ns(self, slot: int) -> int:
        return self.slot_start_ns(slot - slot % self.frame_pulses)


@dataclass(slots=True, eq=False)
class Latched(Generic[Value]):
    """Something that a radio takes in at once, and acts on from a frame's first slot."""

    earlier: Value
    latest: Value
    from_slot: int = -1

    @classmethod
    def of(cls, value: Value) -> "Latched[Value]":
        return cls(value, value)

    def set(self, value: Value, from_slot: int) -> None:
        if from_slot > self.from_slot:
            self.earlier = self.latest
        self.latest, self.from_slot = value, from_slot

    def at(self, slot: int) -> Value:
        """What holds in the slot that starts now."""
        return self.latest if slot >= self.from_slot else self.earlier
