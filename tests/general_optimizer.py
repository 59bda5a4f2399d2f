"""The waveform problem handed to SciPy's SLSQP, which knows nothing of its structure."""

from functools import cache

import numpy as np
from scipy.optimize import minimize


@cache
def _shifts(length):
    return np.array([np.eye(length, k=lag) for lag in range(1 - length, length) if lag], complex)


def literal_energy(noise, leak, code):
    """y = x^H W(x)^-1 x, with the echo of each other range cell added by a shift matrix.

    `noise` is (..., K, K), and `leak` (...).
    """
    echoes = _shifts(len(code)) @ code
    noise = noise + np.multiply.outer(leak, echoes.T @ echoes.conj())
    return (np.linalg.solve(noise, code) @ code.conj()).real


def _distance(sinr):
    return np.log((1 + sinr / 2) / np.sqrt(1 + sinr))


def distance_on_links(problem):
    """B as a function of the code, with each sensor's best quantizer at its capacity."""
    scene, spill = problem.scene, np.exp(-problem.capacity)
    target, clutter = scene.target_var, scene.clutter_var
    noise = np.array([w.matrix for w in scene.noise])

    def distance(code):
        clear = literal_energy(noise, scene.adjacent_var, code)
        energy = clear * (1 - spill) / (1 + (target + clutter) * clear * spill)
        return _distance(target * energy / (1 + clutter * energy)).sum()

    return distance


def distance_on_channel(problem, strength):
    """B as a function of the code, for a = |f|²·p (N,) on a shared channel."""
    scene = problem.scene
    noise = np.tensordot(strength, [w.matrix for w in scene.noise], 1)
    noise, leak = noise + problem.backhaul_noise.matrix, strength @ scene.adjacent_var
    target, clutter = strength @ scene.target_var, strength @ scene.clutter_var
    return lambda code: _distance(target / (clutter + 1 / literal_energy(noise, leak, code)))


def sidelobes(code):
    """|r_k/r_0| at the lags from 1."""
    lags = abs(np.correlate(code, code, "full"))[len(code) - 1 :]
    return lags[1:] / lags[0]


def local_optimum(distance, problem, rng):
    """The B that one random start leads to, or 0 if it ends outside the limits."""
    limits, length, power = problem.limits, len(problem.baseline), problem.scene.power

    def code_of(values):
        code = np.exp(1j * values) if limits.max_papr == 1 else values.view(complex)
        return code * np.sqrt(power / np.vdot(code, code).real)

    def room(values):
        code, parts = code_of(values), [np.ones(1)]
        if (limits.max_papr or 1) > 1:
            parts.append(1 - length * abs(code) ** 2 / power / limits.max_papr)
        if limits.max_sidelobe_db:
            parts.append(1 - sidelobes(code) ** 2 / 10 ** (limits.max_sidelobe_db / 10))
        return np.concatenate(parts)

    start = (
        rng.uniform(0, 2 * np.pi, length) if limits.max_papr == 1 else rng.normal(size=2 * length)
    )
    scale = 10 / distance(code_of(start))
    found = minimize(
        lambda values: -scale * distance(code_of(values)),
        start,
        method="SLSQP",
        constraints={"type": "ineq", "fun": room},
        options={"maxiter": 300},
    ).x
    return distance(code_of(found)) if room(found).min() > -1e-5 else 0.0
