"""The law of the energy that filters' outputs add up to over a dwell, for any Swerling target.

Its tail is an integral of the moment generating function along a hyperbola through the saddle
point, as in `detection.tails`. See docs/exact-tails.md.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebval, chebvander
from scipy.special import gammainccinv

from ..arrays import Array, Floats
from ..detection.cfar import Window
from ..detection.exact import sum_pd
from ..detection.partial_fractions import distinct_tails, distinct_thresholds
from ..detection.tails import threshold_for

_LEAN, _STEP, _NODES = math.pi / 8, 1 / 14, 96
_LOG_REACH = 150.0
"""The saddle point lies within e^±this of 1/mean."""
_UNDERFLOW, _ROUNDING = -700.0, -38.0
"""Logarithms of a tail that is as good as 0, and of a cdf that leaves a tail at 1."""
_LARGEST_RATIO = 1e100
_MOST_SECANTS = 100
_KNOTS, _SETTLED = 96, 1e-11
_FEW_FACTORS = 32
"""So many can be multiplied without overflow."""
_VALUES_AT_ONCE = 2**16


class _Quadrature(NamedTuple):
    nodes: int = _NODES
    step: float = _STEP
    halvings: int = 24
    """Of the search for the saddle point, which so is found to 2e-5."""


_ROUGH = _Quadrature(16, 1 / 4, 13)


@dataclass(frozen=True, eq=False)
class Energy:
    """Σ |z|² over N independent sensors, each with r groups of independent outputs z.

    A sensor's echo has one amplitude in all its outputs, whose power is Gamma distributed.
    `means` and `echo` may have leading axes, for a batch.
    """

    means: Floats
    """Of each output's |z|² without the echo, (N, r)."""
    counts: Floats
    """The outputs in each group, (N, r)."""
    echo: Floats
    """The echo's mean energy in each group, (N, r)."""
    shape: float = 1.0
    """k of the echo's power. It is infinite for an echo that doesn't fluctuate."""

    @classmethod
    def of_noise(cls, means: Any, counts: Any) -> "Energy":
        """One sensor's, from (..., r) and (r,)."""
        means = np.array(means, float)[..., None, :]
        return cls(means, np.array([counts], float), np.zeros(means.shape))

    @classmethod
    def joined(cls, parts: Sequence["Energy"]) -> "Energy":
        """The sum of independent parts. Those that have an echo have one shape."""
        width = max(each.counts.shape[1] for each in parts)
        batch = np.broadcast_shapes(*(a.shape[:-2] for e in parts for a in (e.means, e.echo)))
        rows = sum(len(each.counts) for each in parts)
        (means, echo), counts = np.zeros((2, *batch, rows, width)), np.zeros((rows, width))
        start = 0
        for each in parts:
            place = ..., slice(start, start + len(each.counts)), slice(each.counts.shape[1])
            means[place], counts[place], echo[place] = each.means, each.counts, each.echo
            start += len(each.counts)
        return cls(means, counts, echo, parts[0].shape)

    def scaled(self, factor: Any) -> "Energy":
        factor = np.expand_dims(factor, (-1, -2))
        return replace(self, means=self.means * factor, echo=self.echo * factor)

    @property
    def mean(self) -> Any:
        return (self.means * self.counts + self.echo).sum(axis=(-1, -2))

    def exponentials(self) -> Floats:
        """The means of the independent exponentials whose sum it is; NaN if it is no such sum."""
        repeats = self.counts.astype(int)
        if not self.echo.any():
            return np.repeat(self.means.ravel(), repeats.ravel())
        if self.shape != 1:
            return np.full(repeats.sum(), np.nan)
        found = []
        for means, counts, echo in zip(self.means, repeats, np.sqrt(self.echo), strict=True):
            has = counts > 0
            covariance = np.diag(means[has]) + np.outer(echo[has], echo[has])
            found += [np.linalg.eigvalsh(covariance).clip(0), means[has].repeat(counts[has] - 1)]
        return np.concatenate(found)

    def threshold(self, chance: float) -> float:
        """The level that it passes with this chance, where it has no echo."""
        if not 0 < chance < 1:
            return 0.0 if chance else math.inf
        means = self.exponentials()
        if means.min() == means.max():
            return float(means[0] * gammainccinv(len(means), chance))
        return threshold_for(means, chance)

    def thresholds(self, chance: float, is_rough: bool = False) -> Floats:
        """`threshold` for a batch (P,), by secants of the log tail, which is nearly straight."""
        mean, variance = self.mean, (self.means**2 * self.counts).sum(axis=(1, 2))
        old = gammainccinv(mean**2 / variance, chance) * variance / mean
        old_excess = self.log_tail(old, is_rough) - math.log(chance)
        new = old * np.exp((old_excess * self.means.max(axis=(1, 2)) / old).clip(-0.5, 0.5))
        rows, settled = np.arange(len(new)), 1e-3 if is_rough else 1e-7
        for _ in range(_MOST_SECANTS):
            if not len(rows := rows[abs(new[rows] / old[rows] - 1) > settled]):
                return new
            some = replace(self, means=self.means[rows], echo=self.echo[rows])
            excess = some.log_tail(new[rows], is_rough) - math.log(chance)
            step = excess * (new[rows] - old[rows]) / (old_excess[rows] - excess)
            old[rows], old_excess[rows] = new[rows], excess
            new[rows] = np.maximum(new[rows] + step, new[rows] / 2)
        raise ArithmeticError("the search for a threshold did not converge")

    def log_tail(self, levels: Any, is_rough: bool = False) -> Floats:
        """ln P(energy > level), elementwise in the levels and the batch. Roughly, to 1e-4."""
        return _log_tail(self, np.asarray(levels, float), _ROUGH if is_rough else _Quadrature())

    def log_cfar_tail(self, window: Window, exponentials: Any) -> Floats:
        """ln P(E > each), where a reference cell's energy has a mean of 1."""
        ratios = np.minimum(window.ratio(np.asarray(exponentials, float)), _LARGEST_RATIO)
        return self.log_ratio_tail(window, ratios)

    def log_ratio_tail(self, window: Window, ratios: Floats) -> Floats:
        """ln P(energy / level > each), likewise."""
        means, counts = window.level_terms()
        level = Energy.of_noise(means, counts).scaled(-ratios)
        # With few cells the integrand falls slowly.
        nodes = max(_NODES, math.ceil((34 / (sum(counts) + 1) + 2) / _STEP))
        return _log_tail(Energy.joined([self, level]), np.zeros(ratios.shape), _Quadrature(nodes))


def many_cfar_tails(cells: Energy, window: Window, exponentials: Floats) -> Floats:
    """`log_cfar_tail` of a batch (N, 1) at many ascending places (N, Q).

    It is smooth in ln(1 + ratio/L). Where a Chebyshev series settles to rounding, that gives it.
    """
    ratios = np.minimum(window.ratio(exponentials), _LARGEST_RATIO)
    places = np.log1p(ratios / window.cells)
    knots, ends = chebpts1(_KNOTS), places[:, -1:]
    known = cells.log_ratio_tail(window, window.cells * np.expm1(ends * (knots + 1) / 2))
    series = known @ chebvander(knots, _KNOTS - 1) * (2 / _KNOTS)
    series[:, 0] /= 2
    found = chebval(2 * places / ends - 1, series.T[..., None], tensor=False)
    if len(rows := np.flatnonzero(~(abs(series[:, -4:]).max(axis=1) < _SETTLED))):
        rough = replace(cells, means=cells.means[rows], echo=cells.echo[rows])
        found[rows] = rough.log_ratio_tail(window, ratios[rows])
    return np.minimum(found, 0)


def _log_tail(energy: Energy, levels: Floats, rule: _Quadrature) -> Floats:
    """The last sensor's means may be negative: it is then a reference level."""
    batch = np.broadcast_shapes(energy.means.shape[:-2], energy.echo.shape[:-2], levels.shape)
    size = energy.counts.shape
    means, echo = (
        np.broadcast_to(each, batch + size).reshape(-1, *size)
        for each in (energy.means, energy.echo)
    )
    levels = np.broadcast_to(levels, batch).ravel()
    unit = (means.clip(0) * energy.counts + echo).sum(axis=(1, 2))
    is_certain = (levels <= 0) & (means >= 0).all(axis=(1, 2))
    found = np.where(is_certain & (unit > 0), 0.0, -np.inf)
    if len(rows := np.flatnonzero(~is_certain & (unit > 0) & (levels < np.inf))):
        scaled = Energy(means[rows], energy.counts, echo[rows], energy.shape).scaled(1 / unit[rows])
        with np.errstate(all="ignore"):  # the search for the saddle point looks past the poles
            found[rows] = _invert(scaled, levels[rows] / unit[rows], rule)
    return found.reshape(batch)


def _invert(energy: Energy, levels: Floats, rule: _Quadrature) -> Floats:
    """For a batch (P,). It integrates for the tail or the cdf, whichever is on the far side."""
    side = np.where(levels >= energy.mean, 1.0, -1.0)
    low, step = np.full(len(levels), -_LOG_REACH), 2 * _LOG_REACH
    for _ in range(rule.halvings):
        step /= 2
        tried = side * np.exp(low + step)
        slopes, _, is_inside = _slopes(energy, tried)
        low += step * (is_inside & (side * (slopes.sum(axis=1) - levels - 1 / tried) < 0))
    saddle = side * np.exp(low)
    slopes, bends, _ = _slopes(energy, saddle)
    width = (bends.sum(axis=1) + saddle**-2) ** -0.5
    # Leaning away from the less scattered of a cell and its reference level, the integrand falls.
    orders = slopes**2 / bends
    lean = np.where((slopes[:, -1] < 0) & (orders[:, 0] > orders[:, -1]), -_LEAN, _LEAN)[:, None]

    near = _log_mgf(energy, saddle[:, None])[:, 0] - saddle * levels  # Chernoff's bound
    arc = rule.step * np.arange(rule.nodes)
    rows = np.flatnonzero(near > np.where(side > 0, _UNDERFLOW, _ROUNDING))
    step = max(_VALUES_AT_ONCE // (rule.nodes * energy.counts.size), 1)
    for some in (rows[start : start + step] for start in range(0, len(rows), step)):
        across, along = np.sin(lean[some]), np.cos(lean[some])
        path = across * (np.cosh(arc) - 1) + 1j * along * np.sinh(arc)
        points = saddle[some, None] + width[some, None] * path
        own = replace(energy, means=energy.means[some], echo=energy.echo[some])
        terms = np.exp(_log_mgf(own, points) - points * levels[some, None] - near[some, None])
        terms *= (along * np.cosh(arc) - 1j * across * np.sinh(arc)) / points
        terms[:, 0] /= 2
        near[some] += np.log(abs(terms.real.sum(axis=1)) * width[some] * rule.step / math.pi)
    near = np.minimum(near, 0)
    return np.where(side > 0, near, np.log1p(-np.exp(near)))


def _log_mgf(energy: Energy, points: Array) -> Array:
    """At points (P, Q) for a batch (P,)."""
    rest = 1 - energy.means[..., None] * points[:, None, None, :]
    # Logarithms are the cost, so the factors that come once share one.
    once = (energy.counts == 1) & (np.count_nonzero(energy.counts == 1) <= _FEW_FACTORS)
    found = -_log(rest[:, once].prod(axis=1))
    found -= (energy.counts[~once, None] * _log(rest[:, ~once])).sum(axis=1)
    if len(lit := np.flatnonzero(energy.echo.any(axis=(0, 2)))):
        g = (energy.echo[:, lit, :, None] / rest[:, lit]).sum(axis=2) * points[:, None, :]
        k = energy.shape
        found += (g if k == math.inf else -k * _log(1 - g / k)).sum(axis=1)
    return found


def _log(values: Array) -> Array:
    """NumPy's complex logarithm takes several times as long."""
    if values.dtype.kind != "c":
        return np.log(values)
    return np.log(abs(values)) + 1j * np.arctan2(values.imag, values.real)


def _slopes(energy: Energy, points: Floats) -> tuple[Floats, Floats, Array]:
    """Each sensor's first two derivatives of ln MGF (P, N), and whether it exists there (P,)."""
    grown = 1 / (1 - energy.means * points[:, None, None])
    means, echo = energy.means * grown, energy.echo * grown
    stretch = 1 / (1 - echo.sum(axis=2) * points[:, None] / energy.shape)
    echo *= grown
    rise = stretch * echo.sum(axis=2)
    slopes = (energy.counts * means).sum(axis=2) + rise
    bends = ((energy.counts * means + 2 * stretch[..., None] * echo) * means).sum(axis=2)
    is_inside = (grown > 0).all(axis=(1, 2)) & (stretch > 0).all(axis=1)
    return slopes, bends + rise**2 / energy.shape, is_inside


def batch_thresholds(weights: Floats, pfa: float, is_rough: bool = False) -> Floats:
    """`threshold_for` of each row (P, N), whose largest weight is 1."""
    levels = distinct_thresholds(weights, pfa)
    if (rest := np.isnan(levels)).any():
        sums = Energy.of_noise(weights[rest], np.ones(weights.shape[1]))
        levels[rest] = sums.thresholds(pfa, is_rough)
    return levels


def batch_pd(weights: Floats, gains: Floats, pfa: float) -> Floats:
    """`detection.exact.sum_pd` for (P, N), several times quicker where P is large."""
    found, heard = np.full(len(weights), pfa), weights.sum(axis=1) > 0
    if weights.shape[1] == 1 or not heard.any():
        return sum_pd(weights, gains, pfa)
    weights = weights[heard] / weights[heard].max(axis=1, keepdims=True)
    levels, means = batch_thresholds(weights, pfa), weights * gains[heard]
    chances = distinct_tails(means, levels)
    if (rest := np.isnan(chances)).any():
        sums = Energy.of_noise(means[rest], np.ones(weights.shape[1]))
        chances[rest] = np.exp(sums.log_tail(levels[rest]))
    found[heard] = chances
    return found
