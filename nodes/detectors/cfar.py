"""CFAR detectors: the paper's filters, each set against its own reference cells."""

from collections.abc import Sequence

import numpy as np

from ...model.arrays import Floats
from ...model.detection.cfar import Window
from ...model.detection.cfar_rules import CfarGuess, CfarScoreRule, CfarSumRule, OneBranchCfar
from ...model.detection.rules import Filter, Rule
from ...model.echoes.signals import Signal
from .known import AmplifyDetector, CompressDetector, IndexDetector


class CompressCfar(CompressDetector):
    def __init__(self, count: int, window: Window, pfa: float) -> None:
        super().__init__(count, pfa)
        self._window = window

    def measure(self, matched: Filter, signal: Signal) -> Floats:
        if not matched.assumed_h0:  # the filter is zero, and so is its weight in the sum
            return np.zeros_like(signal.energy(matched.weights))
        return self._window.test(signal, matched.weights)

    def rule(self, filters: Sequence[Filter]) -> Rule:
        return CfarSumRule(filters, self._count, self._window, self._pfa)


class IndexCfar(IndexDetector):
    """The sensors have the reference cells, and their coders use them."""

    def __init__(self, count: int, counts_votes: bool, pfa: float) -> None:
        super().__init__(counts_votes, pfa)
        self._count = count

    def rule(self, filters: Sequence[Filter]) -> Rule:
        if not filters:
            return CfarGuess(self._count, self._pfa)
        return CfarScoreRule(filters, self._count, self._counts_votes, self._pfa)


class AmplifyCfar(AmplifyDetector):
    def __init__(self, window: Window, pfa: float) -> None:
        super().__init__(pfa)
        self._window = window

    def measure(self, matched: Filter, signal: Signal) -> Floats:
        return self._window.test(signal, matched.weights)

    def rule(self, filters: Sequence[Filter]) -> Rule:
        return OneBranchCfar(filters[0], self._window, self._pfa)
