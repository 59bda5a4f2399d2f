"""One orthogonal link: a bounded queue, a transmission time and a delay."""

import math

from ..model.draws import Purpose
from ..model.timing import NS_PER_S
from ..model.topology import LinkSpec
from .air import Air
from .journal import Journal
from .messages import Packet, PacketSent
from .post import FUSION, Node, Post, Process, link_address
from .world import carrying_capacity


class Link(Node):
    """First in, first out. It drops a packet that couldn't leave within 1 + queue_bursts bursts."""

    saved = ("capacity", "queue", "waiting_nats", "started_ns", "free_ns", "transmissions")

    def __init__(self, post: Post, air: Air, journal: Journal, index: int, spec: LinkSpec) -> None:
        super().__init__(post, link_address(index))
        self._air = air
        self._journal = journal
        self._index = index
        self._spec = spec
        self._patience_ns = patience_ns(spec, air.setup.timing.burst_ns)
        self._slot_ns = NS_PER_S / air.setup.timing.prf_hz
        self.capacity = float(carrying_capacity(air.conditions)[index])
        self.queue: list[Packet] = []
        """The first is being transmitted."""
        self.waiting_nats = 0.0
        self.started_ns = self.free_ns = 0
        self.transmissions = 0

    def run(self) -> Process:
        while True:
            message = yield self.inbox.get()
            if isinstance(message, Packet):
                self._admit(message)
            elif isinstance(message, PacketSent):
                if self.queue and message.number == self.transmissions:
                    self._pass_on(self.queue.pop(0))
                    self._transmit_next()
            else:
                self._change_capacity(message.capacity)

    def _time_ns(self, nats: float) -> float:
        if self.capacity == math.inf:
            return 0.0
        return nats / self.capacity * self._slot_ns if self.capacity else math.inf

    def _admit(self, packet: Packet) -> None:
        ahead_ns = self.free_ns - self.post.now_ns if self.queue else 0
        if ahead_ns + self._time_ns(self.waiting_nats + packet.nats) > self._patience_ns:
            self._journal.packet_dropped(self._index)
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
        self.started_ns = self.post.now_ns
        # Rounded down, so that a link at exactly its capacity never builds a queue.
        self.free_ns = self.started_ns + int(self._time_ns(nats) + 1e-3)
        self.post.send(self.address, PacketSent(self.transmissions), self.free_ns)

    def _pass_on(self, packet: Packet) -> None:
        self._journal.packet_sent(self._index, self.free_ns - self.started_ns)
        if self._spec.loss:
            place = packet.burst * self._air.setup.count + packet.sensor
            if self._air.draws.at(Purpose.LINK_LOSS, self._index, place).random() < self._spec.loss:
                self._journal.packet_dropped(self._index)
                return
        rest = packet.route[1:]
        onward = Packet(
            packet.sensor, packet.burst, packet.setting, packet.payload, packet.nats, rest
        )
        next_stop = link_address(rest[0]) if rest else FUSION
        self.post.send(next_stop, onward, self.post.now_ns + self._spec.delay_ns)

    def _change_capacity(self, capacity: float) -> None:
        """The packet under way finishes at its old rate, if the link lives. The rest ask again."""
        self.capacity = capacity
        under_way = bool(self.queue) and (capacity > 0 or self.free_ns == self.post.now_ns)
        self.queue, waiting = self.queue[:under_way], self.queue[under_way:]
        self.waiting_nats = 0.0
        for packet in waiting:
            self._admit(packet)


def patience_ns(spec: LinkSpec, burst_ns: float) -> int:
    """The longest that a packet may spend in a link before its delay, with room for rounding."""
    return math.ceil((1 + spec.queue_bursts) * burst_ns) + 2
