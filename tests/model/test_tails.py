import math

import mpmath
import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import gammaincc

from cloudradar.model.detection.tails import tail, threshold_for

PFAS = [1 - 1e-9, 0.9, 0.5, 0.4, 0.3, 1e-2, 1e-6, 1e-17, 1e-100, 1e-300]


def close(expected, rel=1e-11):
    return pytest.approx(float(expected), rel=rel, abs=0)


def partial_fractions(means):
    """The tail as a function, for distinct means, with digits to spare for the cancellation."""
    lost = (sum(math.log10(m / abs(m - other)) for other in means if other != m) for m in means)
    digits = 45 + math.ceil(max(lost))
    with mpmath.workdps(digits):
        means = [mpmath.mpf(m) for m in means]
        weights = [mpmath.fprod(m / (m - other) for other in means if other != m) for m in means]

    def exact(threshold):
        with mpmath.workdps(digits):
            return mpmath.fdot(weights, [mpmath.exp(-threshold / m) for m in means])

    return exact


def random_means(rng, family, count):
    return {
        "alike": rng.uniform(0.1, 1, count),
        "nearly equal": 1 + rng.permutation(count) * 10 ** rng.uniform(-15, -3),
        "far apart": 10 ** rng.uniform(-12, 0, count),
        "one large": np.append(1, rng.uniform(1, 1.1, count - 1) * 10 ** rng.uniform(-4, -0.1)),
    }[family]


FAMILIES = ["alike", "nearly equal", "far apart", "one large"]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("count", [2, 3, 7, 24])
def test_tail_and_threshold_match_high_precision(family, count):
    rng = np.random.default_rng(count)
    for _ in range(3):
        means = random_means(rng, family, count) * 10 ** rng.uniform(-250, 250)
        exact = partial_fractions(means)
        for pfa in [1 - 1e-15, *PFAS]:
            threshold = threshold_for(means, pfa)
            assert tail(means, threshold) == close(exact(threshold))
            assert exact(threshold * (1 + 1e-11)) < pfa < exact(threshold * (1 - 1e-11))


@pytest.mark.parametrize("count", [1, 2, 10, 64, 65, 1024])
def test_equal_means_follow_the_erlang_law(count):
    means = np.full(count, 0.25)
    for pfa in PFAS:
        threshold = threshold_for(means, pfa)
        with mpmath.workdps(40):
            exact = mpmath.gammainc(count, 4 * threshold, regularized=True)
        assert tail(means, threshold) == close(exact)
        assert pfa == close(exact)


@pytest.mark.parametrize("small", [1e-12, 1e-5, 1e-3, 1e-2, 0.1, 0.5, 0.9])
def test_one_large_mean_over_a_thousand_small_ones(small):
    """Their pole of order 1,023 ruins a contour that bends too close to it."""
    count = 1023
    means = np.append(np.full(count, small), 1.0)
    for pfa in PFAS:
        threshold = threshold_for(means, pfa)
        with mpmath.workdps(60):
            level, mean = mpmath.mpf(threshold), mpmath.mpf(small)
            alone = mpmath.gammainc(count, level / mean, regularized=True)
            tilted = mpmath.gammainc(count, 0, level / mean - level, regularized=True)
            exact = alone + mpmath.exp(-level) * tilted / (1 - mean) ** count
        assert tail(means, threshold) == close(exact)


def test_a_thousand_distinct_means_match_a_positive_series():
    """An exponential is the sum of a geometric number of shorter ones, here of mean 1."""
    means = np.random.default_rng(1).uniform(1, 2.5, 1024)
    extra = np.arange(4000)
    chances = (extra == 0) * 1.0
    for mean in means:
        chances = lfilter([1 / mean], [1, 1 / mean - 1], chances)
    for pfa in PFAS[:-1]:
        threshold = threshold_for(means, pfa)
        assert tail(means, threshold) == close(chances @ gammaincc(1024 + extra, threshold), 1e-10)


@pytest.mark.parametrize(
    ("means", "threshold", "expected"),
    [  # from an independent calculation with 400 digits
        ([12, 6, 2], 60, 0.01610297290317075),
        ([0.9, 0.9, 0.9], 30, 1.969189383954759e-12),
        ([0.5, 0.500000001, 0.499999999, 0.2], 8, 2.5153695534470165e-05),
        ([0.99, 1e-09, 0.0001], 38, 2.1387236230639183e-17),
        ([0.8, 0.7, 0.6, 0.5, 0.4], 0.05, 0.999999963997385),
    ],
)
def test_reference_tails(means, threshold, expected):
    assert tail(np.array(means), threshold) == close(expected, 1e-13)


def square_law_pd(count, snr_db, pfa):
    """The target fades independently in each branch (Swerling 2)."""
    noise = np.ones(count)
    return tail(noise * (1 + 10 ** (snr_db / 10)), threshold_for(noise, pfa))


def test_square_law_values_from_outside():
    # radarsimpy's tests
    assert square_law_pd(1, 16, 1e-4) == pytest.approx(0.7980, abs=5e-5)
    # Their 0.9120 is cut off, not rounded: the Erlang law in 40 digits gives this.
    assert square_law_pd(256, -4.4, 1e-4) == close(0.9120623410620623)
    # Mahafza
    assert threshold_for(np.ones(10), 1e-4) == pytest.approx(26.19, abs=5e-3)


def test_square_law_extremes():
    assert square_law_pd(1, 20, 1e-17) == pytest.approx(0.6787, abs=5e-5)
    assert 1e-4 < square_law_pd(256, -40, 1e-4) < 1.01e-4


@pytest.mark.parametrize("family", FAMILIES)
def test_threshold_inverts_a_tail_that_falls(family):
    rng = np.random.default_rng(2)
    for _ in range(25):
        means = random_means(rng, family, int(2 ** rng.uniform(1, 10)))
        pfa = rng.choice([10 ** rng.uniform(-30, 0), rng.random(), 1 - 10 ** rng.uniform(-6, 0)])
        threshold = threshold_for(means, pfa)
        assert tail(rng.permutation(means), threshold) == close(pfa)
        assert tail(means, threshold * 1.001) < pfa < tail(means, threshold * 0.999)


def test_zero_and_vanishing_means_add_nothing():
    means = np.array([0, 1e300, 1e-300, 1, 0, 5e299])
    assert tail(means, 3e300) == close(2 * math.exp(-3) - math.exp(-6))
    assert threshold_for(means, 2 * math.exp(-3) - math.exp(-6)) == close(3e300)


@pytest.mark.parametrize("means", [np.zeros(0), np.zeros(3)])
def test_a_sum_of_nothing_is_zero(means):
    assert [tail(means, threshold) for threshold in (-1.0, 0.0, 1.0)] == [1, 0, 0]
    with pytest.raises(ValueError, match="all means are zero"):
        threshold_for(means, 0.01)


@pytest.mark.parametrize("count", [1, 3, 1024])
@pytest.mark.parametrize("scale", [1e-300, 1.0, 1e300])
def test_every_threshold_gives_a_probability(count, scale):
    means = np.linspace(1, 0.5, count) * scale
    powers = np.union1d(np.arange(-300, 308, 20), math.log10(scale) + np.arange(-18, 5, 0.25))
    tails = [tail(means, t) for t in [-math.inf, -1.0, 0.0, *10.0**powers, math.inf]]
    assert tails[:3] == [1, 1, 1]
    assert tails[-2:] == [0, 0]
    assert (np.diff(tails) <= 0).all()


@pytest.mark.parametrize("bad", [-1.0, math.nan, math.inf])
def test_bad_input_is_refused(bad):
    with pytest.raises(ValueError, match="means"):
        tail(np.array([1.0, bad]), 1.0)
    with pytest.raises(ValueError, match="pfa"):
        threshold_for(np.ones(2), bad)
    with pytest.raises(ValueError, match="threshold"):
        tail(np.ones(2), math.nan)
