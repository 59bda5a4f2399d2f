"""Users' own policies and solvers."""

import sys

import numpy as np
import pytest

from cloudradar.sim import InputError, design, init

MODULE = """
import numpy as np
from cloudradar.nodes import Policy
from cloudradar.optimizers import Design, FastSolver

class Every(Policy):
    def __init__(self, Period):
        self.period = Period
    def decide(self, view):
        return view.solve() if view.interval % self.period == 0 else None

class Greedy(Policy):
    def decide(self, view):
        return Design(view.design.waveform, view.design.gains * 2)

class Hoarder(Policy):
    def __init__(self):
        self.rng = np.random.default_rng()
    def decide(self, view):
        return None

class LastSensor(FastSolver):
    def short_term(self, problem, channel_power):
        return Design(problem.baseline, [0, 0, problem.budget])

class Loud(FastSolver):
    def short_term(self, problem, channel_power):
        return Design(problem.baseline * 2, problem.even_gains())
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "mine.py").write_text(MODULE)
    yield init("paper_af", tmp_path)
    sys.modules.pop("mine", None)


def test_a_policy_beside_the_scenario_gets_its_options(scenario, simulate):
    log = simulate(scenario, duration_s=0.1, design__policy="mine:Every", design__options__Period=4)
    assert np.flatnonzero(log.read("intervals")["solves"]).tolist() == [0, 4, 8]


def test_a_solver_serves_in_design(scenario):
    result = design(scenario, {"design.solver": "mine:LastSensor"}, channel=[1, 1, 1])
    assert result.design.gains.tolist() == [0, 0, 10]


@pytest.mark.parametrize(
    ("key", "name", "message"),
    [
        ("design__policy", "mine:Greedy", "Greedy returned .* spend 20 of a budget of 10"),
        ("design__solver", "mine:Loud", "mine:Loud returned .* waveform's energy"),
        ("design__policy", "mine:Hoarder", "the policy keeps a Generator"),
        ("design__policy", "mine:Every", "design.options don't fit"),
        ("design__policy", "mine:Absent", "mine has no class Absent"),
    ],
)
def test_a_plugin_that_breaks_a_rule_is_named(scenario, simulate, key, name, message):
    with pytest.raises(InputError, match=message):
        simulate(scenario, duration_s=0.1, **{key: name})
