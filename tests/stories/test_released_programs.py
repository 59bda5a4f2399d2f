"""What programs and studies of earlier releases do, beyond the names that they call."""

import copy
import importlib
import json
import os
import pickle
import sys
import time
import warnings
import zipfile
from pathlib import Path

import pytest
import yaml
from places import ROOT
from releases import pin

from cloudradar.analysis import compare, open_log, read_comparison, read_sweep, summarize, sweep
from cloudradar.sim import InputError, design, run, size
from cloudradar.sim.log import provenance
from cloudradar.sim.plugins import imported
from cloudradar.sim.sweep import missing_runs

pytestmark = pytest.mark.usefixtures("unmerged", "solved_once")
KEYS = {"duration_s": 0.12, "radar.fidelity": "projected", "design.policy": "own:Mine"}
JAKES, SHORT = pin.RUNS["jakes.h5"][1], {"duration_s": 0.05, "log.level": "bursts"}
OWN = """from cloudradar.nodes import Policy
import helper
MARGIN, SEEN = 2, []

class Failed(Exception):
    def __init__(self, turn, why):
        self.turn = turn

class Mine(Policy):
    def decide(self, view):
        SEEN.append(view.interval)
        return None if view.interval % (MARGIN * helper.FACTOR) else view.solve()

class Failing(Policy):
    def __init__(self, early="0", late="0"):
        eval(early)
        self.late = late
    def decide(self, view):
        eval(self.late)

def fail():
    raise Failed(7, "no reason")
"""
SOLVER = """from pathlib import Path
from cloudradar.optimizers import FastSolver
Path("imported").touch()
class Mine(FastSolver): ...
"""


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("own.py").write_text(OWN)
    Path("helper.py").write_text("FACTOR = 1")
    yield
    for name in ("own", "helper"):
        sys.modules.pop(name, None)


def solves():
    """In twelve intervals."""
    return summarize(run("paper_af", "a.h5", KEYS, overwrite=True)).solves


@pytest.mark.filterwarnings("error")
def test_the_programs_own_import_runs_with_its_values_and_keeps_what_was_collected():
    importlib.import_module("helper").FACTOR = 2
    assert solves() == 3 and "own" not in sys.modules
    own = importlib.import_module("own")
    vars(own)["MARGIN"] = 3
    assert solves() == 2 and list(range(12)) == own.SEEN


@pytest.mark.parametrize("is_edited", [False, True])
def test_a_module_that_was_imported_before_the_simulator(monkeypatch, is_edited):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    vars(importlib.import_module("own"))["MARGIN"] = 3
    if is_edited:
        time.sleep(0.02)
        Path("own.py").write_text(OWN.replace("= 2,", "= 4,"))
    monkeypatch.setattr(imported, "_CLOCK", imported._ImportClock())
    with warnings.catch_warnings(action="ignore"):
        assert solves() == (3 if is_edited else 4)


@pytest.mark.parametrize(("file", "edit"), [("own.py", "= 2,"), ("helper.py", "= 1")])
@pytest.mark.parametrize("has_run", [False, True])
def test_an_edit_counts_from_the_next_run_and_a_reload_shares_again(file, edit, has_run):
    own = importlib.import_module("own")
    assert not has_run or solves() == 6
    time.sleep(0.02)  # a file's clock ticks only every few milliseconds
    Path(file).write_text(Path(file).read_text().replace(edit, edit.replace("= ", "= 2 * ")))
    with pytest.warns(UserWarning, match="differs from the copy that this program"):
        assert solves() == 3
    importlib.reload(sys.modules[file[:-3]])
    own.SEEN.clear()
    assert solves() == 3 and len(own.SEEN) == 12


@pytest.mark.usefixtures("in_process")
def test_a_study_runs_the_file_as_its_workers_would_and_says_so():
    vars(importlib.import_module("own"))["MARGIN"] = 3
    with pytest.warns(UserWarning, match="differs from the copy that this program"):
        assert sweep("paper_af", {}, "out", KEYS).table["solves"].tolist() == [6]


@pytest.mark.parametrize("when", ["early", "late"])
@pytest.mark.parametrize(
    ("code", "kind"),
    [
        ("1 / 0", ZeroDivisionError),
        ("{}['a']", KeyError),
        ("open('absent')", FileNotFoundError),
        ("b'\\xff'.decode()", UnicodeDecodeError),
        ("fail()", None),
    ],
)
def test_a_policys_error_is_caught_as_its_own_class_or_as_bad_input(when, code, kind):
    kind = kind or importlib.import_module("own").Failed
    keys = KEYS | {"design.policy": "own:Failing", f"design.options.{when}": code}
    with pytest.raises(kind, match=r"own:Failing failed: (.|\n)*own\.py, line") as caught:
        run("paper_af", "a.h5", keys)
    assert isinstance(caught.value, InputError) and isinstance(caught.value.__cause__, kind)
    assert code != "fail()" or caught.value.turn == 7
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.on_disk
def test_a_logs_scenario_is_plain_data_and_still_runs_on_the_logs_arrays():
    keys = {"duration_s": 0.02, "radar.waveform_file": [1, -1, 1j], "radar.code_length": 3}
    keys["events"] = [{"kind": "sensor_failure", "at_s": 0.01, "sensors": [1]}]
    log = open_log(run("paper_cf", "a.h5", keys))
    plain = json.loads(json.dumps(log.scenario))
    assert yaml.safe_dump(log.scenario) == yaml.dump(log.scenario) == yaml.safe_dump(plain)
    again = open_log(run(copy.deepcopy(log.scenario), "b.h5"))
    assert again.table("pulses").equals(log.table("pulses"))


@pytest.mark.parametrize("name", ["paper_cf", "paper_af"])
def test_a_tiny_level_is_as_good_as_none(simulate, name):
    def pd(**keys):
        return summarize(simulate(name, duration_s=0.01, **keys).path).pd_predicted

    none = pytest.approx(pd(sensors__clutter_var=0))
    assert pd(sensors__clutter_var=1e-120) == none and pd(sensors__clutter_var=1e-300) == none
    assert pd(sensors__target_var=1e-120) == pytest.approx(0.01)
    for key in ("sensors__noise_var", "backhaul__noise_var")[: 1 + (name == "paper_af")]:
        assert pd(**{key: 1e-120}) == pytest.approx(pd(**{key: 1e-20}), rel=1e-4)


@pytest.mark.on_disk
def test_a_logs_code_is_named_before_it_is_imported():
    Path("theirs").mkdir()
    Path("theirs/solver.py").write_text(SOLVER)
    os.chdir("theirs")
    run("paper_af", "a.h5", {"duration_s": 0.01, "design.solver": "solver:Mine"})
    os.chdir("..")
    scenario = open_log("theirs/a.h5").scenario
    for call in (design, run, lambda each: sweep(each, {}), lambda each: size(each, "radar.power")):
        with (
            warnings.catch_warnings(action="error"),
            pytest.raises(
                UserWarning, match=r"design\.solver runs the code in .*theirs.solver\.py"
            ),
        ):
            call(scenario)
        assert not Path("imported").exists()


@pytest.fixture
def release():
    """The files of 0.1.0, in the working folder."""
    with zipfile.ZipFile(ROOT / "tests" / "releases" / "0.1.0.zip") as archive:
        archive.extractall()


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.usefixtures("release")
@pytest.mark.on_disk
def test_a_finished_log_of_a_bundled_scenario_is_left_alone():
    before, header = Path("jakes.h5").read_bytes(), open_log("jakes.h5")
    with pytest.warns(UserWarning, match=r"0\.1\.0 made of .* radar\.pulses_per_burst = "):
        run(header.name, "jakes.h5", JAKES, resume=True)
    assert Path("jakes.h5").read_bytes() == before
    with pytest.raises(InputError, match="pulses_per_burst was"):
        run(header.name, "jakes.h5", JAKES | {"radar.pulses_per_burst": 7}, resume=True)


@pytest.mark.usefixtures("release", "in_process")
@pytest.mark.on_disk
def test_no_run_is_added_to_a_study_of_another_version_and_a_mixed_one_warns(monkeypatch):
    def grown(*powers):
        return sweep("paper_cf", {"radar.power_db": powers}, "sweep", SHORT)

    assert grown(0, 10).simulated == 0
    before = contents("sweep")
    with pytest.raises(InputError, match=r"runs of cloudradar 0\.1\.0, .* no run can be added"):
        grown(0, 10, 20)
    assert contents("sweep") == before
    assert not [each for each in read_sweep("sweep").warnings if "made by" in each]
    # As 0.2.0 did, which didn't look at the version.
    versions = provenance.package_versions() | {"cloudradar-sim": "0.1.0"}
    monkeypatch.setattr(missing_runs, "package_versions", lambda: versions)
    grown(0, 10, 20)
    assert "made by cloudradar 0.1.0 and " in read_sweep("sweep").warnings[0]


@pytest.mark.usefixtures("release", "in_process", "unplotted")
def test_a_mixed_comparison_has_no_winner(monkeypatch):
    versions = provenance.package_versions() | {"cloudradar-sim": "0.1.0"}
    monkeypatch.setattr(missing_runs, "package_versions", lambda: versions)
    assert read_comparison("comparison").to_dict()["winner"]
    keys = {"duration_s": 0.5, "log.level": "bursts", "radar.pulses_per_burst": 10}
    options = {
        "policies": ["short", "long", "fixed"],
        "vary": {"fading.coherence_s": [0.003, 0.02]},
    }
    found = compare("fading_limited", "comparison", keys, **options).to_dict()
    assert "made by cloudradar 0.1.0 and " in found["warnings"][0]
    assert found["verdict"].startswith("No verdict") and found["winner"] is None
