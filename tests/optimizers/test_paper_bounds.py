"""The surrogates that cvxpy minimizes touch the true functions, and lie above them elsewhere."""

from dataclasses import replace

import numpy as np
import pytest

from cloudradar.model.coding.compression import Quantizer
from cloudradar.model.echoes.covariance import Covariance
from cloudradar.model.echoes.scene import Scene
from cloudradar.optimizers.paper import compress, short_term
from cloudradar.optimizers.paper.gain_step import gain_bound, gain_program
from cloudradar.optimizers.paper.quantizer_step import quantizer_bounds, quantizer_program
from cloudradar.optimizers.paper.rates import RateLimits
from cloudradar.optimizers.paper.waveform_step import distance_bound, waveform_program
from cloudradar.optimizers.problems import AmplifyProblem, CompressProblem, Design

K, N = 3, 3
STEPS = [1e-3, -1e-3, 1e-2, -1e-2, 0.1, -0.1, 0.5, -0.5]
"""Short steps both ways expose a wrong slope, and long ones a wrong curvature."""

cases = pytest.mark.parametrize(
    ("seed", "power", "is_complex"),
    [(0, 0.05, True), (1, 1.0, True), (2, 6.0, True), (3, 300.0, True), (4, 2.0, False)],
)


class Draws:
    def __init__(self, seed, is_complex):
        self.rng, self.is_complex = np.random.default_rng(seed), is_complex

    def normal(self, *shape):
        real, imag = self.rng.standard_normal((2, *shape))
        return real + 1j * imag if self.is_complex else real

    def covariance(self):
        root = self.normal(K, K)
        return root @ root.conj().T / K + 0.1 * np.eye(K)

    def waveform(self, energy):
        waveform = self.normal(K).astype(complex)
        return waveform * np.sqrt(energy) / np.linalg.norm(waveform)

    def scene(self, power):
        """The first sensor has no clutter, and the last no target."""
        target, clutter = self.rng.uniform(0.2, 2, (2, N)) * [[1, 1, 0], [0, 1, 1]]
        noise = tuple(Covariance(self.covariance()) for _ in range(N))
        return Scene(power, target, clutter, noise)


def log_det(matrix):
    return np.linalg.slogdet(matrix)[1]


def true_cost(waveform, target_var, clutter_var, noise):
    """−B from its definition for two Gaussian laws."""
    echo = np.outer(waveform, waveform.conj())
    absent, present = noise + clutter_var * echo, noise + (clutter_var + target_var) * echo
    return (log_det(absent) + log_det(present)) / 2 - log_det((absent + present) / 2)


def true_cf(scene, waveform, covariances):
    """−B and the rates (N,), from their definitions."""
    cost, rates = 0.0, []
    for t, c, w, q in zip(
        scene.target_var, scene.clutter_var, scene.noise, covariances, strict=True
    ):
        cost += true_cost(waveform, t, c, w.matrix + q)
        heard = (t + c) * np.outer(waveform, waveform.conj()) + w.matrix
        rates.append(log_det(heard + q) - log_det(q))
    return cost, np.array(rates)


def true_af(problem, waveform, gains, channel):
    scene, strength = problem.scene, gains * channel
    noise = sum(a * w.matrix for a, w in zip(strength, scene.noise, strict=True))
    noise = noise + problem.backhaul_noise.matrix
    return true_cost(waveform, strength @ scene.target_var, strength @ scene.clutter_var, noise)


def cf_case(draws, power):
    scene, waveform = draws.scene(power), draws.waveform(0.8 * power)
    covariances = [draws.covariance() for _ in range(N)]
    spectra = map(np.linalg.eigh, covariances)
    quantizers = tuple(Quantizer(vectors.conj().T, values) for values, vectors in spectra)
    rates = true_cf(scene, waveform, covariances)[1]
    sharing = np.array([[1.0, 0, 1]])
    problem = CompressProblem(scene, waveform, "joint", rates + 0.2, sharing, sharing @ rates + 0.1)
    return problem, Design(waveform, quantizers=quantizers, rates=rates), covariances


def af_case(draws, power):
    waveform, weights = draws.waveform(0.8 * power), draws.rng.uniform(0.5, 2, N)
    backhaul, caps = Covariance(draws.covariance()), np.array([1.5, np.inf, np.inf])
    problem = AmplifyProblem(draws.scene(power), waveform, "joint", backhaul, 6.0, weights, caps)
    return problem, Design(waveform, gains=draws.rng.uniform(0.6, 1, N))


def place_waveform(program, waveform, power):
    parts = np.concatenate([waveform.real, waveform.imag]) / np.sqrt(power)
    program.unit.value = parts[: program.unit.size]
    return program.problem.objective.value * program.scale


@cases
def test_cf_waveform_bounds(seed, power, is_complex):
    draws = Draws(seed, is_complex)
    problem, design, covariances = cf_case(draws, power)
    links = RateLimits(problem, design)
    cost, excesses = compress.waveform_bounds(problem, links, design)
    program = waveform_program(cost, excesses, design.waveform, power)
    assert program.unit.size == K * (1 + is_complex)
    assert len(excesses) == N + 1

    def gaps(waveform):
        true, rates = true_cf(problem.scene, waveform, covariances)
        over = np.append(
            rates - problem.capacity, problem.sharing @ rates - problem.shared_capacity
        )
        bound = place_waveform(program, waveform, power)
        # cvxpy's constraint ‖wall·u‖ ≤ 1, turned back into nats.
        walls = [constraint.args[0].value for constraint in program.problem.constraints[1:]]
        bounds = (np.square(walls) - 1) * [-excess.constant for excess in excesses]
        return np.append(bounds - over, bound - true)

    assert gaps(design.waveform) == pytest.approx(0, abs=1e-10)
    for _ in range(4):
        direction = draws.waveform(power)
        for step in [*STEPS, 3]:
            assert gaps(design.waveform + step * direction).min() > -1e-11


@cases
def test_af_waveform_bound_and_its_sum_over_channels(seed, power, is_complex):
    draws = Draws(seed, is_complex)
    problem, design = af_case(draws, power)
    channels = draws.rng.exponential(size=(2, N))
    first, second = (short_term.waveform_bound(problem, design, f) for f in channels)
    program = waveform_program(first + second, [], design.waveform, power)

    def gap(waveform):
        true = sum(true_af(problem, waveform, design.gains, f) for f in channels)
        return place_waveform(program, waveform, power) - true

    assert gap(design.waveform) == pytest.approx(0, abs=1e-10)
    for direction in [design.waveform, *(draws.waveform(power) for _ in range(4))]:
        assert min(gap(design.waveform + step * direction) for step in [*STEPS, -1, 3]) > 0


def test_waveform_bound_has_the_printed_coefficients():
    draws = Draws(5, True)
    precision, waveform, target_var, beta = draws.covariance(), draws.waveform(2.0), 1.3, 0.4
    gamma, y = target_var / beta, np.vdot(waveform, precision @ waveform).real
    sinr = gamma - gamma / (1 + beta * y)
    phi = beta / (1 + beta * y) + beta * (1 + 0.5 * gamma)
    phi += 0.5 * gamma / (1 + sinr) * beta / (1 + beta * y) ** 2
    d = 2 * beta * (1 + 0.5 * gamma) * (1 / (1 + beta * y * (1 + 0.5 * gamma)) + 1)
    bound = distance_bound(waveform, precision, target_var, beta)
    assert bound.matrix == pytest.approx(phi * precision)
    assert bound.vector == pytest.approx(d * precision @ waveform)


@cases
def test_quantizer_bounds(seed, power, is_complex):
    draws = Draws(seed, is_complex)
    problem, design, covariances = cf_case(draws, power)
    scene, links = problem.scene, RateLimits(problem, design)
    bounds = [
        quantizer_bounds(q, design.waveform, scene, n) for n, q in enumerate(design.quantizers)
    ]
    program = quantizer_program(bounds, links.loads, links.limits)
    assert all((sensor.imag is not None) == is_complex for sensor in program.sensors)

    def gaps(changes):
        moved = []
        for sensor, bound, change in zip(program.sensors, bounds, changes, strict=True):
            sensor.real.value = change.real
            if is_complex:
                sensor.imag.value = change.imag[np.triu_indices(K, 1)]
            assert sensor.change() == pytest.approx(change)
            moved.append(bound.basis @ (np.eye(K) + change) @ bound.basis.conj().T)
        cost, rates = true_cf(scene, design.waveform, moved)
        loads = program.problem.constraints[0].args[0].value
        return np.append(loads - links.loads @ rates, program.problem.objective.value - cost)

    for bound, covariance in zip(bounds, covariances, strict=True):
        assert bound.basis @ bound.basis.conj().T == pytest.approx(covariance)
    assert gaps(np.zeros((N, K, K))) == pytest.approx(0, abs=1e-10)
    for _ in range(3):
        changes = draws.normal(N, K, K)
        changes = changes + changes.conj().transpose(0, 2, 1)
        changes *= 1.9 / np.linalg.norm(changes, 2, axis=(1, 2))[:, None, None]
        assert min(gaps(step * changes).min() for step in STEPS) > 0


@cases
def test_gain_bound_and_its_sum_over_channels(seed, power, is_complex):
    draws = Draws(seed, is_complex)
    problem, design = af_case(draws, power)
    channels = draws.rng.exponential(size=(2, N)) * [[1, 1, 1], [1, 0, 1]]
    bounds = [gain_bound(problem, design, f) for f in channels]
    program = gain_program(problem, bounds)

    def gap(gains):
        program.shares.value = shares = gains / problem.solo_gains
        value = program.problem.objective.value
        assert value == pytest.approx(sum(bound(shares) for bound in bounds), abs=1e-10)
        return value - sum(true_af(problem, design.waveform, gains, f) for f in channels)

    assert gap(design.gains) == pytest.approx(0, abs=1e-10)
    for direction in [*np.eye(N), draws.rng.uniform(-1, 1, N)]:
        assert min(gap(design.gains + step * direction) for step in STEPS) > 0
    assert min(gap(vertex) for vertex in np.diag(problem.solo_gains)) > 0


def test_gain_bound_holds_from_a_vertex():
    problem, design = af_case(Draws(6, True), 3.0)
    vertex, channel = replace(design, gains=problem.solo_gains * [0, 1, 0]), np.ones(N)
    bound = gain_bound(problem, vertex, channel)
    for shares in np.random.default_rng(0).random((20, N)):
        assert bound(shares) > true_af(
            problem, design.waveform, shares * problem.solo_gains, channel
        )
