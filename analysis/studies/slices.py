"""A comparison along its first varied key: who leads at each value, and where that flips.

With two varied keys there is one such slice for each value of the second.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from . import verdicts
from .break_even import BreakEven, break_evens
from .paired import AT_EQUAL_PFA, AT_HELD_PFA, PREDICTED, Difference, PairedPoint, band_of
from .slot_rounding import COHERENCE_KEY


class Slice:
    def __init__(
        self,
        key: str | None,
        points: Sequence[PairedPoint],
        policies: Sequence[str],
        was_searched: bool,
        second_value: Any = None,
    ) -> None:
        self.key, self.policies, self.second_value = key, policies, second_value
        self.is_numeric = are_numbers(each.value for each in points)
        self.points = sorted(points, key=lambda each: each.value) if self.is_numeric else points
        self.pairs = pairs_of(policies)
        self.judged_by = judge(points)
        self._was_searched = was_searched

    def judge_at(self, paired: PairedPoint) -> str:
        """Who wins at one value must not depend on the detectors at the others."""
        if paired.window:
            return judge([paired])
        return AT_HELD_PFA if paired.needs_held_pfa else self.judged_by

    def lead_at(self, paired: PairedPoint) -> Difference | None:
        return paired.lead(self.judge_at(paired))

    def leads(self, policy: str, other: str) -> list[tuple[Any, Difference]]:
        leads = (
            (each.value, each.difference(self.judged_by, policy, other)) for each in self.points
        )
        return [(value, lead) for value, lead in leads if lead]

    def telling(self, pair: tuple[str, str]) -> dict[Any, Difference]:
        """By value: the leads between which the pair's break-even points are interpolated."""
        if not (self.key and self.is_numeric):
            return {}
        points = [each for each in self.points if math.isfinite(each.value)]
        return telling_leads(points, self.judged_by, pair, self.key if self._was_searched else None)

    @cached_property
    def break_even(self) -> list[BreakEven]:
        """Those of the first pair, and other pairs' where they are clear."""
        found = []
        for pair in self.pairs:
            if self.key and len(known := self.telling(pair)) > 1:
                band = band_of(known.values())
                each = break_evens(self.key, pair, list(known), band, self._was_searched)
                found += [one for one in each if one.is_clear or pair == self.pairs[0]]
        return [replace(each, second_value=self.second_value) for each in found]

    def break_even_of(self, pair: tuple[str, str]) -> list[BreakEven]:
        return [each for each in self.break_even if {each.below, each.above} == set(pair)]

    def verdict(self) -> str:
        leads = [(paired.value, self.lead_at(paired)) for paired in self.points]
        if len(figures := dict.fromkeys(map(self.judge_at, self.points))) > 1:
            parts = ([at for at in leads if at[1] and at[1].figure == each] for each in figures)
            return " ".join(verdicts.verdict(self.key, part, False) for part in parts if part)
        is_whole = not any(paired.shortfall for paired in self.points)
        if self.key and len(leads) > 1 and is_whole and (best := self._best_throughout()):
            return verdicts.one_winner(self.key, *best)
        return verdicts.verdict(self.key, leads, self.is_numeric)

    def findings(self) -> Iterator[str]:
        """The sentences on its break-even points, and on its best value."""
        if self.key and self.is_numeric and len(self.points) > 1:
            pair = self.pairs[0]
            leads = [lead for _, lead in self.leads(*pair) if lead.is_known]
            if leads and not self.break_even_of(pair):
                yield verdicts.no_break_even_sentence(pair, leads)
            yield from (verdicts.break_even_sentence(self.key, each) for each in self.break_even)
        if self.key and self.key.startswith("listening."):
            yield from verdicts.best_listening(self.key, self.judged_by, self.points)

    def _best_throughout(self) -> tuple[Any, Difference] | None:
        """The largest lead, and its value, of a policy that is nowhere clearly behind another."""
        leads = ((paired.value, paired.lead(self.judged_by)) for paired in self.points)
        clear = [(value, lead) for value, lead in leads if lead and lead.is_clear]
        if not clear:
            return None
        value, best = max(clear, key=lambda each: each[1].difference)
        for other in set(self.policies) - {best.policy}:
            known = self.leads(best.policy, other)
            if len(known) < len(self.points) or any(x.difference_interval[1] < 0 for _, x in known):
                return None
        return value, best


def judge(points: Sequence[PairedPoint]) -> str:
    """The fairest figure that all the runs have."""
    known = [each for each in points if each.has("net_pd")]
    if known and all(each.keeps_released_verdict for each in known):
        return AT_EQUAL_PFA
    if not any(each.window for each in known):
        figures = (AT_HELD_PFA, AT_EQUAL_PFA, "net_pd")
    elif any(each.needs_held_pfa for each in known):
        # Both kinds of detector: Pd at held Pfa would leave out the CFAR loss.
        figures = (AT_EQUAL_PFA, "net_pd")
    else:
        figures = (PREDICTED, "net_pd")
    return next(figure for figure in figures if all(each.has(figure) for each in known))


def telling_leads(
    points: Iterable[PairedPoint], figure: str, pair: tuple[str, str], searched_key: str | None
) -> dict[Any, Difference]:
    """By value: the leads of the pair's first policy that a break-even point may rest on."""
    return {
        each.value: lead
        for each in points
        if (lead := each.difference(figure, *pair))
        and lead.is_known
        and not (searched_key == COHERENCE_KEY and each.rests_on_whole_slots(lead))
    }


def pairs_of(policies: Sequence[str]) -> list[tuple[str, str]]:
    """The one that users ask about comes first."""
    order = sorted(policies, key=lambda name: {"short": 0, "long": 1, "fixed": 3}.get(name, 2))
    return list(itertools.combinations(order, 2))


def are_numbers(values: Iterable[Any]) -> bool:
    return all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
