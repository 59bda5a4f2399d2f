"""SSUM (Appendix C): the waveform and the gains for the channel's statistics."""

from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from ...model.arrays import Floats
from ...model.channels.fading_laws import FadingLaw
from ...model.detection.sinr import bhattacharyya
from ..problems import AmplifyProblem, Design
from . import limits
from .descent import STEP_ERRORS, improves
from .gain_step import GainBound, best_gains, gain_bound, gain_shares
from .settings import PaperSettings
from .short_term import waveform_bound
from .trace import Trace
from .waveform_step import Quadratic, best_waveform

SCORED_CHANNELS = 64
"""The fixed quasi-random channels over which the history averages B. No step uses them."""
_QUIET_ROUNDS = 4
"""B must hold still for this many rounds: in a single one it may do so by chance."""


class _WaveformAverage:
    """The program (C.1): the bounds of all the channels of one round, each at its own iterate."""

    name = "the waveform"

    def __init__(self, problem: AmplifyProblem) -> None:
        self._problem = problem
        self._bounds: list[Quadratic] = []

    def step(self, design: Design, channel_power: Floats) -> Design:
        self._bounds.append(waveform_bound(self._problem, design, channel_power))
        total = reduce(add, self._bounds)
        waveform = best_waveform(total, [], design.waveform, self._problem.scene.power)
        if not improves(-total(design.waveform), -total(waveform)):
            return design
        return replace(design, waveform=waveform)


class _GainAverage:
    """The program (C.2): the same sum of bounds as (C.1), in the gains."""

    name = "the gains"

    def __init__(self, problem: AmplifyProblem) -> None:
        self._problem = problem
        self._bounds: list[GainBound] = []

    def step(self, design: Design, channel_power: Floats) -> Design:
        self._bounds.append(gain_bound(self._problem, design, channel_power))
        gains = best_gains(self._problem, self._bounds)
        if not improves(-self._mean(design.gains), -self._mean(gains)):
            return design
        return replace(design, gains=gains)

    def _mean(self, gains: Floats) -> float:
        shares = gain_shares(self._problem, gains)
        return float(np.mean([bound(shares) for bound in self._bounds]))


def design_long_term(
    problem: AmplifyProblem, law: FadingLaw, settings: PaperSettings, trace: Trace
) -> None:
    """Run SSUM, or the baseline that `problem.optimize` names, into `trace`."""
    limits.check_amplify(problem, terms=settings.ssum_steps)
    rng = np.random.default_rng(settings.ssum_seed)
    scored = law.sample(SCORED_CHANNELS, settings.ssum_seed)

    def record(design: Design) -> None:
        sinr = np.array([problem.sinr(design, channel_power) for channel_power in scored])
        trace.record(design, bhattacharyya(sinr).mean())

    design = Design(problem.baseline, gains=problem.even_gains())
    record(design)
    if problem.optimize == "none" or not trace.history[-1]:
        return  # nothing may move, or no design hears a target
    frees = {_WaveformAverage: problem.frees_waveform, _GainAverage: problem.frees_backhaul}
    scores = [trace.history[-1]]
    for _ in range(settings.ssum_rounds):
        for average in [kind(problem) for kind, is_free in frees.items() if is_free]:
            for _ in range(settings.ssum_steps):
                if trace.stopped:
                    return
                try:
                    design = average.step(design, law.draw(rng))
                except STEP_ERRORS as error:
                    trace.fail(average.name, error)
                record(design)
        scores = [*scores[-_QUIET_ROUNDS:], trace.history[-1]]
        if len(scores) > _QUIET_ROUNDS and np.ptp(scores) <= settings.tolerance * scores[0]:
            return
    trace.warnings.append(
        f"SSUM stopped at design.paper.ssum_rounds = {settings.ssum_rounds} before meeting the "
        f"tolerance: over the last {len(scores) - 1} rounds B moved by "
        f"{np.ptp(scores) / max(scores):.2g} of its value"
    )
