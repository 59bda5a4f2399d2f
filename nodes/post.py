"""The nodes as SimPy processes, and the delivery of their messages."""

from collections.abc import Callable, Generator
from typing import Any

import simpy

from .cuts import Cuts
from .node import Node, Parcel
from .reports import Report


class Delivery(simpy.Timeout):
    """The wait until a parcel, which is its value, is due."""


class PhasedEnvironment(simpy.Environment):
    """Deliveries that are due at one instant come in the order of their messages' priorities."""

    def schedule(self, event: simpy.Event, priority: Any = 1, delay: Any = 0) -> None:
        if isinstance(event, Delivery):
            _, _, message = event.value  # pyright: ignore[reportGeneralTypeIssues]
            priority = message.priority()
        super().schedule(event, priority, delay)


class Post:
    """Every future event is a message in flight, timers included: that is all there is to save."""

    def __init__(self, now_ns: int, cuts: Cuts, journal: Callable[[Node, Report], None]) -> None:
        """`journal` gets each report with the node that made it."""
        self.env = PhasedEnvironment(now_ns)
        self.in_flight: dict[simpy.Event, Parcel] = {}
        """In the order of sending."""
        self._cuts = cuts
        self._journal = journal
        self._inboxes: dict[str, simpy.Event] = {}

    @property
    def now_ns(self) -> int:
        return self.env.now  # pyright: ignore[reportReturnType]

    def attach(self, node: Node) -> None:
        self.env.process(self._process(node))

    def collect(self, node: Node) -> None:
        """Take what the node has reported and sent."""
        for report in node.reports:
            self._journal(node, report)
        for parcel in node.outbox:
            due_ns, _, message = parcel
            self._cuts.note(message, due_ns)
            self.dispatch(parcel)
        node.reports.clear()
        node.outbox.clear()

    def dispatch(self, parcel: Parcel) -> None:
        delivery = Delivery(self.env, parcel[0] - self.now_ns, parcel)
        delivery.callbacks.append(self._deliver)
        self.in_flight[delivery] = parcel

    def _deliver(self, delivery: simpy.Event) -> None:
        _, addresses, message = self.in_flight.pop(delivery)
        for address in addresses:
            self._inboxes[address].succeed(message)

    def _process(self, node: Node) -> Generator[simpy.Event, Any, None]:
        while True:
            inbox = self._inboxes[node.address[0]] = self.env.event()
            message = yield inbox
            node.now_ns = self.now_ns
            node.receive(message)
            self.collect(node)
