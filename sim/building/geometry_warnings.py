"""What the model lets pass in a scenario's physical keys, and a real network would not."""

import math
from collections.abc import Iterator

import numpy as np

from ...model.arrays import Flags
from ...model.geometry.bistatic import LIGHT_M_PER_S
from ...nodes.policies.setup import OrthogonalBackhaul, Setup
from ...optimizers.problems import fill_evenly
from ...world.timeline import Flight
from ..scenario.schema import Settings, SharedChannel

_MOST_NAMED = 8


def geometry_warnings(settings: Settings, setup: Setup, flight: Flight | None) -> Iterator[str]:
    if flight:
        yield from range_warnings(settings, flight)
        yield from _chip_rate(settings, settings.radar.code_length / flight.radar.pulse_s)
    if settings.geometry and (loss_db := settings.geometry.loss_db) < 0:
        yield (
            f"geometry.loss_db = {loss_db:g} is a gain of {-loss_db:g} dB: for a loss of that "
            f"much, write {-loss_db:g}"
        )
    if isinstance(setup.backhaul, OrthogonalBackhaul):
        yield from _thin_links(settings, setup.backhaul)
    else:
        yield from _overdriven(settings)


def _sensors(chosen: Flags) -> str:
    numbers = [str(sensor + 1) for sensor in np.flatnonzero(chosen)]
    more = ", …" * (len(numbers) > _MOST_NAMED)
    return f"sensor{'s' * (len(numbers) > 1)} {', '.join(numbers[:_MOST_NAMED])}{more}"


def range_warnings(settings: Settings, flight: Flight) -> Iterator[str]:
    radar, sites = settings.radar, flight.radar
    # The delay is convex along a leg, so it is longest at a waypoint.
    delay_s = np.max([sites.echo_delay_s(row[1:]) for row in flight.waypoints], axis=0)
    if (late := delay_s * radar.prf_hz > 1).any():
        path_km, most_km = LIGHT_M_PER_S * np.array([delay_s.max(), 1 / radar.prf_hz]) / 1e3
        yield (
            f"the target is beyond the unambiguous range of {_sensors(late)}: its echo travels "
            f"{path_km:.4g} km, and the next pulse leaves after {most_km:.4g} km. Lower "
            f"radar.prf_hz below {1 / delay_s.max():.4g}"
        )
    if radar.range_cells:
        chip_s = sites.pulse_s / radar.code_length
        direct_s = np.linalg.norm(sites.sensors_m - sites.transmitter_m, axis=1) / LIGHT_M_PER_S
        cells = np.floor((delay_s - direct_s) / chip_s + 0.5) + 1
        if (outside := cells > radar.range_cells).any():
            yield (
                f"counted from the direct path, the target's echo is in range cell "
                f"{cells.max():,.0f}, and radar.range_cells is {radar.range_cells:,}: the links "
                f"carry it from {_sensors(outside)} only if a range gate follows the target"
            )


def _chip_rate(settings: Settings, chips_hz: float) -> Iterator[str]:
    geometry, backhaul = settings.geometry, settings.backhaul
    assert geometry
    limits: dict[str, float | None] = {"geometry.carrier_hz": geometry.carrier_hz}
    if isinstance(backhaul, SharedChannel):
        limits["geometry.backhaul_carrier_hz"] = geometry.backhaul_carrier_hz
        limits["backhaul.bandwidth_hz"] = backhaul.bandwidth_hz
    for key, hz in limits.items():
        if hz and chips_hz > hz * (1 + 1e-9):
            yield (
                f"the code has {chips_hz:.4g} chips a second, and {key} = {hz:.4g} can't carry "
                "them: lengthen geometry.pulse_s, or shorten radar.code_length"
            )


def _thin_links(settings: Settings, backhaul: OrthogonalBackhaul) -> Iterator[str]:
    if not (cells := settings.radar.range_cells):
        return
    topology, count = backhaul.topology, settings.sensors.count
    capacity = np.array([link.capacity for link in topology.links])
    routes = topology.routes(np.ones(len(capacity), bool), capacity)
    loads = np.vstack([topology.crossings(routes), np.ones(count)])
    enough = np.where([bool(route) for route in routes], math.log(2), 0.0)
    fair = fill_evenly(enough, loads, np.append(capacity, backhaul.sum_capacity))
    if (thin := fair < enough * (1 - 1e-9)).any():
        yield (
            f"the links can't carry one bit for each range cell of {_sensors(thin)}, only "
            f"{fair[thin].min() / math.log(2):.2g}. One bit takes "
            f"{cells * settings.radar.prf_hz:.4g} bit/s a sensor: raise backhaul.capacity_bps, or "
            "lower radar.range_cells or radar.prf_hz"
        )


def _overdriven(settings: Settings) -> Iterator[str]:
    backhaul, sensors = settings.backhaul, settings.sensors
    if not isinstance(backhaul, SharedChannel) or backhaul.power_w is None:
        return
    grows = settings.target.waypoints or any(
        event.kind in ("jammer", "clutter") for event in settings.events
    )
    lags = settings.design.policy == "fixed" or settings.control or settings.world.notice_delay_s
    if grows and lags:
        cause = "a sensor keeps its gain until a new design arrives"
    elif sensors.expected_target_var is not None:
        cause = "the gains are made for sensors.expected_target_var"
    else:
        return
    yield (
        f"{cause}, and amplifiers never saturate here. So a sensor that hears more than was "
        "planned radiates more than backhaul.power_w"
    )
