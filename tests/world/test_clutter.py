"""Clutter that isn't Gaussian, and the regulator that holds Pfa in it."""

import json
import math

import numpy as np
import pytest
from scipy import integrate, stats

from cloudradar.model.draws import Draws
from cloudradar.nodes.detectors.regulator import Regulator
from cloudradar.sim import InputError, design, load_scenario
from cloudradar.sim.running.network import Network
from cloudradar.world.clutter import KClutter, RecordedClutter

pytestmark = pytest.mark.usefixtures("solved_once", "unmerged")
SEA = {
    "duration_s": 30,
    "radar": {"code_length": 2, "power": 1, "prf_hz": 1e4, "pfa": 1e-3, "pulses_per_burst": 5000},
    "target": {"presence": 0},
    "sensors": {"count": 1, "clutter_var": 30, "target_var": 300},
    "backhaul": {"kind": "orthogonal", "capacity_nats": "inf"},
    "design": {"policy": "fixed"},
}


def pfa_of(log):
    bursts = log.read("bursts")
    return bursts["false_alarms"].sum() / (bursts["pulses"] - bursts["targets"]).sum()


@pytest.mark.parametrize("fidelity", ["samples", "projected"])
def test_a_fixed_threshold_in_k_clutter_has_the_pfa_of_the_compound_law(simulate, fidelity):
    log = simulate(SEA, sensors__clutter_shape=0.5, radar__fidelity=fidelity, duration_s=10)
    texture = stats.gamma(0.5, scale=2)
    pfa = integrate.quad(lambda t: 1e-3 ** (31 / (1 + 30 * t)) * texture.pdf(t), 0, np.inf)[0]
    assert pfa > 20e-3
    assert pfa_of(log) == pytest.approx(pfa, abs=4 * math.sqrt(pfa / 1e5))
    assert np.isnan([log.read("bursts")[f"{name}_predicted"] for name in ("pd", "pfa")]).all()
    assert log.rows["laws"] == 1


def test_cfar_in_k_clutter_against_brute_force(simulate):
    keys = {"detector__kind": "os", "detector__reference_cells": 8, "radar__pfa": 0.01}
    log = simulate(SEA, sensors__clutter_shape=0.5, duration_s=10, **keys)
    rng = np.random.default_rng(0)
    cells = (1 + 30 * rng.gamma(0.5, 2, (9, 100_000))) * rng.exponential(size=(9, 100_000))
    ratio = cells[0] / np.sort(cells[1:], axis=0)[5]
    pfa = np.mean(np.prod([(8 - i) / (8 - i + ratio) for i in range(6)], axis=0) < 0.01)
    assert pfa > 0.04
    assert pfa_of(log) == pytest.approx(pfa, abs=4 * math.sqrt(2 * pfa / 1e5))


@pytest.mark.parametrize("detector", [{}, {"kind": "ca", "reference_cells": 8}])
def test_the_regulator_holds_pfa_in_k_clutter(simulate, detector):
    keys = {"detector": detector | {"regulate": True}}
    log = simulate(SEA, sensors__clutter_shape=0.5, radar__fidelity="projected", **keys)
    assert 1 / 1.3 < pfa_of(log) / 1e-3 < 1.3
    assert log.read("bursts")["regulator"][-1] > 1.5


def test_the_regulator_is_blind_to_the_target(simulate):
    keys = {"detector__regulate": True, "radar__pfa": 0.1, "duration_s": 0.2}
    empty, full = (simulate(SEA, target__presence=share, **keys) for share in (0, 1))
    assert np.array_equal(empty.read("bursts")["regulator"], full.read("bursts")["regulator"])


def test_the_regulator_against_the_literal_recursion():
    watched = np.random.default_rng(1).exponential(3, 500) * (np.arange(500) % 9 > 0)
    expected, threshold = [], 2.0
    for cell in watched:
        expected.append(threshold / 2)
        threshold *= math.exp(0.1 * (int(cell > threshold) - 0.05))
    regulator = Regulator(0.05)
    found = [regulator.factors(part, 2.0) for part in np.split(watched, [1, 40, 333])]
    assert np.concatenate(found) == pytest.approx(expected)


def test_a_texture_lasts_its_correlation_time_in_all_cells_but_the_watched():
    clutter = KClutter(Draws(0), np.array([2.0]), 50)
    for watched, variance in ((False, 1 / 2 + 3 / 2 / 50), (True, 2 / 50)):
        power = abs(clutter.amplitudes(0, 0, 20_000, 8, watched)) ** 2
        means = power.reshape(8, -1, 50).mean(axis=2)
        assert (means.mean(), means.var()) == pytest.approx((1, variance), rel=0.15)
        assert abs(np.corrcoef(means)[0, 1:]).max() < 4 / math.sqrt(400)


@pytest.mark.parametrize("columns", [1, 4, 5, 40])
def test_no_two_cells_of_a_pulse_are_the_same_entry_of_a_record(columns):
    phases = np.arange(900 * columns).reshape(900, columns) / (900 * columns)
    clutter = RecordedClutter(Draws(0), np.exp(1j * phases) * np.arange(1, columns + 1), 3)
    cells = np.vstack([clutter.amplitudes(n, 7, 1, L, False) for n in range(3) for L in (0, 16)])
    assert abs(cells) == pytest.approx(1)
    assert len(np.unique(np.angle(cells).round(9))) == 3 * 17


def test_a_record_is_played_at_the_clutters_variance_and_repeats(simulate, tmp_path):
    record = np.random.default_rng(2).laplace(size=(300, 2))
    columns = np.c_[record, np.arange(300)]
    np.savetxt(tmp_path / "sea.csv", columns, delimiter=",", header="I,Q,time_ms", comments="")
    keys = {"sensors__clutter_file": tmp_path / "sea.csv", "sensors__noise_var": 1e-9}
    with pytest.warns(UserWarning, match="has 300 pulses and the run has 600, so the record rep"):
        log = simulate(SEA, duration_s=0.06, log__level="samples", **keys)
    pulses, power = log.read("pulses"), (record**2).sum(axis=1)
    energy = (pulses["samples_re"] ** 2 + pulses["samples_im"] ** 2).sum(axis=(1, 2))
    assert energy == pytest.approx(30 * np.tile(power / power.mean(), 2), rel=1e-2)


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (np.array([1j, 2, np.nan, 3]), r"entry \(3\) is NaN"),
        (np.zeros((50, 3), complex), "the record is all zero"),
        (np.ones((50, 3)) * [1j, 0, 1], "column 2 is all zero"),
        (np.ones((50, 3)), "the numbers are real"),
        (np.c_[np.arange(50) % 3, np.arange(50) % 7 - 3], "never negative, like a magnitude"),
        (np.ones((4, 500)) * 1j, "has 4 pulses in 500 range cells"),
    ],
)
def test_a_record_that_cannot_be_clutter_is_refused(tmp_path, record, message):
    np.save(tmp_path / "sea.npy", record)
    with pytest.raises(InputError, match=rf"sensors\.clutter_file.*{message}"):
        design(SEA, {"sensors.clutter_file": tmp_path / "sea.npy"})


def test_what_would_mislead_is_said_before_the_run():
    with pytest.raises(InputError, match=r"clutter_var, which is 0"):
        load_scenario(SEA, {"sensors.clutter_shape": 1, "sensors.clutter_var": 0})
    with pytest.warns(UserWarning, match="the regulator may not settle in 300,000 pulses"):
        Network(load_scenario(SEA, {"detector.regulate": True, "radar.pfa": 1e-6}))


@pytest.mark.parametrize("key", ["sensors.clutter_shape=1", "detector.regulate=true"])
@pytest.mark.parametrize("name", ["paper_cf", "paper_af"])
def test_design_gives_no_gaussian_value_in_place_of_a_prediction(cloudradar, name, key):
    words = ("design", name, "--set", key, "--set", "design.policy=fixed", "--channels", 4)
    found = json.loads(cloudradar(*words, "--json").stdout)
    assert (found["pd"], found["pfa"]) == (None, None)
    assert ["Pd", "–"] in [line.split() for line in cloudradar(*words).stdout.splitlines()]
