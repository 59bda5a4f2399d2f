"""The textbook tail of a sum of exponentials with distinct means, for a batch of P sums.

It is far quicker than `tails`, but its terms cancel where two means are close. Such a row gets NaN.
"""

import math

import numpy as np

from ..arrays import Floats

_MOST_MEANS, _MOST_CANCELLATION, _NEWTON_STEPS = 12, 1e6, 6


@np.errstate(all="ignore")
def distinct_tails(means: Floats, thresholds: Floats) -> Floats:
    """P(Σ means[n]·E_n > threshold), (P,), for means (P, N) and thresholds above 0."""
    rates, residues = _fractions(means)
    return _total(residues * np.exp(-rates * thresholds)).clip(max=1)


@np.errstate(all="ignore")
def distinct_thresholds(means: Floats, pfa: float) -> Floats:
    """The thresholds (P,) at which those tails are `pfa`."""
    rates, residues = _fractions(means)
    levels, step = means.sum(axis=1) - (math.log(pfa) + 1) * means.max(axis=1), 0.0
    for _ in range(_NEWTON_STEPS):  # the log tail is concave, and nearly straight
        terms = residues * np.exp(-rates * levels)
        tails = _total(terms)
        step = np.log(tails / pfa) * tails / (rates * terms).sum(axis=0)
        levels = levels + step
    return np.where(np.abs(step) < 1e-8 * levels, levels, np.nan)


def _fractions(means: Floats) -> tuple[Floats, Floats]:
    """Each exponential's rate and the factor on its tail, both (N, P)."""
    means = np.ascontiguousarray(means.T)
    if len(means) > _MOST_MEANS:
        return np.full((2, 1, means.shape[1]), np.nan)  # pyright: ignore
    residues = np.ones(means.shape)
    for other, mean in enumerate(means):
        factors = means / (means - mean)
        factors[other] = 1
        residues *= factors
    return np.where(means > 0, 1 / means, 0), np.where(means > 0, residues, 0)


def _total(terms: Floats) -> Floats:
    total = terms.sum(axis=0)
    return np.where(abs(terms).sum(axis=0) < _MOST_CANCELLATION * total, total, np.nan)
