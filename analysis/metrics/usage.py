"""What a run used: time, sensors, links and signalling."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
import pandas as pd

from ...model.arrays import Array, Floats, Integers
from ...model.errors import InputError
from ...sim.log.source import LogSource
from ..reading.bursts import DECIDED
from ..reading.spans import (
    Span,
    counted_span,
    logged_span,
    parts_in,
    require_cued,
    row,
    rows_in,
    step_edges_ns,
)
from .detection import ratio
from .listening import listens
from .remembering import remembered
from .summary_result import Summary

SENSOR_STEPS = 300
_BINS = 4096
_OVERHEAD = (
    *("stale_share", "pilot_share", "paused_share", "lost_share", "pilot_airtime_share"),
    *("intervals", "solves", "solve_wall_s", "updates", "skipped_turns"),
    *("feedback_bits", "feedback_bps", "radiated_energy"),
)
_LISTENING = ("listening_share", "silences", "report_bits", "report_bps", "report_s")


def _chunks(
    log: LogSource, table: str, columns: list[str], span: Span
) -> Iterator[dict[str, Array]]:
    chosen = rows_in(log, table, span)
    return log.chunks(table, columns, chosen.start, chosen.stop)


def latency(log: LogSource, span: Span, percentiles: Sequence[float]) -> pd.Series:
    """Each is the least latency that at least this percentage of the bursts kept within."""
    wanted = np.array(percentiles, float).reshape(-1)
    if not np.all((wanted >= 0) & (wanted <= 100)):
        raise InputError(f"the percentiles are {wanted.tolist()}: give values from 0 to 100")

    def latencies() -> Iterator[Integers]:
        for rows in _chunks(log, "bursts", ["status", "latency_ns"], span):
            yield rows["latency_ns"][rows["status"] == DECIDED]

    count, least, largest = 0, 2**62, 0
    for values in latencies():
        count += len(values)
        least, largest = int(values.min(initial=least)), int(values.max(initial=largest))
    ranks = [max(1, math.ceil(Fraction(repr(p)) * count / 100)) for p in wanted.tolist()]
    # Each pass narrows every percentile to one bin of a histogram, until a bin is 1 ns wide.
    lows, width = np.full(len(ranks), least), largest + 1 - least
    while width > 1:
        width = -(-width // _BINS)
        counts = np.zeros((len(ranks), _BINS + 1), np.int64)
        for values in latencies():
            for histogram, low in zip(counts, lows, strict=True):
                bins = np.clip((values - low) // width, 0, _BINS)
                histogram += np.bincount(bins, minlength=_BINS + 1)
        lows += width * (counts.cumsum(axis=1) < np.array(ranks)[:, None]).sum(axis=1)
    seconds = lows / 1e9 if count else np.full(len(ranks), np.nan)
    return pd.Series(seconds, pd.Index(wanted, name="percentile"), name="latency_s")


def allotment(log: LogSource) -> str:
    """The column of /designs that says how much each sensor is given."""
    columns = log.header.layout.tables["designs"]
    return next(name for name in ("gains", "coded_bits", "rate_nats") if name in columns)


def sensors_over_time(log: LogSource, edges: Integers) -> tuple[Floats, Floats]:
    """Means over each step's decided pulses, (S, N): whether a sensor was heard, and its allotment.

    A sensor counts with the design that it really had, and with 0 while it is not heard.
    """
    slots, heard, given = _sensor_sums(log, edges)
    return ratio(heard, slots), ratio(given, slots)


@remembered
def _sensor_sums(log: LogSource, edges: Integers) -> tuple[Floats, Floats, Floats]:
    """Each step's decided pulses (S, 1), and the sums (S, N) behind `sensors_over_time`."""
    shape = (len(edges) - 1, log.header.scenario["sensors"]["count"])
    slots, heard, given = np.zeros((shape[0], 1)), np.zeros(shape), np.zeros(shape)
    for rows in parts_in(log, edges, ["status", "sensor_used", "sensor_design"]):
        step = np.searchsorted(edges, rows["time_ns"], "right") - 1
        pulses = rows["pulses"] * (rows["status"] == DECIDED)
        slots[:, 0] += np.bincount(step, pulses, shape[0])
        bursts, sensors = np.nonzero(rows["sensor_used"] & (pulses > 0)[:, None])
        amounts = _allotted(log, rows["sensor_design"][bursts, sensors], sensors)
        cells, weights = step[bursts] * shape[1] + sensors, pulses[bursts]
        heard += np.bincount(cells, weights, heard.size).reshape(shape)
        given += np.bincount(cells, weights * amounts, given.size).reshape(shape)
    return slots, heard, given


def _allotted(log: LogSource, designs: Integers, sensors: Integers) -> Floats:
    """Each of these sensors' entry in the row of /designs beside it."""
    found, name = np.zeros(len(designs)), allotment(log)
    first, end = (int(designs.min()), int(designs.max()) + 1) if len(designs) else (0, 0)
    for rows in log.chunks("designs", [name], first, end):
        inside = (designs >= first) & (designs < first + len(rows[name]))
        found[inside] = rows[name][designs[inside] - first, sensors[inside]]
        first += len(rows[name])
    return found


def sensor_use(log: LogSource) -> pd.DataFrame:
    span = counted_span(log)
    steps = _sensor_sums(log, step_edges_ns(log, span, steps=SENSOR_STEPS))  # which the plot shares
    slots, heard, given = (sums.sum(axis=0) for sums in steps)
    columns = {
        "up_share": _time_share(log, "sensor_up", span),
        "heard_share": ratio(heard, slots),
        f"mean_{allotment(log).replace('gains', 'gain')}": ratio(given, slots),
    }
    return pd.DataFrame(columns, pd.RangeIndex(1, len(heard) + 1, name="sensor"))


def link_use(log: LogSource, span: Span | None = None) -> pd.DataFrame:
    """The counters are read once an interval, so they count from the first after the warm-up.

    With fewer than two readings they say nothing, and are NaN.
    """
    if "links" not in log.rows:
        raise InputError(f"{log.path} has a shared channel, and no links: see its sensors' use")
    span, labels = span or logged_span(log), log.header.layout.axes["link"]
    is_to_the_end = span.stop_ns >= logged_span(log).stop_ns
    within = Span(span.start_ns) if is_to_the_end else Span(span.start_ns, span.stop_ns + 1)
    readings = rows_in(log, "links", within)
    unknown = np.full(len(labels), np.nan)
    grown: dict[str, Array] = dict.fromkeys(log.header.layout.tables["links"], unknown)
    if len(readings) > 1:
        first, last = (row(log, "links", readings[end]) for end in (0, -1))
        grown = {name: last[name] - first[name] for name in first}
        # The last reading waits for the packets under way, and that wait is no idle time.
        if log.complete and is_to_the_end:
            grown["time_ns"] = span.stop_ns - first["time_ns"]
    columns = {
        "up_share": _time_share(log, "link_up", span),
        "busy_share": np.minimum(ratio(grown["busy_ns"], grown["time_ns"]), 1),
        "sent": grown["sent"],
        "dropped": grown["dropped"],
    }
    return pd.DataFrame(columns, pd.Index(labels, name="link"))


def _time_share(log: LogSource, name: str, span: Span) -> Floats:
    """The share of the span in which each entry of this column of /conditions was true."""
    layout = log.header.layout
    total = np.zeros(layout.row_shape(layout.tables["conditions"][name]))
    state, since = np.zeros_like(total), span.start_ns
    for rows in log.chunks("conditions", ["time_ns", name]):
        times = rows["time_ns"].clip(span.start_ns, span.stop_ns)
        total += np.diff(times, prepend=since) @ np.vstack([state, rows[name][:-1]])
        state, since = rows[name][-1], int(times[-1])
    return ratio(total + state * (span.stop_ns - since), span.stop_ns - span.start_ns)


def overhead(log: LogSource, summary: Summary) -> pd.Series:
    require_cued(log)
    figures = {name: getattr(summary, name) for name in _OVERHEAD + _LISTENING * listens(log)}
    waited_ns = 0.0
    for rows in _chunks(log, "intervals", ["design", "wake_ns", "arrival_ns"], counted_span(log)):
        waited_ns += (rows["arrival_ns"] - rows["wake_ns"])[rows["design"] >= 0].sum(dtype=float)
    figures["update_s"] = waited_ns / 1e9 / summary.updates if summary.updates else None
    others = (f"{use}_share" for use in ("stale", "pilot", "paused", "lost"))
    fresh = summary.decided / summary.pulses - figures["stale_share"] if summary.pulses else None
    if summary.pulses and summary.dwell_pulses > 1:
        fresh = 1 - sum(figures[name] for name in others)
    return pd.Series({"fresh_share": fresh} | figures, dtype=float, name="overhead")
