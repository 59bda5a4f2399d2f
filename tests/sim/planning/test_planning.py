"""Coverage maps and sizes, against the radar equation, against `design` and against `run`."""

import errno
import json
import math
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from places import DATA
from scipy.integrate import quad

from cloudradar.analysis import coverage, summarize
from cloudradar.sim import InputError, design, load_scenario, run, size
from cloudradar.sim.planning.assumptions import quiet_system
from cloudradar.sim.planning.maps import design_reuse, policy_maps
from cloudradar.sim.planning.maps.pd_on_channel import CuedOnChannel
from cloudradar.sim.planning.maps.pd_on_links import CuedOnLinks, OneDesignOnLinks
from cloudradar.sim.planning.maps.target_plane import TargetPlane

pytestmark = pytest.mark.usefixtures("solved_once", "unmerged", "unbounded")
AIRFIELD = DATA / "airfield.toml"
PFA, POWER_W, RCS_M2 = 1e-6, 100.0, 0.1
THREE = {"sensors.count": 3, "geometry.sensors_m": [[900, 0, 5], [-300, 700, 5], [-400, -500, 9]]}
THREE |= {"radar.code_length": 4, "radar.pfa": 1e-3, "radar.power": 1500}
CROWD = ["airfield", "--set=sensors.count=1024"]


def links(**keys):
    return {"backhaul": {"kind": "orthogonal", "gain_budget_db": None, **keys}, "fading": None}


def pair(half_baseline_m, height_m=0.0):
    return {
        "duration_s": 1,
        "radar": {"code_length": 2, "power": POWER_W, "prf_hz": 1000, "pfa": PFA},
        "target": {"rcs_m2": RCS_M2, "position_m": [0, 400, height_m]},
        "geometry": {
            "carrier_hz": 1e9,
            "pulse_s": 1e-5,
            "transmitter_m": [-half_baseline_m, 0],
            "sensors_m": [[half_baseline_m, 0]],
            "transmit_gain_db": 10,
        },
        "sensors": {"count": 1},
        "backhaul": {"kind": "orthogonal", "capacity_nats": "inf"},
    }


def range_product_m2(snr):
    """R_t·R_r at which the pair's echo has this SNR, by the radar equation."""
    energy = POWER_W * 1e-5 * 10 * 0.299792458**2 * RCS_M2
    return math.sqrt(energy / ((4 * math.pi) ** 3 * 1.380649e-23 * 290 * snr))


def needed_snr(pd, cells=None):
    """For a Swerling target, with the noise known or averaged over reference cells."""
    if cells:
        return (PFA ** (-1 / cells) - 1) / (pd ** (-1 / cells) - 1) - 1
    return math.log(PFA) / math.log(pd) - 1


def assert_area(found, true_km2):
    for each in found.maps:
        assert abs(each.covered_km2 - true_km2) <= each.error_km2 < 0.02 * true_km2


@pytest.mark.parametrize(("height_m", "pd", "cells"), [(0, 0.9, None), (400, 0.5, 8)])
def test_a_monostatic_pair_covers_the_disc_of_the_radar_equation(height_m, pd, cells):
    cfar = {"detector.kind": "ca", "detector.reference_cells": cells} if cells else {}
    found = coverage(pair(0, height_m), None, cfar, pd=pd, points=8)
    radius_m = math.sqrt(range_product_m2(needed_snr(pd, cells)) - height_m**2)
    assert_area(found, math.pi * radius_m**2 / 1e6)
    assert np.linalg.norm(found.maps[0].contour_m, axis=2) == pytest.approx(radius_m, rel=2e-3)
    assert radius_m < min(-found.x_m[0], found.y_m[-1]) < 1.4 * radius_m


@pytest.mark.parametrize("spread", [0.7, 1.01, 12], ids=["one oval", "two", "two specks"])
def test_a_bistatic_pair_covers_a_cassini_oval(spread):
    product = range_product_m2(needed_snr(0.9))
    half = spread * math.sqrt(product)

    def height(x):
        return math.sqrt(max(math.hypot(2 * half * x, product) - x**2 - half**2, 0))

    ends = math.sqrt(max(half**2 - product, 0)), math.sqrt(half**2 + product)
    assert_area(coverage(pair(half), points=5), 4 * quad(height, *ends)[0] / 1e6)


def test_an_area_that_cuts_the_contour_counts_its_part_and_says_so(request):
    found = coverage(pair(0), area_m=(0, 9000, -4000, 5000), points=3)
    assert_area(found, math.pi * range_product_m2(needed_snr(0.9)) / 2e6)
    assert "leaves `area_m`" in found.warnings[0]
    request.getfixturevalue("rough_contours")
    (warning,) = coverage(pair(0), None, {"radar.prf_hz": 1e5}, pd=2e-6, points=2).warnings
    assert warning.startswith("On the contour, the target is beyond the unambiguous range")
    assert coverage(pair(0, 20_000), points=3).covered_km2 == 0


@pytest.mark.usefixtures("few_cued_designs")
def test_a_vast_area_and_a_thin_one_are_measured_as_finely_as_any(rough_contours):
    radius_m = math.sqrt(range_product_m2(needed_snr(0.9)))
    half = coverage(pair(0), area_m=(0, 1e9, -1e9, 1e9), points=2)
    assert half.covered_km2 == coverage(pair(0), area_m=(0, 1e4, -1e4, 1e4), points=2).covered_km2
    assert half.covered_km2 == pytest.approx(math.pi * radius_m**2 / 2e6, rel=0.05)
    strip = coverage(pair(0), area_m=(0, 1e-3, -1e9, 1e9), points=2)
    assert strip.covered_km2 == pytest.approx(2e-9 * radius_m, rel=0.05)
    assert coverage(pair(0), area_m=(1e8, 1e9, 0, 1), points=2).covered_km2 == 0
    # The headroom of one design is chosen by areas too.
    vast, usual = (
        coverage("airfield", area_m=area_m, points=2, channels=4).to_dict()["maps"]
        for area_m in ((-1e9, 1e9, -1e9, 1e9), None)
    )
    assert vast == usual


@pytest.mark.usefixtures("unrendered", "few_cued_designs")
def test_a_full_disk_is_told_with_the_files_name(cloudradar, monkeypatch, rough_contours):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    done = cloudradar("coverage", AIRFIELD, "-o", "maps", "--points=2", "--channels=4")
    assert done.exit_code == 1 and f"{Path('maps', 'coverage.png')}: No space" in done.stderr
    assert not list(Path("maps").iterdir())


def test_size_equals_the_closed_form():
    bistatic, product = pair(3000), 3000**2 + 400**2
    margin = (range_product_m2(needed_snr(0.9)) / product) ** 2
    for key, value, side in (
        ("radar.power", POWER_W / margin, "at least"),
        ("radar.power_db", 10 * math.log10(POWER_W / margin), "at least"),
        ("geometry.noise_temperature_k", 290 * margin, "at most"),
    ):
        found = size(bistatic, key)
        assert (found.value, found.side) == (pytest.approx(value, rel=1e-5), side)
        assert design(bistatic, {key: found.value}).pd == found.pd >= 0.9
    along = size(pair(0), "target.position_m.2")
    assert along.value == pytest.approx(math.sqrt(range_product_m2(needed_snr(0.9))), rel=1e-5)
    assert "not monotonic" in along.warnings[0]


def test_size_finds_a_narrow_peak_between_values_that_miss_it():
    scenario = pair(0) | {"target": {"rcs_m2": RCS_M2, "position_m": [90_000, 0]}}
    scenario["geometry"] |= {"transmitter_m": [21_000, 0], "sensors_m": [[21_000, 0]]}
    radius_m = math.sqrt(range_product_m2(needed_snr(0.9)))
    assert size(scenario, "target.position_m.1").value == pytest.approx(21_000 + radius_m, 1e-5)


def test_size_gives_the_lowest_whole_number_that_reaches_the_goal():
    alike = {"sensors.clutter_var": 0.25, "sensors.noise_rho": 0.5, "design.policy": "fixed"}
    alike |= {"backhaul.capacity_nats": None, "backhaul.sum_capacity_nats": 40}
    chances = [design("paper_cf", alike | {"sensors.count": n}).pd for n in range(1, 25)]
    assert max(chances) > max(chances[0], chances[-1]) + 0.01  # they share the capacity
    for goal in (chances[0] / 2, chances[2] + 1e-6, max(chances) - 1e-6):
        found = size("paper_cf", "sensors.count", alike, pd=goal, between=(1, 24))
        assert found.value == 1 + np.argmax(np.array(chances) >= goal)
        assert isinstance(found.value, int)


def test_size_finds_a_whole_number_far_above_the_scenarios():
    keys = {"backhaul.capacity_bps": 1e7, "radar.range_cells": 10}
    most = size(pair(0), "radar.range_cells", keys)
    assert most.side == "at most" and most.value > 500
    assert most.pd >= 0.9 > design(pair(0), keys | {"radar.range_cells": most.value + 1}).pd


def test_size_on_a_shared_channel_rests_on_all_of_designs_channels():
    keys = {"design.policy": "fixed", "radar.code_length": 2}
    found = size("paper_af", "radar.power", keys, pd=0.1, between=(0.1, 100), channels=512)
    reached = design("paper_af", keys | {"radar.power": found.value}, channels=512).pd
    assert 0.1 <= reached == found.pd < 0.10001


@pytest.mark.filterwarnings("error")
def test_size_names_what_keeps_the_goal_out_of_reach():
    signal = (range_product_m2(1) / 400**2) ** 2 / POWER_W
    clutter = {"sensors.clutter_var": signal / needed_snr(0.705)}
    found = size(pair(0), "radar.power", clutter)
    assert (found.value, found.pd) == (None, pytest.approx(0.705))
    assert found.limit == "clutter: Pd can't pass 0.71 at any radar.power"
    # However strong the echo is, C nats leave λ below e^C − 1.
    narrow = {"backhaul.capacity_nats": 3, "backhaul.delay_s": 1e-3}
    found = size(pair(0), "radar.power", narrow)
    assert found.pd == pytest.approx(PFA ** math.exp(-3))
    assert found.limit.startswith("the backhaul's capacity:")
    both = size(pair(0), "radar.power", clutter | narrow).limit
    assert both.startswith("clutter and the backhaul's capacity:")
    assert size(pair(9000), "backhaul.capacity_bits").limit.startswith("the sensors' noise:")


CASES = {
    "short": {"sensors.noise_rho": [0.6, -0.3, 0.1], "detector.kind": "os"},
    "capped": {"backhaul.gain_cap_db": 100, "sensors.clutter_var": 1e-3},
    "energy": {"backhaul.energy_budget_db": 120, "design.policy": "fixed"},
    "compress": links(capacity_bits=8) | {"detector.kind": "ca", "radar.max_papr": 1},
    "vote": links(capacity_bits=1, forwarding="vote") | {"design.policy": "fixed"},
}


@pytest.fixture
def rough_contours(monkeypatch):
    monkeypatch.setattr(policy_maps, "_OPEN_SHARE", 3)
    monkeypatch.setattr(policy_maps, "_OPEN_SHARE_IF_QUICK", 3)


@pytest.fixture
def few_cued_designs(monkeypatch):
    """A cued map solves at two places, for tests that don't depend on how good its designs are."""
    monkeypatch.setattr(design_reuse, "_ROUNDS", (1,))
    monkeypatch.setattr(design_reuse, "trace", lambda *_: policy_maps.NO_CONTOUR)


@pytest.mark.parametrize("case", CASES)
def test_design_and_run_agree_with_points_of_a_map(case, tmp_path, rough_contours):
    # A trace, so that the run meets the very channels of the map, and only its pulses are random.
    rows = np.column_stack([np.arange(25) / 100, np.random.default_rng(0).rayleigh(0.7, (25, 3))])
    np.savetxt(tmp_path / "f.csv", rows, delimiter=",", header="time_s,s1,s2,s3", comments="")
    fading = {"fading": {"kind": "trace", "file": tmp_path / "f.csv", "coherence_s": 0.01}}
    fading["fading"]["doppler_hz"] = None
    timing = {"duration_s": 0.25, "target.presence": 1, "radar.prf_hz": 4e4}
    timing |= {"radar.pulses_per_burst": 1000}
    scenario = load_scenario(AIRFIELD, THREE | fading | timing | CASES[case])
    found = coverage(scenario, points=19)
    for made in found.maps:
        # Of the points with a middling Pd, the interpolated ones first.
        places = np.argwhere(abs(made.pd - 0.6) < 0.3)
        row, column = min(places[::7], key=lambda at: made.computed[tuple(at)])
        there = {"target.position_m": [found.x_m[column], found.y_m[row], 50]}
        there["sensors.expected_target_var"] = made.expected_target_var
        slack = 1e-6 + 2 * made.pd_error + 0.002 * (not made.computed[row, column])
        mapped = made.pd[row, column]
        assert design(scenario, there).pd == pytest.approx(mapped, abs=slack)
        measured = summarize(run(scenario, tmp_path / "run.h5", there, overwrite=True)).pd
        assert abs(measured - mapped) < slack + 4 * math.sqrt(mapped * (1 - mapped) / 10_000)


@pytest.mark.usefixtures("few_cued_designs")
def test_the_area_and_the_values_do_not_move_with_the_grid(rough_contours):
    keys = THREE | {"backhaul.energy_budget_db": 120}
    coarse, fine = (coverage(AIRFIELD, None, keys, points=n, channels=64) for n in (9, 33))
    assert coarse.to_dict()["maps"] == fine.to_dict()["maps"]
    for few, many in zip(coarse.maps, fine.maps, strict=True):
        assert few.pd == pytest.approx(many.pd[::4, ::4], abs=0.004)


@pytest.mark.usefixtures("few_cued_designs")
def test_one_design_favours_no_sensor_of_a_ring_and_tells_if_one_alone_covers_more(monkeypatch):
    trace = policy_maps.PolicyMaps._trace

    def roughly_if_cued(maps, surface, area, *more):
        return trace(maps, surface, area, *((3,) if isinstance(surface, CuedOnChannel) else more))

    monkeypatch.setattr(policy_maps.PolicyMaps, "_trace", roughly_if_cued)
    found = coverage("airfield", points=2, channels=128)
    # With every sensor at full gain, a ring's map is as even as the ring.
    assert np.ptp(found.maps[0].expected_target_var) == 0
    ends_m = found.maps[0].contour_m.reshape(-1, 1, 2)
    assert np.linalg.norm(ends_m - found.sensors_m[:, :2], axis=2).min(axis=0).max() < 100
    advice = re.search(r"about (\S+) km².*alone.* = (.*)", "\n".join(found.warnings))
    keys = {"sensors.expected_target_var": json.loads(advice[2])}
    alone = coverage("airfield", None, keys, points=2, channels=128)
    assert alone.covered_km2 == pytest.approx(float(advice[1]), rel=0.02)
    assert alone.covered_km2 > 1.5 * found.covered_km2


@pytest.mark.filterwarnings("ignore:the gains are made for")
@pytest.mark.usefixtures("few_cued_designs")
def test_one_design_covers_its_area_within_the_sensors_power_or_says_so(rough_contours):
    scenario = load_scenario("airfield", {"design.policy": "fixed"})
    found = coverage(scenario, points=24, channels=64)
    made, places = found.maps[0], np.stack(np.meshgrid(found.x_m, found.y_m), axis=-1)
    covered = places[made.pd > 0.9]
    echoes = TargetPlane(quiet_system(scenario).flight, 50).target_var(covered)
    assert len(covered) > 20
    for place, echo in zip(covered[::3], echoes[::3], strict=True):
        # A sensor that is told of a stronger echo turns its gain down, to keep to its limit.
        held = {"sensors.expected_target_var": np.maximum(echo, made.expected_target_var)}
        assert design(scenario, held | {"target.position_m": [*place, 50]}, channels=64).pd > 0.89
    assert not any("radiates more" in each for each in found.warnings)
    weak = {"sensors.expected_target_var": echoes.max(axis=1).min() / 10}
    given = coverage(scenario, None, weak, points=2, channels=64)
    assert any("radiates more" in each for each in given.warnings)


@pytest.mark.parametrize(
    ("forwarding", "bits", "keys"),
    [
        ("energy", 6, {"detector.kind": "ca"}),
        ("energy", 6, {"radar.pfa": 1e-12, "radar.power": 6000}),
        ("samples", 7, {"detector.kind": "os"}),
        ("samples", 9, {}),
    ],
)
def test_the_coarse_scores_of_a_map_agree_with_design(forwarding, bits, keys):
    keys = THREE | links(capacity_bits=bits, forwarding=forwarding) | keys
    scenario = load_scenario(AIRFIELD, keys | {"design.policy": "fixed"})
    network, places = quiet_system(scenario), np.array([[900.0, 400], [-700, 900]])
    echoes = TargetPlane(network.flight, 50).target_var(places)
    expecting = load_scenario(scenario, {"sensors.expected_target_var": echoes.mean(axis=0)})
    for given, chances in (
        (scenario, CuedOnLinks(network)),
        (expecting, OneDesignOnLinks(quiet_system(expecting))),
    ):
        true = np.array([design(given, {"target.position_m": [*at, 50]}).pd for at in places])
        assert (abs(true - 0.5) < 0.48).all()
        error = abs(chances.pd(echoes) - true).max()
        assert chances.shortcut_error(echoes) == pytest.approx(error, abs=1e-9) and error < 0.002


def test_samples_too_fine_to_map_with_cfar_are_refused():
    fine = {"backhaul.forwarding": "samples", "backhaul.capacity_bits": 16, "detector.kind": "ca"}
    with pytest.raises(InputError, match="65,536 cells"):
        coverage(pair(0), None, fine)


def test_a_plan_tells_where_energy_reports_do_better_on_the_same_links(rough_contours):
    # Two bits of a complex sample keep λ below 3. One bit of energy holds the decision itself.
    thin = {"backhaul.capacity_bits": 2}
    mapped = coverage(pair(0), None, thin, points=2)
    assert mapped.covered_km2 == 0
    for found in (mapped, size(pair(0), "radar.power", thin)):
        assert any('forwarding = "energy"' in each for each in found.warnings)
    assert size(pair(0), "radar.power", thin | {"backhaul.forwarding": "energy"}).value
    assert coverage(pair(0), None, {"backhaul.capacity_bits": 16}, points=2).warnings == ()


@pytest.mark.filterwarnings("ignore:the detector needs")
def test_reference_cells_that_the_links_do_not_pay_for_are_named():
    keys = {"backhaul.capacity_bps": 1e6, "detector.kind": "ca", "radar.range_cells": 32}
    (warning,) = design(pair(0), keys).warnings
    assert "set radar.range_cells = 33 or more" in warning
    assert warning in size(pair(0), "backhaul.capacity_bps", keys, between=(1e5, 1e8)).warnings
    for mended in (
        {"radar.range_cells": 33},
        {"detector.reference_cells": 31},
        {"detector.kind": "known"},
        {"backhaul.forwarding": "energy"},
    ):
        assert design(pair(0), keys | mended).warnings == ()


def test_a_key_that_pd_ignores_is_still_bound_by_the_chip_rate():
    found = size("airfield", "backhaul.bandwidth_hz", between=(1e3, 1e9), channels=4, pd=0.5)
    assert found.value is None and "At 1000, the code has 1e+06 chips" in found.warnings[0]


def test_a_network_that_expects_one_echo_does_not_follow_the_target(tmp_path):
    keys = THREE | links(capacity_bits=8) | {"duration_s": 0.1, "world.step_s": 0.02}
    keys |= {"target.waypoints": [[0, 900, 300, 50], [0.1, -400, -900, 50]]}
    keys |= {"radar.pulses_per_burst": 10}
    told, expecting = (
        summarize(run(AIRFIELD, tmp_path / f"{n}.h5", keys | {"sensors.expected_target_var": n}))
        for n in (None, 0.05)
    )
    assert (told.solves, expecting.solves) == (5, 1)
    assert expecting.pd_predicted < told.pd_predicted


@pytest.mark.usefixtures("few_cued_designs")
def test_the_command_writes_policies_and_losses(cloudradar, request, rough_contours):
    sets = [f"--set={key}={value}" for key, value in THREE.items()]
    words = ["coverage", AIRFIELD, *sets, "-o", "maps", "--points=6", "--channels=512", "--json"]
    done = cloudradar(*words, "--policies=fixed,short", "--sensor-loss")
    found, table = json.loads(done.stdout), pd.read_csv("maps/coverage.csv")
    assert found["covered_km2"] == pd.read_csv("maps/areas.csv").covered_km2[0] > 0
    assert "outdated CSI" in found["warnings"][0] and "radar.pfa" in found["warnings"][0]
    assert len(found["maps"]) == 10 and all(map(Path.exists, map(Path, found["files"])))
    there = THREE | {"target.position_m": [table.x_m[14], table.y_m[14], 50]}
    there["sensors.expected_target_var"] = found["maps"][5]["expected_target_var"]
    there["events"] = [{"kind": "sensor_failure", "at_s": 0, "sensors": [2]}]
    assert table.pd_without_s2_short[14] == pytest.approx(design(AIRFIELD, there, channels=512).pd)
    whole, without = (found["maps"][n] for n in (0, 3))
    assert whole["covered_km2"] > without["lost_km2"] > 0
    refused = cloudradar(*words)
    assert refused.exit_code == 2 and "--overwrite" in refused.stderr
    request.getfixturevalue("unrendered")
    assert cloudradar(*words, "--overwrite").exit_code == 0
    assert not Path("maps/sensor_loss.png").exists()


def test_no_output_replaces_an_input(tmp_path):
    path = tmp_path / "areas.csv"
    path.write_text(AIRFIELD.read_text())
    with pytest.raises(InputError, match="which this command reads"):
        coverage(path, tmp_path, overwrite=True)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({}, None),
        ({"backhaul.loss": 0.1}, "10% of a sensor's (backhaul.loss)"),
        ({"backhaul.delay_s": 0.1, "backhaul.deadline_s": 0.05}, "miss backhaul.deadline_s"),
        ({"control.solve_s": 0.01}, "[control]"),
        ({"listening": {}}, "[listening]"),
        ({"events": [{"kind": "jammer", "at_s": 0.5, "power": 9}]}, "without event 1"),
        ({"world.link_up_s": 9, "world.link_down_s": 1}, "random failures"),
    ],
)
def test_what_the_exact_pd_leaves_out_is_named(keys, named):
    warnings = size(pair(0), "radar.power", keys, between=(1e-3, 1e3)).warnings
    assert [named in each for each in warnings] == ([True] if named else [])


@pytest.mark.parametrize(
    ("keys", "options", "named"),
    [
        ({"sensors.clutter_var": 1, "sensors.clutter_shape": 1}, {}, "no exact Pd"),
        ({"detector.regulate": True}, {}, "no exact Pd"),
        ({"design.policy": "mine:Own"}, {}, "decides during a run"),
        ({}, {"pd": 1}, "`pd`"),
        ({}, {"pd": PFA}, "`pd`"),
        ({}, {"pd": math.nan}, "`pd`"),
        ({}, {"channels": 3}, "`channels`"),
    ],
)
def test_what_has_no_exact_answer_is_refused(keys, options, named):
    with pytest.raises(InputError, match=named):
        coverage(pair(0), None, keys, **options)
    with pytest.raises(InputError, match=named):
        size(pair(0), "radar.power", keys, **options)


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["coverage", "paper_cf"], "[geometry]"),
        (["coverage", AIRFIELD, "--area=0,0,1,2"], "--area"),
        (["coverage", AIRFIELD, "--area=0,1e-9,-1e9,1e9"], "at least 0.001 m"),
        (["coverage", AIRFIELD, "--area=-1e14,1e14,-1e14,1e14"], "within 1e+09 m"),
        (["coverage", AIRFIELD, "--points=1"], "--points"),
        (["coverage", *CROWD, "--points=1000", "--sensor-loss"], "at most 255,"),
        (["coverage", *CROWD, "--channels=1048576"], "at most 65536"),
        (["design", *CROWD, "--channels=131072"], "1,024 sensors"),
        (["size", *CROWD, "--channels=131072", "--key=radar.power"], "1,024 sensors"),
        (["coverage", AIRFIELD, "--height=nan"], "--height"),
        (["coverage", AIRFIELD, "--policies=shrot"], "shrot"),
        (["size", "paper_cf", "--key=radar.powr"], "radar.power?"),
        (["size", "paper_cf", "--key=design.policy"], "not a number"),
        (["size", "paper_cf", "--key=sensors.count"], "one for all"),
        (["size", "paper_cf", "--key=radar.power", "--between=2,1"], "--between"),
        (["size", "paper_cf", "--key=backhaul.loss", "--set=design.optimize=none"], "sweep"),
    ],
)
def test_bad_input_is_named(cloudradar, words, named):
    done = cloudradar(*words)
    assert done.exit_code == 2 and named in done.stderr
    assert not Path("results").exists()


@pytest.mark.usefixtures("few_cued_designs", "rough_contours")
def test_a_waveform_that_does_not_resolve_range_gets_a_note_and_no_warning():
    sized = size("paper_cf", "radar.pfa", pd=0.8, between=(0.01, 0.1))
    mapped = coverage("drone_crossing", None, {"design.policy": "fixed"}, points=4, channels=16)
    tone = coverage("drone_crossing", None, points=4, channels=16)
    assert not (sized.warnings or mapped.notes)
    for found in (sized, tone):
        assert "resolve range" in found.to_dict()["notes"][0] and found.notes[0] in str(found)
        assert "resolve range" not in " ".join(found.warnings)
