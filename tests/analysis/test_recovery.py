"""Neither a lucky fade, a target's motion nor the start of a ramp passes for a recovery."""

import pytest

from cloudradar.analysis import open_log

pytestmark = pytest.mark.usefixtures("unmerged", "solved_once")
PLAIN = {"design.policy": "fixed", "radar.fidelity": "projected", "log.level": "bursts"}


def test_fades_give_no_recovery_time_to_a_harmless_change_or_a_lasting_loss(simulate):
    harmless, lasting = ({"kind": "channel_gain", "gain_db": each} for each in (-0.001, -1))
    changes = [harmless, lasting] * 4
    events = [each | {"at_s": 2 * n + 1, "until_s": 2 * n + 2} for n, each in enumerate(changes)]
    keys = {"duration_s": 17, "radar.prf_hz": 200, "fading.coherence_s": 0.005, "control": None}
    table = open_log(simulate("fading_limited", **PLAIN, **keys, events=events).path).episodes()
    assert table["net_pd"][3::4].mean() < 0.9 * table["net_pd"][2::4].mean()
    assert table["recovery_s"][1::4].tolist() == [0] * 4
    assert not (table["recovery_s"][3::4] > 0).any()


def test_a_ramp_that_ends_below_the_goal_has_not_recovered(simulate):
    ramp = {"kind": "clutter", "at_s": 0.2, "ramp_s": 0.8, "clutter_var": 0.335}
    keys = {"duration_s": 1, "world.step_s": 0.1, "events": [ramp]}
    log = open_log(simulate("paper_cf", **PLAIN, **keys).path)
    exact = log.detection(0.2)["pd_predicted"].to_numpy()
    assert exact[3:].mean() < 0.9 * exact[0] < exact[1:].mean()
    assert log.summary.episodes[1].recovery_s is None


def test_a_target_that_comes_nearer_is_no_recovery(simulate):
    harmless = {"kind": "jammer", "at_s": 1, "power_db": -90}
    keys = {"duration_s": 10, "radar.prf_hz": 100, "world.step_s": 0.5, "events": [harmless]}
    keys["target.waypoints"] = [[0, -900, 0, 60], [5, -300, 0, 60], [10, 0, 0, 60]]
    before, after = open_log(simulate("drone_crossing", **PLAIN, **keys).path).summary.episodes
    assert before.net_pd < after.net_pd / 2
    assert (after.in_force, after.notice_s, after.recovery_s) == ("jammer+flight", 0, None)


def test_a_harmless_change_does_not_take_the_blame_for_a_failure(simulate):
    failure = {"kind": "sensor_failure", "at_s": 0.1, "sensors": [1, 2]}
    harmless = {"kind": "jammer", "at_s": 0.15, "power_db": -90}
    log = simulate("paper_cf", **PLAIN, duration_s=2, events=[failure, harmless])
    summary = open_log(log.path).summary
    _, failed, later = summary.episodes
    assert later.net_pd_at_held_pfa_interval[1] < failed.net_pd_at_held_pfa_interval[1]
    assert summary.worst_episode is failed


def test_under_fading_a_real_return_is_still_timed(simulate):
    """The threshold stays high until the fusion center is told that the jammer has gone."""
    jammer = {"kind": "jammer", "at_s": 0, "power_db": 20, "rho": 0}
    keys = {"duration_s": 1, "radar.prf_hz": 200, "fading.coherence_s": 0.005, "control": None}
    log = simulate(
        "fading_limited",
        **PLAIN,
        **keys,
        events=[jammer | {"until_s": 0.4}],
        world__notice_delay_s=0.2,
    )
    assert open_log(log.path).summary.episodes[1].recovery_s == pytest.approx(0.2, abs=0.03)
