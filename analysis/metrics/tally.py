"""Sums over a log's bursts and intervals, by batch of time. Every overall figure starts here."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array, Floats, Integers
from ...sim.log.source import LogSource
from ..reading.bursts import HELD, Cuts, Rows
from . import listening
from .held_pfa import HeldPd
from .sampling import shortest_batch_s

BATCHES = 20
"""Long batches outlast the fading's memory, and twenty still give a usable variance."""
_MOST_BATCHES = 200
DECIDED, PILOTS, PAUSED, LOST, LISTENING = range(5)
"""The values of /bursts/status."""
_BURST_COLUMNS = [
    *("time_ns", "status", "stale", "pulses", "targets", "detections", "false_alarms"),
    *("pd_predicted", "pfa_predicted", "latency_ns", "first_pulse", "law", "threshold"),
]
_INTERVAL_COLUMNS = [
    *("time_ns", "wake_ns", "skipped", "solves", "solve_wall_s", "design", "feedback_bits"),
    "arrival_ns",
]


@dataclass(frozen=True, eq=False)
class Tally:
    edges_ns: Integers
    """The batches' edges, (B + 1,)."""
    sums: dict[str, Floats]
    """Each (B,); `_burst_terms` and `_interval_terms` name them."""
    max_latency_ns: int

    def total(self, name: str) -> float:
        return float(self.sums[name].sum())


def warmup_ns(log: LogSource) -> int:
    return round(log.header.scenario["warmup_s"] * 1e9)


def covered_ns(log: LogSource) -> int:
    """The simulated time up to which the log has every burst."""
    scenario = log.header.scenario
    duration_ns = round(scenario["duration_s"] * 1e9)
    slots = slots_before(log, log.rows["bursts"])
    return min(round(slots * 1e9 / scenario["radar"]["prf_hz"]), duration_ns)


def slots_before(log: LogSource, burst: int) -> int:
    """The pulse slots in the rows of /bursts before this one."""
    last = log.read("bursts", ["first_pulse", "pulses"], max(burst - 1, 0), burst)
    return int(last["first_pulse"].sum() + last["pulses"].sum())


def batches_in(log: LogSource, length_ns: int, replications: int = 1) -> int:
    """As many as still outlast the memory of all that is random; fewer with replications."""
    scenario, most = log.header.scenario, BATCHES
    if waypoints := scenario["target"]["waypoints"]:
        # The time with the target, and that without, should each have half of `BATCHES`.
        ends = scenario["warmup_s"], scenario["duration_s"]
        share = np.ptp(np.clip([waypoints[0][0], waypoints[-1][0]], *ends)) / np.ptp(ends)
        if 0 < share < 1:
            most = min(round(BATCHES / 2 / min(share, 1 - share)), _MOST_BATCHES)
    lasting = int(length_ns / 1e9 / shortest_batch_s(log))
    return max(1, min(math.ceil(most / replications), lasting))


def batch_edges_ns(log: LogSource, replications: int = 1) -> Integers:
    """From the warm-up to the log's end, cut only where a coherence interval starts."""
    start, step = warmup_ns(log), log.header.coherence_ns
    end = max(covered_ns(log), start)
    first, last = start // step, -(-end // step)
    count = min(batches_in(log, end - start, replications), max(last - first, 1))
    cuts = [(first + (last - first) * batch // count) * step for batch in range(1, count)]
    return np.array([start, *cuts, end])


def tally(
    log: LogSource, edges_ns: Integers | None = None, *, held: bool = True, split: bool = True
) -> Tally:
    """An interval counts in the batch in which it starts, as does a burst that isn't `split`.

    Without `held`, the detections at held Pfa are left out, which may save time.
    """
    edges = batch_edges_ns(log) if edges_ns is None else edges_ns
    sums: dict[str, Array] = {}

    def add(rows: Rows, terms: Rows) -> None:
        batch = np.searchsorted(edges, rows["time_ns"], "right") - 1
        for name, values in terms.items():
            sums[name] = sums.get(name, 0.0) + np.bincount(batch, values, len(edges) - 1)

    stored = [n for n in ("radiated_energy", HELD) if n in log.header.layout.tables["bursts"]]
    cuts, held_pd, max_latency_ns = Cuts(log, edges, split), HeldPd(log), 0
    for rows in map(cuts.within, _chunks(log, "bursts", _BURST_COLUMNS + stored)):
        terms = _burst_terms(rows)
        if held:
            terms["held_detections"] = _expected(terms["h1_pulses"], held_pd.of(rows))
        add(rows, terms)
        max_latency_ns = int(terms["latency_ns"].max(initial=max_latency_ns))
    for rows in _within(log, "intervals", _INTERVAL_COLUMNS, edges):
        add(rows, _interval_terms(log, rows))
    for rows in (
        _within(log, "estimates", listening.COLUMNS, edges) if listening.listens(log) else ()
    ):
        add(rows, listening.report_terms(rows))
    return Tally(edges, sums, max_latency_ns)


def pooled(tallies: Sequence[Tally]) -> Tally:
    """Independent runs as one, laid end to end."""
    lengths = np.concatenate([np.diff(each.edges_ns) for each in tallies]).astype(float)
    sums = {name: np.concatenate([each.sums[name] for each in tallies]) for name in tallies[0].sums}
    latest = max(each.max_latency_ns for each in tallies)
    return Tally(np.append(0, lengths.cumsum()), sums, latest)


def _chunks(log: LogSource, table: str, columns: list[str]) -> Iterator[Rows]:
    yield log.read(table, columns, 0, 0)  # so that an empty table gives sums of 0
    yield from log.chunks(table, columns)


def _within(log: LogSource, table: str, columns: list[str], edges: Integers) -> Iterator[Rows]:
    for rows in _chunks(log, table, columns):
        inside = (rows["time_ns"] >= edges[0]) & (rows["time_ns"] < edges[-1])
        yield {name: values[inside] for name, values in rows.items()}


def _expected(pulses: Array, chance: Floats) -> Floats:
    """A chance that isn't known, NaN, matters only where there are pulses."""
    return np.where(pulses > 0, pulses * chance, 0)


def _burst_terms(rows: Rows) -> Rows:
    slots, status = rows["pulses"], rows["status"]
    decided = status == DECIDED
    h1, h0 = rows["targets"] * decided, (slots - rows["targets"]) * decided
    terms = {
        "slots": slots,
        "pilot_slots": slots * (status == PILOTS),
        "paused_slots": slots * (status == PAUSED),
        "lost_slots": slots * (status == LOST),
        "listening_slots": slots * (status == LISTENING),
        "stale_slots": slots * rows["stale"],
        "target_slots": rows["targets"],
        "h1_pulses": h1,
        "h0_pulses": h0,
        "detections": rows["detections"],
        "false_alarms": rows["false_alarms"],
        "predicted_detections": _expected(h1, rows["pd_predicted"]),
        "predicted_false_alarms": _expected(h0, rows["pfa_predicted"]),
        "summed_pfa": _expected(h0 + h1, rows["pfa_predicted"]),
        "decided_bursts": decided & rows["is_start"],
        "latency_ns": rows["latency_ns"] * rows["is_start"],
    }
    return terms | {name: rows[name] for name in rows if name == "radiated_energy"}


def _interval_terms(log: LogSource, rows: Rows) -> Rows:
    scenario = log.header.scenario
    frame_ns = (
        (scenario["control"] or {}).get("frame_pulses", 1) * 1e9 / scenario["radar"]["prf_hz"]
    )
    # The frame from which the design holds, and the next interval's first.
    held_from, following = (
        np.ceil(time_ns / frame_ns - 1e-9)
        for time_ns in (rows["arrival_ns"], rows["time_ns"] + log.header.coherence_ns)
    )
    sent = rows["design"] >= 0
    return {
        "intervals": np.ones(len(rows["time_ns"])),
        "skipped_turns": rows["skipped"],
        "pilot_ns": rows["wake_ns"] - rows["time_ns"],
        "solves": rows["solves"],
        "solve_wall_s": rows["solve_wall_s"],
        "updates": sent,
        "late_updates": sent & (held_from >= following),
        "feedback_bits": rows["feedback_bits"],
    }
