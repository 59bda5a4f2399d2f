"""The tail of a sum of independent exponentials, and its inverse.

With the threshold t and r_n = t/mean_n, inverting the moment generating function gives

    P(S > t) = 1/(2πi) ∫ exp(−s) / (s · Π (1 − s/r_n)) ds

along a line that crosses the real axis between 0 and the smallest r_n. Crossing left of 0 gives
−P(S ≤ t). The path is a hyperbola through the saddle point, scaled to the width of the peak. There
the integrand has the size of the answer, and no two means are subtracted, so nothing cancels.
For 0 ≤ Re w ≤ |Im w| we have |exp(−w)/(1 − w)| ≤ 1, so a hyperbola that leans up to π/4 to the
right stays clear of the growth around a cluster of poles.
"""

import math

import numpy as np
from scipy.special import gammainccinv

from ..arrays import Floats

# The integrand decays on hyperbolas that lean 0 to π/4 from the vertical. Halfway between, the
# trapezoid rule's error is about exp(−2π·_LEAN/_STEP).
_LEAN = math.pi / 8
_STEP = 1 / 14
_ARC = _STEP * np.arange(96)
_NODES = math.sin(_LEAN) * (np.cosh(_ARC) - 1) + 1j * math.cos(_LEAN) * np.sinh(_ARC)
_WEIGHTS = _STEP / math.pi * np.cosh(_ARC - 1j * _LEAN) * np.where(_ARC > 0, 1.0, 0.5)

_BLOCK = 64  # so many factors of the integrand can be multiplied without overflow
_NEGLIGIBLE = 1e-40  # a mean this far below the largest changes no result
_MAX_STEPS = 100


def tail(means: Floats, threshold: float) -> float:
    """P(Σ means[n]·E_n > threshold) for independent unit exponentials E_n.

    `means` (N,) may hold zeros, and has the unit of `threshold`.
    """
    shares, largest = _normalized(means)
    if math.isnan(threshold):
        raise ValueError("the threshold is not a number")
    if not largest:
        return float(threshold < 0)
    level = float(threshold) / largest
    if level < 1e-17:  # the cdf is below `level`
        return 1.0
    if len(shares) == 1:
        return math.exp(-level)
    if level / 2 - len(shares) * math.log(2) > 750:  # Chernoff's bound underflows
        return 0.0
    return math.exp(_log_law(shares, level)[0])


def threshold_for(means: Floats, pfa: float) -> float:
    """The threshold at which `tail(means, threshold)` is `pfa`, in the unit of `means` (N,)."""
    if not 0 < pfa < 1:
        raise ValueError(f"pfa must lie strictly between 0 and 1, not {pfa}")
    shares, largest = _normalized(means)
    if not largest:
        raise ValueError("all means are zero, so no threshold gives this pfa")
    floor = -math.log(pfa)  # what the largest branch needs alone
    if len(shares) == 1:
        return floor * largest
    mean, variance = float(shares.sum()), float(shares @ shares)
    level = max(floor, float(gammainccinv(mean**2 / variance, pfa)) * variance / mean)
    for _ in range(_MAX_STEPS):
        log_tail, log_cdf, log_slope = _log_law(shares, level)
        if pfa <= 0.5:  # the log tail is concave, and nearly straight
            change = (log_tail + floor) * math.exp(log_tail - log_slope)
        else:  # the cdf is nearly a power of the level
            change = math.expm1((math.log1p(-pfa) - log_cdf) * math.exp(log_cdf - log_slope))
        level = max(floor, level * (1 + change))
        if abs(change) < 1e-8:  # Newton's next step would be about the square of this
            return level * largest
    raise ArithmeticError("the search for a threshold did not converge")


def _normalized(means: Floats) -> tuple[Floats, float]:
    """The means that matter, as shares of the largest, and the largest."""
    means = np.asarray(means, dtype=float)
    if not means.size:
        return means, 0.0
    largest = float(means.max())
    if not (means.min() >= 0 and largest < math.inf):
        raise ValueError("the means must be finite and not negative")
    return means[means > _NEGLIGIBLE * largest] / (largest or 1.0), largest


def _log_law(shares: Floats, level: float) -> tuple[float, float, float]:
    """The logarithms of the tail, the cdf and level·density at `level`; the largest share is 1."""
    rates = level / shares
    # Integrate for the smaller side. The other is above 1/e, so its subtraction loses nothing.
    is_upper = level >= shares.sum()
    saddle = _upper_saddle(rates, level) if is_upper else _lower_saddle(rates)
    nearness = 1 / (rates - saddle)
    width = (float(nearness @ nearness) + saddle**-2) ** -0.5
    path = width * _NODES
    exponent = -path
    for start in range(0, len(rates), _BLOCK):
        exponent -= np.log((1 - nearness[start : start + _BLOCK, None] * path).prod(axis=0))
    terms = np.exp(exponent)
    log_peak = float(np.log(rates * nearness).sum()) - saddle + math.log(width)
    near = log_peak + math.log(abs((_WEIGHTS @ (terms / (saddle + path))).real))
    far = math.log1p(-math.exp(near))
    log_slope = log_peak + math.log((_WEIGHTS @ terms).real)
    return (near, far, log_slope) if is_upper else (far, near, log_slope)


# Both searches linearize 1/Σ, which is concave, so they never step across a pole. They can stop
# early: the integral is the same through any point, and only its conditioning needs the saddle.


def _upper_saddle(rates: Floats, slowest: float) -> float:
    """The s between 0 and the slowest rate with Σ 1/(rates − s) = 1 + 1/s."""
    saddle, value, slope = slowest, 0.0, 1.0
    for _ in range(_MAX_STEPS):
        # The smaller root of (value + slope·move)·(1 + saddle − move) = saddle − move.
        linear = slope * (1 + saddle) + 1 - value
        constant = saddle - value * (1 + saddle)
        move = 2 * constant / (linear + math.sqrt(linear**2 - 4 * slope * constant))
        saddle -= move
        nearness = 1 / (rates - saddle)
        total, curvature = float(nearness.sum()), float(nearness @ nearness)
        if (total - 1 - 1 / saddle) ** 2 < 0.01 * curvature:
            break
        value, slope = 1 / total, curvature / total**2
    return saddle


def _lower_saddle(rates: Floats) -> float:
    """The s below 0 with Σ 1/(rates − s) = 1 + 1/s."""
    saddle = -1.0
    for _ in range(_MAX_STEPS):
        nearness = 1 / (rates - saddle)
        total = float(nearness.sum()) - 1 / saddle
        curvature = float(nearness @ nearness) + saddle**-2
        if (total - 1) ** 2 < 0.01 * curvature:
            break
        saddle -= (total - 1) * total / curvature
    return saddle
