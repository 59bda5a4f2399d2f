import numpy as np
import pytest
from scipy import special, stats

from cloudradar.model.channels.fading import mmse_estimate
from cloudradar.model.channels.fading_laws import RicianLaw
from cloudradar.model.draws import Draws, Purpose
from cloudradar.model.timing import Timing
from cloudradar.world.fading import BlockFading, JakesFading
from cloudradar.world.traces import HeldTrace


def rician_power(k_factor):
    return stats.ncx2(2, max(2 * k_factor, 1e-12), scale=1 / (2 + 2 * k_factor))


@pytest.mark.parametrize("k_factor", [0, 4])
def test_block_fading_has_its_law_and_no_memory(k_factor):
    fading = BlockFading(Draws(1), 2, k_factor)
    power = np.abs(fading.at(np.arange(5000), None)) ** 2
    assert stats.kstest(power.ravel(), rician_power(k_factor).cdf).pvalue > 1e-3
    for one, other in ((power[:, 0], power[:, 1]), (power[1:, 0], power[:-1, 0])):
        assert abs(np.corrcoef(one, other)[0, 1]) < 4 / np.sqrt(5000)


@pytest.mark.parametrize("k_factor", [0, 4])
def test_a_laws_samples_follow_it(k_factor):
    law, rng = RicianLaw(np.array([1.0, 3.0]), k_factor), np.random.default_rng(0)
    for power in (law.sample(2048, seed=0), np.array([law.draw(rng) for _ in range(2048)])):
        assert stats.kstest((power / [1, 3]).ravel(), rician_power(k_factor).cdf).pvalue > 1e-3


def test_jakes_fading_has_unit_power_and_clarkes_autocorrelation():
    doppler_hz, prf_hz, sensors, pulses = 50.0, 1000.0, 40, 2000
    fading = JakesFading(Draws(3), sensors, doppler_hz, Timing(2, prf_hz, pulses, 2))
    paths = np.array([fading.over(sensor, 0, pulses) for sensor in range(sensors)])
    for lag in (0, 2, 4, 8, 12, 17, 40):
        each = (paths[:, lag:] * paths[:, : pulses - lag].conj()).mean(axis=1)
        expected = special.j0(2 * np.pi * doppler_hz * lag / prf_hz)
        assert abs(each.mean() - expected) < 4 * each.std() / np.sqrt(sensors) < 0.08
    assert stats.kstest(np.abs(paths[:, ::100].ravel()) ** 2, "expon").pvalue > 1e-3


def test_jakes_fading_is_one_function_of_time():
    fading = JakesFading(Draws(3), 2, 70.0, Timing(1e5, 1000.0, 100, 1))
    burst = fading.over(1, 86_400_000, 11)
    assert burst == pytest.approx(fading.at(None, 86_400 * 10**9 + np.arange(11) * 10**6)[:, 1])


@pytest.mark.parametrize("doppler_hz", [0.01, 9.0, 400.0, 3000.0, 1e5])
def test_jakes_fading_is_its_sum_of_rays_however_fast_it_moves(doppler_hz):
    fading = JakesFading(Draws(3), 2, doppler_hz, Timing(10, 1000.0, 100, 1))
    times_s = np.arange(4000, 4500) / 1000
    phases = fading._shifts_hz[1] * times_s[:, None] + fading._turns[1]
    literal = np.exp(2j * np.pi * phases).sum(axis=1) / 16
    rounding = 1e-13 * (1 + doppler_hz)
    assert fading.over(1, 4000, 500) == pytest.approx(literal, abs=rounding)
    phases = fading._shifts_hz * 4.0004567 + fading._turns
    between = np.exp(2j * np.pi * phases).sum(axis=1) / 16
    assert fading.at(None, np.array([4_000_456_700]))[0] == pytest.approx(between, abs=rounding)


def test_a_traces_row_holds_from_the_first_interval_that_starts_at_or_after_it():
    rows = np.array([[1], [2], [3], [4j]])
    fading = HeldTrace(np.array([0, 10, 11, 35]), rows, Timing(50e-9, 1e9, 10, 10e-9))
    assert fading.at(np.arange(5), None)[:, 0].tolist() == [1, 2, 3, 3, 4j]
    assert fading.statistics.mean_power == pytest.approx([(1 + 4 + 9 + 9 + 16) / 5])


def test_the_mmse_error_is_as_stated_and_orthogonal_to_the_estimate():
    count, draws = 20_000, Draws(5)
    channel = 0.5 + draws.normal_pairs(Purpose.FADING, 0, 0, 1, count)[0]
    pilots = channel + draws.normal_pairs(Purpose.PILOT, 0, 0, 1, count)[0] * np.sqrt(0.5)
    estimate, error_var = mmse_estimate(pilots, *(np.full(count, v) for v in (1.0, 0.5, 2.0)))
    error = channel - estimate
    assert error_var == pytest.approx(2 / 3)
    assert np.mean(np.abs(error) ** 2) == pytest.approx(2 / 3, rel=4 / np.sqrt(count))
    assert abs(np.mean(error * estimate.conj())) < 4 / np.sqrt(count)
