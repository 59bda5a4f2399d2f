"""design.objective = "pd": against a general optimizer, the paper's objective and fewer sensors."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq, minimize

from cloudradar.model.detection.cfar import Window
from cloudradar.model.detection.exact import matched_pd
from cloudradar.model.errors import InputError
from cloudradar.optimizers.merits import Detection
from cloudradar.sim import design

pytestmark = pytest.mark.usefixtures("unbounded")
PD = {"design.objective": "pd"}
SAMPLING = 2e-4
"""In Pd: a long-term design is made on 512 channels, and scored on others."""


def test_six_sensors_detect_as_well_as_one_where_the_distance_prefers_a_spread():
    keys = {"design.policy": "long", "radar.pfa": 1e-6, "radar.power_db": 12}
    one = design("fading_limited", keys | {"sensors.count": 1}).pd
    assert one == pytest.approx(0.0566, abs=1e-4)
    assert design("fading_limited", keys).pd == pytest.approx(0.0465, abs=1e-4)
    assert design("fading_limited", keys | PD).pd >= one


def test_the_slopes_are_those_of_the_exact_pd():
    sinr, merit = np.array([0.3, 4.0, 4.0, 11.0]), Detection(1e-4)
    steps = 1e-5 * np.eye(4)
    slopes = (matched_pd(sinr + steps, 1e-4) - matched_pd(sinr - steps, 1e-4)) / 2e-5
    assert merit.with_slopes(sinr)[1] == pytest.approx(slopes, rel=1e-5)
    assert merit.slope(sinr) == pytest.approx(
        1e-4 ** (1 / (1 + sinr)) * np.log(1e4) / (1 + sinr) ** 2
    )
    factor = 8 * (1e-4 ** (-1 / 8) - 1)
    cfar = Detection(1e-4, Window(8)).of_branch(sinr) + 1e-4
    assert cfar == pytest.approx((1 + factor / (8 * (1 + sinr))) ** -8)


def random_keys(seed, count):
    """The first `count` of four unlike sensors. Odd seeds are on links that share a capacity."""
    rng = np.random.default_rng(seed)
    sensors = {
        "target_var": 10 ** rng.uniform(-0.5, 0.3, 4),
        "clutter_var": rng.uniform(0, 0.1, 4),
        "noise_rho": rng.uniform(-0.8, 0.8, 4),
    }
    links = {"kind": "orthogonal", "sum_capacity_nats": rng.uniform(3, 9)}
    channel = {"kind": "mac", "gain_budget": 10 ** rng.uniform(-1, 0)}
    return {
        "duration_s": 1,
        "radar": {
            "prf_hz": 1000,
            "code_length": 3,
            "power": rng.uniform(3, 15),
            "pfa": 10 ** rng.uniform(-7, -1),
        }
        | ({"max_papr": 1} if seed % 6 == 5 else {}),
        "sensors": {"count": count} | {name: each[:count] for name, each in sensors.items()},
        "backhaul": links if seed % 2 else channel,
        "detector": {"kind": "ca", "reference_cells": 12} if seed % 6 == 2 else {},
        "fading": {} if seed % 2 else {"coherence_s": 0.1},
        "design": {"policy": "long"},
    }


@pytest.mark.parametrize("seed", range(6))
def test_a_further_sensor_never_lowers_pd_and_the_distance_never_raises_it(seed):
    margin = 1e-6 if seed % 2 else SAMPLING
    found = [design(random_keys(seed, count), PD, channels=1024).pd for count in (1, 2, 4)]
    assert np.diff(found).min() > -margin
    assert found[-1] > design(random_keys(seed, 4), channels=1024).pd - margin


def pd_of_two(sinr, pfa):
    """The paper's detector on two branches, by the closed form of their sum's tail."""

    def tail(a, b, level):
        return (a * math.exp(-level / a) - b * math.exp(-level / b)) / (a - b)

    sinr = np.maximum(sinr, 1e-300).tolist()
    weights = [each / (1 + each) for each in sinr]
    return tail(*sinr, brentq(lambda level: tail(*weights, level) - pfa, 0, 50, xtol=1e-14))


@pytest.mark.parametrize("seed", [1, 3])
def test_on_links_a_general_optimizer_finds_no_higher_pd(seed):
    keys = random_keys(seed, 2)
    radar, sensors, total = keys["radar"], keys["sensors"], keys["backhaul"]["sum_capacity_nats"]
    lags = abs(np.arange(3) - np.arange(3)[:, None])
    precisions = np.linalg.inv(sensors["noise_rho"][:, None, None] ** lags)
    target, clutter = sensors["target_var"], sensors["clutter_var"]

    def loss(values):
        code, share = values[:3] + 1j * values[3:6], np.sin(values[6]) ** 2
        clear = radar["power"] * (precisions @ code @ code.conj()).real / np.vdot(code, code).real
        growth = np.exp(total * np.array([share, 1 - share]))
        energy = clear * (growth - 1) / (growth + (target + clutter) * clear)
        return -pd_of_two(target * energy / (1 + clutter * energy), radar["pfa"])

    starts = np.random.default_rng(0).standard_normal((2, 7))
    best = max(-minimize(loss, start).fun for start in starts)
    assert design(keys, PD).pd == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"design.solver": "paper"}, 'set design.solver = "fast"'),
        (
            {"sensors.count": 65, "sensors.clutter_var": 0.1, "sensors.noise_rho": 0.5},
            "at most 64 sensors",
        ),
    ],
)
def test_what_it_cannot_do_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        design("paper_cf", keys | PD)
