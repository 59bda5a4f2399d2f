"""CFAR loss: the target power that it costs to estimate the level from so few cells.

It is measured against the limit of many reference cells: the same filters, with a threshold set
from the true interference. NaN where Pd is too near Pfa or 1 to tell.
"""

import math

import numpy as np
from scipy.optimize import brentq

from .arrays import Floats
from .cfar import Window
from .cfar_laws import sum_tail
from .tails import tail, threshold_for

_MARGIN = 1e-6


def branch_loss_db(window: Window, pfa: float, pd: float) -> float:
    """Of one branch at this operating point."""
    if not pfa * (1 + _MARGIN) < pd < 1 - _MARGIN**2:
        return math.nan
    levels = -np.log([pfa, pd])
    factors = window.ratio(levels)
    return 10 * math.log10((factors[0] / factors[1] - 1) / (levels[0] / levels[1] - 1))


def sum_loss_db(window: Window, pfa: float, weights: Floats, sinr: Floats, shares: Floats) -> float:
    """Of sums with `weights` and λ (cases, N), at equal mean Pd over `shares` (cases,)."""
    cases = [(w, each, threshold_for(w, pfa)) for w, each in zip(weights, sinr, strict=True)]
    pd = float(shares @ [sum_tail(window, w, 1 + each, level) for w, each, level in cases])

    def excess(loss_db: float) -> float:
        kept = 10 ** (-loss_db / 10)
        return float(shares @ [tail(w * (1 + kept * each), at) for w, each, at in cases]) - pd

    # The search needs a Pd that still moves with the target's power.
    if min(excess(-3), -excess(100)) < _MARGIN * pd / 10:
        return math.nan
    return brentq(excess, -3, 100, xtol=1e-6)  # pyright: ignore[reportReturnType]
