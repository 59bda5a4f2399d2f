"""The feedback link: one broadcast, which each node may miss."""

from ..model.draws import Purpose
from .air import Air
from .journal import Journal
from .post import FEEDBACK, FUSION, TRANSMITTER, Node, Post, Process, all_sensors


class FeedbackLink(Node):
    def __init__(self, post: Post, air: Air, journal: Journal) -> None:
        super().__init__(post, FEEDBACK)
        self._draws = air.draws
        self._control = air.setup.control
        self._journal = journal
        self._listeners = TRANSMITTER + all_sensors(air.setup.count)

    def run(self) -> Process:
        while True:
            update = yield self.inbox.get()
            arrival_ns = self.post.now_ns + self._control.delivery_ns(update.bits)
            # The agent sits in the fusion center, which therefore never misses a design.
            self.post.send(FUSION + self._reached(update.interval), update, arrival_ns)

    def _reached(self, interval: int) -> tuple[str, ...]:
        if not self._control.loss:
            return self._listeners
        draws = self._draws.at(Purpose.FEEDBACK_LOSS, 0, interval).random(len(self._listeners))
        lost = dict(zip(self._listeners, draws < self._control.loss, strict=True))
        if missed := [name for name in lost if lost[name]]:
            self._journal.event("feedback_lost", ", ".join(missed))
        return tuple(name for name in lost if not lost[name])
