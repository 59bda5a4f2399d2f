"""Solves of a whole block, against single ones and against dense linear algebra."""

import numpy as np
import pytest

from cloudradar.model.echoes.covariance import Covariance, exponential_covariance
from cloudradar.model.echoes.scene import Scene
from cloudradar.optimizers.problems import AmplifyProblem, Design
from cloudradar.optimizers.received_noise import ReceivedNoise
from cloudradar.optimizers.short_term import ShortTermDesigner

COUNT, ROWS = 4, 60


def random_problem(rng, seed):
    """Like or unlike noise, caps or none, a jammer or none, and white noise, in which all ties."""
    length = int(rng.integers(1, 9))
    jammer = (seed % 3 == 0) * 10 ** rng.uniform(0, 9) * exponential_covariance(length, 1, 0.2)
    rhos = rng.uniform(-0.9, 0.9, 3) * (seed % 5 > 0)
    noise = [Covariance(exponential_covariance(length, rho) + jammer) for rho in rhos[:2]]
    chosen = tuple(noise[n * seed % 2] for n in range(COUNT))
    scene = Scene(5.0, rng.uniform(0.5, 2, COUNT), rng.uniform(0, 0.3, COUNT), chosen)
    caps = np.full(COUNT, (np.inf, 0.4)[seed // 2 % 2])
    baseline = np.full(length, (5 / length) ** 0.5, complex)
    backhaul = Covariance(exponential_covariance(length, rhos[2]))
    optimize = ("joint", "joint", "backhaul", "waveform")[seed // 4 % 4]
    return AmplifyProblem(scene, baseline, optimize, backhaul, 1.0, np.ones(COUNT), caps)


@pytest.mark.parametrize("seed", range(16))
def test_a_block_gets_the_sinr_of_single_solves_and_the_same_bits_in_any_batch(seed):
    rng = np.random.default_rng(seed)
    problem = random_problem(rng, seed)
    channels = 10 ** rng.uniform(-8, 8, (ROWS, 1)) * rng.exponential(size=(ROWS, COUNT))
    channels[0] = 0
    echoes = np.tile(problem.scene.echo_vars[:, None], (1, ROWS, 1))
    designer = ShortTermDesigner(problem)
    waveforms, gains = designer.designs(ReceivedNoise(problem), channels, *echoes)
    for row, channel in enumerate(channels):
        best = problem.sinr(designer.design(channel), channel)
        assert problem.sinr(Design(waveforms[row], gains[row]), channel) == pytest.approx(
            best, 1e-6
        )
    for rows in (slice(7, 8), slice(11, 18)):
        alone = designer.designs(ReceivedNoise(problem), channels[rows], *echoes[:, rows])
        assert alone[0].tobytes() == waveforms[rows].tobytes()


@pytest.mark.parametrize("seed", range(8))
def test_a_blocks_filters_solve_their_equations(seed):
    rng = np.random.default_rng(seed)
    problem = random_problem(rng, seed)
    strength = rng.exponential(size=(ROWS, COUNT)) * (rng.random((ROWS, COUNT)) < 0.4)
    waveforms = rng.normal(size=(ROWS, 2 * len(problem.baseline))).view(complex)
    solved = ReceivedNoise(problem).solve(strength, waveforms, np.zeros((ROWS, COUNT)))
    for each, waveform, weights in zip(strength, waveforms, solved, strict=True):
        literal = sum(a * noise.matrix for a, noise in zip(each, problem.scene.noise, strict=True))
        literal = literal + problem.backhaul_noise.matrix
        rounding = 1e-12 * np.linalg.cond(literal) * np.linalg.norm(weights)
        assert weights == pytest.approx(np.linalg.solve(literal, waveform), abs=rounding)
