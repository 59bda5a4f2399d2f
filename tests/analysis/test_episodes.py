"""A run's episodes, against what its scenario implies and against its own pulses."""

import json
import math
import zipfile

import numpy as np
import pytest
from matplotlib.figure import Figure
from places import ROOT
from scipy import stats

from cloudradar.analysis import open_log, plots
from cloudradar.analysis.metrics import episodes
from cloudradar.sim import run

pytestmark = pytest.mark.usefixtures("unmerged", "solved_once")
TONE = {"kind": "jammer", "at_s": 0.3, "until_s": 0.8, "power_db": 10, "frequency": 0.48}
WHITE = TONE | {"rho": 0}
ATTACK = {"duration_s": 1.2, "events": [TONE], "radar.fidelity": "projected"}
ATTACK |= {"world.notice_delay_s": 0.1, "control.solve_s": 0.05}
UPDATE_S = 0.05 + 0.01 + 290 / 250_000
SLOT_S = 1e-4
PLAIN = {"duration_s": 1, "design.policy": "fixed", "radar.fidelity": "projected"}


@pytest.fixture
def opened(tmp_path):
    return lambda name, keys: open_log(run(name, tmp_path / f"{len(str(keys))}.h5", keys))


def column(log, name):
    return [getattr(each, name) for each in log.summary.episodes]


def test_a_jammer_is_noticed_when_told_and_answered_by_the_next_design(opened):
    log = opened("jammer_attack", ATTACK)
    summary = log.summary
    assert column(log, "cause") == ["start", "jammer", "jammer_over"]
    assert column(log, "stop_s") == [0.3, 0.8, 1.2] and column(log, "notice_s") == [None, 0.1, 0.1]
    assert column(log, "recovery_s") == [None, pytest.approx(0.1 + UPDATE_S, abs=SLOT_S), 0]
    # By its false alarms it has the second highest net Pd, and is still the worst.
    assert summary.worst_episode is summary.episodes[1]
    assert summary.episodes[1].net_pd > summary.episodes[0].net_pd
    for each in summary.episodes:
        pulses = log.table("pulses", start_s=each.start_s, stop_s=each.stop_s)
        hits, alarms = (pulses["detected"][pulses["target_present"] == h] for h in (True, False))
        assert (each.net_pd, each.pfa) == (hits.mean(), alarms.mean())
        exact = stats.binomtest(hits.sum(), len(hits)).proportion_ci()
        assert each.net_pd_interval == pytest.approx(exact)
    assert next(iter(summary.to_dict())) == "episodes"
    assert str(summary).splitlines()[2].startswith("The worst of 3 episodes is jammer")
    bursts = opened("jammer_attack", ATTACK | {"log.level": "bursts"})
    assert bursts.summary.episodes == summary.episodes


def test_without_a_prediction_the_counts_tell_the_same_story(opened):
    log = opened("jammer_attack", ATTACK | {"sensors.clutter_shape": 2, "radar.fidelity": None})
    worst = log.summary.worst_episode
    assert worst.cause == "jammer" and worst.net_pd_at_held_pfa is None
    assert worst.recovery_s == pytest.approx(0.1 + UPDATE_S, abs=0.02)  # two bursts


def test_what_no_design_can_mend_never_recovers(opened):
    log = opened("jammer_attack", ATTACK | {"events": [WHITE], "warmup_s": 0.35})
    assert column(log, "start_s") == [0.35, 0.8] and column(log, "notice_s") == [0.1, 0.1]
    jammed, after = column(log, "recovery_s")
    assert jammed is None and 0.1 <= after <= 0.1 + UPDATE_S + SLOT_S
    assert "not seen to recover" in str(log.summary)


def test_a_network_that_listens_notices_with_the_next_report(opened):
    brief = TONE | {"at_s": 0.42, "until_s": 0.45}
    failure = {"kind": "sensor_failure", "at_s": 0.62, "sensors": [1]}
    keys = {"duration_s": 0.7, "radar.prf_hz": 2000, "radar.code_length": 4}
    keys |= {"listening.period_s": 0.2, "listening.trigger_db": 99, "design.policy": "fixed"}
    keys |= {"events": [TONE | {"at_s": 0.1, "until_s": 0.35}, brief, failure]}
    log = opened("jammer_listening", keys | {"world.notice_delay_s": 0.02})
    arrivals = log.table("estimates")["arrival_ns"].to_numpy() / 1e9  # of 0, 0.2, 0.4 and 0.6 s
    assert 52 / 2000 < arrivals[1] - 0.2 < 0.1
    expected = [None, arrivals[1] - 0.1, arrivals[2] - 0.35, None, arrivals[3] - 0.45, 0.02]
    assert column(log, "notice_s") == pytest.approx(expected)


def test_ramps_overlaps_and_dwells(opened):
    ramp = {"kind": "clutter", "at_s": 0.2, "ramp_s": 0.5, "until_s": 0.8, "clutter_var": 9}
    keys = {"events": [ramp, WHITE | {"at_s": 0.4031}], "dwell.pulses": 100, "world.step_s": 0.01}
    log = opened("paper_cf", PLAIN | keys | {"target.presence": 1})
    assert column(log, "cause") == ["start", "clutter", "jammer", "clutter_over+jammer_over"]
    assert column(log, "in_force") == ["", "clutter", "clutter+jammer", ""]
    assert column(log, "notice_s") == pytest.approx([None, 0, 0.41 - 0.4031, 0])
    hits = np.split(log.table("pulses")["detected"].to_numpy(), [20, 41, 80])
    assert column(log, "net_pd") == [each.mean() for each in hits]


def test_a_flight_is_one_episode(opened):
    way = [[0.1, -700, 0, 60], [0.5, 0, 0, 60], [0.9, 700, 0, 60]]
    log = opened("drone_crossing", PLAIN | {"target.waypoints": way})
    assert column(log, "cause") == ["start", "target_appeared", "target_left"]
    assert column(log, "net_pd") == [None, log.summary.net_pd, None]
    assert log.summary.worst_episode is None


def test_harmless_changes_have_no_worst_and_their_intervals_hold_the_mean(opened):
    events = [TONE | {"at_s": at, "until_s": at + 0.1, "power_db": -90} for at in np.arange(20) / 5]
    keys = {"duration_s": 4, "events": events, "fading.coherence_s": 0.005, "control": None}
    summary = opened("fading_limited", PLAIN | keys).summary
    low, high = np.array([each.net_pd_interval for each in summary.episodes]).T
    assert summary.worst_episode is None and len(low) == 40 and (high - low).max() < 0.5
    assert ((low < summary.net_pd) & (summary.net_pd < high)).sum() >= stats.binom.ppf(
        0.01, 40, 0.95
    )


def test_many_failures_are_grouped_by_cause(opened, monkeypatch):
    keys = {"world.sensor_up_s": 0.015, "world.sensor_down_s": 0.004, "warmup_s": 0.1}
    log = opened("paper_af", PLAIN | keys | {"world.notice_delay_s": 0.001})
    table, changes = log.episodes(), log.table("conditions", start_s=0.1)["time_s"]
    assert table["start_s"].tolist() == [0.1, *changes] and len(table) > episodes.MOST_LISTED
    assert len(json.dumps(log.summary.to_dict())) < 10_000 and len(str(log.summary)) < 2000
    pulses = log.table("pulses", start_s=0.1).query("target_present")
    owner = table["start_s"].searchsorted(pulses["time_s"], "right") - 1
    by_cause = pulses["detected"].groupby(table["cause"].to_numpy()[owner]).mean()
    assert {each.cause: each.net_pd for each in log.summary.episodes} == dict(by_cause)
    assert sum(column(log, "count")) == len(table)
    assert column(log, "notice_s") == pytest.approx([0.001] * 2)
    monkeypatch.setattr(episodes, "_AT_ONCE", 37)
    assert log.episodes().equals(table)


def test_a_search_counts_its_plots(opened):
    keys = {"duration_s": 5.2, "events": [WHITE | {"at_s": 1.1, "until_s": 3, "power_db": 25}]}
    log = opened("airfield_search", keys)
    jammed = log.summary.worst_episode
    plots_then = log.table("plots", start_s=1.2, stop_s=3)
    assert jammed.cause == "jammer" and jammed.notice_s == pytest.approx(0.1)
    looks = 9 * 2 * 5  # dwells, targets and sensors
    assert jammed.net_pd == len(plots_then.query("target > 0 and fate == 0")) / looks
    assert jammed.pfa_interval[0] < 1e-4 < jammed.pfa_interval[1]


@pytest.mark.on_disk
@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_releases_episodes_add_up_to_its_summary(release, tmp_path):
    with zipfile.ZipFile(ROOT / "tests" / "releases" / f"{release}.zip") as archive:
        archive.extractall(tmp_path, [n for n in archive.namelist() if n[:5] in ("links", "kille")])
    for name in ("links.h5", "killed.h5"):
        log = open_log(tmp_path / name)
        table, delay_s = log.episodes(), log.scenario["world"]["notice_delay_s"]
        assert table["duration_s"].sum() == pytest.approx(log.summary.simulated_s)
        assert table["net_pd"].min() <= log.summary.net_pd <= table["net_pd"].max()
        starts = {event["at_s"] for event in log.scenario["events"]}
        told = table.query("start_s in @starts")["notice_s"]
        assert told.tolist() == pytest.approx([delay_s] * len(starts))


def roc_at(log):
    """Each exact curve's Pd at a Pfa of 0.01, and the legend's note."""
    axes = plots.plot_roc(log, Figure().subplots())
    curves = zip(*axes.get_legend_handles_labels(), strict=True)
    found = {name: np.interp(0.01, *line.get_data()) for line, name in curves}
    return found, axes.get_legend().get_title().get_text().replace("\n", " ")


def test_the_roc_sets_a_jammer_against_the_same_world_without_it(opened):
    rain = {"kind": "clutter", "at_s": 0, "until_s": 0.6, "clutter_var": 50}
    weak = WHITE | {"at_s": 0.8, "until_s": None, "power_db": -5}
    log = opened("paper_cf", PLAIN | {"events": [rain, weak]})
    curves, note = roc_at(log)
    exact = log.detection(0.2)["pd_predicted"].to_numpy()
    assert exact[:4].mean() < exact[4] < exact[3]  # so pooling would put the jammer on top
    assert [curves["no jammer"], curves["jammed"]] == pytest.approx(exact[3:], abs=0.01)
    assert "60% of the time" in note


def test_the_roc_of_a_flight_keeps_to_where_the_target_hardly_moves(opened):
    keys = {"target.waypoints": [[0, -700, 0, 60], [1, -500, 0, 60]], "target.presence": 0.5}
    keys |= {"events": [WHITE | {"at_s": 0.5, "until_s": None, "power_db": -1}], "radar.pfa": 0.01}
    keys |= {
        "world.step_s": 0.025,
        "radar.code_length": 2,
        "backhaul": None,
        "fading": None,
        "geometry.fusion_m": None,
    }
    keys |= {"backhaul.kind": "orthogonal", "backhaul.capacity_nats": math.inf}
    log = opened("drone_crossing", PLAIN | keys | {"fading.coherence_s": 0.025})
    quiet, jammed = log.detection(0.5)["pd_predicted"]
    curves, note = roc_at(log)
    assert quiet < jammed and curves["no jammer"] > curves["jammed"] and "Only from 0.4" in note
