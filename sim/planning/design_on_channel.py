"""The designs for a shared channel, and their exact performance over its fading."""

import time
from dataclasses import replace

import numpy as np

from ...model.arrays import Floats
from ...model.channels.fading_laws import EmpiricalLaw, FadingLaw
from ...model.detection.exact import branch_pd
from ...model.detection.sinr import bhattacharyya
from ...model.progress import progress_bar
from ...optimizers.bounds import channel_bounds, is_solved_exactly
from ...optimizers.fast import FastSolver
from ...optimizers.problems import AmplifyProblem, Design
from ..building.system import System
from .design_result import DesignResult, described
from .link_budget import LinkBudget


def _fading_law(network: System) -> FadingLaw:
    assert network.air.channel
    return network.air.channel.fading.statistics.law(network.known.channel_gain)


def gain_designs(network: System, rows: Floats, progress: bool = False) -> list[Design]:
    """The policy's design for each channel |f|² in `rows` (S, N), or its one design for all."""
    problem, solver = network.setup.problem(network.known), network.solver
    assert isinstance(problem, AmplifyProblem)
    policy = network.settings.design.policy
    if policy in ("short", "adaptive"):
        bar = progress_bar(progress, rows, unit=" channels")
        return [solver.short_term(problem, row) for row in bar]
    if policy == "long":
        return [solver.long_term(problem, _fading_law(network))]
    return [network.baseline.design]


def design_gains(
    network: System,
    scored_on: EmpiricalLaw,
    progress: bool,
    budget: LinkBudget | None,
    bounded: bool,
) -> DesignResult:
    problem, solver = network.setup.problem(network.known), network.solver
    assert isinstance(problem, AmplifyProblem)
    rows, weights, pfa = scored_on.rows, scored_on.weights, network.setup.pfa
    policy, started = network.settings.design.policy, time.perf_counter()
    designs = gain_designs(network, rows, progress)
    wall_s = (time.perf_counter() - started) / len(designs)
    rows = rows * network.known.sensor_up  # the baseline gives gain to failed sensors too
    true = replace(problem, scene=network.true_scene)
    sinr = np.array([true.sinr(designs[i % len(designs)], row) for i, row in enumerate(rows)])
    chances = branch_pd(sinr, pfa, network.setup.window)
    distance, pd = weights @ bhattacharyya(sinr), weights @ chances
    is_single = len(designs) == 1 or problem.optimize == "none"
    only = designs[0] if is_single else None
    result = DesignResult(float(distance), float(pd), pfa, wall_s, only, sinr, weights)
    if budget:
        # One row is a given channel. The mean of many draws only comes near to their law's.
        law = _fading_law(network)
        mean_power = (
            scored_on if len(rows) == 1 or isinstance(law, EmpiricalLaw) else law
        ).mean_power
        result = replace(result, link_budget=budget.on_channel(designs, scored_on, mean_power))
    if not bounded:
        return described(result, designs, problem.baseline, np.nan)
    is_best = (
        policy in ("short", "adaptive")
        and type(solver) is FastSolver
        and is_solved_exactly(problem)
    )
    bound = distance if is_best else weights @ channel_bounds(problem, rows)
    return described(result, designs, problem.baseline, float(bound))
