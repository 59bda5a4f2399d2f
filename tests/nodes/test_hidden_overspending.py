"""Passed limits and needless bits that are easy to miss."""

from dataclasses import replace

import numpy as np
import pytest
from test_fairness import LEAN, Deaf

from cloudradar.analysis import summarize
from cloudradar.nodes import Policy
from cloudradar.sim import InputError, design


def test_the_worth_of_an_excess_covers_the_gain_of_many_sensors(simulate):
    keys = LEAN | {"duration_s": 0.1, "radar.power_db": 13, "backhaul.capacity_nats": 3}
    keys |= {"sensors.count": 32, "sensors.clutter_var": 0.125, "sensors.noise_rho": 0.64}
    keys["events"] = [{"kind": "jammer", "at_s": 0, "power_db": 20, "frequency": 0.25, "rho": 1}]
    deaf, fixed = (
        summarize(simulate("paper_cf", **keys, design__policy=each).path)
        for each in (Deaf, "fixed")
    )
    (text,) = (each for each in deaf.warnings if "passed a limit" in each)
    worth = float(text.split("by up to ")[1].split(". ")[0])
    assert worth >= deaf.pd_predicted - fixed.pd_predicted > 0.5


def test_fixed_sends_nothing_over_a_link_without_capacity():
    def pd(nats):
        event = {"kind": "capacity", "at_s": 0, "capacity_nats": nats, "sensors": [2]}
        return design("paper_cf", {"design.policy": "fixed", "events": [event]}).pd

    assert pd(0) == pytest.approx(pd(1e-6), abs=1e-4)


def test_a_refit_of_the_quantizers_pays_for_no_waveform(simulate):
    keys = LEAN | {"duration_s": 0.5, "fading.coherence_s": 0.02, "world.step_s": 0.02}
    keys["events"] = [{"kind": "clutter", "at_s": 0.1, "ramp_s": 0.8, "clutter_var": 3}]
    log = simulate("paper_cf", **keys, design__policy="long", control__feedback_bps=100_000)
    turns = log.read("intervals")
    refits = (turns["design"] >= 0) & (turns["solves"] == 0)
    assert set(turns["feedback_bits"][refits].tolist()) == {3 * 8}


def test_adaptive_says_when_it_cannot_weigh_an_ageing_channel(simulate, recwarn):
    keys = LEAN | {"duration_s": 0.02, "design.policy": "adaptive", "fading.kind": "jakes"}
    simulate("paper_af", **keys, control__solve_s=0)
    assert not recwarn
    with pytest.warns(UserWarning, match=r"set control\.solve_s = 0"):
        simulate("paper_af", **keys)


class Negative(Policy):
    def decide(self, view):
        solved = view.solve()
        quantizers = [replace(each, noise_var=-np.ones(1)) for each in solved.quantizers]
        return replace(solved, quantizers=quantizers)


def test_a_quantizer_with_negative_noise_names_its_policy(simulate):
    with pytest.raises(InputError, match=r"Negative returned.*noise_var"):
        simulate("paper_cf", duration_s=0.01, design__policy=Negative)
