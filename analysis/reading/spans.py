"""From a stretch of simulated time to the rows of a log's tables."""

import bisect
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...model.arrays import Array, Integers
from ...model.errors import InputError
from ...sim.log.source import LogSource
from ..metrics.tally import batch_edges_ns, batches_in, covered_ns, longest_burst, warmup_ns

_NEVER_NS = 2**62
_USUAL_STEPS = 100
_MOST_STEPS = 100_000
_SEARCH_ROWS = 2**15


@dataclass(frozen=True)
class Span:
    """Half-open. A row belongs to it if the row starts in it."""

    start_ns: int = 0
    stop_ns: int = _NEVER_NS

    def holds(self, time_ns: Array) -> Array:
        return (time_ns >= self.start_ns) & (time_ns < self.stop_ns)


def span_of(start_s: float | None, stop_s: float | None) -> Span:
    """None leaves that end open."""
    span = Span(
        0 if start_s is None else to_ns(start_s), _NEVER_NS if stop_s is None else to_ns(stop_s)
    )
    if span.stop_ns < span.start_ns:
        raise InputError(f"the time range stops at {stop_s} s, before its start at {start_s} s")
    return span


def counted_span(log: LogSource, start_s: float | None = None, stop_s: float | None = None) -> Span:
    """The part of a range that statistics count: after the warm-up, and within the log."""
    asked = span_of(start_s, stop_s)
    start = max(asked.start_ns, warmup_ns(log))
    return Span(start, max(start, min(asked.stop_ns, covered_ns(log))))


def to_ns(seconds: float) -> int:
    if math.isnan(seconds):
        raise InputError("a time is nan: give it in seconds")
    # By way of the decimal digits, as the simulator's clock does.
    return round(Fraction(repr(float(min(max(seconds, 0), _NEVER_NS / 1e9)))) * 10**9)


def rows_in(log: LogSource, table: str, span: Span) -> range:
    """For any table but /events, whose rows are out of order."""
    return range(_rows_before(log, table, span.start_ns), _rows_before(log, table, span.stop_ns))


def _rows_before(log: LogSource, table: str, time_ns: int) -> int:
    count = log.rows[table]
    if table == "pulses":
        prf_hz = Fraction(repr(float(log.header.scenario["radar"]["prf_hz"])))
        return min(count, math.ceil(time_ns * prf_hz / 10**9))
    if not 0 < time_ns < _NEVER_NS:
        return count if time_ns else 0
    return rows_below(log, table, "time_ns", time_ns)


def rows_below(log: LogSource, table: str, column: str, value: int) -> int:
    """How many rows have less than `value` in a column that never falls."""

    def block(first: int, length: int = _SEARCH_ROWS) -> Array:
        return log.read(table, [column], first, first + length)[column]

    firsts = range(0, log.rows[table], _SEARCH_ROWS)
    later = bisect.bisect_left(firsts, value, 1, key=lambda first: block(first, 1)[0])
    first = (later - 1) * _SEARCH_ROWS
    return first + int(block(first).searchsorted(value))


def bursts_of(log: LogSource, pulses: range) -> Integers:
    """Each pulse's row in /bursts."""
    first, end = (
        rows_below(log, "bursts", "first_pulse", n) for n in (pulses.start + 1, pulses.stop)
    )
    starts = log.read("bursts", ["first_pulse"], first, end)["first_pulse"]
    return first - 1 + starts.searchsorted(np.arange(pulses.start, pulses.stop), "right")


def row(log: LogSource, table: str, number: int) -> dict[str, Array]:
    """One row's stored columns."""
    return {name: values[0] for name, values in log.read(table, None, number, number + 1).items()}


def step_edges_ns(
    log: LogSource, span: Span, step_s: float | None = None, steps: int = _USUAL_STEPS
) -> Integers:
    """The edges (S + 1,) of steps of `step_s`, or else of about `steps`. The last may be short."""
    length = span.stop_ns - span.start_ns
    if step_s is None:
        # Whole intervals, or whole bursts, so that the steps don't beat against the signalling.
        radar = log.header.scenario["radar"]
        unit = log.header.coherence_ns
        if unit * steps > 2 * length:
            unit = math.ceil(longest_burst(log) * 1e9 / radar["prf_hz"])
        units = max(1, length / steps / unit)
        decade = 10 ** int(math.log10(units))
        step = unit * decade * min((1, 2, 5, 10), key=lambda n: abs(math.log(n * decade / units)))
    else:
        step = to_ns(step_s)
        if not step or length > step * _MOST_STEPS:
            least = max(length / _MOST_STEPS, 1) / 1e9
            raise InputError(f"step_s is {step_s}: give at least {least:g} s, or a shorter range")
    return np.append(np.arange(span.start_ns, span.stop_ns, step), span.stop_ns)


def batches_of(log: LogSource, span: Span) -> Integers:
    """The edges (B + 1,) of the batches whose scatter gives an interval."""
    if span == counted_span(log):
        return batch_edges_ns(log)
    step, count = log.header.coherence_ns, batches_in(log, span.stop_ns - span.start_ns)
    cuts = np.linspace(span.start_ns, span.stop_ns, count + 1)[1:-1].astype(np.int64)
    cuts = np.unique(cuts // step * step)
    return np.array([span.start_ns, *cuts[cuts > span.start_ns], span.stop_ns])
