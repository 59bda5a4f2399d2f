"""Detectors on links for non-coherent dwells, which take the told statistics to be exact."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from ...model.coding.compression import Quantizer
from ...model.detection.rules import Filter, Rule
from ...model.dwells.integration import Dwell
from ...model.dwells.rules import PulseSumRule, SumFilter, SumScoreRule
from ...model.dwells.summing import believed_sum
from .base import Belief, Forwarder
from .known import CompressDetector, IndexDetector


class CompressSum(CompressDetector):
    def __init__(self, dwell: Dwell, count: int, pfa: float) -> None:
        super().__init__(count, pfa)
        self._dwell = dwell

    def filter(self, belief: Belief, branch: int, forwarder: Forwarder) -> Filter:
        assert isinstance(forwarder, Quantizer)
        one = super().filter(belief, branch, forwarder)
        weights = forwarder.pull_back(one.weights)
        heard = believed_sum(self._dwell, belief.problem.scene, branch, belief.waveform, weights)
        added = float(abs(one.weights) ** 2 @ forwarder.noise_var)
        return SumFilter(**vars(one), assumed=replace(heard, means=heard.means + added))

    def rule(self, filters: Sequence[Filter]) -> Rule:
        sums = cast(Sequence[SumFilter], filters)
        return PulseSumRule(sums, self._count, self._dwell.pulses, self._pfa)


class IndexSum(IndexDetector):
    def __init__(self, dwell: Dwell, counts_votes: bool, pfa: float) -> None:
        super().__init__(counts_votes, pfa)
        self._dwell = dwell

    def filter(self, belief: Belief, branch: int, forwarder: Forwarder) -> Filter:
        one, scene = super().filter(belief, branch, forwarder), belief.problem.scene
        assumed = believed_sum(self._dwell, scene, branch, belief.waveform, one.weights)
        return SumFilter(**vars(one), assumed=assumed)

    def rule(self, filters: Sequence[Filter]) -> Rule:
        if not filters:
            return super().rule(filters)
        sums = cast(Sequence[SumFilter], filters)
        return SumScoreRule(sums, self._dwell.pulses, self._counts_votes, self._pfa)
