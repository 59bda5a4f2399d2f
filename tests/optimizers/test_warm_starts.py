"""A solve that starts from the last design is as good as a cold one, along a whole drift."""

from dataclasses import replace

import numpy as np
import pytest
from problems import amplified, amplify_problem, compress_problem

from cloudradar.model.channels.fading_laws import RicianLaw
from cloudradar.model.detection.sinr import bhattacharyya
from cloudradar.optimizers import Design, FastSolver

STEPS = 8


def drifting(problem, rng):
    """The target passes from one sensor to another, so the best design jumps on the way."""
    scene = problem.scene
    tilt = rng.permutation(np.linspace(-1, 1, scene.count))
    for place in np.linspace(-1, 1, STEPS):
        moved = replace(scene, target_var=scene.target_var * np.exp(tilt * place))
        yield replace(problem, scene=moved)


@pytest.mark.parametrize("seed", range(6))
def test_on_links(seed):
    rng, solver, design = np.random.default_rng(seed), FastSolver(), None
    for problem in drifting(compress_problem(rng, 2 + seed % 3, 5), rng):
        cold = solver.compress(problem)
        design = solver.compress(problem.after(design)) if design else cold
        warm_b, cold_b = (bhattacharyya(problem.sinr(each)).sum() for each in (design, cold))
        assert warm_b >= cold_b * (1 - 1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_for_a_channels_statistics(seed):
    rng, solver, design = np.random.default_rng(seed), FastSolver(), None
    law = RicianLaw(rng.uniform(0.1, 3, 3))
    fresh = law.sample(256, seed=9)
    for problem in drifting(amplify_problem(rng, 3, 4, capped=seed % 4 == 3), rng):
        cold = solver.long_term(problem, law)
        design = solver.long_term(problem.after(design), law) if design else cold
        warm_b, cold_b = (
            amplified(problem, each.waveform, each.gains, fresh).mean() for each in (design, cold)
        )
        assert problem.weights @ design.gains <= problem.budget * (1 + 1e-9)
        assert warm_b >= cold_b * (1 - 1e-3)  # what 512 samples leave uncertain


def test_the_baseline_is_no_start():
    problem = compress_problem(np.random.default_rng(0), 3, 5)
    first = FastSolver().compress(problem.after(Design(problem.baseline)))
    assert np.array_equal(first.waveform, FastSolver().compress(problem).waveform)
