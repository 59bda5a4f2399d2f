"""Compress-and-forward: the quantizers have a closed form, which leaves the waveform and rates."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from ..model.arrays import Array, Complexes, Flags, Floats
from ..model.coding.compression import compressed_energy, matched_quantizer, white_quantizer
from ..model.detection.sinr import bhattacharyya, branch_sinr
from ..model.echoes.covariance import Covariance, as_waveform, quietest_direction, quietest_near
from ..model.echoes.scene import Scene
from .merits import Distance
from .problems import LARGEST, CompressProblem, Design, fill_evenly, unfinished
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
_SAME_PEAK = 5e-3
"""Waveforms this close, in radians and in the share of each y0, lead to one optimum."""


def design_compression(problem: CompressProblem) -> Design:
    """The design with the highest merit."""
    design = _climbed(problem)
    if isinstance(problem.merit, Distance):
        return design
    # The climb is local, and leaves out a CFAR loss and the noise of white quantizers.
    designs = [_climbed(replace(problem, merit=Distance())), design]
    return max(designs, key=lambda each: float(problem.merit.of_sum(problem.sinr(each))))


def _climbed(problem: CompressProblem) -> Design:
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
            return _waveform_after(problem, rates, [previous.waveform, *starts])
        return _best_waveform(problem, rates, starts)
    if not ((rates > 0) & (scene.target_var > 0)).any():
        return problem.baseline
    if not scene.has_adjacent_clutter and not limits.is_unimodular:
        starts = [_best_waveform(problem, rates, starts)]
        if not limits.fault(starts[0], slack=0):
            return starts[0]
    search, objective = Search(limits, problem.baseline), _objective(problem, rates)
    if start is not None and not search.is_exhaustive and not limits.fault(start):
        return as_waveform(
            search.refine(objective, limits.nearest(start[None] + 0j))[0], scene.power
        )
    if problem.usable_previous is not None:
        starts = [problem.usable_previous, *starts]
    if isinstance(problem.merit, Distance):
        return as_waveform(search.best(objective, starts), scene.power)
    # A wide search can afford only the distance.
    found = search.explore(_objective(replace(problem, merit=Distance()), rates), starts)
    found = search.ranked(found, objective.values(found))
    best = found[0] if search.is_exhaustive else search.refine(objective, found[:1])[0]
    return as_waveform(best, scene.power)


def _objective(problem: CompressProblem, rates: Floats) -> Objective:
    """The merit, with one branch for the sensors that have the same noise and leak."""
    scene = problem.scene
    heard = np.flatnonzero((rates > 0) & (scene.target_var > 0)).tolist()
    branches: dict[tuple[Covariance, float], int] = {}
    group = np.zeros(scene.count, int)
    for n in heard:
        group[n] = branches.setdefault((scene.noise[n], scene.adjacent_var[n]), len(branches))
    members = (group[:, None] == np.arange(len(branches))).astype(float)
    of_sensors = _merit_at(problem, rates)

    def merit(clear: Floats) -> tuple[Floats, Floats]:
        value, slope, _ = of_sensors(clear[:, group])
        return value, slope @ members

    noise = np.array([covariance.matrix for covariance, _ in branches]) / scene.power
    return Objective(noise, np.array([leak for _, leak in branches]), merit)


def waveform_starts(problem: CompressProblem, rates: Floats) -> list[Complexes]:
    """Waveforms that suit different sensors."""
    if not problem.frees_waveform:
        return [problem.baseline]
    starts = _starts(problem, rates)
    return [as_waveform(start, problem.scene.power) for start in starts]


def _sinr(scene: Scene, clear: Array, rates: Floats) -> Floats:
    """Each sensor's λ behind its best quantizer, shaped as `clear`."""
    energy = compressed_energy(clear, scene.target_var + scene.clutter_var, rates)
    return branch_sinr(scene.target_var, scene.clutter_var, energy)


def _merit_at(
    problem: CompressProblem, rates: Floats
) -> Callable[[Array], tuple[Floats, Floats, Floats]]:
    """From y0 (..., N) to the merit (...), its slopes in y0 (..., N), and those over 1 − e^−C."""
    target, clutter = problem.scene.target_var, problem.scene.clutter_var
    echo_var, leak, kept = target + clutter, np.exp(-rates), -np.expm1(-rates)

    def merit(clear: Array) -> tuple[Floats, Floats, Floats]:
        # This is `_sinr` in parts, which the slopes share: a solve comes here hundreds of times.
        noise = 1 + echo_var * clear * leak
        energy = clear * kept / noise
        masking = 1 + clutter * energy
        value, slope = problem.merit.with_slopes(target * energy / masking)
        slope = slope * target / masking**2 / noise**2
        return value, slope * kept, slope

    return merit


def _merit(problem: CompressProblem, clear: Array, rates: Floats) -> tuple[Floats, Floats, Floats]:
    """The merit (...) for y0 (..., N), with its slopes in y0 and in the rates, each (..., N)."""
    echo_var = problem.scene.target_var + problem.scene.clutter_var
    value, by_clear, slope = _merit_at(problem, rates)(clear)
    return value, by_clear, slope * clear * np.exp(-rates) * (1 + echo_var * clear)


def _total(problem: CompressProblem, waveform: Array, rates: Floats) -> float:
    return float(_merit(problem, problem.scene.clear_energy(waveform), rates)[0])


def _starts(problem: CompressProblem, rates: Floats) -> list[Array]:
    """A compromise between the sensors, their quietest eigenvectors, and the baseline."""
    scene, baseline = problem.scene, problem.baseline
    distinct, group = scene.noise_groups
    count = _START_BUDGET // (len(distinct) * len(baseline) ** 2)
    count = min(max(count, _MIN_STARTS), _MAX_STARTS)
    best_clear = np.array([scene.power / noise.quietest[0] for noise in scene.noise])
    slope = _merit(problem, best_clear, rates)[1]
    pull = sum(w * distinct[index].inverse for index, w in enumerate(np.bincount(group, slope)))
    worth = np.bincount(group, bhattacharyya(_sinr(scene, best_clear, rates)))
    promising = np.argsort(-worth, kind="stable")[: min(count - 1, max(np.count_nonzero(worth), 1))]
    quietest = [quietest_near(distinct[index].matrix, baseline)[1] for index in promising]
    if len(distinct) == 1:
        return quietest
    return [quietest_near(-np.asarray(pull), baseline)[1], *quietest, baseline][:count]


def _best_waveform(problem: CompressProblem, rates: Floats, starts: list[Array]) -> Complexes:
    scene = problem.scene
    best = as_waveform(starts[0], scene.power)
    if len(scene.noise_groups[0]) == 1:
        return best  # one covariance: its quietest eigenvector is best for every sensor
    value = _total(problem, best, rates)
    if value <= 0 or _merit(problem, problem.best_clear_energy, rates)[0] <= value * _BETTER:
        return best  # no sensor is heard, or this is the best waveform of each
    peaks: list[Complexes] = []
    for start in starts:
        waveform = _climb(problem, rates, as_waveform(start, 1.0), value, peaks)
        if waveform is None:
            continue
        peaks.append(waveform)
        reached = _total(problem, waveform, rates)
        if reached > value * _BETTER:
            best, value = waveform, reached
    return best


def _waveform_after(problem: CompressProblem, rates: Floats, starts: list[Array]) -> Complexes:
    """The best waveform, where `starts[0]` is the last solve's: cheap steps screen the others.

    At an optimum x is the top eigenvector of Σ (dB/dy0)·W^-1, so each step goes to that vector.
    """
    scene = problem.scene
    distinct, group = scene.noise_groups
    if len(distinct) == 1 or len(starts[0]) > _LONGEST_SCREENED:
        return _best_waveform(problem, rates, starts[1:])
    inverses = np.array([noise.inverse for noise in distinct])
    members = group[:, None] == np.arange(len(distinct))
    codes = np.array(starts) / np.linalg.norm(starts, axis=1, keepdims=True)
    best, values, now = codes, np.zeros(len(codes)), np.zeros(len(codes))
    merit, has_settled = _merit_at(problem, rates), False
    for step in range(_SCREENING_STEPS + 1):
        clear = np.einsum("sk,gks->sg", codes.conj(), inverses @ codes.T).real
        before = now
        now, slope, _ = merit(scene.power * clear[:, group])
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
    return _best_waveform(problem, rates, [best[top], *starts[1:]])


def _climb(
    problem: CompressProblem, rates: Floats, start: Complexes, scale: float, peaks: list[Complexes]
) -> Complexes | None:
    """A local optimum on the sphere, from a unit vector; None if it is one of `peaks` again.

    Most starts lead to one optimum, and most of a climb's steps only refine its last digits.
    """
    scene = problem.scene
    distinct, group = scene.noise_groups
    length = len(start)
    inverses = np.concatenate([noise.inverse for noise in distinct])
    is_real = inverses.dtype.kind != "c"
    merit, has_joined = _merit_at(problem, rates), False

    def loss(parts: Floats) -> tuple[float, Floats]:
        if is_real:
            pulled = inverses @ parts.reshape(length, 2)
        else:
            pulled = (inverses @ parts.view(complex)).view(float)
        pulled = pulled.reshape(len(distinct), -1)
        size = parts @ parts
        quotients = pulled @ parts / size
        value, slope, _ = merit(scene.power * quotients[group])
        weights = np.bincount(group, slope) * (2 * scene.power / size / scale)
        return -float(value) / scale, (weights @ quotients) * parts - weights @ pulled

    def stop_at_a_peak(intermediate_result: OptimizeResult) -> None:
        nonlocal has_joined
        code = intermediate_result.x.view(complex)
        has_joined = any(_is_near(scene, code, peak) for peak in peaks)
        if has_joined:
            raise StopIteration

    # An eigenvector can be a saddle, and a real start would never leave the real vectors.
    nudge = np.random.default_rng(0).standard_normal(2 * length) * (0.02 / np.sqrt(length))
    options = {"ftol": 1e-13, "gtol": 1e-9, "maxiter": 400, "maxcor": 20}
    result = minimize(
        loss,
        start.view(float) + nudge,
        jac=True,
        method="L-BFGS-B",
        callback=stop_at_a_peak if peaks else None,
        options=options,
    )
    return None if has_joined else as_waveform(result.x.view(complex), scene.power)


def _is_near(scene: Scene, code: Complexes, waveform: Complexes) -> bool:
    """Whether `code` (K,), of any energy and phase, is nearly `waveform` to every sensor."""
    share = np.vdot(code, code).real / scene.power
    if abs(np.vdot(code, waveform)) ** 2 < (1 - _SAME_PEAK**2) * share * scene.power**2:
        return False
    # A sensor with a very quiet direction can tell close waveforms apart.
    ratios = scene.clear_energy(code) / (share * scene.clear_energy(waveform))
    return bool(abs(ratios - 1).max() < _SAME_PEAK)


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
            before, value = value, _total(self._problem, waveform, rates)
            if not problem.frees_waveform or value <= before * (1 + 1e-7):
                return value, Design(waveform, rates=rates)
            waveform = waveform_for(problem, rates, waveform)
        warnings = unfinished("the division of capacity", _MAX_ROUNDS, value / before - 1)
        return value, Design(waveform, rates=rates, warnings=warnings)

    def ceiling(self, active: Flags) -> float:
        clear = self._problem.best_clear_energy
        rates = _better_rates(self._problem, clear, self._even(active))
        return float(_merit(self._problem, clear, rates)[0])

    def estimate(self, active: Flags, waveform: Complexes) -> float:
        return _total(self._problem, waveform, self._even(active))

    def worth(self, waveform: Complexes) -> Floats:
        clear = self._scene.clear_energy(waveform)
        return bhattacharyya(_sinr(self._scene, clear, self._problem.capacity))

    def _even(self, active: Flags) -> Floats:
        problem = self._problem
        allowed = np.where(active, problem.capacity, 0)
        rates = fill_evenly(allowed, problem.sharing, problem.shared_capacity)
        return rates + _spare_rates(problem, rates)


def _spare_rates(problem: CompressProblem, rates: Floats) -> Floats:
    """What is left of the links, divided evenly among the sensors that have no rate yet."""
    left = problem.shared_capacity - problem.sharing @ np.minimum(rates, LARGEST)
    left = np.where(left > 1e-9, left, 0)
    return fill_evenly(np.where(rates > 0, 0, problem.capacity), problem.sharing, left)


def _better_rates(problem: CompressProblem, clear: Floats, rates: Floats) -> Floats:
    """A local optimum of the rates of the sensors that share a link and are not silent."""
    free = problem.sharing.any(axis=0) & (rates > 0)
    before = float(_merit(problem, clear, rates)[0])
    if before <= 0 or not free.any():
        return rates
    sharing, limits = problem.sharing[:, free], problem.capacity[free]
    trial = rates.copy()

    def loss(chosen: Floats) -> tuple[float, Floats]:
        trial[free] = chosen
        value, _, slope = _merit(problem, clear, trial)
        scale = len(chosen) / before
        return -float(value) * scale, -slope[free] * scale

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
    return trial if _merit(problem, clear, trial)[0] > before else rates
