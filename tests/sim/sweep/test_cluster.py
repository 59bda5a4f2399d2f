"""Sweeps on a real dask scheduler, with workers in processes and folders of their own."""

import os
import signal
import socket
import threading
import time

import forked
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from slow_policy import write_slow

from cloudradar.analysis import sweep
from cloudradar.sim import InputError, load_scenario
from cloudradar.sim.log.source import LogSource
from cloudradar.sim.sweep import cluster

pytestmark = pytest.mark.usefixtures("in_process")  # for the runs that they are set against
DASK = "import runpy; runpy.run_module('dask', run_name='__main__')"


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
                words = ["worker", local.scheduler_address]
                words += ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
                words += ["--no-nanny", "--nthreads=1", f"--local-directory={home}"]
                workers[home] = forked.start(DASK, *words, cwd=home)
            client.wait_for_workers(2, timeout=120)
            yield local.scheduler_address, {home: each[0] for home, each in workers.items()}
        finally:
            for process, errors in workers.values():
                process.kill()
                forked.finish(process, errors)


def assert_same(there, here):
    for one, other in zip(there.runs["log"], here.runs["log"], strict=True):
        ours, theirs = (LogSource(log).read("pulses") for log in (one, other))
        assert all(np.array_equal(ours[name], theirs[name]) for name in ours)
    figures = here.runs.columns.drop(["wall_s", "solve_wall_s", "log"])
    assert there.runs[figures].equals(here.runs[figures])


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("ignore:.*uses only")
def test_files_and_modules_travel_once_and_a_run_that_exits_fails_alone(
    dask, tmp_path, monkeypatch
):
    monkeypatch.setattr(cluster, "_PIECE_BYTES", 2**16)
    trace = np.random.default_rng(0).rayleigh(0.7, (20_000, 3))
    np.save("trace.npy", np.column_stack([np.arange(len(trace)) / 100, trace]))
    sent, submit = [], Client.submit

    def counting(client, *call, **options):
        sent.extend(len(part) for part in call if isinstance(part, bytes))
        return submit(client, *call, **options)

    monkeypatch.setattr(Client, "submit", counting)
    keys = write_slow(tmp_path) | {"duration_s": 0.2, "fading.kind": "trace"}
    keys |= {"fading.file": "trace.npy", "fading.time_unit": "s"}
    vary = {"design.options.fate": ["live", "die"]}
    there = sweep("paper_af", vary, "there", keys, replications=2, scheduler=dask[0])
    assert there.table["replications"].tolist() == [2, 0]
    assert all("its process died" in each.error for each in there.failures)
    assert all(process.is_alive() for process in dask[1].values())
    assert there.runs["solves"].tolist() == [10] * 2
    assert_same(there, sweep("paper_af", {}, "here", keys, replications=2))
    size = sum(each.nbytes for each in load_scenario("paper_af", keys).inputs.arrays.values())
    assert size < sum(sent) < 1.5 * size
    assert not [log for home in dask[1] for log in home.rglob("*.h5")]


def on_workers(dask, pattern):
    return [path for home in dask[1] for path in home.glob(f"*/*/cloudradar-*{pattern}")]


def test_ctrl_c_stops_the_run_and_leaves_nothing(dask, tmp_path):
    def press_in_mid_run():
        for _ in range(6000):
            if on_workers(dask, "/run.h5.parts/header.json"):
                return os.kill(os.getpid(), signal.SIGINT)
            time.sleep(0.01)

    (tmp_path / "hold").touch()
    threading.Thread(target=press_in_mid_run, daemon=True).start()
    with pytest.raises(KeyboardInterrupt, match="run again"):
        sweep("paper_af", {}, "out", write_slow(tmp_path), scheduler=dask[0])
    assert not on_workers(dask, "")
    assert not [child for each in dask[1].values() for child in psutil.Process(each.pid).children()]


def test_a_run_whose_worker_is_killed_is_made_by_another_with_the_edited_module(dask, tmp_path):
    address, workers = dask
    killed = []

    def kill_one_in_mid_run():
        for _ in range(6000):
            for home, process in workers.items():
                if list(home.glob("*/*/cloudradar-*/run.h5.parts/checkpoint.npz")):
                    process.kill()
                    (tmp_path / "hold").unlink()
                    return killed.append(home)
            time.sleep(0.01)

    keys = write_slow(tmp_path, period=10) | {"duration_s": 1}
    (tmp_path / "hold").touch()
    killer = threading.Thread(target=kill_one_in_mid_run, daemon=True)
    killer.start()
    there = sweep("paper_af", {}, "there", keys, scheduler=address)
    assert killed and not list(killed[0].rglob("run.h5"))
    assert there.runs["solves"].tolist() == [10]
    assert_same(there, sweep("paper_af", {}, "here", keys))


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.3)
    with socket.socket() as silent, pytest.raises(InputError, match="can't be reached"):
        silent.bind(("127.0.0.1", 0))
        sweep("paper_af", {}, tmp_path / "out", scheduler=f"127.0.0.1:{silent.getsockname()[1]}")
    assert not (tmp_path / "out").exists()
