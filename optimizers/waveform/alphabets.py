"""Codes of M phases: all of them where they are few, and else a tabu search."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...model.arrays import Array, Complexes, Floats
from ...model.waveforms.codes import autocorrelation, peak_sidelobe
from ...model.waveforms.limits import WaveformLimits, phase_code
from .objective import Objective

MAX_CODES = 2**16
"""The most codes that are all tried: binary ones up to K = 17, and quaternary up to 9."""
_SHORT = 32
"""Up to this K the coarser alphabets are searched too, so that more phases don't do worse."""
_STEP_WORK = 2**20
"""The multiplications that a step of the tabu search may spend on exact values."""


def is_listed(length: int, phases: int | None) -> bool:
    return phases is not None and phases ** min(length - 1, 64) <= MAX_CODES


def coarser(length: int, limits: WaveformLimits) -> list[WaveformLimits]:
    """The same limits with fewer phases, where those codes are among these and are short."""
    phases = limits.phases or 0
    divisors = (m for m in (2, 3, 4) if m < phases and phases % m == 0)
    return [replace(limits, phases=m) for m in divisors if length <= _SHORT]


@lru_cache(maxsize=4)
def all_codes(length: int, limits: WaveformLimits) -> Complexes:
    """Every code (C, K) within the limits whose first chip has phase 0; read-only."""
    phases = limits.phases
    assert phases
    steps = np.arange(phases ** (length - 1))[:, None] // phases ** np.arange(length)[::-1] % phases
    codes = phase_code(steps, phases)
    codes = codes[limits.resolves(codes)]
    codes.flags.writeable = False
    return codes


def best_listed(
    objective: Objective, codes: Complexes, keep: int, ceilings: Floats | None = None
) -> tuple[Complexes, Floats]:
    """Some of `codes` (C, K) with their values: the best `keep`, and all that tie with them.

    `ceilings` (C,) bound the values from above, which spares most of the costly ones.
    """
    if ceilings is None:
        ceilings = objective.merit(objective.energies(codes, leaks=False))[0]
    values, batch, bar = np.full(len(codes), -np.inf), 32 * keep, -np.inf
    waiting = np.arange(len(codes))
    while len(waiting):
        rows = waiting
        if len(rows) > batch:
            rows = rows[np.argpartition(-ceilings[rows], batch)[:batch]]
        values[rows] = objective.values(codes[rows])
        known = values[values > -np.inf]
        bar = np.sort(known)[-min(keep, len(known))] * (1 - 1e-9)
        waiting, batch = np.flatnonzero((ceilings >= bar) & (values == -np.inf)), 2 * batch
    return codes[values >= bar], values[values >= bar]


def affordable_steps(codes: Complexes, limits: WaveformLimits) -> int:
    """For walks from `codes` (S, K) that find the sidelobes after every move."""
    moves = codes.size * min((limits.phases or 2) - 1, 9)
    return min(max(2**27 // (moves * codes.shape[1]), 20), 200)


def improve(
    objective: Objective, codes: Complexes, limits: WaveformLimits, steps: int
) -> Complexes:
    """The best code within the limits that each of `codes` (S, K) leads to, or else itself.

    A quadratic model ranks the changes of one chip, and the best few are valued exactly. Sidelobes
    cost a penalty that grows while a code is outside their limit, so a walk keeps near the edge.
    """
    walk, rows = _Walk(codes, limits), np.arange(len(codes))
    values, gradients = objective.with_gradients(codes)
    best, best_values = codes, np.where(limits.resolves(codes), values, -np.inf)
    bend = np.einsum("gkk->gk", objective.precisions).real
    energy = objective.energies(codes[:1])
    shrink = energy / objective.energies(codes[:1], leaks=False)
    bend = (objective.merit(energy)[1] * shrink)[0] @ bend
    weights = np.full(len(codes), np.abs(values).max())
    is_quadratic = objective.work == objective.length**2
    exact = 0 if is_quadratic else min(_STEP_WORK // (objective.work * len(codes)), 6)

    def beyond(sizes: Floats) -> Floats:
        excess = np.maximum(sizes - limits.sidelobe * (1 + 1e-10), 0)
        return np.vecdot(excess, excess)

    for _ in range(steps):
        changes = walk.changes()
        gains = 2 * (changes.conj() * gradients[..., None]).real + bend[:, None] * abs(changes) ** 2
        gains = values[:, None] + gains.reshape(len(codes), -1)
        excess = walk.sidelobes(beyond) if limits.sidelobe < 1 else np.zeros_like(gains)
        is_record = (excess == 0) & (gains > best_values[:, None] * (1 + 1e-9))
        costs = weights[:, None] * excess + np.where(walk.is_tabu() & ~is_record, np.inf, 0)
        moves = (gains - costs).argmax(axis=1)
        if exact > 1:
            few = np.argsort(costs - gains, axis=1)[:, :exact]
            trials = np.stack([walk.moved(each) for each in few.T], axis=1)
            worth = objective.values(trials.reshape(-1, objective.length)).reshape(few.shape)
            moves = few[rows, (worth - np.take_along_axis(costs, few, 1)).argmax(axis=1)]
        inside = excess[rows, moves] == 0
        walk.move(moves)
        values, gradients = objective.with_gradients(walk.codes)
        weights = weights * np.where(inside, 0.7, 1.3)
        is_best = inside & (values > best_values)
        best = np.where(is_best[:, None], walk.codes, best)
        best_values = np.where(is_best, values, best_values)
    return limits.nearest(best)


def flatten_phases(codes: Complexes, limits: WaveformLimits, steps: int) -> Complexes:
    """The code with the lowest peak sidelobe that each of `codes` (S, K) leads to."""
    walk, best, lowest = _Walk(codes, limits), codes, peak_sidelobe(codes)
    for _ in range(steps):
        costs = walk.sidelobes(_sixth_powers)
        walk.move(np.where(walk.is_tabu(), np.inf, costs).argmin(axis=1))
        peaks = peak_sidelobe(walk.codes)
        best = np.where((peaks < lowest - 1e-12)[:, None], walk.codes, best)
        lowest = np.minimum(peaks, lowest)
    return limits.nearest(best)


def _sixth_powers(sizes: Floats) -> Floats:
    cubes = sizes * sizes * sizes
    return np.vecdot(cubes, cubes)


class _Walk:
    """S codes that each change one chip in a step, and may not change it again for a while.

    A move is numbered chip·D + turn, for D turns of the phase.
    """

    def __init__(self, codes: Complexes, limits: WaveformLimits) -> None:
        phases = limits.phases
        assert phases
        turns = {1, -1, *(np.arange(1, 8) * phases // 8).tolist()}
        self._turns = np.exp(
            2j * np.pi / phases * np.array(sorted({t % phases for t in turns} - {0}))
        )
        self._is_real = phases == 2
        self.codes = codes
        self._rest = np.zeros(codes.shape, int)
        self._rng = np.random.default_rng(0)

    def changes(self) -> Complexes:
        """What each move adds to its chip, (S, K, D)."""
        return self.codes[..., None] * (self._turns - 1)

    def is_tabu(self) -> Array:
        """(S, K·D)."""
        return np.repeat(self._rest > 0, len(self._turns), axis=1)

    def sidelobes(self, cost: Callable[[Floats], Floats]) -> Floats:
        """The `cost` of the sidelobes |r_k| (..., K − 1) after each move, (S, K·D)."""
        codes, lags, changes = self.codes, autocorrelation(self.codes), self.changes()
        if self._is_real:
            codes, lags, changes = codes.real, lags.real, changes.real
        count, length = codes.shape
        padded = np.zeros((count, 3 * length - 2), codes.dtype)
        padded[:, length - 1 : 2 * length - 1] = codes
        windows = np.lib.stride_tricks.sliding_window_view(padded, length - 1, axis=1)
        earlier, later = windows[:, :length, ::-1].conj(), windows[:, length : 2 * length]
        costs = [
            cost(np.abs(lags[:, None, 1:] + change * earlier + change.conj() * later))
            for change in np.moveaxis(changes, 2, 0)[..., None]
        ]
        return np.stack(costs, axis=2).reshape(count, -1)

    def moved(self, moves: Array) -> Complexes:
        chips, turns = np.divmod(moves, len(self._turns))
        codes = self.codes.copy()
        codes[np.arange(len(codes)), chips] *= self._turns[turns]
        return codes

    def move(self, moves: Array) -> None:
        count, length = self.codes.shape
        self.codes = self.moved(moves)
        self._rest -= 1
        rests = self._rng.integers(1, min(length // 3 + 1, 12) + 1, count)
        self._rest[np.arange(count), moves // len(self._turns)] = np.minimum(rests, length - 1)
