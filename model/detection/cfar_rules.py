"""Decision rules on the CFAR branches' E, each a unit exponential without a target."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array, Floats
from ..bursts import Bursts
from ..dwells.energy import Energy, many_cfar_tails
from .cfar import Window
from .cfar_laws import combined_tail
from .exact import branch_pd, sum_chance
from .laws import Law
from .rules import EnergySumRule, Filter, OneBranchRule, ScoreRule, TabulatedGuess, powers_of

_LEAST_SHARPNESS, _MOST_SHARPNESS = 18, 160
"""For an E whose echo is steady, or is summed over many pulses."""


class OneBranchCfar(OneBranchRule):
    """E against −ln Pfa."""

    def __init__(self, only: Filter, window: Window, pfa: float) -> None:
        self._window = window
        self._pfa = pfa
        self.filters = (only,)
        self.threshold = -math.log(pfa)

    def law(self, h0: Sequence[float], h1: Sequence[float]) -> Law:
        gain, level = h1[0] / h0[0], h0[0] / self.filters[0].assumed_h0
        pd = branch_pd(gain - 1, self._pfa, self._window)
        return Law(
            self.threshold, self._pfa, pd, (1.0,), (1.0,), (gain,), None, (gain - 1,), (level,)
        )

    def chances(self, h0: Any, h1: Any, bursts: Bursts | None = None) -> tuple[Any, Any]:
        return np.full(np.shape(h0), self._pfa), branch_pd(h1 / h0 - 1, self._pfa, self._window)

    def means(self, h0: Floats, h1: Floats) -> tuple[Floats, Floats]:
        return np.ones(np.shape(h0)), h1 / h0


class CfarSumRule(EnergySumRule):
    """Σ E·λ/(1 + λ), with the λ that the fusion center expects of each branch."""

    def __init__(
        self, filters: Sequence[Filter], branches: int, window: Window, pfa: float
    ) -> None:
        super().__init__(filters, branches, pfa)
        self._window = window

    def statistic(self, measurements: Sequence[Array]) -> Floats:
        weights = [each.assumed_h0 for each in self.filters] or [1.0]
        return super().statistic([w * each for w, each in zip(weights, measurements, strict=True)])

    def law(self, h0: Sequence[float], h1: Sequence[float]) -> Law:
        branches = _by_branch(self.filters, self._branches, h0, h1)
        gains, weights = 1 + np.array(branches["sinr"]), tuple(self._assumed.tolist())
        pd = float(sum_chance(self.threshold, self._assumed, gains, self._window))
        echoing = tuple((self._assumed * gains).tolist())
        return Law(self.threshold, self._pfa, pd, weights, weights, echoing, None, **branches)

    def pds(self, h0: Floats, h1: Floats) -> Floats:
        if not self.filters:
            return super().pds(h0, h1)
        weights = np.array([each.assumed_h0 for each in self.filters])
        gains = np.divide(h1, h0, out=np.ones(h1.shape), where=weights > 0)
        return sum_chance(self.threshold, weights, gains, self._window)

    def chance_of_sums(self, quiet: Sequence[Energy], sums: Sequence[Energy]) -> Floats:
        weights = np.array([each.assumed_h0 for each in self.filters])
        counted = np.flatnonzero(weights > 1e-40 * weights.max()).tolist()
        cells, rates = (
            [sums[n].scaled(1 / quiet[n].mean) for n in counted],
            self.threshold / weights[counted],
        )
        if len(cells) == 1:
            return np.exp(cells[0].log_cfar_tail(self._window, rates[0]))
        joined = Energy.joined(cells)
        found = np.zeros(joined.means.shape[:-2])
        for case in np.ndindex(found.shape):
            means, echo = (each[case][:, None, None] for each in (joined.means, joined.echo))
            apart = Energy(means, joined.counts[:1], echo, joined.shape)
            log_tails = partial(many_cfar_tails, apart, self._window)
            sharpness = max(
                sharpness_for(rates, apart.mean[:, 0] * joined.counts.max()), _LEAST_SHARPNESS
            )
            found[case] = combined_tail(log_tails, rates, sharpness)
        return found

    def _held_pd(self, quiet: Sequence[Energy], echoing: Sequence[Energy]) -> float:
        pairs = zip(self.filters, powers_of(quiet), strict=True)
        factors = [each.assumed_h0 and each.assumed_h0 / power for each, power in pairs]
        return super()._held_pd(*(list(map(Energy.scaled, s, factors)) for s in (quiet, echoing)))


class CfarScoreRule(ScoreRule):
    """Scores for indices that the sensors made from their own E."""

    def __init__(
        self, filters: Sequence[Filter], branches: int, counts_votes: bool, pfa: float
    ) -> None:
        relative = [
            replace(each, assumed_h0=1.0, assumed_h1=each.assumed_h1 / each.assumed_h0)
            for each in filters
        ]
        super().__init__(relative, counts_votes, pfa)
        self._branches = branches
        self.filters = filters
        self._vote_pfa = [0.0] * branches
        for each, cells in zip(filters, self._assumed, strict=True) if counts_votes else ():
            self._vote_pfa[each.branch] = float(cells[1])

    def law(self, h0: Sequence[float], h1: Sequence[float]) -> Law:
        law = super().law([1.0] * len(h0), np.divide(h1, h0).tolist())
        return replace(
            law, vote_pfa=tuple(self._vote_pfa), **_by_branch(self.filters, self._branches, h0, h1)
        )

    def law_of_sums(self, quiet: Sequence[Energy], echoing: Sequence[Energy]) -> Law:
        branches = _by_branch(self.filters, self._branches, powers_of(quiet), powers_of(echoing))
        return replace(super().law_of_sums(quiet, echoing), vote_pfa=self._vote_pfa, **branches)


class CfarGuess(TabulatedGuess):
    def __init__(self, branches: int, pfa: float) -> None:
        super().__init__(pfa)
        self._branches = branches

    def law(self, h0: Sequence[float], h1: Sequence[float]) -> Law:
        law, silent = super().law(h0, h1), (0.0,) * self._branches
        return replace(law, vote_pfa=silent, **_by_branch((), self._branches, h0, h1))


def sharpness_for(rates: Floats, sizes: Floats) -> float:
    """For `combined_tail`. An E of some size scatters by about its root."""
    return min(0.7 * math.sqrt(np.minimum(rates, sizes).max()), _MOST_SHARPNESS)


def _by_branch(
    filters: Sequence[Filter], branches: int, h0: Sequence[float], h1: Sequence[float]
) -> dict[str, Any]:
    """A law's `sinr` and `reference_level`."""
    sinr, levels = [0.0] * branches, [0.0] * branches
    for each, quiet, echoing in zip(filters, h0, h1, strict=True):
        if each.assumed_h0:
            sinr[each.branch], levels[each.branch] = echoing / quiet - 1, quiet / each.assumed_h0
    return {"sinr": tuple(sinr), "reference_level": tuple(levels)}
