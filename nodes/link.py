"""One orthogonal link: a bounded queue, a transmission time and a delay."""

import math

from ..model.arrays import Floats
from ..model.draws import Draws, Purpose
from ..model.timing import NS_PER_S
from .messages import Capacities, LinkState, Packet, PacketSent
from .node import FUSION, Node, link_address
from .policies.setup import OrthogonalBackhaul, Setup
from .reports import Dropped, Transmitted


class Link(Node):
    """First in, first out. It drops a packet that would wait too long, or miss its deadline."""

    saved = ("capacity", "told", "queue", "waiting_nats", "started_ns", "free_ns", "transmissions")

    def __init__(self, draws: Draws, setup: Setup, index: int, capacity: float) -> None:
        super().__init__(link_address(index))
        assert isinstance(setup.backhaul, OrthogonalBackhaul)
        self._draws = draws
        self._setup = setup
        self._index = index
        self._links = setup.backhaul.topology.links
        self._deadline_ns = setup.backhaul.deadline_ns
        self._spec = self._links[index]
        self._patience_ns = self._spec.patience_ns(setup.timing.burst_ns)
        self._slot_ns = NS_PER_S / setup.timing.prf_hz
        self.capacity = capacity
        self.told: Floats | None = None
        """All links' capacities (E,), as the fusion center last gave them out."""
        self.queue: list[Packet] = []
        """The first is being transmitted."""
        self.waiting_nats = 0.0
        self.started_ns = self.free_ns = 0
        self.transmissions = 0

    def receive(self, message: Packet | PacketSent | LinkState | Capacities) -> None:
        if isinstance(message, Packet):
            self._admit(message)
        elif isinstance(message, LinkState):
            self._change_capacity(message.capacity)
        elif isinstance(message, Capacities):
            self.told = message.capacity
        elif self.queue and message.number == self.transmissions:
            self._pass_on(self.queue.pop(0))
            self._transmit_next()

    def _time_ns(self, nats: float, capacity: float) -> float:
        if capacity == math.inf:
            return 0.0
        return nats / capacity * self._slot_ns if capacity else math.inf

    def _whole_ns(self, nats: float, capacity: float) -> float:
        """Rounded down, so that a link at exactly its capacity never builds a queue."""
        time_ns = self._time_ns(nats, capacity)
        return time_ns if time_ns == math.inf else math.floor(time_ns + 1e-3)

    def _would_be_late(self, packet: Packet, ahead_ns: int) -> bool:
        """Behind this link's queue, and even if the links after it are idle."""
        if self._deadline_ns is None or packet.ended_ns is None or self.told is None:
            return False
        here = [self._whole_ns(each.nats, self.capacity) for each in (*self.queue[1:], packet)]
        later = [self._whole_ns(packet.nats, self.told[link]) for link in packet.route[1:]]
        delay_ns = sum(self._links[link].delay_ns for link in packet.route)
        left_ns = packet.ended_ns + self._deadline_ns - self.now_ns
        return ahead_ns + sum(here) + sum(later) + delay_ns > left_ns

    def _admit(self, packet: Packet) -> None:
        ahead_ns = self.free_ns - self.now_ns if self.queue else 0
        stay_ns = ahead_ns + self._time_ns(self.waiting_nats + packet.nats, self.capacity)
        if stay_ns > self._patience_ns or self._would_be_late(packet, ahead_ns):
            self.report(Dropped(self._index))
            return
        self.queue.append(packet)
        if len(self.queue) == 1:
            self._transmit_next()
        else:
            self.waiting_nats += packet.nats

    def _transmit_next(self) -> None:
        if not self.queue:
            return
        nats = self.queue[0].nats
        self.waiting_nats = self.waiting_nats - nats if len(self.queue) > 1 else 0.0
        self.transmissions += 1
        self.started_ns = self.now_ns
        self.free_ns = self.started_ns + int(self._whole_ns(nats, self.capacity))
        self.send(self.address, PacketSent(self.transmissions), self.free_ns)

    def _pass_on(self, packet: Packet) -> None:
        self.report(Transmitted(self._index, self.free_ns - self.started_ns))
        if self._spec.loss:
            # By its place on the grid, so that policies that cut it elsewhere meet the same loss.
            place = packet.burst // self._setup.timing.pulses_per_burst
            place = place * self._setup.count + packet.sensor
            if self._draws.at(Purpose.LINK_LOSS, self._index, place).random() < self._spec.loss:
                self.report(Dropped(self._index))
                return
        rest = packet.route[1:]
        onward = Packet(
            packet.sensor,
            packet.burst,
            packet.setting,
            packet.payload,
            packet.nats,
            rest,
            packet.ended_ns,
        )
        next_stop = link_address(rest[0]) if rest else FUSION
        self.send(next_stop, onward, self.now_ns + self._spec.delay_ns)

    def _change_capacity(self, capacity: float) -> None:
        """The packet under way finishes at its old rate, if the link lives. The rest ask again."""
        self.capacity = capacity
        under_way = bool(self.queue) and (capacity > 0 or self.free_ns == self.now_ns)
        self.queue, waiting = self.queue[:under_way], self.queue[under_way:]
        self.waiting_nats = 0.0
        for packet in waiting:
            self._admit(packet)
