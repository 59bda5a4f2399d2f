"""The control loop: pilots, solves, feedback and ageing."""

import numpy as np
import pytest
from problems import by_slot, errors_off, predicted

from cloudradar.analysis import summarize
from cloudradar.sim import design, load_scenario

pytestmark = pytest.mark.usefixtures("solved_once", "unmerged", "unbounded")
DECIDED, PILOTS, PAUSED = 0, 1, 2
QUICK = {"radar__fidelity": "projected"}


def test_the_exact_event_times_of_an_interval(simulate):
    log = simulate("fading_limited", duration_s=0.04, control__pilot_s=0.0001)
    interval = {name: values[1] for name, values in log.read("intervals").items()}
    times = [interval[name] for name in ("time_ns", "wake_ns", "solved_ns", "arrival_ns")]
    assert times == [20_000_000, 20_600_000, 21_100_000, 22_324_000]
    assert (interval["solves"], interval["feedback_bits"], interval["design"]) == (1, 256, 2)
    bursts = log.read("bursts", start=3)
    assert bursts["first_pulse"].tolist() == [200, 206, 224]
    assert bursts["status"].tolist() == [PILOTS, PAUSED, DECIDED]
    assert bursts["design"].tolist() == [-1, -1, 2]
    assert bursts["latency_ns"].tolist() == [0, 0, 17_600_000]
    summary = summarize(log.path)
    shares = (summary.pilot_share, summary.pilot_airtime_share, summary.paused_share)
    assert shares == pytest.approx((0.03, 0.03, 0.09))
    assert summary.feedback_bps == pytest.approx(256 / 0.02)


@pytest.mark.parametrize(
    ("latency_s", "frame", "first"),
    [(0.000476, 1, 20), (0.000476001, 1, 21), (0.000476, 10, 20), (0.000476001, 10, 30)],
)
def test_a_design_serves_the_first_frame_that_starts_at_or_after_its_arrival(
    simulate, latency_s, frame, first
):
    keys = {"control__feedback_latency_s": latency_s, "control__while_updating": "continue"}
    log = simulate("fading_limited", duration_s=0.005, control__frame_pulses=frame, **keys)
    assert by_slot(log, "design").tolist() == [0] * first + [1] * (50 - first)
    assert by_slot(log, "stale").tolist() == [True] * first + [False] * (50 - first)


def test_an_update_that_outlasts_its_interval_builds_no_backlog(simulate):
    log = simulate("fading_limited", duration_s=0.3, control__solve_s=0.045, **QUICK)
    intervals = log.read("intervals")
    assert intervals["skipped"].tolist() == [False, True, True] * 5
    sent = intervals["design"] >= 0
    assert set((intervals["arrival_ns"] - intervals["wake_ns"])[sent]) == {46_224_000}


def test_the_measured_solve_time_can_be_charged(simulate):
    intervals = simulate("fading_limited", duration_s=0.1, control__solve_s="measured").read(
        "intervals"
    )
    done = ~intervals["skipped"]
    charged_s = (intervals["solved_ns"] - intervals["wake_ns"])[done] / 1e9
    assert charged_s == pytest.approx(intervals["solve_wall_s"][done], abs=1e-9)
    assert charged_s.min() > 0


@pytest.mark.parametrize("bits", [2, 3, 8])
@pytest.mark.parametrize("policy", ["short", "long"])
def test_decoded_designs_keep_the_power_limits(simulate, bits, policy):
    keys = {"control__bits_per_value": bits, "backhaul__gain_cap": 0.045, "design__policy": policy}
    log = simulate("fading_limited", duration_s=0.2, **keys)
    designs = log.read("designs")
    energy = (designs["waveform_re"] ** 2 + designs["waveform_im"] ** 2).sum(axis=1)
    assert energy == pytest.approx(10**1.5)
    assert (designs["gains"].sum(axis=1) <= 0.1 * (1 + 1e-12)).all()
    assert (designs["gains"] <= 0.045).all()
    assert len(np.unique(np.abs(designs["waveform_re"][1]))) <= 2 ** (bits - 1)
    assert set(log.read("intervals")["feedback_bits"]) - {0} == {32 * bits}


def test_an_index_takes_seven_bits_and_loses_next_to_nothing(simulate):
    keys = {"duration_s": 0.4, "control__solve_s": 0.001, "control__feedback_bps": 1e6, **QUICK}
    full, index = (
        simulate("fading_limited", control__encoding=e, **keys) for e in ("full", "index")
    )
    assert set(index.read("intervals")["feedback_bits"]) == {3 + 4}
    assert predicted(index, "pd") == pytest.approx(predicted(full, "pd"), abs=1e-3)


def test_a_node_that_misses_a_message_keeps_its_setting_and_the_physics_uses_it(simulate):
    log = simulate("fading_limited", duration_s=2, control__feedback_loss=0.3, radar__pfa=0.1)
    bursts, gains = log.read("bursts"), log.read("designs")["gains"]
    last = slice(1, None, 2)
    held, sent = bursts["sensor_design"][last], bursts["design"][last]
    missed = held != sent[:, None]
    assert missed.mean() == pytest.approx(0.3, abs=4 * np.sqrt(0.21 / missed.size))
    assert np.array_equal(held[1:][missed[1:]], held[:-1][missed[1:]])
    assert np.array_equal(bursts["sensor_used"][last], gains[held, np.arange(6)] > 0)
    assert np.ptp(predicted(log, "pfa", last)) > 0.02
    assert errors_off(log) < 4


def test_pilots_give_the_mean_power_given_what_was_heard(simulate):
    keys = {"control__pilot_snr_db": 0, "fading__variance": 2, "fading__coherence_s": 0.001}
    log = simulate("fading_limited", duration_s=1, design__policy="fixed", radar__pfa=0.1, **keys)
    intervals = log.read("intervals")
    true = (intervals["channel_re"] ** 2 + intervals["channel_im"] ** 2).ravel()
    estimated = intervals["estimated_power"].ravel()
    # At 0 dB the error has half the variance, and the estimate explains a quarter of the power's.
    assert estimated.min() == pytest.approx(1, abs=0.01)
    assert estimated.mean() == pytest.approx(2, abs=4 / np.sqrt(6000))
    assert np.corrcoef(true, estimated)[0, 1] == pytest.approx(0.5, abs=4 / np.sqrt(6000))
    assert errors_off(log) < 4


@pytest.mark.filterwarnings("ignore:fading.doppler_hz = .* the CSI is outdated")
def test_an_ageing_channel_makes_the_pfa_drift_as_predicted(simulate):
    keys = {"fading__kind": "jakes", "fading__doppler_hz": 20, "backhaul__gain_budget_db": 10}
    log = simulate("fading_limited", duration_s=2, control=None, radar__pulses_per_burst=10, **keys)
    by_age = np.abs(predicted(log, "pfa") - 0.01).reshape(-1, 20).mean(axis=0)
    assert by_age[0] < by_age[-1] / 5
    assert errors_off(log) < 4
    pulses = log.read("pulses")
    scaled = pulses["statistic"] / np.where(
        pulses["target_present"], pulses["h1_mean"], pulses["h0_mean"]
    )
    assert scaled.mean() == pytest.approx(1, abs=4 / np.sqrt(len(scaled)))


def test_doppler_and_coherence_time_give_each_other(simulate):
    keys = {"duration_s": 0.1, "fading__kind": "jakes"}
    by_time = simulate("fading_limited", **keys)
    doppler = {"fading__coherence_s": None, "fading__doppler_hz": 9 / (16 * np.pi * 0.02)}
    by_doppler = simulate("fading_limited", **keys, **doppler)
    assert by_doppler.header.coherence_ns == 20_000_000
    assert predicted(by_doppler, "pd") == pytest.approx(predicted(by_time, "pd"))


def test_long_learns_unequal_gains_and_follows_their_drift(simulate):
    swap = [{"kind": "channel_gain", "at_s": 0.5, "sensors": [4], "gain_db": 30}]
    keys = {"fading.variance": [1, 0.05, 0.05, 0.01, 0.05, 0.05], "design.policy": "long"}
    scenario = load_scenario("fading_limited", keys)
    more = {"fading__coherence_s": 0.002, "world__notice_delay_s": 100, "events": swap, **QUICK}
    log = simulate(scenario, duration_s=1, **more)
    gains, in_force = log.read("designs")["gains"], by_slot(log, "transmitter_design")
    assert gains[in_force[4999]] == pytest.approx(design(scenario).design.gains, abs=0.005)
    assert gains[in_force[-1]].argmax() == 3
    assert summarize(log.path).solves < 30


def test_long_solves_again_on_its_period(simulate):
    keys = {"design__policy": "long", "design__resolve_s": 0.1, "design__drift_db": 100, **QUICK}
    solves = simulate("fading_limited", duration_s=0.3, **keys).read("intervals")["solves"]
    assert np.flatnonzero(solves).tolist() == [0, 5, 10]


@pytest.mark.parametrize("mode", ["pause", "continue"])
@pytest.mark.parametrize("ms", [2, 4, 8, 20])
def test_adaptive_is_never_far_behind_and_wins_near_the_break_even(simulate, mode, ms):
    keys = {"fading__coherence_s": ms / 1000, "control__while_updating": mode, **QUICK}
    keys.update(duration_s=0.8 + ms / 10, target__presence=1, log__level="bursts")
    net = {
        policy: summarize(
            simulate("fading_limited", design__policy=policy, **keys).path
        ).net_pd_predicted
        for policy in ("short", "long", "adaptive")
    }
    lead = net["adaptive"] - max(net["short"], net["long"])
    assert lead > (0.01 if (mode, ms) == ("pause", 8) else -0.01)
