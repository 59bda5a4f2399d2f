"""Turns what the nodes report into the rows of the log's tables."""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from ...model.arrays import Complexes
from ...model.timing import Latched, Timing
from ...nodes import reports
from ...nodes.policies.encoding import Setting
from ...nodes.reports import Status
from ...nodes.sensors import Sensor
from ...world.conditions import Conditions
from ...world.observer import Observer
from ...world.signals import Illumination, Superposition, TrueSignal
from ..building.listening import estimates_row
from ..log.header import Layout
from ..log.jammers import JammerSchedule
from ..log.rows import Columns, Row, Rows
from ..scenario.schema import Settings
from .burst_log import BurstLog, OpenBurst, event_row


class Recorder:
    """Takes the nodes' reports. Rows wait here until `take_rows` hands them to the writer."""

    saved = ("open", "next_slot", "latest_design", "traffic")

    def __init__(
        self, settings: Settings, timing: Timing, layout: Layout, sensors: list[Sensor]
    ) -> None:
        """It looks at which design each of the `sensors` holds."""
        self._sensors = sensors
        self._timing = timing
        self._layout = layout
        self._observer = Observer(settings.detector.regulate)
        self._jammers = None
        if "jamming" in layout.tables["conditions"]:
            self._jammers = JammerSchedule([vars(event) for event in settings.events])
        self._rows = Rows(layout)
        self._has_links = "links" in layout.tables
        self.bursts = BurstLog(self._rows, layout, timing, settings.radar.pfa)
        self._channel: Complexes | None = None
        self._now_ns = 0
        self._handlers: dict[type, Callable[[Any], None]] = {
            reports.Event: self._take_event,
            reports.WorldChanged: self._world_changed,
            reports.Sounded: self._sounded,
            reports.Turn: self._agent_woke,
            reports.DesignIssued: self._design_issued,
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
        self.latest_design = Latched.of(0)
        links = len(layout.axes.get("link", ()))
        self.traffic = {name: [0] * links for name in ("busy_ns", "sent", "dropped")}

    def take(self, time_ns: int, report: reports.Report) -> None:
        self._now_ns = time_ns
        self._handlers[type(report)](report)

    def close(self, time_ns: int) -> None:
        self._now_ns = time_ns
        self._read_links()

    def waiting_bytes(self) -> int:
        return self._rows.size()

    def take_rows(self) -> Columns:
        """The rows since the last call, by table and column."""
        self.bursts.settle()
        return self._rows.take()

    def _take_event(self, event: reports.Event) -> None:
        self._rows.add("events", event_row(event.time_ns or self._now_ns, event.kind, event.detail))

    def _world_changed(self, report: reports.WorldChanged) -> None:
        conditions, stored = report.conditions, self._layout.tables["conditions"]
        assert isinstance(conditions, Conditions)
        row = {name: getattr(conditions, name, None) for name in stored}
        row.update(time_ns=self._now_ns, capacity_nats=conditions.capacity)
        if self._jammers:
            row["jamming"] = self._jammers.on(self._now_ns)
        self._rows.add("conditions", row)

    def _sounded(self, report: reports.Sounded) -> None:
        self._channel = report.channel
        self._read_links()

    def _agent_woke(self, turn: reports.Turn) -> None:
        self._rows.add(
            "intervals",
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
            },
        )

    def _design_issued(self, report: reports.DesignIssued) -> None:
        setting, design = report.setting, report.setting.design
        self.latest_design.set(setting.number, self._timing.next_frame(self._now_ns))
        row = {"time_ns": self._now_ns, "waveform": design.waveform, "gains": design.gains}
        if self._has_links:
            row.update(self._link_design(setting))
        self._rows.add("designs", row)

    def _burst_started(self, report: reports.BurstStarted) -> None:
        burst, field = report.burst, report.field
        assert isinstance(field, Illumination)
        first, edges = burst.first, report.target_edges
        held = [sensor.setting.at(first).number for sensor in self._sensors]
        entry = OpenBurst(burst, field, edges, held, self.latest_design.at(first), {})
        self.open[first] = entry
        if report.silent_for:
            self._end(entry, report.silent_for, -1)

    def _forwarded(self, report: reports.Forwarded) -> None:
        entry = self.open[report.burst]
        signal = entry.signals[report.branch] = cast(TrueSignal, report.signal)
        if type(signal) is Superposition:
            entry.radiated_energy = signal.radiated_energy()

    def _decided(self, report: reports.Decided) -> None:
        entry = self.open[report.burst]
        entry.statistic, entry.regulator = report.statistic, report.regulator
        entry.prediction = self._observer.predict(report.rule, entry.signals)
        shared = entry.signals.get(0)
        entry.sensors = list(shared.paths) if type(shared) is Superposition else report.branches
        self._end(entry, Status.DECIDED, report.design)

    def _lost(self, report: reports.Lost) -> None:
        self._end(self.open[report.burst], report.status, report.design)

    def _estimated(self, report: reports.Estimated) -> None:
        self._rows.add("estimates", estimates_row(self._now_ns, report))

    def _end(self, ended: OpenBurst, status: Status, design: int) -> None:
        ended.status, ended.design, ended.ended_ns = int(status), design, self._now_ns
        # One burst may wait for its deadline while later ones are decided. Rows stay in order.
        while (entry := self.open.get(self.next_slot)) and entry.status >= 0:
            self.bursts.add(self.open.pop(self.next_slot))
            self.next_slot += entry.burst.pulses

    def _transmitted(self, report: reports.Transmitted) -> None:
        self.traffic["busy_ns"][report.link] += report.busy_ns
        self.traffic["sent"][report.link] += 1

    def _dropped(self, report: reports.Dropped) -> None:
        self.traffic["dropped"][report.link] += 1

    def _read_links(self) -> None:
        if self._has_links:
            counts = {name: tuple(values) for name, values in self.traffic.items()}
            self._rows.add("links", {"time_ns": self._now_ns, **counts})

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
