"""Waveforms within limits: reference values, brute force, and a general optimizer."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from general_optimizer import (
    distance_on_channel,
    distance_on_links,
    local_optimum,
    sidelobes,
)
from problems import amplify_problem, complex_normal, compress_problem

from cloudradar.model.channels.fading_laws import RicianLaw
from cloudradar.model.waveforms.codes import ambiguity, baseline_waveform
from cloudradar.model.waveforms.limits import WaveformLimits
from cloudradar.optimizers import FastSolver
from cloudradar.optimizers.bounds import channel_bounds, links_bound
from cloudradar.optimizers.waveform.baseline import baseline_within
from cloudradar.optimizers.waveform.feedback import waveform_message
from cloudradar.sim import design

PAPR, SIDELOBE, PHASES = "radar.max_papr", "radar.max_sidelobe_db", "radar.phases"
ADJACENT = "sensors.adjacent_clutter"
LIMITED_PD = [  # of paper_cf and paper_af, from SLSQP and from all binary codes
    ({PAPR: 2}, 0.765247, 0.3354),
    ({PAPR: 1}, 0.764350, 0.3331),
    ({PHASES: 2}, 0.764350, 0.3331),
    ({PAPR: 1, SIDELOBE: -10}, 0.756645, 0.3151),
    ({PAPR: 1, SIDELOBE: -13}, 0.754792, 0.3111),
    ({PHASES: 2, SIDELOBE: -10}, 0.756485, 0.3146),
    ({PHASES: 2, SIDELOBE: -13}, 0.753187, 0.3075),
    ({PHASES: 2, SIDELOBE: -22}, 0.748854, 0.2972),
]


def assert_within(code, limits):
    """From the definitions, without the limits' own checks."""
    power = abs(code) ** 2
    assert power.max() <= (limits.max_papr or len(code)) * power.mean() * (1 + 1e-8)
    assert sidelobes(code).max() <= 10 ** ((limits.max_sidelobe_db or 0) / 20) * (1 + 1e-8)
    if limits.phases:
        assert (code / code[0]) ** limits.phases == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize(("keys", "pd"), [row[:2] for row in LIMITED_PD])
@pytest.mark.usefixtures("unbounded")
def test_the_papers_links_reach_the_global_optimum(keys, pd):
    assert design("paper_cf", keys).pd == pytest.approx(pd, abs=1e-6)


@pytest.mark.parametrize(("keys", "pd"), [row[::2] for row in LIMITED_PD])
@pytest.mark.usefixtures("unbounded")
def test_the_papers_shared_channel_reaches_the_reference(keys, pd, tmp_path):
    if PAPR in keys and SIDELOBE in keys:  # one waveform for all channels, as in the reference
        np.save(tmp_path / "code.npy", design("paper_af", keys, channel=[1, 0, 0]).design.waveform)
        keys = {"radar.waveform_file": str(tmp_path / "code.npy"), "design.optimize": "backhaul"}
    assert design("paper_af", keys, channels=512).pd == pytest.approx(pd, abs=1e-4)


@pytest.mark.parametrize(
    ("share", "tone", "barker", "redesigned"),
    [
        (0.01, 0.74624, 0.74705, 0.75922),
        (0.1, 0.62, 0.73594, 0.74457),
        (1, 0.18726, 0.69197, 0.71536),
    ],
)
@pytest.mark.usefixtures("unbounded", "solved_once")
def test_adjacent_clutter_on_the_papers_links(share, tone, barker, redesigned, tmp_path):
    np.save(tmp_path / "tone.npy", design("paper_cf").design.waveform)
    kept = {ADJACENT: share, "design.optimize": "backhaul"}
    given = {"radar.waveform_file": str(tmp_path / "tone.npy")}
    assert design("paper_cf", kept | given).pd == pytest.approx(tone, abs=2e-5)
    assert design("paper_cf", kept).pd == pytest.approx(barker, abs=5e-6)
    assert design("paper_cf", {ADJACENT: share}).pd >= redesigned - 5e-6


@pytest.mark.usefixtures("unbounded")
def test_adjacent_clutter_at_constant_modulus():
    found = design("paper_cf", {ADJACENT: 1, PAPR: 1})
    assert found.pd >= 0.699 and found.papr == pytest.approx(1)


def test_only_a_design_that_reaches_the_bound_is_called_optimal(cloudradar):
    free = design("paper_cf")
    assert free.bhattacharyya_bound == pytest.approx(0.8784716, abs=1e-7)
    assert (free.papr, free.peak_sidelobe_db) == pytest.approx((1.98, -0.23), abs=5e-3)
    assert "optimal" in cloudradar("design", "paper_cf").stdout
    assert "optimal" not in cloudradar("design", "paper_cf", "--set", f"{PAPR}=1").stdout


def test_the_bound_knows_that_sensors_share_one_waveform():
    keys = {"sensors.noise_rho": [0.9, -0.9, 0], "sensors.clutter_var": 0.1, "radar.power_db": -10}
    found = design("paper_cf", keys)
    # The two sensors mirror each other, so each one's own optimum would add up to nearly twice B.
    assert 1 <= found.bhattacharyya_bound / found.bhattacharyya < 1.05


def random_problem(seed, length):
    """Odd seeds have a channel, and every other pair adjacent clutter."""
    rng = np.random.default_rng(seed)
    problem = (amplify_problem if seed % 2 else compress_problem)(rng, 3, length)
    if seed % 4 > 1:
        scene = replace(problem.scene, adjacent_clutter=rng.uniform(0, 1, 3))
        problem = replace(problem, scene=scene)
    return problem, rng.exponential(size=3) if seed % 2 else None


def limited(problem, limits):
    baseline = baseline_within(len(problem.baseline), problem.scene.power, limits)
    return replace(problem, limits=limits, baseline=baseline)


def solved(problem, channel):
    """Our design's B by the literal formula, and that formula for each choice of the backhaul."""
    if channel is None:
        found = FastSolver().compress(problem)
        own = distance_on_links(problem)
        choices = [own]
    else:
        found = FastSolver().short_term(problem, channel)
        own = distance_on_channel(problem, found.gains * channel)
        choices = [distance_on_channel(problem, a) for a in np.diag(problem.solo_gains * channel)]
    assert_within(found.waveform, problem.limits)
    assert np.linalg.norm(found.waveform) ** 2 == pytest.approx(problem.scene.power)
    return own(found.waveform), choices


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("length", "phases", "level"), [(8, 2, None), (9, 2, -9), (5, 3, -7)])
def test_a_small_alphabet_equals_brute_force(seed, length, phases, level):
    problem, channel = random_problem(seed, length)
    ours, choices = solved(limited(problem, WaveformLimits(None, level, phases)), channel)
    steps = [(0, *rest) for rest in itertools.product(range(phases), repeat=length - 1)]
    codes = np.exp(2j * np.pi * np.array(steps) / phases) * np.sqrt(problem.scene.power / length)
    codes = [code for code in codes if sidelobes(code).max() <= 10 ** ((level or 0) / 20)]
    assert ours == pytest.approx(max(each(code) for each in choices for code in codes), rel=1e-9)


def test_a_binary_code_of_16_chips_equals_brute_force():
    problem, channel = random_problem(1, 16)
    problem = limited(replace(problem, optimize="waveform"), WaveformLimits(phases=2))
    found = FastSolver().short_term(problem, channel)
    precision = np.linalg.inv(problem.received_noise(found.gains * channel))
    codes = np.array(list(itertools.product((1, -1), repeat=16)))
    best = codes[((codes @ precision) * codes).sum(axis=1).real.argmax()]
    assert abs(best @ np.sign(found.waveform.real)) == 16


@pytest.mark.parametrize("seed", range(4))
def test_a_looser_limit_is_never_worse_and_the_bound_never_passed(seed):
    problem, channel = random_problem(seed, 7)
    bound = links_bound(problem) if channel is None else channel_bounds(problem, channel[None])[0]
    ever_looser = [(None, -9, 2), (None, -9, 4), (1, -9), (1, -6), (1.5, -6), (1.5,), ()]
    reached = [solved(limited(problem, WaveformLimits(*each)), channel)[0] for each in ever_looser]
    assert np.diff([*reached, bound]).min() >= -1e-6 * bound
    assert reached[0] < 0.99 * reached[-1]


@pytest.mark.parametrize(
    ("seed", "limits"), list(enumerate([(1, -10), (1.5, -12), (1,), (1.3,), (None, -14), (1,)]))
)
def test_a_general_optimizer_finds_nothing_better(seed, limits):
    problem, channel = random_problem(seed, 5)
    problem, rng = limited(problem, WaveformLimits(*limits)), np.random.default_rng(seed)
    ours, choices = solved(problem, channel)
    starts = range(6 // len(choices))
    theirs = max(local_optimum(each, problem, rng) for each in choices for _ in starts)
    assert 0.9 * ours < theirs <= 1.005 * ours


def test_a_tight_limit_on_sidelobes_leaves_islands_which_are_searched():
    problem = limited(random_problem(4, 6)[0], WaveformLimits(1, -13))
    assert solved(problem, None)[0] >= 0.995 * 0.2114999  # the best of 64 starts of SLSQP


def test_a_long_term_binary_design_beats_every_other_code():
    problem = limited(
        replace(random_problem(3, 6)[0], optimize="waveform"), WaveformLimits(phases=2)
    )
    law = RicianLaw(np.ones(3))
    found = FastSolver().long_term(problem, law)
    channels = [distance_on_channel(problem, found.gains * row) for row in law.sample(16, seed=3)]
    codes = np.array([(1, *rest) for rest in itertools.product((1, -1), repeat=5)])
    means = [sum(each(code * found.waveform[0]) for each in channels) for code in codes]
    assert codes[np.argmax(means)] * found.waveform[0] == pytest.approx(found.waveform)


@pytest.mark.parametrize("keys", [{}, {PAPR: 1}, {PHASES: 2}, {PHASES: 16}, {SIDELOBE: -10}])
@pytest.mark.parametrize("policy", [None, "short", "long"])
@pytest.mark.usefixtures("unbounded")
def test_in_white_noise_the_baseline_stays(keys, policy):
    keys = keys | {"sensors.noise_rho": 0, "radar.code_length": 7}
    if policy:
        keys |= {"backhaul.noise_rho": 0, "design.policy": policy}
    found = design("paper_af", keys, channel=[1, 2, 3]) if policy else design("paper_cf", keys)
    overlap = np.vdot(found.design.waveform, found.baseline)
    assert abs(overlap) == pytest.approx(np.linalg.norm(found.baseline) ** 2)
    assert found.notes == ()


def test_a_code_of_256_chips():
    found = design("paper_cf", {"radar.code_length": 256, PAPR: 1, SIDELOBE: -20})
    assert_within(found.design.waveform, WaveformLimits(1, -20))
    plain = design("paper_cf", {"radar.code_length": 256, "design.optimize": "backhaul"})
    assert plain.bhattacharyya * 1.005 < found.bhattacharyya < found.bhattacharyya_bound


@pytest.mark.parametrize("limits", [(1, -13), (1.4,), (1.4, -15), (None, -18), (None, -10, 4)])
def test_a_decoded_code_still_meets_its_limits(limits):
    problem = limited(random_problem(0, 8)[0], WaveformLimits(*limits))
    code = FastSolver().compress(problem).waveform
    for bits in (2, 4, 8):
        decoded = waveform_message(code, problem.limits, bits).decoded
        assert_within(decoded, problem.limits)
    assert abs(np.vdot(decoded, code)) > 0.999 * np.linalg.norm(code)


def test_the_ambiguity_function_is_the_literal_sum():
    code, doppler = complex_normal(np.random.default_rng(0), 6), np.array([0, 0.07, -0.3])
    echoes = code * np.exp(2j * np.pi * np.outer(doppler, np.arange(6)))
    literal = np.array([np.correlate(echo, code, "full") for echo in echoes]) / np.vdot(code, code)
    assert ambiguity(code, doppler) == pytest.approx(abs(literal) ** 2)


def test_a_baseline_that_breaks_a_limit_gives_way_to_one_that_meets_it():
    for limits in (WaveformLimits(phases=2), WaveformLimits(2, -20)):
        assert limits.fault(baseline_waveform(6, 1))
        assert_within(baseline_within(6, 1, limits), limits)
