"""Classes and objects stand for `module:Class`."""

import html
import math
import pickle
import socket
import sys
import threading
import types

import numpy as np
import pytest

from cloudradar.analysis import compare, open_log, sweep
from cloudradar.analysis.plots import plot_comparison
from cloudradar.nodes import Policy
from cloudradar.optimizers import FastSolver
from cloudradar.sim import InputError, run
from cloudradar.sim.plugins import given

KEYS = {"duration_s": 0.12, "fading.coherence_s": 0.01, "radar.fidelity": "projected"}
TURNS = 12


class Every(Policy):
    def __init__(self, period=2):
        self.period, self.turns = period, 0

    def decide(self, view):
        self.turns += 1
        return None if (self.turns - 1) % self.period else view.solve()


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("cloudradar.analysis.comparing._save", lambda *_: None)


def logged(policy, name, **keys):
    return open_log(run("paper_af", name, KEYS | {"design.policy": policy} | keys))


@pytest.mark.usefixtures("unmerged")
def test_a_class_takes_options_and_each_run_copies_an_object():
    log = logged(Every, "class.h5", **{"design.options.period": np.int64(4)})
    assert (log.summary.policy, log.summary.solves) == (f"{__name__}:Every", TURNS / 4)
    assert log.code["design.policy"].startswith("class Every(Policy):\n    def __init__")
    own = Every(5)
    for name in ("first.h5", "second.h5"):
        summary = logged(own, name).summary
        assert summary.policy == f"{__name__}:Every(period=5, turns=0)"
        assert summary.solves == math.ceil(TURNS / 5)
    assert vars(own) == {"period": 5, "turns": 0}
    with pytest.raises(InputError, match=r"a log can't record design\.options"):
        logged(Every, "array.h5", **{"design.options.period": np.ones(1)})
    with pytest.warns(UserWarning, match="design.options have no effect"):
        logged(own, "third.h5", **{"design.options.period": 4})


@pytest.mark.usefixtures("unmerged")
def test_a_solver_may_be_an_object():
    class Halving(FastSolver):
        share = 1.0

        def short_term(self, problem, channel_power):
            best = super().short_term(problem, channel_power)
            return type(best)(best.waveform, best.gains * self.share)

    solver = Halving()
    solver.share = 0.5
    half, whole = logged("short", "a.h5", **{"design.solver": solver}), logged("short", "b.h5")
    assert half.designs.gains[1:].sum() == pytest.approx(whole.designs.gains[1:].sum() / 2)


def test_a_log_finds_its_object_only_in_this_programs_memory(monkeypatch):
    log = logged(Every(3), "a.h5")
    monkeypatch.setattr(pickle, "loads", None)
    assert open_log(run(log.scenario)).table("pulses").equals(log.table("pulses"))
    monkeypatch.setattr(given, "_RECENT", type(given._RECENT)())
    with pytest.raises(InputError, match="a log holds no objects"):
        run(log.scenario, "b.h5")
    assert open_log(run(log.scenario, "b.h5", {"design.policy": Every(3)})).summary.solves == 4


def test_a_rerun_warns_if_the_code_has_changed(monkeypatch):
    script = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    text = "from cloudradar.nodes import Policy\nN = 2\nclass Mine(Policy):\n"
    exec(
        text + " def decide(self, view): return None if view.interval % N else view.solve()",
        vars(script),
    )
    log = logged(script.Mine, "a.h5")
    assert log.code["design.policy"].startswith("N = 2\n")
    script.N = 3
    with pytest.warns(UserWarning, match="the code of __main__:Mine has changed"):
        run(log.scenario)


@pytest.mark.usefixtures("unrendered", "unmerged")
def test_what_differs_is_told_apart_and_an_edit_is_refused(in_process):
    def made(period):
        return type("Made", (Every,), {"__init__": lambda self: Every.__init__(self, period)})

    hidden = [Every(1), Every(1)]
    hidden[0]._table, hidden[1]._table = [1], [2]
    policies = [made(3), made(4), *hidden]
    assert compare("paper_af", "out", KEYS, policies=policies).table["solves"].tolist() == [
        4,
        3,
        12,
        12,
    ]
    near = compare("paper_af", "near", KEYS, policies=["fixed", Every(2.0)])
    assert near.verdict in html.unescape(near._repr_html_()) and repr(near).endswith(near.verdict)
    with pytest.raises(InputError, match="has been edited"):
        compare("paper_af", "near", KEYS, policies=["fixed", Every(2 + 1e-9)])


@pytest.mark.usefixtures("unmerged")
def test_a_notebooks_class_is_in_the_legend(in_process):
    mine = type("Mine", (Every,), {"__module__": "__main__"})
    compare("paper_af", "out", KEYS, policies=["fixed", mine], vary={"seed": [1]})
    labels = [text.get_text() for text in plot_comparison("out").get_legend().get_texts()]
    assert [label.partition("#")[0] for label in labels] == ["fixed", "Mine"]


def test_what_cant_be_sent_runs_here_and_what_cant_be_copied_is_refused():
    lock = threading.Lock()

    class Locking(Every):
        def decide(self, view):
            with lock:
                return super().decide(view)

    with pytest.warns(UserWarning, match="one by one in this process"):
        assert sweep("paper_af", {"design.policy": [Locking]}, "out", KEYS).failures == []
    with socket.socket() as own, pytest.raises(InputError, match="can't be sent to another"):
        own.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{own.getsockname()[1]}"
        sweep("paper_af", {"design.policy": [Locking]}, "far", KEYS, scheduler=address)
    with pytest.raises(InputError, match="its own copy"):
        logged(Every(lock), "a.h5")
    with pytest.raises(InputError, match=r"must be a cloudradar\.nodes\.Policy"):
        logged(lambda view: None, "a.h5")


def test_a_log_finds_its_module_after_their_folder_has_moved(tmp_path, monkeypatch):
    project = tmp_path / "project"
    project.mkdir()
    (project / "idle.py").write_text(
        "from cloudradar.nodes import Policy\n"
        "class Idle(Policy):\n"
        "    def decide(self, view): ...\n"
    )
    monkeypatch.chdir(project)
    run("paper_af", "results/a.h5", {"duration_s": 0.02, "design.policy": "idle:Idle"})
    monkeypatch.chdir(tmp_path)
    log = open_log(project.rename("moved") / "results" / "a.h5")
    with pytest.warns(UserWarning, match=r"runs the code in .*moved.idle\.py"):
        assert open_log(run(log.scenario, "b.h5")).table("pulses").equals(log.table("pulses"))
