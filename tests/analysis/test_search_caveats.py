"""Searches whose figures would mislead: each is either right, or says why not."""

import warnings

import numpy as np
import pytest

from cloudradar.analysis import summarize, track
from cloudradar.sim import design, load_scenario
from cloudradar.sim.building.system import System

NAME = "airfield_search"
pytestmark = [
    pytest.mark.filterwarnings("ignore:no waypoint lies", "ignore:an override replaces"),
    pytest.mark.usefixtures("unmerged"),
]


def hovering(until_s, place=(300, 200, 50), **keys):
    return {"waypoints": [[0, *place], [until_s, *place]], **keys}


@pytest.mark.parametrize(("until_s", "warmup_s"), [(1.4, 0), (3, 3)])
def test_a_track_that_coasts_after_its_target_has_left_is_not_false(simulate, until_s, warmup_s):
    log = simulate(NAME, targets=[hovering(until_s)], warmup_s=warmup_s, duration_s=4)
    found = track(log.path)
    counted = found.table.query(f"time_s > {warmup_s}")
    assert (counted["target"] == 0).mean() > 0.5
    assert (found.confirmed_tracks, found.false_tracks) == (1, 0)


RELAY = [{"between": [f"s{n}", "mast"]} for n in range(1, 6)]
RELAY += [{"between": ["mast", "fusion"], "capacity_bps": 9600}]


@pytest.mark.parametrize(
    "keys",
    [
        {"backhaul.loss": 0.3},
        {"events": [{"kind": "sensor_failure", "at_s": 0.45, "sensors": [1]}]},
        {
            "events": [{"kind": "link_failure", "at_s": 0.39, "link": ["mast", "fusion"]}],
            "backhaul.links": RELAY,
        },
    ],
)
def test_other_losses_are_not_blamed_on_the_deadline(simulate, keys):
    found = summarize(simulate(NAME, duration_s=1, backhaul__deadline_s=0.5, **keys).path)
    assert found.lost_share and not any("deadline" in each for each in found.warnings)


def test_packets_that_are_too_long_for_the_deadline_are_counted(simulate):
    """A plot takes 1/30 s, so a packet of three meets the deadline and one of four doesn't."""
    log = simulate(NAME, duration_s=2, backhaul__deadline_s=0.11)
    plots = log.read("plots")
    late = np.count_nonzero(np.bincount(plots["scan"] * 5 + plots["sensor"]) > 3)
    assert summarize(log.path).warnings[0].startswith(f"{late} packets would have missed the")


AIRLINERS = [
    {"waypoints": [[0, x, 0, 2000], [3, x, x / 12, 2000]], "rcs_dbsm": 40}
    for x in range(-1400, 1401, 400)
]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"duration_s": 1, "backhaul.delay_s": 3}, "tracks are known 3.2"),
        ({"duration_s": 2, "targets": [hovering(1)]}, "50% of the dwells have no target"),
        (
            {"duration_s": 2.2, "targets": [hovering(3), *AIRLINERS], "backhaul.capacity_bps": 1e4},
            "over 24 plots were left",
        ),
    ],
)
def test_what_the_tracks_figures_leave_out_is_said(simulate, keys, words):
    assert any(words in each for each in track(simulate(NAME, **keys).path).warnings)


def test_the_bound_at_a_waypoint_is_that_of_the_targets_own_echo():
    targets = [hovering(60, rcs_dbsm=size) for size in (-20, -10, -45)]
    usual, large, small = design(NAME, {"targets": targets}).waypoints[::2]
    assert large.bound_m == pytest.approx(usual.bound_m / 10**0.5, rel=0.01)
    assert large.gdop == usual.gdop and small.bound_m is None
    clutter = {"sensors.cnr_db": 60, "sensors.clutter_spread_hz": 6, "dwell.pulses": 100}
    clutter["backhaul.capacity_bps"] = 1e4
    hidden = design(NAME, {"targets": targets, **clutter}).waypoints[2]
    assert max(hidden.pd) < 0.01 and hidden.bound_m is None


@pytest.mark.parametrize(
    ("target", "words"),
    [
        (hovering(60, rcs_dbsm=-30), "0.01 m², and all of [[targets]] are smaller"),
        # The third-nearest sensor's bistatic range is 4,001 + 3,811 − 1,000 m.
        (hovering(60, (4000, 0, 50)), "raise radar.range_cells to at least 23"),
        (hovering(60, rcs_m2=0.01), None),
    ],
)
def test_a_target_that_the_window_or_the_maps_do_not_show_is_named(target, words):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        caveats = System(load_scenario(NAME, {"targets": [target]})).caveats
    assert len(caveats) == bool(words)
    assert not words or words in str(raised[-1].message)


@pytest.mark.parametrize(("off_line_m", "warns"), [(5, True), (300, False)])
def test_sensors_nearly_in_line_get_a_warning(simulate, off_line_m, warns):
    sensors = [[x, off_line_m * (-1) ** n, 5] for n, x in enumerate([-900, -400, 300, 600, 1000])]
    found = track(simulate(NAME, geometry__sensors_m=sensors, duration_s=0.4).path)
    assert any("nearly in line" in line for line in found.warnings) == warns
