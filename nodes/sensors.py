"""The sensors: each hears a burst and forwards it with the setting that it really has."""

from abc import abstractmethod

from ..model.coders import Coder
from ..model.timing import Latched, Timing
from .detectors.regulator import with_watched
from .messages import Amplified, Echoes, Packet, Route, Update
from .node import CHANNEL, Node, link_address, sensor_address
from .policies.encoding import Setting
from .reports import DesignAdopted, Forwarded


class Sensor(Node):
    saved = ("setting", "route")

    def __init__(self, index: int, timing: Timing, setting: Setting) -> None:
        super().__init__(sensor_address(index))
        self._timing = timing
        self.index = index
        self.setting = Latched.of(setting)
        self.route: Latched[tuple[int, ...]] = Latched.of(())

    def receive(self, message: Echoes | Update | Route) -> None:
        if isinstance(message, Echoes):
            self._forward(message, self.setting.at(message.burst.first))
            return
        slot = self._timing.next_frame(self.now_ns)
        if isinstance(message, Update):
            self.setting.set(message.setting, slot)
            self.report(DesignAdopted(self.index, message.setting.number, slot))
        else:
            self.route.set(message.links, slot)

    @abstractmethod
    def _forward(self, echoes: Echoes, setting: Setting) -> None: ...


class AmplifyingSensor(Sensor):
    def _forward(self, echoes: Echoes, setting: Setting) -> None:
        gain = setting.design.gains[self.index]
        if gain > 0 and echoes.field.at(self.index):
            self.send(CHANNEL, Amplified(self.index, float(gain)))


class QuantizingSensor(Sensor):
    def __init__(self, index: int, timing: Timing, setting: Setting, watches: bool) -> None:
        """It `watches` if it also codes a cell for the regulator."""
        super().__init__(index, timing, setting)
        self._watches = watches

    def _forward(self, echoes: Echoes, setting: Setting) -> None:
        burst, forwarder = echoes.burst, setting.forwarder(self.index)
        route, heard = self.route.at(burst.first), echoes.field.at(self.index)
        if not (forwarder and route and heard):
            return
        if isinstance(forwarder, Coder):
            signal, encode, rate = heard, forwarder.encode, forwarder.nats
            payload = with_watched(encode, heard) if self._watches else encode(heard)
        else:
            signal = payload = heard.quantized(forwarder)
            rate = float(setting.design.rates[self.index])
        self.report(Forwarded(burst.first, self.index, signal))
        nats = rate * burst.pulses
        packet = Packet(self.index, burst.first, setting, payload, nats, route, burst.end_ns)
        self.send(link_address(route[0]), packet, burst.end_ns + int(echoes.delay_ns[self.index]))
