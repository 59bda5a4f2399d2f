"""The fusion center of a shared channel with dwells: it filters each pulse, and then integrates."""

from typing import Any

import numpy as np

from ..model.arrays import Complexes, Floats
from ..model.batches import real_dots
from ..model.dwells.shared import Branches, Interference, Pieces, SharedDwellRule
from ..model.echoes.signals import DwellSignal
from ..model.echoes.statistics import Statistics, column_of
from ..model.memo import Memo
from ..model.schedule import Schedule
from ..optimizers.received_noise import ReceivedNoise
from .detectors import Detector
from .fusion import SharedChannelFusion
from .messages import Pilots, Poll, Received
from .policies.encoding import Setting
from .policies.setup import Setup
from .reports import Decided, Status


class DwellFusion(SharedChannelFusion):
    """It believes each piece's estimate of |f|², with the phase of the latest pilot."""

    saved = (*SharedChannelFusion.saved, "pilots")

    def __init__(
        self, setup: Setup, known: Statistics, setting: Setting, detector: Detector
    ) -> None:
        super().__init__(setup, known, setting, detector)
        self._noise: Memo[ReceivedNoise] = Memo(1)
        self.pilots = Schedule.of(setup.timing, heard=np.zeros(setup.count, complex))

    def _gather(self, message: Pilots | Poll | Received) -> None:
        if isinstance(message, Poll) and self._offered:
            pilots = self._offered[0]
            assert pilots.heard is not None
            held = message.interval - pilots.first
            heard = np.where(pilots.sounded, pilots.heard[:held], self.last_pilots.heard)
            self.pilots.extend(self.now_ns, pilots.times_ns[:held], heard=heard)
        super()._gather(message)

    def _decide(self, received: Received) -> None:
        train, timing, dwell = received.train, self._setup.timing, self._setup.dwell
        assert train.dwells
        pieces = Pieces(train.dwells, train.bursts, dwell.pulses)
        owner = train.dwells.first.searchsorted(train.bursts.first // dwell.pulses, "right") - 1
        is_kept = np.ones(len(pieces.leading), bool)
        if dwell.drops_gaps:
            intervals = (train.frames_ns // timing.coherence_ns)[pieces.rows]
            is_kept = pieces.is_sent.all(axis=1) & (intervals[:, 0] == intervals[:, -1])
            pieces = Pieces(train.dwells.take(is_kept), train.bursts, dwell.pulses)
        ends_ns = timing.slot_start_ns((train.dwells.first + train.dwells.pulses) * dwell.pulses)
        decided = Decided(
            train.name,
            self.designs.at(train.frames_ns, "number"),
            np.where(is_kept[owner], Status.DECIDED, Status.LOST),
            np.maximum(received.times_ns, ends_ns[owner]),
        )
        if count := np.count_nonzero(is_kept):
            rule: Any = self._rule(pieces, train.frames_ns)
            signal = received.signal.filtered(pieces, rule.weights)  # pyright: ignore
            statistic = _statistic(rule, signal)
            if self.regulator:
                statistic = np.stack([statistic, _statistic(rule, signal.watched())])
            decided.rules, decided.law_of = [rule], np.arange(count)
            decided.statistic, decided.regulator = self._regulated(
                pieces.dwells, statistic, rule.threshold, np.ones(count, bool)
            )
        self.report(decided)

    def _rule(self, pieces: Pieces, frames_ns: Any) -> SharedDwellRule:
        setup, dwell, first = self._setup, self._setup.dwell, pieces.slots.first
        known = self.known.at(
            setup.timing.frame_start_ns(first - first % dwell.pulses), "statistics"
        )
        weights, paths = self._unit_filters(known, frames_ns)
        known = known[pieces.leading]
        paths = paths[pieces.rows] * pieces.is_sent[..., None]
        target, clutter = (
            paths * np.sqrt(column_of(known, name))[:, None]
            for name in ("target_var", "clutter_var")
        )
        echoes = target * dwell.steering(column_of(known, "doppler_hz")).swapaxes(1, 2)
        quiet = Interference.of(dwell, np.ones(pieces.rows.shape), clutter)
        if dwell.is_coherent:
            most = 1 if setup.window else min(setup.count, dwell.pulses)
            branches = Branches.coherent(echoes, quiet, most, pieces.is_sent)
        else:
            branches = Branches.noncoherent(echoes, quiet, pieces.is_sent)
        return SharedDwellRule(pieces, weights, branches, setup.pfa, setup.window)

    def _unit_filters(self, known: Any, frames_ns: Any) -> tuple[Complexes, Complexes]:
        """Each piece's filter (B, K) that passes noise of power 1, and a = f·√(p·y), (B, N)."""
        problem = self._setup.problem(known[0])
        noise = self._noise.get(problem.scene.noise, ReceivedNoise, problem)
        strength = self.estimates.at(frames_ns, "power") * self.designs.at(frames_ns, "gains")
        strength *= column_of(known, "sensor_up")
        waveforms = self.designs.at(frames_ns, "waveform")
        weights = noise.solve(strength, waveforms, column_of(known, "clutter_var"))
        energy = real_dots(waveforms, weights)[:, None]
        phases = np.exp(1j * np.angle(self.pilots.at(frames_ns, "heard")))
        return weights / np.sqrt(energy), np.sqrt(strength * energy) * phases


def _statistic(rule: SharedDwellRule, signal: DwellSignal) -> Floats:
    energy = rule.branches.energies(rule.pieces.dwells, signal.outputs())
    if not (window := rule.window):
        return energy
    return window.exponential(energy / signal.reference_level(rule.branches.filters, window))
