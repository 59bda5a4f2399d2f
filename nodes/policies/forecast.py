"""The Pd at held Pfa, with any CFAR loss, that given designs would have on a shared channel."""

import numpy as np

from ...model.arrays import Floats
from ...model.detection.cfar import Window
from ...model.detection.exact import branch_pd
from ...model.echoes.covariance import solve_positive
from ...optimizers.problems import AmplifyProblem, Design

_DWELL_STARTS = (np.arange(16)[:, None] + 0.5) / 16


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


def sent_shares(pause: Floats, dwell: float) -> Floats:
    """The share of a dwell's pulses that is sent, (Q, M), for Q starts within an interval.

    Each interval opens with a `pause` (M,). That and the `dwell` are lengths in intervals.
    """
    whole, part = np.divmod(_DWELL_STARTS + dwell, 1)
    paused = whole * pause + np.minimum(part, pause) - np.minimum(_DWELL_STARTS, pause)
    return (1 - paused / dwell).clip(0, 1)


def thinned_pd(pd: Floats, shares: Floats, pfa: float) -> Floats:
    """What `pd` (..., M) falls to, on average, if dwells keep these shares (Q, M) of their λ."""
    inverse = (np.log(pd.clip(pfa, 1)) / np.log(pfa))[..., None, :]  # 1/(1 + λ)
    exponent = inverse / (shares + (1 - shares) * inverse + 1e-300)
    return (pfa**exponent * (shares > 1e-9)).mean(axis=-2)
