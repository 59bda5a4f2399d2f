from itertools import pairwise

import mpmath
import numpy as np
import pytest
from scipy.optimize import minimize

from cloudradar.model.coding.scalar_quantizers import (
    energy_edges,
    exponential_cells,
    gaussian_cells,
    lloyd_max_edges,
)
from cloudradar.model.detection.sinr import bhattacharyya


@pytest.mark.parametrize(
    ("levels", "upper_edges"),
    [  # From an independent calculation, not a printed table: Lloyd's iteration of centroids and
        # midpoints from even levels, with mpmath at 30 digits, until no level moved by 1e-13.
        (2, [0]),
        (3, [0.612003]),
        (4, [0, 0.981599]),
        (5, [0.382284, 1.244357]),
        (6, [0, 0.658911, 1.446850]),
        (8, [0, 0.500550, 1.049957, 1.747927]),
        (16, [0, 0.258222, 0.522404, 0.799550, 1.099286, 1.437139, 1.843532, 2.400803]),
    ],
)
def test_lloyd_max_matches_lloyds_own_iteration(levels, upper_edges):
    assert lloyd_max_edges(levels)[(levels - 1) // 2 :] == pytest.approx(upper_edges, abs=5e-7)


def test_lloyd_max_edges_lie_midway_between_centroids():
    nodes, weights = np.polynomial.legendre.leggauss(40)
    for levels in range(1, 257):
        edges = lloyd_max_edges(levels)
        assert edges.shape == (levels - 1,)
        bounds = np.concatenate(([-12], edges, [12])) if levels > 1 else np.array([-1, 1])
        assert (np.diff(bounds) > 0).all()
        points = bounds[:-1, None] + np.diff(bounds)[:, None] * (nodes + 1) / 2
        masses = weights * np.exp(-(points**2) / 2)
        centroids = (masses * points).sum(axis=1) / masses.sum(axis=1)
        np.testing.assert_allclose(edges, (centroids[1:] + centroids[:-1]) / 2, rtol=0, atol=1e-11)


def distance(edges, sinr):
    h0, h1 = exponential_cells(edges, 1.0), exponential_cells(edges, 1 + sinr)
    return -np.log(np.sqrt(h0 * h1).sum())


def exact_cells(edges, mean):
    tails = [mpmath.exp(-mpmath.mpf(edge) / mean) for edge in [0, *edges]]
    return [a - b for a, b in pairwise([*tails, 0])]


@pytest.mark.parametrize("bits", [1, 2, 3])
@pytest.mark.parametrize("sinr", [0.1, 3.0, 1e3])
def test_a_general_search_finds_the_same_energy_edges(bits, sinr):
    def cost(log_widths):
        return -distance(np.cumsum(np.exp(log_widths)), sinr) / bhattacharyya(sinr)

    found = minimize(cost, np.zeros(2**bits - 1), jac="3-point", options={"gtol": 1e-8})
    edges = energy_edges(bits, sinr)
    assert distance(edges, sinr) / bhattacharyya(sinr) > -found.fun - 1e-11
    np.testing.assert_allclose(edges, np.cumsum(np.exp(found.x)), rtol=1e-3)


@pytest.mark.parametrize("bits", [1, 4, 10])
@pytest.mark.parametrize("sinr", [1e-14, 1e-5, 0.999, 1.0, 50.0, 1e12])
def test_energy_edges_are_stationary(bits, sinr):
    edges = energy_edges(bits, sinr)
    assert edges.shape == (2**bits - 1,)
    with mpmath.workdps(50):
        mean = 1 + mpmath.mpf(sinr)
        ratios = np.divide(exact_cells(edges, mean), exact_cells(edges, 1))
        # The energy whose likelihood ratio is the geometric mean of two neighbouring cells'.
        best = [mpmath.log(mean**2 * a * b) / (2 - 2 / mean) for a, b in pairwise(ratios)]
    np.testing.assert_allclose(edges, np.array(best, float), rtol=1e-10)


def test_a_vanishing_sinr_gives_the_limit():
    # One bit then maximizes the Fisher information e²/(exp(e) − 1), so e = 2·(1 − exp(−e)).
    (edge,) = energy_edges(1, 0.0)
    assert edge == pytest.approx(2 + float(mpmath.lambertw(-2 * mpmath.exp(-2))), rel=1e-12)
    for sinr in (0.0, 5e-324):
        np.testing.assert_allclose(energy_edges(10, sinr), energy_edges(10, 1e-12), rtol=1e-9)


@pytest.mark.parametrize("sinr", [0.01, 5.0, 1e6, 1e12])
def test_more_bits_approach_the_unquantized_distance(sinr):
    shares = [distance(energy_edges(b, sinr), sinr) / bhattacharyya(sinr) for b in range(1, 11)]
    assert (np.diff(shares) > 0).all()
    assert 1 - 1e-5 < shares[-1] < 1


@pytest.mark.parametrize("variance", [0.02, 1.0, 1e12])
def test_gaussian_cells_are_relatively_accurate(variance):
    edges = lloyd_max_edges(255)
    with mpmath.workdps(30):
        below = [mpmath.ncdf(edge, sigma=mpmath.sqrt(variance)) for edge in edges[:128]]
        lower = np.array([b - a for a, b in pairwise([0, *below])], float)
    assert np.array_equal(edges, -edges[::-1])
    exact = np.append(lower, lower[-2::-1])  # the upper cells mirror the lower ones
    np.testing.assert_allclose(gaussian_cells(edges, variance), exact, rtol=1e-12)


@pytest.mark.parametrize("mean", [0.1, 1.0, 1e12])
def test_exponential_cells_are_relatively_accurate(mean):
    edges = energy_edges(8, 10.0)
    with mpmath.workdps(50):
        exact = np.array(exact_cells(edges, mean), float)
    np.testing.assert_allclose(exponential_cells(edges, mean), exact, rtol=1e-12)


@pytest.mark.parametrize("cells", [gaussian_cells, exponential_cells])
def test_certain_cells(cells):
    assert cells(np.zeros(0), 2.0).tolist() == [1]
    assert cells(np.array([1.0, 2.0]), 0.0).tolist() == [1, 0, 0]
    assert cells(np.array([1.0, 2.0]), 1e-6).tolist() == [1, 0, 0]


def test_cached_edges_cannot_be_changed():
    for edges in (lloyd_max_edges(4), energy_edges(2, 1.0)):
        with pytest.raises(ValueError, match="read-only"):
            edges *= 2


def test_bad_input_is_refused():
    for levels in (0, 257):
        with pytest.raises(ValueError, match="levels"):
            lloyd_max_edges(levels)
    for bits, sinr in [(0, 1.0), (11, 1.0), (2, -1.0), (2, np.nan)]:
        with pytest.raises(ValueError, match=r"bits|SINR"):
            energy_edges(bits, sinr)
