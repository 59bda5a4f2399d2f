"""The grids of pulses, bursts and coherence intervals, in integer nanoseconds."""

from fractions import Fraction

NS_PER_S = 1_000_000_000


def to_ns(seconds: float) -> int:
    return round(Fraction(repr(float(seconds))) * NS_PER_S)


class Timing:
    """Pulse slot i starts at ⌊i/prf⌋ ns. The run has the slots that start before its end."""

    def __init__(
        self, duration_s: float, prf_hz: float, pulses_per_burst: int, coherence_s: float
    ) -> None:
        self._slot_ns, self._per = (NS_PER_S / Fraction(repr(float(prf_hz)))).as_integer_ratio()
        self.prf_hz = prf_hz
        self.pulses_per_burst = pulses_per_burst
        self.burst_ns = pulses_per_burst * NS_PER_S / prf_hz
        self.duration_ns = to_ns(duration_s)
        self.coherence_ns = to_ns(coherence_s)
        self.pulses = self.slots_before(self.duration_ns)
        self.bursts = -(-self.pulses // pulses_per_burst)
        self.intervals = -(-self.duration_ns // self.coherence_ns)

    def slot_start_ns(self, slot: int) -> int:
        return slot * self._slot_ns // self._per

    def slots_before(self, time_ns: int) -> int:
        """How many slots start before this time."""
        return -(-time_ns * self._per // self._slot_ns)

    def bursts_before(self, time_ns: int) -> int:
        """How many bursts start before this time."""
        return -(-self.slots_before(time_ns) // self.pulses_per_burst)
