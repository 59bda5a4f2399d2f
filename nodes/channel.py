"""The multiple-access channel: the sensors' signals add up through fading, with noise."""

from ..world.signals import Illumination, Superposition
from .messages import Amplified, BurstOver, Echoes, Received
from .node import CHANNEL, FUSION, Node
from .reports import Forwarded


class SharedChannel(Node):
    saved = ("sum",)

    def __init__(self, delay_ns: int) -> None:
        super().__init__(CHANNEL)
        self._delay_ns = delay_ns
        self.sum: Superposition | None = None

    def receive(self, message: Echoes | Amplified | BurstOver) -> None:
        if isinstance(message, Echoes):
            assert isinstance(message.field, Illumination)
            self.sum = Superposition(message.field, {}, {})
            self.send(CHANNEL, BurstOver(message.burst.first), message.burst.end_ns)
            return
        assert self.sum
        if isinstance(message, Amplified):
            self.sum.add(message.sensor, message.gain)
            return
        delay_ns = self._delay_ns + max(self.sum.source.conditions.echo_delay_ns.tolist())
        self.report(Forwarded(message.burst, 0, self.sum))
        self.send(FUSION, Received(message.burst, self.sum), self.now_ns + delay_ns)
        self.sum = None
