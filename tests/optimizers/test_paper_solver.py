"""The paper's algorithms from end to end, on short codes."""

import io
import sys
from dataclasses import replace
from functools import cache

import forked
import numpy as np
import pytest
from pydantic import ValidationError

from cloudradar.model.channels.fading_laws import EmpiricalLaw, RicianLaw
from cloudradar.model.detection.sinr import bhattacharyya
from cloudradar.model.echoes.covariance import Covariance, exponential_covariance
from cloudradar.model.echoes.scene import Scene
from cloudradar.model.errors import InputError
from cloudradar.model.waveforms.codes import baseline_waveform
from cloudradar.optimizers.fast import FastSolver
from cloudradar.optimizers.paper import convex
from cloudradar.optimizers.paper.settings import PaperSettings
from cloudradar.optimizers.paper.solver import PaperSolver
from cloudradar.optimizers.problems import AmplifyProblem, CompressProblem

INF = np.inf
BRIEF = PaperSettings(max_rounds=2, max_steps=2, ssum_rounds=2, ssum_steps=2)
ONE_ROUND = PaperSettings(max_rounds=1, max_steps=2, ssum_rounds=1, ssum_steps=2)
CHANNEL = np.array([0.7, 1.6])
LAW = RicianLaw(np.array([1.0, 0.6]))
ALGORITHMS = ["compress", "short_term", "long_term"]


def scene_of(length=3, target=(1, 0.7), clutter=(0.1, 0.5), tone=0.13, power=2.0, noise=1.0):
    covariances = tuple(
        Covariance(noise * exponential_covariance(length, 0.7 - 0.2 * n, tone * (n + 1)))
        for n in range(len(target))
    )
    return Scene(power, np.array(target, float), np.array(clutter, float), covariances)


def baseline_of(scene):
    return baseline_waveform(len(scene.noise[0].matrix), scene.power)


def cf(optimize="joint", capacity=3.0, sharing=(), shared=(), **scene):
    scene = scene_of(**scene)
    return CompressProblem(
        scene,
        baseline_of(scene),
        optimize,
        np.full(scene.count, capacity, float),
        np.array(sharing, float).reshape(-1, scene.count),
        np.array(shared, float),
    )


def af(optimize="joint", budget=4.0, weights=1.0, caps=INF, **scene):
    level, scene = scene.get("noise", 1.0), scene_of(**scene)
    baseline = baseline_of(scene)
    backhaul = Covariance(level * exponential_covariance(len(baseline), 0.4))
    weights, caps = (np.full(scene.count, values, float) for values in (weights, caps))
    return AmplifyProblem(scene, baseline, optimize, backhaul, budget, weights, caps)


def case(algorithm, optimize="joint", **options):
    """The problem, and the method's other arguments."""
    if algorithm == "compress":
        return (cf(optimize, **options),)
    problem = af(optimize, **options)
    count = problem.scene.count
    given = CHANNEL[:count] if algorithm == "short_term" else RicianLaw(LAW.mean_power[:count])
    return problem, given


def distance(design, problem, given=None):
    if given is None:
        return bhattacharyya(problem.sinr(design)).sum()
    if isinstance(given, np.ndarray):
        return bhattacharyya(problem.sinr(design, given))
    return mean_distance(design, problem, given.sample(1024, 7))


def mean_distance(design, problem, channels):
    """Over all the channels (S, N) at once."""
    scene, code, strength = problem.scene, design.waveform, channels * design.gains
    noise = np.tensordot(strength, [each.matrix for each in scene.noise], 1)
    energy = (np.linalg.solve(noise + problem.backhaul_noise.matrix, code) @ code.conj()).real
    sinr = strength @ scene.target_var / (strength @ scene.clutter_var + 1 / energy)
    return bhattacharyya(sinr).mean()


def assert_feasible(design, problem):
    rounding = 1 + 1e-12
    assert design.waveform.dtype == complex
    assert np.vdot(design.waveform, design.waveform).real <= problem.scene.power * rounding
    if isinstance(problem, AmplifyProblem):
        assert (design.gains >= 0).all()
        assert (design.gains <= problem.caps).all()
        assert problem.weights @ design.gains <= problem.budget * rounding
        return
    rates = [q.rate(design.waveform, problem.scene, n) for n, q in enumerate(design.quantizers)]
    assert (rates <= design.rates + 1e-12).all()
    assert (design.rates <= problem.capacity).all()
    for row, limit in zip(problem.sharing, problem.shared_capacity, strict=True):
        assert design.rates[row > 0].sum() <= limit * rounding


def failures(design):
    return [line for line in design.warnings if "_rounds = " not in line]


def checked(algorithm, problem, *given, settings=BRIEF):
    """Solve, and check what must hold for every problem."""

    def watch(iterate):
        assert_feasible(iterate, problem)
        return False

    design = getattr(PaperSolver(settings, stop=watch), algorithm)(problem, *given)
    assert_feasible(design, problem)
    assert not failures(design)
    reached = distance(design, problem, *given)
    best = distance(getattr(FastSolver(), algorithm)(problem, *given), problem, *given)
    if algorithm == "long_term":
        assert reached <= best * (1 + 1e-3)  # the fast solver's sample average is this good
        return design
    assert design.history[-1] == pytest.approx(reached, rel=1e-12, abs=0)
    if (algorithm, problem.optimize) != ("compress", "waveform"):  # which has another objective
        assert (np.diff(design.history) >= 0).all()
        assert reached <= best * (1 + 1e-7) + 1e-30
    return design


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("optimize", ["none", "waveform", "backhaul", "joint"])
def test_each_variant_moves_its_own_blocks(algorithm, optimize):
    problem, *given = case(algorithm, optimize)
    design = checked(algorithm, problem, *given)
    start = getattr(FastSolver(), algorithm)(replace(problem, optimize="none"), *given)
    assert design.history[0] == pytest.approx(
        distance(start, problem, *given), rel=0.02 if algorithm == "long_term" else 1e-12
    )
    assert (design.history[-1] > 1.01 * design.history[0]) == (optimize != "none")
    assert np.array_equal(design.waveform, problem.baseline) != problem.frees_waveform
    if algorithm == "compress":
        assert all((q.transform is not None) == problem.frees_backhaul for q in design.quantizers)
    else:
        assert np.array_equal(design.gains, start.gains) != problem.frees_backhaul


def test_algorithm_2_reaches_the_global_optimum_of_an_easy_problem():
    problem, settings = af(power=0.7), PaperSettings(tolerance=1e-7)
    design = checked("short_term", problem, CHANNEL, settings=settings)
    best = distance(FastSolver().short_term(problem, CHANNEL), problem, CHANNEL)
    assert design.history[-1] == pytest.approx(best, rel=1e-4)
    assert not design.warnings


def test_algorithm_1_creeps_toward_the_closed_form():
    problem = cf("backhaul", length=2, target=[1], clutter=[0.1])
    design = checked("compress", problem, settings=PaperSettings())
    best = distance(FastSolver().compress(problem), problem)
    assert design.history[0] < 0.8 * best < 0.98 * best < design.history[-1]


def test_waveform_only_baseline_is_designed_without_quantization_noise():
    settings = PaperSettings(max_steps=20, tolerance=1e-6)
    problem = cf("waveform", capacity=[1, 4], power=0.5)
    design, fast = checked("compress", problem, settings=settings), FastSolver().compress(problem)
    assert abs(np.vdot(design.waveform, fast.waveform)) == pytest.approx(0.5, rel=1e-4)
    rates = [q.rate(design.waveform, problem.scene, n) for n, q in enumerate(design.quantizers)]
    assert rates == pytest.approx([1, 4])


def test_ssum_nears_the_long_term_optimum():
    problem, settings = af(tone=0, power=0.7), PaperSettings(ssum_rounds=36, ssum_steps=2)
    design = checked("long_term", problem, LAW, settings=settings)
    best = distance(FastSolver().long_term(problem, LAW), problem, LAW)
    assert design.history[0] < 0.6 * best < 0.97 * best < distance(design, problem, LAW)


def test_ssum_ends_once_four_rounds_have_met_the_tolerance():
    settings = PaperSettings(ssum_steps=1, tolerance=0.9)
    design = PaperSolver(settings).long_term(af("waveform", length=2), LAW)
    assert (len(design.history), design.warnings) == (1 + 4, ())


def test_ssum_draws_a_fresh_channel_at_each_step_from_its_seed():
    drawn = []

    class Spy(RicianLaw):
        def draw(self, rng):
            drawn.append(super().draw(rng))
            return drawn[-1]

    settings = BRIEF.model_copy(update={"ssum_seed": 5})
    design = PaperSolver(settings).long_term(af(), Spy(LAW.mean_power))
    rng = np.random.default_rng(5)
    assert len(design.history) == 1 + 2 * 2 * 2
    assert np.array_equal(drawn, [LAW.draw(rng) for _ in design.history[1:]])


def test_a_shared_link_is_divided_in_favour_of_the_better_sensor():
    options = {"capacity": [INF, INF, 1], "sharing": [1, 1, 0], "shared": [4], "length": 2}
    options |= {"target": [1, 0.1, 1], "clutter": [0.1, 0.5, 0]}
    rates = checked("compress", cf("joint", **options)).rates
    assert rates[0] > 2.2
    assert [rates[:2].sum(), rates[2]] == pytest.approx([4, 1])
    assert checked("compress", cf("waveform", **options)).rates == pytest.approx([2, 2, 1])


def test_caps_and_a_weighted_budget_bind():
    problem = af("backhaul", budget=3, weights=[2, 5], caps=[0.8, INF], clutter=[0, 0], power=9.0)
    design = checked("short_term", problem, np.array([0.3, 0.1]), settings=PaperSettings())
    assert design.gains == pytest.approx([0.8, 1.4 / 5], rel=1e-5)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    "scene",
    [
        {"clutter": [0, 0]},
        {"target": [0, 1]},
        {"target": [0, 1], "clutter": [0, 0]},
        {"target": [0, 0]},
        {"target": [1], "clutter": [0.2]},
        {"length": 1},
        {"tone": 0},
        {"power": 1e5},
        {"power": 1e-5},
    ],
    ids=str,
)
def test_edge_scenes(algorithm, scene):
    checked(algorithm, *case(algorithm, **{"length": 2} | scene))


@pytest.mark.parametrize(
    "links",
    [
        {"capacity": 0},
        {"capacity": [0, 2]},
        {"capacity": [INF, 2]},
        {"capacity": INF},
        {"capacity": INF, "sharing": [1, 1], "shared": [0]},
        {"capacity": [0, INF], "sharing": [1, 1], "shared": [3]},
        {"capacity": [1, INF], "sharing": [[1, 1], [0, 1]], "shared": [3, 2.5]},
    ],
    ids=str,
)
def test_edge_capacities(links):
    design = checked("compress", cf(length=2, **links))
    assert (design.history[-1] > design.history[0]) == (design.history[0] > 0)


@pytest.mark.parametrize("capacity", [[1e-3, 50], [1e-9, 2], [1e-12, 100]], ids=str)
def test_extreme_capacities(capacity):
    checked("compress", cf(capacity=capacity, length=2))


@pytest.mark.parametrize("channel", [[0, 0], [0, 1], [1e-12, 1e6]])
@pytest.mark.parametrize("caps", [INF, [0, INF], [INF, 0], 0], ids=str)
def test_dead_channels_and_sensors(channel, caps):
    checked("short_term", af(caps=caps, length=2), np.array(channel, float))


def test_ssum_survives_draws_of_exactly_zero():
    law = EmpiricalLaw(np.array([[0.0, 0], [0, 1], [2, 0]]), np.array([0.5, 0.25, 0.25]))
    checked("long_term", af(), law, settings=PaperSettings(ssum_rounds=5, ssum_steps=2))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_units_of_power_change_nothing_and_reused_programs_carry_nothing_over(
    monkeypatch, algorithm
):
    def solved(**scene):
        return checked(algorithm, *case(algorithm, length=2, **scene))

    monkeypatch.setattr(convex, "_compiled", cache(convex._compiled.__wrapped__))
    first, built = solved(), convex._compiled.cache_info().misses
    plain = pytest.approx(first.history, rel=1e-4)
    for unit in (1e-15, 1e9):
        assert solved(power=2 * unit, noise=unit).history == plain
    weak = solved(target=[1e-15, 0.7e-15], clutter=[0.1e-15, 0.5e-15], noise=1e-15)
    assert weak.history == plain
    method = getattr(PaperSolver(BRIEF), algorithm)
    method(*case(algorithm, length=2, power=7.0))
    again = method(*case(algorithm, length=2))
    assert convex._compiled.cache_info().misses == built > 0
    assert again.history == first.history
    assert np.array_equal(again.waveform, first.waveform)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_programs_too_large_for_reuse_give_the_same_answer(monkeypatch, algorithm):
    def history():
        return checked(algorithm, *case(algorithm, length=2), settings=ONE_ROUND).history

    reused = history()
    monkeypatch.setattr(convex, "_MAX_REUSED_PARAMETERS", 0)
    assert history() == pytest.approx(reused, rel=1e-4)


def spoil(monkeypatch, fault, after):
    """Let `after` solves succeed, then apply `fault` in place of each."""
    attempt, calls = convex._attempt, []

    def faulty(problem, name, options):
        calls.append(name)
        return attempt(problem, name, options) if len(calls) <= after else fault(problem)

    monkeypatch.setattr(convex, "_attempt", faulty)


def crash(problem):
    raise ArithmeticError("out of luck")


def filled(number):
    def fault(problem):
        for variable in problem.variables():
            is_matrix = variable.ndim == 2
            variable.value = number * (
                np.eye(variable.shape[0]) if is_matrix else np.ones(variable.shape)
            )
        return "optimal"

    return fault


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("optimize", ["waveform", "backhaul"])
def test_a_failed_step_keeps_the_last_design_and_is_reported(monkeypatch, algorithm, optimize):
    # With one sensor a step of Algorithm 1 is one solve; gains need two sensors to move at all.
    sensors = {"target": [1], "clutter": [0.1]} if algorithm == "compress" else {}
    arguments = case(algorithm, optimize, tone=0, **sensors)
    good = getattr(PaperSolver(BRIEF, stop=lambda d: len(d.history) == 2), algorithm)(*arguments)
    on_quantizer = (algorithm, optimize) == ("compress", "backhaul")
    for fault, words in (
        (crash, "out of luck"),
        (lambda _: "optimal_inaccurate", "optimal_inaccurate"),
        (filled(-0.9), "energy|capacity|budget"),
        (filled(5.0 if on_quantizer else 0.01), "worse"),
    ):
        with monkeypatch.context() as patch:
            spoil(patch, fault, after=1)
            design = getattr(PaperSolver(BRIEF), algorithm)(*arguments)
        assert design.warnings[0].startswith("step 2 ")
        assert any(part in design.warnings[0] for part in words.split("|"))
        assert set(design.history[1:]) == {good.history[-1]}
        assert np.array_equal(design.waveform, good.waveform)
        assert_feasible(design, arguments[0])


def test_an_interrupt_is_not_taken_for_a_failed_step(monkeypatch):
    def interrupt(problem):
        raise KeyboardInterrupt

    spoil(monkeypatch, interrupt, after=0)
    with pytest.raises(KeyboardInterrupt):
        PaperSolver(BRIEF).compress(cf())


def test_stop_ends_the_solve_at_the_first_design_that_meets_it():
    problem = cf(length=2)
    whole = PaperSolver(BRIEF).compress(problem)
    goal = whole.history[3]
    early = PaperSolver(BRIEF, stop=lambda d: distance(d, problem) >= goal).compress(problem)
    assert early.history == whole.history[:4]
    assert not early.warnings
    assert "max_rounds = 2" in whole.warnings[-1]


@pytest.mark.parametrize(("progress", "terminal"), [(True, True), (True, False), (False, True)])
def test_the_bar_shows_only_on_request_and_on_a_terminal(monkeypatch, progress, terminal):
    class Stream(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setattr(sys, "stderr", Stream())
    PaperSolver(BRIEF, progress).short_term(af("waveform"), CHANNEL)
    assert ("Algorithm 2" in sys.stderr.getvalue()) == (progress and terminal)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_sizes_beyond_cvxpy_are_refused_before_any_program_is_built(algorithm):
    built = convex._compiled.cache_info().misses
    with pytest.raises(InputError, match=r"K = 128 .* the limit is .*\"fast\""):
        getattr(PaperSolver(), algorithm)(*case(algorithm, "backhaul", length=128))
    assert convex._compiled.cache_info().misses == built
    assert getattr(PaperSolver(), algorithm)(*case(algorithm, "none", length=128)).history[0] > 0


@pytest.mark.parametrize(
    "bad", [{"tolerance": -1}, {"tolerance": np.nan}, {"max_steps": 0}, {"rounds": 3}], ids=str
)
def test_bad_settings_are_refused(bad):
    with pytest.raises(ValidationError):
        PaperSettings(**bad)


def test_settings_do_not_import_cvxpy(tmp_path):
    code = "import sys, cloudradar.optimizers.paper.settings; sys.exit('cvxpy' in sys.modules)"
    assert forked.run(code, cwd=tmp_path) == (0, "")
