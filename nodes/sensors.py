"""The sensors: each hears a burst and forwards it with the setting that it really has."""

from abc import abstractmethod

from ..model.coding.coders import Coder
from ..model.timing import Latched, Timing
from .detectors.regulator import with_watched
from .messages import (
    Amplified,
    Echoes,
    LevelCheck,
    LevelJumped,
    Message,
    Packet,
    ReportDue,
    Route,
    Silence,
    SilenceOver,
    Update,
)
from .monitor import Listening, Monitor
from .node import CHANNEL, LISTENER, UPLINK, Node, link_address, sensor_address
from .policies.encoding import Setting
from .reports import Forwarded


class Sensor(Node):
    saved = ("setting", "route", "monitor")

    def __init__(
        self, index: int, timing: Timing, setting: Setting, listening: Listening | None
    ) -> None:
        super().__init__(sensor_address(index))
        self._timing = timing
        self.index = index
        self.setting = Latched.of(setting)
        self.route: Latched[tuple[int, ...]] = Latched.of(())
        self.monitor = listening and Monitor(listening, index)

    def receive(self, message: Message) -> None:
        if isinstance(message, Echoes):
            setting = self.setting.at(message.burst.first)
            self._forward(message, setting)
            if self.monitor:
                self.monitor.watch(message, setting.design.waveform)
        elif isinstance(message, Update):
            self.setting.set(message.setting, self._timing.next_frame(self.now_ns))
        elif isinstance(message, Route):
            self.route.set(message.links, self._timing.next_frame(self.now_ns))
        elif self.monitor:
            self._listen(self.monitor, message)

    def _listen(self, monitor: Monitor, message: Message) -> None:
        if isinstance(message, Silence):
            monitor.hear(message)
        elif isinstance(message, SilenceOver):
            monitor.estimate(message)
        elif isinstance(message, ReportDue):
            if report := monitor.report():
                self.send(UPLINK, report)
        elif isinstance(message, LevelCheck) and monitor.has_jumped(message):
            heard_ns = self.now_ns + monitor.listening.call_ns
            if heard_ns < self._timing.duration_ns:
                self.send(LISTENER, LevelJumped(self.index), heard_ns)

    @abstractmethod
    def _forward(self, echoes: Echoes, setting: Setting) -> None: ...


class AmplifyingSensor(Sensor):
    def _forward(self, echoes: Echoes, setting: Setting) -> None:
        gain = setting.design.gains.item(self.index)
        if gain > 0 and echoes.field.at(self.index):
            self.send(CHANNEL, Amplified(self.index, gain))


class QuantizingSensor(Sensor):
    def __init__(
        self,
        index: int,
        timing: Timing,
        setting: Setting,
        listening: Listening | None,
        watches: bool,
    ) -> None:
        """It `watches` if it also codes a cell for the regulator."""
        super().__init__(index, timing, setting, listening)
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
