"""Each policy pays for what it needs, and no node learns anything for free."""

import numpy as np
import pytest
from problems import by_slot

from cloudradar.analysis import summarize
from cloudradar.model.errors import InputError
from cloudradar.optimizers.short_term import ShortTermDesigner
from cloudradar.sim import design

pytestmark = pytest.mark.usefixtures("solved_once", "unmerged", "unbounded")
QUICK = {"radar__fidelity": "projected"}


def test_a_codebook_does_not_learn_of_a_jammer(simulate):
    jammer = {"kind": "jammer", "at_s": 0.2, "power_db": 30, "frequency": 0.47}
    keys = {"duration_s": 0.8, "warmup_s": 0.3, "events": [jammer], **QUICK}
    # A full message would outlast the interval, so even a bad entry is the better choice.
    slow = {"control__encoding": "index", "control__feedback_bps": 10_000}
    index = simulate("fading_limited", control__codebook_bits=0, **slow, **keys)
    assert np.ptp(index.read("designs")["waveform_re"][1:], axis=0).max() < 1e-12
    lags = np.subtract.outer(range(13), range(13))
    noise, backhaul = 0.64 ** abs(lags), 0.4 ** abs(lags)
    waveform = np.linalg.eigh(0.1 * noise + backhaul)[1][:, 0] * 10**0.75
    jammed = noise + 1000 * np.exp(2j * np.pi * 0.47 * lags)
    strengths = 0.1 * index.read("intervals")["estimated_power"][15:].max(axis=1)
    y = [a * (waveform @ np.linalg.solve(a * jammed + backhaul, waveform)).real for a in strengths]
    pd = [0.01 ** (1 / (1 + each / (1 + 0.01 * each))) for each in y]
    assert by_slot(index, "pd_predicted")[3199::200] == pytest.approx(pd)
    assert summarize(simulate("fading_limited", **keys).path).pd_predicted > 0.7


def test_the_baseline_does_not_know_of_a_jammer_at_time_zero(simulate):
    jammer = {"kind": "jammer", "at_s": 0, "until_s": 0.1, "power_db": 20, "rho": 0}
    keys = {"duration_s": 0.4, "warmup_s": 0.3, "design__policy": "fixed", **QUICK}
    log = simulate("paper_cf", events=[jammer], **keys)
    assert summarize(log.path).pd_predicted == pytest.approx(0.423, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "event"),
    [
        ("paper_cf", {"kind": "jammer", "power_db": 20, "rho": 0}),
        ("paper_cf", {"kind": "sensor_failure", "sensors": [1]}),
        ("paper_af", {"kind": "clutter", "clutter_var": 9}),
        ("paper_af", {"kind": "sensor_failure", "sensors": [1]}),
    ],
)
def test_an_event_at_time_zero_is_news_like_one_just_after(simulate, name, event):
    keys = {"duration_s": 0.2, "world__notice_delay_s": 0.04995, "design__policy": "long", **QUICK}
    logs = [simulate(name, events=[event | {"at_s": at_s}], **keys) for at_s in (0, 1e-6)]
    for column in ("pd_predicted", "pfa_predicted"):
        # The first pilots, and the first packets, come between the two.
        at_zero, after = (by_slot(log, column)[100:] for log in logs)
        assert at_zero == pytest.approx(after)


@pytest.mark.parametrize("name", ["paper_cf", "paper_af"])
def test_design_leaves_a_sensor_that_is_down_out_of_the_baseline(simulate, name):
    keys = {
        "design.policy": "fixed",
        "events": [{"kind": "sensor_failure", "at_s": 0, "sensors": [1]}],
    }
    log = simulate(name, duration_s=0.01, **keys)
    channel = log.read("intervals").get("estimated_power", [None])[0]
    if channel is not None:
        channel[0] = 1
    assert design(name, keys, channel=channel).pd == pytest.approx(by_slot(log, "pd_predicted")[0])


def test_the_level_that_votes_share_is_sent(simulate):
    keys = {"duration_s": 0.01, "control__bits_per_value": 8, "backhaul__forwarding": "vote"}
    assert summarize(simulate("paper_cf", **keys).path).feedback_bits == (26 + 3 + 1) * 8


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_missed_design_is_repeated_until_it_holds_and_each_repeat_is_paid(simulate, seed):
    log = simulate("paper_cf", seed=seed, duration_s=2, control__feedback_loss=0.2, **QUICK)
    assert by_slot(log, "pd_predicted")[10_000:] == pytest.approx(0.7652, abs=1e-4)
    events = log.read("events")
    missed = [len(each.split(",")) for each in events["detail"][events["kind"] == "feedback_lost"]]
    assert bool(missed) == (seed != 2)
    # A message is 2·13 + 3 numbers, and each node that it is for answers with one bit.
    summary = summarize(log.path)
    assert (summary.solves, summary.feedback_bits) == (1, sum(232 + n for n in [4, *missed]))


def test_long_pays_only_for_the_pilots_that_it_needs(simulate):
    keys = {"duration_s": 4, "control__pilot_s": 0.001, "control__pilots": "needed", **QUICK}
    short, long = (
        summarize(simulate("paper_af", design__policy=policy, **keys).path)
        for policy in ("short", "long")
    )
    assert short.pilot_share == pytest.approx(0.3)
    # One sensor, and the other two in the first 20 intervals and then in one of 20.
    assert long.pilot_share == pytest.approx(0.1 + 0.2 * 39 / 400, abs=0.004)
    assert long.net_pd_at_held_pfa - short.net_pd_at_held_pfa == pytest.approx(0.06, abs=0.01)


def test_long_finds_an_unsounded_sensor_that_has_become_the_best(simulate):
    rise = {"kind": "channel_gain", "at_s": 0.2, "sensors": [2], "gain_db": 40}
    keys = {"fading__variance": [1, *[0.01] * 5], "world__notice_delay_s": 9, "events": [rise]}
    log = simulate("jakes_fading", duration_s=0.4, fading__coherence_s=0.002, **keys, **QUICK)
    gains, in_force = log.read("designs")["gains"], by_slot(log, "transmitter_design")
    assert np.flatnonzero(gains[in_force[1999]]).tolist() == [0]
    assert gains[in_force[-1]].argmax() == 1


def test_a_policy_learns_nothing_of_an_unsounded_sensor(simulate, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "polls.py").write_text(
        "from cloudradar.nodes import Policy\n"
        "class Polls(Policy):\n"
        "    def __init__(self, wanted): self.wanted = wanted\n"
        "    def decide(self, view): return None\n"
        "    def sensors_to_sound(self, view): return self.wanted\n"
    )
    keys = {"duration_s": 0.1, "design__policy": "polls:Polls", "control__pilots": "needed"}
    keys |= {"control__pilot_s": 0.001, **QUICK}
    log = simulate("paper_af", design__options={"wanted": [False, True, False]}, **keys)
    turns = log.read("intervals")
    assert (turns["wake_ns"] - turns["time_ns"]).tolist() == [3_000_000] + [1_000_000] * 9
    assert turns["feedback_bits"].tolist() == [3] + [0] * 9
    assert turns["estimated_power"][1:, ::2] == pytest.approx(1)  # the mean
    true = turns["channel_re"] ** 2 + turns["channel_im"] ** 2
    assert turns["estimated_power"][:, 1] == pytest.approx(true[:, 1])
    with pytest.raises(InputError, match="True or False for each of the 3 sensors"):
        simulate("paper_af", design__options={"wanted": [0, 1, 2]}, **keys)


def test_a_hovering_target_costs_long_the_same_few_solves_at_any_step(simulate):
    keys = {"duration_s": 3, "design__policy": "long", "control__solve_s": 0.02, **QUICK}
    keys["control__while_updating"] = "pause"
    keys |= {"target__waypoints": [[0, 0, 60, 60], [3, 0, 60, 60]], "radar__pfa": 1e-6}
    fine, coarse = (
        summarize(simulate("drone_crossing", world__step_s=step_s, **keys).path)
        for step_s in (0.1, 1)
    )
    assert fine.net_pd_predicted == pytest.approx(coarse.net_pd_predicted)
    assert fine.net_pd_predicted == pytest.approx(0.83, abs=0.01)


@pytest.mark.parametrize("name", ["paper_cf", "paper_af"])
@pytest.mark.parametrize("step_s", [0.003, 0.02])
def test_long_follows_a_ramp_by_its_decibels_and_not_by_its_steps(simulate, name, step_s):
    """At 1.5 dB a solve. The clutter stands far above the noise, and rises by 4 dB."""
    ramp = {"kind": "clutter", "at_s": 0, "ramp_s": 0.4, "clutter_var": 251}
    keys = {"duration_s": 0.5, "sensors__clutter_var": 100, "fading__coherence_s": 0.01, **QUICK}
    if name == "paper_af":
        keys |= {"fading__kind": "rician", "fading__k_factor": 100}
    keys |= {"design__policy": "long", "control__solve_s": 0.001, "events": [ramp]}
    assert summarize(simulate(name, world__step_s=step_s, **keys).path).solves == 3


def test_a_step_that_changes_nothing_is_no_news(simulate):
    flat = {"kind": "clutter", "at_s": 0.02, "ramp_s": 0.2, "clutter_var": 1}
    keys = {"duration_s": 0.3, "sensors__clutter_var": 1, "world__step_s": 0.01, "events": [flat]}
    assert summarize(simulate("paper_cf", design__policy="short", **keys, **QUICK).path).solves == 1


@pytest.mark.parametrize(
    "keys",
    [
        {"control__pilot_snr_db": 0, "fading__coherence_s": 0.01},
        {"control__feedback_loss": 0.3, "fading__kind": "jakes", "fading__doppler_hz": 20},
        # An update arrives as its interval ends, and is worth sending only since the fading lasts.
        {"fading__kind": "jakes", "fading__doppler_hz": 50, "fading__coherence_s": 0.002}
        | {"control__pilot_s": 1e-4, "control__solve_s": 0, "control__while_updating": "continue"},
    ],
    ids=["noisy pilots", "lost feedback", "late updates"],
)
@pytest.mark.filterwarnings("ignore:fading.doppler_hz = .* the CSI is outdated")
def test_adaptive_keeps_up_with_the_better_of_short_and_long(simulate, keys):
    keys = keys | {"seed": 2, "duration_s": 200 * keys.get("fading__coherence_s", 0.02), **QUICK}
    short, long, adaptive = (
        summarize(simulate("fading_limited", design__policy=policy, **keys).path).net_pd_at_held_pfa
        for policy in ("short", "long", "adaptive")
    )
    assert abs(short - long) > 0.02
    assert adaptive > max(short, long) - 0.01


def test_adaptive_is_charged_for_every_design_that_is_solved_for(simulate, monkeypatch):
    calls, solve = [], ShortTermDesigner.design
    monkeypatch.setattr(ShortTermDesigner, "design", lambda *each: calls.append(1) or solve(*each))
    keys = {"duration_s": 0.2, "design__policy": "adaptive", "design__drift_db": 100, **QUICK}
    turns = simulate("fading_limited", **keys).read("intervals")
    assert calls and turns["solves"].sum() == len(calls) + 1  # and one long-term design
    solved = turns["solves"] > 0
    assert np.array_equal(
        (turns["solved_ns"] - turns["wake_ns"])[solved], 500_000 * turns["solves"][solved]
    )


@pytest.mark.parametrize("deadline_s", [0.0101, 0.015, 0.0199])
def test_a_queue_drains_after_an_overload(simulate, deadline_s):
    dip = {"kind": "capacity", "at_s": 0.11, "until_s": 0.13, "capacity_nats": 2.5}
    keys = {"duration_s": 0.4, "warmup_s": 0.2, "world__notice_delay_s": 1, "events": [dip]}
    summary = summarize(simulate("paper_cf", backhaul__deadline_s=deadline_s, **keys, **QUICK).path)
    assert summary.lost_share == 0
    assert summary.pd_predicted == pytest.approx(0.765, abs=5e-4)
