"""What a long run says of itself. Its clock is scripted, so nothing here is timed."""

import numpy as np
import pytest

from cloudradar.sim import load_scenario, run
from cloudradar.sim.log.source import LogSource
from cloudradar.sim.running import resources as forecasts

COUNTING = """
from pathlib import Path
from cloudradar.nodes import Policy

class Counting(Policy):
    def decide(self, view):
        with Path(__file__).with_name("turns").open("a") as file:
            file.write("x")
"""


def said(scenario, keys, pace, monkeypatch, capsys):
    """For a run that has simulated `pace` seconds in each of its first ten."""
    clock = iter([0.0, 0.1, 10.1, 20.0])
    monkeypatch.setattr(forecasts.time, "perf_counter", lambda: next(clock))
    scenario = load_scenario(scenario, keys)
    forecast, duration_ns = forecasts.TimeForecast(scenario, 0.0), 86_400 * 10**9
    for now_ns in (0, round(pace * 10e9), round(pace * 20e9)):
        forecast.watch(now_ns, duration_ns)
    return capsys.readouterr().err


def cost(scenario, _):
    radar, log = scenario.settings.radar, scenario.settings.log
    samples = 0.5 * (radar.fidelity == "samples")
    return 0.15 + samples + 0.3 * (radar.pulses_per_burst < 1000) + 0.05 * (log.level == "pulses")


def test_a_long_run_names_the_keys_that_save_most_once(monkeypatch, capsys):
    monkeypatch.setattr(forecasts, "_trial", cost)
    assert said("fading_limited", {"radar.pulses_per_burst": 10}, 8, monkeypatch, capsys) == (
        "This run will take about 3 hours. With the same predictions, radar.fidelity=projected "
        "would save about 50%, and radar.pulses_per_burst=1000 would save about 30%.\n"
    )
    assert said("fading_limited", {}, 150, monkeypatch, capsys) == ""


def test_no_advice_would_move_a_result_or_be_refused(monkeypatch, capsys):
    monkeypatch.setattr(forecasts, "_trial", cost)
    keys = {"backhaul.forwarding": "samples", "radar.pulses_per_burst": 10}
    assert said("paper_cf", keys, 8, monkeypatch, capsys).endswith("lower duration_s.\n")


@pytest.mark.parametrize("own", [False, True])
@pytest.mark.usefixtures("unmerged")
def test_trials_leave_the_run_and_the_users_code_alone(own, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(forecasts, "LONG_RUN_S", -1.0)
    monkeypatch.setattr(forecasts, "_TRIAL_S", 1e-3)
    monkeypatch.setattr(forecasts, "_TRIALS_SHARE", 1e12)
    trial, tried = forecasts._trial, []
    monkeypatch.setattr(forecasts, "_trial", lambda *given: tried.append(1) or trial(*given))
    (tmp_path / "counting.py").write_text(COUNTING)
    keys = {"duration_s": 0.4, "design.policy": "counting:Counting" if own else "short"}
    told = LogSource(run("fading_limited", "told.h5", keys, progress=True))
    assert "This run will take" in capsys.readouterr().err and len(tried) >= 3
    assert not own or (tmp_path / "turns").read_text() == "x" * 20
    plain = LogSource(run("fading_limited", "plain.h5", keys))
    assert np.array_equal(*(log.read("pulses")["statistic"] for log in (told, plain)))
