"""Builds clutter that isn't Gaussian from a scenario's keys, and checks a measured record."""

from collections.abc import Iterator

import numpy as np

from ...model.arrays import Complexes, Floats
from ...model.draws import Draws
from ...model.errors import InputError
from ...model.text.warnings import Caveat
from ...world.clutter import Clutter, KClutter, RecordedClutter, record_places
from ..scenario.loading import Scenario
from .script import per_sensor

_LEAST_ROWS_APART = 16
_MOSTLY_CONSTANT = 0.5
_MOST_COMPARED = 2**22
"""The values drawn to compare the test cell with the others."""
_PEAKS = 200
"""So many are counted to within 7%, which tells a factor of `_UNLIKE` from chance."""
_UNLIKE = 1.5


def make_clutter(scenario: Scenario, draws: Draws) -> Clutter | None:
    settings, record = scenario.settings, _record(scenario)
    sensors = settings.sensors
    if sensors.clutter_shape is not None:
        dwells_hz = settings.radar.prf_hz / settings.dwell.pulses
        slots = max(1, round(sensors.clutter_correlation_s * dwells_hz))
        return KClutter(draws, per_sensor(sensors.clutter_shape, settings), slots)
    if record is None:
        return None
    places = record_places(record.shape[1], sensors.count, _references(scenario))
    if len(record) < places * _LEAST_ROWS_APART:
        raise InputError(
            f"sensors.clutter_file has {len(record):,} pulses in {record.shape[1]:,} range cells, "
            f"and these sensors and reference cells need {places * _LEAST_ROWS_APART:,} pulses: "
            "give a longer record, with a row for each pulse, or use fewer reference cells"
        )
    return RecordedClutter(draws, record, sensors.count)


def record_warnings(scenario: Scenario) -> Iterator[Caveat]:
    """Where a measured record isn't the clutter that a detector expects."""
    if (record := _record(scenario)) is None:
        return
    record = record / abs(record).max(axis=0)
    constant = abs(record.mean(axis=0)) ** 2 / (abs(record) ** 2).mean(axis=0)
    if (share := max(constant.mean(), constant[len(constant) // 2])) > _MOSTLY_CONSTANT:
        yield Caveat(
            "constant_clutter",
            "sensors.clutter_remove_mean",
            f"{share:.0%} of the power in sensors.clutter_file is a constant, such as a receiver's "
            "offset or fixed ground, which a radar would cancel. To take it out, set "
            "sensors.clutter_remove_mean = true",
        )
    elif scenario.settings.detector.regulate and record.shape[1] > 1:
        yield from _unlike_cells(scenario, record)


def _record(scenario: Scenario) -> Complexes | None:
    """(pulses, range cells), as it is played."""
    record = scenario.inputs.arrays.get("clutter")
    if record is None or not scenario.settings.sensors.clutter_remove_mean:
        return record
    for column in np.flatnonzero((record == record[0]).all(axis=0))[:1]:
        raise InputError(
            f"column {column + 1} of sensors.clutter_file is a constant, so nothing is left "
            "without its mean: leave that column out, or give another record"
        )
    return record - record.mean(axis=0)


def _references(scenario: Scenario) -> int:
    window = scenario.settings.detector.window()
    return window.cells if window else 0


def _unlike_cells(scenario: Scenario, record: Complexes) -> Iterator[Caveat]:
    """The regulator holds Pfa in the cells that it watches, and the test cell may be another."""
    clutter, references = RecordedClutter(Draws(0), record, 1), _references(scenario)
    pulses = min(len(record), _MOST_COMPARED // (1 + references))
    chance = max(scenario.settings.radar.pfa, _PEAKS / pulses)
    if chance > 1 / 4:
        return

    def peaks(watched: bool) -> Floats:
        power = abs(clutter.amplitudes(0, 0, pulses, 0, watched)[0]) ** 2
        if not references:
            return power
        level = (abs(clutter.amplitudes(0, 0, pulses, references, watched)) ** 2).mean(axis=0)
        return power / np.maximum(level, 1e-12)

    tested, watched = peaks(False), peaks(True)
    threshold = np.quantile(watched, 1 - chance)
    ours, theirs = np.count_nonzero(tested > threshold), np.count_nonzero(watched > threshold)
    if theirs >= _PEAKS / 2 and not 1 / _UNLIKE < ours / theirs < _UNLIKE:
        column = record.shape[1] // 2 + 1
        yield Caveat(
            "unlike_cells",
            "sensors.clutter_file",
            f"the range cells of sensors.clutter_file differ: the test cell, column {column}, has "
            f"high peaks {ours / theirs:.2g} times as often as the others. The regulator watches "
            f"those, so it won't hold the Pfa. Give like cells, or column {column} alone",
        )
