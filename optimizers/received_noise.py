"""The noise at the fusion center, R = Σ a_n·W_n + Z, for a batch of strengths a = |f|²·p."""

from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.linalg import eigh

from ..model.arrays import Array, Complexes, Flags, Floats, Integers
from ..model.batches import as_parts, dots, each_times
from ..model.echoes.covariance import Covariance, quietest_near, solve_positive
from ..model.waveforms.codes import sidelobe_covariance
from .problems import AmplifyProblem

LONGEST_BATCHED_CODE = 48
"""For a longer code the arithmetic outweighs the calls, so each row is solved alone."""
_MOST_CONDITION = 1e8
_CELLS_AN_OCTAVE, _OCTAVES = 8, 60
_KNOTS = np.cos(np.linspace(0, np.pi, 5))
"""In a cell from −1 to 1. They include its ends, so that no crossing of eigenvalues is missed."""
_TO_SERIES = np.linalg.inv(chebvander(_KNOTS, len(_KNOTS) - 1))
_LARGEST_LAST_TERM = 1e-6
_STACKED_VALUES = 2**16


class ReceivedNoise:
    """It serves every problem that has the same W and Z."""

    def __init__(self, problem: AmplifyProblem) -> None:
        self._problem = problem
        self._scene = problem.scene
        self._pencils = [_Pencil(noise, problem) for noise in problem.scene.noise_groups[0]]

    def solve(self, strength: Floats, waveforms: Complexes, clutter_var: Floats) -> Complexes:
        """R^-1·x, (B, K), for strengths and clutter (B, N) and waveforms (B, K)."""
        shares, solved = self._scene.adjacent_clutter, np.empty(waveforms.shape, complex)
        if shares is not None or waveforms.shape[1] > LONGEST_BATCHED_CODE:
            leaks = dots(strength, clutter_var * (0.0 if shares is None else shares))
            for row, (waveform, leak) in enumerate(zip(waveforms, leaks.tolist(), strict=True)):
                noise = self._problem.received_noise(strength[row])
                noise = noise + leak * sidelobe_covariance(waveform) if leak else noise
                solved[row] = solve_positive(noise, waveform)
            return solved
        levels = self._scene.by_noise(strength)
        for group, rows in _by_lone_noise(levels):
            if group >= 0 and self._pencils[group].basis:
                solved[rows] = self._pencils[group].solve(levels[rows, group], waveforms[rows])
                continue
            step = _STACKED_VALUES // waveforms.shape[1] ** 2
            for some in (rows[start : start + step] for start in range(0, len(rows), step)):
                solved[some] = self._solve_stacked(levels[some], waveforms[some])
        return solved

    def quietest(self, strength: Floats) -> tuple[Floats, Complexes]:
        """R's least eigenvalue (B,), and its direction (B, K) at any energy and phase."""
        problem, levels = self._problem, self._scene.by_noise(strength)
        least, is_found = np.empty(len(levels)), np.zeros(len(levels), bool)
        directions = np.empty((len(levels), len(problem.baseline)), complex)
        for group, rows in _by_lone_noise(levels):
            if group >= 0:
                found = self._pencils[group].quietest(levels[rows, group])
                least[rows], directions[rows], is_found[rows] = found
        for row in np.flatnonzero(~is_found).tolist():
            noise = problem.received_noise(strength[row])
            least[row], directions[row] = quietest_near(noise, problem.baseline)
        return least, directions

    @cached_property
    def _stack(self) -> Array:
        return np.array([noise.matrix.ravel() for noise in self._scene.noise_groups[0]])

    def _solve_stacked(self, levels: Floats, waveforms: Complexes) -> Array:
        backhaul = self._problem.backhaul_noise.matrix
        noise = (levels[:, None, :] @ self._stack).reshape(-1, *backhaul.shape) + backhaul
        if noise.dtype.kind == "c":
            return np.linalg.solve(noise, waveforms[..., None])[..., 0]
        parts = np.linalg.solve(noise, as_parts(waveforms).reshape(*waveforms.shape, 2))
        return np.ascontiguousarray(parts).view(complex)[..., 0]


def _by_lone_noise(levels: Floats) -> list[tuple[int, Integers]]:
    """The rows in which each covariance sends alone. Those in which several send come under −1."""
    if levels.shape[1] == 1:
        return [(0, np.arange(len(levels)))]
    lone = np.where(np.count_nonzero(levels, axis=1) > 1, -1, levels.argmax(axis=1))
    return [(group, np.flatnonzero(lone == group)) for group in sorted(set(lone.tolist()))]


class _Pencil:
    """a·W + Z for one W. One basis makes it diagonal, and its quietest direction is tabulated.

    The table has cells of equal width in log a. Each gets a short Chebyshev series when it is
    first needed, and is used only if that series has converged.
    """

    def __init__(self, noise: Covariance, problem: AmplifyProblem) -> None:
        self._noise = noise
        self._backhaul = problem.backhaul_noise
        self._baseline = problem.baseline
        self._lowest = self._backhaul.trace / noise.trace * 2.0 ** (-_OCTAVES / 2)

    @cached_property
    def basis(self) -> tuple[Floats, Array, Array] | None:
        """d, V and V^H with (a·W + Z)^-1 = V·diag(1/(1 + a·d))·V^H; None if that would be rough."""
        spreads = (each.spectrum[0][[0, -1]] for each in (self._noise, self._backhaul))
        least, most = np.prod(list(spreads), axis=0)
        if not most < _MOST_CONDITION * least:
            return None
        values, vectors = eigh(self._noise.matrix, self._backhaul.matrix)
        return values, np.ascontiguousarray(vectors), np.ascontiguousarray(vectors.conj().T)

    def solve(self, levels: Floats, waveforms: Complexes) -> Complexes:
        assert self.basis
        values, vectors, adjoint = self.basis
        kept = 1 / (1 + levels[:, None] * values)
        return each_times(vectors, each_times(adjoint, waveforms) * kept)

    def quietest(self, levels: Floats) -> tuple[Floats, Complexes, Flags]:
        """As `ReceivedNoise.quietest`, and whether the table holds for each row."""
        place = np.log2(np.maximum(levels / self._lowest, 0.5)) * _CELLS_AN_OCTAVE
        is_inside = (place >= 0) & (place < _OCTAVES * _CELLS_AN_OCTAVE)
        cells = np.where(is_inside, place, 0).astype(int)
        is_made, is_smooth, series = self._table
        for cell in set(cells[is_inside & ~is_made[cells]].tolist()):
            series[cell] = self._series(cell)
            is_smooth[cell] = abs(series[cell, -1, 2:]).max() < _LARGEST_LAST_TERM
            is_made[cell] = True
        terms = np.ascontiguousarray(chebvander(2 * (place - cells) - 1, len(_KNOTS) - 1))
        found = (terms[:, None, :] @ series[cells])[:, 0].view(complex)
        return np.real(found[:, 0]), found[:, 1:], is_inside & is_smooth[cells]

    def _series(self, cell: int) -> Floats:
        """Of the least eigenvalue and then its direction, as real and imaginary parts."""
        levels = self._lowest * 2 ** ((cell + (_KNOTS + 1) / 2) / _CELLS_AN_OCTAVE)
        noises = (self._backhaul.matrix + level * self._noise.matrix for level in levels)
        least, found = zip(*(quietest_near(each, self._baseline) for each in noises), strict=True)
        directions = np.array(found, complex)
        turns = np.angle(dots(directions, directions[len(_KNOTS) // 2].conj()))
        return _TO_SERIES @ as_parts(
            np.column_stack([least, directions / np.exp(1j * turns)[:, None]])
        )

    @cached_property
    def _table(self) -> tuple[Flags, Flags, Floats]:
        cells = _OCTAVES * _CELLS_AN_OCTAVE
        series = np.zeros((cells, len(_KNOTS), 2 * len(self._baseline) + 2))
        return np.zeros(cells, bool), np.zeros(cells, bool), series
