"""Which pilots a design that is held for long is worth."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.channels.fading_laws import FadingLaw
from ...model.detection.exact import branch_pd
from ...optimizers.problems import AmplifyProblem, Design
from .forecast import held_pd, responses
from .view import View

SURVEY_TURNS = 20
"""Idle sensors are sounded in this many turns at first, and then in one of this many."""
_CHANNEL_SAMPLES = 512
_FILTER_SAMPLES = 64


class Sparing(NamedTuple):
    design: Design
    saving: float
    """The net Pd that it wins on sounding every sensor."""
    needs_pilots: bool
    """Whether the sensors that send should be sounded in every interval."""


def worth_its_pilots(view: View, design: Design, law: FadingLaw) -> Sparing:
    """`design` without the sensors that add less than their pilots cost.

    A CFAR threshold needs no pilots, so there the choice includes doing without.
    """
    problem = view.problem
    assert isinstance(problem, AmplifyProblem)
    if not view.chooses_pilots:
        return Sparing(design, 0.0, True)
    order = np.argsort(-design.gains * law.mean_power, kind="stable")
    choices = [design.gains]
    for count in range(np.count_nonzero(design.gains) - 1, 0, -1) if problem.frees_backhaul else ():
        gains = np.zeros(len(order))
        gains[order[:count]] = design.gains[order[:count]]
        if spent := problem.weights @ gains:
            choices.append(np.minimum(gains * (problem.budget / spent), problem.caps))
    forms = responses(problem, design, law.mean_power)[..., None] * np.transpose(choices)
    noise, clutter, target = law.sample(_CHANNEL_SAMPLES, seed=2) @ forms
    pd = held_pd(noise, clutter, target, view.pfa, view.window).mean(axis=0)
    counts = [*(int(np.count_nonzero(gains)) for gains in choices), 0]
    kept = np.array([1 - view.pilot_share(count) for count in counts])
    least = 1 - view.pilot_share(len(order))
    kept += (least - kept) / SURVEY_TURNS
    kept, unsounded = kept[:-1], kept[-1]
    best = int((pd * kept).argmax()) if np.ptp(kept) else 0
    sounded = replace(design, gains=choices[best])
    if _may_go_unsounded(view) and unsounded > kept[best]:
        gain = _filter_gain(view, sounded, law)[1]
        if pd.max() * unsounded > (pd[best] + gain) * kept[best]:
            saving = float(pd.max() * unsounded - pd[0] * least)
            return Sparing(replace(design, gains=choices[pd.argmax()]), saving, False)
    return Sparing(sounded, float(pd[best] * kept[best] - pd[0] * least), True)


def pilots_pay(view: View, law: FadingLaw) -> bool:
    """Whether sounding every sensor raises the net Pd of the design in force."""
    share = view.pilot_share(len(law.mean_power))
    if not (_may_go_unsounded(view) and share):
        return True
    pd, gain = _filter_gain(view, view.design, law)
    return (pd + gain) * (1 - share) > pd


def _may_go_unsounded(view: View) -> bool:
    """With CFAR, unless a dwell needs the pilots' phases."""
    return bool(view.window) and view.dwell_pulses == 1


def _filter_gain(view: View, design: Design, law: FadingLaw) -> tuple[float, float]:
    """Pd behind the filter for the mean channel, and what one for each channel adds as it ages."""
    problem, rows = view.problem, law.sample(_FILTER_SAMPLES, seed=2)
    assert isinstance(problem, AmplifyProblem)
    rows = rows * (problem.caps > 0)
    noise, clutter, target = (responses(problem, design, law.mean_power) * design.gains) @ rows.T
    pd = held_pd(noise, clutter, target, view.pfa, view.window).mean()
    matched = branch_pd(
        np.array([problem.sinr(design, row) for row in rows]), view.pfa, view.window
    )
    return float(pd), float(matched.mean() - pd) * view.correlation(view.interval_s / 2) ** 2
