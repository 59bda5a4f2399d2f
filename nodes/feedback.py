"""The feedback link: one broadcast, which each node may miss."""

from ..model.draws import Draws, Purpose
from .messages import Broadcast, Update
from .node import FEEDBACK, FUSION, TRANSMITTER, Addresses, Node, all_sensors
from .policies.setup import Control
from .reports import Event


class FeedbackLink(Node):
    def __init__(self, draws: Draws, control: Control, count: int) -> None:
        super().__init__(FEEDBACK)
        self._draws = draws
        self._control = control
        self._listeners = TRANSMITTER + all_sensors(count)

    def receive(self, message: Broadcast) -> None:
        arrival_ns = message.solved_ns + self._control.delivery_ns(message.bits)
        # The agent sits in the fusion center, which therefore never misses a design.
        self.send(FUSION + self._reached(message), Update(message.setting), arrival_ns)

    def _reached(self, message: Broadcast) -> Addresses:
        if not self._control.loss:
            return self._listeners
        stream = self._draws.at(Purpose.FEEDBACK_LOSS, 0, message.interval)
        is_lost = stream.random(len(self._listeners)) < self._control.loss
        lost = dict(zip(self._listeners, is_lost, strict=True))
        if missed := [name for name in lost if lost[name]]:
            self.report(Event("feedback_lost", ", ".join(missed), message.solved_ns))
        return tuple(name for name in lost if not lost[name])
