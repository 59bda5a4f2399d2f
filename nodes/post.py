"""The nodes as SimPy processes, and the delivery of their messages."""

import heapq
from collections.abc import Callable, Generator
from typing import Any

import simpy

from ..model.timing import Timing
from .messages import Cut
from .node import Node, Parcel
from .reports import Report

_new_event = simpy.Event.__new__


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


class Post:
    """Every future event is a message in flight, timers included: that is all there is to save."""

    def __init__(
        self, env: simpy.Environment, cuts: Cuts, journal: Callable[[int, Report], None]
    ) -> None:
        """`journal` gets each report with its time in ns."""
        self.env = env
        self.in_flight: dict[simpy.Event, Parcel] = {}
        """In the order of sending."""
        self._cuts = cuts
        self._journal = journal
        self._waiting: dict[str, list[Any]] = {}
        """By address: the callbacks of its inbox, which hold the process that waits there."""
        self._on_delivery = [self._deliver]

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
        """Schedule a timeout with a priority, which SimPy's own lacks."""
        delivery = _new_event(simpy.Event)
        delivery.callbacks, delivery._ok, delivery._value = self._on_delivery, True, parcel
        self.in_flight[delivery] = parcel
        self.env.schedule(delivery, parcel[2].phase, parcel[0] - now_ns)  # pyright: ignore[reportArgumentType]

    def _deliver(self, delivery: simpy.Event) -> None:
        """One event resumes all the receivers in turn: an event for each would triple the cost."""
        for address in self.in_flight.pop(delivery)[1]:
            self._waiting[address].pop()(delivery)

    def _process(self, node: Node) -> Generator[simpy.Event, Any, None]:
        inbox = simpy.Event(self.env)
        self._waiting[node.address[0]] = inbox.callbacks
        while True:
            node.now_ns, _, message = yield inbox
            node.receive(message)
            if node.outbox or node.reports:
                self.collect(node)
