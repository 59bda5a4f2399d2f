"""Fusion by Σ w·ln(1 + E), in which one sensor's spike of clutter can't outvote the others."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq

from ..arrays import Array, Floats
from ..dwells.energy import Energy
from .cfar_laws import combined_tail
from .laws import Law
from .rules import EnergySumRule, Rule

_NEGLIGIBLE = 1e-9
"""Of the largest weight. Such a branch doesn't move the threshold that the regulator starts at."""


class LogSumRule(Rule):
    """It takes the filters, the weights and the threshold of a rule that adds energies.

    Its statistic is exp(Σ w·ln(1 + E)/Σ w) − 1, which rises with that sum and is on the scale of
    an energy, as the regulator's steps are. A factor makes the threshold right for exponential E.
    """

    def __init__(self, linear: EnergySumRule, is_cfar: bool, pfa: float) -> None:
        self._linear = linear
        self.filters, self.threshold = linear.filters, linear.threshold
        weights = np.array([each.assumed_h0 for each in self.filters])
        self._shares = weights / weights.sum()
        self._units = np.ones(len(weights)) if is_cfar else np.where(weights > 0, weights, 1)
        self._factor = self.threshold / math.expm1(_log_threshold(self._shares.tobytes(), pfa))

    def statistic(self, measurements: Sequence[Array]) -> Floats:
        terms = zip(self._shares, self._units, measurements, strict=True)
        return self._factor * np.expm1(sum(w * np.log1p(each / unit) for w, unit, each in terms))

    def law(self, h0: Sequence[float], h1: Sequence[float]) -> Law:
        """For its thresholds. It needs the regulator, so the observer predicts nothing."""
        return self._linear.law(h0, h1)

    def law_of_sums(self, quiet: Sequence[Energy], echoing: Sequence[Energy]) -> Law:
        return self._linear.law_of_sums(quiet, echoing)


@lru_cache(maxsize=256)
def _log_threshold(shares: bytes, pfa: float) -> float:
    weights = np.frombuffer(shares)
    weights = weights[weights > _NEGLIGIBLE * weights.max()]
    alone = math.log1p(-math.log(pfa))
    if len(weights) == 1:
        return alone

    def excess(level: float) -> float:
        tail = combined_tail(lambda x: -np.expm1(np.minimum(x, 300)), level / weights, 20)
        return math.log(max(tail, 1e-300) / pfa)

    # The strongest branch passes the lower end alone, and one branch must pass the upper.
    ends = 0.99 * weights.max() * alone, math.log1p(math.log(len(weights) / pfa))
    return brentq(excess, *ends, xtol=1e-6)  # pyright: ignore[reportReturnType]
