"""Pd at held Pfa: against brute force, at every log level, and as the judge of a comparison."""

import zipfile

import h5py
import numpy as np
import pytest
from places import DATA, ROOT

from cloudradar.analysis import compare, open_log, read_comparison, report, summarize
from cloudradar.analysis.metrics.tally import tally
from cloudradar.analysis.studies.paired import PairedPoint
from cloudradar.analysis.studies.points import Pool

pytestmark = pytest.mark.usefixtures("solved_once", "unmerged")
AIRFIELD = DATA / "airfield.toml"
FAST = {"radar.fidelity": "projected"}
JAMMED = FAST | {"duration_s": 1, "events.1.at_s": 0, "events.1.power_db": -8}
"""Nobody knows of the jammer before the run ends."""


@pytest.mark.usefixtures("unplotted")
def test_two_seconds_of_false_alarms_do_not_crown_the_worse_policy(in_process, tmp_path):
    keys = FAST | {"events.1.power_db": 3, "log.level": "bursts", "radar.pulses_per_burst": 1000}
    found = compare("jammer_attack", tmp_path, keys, policies=["fixed", "short"], jobs=1).to_dict()
    assert (found["winner"], found["judged_by"]) == ("short", "net_pd_at_held_pfa")
    held = [each["net_pd_at_held_pfa"] for each in found["policies"].values()]
    assert held == pytest.approx([0.068, 0.72], abs=0.01)
    assert any("world.notice_delay_s" in each for each in found["warnings"])


@pytest.mark.usefixtures("unplotted")
def test_an_ageing_channel_does_not_crown_the_policy_that_never_adapts(in_process, tmp_path):
    keys = FAST | {"log.level": "bursts"}
    found = compare(AIRFIELD, tmp_path, keys, policies=["fixed", "short", "long"], jobs=1)
    assert found.table["net_pd_at_held_pfa"].tolist() == pytest.approx(
        [0.926, 0.951, 0.953], abs=0.003
    )
    assert found.to_dict()["winner"] != "fixed"
    (warning,) = found.to_dict()["policies"]["short"]["warnings"]
    assert "ageing" in warning and "fading.coherence_s" in warning


@pytest.mark.parametrize(
    ("scenario", "keys"),
    [
        ("jammer_attack", JAMMED | {"events.1.at_s": 1e-5, "warmup_s": 0.01}),
        (
            "jammer_attack",
            JAMMED
            | {"events.1.at_s": 1e-5, "warmup_s": 0.01, "sensors.count": 3}
            | {"backhaul.forwarding": "energy", "backhaul.capacity_nats": 2.1},
        ),
    ],
)
def test_it_is_what_a_threshold_read_off_the_true_false_alarms_detects(simulate, scenario, keys):
    log = simulate(
        scenario,
        **keys
        | {
            "duration_s": 1.9,
            "radar.prf_hz": 1e5,
            "radar.pulses_per_burst": 1000,
            "design.policy": "fixed",
            "events.1.frequency": 0.2,
            "radar.power_db": 10,
            "events.1.power_db": 3,
        },
    )
    pulses, summary = log.read("pulses", start=1000), summarize(log.path)
    # The jitter breaks ties at random, as the randomized test does.
    statistic = pulses["statistic"] + np.random.default_rng(0).uniform(
        0, 1e-9, len(pulses["statistic"])
    )
    h0, h1 = statistic[~pulses["target_present"]], statistic[pulses["target_present"]]
    error = 4 * np.sqrt(0.01 / len(h0))
    low, high = ((h1 > np.quantile(h0, 0.99 + side * error)).mean() for side in (1, -1))
    slack = 2 / np.sqrt(len(h1))
    assert low - slack < summary.pd_at_held_pfa < high + slack < summary.pd - 0.02


def test_under_ageing_it_is_each_pulses_own_at_any_log_level_and_burst_length(simulate):
    keys = FAST | {"duration_s": 0.3, "fading.kind": "jakes", "control.pilot_snr_db": 5}
    pulses = simulate("fading_limited", **keys).read("pulses")
    chosen = pulses["decided"] & pulses["target_present"]
    h0, h1 = (pulses[name][chosen].astype(float) for name in ("h0_mean", "h1_mean"))
    threshold = -np.log(0.01) * h0
    exact = np.exp(-threshold / h1).sum() / pulses["target_present"].sum()
    for level, length in (("pulses", 7), ("bursts", 7), ("bursts", 1000)):
        log = simulate("fading_limited", **keys, log__level=level, radar__pulses_per_burst=length)
        assert summarize(log.path).net_pd_at_held_pfa == pytest.approx(exact, rel=1e-6)


def test_a_released_log_has_it_from_its_pulses_and_laws(tmp_path):
    with zipfile.ZipFile(ROOT / "tests" / "releases" / "0.1.0.zip") as archive:
        archive.extractall(tmp_path)
    log = open_log(tmp_path / "jakes.h5")
    pulses = log.table("pulses").query("decided and target_present")
    exact = (0.01 ** (pulses["h0_mean"] / pulses["h1_mean"])).mean()
    assert log.summary.pd_at_held_pfa == pytest.approx(exact, rel=1e-5)
    jammed = summarize(tmp_path / "links.h5")
    assert 0.01 < jammed.pd_at_held_pfa < jammed.pd_predicted - 0.05
    assert read_comparison(tmp_path / "comparison").warnings == []


@pytest.mark.usefixtures("unrendered")
@pytest.mark.on_disk
def test_a_run_without_exact_predictions_has_dashes(simulate):
    log = simulate("paper_af", duration_s=0.2, **FAST)
    with h5py.File(log.path, "r+") as file:
        for name in {"pd_predicted", "pfa_predicted", "pd_at_held_pfa"} & set(file["bursts"]):
            file["bursts"][name][:] = np.nan
    summary = summarize(log.path)
    assert (summary.pd_predicted, summary.pd_at_held_pfa, summary.warnings) == (None, None, [])
    assert summary.pd and "nan" not in str(summary).replace(summary.log, "")
    assert "agree" not in report(log.path)["verdict"]
    point = PairedPoint(None, {"a": Pool([log]), "b": Pool([log])})
    assert point.has("net_pd") and not point.has("net_pd_at_held_pfa")
    assert point.figures["a"]["pd_at_equal_pfa"] is None and tally(log).total("detections")


@pytest.mark.parametrize("fading", ["block", "jakes"])
def test_it_is_the_limit_that_a_cfar_detector_falls_short_of(simulate, fading):
    keys = FAST | {"duration_s": 0.1, "fading.kind": fading}
    known, cfar = (
        summarize(simulate("paper_af", **keys, detector__kind=kind).path)
        for kind in ("known", "ca")
    )
    assert cfar.pd_at_held_pfa == pytest.approx(known.pd_at_held_pfa)
    assert cfar.pd_predicted < cfar.pd_at_held_pfa - 0.01
