"""The transmitter: a pulse in every slot that signalling and listening leave free."""

from ..model.timing import Latched, Timing
from ..world.air import Air
from ..world.signals import Illumination
from ..world.silence import Background
from ..world.target import Target
from .messages import Burst, BurstDue, Cut, Echoes, Hold, Listen, ReportDue, Silence, Update
from .node import CHANNEL, FUSION, TRANSMITTER, UPLINK, Node, all_sensors
from .policies.encoding import Setting
from .post import Cuts
from .reports import BurstStarted, Status


class Transmitter(Node):
    saved = ("setting", "pilots_until_ns", "paused_until_ns", "listening")

    def __init__(
        self, air: Air, target: Target, timing: Timing, cuts: Cuts, setting: Setting
    ) -> None:
        super().__init__(TRANSMITTER)
        self._air = air
        self._target = target
        self._timing = timing
        self._cuts = cuts
        self._sensors = all_sensors(len(air.conditions.sensor_up))
        self._audience = CHANNEL * bool(air.channel) + self._sensors
        self.setting = Latched.of(setting)
        self.pilots_until_ns = Latched.of(0)
        self.paused_until_ns = Latched.of(0)
        self.listening: Latched[Listen | None] = Latched.of(None)
        """From a silence's start until the first pulse after it."""

    def start(self) -> None:
        self.send(TRANSMITTER, BurstDue(0))

    def receive(self, message: BurstDue | Update | Hold | Listen) -> None:
        if isinstance(message, BurstDue):
            self._transmit(message.first)
        elif isinstance(message, Update):
            self.setting.set(message.setting, self._timing.next_frame(self.now_ns))
        elif isinstance(message, Listen):
            self.listening.set(message, self._timing.next_frame(self.now_ns))
        else:
            until_ns = self.pilots_until_ns if message.for_pilots else self.paused_until_ns
            until_ns.set(message.until_ns, self._timing.next_frame(self.now_ns))

    def _transmit(self, first: int) -> None:
        timing, conditions, setting = self._timing, self._air.conditions, self.setting.at(first)
        frame_ns = timing.frame_start_ns(first)
        silent_for = self._why_silent(first, frame_ns)
        if not silent_for and (listened := self.listening.at(first)):
            self._set_reports_due(first, listened.watched)
        end = self._cuts.burst_end(first)
        burst = Burst(first, end - first, self.now_ns, timing.slot_start_ns(end))
        present, edges = self._target.advance(first, burst.pulses)
        interval, waveform = frame_ns // timing.coherence_ns, setting.design.waveform
        field = Illumination(
            self._air, first, interval, setting.number, waveform, conditions, present
        )
        if silent_for is Status.LISTENING:
            self.send(self._sensors, Silence(Background(field)))
        elif not silent_for:
            self.send(FUSION, burst)
            self.send(self._audience, Echoes(burst, field, conditions.echo_delay_ns))
        self.report(BurstStarted(burst, field, edges, silent_for))
        if end < timing.pulses:
            self.send(TRANSMITTER, BurstDue(end), burst.end_ns)

    def _why_silent(self, first: int, frame_ns: int) -> Status | None:
        listening = self.listening.at(first)
        if listening and first < listening.end:
            return Status.LISTENING
        if frame_ns < self.pilots_until_ns.at(first):
            return Status.PILOTS
        return Status.PAUSED if frame_ns < self.paused_until_ns.at(first) else None

    def _set_reports_due(self, first: int, watched: int) -> None:
        """Clutter shows only in pulses, which a pause may hold up: so their start sets the time."""
        timing, self.listening = self._timing, Latched.of(None)
        due = timing.next_frame(timing.slot_start_ns(first + watched))
        if due < timing.pulses:
            self.send(self._sensors + UPLINK, ReportDue(), timing.slot_start_ns(due))
            # The post would add it only once this burst's end is fixed.
            self._cuts.add(Cut.FRAME, timing.slot_start_ns(due))
