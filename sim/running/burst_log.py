"""Ended bursts into /bursts, /pulses and /laws, and the target's events."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from ...model.arrays import Array, Flags, Floats
from ...model.detection.laws import Law
from ...model.timing import NS_PER_S, Timing
from ...nodes.messages import Burst
from ...nodes.reports import Status
from ...world.observer import Prediction
from ...world.signals import Illumination, Superposition, TrueSignal
from ...world.silence import Background
from ..log.header import Layout
from ..log.rows import Row, Rows

_NO_LAW = Law(0.0, 0.0, 0.0)
_MOST_BURSTS, _MOST_PULSES = 256, 2**15
"""How much waits to be counted together, which costs far less than a burst at a time."""


@dataclass(slots=True, eq=False)
class OpenBurst:
    """A burst that has started, until it and all before it have ended."""

    burst: Burst
    field: Illumination
    target_edges: tuple[tuple[int, bool], ...]
    sensor_designs: list[int]
    latest_design: int
    signals: dict[int, TrueSignal]
    """Before each branch's filter."""
    status: int = -1
    design: int = -1
    ended_ns: int = 0
    sensors: Sequence[int] = ()
    """Those in the decision."""
    statistic: Floats | None = None
    prediction: Prediction | None = None
    regulator: float = 0.0
    radiated_energy: float = 0.0
    law: int = -1
    """Its row in /laws."""


class BurstLog:
    """Takes the bursts in order. Their rows are complete after `settle`."""

    saved = ("last_law", "laws", "undetected_since_ns")

    def __init__(self, rows: Rows, layout: Layout, timing: Timing, pfa: float) -> None:
        self._rows = rows
        self._tables = layout.tables
        self._keeps_samples = "samples_re" in layout.tables.get("pulses", ())
        self._timing = timing
        self._pfa = pfa
        self._waiting: list[OpenBurst] = []
        self._pulses = 0
        self.last_law = _NO_LAW
        self.laws = 0
        self.undetected_since_ns = -1

    def add(self, entry: OpenBurst) -> None:
        if entry.prediction:
            entry.law = self._law_row(entry.prediction.law, entry.burst)
        if entry.target_edges or self.undetected_since_ns >= 0:
            self._follow_target(entry)
        self._waiting.append(entry)
        self._pulses += entry.burst.pulses
        if (
            self._keeps_samples
            or self._pulses >= _MOST_PULSES
            or len(self._waiting) >= _MOST_BURSTS
        ):
            self.settle()
        entry.signals = {}

    def settle(self) -> None:
        entries, self._waiting, self._pulses = self._waiting, [], 0
        if not entries:
            return
        laws = [entry.prediction.law if entry.prediction else _NO_LAW for entry in entries]
        bursts = _burst_columns(entries, laws)
        lengths, is_decided = np.array(bursts["pulses"]), np.array(bursts["law"]) >= 0
        present = np.concatenate([entry.field.present for entry in entries])
        decided, statistic = is_decided.repeat(lengths), np.zeros(len(present))
        if measured := [entry.statistic for entry in entries if entry.statistic is not None]:
            statistic[decided] = np.concatenate(measured)
        detected = statistic > np.repeat(bursts["threshold"], lengths)
        hits, starts = detected & present, lengths.cumsum() - lengths
        counted = {"targets": present, "detections": hits, "false_alarms": detected ^ hits}
        for name, flags in counted.items():
            bursts[name] = np.add.reduceat(flags, starts, dtype=np.int32)
        pulses = {
            "target_present": present,
            "decided": decided,
            "detected": detected,
            "statistic": statistic,
        }
        if "pd_at_held_pfa" in self._tables["bursts"]:
            h0, h1 = pulses["h0_mean"], pulses["h1_mean"] = _pulse_means(entries, decided)
            bursts["pd_at_held_pfa"] = self._held_pd(h0, h1, present, lengths) * is_decided
        self._rows.add_columns("bursts", bursts)
        if "pulses" in self._tables:
            self._rows.add_columns(
                "pulses", pulses | (_samples(*entries) if self._keeps_samples else {})
            )

    def _held_pd(self, h0: Floats, h1: Floats, present: Flags, lengths: Array) -> Floats:
        """For one branch: each burst's mean Pd, with a threshold for each pulse that holds Pfa.

        The mean is over its targets, or over all its pulses if it has none.
        """
        starts = lengths.cumsum() - lengths
        chances = np.exp(np.log(self._pfa) * np.divide(h0, h1, out=np.ones(len(h0)), where=h1 != 0))
        counts = present | ~np.logical_or.reduceat(present, starts).repeat(lengths)
        return np.add.reduceat(chances * counts, starts) / np.add.reduceat(
            counts, starts, dtype=int
        )

    def _law_row(self, law: Law, burst: Burst) -> int:
        """The law's row, which is new only if it differs from the last burst's."""
        if law is not self.last_law and not _is_same(law, self.last_law):
            self.laws += 1
            row = {"time_ns": burst.start_ns, **vars(law)}
            if law.roc is not None:
                row.update(roc_threshold=law.roc[0], roc_pfa=law.roc[1], roc_pd=law.roc[2])
            self._rows.add("laws", row)
        self.last_law = law
        return self.laws - 1

    def _follow_target(self, entry: OpenBurst) -> None:
        """Log each time that the target appears or leaves, and its first detection in between."""
        burst, decided_ns, start, hits = entry.burst, entry.ended_ns, 0, np.zeros(0, bool)
        if entry.prediction and entry.statistic is not None:
            hits = (entry.statistic > entry.prediction.law.threshold) & entry.field.present
        for pulse, appears in (*entry.target_edges, (burst.pulses, None)):
            if self.undetected_since_ns >= 0 and hits[start:pulse].any():
                waited_s = (decided_ns - self.undetected_since_ns) / NS_PER_S
                self._rows.add("events", event_row(decided_ns, "first_detection", value=waited_s))
                self.undetected_since_ns = -1
            if appears is not None:
                start, kind = pulse, "target_appeared" if appears else "target_left"
                time_ns = self._timing.slot_start_ns(burst.first + pulse)
                self._rows.add("events", event_row(time_ns, kind))
                self.undetected_since_ns = time_ns if appears else -1


def event_row(time_ns: int, kind: str, detail: str = "", value: float = 0.0) -> Row:
    return {"time_ns": time_ns, "kind": kind, "detail": detail, "value": value}


def _burst_columns(entries: list[OpenBurst], laws: list[Law]) -> dict[str, Any]:
    """Those that need no single pulse."""
    bursts, fields = [entry.burst for entry in entries], [entry.field for entry in entries]
    columns: dict[str, Any] = {
        "time_ns": np.array([burst.start_ns for burst in bursts]),
        "first_pulse": [burst.first for burst in bursts],
        "pulses": [burst.pulses for burst in bursts],
        "interval": [field.interval for field in fields],
        "conditions": [field.conditions.version for field in fields],
        "status": [entry.status for entry in entries],
        "design": np.array([entry.design for entry in entries]),
        "transmitter_design": np.array([field.design for field in fields]),
        "law": [entry.law for entry in entries],
        "threshold": [law.threshold for law in laws],
        "regulator": [entry.regulator for entry in entries],
        "pd_predicted": [law.pd for law in laws],
        "pfa_predicted": [law.pfa for law in laws],
        "radiated_energy": [entry.radiated_energy for entry in entries],
    }
    held = np.fromiter(chain.from_iterable([entry.sensor_designs for entry in entries]), np.int64)
    held = held.reshape(len(entries), -1)
    used = np.zeros(held.shape, bool)
    places = [row * held.shape[1] + n for row, entry in enumerate(entries) for n in entry.sensors]
    used.flat[places] = True
    oldest = np.min([columns["design"], columns["transmitter_design"], held.min(axis=1)], axis=0)
    is_decided = np.array(columns["law"]) >= 0
    return columns | {
        "sensor_design": held,
        "sensor_used": used,
        "stale": is_decided & (oldest < [entry.latest_design for entry in entries]),
        "latency_ns": ([entry.ended_ns for entry in entries] - columns["time_ns"]) * is_decided,
    }


def _pulse_means(entries: list[OpenBurst], decided: Flags) -> tuple[Floats, Floats]:
    """The statistic's true means under H0 and H1 on a shared channel, each (pulses,)."""
    h0, h1 = np.zeros((2, len(decided)))
    means = [entry.prediction.means(entry.burst.pulses) for entry in entries if entry.prediction]
    if means:
        h0[decided], h1[decided] = map(np.concatenate, zip(*means, strict=True))
    return h0, h1


def _samples(entry: OpenBurst) -> Row:
    """Drawn again from their slots, for the sensors that forwarded nothing too."""
    field, count = entry.field, len(entry.sensor_designs)
    samples = np.zeros((entry.burst.pulses, count + 1, len(field.waveform)), np.complex64)
    for sensor in range(count) if entry.status not in (Status.PILOTS, Status.PAUSED) else ():
        if entry.design < 0:
            if (noise := Background(field).at(sensor)) is not None:
                samples[:, sensor] = noise.T
        elif echo := field.at(sensor):
            samples[:, sensor] = echo.samples().T
    if isinstance(shared := entry.signals.get(0), Superposition):
        samples[:, -1] = shared.samples().T
    return {"samples": samples[:, :-1], "fusion_samples": samples[:, -1]}


def _is_same(law: Law, other: Law) -> bool:
    if law.threshold != other.threshold or abs(law.pd - other.pd) > 0:
        return False
    # By their bytes, so that NaN equals NaN.
    one, two = (
        [np.array(value, float).tobytes() for value in vars(each).values()] for each in (law, other)
    )
    return one == two
