"""The transmitter: a pulse in every slot that signalling and listening leave free."""

from itertools import pairwise

import numpy as np

from ..model.arrays import Flags, Integers
from ..model.bursts import Bursts
from ..model.echoes.statistics import column_of
from ..model.schedule import Schedule
from ..model.timing import Timing
from ..world.air import Air
from ..world.dwell_signals import DwellWavefield
from ..world.illumination import Background, Illumination
from ..world.signals import TrueWavefield
from ..world.target import Target
from .cuts import Cuts
from .messages import Block, Changes, Echoes, Listen, PilotTimes, ReportDue, Silence, Train, Updates
from .node import CHANNEL, FUSION, TRANSMITTER, UPLINK, Node, all_sensors
from .policies.encoding import Setting
from .reports import DwellsSent, Status, TrainSent


class Transmitter(Node):
    """In each block it sends the bursts that end there. The last, open one waits for the next."""

    saved = ("conditions", "designs", "pilots", "pauses", "listening", "next_slot")

    def __init__(
        self, air: Air, target: Target, timing: Timing, cuts: Cuts, setting: Setting, pauses: bool
    ) -> None:
        super().__init__(TRANSMITTER)
        self._air = air
        self._target = target
        self._timing = timing
        self._cuts = cuts
        self._pauses_for_updates = pauses
        self._sensors = all_sensors(len(air.conditions.sensor_up))
        self.conditions = Schedule.of(timing, conditions=air.conditions)
        self.designs = Schedule.of(timing, number=0, waveform=setting.design.waveform + 0j)
        self.pilots = Schedule.of(timing, until_ns=0)
        self.pauses = Schedule.of(timing, until_ns=0)
        self.listening: Listen | None = None
        """From the call for a silence until the first pulse after it."""
        self.next_slot = 0

    def receive(self, message: Block | Changes | Updates | PilotTimes | Listen) -> None:
        now_ns = self.now_ns
        if isinstance(message, Block):
            self._transmit(min(self._timing.slots_before(message.end_ns), self._timing.pulses))
        elif isinstance(message, Changes):
            self.conditions.extend(now_ns, message.times_ns, conditions=message.conditions)
        elif isinstance(message, PilotTimes):
            self.pilots.extend(now_ns, message.times_ns, until_ns=message.until_ns)
        elif isinstance(message, Updates):
            got = message.rows_for(0)
            number, waveform = message.numbers[got], message.waveforms[got]
            self.designs.extend(now_ns, message.times_ns[got], number=number, waveform=waveform)
            if self._pauses_for_updates:
                self.pauses.extend(now_ns, message.turns_ns, until_ns=message.times_ns)
        else:
            self.listening = message
            self._cuts.end_block(self._timing.slot_start_ns(message.end + message.watched))

    def _transmit(self, horizon: int) -> None:
        """All is known of the slots before `horizon`."""
        listening = self.listening
        if listening:
            self._await_pulses(listening, horizon)
        edges, starts_train = self._cuts.edges(self.next_slot, horizon)
        status, last = self._statuses(edges, listening), len(edges) - 1
        for start, stop in pairwise(sorted({0, *np.flatnonzero(starts_train).tolist(), last})):
            self._send_train(edges[start : stop + 1], status[start:stop])
        self.next_slot = int(edges[-1])

    def _statuses(self, slots: Integers, listening: Listen | None) -> Integers:
        """What keeps each of these slots silent. The others are left to be decided."""
        frames_ns = self._timing.frame_start_ns(slots)
        status = np.full(len(slots), Status.DECIDED)
        status[frames_ns < self.pauses.at(frames_ns, "until_ns")] = Status.PAUSED
        status[frames_ns < self.pilots.at(frames_ns, "until_ns")] = Status.PILOTS
        if listening:
            status[(listening.first <= slots) & (slots < listening.end)] = Status.LISTENING
        return status

    def _send_train(self, edges: Integers, status: Integers) -> None:
        bursts = Bursts(edges[:-1], np.diff(edges))
        sent = self._radiate(edges, bursts, status, *self._target.advance(*bursts.span))
        for rows in np.argwhere(status == Status.LISTENING):
            self.send(self._sensors, Silence(Background(sent.take(rows))))

    def _radiate(
        self,
        edges: Integers,
        bursts: Bursts,
        status: Integers,
        present: Flags,
        target_edges: tuple[tuple[int, bool], ...],
        dwells: DwellsSent | None = None,
    ) -> Illumination:
        """The `bursts` start at the slots `edges`. With `dwells` on links they count dwells."""
        timing, has_links = self._timing, self._cuts.has_links
        edges_ns, frames_ns = timing.slot_start_ns(edges), timing.frame_start_ns(edges[:-1])
        conditions = self.conditions.at(edges_ns[:-1], "conditions")
        design, rows = self.designs.rows_at(frames_ns), slice(1 if has_links else None)
        waveform = self.designs.columns["waveform"][design[rows]]
        numbers = self.designs.columns["number"][design]
        interval = frames_ns // timing.coherence_ns
        sent = Illumination(self._air, bursts, interval, waveform, conditions[rows], present)
        self.report(
            TrainSent(sent, edges_ns[:-1], frames_ns, numbers, status, target_edges, dwells)
        )
        if len(live := np.flatnonzero(status == Status.DECIDED)):
            field = sent.take(live)
            train = Train(field.bursts, frames_ns[live], edges_ns[1:][live])
            wavefield = (DwellWavefield if dwells and has_links else TrueWavefield)(field)
            echoes = Echoes(train, wavefield, column_of(field.conditions, "echo_delay_ns"))
            if has_links:
                self.send(FUSION, train)
            elif dwells:
                silent = dwells.pilot_slots + dwells.paused_slots
                train.dwells = dwells.bursts.take(silent < timing.dwell_pulses)
            self.send(CHANNEL * (not has_links) + self._sensors, echoes)
        return sent

    def _await_pulses(self, listening: Listen, horizon: int) -> None:
        """Clutter shows only in pulses, which a pause may hold up: so their start sets the time
        of the reports. Until it is known, no block may be longer than the wait for those.
        """
        timing, edges = self._timing, self._cuts.edges(self.next_slot, horizon)[0]
        edges = edges[(listening.end <= edges) & (edges < horizon)]
        pulsed = edges[self._statuses(edges, listening) == Status.DECIDED]
        if not len(pulsed):
            earliest = max(horizon, listening.end) + listening.watched
            self._cuts.end_block(timing.slot_start_ns(earliest))
            return
        self.listening = None
        due = timing.next_frame(timing.slot_start_ns(int(pulsed[0]) + listening.watched))
        if due < timing.pulses:
            self.send(self._sensors + UPLINK, ReportDue(), timing.slot_start_ns(due))
            # The post would note it only once this block's bursts are cut.
            self._cuts.note(ReportDue(), timing.slot_start_ns(due))
