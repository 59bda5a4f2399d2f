"""The observer outside the network: it sets a detector's rule against the truth."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats
from ..model.detection.laws import Law
from ..model.detection.rules import OneBranchRule, Rule
from ..model.memo import Memo
from .signals import TrueSignal


@dataclass(slots=True, eq=False)
class Prediction:
    law: Law
    pulse_means: tuple[Floats, Floats] | None = None
    """The statistic's means under H0 and H1, each (pulses,), if the channel ages."""

    def means(self, pulses: int) -> tuple[Floats, Floats]:
        """For one branch: those means, whether or not it ages."""
        h0, h1 = self.law.h0_means[0], self.law.h1_means[0]
        return self.pulse_means or (np.full(pulses, h0), np.full(pulses, h1))


class Observer:
    """Nothing flows from it back into the network."""

    def __init__(self, regulated: bool = False) -> None:
        self._regulated = regulated
        self._predictions: Memo[Prediction] = Memo(64)

    def predict(self, rule: Rule, signals: Mapping[int, TrueSignal]) -> Prediction:
        """The exact Pd and Pfa of `rule`, given the signal before each branch's filter.

        They are NaN in clutter that isn't Gaussian, and where a regulator moves the threshold.
        """
        states = [signals[each.branch].state() for each in rule.filters]
        if None in states:
            assert isinstance(rule, OneBranchRule)
            return self._if_exact(_ageing(rule, signals[0]), rule, signals)
        return self._predictions.get((rule, *states), self._steady, rule, signals)

    def _steady(self, rule: Rule, signals: Mapping[int, TrueSignal]) -> Prediction:
        variances = [signals[each.branch].variances(each.weights) for each in rule.filters]
        law = rule.law(*zip(*variances, strict=True)) if variances else rule.law((), ())
        return self._if_exact(Prediction(law), rule, signals)

    def _if_exact(
        self, gaussian: Prediction, rule: Rule, signals: Mapping[int, TrueSignal]
    ) -> Prediction:
        if all(not self._regulated and signals[each.branch].is_gaussian() for each in rule.filters):
            return gaussian
        if gaussian.pulse_means is None:
            return Prediction(gaussian.law.unpredicted())
        unknown = np.full(len(gaussian.pulse_means[0]), np.nan)
        return Prediction(gaussian.law.unpredicted(), (unknown, unknown))


def _ageing(rule: OneBranchRule, signal: TrueSignal) -> Prediction:
    """Pfa is the mean over the pulses without a target, and Pd over those with one."""
    h0, h1 = signal.variances(rule.filters[0].weights)
    present, count = signal.source.present, len(h0)
    targets = int(np.count_nonzero(present))
    alarms, hits = rule.chances(h0, h1)
    pfa = alarms.dot(~present) / (count - targets) if targets < count else alarms.mean()
    pd = hits.dot(present) / targets if targets else hits.mean()
    law = rule.law([float(np.add.reduce(h0)) / count], [float(np.add.reduce(h1)) / count])
    law.pfa, law.pd = float(pfa), float(pd)
    return Prediction(law, rule.means(h0, h1))
