"""The process that changes the world: the script, and random failures."""

from itertools import compress

import numpy as np

from ..model.batches import objects
from ..model.echoes.statistics import Learned, Statistics
from ..model.timing import Timing
from ..world.conditions import Conditions
from ..world.failures import Failures
from ..world.timeline import Timeline
from .messages import Block, Changes, LinkState, Notices
from .node import (
    AGENT,
    ENVIRONMENT,
    FUSION,
    LISTENER,
    SOUNDER,
    TRANSMITTER,
    Addresses,
    Node,
    link_address,
)
from .reports import Event, WorldChanged

Step = tuple[int, Conditions, Conditions]
"""A change's time, and the conditions before and after it."""
News = tuple[int, Statistics, bool]
"""A change's time, the statistics after it, and whether their noise is new."""


class Environment(Node):
    """Changes take effect at once, or with the next dwell. The deciding nodes hear of them later.

    A network that listens hears nothing of jammers or clutter, not even that they have changed.
    """

    saved = ("conditions", "told")

    def __init__(
        self,
        conditions: Conditions,
        timing: Timing,
        timeline: Timeline,
        failures: Failures,
        notice_delay_ns: int,
        told: Learned | None,
        combiners: Addresses = (),
    ) -> None:
        """The `combiners` are sensors that integrate coherently, and so hear of changes too."""
        super().__init__(ENVIRONMENT)
        self._detectors = FUSION + combiners
        self._timing = timing
        self._end_ns = timing.duration_ns
        self._timeline = timeline
        self._failures = failures
        self._notice_delay_ns = notice_delay_ns
        self.conditions = conditions
        self.told = told
        """What a network that listens was last told."""

    def start(self) -> None:
        happened = self._advance(0)
        self.report(WorldChanged([0], [self.conditions]))
        if happened:
            self._notify([(0, self.conditions.told(), True)], [True])

    def receive(self, message: Block) -> None:
        """A change at the block's very end is made too, since it precedes all else at its time."""
        steps: list[Step] = []
        last_ns = min(message.end_ns, self._end_ns - 1)
        while (time_ns := self._next_change_ns()) <= last_ns:
            self._advance(time_ns)
            old = self.conditions
            self.conditions = self._timeline.conditions(old.version + 1, self._failures.working)
            steps.append((time_ns, old, self.conditions))
        if steps:
            self._announce(steps)

    def _next_change_ns(self) -> int:
        return min(self._timeline.next_change_ns(), self._failures.next_change_ns())

    def _advance(self, time_ns: int) -> bool:
        """Whether an event has begun or ended."""
        happened = self._timeline.advance(time_ns) + self._failures.advance(time_ns)
        for kind, detail in happened:
            self.report(Event(kind, detail, time_ns))
        return bool(happened)

    def _announce(self, steps: list[Step]) -> None:
        times_ns, conditions = [step[0] for step in steps], [step[2] for step in steps]
        is_new_noise = [not new.has_noise_of(old) for _, old, new in steps]
        self.report(WorldChanged(times_ns, conditions))
        changes = Changes(
            np.array(list(map(self._timing.in_effect_ns, times_ns))),
            objects(conditions),
            np.array(is_new_noise),
        )
        self.send(SOUNDER + TRANSMITTER, changes)
        for time_ns, old, new in steps if len(self.conditions.capacity) else ():
            capacity = new.carrying_capacity
            for link in np.flatnonzero(capacity != old.carrying_capacity).tolist():
                self.send(
                    link_address(link),
                    LinkState(self._timing.in_effect_ns(time_ns), float(capacity[link])),
                )
        news = list(zip(times_ns, (new.told() for new in conditions), is_new_noise, strict=True))
        # The fusion center's deadline follows the range cell, which gives the agent no work.
        self._notify(news, [not new.hides_motion_since(old) for _, old, new in steps])

    def _notify(self, news: list[News], concerns_agent: list[bool]) -> None:
        if self.told:
            self._send_notices(LISTENER, self._but_for_interference(news, self.told))
        else:
            self._send_notices(self._detectors, news)
            self._send_notices(AGENT, list(compress(news, concerns_agent)))

    def _but_for_interference(self, news: list[News], told: Learned) -> list[News]:
        """What is still news to a network that listens."""
        kept = []
        for time_ns, statistics, _ in news:
            if (new := Learned.of(statistics)).differs_from(told):
                self.told = told = new
                kept.append((time_ns, new, False))
        return kept

    def _send_notices(self, to: Addresses, news: list[News]) -> None:
        rows = [
            (known_ns, *rest)
            for time_ns, *rest in news
            if (
                known_ns := max(time_ns + self._notice_delay_ns, self._timing.in_effect_ns(time_ns))
            )
            < self._end_ns
        ]
        if rows:
            times_ns, statistics, flags = zip(*rows, strict=True)
            self.send(to, Notices(np.array(times_ns), objects(statistics), np.array(flags)))
