"""The sensors: each hears a train and forwards it with the settings that it really has."""

from abc import abstractmethod
from itertools import count, repeat
from typing import cast

import numpy as np

from ..model.batches import objects
from ..model.coding.coders import Coder
from ..model.echoes.signals import IntegratingField, SensorSignal
from ..model.echoes.statistics import Statistics
from ..model.schedule import Schedule
from .detectors.regulator import with_watched
from .messages import (
    Amplified,
    Echoes,
    LevelCheck,
    LevelJumped,
    Message,
    Notices,
    Packets,
    ReportDue,
    Route,
    Shipment,
    Silence,
    SilenceOver,
    Updates,
)
from .monitor import Listening, Monitor
from .node import CHANNEL, LISTENER, UPLINK, Node, link_address, sensor_address
from .policies.encoding import Setting
from .policies.setup import Setup
from .reports import Forwarded


class Sensor(Node):
    saved = ("designs", "routes", "monitor")

    def __init__(
        self, index: int, setup: Setup, setting: Setting, listening: Listening | None
    ) -> None:
        super().__init__(sensor_address(index))
        self._setup = setup
        self.index = index
        self._own = slice(index, index + 1)
        """Its gain among a design's. On links there is none."""
        gain = setting.design.gains[self._own]
        self.designs = Schedule.of(setup.timing, number=0, setting=setting, gain=gain)
        self.routes = Schedule.of(setup.timing, route=Route(0, ()))
        self.monitor = listening and Monitor(listening, index)

    def receive(self, message: Message) -> None:
        if isinstance(message, Echoes):
            self._forward(message)
            if self.monitor:
                self.monitor.watch(message, self.designs.at(message.train.frames_ns, "setting"))
        elif isinstance(message, Updates):
            got = message.rows_for(1 + self.index)
            self.designs.extend(
                self.now_ns,
                message.times_ns[got],
                number=message.numbers[got],
                setting=message.settings[got],
                gain=message.gains[got, self._own],
            )
        elif isinstance(message, Route):
            self.routes.extend(self.now_ns, np.array([message.time_ns]), route=objects([message]))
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
            if heard_ns < self._setup.timing.duration_ns:
                self.send(LISTENER, LevelJumped(self.index), heard_ns)

    @abstractmethod
    def _forward(self, echoes: Echoes) -> None: ...


class AmplifyingSensor(Sensor):
    def _forward(self, echoes: Echoes) -> None:
        gains = self.designs.at(echoes.train.frames_ns, "gain")[:, 0]
        self.send(CHANNEL, Amplified(self.index, gains * echoes.field.works(self.index)))


class QuantizingSensor(Sensor):
    _sent_in_a_decision = 1

    def _forward(self, echoes: Echoes) -> None:
        train, sensor = echoes.train, self.index
        setting: Setting = self.designs.at(train.frames_ns[0], "setting")
        route = self.routes.at(train.frames_ns[0], "route").links
        forwarder, heard = setting.forwarder(sensor), self._heard(echoes)
        if not (forwarder and route and echoes.field.works(sensor)[0]):
            return
        if isinstance(forwarder, Coder):
            signal, encode, rate = heard, forwarder.encode, forwarder.nats
            payload = with_watched(encode, heard) if self._setup.regulates else encode(heard)
        else:
            signal = payload = heard.quantized(forwarder)
            rate = float(setting.design.rates[sensor])
        self.report(Forwarded(train.name, sensor, signal, rate, route))
        nats = (rate * self._sent_in_a_decision * train.bursts.pulses).tolist()
        shipment = Shipment(sensor, train, setting, payload, nats, route)
        self._ship(shipment, echoes.delay_ns.item(0, sensor))

    def _ship(self, shipment: Shipment, delay_ns: int) -> None:
        """Each burst's packet is ready this long after its end."""
        train, route = shipment.train, shipment.route
        ready_ns = (train.ends_ns + delay_ns).tolist()
        packets = list(zip(ready_ns, count(), repeat(shipment), repeat(0)))
        assert self._setup.topology
        if self._setup.topology.is_star:
            self.send(link_address(route[0]), Packets(packets, self.now_ns))
            return
        timing = self._setup.timing
        starts_ns = timing.slot_start_ns(train.bursts.first * timing.dwell_pulses).tolist()
        for packet, start_ns in zip(packets, starts_ns, strict=True):
            self.send(link_address(route[0]), Packets([packet], start_ns), packet[0])

    def _heard(self, echoes: Echoes) -> SensorSignal:
        return echoes.field.at(self.index)


class IntegratingSensor(QuantizingSensor):
    """It reports once a dwell, unless it must compress each pulse of a non-coherent sum."""

    saved = (*Sensor.saved, "known")

    def __init__(self, index: int, setup: Setup, setting: Setting, known: Statistics) -> None:
        super().__init__(index, setup, setting, None)
        self._sent_in_a_decision = setup.dwell.pulses // setup.report_pulses
        self.known = Schedule.of(setup.timing, statistics=known)

    def receive(self, message: Message) -> None:
        if isinstance(message, Notices):
            self.known.extend(self.now_ns, message.times_ns, statistics=message.statistics)
        else:
            super().receive(message)

    def _heard(self, echoes: Echoes) -> SensorSignal:
        field = cast(IntegratingField, echoes.field)
        if self._setup.dwell.is_noncoherent:
            return field.summed(self.index)
        known = self.known.at(echoes.train.frames_ns[0], "statistics")
        return field.combined(self.index, self._setup.taps(known)[self.index])
