"""The paper's detector, which takes the statistics that it was told to be exact."""

from collections.abc import Sequence

import numpy as np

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
from ...model.echoes.covariance import solve_positive
from ...optimizers.problems import AmplifyProblem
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
    """One filter on the superposition, built on the channel estimate."""

    def __init__(self, pfa: float) -> None:
        self._pfa = pfa

    def filter(self, belief: Belief, branch: int, forwarder: Forwarder) -> Filter:
        problem, strength = belief.problem, belief.strength
        assert isinstance(problem, AmplifyProblem) and strength is not None
        weights = solve_positive(problem.received_noise(strength, belief.waveform), belief.waveform)
        energy = float(np.vdot(belief.waveform, weights).real)
        target_var, clutter_var = problem.scene.echo_vars.dot(strength).tolist()
        scale, h0, h1 = detector_scale(target_var, clutter_var, energy)
        if not scale:
            # No signal is expected. Any filter then gives Pd = Pfa, the limit of a weak one.
            scale, h0, h1 = (energy * (1 + clutter_var * energy)) ** -0.5, 1.0, 1.0
        return Filter(branch, weights * scale, h0, h1)

    def rule(self, filters: Sequence[Filter]) -> Rule:
        return OneBranchRule(filters[0], self._pfa)
