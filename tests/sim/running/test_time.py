"""Time is counted in pulse slots, so no result moves with the length of a burst."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
from problems import by_slot, errors_off
from releases import pin
from scenarios import (
    cfar_scenario,
    link_scenario,
    listening_scenario,
    needed_pilots_scenario,
    shared_scenario,
    waveform_scenario,
)
from scipy import stats
from test_blocks import assert_same_bits, even_pauses_ns, tables_of

from cloudradar.analysis import open_log, summarize
from cloudradar.model.draws import Draws, Purpose
from cloudradar.model.timing import Timing
from cloudradar.sim import load_scenario
from cloudradar.sim.log.source import LogSource
from cloudradar.sim.running.network import Network
from cloudradar.world.fading import JakesFading

pytestmark = [
    pytest.mark.filterwarnings("ignore:the trace moves"),
    pytest.mark.usefixtures("solved_once", "unmerged"),
]
QUICK = {"radar__fidelity": "projected", "target__presence": 1}


def in_bursts(scenario, pulses):
    return load_scenario(scenario, {"radar.pulses_per_burst": pulses})


def figures(scenario, rows):
    """Sums over the slots after the warm-up, and each slot's statistic."""
    counted = rows["bursts"]["time_ns"] >= scenario.settings.warmup_s * 1e9
    bursts = {name: values[counted] for name, values in rows["bursts"].items()}
    assert bursts["pulses"].max() <= scenario.settings.radar.pulses_per_burst
    sums = [
        bursts["targets"] @ bursts["pd_predicted"],
        (bursts["pulses"] - bursts["targets"]) @ bursts["pfa_predicted"],
        *np.bincount(bursts["status"], bursts["pulses"], 5),
        bursts["pulses"] @ bursts["stale"],
        np.sum(bursts.get("radiated_energy", 0)),
        np.sum(bursts["pulses"] * bursts.get("regulator", 0)),
        rows["intervals"]["feedback_bits"].sum(),
        *(np.nansum(values) for values in rows.get("estimates", {}).values()),
    ]
    return np.array(sums), rows["pulses"]["statistic"]


def assert_no_burst_length_matters(scenario, lengths, resumes=0):
    """And that so many `resumes` move no bit. Gives the tables at the last length."""
    single = in_bursts(scenario, 1)
    sums, statistic = figures(single, tables_of(single))
    assert sums[0] != 0 and statistic.any()
    for pulses in lengths:
        other = in_bursts(scenario, pulses)
        tables = tables_of(other)
        other_sums, other_statistic = figures(other, tables)
        assert other_sums == pytest.approx(sums, rel=1e-9, nan_ok=True)
        assert other_statistic == pytest.approx(statistic, rel=1e-5)
        if resumes:
            assert_same_bits(tables_of(other, even_pauses_ns(other, resumes), resumes), tables)
    return tables


@pytest.mark.parametrize("seed", range(20))
def test_no_burst_length_matters_on_a_shared_channel(seed, tmp_path):
    scenario = shared_scenario(seed, tmp_path)
    scenario["radar"]["fidelity"] = ("samples", "projected", "projected")[seed % 3]
    assert_no_burst_length_matters(scenario, [7, (100, 1000)[seed // 4 % 2]])


@pytest.mark.parametrize("seed", [2, 3, 4])
def test_no_burst_length_matters_with_only_the_needed_pilots(seed, tmp_path):
    scenario = needed_pilots_scenario(seed, tmp_path)
    needed = assert_no_burst_length_matters(scenario, [23])
    scenario["control"]["pilots"] = "all"
    every = in_bursts(scenario, 23)
    pilot_slots = [figures(every, tables)[0][3] for tables in (needed, tables_of(every))]
    assert pilot_slots[0] < pilot_slots[1]


@pytest.mark.parametrize("seed", range(8))
def test_no_burst_length_matters_on_links_that_lose_nothing(seed):
    assert_no_burst_length_matters(link_scenario(seed), [7, (100, 1000)[seed // 4]])


@pytest.mark.filterwarnings("ignore:the regulator may not settle")
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 6, 7, 12, 13, 14, 15, 16, 18])
def test_no_burst_length_and_no_resume_matters_with_cfar_or_real_clutter(seed, tmp_path):
    resumes = int(seed in (0, 3, 7, 12, 13, 16))
    assert_no_burst_length_matters(cfar_scenario(seed, tmp_path), [9 if resumes else 23], resumes)


@pytest.mark.filterwarnings("ignore:the regulator may not settle")
def test_the_regulator_takes_slots_in_order_when_a_burst_overtakes_another(tmp_path):
    scenario = listening_scenario(43, tmp_path)
    scenario["detector"] = {"kind": "os", "reference_cells": 9, "rank": 4, "regulate": True}
    scenario["radar"]["fidelity"] = "projected"
    assert_no_burst_length_matters(scenario, [23])


@pytest.mark.parametrize("seed", [0, 1, 7, 13, 16])
def test_no_burst_length_matters_with_waveform_limits(seed, tmp_path):
    assert_no_burst_length_matters(waveform_scenario(seed, tmp_path), [23])


@pytest.mark.parametrize("seed", range(8))
def test_no_burst_length_and_no_resume_matters_to_a_network_that_listens(seed, tmp_path):
    scenario = listening_scenario(seed, tmp_path)
    if seed % 4 < 2:
        scenario["radar"]["fidelity"] = "projected"
    if seed == 4:  # after a resume, the listener must still know whom not to wait for
        failure = {"kind": "sensor_failure", "at_s": scenario["duration_s"] / 5, "sensors": [1]}
        scenario["events"].append(failure)
    resumes = 18 if seed in (2, 3, 4) else 0
    tables = assert_no_burst_length_matters(scenario, [23], resumes)
    assert not resumes or len(tables["estimates"]["time_ns"]) > 1


@pytest.mark.parametrize("seed", range(4))
def test_a_slot_is_lost_just_if_its_frame_starts_during_pilots_or_a_pause(simulate, seed, tmp_path):
    frame = (1, 3)[seed % 2]
    keys = {"control__while_updating": "pause", "control__frame_pulses": frame}
    log = simulate(shared_scenario(seed, tmp_path), design__policy="short", **keys)
    turns, slots = log.read("intervals"), np.arange(log.rows["pulses"])
    starts = np.floor(slots // frame * frame * 1e9 / log.header.scenario["radar"]["prf_hz"])[
        :, None
    ]
    pilots, paused = (
        ((turns[begin] <= starts) & (starts < turns[end])).any(axis=1)
        for begin, end in (("time_ns", "wake_ns"), ("wake_ns", "arrival_ns"))
    )
    assert paused.any()
    assert by_slot(log, "status").tolist() == np.where(pilots, 1, 2 * paused).tolist()


@pytest.mark.parametrize("frame", [1, 10])
def test_an_event_holds_from_the_next_slot(simulate, frame):
    jammer = {"kind": "jammer", "at_s": 0.00321, "until_s": 0.0047, "power": 50, "rho": 0}
    keys = {"events": [jammer], "world__notice_delay_s": 1, "control__frame_pulses": frame}
    log = simulate("paper_af", duration_s=0.01, **keys)
    assert np.flatnonzero(by_slot(log, "pfa_predicted") > 0.02).tolist() == list(range(33, 47))


def test_a_short_pilot_costs_one_slot(simulate):
    keys = {"radar__pulses_per_burst": 100, "control__pilot_s": 5e-7, **QUICK}
    summary = summarize(simulate("fading_limited", duration_s=0.2, **keys).path)
    assert (summary.pilot_share, summary.pilot_airtime_share) == pytest.approx((1 / 200, 1.5e-4))


def test_an_interval_may_be_shorter_than_a_burst(simulate):
    log = simulate("paper_af", duration_s=0.03, fading__coherence_s=0.00025, **QUICK)
    assert by_slot(log, "interval").tolist() == (np.arange(300) * 2 // 5).tolist()
    assert by_slot(log, "pfa_predicted") == pytest.approx(0.01)


def test_a_range_of_pulses_knows_its_bursts(simulate):
    log = simulate("fading_limited", duration_s=0.1, fading__coherence_s=0.00651, **QUICK)
    owners = np.repeat(np.arange(log.rows["bursts"]), log.read("bursts")["pulses"])
    part = open_log(log.path).table("pulses", ["burst"], start_s=0.0123, stop_s=0.0456)
    assert part["burst"].tolist() == owners[123:456].tolist()


@pytest.mark.parametrize("name", ["shared.h5", "jakes.h5"])
def test_frames_of_ten_have_the_timing_of_the_first_release(simulate, tmp_path, name):
    with zipfile.ZipFile(Path(pin.__file__).with_name("0.1.0.zip")) as archive:
        old = LogSource(archive.extract(name, tmp_path))
    scenario, keys = pin.RUNS[name]
    new = simulate(scenario, **keys | {"control.frame_pulses": 10})
    for column in ("status", "stale", "interval", "transmitter_design", "sensor_design"):
        assert np.array_equal(by_slot(new, column), by_slot(old, column)), column
    present = old.read("pulses")["target_present"]
    expected = by_slot(old, "pd_predicted") @ present
    assert by_slot(new, "pd_predicted") @ present == pytest.approx(expected, rel=1e-9)


def test_an_estimate_ages_from_the_pilots_and_not_from_a_bursts_start(simulate):
    """At 100 Hz short's Pd is about 0.65, by an independent calculation."""
    keys = {"fading__kind": "jakes", "fading__coherence_s": None, "fading__doppler_hz": 100}
    log = simulate("fading_limited", duration_s=2, control=None, **keys, **QUICK)
    summary = summarize(log.path)
    assert summary.pd_predicted == pytest.approx(0.65, abs=np.ptp(summary.pd_interval))


@pytest.fixture
def clarke(tmp_path):
    """The scenario's own Jakes fading at 100 Hz, as a trace with a row for each slot."""
    fading = JakesFading(Draws(1), 6, 100, Timing(0.4, 10_000, 4000, 0.4))
    rows = np.column_stack([np.arange(4000) / 10_000, *(fading.over(n, 0, 4000) for n in range(6))])
    header = ",".join(["time_s", *(f"f{n + 1}_{part}" for n in range(6) for part in ("re", "im"))])
    columns = np.column_stack([rows[:, 0].real, np.ascontiguousarray(rows[:, 1:]).view(float)])
    np.savetxt(tmp_path / "clarke.csv", columns, delimiter=",", header=header, comments="")
    return {"fading__kind": "trace", "fading__file": tmp_path / "clarke.csv", "duration_s": 0.4}


def test_a_followed_trace_gives_what_the_same_process_gives_as_jakes(simulate, clarke, recwarn):
    followed = simulate("fading_limited", fading__within_interval="follow", **clarke)
    assert not recwarn
    keys = {"duration_s": 0.4, "fading__kind": "jakes", "fading__doppler_hz": 100}
    with pytest.warns(UserWarning, match="keeps the pilots 20 ms apart"):
        jakes = simulate("fading_limited", **keys)
    for column in ("h0_mean", "h1_mean"):
        assert followed.read("pulses")[column] == pytest.approx(jakes.read("pulses")[column], 1e-5)
    assert errors_off(followed) < 4


def test_a_followed_trace_tells_policies_how_fast_it_ages(clarke):
    keys = {key.replace("__", "."): value for key, value in clarke.items()}
    keys |= {"fading.within_interval": "follow", "fading.coherence_s": 0.002}
    fading = Network(load_scenario("fading_limited", keys)).setup.backhaul.fading
    # J0 at 100 Hz. The 6 × 40 Doppler periods leave an error of a few hundredths.
    assert [fading.correlation(s) for s in (0, 0.001, 0.002)] == pytest.approx(
        [1, 0.904, 0.643], abs=0.05
    )


def test_a_held_trace_warns_only_if_it_moves_within_its_intervals(simulate, clarke, recwarn):
    simulate(
        "fading_limited", design__policy="fixed", fading__coherence_s=0.0002, **clarke, **QUICK
    )
    assert not recwarn
    with pytest.warns(UserWarning, match='holding its first row.*within_interval = "follow"'):
        log = simulate("fading_limited", **clarke, **QUICK)
    assert "warning" in log.read("events")["kind"]


def test_slot_draws_are_complex_normal_wherever_they_are_cut():
    draws, count = Draws(4), 100_000
    whole = draws.slot_normals(Purpose.ECHO, 0, 0, count, 2)
    assert np.array_equal(draws.slot_normals(Purpose.ECHO, 0, 777, 33, 2), whole[:, 777:810])
    for values, law in (
        (abs(whole.ravel()) ** 2, "expon"),
        (whole.ravel().view(float) * np.sqrt(2), "norm"),
        (draws.slot_exponentials(Purpose.FILTER_OUTPUT, 0, 0, count)[0], "expon"),
    ):
        assert stats.kstest(values, law, method="asymp").pvalue > 1e-3
    others = (
        whole[0].conj(),
        whole[1],
        np.roll(whole[0], 1),
        draws.slot_normals(Purpose.ECHO, 1, 0, count, 2)[0],
    )
    assert max(abs(np.vdot(whole[0], other)) for other in others) < 4 * np.sqrt(count)
