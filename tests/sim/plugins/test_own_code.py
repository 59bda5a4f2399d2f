"""A user's code runs as it stands in its files, its edits are noticed, and its faults named."""

import importlib
import os
import sys
import types
import warnings

import pytest

from cloudradar.analysis import compare, summarize
from cloudradar.sim import InputError, design, init, run

pytestmark = pytest.mark.usefixtures("unmerged")
POLICY = """from cloudradar.nodes import Policy
{top}
class Mine(Policy):
    def decide(self, view):
        {inner}
        return None if view.interval % {period} else view.solve()
"""
KEYS = {"duration_s": 0.12, "radar.fidelity": "projected", "design.policy": "own:Mine"}


def policy(period, top="", inner="pass"):
    return POLICY.format(top=top, inner=inner, period=period)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
        os.utime(folder / name, (1e9, 1e9))  # Python's own cache goes by the time and the size
    return init("paper_af", folder, overwrite=True)


def solves(scenario, keys=None):
    """In twelve intervals."""
    log = run(scenario, scenario.with_suffix(".h5"), KEYS | (keys or {}), overwrite=True)
    return summarize(log).solves


def test_each_scenario_runs_the_module_beside_it_as_it_is_now(tmp_path):
    one, other = (write(tmp_path / f"{n}", {"own.py": policy(n)}) for n in (2, 3))
    assert [solves(one), solves(other), solves(one)] == [6, 4, 6]
    assert solves(write(one.parent, {"own.py": policy(4)})) == 3
    assert "own" not in sys.modules and not list(tmp_path.rglob("__pycache__"))


@pytest.mark.parametrize(
    ("top", "inner", "helper"),
    [
        ("from helper import N", "pass", "helper.py"),
        ("", "from helper import N", "helper.py"),
        ("from tools import N", "pass", "tools/deep.py"),
        ("", "from bare.helper import N", "bare/helper.py"),
        ("import importlib; N = importlib.import_module('hel' + 'per').N", "pass", "helper.py"),
        (
            "import sys; sys.path.append(__file__[:-6] + 'lib'); from far import N",
            "pass",
            "lib/far.py",
        ),
    ],
)
def test_an_edit_of_an_imported_module_runs_and_bars_a_resume(
    tmp_path, monkeypatch, top, inner, helper
):
    monkeypatch.setattr(sys, "path", list(sys.path))
    files = {"own.py": policy("N", top, inner), "tools/__init__.py": "from .deep import N"}
    scenario = write(tmp_path, files | {helper: "N = 2"})
    assert solves(scenario) == 6
    write(tmp_path, {"unused.py": "N = 5"})
    run(scenario, scenario.with_suffix(".h5"), KEYS, resume=True)
    write(tmp_path, {helper: "N = 3"})
    with pytest.raises(InputError, match=rf"edited \(.*{helper[-6:]}, which own:Mine imports"):
        run(scenario, scenario.with_suffix(".h5"), KEYS, resume=True)
    assert solves(scenario) == 4


def test_a_module_that_the_program_imported_from_another_file_is_neither_used_nor_disturbed(
    tmp_path, monkeypatch
):
    write(tmp_path / "other", {"own.py": policy(2)})
    monkeypatch.syspath_prepend(tmp_path / "other")
    imported = importlib.import_module("own")
    try:
        with warnings.catch_warnings(action="error"):
            assert solves(write(tmp_path, {"own.py": policy(3)})) == 4
    finally:
        assert sys.modules.pop("own") is imported


@pytest.mark.parametrize("name", ["random", "numpy", "sched"])
def test_a_plugin_may_have_a_librarys_name(tmp_path, name):
    before = sys.modules.get(name)
    scenario = write(
        tmp_path, {f"{name}.py": policy("N", "import random; N = random.randint(3, 3)")}
    )
    assert solves(scenario, {"design.policy": f"{name}:Mine"}) == 4
    assert sys.modules.get(name) is before


@pytest.mark.parametrize("edit", [("% N", "% (N + 1)"), ("N = 2", "N = 3"), ("1 * ", "2 * ")])
def test_a_class_that_a_script_redefines_is_refused_by_name(tmp_path, monkeypatch, edit):
    script = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    monkeypatch.setattr("cloudradar.analysis.comparing._save", lambda *_: None)
    text = policy("N", "N = 2\ndef scale(x): return 1 * x", "scale(1)")

    def compared(text):
        exec(text, vars(script))
        return compare("paper_af", tmp_path, KEYS, policies=["fixed", "__main__:Mine"])

    compared(text)
    assert not compared(f"# The same code.\nOTHER = 1\n{text}").failures
    with pytest.raises(InputError, match=r"has been edited \(__main__:Mine\)"):
        compared(text.replace(*edit))


@pytest.mark.parametrize(
    ("top", "cause", "line"),
    [
        ("x = (1 +* 2)", "SyntaxError", "own.py, line 2: x = (1 +* 2)"),
        ("import not_there", "No module named 'not_there'", "own.py, line 2: import not_there"),
        ("import broken", "ZeroDivisionError", "broken.py, line 1: 1 / 0"),
        ("raise SystemExit(0)", "SystemExit", "own.py, line 2: raise"),
        ("Policy = type('P', (Policy,), {'__init__': lambda s: [][0]})", "IndexError", "line 2"),
    ],
)
def test_a_module_that_fails_is_named_with_its_line(cloudradar, tmp_path, top, cause, line):
    write(tmp_path, {"own.py": policy(1, top), "broken.py": "1 / 0"})
    result = cloudradar("run", "paper_af", "--set=design.policy=own:Mine")
    assert result.exit_code == 2 and "design.policy own:Mine failed" in result.stderr
    assert cause in result.stderr and line in result.stderr


def test_a_policy_that_opens_a_missing_file_is_not_taken_for_a_full_disk(tmp_path):
    message = r"design.policy own:Mine failed: .*absent.npy'\n.*own.py, line 5: open"
    with pytest.raises(InputError, match=message):
        solves(write(tmp_path, {"own.py": policy(1, inner="open('absent.npy')")}))


def test_a_solver_that_fails_is_named_with_its_line(tmp_path):
    text = "class Mine:\n    def short_term(self, *_):\n        open('absent.npy')\n"
    scenario, keys = write(tmp_path, {"own.py": text}), {"design.solver": "own:Mine"}
    message = r"design.solver own:Mine failed: .*absent.npy'\n.*own.py, line 3: open"
    with pytest.raises(InputError, match=message):
        design(scenario, keys)
    with pytest.raises(InputError, match=message):
        solves(scenario, keys | {"design.policy": "short"})
