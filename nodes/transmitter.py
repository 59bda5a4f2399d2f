"""The transmitter: a burst in every slot of the grid that signalling leaves free."""

from .air import Air
from .journal import Journal, Status
from .messages import Burst, BurstDue, Hold, Setting, Update
from .post import CHANNEL, FUSION, TRANSMITTER, Node, Post, Process, all_sensors
from .setup import SharedBackhaul
from .target import Target


class Transmitter(Node):
    saved = ("setting", "pilots_until_ns", "paused_until_ns")

    def __init__(
        self, post: Post, air: Air, journal: Journal, target: Target, setting: Setting
    ) -> None:
        super().__init__(post, TRANSMITTER)
        self._air = air
        self._journal = journal
        self._target = target
        self._timing = air.setup.timing
        self._audience = FUSION + all_sensors(air.setup.count)
        if isinstance(air.setup.backhaul, SharedBackhaul):
            self._audience += CHANNEL
        self.setting = setting
        self.pilots_until_ns = 0
        self.paused_until_ns = 0

    def start(self) -> None:
        self.post.send(TRANSMITTER, BurstDue(0))

    def run(self) -> Process:
        while True:
            message = yield self.inbox.get()
            if isinstance(message, BurstDue):
                self._transmit(self._burst(message.index))
            elif isinstance(message, Update):
                self.setting = message.setting
            elif isinstance(message, Hold) and message.for_pilots:
                self.pilots_until_ns = message.until_ns
            else:
                self.paused_until_ns = message.until_ns

    def _burst(self, index: int) -> Burst:
        timing, start_ns = self._timing, self.post.now_ns
        first = index * timing.pulses_per_burst
        pulses = min(timing.pulses_per_burst, timing.pulses - first)
        return Burst(
            index,
            start_ns,
            timing.slot_start_ns(first + pulses),
            start_ns // timing.coherence_ns,
            pulses,
            self.setting,
            self._air.conditions,
            *self._target.advance(first, pulses),
        )

    def _transmit(self, burst: Burst) -> None:
        self._journal.burst_started(burst)
        if burst.start_ns < self.pilots_until_ns:
            self._journal.burst_ended(burst, Status.PILOTS)
        elif burst.start_ns < self.paused_until_ns:
            self._journal.burst_ended(burst, Status.PAUSED)
        else:
            self.post.send(self._audience, burst)
        if burst.index + 1 < self._timing.bursts:
            self.post.send(TRANSMITTER, BurstDue(burst.index + 1), burst.end_ns)
