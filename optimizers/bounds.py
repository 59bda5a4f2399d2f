"""Upper bounds on the Bhattacharyya distance of any design, whatever its waveform's limits."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from ..model.arrays import Floats
from ..model.coding.compression import compressed_energy
from ..model.detection.sinr import bhattacharyya, branch_sinr
from ..model.echoes.covariance import quietest_direction
from ..model.echoes.scene import Scene
from ..model.waveforms.limits import WaveformLimits
from .problems import AmplifyProblem, CompressProblem
from .short_term import ShortTermDesigner

_RATE_STEPS = 4096
_ENERGY_STEPS = 1024
_EIGEN_WORK = 2**31
"""Eigenproblems × K³, which bounds the time that long codes take."""
_FULL_RATE = 40.0
"""Nats beyond ln(1 + s·y0), where quantization noise is below rounding."""


def links_bound(problem: CompressProblem, real_bits: bool = False) -> float:
    """No waveform gives a sensor more than y0 = P/μ(W), and adjacent clutter only lowers that.

    Real bits can beat the Gaussian model at their rate, so their bound is that of unlimited links.
    """
    if real_bits:
        capacity, unshared = np.where(problem.capacity > 0, np.inf, 0.0), problem.sharing[:0]
        problem = replace(problem, capacity=capacity, sharing=unshared, shared_capacity=np.zeros(0))
    scene = problem.scene
    clear = replace(problem, optimize="joint").best_clear_energy
    echo_var = scene.target_var + scene.clutter_var

    def distance(rates: Floats, clear: Floats = clear) -> Floats:
        energy = compressed_energy(clear, echo_var, rates)
        return bhattacharyya(branch_sinr(scene.target_var, scene.clutter_var, energy))

    alone = distance(problem.capacity)
    bound = float(alone.sum())
    if bound and len(scene.noise_groups[0]) > 1:
        energies = np.linspace(0, clear, _ENERGY_STEPS + 1)
        worth = distance(problem.capacity, energies[1:]) / bound
        bound *= min(1, _shared_waveform(scene, worth, energies[:-1]))
    if len(problem.shared_capacity):
        most = np.minimum(problem.capacity, np.log1p(echo_var * clear) + _FULL_RATE)
        rates = np.linspace(0, most, _RATE_STEPS + 1)
        # Each step of the grid gets the B of its top and the price of its bottom.
        worth = np.vstack([distance(rates[1:]), alone])
        for row, total in zip(problem.sharing > 0, problem.shared_capacity, strict=True):
            bound = min(bound, alone[~row].sum() + _priced(worth[:, row], rates[:, row], total))
    return float(bound)


def _shared_waveform(scene: Scene, worth: Floats, energies: Floats) -> float:
    """The dual of the semidefinite relaxation, for sensors that want different waveforms.

    At any prices w, each sensor buys the y that it likes best, and no waveform is worth more than
    the top eigenvalue of P·Σ w·W^-1. B at a step's top, and y at its foot, are (steps, N).
    """
    (distinct, group), sensors, unit = scene.noise_groups, np.arange(scene.count), energies[-1]

    def dual(prices: Floats) -> tuple[float, Floats]:
        surplus = worth - prices / unit * energies
        bought = surplus.argmax(axis=0)
        weights = np.bincount(group, prices / unit * scene.power)
        pull = sum(weight * noise.inverse for weight, noise in zip(weights, distinct, strict=True))
        level, code = quietest_direction(-np.asarray(pull))
        offered = scene.power * np.array([np.vdot(code, w.inverse @ code).real for w in distinct])
        slopes = (offered[group] - energies[bought, sensors]) / unit
        return float(surplus[bought, sensors].sum() - level), slopes

    calls = min(max(_EIGEN_WORK // len(distinct[0].matrix) ** 3, 2), 40)
    prices = minimize(
        dual,
        worth[-1] / 2,
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, None)] * scene.count,
        options={"maxfun": calls, "maxls": min(calls, 10)},
    ).x
    return dual(prices)[0]


def _priced(worth: Floats, rates: Floats, total: float) -> float:
    """Lagrange's bound: at any price for a nat, let each sensor buy what it likes best."""

    def dual(log_price: float) -> float:
        price = np.exp(log_price) * worth.max()
        return float((worth - price * rates).max(axis=0).sum() + price * total)

    return dual(minimize_scalar(dual, bounds=(-30, 5), method="bounded").x)  # pyright: ignore


def is_solved_exactly(problem: AmplifyProblem) -> bool:
    """Whether the fast short-term design is the global optimum, and so its own bound."""
    is_free = problem.optimize == "joint" and not problem.searches_waveform
    return is_free and ShortTermDesigner(problem).is_exhaustive


def channel_bounds(problem: AmplifyProblem, channel_power: Floats) -> Floats:
    """For each channel |f|² (S, N), the B (S,) of the best design with a free waveform."""
    scene = replace(problem.scene, adjacent_clutter=None)
    free = replace(problem, scene=scene, optimize="joint", limits=WaveformLimits(), previous=None)
    designer = ShortTermDesigner(free)
    if not designer.is_exhaustive:  # caps make too many vertices, and a bound can do without them
        designer = ShortTermDesigner(replace(free, caps=np.where(free.caps > 0, np.inf, 0.0)))
    return bhattacharyya(np.array([designer.best(row)[0] for row in channel_power]))
