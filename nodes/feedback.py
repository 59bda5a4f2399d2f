"""The feedback link: a broadcast that each node may miss, and the nodes' acknowledgements."""

from ..model.draws import Draws, Purpose
from .messages import Acknowledgements, Broadcast, Update
from .node import AGENT, FEEDBACK, FUSION, Addresses, Node, all_radios
from .policies.setup import Control
from .reports import Event


class FeedbackLink(Node):
    def __init__(self, draws: Draws, control: Control, count: int) -> None:
        super().__init__(FEEDBACK)
        self._draws = draws
        self._control = control
        self._radios = all_radios(count)

    def receive(self, message: Broadcast) -> None:
        control, missed = self._control, self._missed(message)
        arrival_ns = message.solved_ns + control.delivery_ns(message.bits)
        reached = tuple(name for name in message.to if name not in missed)
        # The agent sits in the fusion center, which therefore never misses a design.
        self.send(FUSION + reached, Update(message.setting), arrival_ns)
        if missed:
            self.report(Event("feedback_lost", ", ".join(missed), message.solved_ns))
        if control.loss:
            answer = Acknowledgements(message.setting.number, missed)
            self.send(AGENT, answer, arrival_ns + control.latency_ns)

    def _missed(self, message: Broadcast) -> Addresses:
        if not self._control.loss:
            return ()
        stream = self._draws.at(Purpose.FEEDBACK_LOSS, 0, message.interval)
        is_lost = stream.random(len(self._radios)) < self._control.loss
        lost = dict(zip(self._radios, is_lost, strict=True))
        return tuple(name for name in message.to if lost[name])
