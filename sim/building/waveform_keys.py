"""From a scenario's keys to the waveform's limits, its baseline, and the adjacent clutter."""

import math

import numpy as np

from ...model.arrays import Complexes, Floats
from ...model.errors import InputError
from ...model.waveforms.limits import WaveformLimits
from ...optimizers.paper.settings import cannot_honour
from ...optimizers.waveform.baseline import baseline_within
from ..scenario.loading import Scenario
from ..scenario.schema import Settings
from .script import per_sensor

_FILE_ROUNDING = 1e-3
"""A file that is this near to its limits has only been saved with few digits."""


def limits_of(settings: Settings) -> WaveformLimits:
    radar, design = settings.radar, settings.design
    limits = WaveformLimits(radar.max_papr, radar.max_sidelobe_db, radar.phases)
    designs = design.optimize in ("waveform", "joint") and design.policy != "fixed"
    if design.solver == "paper" and designs and (limits or adjacent_of(settings) is not None):
        raise InputError(cannot_honour(limits))
    return limits


def adjacent_of(settings: Settings) -> Floats | None:
    """Each sensor's share (N,), or None if there is none."""
    shares = per_sensor(settings.sensors.adjacent_clutter, settings)
    return shares if shares.any() else None


def baseline_of(scenario: Scenario, limits: WaveformLimits) -> Complexes:
    """The code (K,) that is sent until a design replaces it."""
    radar, chips = scenario.settings.radar, scenario.inputs.arrays.get("waveform")
    power = radar.linear("power")
    if chips is None:
        return baseline_within(radar.code_length, power, limits)
    shape = chips / np.abs(chips).max()
    baseline = shape * (math.sqrt(power) / np.linalg.norm(shape))
    if not limits.fault(baseline, 1e-9):
        return baseline
    mended = limits.nearest(baseline) * math.sqrt(power)
    if fault := limits.fault(baseline, _FILE_ROUNDING) or limits.fault(mended, 1e-9):
        raise InputError(
            f"radar.waveform_file: the code in {radar.waveform_file} {fault}. Loosen the limit, "
            "or leave the file out to get a baseline that meets it"
        )
    return mended
