"""Intervals hold their 95% where pulses are correlated, within and across coherence intervals.

One long run of each policy is cut into many short ones, whose truth is the long run's prediction.
"""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import j0
from scipy.stats import binom

from cloudradar.analysis import compare, summarize
from cloudradar.analysis.metrics.batches import batches_in
from cloudradar.analysis.metrics.confidence import binomial_interval, share_interval
from cloudradar.analysis.metrics.sampling import Sampling
from cloudradar.analysis.metrics.tally import tally
from cloudradar.analysis.studies.estimates import Estimate
from cloudradar.sim import design

pytestmark = pytest.mark.usefixtures("solved_once", "unbounded", "unmerged")
RUNS = 100
FEWEST = binom.ppf(0.001, RUNS, 0.95)
KEYS = {"radar.fidelity": "projected", "target.presence": 1, "log.level": "bursts", "control": None}


@pytest.mark.parametrize(
    ("fading", "intervals"),
    [({}, 20), ({"fading.kind": "jakes", "fading.doppler_hz": 15}, 40)],
)
def test_intervals_cover_the_truth_where_binomial_ones_do_not(simulate, fading, intervals):
    length_ns = intervals * 20_000_000
    keys = KEYS | fading | {"duration_s": RUNS * length_ns / 1e9, "radar.pulses_per_burst": 200}
    hits, trials, truth = [], [], []
    for policy in ("short", "fixed"):
        log = simulate("fading_limited", design__policy=policy, **keys)
        batches = batches_in(log, length_ns)
        sums = tally(log, np.arange(RUNS * batches + 1) * length_ns // batches).sums
        hits.append(sums["detections"].reshape(RUNS, batches))
        trials.append(sums["target_slots"].reshape(RUNS, batches))
        truth.append(sums["predicted_detections"].sum() / trials[-1].sum())
    paired = single = naive = 0
    widths = []
    for run in range(RUNS):
        short, fixed = (Estimate.ratio(hits[i][run], trials[i][run], is_share=True) for i in (0, 1))
        low, high = (short - fixed).interval()
        paired += low <= truth[0] - truth[1] <= high
        widths.append([high - low, math.hypot(*(np.ptp(e.interval()) for e in (short, fixed)))])
        low, high = share_interval(hits[0][run], trials[0][run], correlated=True)
        single += low <= truth[0] <= high
        low, high = binomial_interval(hits[0][run].sum(), trials[0][run].sum())
        naive += low <= truth[0] <= high
    assert min(paired, single) >= FEWEST > naive
    # Nor may they cover by being wide: pairing must beat two independent runs.
    assert np.less(*np.mean(widths, axis=0))


@pytest.mark.parametrize(("runs", "batches"), [(1, 8), (1, 20), (3, 7)])
def test_intervals_allow_for_the_long_memory_of_a_clarke_channel(simulate, runs, batches):
    keys = {"fading.kind": "jakes", "fading.doppler_hz": 2, "design.policy": "fixed"}
    with pytest.warns(UserWarning, match="more updates than it needs"):
        log = simulate("fading_limited", **KEYS | keys, duration_s=0.02)
    sampling = Sampling([log] * runs, np.arange(batches + 1) * 10**9)
    # Gaussian processes with the autocorrelation J0, and a Pd that follows the power of six.
    times, trials = np.arange(8 * batches) / 8, 600
    values, vectors = np.linalg.eigh(j0(2 * np.pi * 2 * (times[:, None] - times)))
    shape = (trials, runs, 12, len(times))
    parts = np.random.default_rng(1).normal(size=shape) @ (vectors * np.sqrt(abs(values))).T
    pd = 0.2 + 0.1 * (parts**2).mean(axis=2).reshape(trials, runs * batches, -1).mean(axis=2)
    slots = np.full(runs * batches, 1e6)
    ours, bare = (
        sum(low <= 0.3 <= high for low, high in intervals)
        for intervals in (
            [sampling.interval("pd", each * slots, slots) for each in pd],
            [share_interval(each * slots, slots, correlated=True) for each in pd],
        )
    )
    fewest, most = binom.interval(0.999, trials, 0.95)
    assert bare < fewest <= ours <= most


@pytest.mark.parametrize(("on", "off"), [(25, 25), (5, 20)], ids=["lasting", "brief"])
def test_intervals_cover_the_pd_of_a_target_that_comes_and_goes(on, off):
    """Stays and absences have these means, in a run of 100 intervals with Rayleigh fading."""
    rng, runs = np.random.default_rng(2), 1500
    present = [rng.random(runs) < on / (on + off)]
    for turns in rng.random((999, runs)):
        present.append(present[-1] ^ (turns < np.where(present[-1], 0.1 / on, 0.1 / off)))
    targets = 20 * np.reshape(present, (100, 10, runs)).sum(axis=1)
    hits = rng.binomial(targets, 0.01 ** (1 / (1 + rng.exponential(10, targets.shape))))
    truth = quad(lambda power: 0.01 ** (1 / (1 + 10 * power)) * math.exp(-power), 0, 50)[0]
    batches = (each.reshape(20, 5, runs).sum(axis=1).T * 1.0 for each in (hits, targets))
    found = [share_interval(*run, True) for run in zip(*batches, strict=True) if run[1].any()]
    given = [low < truth < high for low, high in found if (low, high) != (0, 1)]
    assert len(given) > runs / 3 and sum(given) >= binom.ppf(0.001, len(given), 0.95)


def test_batches_outlast_random_failures(simulate):
    keys = {"world.sensor_up_s": 0.3, "world.sensor_down_s": 0.1, "duration_s": 0.1}
    assert batches_in(simulate("paper_cf", **keys), 10**9) == int(1 / (5 * 0.075))


def test_runs_that_never_differ_still_leave_room_for_a_rare_event():
    same = Estimate.ratio(np.full(20, 50.0), np.full(20, 50.0), is_share=True)
    assert (same - same).interval()[1] == pytest.approx(1 - 0.025 ** (1 / 1000), rel=0.01)


def test_intervals_allow_for_failures_that_a_run_did_not_meet(simulate):
    keys = {
        "world.sensor_up_s": 15,
        "world.sensor_down_s": 0.09,
        "sensors.target_var": [3, 0.1, 0.1],
    }
    keys |= {
        "duration_s": 9 * RUNS,
        "design.policy": "fixed",
        "radar.pulses_per_burst": 750,
        "radar.prf_hz": 3000,
    }
    log = simulate("paper_cf", **KEYS | keys, fading__coherence_s=1.5)
    edges = np.arange(RUNS * 6 + 1) * 1_500_000_000
    sums, sampling = tally(log, edges).sums, Sampling([log], edges[:7])
    truth = sums["predicted_detections"].sum() / sums["target_slots"].sum()
    runs = list(
        zip(*(sums[n].reshape(RUNS, 6) for n in ("detections", "target_slots")), strict=True)
    )
    ours, bare = (
        sum(low <= truth <= high for low, high in intervals)
        for intervals in (
            [sampling.interval("net_pd", *run) for run in runs],
            [share_interval(*run, correlated=True) for run in runs],
        )
    )
    assert ours >= 0.9 * RUNS > bare


@pytest.mark.usefixtures("unrendered")
def test_a_rare_target_gets_no_verdict_but_the_length_that_gives_one(in_process, tmp_path):
    keys = KEYS | {"seed": 3, "duration_s": 4, "target.mean_on_s": 0.1, "target.mean_off_s": 3}
    keys |= {"fading.coherence_s": 0.04, "radar.prf_hz": 1000}
    found = compare("fading_limited", tmp_path, keys, policies=["short", "fixed"]).to_dict()
    assert found["winner"] is None
    assert found["verdict"].startswith("No verdict: too few visits of the target")
    assert "duration_s to 120," in found["verdict"] and found["warnings"][0] in found["verdict"]


def test_a_lost_design_costs_only_the_wait_for_its_repeat(simulate):
    keys = {"radar.fidelity": "projected", "log.level": "bursts"}

    def summary(loss, seed=3):
        log = simulate("paper_cf", **keys, duration_s=2, seed=seed, control__feedback_loss=loss)
        return summarize(log.path)

    # The transmitter waits a geometric number of turns of 0.1 s, and meanwhile little is detected.
    truth = 0.7652 * (1 - 0.1 * 0.2 / 0.8 / 2)
    found = [summary(0.2, seed) for seed in (1, 2, 3)]
    assert {each.stale_share > 0 for each in found} == {True, False}
    for each in found:
        low, high = each.pd_interval
        assert low < truth < high < low + 0.25 and not each.warnings
    hopeless = summary(0.8)
    assert hopeless.pd_interval == (0, 1)
    assert any("lossy feedback" in each and "duration_s" in each for each in hopeless.warnings)


@pytest.mark.parametrize("runs", [1, 2, 5])
@pytest.mark.parametrize("course", ["flat", "slow", "sudden", "sudden and random"])
def test_a_scripts_course_is_not_taken_for_chance(runs, course):
    rng, times, slots = np.random.default_rng(4), np.arange(40 // runs), 1e7
    mean = {"flat": 0.5 + 0 * times, "slow": np.linspace(0.2, 0.8, len(times))}.get(
        course, np.where(times == 3, 0.2, 0.8)
    )
    spread = np.where((times == 3) & ("random" in course), 0.05, 0.01)
    intervals = np.array(
        [
            share_interval(each * slots, np.full(40, slots), correlated=True, scripted_runs=runs)
            for each in rng.normal(mean, spread, (500, runs, len(times))).reshape(500, 40)
        ]
    )
    assert np.mean((intervals[:, 0] < mean.mean()) & (mean.mean() < intervals[:, 1])) > 0.9
    if runs > 1 or "sudden" not in course:
        true_width = 2 * 1.96 * math.sqrt(np.mean(spread**2) / 40)
        assert np.median(np.diff(intervals)) < 2 * true_width


@pytest.mark.parametrize("channels", [10, 20])
def test_intervals_allow_for_deep_fades_that_a_few_channels_miss(simulate, channels):
    """paper_af's Pd is steady but for rare fades. Each batch has one channel, or no target."""
    log = simulate("paper_af", **KEYS, **{"fading.coherence_s": 0.01, "duration_s": 0.2})
    sampling = Sampling([log], tally(log).edges_ns)
    chances = 0.01 ** (1 / (1 + design("paper_af", channels=512).sinr))
    rng, runs, trials = np.random.default_rng(3), 2000, 5000.0 * (np.arange(20) < channels)
    hits = rng.binomial(trials.astype(int), rng.choice(chances, (runs, 20))) * 1.0
    bare, ours = (
        sum(low < chances.mean() < high for low, high in found)
        for found in (
            [share_interval(each, trials, True) for each in hits],
            [sampling.interval("pd", each, trials) for each in hits],
        )
    )
    assert bare < binom.ppf(0.001, runs, 0.95) <= ours
