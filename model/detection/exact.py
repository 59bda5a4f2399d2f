"""The exact chance of a detection, for a batch of cases at once.

A run's rules, `design`, `coverage`, `size`, Pd at held Pfa and the policies' forecasts all get it
here. A statistic is Σ weights[n]·E_n, where branch n has gains[n] times its power without a
target. E_n is exponential with that mean, or with a `window` it is the CFAR branch's E. Pfa is the
same chance at a gain of 1. Scores of real bits have their own law, in `discrete_laws`.
"""

import math
from typing import Any

import numpy as np

from ..arrays import Floats
from .cfar import Window
from .cfar_laws import sum_tail
from .discrete_laws import vote_tail, vote_threshold
from .laws import NO_SIGNAL
from .tails import tail, threshold_for


def branch_chance(thresholds: Any, means: Any, window: Window | None = None) -> Any:
    """The chance that one branch with this mean passes its threshold, elementwise."""
    if window is None:
        return np.exp(-thresholds / means)
    # The ratio takes a search, and few of a CFAR detector's thresholds differ.
    levels, places = np.unique(thresholds, return_inverse=True)
    return window.chance(window.ratio(levels)[places].reshape(np.shape(thresholds)), means)


def branch_pd(sinr: Any, pfa: float, window: Window | None = None) -> Any:
    """The Pd of one branch at the threshold for `pfa`, elementwise in λ."""
    if window is None:
        return branch_chance(-math.log(pfa), 1 + sinr)
    return window.chance(window.factor(pfa), 1 + sinr)


def sum_chance(
    thresholds: Any, weights: Floats, gains: Any = 1.0, window: Window | None = None
) -> Floats:
    """The chance (...) that a sum passes its threshold, for weights and gains (..., N), or NaN."""
    if weights.ndim == 1 and np.ndim(gains) <= 1 and not np.ndim(thresholds):
        return np.array(_one_sum(thresholds, weights, gains, window))
    levels, weights, gains = np.broadcast_arrays(np.expand_dims(thresholds, -1), weights, gains)
    rows = (each.reshape(-1, weights.shape[-1]) for each in (weights, gains))
    cases = zip(levels[..., 0].ravel().tolist(), *rows, strict=True)
    found = [_one_sum(level, own, gain, window) for level, own, gain in cases]
    return np.reshape(found, weights.shape[:-1])


def _one_sum(threshold: float, weights: Floats, gains: Any, window: Window | None) -> float:
    if math.isnan(threshold + (means := weights * gains).sum()):
        return math.nan
    if window is None:
        return tail(means, threshold)
    return sum_tail(window, weights, np.broadcast_to(gains, weights.shape), threshold)


def sum_pd(weights: Floats, gains: Floats, pfa: float, window: Window | None = None) -> Floats:
    """The Pd (...) of a sum at the threshold for `pfa`, for weights and gains (..., N).

    It is `pfa` where no branch has any weight, since the detector then guesses.
    """
    rows, gains = weights.reshape(-1, weights.shape[-1]), gains.reshape(-1, weights.shape[-1])
    found = np.where(np.isnan(rows).any(axis=1), math.nan, pfa)
    heard = rows.sum(axis=1) > 0
    if rows.shape[1] == 1:
        found[heard] = branch_pd(gains[heard, 0] - 1, pfa, window)
    else:
        thresholds = np.array([threshold_for(row, pfa) for row in rows[heard]])
        found[heard] = sum_chance(thresholds, rows[heard], gains[heard], window)
    return found.reshape(weights.shape[:-1])


def matched_pd(sinr: Floats, pfa: float, window: Window | None = None) -> Floats:
    """The Pd (...) of the paper's detector, which knows the branches' λ (..., N)."""
    return sum_pd(np.where(sinr < NO_SIGNAL, 0, sinr / (1 + sinr)), 1 + sinr, pfa, window)


def majority_pd(sinr: Floats, pfa: float, window: Window | None = None) -> float:
    """The Pd of a strict majority of sensors that vote on one shared threshold, with λ > 0 (N,)."""
    if not len(sinr):
        return pfa
    weights = sinr / (1 + sinr)
    edges = vote_threshold(weights, pfa) / weights
    if window is None:
        return vote_tail((1 + sinr) / edges, 1.0)
    # Each vote is taken as that of an exponential with the same chance to pass 1.
    return vote_tail(-1 / window.log_tail(edges, 1 + sinr), 1.0)
