"""Algorithm 2: the waveform and the gains for one channel."""

from dataclasses import replace

import numpy as np

from ...model.arrays import Floats
from ...model.detection.sinr import bhattacharyya
from ..problems import AmplifyProblem, Design
from . import limits
from .descent import Block, descend
from .gain_step import best_gains, gain_bound
from .settings import PaperSettings
from .trace import Trace
from .waveform_step import Quadratic, best_waveform, distance_bound


def waveform_bound(problem: AmplifyProblem, around: Design, channel_power: Floats) -> Quadratic:
    """The bound (B.1) on −B for the channel |f|² (N,), which touches it at `around`."""
    scene, strength = problem.scene, channel_power * around.gains
    precision = np.linalg.inv(problem.received_noise(strength))
    target_var, clutter_var = strength @ scene.target_var, strength @ scene.clutter_var
    return distance_bound(around.waveform, precision, float(target_var), float(clutter_var))


def design_short_term(
    problem: AmplifyProblem, channel_power: Floats, settings: PaperSettings, trace: Trace
) -> None:
    """Run Algorithm 2, or the baseline that `problem.optimize` names, into `trace`."""
    limits.check_amplify(problem, terms=1)

    def distance(design: Design) -> float:
        return float(bhattacharyya(problem.sinr(design, channel_power)))

    def record(design: Design) -> None:
        trace.record(design, distance(design))

    def move_waveform(design: Design) -> Design:
        bound = waveform_bound(problem, design, channel_power)
        waveform = best_waveform(bound, [], design.waveform, problem.scene.power)
        return replace(design, waveform=waveform)

    def move_gains(design: Design) -> Design:
        bound = gain_bound(problem, design, channel_power)
        return replace(design, gains=best_gains(problem, [bound]))

    blocks: list[Block] = []
    if problem.frees_waveform:
        blocks.append({"the waveform": move_waveform})
    if problem.frees_backhaul:
        blocks.append({"the gains": move_gains})
    start = Design(problem.baseline, gains=problem.even_gains())
    descend(start, blocks, distance, record, settings, trace)
