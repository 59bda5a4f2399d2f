"""Amplify-and-forward for the channel's statistics: a sample average, climbed in blocks."""

from functools import cached_property

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import minimize

from ..model.arrays import Array, Complexes, Floats
from ..model.channels.fading_laws import FadingLaw
from ..model.detection.sinr import branch_sinr
from ..model.echoes.covariance import as_waveform, quietest_direction, quietest_near
from ..model.waveforms.codes import sidelobe_covariance
from .merits import Detection
from .problems import AmplifyProblem, Design, unfinished
from .waveform.objective import Objective
from .waveform.search import Search

_MAX_SAMPLES = 512
_MIN_SAMPLES = 32
_MAX_MATRIX_ENTRIES = 2**21
"""Samples × K², which bounds the time and memory of one round."""
_MAX_BASIS_CHIPS = 64
_WELL_CONDITIONED = 1e4
_FRESH_BATCHES = 4
_VERTEX_STARTS = 3
_SAME_PEAK = 0.1
"""Gains that differ by less than this share of the budget."""
_CODES_SCORED = 16
_MAX_ROUNDS = 30
_TOLERANCE = 1e-6
_NEAR_TOLERANCE = 2e-3
"""From near an optimum, a round that gains less than this leaves about its square to gain."""


def design_long_term(problem: AmplifyProblem, law: FadingLaw) -> Design:
    """The design with the highest mean merit under `law`."""
    even = problem.even_gains()
    if problem.optimize == "none" or not even.any():
        return Design(problem.baseline, even)
    count = _MAX_SAMPLES
    while count > _MIN_SAMPLES and count * len(problem.baseline) ** 2 > _MAX_MATRIX_ENTRIES:
        count //= 2
    average = _SampleAverage(problem, law.sample(count, seed=0))
    if not problem.frees_backhaul:
        return average.climb(even, move_gains=False)
    if (last := _last_gains(problem)) is not None:
        designs = [average.climb(last, move_gains=True, tolerance=_NEAR_TOLERANCE)]
        starts = average.rivals(designs[0].gains)
        if not starts:
            return designs[0]
    else:
        designs = [average.climb(even, move_gains=False)]
        starts = [even, *average.promising_vertices()]
    if isinstance(problem.merit, Detection):
        # A rare detection rests on a few samples, whose noise would draw a climb off these.
        designs += [average.climb(each, move_gains=False) for each in average.promising_vertices()]
    for gains in starts:
        design = average.climb(gains, move_gains=True)
        spread = 1e-3 * problem.solo_gains
        if not any((abs(design.gains - seen.gains) <= spread).all() for seen in designs):
            designs.append(design)
    # Fresh samples choose, so that a design fitted to the first ones' noise doesn't win.
    fresh = np.split(law.sample(count * _FRESH_BATCHES, seed=1), _FRESH_BATCHES)
    judges = [_SampleAverage(problem, batch) for batch in fresh]
    return max(designs, key=lambda design: sum(judge.score(design) for judge in judges))


def _last_gains(problem: AmplifyProblem) -> Floats | None:
    """The last solve's gains, scaled to this budget, as a warm start; None if that isn't safe.

    It isn't with caps, which make more local optima than `rivals` looks at.
    """
    previous, caps = problem.solved_before, problem.caps
    has_caps = ((caps > 0) & (problem.solo_gains == caps)).any()
    if not previous or problem.searches_waveform or has_caps:
        return None
    gains = previous.gains * (caps > 0)
    spent = problem.weights @ gains
    return gains * (problem.budget / spent) if spent else None


class _SampleAverage:
    """The mean merit over channel samples |f|², (S, N)."""

    def __init__(self, problem: AmplifyProblem, channel_power: Floats) -> None:
        self.problem = problem
        self.scene = problem.scene
        self.merit = problem.merit
        self.channel_power = channel_power
        self.reached = 0.0
        """The mean merit after the last step of the gains."""

    def score(self, design: Design) -> float:
        waveform = design.waveform
        if self._shared_basis:
            filters = _apply(self._precisions(design.gains, waveform), waveform)
        else:
            noise = self._lit(self._noise(design.gains), design.gains, waveform)
            if noise.dtype.kind != "c" and not waveform.imag.any():
                waveform = waveform.real
            filters = np.linalg.solve(noise, waveform)
        return float(self.merit.of_branch(self._sinr(waveform, design.gains, filters)[0]).mean())

    def promising_vertices(self) -> list[Floats]:
        """All the gain on one sensor, for the few whose bound on the mean merit is highest."""
        problem = self.problem
        signal, disturbance = (each * problem.solo_gains for each in self._bounding_terms)
        bounds = self.merit.of_branch(signal / (disturbance + 1)).mean(axis=0)
        best = np.argsort(-bounds, kind="stable")[:_VERTEX_STARTS]
        return [problem.solo_gains * (np.arange(len(bounds)) == sensor) for sensor in best]

    def rivals(self, gains: Floats) -> list[Floats]:
        """Gains far from these whose cheap upper bound lies above the merit reached so far."""
        signal, disturbance = self._bounding_terms
        mixed = self.problem.even_gains()
        if abs(mixed - gains) @ self.problem.weights > _SAME_PEAK * self.problem.budget:
            mixed = _best_gains(self.problem, signal, disturbance, mixed)[0]
        peaks = np.array([mixed, *self.promising_vertices()])
        bounds = self.merit.of_branch(signal @ peaks.T / (disturbance @ peaks.T + 1)).mean(axis=0)
        is_apart = abs(peaks - gains) @ self.problem.weights > _SAME_PEAK * self.problem.budget
        return list(peaks[is_apart & (bounds > self.reached)])

    @cached_property
    def _bounding_terms(self) -> tuple[Floats, Floats]:
        """(S, N) each: no waveform gives a λ above signal·p / (disturbance·p + 1)."""
        scene = self.scene
        floors = np.array([noise.quietest[0] for noise in scene.noise]) / scene.power
        scale = self.channel_power * (scene.power / self.problem.backhaul_noise.quietest[0])
        return scale * scene.target_var, scale * (scene.clutter_var + floors)

    def climb(self, gains: Floats, move_gains: bool, tolerance: float = _TOLERANCE) -> Design:
        """Improve the waveform and the gains in turn. No step lowers the mean."""
        waveform: Array = self.problem.baseline
        searches = self.problem.searches_waveform
        if self.problem.frees_waveform and not searches:
            mean_noise = self.problem.received_noise(self.channel_power.mean(axis=0) * gains)
            waveform = quietest_near(mean_noise, waveform)[1] * np.sqrt(self.scene.power)
        growth = 0.0
        for turn in range(_MAX_ROUNDS):
            if searches:
                noise = self._noise(gains)
                waveform = self._searched_waveform(waveform, gains, noise, widely=turn < 2)
            precisions = self._precisions(gains, waveform)
            if self.problem.frees_waveform and not searches:
                waveform = self._better_waveform(waveform, gains, precisions)
            if not move_gains:
                break
            gains, growth = self._better_gains(waveform, gains, _apply(precisions, waveform))
            if growth < tolerance:
                growth = 0.0
                break
        warnings = unfinished("the long-term design", _MAX_ROUNDS, growth)
        return Design(self._finished(waveform), gains, warnings=warnings)

    def _finished(self, waveform: Array) -> Complexes:
        if self.problem.frees_waveform:
            return as_waveform(waveform, self.scene.power)
        return self.problem.baseline

    def _precisions(self, gains: Floats, waveform: Array) -> Array:
        """R^-1 for every sample, (S, K, K)."""
        if not self._shared_basis:
            return np.linalg.inv(self._lit(self._noise(gains), gains, waveform))
        levels, parts = self._shared_basis
        found = 1 / (1 + np.outer(self.channel_power @ gains, levels)) @ parts
        return found.reshape(-1, len(levels), len(levels))

    @cached_property
    def _shared_basis(self) -> tuple[Floats, Array] | None:
        """Where all sensors have one W, (a·W + Z)^-1 = Σ v·v^H / (1 + a·level) for every a.

        Gives the levels (K,) and each v·v^H (K, K²).
        """
        distinct, backhaul = self.scene.noise_groups[0], self.problem.backhaul_noise
        if len(distinct) > 1 or self.scene.has_adjacent_clutter:
            return None
        if len(backhaul.matrix) > _MAX_BASIS_CHIPS or any(
            each.trace > _WELL_CONDITIONED * each.quietest[0] for each in (*distinct, backhaul)
        ):
            return None
        levels, vectors = eigh(distinct[0].matrix, backhaul.matrix)
        return levels, np.einsum("ik,jk->kij", vectors, vectors.conj()).reshape(len(levels), -1)

    def _noise(self, gains: Floats) -> Array:
        """R for every sample, (S, K, K)."""
        distinct, group = self.scene.noise_groups
        used = np.unique(group[gains > 0])
        levels = (self.channel_power * gains) @ (group[:, None] == used)
        backhaul = self.problem.backhaul_noise.matrix
        matrices = np.array([distinct[index].matrix for index in used]).reshape(-1, backhaul.size)
        return (levels @ matrices).reshape(-1, *backhaul.shape) + backhaul

    def _lit(self, noise: Array, gains: Floats, waveform: Array) -> Array:
        """`noise` with the adjacent cells' echoes of this waveform, (S, K, K)."""
        if not self.scene.has_adjacent_clutter:
            return noise
        leak = self.channel_power @ (gains * self.scene.adjacent_var)
        return noise + leak[:, None, None] * sidelobe_covariance(waveform)

    def _searched_waveform(
        self, waveform: Array, gains: Floats, noise: Array, widely: bool
    ) -> Complexes:
        """Search on one branch that stands for all the samples, which then choose among codes."""
        problem, scene = self.problem, self.scene
        target, clutter, leak = (
            self.channel_power @ (gains * var)
            for var in (scene.target_var, scene.clutter_var, scene.adjacent_var)
        )

        def merit(energy: Floats) -> tuple[Floats, Floats]:
            sinr = branch_sinr(target, clutter, energy)
            slopes = self.merit.slope(sinr) * target / (1 + clutter * energy) ** 2
            return self.merit.of_branch(sinr).sum(axis=1), slopes

        search, mean = (
            Search(problem.limits, problem.baseline),
            Objective(noise / scene.power, leak, merit),
        )
        code: Array = np.divide(waveform, np.linalg.norm(waveform))
        if widely or search.is_exhaustive:
            starts = [code] if problem.usable_previous is None else [code, problem.usable_previous]
            found = search.explore(mean.lumped(code), starts, _CODES_SCORED)
            found = np.vstack([found, code])
            code = search.ranked(found, mean.values(found))[0]
        if not search.is_exhaustive:
            found = np.vstack([search.refine(mean.lumped(code), code[None]), code])
            code = search.ranked(found, mean.values(found))[0]
        return code * np.sqrt(scene.power)

    def _sinr(self, waveform: Array, gains: Floats, filters: Array) -> tuple[Floats, Floats]:
        """λ and dλ/dy for every sample, each (S,), from the filters R^-1·x (S, K)."""
        energy = np.real(filters @ waveform.conj())
        target = self.channel_power @ (gains * self.scene.target_var)
        clutter = self.channel_power @ (gains * self.scene.clutter_var)
        return branch_sinr(target, clutter, energy), target / (1 + clutter * energy) ** 2

    def _better_waveform(self, waveform: Array, gains: Floats, precisions: Array) -> Array:
        """At a stationary point x is an eigenvector of Σ (dB/dy)·R^-1: step toward the top one."""
        sinr, slope = self._sinr(waveform, gains, _apply(precisions, waveform))
        for _ in range(_MAX_ROUNDS):
            value = self.merit.of_branch(sinr).mean()
            pull = np.tensordot(self.merit.slope(sinr) * slope, precisions, 1)
            goal = quietest_direction(-pull)[1] * np.sqrt(self.scene.power)
            overlap = np.vdot(goal, waveform)
            goal = goal * (overlap / abs(overlap) if overlap else 1)
            for share in 0.5 ** np.arange(8):
                trial = waveform + share * (goal - waveform)
                trial *= np.sqrt(self.scene.power) / np.linalg.norm(trial)
                sinr, slope = self._sinr(trial, gains, _apply(precisions, trial))
                if self.merit.of_branch(sinr).mean() > value * (1 + _TOLERANCE / 10):
                    waveform = trial
                    break
            else:
                break
        return waveform

    def _better_gains(self, waveform: Array, gains: Floats, filters: Array) -> tuple[Floats, float]:
        """The best gains for fixed filters (S, K), and the mean's relative growth.

        With the filters fixed, λ is a ratio of affine functions and a tight lower bound.
        """
        problem, scene = self.problem, self.scene
        distinct, group = scene.lit_by(waveform).noise_groups
        echo = np.abs(filters @ waveform.conj())[:, None] ** 2
        through = np.stack([_power_through(filters, noise.matrix) for noise in distinct], axis=1)
        scale = self.channel_power / _power_through(filters, problem.backhaul_noise.matrix)[:, None]
        signal = scale * echo * scene.target_var
        disturbance = scale * (echo * scene.clutter_var + through[:, group])
        gains, growth, self.reached = _best_gains(problem, signal, disturbance, gains)
        return gains, growth


def _best_gains(
    problem: AmplifyProblem, signal: Floats, disturbance: Floats, gains: Floats
) -> tuple[Floats, float, float]:
    """The best gains near `gains`, for λ = signal·p / (disturbance·p + 1) with both (S, N).

    Gives them with the mean merit's relative growth, and with that mean.
    """
    unit = problem.budget / problem.weights  # the gain that the whole budget buys
    signal, disturbance = signal * unit, disturbance * unit

    def mean_merit(shares: Floats) -> tuple[float, Floats]:
        total = disturbance @ shares + 1
        sinr = signal @ shares / total
        pull = problem.merit.slope(sinr) / total
        gradient = (pull @ signal - (pull * sinr) @ disturbance) / len(sinr)
        return float(problem.merit.of_branch(sinr).mean()), gradient

    start = gains / unit
    before = mean_merit(start)[0]
    if before <= 0:
        return gains, 0.0, 0.0

    def loss(shares: Floats) -> tuple[float, Floats]:
        value, gradient = mean_merit(shares)
        return -value / before, -gradient / before

    def loss_on_simplex(sizes: Floats) -> tuple[float, Floats]:
        total = max(sizes.sum(), 1e-300)
        value, gradient = loss(sizes / total)
        return value, (gradient - gradient @ sizes / total) / max(total, 1e-12)

    limits = problem.solo_gains / unit
    if ((limits == 0) | (limits > 1 - 1e-12)).all():
        # Without caps the whole budget is always spent, and bounds alone scale to large N.
        bounds = [(0, None if limit else 0) for limit in limits]
        shares = minimize(loss_on_simplex, start, jac=True, method="L-BFGS-B", bounds=bounds).x
        shares = shares / max(shares.sum(), 1e-300)
    else:
        spend = {"type": "ineq", "fun": lambda s: 1 - s.sum(), "jac": lambda s: -1 + 0 * s}
        shares = minimize(
            loss,
            start,
            jac=True,
            method="SLSQP",
            bounds=[(0, limit) for limit in limits],
            constraints=spend,
            options={"ftol": 1e-10},
        ).x
        shares = np.where(shares > 1e-12, np.minimum(shares, limits), 0)
        shares /= max(1, shares.sum())
    growth = mean_merit(shares)[0] / before - 1
    return (shares * unit, growth, before * (1 + growth)) if growth > 0 else (gains, 0.0, before)


def _apply(matrices: Array, vector: Array) -> Array:
    """M·v for a stack (S, K, K), giving (S, K), without making a real stack complex."""
    rows = matrices.reshape(-1, len(vector))
    if rows.dtype.kind != "c" and vector.dtype.kind == "c":
        return (rows @ vector.real + 1j * (rows @ vector.imag)).reshape(len(matrices), -1)
    return (rows @ vector).reshape(len(matrices), -1)


def _power_through(filters: Array, noise: Array) -> Floats:
    """g^H·W·g for each filter, (S,)."""
    return np.einsum("sk,sk->s", filters.conj() @ noise, filters).real
