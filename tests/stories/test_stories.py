"""What the bundled scenarios say of themselves holds on any seed."""

import math
import re

import numpy as np
import pytest

from cloudradar.analysis import summarize
from cloudradar.sim import bundled_scenarios, design, load_scenario
from cloudradar.sim.building.system import System
from cloudradar.sim.planning.assumptions import caveats

pytestmark = pytest.mark.usefixtures("unmerged")


@pytest.mark.parametrize("name", bundled_scenarios())
def test_a_bundled_scenario_warns_only_of_what_a_plan_leaves_out_and_says_what_to_do(name):
    system = System(load_scenario(name))
    assert system.caveats == []
    for each in caveats(system):
        assert re.search(r"`(run|compare|coverage)`|: use |, set ", each.text)
        assert each.key.split(",")[0].removesuffix("s") in each.text


def test_the_drone_is_first_seen_when_it_comes_near_and_not_by_noise():
    scenario = load_scenario("drone_crossing")
    way, prf_hz = np.array(scenario.settings.target.waypoints), scenario.settings.radar.prf_hz

    def hits_a_second(flown_s):
        place = [np.interp(way[0, 0] + flown_s, way[:, 0], axis) for axis in way[:, 1:].T]
        return prf_hz * design(scenario, {"target.position_m": place}, channels=16).pd

    # Pd only rises on the way in, so these bound the chance of a hit by 12 s, and of none by 21.
    assert 2 * sum(map(hits_a_second, range(2, 13, 2))) < 0.01
    assert math.exp(-hits_a_second(20)) < 0.001


@pytest.mark.filterwarnings("error")
def test_the_airfield_sends_a_real_waveform_and_holds_its_pfa(simulate):
    found = design("airfield", channels=64)
    assert found.papr == pytest.approx(1) and found.peak_sidelobe_db < -13 and found.pd > 0.9
    for seed in range(3):
        summary = summarize(simulate("airfield", seed=seed, duration_s=0.2).path)
        assert summary.pfa_predicted == pytest.approx(1e-6) and summary.pd_predicted > 0.9
