"""The start of each coherence interval: the sensors' pilots cross the shared channel."""

import numpy as np

from ..model.draws import Purpose
from .air import Air
from .journal import Journal
from .messages import Hold, IntervalDue, Pilots, PilotsDone
from .post import FUSION, SOUNDER, TRANSMITTER, Node, Post, Process
from .setup import SharedBackhaul


class Sounder(Node):
    def __init__(self, post: Post, air: Air, journal: Journal) -> None:
        super().__init__(post, SOUNDER)
        self._air = air
        self._journal = journal

    def start(self) -> None:
        self.post.send(SOUNDER, IntervalDue(0))

    def run(self) -> Process:
        timing, pilots_ns = self._air.setup.timing, self._air.setup.control.pilots_ns
        while True:
            message = yield self.inbox.get()
            if isinstance(message, IntervalDue) and pilots_ns:
                done_ns = self.post.now_ns + pilots_ns
                self.post.send(TRANSMITTER, Hold(done_ns, for_pilots=True))
                self.post.send(SOUNDER, PilotsDone(message.interval), done_ns)
                continue
            self._sound(message.interval)
            following = message.interval + 1
            if following < timing.intervals:
                self.post.send(SOUNDER, IntervalDue(following), following * timing.coherence_ns)

    def _sound(self, interval: int) -> None:
        setup, conditions = self._air.setup, self._air.conditions
        heard = None
        if isinstance(setup.backhaul, SharedBackhaul):
            # A sensor that is down sends no pilot, so its channel looks dead.
            amplitude = np.sqrt(conditions.channel_gain * conditions.sensor_up)
            heard = setup.backhaul.fading.at(interval, self.post.now_ns) * amplitude
        self._journal.interval_sounded(heard)
        noise_var = setup.control.pilot_noise_var
        if heard is not None and noise_var is not None:
            noise = self._air.draws.normal_pairs(Purpose.PILOT, 0, interval, 1, setup.count)[0]
            heard = heard + noise * np.sqrt(noise_var / 2)
        self.post.send(FUSION, Pilots(interval, heard))
