"""Sums over a log's bursts and intervals, by batch of time. Every overall figure starts here."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincc, gammainccinv

from ...model.arrays import Array, Floats, Integers
from ...sim.log.source import LogSource
from ..reading.bursts import (
    DECIDED,
    HELD,
    Cuts,
    Rows,
    has_pulse_means,
    slot_uses,
    starting_between,
    use_columns,
)
from ..reading.scans import scans_as_bursts
from ..reading.spans import Span, bursts_in, logged_span
from . import listening
from .batches import batch_edges_ns, batches_within
from .held_pfa import HeldPd

_DETECTION_COLUMNS = [
    *("time_ns", "first_pulse", "pulses", "status", "targets", "detections", "false_alarms"),
    *("pd_predicted", "pfa_predicted"),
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
    """Each (B,); the functions that end in `_terms` name them."""
    max_latency_ns: int

    def total(self, name: str) -> float:
        return float(self.sums[name].sum())

    @property
    def overspent_pd(self) -> float:
        """About the most net Pd that passing a limit can have brought; 0 if it isn't logged."""
        if "overspent_detections" not in self.sums:
            return 0.0
        return self.total("overspent_detections") / max(self.total("target_slots"), 1)


def tally(log: LogSource, edges_ns: Integers | None = None) -> Tally:
    """A burst is split at the edges if it can be. An interval counts where it starts."""
    edges = batch_edges_ns(log) if edges_ns is None else edges_ns
    optional = ("radiated_energy", "overspent_db", HELD)
    stored = [name for name in optional if name in log.header.layout.tables["bursts"]]
    sums, held_pd, max_latency_ns = {}, HeldPd(log), 0
    for rows in _bursts(log, edges, [*use_columns(log)[1:], "latency_ns", "law", *stored]):
        terms = _detection_terms(rows) | _slot_terms(log, rows)
        terms["summed_pfa"] = _expected(
            terms["h0_pulses"] + terms["h1_pulses"], rows["pfa_predicted"]
        )
        terms["held_detections"] = _expected(terms["h1_pulses"], held := held_pd.of(rows))
        if "overspent_db" in rows:
            pfa = log.header.scenario["radar"]["pfa"]
            branches = len(log.header.layout.axes["sensor"]) if "links" in log.rows else 1
            terms |= _overspending_terms(rows, held, pfa, branches)
        _add(sums, edges, rows, terms)
        max_latency_ns = int(terms["latency_ns"].max(initial=max_latency_ns))
    for rows in _within(log, "intervals", _INTERVAL_COLUMNS, edges):
        _add(sums, edges, rows, _interval_terms(log, rows))
    if listening.listens(log):
        for rows in _within(log, "estimates", listening.COLUMNS, edges):
            _add(sums, edges, rows, listening.report_terms(rows))
    return Tally(edges, sums, max_latency_ns)


def detection_sums(log: LogSource, edges_ns: Integers, split: bool = True) -> dict[str, Floats]:
    """Only the sums of `_detection_terms`. A burst that isn't `split` counts where it starts."""
    sums = {}
    for rows in _bursts(log, edges_ns, [], split):
        _add(sums, edges_ns, rows, _detection_terms(rows))
    return sums


def held_sums(log: LogSource, edges_ns: Integers, held_pd: HeldPd) -> dict[str, Floats]:
    """The sums of `_detection_terms`, and the detections at held Pfa."""
    sums, stored = {}, [HELD] * (HELD in log.header.layout.tables["bursts"])
    for rows in _bursts(log, edges_ns, ["law", *stored]):
        terms = _detection_terms(rows)
        terms["held_detections"] = _expected(terms["h1_pulses"], held_pd.of(rows))
        _add(sums, edges_ns, rows, terms)
    return sums


def scan_tally(log: LogSource, edges_ns: Integers | None = None) -> Tally:
    """A search's, with only the sums of `held_sums`. It has no Pd at held Pfa."""
    edges = batches_within(log, logged_span(log)) if edges_ns is None else edges_ns
    sums = defaultdict(lambda: np.zeros(len(edges) - 1))
    for rows in scans_as_bursts(log, Span(int(edges[0]), int(edges[-1]))):
        _add(sums, edges, rows, _detection_terms(rows) | {"held_detections": rows["pd_predicted"]})
    return Tally(edges, sums, 0)


def pooled(tallies: Sequence[Tally]) -> Tally:
    """Independent runs as one, laid end to end."""
    lengths = np.concatenate([np.diff(each.edges_ns) for each in tallies]).astype(float)
    names = [name for name in tallies[0].sums if all(name in each.sums for each in tallies)]
    sums = {name: np.concatenate([each.sums[name] for each in tallies]) for name in names}
    latest = max(each.max_latency_ns for each in tallies)
    return Tally(np.append(0, lengths.cumsum()), sums, latest)


def _bursts(log: LogSource, edges: Integers, more: list[str], split: bool = True) -> Iterator[Rows]:
    columns = [*_DETECTION_COLUMNS, *more, *["threshold"] * has_pulse_means(log)]
    rows = bursts_in(log, Span(int(edges[0]), int(edges[-1])))
    return map(Cuts(log, edges, split).within, _chunks(log, "bursts", columns, rows))


def _within(log: LogSource, table: str, columns: list[str], edges: Integers) -> Iterator[Rows]:
    for rows in _chunks(log, table, columns, range(log.rows[table])):
        yield starting_between(rows, edges)


def _chunks(log: LogSource, table: str, columns: list[str], rows: range) -> Iterator[Rows]:
    yield log.read(table, columns, 0, 0)  # so that no rows give sums of 0
    yield from log.chunks(table, columns, rows.start, rows.stop)


def _add(sums: dict[str, Array], edges: Integers, rows: Rows, terms: Rows) -> None:
    batch = np.searchsorted(edges, rows["time_ns"], "right") - 1
    # Summing each run of one batch first is several times quicker than `bincount` alone.
    starts = np.flatnonzero(np.diff(batch, prepend=-1))
    for name, values in terms.items():
        runs = np.add.reduceat(values, starts, dtype=float)
        sums[name] = sums.get(name, 0.0) + np.bincount(batch[starts], runs, len(edges) - 1)


def _expected(pulses: Array, chance: Floats) -> Floats:
    """A chance that isn't known, NaN, matters only where there are pulses."""
    return np.where(pulses > 0, pulses * chance, 0)


def _detection_terms(rows: Rows) -> Rows:
    decided = rows["status"] == DECIDED
    h1, h0 = rows["targets"] * decided, (rows["pulses"] - rows["targets"]) * decided
    return {
        "target_slots": rows["targets"],
        "h1_pulses": h1,
        "h0_pulses": h0,
        "detections": rows["detections"],
        "false_alarms": rows["false_alarms"],
        "predicted_detections": _expected(h1, rows["pd_predicted"]),
        "predicted_false_alarms": _expected(h0, rows["pfa_predicted"]),
    }


def _slot_terms(log: LogSource, rows: Rows) -> Rows:
    """With dwells, slots are counted in whole dwells' worth."""
    slots, status = rows["pulses"], rows["status"]
    terms = {
        "slots": slots,
        **{f"{use}_slots": slots * share for use, share in slot_uses(log, rows).items()},
        "decided_bursts": (status == DECIDED) & rows["is_start"],
        "latency_ns": rows["latency_ns"] * rows["is_start"],
    }
    return terms | {name: rows[name] for name in rows if name == "radiated_energy"}


def _overspending_terms(rows: Rows, pd: Floats, pfa: float, branches: int) -> Rows:
    """With the detections that would go if the SINR fell by the whole excess.

    It takes the branches as equal, since their sum then falls most steeply. Where Pd isn't known,
    those are all that were made over a limit.
    """
    is_over = rows["overspent_db"] > 0
    owed = np.zeros(len(is_over))
    if len(over := np.flatnonzero(is_over & (rows["status"] == DECIDED))):
        reached = pd[over].clip(pfa, 1 - 1e-12)
        threshold = gammainccinv(branches, pfa)
        sinr = threshold / gammainccinv(branches, reached) - 1
        sinr *= 0.1 ** (rows["overspent_db"][over] / 10)
        lost = reached - gammaincc(branches, threshold / (1 + sinr))
        owed[over] = np.where(
            np.isnan(lost), rows["detections"][over], rows["targets"][over] * lost
        )
    return {"overspent_slots": rows["pulses"] * is_over, "overspent_detections": owed}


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
