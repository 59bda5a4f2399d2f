"""The process that changes the world: the timeline, and random failures."""

import numpy as np

from ..model.arrays import Floats
from ..model.draws import Purpose
from ..model.timing import NS_PER_S
from .air import Air
from .journal import Journal
from .messages import ChangeDue, Conditions, LinkState, Notice
from .post import AGENT, FUSION, WORLD, Node, Post, Process, link_address
from .timeline import Timeline

_NEVER_NS = 2**62


class World(Node):
    """Changes take effect at once. The fusion center and the agent hear of them later."""

    saved = ("working", "flips", "next_flip_ns")

    def __init__(
        self,
        post: Post,
        air: Air,
        journal: Journal,
        timeline: Timeline,
        mean_times_s: Floats,
        notice_delay_ns: int,
    ) -> None:
        """`mean_times_s` is (2, N + E): mean down and up times of the sensors, then the links."""
        super().__init__(post, WORLD)
        self._air = air
        self._journal = journal
        self._timeline = timeline
        self._mean_times_s = mean_times_s
        self._notice_delay_ns = notice_delay_ns
        parts = mean_times_s.shape[1]
        self.working = np.ones(parts, bool)
        self.flips = np.zeros(parts, np.int64)
        self.next_flip_ns = np.array([self._spell_ns(part) for part in range(parts)])

    def start(self) -> None:
        self._journal.world_changed(self._air.conditions)
        self._report_script()
        self._set_timer()

    def run(self) -> Process:
        while True:
            yield self.inbox.get()
            self._report_script()
            self._flip_parts()
            old = self._air.conditions
            new = self._timeline.conditions(old.version + 1, self.post.now_ns, self.working)
            self._air.conditions = new
            self._journal.world_changed(new)
            capacity = carrying_capacity(new)
            for link in np.flatnonzero(capacity != carrying_capacity(old)).tolist():
                self.post.send(link_address(link), LinkState(float(capacity[link])))
            self.post.send(FUSION + AGENT, Notice(new), self.post.now_ns + self._notice_delay_ns)
            self._set_timer()

    def _set_timer(self) -> None:
        scripted_ns = self._timeline.next_change_ns(self.post.now_ns)
        due_ns = min(scripted_ns or _NEVER_NS, int(self.next_flip_ns.min()))
        if due_ns < self._air.setup.timing.duration_ns:
            self.post.send(WORLD, ChangeDue(), due_ns)

    def _report_script(self) -> None:
        for change in self._timeline.changes:
            if change.at_ns == self.post.now_ns:
                self._journal.event(change.kind, change.detail)
            elif change.until_ns == self.post.now_ns:
                self._journal.event(f"{change.kind}_over", change.detail)

    def _flip_parts(self) -> None:
        count, topology = self._air.setup.count, self._timeline.topology
        for part in np.flatnonzero(self.next_flip_ns == self.post.now_ns).tolist():
            self.working[part] ^= True
            self.flips[part] += 1
            self.next_flip_ns[part] += self._spell_ns(part)
            ending = "_over" if self.working[part] else ""
            if topology and part >= count:
                self._journal.event(f"link_failure{ending}", topology.links[part - count].name)
            else:
                self._journal.event(f"sensor_failure{ending}", f"sensor {part + 1}")

    def _spell_ns(self, part: int) -> int:
        """How long a sensor or link stays as it now is."""
        mean_s = self._mean_times_s[int(self.working[part]), part]
        draw = self._air.draws.at(Purpose.FAILURE, part, int(self.flips[part])).exponential()
        return max(1, int(min(mean_s * draw * NS_PER_S, _NEVER_NS)))


def carrying_capacity(conditions: Conditions) -> Floats:
    """Each link's nats a pulse, (E,): 0 while it is down."""
    return np.where(conditions.link_up, conditions.capacity, 0.0)
