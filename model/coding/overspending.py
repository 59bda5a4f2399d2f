"""When energy or rate counts as over its limit, and what the excess may be worth."""

import math
from typing import Any

import numpy as np

from ..arrays import Floats

TOLERANCE = 1.01
"""Of a limit. What the sensors hear creeps, and that is no reason for an update each time."""
_MOST_NATS = 1e12
"""It stands in for an unlimited rate."""


def energy_excess_db(load: Any) -> Any:
    """How far the gains must fall, for energies that are `load` times their limit, elementwise."""
    return 10 * np.log10(np.where(load > TOLERANCE, load, 1.0))


def rate_excess_db(rates: Floats, crossings: Floats, limits: Floats) -> float:
    """The most that quantization noise must rise, for rates (N,) to fit their links; 0 if they do.

    `crossings` (E, N) says who uses each of the `limits` (E,). A link of no capacity carries
    nothing, and so is never over its limit.
    """
    rates, worst = np.minimum(rates, _MOST_NATS), 0.0
    loads = crossings @ rates / np.where(limits > 0, limits, np.inf)
    for link in np.flatnonzero(loads > TOLERANCE):
        rate = (crossings[link] * rates).max()
        # One direction's noise goes as 1/(e^rate − 1). That of several needs to rise less.
        worst = max(worst, _log_expm1(rate) - _log_expm1(rate / loads[link]))
    return float(10 / math.log(10) * worst)


def _log_expm1(rate: float) -> float:
    return rate + math.log(-math.expm1(-rate))
