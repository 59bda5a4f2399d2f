"""Nothing is lost: a run that is cut off anywhere finishes as if it had not been."""

import json
import os
import signal
import time

import forked
import numpy as np
import pytest
from scenarios import BUSY

from cloudradar.analysis import summarize
from cloudradar.sim import InputError, run
from cloudradar.sim.log.source import LogSource
from cloudradar.sim.log.writer import LogWriter
from cloudradar.sim.running import runner

# For tests of the files, whose dying runs need many commits and no costly policy.
BRISK = BUSY | {"design.policy": "short", "log.checkpoint_s": 0.01}
RARE = {"log.checkpoint_s": 10}


def assert_same_tables(found, expected):
    assert found.keys() == expected.keys()
    for table, columns in expected.items():
        for name in columns.keys() - {"solve_wall_s"}:
            assert np.array_equal(found[table][name], columns[name]), (table, name)


def tables_of(path):
    log = LogSource(path)
    return {table: log.read(table) for table in log.rows}


def command(keys):
    return ["run", "fading_limited", "-o", "run.h5", *(f"--set={k}={v}" for k, v in keys.items())]


def run_to_the_end(folder, keys):
    return tables_of(run("fading_limited", folder / "run.h5", keys | RARE, resume=True))


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    return run_to_the_end(tmp_path_factory.mktemp("whole"), BRISK)


def wait_for_more_rows(process, errors, folder):
    def committed():
        is_begun = (folder / "run.h5.parts" / "header.json").exists()
        return LogSource(folder / "run.h5").rows["pulses"] if is_begun else 0

    def stamp():
        """Quicker to look at than the rows."""
        checkpoint = folder / "run.h5.parts" / "checkpoint.npz"
        return checkpoint.exists() and checkpoint.stat().st_mtime_ns

    seen, before, deadline = stamp(), committed(), time.monotonic() + 120
    while seen == (seen := stamp()) or committed() == before:
        assert process.is_alive(), errors.read()
        assert time.monotonic() < deadline
        time.sleep(0.005)


def assert_a_readable_start(path, uninterrupted):
    summary, pulses = summarize(path), LogSource(path).read("pulses")
    assert summary.pulses == len(pulses["statistic"])
    assert np.array_equal(
        pulses["statistic"], uninterrupted["pulses"]["statistic"][: summary.pulses]
    )
    return summary


def finish(folder, uninterrupted, keys=BRISK):
    assert_same_tables(run_to_the_end(folder, keys), uninterrupted)
    assert [path.name for path in folder.iterdir()] == ["run.h5"]


@pytest.mark.usefixtures("solved_once")
def test_real_signals_one_after_another(tmp_path, tmp_path_factory, start):
    uninterrupted, done = run_to_the_end(tmp_path_factory.mktemp("whole"), BUSY), 0
    for number, status in ((signal.SIGKILL, -9), (signal.SIGINT, 130), (signal.SIGTERM, 143)):
        process, errors = start(*command(BUSY), "--resume")
        wait_for_more_rows(process, errors, tmp_path)
        os.kill(process.pid, number)
        ended_with, said = forked.finish(process, errors)
        assert ended_with == status
        assert "Traceback" not in said
        summary = assert_a_readable_start(tmp_path / "run.h5", uninterrupted)
        assert not summary.complete
        assert summary.pulses > done
        done = summary.pulses
    finish(tmp_path, uninterrupted, BUSY)


KILL_AT = """
import json, os, pathlib, sys
from cloudradar.sim import run
method, name, skip = sys.argv[1], sys.argv[2], int(sys.argv[3])
original = getattr(pathlib.Path, method)
def fatal(path, *arguments, **options):
    global skip
    if path.name.startswith(name):
        skip -= 1
        if skip < 0:
            os.kill(os.getpid(), 9)
    return original(path, *arguments, **options)
setattr(pathlib.Path, method, fatal)
run("fading_limited", "run.h5", json.loads(sys.argv[4]))
"""


@pytest.mark.parametrize(
    ("method", "name", "skip", "complete"),
    [
        ("replace", "segment", 1, False),
        ("replace", "checkpoint", 2, False),
        ("replace", "merging.h5", 0, False),
        ("unlink", "merging.h5", 1, True),
    ],
)
def test_a_kill_inside_a_commit_or_the_merge(tmp_path, uninterrupted, method, name, skip, complete):
    keys = BRISK | RARE if name == "merging.h5" else BRISK
    assert forked.run(KILL_AT, method, name, skip, json.dumps(keys), cwd=tmp_path) == (-9, "")
    assert assert_a_readable_start(tmp_path / "run.h5", uninterrupted).complete == complete
    finish(tmp_path, uninterrupted)


@pytest.mark.parametrize("limit", [1_000_000, 5_000_000])
def test_a_disk_that_fills_in_a_commit_or_in_the_merge(tmp_path, uninterrupted, limit):
    small_disk = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))"
    program = f"{small_disk}; {forked.COMMAND_LINE}"
    in_merge = limit > 2_000_000
    status, errors = forked.run(
        program, *command(BRISK | RARE if in_merge else BRISK), cwd=tmp_path
    )
    assert status == 1
    assert "run again with --resume" in errors
    assert "Traceback" not in errors
    summary = assert_a_readable_start(tmp_path / "run.h5", uninterrupted)
    assert (summary.complete, summary.pulses == 15_000) == (False, in_merge)
    finish(tmp_path, uninterrupted)


def test_a_running_log_can_be_read_and_not_written_twice(tmp_path, start, cloudradar):
    process, errors = start(*command(BRISK | {"duration_s": 1000}))
    wait_for_more_rows(process, errors, tmp_path)
    summary = json.loads(cloudradar("summary", "run.h5", "--json").stdout)
    assert summary["complete"] is False
    assert summary["pulses"] > 0
    for flag in ("--resume", "--overwrite"):
        second = cloudradar(*command(BRISK), flag)
        assert (second.exit_code, "another process is writing" in second.stderr) == (2, True)
    assert process.is_alive()


class Crash(Exception):
    pass


@pytest.fixture
def crashed(tmp_path, monkeypatch):
    """A run of a trace that has stopped just before its merge."""

    def crash(*_):
        raise Crash

    (tmp_path / "trace.csv").write_text("0,1,2,3\n1,1,1,1\n")
    keys = {"duration_s": 0.1, "fading.kind": "trace", "fading.file": tmp_path / "trace.csv"}
    with monkeypatch.context() as patch, pytest.raises(Crash):
        patch.setattr(LogWriter, "finish", crash)
        run("paper_af", tmp_path / "run.h5", keys)
    return lambda more=(), **flags: run("paper_af", tmp_path / "run.h5", keys | dict(more), **flags)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"radar.pfa": 0.02}, "radar.pfa was 0.01 and is now 0.02"),
        ({"sensors.clutter_var": 0.1}, "sensors.clutter_var was"),
        ({"control.solve_s": 0}, "control.solve_s was null"),
        ({"control": {}}, r"\[control\] table has been added"),
        ({"events": [{"kind": "sensor_failure", "at_s": 0}]}, "events.1."),
    ],
)
@pytest.mark.resumes
@pytest.mark.usefixtures("unmerged")
def test_a_changed_scenario_is_refused_by_its_key(crashed, keys, message):
    with pytest.raises(InputError, match=message):
        crashed(keys, resume=True)
    assert summarize(crashed(resume=True)).complete


def test_a_file_may_move_and_not_change(crashed, tmp_path):
    (tmp_path / "other.csv").write_text("0,1,2,4\n1,1,1,1\n")
    with pytest.raises(InputError, match=r"fading\.file holds other data"):
        crashed({"fading.file": tmp_path / "other.csv"}, resume=True)
    with pytest.raises(InputError, match="unfinished run: pass resume=True"):
        crashed()
    moved = (tmp_path / "trace.csv").rename(tmp_path / "moved.csv")
    assert summarize(crashed({"fading.file": moved, "log.checkpoint_s": 3}, resume=True)).complete


def test_a_reader_goes_on_when_the_run_ends_under_it(crashed, tmp_path):
    reader = LogSource(tmp_path / "run.h5")
    before = reader.read("pulses")["statistic"]
    crashed(resume=True)
    assert np.array_equal(reader.read("pulses")["statistic"], before)


def test_rows_leave_memory_as_the_run_goes(tmp_path, monkeypatch):
    sizes, append = [], LogWriter.append

    def measured(writer, tables, wall_s):
        sizes.append(sum(values.nbytes for table in tables.values() for values in table.values()))
        append(writer, tables, wall_s)

    monkeypatch.setattr(LogWriter, "append", measured)
    monkeypatch.setattr(runner, "_SEGMENT_BYTES", 2**22)
    keys = {"duration_s": 150, "radar.pulses_per_burst": 5000, "radar.fidelity": "projected"}
    path = run("paper_cf", tmp_path / "run.h5", keys)
    assert max(sizes) < 1.5 * runner._SEGMENT_BYTES < sum(sizes) / 2
    assert LogSource(path).rows["pulses"] == 1_500_000
