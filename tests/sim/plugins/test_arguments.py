"""Literal arguments in a policy's name."""

import json
import math
from collections import OrderedDict

import pytest

from cloudradar.analysis import open_log, summarize
from cloudradar.model.errors import InputError
from cloudradar.nodes import Policy
from cloudradar.sim import run
from cloudradar.sim.plugins import given
from cloudradar.sim.plugins.arguments import call_in
from cloudradar.sim.scenario.parsing import parse_values

OWN = """
from cloudradar.nodes import Policy

class Every(Policy):
    def __init__(self, period=1, skip=(), note=""):
        self.period, self.skip = period, skip

    def decide(self, view):
        if view.interval % self.period == 0 and view.interval not in self.skip:
            return view.solve()
"""
KEYS = {"duration_s": 0.24, "log.level": "bursts", "radar.fidelity": "projected"}
"""Twelve intervals."""


class Idle(Policy):
    def __init__(self, period):
        self.period = 2 * period

    def decide(self, view):
        return None


@pytest.fixture
def own(tmp_path, monkeypatch):
    (tmp_path / "own.py").write_text(OWN)
    monkeypatch.chdir(tmp_path)


def test_literals_are_read_as_python_or_a_scenario_file_spells_them():
    name = """own:Mine (2, a=-1.5e3, b=[true, None, (1,)], c={"x:#": '),'}, d=-inf)"""
    keywords = {"a": -1500, "b": [True, None, (1,)], "c": {"x:#": "),"}, "d": -math.inf}
    assert call_in(name) == ("Mine", [2], keywords)
    assert parse_values(f"short,{name},own:Mine()") == ["short", name, "own:Mine()"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("(a=open('made', 'w'))", "nothing is evaluated"),
        ("(a=2**3)", "nothing is evaluated"),
        ("(a=fast)", "text in quotes"),
        ("(*[1])", "nothing is evaluated"),
        ("(**{'a': 1})", "name each keyword"),
        ("(a=1, a=2)", "only once"),
        ("(a=1", "can't be read"),
        ("(1)(2)", "can't be read"),
        ("(1)#3fa2", "can't be read"),
        ("(" * 999, "can't be read"),
        ("(perod=2)", "don't fit .* 'perod'"),
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_is_refused(own, tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        run("fading_limited", "a.h5", KEYS | {"design.policy": f"own:Every{arguments}"})
    assert not (tmp_path / "made").exists()


@pytest.mark.usefixtures("own", "in_process")
@pytest.mark.filterwarnings("ignore:this scenario comes from a log")
@pytest.mark.usefixtures("unmerged")
def test_one_class_is_compared_with_itself_and_its_logs_run_again(cloudradar, monkeypatch):
    monkeypatch.setattr("cloudradar.analysis.comparing._save", lambda *_: None)
    names = ["own:Every(period=2, skip=[0, 4])", "own:Every(note='a,b)')"]
    keys = KEYS | {"design.options.period": 4}
    words = ["compare", "fading_limited", *(f"--set={key}={keys[key]}" for key in keys), "--json"]
    found = json.loads(cloudradar(*words, "--policies", ",".join(names)).stdout)
    assert [found["policies"][name]["solves"] for name in names] == [4, 3]
    again = json.loads(
        cloudradar(*words, "--policies", ",".join([*names, "own:Every(period=5)"])).stdout
    )
    assert again["policies"][names[0]]["wall_s"] == found["policies"][names[0]]["wall_s"]
    scenario = open_log(found["policies"][names[0]]["log"]).scenario
    assert summarize(run(scenario, "again.h5", {"duration_s": 0.28})).solves == 5


@pytest.mark.usefixtures("own")
def test_a_logged_object_is_not_built_anew_from_its_name(monkeypatch):
    log = run("fading_limited", "a.h5", KEYS | {"design.policy": Idle(2)})
    monkeypatch.setattr(given, "_RECENT", OrderedDict())  # as in another program
    with pytest.raises(InputError, match=r"Idle\(period=4\) lived in another program"):
        run(open_log(log).scenario, "b.h5")
