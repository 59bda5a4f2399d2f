"""The start of each coherence interval: the sensors' pilots cross the shared channel."""

import numpy as np

from ..model.timing import Timing
from ..world.air import Air
from .messages import Hold, IntervalDue, Pilots, PilotsDone, Poll
from .node import FUSION, SOUNDER, TRANSMITTER, Node
from .reports import Sounded


class Sounder(Node):
    saved = ("polled",)

    def __init__(self, air: Air, timing: Timing, pilots_ns: int) -> None:
        """`pilots_ns` is the air time of all the sensors together."""
        super().__init__(SOUNDER)
        self._air = air
        self._timing = timing
        self.polled = np.ones(len(air.conditions.sensor_up), bool)
        self._pilot_ns = pilots_ns // len(self.polled)

    def start(self) -> None:
        self.send(SOUNDER, IntervalDue(0))

    def receive(self, message: IntervalDue | PilotsDone | Poll) -> None:
        if isinstance(message, Poll):
            self.polled = message.sensors
            return
        count = int(np.count_nonzero(self.polled))
        if isinstance(message, IntervalDue) and self._pilot_ns and count:
            done_ns = self.now_ns + self._pilot_ns * count
            self.send(TRANSMITTER, Hold(done_ns, for_pilots=True))
            self.send(SOUNDER, PilotsDone(message.interval), done_ns)
            return
        true, heard = self._air.sound(message.interval, self.now_ns)
        self.report(Sounded(true))
        if heard is not None and count < len(heard):
            heard = heard * self.polled
        self.send(FUSION, Pilots(message.interval, heard, self.polled))
        following = message.interval + 1
        if following < self._timing.intervals:
            self.send(SOUNDER, IntervalDue(following), following * self._timing.coherence_ns)
