"""A sensor's watch on its interference: its noise from silence, and its clutter from pulses.

It sums fixed slots, at timers that cut the bursts, so that no burst's length shows in a result.
"""

from dataclasses import dataclass, field

import numpy as np

from ..model.arrays import Array, Complexes, Floats
from ..model.detection.cfar import Window
from ..model.echoes.covariance import solve_positive
from ..model.echoes.estimators import Estimator, NoiseEstimate, estimate_noise
from ..model.echoes.signals import Wavefield
from ..model.waveforms.codes import sidelobe_covariance
from .messages import Echoes, InterferenceReport, LevelCheck, Silence, SilenceOver

_WINDOW = Window(32)
"""The reference cells of each pulse that a sensor watches, whatever the detector."""
_WATCHED_PULSES = 32


@dataclass(frozen=True, eq=False)
class Listening:
    """The protocol, which every node knows."""

    slots: int
    period_ns: int
    estimator: Estimator
    trigger_db: float
    call_ns: int
    """How long a sensor's call for silence takes."""
    adjacent_clutter: Floats | None
    """a, (N,), which no silence shows, and so is assumed."""

    @property
    def watched(self) -> int:
        """The pulses that a reference level is the mean of. More would not help: its error is
        then below that of the noise which is taken from it.
        """
        return min(self.slots, _WATCHED_PULSES)


@dataclass(slots=True, eq=False)
class Monitor:
    """Its filter is W^-1·x for the estimate of W, scaled so that it expects noise of power 1.

    The reference level should then be 1 + c·y, with y = x^H W^-1 x plus what the sidelobes pass.
    """

    listening: Listening
    sensor: int
    noise: NoiseEstimate | None = None
    covariance: Complexes | None = None
    clutter_var: float = 0.0
    is_unreported: bool = False
    """From the end of a silence until the report on it."""
    watch_from: int = 0
    """The first slot of the next check's window."""
    heard: list[Complexes] = field(default_factory=list)
    """The present silence so far, each (K, pulses)."""
    watched: list[Floats] = field(default_factory=list)
    """The present window so far, each (2, pulses): the reference level, and y."""

    def hear(self, silence: Silence) -> None:
        if (samples := silence.field.at(self.sensor)) is not None:
            self.heard.append(samples)

    def estimate(self, over: SilenceOver) -> None:
        """A sensor that was down for some of the silence keeps its old estimate."""
        if sum(part.shape[1] for part in self.heard) == over.slots:
            self.noise = estimate_noise(np.hstack(self.heard), self.listening.estimator)
            self.covariance, self.is_unreported = self.noise.covariance(), True
        self.heard, self.watched = [], []

    def watch(self, echoes: Echoes, settings: Array) -> None:
        """The pulses of a train that lie in the window, given its `Setting` in each burst."""
        bursts = echoes.train.bursts
        for row in np.flatnonzero(
            self.is_unreported | (bursts.first + bursts.pulses > self.watch_from)
        ):
            early = 0 if self.is_unreported else max(self.watch_from - int(bursts.first[row]), 0)
            if early < bursts.pulses[row]:
                self._watch_burst(
                    echoes.field.take(np.array([row])), settings[row].design.waveform, early
                )

    def _watch_burst(self, field: Wavefield, waveform: Complexes, early: int) -> None:
        if self.covariance is None:
            return
        if not field.works(self.sensor)[0]:
            self.watched, self.is_unreported = [], False
            return
        weights = solve_positive(self.covariance, waveform)
        energy = float(np.vdot(waveform, weights).real)
        weights /= energy**0.5
        if (shares := self.listening.adjacent_clutter) is not None:
            leak = np.vdot(weights, sidelobe_covariance(waveform) @ weights).real
            energy += float(shares[self.sensor] * leak)
        levels = field.at(self.sensor).reference_level(weights, _WINDOW)[early:]
        self.watched.append(np.stack([levels, np.full(len(levels), energy)]))

    def report(self) -> InterferenceReport | None:
        if not (self.is_unreported and self.noise):
            return None
        level, energy = self._means()
        self.clutter_var, self.is_unreported = _rounded(max(level - 1, 0) / energy), False
        return InterferenceReport(self.sensor, self.noise, self.clutter_var)

    def has_jumped(self, check: LevelCheck) -> bool:
        """Whether the level is `trigger_db` above or below what the estimates lead it to expect."""
        self.watch_from = check.next_slot - self.listening.watched
        if self.is_unreported or not self.watched:
            return False
        level, energy = self._means()
        ratio = level / (1 + self.clutter_var * energy)
        return bool(abs(10 * np.log10(ratio)) >= self.listening.trigger_db)

    def _means(self) -> tuple[float, float]:
        """They end the window."""
        level, energy = np.hstack(self.watched).mean(axis=1).tolist()
        self.watched = []
        return level, energy


def _rounded(value: float) -> float:
    """As a report carries it: in single precision, but for the range of the exponent."""
    fraction, exponent = np.frexp(value)
    return float(np.ldexp(float(np.float32(fraction)), exponent))
