"""Each policy pays for what it needs, and no node learns anything for free."""

import numpy as np
import pytest
from problems import by_slot

from cloudradar.analysis import summarize
from cloudradar.sim import design

QUICK = {"radar__fidelity": "projected"}


def test_a_codebook_does_not_learn_of_a_jammer(simulate):
    jammer = {"kind": "jammer", "at_s": 0.2, "power_db": 30, "frequency": 0.47}
    keys = {"duration_s": 0.8, "warmup_s": 0.3, "events": [jammer], **QUICK}
    index = simulate("fading_limited", control__encoding="index", control__codebook_bits=0, **keys)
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
