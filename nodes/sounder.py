"""The start of each coherence interval: the sensors' pilots cross the shared channel."""

from ..model.timing import Timing
from ..world.air import Air
from .messages import Hold, IntervalDue, Pilots, PilotsDone
from .node import FUSION, SOUNDER, TRANSMITTER, Node
from .reports import Sounded


class Sounder(Node):
    def __init__(self, air: Air, timing: Timing, pilots_ns: int) -> None:
        super().__init__(SOUNDER)
        self._air = air
        self._timing = timing
        self._pilots_ns = pilots_ns

    def start(self) -> None:
        self.send(SOUNDER, IntervalDue(0))

    def receive(self, message: IntervalDue | PilotsDone) -> None:
        if isinstance(message, IntervalDue) and self._pilots_ns:
            done_ns = self.now_ns + self._pilots_ns
            self.send(TRANSMITTER, Hold(done_ns, for_pilots=True))
            self.send(SOUNDER, PilotsDone(message.interval), done_ns)
            return
        true, heard = self._air.sound(message.interval, self.now_ns)
        self.report(Sounded(true))
        self.send(FUSION, Pilots(message.interval, heard))
        following = message.interval + 1
        if following < self._timing.intervals:
            self.send(SOUNDER, IntervalDue(following), following * self._timing.coherence_ns)
