"""Exact laws for the fusion of independent discrete reports.

The fusion center adds integer scores, so the law of the very number that it compares with its
threshold is a convolution of positive numbers, which is summed from the top.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas
from scipy.optimize import brentq

from ..arrays import Floats, Integers

_GRID_STEPS = 2**16  # over the whole range of the sum of up to 64 reports
_DECISIVE_LLR = 60.0  # one hypothesis gives such a report with a chance below 1e-26
_NEGLIGIBLE_CELL = 1e-30
_FEW_VOTES = 32

# Subnormal numbers make arithmetic many times slower. Probabilities below _TINY are dropped, and
# the rest are lifted so that the product of any two is a normal number.
_TINY = 2.0**-1000
_LIFT = 2.0**500


def likelihood_scores(
    h0_cells: Sequence[Floats], h1_cells: Sequence[Floats]
) -> tuple[list[Integers], float, float]:
    """Scores ≥ 0 for each report's cells, and `step` and `offset` in nats.

    Report n has the cell probabilities h0_cells[n] without a target and h1_cells[n] with one,
    both (L_n,). The joint log-likelihood ratio is offset + step·Σ scores, to within step/2 a
    report, except in cells that are decisive or all but impossible: those are clipped.
    """
    reports = [_log_ratios(h0, h1) for h0, h1 in zip(h0_cells, h1_cells, strict=True)]
    # A decisive cell need only outweigh all the others together. More would coarsen the grid.
    limit = min(_DECISIVE_LLR, 3 * sum(reach for _, reach in reports)) or _DECISIVE_LLR
    ratios = [r.clip(-limit, limit) for r, _ in reports]
    span = float(sum(np.ptp(r) for r in ratios))
    # The range grows as N and the sum's spread as √N: keep the step a small part of the spread.
    step = span / (_GRID_STEPS * math.sqrt(max(1.0, len(ratios) / 64))) or 1.0
    scores = [np.rint((r - r.min()) / step).astype(np.int64) for r in ratios]
    return scores, step, float(sum(r.min() for r in ratios))


def score_tails(scores: Sequence[Integers], cells: Sequence[Floats]) -> Floats:
    """T[k] = P(Σ scores > k) for k from 0 to the largest sum, where it is 0.

    Report n scores scores[n][j] ≥ 0 with probability cells[n][j]; both are (L_n,).
    """
    law, lowest = np.array([_LIFT]), 0  # law[i] is the lifted chance that the sum is lowest + i
    # Short reports first, which keeps the law short for longest.
    for score, cell in sorted(zip(scores, cells, strict=True), key=lambda pair: pair[0].max()):
        chances = np.bincount(score, weights=cell)
        shifts = np.flatnonzero(chances > _TINY)
        grown = np.zeros(len(law) + shifts[-1])
        for shift, chance in zip(shifts.tolist(), (_LIFT * chances[shifts]).tolist(), strict=True):
            grown = blas.daxpy(law, grown, len(law), chance, offy=shift)  # pyright: ignore
        kept = grown > _TINY * _LIFT * _LIFT
        first, end = int(kept.argmax()), len(kept) - int(kept[::-1].argmax())
        law, lowest = (grown * kept)[first:end] / _LIFT, lowest + first
    masses = np.zeros(sum(int(score.max()) for score in scores) + 2)
    masses[lowest : lowest + len(law)] = law / _LIFT
    return np.minimum(np.cumsum(masses[:0:-1])[::-1], 1.0)


def score_threshold(tails: Floats, pfa: float) -> int:
    """The smallest k whose tail is within `pfa`. The detector declares a target above k."""
    _check_pfa(pfa)
    return int(score_thresholds(tails, np.array([pfa]))[0])


def score_thresholds(tails: Floats, pfas: Floats) -> Integers:
    """`score_threshold` for each of `pfas` (M,)."""
    # The slack keeps a tail that equals pfa from being lost to rounding.
    return len(tails) - tails[::-1].searchsorted(pfas * (1 + 1e-9), "right")


def vote_tail(means: Floats, threshold: float) -> float:
    """The chance that more than half of N exponentials with `means` (N,) exceed `threshold` ≥ 0.

    With means λ/(1 + λ) this is the vote's Pfa, and with means λ its Pd.
    """
    if len(means) <= _FEW_VOTES:
        return _few_votes_tail(means.tolist(), float(threshold))
    with np.errstate(over="ignore"):
        exponents = threshold / means[means > 0]
    law = np.ones(1)
    for vote in np.column_stack((-np.expm1(-exponents), np.exp(-exponents))):
        law = np.convolve(law, vote)
    return min(1.0, float(law[len(means) // 2 + 1 :].sum()))


def _few_votes_tail(means: list[float], threshold: float) -> float:
    """Without arrays, which take longer to make than these sums do."""
    majority = len(means) // 2 + 1
    short, reached = [1.0] + [0.0] * (majority - 1), 0.0
    for mean in means:
        if mean > 0:
            yes, no = math.exp(-threshold / mean), -math.expm1(-threshold / mean)
            reached += short[-1] * yes
            for votes in range(majority - 1, 0, -1):
                short[votes] = short[votes] * no + short[votes - 1] * yes
            short[0] *= no
    return min(1.0, reached)


def vote_threshold(weights: Floats, pfa: float) -> float:
    """The γ, shared by all sensors, at which a strict majority votes "target" with chance `pfa`.

    Sensor n votes so when weights[n]·E_n > γ, for weights (N,) and unit exponentials E_n.
    The result is 0 if too few weights are positive ever to make a majority.
    """
    _check_pfa(pfa)
    majority = len(weights) // 2 + 1
    if np.count_nonzero(weights) < majority:
        return 0.0
    pivot = float(np.sort(weights)[-majority])
    goal = math.log(pfa) - 4e-12  # just below, so that rounding never carries the Pfa above

    def excess(level: float) -> float:
        return math.log(max(vote_tail(weights, level * pivot), math.ulp(0.0))) - goal

    # The sensors from the pivot up make a majority, and none is made without one from it down.
    low, high = -goal / (2 * majority), math.log(2 * len(weights)) - goal
    return pivot * brentq(excess, low, high, xtol=1e-300, maxiter=500)  # pyright: ignore


def _log_ratios(h0: Floats, h1: Floats) -> tuple[Floats, float]:
    """ln(h1/h0) by cell (L,), perhaps infinite, and its largest size short of decisive.

    Cells that all but never occur widen neither.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(h0 == h1, 0.0, np.log(h1) - np.log(h0))
    occurring = ratios[np.maximum(h0, h1) > _NEGLIGIBLE_CELL]
    reach = np.abs(occurring[np.abs(occurring) < _DECISIVE_LLR]).max(initial=0.0)
    return ratios.clip(occurring.min(), occurring.max()), float(reach)


def _check_pfa(pfa: float) -> None:
    if not 0 < pfa < 1:
        raise ValueError(f"pfa must lie strictly between 0 and 1, not {pfa}")
