"""One orthogonal link: a bounded queue, a transmission time and a delay."""

import math
from bisect import bisect_left, insort
from operator import attrgetter, itemgetter

from ..model.arrays import Floats
from ..model.draws import Draws, Purpose
from ..model.timing import NEVER_NS, NS_PER_S
from .messages import BlockOver, Capacities, LinkState, Packet, Packets, Relayed
from .node import FUSION, Node, link_address
from .policies.setup import OrthogonalBackhaul, Setup
from .reports import Carried

_TIME, _BUSY = itemgetter(0), itemgetter(1)


class Link(Node):
    """First in, first out. It drops a packet that would wait too long, or miss its deadline.

    In a star it serves a block's packets together. With relays, packets from several links meet,
    so each comes alone and at its true time.
    """

    saved = ("capacity", "told", "news", "arriving", "queue")

    def __init__(self, draws: Draws, setup: Setup, index: int, capacity: float) -> None:
        super().__init__(link_address(index))
        assert isinstance(setup.backhaul, OrthogonalBackhaul)
        self._draws = draws
        self._setup = setup
        self._index = index
        self._topology = setup.backhaul.topology
        self._deadline_ns = setup.backhaul.deadline_ns
        self._spec = self._topology.links[index]
        self._patience_ns = self._spec.patience_ns(setup.timing.burst_ns)
        self._slot_ns = NS_PER_S / setup.timing.prf_hz
        self._carried = Carried(index, [], [], [], [])
        self._delivered: list[Packet] = []
        """In this block. The fusion center answers no packet, so it gets them together."""
        self.capacity = capacity
        self.told: Floats | None = None
        """All links' capacities (E,), as the fusion center last gave them out."""
        self.news: list[LinkState | Capacities] = []
        self.arriving: list[Packet] = []
        self.queue: list[tuple[int, int, Packet]] = []
        """When each packet will have left, and how long it takes. The first is under way."""

    def receive(self, message: Packets | LinkState | Capacities | BlockOver) -> None:
        if isinstance(message, BlockOver):
            self._hear(message.end_ns)
            self._work(message.end_ns)
            if self._delivered:
                self.send(FUSION, Relayed(self._delivered, self.now_ns))
            self.report(self._carried)
            self._carried, self._delivered = Carried(self._index, [], [], [], []), []
        elif not isinstance(message, Packets):
            insort(self.news, message, key=attrgetter("time_ns"))
        elif self._topology.is_star:
            self.arriving = sorted(self.arriving + message.packets, key=_TIME)
        else:
            self._relay(message.packets)

    def _relay(self, packets: list[Packet]) -> None:
        """Take in a packet that has just come. Without one, the timer of a departure has rung."""
        self._hear(self.now_ns + 1)
        under_way = self.queue[:1]
        if packets:
            self._admit(packets)
        elif under_way and under_way[0][0] == self.now_ns:
            self._pass_on([self.queue.pop(0)])
            under_way = []
        if self.queue and not under_way:
            self.send(self.address, Relayed([], self.now_ns), self.queue[0][0])

    def _hear(self, end_ns: int) -> None:
        """Take in the news before `end_ns`, each piece after the work that precedes it."""
        while self.news and self.news[0].time_ns < end_ns:
            news = self.news.pop(0)
            self._work(news.time_ns)
            if isinstance(news, Capacities):
                self.told = news.capacity
            else:
                self._change_capacity(news)

    def _work(self, end_ns: int) -> None:
        if arrived := bisect_left(self.arriving, end_ns, key=_TIME):
            self._admit(self.arriving[:arrived])
            del self.arriving[:arrived]
        if left := bisect_left(self.queue, end_ns, key=_TIME):
            self._pass_on(self.queue[:left])
            del self.queue[:left]

    def _admit(self, packets: list[Packet]) -> None:
        queue, free_ns = self.queue, self.queue[-1][0] if self.queue else 0
        nats, takes_ns = math.nan, 0
        for packet in packets:
            now_ns, row, shipment, _ = packet
            if shipment.nats[row] != nats:
                nats = shipment.nats[row]
                takes_ns = self._whole_ns(nats, self.capacity)
            left_ns = (free_ns if free_ns > now_ns else now_ns) + takes_ns
            if left_ns - now_ns > self._patience_ns:
                self._carried.dropped_ns.append(now_ns)
            elif self.told is not None and self._would_be_late(packet, left_ns, self.told):
                self._carried.dropped_ns.append(now_ns)
                if self.told[list(shipment.route)].all():
                    self._carried.late_ns.append(now_ns)
            else:
                free_ns = left_ns
                queue.append((left_ns, takes_ns, packet))

    def _whole_ns(self, nats: float, capacity: float) -> int:
        """Rounded down, so that a link at exactly its capacity never builds a queue."""
        if capacity == math.inf:
            return 0
        return int(min(nats / capacity * self._slot_ns + 1e-3, NEVER_NS)) if capacity else NEVER_NS

    def _would_be_late(self, packet: Packet, left_ns: int, told: Floats) -> bool:
        """If it leaves this link then, and even if the links after it are idle."""
        assert self._deadline_ns is not None
        _, row, shipment, crossed = packet
        arrival_ns = left_ns + self._spec.delay_ns
        for link in shipment.route[crossed + 1 :]:
            arrival_ns += self._whole_ns(shipment.nats[row], told.item(link))
            arrival_ns += self._topology.links[link].delay_ns
        return arrival_ns > shipment.train.ends_ns.item(row) + self._deadline_ns

    def _pass_on(self, left: list[tuple[int, int, Packet]]) -> None:
        self._carried.sent_ns += map(_TIME, left)
        self._carried.busy_ns += map(_BUSY, left)
        delivered, delay_ns, may_lose = self._delivered, self._spec.delay_ns, self._spec.loss > 0
        for left_ns, _, packet in left:
            _, row, shipment, crossed = packet
            onward = left_ns + delay_ns, row, shipment, crossed + 1
            if may_lose and self._is_lost(packet):
                self._carried.dropped_ns.append(left_ns)
            elif crossed + 1 < len(shipment.route):
                self.send(
                    link_address(shipment.route[crossed + 1]), Relayed([onward], left_ns), onward[0]
                )
            else:
                delivered.append(onward)

    def _is_lost(self, packet: Packet) -> bool:
        """By its place on the grid, so that policies that cut it elsewhere meet the same loss."""
        _, row, shipment, _ = packet
        timing = self._setup.timing
        place = (
            shipment.train.bursts.first.item(row) * timing.dwell_pulses // timing.pulses_per_burst
        )
        place = place * self._setup.count + shipment.sensor
        return self._draws.at(Purpose.LINK_LOSS, self._index, place).random() < self._spec.loss

    def _change_capacity(self, state: LinkState) -> None:
        """The packet under way finishes at its old rate, if the link lives. The rest ask again."""
        self.capacity = state.capacity
        under_way = bool(self.queue) and (state.capacity > 0 or self.queue[0][0] == state.time_ns)
        self.queue, waiting = self.queue[:under_way], self.queue[under_way:]
        self._admit([(state.time_ns, *packet[1:]) for _, _, packet in waiting])
