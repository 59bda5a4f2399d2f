"""The estimators of the noise, against theory and an independent calculation."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from scipy import stats

from cloudradar.model.detection.cfar import Window
from cloudradar.model.detection.cfar_laws import sum_tail
from cloudradar.model.detection.laws import output_variances
from cloudradar.model.echoes.covariance import Covariance, exponential_covariance
from cloudradar.model.echoes.estimators import burg, estimate_noise, shrunk_covariance
from cloudradar.model.waveforms.codes import baseline_waveform
from cloudradar.optimizers import FastSolver
from cloudradar.sim import load_scenario
from cloudradar.sim.running.network import Network

BARKER = baseline_waveform(13, 1.0)
TONE = exponential_covariance(13, 1.0, 0.48)
JAMMED = Covariance(exponential_covariance(13, 0.7) + 10 * TONE)
unshrunk = partial(shrunk_covariance, shrinkage=0)


def heard(rng, noise, slots):
    return noise.root @ rng.standard_normal((len(noise.root), 2 * slots)).view(complex) / 2**0.5


def filters(estimator, noise, slots, trials):
    """For each trial: the share of y that its filter keeps, and its noise over the expected."""
    rng, found = np.random.default_rng(slots), []
    for _ in range(trials):
        weights = np.linalg.solve(estimator(heard(rng, noise, slots)).covariance(), BARKER)
        gain, passed = np.vdot(weights, BARKER).real, noise.power_through(weights)
        found.append([gain**2 / passed / (BARKER @ noise.inverse @ BARKER).real, passed / gain])
    return np.transpose(found)


@pytest.mark.parametrize(
    ("slots", "share", "pfa"),
    [(26, 0.5556, 0.275359), (52, 0.7736, 0.071944), (130, 0.9084, 0.023944)],
)
def test_the_sample_covariance_has_the_losses_of_reed_mallett_and_brennan(slots, share, pfa):
    kept, excess = filters(unshrunk, JAMMED, slots, 1000)
    assert stats.kstest(kept, stats.beta(slots - 13 + 2, 13 - 1).cdf).pvalue > 1e-3
    for values, mean in ((kept, share), (0.01 ** (1 / excess), pfa)):
        assert values.mean() == pytest.approx(mean, abs=4 * stats.sem(values))


@cache
def told_problem():
    network = Network(load_scenario("jammer_attack"))
    return network.setup.problem(network.known)


def pd_of_a_design_on(estimator, slots, jammer, rng):
    """With CA 32 and equal weights, under the truth."""
    problem = told_problem()
    noise = tuple(Covariance(each.matrix + jammer * TONE) for each in problem.scene.noise)
    truth = replace(problem.scene, noise=noise)
    if estimator:
        noise = tuple(Covariance(estimator(heard(rng, w, slots)).covariance()) for w in noise)
    design, gains = FastSolver().compress(replace(problem, scene=replace(truth, noise=noise))), []
    for sensor, quantizer in enumerate(design.quantizers):
        h0, h1 = output_variances(truth, sensor, design.waveform, quantizer.pull_back(np.ones(1)))
        gains.append((h1 + quantizer.noise_var[0]) / (h0 + quantizer.noise_var[0]))
    return sum_tail(Window(32), np.ones(3), np.array(gains), stats.gamma.isf(0.01, 3))


@pytest.mark.parametrize(("jammer", "pd"), [(0, 0.811), (10, 0.803)])
def test_the_designs_of_a_told_network(jammer, pd):
    assert pd_of_a_design_on(None, 0, jammer, None) == pytest.approx(pd, abs=5e-4)


@pytest.mark.parametrize(
    ("estimator", "slots", "pds", "spread"),
    [
        (unshrunk, 52, (0.74, 0.72), 0.017),
        (unshrunk, 130, (0.78, 0.77), 0.008),
        (partial(burg, order=4), 52, (0.81, 0.75), 0.008),
        (partial(burg, order=8), 52, (0.80, 0.78), 0.007),
    ],
)
def test_designs_on_estimates_agree_with_an_independent_calculation(estimator, slots, pds, spread):
    """Its values are means of six trials, to two digits: so the two errors and the rounding.

    One trial's `spread` is from 80 of them. It lies in rare bad estimates, which ten may miss.
    """
    rng = np.random.default_rng(0)
    for jammer, pd in zip((0, 10), pds, strict=True):
        found = [pd_of_a_design_on(estimator, slots, jammer, rng) for _ in range(10)]
        error = spread * (1 / 10 + 1 / 6) ** 0.5
        assert np.mean(found) == pytest.approx(pd, abs=3 * error + 0.005)


def test_burg_finds_an_autoregression_and_its_order():
    noise = Covariance(3 * exponential_covariance(13, 0.8, 0.2))
    estimate = burg(heard(np.random.default_rng(1), noise, 20_000))
    assert (estimate.order, estimate.bits) == (1, 4 + 3 * 32)
    assert estimate.covariance() == pytest.approx(noise.matrix, abs=4 * 3 / 20_000**0.5)
    assert burg(heard(np.random.default_rng(1), Covariance(np.eye(13)), 52)).order == 0


def test_the_shrinkage_is_the_best_by_leaving_each_slot_out():
    samples = heard(np.random.default_rng(2), JAMMED, 20)
    samples /= np.sqrt(np.mean(abs(samples) ** 2))

    def loss(shrinkage):
        total = 0
        for slot, left_out in enumerate(samples.T):
            rest = np.delete(samples, slot, axis=1)
            matrix = (1 - shrinkage) * rest @ rest.conj().T / 19 + shrinkage * np.eye(13)
            total += np.linalg.slogdet(matrix)[1]
            total += np.vdot(left_out, np.linalg.solve(matrix, left_out)).real
        return total

    best = min(np.logspace(-15, 0, 61), key=loss)
    expected = (1 - best) * samples @ samples.conj().T / 20 + best * np.eye(13)
    assert shrunk_covariance(samples).covariance() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("estimator", ["ar", "sample"])
@pytest.mark.parametrize(("jammer", "unit"), [(0, 1e-40), (10, 1), (1e9, 1e30)])
def test_both_beat_the_plain_sample_covariance_at_any_power(estimator, jammer, unit):
    noise = Covariance(unit * (exponential_covariance(13, 0.7) + jammer * TONE))
    kept, _ = filters(partial(estimate_noise, estimator=estimator), noise, 26, 40)
    assert kept.mean() - 4 * stats.sem(kept) > 0.5556


@pytest.mark.parametrize("estimator", ["ar", "sample"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (2, 1), (13, 1), (64, 3)])
def test_the_fewest_samples_still_give_a_covariance(estimator, shape):
    noise = Covariance(np.eye(shape[0]) + 1e11 * exponential_covariance(shape[0], 1.0, 0.1))
    estimate = estimate_noise(heard(np.random.default_rng(3), noise, shape[1]), estimator)
    assert np.isfinite(Covariance(estimate.covariance()).root).all()
