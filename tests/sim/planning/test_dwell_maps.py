"""`coverage`, `size` and the plot against speed, with dwells: each must give the Pd of `design`."""

import numpy as np
import pytest
from dwell_scenarios import three_sensors

from cloudradar.analysis.plots import plot_speed
from cloudradar.model.errors import InputError
from cloudradar.sim import design, load_scenario, size
from cloudradar.sim.planning.maps import design_reuse, policy_maps
from cloudradar.sim.planning.maps.coverage import map_coverage

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SMALL = {"dwell.pulses": 16, "radar.prf_hz": 1000, "radar.power_dbm": 55, "sensors.count": 2}
SMALL |= {"detector.kind": "known", "sensors.cnr_at_power_dbm": 55, "radar.code_length": 2}
STRONG = {"radar.power_dbm": 66, "backhaul.capacity_bps": 1e6}
MOVING = {"target.velocity_mps": [-12, -9, 0], "sensors.clutter_spread_mps": 1.0}


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("airfield_dwells", {"backhaul.capacity_bps": 2e4}),
        (
            "airfield_dwells",
            {"dwell.integration": "noncoherent", "target.swerling": 3, "sensors.cnr_db": -5},
        ),
        ("airfield_dwells", {"target.doppler_hz": 90, "target.swerling": 2, "radar.power_dbm": 66}),
        (
            "airfield_dwells",
            {"dwell.pulses": 1, "target.swerling": 0, "sensors.cnr_db": -15} | STRONG,
        ),
        ("airfield", MOVING | {"radar.max_sidelobe_db": None, "detector.kind": "ca"}),
        ("airfield", MOVING | {"radar.max_sidelobe_db": None, "design.policy": "fixed"}),
    ],
)
def test_both_maps_have_the_pd_of_design(name, keys, monkeypatch):
    for module in (policy_maps, design_reuse):  # contours take thousands of points
        monkeypatch.setattr(module, "trace", lambda *_: policy_maps.NO_CONTOUR)
    monkeypatch.setattr(design_reuse, "_ROUNDS", (1,))
    links = {"backhaul.capacity_bps": 2e5} if name == "airfield_dwells" else {}
    scenario = load_scenario(name, SMALL | links | keys)
    options = {"height_m": None, "policies": None, "sensor_loss": False, "progress": False}
    found = map_coverage(
        scenario,
        pd=0.5,
        area_m=(500, 1400, -500, 200),
        points=2,
        channels=4,
        exact=False,
        **options,
    )
    for made in found.maps:
        assert np.ptp(made.pd) > 0.01
        for row, column in np.ndindex(2, 2):
            there = {"target.position_m": [found.x_m[column], found.y_m[row], 50]}
            if made.expected_target_var is not None:
                there["sensors.expected_target_var"] = made.expected_target_var
            exact = design(scenario, there, channels=4).pd
            assert made.pd[row, column] == pytest.approx(exact, abs=1e-6)


def test_size_finds_the_fewest_pulses():
    found = size(three_sensors(), "dwell.pulses", pd=0.99)
    below, at = (design(three_sensors(), {"dwell.pulses": found.value + n}).pd for n in (-1, 0))
    assert below < 0.99 <= at == found.pd


def test_the_plot_against_speed_shows_the_notch_and_a_blind_speed():
    keys = {"dwell.pulses": 64, "radar.power_dbm": 49, "sensors.count": 1}
    keys["backhaul.capacity_bps"] = 1e5
    shifts_hz = (
        (12 * 0.8 + 9 * 0.6) * 1000 / np.hypot(1000, 40),
        (9 * 600 - 12 * 200) / np.hypot(np.hypot(200, 600), 45),
    )
    blind_mps = 15 * 1e4 / (sum(shifts_hz) * 3e9 / 299_792_458)
    axes = plot_speed("airfield_dwells", overrides=keys, speeds_mps=[0, 15, blind_mps])
    still, own, blind = axes.lines[0].get_ydata()
    assert own == pytest.approx(design("airfield_dwells", keys).pd)
    assert blind == pytest.approx(still, rel=1e-6)
    assert still < 1e-3 < 0.1 < own
    with pytest.raises(InputError, match="no heading"):
        plot_speed(three_sensors())
