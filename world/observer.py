"""The observer outside the network: it sets a detector's rule against the truth."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.detection.laws import Law
from ..model.detection.rules import OneBranchRule, Rule
from ..model.dwells.shared import SharedDwellRule
from ..model.memo import Memo
from .dwell_signals import DwellSuperposition, FilteredDwells
from .signals import Superposition, TrueSignal


@dataclass(slots=True, eq=False)
class Prediction:
    law: Law
    """On a shared channel each of its numbers is an array, with one for each burst."""
    pulse_means: tuple[Floats, Floats] | None = None
    """The statistic's means under H0 and H1, each (pulses,), if the channel ages."""


class Observer:
    """Nothing flows from it back into the network."""

    def __init__(self, regulated: bool = False) -> None:
        self._regulated = regulated
        self._laws: Memo[Law] = Memo(64)

    def predict(self, rules: list[Rule], signals: Mapping[int, TrueSignal]) -> list[Prediction]:
        """The exact Pd and Pfa of a train's rules, given the signal before each branch's filter.

        They are NaN in clutter that isn't Gaussian, and where a regulator moves the threshold.
        """
        if isinstance(shared := signals.get(0), Superposition):
            if isinstance(shared, DwellSuperposition):
                return [self._on_shared_dwells(rule, shared) for rule in rules]
            return [self._on_shared_channel(rule, shared) for rule in rules]
        weights = {each.branch: each.weights for rule in rules for each in rule.filters}
        variances = {
            branch: tuple(each.item() for each in signals[branch].variances(weights[branch]))
            for branch in weights
        }
        is_exact = {branch: self._is_exact(signals[branch])[0] for branch in weights}
        predictions = []
        for rule in rules:
            h0, h1 = ([variances[each.branch][side] for each in rule.filters] for side in (0, 1))
            if (
                rule.filters
                and not (one := signals[rule.filters[0].branch].source).air.is_exponential
            ):
                key = (rule, one.conditions[0].version, *h0, *h1)
                law = self._laws.get(key, _law_of_sums, rule, signals)
            else:
                law = self._laws.get((rule, *h0, *h1), _law_of_exponentials, rule, h0, h1)
            is_known = all(is_exact[each.branch] for each in rule.filters)
            predictions.append(Prediction(law if is_known else _times(law, np.nan)))
        return predictions

    def _is_exact(self, signal: TrueSignal | FilteredDwells) -> Any:
        return signal.is_gaussian() & (not self._regulated)

    def _on_shared_dwells(self, rule: Any, signal: DwellSuperposition) -> Prediction:
        assert isinstance(rule, SharedDwellRule)
        dwells, is_fast = (
            signal.filtered(rule.pieces, rule.weights),
            signal.source.air.swerling.is_fast,
        )
        law = rule.law(*rule.branches.true_means(dwells.quiet, dwells.echoes, is_fast))
        return Prediction(_times(law, np.where(self._is_exact(dwells), 1, np.nan)))

    def _on_shared_channel(self, rule: Rule, signal: Superposition) -> Prediction:
        assert isinstance(rule, OneBranchRule) and signal.source.air.channel
        h0, h1 = signal.variances(rule.filters[0].weights)
        bursts, present = signal.source.bursts, signal.source.present
        known = np.where(self._is_exact(signal), 1, np.nan)
        if not signal.source.air.channel.fading.ages:
            return Prediction(_times(rule.law([h0], [h1]), known))
        law: Any = rule.law([bursts.sums(h0) / bursts.pulses], [bursts.sums(h1) / bursts.pulses])
        alarms, hits = rule.chances(h0, h1, bursts)
        law.pfa, law.pd = bursts.means(alarms, ~present), bursts.means(hits, present)
        h0, h1 = rule.means(h0, h1)
        if np.isnan(known).any():
            h0, h1 = h0 * bursts.spread(known), h1 * bursts.spread(known)
        return Prediction(_times(law, known), (h0, h1))


def _law_of_exponentials(rule: Rule, h0: list[float], h1: list[float]) -> Law:
    law = rule.law(h0, h1)
    return law if rule.filters else replace(law, held_pd=law.pd)


def _law_of_sums(rule: Rule, signals: Mapping[int, TrueSignal]) -> Law:
    sums = [signals[each.branch].sums(each.weights) for each in rule.filters]
    return rule.law_of_sums(*zip(*sums, strict=True))


def _times(law: Law, known: Any) -> Law:
    """With each prediction multiplied by `known`, which is 1 or NaN. The thresholds stay."""
    return replace(
        law,
        pfa=law.pfa * known,
        pd=law.pd * known,
        held_pd=law.held_pd * known,
        h0_means=[mean * known for mean in law.h0_means],
        h1_means=[mean * known for mean in law.h1_means],
        roc=None if law.roc is None else law.roc * [[1], [known], [known]],
    )
