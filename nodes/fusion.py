"""The fusion center: it estimates the channel, gathers each burst and decides."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..model.arrays import Array, Floats
from ..model.channels.topology import Routes
from ..model.detection.rules import Filter, Rule
from ..model.draws import Draws, Purpose
from ..model.echoes.signals import Signal
from ..model.echoes.statistics import Statistics
from ..model.memo import Memo
from ..model.timing import Latched
from .detectors import Belief, Detector
from .detectors.regulator import Regulator, with_watched
from .estimator import LastPilots
from .messages import (
    Burst,
    BurstOver,
    Capacities,
    Notice,
    Packet,
    Pilots,
    Received,
    Route,
    Update,
    Wake,
)
from .node import AGENT, FUSION, Node, link_address, sensor_address
from .policies.encoding import Setting
from .policies.setup import OrthogonalBackhaul, Setup, SharedBackhaul
from .reports import Decided, Event, Lost, Status


@dataclass(slots=True, eq=False)
class Knowledge:
    """All that has reached the fusion center. Each piece of news gives it a new number."""

    number: int
    setting: Setting
    statistics: Statistics
    channel_power: Floats | None


@dataclass(slots=True, eq=False)
class Pending:
    """A burst that awaits its decision. A signal is filtered as it arrives, and not kept."""

    burst: Burst
    knowledge: Knowledge
    """As it was when the burst started."""
    heard: dict[int, tuple[int, Filter, Array]]
    """By branch: the number of the sender's design, the filter, and what it measured."""
    awaited: int = 0
    """How many of the sensors that it expects are still to arrive."""
    is_closed: bool = False
    """Whether it takes no more packets, and waits only for earlier bursts."""


class FusionCenter(Node):
    """It takes every node to have the latest design. Only the agent hears acknowledgements."""

    saved = ("knowledge", "pending", "pilots", "regulator")

    def __init__(
        self, setup: Setup, known: Statistics, setting: Setting, detector: Detector, guesses: Draws
    ) -> None:
        super().__init__(FUSION)
        self._setup = setup
        self._detector = detector
        self._guesses = guesses
        self._filters: Memo[Filter] = Memo(4 * setup.count)
        self._rules: Memo[Rule] = Memo(64)
        self.knowledge = Latched.of(Knowledge(0, setting, known, None))
        self.pending: dict[int, Pending] = {}
        self.regulator = Regulator(setup.pfa) if setup.regulates else None
        self.pilots: LastPilots | None = None

    def receive(self, message: Any) -> None:
        old = self.knowledge.latest
        if isinstance(message, Burst):
            pending = Pending(message, self.knowledge.at(message.first), {})
            self.pending[message.first] = pending
            self._expect(pending)
        elif isinstance(message, Pilots):
            self.send(AGENT, self._estimate_channel(message))
        elif isinstance(message, Update):
            self._learn(message.setting, old.statistics, old.channel_power)
        elif isinstance(message, Notice):
            self._learn(old.setting, message.statistics, old.channel_power)
            self._reroute(message.statistics, old.statistics)
        else:
            self._gather(message)

    def _learn(self, setting: Setting, known: Statistics, channel_power: Floats | None) -> None:
        new = Knowledge(self.knowledge.latest.number + 1, setting, known, channel_power)
        self.knowledge.set(new, self._setup.timing.next_frame(self.now_ns))

    def _estimate_channel(self, pilots: Pilots) -> Wake:
        if pilots.heard is None:
            return Wake(pilots.interval, None)
        old, backhaul = self.knowledge.latest, self._setup.backhaul
        assert isinstance(backhaul, SharedBackhaul)
        last = self.pilots or LastPilots(pilots.heard, 0)
        self.pilots = last.updated(pilots.heard, pilots.sounded, self.now_ns)
        gain, noise_var = old.statistics.channel_gain, self._setup.control.pilot_noise_var
        power, error_var = self.pilots.estimate(self.now_ns, backhaul.fading, gain, noise_var)
        self._learn(old.setting, old.statistics, power)
        return Wake(pilots.interval, power, error_var, pilots.sounded)

    def _measure(
        self, pending: Pending, branch: int, sent_with: Setting | None, payload: Signal | Array
    ) -> None:
        knowledge, number = pending.knowledge, sent_with.number if sent_with else -1
        key = (knowledge.number, branch, number)
        matched = self._filters.get(key, self._filter, knowledge, branch, sent_with)
        if not isinstance(payload, np.ndarray):
            if self.regulator:
                payload = with_watched(partial(self._detector.measure, matched), payload)
            else:
                payload = self._detector.measure(matched, payload)
        pending.heard[branch] = number, matched, payload

    def _filter(self, knowledge: Knowledge, branch: int, sent_with: Setting | None) -> Filter:
        design, known, strength = knowledge.setting.design, knowledge.statistics, None
        if knowledge.channel_power is not None:
            strength = knowledge.channel_power * design.gains * known.sensor_up
        belief = Belief(self._setup.problem(known), design.waveform, strength)
        return self._detector.filter(belief, branch, sent_with and sent_with.forwarder(branch))

    def _decide(self, pending: Pending) -> None:
        if not pending.knowledge.statistics.covers_interference:
            del self.pending[pending.burst.first]
            self.report(
                Lost(pending.burst.first, pending.knowledge.setting.number, Status.LISTENING)
            )
            return
        burst, knowledge, branches = pending.burst, pending.knowledge, sorted(pending.heard)
        heard = zip(*map(pending.heard.get, branches), strict=True) if branches else ((), (), ())
        numbers, filters, measurements = heard
        key = (knowledge.number, *branches, *numbers)
        rule = self._rules.get(key, self._detector.rule, filters)
        if not rule.filters:
            # With nothing to go on, a random statistic keeps Pd = Pfa: the limit of a weak signal.
            guess = self._guesses.slot_exponentials(Purpose.GUESS, 0, burst.first, burst.pulses)
            measurements = list(guess)
        del self.pending[burst.first]
        design, statistic, factor = knowledge.setting.number, rule.statistic(measurements), 1.0
        if self.regulator and rule.filters:
            factors = self.regulator.factors(statistic[burst.pulses :], rule.threshold)
            statistic, factor = statistic[: burst.pulses] / factors, float(factors.mean())
        self.report(Decided(burst.first, design, rule, statistic, branches, factor))

    def _reroute(self, known: Statistics, old: Statistics | None) -> None:
        """Tell the sensors what follows from these statistics."""

    def _expect(self, pending: Pending) -> None:
        """Prepare for a burst that has just started."""

    @abstractmethod
    def _gather(self, message: Any) -> None: ...


class SharedChannelFusion(FusionCenter):
    def _gather(self, message: Received) -> None:
        pending = self.pending[message.burst]
        self._measure(pending, 0, None, message.signal)
        self._decide(pending)


class LinkFusion(FusionCenter):
    """It decides when all the sensors that it expects have arrived, or at the deadline."""

    def __init__(
        self, setup: Setup, known: Statistics, setting: Setting, detector: Detector, guesses: Draws
    ) -> None:
        super().__init__(setup, known, setting, detector, guesses)
        assert isinstance(setup.backhaul, OrthogonalBackhaul)
        self._backhaul = setup.backhaul
        self._expectations: Memo[tuple[frozenset[int], int]] = Memo(16)

    def start(self) -> None:
        self._reroute(self.knowledge.latest.statistics, None)

    def _reroute(self, known: Statistics, old: Statistics | None) -> None:
        links = self._backhaul.topology.links
        if self._backhaul.deadline_ns is not None:
            everywhere = tuple(link_address(link)[0] for link in range(len(links)))
            self.send(everywhere, Capacities(known.carrying_capacity))
        before: Routes = self._setup.routes(old) if old else ()
        for sensor, route in enumerate(self._setup.routes(known)):
            if before and route == before[sensor]:
                continue
            self.send(sensor_address(sensor), Route(route))
            if not route:
                self.report(Event("no_route", f"sensor {sensor + 1}"))
            elif before:
                way = ", ".join(links[link].name for link in route)
                self.report(Event("rerouted", f"sensor {sensor + 1} over {way}"))

    def _expect(self, pending: Pending) -> None:
        expected, wait_ns = self._expectation(pending.knowledge)
        pending.awaited = len(expected)
        self.send(FUSION, BurstOver(pending.burst.first), pending.burst.end_ns + wait_ns)

    def _expectation(self, knowledge: Knowledge) -> tuple[frozenset[int], int]:
        return self._expectations.get(knowledge.number, self._work_out_expectation, knowledge)

    def _work_out_expectation(self, knowledge: Knowledge) -> tuple[frozenset[int], int]:
        """The sensors that should arrive, and how long after the burst's end to wait for them."""
        routes, links = self._setup.routes(knowledge.statistics), self._backhaul.topology.links
        expected = [n for n, route in enumerate(routes) if route and knowledge.setting.forwarder(n)]
        if self._backhaul.deadline_ns is not None and expected:
            return frozenset(expected), self._backhaul.deadline_ns
        hop_ns = [link.patience_ns(self._setup.timing.burst_ns) + link.delay_ns for link in links]
        waits_ns = [
            int(knowledge.statistics.echo_delay_ns[n]) + sum(hop_ns[link] for link in routes[n])
            for n in expected
        ]
        return frozenset(expected), max(waits_ns, default=0)

    def _gather(self, message: Packet | BurstOver) -> None:
        pending = self.pending.get(message.burst)
        if pending is None or pending.is_closed:
            return
        knowledge = pending.knowledge
        if isinstance(message, Packet):
            self._measure(pending, message.sensor, message.setting, message.payload)
            pending.awaited -= message.sensor in self._expectation(knowledge)[0]
            if pending.awaited:
                return
        if not self.regulator:
            self._conclude(pending)
            return
        # The regulator takes the slots in order, so a burst may not overtake a slower one.
        pending.is_closed = True
        while self.pending and (oldest := next(iter(self.pending.values()))).is_closed:
            self._conclude(oldest)

    def _conclude(self, pending: Pending) -> None:
        knowledge, first = pending.knowledge, pending.burst.first
        # Links that have no capacity leave a guess. Without any route there is no decision.
        if pending.heard or (not pending.awaited and any(self._setup.routes(knowledge.statistics))):
            self._decide(pending)
        else:
            del self.pending[first]
            self.report(Lost(first, knowledge.setting.number))
