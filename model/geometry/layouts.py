"""Sensors in a regular or a random pattern."""

import math
from typing import Literal

import numpy as np

from ..arrays import Complexes

Pattern = Literal["ring", "line", "grid", "random"]


def unit_layout(pattern: Pattern, count: int, seed: int) -> Complexes:
    """Places x + jy, (N,), around 0: on the unit circle, along x, in the square, or in the disc."""
    if pattern == "ring":
        return np.exp(2j * np.pi * np.arange(count) / count)
    if pattern == "line":
        return _spread(count) + 0j
    if pattern == "grid":
        rows = np.array_split(np.arange(count), round(math.sqrt(count)))
        pairs = zip(rows, _spread(len(rows)), strict=True)
        return np.concatenate([_spread(len(row)) + 1j * y for row, y in pairs])
    # A sensor's draws come together, so one more sensor leaves the others where they are.
    area, turn = np.random.default_rng(seed).random((count, 2)).T
    return np.sqrt(area) * np.exp(2j * np.pi * turn)


def _spread(count: int) -> np.ndarray:
    return np.linspace(-1, 1, count) if count > 1 else np.zeros(1)
