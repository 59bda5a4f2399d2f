"""Speeds up a CFAR map of dwells, by coarser integrals and a table of a branch's tail."""

import math
from functools import lru_cache, partial

import numpy as np
from scipy.interpolate import CubicSpline, RectBivariateSpline

from ....model.arrays import Floats
from ....model.detection.cfar import Window
from ....model.detection.cfar_laws import combined_tail
from ....model.detection.cfar_rules import CfarSumRule, sharpness_for
from ....model.dwells.energy import Energy, batch_thresholds
from ....model.dwells.integration import Dwell, Swerling
from ...building.system import System
from ..design_on_links import LinkDetector

_LOG_GAINS = np.sinh(np.linspace(0, 7, 57)) / 32
"""ln(1 + λ), in fine steps where a long dwell detects. Stronger echoes are taken as the last."""
_RATIOS, _REACH = 161, 24.0
_LOG_EXPONENTIALS = np.linspace(-20, 6, 521)


class CfarTable:
    """P(E > e) over λ and the ratio to the reference level, where it has no simple formula."""

    def __init__(self, window: Window, outputs: int, swerling: Swerling) -> None:
        gains = np.exp(_LOG_GAINS)[:, None]
        quiet = Energy.of_noise([1 / outputs], [outputs])
        cells = Dwell().with_target(quiet, 0, (gains - 1) / outputs, 0.0, swerling)
        # The tail falls where the ratio is near 1 + λ, and for a steady echo it falls steeply.
        width = (window.cells * outputs) ** -0.5
        shifts = width * np.sinh(math.asinh(_REACH / width) * np.linspace(-1, 1, _RATIOS))
        tails = np.exp(cells.log_ratio_tail(window, gains * np.exp(shifts)))
        self._tail = RectBivariateSpline(_LOG_GAINS, shifts, tails, kx=5, ky=3)
        ratios = window.ratio(np.exp(_LOG_EXPONENTIALS))
        self._log_ratio = CubicSpline(_LOG_EXPONENTIALS, np.log(ratios.clip(max=1e300)))

    def log_tail(self, exponentials: Floats, gain: Floats) -> Floats:
        """As `Window.log_tail`, at ascending places (N, Q) for gains (N, 1)."""
        logs = np.log(gain).clip(0, _LOG_GAINS[-1])
        places = np.log(exponentials).clip(*_LOG_EXPONENTIALS[[0, -1]])
        shifts = np.maximum.accumulate(self._log_ratio(places) - logs, axis=1)
        tails = np.vstack(list(map(self._tail, logs, shifts.clip(-_REACH, _REACH))))
        return np.log(tails.clip(1e-300, 1))


_table = lru_cache(maxsize=4)(CfarTable)


def rough_pd(
    branch: CfarTable | Window, outputs: int, weights: Floats, sinr: Floats, pfa: float
) -> Floats:
    """Pd (P,) of the weighted sum of E, to about 1e-5, for each branch's λ in a pulse (P, N)."""

    def chance(level: float, own: Floats, gains: Floats) -> float:
        rates, gains = level / own[own > 1e-40], gains[own > 1e-40]
        log_tails = partial(branch.log_tail, gain=gains[:, None])
        return combined_tail(log_tails, rates, sharpness_for(rates, gains * outputs), is_rough=True)

    found, heard = np.full(len(weights), pfa), weights.any(axis=1)
    weights = weights[heard] / weights[heard].max(axis=1, keepdims=True)
    levels = batch_thresholds(weights, pfa, is_rough=True)
    found[heard] = list(map(chance, levels, weights, 1 + sinr[heard]))
    return found.clip(pfa)


def cfar_pd(system: System, weights: Floats, sinr: Floats) -> Floats:
    """`rough_pd` for this system's CFAR and target."""
    setup, branch = system.setup, system.setup.window
    assert branch
    outputs = setup.dwell.pulses if setup.dwell.is_noncoherent else 1
    if branch.rank or not system.air.is_exponential:
        branch = _table(branch, outputs, system.air.swerling)
    return rough_pd(branch, outputs, weights, sinr, setup.pfa)


def quick_pds(system: System, detector: LinkDetector, target_var: Floats) -> Floats:
    """`detector.pds`, from the table wherever that saves time."""
    filters = detector.rule.filters
    if system.air.is_exponential or not isinstance(detector.rule, CfarSumRule) or not filters:
        return detector.pds(target_var)
    weights, sinr = [each.assumed_h0 for each in filters], detector.sinr(target_var)
    return cfar_pd(system, np.broadcast_to(weights, sinr.shape), sinr)
