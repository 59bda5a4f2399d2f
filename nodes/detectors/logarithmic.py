"""A detector on links that adds the logarithms of its branches' energies, for spiky clutter."""

from collections.abc import Sequence

from ...model.arrays import Array
from ...model.detection.log_fusion import LogSumRule
from ...model.detection.rules import EnergySumRule, Filter, Rule
from ...model.echoes.signals import Signal
from .base import Belief, Detector, Forwarder


class LogDetector(Detector):
    """It filters and measures as the `linear` one does."""

    def __init__(self, linear: Detector, is_cfar: bool, pfa: float) -> None:
        self._linear = linear
        self._is_cfar = is_cfar
        self._pfa = pfa

    def filter(self, belief: Belief, branch: int, forwarder: Forwarder) -> Filter:
        return self._linear.filter(belief, branch, forwarder)

    def measure(self, matched: Filter, signal: Signal) -> Array:
        return self._linear.measure(matched, signal)

    def rule(self, filters: Sequence[Filter]) -> Rule:
        rule = self._linear.rule(filters)
        assert isinstance(rule, EnergySumRule)
        return LogSumRule(rule, self._is_cfar, self._pfa) if rule.filters else rule
