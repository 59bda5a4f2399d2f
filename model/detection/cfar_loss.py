"""CFAR loss: the target power that it costs to estimate the level from so few cells.

It is measured against the limit of many reference cells: the same filters, with a threshold set
from the true interference. NaN where Pd is too near Pfa or 1 to tell.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from ..arrays import Floats
from .cfar import Window
from .discrete_laws import score_tails, score_threshold
from .exact import branch_chance, sum_chance
from .tails import threshold_for

_MARGIN = 1e-6


def branch_loss_db(window: Window, pfa: float, pd: float) -> float:
    """The loss of one branch at this operating point."""
    if not pfa * (1 + _MARGIN) < pd < 1 - _MARGIN**2:
        return math.nan
    levels = -np.log([pfa, pd])
    factors = window.ratio(levels)
    return 10 * math.log10((factors[0] / factors[1] - 1) / (levels[0] / levels[1] - 1))


def sum_loss_db(window: Window, pfa: float, weights: Floats, sinr: Floats, shares: Floats) -> float:
    """The loss of sums with `weights` and λ (cases, N), at equal mean Pd by `shares` (cases,)."""
    levels = np.array([threshold_for(each, pfa) for each in weights])
    pd = float(shares @ sum_chance(levels, weights, 1 + sinr, window))
    return _spared_db(pd, lambda kept: shares @ sum_chance(levels, weights, 1 + kept * sinr))


def vote_loss_db(
    window: Window, pfa: float, vote_pfa: Floats, sinr: Floats, shares: Floats
) -> float:
    """As `sum_loss_db`, for counted votes with these chances of a false vote (cases, N).

    No chance of a false vote depends on the cells, so the limit has the very same Pfa.
    """

    def tails(chances: Floats) -> Floats:
        return score_tails([np.arange(2)] * len(chances), [np.array([1 - p, p]) for p in chances])

    cases = [
        (quiet[quiet > 0], each[quiet > 0], score_threshold(tails(quiet[quiet > 0]), pfa))
        for quiet, each in zip(vote_pfa, sinr, strict=True)
    ]
    pd = shares @ [tails(branch_chance(-np.log(p), 1 + s, window))[cut] for p, s, cut in cases]
    return _spared_db(
        float(pd),
        lambda kept: shares @ [tails(p ** (1 / (1 + kept * s)))[cut] for p, s, cut in cases],
    )


def _spared_db(pd: float, limit_pd: Callable[[float], Floats]) -> float:
    """`limit_pd` is the Pd of unlimited cells, with a share of the target's power kept."""

    def excess(loss_db: float) -> float:
        return float(limit_pd(10 ** (-loss_db / 10))) - pd

    # The search needs a Pd that still moves with the target's power.
    if min(excess(-3), -excess(100)) < _MARGIN * pd / 10:
        return math.nan
    return brentq(excess, -3, 100, xtol=1e-6)  # pyright: ignore[reportReturnType]
