"""Sums over a log's bursts and intervals, by batch of time. Every overall figure starts here."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array, Floats, Integers
from ...model.fading import CLARKE_COHERENCE
from ...sim.log.source import LogSource

BATCHES = 20
"""Long batches outlast the fading's memory, and twenty still give a usable variance."""
_DOPPLER_PERIODS = 2
_FAILURE_MEMORIES = 5
DECIDED, PILOTS, PAUSED, LOST = range(4)
"""The values of /bursts/status."""
_BURST_COLUMNS = [
    *("time_ns", "status", "stale", "pulses", "targets", "detections", "false_alarms"),
    *("pd_predicted", "pfa_predicted", "latency_ns"),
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


def longest_burst(log: LogSource) -> int:
    """In pulses. From format 2 on, a burst ends with its coherence interval."""
    radar = log.header.scenario["radar"]
    if log.header.format_version < 2:
        return radar["pulses_per_burst"]
    interval = math.ceil(log.header.coherence_ns * radar["prf_hz"] / 1e9 - 1e-9)
    return min(radar["pulses_per_burst"], interval)


def batches_in(log: LogSource, length_ns: int) -> int:
    """As many as still outlast the memory of the ageing channel and of random failures."""
    scenario, shortest_s = log.header.scenario, 1e-9
    fading, world = scenario["fading"], scenario["world"]
    if fading["kind"] == "jakes":
        period_s = log.header.coherence_ns / 1e9 / CLARKE_COHERENCE
        shortest_s = _DOPPLER_PERIODS * (
            1 / fading["doppler_hz"] if fading["doppler_hz"] else period_s
        )
    for part in ("sensor", "link"):
        if world[f"{part}_up_s"]:
            rate = 1 / np.array(world[f"{part}_up_s"]) + 1 / np.array(world[f"{part}_down_s"])
            shortest_s = max(shortest_s, _FAILURE_MEMORIES / float(rate.min()))
    return max(1, min(BATCHES, int(length_ns / 1e9 / shortest_s)))


def batch_edges_ns(log: LogSource, batches: int = BATCHES) -> Integers:
    """From the warm-up to the log's end, cut only where a coherence interval starts."""
    start, step = warmup_ns(log), log.header.coherence_ns
    end = max(covered_ns(log), start)
    first, last = start // step, -(-end // step)
    count = min(batches_in(log, end - start), batches, max(last - first, 1))
    cuts = [(first + (last - first) * batch // count) * step for batch in range(1, count)]
    return np.array([start, *cuts, end])


def tally(log: LogSource, edges_ns: Integers | None = None) -> Tally:
    """A burst or an interval counts in the batch in which it starts."""
    edges = batch_edges_ns(log) if edges_ns is None else edges_ns
    sums: dict[str, Array] = {}
    has_energy = "radiated_energy" in log.header.layout.tables["bursts"]
    max_latency_ns = 0
    for table, columns, terms_of in (
        ("bursts", _BURST_COLUMNS + ["radiated_energy"] * has_energy, _burst_terms),
        (
            "intervals",
            ["time_ns", "wake_ns", "skipped", "solves", "solve_wall_s", "design", "feedback_bits"],
            _interval_terms,
        ),
    ):
        for rows in _within(log, table, columns, edges):
            batch = np.searchsorted(edges, rows["time_ns"], "right") - 1
            for name, terms in terms_of(rows).items():
                sums[name] = sums.get(name, 0.0) + np.bincount(batch, terms, len(edges) - 1)
            if table == "bursts":
                max_latency_ns = int(rows["latency_ns"].max(initial=max_latency_ns))
    return Tally(edges, sums, max_latency_ns)


def pooled(tallies: Sequence[Tally]) -> Tally:
    """Independent runs as one, laid end to end."""
    lengths = np.concatenate([np.diff(each.edges_ns) for each in tallies]).astype(float)
    sums = {name: np.concatenate([each.sums[name] for each in tallies]) for name in tallies[0].sums}
    latest = max(each.max_latency_ns for each in tallies)
    return Tally(np.append(0, lengths.cumsum()), sums, latest)


def _within(
    log: LogSource, table: str, columns: list[str], edges: Integers
) -> Iterator[dict[str, Array]]:
    yield log.read(table, columns, 0, 0)  # so that an empty table gives sums of 0
    for rows in log.chunks(table, columns):
        inside = (rows["time_ns"] >= edges[0]) & (rows["time_ns"] < edges[-1])
        yield {name: values[inside] for name, values in rows.items()}


def _burst_terms(rows: dict[str, Array]) -> dict[str, Array]:
    slots, status = rows["pulses"], rows["status"]
    decided = status == DECIDED
    h1, h0 = rows["targets"] * decided, (slots - rows["targets"]) * decided
    terms = {
        "slots": slots,
        "pilot_slots": slots * (status == PILOTS),
        "paused_slots": slots * (status == PAUSED),
        "lost_slots": slots * (status == LOST),
        "stale_slots": slots * rows["stale"],
        "target_slots": rows["targets"],
        "h1_pulses": h1,
        "h0_pulses": h0,
        "detections": rows["detections"],
        "false_alarms": rows["false_alarms"],
        "predicted_detections": h1 * rows["pd_predicted"],
        "predicted_false_alarms": h0 * rows["pfa_predicted"],
        "summed_pfa": (h0 + h1) * rows["pfa_predicted"],
        "decided_bursts": decided,
        "latency_ns": rows["latency_ns"],
    }
    return terms | {name: rows[name] for name in rows if name == "radiated_energy"}


def _interval_terms(rows: dict[str, Array]) -> dict[str, Array]:
    return {
        "intervals": np.ones(len(rows["time_ns"])),
        "skipped_turns": rows["skipped"],
        "pilot_ns": rows["wake_ns"] - rows["time_ns"],
        "solves": rows["solves"],
        "solve_wall_s": rows["solve_wall_s"],
        "updates": rows["design"] >= 0,
        "feedback_bits": rows["feedback_bits"],
    }
