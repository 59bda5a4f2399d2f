"""Compress-and-forward: the quantizers have a closed form, which leaves the waveform and rates."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from ..model.arrays import Array, Complexes, Flags, Floats
from ..model.coding.compression import compressed_energy, matched_quantizer, white_quantizer
from ..model.detection.sinr import bhattacharyya, bhattacharyya_slope, branch_sinr
from ..model.echoes.covariance import Covariance, as_waveform, quietest_direction, quietest_near
from ..model.echoes.scene import Scene
from .problems import CompressProblem, Design, fill_evenly, unfinished
from .subsets import best_subset
from .waveform.objective import Objective
from .waveform.search import Search

_MAX_STARTS = 8
_MIN_STARTS = 2
_START_BUDGET = 2**23
"""Starts × distinct covariances × K², which bounds the time that large problems take."""
_MAX_ROUNDS = 20
_SCREENING_STEPS, _LONGEST_SCREENED = 8, 128
_BETTER = 1 + 1e-9
"""Equal optima keep the order of their starts, whatever the rounding."""


def design_compression(problem: CompressProblem) -> Design:
    """The design with the highest summed Bhattacharyya distance."""
    scene, rates = problem.scene, problem.even_rates()
    if problem.frees_backhaul and len(problem.shared_capacity):
        optional = problem.sharing.any(axis=0) & (problem.capacity > 0)
        design = best_subset(_Divisions(problem), optional, waveform_starts(problem, rates))
    else:
        # The paper's waveform-only baseline designs as if there were no quantization noise.
        assumed = rates if problem.frees_backhaul else np.full(scene.count, np.inf)
        design = Design(waveform_for(problem, assumed), rates=rates)
    return with_quantizers(problem, design)


def with_quantizers(problem: CompressProblem, design: Design) -> Design:
    """`design` with the quantizers for its waveform and rates."""
    quantizer = matched_quantizer if problem.frees_backhaul else white_quantizer
    rates = enumerate(design.rates)
    quantizers = tuple(quantizer(design.waveform, problem.scene, n, rate) for n, rate in rates)
    return replace(design, quantizers=quantizers)


def waveform_for(
    problem: CompressProblem, rates: Floats, start: Complexes | None = None
) -> Complexes:
    """The best waveform for these rates (N,), from one start or else from several."""
    if not problem.frees_waveform:
        return problem.baseline
    starts = waveform_starts(problem, rates) if start is None else [start]
    scene, limits = problem.scene, problem.limits
    if not problem.searches_waveform:
        if start is None and (previous := problem.solved_before):
            return _waveform_after(scene, rates, [previous.waveform, *starts])
        return _best_waveform(scene, rates, starts)
    if not ((rates > 0) & (scene.target_var > 0)).any():
        return problem.baseline
    if not scene.has_adjacent_clutter and not limits.is_unimodular:
        starts = [_best_waveform(scene, rates, starts)]
        if not limits.fault(starts[0], slack=0):
            return starts[0]
    search, objective = Search(limits, problem.baseline), _objective(scene, rates)
    if start is not None and not search.is_exhaustive and not limits.fault(start):
        return as_waveform(
            search.refine(objective, limits.nearest(start[None] + 0j))[0], scene.power
        )
    if problem.usable_previous is not None:
        starts = [problem.usable_previous, *starts]
    return as_waveform(search.best(objective, starts), scene.power)


def _objective(scene: Scene, rates: Floats) -> Objective:
    """The summed distance, with one branch for the sensors that have the same noise and leak."""
    heard = np.flatnonzero((rates > 0) & (scene.target_var > 0)).tolist()
    branches: dict[tuple[Covariance, float], int] = {}
    group = np.zeros(scene.count, int)
    for n in heard:
        group[n] = branches.setdefault((scene.noise[n], scene.adjacent_var[n]), len(branches))
    members = (group[:, None] == np.arange(len(branches))).astype(float)

    def merit(clear: Floats) -> tuple[Floats, Floats]:
        distance, slope, _ = _distance(scene, clear[:, group], rates)
        return distance.sum(axis=1), slope @ members

    noise = np.array([covariance.matrix for covariance, _ in branches]) / scene.power
    return Objective(noise, np.array([leak for _, leak in branches]), merit)


def waveform_starts(problem: CompressProblem, rates: Floats) -> list[Complexes]:
    """Waveforms that suit different sensors."""
    if not problem.frees_waveform:
        return [problem.baseline]
    starts = _starts(problem.scene, rates, problem.baseline)
    return [as_waveform(start, problem.scene.power) for start in starts]


def _distance(scene: Scene, clear: Array, rates: Floats) -> tuple[Floats, Floats, Floats]:
    """Each sensor's B behind its best quantizer, with dB/dy0 and dB/dC; each shaped as `clear`."""
    echo_var = scene.target_var + scene.clutter_var
    energy = compressed_energy(clear, echo_var, rates)
    sinr = branch_sinr(scene.target_var, scene.clutter_var, energy)
    leak = np.exp(-rates)
    slope = bhattacharyya_slope(sinr) * scene.target_var / (1 + scene.clutter_var * energy) ** 2
    slope /= (1 + echo_var * clear * leak) ** 2
    by_rate = slope * clear * leak * (1 + echo_var * clear)
    return bhattacharyya(sinr), slope * -np.expm1(-rates), by_rate


def _total(scene: Scene, waveform: Array, rates: Floats) -> float:
    return float(_distance(scene, scene.clear_energy(waveform), rates)[0].sum())


def _starts(scene: Scene, rates: Floats, baseline: Complexes) -> list[Array]:
    """A compromise between the sensors, their quietest eigenvectors, and the baseline."""
    distinct, group = scene.noise_groups
    count = _START_BUDGET // (len(distinct) * len(baseline) ** 2)
    count = min(max(count, _MIN_STARTS), _MAX_STARTS)
    best_clear = np.array([scene.power / noise.quietest[0] for noise in scene.noise])
    distance, slope, _ = _distance(scene, best_clear, rates)
    pull = sum(w * distinct[index].inverse for index, w in enumerate(np.bincount(group, slope)))
    worth = np.bincount(group, distance)
    promising = np.argsort(-worth, kind="stable")[: min(count - 1, max(np.count_nonzero(worth), 1))]
    quietest = [quietest_near(distinct[index].matrix, baseline)[1] for index in promising]
    if len(distinct) == 1:
        return quietest
    return [quietest_near(-np.asarray(pull), baseline)[1], *quietest, baseline][:count]


def _best_waveform(scene: Scene, rates: Floats, starts: list[Array]) -> Complexes:
    best = as_waveform(starts[0], scene.power)
    if len(scene.noise_groups[0]) == 1:
        return best  # one covariance: its quietest eigenvector is best for every sensor
    value = _total(scene, best, rates)
    if value <= 0:
        return best
    for start in starts:
        waveform = _climb(scene, rates, as_waveform(start, 1.0), scale=value)
        reached = _total(scene, waveform, rates)
        if reached > value * _BETTER:
            best, value = waveform, reached
    return best


def _waveform_after(scene: Scene, rates: Floats, starts: list[Array]) -> Complexes:
    """The best waveform, where `starts[0]` is the last solve's: cheap steps screen the others.

    At an optimum x is the top eigenvector of Σ (dB/dy0)·W^-1, so each step goes to that vector.
    """
    distinct, group = scene.noise_groups
    if len(distinct) == 1 or len(starts[0]) > _LONGEST_SCREENED:
        return _best_waveform(scene, rates, starts[1:])
    inverses = np.array([noise.inverse for noise in distinct])
    members = group[:, None] == np.arange(len(distinct))
    codes = np.array(starts) / np.linalg.norm(starts, axis=1, keepdims=True)
    best, values, now = codes, np.zeros(len(codes)), np.zeros(len(codes))
    has_settled = False
    for step in range(_SCREENING_STEPS + 1):
        clear = np.einsum("sk,gks->sg", codes.conj(), inverses @ codes.T).real
        distance, slope, _ = _distance(scene, scene.power * clear[:, group], rates)
        before, now = now, distance.sum(axis=1)
        best, values = np.where((now > values)[:, None], codes, best), np.maximum(now, values)
        has_settled = ((abs(now - before) <= 1e-10 * now) & (values <= now * _BETTER)).all()
        if has_settled or step == _SCREENING_STEPS:
            break
        pulls = np.tensordot(slope @ members, inverses, 1)
        codes = np.array([quietest_direction(-pull)[1] for pull in pulls])
    top = int(values.argmax())
    if has_settled and values[top] > 0:
        return as_waveform(best[top], scene.power)
    # The optimum mixes eigenvectors, or lies far off.
    return _best_waveform(scene, rates, [best[top], *starts[1:]])


def _climb(scene: Scene, rates: Floats, start: Complexes, scale: float) -> Complexes:
    """A local optimum on the sphere, from a unit vector."""
    distinct, group = scene.noise_groups
    length = len(start)
    inverses = np.concatenate([noise.inverse for noise in distinct])
    is_real = inverses.dtype.kind != "c"

    def loss(parts: Floats) -> tuple[float, Floats]:
        if is_real:
            pulled = inverses @ parts.reshape(length, 2)
        else:
            pulled = (inverses @ parts.view(complex)).view(float)
        pulled = pulled.reshape(len(distinct), -1)
        size = parts @ parts
        quotients = pulled @ parts / size
        distance, slope, _ = _distance(scene, scene.power * quotients[group], rates)
        weights = np.bincount(group, slope) * (2 * scene.power / size / scale)
        return -distance.sum() / scale, (weights @ quotients) * parts - weights @ pulled

    # An eigenvector can be a saddle, and a real start would never leave the real vectors.
    nudge = np.random.default_rng(0).standard_normal(2 * length) * (0.02 / np.sqrt(length))
    options = {"ftol": 1e-13, "gtol": 1e-9, "maxiter": 400, "maxcor": 20}
    result = minimize(loss, start.view(float) + nudge, jac=True, method="L-BFGS-B", options=options)
    return as_waveform(result.x.view(complex), scene.power)


class _Divisions:
    """Shared capacity divided among some sensors. B is S-shaped in the rate: few can beat many."""

    def __init__(self, problem: CompressProblem) -> None:
        self._problem, self._scene = problem, problem.scene

    def solve(self, active: Flags, start: Complexes | None, to_beat: float) -> tuple[float, Design]:
        """The best rates, and the waveform for them, in turn."""
        problem, rates = self._problem, self._even(active)
        waveform, value, before = waveform_for(problem, rates, start), 0.0, 0.0
        for _ in range(_MAX_ROUNDS):
            rates = _better_rates(problem, self._scene.clear_energy(waveform), rates)
            before, value = value, _total(self._scene, waveform, rates)
            if not problem.frees_waveform or value <= before * (1 + 1e-7):
                return value, Design(waveform, rates=rates)
            waveform = waveform_for(problem, rates, waveform)
        warnings = unfinished("the division of capacity", _MAX_ROUNDS, value / before - 1)
        return value, Design(waveform, rates=rates, warnings=warnings)

    def ceiling(self, active: Flags) -> float:
        clear = self._problem.best_clear_energy
        rates = _better_rates(self._problem, clear, self._even(active))
        return float(_distance(self._scene, clear, rates)[0].sum())

    def estimate(self, active: Flags, waveform: Complexes) -> float:
        return _total(self._scene, waveform, self._even(active))

    def worth(self, waveform: Complexes) -> Floats:
        return _distance(self._scene, self._scene.clear_energy(waveform), self._problem.capacity)[0]

    def _even(self, active: Flags) -> Floats:
        problem = self._problem
        allowed = np.where(active, problem.capacity, 0)
        rates = fill_evenly(allowed, problem.sharing, problem.shared_capacity)
        return rates + _spare_rates(problem, rates)


def _spare_rates(problem: CompressProblem, rates: Floats) -> Floats:
    """What is left of the links, divided evenly among the sensors that have no rate yet."""
    left = problem.shared_capacity - problem.sharing @ np.nan_to_num(rates)
    left = np.where(left > 1e-9, left, 0)
    return fill_evenly(np.where(rates > 0, 0, problem.capacity), problem.sharing, left)


def _better_rates(problem: CompressProblem, clear: Floats, rates: Floats) -> Floats:
    """A local optimum of the rates of the sensors that share a link and are not silent."""
    free = problem.sharing.any(axis=0) & (rates > 0)
    before = _distance(problem.scene, clear, rates)[0].sum()
    if before <= 0 or not free.any():
        return rates
    sharing, limits = problem.sharing[:, free], problem.capacity[free]
    trial = rates.copy()

    def loss(chosen: Floats) -> tuple[float, Floats]:
        trial[free] = chosen
        distance, _, slope = _distance(problem.scene, clear, trial)
        scale = len(chosen) / before
        return -distance.sum() * scale, -slope[free] * scale

    room = {
        "type": "ineq",
        "fun": lambda chosen: problem.shared_capacity - sharing @ chosen,
        "jac": lambda _: -sharing,
    }
    chosen = minimize(
        loss,
        rates[free],
        jac=True,
        method="SLSQP",
        bounds=[(0, limit) for limit in limits],
        constraints=room,
        options={"ftol": 1e-12, "maxiter": 200},
    ).x
    chosen = np.where(chosen > 1e-9, np.minimum(chosen, limits), 0)
    load = sharing @ chosen
    chosen *= (problem.shared_capacity[load > 0] / load[load > 0]).min(initial=1)
    trial[free] = chosen
    return trial if _distance(problem.scene, clear, trial)[0].sum() > before else rates
