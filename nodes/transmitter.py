"""The transmitter: a pulse in every slot that signalling leaves free."""

from ..model.timing import Latched, Timing
from ..world.air import Air
from ..world.signals import Illumination
from ..world.target import Target
from .messages import Burst, BurstDue, Echoes, Hold, Update
from .node import CHANNEL, FUSION, TRANSMITTER, Node, all_sensors
from .policies.encoding import Setting
from .post import Cuts
from .reports import BurstStarted, Status


class Transmitter(Node):
    saved = ("setting", "pilots_until_ns", "paused_until_ns")

    def __init__(
        self, air: Air, target: Target, timing: Timing, cuts: Cuts, setting: Setting
    ) -> None:
        super().__init__(TRANSMITTER)
        self._air = air
        self._target = target
        self._timing = timing
        self._cuts = cuts
        self._audience = CHANNEL * bool(air.channel) + all_sensors(len(air.conditions.sensor_up))
        self.setting = Latched.of(setting)
        self.pilots_until_ns = Latched.of(0)
        self.paused_until_ns = Latched.of(0)

    def start(self) -> None:
        self.send(TRANSMITTER, BurstDue(0))

    def receive(self, message: BurstDue | Update | Hold) -> None:
        if isinstance(message, BurstDue):
            self._transmit(message.first)
        elif isinstance(message, Update):
            self.setting.set(message.setting, self._timing.next_frame(self.now_ns))
        else:
            until_ns = self.pilots_until_ns if message.for_pilots else self.paused_until_ns
            until_ns.set(message.until_ns, self._timing.next_frame(self.now_ns))

    def _transmit(self, first: int) -> None:
        timing, conditions, setting = self._timing, self._air.conditions, self.setting.at(first)
        end, frame_ns = self._cuts.burst_end(first), timing.frame_start_ns(first)
        burst = Burst(first, end - first, self.now_ns, timing.slot_start_ns(end))
        present, edges = self._target.advance(first, burst.pulses)
        interval, waveform = frame_ns // timing.coherence_ns, setting.design.waveform
        field = Illumination(
            self._air, first, interval, setting.number, waveform, conditions, present
        )
        silent_for = None
        if frame_ns < self.pilots_until_ns.at(first):
            silent_for = Status.PILOTS
        elif frame_ns < self.paused_until_ns.at(first):
            silent_for = Status.PAUSED
        else:
            self.send(FUSION, burst)
            self.send(self._audience, Echoes(burst, field, conditions.echo_delay_ns))
        self.report(BurstStarted(burst, field, edges, silent_for))
        if end < timing.pulses:
            self.send(TRANSMITTER, BurstDue(end), burst.end_ns)
