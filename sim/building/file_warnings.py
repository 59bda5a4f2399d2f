"""Signs that a scenario's files were not understood as they were meant."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...model.echoes.statistics import Statistics
from ...nodes.policies.setup import Setup, SharedBackhaul
from ..scenario.loading import Scenario
from .script import per_sensor

_LEAST_ECHO_DB, _MOST_NOISE_DB = -25, 50
"""Of what the best sensor forwards, over the backhaul's noise."""
_PLAIN_LEVEL_DB = 20


def file_warnings(scenario: Scenario, setup: Setup, known: Statistics) -> list[str]:
    return [*scenario.inputs.doubts, *_absurd_level(scenario, setup, known)]


def _absurd_level(scenario: Scenario, setup: Setup, known: Statistics) -> Iterator[str]:
    """Only where the trace's own level is the cause, and not a small or a large budget."""
    rows, backhaul = scenario.inputs.arrays.get("trace"), setup.backhaul
    if rows is None or not isinstance(backhaul, SharedBackhaul):
        return
    fading, length = scenario.settings.fading, len(setup.baseline)
    power = np.mean(np.abs(rows) ** 2, axis=0)
    noise = np.array([each.matrix.trace().real for each in setup.noise]) / length
    heard = setup.power * (known.target_var + known.clutter_var) + noise
    with np.errstate(all="ignore"):
        gain = backhaul.budget / (heard + (length - 1) * noise if backhaul.budget_is_energy else 1)
        gain = np.minimum(gain, backhaul.caps) * power * known.channel_gain
        gain = gain * length / backhaul.noise.matrix.trace().real
        level_db, echo_db, noise_db = (
            10 * np.log10(each.max())
            for each in (
                power * per_sensor(fading.variance, scenario.settings),
                gain * heard,
                gain * noise,
            )
        )
    if level_db == -math.inf:
        return
    if level_db < -_PLAIN_LEVEL_DB and echo_db < _LEAST_ECHO_DB:
        effect = "so low that the backhaul carries nothing"
    elif level_db > _PLAIN_LEVEL_DB and noise_db > _MOST_NOISE_DB:
        effect = "so high that the backhaul has no noise"
    else:
        return
    yield (
        f"{Path(fading.file or '').name}: the strongest sensor's mean |f|² × fading.variance is "
        f"{level_db:+.0f} dB, {effect}. Check fading.unit, fading.columns and fading.variance"
    )
