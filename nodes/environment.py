"""The process that changes the world: the script, and random failures."""

import numpy as np

from ..model.echoes.statistics import Learned
from ..model.timing import Timing
from ..world.air import Air
from ..world.failures import Failures
from ..world.timeline import Timeline
from .messages import ChangeDue, LinkState, Notice
from .node import AGENT, ENVIRONMENT, FUSION, LISTENER, Addresses, Node, link_address
from .reports import Event, WorldChanged


class Environment(Node):
    """Changes take effect at once. The fusion center and the agent hear of them later.

    A network that listens hears nothing of jammers or clutter, not even that they have changed.
    """

    saved = ("told",)

    def __init__(
        self,
        air: Air,
        timing: Timing,
        timeline: Timeline,
        failures: Failures,
        notice_delay_ns: int,
        told: Learned | None,
    ) -> None:
        super().__init__(ENVIRONMENT)
        self._air = air
        self._end_ns = timing.duration_ns
        self._timeline = timeline
        self._failures = failures
        self._notice_delay_ns = notice_delay_ns
        self.told = told
        """What a network that listens was last told."""

    def start(self) -> None:
        happened = self._advance()
        self.report(WorldChanged(self._air.conditions))
        if happened:
            self._notify()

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
        # The fusion center's deadline follows the range cell. The agent has nothing to solve for.
        self._notify(FUSION if new.hides_motion_since(old) else FUSION + AGENT)

    def _notify(self, to: Addresses = FUSION + AGENT) -> None:
        if (known_ns := self.now_ns + self._notice_delay_ns) >= self._end_ns:
            return
        if self.told is None:
            self.send(to, Notice(self._air.conditions.told()), known_ns)
        elif not (told := Learned.of(self._air.conditions.told())).same_as(self.told):
            self.told = told
            self.send(LISTENER, Notice(told), known_ns)

    def _advance(self) -> bool:
        """Whether an event has begun or ended."""
        causes = (self._timeline, self._failures)
        events = [Event(*event) for cause in causes for event in cause.advance(self.now_ns)]
        for event in events:
            self.report(event)
        due_ns = min(cause.next_change_ns() for cause in causes)
        if due_ns < self._end_ns:
            self.send(ENVIRONMENT, ChangeDue(), due_ns)
        return bool(events)
