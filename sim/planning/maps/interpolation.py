"""Pd on a map's grid. Where a point is slow to compute, it is interpolated if that is safe."""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import maximum_filter

from ....model.arrays import Flags, Floats, Integers
from ..pd_scale import level_of, pd_of
from .contour import PdAt
from .target_plane import TargetPlane

_FIRST_STEPS = 6


def fill(
    plane: TargetPlane, pd_at: PdAt, x_m: Floats, y_m: Floats, tolerance: float
) -> tuple[Floats, Flags]:
    """Pd (Y, X), and where it was computed rather than interpolated to about `tolerance`."""
    places = np.stack(np.meshgrid(x_m, y_m), axis=-1)
    shape = places.shape[:2]
    if not tolerance:
        return pd_at(places.reshape(-1, 2)).reshape(shape), np.ones(shape, bool)
    pd, computed = np.zeros(shape), np.zeros(shape, bool)
    stride = 2 ** max(int(np.log2(max(shape) / _FIRST_STEPS)), 0)
    kept: list[Integers] = []
    levels = errors = np.zeros(0)
    while stride:
        lines = [np.union1d(np.arange(0, side, stride), [side - 1]) for side in shape]
        at = np.ix_(*lines)
        if kept:
            guess = _finer(levels, kept, lines)
            # Halving the step at least halves the error, even at a kink.
            errors = _finer(maximum_filter(errors, 3), kept, lines) / 2
        else:
            guess, errors = np.zeros(pd[at].shape), np.full(pd[at].shape, 1e3)
        step_m = 2 * stride * np.array([x_m[1] - x_m[0], y_m[1] - y_m[0]])
        clearance_m = plane.clearance_m(places[at].reshape(-1, 2), step_m).reshape(guess.shape)
        # An echo peaks at each node, and a coarse grid may not have seen that.
        doubt = errors + np.where(clearance_m < step_m.max() / 2, 3.0, 0.0)
        swings = plane.hidden_swings(places[at].reshape(-1, 2), step_m / 2)
        rise, dip = (doubt + each.reshape(guess.shape) for each in swings)
        wanted = (pd_of(guess + rise) - pd_of(guess - dip) > 2 * tolerance) & ~computed[at]
        found = np.where(computed[at], pd[at], pd_of(guess))
        found[wanted] = pd_at(places[at][wanted])
        levels = level_of(found)
        if kept:
            errors = np.where(wanted, abs(levels - guess), np.where(computed[at], 0.0, errors))
        pd[at], computed[at] = found, computed[at] | wanted
        kept, stride = lines, stride // 2
    return pd, computed


def _finer(values: Floats, kept: list[Integers], lines: list[Integers]) -> Floats:
    for axis in (0, 1):
        values = PchipInterpolator(kept[axis], values, axis)(lines[axis])
    return values
