"""Exact distributions of what is made from the CFAR branches' E. See docs/exact-tails.md."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.optimize import minimize_scalar
from scipy.special import bdtrc

from ..arrays import Complexes, Floats
from .cfar import Window

_DAMPING = 11.0  # aliasing is exp(−2·this), and rounding grows by exp(this)
_AVERAGED_TERMS = 20
_SMALL_TAIL = 1e-3
_NEGLIGIBLE = 1e-40


def sum_tail(window: Window, weights: Floats, gains: Floats, threshold: float) -> float:
    """P(Σ weights[n]·E_n > threshold), where branch n has gains[n] = 1 + λ; both are (N,).

    The Laplace transform of the tail is inverted by a Fourier series with Euler's summation.
    """
    counted = weights > _NEGLIGIBLE * weights.max()
    rates, gains = threshold / weights[counted], gains[counted]
    if len(rates) == 1:
        return math.exp(window.log_tail(rates[0], gains[0]))
    sharpness = min(rates.min(), 250) / (window.rank or window.cells)
    return combined_tail(lambda each: window.log_tail(each, gains[:, None]), rates, sharpness)


def combined_tail(
    log_tails: Callable[[Floats], Floats], rates: Floats, sharpness: float, is_rough: bool = False
) -> float:
    """P(Σ X_n/rates[n] > 1) for independent X_n ≥ 0, whose `log_tails` takes and gives (N, places).

    The steeper those fall, the more `sharpness` is needed. A rough answer is within
    about 1e-5, and so says little of a small tail.
    """
    least, depth, order = (20, 6, 10) if is_rough else (40, 20, 16)
    terms = 16 * math.ceil((least + 3 * math.sqrt(len(rates)) + 3 * sharpness) / 16)
    places, log_widths, waves, signs = _series(terms, depth, order)
    # Each branch's tail at `places` thresholds, times the quadrature's weights: (N, places).
    log_parts = log_tails(rates[:, None] * places) + log_widths

    def invert(tilt: float) -> float:
        damping = _DAMPING - tilt
        points = damping + 1j * math.pi * np.arange(terms)
        parts = np.exp(log_parts - damping * places)
        transforms = 1 - points * (parts @ waves.view(float)).view(complex)
        sizes = transforms[:, :1].real
        whole = (transforms / sizes).prod(axis=0) * math.exp(np.log(sizes).sum() + damping)
        return float(signs @ ((math.exp(damping) - whole) / points).real)

    def log_bound(tilt: float) -> float:
        """Chernoff's."""
        exponents = log_parts + tilt * places
        peaks = exponents.max(axis=1, initial=0.0)
        integrals = np.exp(exponents - peaks[:, None]).sum(axis=1)
        return float((peaks + np.log(np.exp(-peaks) + tilt * integrals)).sum()) - tilt

    tail = invert(3.0 * is_rough)
    if tail < _SMALL_TAIL and not is_rough:
        # Through the saddle point, the error is relative to the answer.
        search = {"bounds": (1e-3, rates.min() + 1), "options": {"xatol": 0.5}}
        tilt = float(minimize_scalar(log_bound, method="bounded", **search).x)  # pyright: ignore
        tail = invert(tilt + 2 * (abs(tilt - _DAMPING) < 1))  # clear of the division by 0
    return min(max(tail, 0.0), 1.0)


def energy_cells(window: Window, edges: Floats, gain: float) -> Floats:
    """The cell probabilities (E + 1,) of a branch's E, for ascending edges (E,) from 0 up."""
    tails = np.exp(window.log_tail(edges, gain))
    return np.maximum(-np.diff(tails, prepend=1.0, append=0.0), 0.0)


def sample_cells(window: Window, real: Floats, imaginary: Floats, gain: float) -> Floats:
    """The joint cell probabilities of √E·exp(jφ) with a uniform φ, flat, with Im running fastest.

    `real` and `imaginary` are the ascending edges of the two parts, each symmetric about 0.
    """
    across, along = (np.append(0.0, edges[edges > 0]) for edges in (real, imaginary))
    beyond = _wedges(window, across, along, gain) + _wedges(window, along, across, gain).T
    beyond[0, 0] = 0.25
    cells = np.maximum(np.diff(np.diff(np.pad(beyond, (0, 1)), axis=0), axis=1), 0.0)
    for edges in (real, imaginary):
        if len(edges) % 2:
            cells = np.vstack([cells[::-1], cells]).T
        else:  # the middle cell lies on both sides of 0
            cells = np.vstack([cells[:0:-1], 2 * cells[:1], cells[1:]]).T
    return cells.ravel()


def _wedges(window: Window, across: Floats, along: Floats, gain: float) -> Floats:
    """P(Re > a, and the phase is between that of a + jb and π/2), for a in `across`, b in `along`.

    Two such wedges make the quadrant beyond a corner.
    """
    # With Im = a·sinh(t) on the line Re = a, the phase advances by dt / cosh(t).
    nodes, widths = _gauss(np.linspace(0, 1, 1 + math.ceil(16 / len(along))))
    found = np.zeros((len(across), len(along)))
    for row, side in enumerate(across[1:], 1):
        starts = np.arcsinh(along / side)
        bounds = np.append(starts, starts[-1] + 2.0 ** np.arange(-3, 4))
        spans = np.diff(bounds)
        stretch = np.cosh(bounds[:-1, None] + spans[:, None] * nodes)
        pieces = (np.exp(window.log_tail((side * stretch) ** 2, gain)) / stretch) @ widths * spans
        found[row] = np.cumsum(pieces[::-1])[::-1][: len(along)]
    return found / (2 * math.pi)


def _gauss(bounds: Floats, order: int = 16) -> tuple[Floats, Floats]:
    """Nodes and weights of Gauss's rule, `order` between each two bounds."""
    nodes, weights = _legendre(order)
    halves = np.diff(bounds)[:, None] / 2
    return (bounds[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


_legendre = lru_cache(leggauss)


@lru_cache(maxsize=4)
def _series(terms: int, depth: int, order: int) -> tuple[Floats, Floats, Complexes, Floats]:
    """A quadrature over two thresholds, its waves (places, terms), and the series' coefficients."""
    even = np.linspace(0, 2, terms // 2 + 1)
    # A branch of little weight lives near 0, at any scale.
    bounds = np.concatenate([[0], even[1] * 3.0 ** np.arange(-depth, 0), even[1:]])
    places, widths = _gauss(bounds, order)
    orders = np.arange(terms)
    shares = bdtrc(np.maximum(orders - terms + _AVERAGED_TERMS, -1), _AVERAGED_TERMS, 0.5)
    shares[0] = 0.5
    # An order is a multiple of 16 and a rest, which takes far fewer exponentials.
    coarse, fine = (
        np.exp(-1j * math.pi * np.outer(places, each)) for each in (orders[::16], orders[:16])
    )
    waves = (coarse[:, :, None] * fine[:, None, :]).reshape(len(places), terms)
    return places, np.log(widths), waves, shares * (-1.0) ** orders
