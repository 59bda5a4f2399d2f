from functools import cache, reduce
from itertools import product

import mpmath
import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.optimize import minimize
from scipy.special import bdtrc

from cloudradar.model.coding.scalar_quantizers import energy_edges, exponential_cells
from cloudradar.model.detection.discrete_laws import (
    likelihood_scores,
    score_tails,
    score_threshold,
    vote_tail,
    vote_threshold,
)
from cloudradar.model.detection.sinr import bhattacharyya
from cloudradar.model.detection.tails import tail, threshold_for


def every_sum(values):
    return reduce(np.add.outer, values).ravel()


def every_chance(cells):
    return reduce(np.multiply.outer, cells).ravel()


def energy_cells(sinrs, bits):
    h0 = [exponential_cells(energy_edges(bits, sinr), 1.0) for sinr in sinrs]
    return h0, [exponential_cells(energy_edges(bits, sinr), 1 + sinr) for sinr in sinrs]


def fused(h0, h1, pfa):
    """The Pfa and Pd of the score detector."""
    scores, _, _ = likelihood_scores(h0, h1)
    false_alarms = score_tails(scores, h0)
    threshold = score_threshold(false_alarms, pfa)
    return false_alarms[threshold], score_tails(scores, h1)[threshold]


@pytest.mark.parametrize("seed", range(10))
def test_score_tails_match_enumeration(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 7, rng.integers(1, 6))
    scores = [np.sort(rng.integers(0, 12, size)) for size in sizes]
    cells = [np.sort(10 ** rng.uniform(-40, 0, size))[::-1] for size in sizes]
    for cell in cells:
        cell[1:] *= rng.random(len(cell) - 1) > 0.2
        cell /= cell.sum()
    sums, chances = every_sum(scores), every_chance(cells)
    expected = [chances[sums > k].sum() for k in range(sums.max() + 1)]
    np.testing.assert_allclose(score_tails(scores, cells), expected, rtol=1e-13)


def test_score_tails_of_many_reports_are_binomial():
    """Both ends of this law underflow."""
    tails = score_tails([np.array([0, 1])] * 2000, [np.array([0.6, 0.4])] * 2000)
    np.testing.assert_allclose(tails, bdtrc(np.arange(2001), 2000, 0.4), rtol=1e-10, atol=1e-295)


def test_scores_give_the_log_likelihood_ratio():
    rng = np.random.default_rng(1)
    h0, h1 = ([rng.dirichlet(np.ones(size)) for size in (1, 2, 5, 9)] for _ in range(2))
    scores, step, offset = likelihood_scores(h0, h1)
    assert all(score.dtype == np.int64 and score.min() == 0 for score in scores)
    assert step < 1e-3
    exact = np.log(every_chance(h1) / every_chance(h0))
    np.testing.assert_allclose(offset + step * every_sum(scores), exact, rtol=0, atol=1.5 * step)


@pytest.mark.parametrize(
    "sinrs", [[1, 2, 3, 5], [1e-6, 2e-6, 3e-6, 5e-6], [0.01, 0.3, 4, 100], [0, 0.5, 2, 1e12]]
)
@pytest.mark.parametrize("pfa", [0.1, 1e-3, 1e-6])
def test_rounding_costs_little_against_neyman_pearson(sinrs, pfa):
    h0, h1 = energy_cells(sinrs, 4)
    chance0, chance1 = every_chance(h0), every_chance(h1)
    order = np.argsort(chance0 / chance1)
    best = np.interp(pfa, chance0[order].cumsum(), chance1[order].cumsum())  # randomized
    reached, pd = fused(h0, h1, pfa)
    assert reached <= pfa
    assert best - 1e-3 < pd <= best + 1e-12


@pytest.mark.parametrize(("count", "bits"), [(64, 8), (256, 7)])
def test_many_sensors_with_fine_reports_reach_the_unquantized_detector(count, bits):
    sinrs = np.resize([3.0, 4.0, 5.0, 7.0], count) / np.sqrt(count)
    unquantized = tail(sinrs, threshold_for(sinrs / (1 + sinrs), 1e-4))
    reached, pd = fused(*energy_cells(sinrs, bits), 1e-4)
    assert 0.98e-4 < reached <= 1e-4
    assert unquantized - 2e-3 < pd < unquantized


def test_decisive_and_impossible_cells_do_not_coarsen_the_grid():
    h0, h1 = energy_cells([1e-3, 2e-3, 3e-3], 4)
    _, fine, _ = likelihood_scores(h0, h1)
    # A report that is rarely decisive, one way or the other, and otherwise says nothing.
    h0.append(np.array([1e-3, 0.999, 0, 0, 1e-200]))
    h1.append(np.array([0, 0.999, 1e-3, 0, 1e-180]))
    scores, step, _ = likelihood_scores(h0, h1)
    assert step < 10 * fine
    assert np.diff(scores[-1][:3]).min() > sum(score.max() for score in scores[:-1])


def test_reports_that_are_all_decisive():
    assert fused([np.array([1.0, 0])] * 2, [np.array([0, 1.0])] * 2, 1e-17) == (0, 1)


@pytest.mark.parametrize("cells", [[], [np.ones(1)], [np.array([0.3, 0.7, 0]), np.ones(1)]])
def test_uninformative_reports_never_declare_a_target(cells):
    _, step, offset = likelihood_scores(cells, cells)
    assert step > 0
    assert offset == 0
    assert fused(cells, cells, 0.01) == (0, 0)


def test_score_threshold_is_the_lowest_within_the_pfa():
    tails = np.array([0.5, 0.1 * 0.1, 0.1 * 0.1, 1e-3, 0])  # 0.1·0.1 rounds above 0.01
    assert [score_threshold(tails, p) for p in (0.9, 0.01, 0.009999, 1e-17)] == [0, 1, 3, 4]


def enumerated_vote(weights, threshold):
    with mpmath.workdps(40):
        yes = [mpmath.exp(-mpmath.mpf(threshold) / w) if w else 0 for w in weights]
        return sum(
            mpmath.fprod(p if vote else 1 - p for p, vote in zip(yes, votes, strict=True))
            for votes in product([0, 1], repeat=len(yes))
            if 2 * sum(votes) > len(yes)
        )


@pytest.mark.parametrize("count", range(1, 8))
@pytest.mark.parametrize("decades", [0.3, 12, 200])
def test_vote_matches_enumeration(count, decades):
    weights = 10 ** np.random.default_rng(count).uniform(-decades, 0, count)
    weights[: count // 4] = 0
    for pfa in (0.999, 0.01, 1e-17, 1e-100):
        threshold = vote_threshold(weights, pfa)
        exact = float(enumerated_vote(weights, threshold))
        assert pfa * (1 - 1e-11) < exact <= pfa
        assert vote_tail(weights, threshold) == pytest.approx(exact, rel=1e-12, abs=0)


def test_vote_of_many_equal_sensors_is_binomial():
    threshold = vote_threshold(np.full(256, 0.5), 1e-17)
    assert bdtrc(128, 256, np.exp(-2 * threshold)) == pytest.approx(1e-17, rel=1e-11, abs=0)


@pytest.mark.parametrize("weights", [[0.0], [0.5, 0], [0.5, 0.9, 0, 0]])
def test_half_the_sensors_are_no_majority(weights):
    assert vote_threshold(np.array(weights), 0.01) == 0
    assert vote_tail(np.array(weights), 0.0) == 0


@pytest.mark.parametrize("pfa", [0.0, 1.0, np.nan])
def test_a_bad_pfa_is_refused(pfa):
    with pytest.raises(ValueError, match="pfa"):
        vote_threshold(np.ones(3), pfa)
    with pytest.raises(ValueError, match="pfa"):
        score_threshold(np.zeros(1), pfa)


BARKER = np.array([1.0, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1])
NOISES = np.array([toeplitz(rho ** np.arange(13)) for rho in (0.88, 0.76, 0.64)])


def paper_sinrs(code):
    """The three sensors of the paper's compress-and-forward setting, at a code energy of 10."""
    energy = 10 * np.linalg.solve(NOISES, code) @ code / (code @ code)
    return energy / (1 + np.array([0.125, 0.25, 0.5]) * energy)


@cache
def optimized_sinrs():
    start = np.linalg.eigh(NOISES[0])[1][:, 0]
    return paper_sinrs(minimize(lambda code: -bhattacharyya(paper_sinrs(code)).sum(), start).x)


@pytest.mark.parametrize(("bits", "expected"), [(2, 0.739), (3, 0.769), (4, 0.776)])
def test_energy_reports_in_the_papers_setting(bits, expected):
    sinrs = optimized_sinrs()
    assert bhattacharyya(sinrs).sum() == pytest.approx(0.909467, abs=1e-6)
    pfa, pd = fused(*energy_cells(sinrs, bits), 0.01)
    assert pfa <= 0.01
    assert pd == pytest.approx(expected, abs=5e-4)


def test_vote_in_the_papers_setting():
    sinrs = paper_sinrs(BARKER)
    threshold = vote_threshold(sinrs / (1 + sinrs), 0.01)
    assert vote_tail(sinrs, threshold) == pytest.approx(0.550813, abs=1e-6)
