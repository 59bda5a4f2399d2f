"""Whole runs: the reference values, the ordinary corners, and what a seed fixes."""

import numpy as np
import pytest
from problems import errors_off, predicted

from cloudradar.analysis import summarize
from cloudradar.sim import design, load_scenario

pytestmark = pytest.mark.usefixtures("unmerged")


@pytest.mark.parametrize(
    ("name", "policy", "pd", "solves"),
    [
        ("paper_cf", "short", 0.765247, 1),
        ("paper_af", "short", 0.3354, 2000),
        ("paper_af", "long", 0.3321, 1),
    ],
)
def test_the_papers_settings_give_the_reference_pd(simulate, name, policy, pd, solves):
    log = simulate(name, design__policy=policy)
    summary, each_burst = summarize(log.path), predicted(log, "pd")
    from_fading = each_burst.var() / len(each_burst)
    assert abs(summary.pd - pd) < 4 * np.sqrt(pd * (1 - pd) / 100_000 + from_fading)
    assert abs(summary.pfa - 0.01) < 4 * np.sqrt(0.01 * 0.99 / 100_000)
    assert summary.pfa_predicted == pytest.approx(0.01, rel=1e-8)
    assert (summary.pulses, summary.solves, summary.complete) == (200_000, solves, True)
    assert errors_off(log) < 4


@pytest.mark.filterwarnings("ignore:the trace moves")
def test_a_trace_gives_the_mean_of_its_rows_designs(simulate, tmp_path):
    trace = tmp_path / "trace.csv"
    trace.write_text("time_s,f1,f2,f3\n0,1,1,1\n0.095,0,0,0.5477225575\n0.4,0,0,0\n0.5,9,9,9\n")
    keys = {"fading.kind": "trace", "fading.file": trace, "duration_s": 0.5}
    scenario = load_scenario("paper_af", keys)
    expected = [0.360916] * 10 + [0.088137] * 30 + [0.01] * 10
    log = simulate(scenario)
    assert predicted(log, "pd") == pytest.approx(expected, abs=1e-6)
    assert design(scenario).pd == pytest.approx(np.mean(expected), abs=1e-6)
    assert errors_off(log) < 4


ONE_SENSOR = {"sensors__count": 1, "sensors__clutter_var": 0.2, "sensors__noise_rho": 0.5}
SHORT = {"design__policy": "short"}
CORNERS = [
    {"sensors__clutter_var": 0},
    ONE_SENSOR,
    {"radar__code_length": 1},
    {"sensors__target_var": 0},
]


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        *(pytest.param("paper_cf", keys, marks=pytest.mark.on_disk) for keys in CORNERS),
        *(pytest.param("paper_af", keys | SHORT, marks=pytest.mark.on_disk) for keys in CORNERS),
        *(("paper_af", keys | {"design__policy": "long"}) for keys in CORNERS),
        *(("fading_limited", keys | {"design__policy": "adaptive"}) for keys in CORNERS),
        *(
            ("paper_cf", keys | {"backhaul__forwarding": forwarding})
            for keys in (ONE_SENSOR, {"radar__code_length": 1}, {"backhaul__capacity_nats": 0})
            for forwarding in ("vote", "energy", "samples")
        ),
        ("paper_cf", {"backhaul__capacity_nats": [0, 5, float("inf")]}),
        ("paper_cf", {"backhaul__capacity_nats": 0}),
        ("paper_cf", {"backhaul__capacity_nats": [0, 1e-9, 5], "design__optimize": "none"}),
        ("paper_cf", {"radar__code_length": 6, "radar__prf_hz": 9999.7}),
        ("paper_af", {"fading__variance": 0}),
        ("paper_af", {"fading__variance": [0, 1, 0], "design__policy": "long"}),
        ("paper_af", {"backhaul__gain_budget": 0, "design__policy": "long"}),
        (
            "paper_af",
            {"fading__kind": "rician", "fading__k_factor_db": 6, "design__policy": "long"},
        ),
        ("paper_af", {"backhaul__energy_budget": 50, "backhaul__gain_cap": [1, 0, 2]}),
        (
            "fading_limited",
            {"fading__variance": 0, "design__policy": "adaptive", "control__pilot_snr_db": 5},
        ),
    ],
    ids=str,
)
@pytest.mark.usefixtures("solved_once")
def test_ordinary_corners_run_and_hold_the_pfa(simulate, name, keys):
    log = simulate(name, duration_s=0.2055, radar__pfa=0.1, **keys)
    for table in log.rows:
        for column, values in log.read(table).items():
            assert values.dtype.kind != "f" or not np.isnan(values).any(), column
    assert log.rows["pulses"] == 2055
    assert summarize(log.path).pfa_predicted <= 0.1 * (1 + 1e-8)
    assert errors_off(log) < 4


def test_without_any_signal_pd_is_the_pfa(simulate):
    for name, key in (("paper_cf", "backhaul__capacity_nats"), ("paper_af", "fading__variance")):
        assert predicted(simulate(name, duration_s=0.1, **{key: 0}), "pd") == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("paper_cf", {}),
        ("paper_cf", {"design__optimize": "waveform"}),
        ("paper_cf", {"backhaul__forwarding": "energy", "backhaul__capacity_bits": 3}),
        ("paper_af", {}),
        ("paper_af", {"design__policy": "long"}),
        ("fading_limited", {"design__policy": "adaptive", "control__pilot_snr_db": 10}),
    ],
    ids=str,
)
def test_the_unit_of_power_changes_nothing(simulate, name, keys):
    plain = simulate(name, duration_s=0.2, **keys)
    clutter_var = np.array(load_scenario(name).settings.sensors.clutter_var)
    for scale in (1e-15, 1e9):
        scaled = {
            "sensors__target_var": scale,
            "sensors__noise_var": scale,
            "sensors__clutter_var": clutter_var * scale,
            **({} if name == "paper_cf" else {"backhaul__noise_var": scale}),
        }
        other = simulate(name, duration_s=0.2, **keys, **scaled)
        assert predicted(other, "pd") == pytest.approx(predicted(plain, "pd"), rel=1e-6)
        assert np.array_equal(other.read("pulses")["detected"], plain.read("pulses")["detected"])


def test_one_seed_gives_one_pulses_table(simulate):
    first, again, other = (
        simulate("fading_limited", duration_s=0.1, seed=seed).read("pulses") for seed in (5, 5, 6)
    )
    assert all(np.array_equal(first[name], again[name]) for name in first)
    assert not np.array_equal(first["target_present"], other["target_present"])


def test_policies_meet_the_same_targets_fading_and_noise(simulate):
    short, long = (
        simulate("paper_af", duration_s=0.1, design__policy=policy, log__level="samples")
        for policy in ("short", "long")
    )
    for table, column in (("pulses", "target_present"), ("intervals", "channel_re")):
        assert np.array_equal(short.read(table)[column], long.read(table)[column])
    # Two designs' waveforms differ a little, and the noise is the same.
    heard = [log.read("pulses")["samples_re"].ravel() for log in (short, long)]
    assert np.corrcoef(heard)[0, 1] > 0.9


@pytest.mark.on_disk
def test_256_sensors_with_128_chips_run(simulate):
    keys = {"sensors__count": 256, "radar__code_length": 128, "sensors__clutter_var": 0.1}
    for name in ("paper_cf", "paper_af"):
        log = simulate(name, duration_s=0.02, sensors__noise_rho=0.5, radar__power_db=-10, **keys)
        assert predicted(log, "pfa") == pytest.approx(0.01, rel=1e-8)
        assert errors_off(log) < 4


def test_radiated_energy_is_that_of_the_amplified_samples(simulate):
    log = simulate("paper_af", duration_s=1, design__policy="fixed", log__level="samples")
    pulses = log.read("pulses")
    each_pulse = (pulses["samples_re"] ** 2 + pulses["samples_im"] ** 2).sum(axis=(1, 2)) * 10 / 3
    error = each_pulse.std() * np.sqrt(len(each_pulse))
    assert summarize(log.path).radiated_energy == pytest.approx(each_pulse.sum(), abs=4 * error)


def test_the_warm_up_is_left_out_of_the_summary(simulate):
    log = simulate("fading_limited", duration_s=0.2, warmup_s=0.06)
    summary, pulses = summarize(log.path), log.read("pulses", start=600)
    assert (summary.pulses, summary.solves, summary.feedback_bits) == (1400, 7, 7 * 256)
    assert summary.net_pd == pytest.approx(pulses["detected"][pulses["target_present"]].mean())
    decided = pulses["decided"] & pulses["target_present"]
    assert summary.pd == pytest.approx(pulses["detected"][decided].mean())
