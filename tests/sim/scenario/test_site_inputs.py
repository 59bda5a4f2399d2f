"""A site's files go the way of every input file: into the log, a study's copies and a search."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

from cloudradar import analysis, sim
from cloudradar.analysis.metrics.link_budget import logged_budget
from cloudradar.sim.log.provenance import first_difference
from cloudradar.sim.log.source import LogSource
from cloudradar.sim.planning.assumptions import quiet_system
from cloudradar.sim.scenario.loading import freeze
from cloudradar.sim.scenario.places import protected_area
from cloudradar.sim.sweep import frozen_copies

FILES = {
    "geometry.sensors_file": "name,lat,lon,altitude\nA,52.01,4.02,407\nB,52.001,4,405",
    "target.track_file": "time,lat,lon,height\n1714557600,52,4,\n1714557600.02,52,4.00001,50",
    "geometry.protect_file": 'WKT\n"POLYGON((4 52,4.02 52,4.02 52.01,4 52.01,4 52),'
    '(4.005 52.002,4.015 52.002,4.015 52.007,4.005 52.007,4.005 52.002))"',
    "geometry.receive_pattern": "GAIN 4\nHORIZONTAL 2\n0 0\n180 9\nVERTICAL 2\n0 0\n180 7",
}
SITE = {"geometry.transmitter_deg": [52, 4, 10], "geometry.ground_m": 400, "sensors.count": 2}
SITE |= {"duration_s": 0.02, "detector": None, "design.policy": "fixed"}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def site(tmp_path):
    (folder := tmp_path / "files").mkdir()
    for key, text in FILES.items():
        (folder / key).write_text(text)
    return SITE | {key: str(folder / key) for key in FILES}


def test_files_fill_the_keys_in_metres_and_say_how_they_were_read(site):
    scenario = sim.load_scenario("airfield", site)
    settings, lines = scenario.settings, scenario.inputs.accounts
    assert settings.geometry.sensors_m[0] == pytest.approx([1373.254, 1112.863, 7], abs=1e-3)
    assert np.array(settings.target.waypoints)[:, [0, 3]].tolist() == [[0, 50], [0.02, 50]]
    area = protected_area(settings, scenario.inputs.arrays).area
    assert area == pytest.approx(0.75 * 1373.254 * 1112.863, rel=1e-3)
    assert len(lines) == 4 and "2 sites (A, B)" in lines[0] and "less 400 m of ground" in lines[0]


def test_a_log_needs_none_of_the_files(site, tmp_path):
    scenario = sim.load_scenario("airfield", site)
    source = LogSource(path := sim.run(scenario, tmp_path / "run.h5"))
    edited = site | {"geometry.sensors_file": {"lat": [52, 52], "lon": [4, 4.1], "z": [5, 5]}}
    difference = first_difference(source.header, sim.load_scenario("airfield", edited))
    assert difference == "geometry.sensors_file holds other data than it did"
    shutil.rmtree(tmp_path / "files")
    log = analysis.open_log(path)
    assert first_difference(source.header, sim.load_scenario(log.scenario)) is None
    lower = sim.load_scenario(log.scenario, {"geometry.ground_m": 390}).settings.geometry
    assert (lower.origin_deg, lower.sensors_m[0][2]) == ([52, 4], 17)
    rows, designed = (
        logged_budget(source, log.inputs).rows,
        sim.design(scenario, channels=2).link_budget,
    )
    assert rows[0].antenna_gain_db == pytest.approx(designed[0].antenna_gain_db, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"geometry.ground_m": None}, "lowest altitude is 405 m .* geometry.ground_m"),
        ({"geometry.ground_m": 406}, "up to 1 m below the ground"),
        ({"duration_s": 0.01}, "the run ends before the track"),
        (
            {"target.track_file": {"t": [7, 8], "x_m": [0, 1], "y_m": [0, 1]}},
            "track_file go from 7",
        ),
        ({"target.track_file": {"t": [0, 1], "lat": [52, 52], "lon": [4, 5]}}, "bad fix"),
        ({"geometry.protect_file": {"y": [52, 52, 53, 53], "x": [4, 5, 4, 5]}}, "crosses itself"),
        ({"geometry.receive_pattern": [[0, 0], [180, -9]]}, "normalized"),
    ],
)
def test_a_doubtful_file_gets_a_warning(site, changes, words):
    assert re.search(
        words, str(quiet_system(sim.load_scenario("airfield", site | changes)).warnings)
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sensors.count": 3}, r"holds 2 sites \(A, B\), but sensors.count is 3"),
        ({"geometry.transmitter_deg": [4, 52]}, "geometry.sensors_file: .* seem to be swapped"),
        ({"target.velocity_mps": [1, 0]}, "track_file gives the velocity"),
    ],
)
def test_a_file_that_disagrees_with_the_keys_is_refused(site, changes, words):
    with pytest.raises(sim.InputError, match=words):
        sim.load_scenario("airfield", site | changes)


def flight(start, longitude):
    times = pd.to_datetime([start, "2024-05-01 10:00:01"], format="ISO8601")
    return {"time": times, "lat": [52.002] * 2, "lon": [longitude, longitude + 1e-4], "z": [1, 1]}


def test_a_search_takes_tracks_on_one_clock_and_feels_patterns_and_the_horizon(tmp_path, simulate):
    pd.DataFrame(flight("2024-05-01 10:00:00.05", 4.004)).to_csv(path := tmp_path / "late.csv")
    targets = [{"track_file": path}, {"track_file": flight("2024-05-01 10:00:00", 4.001)}]
    keys = {"geometry.origin_deg": [52, 4], "duration_s": 0.2, "targets": targets}
    keys |= {"target.rcs_dbsm": 20, "events": None, "warmup_s": 0}
    scenario = sim.load_scenario("airfield_search", keys)
    assert [each.waypoints[0][0] for each in scenario.settings.targets] == [0.05, 0]
    frozen = freeze("airfield_search")
    sim.load_scenario(frozen, keys)
    copies = frozen_copies.contents(frozen, keys)
    assert b'track_file = "late.csv"' in copies["frozen/airfield_search.toml"]
    assert copies["frozen/late.csv"] == path.read_bytes()

    def sensors_with_plots(changes):
        plots = simulate(scenario, **changes).read("plots", ["sensor", "target"])
        return set(plots["sensor"][plots["target"] > 0].tolist())

    count = scenario.settings.sensors.count
    keys = {"geometry.sensors_m": [[0, -100 * n, 5] for n in range(count - 1)] + [[-4500, 0, 0]]}
    keys |= {"geometry.receive_pattern": [[90, 6], [180, -300], [225, -300], [270, -300], [0, 6]]}
    keys |= {"geometry.receive_heading_deg": [180] + [0] * (count - 1), "radar.range_cells": 1000}
    assert sensors_with_plots(keys) == set(range(2, count))
    assert count in sensors_with_plots(keys | {"geometry.horizon": False})
    path.unlink()
    again = sim.load_scenario(analysis.open_log(tmp_path / "run0.h5").scenario)
    assert again.settings.targets[0].waypoints == scenario.settings.targets[0].waypoints
