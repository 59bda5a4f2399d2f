"""The fusion center: what it knows, and how it decides on a shared channel."""

from abc import abstractmethod
from functools import partial
from typing import Any

import numpy as np

from ..model.arrays import Array, Flags, Floats
from ..model.batches import runs
from ..model.bursts import Bursts
from ..model.detection.rules import Filter
from ..model.echoes.signals import Signal
from ..model.echoes.statistics import Statistics, column_of
from ..model.schedule import Schedule
from .detectors import Belief, Detector
from .detectors.regulator import Regulator, with_watched
from .estimator import LastPilots
from .messages import Notices, Pilots, Poll, Received, Updates, Wakes
from .node import AGENT, FUSION, Node
from .policies.encoding import Setting
from .policies.setup import Setup, SharedBackhaul
from .reports import Decided, Status


class FusionCenter(Node):
    """It takes every node to have the latest design. Only the agent hears acknowledgements."""

    saved = ("designs", "known", "regulator")

    def __init__(
        self, setup: Setup, known: Statistics, setting: Setting, detector: Detector
    ) -> None:
        super().__init__(FUSION)
        self._setup = setup
        self._detector = detector
        waveform, gains = setting.design.waveform + 0j, setting.design.gains
        self.designs = Schedule.of(
            setup.timing, number=0, setting=setting, waveform=waveform, gains=gains
        )
        self.known = Schedule.of(setup.timing, statistics=known)
        self.regulator = Regulator(setup.pfa) if setup.regulates else None

    def receive(self, message: Any) -> None:
        if isinstance(message, Updates):
            self.designs.extend(
                self.now_ns,
                message.times_ns,
                number=message.numbers,
                setting=message.settings,
                waveform=message.waveforms,
                gains=message.gains,
            )
        elif isinstance(message, Notices):
            self._hear(message)
        else:
            self._gather(message)

    def _hear(self, notices: Notices) -> None:
        self.known.extend(self.now_ns, notices.times_ns, statistics=notices.statistics)

    def _measure(self, matched: Filter, signal: Signal) -> Array:
        measure = partial(self._detector.measure, matched)
        return with_watched(measure, signal) if self.regulator else measure(signal)

    def _regulated(
        self, bursts: Bursts, statistic: Floats, thresholds: Floats, is_measured: Flags
    ) -> tuple[Floats, Floats]:
        """The statistic (pulses,) over the regulator's factors, and their mean in each burst.

        With a regulator, `statistic` is (2, pulses). Only bursts with a measurement move it.
        """
        if not self.regulator:
            return statistic, np.ones(len(is_measured))
        factors, counts = np.ones(bursts.total), is_measured.repeat(bursts.pulses)
        limits = thresholds.repeat(bursts.pulses)
        factors[counts] = self.regulator.factors(statistic[1, counts], limits[counts])
        return statistic[0] / factors, bursts.sums(factors) / bursts.pulses

    @abstractmethod
    def _gather(self, message: Any) -> None: ...


class SharedChannelFusion(FusionCenter):
    """It estimates the channel from the pilots, and builds each burst's filter on the estimate."""

    saved = (*FusionCenter.saved, "estimates", "last_pilots")

    def __init__(
        self, setup: Setup, known: Statistics, setting: Setting, detector: Detector
    ) -> None:
        super().__init__(setup, known, setting, detector)
        self.estimates = Schedule.of(setup.timing, power=np.zeros(setup.count))
        self.last_pilots = LastPilots(np.zeros(setup.count, complex), np.zeros(setup.count, int))
        self._offered: tuple[Pilots, Floats] | None = None
        """Pilots with their estimates, until the agent's poll says how many of them hold."""

    def _gather(self, message: Pilots | Poll | Received) -> None:
        if isinstance(message, Pilots):
            self._estimate_channel(message)
        elif isinstance(message, Poll):
            assert self._offered
            (pilots, power), self._offered = self._offered, None
            held = message.interval - pilots.first
            self.estimates.extend(self.now_ns, pilots.times_ns[:held], power=power[:held])
            self.last_pilots = self.last_pilots.after(pilots, held - 1)
        else:
            self._decide(message)

    def _estimate_channel(self, pilots: Pilots) -> None:
        backhaul, noise_var = self._setup.backhaul, self._setup.control.pilot_noise_var
        assert isinstance(backhaul, SharedBackhaul)
        gain = column_of(self.known.at(pilots.times_ns, "statistics"), "channel_gain")
        power, error_var = self.last_pilots.estimate(pilots, backhaul.fading, gain, noise_var)
        self._offered = pilots, power
        self.send(AGENT, Wakes(pilots.first, pilots.times_ns, power, error_var, pilots.sounded))

    def _decide(self, received: Received) -> None:
        train, count = received.train, len(received.times_ns)
        numbers = self.designs.at(train.frames_ns, "number")
        if not self.known.at(train.frames_ns[0], "statistics").covers_interference:
            self.report(
                Decided(train.name, numbers, np.full(count, Status.LISTENING), received.times_ns)
            )
            return
        matched = self._filters(train.frames_ns)
        rule = self._detector.rule([matched])
        statistic = rule.statistic([self._measure(matched, received.signal)])
        thresholds = np.full(count, rule.threshold)
        statistic, factors = self._regulated(
            train.bursts, statistic, thresholds, np.ones(count, bool)
        )
        status = np.full(count, Status.DECIDED)
        self.report(
            Decided(
                train.name,
                numbers,
                status,
                received.times_ns,
                [rule],
                np.arange(count),
                statistic,
                factors,
            )
        )

    def _filters(self, frames_ns: Array) -> Filter:
        """One for each burst. Neighbours between which no news has come share theirs."""
        rows = [each.rows_at(frames_ns) for each in (self.designs, self.known, self.estimates)]
        firsts, run = runs(*rows)
        design, news, estimate = (each[firsts] for each in rows)
        known = self.known.columns["statistics"][news]
        strength = self.estimates.columns["power"][estimate] * self.designs.columns["gains"][design]
        belief = Belief(
            self._setup.problem(known[0]),
            self.designs.columns["waveform"][design],
            strength * column_of(known, "sensor_up"),
            (column_of(known, "target_var"), column_of(known, "clutter_var")),
        )
        matched: Any = self._detector.filter(belief, 0, None)
        return Filter(0, matched.weights[run], matched.assumed_h0[run], matched.assumed_h1[run])
