"""Constant false-alarm rate: a cell's energy against the level of its reference cells.

Without a target, minus the logarithm of that ratio's p-value is a unit exponential, whatever the
filter and the power of the Gaussian interference are. See docs/detection.md.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ..arrays import Array, Floats

_LARGEST_EXPONENT = 600.0


class Cells(Protocol):
    """A test cell and its reference cells, for each of some pulses."""

    def energy(self, weights: Array) -> Floats: ...

    def reference_level(self, weights: Array, window: "Window") -> Floats: ...


@dataclass(frozen=True)
class Window:
    """The reference cells of one pulse, and how their level is taken.

    Sums over cells and terms are plain loops. NumPy's own would round differently with the shape
    of the array, and a pulse's result must not depend on which others are computed with it.
    """

    cells: int
    """L."""
    rank: int = 0
    """k, for the k-th smallest (ordered statistic). 0 takes their mean (cell averaging)."""

    def test(self, signal: Cells, weights: Array) -> Floats:
        """Each pulse's E behind this filter, (pulses,)."""
        return self.exponential(signal.energy(weights) / signal.reference_level(weights, self))

    def level(self, energies: Floats) -> Floats:
        """(pulses,), from (L, pulses). In Gaussian interference its mean is one cell's power."""
        if not self.rank:
            return np.divide(sum(energies[1:], energies[0]), len(energies))
        return np.partition(energies, self.rank - 1, axis=0)[self.rank - 1] / self._ranked_mean

    def draw_levels(self, generator: np.random.Generator, count: int) -> Floats:
        """`level` for cells of unit power, (count,), without drawing the cells."""
        below = generator.standard_gamma(self.rank or self.cells, count)
        if not self.rank:
            return below / self.cells
        # The k-th smallest of L uniforms is below / (below + above).
        above = generator.standard_gamma(self.cells - self.rank + 1, count)
        return np.log1p(below / above) / self._ranked_mean

    def level_terms(self) -> tuple[list[float], list[int]]:
        """That level is a sum of independent exponentials: their means, and how many have each."""
        if not self.rank:
            return [1 / self.cells], [self.cells]
        return [1 / (self.cells - n) / self._ranked_mean for n in range(self.rank)], [1] * self.rank

    def exponential(self, ratio: Any) -> Any:
        """E = −ln P(energy / level > `ratio`) without a target, elementwise."""
        if not self.rank:
            return self.cells * np.log1p(ratio / self.cells)
        return sum(count * np.log1p(slope * ratio) for slope, count in self._terms)

    def ratio(self, exponential: Any) -> Any:
        """The inverse of `exponential`."""
        order = self.rank or self.cells
        goal = np.minimum(exponential, _LARGEST_EXPONENT * order)
        ratio = self._ranked_ratio(goal) if self.rank else order * np.expm1(goal / order)
        return np.where(goal < exponential, np.inf, ratio)

    def _ranked_ratio(self, exponential: Any) -> Any:
        """E is convex in ln ratio and the start is above the root, so Newton's steps descend."""
        mean_log = sum(count * math.log(slope) for slope, count in self._terms) / self.rank
        ratio, is_moving = np.expm1(exponential / self.rank) * math.exp(-mean_log), True
        for _ in range(50):
            excess, rise = -exponential, 1e-300
            for slope, count in self._terms:
                term = slope * ratio
                excess, rise = excess + count * np.log1p(term), rise + count * term / (1 + term)
            step = is_moving * excess / rise
            ratio, is_moving = ratio * np.exp(-step), step >= 1e-7
            if not is_moving.any():
                break
        return ratio

    def log_tail(self, exponential: Any, gain: Any) -> Any:
        """ln P(E > `exponential`), where the cell has `gain` = 1 + λ times a reference's power."""
        return -self.exponential(self.ratio(exponential) / gain)

    def chance(self, ratio: Any, gain: Any) -> Any:
        """P(energy / level > `ratio`) at that `gain`, elementwise."""
        if self.rank:
            return np.exp(-self.exponential(ratio / gain))
        # (1 + ratio/(L·gain))^−L by repeated squaring, which is quicker than a logarithm.
        base = gain / (gain + ratio / self.cells)
        found = base * 1
        for bit in bin(self.cells)[3:]:
            found *= found
            if bit == "1":
                found *= base
        return found

    def factor(self, pfa: float) -> float:
        """The factor on the level that gives this Pfa."""
        return _factor(self, pfa)

    def apparent_sinr(self, sinr: float) -> float:
        """The λ of an exponential that is about as large as E is. E compresses strong echoes."""
        return max(float(self.exponential(self.factor(1 / math.e) * (1 + sinr))) - 1, 0.0)

    @cached_property
    def _ranked_mean(self) -> float:
        return float((1 / (self.cells - np.arange(self.rank))).sum())

    @cached_property
    def _terms(self) -> list[tuple[float, float]]:
        """Pairs of a slope and a count, with E = Σ count·ln(1 + slope·ratio).

        There is one term for each rank. Gauss's rule for that sum needs a few, to rounding.
        """
        logs = -np.log((self.cells - np.arange(self.rank)) * self._ranked_mean)
        span = float(np.ptp(logs))
        nodes = math.ceil(18 / math.asinh(2 * math.pi / span)) if span else 1
        if 2 * nodes > self.rank:
            return [(slope, 1.0) for slope in np.exp(logs).tolist()]
        basis = np.linalg.qr(chebvander(2 * (logs - logs[0]) / span - 1, nodes - 1))[0]
        places, vectors = np.linalg.eigh(basis.T @ (logs[:, None] * basis))
        counts = self.rank * vectors[0] ** 2
        return list(zip(np.exp(places).tolist(), counts.tolist(), strict=True))


@lru_cache(maxsize=256)
def _factor(window: Window, pfa: float) -> float:
    return float(window.ratio(-math.log(pfa)))
