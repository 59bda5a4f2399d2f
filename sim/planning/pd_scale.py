"""A scale on which Pd is nearly straight in the logarithm of the echo, to interpolate on."""

from typing import Any

import numpy as np

from ...model.arrays import Floats


def level_of(pd: Any) -> Any:
    """−ln(−ln Pd). For one branch it is ln(1 + λ) and a constant, and so smooth over the map."""
    return -np.log(-np.log(np.clip(pd, 1e-300, 1 - 1e-9)))


def pd_of(level: Floats) -> Floats:
    return np.exp(-np.exp(-np.maximum(level, -100)))
