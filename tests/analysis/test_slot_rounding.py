"""Rounding to pulse slots: its size against a run with fine slots, its warning, and the search."""

import re

import numpy as np
import pytest

from cloudradar.analysis import compare, read_comparison, summarize
from cloudradar.analysis.studies.slot_rounding import off_the_slots, rounding_shift

pytestmark = pytest.mark.usefixtures("solved_once", "unmerged")
KEYS = {"radar.fidelity": "projected", "log.level": "bursts", "target.presence": 1}
KEYS |= {"radar.prf_hz": 1000}
PAIR = ["short", "long"]


@pytest.mark.parametrize(
    ("keys", "tolerance"),
    [
        ({}, 0.01),
        ({"control.pilot_s": 8e-5, "warmup_s": 0.14}, 0.01),
        ({"radar.prf_hz": 2000, "control.frame_pulses": 2}, 0.01),
        # An update outlasts its interval, and the next interval's pilots fall within the pause.
        ({"control.pilot_s": 2e-5, "control.solve_s": 0.007}, 0.05),
        # What an old design loses is counted, on a few hundred pulses.
        ({"control.while_updating": "continue", "control.solve_s": 0.0009}, 0.25),
    ],
)
def test_the_shift_is_what_slots_too_fine_to_round_would_give_back(simulate, keys, tolerance):
    keys = KEYS | {"duration_s": 0.7, "fading.coherence_s": 0.007} | keys
    fine = {"radar.prf_hz": 250_000, "control.frame_pulses": 1}  # all times are multiples of 4 µs
    logs = [simulate("fading_limited", **each) for each in (keys, keys | fine)]
    rounded, exact = (summarize(log.path) for log in logs)
    true = rounded.net_pd_predicted - exact.net_pd_predicted
    assert true < -0.01
    assert rounding_shift(logs[:1], rounded.pd_predicted) == pytest.approx(true, rel=tolerance)
    assert rounding_shift(logs[1:], exact.pd_predicted) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("step_s", [1e-3, 1 / 3000, 2.5e-5])
def test_off_the_slots_any_pause_loses_its_own_length(step_s):
    pauses = np.linspace(1, 2, 41)[:, None]
    for slots in (2, 7, 7.5, 7.1, 7.01, 22 / 3, 200, 1e4):
        moved = off_the_slots(slots * step_s, step_s) / step_s
        starts = moved * np.arange(1000)
        lost = (np.ceil(starts + pauses) - np.ceil(starts)).mean(axis=1, keepdims=True)
        assert abs(moved - slots) < 0.05 and abs(lost - pauses).max() < 0.05
    assert off_the_slots(7 * step_s, step_s, high=7 * step_s) < 7 * step_s


@pytest.mark.usefixtures("in_process", "unplotted")
def test_a_comparison_names_it_and_its_advice_removes_it(tmp_path):
    keys = KEYS | {"duration_s": 2.5}
    vary = {"fading.coherence_s": [0.007, 0.05]}
    (warning,) = compare("fading_limited", tmp_path / "a", keys, policies=PAIR, vary=vary).warnings
    assert warning.startswith("fading.coherence_s = 0.007: rounding")
    assert "lowers the net Pd of short by about 0.02" in warning
    keys["fading.coherence_s"] = float(re.search(r"set fading.coherence_s = (\S+)", warning)[1])
    assert compare("fading_limited", tmp_path / "b", keys, policies=PAIR).warnings == []


@pytest.mark.usefixtures("in_process", "unplotted")
def test_the_search_does_not_rest_on_whole_slots(tmp_path):
    """At 500 Hz, a pause of 2.224 ms takes 4 ms of every interval that is whole slots."""
    keys = KEYS | {"duration_s": 0.7, "radar.prf_hz": 500, "control.solve_s": 0.001}
    pair, whole = ["short", "fixed"], {"fading.coherence_s": [0.004, 0.006]}
    rounded = compare("fading_limited", tmp_path, keys, policies=pair, vary=whole)
    figures = rounded.to_dict()["points"][1]["policies"]
    root_s = 0.002224 / (1 - figures["fixed"]["pd_predicted"] / figures["short"]["pd_predicted"])
    assert root_s < 0.006 and figures["short"]["net_pd"] < figures["fixed"]["net_pd"]
    between = {"fading.coherence_s": (0.003, 0.006)}
    (found,) = compare("fading_limited", tmp_path, keys, policies=pair, between=between).break_even
    assert found.interval[0] < root_s < found.interval[1] < 0.006
    assert read_comparison(tmp_path).break_even == [found]
