"""Advice from a run, a design or a plan works."""

import re
import warnings

import numpy as np
import pytest

from cloudradar.analysis import summarize
from cloudradar.nodes import Policy
from cloudradar.sim import InputError, design, run, size
from cloudradar.sim.scenario.parsing import parse_value

pytestmark = pytest.mark.usefixtures("solved_once", "unbounded", "unmerged")
ADVICE = re.compile(r"""(\w+\.\w+|duration_s) (?:=|to) ("[^"]*"|true|-?\d[-+.e\d]*(?<!\.))""")
FAST = {"radar.fidelity": "projected", "duration_s": 0.4}
PAPER = {"design.solver": "paper", "radar.code_length": 3}
PAPER |= {"design.paper.max_rounds": 1, "design.paper.max_steps": 1}
MOVING = {"time_s": np.arange(401) / 1000, "H": np.random.default_rng(0).rayleigh(0.7, (401, 3))}
OFFSET = np.random.default_rng(0).normal(size=(4000, 10)).view(complex) + 10


class Deaf(Policy):
    def decide(self, view):
        return None

    def sensors_to_sound(self, view):
        return [False] * 3


def ran(name, keys):
    return summarize(run(name, "a.h5", FAST | keys, overwrite=True)).warnings


def designed(name, keys):
    return design(name, keys, channels=2).warnings


def designed_once(name, keys):
    design(name, keys, channels=2).single_waveform()
    return []


def sized(name, keys):
    return size(name, "radar.power_db", keys, pd=0.3, channels=2).warnings


def said(command, name, keys, words):
    """The command's warnings, or its refusal, as far as they have these words."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return [each for each in command(name, keys) if words in each]
    except InputError as error:
        return [str(error)]


@pytest.mark.parametrize(
    ("command", "name", "keys", "words"),
    [
        (ran, "paper_af", {"control.pilot_snr_db": -5}, "Pfa is"),
        (ran, "paper_af", {"control.solve_s": 0.015}, "no update arrived"),
        (ran, "paper_af", {"fading.coherence_s": 0.2}, "too few"),
        (ran, "paper_af", {"fading.kind": "trace", "fading.file": MOVING}, "the trace moves"),
        (
            ran,
            "paper_af",
            {"control.pilots": "needed", "design.policy": Deaf, "radar.pfa": 1e-3},
            "Pfa is",
        ),
        (ran, "paper_cf", {"listening.estimator": "sample", "listening.slots": 13}, "few for"),
        (ran, "paper_cf", {"detector.regulate": True}, "may not settle"),
        (ran, "paper_cf", {"sensors.clutter_file": OFFSET, "detector.kind": "ca"}, "Pfa is"),
        (designed, "paper_cf", PAPER | {"sensors.adjacent_clutter": 0.1}, "can't honour"),
        (designed, "paper_cf", PAPER | {"radar.code_length": 50}, "can't hold"),
        (
            designed,
            "paper_cf",
            {"radar.code_length": 6, "radar.phases": 2, "radar.max_sidelobe_db": -20},
            "no code",
        ),
        (designed_once, "paper_af", {}, "its own design"),
        (sized, "paper_af", {"control.pilot_snr_db": 0}, "many times over"),
        (sized, "paper_cf", {"backhaul.capacity_bits": 1, "design.optimize": "none"}, "do better"),
    ],
)
def test_each_key_and_value_that_a_message_advises_removes_it(
    tmp_path, monkeypatch, command, name, keys, words
):
    monkeypatch.chdir(tmp_path)
    (message,) = said(command, name, keys, words)
    pieces = [(key, parse_value(text)) for key, text in ADVICE.findall(message)]
    pieces = [(key, value) for key, value in pieces if keys.get(key) != value]
    assert words in message and pieces
    for key, value in pieces:
        assert said(command, name, keys | {key: value}, words) == [], key


@pytest.mark.parametrize(
    ("keys", "named", "unnamed"),
    [
        ({"backhaul.loss": [0, 1, 0]}, "backhaul.loss", "deadline_s"),
        ({"control.feedback_bps": 10}, "control.feedback_bps", "solve_s"),
        (
            {"radar.range_cells": 9, "backhaul.sum_capacity_bps": 9},
            "sum_capacity_bps",
            "backhaul.cap",
        ),
    ],
)
def test_advice_names_the_key_at_fault_and_none_that_cannot_help(
    tmp_path, monkeypatch, keys, named, unnamed
):
    monkeypatch.chdir(tmp_path)
    name = "drone_crossing" if "radar.range_cells" in keys else "paper_cf"
    (message,) = said(ran, name, keys, named)
    assert unnamed not in message


@pytest.mark.parametrize(("start_s", "is_missed"), [(1.7e9, True), (-60, True), (-10, False)])
def test_a_flight_outside_the_run_is_named(tmp_path, monkeypatch, start_s, is_missed):
    monkeypatch.chdir(tmp_path)
    keys = {"target.waypoints": [[start_s, -100, 0, 60], [start_s + 50, 100, 0, 60]]}
    assert len(said(ran, "drone_crossing", keys, "no waypoint lies within")) == is_missed
