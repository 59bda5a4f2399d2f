"""The streaming analyses, against brute force on whole arrays and against simulating again."""

import itertools
import shutil
from functools import cache

import h5py
import numpy as np
import pytest
from scipy import stats

from cloudradar.analysis.metrics.agreement import chance_of
from cloudradar.analysis.opening import open_log
from cloudradar.sim import InputError, run
from cloudradar.sim.log import source

pytestmark = pytest.mark.usefixtures("solved_once")
FAST = {"duration_s": 0.6, "warmup_s": 0.105}
JAM = {"events.1.at_s": 0.2, "world.notice_delay_s": 0.1, "control.solve_s": 0.1}
LOSSY = {"backhaul.loss": 0.4, "backhaul.delay_s": [0.001, 0.0043, 0.0071]}
NOISY = {"control.pilot_s": 1e-4, "control.pilot_snr_db": 10, "control.feedback_loss": 0.2}
KINDS = {
    "jammed": ("jammer_attack", JAM),
    "lossy": ("paper_cf", LOSSY),
    "noisy": ("fading_limited", NOISY | {"duration_s": 0.4, "radar.pulses_per_burst": 20}),
    "jakes": ("paper_af", {"fading.kind": "jakes"}),
    "energy": ("paper_cf", LOSSY | {"backhaul.forwarding": "energy", "radar.pfa": 0.013}),
    "samples": ("paper_cf", {"backhaul.forwarding": "samples"}),
    "vote": ("paper_cf", {"backhaul.forwarding": "vote", "design.optimize": "waveform"}),
    "bursts": ("paper_cf", {"log.level": "bursts"}),
    "relays": (
        "relay_day",
        {"duration_s": 2400, "warmup_s": 300, "world.link_up_s": 4000, "world.link_down_s": 300}
        | {"world.sensor_up_s": 4000, "world.sensor_down_s": 300, "radar.fidelity": "projected"},
    ),
}


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("figures")

    @cache
    def path_of(kind, pfa):
        scenario, keys = KINDS[kind]
        keys = FAST | keys | ({"radar.pfa": pfa} if pfa else {})
        return run(scenario, folder / f"{kind}{pfa}.h5", keys)

    return lambda kind, pfa=None: open_log(path_of(kind, pfa))


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(source, "_READ_BYTES", 2000)
    monkeypatch.setattr("cloudradar.analysis.reading.bursts._BLOCK_CELLS", 1300)


def counted(log):
    """Whole columns of /bursts after the warm-up, straight from the file."""
    with h5py.File(log.path) as file:
        kept = file["bursts/time_ns"][()] >= log.scenario["warmup_s"] * 1e9
        return {name: column[()][kept] for name, column in file["bursts"].items()}


def test_detection_over_time_counts_each_steps_pulses(logs, small_chunks):
    log = logs("noisy")
    steps, bursts = log.detection(0.07), log.table("bursts")
    assert steps["start_s"].tolist() == pytest.approx([0.105, 0.175, 0.245, 0.315, 0.385])
    pulses = log.table("pulses").join(bursts["pd_predicted"], "burst")
    for step in steps.itertuples():
        inside = pulses[pulses["time_s"].between(step.start_s, step.stop_s, "left")]
        targets, decided = inside[inside["target_present"]], inside[inside["decided"]]
        h1 = decided[decided["target_present"]]
        exact = stats.binomtest(h1["detected"].sum(), len(h1))
        assert (step.pd, step.pd_low, step.pd_high) == pytest.approx(
            (exact.statistic, *exact.proportion_ci())
        )
        assert step.pd_predicted == pytest.approx(h1["pd_predicted"].mean())
        assert step.pfa == pytest.approx(decided.query("not target_present")["detected"].mean())
        assert step.net_pd == pytest.approx(targets["detected"].mean())
    # No interval starts in the last step, so it alone spends no slot on signalling.
    assert (steps["net_pd"] < steps["pd"]).tolist() == [True] * 4 + [False]


@pytest.mark.parametrize("kind", ["jammed", "lossy", "noisy", "jakes", "energy", "samples"])
def test_a_new_decision_is_that_of_simulating_again(logs, small_chunks, kind):
    decision, again = logs(kind).redecide(0.1), logs(kind, 0.1)
    detected = decision.detected()
    assert detected.index[0] == counted(again)["first_pulse"][0]
    assert detected.tolist() == again.table("pulses")["detected"][detected.index[0] :].tolist()
    assert decision.pfa > logs(kind).summary.pfa + 0.03 and not decision.notes
    for name, part in itertools.product(("pd", "pfa", "net_pd"), ("", "_interval", "_predicted")):
        expected = getattr(again.summary, name + part)
        assert getattr(decision, name + part) == pytest.approx(expected, rel=1e-6)


def test_a_discrete_statistic_says_what_it_used(logs):
    log = logs("energy")
    assert log.redecide(0.079).nominal_pfa == 0.06
    assert "0.06" in log.redecide(0.079).notes[0]
    own = log.redecide(0.014)  # the run's own 0.013 is nearer than the grid's 0.012
    assert (own.nominal_pfa, own.pd) == (0.013, log.summary.pd)
    with pytest.raises(InputError, match="down to a Pfa of 1e-17"):
        log.redecide(1e-18)


def test_votes_are_counted_anew_but_not_cast_anew(logs):
    log, decision = logs("vote"), logs("vote").redecide(0.3)
    votes = log.table("pulses")["statistic"][decision.detected().index]
    assert decision.detected().tolist() == (votes >= 1).tolist()
    assert decision.pd != logs("vote", 0.3).summary.pd
    assert "would differ" in decision.notes[0]


def test_the_roc_of_one_branch_is_the_textbooks(simulate):
    keys = {"sensors__count": 1, "sensors__clutter_var": 0, "sensors__noise_rho": 0}
    path = simulate("paper_cf", duration_s=2, backhaul__capacity_nats="inf", **keys).path
    roc = open_log(path).roc()
    assert roc["pfa_predicted"].tolist() == pytest.approx(roc["nominal_pfa"].tolist())
    assert roc["pd_predicted"].tolist() == pytest.approx((roc["nominal_pfa"] ** (1 / 11)).tolist())
    for hits, trials, name in (("detections", "h1", "pd"), ("false_alarms", "h0", "pfa")):
        law = stats.binom(roc[f"{trials}_pulses"], roc[f"{name}_predicted"])
        assert roc[hits].between(*law.interval(1 - 1e-5)).all()


def test_the_roc_of_a_range_sees_only_that_range(logs):
    log = logs("jammed")
    assert log.redecide(0.02, stop_s=0.2).pfa_predicted == pytest.approx(0.02)
    assert log.redecide(0.02, start_s=0.2, stop_s=0.3).pfa > 0.9
    assert log.redecide(0.02, stop_s=0.1).pd is None  # all in the warm-up
    assert log.detection(stop_s=0.1).empty and log.latency(stop_s=0.1).isna().all()


def test_a_ranges_interval_is_that_of_a_run_which_ends_there(simulate):
    """Its batches too must outlast the channel's memory: here only four fit."""
    keys = {"fading__kind": "jakes", "fading__doppler_hz": 20, "radar__fidelity": "projected"}
    long, short = (open_log(simulate("paper_af", duration_s=s, **keys).path) for s in (0.6, 0.4))
    assert long.redecide(0.01, stop_s=0.4).pd_interval == pytest.approx(short.summary.pd_interval)


def test_without_pulses_a_new_threshold_is_refused(logs):
    for ask in (logs("bursts").roc, lambda: logs("bursts").redecide(0.1)):
        with pytest.raises(InputError, match=r'run again with log\.level = "pulses"'):
            ask()


@pytest.mark.parametrize("kind", ["lossy", "relays", "noisy"])
def test_latency_percentiles_are_exact(logs, kind):
    bursts, wanted = counted(logs(kind)), [0, 3, 25, 50, 90, 99.9, 100]
    expected = np.percentile(
        bursts["latency_ns"][bursts["status"] == 0], wanted, method="inverted_cdf"
    )
    assert logs(kind).latency(wanted).tolist() == (expected / 1e9).tolist()


@pytest.mark.parametrize(("kind", "column"), [("noisy", "gains"), ("relays", "rate_nats")])
def test_sensor_use_follows_the_design_that_each_sensor_had(logs, small_chunks, kind, column):
    log = logs(kind)
    bursts, designs, use = counted(log), log.designs[column].values, log.sensor_use()
    weights = bursts["pulses"] * (bursts["status"] == 0)
    given = designs[bursts["sensor_design"], np.arange(6)] * bursts["sensor_used"]
    assert np.allclose(use["heard_share"], np.average(bursts["sensor_used"], 0, weights))
    assert np.allclose(use.iloc[:, -1], np.average(given, 0, weights))


def test_time_up_is_that_of_a_fine_grid(logs, small_chunks):
    log = logs("relays")
    conditions = log.dataset("conditions")
    rows = np.searchsorted(conditions["time_s"], np.arange(300, 2400, 0.01), "right") - 1
    for use, name in ((log.sensor_use(), "sensor_up"), (log.link_use(), "link_up")):
        assert use["up_share"].min() < 0.95
        assert np.allclose(use["up_share"], conditions[name].values[rows].mean(axis=0), atol=1e-4)


def test_a_link_is_busy_for_its_bits_over_its_capacity(logs):
    use = logs("vote").link_use()
    # The counters' first reading after the warm-up is at 0.2 s, with one burst under way.
    assert use["sent"].tolist() == [41] * 3
    assert np.allclose(use["busy_share"], np.log(2) / 5 * 41 / 40)
    lossy = logs("lossy").link_use().sum()
    assert stats.binomtest(int(lossy["dropped"]), int(lossy["sent"]), 0.4).pvalue > 1e-3


def test_link_counters_that_were_read_only_once_are_unknown(simulate):
    use = open_log(simulate("paper_cf", duration_s=0.1, warmup_s=0.05).path).link_use()
    assert use[["busy_share", "sent", "dropped"]].isna().all(axis=None)
    assert use["up_share"].tolist() == [1] * 3


def test_the_overhead_is_what_the_control_table_says(logs):
    overhead = logs("noisy").overhead()
    assert overhead["update_s"] == pytest.approx(0.0005 + 0.0002 + 256 / 250_000)
    bursts = counted(logs("noisy"))
    assert overhead["fresh_share"] == pytest.approx(
        np.average((bursts["status"] == 0) & (bursts["stale"] == 0), weights=bursts["pulses"])
    )
    assert overhead.iloc[:5].sum() == pytest.approx(1)


@pytest.mark.parametrize("kind", KINDS)
def test_the_check_is_quiet_on_an_honest_log(logs, kind):
    assert logs(kind).check(risk=0.01).empty


def doctored(log, folder, column, change):
    with h5py.File(shutil.copy(log.path, folder / "doctored.h5"), "r+") as file:
        file[column][...] = change(file[column][()])
    return open_log(folder / "doctored.h5").check()


def test_the_check_finds_a_steady_error_and_places_a_short_one(logs, tmp_path):
    log = logs("bursts")
    steady = doctored(log, tmp_path, "bursts/pd_predicted", lambda pd: pd * 0.9)
    assert steady.loc[0, ["figure", "start_s", "stop_s"]].tolist() == ["pd", 0.105, 0.6]
    more = 12 * (log.table("bursts")["time_ns"].to_numpy() == 330_000_000)
    short = doctored(log, tmp_path, "bursts/false_alarms", lambda counts: counts + more)
    assert set(short["figure"]) == {"pfa"}
    assert (short["start_s"] <= 0.33).all() and (short["stop_s"] > 0.33).all()


def test_the_check_finds_one_altered_pulse(logs, tmp_path):
    found = doctored(
        logs("samples"), tmp_path, "pulses/detected", lambda d: d ^ (np.arange(6000) == 4321)
    )
    assert found["against"].tolist() == ["/pulses"]
    assert found["start_s"][0] <= 0.43 < found["stop_s"][0]


def test_the_checks_chance_bounds_that_of_unequal_trials():
    random = np.random.default_rng(1)
    for power in (0.1, 1, 4, 30):
        chances = random.random(40) ** power
        law = np.ones(1)
        for chance in chances:
            law = np.convolve(law, [1 - chance, chance])
        smaller_tail = np.minimum(np.cumsum(law), np.cumsum(law[::-1])[::-1])
        bound = chance_of(np.arange(41.0), np.full(41, 40.0), np.full(41, chances.sum()))
        assert np.all(bound >= np.minimum(2 * smaller_tail, 1) * (1 - 1e-9))
    assert chance_of(*np.array([[1.0], [100.0], [1e-12]])) < 1e-11
