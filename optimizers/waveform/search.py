"""The best waveform within the limits: a wide search from many starts, then a close one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...model.arrays import Array, Complexes, Floats
from ...model.waveforms.codes import peak_sidelobe
from ...model.waveforms.limits import WaveformLimits
from . import alphabets
from .ascent import SidelobePenalty, ascend, pull_inside, steepness
from .objective import Objective

KEPT = 6
"""The local optima that a wide search hands on."""
_MAX_STARTS = 48
_MIN_STARTS = 4
_START_WORK = 2**19
"""Starts × the multiplications that one code costs, which bounds the time of long codes."""
_TIE = 1e-8
_MARGIN = 2e-5
"""Sidelobes are aimed this share below their limit, so that they end within it."""


class Search:
    """Codes of energy 1 within `limits`. The baseline meets them, so there always is one."""

    def __init__(self, limits: WaveformLimits, baseline: Complexes) -> None:
        self.limits = limits
        self.baseline = baseline / np.linalg.norm(baseline)
        self._length = len(baseline)
        self._smooth = replace(limits, phases=None, max_papr=1.0) if limits.phases else limits
        self.is_exhaustive = alphabets.is_listed(self._length, limits.phases)

    def best(self, objective: Objective, starts: list[Complexes]) -> Complexes:
        """The best code found, (K,). `starts` need not meet the limits."""
        return self.explore(objective, starts, keep=1)[0]

    def explore(self, objective: Objective, starts: list[Complexes], keep: int = KEPT) -> Complexes:
        """Up to `keep` good codes, (keep, K), the best first."""
        if self.is_exhaustive:
            codes = alphabets.all_codes(self._length, self.limits)
            return self.ranked(*alphabets.best_listed(objective, codes, keep))[:keep]
        given = np.array([*starts, self.baseline], complex)
        quietest = objective.lumped(self.baseline).quietest(self.baseline)
        given = self._smooth.nearest(np.vstack([given, quietest]))
        work = objective.work + 200 * self._length * (self.limits.sidelobe < 1)
        count = min(max(_START_WORK // work, _MIN_STARTS), _MAX_STARTS)
        # An eigenvector can be a saddle, and a real start would never leave the real vectors.
        codes = random_codes(max(count, len(given)), self._length)
        codes[: len(given)] = given + 0.03 * codes[: len(given)]
        codes = self._climb(objective, self._smooth.nearest(codes), wide=True)
        if self.limits.phases:
            codes = self._rounded(objective, codes, given)
            codes = np.vstack([codes, *self._coarser(objective, starts)])
            codes = self._walk(objective, codes, wide=True)
        elif self.limits.sidelobe < 1:
            codes = self._with_relatives(objective, codes)
        return self._best_of(objective, np.vstack([codes, self.limits.nearest(given)]))[:keep]

    def refine(self, objective: Objective, codes: Complexes) -> Complexes:
        """Good codes near `codes` (S, K), the best first. None within the limits beats that one."""
        if self.limits.phases:
            better = self._walk(objective, codes, wide=False)
        else:
            better = self._climb(objective, codes, wide=False)
        return self._best_of(objective, np.vstack([better, codes]))

    def ranked(self, codes: Complexes, values: Floats) -> Complexes:
        """`codes` (S, K) by falling value. Of those that tie, the nearest to the baseline stays."""
        order = np.argsort(-values, kind="stable")
        codes, values = codes[order], values[order]
        ties = np.cumsum(np.diff(values, prepend=values[0]) < -_TIE * abs(values[0]))
        order = np.lexsort((-np.abs(codes @ self.baseline.conj()).round(9), ties))
        return codes[order[np.diff(ties, prepend=-1) > 0]]

    def _best_of(self, objective: Objective, codes: Complexes) -> Complexes:
        codes = np.vstack([codes[self.limits.resolves(codes)], self.baseline])
        values = objective.values(codes)
        # In stationary noise a code's mirror image is as good, and may be nearer to the baseline.
        best = codes[values.argmax()]
        mirrored = np.array([best[::-1].conj(), best[::-1], best.conj()])
        values = np.append(values, objective.values(mirrored))
        return self.ranked(np.vstack([codes, mirrored]), values)

    def _climb(self, objective: Objective, codes: Complexes, wide: bool) -> Complexes:
        """Local optima over continuous phases. A wide climb drops the worse codes as it goes."""
        limits = self._smooth
        probes = limits.nearest(random_codes(2, self._length))
        values, gradients = objective.with_gradients(probes)
        scale = steepness(probes, gradients, limits)
        if not scale > 1e-12 * values.max():
            return codes  # all codes tie

        def merit(codes: Complexes) -> tuple[Floats, Complexes]:
            values, gradients = objective.with_gradients(codes)
            return values / scale, gradients / scale

        worth = values.max() / scale
        kept = max(min(KEPT, _START_WORK // objective.work), 1)
        if limits.sidelobe >= 1:
            if wide:
                for steps, count in ((15, max(len(codes) // 3, kept)), (25, kept)):
                    codes, values = ascend(merit, codes, limits, steps, 1e-6 * worth)
                    codes = codes[_leaders(values, count)]
            return ascend(merit, codes, limits, 300, 1e-10 * worth)[0]
        # A soft penalty draws every start toward the free optimum. A stiff one finds the islands
        # that a tight limit leaves elsewhere.
        weights = np.resize([3.0, 3.0, 30.0, 300.0] if wide else [30.0], len(codes))
        penalty = SidelobePenalty(limits.sidelobe * (1 - _MARGIN), codes.shape, weights)

        def lagrangian(codes: Complexes) -> tuple[Floats, Complexes]:
            (values, gradients), (costs, pushes) = merit(codes), penalty(codes)
            return values + costs, gradients + pushes

        for turn in range(24):
            codes, values = ascend(lagrangian, codes, limits, 30, 1e-9 * worth)
            if penalty.update(codes) < _MARGIN / 2 and turn:
                break
            if wide and turn in (2, 4, 6):
                rows = _leaders(values, max(len(codes) // 3, kept // 2, 1))
                # Those that lead from outside the limit may never get in.
                is_near = peak_sidelobe(codes) < 1.01 * limits.sidelobe
                rows = np.union1d(rows, _leaders(np.where(is_near, values, -np.inf), len(rows)))
                codes = codes[rows]
                penalty.keep(rows)
        return pull_inside(codes, limits, _MARGIN)

    def _with_relatives(self, objective: Objective, codes: Complexes) -> Complexes:
        """`codes`, and optima from their mirror images at other frequencies, if those are better.

        These have the same sidelobes, but a tight limit leaves no path to them.
        """
        length, codes = self._length, self._best_of(objective, codes)[:KEPT]
        shifts = min(4 * length, 4 * _START_WORK // (objective.work * len(codes)))
        if shifts < length:
            return codes
        tones = np.exp(2j * np.pi / shifts * np.outer(np.arange(shifts), np.arange(length)))
        images = np.stack([codes, codes.conj(), codes[:, ::-1], codes[:, ::-1].conj()])
        relatives = images.reshape(-1, 1, length) * tones
        values = objective.values(relatives.reshape(-1, length)).reshape(-1, shifts)
        relatives, values = relatives[np.arange(len(values)), values.argmax(1)], values.max(1)
        rows = _leaders(values, KEPT)
        rows = rows[values[rows] > objective.values(codes[:1]) * (1 + 1e-6)]
        if not len(rows):
            return codes
        return np.vstack([codes, self.refine(objective, relatives[rows])])

    def _rounded(self, objective: Objective, smooth: Complexes, given: Complexes) -> Complexes:
        """Starts (S, K) of M phases: given, rounded and random."""
        phases, length = self.limits.phases, self._length
        assert phases
        # Rounding is from the first chip's phase, so turning that chip moves the grid.
        turns = np.ones((4, 1, length), complex)
        turns[:, 0, 0] = np.exp(2j * np.pi / phases * np.array([0, 0.24, -0.24, 0.48]))
        rounded = self.limits.nearest((smooth * turns).reshape(-1, length))
        rounded = rounded[np.argsort(-objective.values(rounded), kind="stable")]
        count = min(max(_START_WORK // (8 * objective.work), _MIN_STARTS), _MAX_STARTS) // 2
        nearest = self.limits.nearest
        return np.vstack([nearest(given), rounded[:count], nearest(random_codes(count, length))])

    def _coarser(self, objective: Objective, starts: list[Complexes]) -> Iterator[Complexes]:
        """The best codes of each alphabet that lies within this one."""
        for limits in alphabets.coarser(self._length, self.limits):
            search = Search(limits, self.baseline)
            if not search.is_exhaustive or len(alphabets.all_codes(self._length, limits)):
                yield search.explore(objective, starts, 2)

    def _walk(self, objective: Objective, codes: Complexes, wide: bool) -> Complexes:
        if self._length == 1:
            return codes
        steps = alphabets.affordable_steps(codes, self.limits) if self.limits.sidelobe < 1 else 200
        steps = min(steps, 2 * self._length**2) if wide else min(10, self._length)
        return alphabets.improve(objective, codes, self.limits, steps)


def random_codes(count: int, length: int) -> Complexes:
    """(count, K), of energy about 1, and the same in every call."""
    parts = np.random.default_rng(0).standard_normal((count, 2 * length))
    return parts.view(complex) / np.sqrt(2 * length)


def _leaders(values: Floats, count: int) -> Array:
    return np.argsort(-values, kind="stable")[:count]
