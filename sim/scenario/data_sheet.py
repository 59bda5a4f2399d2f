"""Converts keys in a data sheet's units, such as dBm and bit/s, to the model's own."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from ...model.arrays import Array, Floats
from ...model.errors import InputError
from ...model.geometry.bistatic import BOLTZMANN_J_PER_K
from ...model.geometry.layouts import unit_layout
from .events import ClutterChange
from .fading_speed import keys_from_speed
from .fields import Table
from .places import PLACE_DIGITS, geometry_places, point_m, track_waypoints
from .schema import Geometry, Radar, Settings, SharedChannel

REFERENCE_TEMPERATURE_K = 290.0
"""The reference of a noise figure, and the antenna's temperature."""
POWER_KEYS = ("radar.power", "radar.power_db", "radar.power_dbm")
AnyTable = TypeVar("AnyTable", bound=Table)


def in_model_units(settings: Settings, arrays: Mapping[str, Array]) -> Settings:
    """`settings` with the model's key filled in beside each one from a data sheet."""
    radar = _filled(settings.radar, power=_watts(settings.radar.power_dbm))
    settings = _filled(settings, radar=radar)
    backhaul, geometry = with_bits_a_cell(settings.backhaul, radar), settings.geometry
    if isinstance(backhaul, SharedChannel):
        backhaul = _with_temperature(_filled(backhaul, power_w=_watts(backhaul.power_dbm)))
    target, tracks = settings.target, {}
    if geometry:
        tracks = track_waypoints(settings, arrays)
        target = _filled(
            target, position_m=point_m(target.position_deg, geometry, "target.position")
        )
        geometry = _filled(geometry, **geometry_places(geometry, arrays))
        places = _places(geometry, settings.sensors.count)
        geometry = _with_temperature(_filled(geometry, sensors_m=places))
    per_cnr = _clutter_at_0_db(settings, arrays)
    events = [with_bits_a_cell(event, radar) for event in settings.events]
    for place, event in enumerate(events):
        if isinstance(event, ClutterChange) and event.cnr_db is not None:
            events[place] = _clutter_change(event, per_cnr, f"events.{place + 1}")
    return _filled(
        settings,
        target=_filled(target, rcs_m2=_ratio(target.rcs_dbsm), waypoints=tracks.get("track")),
        targets=[
            _filled(each, rcs_m2=_ratio(each.rcs_dbsm), waypoints=tracks.get(f"track_{n}"))
            for n, each in enumerate(settings.targets, 1)
        ],
        sensors=_filled(settings.sensors, clutter_var=_ratio(settings.sensors.cnr_db, per_cnr)),
        backhaul=backhaul,
        fading=_filled(settings.fading, **keys_from_speed(settings)),
        geometry=geometry,
        events=events,
    )


def with_bits_a_cell(table: AnyTable, radar: Radar) -> AnyTable:
    """With each capacity in bit/s also as bits for one range cell of one pulse."""
    bits = {}
    for name in ("capacity", "sum_capacity"):
        if (bps := getattr(table, f"{name}_bps", None)) is not None:
            if radar.range_cells is None:
                raise InputError(
                    f"{name}_bps is shared by every range cell of every pulse: add "
                    "radar.range_cells, the number that a sensor forwards"
                )
            bits[f"{name}_bits"] = np.divide(bps, radar.prf_hz * radar.range_cells).tolist()
    return _filled(table, **bits)


def energy_caps(settings: Settings) -> Floats | None:
    """The most energy (N,) that a sensor's transmitter gives one pulse's K samples.

    It includes both antennas' gains, and is in units of the fusion center's k·T, as z is.
    """
    table, geometry = settings.backhaul, settings.geometry
    if not isinstance(table, SharedChannel) or table.power_w is None:
        return None
    assert geometry
    antennas = _ratio(np.add(table.transmit_gain_db, table.receive_gain_db))
    joules = np.multiply(table.power_w, antennas) * geometry.pulse_s
    return np.full(settings.sensors.count, joules / (BOLTZMANN_J_PER_K * table.noise_temperature_k))


def cnr_follows_power(settings: Settings) -> bool:
    """Whether another `radar.power` would keep the CNR, and so change the ground's reflectivity."""
    sensors = settings.sensors
    tables = (sensors, *settings.events)
    has_cnr = any(getattr(table, "cnr_db", None) is not None for table in tables)
    return has_cnr and sensors.cnr_at_power is None and sensors.cnr_at_power_dbm is None


def _filled(table: AnyTable, **values: Any) -> AnyTable:
    given = {name: value for name, value in values.items() if value is not None}
    return table.model_copy(update=given) if given else table


def _ratio(decibels: Any, factor: Any = 1.0) -> Any:
    """As a plain number or a list. None stays None."""
    return None if decibels is None else (10 ** np.divide(decibels, 10) * factor).tolist()


def _watts(dbm: Any) -> Any:
    return None if dbm is None else _ratio(np.subtract(dbm, 30))


def _with_temperature(table: AnyTable) -> AnyTable:
    figure_db = vars(table)["noise_figure_db"]
    return _filled(table, noise_temperature_k=_ratio(figure_db, REFERENCE_TEMPERATURE_K))


def _clutter_at_0_db(settings: Settings, arrays: Mapping[str, Array]) -> Array:
    """The `clutter_var` that is as strong as the noise in a chip: one for all, or (N,)."""
    sensors, noise = settings.sensors, np.array(settings.sensors.noise_var)
    if (shapes := arrays.get("sensor_noise")) is not None:
        noise = noise * np.einsum("nkk->nk", shapes).real.mean(axis=1).squeeze()
    power = sensors.cnr_at_power or _watts(sensors.cnr_at_power_dbm)
    return noise / (power or settings.radar.linear("power"))


def _clutter_change(event: ClutterChange, per_cnr: Array, name: str) -> ClutterChange:
    levels = np.ravel(per_cnr)
    if event.sensors and len(levels) > 1:
        levels = levels[np.subtract(event.sensors, 1)]
    if not np.allclose(levels, levels[0], rtol=1e-9, atol=0):
        raise InputError(
            f"{name}.cnr_db is for sensors whose noise differs: give each level an event of its "
            "own, with `sensors`"
        )
    return _filled(event, clutter_var=_ratio(event.cnr_db, levels[0]))


def _places(geometry: Geometry, count: int) -> list[list[float]] | None:
    if not (layout := geometry.sensor_layout):
        return None
    turn = np.exp(1j * math.radians(layout.rotation_deg))
    places = layout.radius_m * turn * unit_layout(layout.kind, count, layout.seed)
    places += complex(*(layout.center_m or geometry.transmitter_m or [])[:2])
    rows = np.column_stack([places.real, places.imag]).round(PLACE_DIGITS) + 0.0
    return [[x, y, layout.height_m] for x, y in rows.tolist()]
