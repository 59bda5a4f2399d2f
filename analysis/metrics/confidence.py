"""95% confidence intervals for shares of pulses, whether independent or correlated in time."""

import math

import numpy as np
from scipy.special import betaincinv, stdtrit

from ...model.arrays import Floats

CONFIDENCE = 0.95
Interval = tuple[float, float]


def binomial_interval(successes: float, trials: float) -> Interval:
    """Clopper and Pearson's exact interval, for independent trials."""
    risk, failures = (1 - CONFIDENCE) / 2, trials - successes
    low = float(betaincinv(successes, failures + 1, risk)) if successes else 0.0
    high = float(betaincinv(successes + 1, failures, 1 - risk)) if failures else 1.0
    return low, high


def ratio_residuals(successes: Floats, trials: Floats) -> Floats:
    """Each batch's part (B,) in the error of Σ successes / Σ trials. Parts of ratios subtract."""
    total = trials.sum()
    return (successes - trials * (successes.sum() / total)) / total


def half_width(residuals: Floats) -> float:
    """Student's half-width from the residuals (B,) of independent batches; infinite for one."""
    count = len(residuals)
    if count < 2:
        return math.inf
    error = math.sqrt(residuals @ residuals * count / (count - 1))
    return float(stdtrit(count - 1, (1 + CONFIDENCE) / 2)) * error


def share_interval(successes: Floats, trials: Floats, correlated: bool) -> Interval:
    """For counts by batch of time, (B,). Batch means widen it if the pulses are correlated."""
    low, high = binomial_interval(successes.sum(), trials.sum())
    if not correlated:
        return low, high
    share = float(successes.sum() / trials.sum())
    width = half_width(ratio_residuals(successes, trials)[np.flatnonzero(trials)])
    return max(min(low, share - width), 0.0), min(max(high, share + width), 1.0)
