"""The Pd at held Pfa, with any CFAR loss, that given designs would have on a shared channel."""

import numpy as np

from ...model.arrays import Floats
from ...model.detection.cfar import Window
from ...model.detection.exact import branch_pd
from ...model.echoes.covariance import solve_positive
from ...optimizers.problems import AmplifyProblem, Design


def responses(problem: AmplifyProblem, design: Design, mean_power: Floats) -> Floats:
    """Each sensor's noise, clutter and target behind the filter for the mean channel, (3, N).

    They are for |f|²·p = 1, in units of the backhaul's noise behind that filter.
    """
    scene = problem.scene.lit_by(design.waveform)
    noise = problem.received_noise(mean_power * design.gains, design.waveform)
    weights = solve_positive(noise, design.waveform)
    distinct, group = scene.noise_groups
    echo = abs(np.vdot(weights, design.waveform)) ** 2
    quiet = np.array([each.power_through(weights) for each in distinct])[group]
    powers = np.stack([quiet, scene.clutter_var * echo, scene.target_var * echo])
    return powers / problem.backhaul_noise.power_through(weights)


def hoped_responses(problem: AmplifyProblem, sensor: int) -> Floats:
    """The same for a waveform not yet solved for: as if it met the least of this sensor's noise,
    and of the backhaul's. No waveform gives that sensor more.
    """
    scene = problem.scene
    own, length = scene.noise[sensor], len(problem.baseline)
    quiet = [own.quietest[0] if each is own else each.trace / length for each in scene.noise]
    powers = np.stack([quiet, scene.clutter_var * scene.power, scene.target_var * scene.power])
    return powers / problem.backhaul_noise.quietest[0]


def held_pd(
    noise: Floats, clutter: Floats, target: Floats, pfa: float, window: Window | None
) -> Floats:
    """Elementwise, from those powers summed over the sensors."""
    return branch_pd(target / (1 + noise + clutter), pfa, window)
