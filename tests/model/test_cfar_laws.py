"""The exact CFAR laws against outside values, quadrature, and real reference cells."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from cloudradar.model.coding.scalar_quantizers import gaussian_cells, lloyd_max_edges
from cloudradar.model.detection.cfar import Window
from cloudradar.model.detection.cfar_laws import energy_cells, sample_cells, sum_tail
from cloudradar.model.detection.cfar_loss import branch_loss_db, sum_loss_db
from cloudradar.model.detection.cfar_rules import CfarSumRule
from cloudradar.model.detection.exact import branch_pd
from cloudradar.model.detection.rules import Filter
from cloudradar.model.detection.tails import threshold_for
from cloudradar.sim import design, load_scenario
from cloudradar.sim.building.system import System

WINDOWS = [Window(1), Window(8), Window(8, 6), Window(32, 24), Window(4, 1)]
PULSES = 40_000


def literal_exponential(window, cell, references):
    """−ln p-value from energies (pulses,) and (L, pulses), by the textbook's formulas."""
    size = window.cells
    if not window.rank:
        return size * np.log(1 + cell / references.sum(axis=0))
    ratio = cell / np.sort(references, axis=0)[window.rank - 1]
    return -sum(np.log((size - i) / (size - i + ratio)) for i in range(window.rank))


def brute_force(window, gain, rng):
    references = rng.exponential(size=(window.cells, PULSES))
    return literal_exponential(window, rng.exponential(gain, PULSES), references)


def test_one_branch_has_the_reference_values():
    assert branch_pd(100, 1e-6, Window(32)) == pytest.approx(0.843150, abs=1e-6)
    assert branch_pd(100, 1e-6, Window(32, 24)) == pytest.approx(0.826756, abs=1e-6)
    assert Window(20).ratio(-math.log(0.01)) == pytest.approx(5.178508, abs=1e-6)
    assert branch_loss_db(Window(32), 1e-6, 0.9) == pytest.approx(0.97, abs=0.005)


@pytest.mark.parametrize(("cells", "pd"), [(8, 0.661003), (32, 0.737299)])
def test_equal_weights_have_the_reference_values(cells, pd):
    weights, gains = np.ones(3), 1 + design("paper_cf").sinr
    found = sum_tail(Window(cells), weights, gains, threshold_for(weights, 0.01))
    assert found == pytest.approx(pd, abs=1e-6)


@pytest.mark.parametrize("window", [Window(32, 24), Window(64, 64), Window(1024, 768)])
def test_a_few_terms_stand_for_the_product_over_the_ranks(window):
    rng = np.random.default_rng(0)
    cells, references = np.geomspace(1e-3, 1e30, 50), rng.exponential(size=(window.cells, 50))
    ratio = cells / window.level(references)
    expected = literal_exponential(window, cells, references)
    assert window.exponential(ratio) == pytest.approx(expected, rel=1e-10)
    assert window.ratio(window.exponential(ratio)) == pytest.approx(ratio, rel=1e-11)


@pytest.mark.parametrize("window", [Window(32), Window(8, 6), Window(64, 48)])
def test_a_pulse_has_the_same_bits_whichever_pulses_are_computed_with_it(window):
    rng = np.random.default_rng(5)
    cells = rng.exponential(size=(window.cells, 67)) * np.geomspace(1e-3, 1e3, 67)
    filters = [Filter(n, np.ones(1), weight, 1.0) for n, weight in enumerate(rng.random(8))]
    rule = CfarSumRule(filters, 8, window, 0.01)
    for compute in (
        window.level,
        lambda cells: window.level(np.asfortranarray(cells)),
        lambda cells: window.exponential(cells[0]),
        lambda cells: window.ratio(cells[0]),
        lambda cells: branch_pd(cells[0], 1e-3, window),
        lambda cells: rule.statistic(list(cells[:8])),
    ):
        for size in (1, 3, 16):
            parts = [compute(cells[:, start : start + size]) for start in range(0, 67, size)]
            assert np.array_equal(np.concatenate(parts), compute(cells))


@pytest.mark.parametrize("window", WINDOWS)
def test_a_level_drawn_directly_is_that_of_real_cells(window):
    rng = np.random.default_rng(1)
    real = window.level(rng.exponential(size=(window.cells, 10_000)))
    assert stats.ks_2samp(window.draw_levels(rng, 10_000), real, method="asymp").pvalue > 1e-3
    assert real.mean() == pytest.approx(1, abs=4 * real.std() / 100)


@pytest.mark.parametrize("window", WINDOWS)
def test_a_sum_against_real_reference_cells(window):
    rng, weights = np.random.default_rng(2), np.array([0.9, 0.5, 0.05])
    threshold = threshold_for(weights, 0.02)
    for gains in (np.ones(3), np.array([9.0, 2.0, 300.0])):
        measured = np.mean(weights @ [brute_force(window, gain, rng) for gain in gains] > threshold)
        exact = sum_tail(window, weights, gains, threshold)
        assert measured == pytest.approx(exact, abs=4 * math.sqrt(exact * (1 - exact) / PULSES))


@pytest.mark.parametrize("pfa", [0.9, 1e-2, 1e-17, 1e-100])
@pytest.mark.parametrize("count", [2, 100])
def test_a_sum_without_a_target_has_the_pfa_to_its_relative_error(count, pfa):
    for window, spread in zip(WINDOWS, (1, 1e-8, 0.1, 1, 1e-3), strict=True):
        weights = np.geomspace(spread, 1, count)
        found = sum_tail(window, weights, np.ones(count), threshold_for(weights, pfa))
        assert found == pytest.approx(pfa, rel=1e-7, abs=0)


@pytest.mark.parametrize(("pfa", "gain"), [(1e-2, 3), (1e-12, 1.5), (1e-12, 1e3)])
def test_a_sum_of_two_against_quadrature(pfa, gain):
    threshold = threshold_for(np.array([1, 0.3]), pfa)

    def beyond(level):
        return (1 + math.expm1(level / 8) / gain) ** -8

    def density(level):
        return beyond(level) ** (9 / 8) * math.exp(level / 8) / gain

    inside = integrate.quad(
        lambda e: density(e) * beyond((threshold - e) / 0.3), 0, threshold, epsabs=0, epsrel=1e-10
    )[0]
    found = sum_tail(Window(8), np.array([1, 0.3]), np.full(2, gain), threshold)
    assert found == pytest.approx(beyond(threshold) + inside, rel=1e-7, abs=0)


@pytest.mark.parametrize("window", WINDOWS[1:3])
@pytest.mark.parametrize("levels", [(3, 1), (4, 3)])
def test_real_bits_against_real_reference_cells(window, levels):
    rng = np.random.default_rng(3)
    real, imaginary = (1.5 * lloyd_max_edges(count) for count in levels)
    energy = brute_force(window, 6, rng)
    sample = np.sqrt(energy) * np.exp(2j * np.pi * rng.random(PULSES))
    joint = real.searchsorted(sample.real) * levels[1] + imaginary.searchsorted(sample.imag)
    edges = np.array([0.5, 3, 9])
    for indices, cells in (
        (joint, sample_cells(window, real, imaginary, 6)),
        (edges.searchsorted(energy), energy_cells(window, edges, 6)),
    ):
        assert stats.chisquare(np.bincount(indices), PULSES * cells).pvalue > 1e-3
    gaussian = np.outer(gaussian_cells(real, 0.5), gaussian_cells(imaginary, 0.5)).ravel()
    assert sample_cells(window, real, imaginary, 1) == pytest.approx(gaussian, abs=1e-14)


@pytest.mark.parametrize("kind", ["ca", "os"])
def test_the_network_against_whole_range_cells_through_the_same_quantizer(kind):
    """Every cell is K samples of clutter and coloured noise, with its own quantization noise."""
    keys = {"detector.kind": kind, "detector.reference_cells": 4, "radar.code_length": 3}
    rng, found, pulses = np.random.default_rng(4), design("paper_cf", keys), 10_000
    network = System(load_scenario("paper_cf", keys))
    scene, waveform = network.setup.problem(network.known).scene, found.design.waveform

    def normals(*shape):
        return rng.normal(0, 0.5**0.5, (*shape, 2)).view(complex)[..., 0]

    weights, statistic = found.sinr / (1 + found.sinr), 0
    for n, quantizer in enumerate(found.design.quantizers):
        echo_var = np.full((5, 2 * pulses, 1), scene.clutter_var[n])
        echo_var[0, :pulses] += scene.target_var[n]
        heard = np.sqrt(echo_var) * normals(5, 2 * pulses, 1) * waveform
        heard += normals(5, 2 * pulses, 3) @ np.linalg.cholesky(scene.noise[n].matrix).T
        sent = heard @ quantizer.transform[0]
        energy = abs(sent + normals(5, 2 * pulses) * np.sqrt(quantizer.noise_var)) ** 2
        statistic += weights[n] * literal_exponential(network.setup.window, energy[0], energy[1:])
    measured = (statistic > threshold_for(weights, 0.01)).reshape(2, -1).mean(axis=1)
    for share, exact in zip(measured, (found.pd, found.pfa), strict=True):
        assert share == pytest.approx(exact, abs=4 * math.sqrt(exact * (1 - exact) / pulses))


def test_the_loss_of_a_sum_of_one_is_the_branchs():
    window, one = Window(16, 12), np.ones((1, 1))
    expected = branch_loss_db(window, 1e-4, float(branch_pd(20, 1e-4, window)))
    assert sum_loss_db(window, 1e-4, one, 20 * one, one[0]) == pytest.approx(expected, abs=1e-5)
    assert math.isnan(sum_loss_db(window, 1e-4, one, 0 * one, one[0]))
