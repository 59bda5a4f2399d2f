"""Listening: when the transmitter falls silent, and the way of the sensors' reports."""

import math
from dataclasses import replace

import numpy as np

from ..model.batches import objects
from ..model.draws import Draws, Purpose
from ..model.echoes.statistics import Learned, Statistics
from ..model.timing import NS_PER_S, Timing
from .messages import (
    Block,
    Estimates,
    InterferenceReport,
    LevelCheck,
    LevelJumped,
    Listen,
    ListenDue,
    Notices,
    ReportDue,
    ReportsSent,
    SilenceOver,
)
from .monitor import Listening
from .node import AGENT, FUSION, LISTENER, TRANSMITTER, UPLINK, Node, all_sensors
from .policies.setup import Control
from .reports import Estimated, Event


class Listener(Node):
    """It sits in the fusion center, which with the agent learns of the world through it alone.

    No silence begins while the last one's reports are to come, so reports never pile up.
    """

    saved = ("told", "news", "known", "is_busy", "calling")

    def __init__(self, listening: Listening, timing: Timing, known: Learned) -> None:
        super().__init__(LISTENER)
        self._listening = listening
        self._timing = timing
        self._sensors = all_sensors(len(known.noise))
        intervals = listening.watched * NS_PER_S / timing.prf_hz / timing.coherence_ns
        self._check_ns = timing.coherence_ns * max(math.ceil(intervals - 1e-9), 1)
        self.told: Statistics = known
        self.news: list[tuple[int, Statistics]] = []
        """Notices that have been sent ahead, each with its time."""
        self.known = known
        self.is_busy = False
        self.calling = np.zeros(len(known.noise), bool)
        """The sensors that have called for silence, and whose report hasn't arrived since."""

    def start(self) -> None:
        self.send(LISTENER, ListenDue())
        self._plan_check(0)

    def receive(
        self, message: ListenDue | LevelCheck | LevelJumped | Estimates | Notices | Block
    ) -> None:
        if isinstance(message, Notices):
            self.news += zip(message.times_ns.tolist(), message.statistics, strict=True)
        self._hear(message.end_ns if isinstance(message, Block) else self.now_ns + 1)
        if isinstance(message, ListenDue):
            self._listen(Event("listening"))
            if (due_ns := self.now_ns + self._listening.period_ns) < self._timing.duration_ns:
                self.send(LISTENER, message, due_ns)
        elif isinstance(message, LevelJumped):
            self.calling[message.sensor] = True
            self._listen(Event("listening_early", f"sensor {message.sensor + 1}'s level jumped"))
        elif isinstance(message, LevelCheck):
            self._plan_check(message.next_slot)
            is_owed = self.calling | ~self.known.is_heard
            if len(unheard := np.flatnonzero(self.told.sensor_up & is_owed)):
                self._listen(Event("listening_early", f"no report from sensor {unheard[0] + 1}"))
        elif isinstance(message, Estimates):
            self.is_busy = False
            if message.reports:
                self._learn(self.now_ns, message.reports)

    def _hear(self, end_ns: int) -> None:
        while self.news and self.news[0][0] < end_ns:
            time_ns, self.told = self.news.pop(0)
            self._learn(time_ns, ())

    def _plan_check(self, slot: int) -> None:
        """Checks are at the first frame of a coherence interval, and each announces the next."""
        timing = self._timing
        if slot < timing.pulses:
            due_ns = timing.slot_start_ns(slot)
            next_slot = timing.next_frame((due_ns // self._check_ns + 1) * self._check_ns)
            self.send(self._sensors + LISTENER, LevelCheck(next_slot), due_ns)

    def _listen(self, why: Event) -> None:
        timing = self._timing
        first = timing.next_frame(self.now_ns)
        if self.is_busy or first >= timing.pulses:
            return
        end = timing.next_frame(timing.slot_start_ns(first + self._listening.slots))
        self.is_busy = True
        self.report(why)
        self.send(TRANSMITTER, Listen(first, end, self._listening.watched))
        if end < timing.pulses:
            self.send(self._sensors, SilenceOver(end - first), timing.slot_start_ns(end))

    def _learn(self, time_ns: int, reports: tuple[InterferenceReport, ...]) -> None:
        noise, clutter_var = list(self.known.noise), self.known.clutter_var.copy()
        for report in reports:
            noise[report.sensor], clutter_var[report.sensor] = report.noise, report.clutter_var
            self.calling[report.sensor] = False
        known = replace(Learned.of(self.told), clutter_var=clutter_var, noise=tuple(noise))
        # A sensor is of no use until its interference is known.
        self.known = replace(
            known,
            version=self.known.version + 1,
            target_var=known.target_var * known.is_heard,
            sensor_up=known.sensor_up & known.is_heard,
        )
        notices = Notices(np.array([time_ns]), objects([self.known]), np.array([bool(reports)]))
        self.send(FUSION + AGENT, notices)


class Uplink(Node):
    """The feedback link's way back. The sensors send in turn, and each report may be lost."""

    saved = ("waiting",)

    def __init__(self, draws: Draws, control: Control, timing: Timing, count: int) -> None:
        super().__init__(UPLINK)
        self._draws = draws
        self._control = control
        self._timing = timing
        self._count = count
        self.waiting: list[InterferenceReport] = []

    def receive(self, message: ReportDue | InterferenceReport | ReportsSent) -> None:
        if isinstance(message, ReportDue):
            self.send(UPLINK, ReportsSent())
        elif isinstance(message, InterferenceReport):
            self.waiting.append(message)
        else:
            self._carry(tuple(self.waiting))
            self.waiting = []

    def _carry(self, sent: tuple[InterferenceReport, ...]) -> None:
        arrival_ns = self.now_ns + self._control.delivery_ns(sum(each.bits for each in sent))
        stream = self._draws.at(Purpose.REPORT_LOSS, 0, self._timing.slots_before(self.now_ns))
        is_lost = stream.random(self._count) < self._control.loss
        if lost := [f"sensor {each.sensor + 1}" for each in sent if is_lost[each.sensor]]:
            self.report(Event("report_lost", ", ".join(lost)))
        self.report(Estimated(sent, is_lost, arrival_ns))
        if arrival_ns < self._timing.duration_ns:
            arrived = tuple(each for each in sent if not is_lost[each.sensor])
            self.send(LISTENER, Estimates(arrived), arrival_ns)
