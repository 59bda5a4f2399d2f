"""Places in degrees, the horizon and antenna patterns, against outside values and brute force."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from cloudradar import analysis, sim
from cloudradar.model.geometry.bistatic import in_sight
from cloudradar.model.geometry.earth import north_deg, to_degrees, to_local
from cloudradar.sim.planning.assumptions import quiet_system
from cloudradar.sim.planning.maps import policy_maps
from cloudradar.sim.planning.maps.contour import enclosing_box, trace
from cloudradar.sim.planning.maps.target_plane import TargetPlane

QUICK = {"detector": None, "design.policy": "fixed", "duration_s": 0.02}
LINKS = QUICK | {
    "backhaul": {"kind": "orthogonal", "capacity_nats": "inf"},
    "fading": None,
    "sensors": {"count": 1},
    "geometry.sensors_m": [[0, 0, 5]],
}
FAR = {"target.rcs_dbsm": 60, "radar.power_dbm": 100, "radar.prf_hz": 1000}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def system(changes, name="airfield"):
    return quiet_system(sim.load_scenario(name, changes))


def codes(changes):
    return {each.code: each.text for each in system(QUICK | changes).caveats}


@pytest.fixture
def msi(tmp_path):
    """10 dBd. 3 dB down at 30° and 20 at 330°; 1 dB down at 5° up, and 7 at 5° down."""
    across = np.interp(range(360), [0, 30, 180, 330, 360], [0, 3, 25, 20, 0])
    down = np.interp(range(360), [0, 5, 180, 355, 360], [0, 7, 25, 1, 0])
    cuts = ("".join(f"{n} {db:.4f}\n" for n, db in enumerate(cut)) for cut in (across, down))
    path = tmp_path / "sector.msi"
    path.write_text("NAME sector\nGAIN 10\nHORIZONTAL 360\n{}VERTICAL 360\n{}".format(*cuts))
    return path


@pytest.mark.parametrize(
    ("origin", "place", "by_pyproj"),
    [
        ([52, 4], [52.01, 4.02], [1373.254, 1112.863]),
        ([52, 4], [52.5, 5], [67908.938, 56104.110]),
        ([-17, 179.99], [-17.01, -179.99], [2129.604, -1106.802]),
        ([0, 0], [0, 1], [6378137 * math.pi / 180, 0]),
    ],
)
def test_degrees_become_metres_and_come_back(origin, place, by_pyproj):
    found = to_local(origin, np.array([place, origin], float))
    assert found == pytest.approx(np.array([by_pyproj, [0, 0]]), abs=1e-3)
    assert to_degrees(origin, found) == pytest.approx(np.array([place, origin]), abs=1e-10)


def test_every_key_in_degrees_fills_its_key_in_metres():
    keys = {"geometry.transmitter_deg": [52, 4, 10], "geometry.fusion_deg": [52.01, 4.02]}
    keys |= {"geometry.sensors_deg": [[52.5, 5, 7]] * 5, "target.position_deg": [52.01, 4.02, 50]}
    settings = sim.load_scenario("airfield", keys).settings
    geometry = settings.geometry
    assert (geometry.origin_deg, geometry.transmitter_m) == ([52, 4], [0, 0, 10])
    assert geometry.horizon and not sim.load_scenario("airfield").settings.geometry.horizon
    assert geometry.fusion_m == pytest.approx([1373.254, 1112.863, 0], abs=1e-3)
    assert geometry.sensors_m[4] == pytest.approx([67908.938, 56104.110, 7], abs=1e-3)
    assert settings.target.position_m == pytest.approx([1373.254, 1112.863, 50], abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"target.position_deg": [4.01, 52.01]}, "target.position_deg: .* seem to be swapped"),
        ({"target.position_deg": [151.2, -33.9]}, "seem to be swapped"),
        ({"target.position_deg": [52, -4]}, "549 km from the origin .* south and west"),
        ({"geometry.fusion_deg": [5762000, 568000]}, "projected"),
        ({"geometry.origin_deg": None, "geometry.fusion_deg": [52, 4]}, "need an origin"),
        ({"geometry.receive_heading_deg": 90}, "describes geometry.receive_pattern"),
    ],
)
def test_a_wrong_place_is_refused_with_its_cause(changes, words):
    with pytest.raises(sim.InputError, match=words):
        sim.load_scenario("airfield", {"geometry.origin_deg": [52, 4]} | changes)


def test_degrees_in_keys_for_metres_get_a_warning():
    wrong = {"geometry.transmitter_m": [52.31, 4.76, 10], "target.position_m": [52.4, 4.9, 50]}
    assert "use geometry.transmitter_deg, target.position_deg" in codes(wrong)["degrees_in_metres"]
    beside = {"geometry.transmitter_deg": [52.31, 4.76], "target.position_m": [4.9, 52.4, 50]}
    assert "degrees_in_metres" in codes(beside)
    small = {"geometry.transmitter_m": [20.5, 10.5], "geometry.fusion_m": [20.5, 10.5, 3]}
    assert not codes(small | {"target.position_m": [35.5, 12.5]})


@pytest.mark.parametrize(("height_m", "reach_m"), [(10, 42_180), (5, 38_362)])
def test_the_horizon_of_a_target_at_50_m(height_m, reach_m):
    targets = np.array([[0, reach_m - 1, 50], [reach_m + 1, 0, 50]])
    assert in_sight(np.array([0, 0, height_m]), targets).tolist() == [True, False]


def test_either_leg_beyond_the_horizon_leaves_no_echo():
    keys = LINKS | FAR | {"sensors": {"count": 2}, "geometry.horizon": True}
    keys |= {"geometry.sensors_m": [[0, 0, 5], [20e3, 0, 5]]}
    one, both = (
        sim.design("airfield", keys | {"target.position_m": [x, 0, 50]}) for x in (40e3, 43e3)
    )
    assert [row.limit == "horizon" for row in one.link_budget] == [True, False]
    assert one.pd > 0.99 and both.pd == pytest.approx(1e-6)
    assert "horizon of the transmitter: at 43 km" in both.warnings[0]


def test_a_horizon_that_is_left_out_gets_a_warning():
    assert "100 km" in codes(FAR | {"target.position_m": [100e3, 0, 10]})["ignored_horizon"]
    lone = {"geometry.horizon": True, "geometry.fusion_m": [30e3, 0, 10]}
    assert "backhaul_horizon" in codes(lone)


@pytest.mark.parametrize(("way", "other_db"), [("transmit", 6), ("receive", 12)])
def test_a_pattern_counts_clockwise_from_its_heading_and_downwards(msi, way, other_db):
    bearing, rise = math.radians(120), 1000 * math.tan(math.radians(5))
    place = [1000 * math.sin(bearing), 1000 * math.cos(bearing), 10 + rise]
    keys = LINKS | {"geometry.sensors_m": [[0, 0, 10]], "target.position_m": place}
    aimed = {f"geometry.{way}_pattern": msi, f"geometry.{way}_heading_deg": 90}
    plain = {f"geometry.{way}_gain_db": 8.15}
    found, same = (sim.design("airfield", keys | each) for each in (aimed, plain))
    assert found.link_budget[0].antenna_gain_db == pytest.approx(8.15 + other_db)
    assert found.pd == pytest.approx(same.pd, rel=1e-9)


def test_size_turns_an_antenna_and_names_the_horizon(msi):
    keys = LINKS | {"geometry.receive_pattern": msi, "target.position_m": [0, 700, 5]}
    needed = sim.design("airfield", keys | {"geometry.receive_heading_deg": -30}).pd
    turned = keys | {"geometry.receive_heading_deg": -40}
    found = sim.size(
        "airfield", "geometry.receive_heading_deg", turned, pd=needed, between=(-60, 0)
    )
    assert found.value == pytest.approx(-30, abs=0.1)
    with pytest.raises(sim.InputError, match="would take the place of"):
        sim.size("airfield", "geometry.receive_gain_db", keys)
    hidden = LINKS | FAR | {"geometry.horizon": True, "target.position_m": [43e3, 0, 50]}
    assert sim.size("airfield", "geometry.loss_db", hidden, between=(0, 1)).limit.count("horizon")


def test_a_heading_is_from_true_north_at_its_own_mast():
    far_m = to_local([52, 4], np.array([[52.0, 6.0]]))
    assert north_deg([52, 4], far_m) == pytest.approx(-2 * math.sin(math.radians(52)), abs=5e-3)


def test_a_run_loses_the_target_where_it_leaves_the_beam_and_the_horizon(simulate, unmerged):
    path = [[0, 30e3, 0, 50], [0.1, 30e3, 0, 50], [0.101, 0, 30e3, 50], [0.2, 0, 30e3, 50]]
    path += [[0.201, 39e3, 0, 50], [0.3, 39e3, 0, 50]]
    keys = LINKS | FAR | {"target.waypoints": path, "duration_s": 0.3, "world.step_s": 0.002}
    keys |= {"geometry.receive_pattern": [[0, 6], [90, -200], [180, -200], [270, -200]]}
    keys |= {"geometry.receive_heading_deg": 90, "geometry.horizon": True}
    detected = simulate("airfield", **keys).read("pulses", ["detected"])["detected"]
    assert detected.reshape(3, 100)[:, 5:95].mean(axis=1).tolist() == [1, 0, 0]


def covered_km2(changes, open_share=0.3):
    """Where the echo is above the noise, traced as a map's contour is."""
    built = system(LINKS | changes)
    plane = TargetPlane(built.flight, built.flight.waypoints[0, 3])
    surface = SimpleNamespace(pd=lambda echo: 1e-6 ** (1 / (1 + built.setup.power * echo[:, 0])))
    box = enclosing_box(plane, surface, 1e-3)
    found = trace(plane, lambda at: surface.pd(plane.target_var(at)), 1e-3, box, open_share)
    return found.area_m2 / 1e6


def test_a_strong_radar_covers_the_lens_of_its_two_horizons():
    keys = FAR | {"geometry.horizon": True, "geometry.sensors_m": [[70e3, 0, 10]]}
    reach, half = 42.180, 35.0
    lens = 2 * reach**2 * math.acos(half / reach) - 2 * half * math.sqrt(reach**2 - half**2)
    assert covered_km2(keys, policy_maps._OPEN_SHARE_IF_QUICK) == pytest.approx(lens, rel=0.005)


def test_a_map_ends_at_the_horizon_or_says_that_it_reaches_beyond(monkeypatch):
    monkeypatch.setattr(policy_maps, "_OPEN_SHARE_IF_QUICK", 0.3)
    monkeypatch.setattr(policy_maps, "_OPEN_SHARE", 3)  # of the cued map, which isn't read
    free, held = (
        analysis.coverage("airfield", None, LINKS | FAR | {"geometry.horizon": on}, points=2)
        for on in (False, True)
    )
    assert "On the contour, the target passes beyond the radio horizon" in str(free.warnings)
    assert held.covered_km2 == pytest.approx(math.pi * 38.362**2, rel=0.01)


def test_a_map_finds_a_narrow_beam_at_any_heading():
    """At one site and height, range grows as gain^(1/4), and so area as the mean of its root."""
    site = {"geometry.sensors_m": [[0, 0, 10]], "target.position_m": [1, 1, 10]}
    angles, gains = [0, 1, 90, 180, 270, 359], [50, 0, 0, 0, 0, 0]
    fine = np.interp(np.arange(0, 360, 1e-3), angles, gains, period=360)
    expected = covered_km2(site | {"geometry.transmit_gain_db": 0}) * np.mean(10 ** (fine / 20))
    site |= {"geometry.transmit_pattern": np.transpose([angles, gains])}
    found = covered_km2(site | {"geometry.transmit_heading_deg": 23})
    assert found == pytest.approx(expected, rel=0.01)
