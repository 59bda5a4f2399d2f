"""The exact Pd of dwells, against outside values and the literal pulses, and what is refused."""

import numpy as np
import pytest
from dwell_scenarios import CLUTTER, SHARED, three_sensors
from scipy.linalg import toeplitz

from cloudradar.model.errors import InputError
from cloudradar.model.geometry.bistatic import LIGHT_M_PER_S
from cloudradar.sim import design, load_scenario
from cloudradar.sim.building.system import System

pytestmark = pytest.mark.filterwarnings("ignore:a Swerling 2 echo")

SUMMED = {"dwell.integration": "noncoherent"}
EQUAL = SUMMED | {"sensors.expected_target_var": 1.0}
CA = {"detector.kind": "ca", "detector.reference_cells": 16}


@pytest.mark.parametrize(
    ("keys", "by_case"),
    [
        (EQUAL, [0.714737, 0.528566, 0.666216, 0.586071, 0.687855]),
        (EQUAL | CA, [0.645659, 0.511228, 0.611740, 0.554179, 0.626992]),
        ({}, [0.996077, 0.822316, 0.055371, 0.905545]),
        (CLUTTER, [0.987026, 0.779956, 0.050828, 0.867678]),
        (CLUTTER | CA, [0.945705, 0.695784, 0.028492, 0.789001]),
        (CLUTTER | {"target.doppler_hz": 10_000}, [0.000574, 0.000872, 0.000336, 0.000708]),
    ],
)
def test_links_give_the_pd_of_a_separate_calculation(keys, by_case):
    for case, pd in enumerate(by_case):
        found = design(three_sensors(), keys | {"target.swerling": case})
        assert (found.pd, found.pfa) == (pytest.approx(pd, abs=1e-6), pytest.approx(1e-4))


def test_a_shared_channel_gives_the_pd_of_a_separate_calculation():
    for case, pd in ((1, 0.275325), (2, 0.006582)):
        keys = CLUTTER | {"target.swerling": case}
        found = design(three_sensors(**SHARED), keys, channel=[1, 1, 1])
        assert found.pd == pytest.approx(pd, abs=1e-6)


@pytest.mark.parametrize(
    ("case", "pulses", "pfa", "snr_db", "pd"),
    [
        (0, 1, 1e-8, 13, 0.6287),
        (0, 256, 1e-8, -3.2, 0.8411),
        (1, 256, 1e-4, 3.6, 0.8959),
        (2, 256, 1e-4, -4.4, 0.9120),
        (3, 1, 1e-4, 15.2, 0.8846),
        (3, 256, 1e-4, -0.4, 0.8889),
        (4, 1, 1e-4, 6.8, 0.1931),
        (4, 256, 1e-4, -4.8, 0.8413),
    ],
)
def test_one_sensor_gives_radarsimpy_s_pd(case, pulses, pfa, snr_db, pd):
    """From tests/test_module_tools.py of github.com/radarsimx/radarsimpy, at commit 36b2133."""
    keys = {"target.swerling": case, "dwell.pulses": pulses, "radar.pfa": pfa}
    scenario = three_sensors(sensors={"count": 1, "target_var": 10 ** (snr_db / 10)})
    assert design(scenario, keys | SUMMED).pd == pytest.approx(pd, abs=1e-4)


@pytest.mark.parametrize("is_shared", [False, True])
@pytest.mark.parametrize("integration", ["coherent", "noncoherent"])
def test_the_literal_pulses_give_the_exact_pd(is_shared, integration):
    """Codes of one chip, so that a sensor's filter is its sample."""
    t, c, f = np.array([[3, 1, 2], [2, 5, 1], [1.3, 0.7, 0.2]])
    doppler, spread = np.array([[0.11, -0.3, 0.27], [0.01, 0.04, 0.1]])
    keys = {"radar.code_length": 1, "radar.pfa": 0.05, "dwell.pulses": 5}
    keys |= {"sensors.target_var": t, "sensors.clutter_var": c, "dwell.integration": integration}
    keys |= {"target.doppler_hz": 1e4 * doppler, "sensors.clutter_spread_hz": 1e4 * spread}
    keys["target.swerling"] = 1 if is_shared else 3
    rng, trials, lags = np.random.default_rng(5), 40_000, np.arange(5)

    def normals(*shape):
        return rng.standard_normal((trials, *shape, 2)).view(complex)[..., 0] / 2**0.5

    d = np.exp(2j * np.pi * np.outer(doppler, lags))
    r = np.array([toeplitz(np.exp(-2 * (np.pi * each * lags) ** 2)) for each in spread])
    roots = np.linalg.cholesky(r + 1e-12 * np.eye(5)) * c[:, None, None] ** 0.5
    quiet = np.einsum("nik,tnk->tni", roots, normals(3, 5)) + normals(3, 5)
    power = rng.exponential(size=(trials, 3)) if is_shared else rng.gamma(2, 0.5, (trials, 3))
    h = np.sqrt(t * power) * np.exp(2j * np.pi * rng.random((trials, 3)))
    heard = np.stack([quiet, quiet + h[..., None] * d])
    if is_shared:
        a = f / (1 + f @ f) ** 0.5
        pulses = (np.einsum("n,htnm->htm", f, heard) + normals(5)) / (1 + f @ f) ** 0.5
        cover = np.eye(5) + np.tensordot(c * a**2, r, 1)
        echo = (d.T * a * t**0.5) @ (d.T * a * t**0.5).conj().T
        form = np.linalg.inv(cover) - np.linalg.inv(cover + echo)  # the likelihood ratio's
        form = form if integration == "coherent" else np.eye(5)
        statistic = np.einsum("hti,ik,htk->ht", pulses.conj(), form, pulses).real
    elif integration == "coherent":
        u = np.linalg.solve(np.eye(5) + c[:, None, None] * r, d[..., None])[..., 0]
        level = (u.conj() * d).sum(axis=1).real
        sinr = t * level
        statistic = abs((u.conj() * heard).sum(axis=3)) ** 2 @ (sinr / (1 + sinr) / level)
    else:
        sinr = t / (1 + c)
        statistic = (abs(heard) ** 2).sum(axis=3) @ (sinr / (1 + sinr) / (1 + c))
    measured = np.mean(statistic[1] > np.quantile(statistic[0], 0.95))
    scenario = three_sensors(**SHARED) if is_shared else three_sensors()
    exact = design(scenario, keys, channel=f**2 if is_shared else None).pd
    assert measured == pytest.approx(exact, abs=3 / trials**0.5)  # the threshold is measured too


def test_a_dwell_s_report_has_the_capacity_of_all_its_pulses():
    keys = {"backhaul.capacity_nats": 0.25, "design.policy": "short"}
    one = keys | {"dwell.pulses": 1, "radar.power": 8, "backhaul.capacity_nats": 2}
    assert design(three_sensors(), keys).pd == pytest.approx(design(three_sensors(), one).pd)


def test_the_doppler_shift_is_the_rate_at_which_the_path_shortens():
    system = System(load_scenario("drone_crossing", {"dwell.pulses": 4}))
    radar, (start, end) = system.flight.radar, system.flight.waypoints[:2]
    step_m = (end - start)[1:] / (end - start)[0] * 1e-3
    before, after = (sum(radar.ranges_m(start[1:] + sign * step_m)) for sign in (-1, 1))
    expected = (before - after) / 2e-3 * radar.carrier_hz / LIGHT_M_PER_S
    assert system.known.doppler_hz == pytest.approx(expected, rel=1e-6)
    assert (expected > 0).all()


@pytest.mark.parametrize(
    ("tables", "keys", "advice"),
    [
        (SHARED, {"target.swerling": 0, "dwell.pulses": 1}, "random phases: use 1 or 2"),
        ({}, {"sensors.clutter_spread_mps": 1}, "use clutter_spread_hz"),
        ({"target": {"velocity_mps": [1, 2]}}, {}, "use target.doppler_hz"),
        ({}, {"target.swerling": 4}, '"noncoherent" without a spread'),
        ({}, CLUTTER | SUMMED | {"target.swerling": 4}, '"noncoherent" without a spread'),
        ({}, SUMMED | {"detector.kind": "os"}, 'use detector.kind = "ca"'),
        ({}, SUMMED | CA | CLUTTER, "pulses are correlated"),
        (SHARED, SUMMED | CA, "pulses differ in power"),
        ({}, SUMMED | {"backhaul.forwarding": "samples"}, 'use "energy"'),
        (SHARED, {"dwell.gaps": "drop", "dwell.pulses": 801}, 'use "keep"'),
        (SHARED, CLUTTER | {"sensors.adjacent_clutter": 0.1}, "remove one of them"),
        ({"listening": {}}, {}, "dwell.pulses = 1"),
        ({}, {"log.level": "samples"}, 'use log.level = "pulses"'),
        ({}, {"duration_s": 5e-4}, "lengthen duration_s"),
        ({}, {"dwell.pulses": 1025}, "1024"),
        ({}, {"detector.fusion": "log"}, "set detector.regulate"),
        (SHARED, {"detector.fusion": "log"}, "has added them already"),
    ],
)
def test_a_refusal_says_what_to_use(tables, keys, advice):
    with pytest.raises(InputError, match=advice):
        load_scenario(three_sensors(**tables), keys)


def test_a_target_without_doppler_in_moving_clutter_gets_a_warning():
    with pytest.warns(UserWarning, match="no Doppler shift"):
        assert design(three_sensors(target={}), CLUTTER).pd < 1e-3
