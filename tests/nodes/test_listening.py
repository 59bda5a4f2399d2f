"""A network that is told nothing of its interference, and listens."""

import numpy as np
import pytest
from problems import by_slot

from cloudradar.analysis import compare, open_log, plots, report, summarize
from cloudradar.sim import InputError, design, load_scenario, run
from cloudradar.sim.running.network import Network

pytestmark = [
    pytest.mark.filterwarnings("ignore:the trace moves"),
    pytest.mark.usefixtures("solved_once", "unmerged", "unbounded"),
]
# The bundled story, ten times as fast. Its network and its jammer are the same.
BRIEF = {
    "duration_s": 1.5,
    "radar.fidelity": "projected",
    "fading.coherence_s": 0.02,
    "listening.period_s": 0.3,
    "control.solve_s": 0.02,
    "events.1.at_s": 0.2,
    "events.1.until_s": 1.1,
}
ONE_SENSOR = {"sensors.count": 1, "sensors.clutter_var": 0.02, "sensors.noise_rho": 0.7}
STEADY = {"duration_s": 0.2, "events": [], "listening.period_s": 0.05}


def rows_of(scenario, keys):
    network = Network(load_scenario(scenario, keys))
    network.start()
    network.finish()
    return network.recorder.take_rows()


def predicted(rows, start_s, stop_s, name="pd"):
    bursts = rows["bursts"]
    chosen = (bursts["time_ns"] >= start_s * 1e9) & (bursts["time_ns"] < stop_s * 1e9)
    weights = bursts["pulses"] * (chosen & (bursts["status"] == 0))
    return weights @ bursts[f"{name}_predicted"] / weights.sum()


def early_s(rows):
    return rows["events"]["time_ns"][rows["events"]["kind"] == "listening_early"] / 1e9


@pytest.mark.parametrize("seed", range(2))
def test_pd_recovers_under_a_jammer_to_near_that_of_a_told_network(seed):
    """Told, it has 0.811 without the jammer and 0.803 under it, by an independent calculation."""
    rows = rows_of("jammer_listening", BRIEF | {"seed": seed})
    decided = rows["bursts"]["status"] == 0
    assert rows["bursts"]["pfa_predicted"][decided] == pytest.approx(0.01)
    assert predicted(rows, 0.1, 0.2) > 0.8
    assert predicted(rows, 0.2, 0.25) < 0.05
    assert early_s(rows)[0] == pytest.approx(0.22 + 0.01)
    assert 0.803 - 0.04 < predicted(rows, 0.4, 1.1) < 0.81
    assert predicted(rows, 1.3, 1.5) > 0.8


def test_without_a_trigger_the_jammer_stays_until_the_period_ends():
    rows = rows_of("jammer_listening", BRIEF | {"listening.trigger_db": "inf", "duration_s": 0.5})
    assert not len(early_s(rows))
    assert predicted(rows, 0.2, 0.34) < 0.05 < 0.7 < predicted(rows, 0.4, 0.5)


@pytest.mark.parametrize(("old", "new", "fires"), [(1, 1.4, 0), (1, 4, 1), (4, 1, 1)])
def test_the_trigger_fires_on_a_jump_either_way_and_the_clutter_is_learned(old, new, fires):
    change = {"kind": "clutter", "at_s": 0.1, "clutter_var": new}
    keys = {"sensors.clutter_var": old, "events": [change], "listening.period_s": 1}
    rows = rows_of("jammer_listening", BRIEF | STEADY | keys)
    assert len(early_s(rows)) == fires
    # 1,024 reference cells leave an error of 3%, and the noise's estimate about as much.
    expected = np.outer([old, new][: 1 + fires], np.ones(3))
    assert rows["estimates"]["clutter_var"] == pytest.approx(expected, rel=0.2)


def test_clutter_in_the_adjacent_cells_is_not_taken_for_the_cells_own():
    keys = {"sensors.clutter_var": 1, "sensors.adjacent_clutter": 1, "design.optimize": "none"}
    keys |= {"radar.code_length": 2, "sensors.noise_rho": 0.8}
    rows = rows_of("jammer_listening", BRIEF | STEADY | keys)
    assert rows["estimates"]["clutter_var"].mean() == pytest.approx(1, rel=0.06)


@pytest.mark.parametrize("policy", ["fixed", "long"])
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        *(
            ("jammer_attack", {"backhaul.forwarding": forwarding, "events": []})
            for forwarding in ("compress", "energy", "vote")
        ),
        (
            "jammer_attack",
            {
                "backhaul.forwarding": "samples",
                "backhaul.capacity_nats": 21,
                "radar.fidelity": "samples",
            },
        ),
        ("paper_af", {"backhaul.energy_budget": 1e3, "backhaul.noise_var": 50}),
    ],
)
def test_a_long_silence_gives_what_being_told_gives(name, keys, policy):
    """In noise far from the first guess, so that a design which kept to that would show."""
    common = {"duration_s": 0.4, "radar.fidelity": "projected", "control": None, "events": []}
    common |= {"radar.power": 150, "sensors.noise_var": 100, "fading.coherence_s": 0.11}
    common |= keys | {"design.policy": policy, "radar.code_length": 5}
    told = predicted(rows_of(name, common), 0.11, 0.4)
    assert told > 0.03
    heard = rows_of(name, common | {"listening.slots": 1000})
    assert predicted(heard, 0.11, 0.4) == pytest.approx(told, rel=0.05)


def test_a_codebook_that_knows_no_noise_still_finds_the_quiet_band():
    keys = {"duration_s": 0.3, "radar.fidelity": "projected", "listening.slots": 200}
    full, index = (
        predicted(rows_of("fading_limited", keys | {"control.encoding": encoding}), 0.1, 0.3)
        for encoding in ("full", "index")
    )
    assert index == pytest.approx(full, abs=0.02)


def test_the_known_detectors_pfa_drifts_and_the_summary_says_why(tmp_path):
    keys = {"detector": None, "duration_s": 0.3}
    summary = summarize(run("jammer_listening", tmp_path / "a.h5", BRIEF | keys))
    assert summary.pfa_predicted > 0.1
    assert any("takes the sensors' estimates for the truth" in each for each in summary.warnings)
    assert " ".join(summary.warnings).count('detector.kind = "ca"') == 1


@pytest.mark.on_disk
def test_silence_and_reports_are_overhead(simulate):
    keys = BRIEF | STEADY | {"listening.estimator": "sample", "listening.trigger_db": "inf"}
    log = simulate("jammer_listening", **keys | {"control.feedback_bps": 1e6})
    bits = 3 * 32 * (13**2 + 2)
    report_s = 0.01 + bits / 1e6
    silent = np.arange(2000) % 500 < 52
    silent[: 52 + 32 + int(np.ceil(report_s * 1e4))] = True  # until the first estimates
    assert np.array_equal(by_slot(log, "status"), 4 * silent)
    summary, pulses = summarize(log.path), log.read("pulses")
    assert summary.listening_share == silent.mean()
    assert (summary.silences, summary.early_silences, summary.report_bits) == (4, 0, 4 * bits)
    assert (summary.report_s, summary.report_bps) == pytest.approx((report_s, 4 * bits / 0.2))
    present = pulses["target_present"]
    assert summary.net_pd == (pulses["detected"] & present & ~silent).sum() / present.sum()
    assert open_log(log.path).overhead().filter(like="_share").drop(
        "pilot_airtime_share"
    ).sum() == pytest.approx(1)


def test_a_pause_holds_up_the_report_until_there_are_pulses_to_show_the_clutter():
    keys = {"control.while_updating": "pause", "control.solve_s": 0.07, "sensors.clutter_var": 2}
    rows = rows_of("jammer_listening", BRIEF | STEADY | keys)
    resumed_ns = rows["intervals"]["arrival_ns"][1]
    assert 0 < rows["estimates"]["time_ns"][1] - resumed_ns - 3_200_000 < 100_000
    assert rows["estimates"]["clutter_var"] == pytest.approx(2, rel=0.2)


def test_a_sensor_that_was_never_heard_is_left_out_and_asked_again():
    failure = {"kind": "sensor_failure", "at_s": 0.002, "until_s": 0.003, "sensors": [2]}
    keys = {"events": [failure], "listening.period_s": 1}
    rows = rows_of("jammer_listening", BRIEF | STEADY | keys)
    assert rows["estimates"]["received"].tolist() == [[True, False, True], [True] * 3]
    weights = rows["laws"]["assumed_means"][:, 1]
    assert weights[0] == 0 < weights[-1]


def test_a_sensor_whose_call_goes_unanswered_is_asked_again():
    """Its own estimate is new by then, so it sees no jump that would make it call twice."""
    keys = {"control.feedback_loss": 0.4, "listening.period_s": 1, "duration_s": 0.6}
    keys |= ONE_SENSOR | {"design.policy": "fixed", "events.1.rho": 0.0}
    lost = 0
    for seed in range(5):
        estimates = rows_of("jammer_listening", BRIEF | keys | {"seed": seed})["estimates"]
        received = estimates["received"][estimates["noise_power"] > 5]
        assert received[-1] and not received[:-1].any()
        lost += len(received) - 1
    assert lost


def test_relays_failures_and_a_deadline_leave_pfa_held_and_pd_as_when_told():
    ends = [["s1", "s2"], ["s2", "fusion"], ["s3", "fusion"], ["s1", "s3"]]
    keys = {"backhaul.links": [{"between": pair} for pair in ends], "control": None}
    keys |= {"backhaul.deadline_s": 0.03, "radar.max_papr": 1, "radar.code_length": 5}
    keys |= {"events": [{"kind": "sensor_failure", "at_s": 0.1, "sensors": [2]}]}
    keys |= {"radar.fidelity": "projected", "duration_s": 0.3, "fading.coherence_s": 0.02}
    told = rows_of("jammer_listening", keys | {"listening": None})
    heard = rows_of("jammer_listening", keys)
    assert "rerouted" in heard["events"]["kind"]
    assert predicted(heard, 0, 0.3, "pfa") == pytest.approx(0.01)
    for span in ((0.02, 0.08), (0.16, 0.3)):
        assert predicted(heard, *span) == pytest.approx(predicted(told, *span), abs=0.01)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({}, None),
        ({"fading.coherence_s": 1}, "for 90% of the time the first estimates waited"),
        ({"fading.coherence_s": 0.1, "warmup_s": 0.1}, None),
        (
            ONE_SENSOR | {"listening.period_s": 0.008},
            "listened 9 times where listening.period_s asks for 25",
        ),
        (
            {
                **ONE_SENSOR,
                "listening.trigger_db": 0.01,
                "fading.coherence_s": 0.005,
                "control.feedback_latency_s": 0,
            },
            "raise listening.trigger_db",
        ),
    ],
)
def test_the_summary_says_when_listening_is_not_as_meant(simulate, keys, warning):
    common = BRIEF | STEADY | {"design.policy": "fixed"}
    summary = summarize(simulate("jammer_listening", **common | keys).path)
    # The error of so few estimates may also take a rate past its limit.
    others = ("too few", "passed a limit")
    found = [each for each in summary.warnings if not any(words in each for words in others)]
    assert [warning in each for each in found] == [True] * bool(warning), found


def test_without_any_report_nothing_is_decided(simulate):
    log = simulate("jammer_listening", **BRIEF | STEADY | {"control.feedback_loss": 1})
    summary = summarize(log.path)
    assert summary.decided == summary.solves == 0 < summary.lost_reports
    assert any("no estimate arrived" in each for each in summary.warnings)


@pytest.mark.on_disk
def test_the_log_keeps_the_samples_that_were_estimated_from(simulate):
    keys = {"radar.fidelity": "samples", "log.level": "samples", "duration_s": 0.01}
    log = simulate("jammer_listening", **BRIEF | STEADY | keys)
    heard = open_log(log.path).dataset("pulses")["samples"].to_numpy()[:52]
    power = log.read("estimates")["noise_power"][0]
    assert (abs(heard) ** 2).mean(axis=(0, 2)) == pytest.approx(power, rel=1e-5)


@pytest.mark.usefixtures("in_process", "unrendered")
def test_a_comparison_shows_how_often_to_listen(tmp_path):
    keys = BRIEF | {"listening.trigger_db": "inf", "control": None, "duration_s": 0.5}
    keys |= ONE_SENSOR | {"radar.code_length": 4, "fading.coherence_s": 0.01}
    del keys["control.solve_s"], keys["listening.period_s"]
    vary = {"listening.period_s": [0.03, 0.1, 1]}
    found = compare(
        "jammer_listening", tmp_path / "c", keys, policies=["fixed", "short"], vary=vary, jobs=1
    )
    short = found.table.query("policy == 'short'")
    assert short["listening_share"].tolist() == pytest.approx(
        [(52 * silences + 32) / 5000 for silences in (17, 5, 1)]
    )
    assert short["net_pd_predicted"].argmax() == 1
    sentence = "is short's at listening.period_s = 100 ms, where listening takes 5.8% of the slots"
    assert f"{sentence}. That may be luck" in str(found)


@pytest.mark.usefixtures("unrendered")
def test_the_report_tells_the_story(tmp_path):
    from matplotlib.figure import Figure

    log = run("jammer_listening", tmp_path / "a.h5", BRIEF | ONE_SENSOR | {"duration_s": 0.5})
    axes = Figure().subplots(2)
    plots.plot_detection(log, axes[0])
    lanes = {text.get_text() for text in axes[0].texts}
    assert lanes == {"jammer", "listening", "listening early", "change noticed", "new design"}
    plots.plot_reference_level(log, axes[1])
    levels, edges, _ = axes[1].patches[0].get_data()
    before, masked, after = levels[edges.searchsorted([0.15, 0.22, 0.45])]
    assert masked > before + 20 and after < before + 3
    axes[0].figure.savefig(tmp_path / "a.svg")  # the page's other panels are rendered elsewhere
    report(log, tmp_path / "a.html")
    assert "silences (1 early)" in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"listening.estimator": "sample", "listening.slots": 12},
            "too few .* use listening.slots = 26 or more",
        ),
        ({"listening.period_s": 0.0052}, "leaves no pulse in listening.period_s"),
        ({"duration_s": 0.005}, "leaves no pulse in duration_s"),
        ({"listening.trigger_db": 0}, "listening.trigger_db"),
    ],
)
def test_what_cannot_work_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario("jammer_listening", keys)


def test_design_says_that_it_leaves_listening_out():
    assert "[listening]" in design("jammer_listening").notes[-1]
    assert "listening" not in " ".join(design("jammer_attack").notes)


def test_few_slots_for_the_sample_covariance_get_a_warning():
    keys = {"listening.estimator": "sample", "listening.slots": 15}
    with pytest.warns(UserWarning, match="listening.slots is 15, few for the sample covariance"):
        Network(load_scenario("jammer_listening", keys))
