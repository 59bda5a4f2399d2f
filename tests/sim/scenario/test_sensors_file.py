"""A file of sensors says how many there are and where they point."""

import json

import pytest

from cloudradar import analysis, sim
from cloudradar.analysis.metrics.link_budget import logged_budget
from cloudradar.sim.log.source import LogSource
from cloudradar.sim.planning.placing.candidates import Candidates

MASTS = {"x_m": [300, 300], "y_m": [-800, 1200], "height_m": [50, 50], "Azimuth": ["0", "90°"]}
PATTERN = {"geometry.receive_pattern": [[0, 6], [90, -4], [180, -14], [270, -4]]}
KEYS = {"geometry.sensors_file": MASTS, "duration_s": 0.01, "design.policy": "fixed"}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def loaded(changes):
    return sim.load_scenario("airfield", KEYS | changes)


def test_the_places_give_the_count():
    scenario = loaded({})
    assert scenario.settings.sensors.count == 2
    listed = sim.load_scenario(scenario, {"sensors": None, "geometry.sensors_m": [[0, 9]] * 3})
    assert listed.settings.sensors.count == 3
    with pytest.raises(sim.InputError, match=r"sensors\.count is missing"):
        sim.load_scenario("airfield", {"sensors.count": None})


def test_a_log_keeps_the_files_count_and_headings(tmp_path):
    path = sim.run(loaded(PATTERN | {"detector": None}), tmp_path / "run.h5")
    log = analysis.open_log(path)
    assert sim.load_scenario(log.scenario).settings.geometry.receive_heading_deg == [0, 90]
    rows = logged_budget(LogSource(path), log.inputs).rows
    assert [row.antenna_gain_db for row in rows] == pytest.approx([12 + 6, 12 - 4])


@pytest.mark.parametrize(
    ("changes", "said"),
    [({}, "not used without"), (PATTERN | {"geometry.receive_heading_deg": 0}, "replaces its")],
)
def test_headings_that_do_not_count_are_named(changes, said):
    scenario = loaded(changes)
    assert scenario.settings.geometry.receive_heading_deg == 0
    assert said in scenario.inputs.accounts[0]


def test_a_heading_that_is_no_number_is_never_taken_for_north():
    with pytest.raises(sim.InputError, match="site 2 has no heading"):
        loaded(PATTERN | {"geometry.sensors_file": MASTS | {"Azimuth": ["0", "NE"]}})
    scenario = loaded(PATTERN | {"geometry.sensors_file": MASTS | {"Azimuth": ["S", "NE"]}})
    assert "`S` is not used" in scenario.inputs.doubts[0]


def test_candidates_keep_the_headings_of_their_features(tmp_path):
    point = {"type": "Point", "coordinates": [4, 52.01]}
    features = [
        {"type": "Feature", "geometry": point, "properties": {"height": 9, "bearing": heading}}
        for heading in (0, 180)
    ]
    (path := tmp_path / "masts.geojson").write_text(json.dumps({"features": features}))
    fence = {"lat": [52, 52, 52.01], "lon": [4, 4.01, 4]}
    keys = PATTERN | {"geometry.origin_deg": [52, 4], "geometry.protect_file": fence}
    offered = Candidates("airfield_search", keys, path)
    assert offered.without_backhaul([1, 0]).settings.geometry.receive_heading_deg == [180, 0]
    assert not offered.all.inputs.doubts


@pytest.mark.parametrize(("beam", "doubts"), [(6, 0), (0, 1)])
def test_a_tilt_that_the_vertical_cut_lacks_gets_a_warning(beam, doubts, tmp_path):
    cut = "".join(f"{angle} {min(abs(angle - beam), 30)}\n" for angle in range(0, 360, 6))
    text = f"GAIN 9\nELECTRICAL_TILT 6\nHORIZONTAL 1\n0 0\nVERTICAL\n{cut}"
    (path := tmp_path / "panel.msi").write_text(text)
    inputs = loaded({"geometry.transmit_pattern": path}).inputs
    assert sum("TILT of 6° is not applied" in each for each in inputs.doubts) == doubts
    assert ("beam points 6° down" in inputs.accounts[1]) == bool(beam)
