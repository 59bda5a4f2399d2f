"""The observer outside the network: it sets a detector's rule against the truth."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..model.arrays import Flags, Floats
from ..model.detection import Law
from ..model.memo import Memo
from ..model.rules import OneBranchRule, Rule
from .signals import TrueSignal


@dataclass(slots=True, eq=False)
class Prediction:
    law: Law
    pulse_means: tuple[Floats, Floats] | None = None
    """The statistic's means under H0 and H1, each (pulses,), if the channel ages."""

    def pd_at_held_pfa(self, pfa: float, present: Flags) -> float:
        """For one branch: the mean Pd of the targets, each with its own threshold for `pfa`."""
        if self.pulse_means is None:
            return pfa ** (self.law.h0_means[0] / self.law.h1_means[0])
        chances = pfa ** (self.pulse_means[0] / self.pulse_means[1])
        return float((chances[present] if present.any() else chances).mean())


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
        law = rule.law([h0 for h0, _ in variances], [h1 for _, h1 in variances])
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
    present = signal.source.present
    pfa, pd = (
        float((chances[pulses] if pulses.any() else chances).mean())
        for chances, pulses in zip(rule.chances(h0, h1), (~present, present), strict=True)
    )
    law = rule.law([float(h0.mean())], [float(h1.mean())])
    return Prediction(replace(law, pfa=pfa, pd=pd), rule.means(h0, h1))
