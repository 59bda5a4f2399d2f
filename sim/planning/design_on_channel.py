"""The designs for a shared channel, and their exact performance over its fading."""

import time
from dataclasses import replace

import numpy as np

from ...model.arrays import Floats
from ...model.channels.fading_laws import EmpiricalLaw, FadingLaw
from ...model.detection.exact import branch_pd
from ...model.detection.sinr import bhattacharyya
from ...model.progress import progress_bar
from ...model.text.warnings import texts
from ...nodes.policies.rescaling import is_overspent
from ...optimizers.bounds import channel_bounds, is_solved_exactly
from ...optimizers.fast import FastSolver
from ...optimizers.problems import Design
from ..building.system import System
from .design_result import DesignResult, described
from .dwells_on_channel import dwell_chances
from .link_budget import LinkBudget
from .problems import OVERSPENT, amplify_problem, designs_each_channel, true_statistics


def _fading_law(system: System) -> FadingLaw:
    assert system.air.channel
    return system.air.channel.fading.statistics.law(system.known.channel_gain)


def gain_designs(system: System, rows: Floats, progress: bool = False) -> list[Design]:
    """The policy's design for each channel |f|² in `rows` (S, N), or its one design for all."""
    problem, solver = amplify_problem(system), system.solver
    if designs_each_channel(system):
        bar = progress_bar(progress, rows, unit=" channels")
        return [solver.short_term(problem, row) for row in bar]
    if system.settings.design.policy == "long":
        return [solver.long_term(problem, _fading_law(system))]
    return [system.fixed_setting.design]


def design_gains(
    system: System,
    scored_on: EmpiricalLaw,
    progress: bool,
    budget: LinkBudget | None,
    bounded: bool,
) -> DesignResult:
    """The policy's designs, and their figures as means over the channels `scored_on`."""
    problem, solver = amplify_problem(system), system.solver
    rows, weights, pfa = scored_on.rows, scored_on.weights, system.setup.pfa
    started = time.perf_counter()
    designs = gain_designs(system, rows, progress)
    wall_s = (time.perf_counter() - started) / len(designs)
    rows = rows * system.known.sensor_up  # the baseline gives gain to failed sensors too
    true = replace(problem, scene=system.true_scene)
    if system.setup.dwell.pulses > 1:
        chances, sinr = dwell_chances(system, designs, rows)
    else:
        sinr = np.array([true.sinr(designs[i % len(designs)], row) for i, row in enumerate(rows)])
        chances = branch_pd(sinr, pfa, system.setup.window)
    distance, pd = weights @ bhattacharyya(sinr), weights @ chances
    is_single = len(designs) == 1 or problem.optimize == "none"
    only = designs[0] if is_single else None
    result = DesignResult(float(distance), float(pd), pfa, wall_s, only, sinr, weights)
    if budget:
        # One row is a given channel. The mean of many draws only comes near to their law's.
        law = _fading_law(system)
        mean_power = (
            scored_on if len(rows) == 1 or isinstance(law, EmpiricalLaw) else law
        ).mean_power
        result = replace(result, link_budget=budget.on_channel(designs, scored_on, mean_power))
    if not bounded:
        return described(result, designs, problem.baseline, np.nan)
    is_best = (
        designs_each_channel(system) and type(solver) is FastSolver and is_solved_exactly(problem)
    )
    bound = distance if is_best else weights @ channel_bounds(problem, rows)
    result = described(result, designs, problem.baseline, float(bound))
    setup, truth = true_statistics(system)
    if truth is not system.known and any(is_overspent(setup, each, truth) for each in designs):
        result = replace(result, warnings=(*result.warnings, *texts([OVERSPENT])))
    return result
