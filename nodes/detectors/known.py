"""The paper's detector, which takes the statistics that it was told to be exact."""

from collections.abc import Sequence

import numpy as np

from ...model.batches import dots, real_dots
from ...model.coding.coders import Coder
from ...model.coding.compression import Quantizer
from ...model.detection.laws import detector_scale, output_variances
from ...model.detection.rules import (
    EnergySumRule,
    Filter,
    OneBranchRule,
    Rule,
    ScoreRule,
    TabulatedGuess,
)
from ...model.memo import Memo
from ...optimizers.problems import AmplifyProblem
from ...optimizers.received_noise import ReceivedNoise
from .base import Belief, Detector, Forwarder


class CompressDetector(Detector):
    """The sum over the sensors of one filter's energy: the paper's y^H T y."""

    def __init__(self, count: int, pfa: float) -> None:
        self._count = count
        self._pfa = pfa

    def filter(self, belief: Belief, branch: int, forwarder: Forwarder) -> Filter:
        assert isinstance(forwarder, Quantizer)
        scene = belief.problem.scene.lit_by(belief.waveform)
        weights, energy = forwarder.matched_filter(belief.waveform, scene.noise[branch])
        scale, h0, h1 = detector_scale(scene.target_var[branch], scene.clutter_var[branch], energy)
        return Filter(branch, weights * scale, h0, h1)

    def rule(self, filters: Sequence[Filter]) -> Rule:
        return EnergySumRule(filters, self._count, self._pfa)


class IndexDetector(Detector):
    """Fuses real bits. The sensors filter, and the fusion center scores their indices."""

    def __init__(self, counts_votes: bool, pfa: float) -> None:
        self._counts_votes = counts_votes
        self._pfa = pfa

    def filter(self, belief: Belief, branch: int, forwarder: Forwarder) -> Filter:
        assert isinstance(forwarder, Coder)
        weights = forwarder.transform[0].conj()
        h0, h1 = output_variances(belief.problem.scene, branch, belief.waveform, weights)
        return Filter(branch, weights, h0, h1, forwarder)

    def rule(self, filters: Sequence[Filter]) -> Rule:
        if not filters:
            return TabulatedGuess(self._pfa)
        return ScoreRule(filters, self._counts_votes, self._pfa)


class AmplifyDetector(Detector):
    """One filter on the superposition for each row of a belief, built on the channel estimate."""

    def __init__(self, pfa: float) -> None:
        self._pfa = pfa
        self._noise: Memo[ReceivedNoise] = Memo(1)

    def filter(self, belief: Belief, branch: int, forwarder: Forwarder) -> Filter:
        problem, strength = belief.problem, belief.strength
        assert isinstance(problem, AmplifyProblem) and strength is not None and belief.echo_vars
        noise = self._noise.get(problem.scene.noise, ReceivedNoise, problem)
        weights = noise.solve(strength, belief.waveform, belief.echo_vars[1])
        energy = real_dots(belief.waveform, weights)
        target_var, clutter_var = (dots(strength, each) for each in belief.echo_vars)
        scale, h0, h1 = detector_scale(target_var, clutter_var, energy)
        # Where no signal is expected any filter gives Pd = Pfa, the limit of a weak one.
        is_blind = scale == 0
        scale = np.where(is_blind, 1 / np.sqrt(energy * (1 + clutter_var * energy)), scale)
        return Filter(branch, weights * scale[:, None], h0 + is_blind, h1 + is_blind)

    def rule(self, filters: Sequence[Filter]) -> Rule:
        return OneBranchRule(filters[0], self._pfa)
