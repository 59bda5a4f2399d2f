"""The codebook of a network that listens, which must be agreed before any noise is known."""

from dataclasses import replace

import numpy as np

from ...model.arrays import Complexes
from ...model.echoes.covariance import Covariance, exponential_covariance
from ...optimizers.problems import AmplifyProblem
from ...optimizers.short_term import ShortTermDesigner


def frequency_codebook(problem: AmplifyProblem, size: int) -> Complexes:
    """(size, K): the best waveforms for noise that is quietest at evenly spaced frequencies."""
    length, silent = len(problem.baseline), np.zeros(problem.scene.count)
    noises = (Covariance(exponential_covariance(length, 0.5, step / size)) for step in range(size))
    designers = (ShortTermDesigner(replace(problem, backhaul_noise=each)) for each in noises)
    return np.array([designer.waveform(silent) for designer in designers])
