"""Every analysis of a log uses its own detector's law, and none where there is no exact one."""

import json

import numpy as np
import pytest

from cloudradar.analysis import compare, open_log, report, summarize
from cloudradar.model.detection.cfar import Window
from cloudradar.model.detection.tails import tail, threshold_for
from cloudradar.sim import design, run

pytestmark = [
    pytest.mark.usefixtures("solved_once", "unmerged"),
    pytest.mark.filterwarnings("ignore:fading.doppler_hz = 60 is a coherence time"),  # of AGEING
]
FEW_CELLS = {"detector__reference_cells": 4, "radar__fidelity": "projected", "duration_s": 0.4}
AGEING = {"fading__kind": "jakes", "fading__doppler_hz": 60, "control": None}
CASES = [("paper_cf", {}), ("paper_af", {}), ("fading_limited", AGEING)]


@pytest.mark.parametrize(("case", "kind"), [(0, "os"), (1, "ca"), (2, "os")])
@pytest.mark.on_disk
def test_deciding_again_is_running_again(simulate, case, kind):
    name, keys = CASES[case]
    keys = keys | FEW_CELLS | {"detector__kind": kind}
    log, other = open_log(simulate(name, **keys).path), simulate(name, radar__pfa=1e-3, **keys)
    again, expected = log.redecide(1e-3), summarize(other.path)
    for figure in ("pd", "pfa", "pd_predicted", "pfa_predicted"):
        assert getattr(again, figure) == pytest.approx(getattr(expected, figure), rel=1e-6)
    assert log.check().empty


def test_a_burst_that_is_split_keeps_its_law(simulate):
    keys = AGEING | FEW_CELLS | {"detector__kind": "os", "duration_s": 0.05}
    found = [
        open_log(simulate("fading_limited", radar__pulses_per_burst=length, **keys).path)
        .detection(step_s=0.0033)["pd_predicted"]
        .to_numpy()
        for length in (1, 100)
    ]
    assert found[1] == pytest.approx(found[0], rel=1e-5)


def test_the_loss_is_the_power_that_known_statistics_could_spare(simulate):
    summary = summarize(simulate("paper_cf", detector__kind="ca", duration_s=0.1).path)
    sinr = design("paper_cf").sinr
    weights, spared = sinr / (1 + sinr), 10 ** (-summary.cfar_loss_db / 10)
    pd = tail(weights * (1 + sinr * spared), threshold_for(weights, 0.01))
    assert (summary.pd_predicted, pd) == pytest.approx((0.743130, 0.743130), abs=1e-6)
    assert summary.pd_at_held_pfa == pytest.approx(0.765247, abs=1e-6)
    assert not summary.warnings
    assert summarize(simulate("paper_cf", duration_s=0.1).path).cfar_loss_db is None


@pytest.mark.parametrize("kind", ["ca", "os"])
def test_the_loss_of_votes_is_what_a_fixed_threshold_could_spare(simulate, kind):
    keys = FEW_CELLS | {"backhaul__forwarding": "vote", "detector__kind": kind, "duration_s": 0.02}
    log = simulate("paper_cf", **keys)
    summary = summarize(log.path)
    laws, pulses = log.read("laws"), 200_000
    false, sinr = laws["vote_pfa"][-1], laws["sinr"][-1]
    cells = np.random.default_rng(0).exponential(size=(5, pulses, 3))
    # Thresholds by quantile, so that no law of ours is used.
    level = cells[1:].mean(0) if kind == "ca" else np.sort(cells[1:], 0)[2]
    gains = [1 + sinr, 1 + sinr * 10 ** (-summary.cfar_loss_db / 10)]
    for ratios, gain in zip([cells[0] / level, cells[0]], gains, strict=True):
        edges = np.quantile(ratios, 1 - false)
        pfa, pd = (((ratios * g > edges).sum(1) >= 2).mean() for g in (1, gain))
        assert pfa == pytest.approx(0.01, abs=4 * 0.1 / pulses**0.5)
        assert pd == pytest.approx(summary.pd_predicted, abs=5 * 0.5 / pulses**0.5)


def test_the_loss_of_one_branch_is_the_textbooks(cloudradar):
    sinr = Window(32).ratio(-np.log(1e-6)) / Window(32).ratio(-np.log(0.9)) - 1
    keys = {"sensors.count": 1, "sensors.noise_rho": 0, "sensors.clutter_var": 0}
    keys |= {"sensors.target_var": sinr / 10, "backhaul.capacity_nats": "inf", "radar.pfa": 1e-6}
    keys |= {"detector.kind": "ca", "duration_s": 0.1, "radar.power": 10}
    printed = cloudradar("run", "paper_cf", *(f"--set={k}={v}" for k, v in keys.items())).stdout
    assert "CFAR loss 0.97 dB," in " ".join(printed.split())


@pytest.mark.parametrize(
    ("name", "keys"), [*CASES[::2], ("paper_cf", {"backhaul__forwarding": "energy"})]
)
def test_without_an_exact_law_there_is_no_prediction_and_no_false_warning(simulate, name, keys):
    keys = keys | FEW_CELLS | {"sensors__clutter_shape": 1, "radar__pfa": 0.1, "duration_s": 1}
    log = open_log(simulate(name, detector__kind="ca", detector__regulate=True, **keys).path)
    summary, again = log.summary.to_dict(), log.redecide(0.03).to_dict()
    json.dumps([summary, again], allow_nan=False)
    for figure in ("pd_predicted", "pfa_predicted", "pd_at_held_pfa", "cfar_loss_db"):
        assert summary[figure] is None and again.get(figure) is None
    assert 0 < again["pfa"] < summary["pfa"] and "regulator" in again["notes"][-1]
    assert log.roc()[["pd_predicted", "pfa_predicted"]].isna().to_numpy().all()
    rare_pilots = ["fading.doppler_hz = 60"] * ("fading__doppler_hz" in keys)  # a true warning
    assert log.check().empty and [each[:22] for each in summary["warnings"]] == rare_pilots


def test_a_pfa_that_spiky_clutter_has_raised_names_the_regulator(simulate):
    keys = {"sensors__clutter_shape": 0.3, "sensors__clutter_var": 30, "radar__pfa": 1e-3}
    (warning,) = summarize(simulate("paper_cf", duration_s=0.5, **keys).path).warnings
    assert "Gaussian clutter: set detector.regulate" in warning


@pytest.mark.usefixtures("unrendered")
def test_real_bits_have_a_report_and_no_loss_that_is_not_theirs(simulate, tmp_path):
    path = simulate(
        "paper_cf", detector__kind="ca", backhaul__forwarding="energy", **FEW_CELLS
    ).path
    assert summarize(path).cfar_loss_db is None
    report(path, tmp_path / "votes.html")
    page = (tmp_path / "votes.html").read_text(encoding="utf-8")
    assert "CA-CFAR with 4 reference cells" in page and "in agreement with the exact" in page


@pytest.mark.usefixtures("unplotted")
def test_a_comparison_of_detectors_counts_their_loss(in_process, tmp_path):
    found = compare(
        "paper_cf",
        tmp_path / "cells",
        {"detector.kind": "ca", "duration_s": 0.3, "radar.fidelity": "projected"},
        policies=["fixed", "short"],
        vary={"detector.reference_cells": [8, 64]},
    )
    judged = found.table.query("policy == 'short'")[found.judged_by]
    assert judged.tolist() == pytest.approx([0.671224, 0.754322], abs=1e-6)


@pytest.mark.usefixtures("in_process", "unrendered")
def test_a_cfar_detector_is_judged_with_its_loss(tmp_path):
    """The loss costs a weak echo more of its Pd, so without it the other policy would win."""
    keys = {"detector.kind": "ca", "detector.reference_cells": 16, "radar.pfa": 1e-6}
    keys |= {"fading.coherence_s": 0.0028, "duration_s": 1, "radar.fidelity": "projected"}
    found = compare("fading_limited", tmp_path / "a", keys, policies=["short", "long"])
    fields = found.to_dict()
    short, long = fields["policies"].values()
    assert (fields["winner"], fields["judged_by"]) == ("short", "net_pd_predicted")
    assert short["net_pd_at_held_pfa"] < long["net_pd_at_held_pfa"]
    assert fields["differences"][-1]["difference"] == pytest.approx(
        long["net_pd_predicted"] - short["net_pd_predicted"]
    )
    for figures, true in ((short, 0.078), (long, 0.069)):
        low, high = figures["net_pd_predicted_interval"]
        assert low < true < high < low + 0.02
    assert "in predicted net Pd" in report(found.path)["verdict"]
    keys |= {"sensors.clutter_shape": 1, "duration_s": 0.05}
    spiky = compare("fading_limited", tmp_path / "b", keys, policies=["short", "fixed"])
    assert spiky.judged_by == "net_pd"


@pytest.mark.parametrize(
    "vary", [{"detector.kind": ["known", "ca"]}, {"detector.regulate": [False, True]}]
)
@pytest.mark.filterwarnings("ignore:the regulator may not settle")
@pytest.mark.usefixtures("in_process", "unplotted")
def test_the_winner_under_a_fixed_threshold_is_the_same_beside_any_detector(tmp_path, vary):
    """A flood of alarms lowers short's Pd at equal Pfa below fixed's, and raises its net Pd."""
    keys = {"duration_s": 0.6, "control.solve_s": 0, "world.notice_delay_s": 0.2}
    keys |= {"events.1.at_s": 0.2, "events.1.power_db": 3, "radar.fidelity": "projected"}
    found = compare("jammer_attack", tmp_path, keys, policies=["fixed", "short"], vary=vary, jobs=1)
    assert found.to_dict()["winner"] == "short"
    assert found.verdict.startswith("short wins") and "at held Pfa" in found.verdict
    is_flagged = any("can't be compared from one value" in each for each in found.warnings)
    assert is_flagged == (found.judged_by == "net_pd")


def test_a_counted_pfa_is_questioned_though_other_seeds_would_differ(tmp_path):
    keys = {"duration_s": 0.5, "sensors.clutter_shape": 0.3, "sensors.clutter_var": 1}
    summary = summarize(
        run("jammer_listening", tmp_path / "a.h5", keys | {"radar.fidelity": "projected"})
    )
    assert summary.pfa_interval == (0, 1) and summary.pfa > 0.03
    assert "radar.pfa asks for 0.01" in summary.warnings[0]
