"""Constant false-alarm rate: a cell's energy against the level of its reference cells.

Without a target, minus the logarithm of that ratio's p-value is a unit exponential, whatever the
filter and the power of the Gaussian interference are. See docs/detection.md.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ..arrays import Array, Floats

if TYPE_CHECKING:
    from ..echoes.signals import Signal

_LARGEST_EXPONENT = 600.0


@dataclass(frozen=True)
class Window:
    """The reference cells of one pulse, and how their level is taken."""

    cells: int
    """L."""
    rank: int = 0
    """k, for the k-th smallest (ordered statistic). 0 takes their mean (cell averaging)."""

    def test(self, signal: "Signal", weights: Array) -> Floats:
        """Each pulse's E behind this filter, (pulses,)."""
        return self.exponential(signal.energy(weights) / signal.reference_level(weights, self))

    def level(self, energies: Floats) -> Floats:
        """(pulses,), from (L, pulses). In Gaussian interference its mean is one cell's power."""
        if not self.rank:
            return energies.mean(axis=0)
        return np.partition(energies, self.rank - 1, axis=0)[self.rank - 1] / self._ranked_mean

    def draw_levels(self, generator: np.random.Generator, count: int) -> Floats:
        """`level` for cells of unit power, (count,), without drawing the cells."""
        below = generator.standard_gamma(self.rank or self.cells, count)
        if not self.rank:
            return below / self.cells
        # The k-th smallest of L uniforms is below / (below + above).
        above = generator.standard_gamma(self.cells - self.rank + 1, count)
        return np.log1p(below / above) / self._ranked_mean

    def exponential(self, ratio: Any) -> Any:
        """E = −ln P(energy / level > `ratio`) without a target, elementwise."""
        if not self.rank:
            return self.cells * np.log1p(ratio / self.cells)
        slopes, counts = self._terms
        return np.log1p(np.multiply.outer(ratio, slopes)) @ counts

    def ratio(self, exponential: Any) -> Any:
        """The inverse of `exponential`. At −ln Pfa it is the factor on the level."""
        order = self.rank or self.cells
        goal = np.minimum(exponential, _LARGEST_EXPONENT * order)
        if not self.rank:
            ratio = order * np.expm1(goal / order)
        else:
            # E is convex in ln ratio and this start is above the root, so Newton's steps descend.
            slopes, counts = self._terms
            ratio = np.expm1(goal / order) * math.exp(-(np.log(slopes) @ counts) / order)
            for _ in range(50):
                terms = np.multiply.outer(ratio, slopes)
                step = (np.log1p(terms) @ counts - goal) / ((terms / (1 + terms)) @ counts + 1e-300)
                ratio = ratio * np.exp(-step)
                if np.max(step, initial=0) < 1e-7:
                    break
        return np.where(goal < exponential, np.inf, ratio)

    def log_tail(self, exponential: Any, gain: Any) -> Any:
        """ln P(E > `exponential`), where the cell has `gain` = 1 + λ times a reference's power."""
        return -self.exponential(self.ratio(exponential) / gain)

    def pd(self, sinr: Any, pfa: float) -> Any:
        """Of one branch, elementwise in λ."""
        return np.exp(-self.exponential(_factor(self, pfa) / (1 + sinr)))

    def apparent_sinr(self, sinr: float) -> float:
        """The λ of an exponential that is about as large as E is. E compresses strong echoes."""
        return max(float(self.exponential(_factor(self, 1 / math.e) * (1 + sinr))) - 1, 0.0)

    @cached_property
    def _ranked_mean(self) -> float:
        return float((1 / (self.cells - np.arange(self.rank))).sum())

    @cached_property
    def _terms(self) -> tuple[Floats, Floats]:
        """Slopes and counts with E = Σ count·ln(1 + slope·ratio).

        There is one term for each rank. Gauss's rule for that sum needs a few, to rounding.
        """
        logs = -np.log((self.cells - np.arange(self.rank)) * self._ranked_mean)
        span = float(np.ptp(logs))
        nodes = math.ceil(18 / math.asinh(2 * math.pi / span)) if span else 1
        if 2 * nodes > self.rank:
            return np.exp(logs), np.ones(self.rank)
        basis = np.linalg.qr(chebvander(2 * (logs - logs[0]) / span - 1, nodes - 1))[0]
        places, vectors = np.linalg.eigh(basis.T @ (logs[:, None] * basis))
        return np.exp(places), self.rank * vectors[0] ** 2


@lru_cache(maxsize=256)
def _factor(window: Window, pfa: float) -> float:
    return float(window.ratio(-math.log(pfa)))
