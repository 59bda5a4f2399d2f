"""Sweeps on a real dask scheduler, with workers in processes and folders of their own."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

from cloudradar.analysis import sweep
from cloudradar.sim import InputError, load_scenario
from cloudradar.sim.log.source import LogSource
from cloudradar.sim.sweep import cluster

pytestmark = pytest.mark.usefixtures("in_process")  # for the runs that they are set against

POLICY = """
from cloudradar.nodes import Policy
from {helper} import PERIOD

class Sometimes(Policy):
    def decide(self, view):
        return None if view.interval % PERIOD else view.solve()
"""
FATAL = """
import os
from cloudradar.nodes import Policy

class Fatal(Policy):
    def __init__(self, n):
        self.n = n
    def decide(self, view):
        print("a policy may talk")
        return None if self.n else os._exit(1)
"""


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """The scheduler's address, and each worker's process by its folder."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": True}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    workers = {}
    with (
        LocalCluster(n_workers=0, **options) as local,
        Client(local, set_as_default=False) as client,
    ):
        try:
            for _ in range(2):
                home = tmp_path_factory.mktemp("worker")
                words = [Path(sys.executable).with_name("dask"), "worker", local.scheduler_address]
                words += ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
                words += ["--no-nanny", "--nthreads=1", f"--local-directory={home}"]
                workers[home] = subprocess.Popen(words, cwd=home, stderr=subprocess.DEVNULL)
            client.wait_for_workers(2, timeout=120)
            yield local.scheduler_address, workers
        finally:
            for process in workers.values():
                process.kill()
                process.wait()


def assert_same(there, here):
    assert there.failures == []
    for one, other in zip(there.runs["log"], here.runs["log"], strict=True):
        ours, theirs = (LogSource(log).read("pulses") for log in (one, other))
        assert all(np.array_equal(ours[name], theirs[name]) for name in ours)
    timed = ["wall_s", "solve_wall_s"]
    assert there.table.drop(columns=timed).equals(here.table.drop(columns=timed))


def test_files_and_modules_travel_and_an_edit_reaches_the_workers(dask, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cluster, "_PIECE_BYTES", 2**16)
    (tmp_path / "trace.csv").write_text("time_s,a,b,c\n0,1,0.5,2\n0.1,2,1,0.1\n0.2,1,1,1\n")
    (tmp_path / "travelling.py").write_text(POLICY.format(helper="its_helper"))
    (tmp_path / "its_helper.py").write_text("PERIOD = 2\n")
    keys = {"duration_s": 0.2, "fading.kind": "trace", "fading.file": "trace.csv"}
    keys["design.policy"] = "travelling:Sometimes"
    vary = {"radar.power_db": [0, 10]}
    here = sweep("paper_af", vary, "here", keys, replications=2, jobs=1)
    there = sweep("paper_af", vary, "there", keys, replications=2, scheduler=dask[0])
    assert_same(there, here)
    assert there.runs["solves"].tolist() == [10] * 4
    (tmp_path / "its_helper.py").write_text("PERIOD = 10\n")
    edited = sweep("paper_af", vary, "edited", keys, scheduler=dask[0])
    assert edited.runs["solves"].tolist() == [2] * 2
    assert not [log for home in dask[1] for log in home.rglob("*.h5")]


def on_workers(dask, pattern):
    return [path for home in dask[1] for path in home.glob(f"*/*/cloudradar-*{pattern}")]


def test_ctrl_c_stops_the_run_and_leaves_nothing(dask, tmp_path):
    def press_in_mid_run():
        for _ in range(6000):
            if on_workers(dask, "/run.h5.parts/header.json"):
                return os.kill(os.getpid(), signal.SIGINT)
            time.sleep(0.01)

    threading.Thread(target=press_in_mid_run, daemon=True).start()
    with pytest.raises(KeyboardInterrupt, match="run again"):
        sweep("paper_af", {}, tmp_path, {"duration_s": 1000}, scheduler=dask[0])
    assert not on_workers(dask, "")
    assert not [child for each in dask[1].values() for child in psutil.Process(each.pid).children()]


@pytest.mark.filterwarnings("ignore:.*uses only 2 of the trace's")
def test_arrays_go_once_and_a_run_that_exits_fails_alone(dask, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trace = np.random.default_rng(0).rayleigh(0.7, (20_000, 3))
    rows = np.column_stack([np.arange(len(trace)) / 100, trace])
    np.savetxt("trace.csv", rows, delimiter=",", header="time_s,a,b,c", comments="")
    Path("fatal.py").write_text(FATAL)
    sent, submit = [], Client.submit

    def counting(client, *call, **options):
        sent.extend(len(part) for part in call if isinstance(part, bytes))
        return submit(client, *call, **options)

    monkeypatch.setattr(Client, "submit", counting)
    keys = {"duration_s": 0.02, "fading.kind": "trace", "fading.file": "trace.csv"}
    keys["design.policy"] = "fatal:Fatal"
    found = sweep("paper_af", {"design.options.n": range(5)}, "out", keys, scheduler=dask[0])
    assert found.table["replications"].tolist() == [0, 1, 1, 1, 1]
    assert "its process died" in found.failures[0].error
    assert all(process.poll() is None for process in dask[1].values())
    size = sum(each.nbytes for each in load_scenario("paper_af", keys).inputs.arrays.values())
    assert size < sum(sent) < 1.5 * size


def test_a_run_whose_worker_is_killed_is_made_by_another(dask, tmp_path):
    address, workers = dask
    killed = []

    def kill_one_in_mid_run():
        for _ in range(6000):
            for home, process in workers.items():
                if list(home.glob("*/*/cloudradar-*/run.h5.parts/checkpoint.npz")):
                    process.kill()
                    return killed.append(home)
            time.sleep(0.01)

    keys, vary = {"duration_s": 8, "log.checkpoint_s": 0.05}, {"radar.power_db": [0, 10]}
    killer = threading.Thread(target=kill_one_in_mid_run, daemon=True)
    killer.start()
    there = sweep("paper_af", vary, tmp_path / "there", keys, scheduler=address)
    assert killed and not list(killed[0].rglob("run.h5"))
    assert_same(there, sweep("paper_af", vary, tmp_path / "here", keys))


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.3)
    with socket.socket() as silent, pytest.raises(InputError, match="can't be reached"):
        silent.bind(("127.0.0.1", 0))
        sweep("paper_af", {}, tmp_path / "out", scheduler=f"127.0.0.1:{silent.getsockname()[1]}")
    assert not (tmp_path / "out").exists()
