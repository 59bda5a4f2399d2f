"""Ended trains into /bursts, /pulses and /laws, and the target's events."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.arrays import Array, Flags, Floats, Integers
from ...model.batches import runs
from ...model.bursts import Bursts
from ...model.detection.exact import branch_pd
from ...model.detection.laws import Law
from ...model.echoes.statistics import column_of
from ...model.memo import Memo
from ...model.timing import NS_PER_S, Timing
from ...nodes.reports import Decided, Status, TrainSent
from ...world.illumination import Background, Illumination
from ...world.observer import Observer
from ...world.signals import Echo, Superposition
from ..log.header import Layout
from ..log.rows import Row, Rows
from ..scenario.schema import Settings
from .dwell_log import in_dwells
from .event_log import EventLog
from .limit_meter import LimitMeter, Sending

_OF_BURSTS = {"threshold": "threshold", "pfa": "pfa_predicted", "pd": "pd_predicted"}
_OF_BURSTS["held_pd"] = "pd_at_held_pfa"
"""The parts of a law that /bursts holds."""
_ROC = ("roc_threshold", "roc_pfa", "roc_pd")
_SAMPLED_VALUES = 2**20


@dataclass(slots=True, eq=False)
class OpenTrain:
    """A train that has been sent, until it and all before it have ended."""

    sent: TrainSent
    sensor_designs: Integers
    """(B, N)."""
    latest_design: Integers
    signals: dict[int, Any]
    """The `TrueSignal` before each branch's filter. In a search, each sensor's `Plotted`."""
    sending: dict[int, Sending]
    """By sensor, on links."""
    decided: Decided | None = None

    @property
    def first(self) -> int:
        return self.sent.field.bursts.span[0]

    @property
    def has_ended(self) -> bool:
        return bool(self.decided) or not (self.sent.status == Status.DECIDED).any()


class BurstLog:
    """Takes the trains in order."""

    saved = ("next_slot", "last_law", "laws", "undetected_since_ns")

    def __init__(
        self,
        rows: Rows,
        events: EventLog,
        layout: Layout,
        timing: Timing,
        settings: Settings,
        meter: LimitMeter,
    ) -> None:
        self._meter = meter
        self._rows = rows
        self._events = events
        self._tables = layout.tables
        self._timing = timing
        self._pfa = settings.radar.pfa
        self._has_links = "links" in layout.tables
        is_held = "pd_at_held_pfa" in layout.tables["bursts"]
        self._ages = is_held and not self._has_links and timing.dwell_pulses == 1
        self._of_bursts = list(_OF_BURSTS)[: 3 + (is_held and not self._ages)]
        self._observer = Observer(settings.detector.regulate)
        self._columns: Memo[dict[str, Array]] = Memo(2)
        self.next_slot = 0
        self.last_law: Integers | None = None
        """The bits of the last decided burst's law."""
        self.laws = 0
        self.undetected_since_ns = -1

    def add(self, train: OpenTrain) -> None:
        field: Illumination = train.sent.field
        bursts, present, columns = field.bursts, field.present, _burst_columns(train)
        columns["overspent_db"] = self._overspent_db(train)
        if dwells := train.sent.dwells:
            bursts, present = dwells.bursts, dwells.present
            columns = in_dwells(columns, dwells, self._timing.dwell_pulses, self._has_links)
        is_decided = columns["status"] == Status.DECIDED
        decided, statistic = is_decided.repeat(bursts.pulses), np.zeros(bursts.total)
        pulses: Row = {"target_present": present, "decided": decided, "statistic": statistic}
        means = None
        if train.decided and train.decided.rules:
            statistic[decided] = train.decided.statistic
            columns["regulator"][is_decided] = train.decided.regulator
            means = self._predict(train, train.decided, is_decided, columns)
        if self._ages:
            self._add_ageing(means, bursts, is_decided, columns, pulses)
        detected = pulses["detected"] = statistic > bursts.spread(columns["threshold"])
        hits = detected & present
        columns.update(targets=bursts.sums(present), detections=bursts.sums(hits))
        columns["false_alarms"] = bursts.sums(detected) - columns["detections"]
        self._rows.add_columns("bursts", columns)
        if "pulses" in self._tables:
            has_samples = "samples_re" in self._tables["pulses"]
            self._rows.add_columns("pulses", pulses | (_samples(train) if has_samples else {}))
        self._follow_target(train.sent, bursts, hits, columns["time_ns"] + columns["latency_ns"])
        self.next_slot += bursts.total * self._timing.dwell_pulses

    def _overspent_db(self, train: OpenTrain) -> Floats:
        sent, shared = train.sent, train.signals.get(0)
        excess = np.zeros(len(sent.status))
        if isinstance(shared, Superposition):
            excess[sent.status == Status.DECIDED] = self._meter.on_channel(shared)
        elif train.sending:
            excess[sent.status == Status.DECIDED] = self._meter.on_links(sent.field, train.sending)
        return excess

    def _predict(
        self, train: OpenTrain, decided: Decided, is_decided: Flags, columns: Row
    ) -> tuple[Floats, Floats] | None:
        """Fill in the laws. A burst's gets a new row only if it differs from the last burst's."""
        predictions = self._observer.predict(decided.rules, train.signals)
        names = [*self._of_bursts, *(name for name in self._tables["laws"] if name != "time_ns")]
        parts = [self._columns.get(each.law, _law_columns, each.law, names) for each in predictions]
        laws = {name: np.concatenate([part[name] for part in parts]) for name in names}
        # By their bits, so that NaN equals NaN.
        bits = np.column_stack(list(laws.values())).view(np.int64)
        firsts, run = runs(decided.law_of)
        bits, is_new = bits[decided.law_of[firsts]], np.zeros(len(run), bool)
        is_new[0] = self.last_law is None or (bits[0] != self.last_law).any()
        is_new[firsts[1:]] = (bits[1:] != bits[:-1]).any(axis=1)
        if is_new.any():
            new = {name: values[decided.law_of[is_new]] for name, values in laws.items()}
            self._rows.add_columns(
                "laws", new | {"time_ns": columns["time_ns"][is_decided][is_new]}
            )
        columns["law"][is_decided] = self.laws - 1 + is_new.cumsum()
        self.laws, self.last_law = self.laws + int(is_new.sum()), bits[-1]
        for name in self._of_bursts:
            columns[_OF_BURSTS[name]][is_decided] = laws[name][decided.law_of]
        return predictions[0].pulse_means

    def _add_ageing(
        self,
        means: tuple[Floats, Floats] | None,
        bursts: Bursts,
        is_decided: Flags,
        columns: Row,
        pulses: Row,
    ) -> None:
        """Each pulse's true means, and each burst's Pd with every pulse's Pfa held."""
        held_pd = columns["pd_at_held_pfa"] = np.zeros(len(is_decided))
        if means:
            chances = branch_pd(means[1] / means[0] - 1, self._pfa)
            present = pulses["target_present"][pulses["decided"]]
            held_pd[is_decided] = bursts.take(is_decided).means(chances, present)
        for side, name in enumerate(("h0_mean", "h1_mean")) if "pulses" in self._tables else ():
            pulses[name] = np.zeros(bursts.total, np.float32)
            pulses[name][pulses["decided"]] = means[side] if means else 0

    def _follow_target(
        self, sent: TrainSent, bursts: Bursts, hits: Flags, decided_ns: Integers
    ) -> None:
        """Log each time that the target appears or leaves, and its first detection in between."""
        size, start = self._timing.dwell_pulses, 0
        for pulse, appears in (*sent.target_edges, (bursts.total, None)):
            if self.undetected_since_ns >= 0 and hits[start:pulse].any():
                burst = bursts.starts.searchsorted(start + hits[start:pulse].argmax(), "right") - 1
                time_ns = int(decided_ns[burst])
                waited_s = (time_ns - self.undetected_since_ns) / NS_PER_S
                self._events.add("target", time_ns, "first_detection", value=waited_s)
                self.undetected_since_ns = -1
            if appears is not None:
                start, time_ns = pulse, self._timing.slot_start_ns(self.next_slot + pulse * size)
                self._events.add("target", time_ns, "target_appeared" if appears else "target_left")
                self.undetected_since_ns = time_ns if appears else -1


def _burst_columns(train: OpenTrain) -> Row:
    """Those that need no law and no single pulse. The laws' are left as for undecided bursts."""
    sent, held, field = train.sent, train.sensor_designs, train.sent.field
    status, pulsed = sent.status.copy(), np.flatnonzero(sent.status == Status.DECIDED)
    design, law = np.full((2, len(status)), -1)
    ended_ns, used, radiated = (
        sent.starts_ns.copy(),
        np.zeros(held.shape, bool),
        np.zeros(len(status)),
    )
    if decided := train.decided:
        status[pulsed], design[pulsed] = decided.status, decided.designs
        ended_ns[pulsed] = decided.times_ns
        if isinstance(shared := train.signals.get(0), Superposition):
            used[pulsed], radiated[pulsed] = shared.gains > 0, shared.radiated_energy()
        else:
            used[pulsed] = decided.heard
    is_decided, oldest = status == Status.DECIDED, np.minimum(sent.designs, held.min(axis=1))
    return {
        "time_ns": sent.starts_ns,
        "first_pulse": field.bursts.first,
        "pulses": field.bursts.pulses,
        "interval": field.interval,
        "conditions": np.broadcast_to(column_of(field.conditions, "version"), status.shape),
        "status": status,
        "stale": is_decided & (np.minimum(design, oldest) < train.latest_design),
        "design": design,
        "transmitter_design": sent.designs,
        "sensor_design": held,
        "sensor_used": used & is_decided[:, None],
        "latency_ns": (ended_ns - sent.starts_ns) * is_decided,
        "radiated_energy": radiated,
        "law": law,
        **{name: np.zeros(len(status)) for name in (*_OF_BURSTS.values(), "regulator")},
    }


def _law_columns(law: Law, names: list[str]) -> dict[str, Array]:
    """One row for a single law, and one for each law of a batch."""
    count, columns = np.size(law.pd), {}
    for name in names:
        value = (
            law.roc[_ROC.index(name)]
            if name in _ROC and law.roc is not None
            else getattr(law, name)
        )
        if name in _OF_BURSTS:
            columns[name] = np.full(count, value, float)
        else:
            by_branch = np.array(value, float).reshape(len(value), -1).T
            columns[name] = np.broadcast_to(by_branch, (count, len(value)))
    return columns


def _samples(train: OpenTrain) -> Row:
    """Drawn again from their slots, for the sensors that forwarded nothing too."""
    field: Illumination = train.sent.field
    bursts, count, length = field.bursts, train.sensor_designs.shape[1], field.waveform.shape[1]
    samples = np.zeros((bursts.total, count + 1, length), np.complex64)
    for rows in np.argwhere(train.sent.status == Status.LISTENING):
        silence = Background(field.take(rows))
        for sensor in range(count):
            if (noise := silence.at(sensor)) is not None:
                samples[bursts.places(rows), sensor] = noise.T
    pulsed, step = (
        np.flatnonzero(train.sent.status == Status.DECIDED),
        1 + _SAMPLED_VALUES // length**2,
    )
    for start in range(0, len(pulsed), step):
        rows = pulsed[start : start + step]
        lit, places = field.take(rows), bursts.places(rows)
        for sensor in range(count):
            works = lit.bursts.spread(lit.sensor_up[:, sensor, None])
            samples[places, sensor] = np.where(works, Echo(lit, sensor).samples(), 0)
        if isinstance(shared := train.signals.get(0), Superposition):
            samples[places, -1] = Superposition(lit, shared.gains[start : start + step]).samples()
    return {"samples": samples[:, :-1], "fusion_samples": samples[:, -1]}
