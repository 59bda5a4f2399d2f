"""What the sensors measure of a target, and how well one dwell's ranges can place it."""

import numpy as np

from ..arrays import Floats
from ..geometry.bistatic import BistaticRadar
from .window import SearchWindow

LEAST_SENSORS = 3
LEAST_PD = 0.5
"""A sensor sees a place if it has this Pd there."""


def bistatic_range_m(radar: BistaticRadar, target_m: Floats) -> Floats:
    """R_t + R_r less the baseline, (..., N), for places (..., 3)."""
    outward, inward = radar.ranges_m(target_m[..., None, :])
    baseline = np.linalg.norm(radar.sensors_m - radar.transmitter_m, axis=-1)
    return np.maximum(outward + inward - baseline, 0.0)  # on the baseline it may round below 0


def measurements(radar: BistaticRadar, target_m: Floats, velocity_mps: Floats) -> Floats:
    """Each sensor's bistatic range and Doppler shift, (..., N, 2), for states that are (..., 3)."""
    doppler_hz = radar.doppler_hz(target_m[..., None, :], velocity_mps[..., None, :])
    return np.stack([bistatic_range_m(radar, target_m), doppler_hz], axis=-1)


def dilution(radar: BistaticRadar, target_m: Floats, weights: Floats) -> Floats:
    """√trace(J⁻¹), (...), at places (..., 3) of known height, for ranges of variance 1/`weights`.

    The weights are (..., N), and ones give the GDOP. It is NaN where under three are above 0, and
    infinite where the ranges leave a direction open.
    """
    place = target_m[..., None, :]
    outward, inward = (each[..., None] for each in radar.ranges_m(place))
    slope = (place - radar.transmitter_m) / outward + (place - radar.sensors_m) / inward
    east, north = slope[..., 0], slope[..., 1]
    xx, yy, xy = ((weights * each).sum(axis=-1) for each in (east**2, north**2, east * north))
    determinant = xx * yy - xy**2
    is_fixed = determinant > 1e-12 * xx * yy
    variance = np.where(is_fixed, (xx + yy) / np.where(is_fixed, determinant, 1.0), np.inf)
    return np.where(np.count_nonzero(weights, axis=-1) >= LEAST_SENSORS, np.sqrt(variance), np.nan)


def range_weights(window: SearchWindow, sinr: Floats, pd: Floats) -> Floats:
    """One over the variance of each sensor's range, (..., N); 0 if it doesn't see the target."""
    sees = pd >= LEAST_PD
    return sees / window.plot_variance(np.where(sees & (sinr > 0), sinr, 1e-100))[..., 0]
