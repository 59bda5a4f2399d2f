"""95% confidence intervals for shares of pulses, whether independent or correlated in time."""

import math
from typing import Any

import numpy as np
from scipy.special import betainc, betaincc, betaincinv, stdtrit

from ...model.arrays import Floats

CONFIDENCE = 0.95
FEWEST_BATCHES = 6
"""With fewer, Student's t leans too hard on the batches' being normal."""
_SKEW_CHANNELS, _MANY_CHANNELS = 12, 100
_UNEVEN = 0.8
"""Batches count in full until their sizes cost this factor."""
_SCRIPTED = 0.4
"""Chance alone seldom leaves less than this share of the variance beside a script."""
Interval = tuple[float, float]


def binomial_interval(successes: float, trials: float) -> Interval:
    """Clopper and Pearson's exact interval, for independent trials."""
    risk, failures = (1 - CONFIDENCE) / 2, max(trials - successes, 0)
    low = float(betaincinv(successes, failures + 1, risk)) if successes else 0.0
    high = float(betaincinv(successes + 1, failures, 1 - risk)) if failures else 1.0
    return low, high


def spread_out(figures: dict[str, Any]) -> dict[str, Any]:
    """As a table's row: an interval becomes `_low` and `_high`, and an undefined figure NaN."""
    row = {}
    for name, value in figures.items():
        if name.endswith("_interval"):
            stem = name.removesuffix("_interval")
            row[f"{stem}_low"], row[f"{stem}_high"] = value or (math.nan, math.nan)
        else:
            row[name] = math.nan if value is None else value
    return row


def ratio_residuals(successes: Floats, trials: Floats) -> Floats:
    """Each batch's part (B,) in the error of Σ successes / Σ trials. Parts of ratios subtract."""
    total = trials.sum()
    return (successes - trials * (successes.sum() / total)) / total


def effective_batches(trials: Floats) -> float:
    """How many batches of equal size are worth as much as these, (B,)."""
    if not trials.any():
        return 0.0
    count, worth = np.count_nonzero(trials), float(trials.sum() ** 2 / (trials @ trials))
    return float(count) if worth >= _UNEVEN * count else worth


def half_width(residuals: Floats, batches: float, scripted_runs: int = 0) -> float:
    """Student's half-width from independent batches' residuals (B,); infinite for too few.

    If they are those of `scripted_runs` runs of one script, end to end, its course is no error.
    """
    if batches < FEWEST_BATCHES:
        return math.inf
    variance = float(residuals @ residuals) * batches / (batches - 1)
    width = _student(variance, batches - 1)
    if scripted_runs and variance:
        rest, freedom = _beside_the_script(residuals.reshape(scripted_runs, -1), batches)
        if rest < _SCRIPTED * variance:
            return min(width, _student(rest, freedom))
    return width


def _student(variance: float, freedom: float) -> float:
    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2)) * math.sqrt(variance)


def _beside_the_script(residuals: Floats, batches: float) -> tuple[float, float]:
    """The variance of the sum of residuals (runs, B) whose means follow a script, and its freedom.

    Replications show the chance in each batch. One run has only the steps between neighbours,
    which leave out a slow change and count a sudden one once.
    """
    runs = len(residuals)
    if runs == 1:
        steps = np.diff(residuals[0])
        return steps @ steps / 2 * batches / (batches - 1), 2 * (batches - 1) / 3
    parts = runs * residuals.var(axis=0, ddof=1)
    # Satterthwaite's, since most of the chance may lie in the few batches after an event.
    return parts.sum(), (runs - 1) * max(effective_batches(parts), 1)


def clarke_widening(periods: float, batches: int, runs: int) -> float:
    """The true error over the batches' estimate, for independent runs of `periods` Doppler periods.

    A Clarke channel's power has the autocorrelation J0², which falls only as 1/τ, so no batch
    outlasts it. Its mean over n periods has a variance in proportion to (ln(16πn) + γ − 1)/n.
    """
    if batches == 1:
        return 1.0
    whole, batch = (
        (math.log(16 * math.pi * n) + np.euler_gamma - 1) / n for n in (periods, periods / batches)
    )
    return math.sqrt(whole / runs * (runs * batches - 1) / (batch - whole / runs))


def skew_widening(channels: float) -> float:
    """The factor on Student's width for a mean of Pd over this many independent channels.

    A few deep fades, or a few peaks, move that mean, and a short run that has met none of them
    looks steady. The factor suits a skewness of about 2, and is 1 from `_MANY_CHANNELS` on.
    """
    return 1 + max(_SKEW_CHANNELS / max(channels, 1) - _SKEW_CHANNELS / _MANY_CHANNELS, 0)


def share_interval(
    successes: Floats,
    trials: Floats,
    correlated: bool,
    allowance: float = 0.0,
    widening: float = 1.0,
    scripted_runs: int = 0,
) -> Interval:
    """For counts by batch of time, (B,). Batch means widen it if the pulses are correlated.

    `widening` is then a factor for the batches' own correlation, and `allowance` a further
    half-width, for what they can't show.
    """
    low, high = binomial_interval(successes.sum(), trials.sum())
    if not correlated:
        return low, high
    share = float(successes.sum() / trials.sum())
    width = half_width(ratio_residuals(successes, trials), effective_batches(trials), scripted_runs)
    width = math.hypot(width * widening, allowance)
    return max(min(low, share - width), 0.0), min(max(high, share + width), 1.0)


def chance_of(hits: Floats, trials: Floats, mean: Floats) -> Floats:
    """A bound on the two-sided chance of a count this far from its `mean`; all (tests,).

    Given the channel, pulses are independent with unequal chances. At least 1 from the mean,
    their sum has lighter tails than the binomial law (Hoeffding, 1956). Nearer, Markov's
    inequality serves.
    """
    share, misses = np.clip(mean / np.maximum(trials, 1), 0, 1), trials - hits
    above = np.where(
        hits >= mean + 1,
        betainc(np.maximum(hits, 1), misses + 1, share),
        np.where(hits > 0, mean / np.maximum(hits, 1), 1),
    )
    below = np.where(hits <= mean - 1, betaincc(hits + 1, np.maximum(misses, 1), share), 1)
    return np.minimum(2 * np.minimum(above, below), 1)
