"""The quick forms that maps take, against the slow ones."""

import numpy as np
import pytest
from scipy.stats import ncf

from cloudradar.model.detection.cfar import Window
from cloudradar.model.detection.cfar_laws import sum_tail
from cloudradar.model.detection.partial_fractions import distinct_tails, distinct_thresholds
from cloudradar.model.detection.tails import tail, threshold_for
from cloudradar.model.dwells.integration import Swerling
from cloudradar.model.dwells.summing import SumWindow
from cloudradar.sim import load_scenario
from cloudradar.sim.planning.assumptions import quiet_system
from cloudradar.sim.planning.design import scored_channels
from cloudradar.sim.planning.dwells_on_channel import chances_at
from cloudradar.sim.planning.maps.cfar_table import CfarTable, rough_pd
from cloudradar.sim.planning.maps.pd_of_dwells import DwellsOnChannel


def test_partial_fractions_are_right_or_else_nan():
    means = np.random.default_rng(1).exponential(size=(60, 5)) ** 2
    means[:10, 1] = means[:10, 0] * (1 + 10.0 ** -np.arange(10, 20))
    means[10:20, 2:] = 0
    levels = np.array([threshold_for(row, 1e-6) for row in means])
    found = distinct_thresholds(means, 1e-6), distinct_tails(9 * means, levels)
    exact = levels, np.array(list(map(tail, 9 * means, levels)))
    for quick, slow in zip(found, exact, strict=True):
        is_given = ~np.isnan(quick)
        assert is_given[10:].mean() > 0.9
        assert quick[is_given] == pytest.approx(slow[is_given], rel=1e-8)


@pytest.mark.parametrize("spread_hz", [None, 40])
def test_a_rough_pd_of_noncoherent_dwells_is_near_the_exact_one(spread_hz):
    keys = {"dwell.pulses": 16, "dwell.integration": "noncoherent", "detector.kind": "known"}
    keys |= {"sensors.clutter_spread_hz": spread_hz, "target.doppler_hz": 300}
    system, draw = quiet_system(load_scenario("airfield", keys)), np.random.default_rng(3)
    powers = 10 ** draw.uniform(-3, 3, (10, 8, 1)) * draw.exponential(size=(10, 8, 5))
    powers /= system.known.clutter_var
    echoes = 10 ** draw.uniform(-1, 3, (10, 1)) * system.known.clutter_var
    case = system, powers, echoes, echoes, draw.uniform(-500, 500, (10, 5))
    exact = chances_at(*case)[0]
    assert np.count_nonzero((exact > 0.01) & (exact < 0.99)) > 10
    assert chances_at(*case, is_rough=True)[0] == pytest.approx(exact, abs=1e-4)


def test_the_cfar_table_gives_the_noncentral_f_law():
    window, sinr = SumWindow(16, pulses=64), np.array([0.01, 0.3, 0.8, 1.5, 1e20])
    found = rough_pd(CfarTable(window, 64, Swerling(0)), 64, np.ones((5, 1)), sinr[:, None], 1e-6)
    exact = ncf.sf(window.factor(1e-6), 128, 2048, 128 * sinr.clip(max=100))
    assert found == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize(
    ("window", "is_tabulated"),
    [(Window(8), True), (Window(2), False), (Window(8, 6), True), (Window(256), False)],
)
def test_a_rough_cfar_pd_is_near_the_law_of_a_weighted_sum(window, is_tabulated):
    sinr = np.random.default_rng(2).exponential(size=(8, 4)) ** 3 * 10
    sinr[0] = 30  # equal weights, at which partial fractions fail
    weights = sinr / (1 + sinr)
    cases = zip(weights, 1 + sinr, strict=True)
    exact = [sum_tail(window, own, gains, threshold_for(own, 1e-4)) for own, gains in cases]
    branch = CfarTable(window, 1, Swerling(1)) if is_tabulated else window
    assert rough_pd(branch, 1, weights, sinr, 1e-4) == pytest.approx(exact, abs=1e-4)


def test_a_dwell_maps_sampling_error_is_that_against_many_more_channels():
    keys = {"dwell.pulses": 4, "target.doppler_hz": 300, "radar.max_sidelobe_db": None}
    system = quiet_system(load_scenario("airfield", keys))
    expected = np.full(5, system.known.target_var.mean())  # so the channel picks the sensor
    echoes = expected * 10 ** np.random.default_rng(4).uniform(-2, 0, (8, 5))
    few, many = (DwellsOnChannel(system, scored_channels(system, n), expected) for n in (8, 4096))
    error = abs(few.pd(echoes) - many.pd(echoes)).max()
    assert error > 0.003
    assert few.sampling_error(echoes) == pytest.approx(error, rel=0.5)
