"""The batched Pd against closed forms and counts, and against its own single cases."""

import math

import numpy as np
import pytest
from scipy import stats

from cloudradar.model.detection.cfar import Window
from cloudradar.model.detection.cfar_rules import OneBranchCfar
from cloudradar.model.detection.exact import (
    branch_chance,
    branch_pd,
    majority_pd,
    matched_pd,
    sum_chance,
    sum_pd,
)
from cloudradar.model.detection.rules import Filter, OneBranchRule

SINR = np.geomspace(1e-3, 1e6, 10)


@pytest.mark.parametrize("cells", [1, 2, 21, 1024])
def test_one_branch_has_the_textbooks_pd(cells):
    assert branch_pd(SINR, 1e-6) == pytest.approx(1e-6 ** (1 / (1 + SINR)), rel=1e-13)
    expected = (1 + (1e-6 ** (-1 / cells) - 1) / (1 + SINR)) ** -cells
    assert branch_pd(SINR, 1e-6, Window(cells)) == pytest.approx(expected, rel=1e-11)


def test_equal_branches_follow_the_gamma_law_and_votes_the_binomial():
    expected = stats.gamma.sf(stats.gamma.isf(1e-3, 4) / (1 + SINR), 4)
    assert matched_pd(np.tile(SINR, (4, 1)).T, 1e-3) == pytest.approx(expected, rel=1e-9)
    false_vote = stats.beta.ppf(1e-3, 3, 3)  # at which 3 of 5 have that chance
    for window in (None, Window(8, 6)):
        expected = stats.binom.sf(2, 5, branch_pd(7.0, false_vote, window))
        assert majority_pd(np.full(5, 7.0), 1e-3, window) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("window", [None, Window(8), Window(8, 6)])
@pytest.mark.parametrize("branches", [1, 3])
def test_a_batch_is_its_cases_and_keeps_a_guess_and_an_unknown_apart(window, branches):
    weights, gains = np.random.default_rng(0).uniform(1, 9, (2, 2, 3, branches))
    weights[0, 0], weights[0, 1] = 0, math.nan
    found = sum_pd(weights, gains, 0.01, window)
    assert found.shape == (2, 3) and found[0, 0] == 0.01 and math.isnan(found[0, 1])
    cases = zip(weights[1], gains[1], strict=True)
    assert found[1].tolist() == [sum_pd(*case, 0.01, window) for case in cases]
    assert sum_pd(weights[1], np.ones((3, branches)), 0.01, window) == pytest.approx([0.01] * 3)
    assert sum_chance(np.zeros(0), weights[1, 0], gains[1, 0], window).shape == (0,)


@pytest.mark.parametrize(
    "make",
    [lambda only: OneBranchRule(only, 0.01), lambda only: OneBranchCfar(only, Window(8), 0.01)],
)
def test_a_rule_of_one_branch_takes_a_batch_of_filters(make):
    assumed, h0, sinr = np.random.default_rng(1).uniform(0.5, 2, (3, 5))
    h1 = h0 * (1 + sinr)
    batch = make(Filter(0, np.ones((5, 2)), assumed, assumed))
    singles = [
        make(Filter(0, np.ones(2), a, a)).law([q], [e]) for a, q, e in np.c_[assumed, h0, h1]
    ]
    assert batch.law([h0], [h1]).pd.tolist() == [law.pd for law in singles]
    assert batch.chances(h0, h1)[0].tolist() == [law.pfa for law in singles]


@pytest.mark.parametrize("window", [None, Window(8), Window(8, 6)])
def test_a_row_has_the_same_bits_in_any_batch(window):
    thresholds, means = np.random.default_rng(2).uniform(0.5, 9, (2, 67))
    whole = branch_chance(thresholds, means, window)
    for size in (1, 3, 16):
        parts = [slice(start, start + size) for start in range(0, 67, size)]
        found = [branch_chance(thresholds[part], means[part], window) for part in parts]
        assert np.concatenate(found).tolist() == whole.tolist()
