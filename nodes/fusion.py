"""The fusion center: it estimates the channel, gathers each burst and decides."""

from abc import abstractmethod
from dataclasses import dataclass

from ..model.arrays import Complexes, Floats
from ..model.fading import mmse_estimate
from ..model.memo import Memo
from ..model.topology import Routes
from .air import Air
from .journal import Journal, Status, Verdict
from .link import patience_ns
from .messages import (
    Burst,
    BurstOver,
    Conditions,
    Message,
    Notice,
    Packet,
    Pilots,
    Route,
    Setting,
    Superposition,
    Update,
    Wake,
)
from .post import AGENT, FUSION, Node, Post, Process, sensor_address
from .receivers import AmplifyReceiver, Belief, CompressReceiver, IndexReceiver
from .sensors import is_sending
from .setup import OrthogonalBackhaul, SharedBackhaul


@dataclass(slots=True, eq=False)
class Pending:
    """A burst that awaits its decision."""

    burst: Burst
    belief: Belief
    awaited: int
    """How many of the sensors that it expects are still to arrive."""
    packets: list[Packet]


class FusionCenter(Node):
    """It gets no acknowledgements, and so takes every node to have the latest design."""

    saved = ("setting", "known", "channel_power", "pending")

    def __init__(self, post: Post, air: Air, journal: Journal, setting: Setting) -> None:
        super().__init__(post, FUSION)
        self._setup = air.setup
        self._journal = journal
        self.setting = setting
        self.known = air.conditions
        self.channel_power: Floats | None = None
        self.pending: dict[int, Pending] = {}

    def run(self) -> Process:
        while True:
            message = yield self.inbox.get()
            if isinstance(message, Burst):
                belief = Belief(self.setting, self.known, self.channel_power)
                self.pending[message.index] = pending = Pending(message, belief, 0, [])
                self._expect(pending)
            elif isinstance(message, Pilots):
                if message.heard is not None:
                    self.channel_power = self._estimate_power(message.heard)
                self.post.send(AGENT, Wake(message.interval, self.channel_power))
            elif isinstance(message, Update):
                self.setting = message.setting
            elif isinstance(message, Notice):
                self._learn(message.conditions)
            else:
                self._receive(message)

    def _estimate_power(self, pilots: Complexes) -> Floats:
        """The mean of |f|² given the pilots, (N,)."""
        noise_var, backhaul = self._setup.control.pilot_noise_var, self._setup.backhaul
        if noise_var is None:
            return pilots.real**2 + pilots.imag**2
        assert isinstance(backhaul, SharedBackhaul)
        mean = backhaul.fading.line_of_sight * self.known.channel_gain**0.5
        variance = backhaul.fading.mean_power * self.known.channel_gain - mean**2
        estimate, error_var = mmse_estimate(pilots, noise_var, mean, variance)
        return abs(estimate) ** 2 + error_var

    def _close(self, pending: Pending, verdict: Verdict | None) -> None:
        del self.pending[pending.burst.index]
        status = Status.DECIDED if verdict else Status.LOST
        self._journal.burst_ended(pending.burst, status, pending.belief.setting.number, verdict)

    def _learn(self, conditions: Conditions) -> None:
        self.known = conditions

    def _expect(self, pending: Pending) -> None:
        """Prepare for a burst that has just started."""

    @abstractmethod
    def _receive(self, message: Message) -> None: ...


class SharedChannelFusion(FusionCenter):
    def __init__(self, post: Post, air: Air, journal: Journal, setting: Setting) -> None:
        super().__init__(post, air, journal, setting)
        self._receiver = AmplifyReceiver(air)

    def _receive(self, message: Message) -> None:
        assert isinstance(message, Superposition)
        if self._journal.keeps_samples and message.samples is not None:
            self._journal.samples_heard(message.burst, None, message.samples)
        pending = self.pending[message.burst]
        self._close(pending, self._receiver.decide(pending.belief, pending.burst, message))


def link_receiver(air: Air, backhaul: OrthogonalBackhaul) -> CompressReceiver | IndexReceiver:
    if backhaul.forwarding == "compress":
        return CompressReceiver(air)
    return IndexReceiver(air, counts_votes=backhaul.forwarding == "vote")


class LinkFusion(FusionCenter):
    """It decides when all the sensors that it expects have arrived, or at the deadline."""

    def __init__(
        self, post: Post, air: Air, journal: Journal, setting: Setting, backhaul: OrthogonalBackhaul
    ) -> None:
        super().__init__(post, air, journal, setting)
        self._backhaul = backhaul
        self._receiver = link_receiver(air, backhaul)
        self._expectations: Memo[tuple[frozenset[int], int]] = Memo(16)

    def start(self) -> None:
        self._announce(self._setup.routes(self.known), None)

    def _learn(self, conditions: Conditions) -> None:
        old = self._setup.routes(self.known)
        self.known = conditions
        self._announce(self._setup.routes(conditions), old)

    def _announce(self, routes: Routes, old: Routes | None) -> None:
        links = self._backhaul.topology.links
        for sensor, route in enumerate(routes):
            if old and route == old[sensor]:
                continue
            self.post.send(sensor_address(sensor), Route(route))
            if not route:
                self._journal.event("no_route", f"sensor {sensor + 1}")
            elif old:
                way = ", ".join(links[link].name for link in route)
                self._journal.event("rerouted", f"sensor {sensor + 1} over {way}")

    def _expect(self, pending: Pending) -> None:
        expected, wait_ns = self._expectation(pending.belief)
        pending.awaited = len(expected)
        self.post.send(FUSION, BurstOver(pending.burst.index), pending.burst.end_ns + wait_ns)

    def _expectation(self, belief: Belief) -> tuple[frozenset[int], int]:
        key = (belief.setting.number, belief.conditions.version)
        return self._expectations.get(key, self._work_out_expectation, belief)

    def _work_out_expectation(self, belief: Belief) -> tuple[frozenset[int], int]:
        """The sensors that should arrive, and how long after the burst's end to wait for them."""
        routes, links = self._setup.routes(belief.conditions), self._backhaul.topology.links
        expected = [n for n, route in enumerate(routes) if route and is_sending(belief.setting, n)]
        if self._backhaul.deadline_ns is not None and expected:
            return frozenset(expected), self._backhaul.deadline_ns
        hop_ns = [patience_ns(link, self._setup.timing.burst_ns) + link.delay_ns for link in links]
        waits_ns = [
            int(belief.conditions.echo_delay_ns[n]) + sum(hop_ns[link] for link in routes[n])
            for n in expected
        ]
        return frozenset(expected), max(waits_ns, default=0)

    def _receive(self, message: Message) -> None:
        assert isinstance(message, Packet | BurstOver)
        pending = self.pending.get(message.burst)
        if pending is None:
            return
        if isinstance(message, Packet):
            pending.packets.append(message)
            pending.awaited -= message.sensor in self._expectation(pending.belief)[0]
            if pending.awaited:
                return
        self._close(pending, self._decide(pending))

    def _decide(self, pending: Pending) -> Verdict | None:
        """None if all that was sent is lost, or no sensor is left. Links without capacity guess."""
        routes = self._setup.routes(pending.belief.conditions) if not pending.packets else ()
        if not pending.packets and (pending.awaited or not any(routes)):
            return None
        pending.packets.sort(key=lambda packet: packet.sensor)
        return self._receiver.decide(pending.belief, pending.burst, pending.packets)
