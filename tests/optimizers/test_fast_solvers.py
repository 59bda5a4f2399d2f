"""No feasible design beats a closed form. The objective is the paper's, written out literally."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from general_optimizer import distance_on_links
from problems import (
    amplified,
    amplify_problem,
    compress_problem,
    compressed,
    random_covariance,
    random_gains,
    random_waveform,
)
from scipy.optimize import brentq, minimize

from cloudradar.model.channels.fading_laws import RicianLaw
from cloudradar.model.coding.compression import (
    matched_quantizer,
    rescaled_quantizer,
    white_quantizer,
)
from cloudradar.model.detection.sinr import bhattacharyya
from cloudradar.model.echoes.covariance import Covariance, exponential_covariance
from cloudradar.optimizers import FastSolver, compress, short_term
from cloudradar.optimizers.checks import checked
from cloudradar.optimizers.problems import fill_evenly

SEEDS = range(6)


def total_distance(problem, design):
    return bhattacharyya(problem.sinr(design)).sum()


def at_rate(scene, sensor, waveform, shape, rate):
    def excess(log_level):
        return compressed(scene, sensor, waveform, shape * np.exp(log_level))[1] - rate

    return compressed(scene, sensor, waveform, shape * np.exp(brentq(excess, -25, 25)))[0]


@pytest.mark.parametrize("seed", SEEDS)
def test_no_quantizer_beats_the_matched_one_and_a_full_covariance_comes_close(seed):
    rng = np.random.default_rng(seed)
    problem = compress_problem(rng, 1, 4, "backhaul")
    scene, waveform, rate = problem.scene, problem.baseline, problem.capacity[0]
    best = total_distance(problem, FastSolver().compress(problem))
    for _ in range(30):
        assert at_rate(scene, 0, waveform, random_covariance(rng, 4), rate) < best
    noise = scene.noise[0]
    kept = np.outer(waveform, waveform.conj()) / scene.clear_energy(waveform)[0]
    nearly_matched = kept + 1e6 * (noise.matrix - kept)
    assert at_rate(scene, 0, waveform, nearly_matched, rate) == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("rate", [1e-6, 0.3, 5, 40])
def test_quantizers_use_exactly_their_rate(rate):
    problem = compress_problem(np.random.default_rng(1), 1, 5)
    arguments = (problem.baseline, problem.scene, 0)
    white = white_quantizer(*arguments, rate)
    literal = compressed(problem.scene, 0, problem.baseline, np.diag(white.noise_var))[1]
    assert literal == pytest.approx(rate, rel=1e-6)
    assert matched_quantizer(*arguments, rate).rate(*arguments) == pytest.approx(rate, rel=1e-6)
    halved = rescaled_quantizer(white, *arguments, rate / 2)
    assert halved.rate(*arguments) == pytest.approx(rate / 2, rel=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_restart_finds_a_better_joint_compression_design(seed):
    rng = np.random.default_rng(seed)
    problem = compress_problem(rng, 4, 3)
    best = total_distance(problem, checked(FastSolver().compress(problem), problem, "fast"))
    literal = distance_on_links(problem)

    def loss(parts):
        return -literal(parts.view(complex) * np.sqrt(problem.scene.power) / np.linalg.norm(parts))

    for _ in range(2):
        assert -minimize(loss, rng.standard_normal(6), tol=1e-4).fun <= best * (1 + 1e-8)


def test_a_climb_ends_early_only_at_a_known_optimum(monkeypatch):
    """Each sensor is quiet at its own frequency, and the first start leads to a lesser optimum."""
    rng = np.random.default_rng(44)
    problem = compress_problem(rng, 6, 6)
    noise = tuple(Covariance(exponential_covariance(6, 0.7, tone)) for tone in rng.random(6))
    problem = replace(problem, scene=replace(problem.scene, noise=noise, power=0.2))
    design = FastSolver().compress(problem)
    monkeypatch.setattr(compress, "_is_near", lambda *_: False)
    assert np.array_equal(design.waveform, FastSolver().compress(problem).waveform)
    monkeypatch.setattr(compress, "_is_near", lambda *_: True)
    first_only = FastSolver().compress(problem)
    assert total_distance(problem, design) > 1.05 * total_distance(problem, first_only)


@pytest.mark.parametrize("total", [0.5, 3.0, 12.0])
def test_no_division_of_a_sum_capacity_is_better(total):
    problem = compress_problem(np.random.default_rng(3), 3, 3, "backhaul", total)
    design = checked(FastSolver().compress(problem), problem, "fast")
    assert design.rates.sum() == pytest.approx(total)
    apart = replace(problem, sharing=np.zeros((0, 3)), shared_capacity=np.zeros(0))
    for first, second in itertools.combinations_with_replacement(np.linspace(0, total, 16), 2):
        split = replace(apart, capacity=np.array([first, second - first, total - second]))
        other = total_distance(split, FastSolver().compress(split))
        assert other <= total_distance(problem, design) * (1 + 1e-9)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("optimize", ["waveform", "backhaul", "joint"])
@pytest.mark.parametrize(("capped", "weighted"), [(False, False), (True, False), (True, True)])
def test_no_random_design_beats_the_short_term_one(seed, optimize, capped, weighted):
    rng = np.random.default_rng(seed)
    problem = amplify_problem(rng, 4, 3, optimize, capped, weighted)
    channel = rng.exponential(size=4)
    design = checked(FastSolver().short_term(problem, channel), problem, "fast")
    best = amplified(problem, design.waveform, design.gains, channel)
    assert bhattacharyya(problem.sinr(design, channel)) == pytest.approx(best, rel=1e-9)
    waveforms, all_gains, even = [], [], problem.even_gains()
    for trial in range(60):
        waveform, gains = problem.baseline, even
        if problem.frees_backhaul:
            gains = random_gains(rng, problem)
        if problem.frees_waveform:
            quietest = np.linalg.eigh(problem.received_noise(gains * channel))[1][:, 0]
            waveform = quietest * np.sqrt(problem.scene.power)
            if trial % 2:
                waveform = random_waveform(rng, 3, problem.scene.power)
        waveforms.append(waveform)
        all_gains.append(gains)
    others = amplified(problem, np.array(waveforms), np.array(all_gains), channel)
    assert others.max() <= best * (1 + 1e-9)


def test_the_local_search_for_many_capped_sensors_stays_near_the_best_vertex(monkeypatch):
    shares = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        problem, channel = amplify_problem(rng, 7, 3, capped=True), rng.exponential(size=7)
        best = problem.sinr(FastSolver().short_term(problem, channel), channel)
        with monkeypatch.context() as patch:
            patch.setattr(short_term, "MAX_VERTICES", 0)
            local = checked(FastSolver().short_term(problem, channel), problem, "fast")
        shares.append(problem.sinr(local, channel) / best)
    assert max(shares) <= 1 + 1e-9
    assert np.mean(shares) > 0.99


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("capped", [False, True])
def test_no_random_design_beats_the_long_term_one(seed, capped):
    rng = np.random.default_rng(seed)
    problem = amplify_problem(rng, 3, 3, capped=capped, weighted=capped)
    law = RicianLaw(rng.uniform(0.1, 1, 3))
    channels = law.sample(128, seed=11)
    design = checked(FastSolver().long_term(problem, law), problem, "fast")

    def mean(waveform, gains):
        return amplified(problem, waveform, gains, channels).mean()

    best = mean(design.waveform, design.gains)
    for _ in range(12):
        gains = random_gains(rng, problem)
        quietest = np.linalg.eigh(problem.received_noise(gains * law.mean_power))[1][:, 0]
        # 128 quasi-random channels score a design to about 1%.
        assert mean(quietest * np.sqrt(problem.scene.power), gains) <= best * 1.01


def test_even_filling_is_max_min_fair():
    loads = np.array([[1.0, 1, 1, 0, 0], [0, 0, 1, 1, 0]])
    rates = fill_evenly(np.array([1, 9, 9, 9, np.inf]), loads, np.array([7.0, 10]))
    assert rates.tolist() == [1, 3, 3, 7, np.inf]
