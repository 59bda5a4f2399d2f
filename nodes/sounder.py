"""The start of each coherence interval: the sensors' pilots cross the shared channel."""

import numpy as np

from ..model.schedule import Schedule
from ..model.timing import Timing
from ..world.air import Air
from .messages import Block, Changes, Pilots, PilotTimes, Poll
from .node import FUSION, SOUNDER, TRANSMITTER, Node
from .reports import Sounded

_SHORTEST_REACH = 24


class Sounder(Node):
    """It sounds a block's intervals at once, and again from where the agent changes the poll."""

    saved = ("conditions", "polled", "interval")

    def __init__(self, air: Air, timing: Timing, pilots_ns: int) -> None:
        """`pilots_ns` is the air time of all the sensors together."""
        super().__init__(SOUNDER)
        self._air = air
        self._timing = timing
        self.conditions = Schedule.of(timing, conditions=air.conditions)
        self.polled = np.ones(len(air.conditions.sensor_up), bool)
        self.interval = 0
        """The first in which the agent hasn't had its turn."""
        self._pilot_ns = pilots_ns // len(self.polled)
        self._end_ns = 0
        self._reach = timing.intervals
        """How far to sound. It is short after a change of the poll, since more may follow."""

    def receive(self, message: Block | Poll | Changes) -> None:
        if isinstance(message, Changes):
            self.conditions.extend(self.now_ns, message.times_ns, conditions=message.conditions)
            return
        if isinstance(message, Block):
            self._end_ns = message.end_ns
        else:
            self._hold_transmitter(message.interval)
            self.interval, self._reach = (
                message.interval,
                min(2 * self._reach, self._timing.intervals),
            )
            if message.sensors is not None:
                self.polled, self._reach = message.sensors, _SHORTEST_REACH
        self._sound()

    @property
    def _pilots_ns(self) -> int:
        """In each interval. The agent waits for a round of pilots that takes several."""
        round_ns = self._pilot_ns * int(np.count_nonzero(self.polled))
        return min(round_ns, self._timing.coherence_ns - 1)

    def _sound(self) -> None:
        """The intervals whose pilots end within the block."""
        timing, first = self._timing, self.interval
        in_block = -((self._pilots_ns - self._end_ns) // timing.coherence_ns)
        end = min(in_block, first + self._reach, timing.intervals)
        if end <= first:
            if first < timing.intervals and first * timing.coherence_ns < self._end_ns:
                self._hold_transmitter(first + 1)  # These pilots outlast the block.
            return
        intervals, true, heard = np.arange(first, end), None, None
        times_ns = intervals * timing.coherence_ns + self._pilots_ns
        if self._air.channel:
            conditions = self.conditions.at(times_ns, "conditions")
            true, heard = self._air.sound(intervals, times_ns, conditions)
            heard = heard if self.polled.all() else heard * self.polled
        self.report(Sounded(true))
        self.send(FUSION, Pilots(first, times_ns, heard, self.polled))

    def _hold_transmitter(self, end: int) -> None:
        starts_ns = np.arange(self.interval, end) * self._timing.coherence_ns
        self.send(TRANSMITTER, PilotTimes(starts_ns, starts_ns + self._pilots_ns))
