"""The fusion center on orthogonal links: it routes, gathers each burst's packets, and decides."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ..model.arrays import Array, Flags, Floats, Integers
from ..model.batches import runs
from ..model.channels.topology import Routes
from ..model.detection.rules import Filter, Rule
from ..model.draws import Draws, Purpose
from ..model.echoes.statistics import Statistics
from ..model.memo import Memo
from ..model.timing import NEVER_NS
from .detectors import Belief, Detector
from .fusion import FusionCenter
from .messages import (
    BlockOver,
    Capacities,
    Notices,
    Packets,
    Pilots,
    Poll,
    Route,
    Shipment,
    Train,
    Wakes,
)
from .node import AGENT, link_address, sensor_address
from .policies.encoding import Setting
from .policies.setup import OrthogonalBackhaul, Setup
from .reports import Decided, Event, Status


@dataclass(slots=True, eq=False)
class Pending:
    """A train that awaits its decisions. A signal is filtered as it arrives, and not kept."""

    train: Train
    setting: Setting
    known: Statistics
    """As they were when the train started."""
    expected: list[int]
    """The sensors that should arrive."""
    deadlines_ns: Integers
    arrivals_ns: Integers
    """Of each burst's packets, (B, N); `NEVER_NS` until they come."""
    heard: dict[int, tuple[int, Filter, Array]]
    """By sensor: the number of its design, the filter, and what that measured."""

    def closing_ns(self) -> Integers:
        """When each burst takes no more packets, (B,), as far as can be told yet."""
        if not self.expected:
            return self.deadlines_ns
        return np.minimum(self.arrivals_ns[:, self.expected].max(axis=1), self.deadlines_ns)

    def in_time(self, closing_ns: Integers) -> Flags:
        """The packets that count, (B, N). Those of one instant come in the sensors' order, so one
        that isn't expected may be just behind the last that is.
        """
        count, arrivals_ns = self.arrivals_ns.shape[1], self.arrivals_ns
        if len(self.expected) in (0, count):
            return arrivals_ns <= closing_ns[:, None]
        awaited = np.where(arrivals_ns[:, self.expected] == closing_ns[:, None], self.expected, -1)
        is_complete = arrivals_ns[:, self.expected].max(axis=1) == closing_ns
        is_behind = np.arange(count) > np.where(is_complete, awaited.max(axis=1), count)[:, None]
        return arrivals_ns <= closing_ns[:, None] - is_behind


class LinkHub(FusionCenter):
    """It closes a burst when all the sensors that it expects have arrived, or at the deadline."""

    saved = (*FusionCenter.saved, "pending")

    def __init__(
        self, setup: Setup, known: Statistics, setting: Setting, detector: Detector
    ) -> None:
        super().__init__(setup, known, setting, detector)
        assert isinstance(setup.backhaul, OrthogonalBackhaul)
        self._backhaul = setup.backhaul
        self.pending: dict[int, Pending] = {}

    def start(self) -> None:
        self._reroute(0, self.known.at(0, "statistics"), None)

    def _hear(self, notices: Notices) -> None:
        old = self.known.columns["statistics"][-1]
        super()._hear(notices)
        for time_ns, known in zip(notices.times_ns.tolist(), notices.statistics, strict=True):
            self._reroute(time_ns, known, old)
            old = known

    def _reroute(self, time_ns: int, known: Statistics, old: Statistics | None) -> None:
        """Tell the sensors and the links what follows from these statistics."""
        links = self._backhaul.topology.links
        if self._backhaul.deadline_ns is not None:
            everywhere = tuple(link_address(link)[0] for link in range(len(links)))
            self.send(everywhere, Capacities(time_ns, known.carrying_capacity))
        before: Routes = self._setup.routes(old) if old else ()
        for sensor, route in enumerate(self._setup.routes(known)):
            if before and route == before[sensor]:
                continue
            self.send(sensor_address(sensor), Route(time_ns, route))
            if not route:
                self.report(Event("no_route", f"sensor {sensor + 1}", time_ns))
            elif before:
                way = ", ".join(links[link].name for link in route)
                self.report(Event("rerouted", f"sensor {sensor + 1} over {way}", time_ns))

    def _gather(self, message: Pilots | Poll | Train | Packets | BlockOver) -> None:
        if isinstance(message, Packets):
            self._take(message)
        elif isinstance(message, Train):
            self._expect(message)
        elif isinstance(message, Pilots):
            self.send(AGENT, Wakes(message.first, message.times_ns))
        elif isinstance(message, BlockOver):
            for pending in list(self.pending.values()):
                if (closing_ns := pending.closing_ns()).max() >= message.end_ns:
                    break
                self._decide(self.pending.pop(pending.train.name), closing_ns)

    def _expect(self, train: Train) -> None:
        setting: Setting = self.designs.at(train.frames_ns[0], "setting")
        known: Statistics = self.known.at(train.frames_ns[0], "statistics")
        routes = self._setup.routes(known)
        expected = [n for n, route in enumerate(routes) if route and self._sends(setting, n)]
        deadlines_ns = train.ends_ns + self._wait_ns(known, expected)
        arrivals_ns = np.full((len(deadlines_ns), self._setup.count), NEVER_NS)
        self.pending[train.name] = Pending(
            train, setting, known, expected, deadlines_ns, arrivals_ns, {}
        )

    def _wait_ns(self, known: Statistics, expected: list[int]) -> int:
        """How long after a burst's end to wait for these sensors."""
        if self._backhaul.deadline_ns is not None and expected:
            return self._backhaul.deadline_ns
        routes, links = self._setup.routes(known), self._backhaul.topology.links
        hop_ns = [link.patience_ns(self._setup.timing.burst_ns) + link.delay_ns for link in links]
        waits_ns = (
            int(known.echo_delay_ns[n]) + sum(hop_ns[link] for link in routes[n]) for n in expected
        )
        return max(waits_ns, default=0)

    def _take(self, message: Packets) -> None:
        last, arrivals_ns = None, None
        for arrival_ns, row, shipment, _ in message.packets:
            if shipment is not last:
                last, arrivals_ns = shipment, self._open(shipment)
            if arrivals_ns is not None:
                arrivals_ns[row] = arrival_ns

    def _open(self, shipment: Shipment) -> Integers | None:
        """Where to note the arrivals of its packets, (B,); None if they are too late."""
        if not (pending := self.pending.get(shipment.train.name)):
            return None
        self._unpack(pending, shipment)
        return pending.arrivals_ns[:, shipment.sensor]

    def _sends(self, setting: Setting, sensor: int) -> bool:
        """Whether this sensor is to send, if it has a route."""
        return True

    def _unpack(self, pending: Pending, shipment: Shipment) -> None:
        """Keep what the decision needs of a shipment, some of whose packets have arrived."""

    @abstractmethod
    def _decide(self, pending: Pending, closing_ns: Integers) -> None: ...


class LinkFusion(LinkHub):
    """It decides each pulse of a burst on the sensors that arrived."""

    saved = (*LinkHub.saved, "decided_ns")

    def __init__(
        self, setup: Setup, known: Statistics, setting: Setting, detector: Detector, guesses: Draws
    ) -> None:
        super().__init__(setup, known, setting, detector)
        self._guesses = guesses
        self._filters: Memo[Filter] = Memo(4 * setup.count)
        self._rules: Memo[Rule] = Memo(64)
        self.decided_ns = 0
        """The time of the latest decision."""

    def _sends(self, setting: Setting, sensor: int) -> bool:
        return bool(setting.forwarder(sensor))

    def _unpack(self, pending: Pending, shipment: Shipment) -> None:
        if (sensor := shipment.sensor) not in pending.heard:
            number, measured = shipment.setting.number, shipment.payload
            key = (pending.setting.number, pending.known.version, sensor, number)
            matched = self._filters.get(key, self._filter, pending, shipment)
            if not isinstance(measured, np.ndarray):
                measured = self._measure(matched, measured)
            pending.heard[sensor] = number, matched, measured

    def _filter(self, pending: Pending, shipment: Shipment) -> Filter:
        belief = Belief(self._setup.problem(pending.known), pending.setting.design.waveform, None)
        forwarder = shipment.setting.forwarder(shipment.sensor)
        return self._detector.filter(belief, shipment.sensor, forwarder)

    def _decide(self, pending: Pending, closing_ns: Integers) -> None:
        train, in_time = pending.train, pending.in_time(closing_ns)
        if self.regulator:
            # The regulator takes the slots in order, so a burst may not overtake a slower one.
            closing_ns = np.maximum.accumulate(np.maximum(closing_ns, self.decided_ns))
            self.decided_ns = int(closing_ns[-1])
        # Links that have no capacity leave a guess. Without any route there is no decision.
        may_guess = not pending.expected and any(self._setup.routes(pending.known))
        outcome = Status.DECIDED if pending.known.covers_interference else Status.LISTENING
        status = np.where(in_time.any(axis=1) | may_guess, outcome, Status.LOST)
        numbers = np.full(len(status), pending.setting.number)
        decided = Decided(train.name, numbers, status, closing_ns, heard=in_time)
        if len(rows := np.flatnonzero(status == Status.DECIDED)):
            self._apply_rules(pending, rows, in_time[rows], decided)
        self.report(decided)

    def _apply_rules(
        self, pending: Pending, rows: Integers, in_time: Flags, decided: Decided
    ) -> None:
        """Fill in `decided` for these bursts. Those with the same sensors share a rule."""
        bursts = pending.train.bursts
        own = bursts.take(rows)
        firsts, run = runs(*in_time.T)
        patterns: dict[bytes, int] = {}
        rule_of = np.array(
            [patterns.setdefault(in_time[n].tobytes(), len(patterns)) for n in firsts]
        )[run]
        statistic = np.zeros((2, own.total) if self.regulator else own.total)
        for pattern, number in patterns.items():
            sensors = np.flatnonzero(np.frombuffer(pattern, bool)).tolist()
            rule, some = self._rule(pending, sensors), np.flatnonzero(rule_of == number)
            if rule.filters:
                places = bursts.places(rows[some])
                measured = [pending.heard[sensor][2][..., places] for sensor in sensors]
            else:
                # With nothing to go on, a random statistic keeps Pd = Pfa, as a weak signal would.
                measured = [own.take(some).gather(self._guess)]
            statistic[..., own.places(some)] = rule.statistic(measured)
            decided.rules.append(rule)
        thresholds = np.array([rule.threshold for rule in decided.rules])[rule_of]
        is_measured = np.array([bool(rule.filters) for rule in decided.rules])[rule_of]
        decided.law_of = rule_of
        decided.statistic, decided.regulator = self._regulated(
            own, statistic, thresholds, is_measured
        )

    def _rule(self, pending: Pending, sensors: list[int]) -> Rule:
        numbers, filters = ([pending.heard[n][part] for n in sensors] for part in (0, 1))
        key = (pending.setting.number, pending.known.version, *sensors, *numbers)
        return self._rules.get(key, self._detector.rule, filters)

    def _guess(self, first: int, pulses: int) -> Floats:
        return self._guesses.slot_exponentials(Purpose.GUESS, 0, first, pulses)[0]
