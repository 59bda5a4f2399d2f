"""Decision rules as a detector states them: filters, a statistic and a threshold.

A rule knows nothing of the truth. Given the true variances of its filters' outputs, it gives
the exact distribution of its statistic.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Array, Floats
from ..bursts import Bursts
from ..coding.coders import Coder
from ..dwells.energy import Energy
from .discrete_laws import likelihood_scores, score_tails, score_threshold, score_thresholds
from .exact import branch_chance, sum_chance
from .laws import ROC_GRID, Law
from .tails import threshold_for


@dataclass(eq=False)
class Filter:
    """One branch of a detector."""

    branch: int
    """The sensor on orthogonal links; 0 on a shared channel."""
    weights: Array
    """w, on the signal that is filtered."""
    assumed_h0: float
    """The variance of w^H r that the detector expects without a target."""
    assumed_h1: float
    coder: Coder | None = None
    """Where the sensor filters, and sends indices."""


class Rule(ABC):
    filters: Sequence[Filter]
    """Without any, the rule guesses: its one measurement is a random unit exponential."""
    threshold: float
    """A statistic above it is a detection."""

    @abstractmethod
    def statistic(self, measurements: Sequence[Array]) -> Floats:
        """(pulses,), from what was measured behind each filter."""

    @abstractmethod
    def law(self, h0: Sequence[Any], h1: Sequence[Any]) -> Law:
        """For these variances of the filters' outputs, without a target and with one."""

    def pds(self, h0: Floats, h1: Floats) -> Floats:
        """The law's Pd alone, (P,), for P targets: `h0` is (filters,) and `h1` (P, filters)."""
        return np.array([self.law(h0.tolist(), each).pd for each in h1.tolist()])

    def law_of_sums(self, quiet: Sequence[Energy], echoing: Sequence[Energy]) -> Law:
        """`law` on links, where what is measured behind each filter needn't be exponential."""
        raise NotImplementedError

    def chance_of_sums(self, quiet: Sequence[Energy], sums: Sequence[Energy]) -> Floats:
        """The chance (...) of a detection alone, for a batch of `sums`."""
        raise NotImplementedError


class OneBranchRule(Rule):
    """One filter's energy against a threshold.

    The filter may be a batch, with a leading axis. Then so are the threshold and the law.
    """

    def __init__(self, only: Filter, pfa: float) -> None:
        self.filters = (only,)
        self.threshold = -math.log(pfa) * only.assumed_h0

    def statistic(self, measurements: Sequence[Array]) -> Floats:
        return measurements[0]

    def law(self, h0: Sequence[Any], h1: Sequence[Any]) -> Law:
        pfa, pd = self.chances(h0[0], h1[0])
        return Law(self.threshold, pfa, pd, (self.filters[0].assumed_h0,), tuple(h0), tuple(h1))

    def chances(self, h0: Any, h1: Any, bursts: Bursts | None = None) -> tuple[Any, Any]:
        """Pfa and Pd for each of the batch's rules, or for each pulse of their `bursts`."""
        threshold = bursts.spread(np.atleast_1d(self.threshold)) if bursts else self.threshold
        return branch_chance(threshold, h0), branch_chance(threshold, h1)

    def means(self, h0: Floats, h1: Floats) -> tuple[Floats, Floats]:
        """Each pulse's part in the law's `h0_means` and `h1_means`."""
        return h0, h1


class EnergySumRule(Rule):
    """The sum of the energies of some of N branches."""

    def __init__(self, filters: Sequence[Filter], branches: int, pfa: float) -> None:
        self._branches = branches
        self._pfa = pfa
        self.filters = filters if any(each.assumed_h0 for each in filters) else ()
        self._assumed = self._by_branch([each.assumed_h0 for each in self.filters])
        self.threshold = _threshold(self._assumed.tobytes(), pfa)

    def statistic(self, measurements: Sequence[Array]) -> Floats:
        return sum(measurements[1:], measurements[0])

    def law(self, h0: Sequence[float], h1: Sequence[float]) -> Law:
        means = (self._assumed, self._by_branch(h0), self._by_branch(h1))
        pfa, pd = (float(sum_chance(self.threshold, true)) for true in means[1:])
        assumed, quiet, echoing = (tuple(each.tolist()) for each in means)
        return Law(self.threshold, pfa, pd, assumed, quiet, echoing)

    def pds(self, h0: Floats, h1: Floats) -> Floats:
        return sum_chance(self.threshold, h1) if self.filters else super().pds(h0, h1)

    def law_of_sums(self, quiet: Sequence[Energy], echoing: Sequence[Energy]) -> Law:
        law = self.law(*map(powers_of, (quiet, echoing)))
        pd, held_pd = float(self.chance_of_sums(quiet, echoing)), self._held_pd(quiet, echoing)
        return replace(law, pd=pd, h1_means=(math.nan,) * self._branches, held_pd=held_pd)

    def chance_of_sums(self, quiet: Sequence[Energy], sums: Sequence[Energy]) -> Floats:
        return np.exp(Energy.joined(sums).log_tail(self.threshold))

    def _held_pd(self, quiet: Sequence[Energy], echoing: Sequence[Energy]) -> float:
        threshold = Energy.joined(quiet).threshold(self._pfa)
        return math.exp(Energy.joined(echoing).log_tail(threshold))

    def _by_branch(self, means: Sequence[float]) -> Floats:
        spread = np.zeros(self._branches)
        spread[[each.branch for each in self.filters] or 0] = means or 1.0
        return spread


def powers_of(sums: Sequence[Energy]) -> list[float]:
    """The mean power of one output in each."""
    return [float(each.mean / each.counts.sum()) for each in sums]


@lru_cache(maxsize=256)
def _threshold(means: bytes, pfa: float) -> float:
    return threshold_for(np.frombuffer(means), pfa)


class ScoreRule(Rule):
    """The sum of a score for each index that the sensors send: its vote, or its log-likelihood."""

    def __init__(self, filters: Sequence[Filter], counts_votes: bool, pfa: float) -> None:
        self.filters = filters
        self._assumed = self._cells([each.assumed_h0 for each in filters])
        if counts_votes:
            self._scores, self._step = [np.arange(2)] * len(filters), 1.0
        else:
            echoing = self._cells([each.assumed_h1 for each in filters])
            self._scores, self._step, _ = likelihood_scores(self._assumed, echoing)
        tails = score_tails(self._scores, self._assumed)
        self._cuts = np.append(score_threshold(tails, pfa), score_thresholds(tails, ROC_GRID))
        self._assumed_pfa = tails[self._cuts]
        # Halfway between two possible values, so that rounding can't move a decision.
        self._thresholds = self._step * (self._cuts + 0.5)
        self.threshold = float(self._thresholds[0])

    def statistic(self, measurements: Sequence[Array]) -> Floats:
        pairs = zip(self.filters, measurements, strict=True)
        reports = [row for each, sent in pairs if each.coder for row in each.coder.reports(sent)]
        scores = [table[row] for table, row in zip(self._scores, reports, strict=True)]
        return self._step * np.sum(scores, axis=0)

    def law(self, h0: Sequence[float], h1: Sequence[float]) -> Law:
        return self._law_of_cells(self._cells(h0), self._cells(h1))

    def law_of_sums(self, quiet: Sequence[Energy], echoing: Sequence[Energy]) -> Law:
        """Re and Im of an echo that isn't Gaussian are dependent, so their Pd is left NaN."""
        if all(each.coder and each.coder.of_energy for each in self.filters):
            return self._law_of_cells(*(self._cells_of(quiet, each) for each in (quiet, echoing)))
        law = self.law(powers_of(quiet), powers_of(echoing))
        assert law.roc is not None
        return replace(law, pd=math.nan, roc=law.roc * [[1], [1], [math.nan]])

    def chance_of_sums(self, quiet: Sequence[Energy], sums: Sequence[Energy]) -> Floats:
        cells = self._cells_of(quiet, sums)
        cases = zip(*(each.reshape(-1, each.shape[-1]) for each in cells), strict=True)
        found = [score_tails(self._scores, each)[self._cuts[0]] for each in cases]
        return np.reshape(found, cells[0].shape[:-1])

    def _cells_of(self, quiet: Sequence[Energy], sums: Sequence[Energy]) -> list[Floats]:
        trios = zip(self.filters, quiet, sums, strict=True)
        return [each.coder.cells_of(own, level.mean) for each, level, own in trios if each.coder]

    def _law_of_cells(self, quiet: list[Floats], echoing: list[Floats]) -> Law:
        pfa = self._assumed_pfa
        if not all(map(np.array_equal, quiet, self._assumed)):
            pfa = score_tails(self._scores, quiet)[self._cuts]
        pd = score_tails(self._scores, echoing)[self._cuts]
        table = np.stack([self._thresholds, pfa, pd])
        return Law(self.threshold, float(pfa[0]), float(pd[0]), roc=table[:, 1:])

    def _cells(self, variances: Sequence[float]) -> list[Floats]:
        pairs = zip(self.filters, variances, strict=True)
        return [law for each, variance in pairs if each.coder for law in each.coder.cells(variance)]


class TabulatedGuess(Rule):
    """A guess among discrete rules, whose laws are tables. Its Pd is its Pfa."""

    filters = ()

    def __init__(self, pfa: float) -> None:
        self._pfa = pfa
        self.threshold = -math.log(pfa)

    def statistic(self, measurements: Sequence[Array]) -> Floats:
        return measurements[0]

    def law(self, h0: Sequence[float], h1: Sequence[float]) -> Law:
        table = np.stack([-np.log(ROC_GRID), ROC_GRID, ROC_GRID])
        return Law(self.threshold, self._pfa, self._pfa, roc=table)
