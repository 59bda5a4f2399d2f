"""Projected gradient ascent on many codes at once, with sidelobes held down through FFTs."""

from collections.abc import Callable

import numpy as np

from ...model.arrays import Complexes, Floats
from ...model.waveforms.codes import autocorrelation, peak_sidelobe
from ...model.waveforms.limits import WaveformLimits

Function = Callable[[Complexes], tuple[Floats, Complexes]]
"""From codes (S, K) to values (S,), and their derivatives by conj(x), (S, K)."""

_MEMORY = 0.85
"""A step need only beat a running mean of the values, since the fastest steps aren't monotone."""


def ascend(
    function: Function, codes: Complexes, limits: WaveformLimits, steps: int, flat: float
) -> tuple[Complexes, Floats]:
    """The best codes (S, K) met within the limit on PAPR, and their values (S,).

    Step lengths are Barzilai and Borwein's, for a function whose curvature is about 1. It ends
    early once every gradient's squared length along the constraints is below `flat`.
    """
    values, gradients = function(codes)
    slopes, held = _along(codes, gradients, limits)
    best, best_values, floor = codes, values, values
    lengths = np.minimum(1, 0.3 / np.sqrt(_dot(slopes, slopes) + 1e-300))
    for step in range(steps):
        if _dot(slopes, slopes).max() < flat:
            break
        trial = codes + lengths[:, None] * slopes
        trial = limits.nearest(trial if held is None else trial * held)
        reached, gradients = function(trial)
        new_slopes, new_held = _along(trial, gradients, limits)
        move, bend = trial - codes, slopes - new_slopes
        overlap = _dot(move, bend)
        above, below = (_dot(move, move), overlap) if step % 2 else (overlap, _dot(bend, bend))
        ideal = np.divide(above, below, out=3 * lengths, where=(overlap > 0) & (below > 0))
        is_best = reached > best_values
        best, best_values = (
            np.where(is_best[:, None], trial, best),
            np.maximum(reached, best_values),
        )
        taken = reached >= floor
        lengths = np.where(taken, np.minimum(ideal, 1e6), np.minimum(ideal, lengths / 3))
        floor = np.where(taken, _MEMORY * floor + (1 - _MEMORY) * reached, floor)
        if taken.all():
            codes, slopes, held = trial, new_slopes, new_held
        else:
            taken = taken[:, None]
            codes, slopes = np.where(taken, trial, codes), np.where(taken, new_slopes, slopes)
            held = None if held is None or new_held is None else np.where(taken, new_held, held)
    return best, best_values


def steepness(codes: Complexes, gradients: Complexes, limits: WaveformLimits) -> float:
    """The root mean square length of the gradients along the constraints."""
    slopes = _along(codes, gradients, limits)[0]
    return float(np.sqrt(_dot(slopes, slopes).mean()))


def _dot(first: Complexes, second: Complexes) -> Floats:
    return np.vecdot(first, second).real


def _along(
    codes: Complexes, gradients: Complexes, limits: WaveformLimits
) -> tuple[Complexes, Floats | None]:
    """The gradients less what the limits forbid, and factors that keep chips at their cap."""
    outward, length = (codes.conj() * gradients).real, codes.shape[1]
    if limits.is_unimodular:
        return gradients - codes * (outward * length), None
    level = outward.sum(axis=1, keepdims=True)
    if limits.max_papr is None:
        return gradients - codes * level, None
    cap, power = limits.max_papr / length, (codes.conj() * codes).real
    at_cap = held = power > cap * (1 - 1e-9)
    for _ in range(3):
        # A chip stays at the cap while energy gains more there than it does in the free chips.
        held = at_cap & (outward > level * cap)
        free = ~held
        level = (np.vecdot(outward, free) / (np.vecdot(power, free) + 1e-12))[:, None]
    return gradients - codes * np.where(held, outward / cap, level), 1.0 + 3.0 * held


class SidelobePenalty:
    """The augmented Lagrangian of |r_k| ≤ `ceiling`, with multipliers for each of S codes."""

    def __init__(self, ceiling: float, shape: tuple[int, ...], weight: float | Floats) -> None:
        self._ceiling = ceiling
        self._weights = np.full(shape[0], weight)
        self._shifts = np.zeros(shape, complex)
        self._excess = np.full(shape[0], np.inf)

    def __call__(self, codes: Complexes) -> tuple[Floats, Complexes]:
        """Minus the penalty, as a `Function`."""
        spectrum = np.fft.fft(codes, 2 * codes.shape[1])
        lags = np.fft.ifft(spectrum * spectrum.conj())[:, : codes.shape[1]]
        excess = self._beyond(lags)
        values = (_dot(self._shifts, self._shifts) - _dot(excess, excess)) * self._weights / 2
        return values, _through_lags(spectrum, excess * -self._weights[:, None])

    def update(self, codes: Complexes) -> float:
        """Move the multipliers, and stiffen where that is slow. Returns the largest move."""
        shifts = self._beyond(autocorrelation(codes))
        excess = np.abs(shifts - self._shifts).max(axis=1) / self._ceiling
        growth = np.where((excess > 0.4 * self._excess) & (excess > 1e-4), 3.0, 1.0)
        self._shifts, self._weights = shifts / growth[:, None], self._weights * growth
        self._excess = excess
        return float(excess.max())

    def keep(self, rows: np.ndarray) -> None:
        self._weights, self._shifts = self._weights[rows], self._shifts[rows]
        self._excess = self._excess[rows]

    def _beyond(self, lags: Complexes) -> Complexes:
        lags = lags + self._shifts
        lags[:, 0] = 0
        return lags * (1 - self._ceiling / np.maximum(np.abs(lags), self._ceiling))


def _through_lags(spectrum: Complexes, pulls: Complexes) -> Complexes:
    """The derivative of Re Σ conj(pull_k)·r_k by conj(x), (S, K), from x's spectrum (S, 2K)."""
    return np.fft.ifft(np.fft.fft(pulls, spectrum.shape[1]).real * spectrum)[:, : pulls.shape[1]]


def pull_inside(codes: Complexes, limits: WaveformLimits, margin: float) -> Complexes:
    """Nearby codes (S, K) whose sidelobes are about the share `margin` below their limit."""
    ceiling = limits.sidelobe * (1 - margin)
    penalty = SidelobePenalty(ceiling, codes.shape, 1.0)
    for _ in range(8):
        if (peak_sidelobe(codes) <= limits.sidelobe * (1 - margin / 2)).all():
            break
        codes = ascend(penalty, codes, limits, 12, (1e-3 * margin * ceiling) ** 2)[0]
    return codes


def flatten(codes: Complexes, limits: WaveformLimits, steps: int) -> Complexes:
    """Codes (S, K) with low peak sidelobes: ever higher norms of the sidelobes are minimized."""
    for order in (2, 8, 32, 128, 1024):

        def norm(codes: Complexes, order: int = order) -> tuple[Floats, Complexes]:
            lags = autocorrelation(codes)
            lags[:, 0] = 0
            sizes = np.abs(lags) + 1e-100
            peak = sizes.max(axis=1, keepdims=True)
            total = peak * ((sizes / peak) ** order).sum(axis=1, keepdims=True) ** (1 / order)
            pulls = -((sizes / total) ** (order - 1)) * lags / sizes
            return -total[:, 0], _through_lags(np.fft.fft(codes, 2 * codes.shape[1]), pulls)

        codes = ascend(norm, codes, limits, steps, 1e-12)[0]
    return codes
