"""The tails of a dwell's energy, against series of positive terms."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from cloudradar.model.detection.cfar import Window
from cloudradar.model.detection.sinr import bhattacharyya
from cloudradar.model.dwells.energy import Energy
from cloudradar.model.dwells.integration import summed_sinr
from cloudradar.model.dwells.summing import SumWindow


def energy_of(pulses, echo, shape):
    return Energy(np.ones((1, 1)), np.full((1, 1), float(pulses)), np.full((1, 1), echo), shape)


def mixture(pulses, echo, shape):
    """The energy is Gamma(M + j), where j is Poisson or negative binomial: orders and chances."""
    law = stats.poisson(echo) if shape == math.inf else stats.nbinom(shape, shape / (shape + echo))
    counts = np.arange(int(echo + 45 * law.std() + 100))
    return pulses + counts, law.pmf(counts)


CASES = [
    (pulses, echo, shape)
    for pulses in (1, 3, 1024)
    for echo in (0.01, 12.0, 400.0)
    for shape in (math.inf, 1.0, 2.0, 2.0 * pulses)
]


def test_a_fixed_threshold():
    for pulses, echo, shape in CASES:
        orders, chances = mixture(pulses, echo, shape)
        levels = special.gammainccinv(pulses, [1 - 1e-9, 0.6, 0.3, 1e-4, 1e-17])
        levels = np.append(levels, (pulses + echo) * np.array([0.8, 1, 1.1]))
        found = np.exp(energy_of(pulses, echo, shape).log_tail(levels))
        assert found == pytest.approx(
            special.gammaincc(orders, levels[:, None]) @ chances, rel=1e-9, abs=0
        )


@pytest.mark.parametrize("cells", [1, 4, 256])
def test_cell_averaging(cells):
    exponentials = np.array([1e-9, 0.01, 0.7, 3, 9, 40])
    for pulses, echo, shape in CASES:
        window = SumWindow(cells, 0, pulses) if pulses > 1 else Window(cells)
        orders, chances = mixture(pulses, echo, shape)
        shares = cells / (cells + window.ratio(exponentials))
        expected = special.betainc(cells * pulses, orders, shares[:, None])
        assert expected[:, 0] == pytest.approx(np.exp(-exponentials), rel=1e-6, abs=0)
        cell = energy_of(pulses, echo, shape).scaled(1 / pulses)
        found = np.exp(cell.log_cfar_tail(window, exponentials))
        assert found == pytest.approx(expected @ chances, rel=1e-8, abs=0), (pulses, echo, shape)


@pytest.mark.parametrize("echo", [0.5, 30.0, 1e7])
def test_an_ordered_statistic_with_a_steady_echo(echo):
    window, exponential = Window(8, 6), 8.0 if echo < 100 else 80.0
    factor = window.ratio(exponential) / sum(1 / np.arange(3, 9))

    def passing(share):
        """The sixth smallest of eight uniforms is Beta(6, 3)."""
        return stats.ncx2.sf(-2 * factor * math.log1p(-share), 2, 2 * echo) * stats.beta.pdf(
            share, 6, 3
        )

    step = echo + np.array([-6, 0, 6]) * min(echo / 7, (2 * echo) ** 0.5)
    expected = integrate.quad(passing, 0, 1, points=-np.expm1(-step / factor))[0]
    found = math.exp(energy_of(1, echo, math.inf).log_cfar_tail(window, exponential))
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("cells", "pulses"), [(1, 2), (1, 1024), (16, 8), (1024, 1024)])
def test_a_sum_s_e_goes_on_where_its_p_value_underflows(cells, pulses):
    window, exponentials = SumWindow(cells, 0, pulses), np.array([3.0, 499, 501, 900, 1100])
    exponentials[-1] *= 1 + 50 * (cells * pulses > 99)
    ratios, terms = window.ratio(exponentials), np.arange(pulses)[:, None]
    by_terms = stats.nbinom.logpmf(terms, cells * pulses, cells / (cells + ratios))
    assert -special.logsumexp(by_terms, axis=0) == pytest.approx(exponentials, rel=1e-8)
    assert window.exponential(ratios) == pytest.approx(exponentials, rel=1e-8)


def test_one_pulse_at_the_summed_sinr_has_the_distance_of_all():
    sinr = np.array([1e-9, 0.01, 1.0, 30.0])
    assert bhattacharyya(summed_sinr(sinr, 16)) == pytest.approx(
        16 * bhattacharyya(sinr), abs=0, rel=1e-9
    )
