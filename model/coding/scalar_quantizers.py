"""Fixed-rate quantizers of one real number. A value's index is np.searchsorted(edges, value)."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack
from scipy.special import erf, erfc, ndtri

from ..arrays import Floats

MAX_ENERGY_BITS = 10
MAX_LEVELS = 256
"""For one real component. At these limits Pd is within a few 1e-4 of unquantized samples'."""


@lru_cache(maxsize=MAX_LEVELS)
def lloyd_max_edges(levels: int) -> Floats:
    """The edges (levels − 1,), read-only, of least mean square error for a real N(0, 1)."""
    if not 1 <= levels <= MAX_LEVELS:
        raise ValueError(f"a Lloyd-Max quantizer has 1 to {MAX_LEVELS} levels, not {levels}")
    # Start from the limit of many levels, whose edges are the quantiles of N(0, 3).
    edges = math.sqrt(3) * ndtri(np.arange(1, levels) / levels)
    if levels > 2:
        edges = _newton(_midpoint_conditions, edges)
    return _frozen((edges - edges[::-1]) / 2)


@lru_cache(maxsize=1024)
def energy_edges(bits: int, sinr: float) -> Floats:
    """The edges (2^bits − 1,), read-only, that best tell Exp(mean 1) from Exp(mean 1 + sinr).

    They maximize the Bhattacharyya distance between the two laws of the index, and are in units
    of the energy's mean without a target.
    """
    if not 1 <= bits <= MAX_ENERGY_BITS:
        raise ValueError(f"an energy quantizer has 1 to {MAX_ENERGY_BITS} bits, not {bits}")
    if not 0 <= sinr < math.inf:
        raise ValueError(f"the SINR must be finite and not negative, not {sinr}")
    sinr = max(float(sinr), 1e-20)  # equal to the limit at 0, to rounding
    top = math.log1p(sinr) * (1 + 1 / sinr)
    # In the limit of many cells, 1/width grows by a constant from each cell to the one below.
    widths = 1 / (1 / top + np.arange(2**bits - 1) * (1 + 1 / (1 + sinr)) / 6)
    widths = _newton(lambda widths: _energy_conditions(widths, sinr, top), widths)
    return _frozen(np.cumsum(widths[::-1]))


def gaussian_cells(edges: Floats, variance: float) -> Floats:
    """The cell probabilities (E + 1,) of a real N(0, variance), for ascending edges (E,)."""
    if not variance:
        return _cells_of_zero(edges)
    bounds = np.concatenate(([-np.inf], edges, [np.inf])) / math.sqrt(2 * variance)
    # Mirror each cell to the right, then subtract whichever of erf and erfc is small there.
    low, high = np.maximum(bounds[:-1], -bounds[1:]), np.maximum(bounds[1:], -bounds[:-1])
    return np.where(low < 0.5, erf(high) - erf(low), erfc(low) - erfc(high)) / 2


def exponential_cells(edges: Floats, mean: float) -> Floats:
    """The cell probabilities (E + 1,) of an exponential, for ascending edges (E,) from 0 up."""
    if not mean:
        return _cells_of_zero(edges)
    bounds = np.concatenate(([0.0], edges, [np.inf]))
    widths = bounds[1:] - np.where(np.isinf(bounds[:-1]), 0.0, bounds[:-1])  # never inf − inf
    return np.exp(-bounds[:-1] / mean) * -np.expm1(-widths / mean)


def _cells_of_zero(edges: Floats) -> Floats:
    return (np.arange(len(edges) + 1) == np.searchsorted(edges, 0.0)).astype(float)


def _midpoint_conditions(edges: Floats) -> tuple[Floats, Floats]:
    """How far each edge is from midway between its cells' centroids, and the Jacobian's bands."""
    cells = gaussian_cells(edges, 1.0)
    density = np.exp(-(edges**2) / 2) / math.sqrt(2 * math.pi)
    centroids = -np.diff(density, prepend=0.0, append=0.0) / cells
    # How fast an edge moves the centroids below and above it.
    below = density * (edges - centroids[:-1]) / cells[:-1]
    above = density * (centroids[1:] - edges) / cells[1:]
    bands = np.array([-below, 2 - below - above, -above])
    return 2 * edges - centroids[:-1] - centroids[1:], bands


def _energy_conditions(widths: Floats, sinr: float, top: float) -> tuple[Floats, Floats]:
    """The residuals and Jacobian for the widths of the finite energy cells, from the top down.

    At the optimum an edge's log-likelihood ratio is midway between those of its two cells. So a
    cell's centroid is the energy that has the cell's likelihood ratio. The laws have no memory:
    its height over the lower edge depends on the width alone, and is `top` in the open cell.
    """
    heights = _centroid_heights(widths, sinr)
    slopes = (_centroid_heights(widths * (1 + 1e-6), sinr) - heights) / (1e-6 * widths)
    bands = np.array([np.zeros_like(slopes), 1 - slopes, -slopes])
    return widths - heights - np.concatenate(([top], heights[:-1])), bands


def _centroid_heights(widths: Floats, sinr: float) -> Floats:
    gain = sinr / (1 + sinr)  # the slope of the log-likelihood ratio in the energy
    if sinr < 1:  # the ratio below is too near 1 for its logarithm
        return (math.log1p(sinr) + np.log1p(-np.expm1(gain * widths) / np.expm1(widths))) / gain
    return np.log((1 + sinr) * np.expm1(-widths / (1 + sinr)) / np.expm1(-widths)) / gain


def _newton(conditions: Callable[[Floats], tuple[Floats, Floats]], point: Floats) -> Floats:
    """The root near `point` of conditions that give their residual and tridiagonal Jacobian."""
    for _ in range(50):
        residual, bands = conditions(point)
        step = _solve_tridiagonal(bands, residual)
        point = point - step
        if np.abs(step).max() < 1e-8:
            return point
    raise ArithmeticError("the design of a quantizer did not converge")


def _solve_tridiagonal(bands: Floats, values: Floats) -> Floats:
    """As `solve_banded`, whose checks take longer than the rest of a quantizer's design."""
    if len(values) == 1:
        return values / bands[1]
    return lapack.dgtsv(bands[2, :-1], bands[1], bands[0, 1:], values)[3]  # pyright: ignore


def _frozen(edges: Floats) -> Floats:
    edges.flags.writeable = False  # every caller gets the cached array
    return edges
