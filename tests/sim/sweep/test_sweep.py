"""Sweeps in local processes: the table, what is run again, failures and real signals."""

import csv
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest
from slow_policy import write_slow

from cloudradar.analysis import open_log, read_sweep, report, summarize, sweep
from cloudradar.sim import InputError, run
from cloudradar.sim.log.source import LogSource
from cloudradar.sim.scenario.parsing import parse_values
from cloudradar.sim.sweep import running

QUICK = {"duration_s": 0.05, "design.policy": "fixed"}
GRID = {"radar.power_db": [0, 10], "design.optimize": ["none", "joint"]}
TROUBLE = """
import os
from cloudradar.nodes import Policy

class Trouble(Policy):
    def __init__(self, how):
        self._how = how

    def decide(self, view):
        if self._how == "die":
            os._exit(3)
        if self._how == "raise":
            return 1 / 0
"""


def statistic(path):
    return LogSource(path).read("pulses", ["statistic"])["statistic"]


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in (folder / "logs").glob("*.h5")}


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    keys = {"duration_s": 0.4, "warmup_s": 0.1}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(running, "run_locally", lambda *work, **_: running.run_here(*work))
        return sweep("paper_af", GRID, folder, keys, replications=2)


def test_a_point_is_the_plain_run_and_its_row_pools_the_pulses_after_the_warm_up(grid, tmp_path):
    assert (grid.simulated, grid.failures, len(grid.runs)) == (8, [], 8)
    keys = {"duration_s": 0.4, "radar.power_db": 10, "design.optimize": "none"}
    first, second = grid.runs["log"][4:6]
    assert np.array_equal(statistic(first), statistic(run("paper_af", tmp_path / "a.h5", keys)))
    pulses = [LogSource(log).read("pulses", start=1000) for log in (first, second)]
    hits = np.concatenate([each["detected"][each["target_present"]] for each in pulses])
    row = grid.table.iloc[2]
    assert (row["radar.power_db"], row["design.optimize"], row["pulses"]) == (10, "none", 6000)
    assert row["pd_low"] < row["pd"] == pytest.approx(hits.mean()) and row["pd"] < row["pd_high"]
    assert (row["simulated_s"], row["intervals"]) == (pytest.approx(0.6), 60)


def test_points_share_seeds_and_replications_do_not(grid):
    seeds = grid.runs.groupby("replication")["run_seed"].unique().tolist()
    assert [len(each) for each in seeds] == [1, 1] and seeds[1][0] not in (1, 2)
    a, again, b = (LogSource(log).read("pulses")["target_present"] for log in grid.runs["log"][:3])
    assert np.array_equal(a, b)
    assert abs(np.corrcoef(a, again)[0, 1]) < 4 / np.sqrt(len(a))


@pytest.mark.usefixtures("unrendered")
def test_the_folder_opens_as_the_table_that_was_saved_and_as_a_page(grid):
    with (grid.path / "sweep.csv").open() as file:
        saved = [float(row["pd"]) for row in csv.DictReader(file)]
    assert saved == open_log(grid.path)["pd"].tolist() == grid.table["pd"].tolist()
    written = report(grid.path)
    assert written["verdict"].startswith("8 of 8 runs have finished. Net Pd goes from")
    assert f"{max(saved):.4f}" in (grid.path / "report.html").read_text()


@pytest.mark.usefixtures("in_process")
def test_run_again_it_does_only_what_is_missing_and_refuses_another_scenario(tmp_path):
    sweep("paper_af", {"radar.power_db": [0, 10]}, tmp_path, QUICK, jobs=1)
    before = stamps(tmp_path)
    grown = sweep("paper_af", {"Radar.Power_dB": [0.0, 5, 10]}, tmp_path, QUICK, jobs=1)
    assert grown.simulated == 1 and before.items() < stamps(tmp_path).items()
    before, table = stamps(tmp_path), (tmp_path / "sweep.csv").read_bytes()
    with pytest.raises(InputError, match=r"radar\.pfa was 0\.01 and is now 0\.1"):
        sweep("paper_af", {"radar.power_db": [0, 5, 10]}, tmp_path, QUICK | {"radar.pfa": 0.1})
    with pytest.raises(InputError, match="other runs"):
        sweep("paper_af", {"radar.power_db": [0]}, tmp_path, QUICK)
    assert (before, table) == (stamps(tmp_path), (tmp_path / "sweep.csv").read_bytes())
    anew = sweep("paper_af", {"radar.power_db": [0]}, tmp_path, QUICK, overwrite=True)
    assert anew.simulated == len(stamps(tmp_path)) == 1


def test_a_run_that_raises_or_dies_is_reported_and_the_rest_finish(cloudradar, tmp_path):
    (tmp_path / "trouble.py").write_text(TROUBLE)
    for name in ("signal", "random"):  # a worker must not take these for Python's own
        (tmp_path / f"{name}.py").write_text("raise SystemExit")
    words = ["sweep", "paper_af", "--set=duration_s=0.1", "--set=design.policy=trouble:Trouble"]
    words += ["--vary=design.options.how=die,raise,=fine", "-o", "out", "--jobs=1", "--json"]
    result = cloudradar(*words)
    found = json.loads(result.stdout)
    assert result.exit_code == 1 and "process died" in result.stderr
    assert [point["replications"] for point in found["points"]] == [0, 0, 1]
    error = found["failures"][1]["error"]
    assert "trouble:Trouble failed: ZeroDivisionError" in error and "line 13: return 1 / 0" in error
    assert "'=fine" in (tmp_path / "out" / "sweep.csv").read_text()
    # The finished run was made by other code, and must not pass for this one's.
    (tmp_path / "trouble.py").write_text(TROUBLE.replace("1 / 0", "None"))
    assert "the code of design.policy has been edited" in cloudradar(*words).stderr


@pytest.mark.usefixtures("in_process", "unmerged")
def test_a_failed_run_starts_anew_once_it_has_been_mended(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = QUICK | {"design.options.how": "raise"}
    vary = {"design.policy": ["fixed", "mended:Trouble"]}
    del keys["design.policy"]
    (tmp_path / "mended.py").write_text(TROUBLE)
    assert len(sweep("paper_af", vary, "out", keys, jobs=1).failures) == 1
    (tmp_path / "mended.py").write_text(TROUBLE.replace("1 / 0", "None"))
    again = sweep("paper_af", vary, "out", keys, jobs=1)
    assert (again.simulated, again.failures) == (1, [])


@pytest.mark.usefixtures("in_process")
def test_a_point_that_cannot_run_is_named_at_once_and_stops_nothing(tmp_path):
    vary = {"backhaul.capacity_nats": [-1, float("inf")]}
    with pytest.warns(UserWarning, match="capacity_nats = -1 can't run"):
        found = sweep("paper_cf", vary, tmp_path, QUICK, jobs=1)
    points = json.loads(json.dumps(found.to_dict(), allow_nan=False))["points"]
    assert [point["replications"] for point in points] == [0, 1]
    assert (points[0]["pd"], points[1]["backhaul.capacity_nats"]) == (None, "inf")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--vary radar.powr_db=1,2", "did you mean radar.power_db"),
        ("--vary radar.power_db", "has no values"),
        ("--vary radar.power_db=", "varied over nothing"),
        ("--vary radar.power_db=1,1.0", "twice"),
        ("--vary seed=1 --vary SEED=2", "varied twice"),
        ("--vary seed=1,2 --set seed=3", "both set and varied"),
        ("--vary seed=2026-01-01", "give numbers, text or lists"),
        ("--replications 0", "at least 1"),
        ("--replications 100001", "above the limit"),
        ("--jobs 0", "at least 1"),
        ("--warmup 1000", "leaves nothing"),
        ("--vary design.policy=missing:Policy", "can't be imported"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cloudradar, tmp_path, words, message):
    result = cloudradar("sweep", "paper_af", "-o", "out", *words.split())
    assert result.exit_code == 2 and message in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_table_that_is_not_a_sweeps_is_kept(tmp_path):
    (tmp_path / "sweep.csv").write_text("mine")
    with pytest.raises(InputError, match=r"sweep\.csv exists"):
        sweep("paper_af", {}, tmp_path)
    with pytest.raises(InputError, match=r"has no sweep\.json"):
        open_log(tmp_path)
    (tmp_path / "sweep.json").write_text('{"format": "cloudradar-sweep", "format_version": 2}')
    with pytest.raises(InputError, match="newer format"):
        open_log(tmp_path)


def test_values_may_be_words_or_lists():
    assert parse_values("[1,2], [3,4]") == [[1, 2], [3, 4]]
    assert parse_values(".3,-.5,5.,2.e3,[.1, 1.],'.5'") == [0.3, -0.5, 5, 2000, [0.1, 1], ".5"]
    assert parse_values(".5.csv,run1.,.5") == [".5.csv", "run1.", 0.5]
    assert parse_values("short, a:B,[1,2],0.5,") == ["short", "a:B", [1, 2], 0.5]


def test_a_script_needs_no_guard_and_may_hold_its_own_policy(tmp_path):
    script = f"""{TROUBLE}
from cloudradar.analysis import sweep
keys = {{"duration_s": 0.1, "design.options.how": "fine"}}
vary = {{"design.policy": ["fixed", "__main__:Trouble"]}}
print(sweep("paper_af", vary, "a", keys, jobs=2).simulated)
"""
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.stdout.split(), done.stderr) == (["2"], "")


@pytest.mark.usefixtures("in_process")  # for the sweep that finishes it
def test_a_stopped_sweep_leaves_no_worker_and_finishes_the_same(start, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = write_slow(tmp_path) | {"duration_s": 2}
    sets = [f"--set={key}={value}" for key, value in keys.items()]
    (tmp_path / "hold").touch()

    def checkpoints():
        return [path.stat().st_mtime_ns for path in tmp_path.glob("out/logs/*/checkpoint.npz")]

    for number in (signal.SIGINT, signal.SIGKILL):
        before = checkpoints()
        process, said = start("sweep", "paper_af", *sets, "-o", "out")
        while checkpoints() in ([], before):
            assert process.is_alive()
            time.sleep(0.01)
        workers = psutil.Process(process.pid).children()
        with pytest.raises(InputError, match="another process is writing"):
            sweep("paper_af", {}, "out", keys)
        # A terminal's Ctrl-C reaches the whole group; a kill only the one that is named.
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        process.join(60)
        deadline = time.monotonic() + 60
        while any(map(is_running, workers)):
            assert time.monotonic() < deadline
            time.sleep(0.01)
        errors = said.read()
        assert workers and "Traceback" not in errors
        assert number == signal.SIGKILL or (process.exitcode == 130 and "run again" in errors)
        assert "not finished" in read_sweep("out").failures[0].error
    (tmp_path / "hold").unlink()
    (log,) = sweep("paper_af", {}, "out", keys).runs["log"]
    plain = run("paper_af", "plain.h5", keys)
    assert np.array_equal(statistic(log), statistic(plain)) and summarize(log).complete
