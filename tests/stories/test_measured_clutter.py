"""A measured record that isn't the clutter a detector expects gets advice, and the advice works."""

import math
import re

import numpy as np
import pytest

from cloudradar.analysis import summarize
from cloudradar.sim import InputError, design, load_scenario
from cloudradar.sim.building.clutter import record_warnings
from cloudradar.sim.scenario.parsing import parse_value

pytestmark = pytest.mark.usefixtures("unmerged", "solved_once")
PULSES = 40_000
SCENARIO = {
    "duration_s": 4,
    "warmup_s": 1,
    "radar": {"code_length": 4, "power_db": 10, "prf_hz": 10_000, "pulses_per_burst": 2000},
    "sensors": {"count": 1, "clutter_var": 1},
    "backhaul": {"kind": "orthogonal", "capacity_nats": 5},
    "fading": {"coherence_s": 0.05},
    "detector": {"kind": "ca", "reference_cells": 4},
}


def clutter(shapes, seed=3):
    """K-distributed, with a shape for each range cell."""
    rng, size = np.random.default_rng(seed), (PULSES, len(shapes))
    speckle = (rng.standard_normal(size) + 1j * rng.standard_normal(size)) / math.sqrt(2)
    return speckle * np.sqrt(rng.gamma(shapes, np.divide(1, shapes), size))


def codes(record, **detector):
    keys = {f"detector.{key}": value for key, value in detector.items()}
    scenario = load_scenario(SCENARIO, keys | {"sensors.clutter_file": record})
    return [each.code for each in record_warnings(scenario)]


def assert_near(share, chance):
    """Half of the pulses after the warm-up have a target."""
    assert share == pytest.approx(chance, abs=4 * math.sqrt(chance / 15_000))


def test_a_constant_is_named_and_without_it_the_record_is_gaussian_clutter(simulate):
    record = clutter([1e9] * 5) + 10
    with pytest.warns(UserWarning, match=r"99% .* constant.*clutter_remove_mean = true"):
        simulate(SCENARIO, sensors__clutter_file=record, duration_s=1.1)
    log = simulate(SCENARIO, sensors__clutter_file=record, sensors__clutter_remove_mean=True)
    summary = summarize(log.path)
    assert summary.warnings == []
    assert_near(summary.pfa, 0.01)
    assert_near(summary.pd, design(SCENARIO).pd)


def test_a_record_that_is_only_a_constant_cannot_lose_it(simulate):
    with pytest.raises(InputError, match=r"column 1 of sensors\.clutter_file is a constant"):
        simulate(SCENARIO, sensors__clutter_file=np.full(99, 1j), sensors__clutter_remove_mean=True)
    with pytest.raises(InputError, match=r"clutter_remove_mean describes sensors\.clutter_file"):
        load_scenario(SCENARIO, {"sensors.clutter_remove_mean": True})


def test_unlike_cells_are_named_and_the_test_cell_alone_holds_the_pfa(simulate):
    record, keys = clutter([4, 4, 0.3, 4, 4]), {"detector__regulate": True}
    with pytest.warns(UserWarning, match="cells of sensors.clutter_file differ.*column 3 alone"):
        unlike = summarize(simulate(SCENARIO, sensors__clutter_file=record, **keys).path)
    assert unlike.pfa > 0.014
    alone = summarize(simulate(SCENARIO, sensors__clutter_file=record[:, 2], **keys).path)
    assert alone.warnings == []
    assert_near(alone.pfa, 0.01)


@pytest.mark.parametrize("kind", ["known", "ca"])
def test_a_calmer_test_cell_is_named_too_and_like_cells_are_not(kind):
    assert codes(clutter([0.3, 0.3, 4, 0.3, 0.3]), kind=kind, regulate=True) == ["unlike_cells"]
    for seed in range(3):
        assert codes(clutter([0.5] * 5, seed) * [1, 2, 3, 4, 5], kind=kind, regulate=True) == []


@pytest.mark.filterwarnings("ignore:the regulator may not settle")
@pytest.mark.parametrize(("pfa", "duration_s"), [(1e-6, 2), (1e-6, 0.05), (0.005, 0.6)])
def test_advice_to_regulate_comes_with_a_run_in_which_the_regulator_settles(
    simulate, pfa, duration_s
):
    keys = {"sensors.clutter_shape": 0.3, "radar.pfa": pfa, "duration_s": duration_s, "warmup_s": 0}
    keys |= {"radar.pulses_per_burst": 25, "detector.regulate": duration_s < 0.1}

    def about_pfa():
        found = summarize(simulate(SCENARIO, **keys).path).warnings
        return " ".join(each for each in found if "Pfa" in each)

    keys |= {key: parse_value(text) for key, text in re.findall(r"(\S+) = ([.\w]*\w)", about_pfa())}
    assert keys["detector.regulate"] and about_pfa() == ""
