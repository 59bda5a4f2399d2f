"""The pilots' period, which follows a speed, and rounds of pilots that outlast an interval."""

import warnings

import numpy as np
import pytest

from cloudradar.analysis import summarize
from cloudradar.model.text.warnings import ScenarioWarning
from cloudradar.sim import load_scenario
from cloudradar.sim.building.pilot_warnings import pilot_warnings

pytestmark = pytest.mark.usefixtures("unmerged", "solved_once")
QUICK = {"radar.fidelity": "projected", "log.level": "bursts"}
ONE_METRE_HZ = 299_792_458


def test_a_speed_replaces_the_files_coherence_time_as_its_doppler_shift_alone_would(simulate):
    keys = QUICK | {"duration_s": 0.1, "design.policy": "short"}
    moving = {"fading.speed_mps": 4, "fading.carrier_hz": 2 * ONE_METRE_HZ}
    with warnings.catch_warnings(action="error", category=ScenarioWarning):
        log = simulate("jakes_fading", **keys, **moving)
        same = simulate("jakes_fading", **keys, fading__doppler_hz=8, fading__coherence_s=None)
    assert log.header.coherence_ns == round(1e9 * 9 / (16 * np.pi * 8))
    assert log.header.scenario["fading"]["doppler_hz"] == 8
    assert np.array_equal(
        log.read("bursts")["pd_predicted"], same.read("bursts")["pd_predicted"], True
    )
    back = load_scenario(load_scenario("jakes_fading", moving), {"fading.coherence_s": 0.01})
    assert back.tables["fading"] == {"kind": "jakes", "coherence_s": 0.01}


def test_the_carrier_is_by_default_the_backhauls_and_then_the_radars():
    keys = {"fading.speed_mps": 2, "geometry.carrier_hz": 4 * ONE_METRE_HZ}
    for own_hz, doppler_hz in ((None, 8), (ONE_METRE_HZ, 2)):
        found = load_scenario("airfield", keys | {"geometry.backhaul_carrier_hz": own_hz})
        assert found.settings.fading.coherence_s == pytest.approx(9 / (16 * np.pi * doppler_hz))


def test_a_doppler_shift_that_leaves_the_pilots_out_of_step_is_warned_of(simulate):
    keys = QUICK | {"duration_s": 0.02, "sensors.count": 16, "design.policy": "fixed"}
    with pytest.warns(ScenarioWarning, match=r"22\.4 ms, but .* pilots 8 ms apart, so short-term"):
        log = simulate("jakes_fading", **keys, fading__doppler_hz=8)
    assert log.header.coherence_ns == 8_000_000
    assert any("fading.speed_mps" in each for each in summarize(log.path).warnings)
    for doppler_hz, codes in ((12, []), (44, []), (46, ["rare_pilots"])):
        settings = load_scenario("jakes_fading", {"fading.doppler_hz": doppler_hz}).settings
        assert [each.code for each in pilot_warnings(settings)] == codes


LONG_ROUND = QUICK | {"fading.coherence_s": 0.0025, "control.pilot_s": 0.001, "duration_s": 0.3}
"""Six sensors' pilots take 2.4 intervals, and so three."""


def test_a_policy_whose_pilots_fill_the_interval_detects_nothing(simulate):
    with pytest.warns(ScenarioWarning, match="take 6 ms, the whole coherence interval"):
        summary = summarize(simulate("fading_limited", **LONG_ROUND).path)
    assert (summary.net_pd, summary.pilot_share, summary.solves) == (0, 1, 120 / 3)


@pytest.mark.filterwarnings("ignore:all the sensors' pilots take")
def test_a_policy_that_needs_few_pilots_pays_for_each_of_its_long_rounds(simulate):
    keys = {"design.policy": "long", "control.pilots": "needed", "detector.kind": "ca"}
    log = simulate("fading_limited", **LONG_ROUND, **keys)
    rows = log.read("intervals")
    # A first round and twenty to learn from; then one round in twenty turns.
    filled = np.flatnonzero(rows["wake_ns"] > rows["time_ns"])
    assert filled.tolist() == [*range(63), 82, 83, 84, 104, 105, 106]
    summary = summarize(log.path)
    assert summary.pilot_share == 69 / 120 and summary.net_pd > 0.15
