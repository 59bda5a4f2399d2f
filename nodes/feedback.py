"""The feedback link: a broadcast that each node may miss, and the nodes' acknowledgements."""

import numpy as np

from ..model.arrays import Flags
from ..model.batches import objects
from ..model.draws import Draws, Purpose
from .messages import Acknowledgements, Block, Broadcast, Broadcasts, Updates
from .node import AGENT, FEEDBACK, FUSION, Node, all_radios
from .policies.setup import Setup
from .reports import Event


class FeedbackLink(Node):
    """It gathers a block's broadcasts, and delivers them together once the agent is done."""

    def __init__(self, draws: Draws, setup: Setup) -> None:
        super().__init__(FEEDBACK)
        self._draws = draws
        self._control = setup.control
        self._radios = all_radios(setup.count)
        self._has_gains = setup.topology is None
        self._sent: list[Broadcast] = []
        self._reached: list[Flags] = []

    def receive(self, message: Broadcasts | Block) -> None:
        if isinstance(message, Broadcasts):
            self._sent += message.sent
            for broadcast in message.sent if self._control.loss else ():
                self._lose_some(broadcast)
        elif self._sent:
            # The agent sits in the fusion center, which therefore never misses a design.
            self.send(FUSION + self._radios, self._updates())
            self._sent, self._reached = [], []

    def _lose_some(self, broadcast: Broadcast) -> None:
        stream = self._draws.at(Purpose.FEEDBACK_LOSS, 0, broadcast.interval)
        is_lost = stream.random(len(self._radios)) < self._control.loss
        is_meant = np.array(list(map(set(broadcast.to).__contains__, self._radios)))
        # The others have all of this design that concerns them.
        self._reached.append(~(is_meant & is_lost))
        missed = tuple(self._radios[radio] for radio in np.flatnonzero(is_meant & is_lost))
        if missed:
            self.report(Event("feedback_lost", ", ".join(missed), broadcast.solved_ns))
        self.send(AGENT, Acknowledgements(broadcast.arrival_ns + self._control.latency_ns, missed))

    def _updates(self) -> Updates:
        sent = self._sent
        settings = [each.setting for each in sent]
        return Updates(
            times_ns=np.array([each.arrival_ns for each in sent]),
            turns_ns=np.array([each.turn_ns for each in sent]),
            settings=objects(settings),
            numbers=np.array([each.number for each in settings]),
            waveforms=np.array([each.design.waveform for each in settings], complex),
            gains=np.array([each.design.gains if self._has_gains else () for each in settings]),
            reached=np.array(self._reached) if self._reached else None,
        )
