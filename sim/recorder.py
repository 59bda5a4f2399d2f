"""Turns what the nodes report into the rows of the log's tables."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.arrays import Array, Complexes, Floats
from ..model.detection import Law
from ..model.timing import NS_PER_S, Latched, Timing
from ..nodes import reports
from ..nodes.messages import Burst
from ..nodes.policies.encoding import Setting
from ..nodes.reports import Status
from ..world.conditions import Conditions
from ..world.observer import Observer, Prediction
from ..world.signals import Illumination, Superposition, TrueSignal
from ..world.silence import Background
from .listening import estimates_row
from .log.header import Layout
from .log.jammers import JammerSchedule
from .scenario.schema import Settings

Row = dict[str, Any]
Columns = dict[str, dict[str, Array]]
_NO_LAW = Law(0.0, 0.0, 0.0)
_PYTHON_ROW_BYTES = 1500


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


class Recorder:
    """Takes the nodes' reports. Rows wait here until `take_rows` hands them to the writer."""

    saved = (
        "open",
        "next_slot",
        "sensor_designs",
        "latest_design",
        "last_law",
        "laws",
        "undetected_since_ns",
        "traffic",
    )

    def __init__(self, settings: Settings, timing: Timing, layout: Layout) -> None:
        count = settings.sensors.count
        self._timing = timing
        self._layout = layout
        self._observer, self._pfa = Observer(settings.detector.regulate), settings.radar.pfa
        self._jammers = None
        if "jamming" in layout.tables["conditions"]:
            self._jammers = JammerSchedule([vars(event) for event in settings.events])
        self._rows: dict[str, list[Row]] = {table: [] for table in layout.tables}
        self._row_bytes = {table: layout.row_bytes(table) for table in layout.tables}
        self._channel: Complexes | None = None
        self._used: tuple[Sequence[int], Array] = ((), np.zeros(count, bool))
        self._pulses_waiting = 0
        self._now_ns = 0
        self._handlers: dict[type, Callable[[Any], None]] = {
            reports.Event: self._take_event,
            reports.WorldChanged: self._world_changed,
            reports.Sounded: self._sounded,
            reports.Turn: self._agent_woke,
            reports.DesignIssued: self._design_issued,
            reports.DesignAdopted: self._design_adopted,
            reports.BurstStarted: self._burst_started,
            reports.Forwarded: self._forwarded,
            reports.Decided: self._decided,
            reports.Lost: self._lost,
            reports.Estimated: self._estimated,
            reports.Transmitted: self._transmitted,
            reports.Dropped: self._dropped,
        }
        self.open: dict[int, OpenBurst] = {}
        self.next_slot = 0
        self.sensor_designs = Latched.of([0] * count)
        self.latest_design = Latched.of(0)
        self.last_law = _NO_LAW
        self.laws = 0
        self.undetected_since_ns = -1
        links = len(layout.axes.get("link", ()))
        self.traffic = {name: [0] * links for name in ("busy_ns", "sent", "dropped")}

    def take(self, time_ns: int, report: reports.Report) -> None:
        self._now_ns = time_ns
        self._handlers[type(report)](report)

    def close(self, time_ns: int) -> None:
        self._now_ns = time_ns
        self._read_links()

    def waiting_bytes(self) -> int:
        """About how much memory the rows that wait take."""
        sizes = dict(self._row_bytes)
        return self._pulses_waiting * sizes.pop("pulses", 0) + sum(
            len(self._rows[table]) * (size + _PYTHON_ROW_BYTES) for table, size in sizes.items()
        )

    def take_rows(self) -> Columns:
        """The rows since the last call, by table and column."""
        taken: Columns = {}
        for table, rows in self._rows.items():
            if not rows:
                continue
            # An entry of /pulses holds a whole burst.
            gather = np.concatenate if table == "pulses" else np.array
            columns = taken[table] = {}
            for name, column in self._layout.tables[table].items():
                if name.endswith("_re"):
                    whole: Array = gather([row[name[:-3]] for row in rows])
                    columns[name] = whole.real.astype(column.dtype)
                    columns[f"{name[:-3]}_im"] = whole.imag.astype(column.dtype)
                elif not name.endswith("_im"):
                    columns[name] = gather([row[name] for row in rows], dtype=column.numpy_type)
            rows.clear()
        self._pulses_waiting = 0
        return taken

    def _take_event(self, event: reports.Event) -> None:
        self._event(event.time_ns or self._now_ns, event.kind, event.detail)

    def _world_changed(self, report: reports.WorldChanged) -> None:
        conditions, stored = report.conditions, self._layout.tables["conditions"]
        assert isinstance(conditions, Conditions)
        row = {name: getattr(conditions, name, None) for name in stored}
        row.update(time_ns=self._now_ns, capacity_nats=conditions.capacity)
        if self._jammers:
            row["jamming"] = self._jammers.on(self._now_ns)
        self._rows["conditions"].append(row)

    def _sounded(self, report: reports.Sounded) -> None:
        self._channel = report.channel
        self._read_links()

    def _agent_woke(self, turn: reports.Turn) -> None:
        self._rows["intervals"].append(
            {
                "time_ns": turn.interval * self._timing.coherence_ns,
                "channel": self._channel,
                "estimated_power": turn.channel_power,
                "sounded": turn.sounded,
                "wake_ns": self._now_ns,
                "skipped": turn.skipped,
                "solves": turn.solves,
                "solve_wall_s": turn.solve_wall_s,
                "solved_ns": turn.solved_ns,
                "design": turn.design,
                "feedback_bits": turn.bits,
                "arrival_ns": turn.arrival_ns,
            }
        )

    def _design_issued(self, report: reports.DesignIssued) -> None:
        setting, design = report.setting, report.setting.design
        self.latest_design.set(setting.number, self._timing.next_frame(self._now_ns))
        row = {"time_ns": self._now_ns, "waveform": design.waveform, "gains": design.gains}
        if "links" in self._rows:
            row.update(self._link_design(setting))
        self._rows["designs"].append(row)

    def _design_adopted(self, report: reports.DesignAdopted) -> None:
        held = self.sensor_designs
        if report.from_slot > held.from_slot:  # earlier bursts keep the old list
            held.set(list(held.latest), report.from_slot)
        held.latest[report.sensor] = report.number

    def _burst_started(self, report: reports.BurstStarted) -> None:
        burst, field = report.burst, report.field
        assert isinstance(field, Illumination)
        designs = self.sensor_designs.at(burst.first), self.latest_design.at(burst.first)
        entry = self.open[burst.first] = OpenBurst(burst, field, report.target_edges, *designs, {})
        if report.silent_for:
            self._end(entry, report.silent_for, -1)

    def _forwarded(self, report: reports.Forwarded) -> None:
        assert isinstance(report.signal, TrueSignal)
        self.open[report.burst].signals[report.branch] = report.signal

    def _decided(self, report: reports.Decided) -> None:
        entry = self.open[report.burst]
        entry.statistic, entry.regulator = report.statistic, report.regulator
        entry.prediction = self._observer.predict(report.rule, entry.signals)
        shared = entry.signals.get(0)
        entry.sensors = list(shared.paths) if isinstance(shared, Superposition) else report.branches
        self._end(entry, Status.DECIDED, report.design)

    def _lost(self, report: reports.Lost) -> None:
        self._end(self.open[report.burst], report.status, report.design)

    def _estimated(self, report: reports.Estimated) -> None:
        self._rows["estimates"].append(estimates_row(self._now_ns, report))

    def _end(self, ended: OpenBurst, status: Status, design: int) -> None:
        ended.status, ended.design, ended.ended_ns = int(status), design, self._now_ns
        # One burst may wait for its deadline while later ones are decided. Rows stay in order.
        while (entry := self.open.get(self.next_slot)) and entry.status >= 0:
            self._write(self.open.pop(self.next_slot))
            self.next_slot += entry.burst.pulses

    def _transmitted(self, report: reports.Transmitted) -> None:
        self.traffic["busy_ns"][report.link] += report.busy_ns
        self.traffic["sent"][report.link] += 1

    def _dropped(self, report: reports.Dropped) -> None:
        self.traffic["dropped"][report.link] += 1

    def _event(self, time_ns: int, kind: str, detail: str = "", value: float = 0.0) -> None:
        row = {"time_ns": time_ns, "kind": kind, "detail": detail, "value": value}
        self._rows["events"].append(row)

    def _read_links(self) -> None:
        if "links" in self._rows:
            counts = {name: tuple(values) for name, values in self.traffic.items()}
            self._rows["links"].append({"time_ns": self._now_ns, **counts})

    def _link_design(self, setting: Setting) -> Row:
        design, columns = setting.design, self._layout.tables["designs"]
        row: Row = {
            "rate_nats": design.rates,
            "coded_bits": [coder.nats / math.log(2) if coder else 0 for coder in setting.coders],
            "directions": [quantizer.directions for quantizer in design.quantizers],
        }
        if "transform_re" in columns:
            shape = self._layout.row_shape(columns["transform_re"])
            row.update(transform=np.zeros(shape, complex), quantization_var=np.zeros(shape[:2]))
            for sensor, quantizer in enumerate(design.quantizers):
                kept = min(quantizer.directions, shape[1])
                row["quantization_var"][sensor, :kept] = quantizer.noise_var[:kept]
                if quantizer.transform is not None:
                    row["transform"][sensor, :kept] = quantizer.transform[:kept]
        return row

    def _write(self, entry: OpenBurst) -> None:
        burst, field, decided = entry.burst, entry.field, entry.prediction
        law, shared = decided.law if decided else _NO_LAW, entry.signals.get(0)
        statistic = np.zeros(burst.pulses) if entry.statistic is None else entry.statistic
        detected = statistic > law.threshold
        hits = detected & field.present
        detections = int(np.count_nonzero(hits))
        oldest = min(entry.design, field.design, *entry.sensor_designs)
        self._rows["bursts"].append(
            {
                "time_ns": burst.start_ns,
                "first_pulse": burst.first,
                "pulses": burst.pulses,
                "interval": field.interval,
                "conditions": field.conditions.version,
                "status": entry.status,
                "stale": decided is not None and oldest < entry.latest_design,
                "design": entry.design,
                "transmitter_design": field.design,
                "sensor_design": entry.sensor_designs,
                "sensor_used": self._flags(entry.sensors),
                "targets": np.count_nonzero(field.present),
                "detections": detections,
                "false_alarms": np.count_nonzero(detected) - detections,
                "law": self._law_row(law, burst) if decided else -1,
                "threshold": law.threshold,
                "regulator": entry.regulator,
                "pd_predicted": law.pd,
                "pfa_predicted": law.pfa,
                "latency_ns": entry.ended_ns - burst.start_ns if decided else 0,
                "radiated_energy": shared.radiated_energy
                if isinstance(shared, Superposition)
                else 0.0,
            }
        )
        if "pd_at_held_pfa" in self._layout.tables["bursts"]:
            held = decided.pd_at_held_pfa(self._pfa, field.present) if decided else 0.0
            self._rows["bursts"][-1]["pd_at_held_pfa"] = held
        if "pulses" in self._rows:
            self._write_pulses(entry, statistic, detected)
        if entry.target_edges or self.undetected_since_ns >= 0:
            self._follow_target(entry, hits)

    def _flags(self, sensors: Sequence[int]) -> Array:
        if sensors != self._used[0]:
            flags = np.zeros(len(self._used[1]), bool)
            flags[list(sensors)] = True
            self._used = (sensors, flags)
        return self._used[1]

    def _law_row(self, law: Law, burst: Burst) -> int:
        """The law's row, which is new only if it differs from the last burst's."""
        if law is not self.last_law and not _is_same(law, self.last_law):
            self.laws += 1
            row = {"time_ns": burst.start_ns, **vars(law)}
            if law.roc is not None:
                row.update(roc_threshold=law.roc[0], roc_pfa=law.roc[1], roc_pd=law.roc[2])
            self._rows["laws"].append(row)
        self.last_law = law
        return self.laws - 1

    def _write_pulses(self, entry: OpenBurst, statistic: Array, detected: Array) -> None:
        pulses, decided, columns = (
            entry.burst.pulses,
            entry.prediction,
            self._layout.tables["pulses"],
        )
        row: Row = {
            "target_present": entry.field.present,
            "decided": np.frombuffer((b"\1" if decided else b"\0") * pulses, bool),
            "detected": detected,
            "statistic": statistic,
        }
        if "h0_mean" in columns:
            steady = (*decided.law.h0_means, *decided.law.h1_means) if decided else (0.0, 0.0)
            means = decided.pulse_means if decided else None
            row["h0_mean"], row["h1_mean"] = means or [np.full(pulses, m) for m in steady]
        if "samples_re" in columns:
            row.update(_samples(entry))
        self._rows["pulses"].append(row)
        self._pulses_waiting += pulses

    def _follow_target(self, entry: OpenBurst, hits: Array) -> None:
        """Log each time that the target appears or leaves, and its first detection in between."""
        burst, decided_ns, start = entry.burst, entry.ended_ns, 0
        for pulse, appears in (*entry.target_edges, (burst.pulses, None)):
            if self.undetected_since_ns >= 0 and hits[start:pulse].any():
                waited_s = (decided_ns - self.undetected_since_ns) / NS_PER_S
                self._event(decided_ns, "first_detection", value=waited_s)
                self.undetected_since_ns = -1
            if appears is not None:
                start = pulse
                time_ns = self._timing.slot_start_ns(burst.first + pulse)
                self._event(time_ns, "target_appeared" if appears else "target_left")
                self.undetected_since_ns = time_ns if appears else -1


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
