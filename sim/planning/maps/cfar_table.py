"""Speeds up a CFAR map of steady or summed echoes: a branch's tail comes from a table."""

import math
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline, RectBivariateSpline

from ....model.arrays import Floats
from ....model.detection.cfar import Window
from ....model.detection.cfar_laws import combined_tail
from ....model.detection.cfar_rules import CfarSumRule, sharpness_for
from ....model.detection.tails import threshold_for
from ....model.dwells.energy import Energy
from ....model.dwells.integration import Dwell, Swerling
from ...building.system import System
from ..design_on_links import LinkDetector

_LOG_GAINS = np.sinh(np.linspace(0, 7, 57)) / 32
"""ln(1 + λ), in fine steps where a long dwell detects. Stronger echoes are taken as the last."""
_RATIOS, _REACH = 161, 24.0
_LOG_EXPONENTIALS = np.linspace(-20, 6, 521)


class CfarTable:
    """P(E > e) over λ and the ratio to the reference level. Pd from it is within about 1e-5."""

    def __init__(self, window: Window, outputs: int, swerling: Swerling) -> None:
        self._outputs, gains = outputs, np.exp(_LOG_GAINS)[:, None]
        quiet = Energy.of_noise([1 / outputs], [outputs])
        cells = Dwell().with_target(quiet, 0, (gains - 1) / outputs, 0.0, swerling)
        # The tail falls where the ratio is near 1 + λ, and for a steady echo it falls steeply.
        width = (window.cells * outputs) ** -0.5
        shifts = width * np.sinh(math.asinh(_REACH / width) * np.linspace(-1, 1, _RATIOS))
        tails = np.exp(cells.log_ratio_tail(window, gains * np.exp(shifts)))
        self._tail = RectBivariateSpline(_LOG_GAINS, shifts, tails, kx=5, ky=3)
        ratios = window.ratio(np.exp(_LOG_EXPONENTIALS))
        self._log_ratio = CubicSpline(_LOG_EXPONENTIALS, np.log(ratios.clip(max=1e300)))

    def pd(self, weights: Floats, sinr: Floats, pfa: float) -> float:
        """Of the weighted sum of the branches' E, for each one's λ in a pulse; both are (N,)."""
        if not (counted := weights > 1e-40 * weights.max(initial=0)).any():
            return pfa
        rates, gains = threshold_for(weights, pfa) / weights[counted], 1 + sinr[counted]
        logs = np.log(gains).clip(0, _LOG_GAINS[-1])

        def log_tails(exponentials: Floats) -> Floats:
            places = np.log(exponentials).clip(*_LOG_EXPONENTIALS[[0, -1]])
            shifts = np.maximum.accumulate(self._log_ratio(places) - logs[:, None], axis=1)
            tails = np.vstack(list(map(self._tail, logs, shifts.clip(-_REACH, _REACH))))
            return np.log(tails.clip(1e-300, 1))

        sharpness = sharpness_for(rates, gains * self._outputs)
        return max(combined_tail(log_tails, rates, sharpness, is_rough=True), pfa)


_table = lru_cache(maxsize=4)(CfarTable)


def tabulated_pd(system: System, weights: Floats, sinr: Floats) -> Floats:
    """`CfarTable.pd` at P places, from (P, N)."""
    setup = system.setup
    outputs = setup.dwell.pulses if setup.dwell.is_noncoherent else 1
    table = _table(setup.window, outputs, system.air.swerling)
    return np.array([table.pd(*each, setup.pfa) for each in zip(weights, sinr, strict=True)])


def quick_pds(system: System, detector: LinkDetector, target_var: Floats) -> Floats:
    """`detector.pds`, from the table wherever that saves time."""
    filters = detector.rule.filters
    if system.air.is_exponential or not isinstance(detector.rule, CfarSumRule) or not filters:
        return detector.pds(target_var)
    weights, sinr = [each.assumed_h0 for each in filters], detector.sinr(target_var)
    return tabulated_pd(system, np.broadcast_to(weights, sinr.shape), sinr)
