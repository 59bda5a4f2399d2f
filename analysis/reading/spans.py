"""From a stretch of simulated time to the rows of a log's tables."""

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...model import timing
from ...model.arrays import Array, Integers
from ...model.errors import InputError
from ...sim.log.source import LogSource
from .bursts import Cuts, Rows, burst_blocks, first_slot_from, longest_burst, splits_bursts
from .detector import decision_hz, dwell_pulses

USUAL_STEPS = 100
_MOST_STEPS = 100_000
_SEARCH_ROWS = 2**15


@dataclass(frozen=True)
class Span:
    """A half-open stretch of simulated time. A row belongs to it if the row starts in it."""

    start_ns: int = 0
    stop_ns: int = timing.NEVER_NS

    def holds(self, time_ns: Array) -> Array:
        return (time_ns >= self.start_ns) & (time_ns < self.stop_ns)


def span_of(start_s: float | None, stop_s: float | None) -> Span:
    """None leaves that end open."""
    span = Span(
        0 if start_s is None else to_ns(start_s),
        timing.NEVER_NS if stop_s is None else to_ns(stop_s),
    )
    if span.stop_ns < span.start_ns:
        raise InputError(f"the time range stops at {stop_s} s, before its start at {start_s} s")
    return span


def warmup_ns(log: LogSource) -> int:
    return round(log.header.scenario["warmup_s"] * 1e9)


def timing_of(log: LogSource) -> timing.Timing:
    scenario = log.header.scenario
    return timing.Timing(
        scenario["duration_s"],
        scenario["radar"]["prf_hz"],
        scenario["radar"]["pulses_per_burst"],
        log.header.coherence_ns / 1e9,
        (scenario["control"] or {}).get("frame_pulses", 1),
        dwell_pulses(scenario),
    )


def covered_ns(log: LogSource) -> int:
    """The simulated time up to which the log has every burst, or every dwell of a search."""
    scenario = log.header.scenario
    duration_ns = round(scenario["duration_s"] * 1e9)
    slots = log.rows["scans"] if is_search(log) else slots_before(log, log.rows["bursts"])
    return min(round(slots * 1e9 / decision_hz(scenario)), duration_ns)


def slots_before(log: LogSource, burst: int) -> int:
    """The pulse slots in the rows of /bursts before this one."""
    last = log.read("bursts", ["first_pulse", "pulses"], max(burst - 1, 0), burst)
    return int(last["first_pulse"].sum() + last["pulses"].sum())


def is_search(log: LogSource) -> bool:
    return "scans" in log.rows


def require_cued(log: LogSource) -> None:
    if is_search(log):
        raise InputError(
            f"{log.path} is the log of a search, whose sensors send plots and decide no one cell. "
            "This is for a cued network: use `summary`, `track`, or the tables scans and plots"
        )


def counted_span(log: LogSource, start_s: float | None = None, stop_s: float | None = None) -> Span:
    """`logged_span` for the statistics of decisions, which a search doesn't have."""
    require_cued(log)
    return logged_span(log, start_s, stop_s)


def logged_span(log: LogSource, start_s: float | None = None, stop_s: float | None = None) -> Span:
    """The part of a range that statistics count: after the warm-up, and within the log."""
    asked = span_of(start_s, stop_s)
    start = max(asked.start_ns, warmup_ns(log))
    return Span(start, max(start, min(asked.stop_ns, covered_ns(log))))


def to_ns(seconds: float) -> int:
    if math.isnan(seconds):
        raise InputError("a time is nan: give it in seconds")
    return timing.to_ns(min(max(seconds, 0), timing.NEVER_NS / 1e9))


def rows_in(log: LogSource, table: str, span: Span) -> range:
    """For any table but /events, whose rows are out of order."""
    return range(_rows_before(log, table, span.start_ns), _rows_before(log, table, span.stop_ns))


def bursts_in(log: LogSource, span: Span) -> range:
    """The rows of /bursts that start in the span, and from format 2 on the one before them."""
    rows = rows_in(log, "bursts", span)
    return range(max(rows.start - (log.header.format_version >= 2), 0), rows.stop)


def parts_in(log: LogSource, edges_ns: Integers, columns: list[str]) -> Iterator[Rows]:
    """Blocks of the bursts between the outer edges, split at every edge."""
    rows = bursts_in(log, Span(int(edges_ns[0]), int(edges_ns[-1])))
    names = ["time_ns", "first_pulse", "pulses", *columns]
    parts = map(Cuts(log, edges_ns).within, log.chunks("bursts", names, rows.start, rows.stop))
    return (each for each in parts if len(each["pulses"]))


def state_resolution(log: LogSource, edges_ns: Integers) -> None:
    """Warn if one of a user's edges falls inside a burst, in a log that can't split it."""
    if log.header.format_version >= 2 and not splits_bursts(log):
        rows = bursts_in(log, Span(int(edges_ns[0]), int(edges_ns[-1])))
        near_edges = [rows] if len(edges_ns) > 2 else [rows[:2], rows[-2:]]
        blocks = burst_blocks(log, near_edges, ["first_pulse", "pulses"])
        Cuts(log, edges_ns).warn_if_inexact(blocks)


def _rows_before(log: LogSource, table: str, time_ns: int) -> int:
    count = log.rows[table]
    if table == "pulses":
        return min(count, first_slot_from(log, time_ns))
    if not 0 < time_ns < timing.NEVER_NS:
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
    log: LogSource, span: Span, step_s: float | None = None, steps: int = USUAL_STEPS
) -> Integers:
    """The edges (S + 1,) of steps of `step_s`, or else of about `steps`. The last may be short."""
    length = span.stop_ns - span.start_ns
    if step_s is None:
        # Whole intervals, so that the steps don't beat against the signalling. Or else whole
        # slots, or whole bursts where they can't be split.
        unit = log.header.coherence_ns
        if unit * steps > 2 * length:
            pulses = 1 if splits_bursts(log) else longest_burst(log)
            unit = math.ceil(pulses * 1e9 / decision_hz(log.header.scenario))
        units = max(1, length / steps / unit)
        decade = 10 ** int(math.log10(units))
        step = unit * decade * min((1, 2, 5, 10), key=lambda n: abs(math.log(n * decade / units)))
    else:
        step = to_ns(step_s)
        if not step or length > step * _MOST_STEPS:
            least = max(length / _MOST_STEPS, 1) / 1e9
            raise InputError(f"step_s is {step_s}: give at least {least:g} s, or a shorter range")
    return np.append(np.arange(span.start_ns, span.stop_ns, step), span.stop_ns)
