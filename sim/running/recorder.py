"""Turns what the nodes report into the rows of the log's tables."""

import math
from bisect import bisect_right
from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np

from ...model.arrays import Complexes
from ...model.schedule import Schedule
from ...model.timing import NEVER_NS
from ...nodes import reports
from ...nodes.node import Node
from ...nodes.policies.encoding import Setting
from ...nodes.policies.setup import Setup
from ...nodes.sensors import Sensor
from ..building.listening import estimates_row
from ..log.header import Layout
from ..log.jammers import JammerSchedule
from ..log.rows import Columns, Row, Rows
from ..scenario.schema import Settings
from .burst_log import BurstLog, OpenTrain
from .event_log import EventLog
from .limit_meter import LimitMeter, sending_of
from .link_log import LinkLog
from .scan_log import ScanLog

_TURN_COLUMNS = ("skipped", "solves", "solve_wall_s", "solved_ns", "design", "arrival_ns")


class Recorder:
    """Takes the nodes' reports. Rows wait here until `take_rows` hands them to the writer."""

    saved = ("open", "latest_design")

    def __init__(
        self, settings: Settings, setup: Setup, layout: Layout, sensors: list[Sensor]
    ) -> None:
        """It looks at which design each of the `sensors` holds."""
        self._sensors = sensors
        self._timing = timing = setup.timing
        self._layout = layout
        self._jammers = None
        if "jamming" in layout.tables["conditions"]:
            self._jammers = JammerSchedule([vars(event) for event in settings.events])
        self._rows = Rows(layout)
        self.events = EventLog(self._rows)
        self.links = LinkLog(self._rows, layout)
        meter = LimitMeter(setup.backhaul, setup.report_pulses)
        self.bursts = (
            ScanLog(self._rows, self.events, timing, setup.search)
            if setup.search
            else BurstLog(self._rows, self.events, layout, timing, settings, meter)
        )
        self._channel: Complexes | None = None
        self._now_ns = 0
        self._handlers: dict[type, Callable[[Any], None]] = {
            reports.BlockEnded: self._block_ended,
            reports.WorldChanged: self._world_changed,
            reports.Sounded: self._sounded,
            reports.Turns: self._agent_woke,
            reports.DesignsIssued: self._designs_issued,
            reports.TrainSent: self._train_sent,
            reports.Forwarded: self._forwarded,
            reports.Plotted: self._plotted,
            reports.Decided: self._decided,
            reports.Estimated: self._estimated,
            reports.Carried: self.links.add,
        }
        self.open: list[OpenTrain] = []
        self.latest_design = Schedule.of(timing, number=-1)

    def take(self, node: Node, report: reports.Report) -> None:
        self._now_ns = node.now_ns
        if isinstance(report, reports.Event):
            time_ns = node.now_ns if report.time_ns is None else report.time_ns
            self.events.add(node.address[0], time_ns, report.kind, report.detail)
        else:
            self._handlers[type(report)](report)

    def waiting_bytes(self) -> int:
        return self._rows.size()

    def take_rows(self) -> Columns:
        """The rows since the last call, by table and column."""
        return self._rows.take()

    def _block_ended(self, report: reports.BlockEnded) -> None:
        is_last = report.end_ns == NEVER_NS
        self.links.settle(self._timing.duration_ns if is_last else None)
        unlogged_ns = self._timing.slot_start_ns(self.bursts.next_slot)
        self.events.settle(NEVER_NS if is_last else min(report.end_ns, unlogged_ns))

    def _world_changed(self, report: reports.WorldChanged) -> None:
        columns: dict[str, Any] = {"time_ns": report.times_ns}
        if self._jammers:
            columns["jamming"] = self._jammers.on(np.array(report.times_ns))
        for name in self._layout.tables["conditions"].keys() - columns.keys():
            columns[name] = list(map(attrgetter(name.removesuffix("_nats")), report.conditions))
        self._rows.add_columns("conditions", columns)

    def _sounded(self, report: reports.Sounded) -> None:
        self._channel = report.channel

    def _agent_woke(self, report: reports.Turns) -> None:
        wakes, turns, count = report.wakes, report.turns, len(report.turns)
        columns: dict[str, Any] = {
            name: list(map(attrgetter(name), turns)) for name in _TURN_COLUMNS
        }
        columns["time_ns"] = np.arange(wakes.first, wakes.first + count) * self._timing.coherence_ns
        columns.update(wake_ns=wakes.times_ns[:count], feedback_bits=[turn.bits for turn in turns])
        if self._channel is None:
            self.links.read_at(wakes.times_ns[:count])
        else:
            assert wakes.channel_power is not None and wakes.sounded is not None
            columns["channel"] = self._channel[:count]
            columns["estimated_power"] = wakes.channel_power[:count]
            columns["sounded"] = wakes.sounded[None].repeat(count, axis=0)
        self._rows.add_columns("intervals", columns)

    def _designs_issued(self, report: reports.DesignsIssued) -> None:
        if not (settings := report.settings):
            return
        times_ns, numbers = np.array(report.times_ns), np.array([each.number for each in settings])
        self.latest_design.extend(self._now_ns, times_ns, number=numbers)
        if "links" in self._layout.tables:
            for time_ns, setting in zip(report.times_ns, settings, strict=True):
                self._rows.add("designs", {"time_ns": time_ns, **self._link_design(setting)})
            return
        waveforms = [each.design.waveform for each in settings]
        gains = [each.design.gains for each in settings]
        self._rows.add_columns(
            "designs", {"time_ns": times_ns, "waveform": waveforms, "gains": gains}
        )

    def _train_sent(self, sent: reports.TrainSent) -> None:
        held = [sensor.designs.at(sent.frames_ns, "number") for sensor in self._sensors]
        latest = self.latest_design.at(sent.frames_ns, "number")
        self.open.append(OpenTrain(sent, np.stack(held, axis=1), latest, {}, {}))
        self._log_ended()

    def _forwarded(self, report: reports.Forwarded) -> None:
        train = self._train(report.train)
        train.signals[report.branch] = report.signal
        if report.route:
            train.sending[report.branch] = sending_of(report)

    def _plotted(self, report: reports.Plotted) -> None:
        self._train(report.train).signals[report.sensor] = report

    def _decided(self, report: reports.Decided) -> None:
        self._train(report.train).decided = report
        self._log_ended()

    def _train(self, slot: int) -> OpenTrain:
        return self.open[bisect_right(self.open, slot, key=attrgetter("first")) - 1]

    def _log_ended(self) -> None:
        """A silent train may have to wait for an earlier one. Rows stay in order."""
        while self.open and self.open[0].has_ended:
            self.bursts.add(self.open.pop(0))

    def _estimated(self, report: reports.Estimated) -> None:
        self._rows.add("estimates", estimates_row(self._now_ns, report))

    def _link_design(self, setting: Setting) -> Row:
        design, columns = setting.design, self._layout.tables["designs"]
        row: Row = {
            "waveform": design.waveform,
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
