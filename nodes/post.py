"""The nodes as SimPy processes, and the delivery of their messages."""

import heapq
from collections.abc import Callable, Generator
from typing import Any

import simpy

from ..model.timing import Timing
from .messages import Cut
from .node import Node, Parcel
from .reports import Report


class Cuts:
    """The slots before which a burst must end, since something may change there.

    Every change descends from a message that is in flight, so the next one is known in time.
    That decides only how many pulses travel together, and reaches no filter or design.
    """

    saved = ("slots",)

    def __init__(self, timing: Timing, warmup_ns: int) -> None:
        self._timing = timing
        self.slots = sorted([timing.slots_before(warmup_ns), timing.pulses])
        """A heap."""

    def add(self, cut: Cut, due_ns: int) -> None:
        timing = self._timing
        slot = timing.next_frame(due_ns) if cut is Cut.FRAME else timing.slots_before(due_ns)
        if slot < timing.pulses:
            heapq.heappush(self.slots, slot)

    def burst_end(self, first: int) -> int:
        """The slot after the last of the burst that starts now."""
        while self.slots[0] <= first:
            heapq.heappop(self.slots)
        most = self._timing.pulses_per_burst
        return min(self.slots[0], first - first % most + most)


class _Delivery(simpy.Event):
    """A timeout with a priority, which SimPy's own lacks."""

    def __init__(self, post: "Post", number: int, phase: int, delay_ns: int) -> None:
        self.env = post.env
        self.callbacks = [post.deliver]
        self._ok = True
        self._value = number
        post.env.schedule(self, phase, delay_ns)  # pyright: ignore[reportArgumentType]


class Post:
    """Every future event is a message in flight, timers included: that is all there is to save."""

    def __init__(
        self, env: simpy.Environment, cuts: Cuts, journal: Callable[[int, Report], None]
    ) -> None:
        """`journal` gets each report with its time in ns."""
        self.env = env
        self.in_flight: dict[int, Parcel] = {}
        """In the order of sending."""
        self._cuts = cuts
        self._journal = journal
        self._inboxes: dict[str, simpy.Event] = {}
        self._sent = 0

    @property
    def now_ns(self) -> int:
        return self.env.now  # pyright: ignore[reportReturnType]

    def attach(self, node: Node) -> None:
        self.env.process(self._process(node))

    def collect(self, node: Node) -> None:
        """Take what the node has reported and sent."""
        now_ns = node.now_ns
        if node.reports:
            for report in node.reports:
                self._journal(now_ns, report)
            node.reports.clear()
        if node.outbox:
            for parcel in node.outbox:
                if cut := parcel[2].cut:
                    self._cuts.add(cut, parcel[0])
                self.dispatch(parcel, now_ns)
            node.outbox.clear()

    def dispatch(self, parcel: Parcel, now_ns: int) -> None:
        self._sent += 1
        self.in_flight[self._sent] = parcel
        _Delivery(self, self._sent, parcel[2].phase, parcel[0] - now_ns)

    def deliver(self, delivery: simpy.Event) -> None:
        _, to, message = self.in_flight.pop(delivery._value)
        for address in to:
            self._inboxes[address].succeed(message)

    def _process(self, node: Node) -> Generator[simpy.Event, Any, None]:
        env, address = self.env, node.address[0]
        while True:
            inbox = self._inboxes[address] = simpy.Event(env)
            message = yield inbox
            node.now_ns = env.now  # pyright: ignore[reportAttributeAccessIssue]
            node.receive(message)
            self.collect(node)
