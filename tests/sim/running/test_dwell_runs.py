"""Runs with dwells: their bits, their counts of slots, and their agreement with the predictions."""

import numpy as np
import pytest
from dwell_scenarios import CLUTTER, SHARED, dwell_scenario, three_sensors
from scipy import stats
from test_blocks import assert_same_bits, random_pauses_ns, tables_of

from cloudradar.analysis import Log
from cloudradar.sim import load_scenario, run
from cloudradar.sim.running.network import Network

pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning"),
    pytest.mark.usefixtures("solved_once"),
]


def assert_as_predicted(bursts, errors=4.5):
    known = (bursts["status"] == 0) & ~np.isnan(bursts["pd_predicted"])
    for hits, trials, chance in (
        ("detections", bursts["targets"], bursts["pd_predicted"]),
        ("false_alarms", bursts["pulses"] - bursts["targets"], bursts["pfa_predicted"]),
    ):
        mean, variance = (each[known] @ trials[known] for each in (chance, chance * (1 - chance)))
        assert abs(bursts[hits][known].sum() - mean) <= errors * variance**0.5 + 1, hits


@pytest.mark.parametrize("seed", range(10, 20))
def test_a_random_scenario_gives_the_same_bits_in_any_blocks_and_through_resumes(seed, tmp_path):
    scenario = load_scenario(dwell_scenario(seed, tmp_path))
    whole = tables_of(scenario)
    timing = Network(scenario).setup.timing
    assert_same_bits(tables_of(scenario, random_pauses_ns(timing, seed, 8), resumes=2), whole)
    assert len(whole["pulses"]["decided"]) == timing.pulses // timing.dwell_pulses
    assert_as_predicted(whole["bursts"])


def test_a_dwell_of_one_pulse_changes_no_bit():
    keys = {"dwell.integration": "noncoherent", "dwell.gaps": "drop", "target.swerling": 2}
    keys |= {"target.doppler_hz": 700, "sensors.clutter_spread_hz": 50}
    for name in ("fading_limited", "paper_cf"):
        plain = load_scenario(name, {"duration_s": 0.1})
        assert_same_bits(tables_of(load_scenario(plain, keys)), tables_of(plain))


SUMMED, CA = {"dwell.integration": "noncoherent"}, {"detector.kind": "ca"}
BITS = {"backhaul.capacity_nats": 0.2, "backhaul.forwarding": "energy", "design.policy": "short"}
JAKES = {"fading": {"kind": "jakes", "doppler_hz": 150, "coherence_s": 0.0021}}
MOVING = {"design.policy": "short", "control.solve_s": 3e-4, "control.pilot_snr_db": 5}
UNLIKE = {"target.doppler_hz": [900, -1500, 2500], "sensors.clutter_spread_hz": [0, 200, 400]}
UNDERRATED = {"sensors.target_var": [0, 0, 4e4], "sensors.expected_target_var": [9, 9, 2e-3]}
"""A sensor of little weight whose E is far beyond where its p-value underflows."""
UNTOLD = {"events": [{"kind": "clutter", "at_s": 0, "cnr_db": 22}], "world.notice_delay_s": 99}


@pytest.mark.parametrize(
    ("tables", "keys"),
    [
        ({}, {"dwell.pulses": 1, "target.swerling": 0, "radar.power": 3}),
        ({}, {"target.swerling": 3, "radar.fidelity": "projected", "detector.kind": "os"} | BITS),
        (
            {},
            CLUTTER
            | UNTOLD
            | {"target.swerling": 0, "backhaul.forwarding": "vote"}
            | {"sensors.adjacent_clutter": 1},
        ),
        (
            {},
            CLUTTER
            | UNLIKE
            | SUMMED
            | BITS
            | {"target.swerling": 3, "radar.power": 5, "sensors.cnr_db": 3},
        ),
        ({}, CLUTTER | UNLIKE | SUMMED | UNTOLD | {"backhaul.capacity_nats": 6, "radar.power": 3}),
        ({}, SUMMED | CA | BITS | {"target.swerling": 4, "radar.power": 0.4}),
        ({}, SUMMED | CA | UNDERRATED),
        (SHARED | JAKES, CLUTTER | UNLIKE | MOVING),
        (SHARED | JAKES, CLUTTER | MOVING | CA | {"control.while_updating": "pause"}),
        (SHARED | JAKES, CLUTTER | MOVING | SUMMED | {"target.swerling": 2, "radar.power": 9}),
    ],
)
def test_counts_agree_with_the_exact_pd_and_pfa(tables, keys):
    shorter = {"radar.pfa": 0.05, "radar.pulses_per_burst": 8000, "duration_s": 1 if tables else 8}
    bursts = tables_of(load_scenario(three_sensors(**tables), shorter | keys))["bursts"]
    assert 0.1 < bursts["pd_predicted"][bursts["status"] == 0].mean() < 0.99
    assert_as_predicted(bursts)


@pytest.mark.parametrize(
    ("name", "gaps"), [("fading_limited", "keep"), ("fading_limited", "drop"), ("paper_cf", "keep")]
)
@pytest.mark.usefixtures("unmerged")
def test_dwells_are_lost_and_slots_counted_as_the_single_pulses_say(name, gaps, tmp_path):
    keys = {"duration_s": 0.21, "radar.prf_hz": 10_000, "fading.coherence_s": 0.00373}
    keys |= {"control.solve_s": 7e-4, "control.while_updating": "pause", "design.policy": "short"}
    if name == "paper_cf":
        ramp = {"kind": "clutter", "at_s": 0, "ramp_s": 0.2, "clutter_var": 2}
        keys |= {"events": [ramp], "world.step_s": 0.02, "design.optimize": "backhaul"}
    else:
        keys["control.pilot_s"] = 4e-5
    single = Log(run(name, tmp_path / "single.h5", keys))
    log = Log(run(name, tmp_path / "dwells.h5", keys | {"dwell.pulses": 7, "dwell.gaps": gaps}))
    sent = single.table("pulses")["decided"].to_numpy().reshape(-1, 7)
    expected = sent.any(axis=1) if (name, gaps) == ("fading_limited", "keep") else sent.all(axis=1)
    dwells = log.table("pulses")
    assert dwells["decided"].tolist() == expected.tolist()
    assert dwells["time_s"].to_numpy() == pytest.approx(7e-4 * np.arange(300))
    for share in ("pilot_share", "paused_share"):
        assert getattr(log.summary, share) == pytest.approx(getattr(single.summary, share))
    assert log.summary.lost_share == pytest.approx(sent[~expected].sum() / sent.size)
    assert (
        log.summary.net_pd
        == (dwells["detected"] & dwells["target_present"]).sum() / dwells["target_present"].sum()
    )
    assert log.redecide(0.01).pd == log.summary.pd
    assert log.check().empty


def test_drop_loses_a_dwell_across_an_interval_s_start_even_with_free_control():
    keys = {"duration_s": 0.08, "fading.coherence_s": 0.002, "dwell.gaps": "drop"}
    decided = tables_of(load_scenario(three_sensors(**SHARED), keys))["pulses"]["decided"]
    first = 8 * np.arange(100)
    assert decided.tolist() == (first // 20 == (first + 7) // 20).tolist()


def test_cfar_holds_the_pfa_where_a_moving_channel_smears_the_clutter():
    keys = CLUTTER | {"duration_s": 0.1, "sensors.cnr_db": 40, "radar.pfa": 0.01}
    known, cfar = (
        tables_of(load_scenario(three_sensors(**SHARED | JAKES), keys | more))["bursts"]
        for more in ({}, CA)
    )
    assert known["pfa_predicted"].mean() > 2 * 0.01
    assert cfar["pfa_predicted"] == pytest.approx(0.01)


@pytest.mark.parametrize(("tables", "keys"), [({}, SUMMED | CA), ({}, SUMMED), (SHARED, CA)])
def test_nearly_gaussian_k_clutter_gives_the_gaussian_figures(tables, keys):
    keys = keys | {"sensors.cnr_db": 0, "radar.pfa": 0.05, "radar.pulses_per_burst": 8000}
    gaussian, spiky = (
        tables_of(load_scenario(three_sensors(**tables), keys | more))["bursts"]
        for more in ({}, {"sensors.clutter_shape": 1e6})
    )
    assert np.isnan(spiky["pd_predicted"]).all()
    assert_as_predicted(
        spiky | {name: gaussian[name] for name in ("pd_predicted", "pfa_predicted")}
    )


@pytest.mark.usefixtures("unmerged")
def test_log_fusion_detects_more_in_spiky_clutter_at_the_same_pfa(tmp_path):
    """The Pd are from a separate Monte Carlo, at a fixed threshold."""
    keys = {"radar.pfa": 1e-3, "sensors.clutter_shape": 0.5, "detector.regulate": True}
    keys |= {"radar.fidelity": "projected", "radar.pulses_per_burst": 5000, "log.level": "bursts"}
    keys |= {"radar.prf_hz": 10_000, "duration_s": 40, "warmup_s": 10}
    for fusion, pd in (("energy", 0.085), ("log", 0.226)):
        path = run("paper_cf", tmp_path / f"{fusion}.h5", keys | {"detector.fusion": fusion})
        summary = Log(path).summary
        assert summary.pd == pytest.approx(pd, rel=0.12)
        assert summary.pfa == pytest.approx(1e-3, rel=4 / 150**0.5)
        assert summary.pd_predicted is None


@pytest.mark.parametrize("is_shared", [False, True])
def test_a_texture_holds_for_a_dwell(is_shared):
    """One sensor's sum over eight pulses is Gamma(8), times a level that the texture sets."""
    sensors = {"count": 1, "clutter_var": 5.0, "clutter_shape": 0.5}
    scenario = three_sensors(sensors=sensors, **SHARED if is_shared else {})
    keys = SUMMED | {"radar.pfa": 0.01, "target.presence": 0, "radar.pulses_per_burst": 8000}
    alarms = tables_of(load_scenario(scenario, keys))["pulses"]["detected"]
    noise = 1 + is_shared / 3  # the backhaul's, behind a gain of 3
    level = stats.gamma.isf(0.01, 8) * (noise + 5)
    pfa = stats.gamma(0.5, scale=2).expect(
        lambda each: stats.gamma.sf(level / (noise + 5 * each), 8)
    )
    assert alarms.mean() == pytest.approx(pfa, abs=4 * (pfa / len(alarms)) ** 0.5)
