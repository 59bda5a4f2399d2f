"""Users' own policies and solvers."""

import numpy as np
import pytest

from cloudradar.sim import InputError, design, init

MODULE = """
from operator import attrgetter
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
        self.numbers = iter(range(9))
    def decide(self, view):
        return None

class Meddler(Policy):
    def __init__(self, array):
        self.array = array
    def decide(self, view):
        attrgetter(self.array)(view)[0] = 0

class Recycler(Policy):
    gains = np.zeros(3)
    def decide(self, view):
        self.gains[:] = np.arange(3) == view.interval % 3
        return Design(view.design.waveform, self.gains)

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
    return init("paper_af", tmp_path)


def test_a_policy_beside_the_scenario_gets_its_options(scenario, simulate):
    log = simulate(scenario, duration_s=0.1, design__policy="mine:Every", design__options__Period=4)
    assert np.flatnonzero(log.read("intervals")["solves"]).tolist() == [0, 4, 8]


@pytest.mark.parametrize("array", ["channel_power", "design.gains", "problem.scene.target_var"])
def test_a_policy_cannot_reach_the_nodes_without_a_message(scenario, simulate, array):
    with pytest.raises(ValueError, match="read-only"):
        simulate(scenario, design__policy="mine:Meddler", design__options__array=array)


def test_a_policy_may_use_its_array_again(scenario, simulate):
    log = simulate(scenario, duration_s=0.06, design__policy="mine:Recycler")
    assert log.read("designs")["gains"][1:].tolist() == np.tile(np.eye(3), (2, 1)).tolist()


def test_a_solver_serves_in_design(scenario):
    result = design(scenario, {"design.solver": "mine:LastSensor"}, channel=[1, 1, 1])
    assert result.design.gains.tolist() == [0, 0, 10]


@pytest.mark.parametrize(
    ("key", "name", "message"),
    [
        ("design__policy", "mine:Greedy", "Greedy returned .* spend 20 of a budget of 10"),
        ("design__solver", "mine:Loud", "mine:Loud returned .* waveform's energy"),
        ("design__policy", "mine:Hoarder", "keeps a range_iterator in self.numbers"),
        ("design__policy", "mine:Every", "design.options don't fit"),
        ("design__policy", "mine:Absent", "mine has no class Absent"),
    ],
)
def test_a_plugin_that_breaks_a_rule_is_named(scenario, simulate, key, name, message):
    with pytest.raises(InputError, match=message):
        simulate(scenario, duration_s=0.1, **{key: name})


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("paper_cf", {}),
        ("paper_af", {"design__policy": "long"}),
        ("paper_af", {"design__policy": "adaptive", "control__solve_s": 1e-3}),
    ],
)
@pytest.mark.usefixtures("unmerged")
def test_the_papers_solver_serves_the_agent(simulate, name, keys):
    keys = keys | {"radar__code_length": 3, "duration_s": 0.05, "design__solver": "paper"}
    keys |= {f"design__paper__{key}": 2 for key in ("max_rounds", "max_steps", "ssum_rounds")}
    solved = simulate(name, **keys)
    fixed = simulate(name, **keys | {"design__policy": "fixed"})
    mean_pd = [log.read("bursts")["pd_predicted"].mean() for log in (solved, fixed)]
    assert mean_pd[0] > mean_pd[1]
    events = solved.read("events")
    limit = "ssum_rounds" if keys.get("design__policy") == "long" else "max_rounds"
    warned = events["detail"][events["kind"] == "solver_warning"]
    assert any(f"design.paper.{limit} = 2" in each for each in warned)
