"""From a scenario's keys to clutter that isn't Gaussian."""

from ...model.draws import Draws
from ...model.errors import InputError
from ...world.clutter import Clutter, KClutter, RecordedClutter, record_places
from ..scenario.loading import Scenario
from .script import per_sensor

_LEAST_ROWS_APART = 16


def make_clutter(scenario: Scenario, draws: Draws) -> Clutter | None:
    settings, record = scenario.settings, scenario.inputs.arrays.get("clutter")
    sensors, window = settings.sensors, settings.detector.window()
    if sensors.clutter_shape is not None:
        slots = max(1, round(sensors.clutter_correlation_s * settings.radar.prf_hz))
        return KClutter(draws, per_sensor(sensors.clutter_shape, settings), slots)
    if record is None:
        return None
    places = record_places(record.shape[1], sensors.count, window.cells if window else 0)
    if len(record) < places * _LEAST_ROWS_APART:
        raise InputError(
            f"sensors.clutter_file has {len(record):,} pulses in {record.shape[1]:,} range cells, "
            f"and these sensors and reference cells need {places * _LEAST_ROWS_APART:,} pulses: "
            "give a longer record, with a row for each pulse, or use fewer reference cells"
        )
    return RecordedClutter(draws, record, sensors.count)
