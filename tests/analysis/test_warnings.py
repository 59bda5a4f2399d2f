"""Each way in which a result may mislead is named, with its key, wherever the result is shown."""

import json

import h5py
import pytest

from cloudradar.analysis import compare, summarize
from cloudradar.analysis.metrics.warnings import raised_in
from cloudradar.model.text.warnings import Caveat, merged
from cloudradar.nodes import Policy
from cloudradar.sim import design

pytestmark = pytest.mark.usefixtures("solved_once", "unbounded", "unmerged")
FAST = {"radar.fidelity": "projected", "duration_s": 0.4}
LATE = {"backhaul.delay_s": [1, 1, 0], "backhaul.deadline_s": 0.05}
ONE_BIT = {"backhaul.forwarding": "energy", "backhaul.capacity_bits": 1, "radar.pfa": 0.1}


class Deaf(Policy):
    def decide(self, view):
        return None

    def sensors_to_sound(self, view):
        return [False] * 3


@pytest.mark.parametrize(
    ("scenario", "keys"),
    [
        ("paper_cf", {}),
        (
            "paper_cf",
            {"sensors.target_var": [1, 1, 0], "target.mean_on_s": 1, "target.mean_off_s": 0.01},
        ),
        ("paper_af", {"design.policy": "long"}),
        ("paper_cf", {"control.solve_s": 0.1, "warmup_s": 0.1}),
        ("fading_limited", {}),
        ("fading_limited", {"control.frame_pulses": 100, "control.while_updating": "continue"}),
        ("fading_limited", {"design.policy": "long", "fading.coherence_s": 0.001}),
    ],
)
def test_a_sound_run_has_none(simulate, scenario, keys):
    assert summarize(simulate(scenario, **FAST | keys).path).warnings == []


@pytest.mark.parametrize(
    ("scenario", "keys", "words"),
    [
        ("paper_cf", LATE, ["sensors 1, 2 never reached a decision", "backhaul.deadline_s"]),
        (
            "paper_cf",
            {"events": [{"kind": "link_failure", "at_s": 0, "sensors": [3]}]},
            ["sensor 3 never", "route"],
        ),
        (
            "paper_af",
            {"control.pilot_snr_db": -5},
            ["radar.pfa asks for 0.01", "control.pilot_snr_db"],
        ),
        (
            "jammer_attack",
            {"events.1.at_s": 0.2, "control.solve_s": 0, "target.presence": 1},
            ["unnoticed", "world.notice_delay_s"],
        ),
        (
            "paper_af",
            {"control.pilots": "needed", "design.policy": "test_warnings:Deaf", "radar.pfa": 1e-3},
            ["radar.pfa asks for 0.001", "unsounded", "control.pilots"],
        ),
        ("paper_af", {"control.solve_s": 0.015}, ["no update arrived within", "control.solve_s"]),
        (
            "fading_limited",
            {"control.frame_pulses": 200, "control.while_updating": "continue"},
            ["no update arrived within", "control.frame_pulses"],
        ),
        ("paper_cf", {"control.solve_s": 0.1}, ["first design took 25%", "warmup_s"]),
        ("fading_limited", {"backhaul.delay_s": 0.005}, ["pilots", "control.feedback_latency_s"]),
        ("paper_cf", {"control.solve_s": 5}, ["no design ever reached", "control.solve_s"]),
        (
            "paper_af",
            {"fading.coherence_s": 0.2},
            ["too few coherence intervals", "duration_s to 2,", "replications=5"],
        ),
        (
            "paper_cf",
            {"target.mean_on_s": 0.01, "target.mean_off_s": 1e3},
            ["too few visits of the target"],
        ),
    ],
)
def test_a_warning_names_the_cause_and_the_key(simulate, scenario, keys, words):
    (warning,) = summarize(simulate(scenario, **FAST | keys).path).warnings
    assert [word for word in words if word not in warning] == []


@pytest.mark.on_disk
def test_a_count_far_from_its_prediction_and_the_runs_own_warnings_are_passed_on(simulate):
    log = simulate("paper_cf", **FAST)
    summary = summarize(log.path)
    error = (summary.pd * (1 - summary.pd) / (summary.decided / 2)) ** 0.5
    for errors, count in ((3, 0), (5, 1)):
        with h5py.File(log.path, "r+") as file:
            file["bursts/pd_predicted"][:] = summary.pd - errors * error
        assert len(summarize(log.path).warnings) == count
    with h5py.File(log.path, "r+") as file:
        file["events/kind"][0], file["events/detail"][0] = "warning", "mind this"
    far, own = summarize(log.path).warnings
    assert "the measured Pd" in far and "4 standard errors" in far and own == "mind this"


@pytest.mark.usefixtures("unplotted")
def test_every_command_carries_them(cloudradar, in_process, tmp_path):
    keys = [f"--set={key}={value}" for key, value in (FAST | LATE).items()]
    for words in (
        ["run", "paper_cf", "-o", "a.h5", "--overwrite", *keys],
        ["summary", "a.h5"],
        ["sweep", "paper_cf", "--vary=seed=1", "-o", "swept", "-j1", *keys],
        ["report", "swept", "--overwrite"],
    ):
        (warning,) = json.loads(cloudradar(*words, "--json").stdout)["warnings"]
        assert warning.startswith("sensors 1, 2 never") and warning in cloudradar(*words).stdout
    assert warning in (tmp_path / "swept" / "report.html").read_text()


@pytest.mark.on_disk
def test_a_warning_keeps_its_code_and_key_in_the_log(simulate):
    with pytest.warns(UserWarning, match="does nothing"):
        log = simulate("paper_af", **FAST, detector__reference_cells=8)
    (logged,) = raised_in([log])
    assert (logged.code, logged.key) == ("unused_key", "detector.reference_cells")
    log.header.warnings.clear()  # as in a log of a release
    assert [each.key for each in raised_in([log])] == [logged.key]
    assert Caveat.from_text("fading.csv: set fading.unit.").key == "fading.unit"


def test_runs_share_a_line_if_their_warnings_differ_only_in_figures():
    def late(text, key="deadline_s"):
        return Caveat("late", key, text)

    def logged(*texts):
        return list(map(Caveat.from_text, texts))

    assert merged([("a", [late("1%")]), ("b", [late("1%")])]) == ["1%"]
    assert merged([("a", [late("1%")]), ("b", [late("2%", "loss")])]) == ["a: 1%", "b: 2%"]
    assert merged([("a", []), ("b", [late("1%")]), ("c", [late("2%")])]) == [
        "b; c (the figures are for b): 1%"
    ]
    assert merged([(name, [late("1%")] * (name != "a")) for name in "abcdef"]) == [
        "b; c; d and 2 more: 1%"
    ]
    assert merged([("a", logged("f1.csv: 1,000 rows")), ("b", logged("f1.csv: 2e-3 rows"))]) == [
        "every run (the figures are for a): f1.csv: 1,000 rows"
    ]
    assert len(merged([("a", logged("f1.csv is odd")), ("b", logged("f2.csv is odd"))])) == 2
    assert merged([("a", logged("row 1 is odd", "row 2 is odd"))]) == [
        "row 1 is odd",
        "row 2 is odd",
    ]


@pytest.mark.usefixtures("unplotted")
def test_a_study_shows_a_warning_once_and_keeps_each_runs_own_text(in_process, tmp_path):
    vary = {"control.pilot_snr_db": [-8, -5]}
    found = compare("paper_af", tmp_path, FAST, policies=["fixed", "long"], vary=vary, jobs=1)
    points = found.to_dict()["points"]
    own = [text for at in points for each in at["policies"].values() for text in each["warnings"]]
    (shown,) = [text for text in found.warnings if "Pfa is" in text]
    assert len({text for text in own if "Pfa is" in text}) > 1 and str(found).count("Pfa is") == 1
    where, _, text = shown.partition("): ")
    assert "(the figures are for " in where and where.endswith("pilot_snr_db = -8") and text in own


def test_a_design_says_when_its_bits_cannot_meet_the_pfa():
    assert design("paper_af", channels=4).to_dict()["warnings"] == []
    found = design(
        "paper_cf",
        ONE_BIT
        | {
            "sensors.count": 1,
            "sensors.clutter_var": 0.1,
            "sensors.noise_rho": 0.5,
            "radar.pfa": 1e-6,
            "design.optimize": "none",
        },
    )
    (warning,) = found.to_dict()["warnings"]
    assert found.pfa < 0.5e-6 and "backhaul.capacity_bits" in warning


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        (LATE, [1, 2]),
        ({"backhaul.delay_s": [0, 0.04, 0.0401], "backhaul.deadline_s": 0.05}, [3]),
        ({"backhaul.forwarding": "vote", "backhaul.deadline_s": 0.002}, []),
        ({"backhaul.loss": [0, 1, 0]}, [2]),
    ],
)
def test_a_design_names_the_sensors_that_a_run_never_hears(simulate, keys, named):
    summary = summarize(simulate("paper_cf", **FAST | keys | {"duration_s": 0.03}).path)
    assert summary.unheard_sensors == named
    warnings = design("paper_cf", keys).warnings
    assert len(warnings) == bool(named)
    assert all(f" {', '.join(map(str, named))}, whose" in each for each in warnings)


def ramp(clutter_var):
    return {"events": [{"kind": "clutter", "at_s": 0, "ramp_s": 0.35, "clutter_var": clutter_var}]}


@pytest.mark.parametrize(
    ("scenario", "keys"),
    [
        ("paper_af", ramp(3) | {"design.policy": "fixed"}),
        (
            "drone_crossing",
            {"fading.coherence_s": 0.02, "target.waypoints": [[0, -600, 0, 60], [0.4, 0, 0, 60]]},
        ),
        (
            "paper_cf",
            ramp(0.26)
            | {"sensors.clutter_var": 0.25, "fading.coherence_s": 0.02}
            | {"control.solve_s": 0.005, "control.while_updating": "pause"},
        ),
    ],
)
def test_a_step_of_the_world_that_moves_the_answer_is_named_with_a_finer_one(
    simulate, scenario, keys
):
    coarse = summarize(simulate(scenario, **FAST | keys).path)
    (warning,) = coarse.warnings
    step = {"world.step_s": float(warning.split()[-1])}
    fine = summarize(simulate(scenario, **FAST | keys | step).path)
    assert "world.step_s" in warning and fine.warnings == []
    assert fine.net_pd_at_held_pfa != pytest.approx(coarse.net_pd_at_held_pfa, rel=0.05)


def test_a_deadline_that_only_cut_bursts_meet_is_named(simulate):
    keys = {"backhaul.deadline_s": 0.008, "fading.coherence_s": 0.015}
    warnings = summarize(simulate("paper_cf", **FAST, **keys).path).warnings
    assert any("of the slots had no report by the deadline" in each for each in warnings)
