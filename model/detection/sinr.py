"""A branch's signal to interference and noise ratio, and the distance that it gives."""

from typing import Any

import numpy as np


def branch_sinr(target_var: Any, clutter_var: Any, energy: Any) -> Any:
    """λ = t·y / (1 + c·y), elementwise, for y = x^H (noise)^-1 x."""
    return target_var * energy / (1 + clutter_var * energy)


def bhattacharyya(sinr: Any) -> Any:
    """B = ln(1 + λ/2) − ln(1 + λ)/2 in nats, elementwise, in a form that is exact at small λ."""
    return 0.5 * np.log1p(0.25 * sinr * (sinr / (1 + sinr)))


def bhattacharyya_slope(sinr: Any) -> Any:
    """dB/dλ, elementwise."""
    return 0.5 * sinr / ((1 + sinr) * (2 + sinr))
