"""The process that changes the world: the script, and random failures."""

import numpy as np

from ..model.timing import Timing
from ..world.air import Air
from ..world.failures import Failures
from ..world.timeline import Timeline
from .messages import ChangeDue, LinkState, Notice
from .node import AGENT, ENVIRONMENT, FUSION, Node, link_address
from .reports import Event, WorldChanged


class Environment(Node):
    """Changes take effect at once. The fusion center and the agent hear of them later."""

    def __init__(
        self, air: Air, timing: Timing, timeline: Timeline, failures: Failures, notice_delay_ns: int
    ) -> None:
        super().__init__(ENVIRONMENT)
        self._air = air
        self._end_ns = timing.duration_ns
        self._timeline = timeline
        self._failures = failures
        self._notice_delay_ns = notice_delay_ns

    def start(self) -> None:
        self._advance()
        self.report(WorldChanged(self._air.conditions))

    def receive(self, message: ChangeDue) -> None:
        self._advance()
        old = self._air.conditions
        new = self._air.conditions = self._timeline.conditions(
            old.version + 1, self._failures.working
        )
        self.report(WorldChanged(new))
        capacity = new.carrying_capacity
        for link in np.flatnonzero(capacity != old.carrying_capacity).tolist():
            self.send(link_address(link), LinkState(float(capacity[link])))
        if (known_ns := self.now_ns + self._notice_delay_ns) < self._end_ns:
            self.send(FUSION + AGENT, Notice(new.told()), known_ns)

    def _advance(self) -> None:
        causes = (self._timeline, self._failures)
        for cause in causes:
            for kind, detail in cause.advance(self.now_ns):
                self.report(Event(kind, detail))
        due_ns = min(cause.next_change_ns() for cause in causes)
        if due_ns < self._end_ns:
            self.send(ENVIRONMENT, ChangeDue(), due_ns)
