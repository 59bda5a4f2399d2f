"""A run with a user's policy is the same after a resume, whatever the policy keeps, and where."""

import re
import warnings

import numpy as np
import pytest

from cloudradar.sim import InputError, init, run
from cloudradar.sim.log.source import LogSource
from cloudradar.sim.running import runner
from cloudradar.sim.running.stopping import StopRequests

pytestmark = [pytest.mark.usefixtures("unmerged"), pytest.mark.resumes]
POLICY = """
import collections, itertools, random, sys
import numpy as np
from cloudradar.nodes import Policy
from cloudradar.optimizers import FastSolver

CALLS, TABLE = [], np.arange(3.0)

class Box:
    n = 0

class Mine(Policy):
    __slots__ = ("slot",)
    shared = 0

    def __init__(self):
        self.a = np.zeros(2)
        {build}

    def decide(self, view):
        self.a += 1
        {step}
        return view.solve() if int(n) % 3 == 0 else None

class Restarts(FastSolver):
    def __init__(self):
        self.rng, self.box, self.last = np.random.default_rng(1), Box(), np.ones(3)

    def short_term(self, problem, channel_power):
        self.last = self.last / 2 + self.rng.exponential(size=3)
        return super().short_term(problem, self.last)

class Compiles(FastSolver):
    def short_term(self, problem, channel_power):
        self.program = Box()
        return super().short_term(problem, channel_power)
"""
KEYS = {"duration_s": 0.16, "radar.fidelity": "projected", "log.checkpoint_s": 1e-9}
KEYS["design.policy"] = "own:Mine"
SAVED = [
    ("self.b = self.a[:1]", "self.b[0]"),
    ("self._back = self.a[::-1]", "self._back[0]"),
    ("self._same = self.a", "self._same[0]"),
    ("self._n = 0", "setattr(self, '_n', self._n + 1) or self._n"),
    ("self.slot = 0", "setattr(self, 'slot', self.slot + 1) or self.slot"),
    ("self.first = 1", "vars(self).pop('first', 0)"),
    ("self.rng = self._too = np.random.default_rng(1)", "self.rng.random() + self._too.random()"),
    ("self._rng = random.Random(1)", "self._rng.random()"),
    ("self.legacy = np.random.RandomState(1)", "self.legacy.rand()"),
    (
        "self._fast = FastSolver()",
        "self._fast.short_term(view.problem, view.channel_power).gains.argmax()",
    ),
    ("self.t, self._f, self._out = TABLE, lambda x: x, sys.stderr", "self._f(self.t[1])"),
]
"""What a policy builds, and a number that it gets from that in each turn."""
UNSAVED = [
    ("self.b = [self.a[:1]]", "n = self.b[0][0]", "self.[ab]"),
    ("self._sum = self.a.sum", "n = self._sum()", "self.a"),
    ("self._box = Box()", "n = self._box.n = self._box.n + 1", "self._box"),
    ("self._count = (n for n in itertools.count())", "n = next(self._count)", "self._count"),
    (
        "pass",
        "self.c = getattr(self, 'c', collections.Counter()); n = self.c[0] = self.c[0] + 1",
        "self.c",
    ),
    ("pass", "n = Mine.shared = Mine.shared + 1", "Mine.shared"),
    ("pass", "CALLS.append(0); n = len(CALLS)", "own.CALLS"),
    ("np.random.seed(1)", "n = np.random.randint(9)", "the state of np.random"),
]


@pytest.fixture
def stopped_and_resumed(tmp_path, monkeypatch):
    """Checks the resumed run against a whole one, and gives the stopped run's warnings."""

    class StopSoon(StopRequests):
        polls = 0

        def poll(self):
            self.polls += 1
            if self.polls == 4:
                raise KeyboardInterrupt

    def check(build, step, solver="fast"):
        keys = KEYS | {"design.solver": solver}
        (tmp_path / "own.py").write_text(POLICY.format(build=build, step=step))
        scenario, rarely = init("paper_af", tmp_path), keys | {"log.checkpoint_s": 1e3}
        whole = LogSource(run(scenario, tmp_path / "whole.h5", rarely))
        with monkeypatch.context() as patch, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            patch.setattr(runner, "StopRequests", StopSoon)
            with pytest.raises(KeyboardInterrupt):
                run(scenario, tmp_path / "cut.h5", keys)
        kept = LogSource(tmp_path / "cut.h5").rows["pulses"]
        # Rows are committed with a checkpoint, which a policy that got a warning may never allow.
        assert (kept or caught) and kept < whole.rows["pulses"]
        resumed = LogSource(run(scenario, tmp_path / "cut.h5", rarely, resume=True))
        for table, column in (("intervals", "solves"), ("pulses", "statistic")):
            assert np.array_equal(resumed.read(table)[column], whole.read(table)[column])
        assert 0 < whole.read("intervals")["solves"].sum() < 16
        return [str(each.message) for each in caught]

    return check


def test_state_is_saved(stopped_and_resumed):
    build, numbers = zip(*SAVED, strict=True)
    # The numbers choose the sensor in each turn, so any wrong one soon moves the statistic.
    step = f"n = self.a[0]; power = np.ones(3); power[hash(({', '.join(numbers)})) % 3] = 99"
    step += "; return view.solve(power) if n < 16 else None"
    assert stopped_and_resumed("; ".join(build), step) == []


@pytest.mark.parametrize(("build", "step", "name"), UNSAVED)
def test_other_state_is_named_and_made_again(stopped_and_resumed, build, step, name):
    (warning,) = stopped_and_resumed(build, step)
    assert re.search(f"own:Mine may have changed {name},", warning)


def test_a_solvers_warm_start_and_draws_are_saved(stopped_and_resumed):
    assert stopped_and_resumed("pass", "n = 0 if self.a[0] < 15 else 1", "own:Restarts") == []


def test_a_solver_that_cannot_be_saved_is_named_at_the_resume(stopped_and_resumed):
    with pytest.warns(
        UserWarning, match=r"built anew.*own:Compiles may have changed self\.program"
    ):
        assert stopped_and_resumed("pass", "n = self.a[0] - 1", "own:Compiles") == []


@pytest.mark.parametrize("build", ["self.box = Box()", "self.box = []; self.box.append(self.box)"])
def test_a_public_attribute_that_cannot_be_saved_is_refused_at_once(tmp_path, build):
    (tmp_path / "own.py").write_text(POLICY.format(build=build, step="n = 0"))
    with pytest.raises(InputError, match=r"own:Mine keeps .* in self\.box"):
        run(init("paper_af", tmp_path), tmp_path / "out" / "a.h5", KEYS)
    assert not (tmp_path / "out").exists()
