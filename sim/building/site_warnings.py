"""Warnings about a site: degrees that are taken for metres, and what lies beyond the horizon."""

from collections.abc import Iterator

import numpy as np

from ...model.arrays import Floats
from ...model.geometry.bistatic import NEAREST_M, BistaticRadar, in_sight
from ...model.geometry.earth import horizon_m
from ...model.text.numbers import numbered
from ...model.text.warnings import Caveat
from ...world.timeline import Script
from ..scenario.rules import flight_paths
from ..scenario.schema import Settings, SharedChannel

_MOST_NAMED = 8
_SITE_DEG = 2.0
"""A site in degrees spans less than this, and one in metres more."""


def site_warnings(
    settings: Settings, radar: BistaticRadar | None, script: Script
) -> Iterator[Caveat]:
    if not radar:
        return
    yield from _degrees_in_metres(settings)
    if flights := [script.flight] if script.flight else script.targets:
        yield from horizon_warnings(radar, np.vstack([each.waypoints[:, 1:] for each in flights]))
    yield from _backhaul_horizon(settings, radar)


def _degrees_in_metres(settings: Settings) -> Iterator[Caveat]:
    """Places that huddle round a point such as 52.3, 4.8, or round the origin's own degrees."""
    geometry, target = settings.geometry, settings.target
    assert geometry
    points = {
        "geometry.transmitter_m": None if geometry.transmitter_deg else geometry.transmitter_m,
        "geometry.fusion_m": None if geometry.fusion_deg else geometry.fusion_m,
        "target.position_m": None if target.position_deg else target.position_m,
    }
    given = {key: [point] for key, point in points.items() if point}
    if not (geometry.sensors_deg or geometry.sensors_file or geometry.sensor_layout):
        given["geometry.sensors_m"] = geometry.sensors_m
    for key, rows in flight_paths(settings).items():
        given[key] = [row[1:] for row in rows if key.endswith("waypoints")]
    places = {key: np.array([row[:2] for row in rows]) for key, rows in given.items() if rows}
    places = {key: rows for key, rows in places.items() if _may_be_degrees(rows)}
    origin = geometry.origin_deg or [np.inf, np.inf]
    firsts = np.vstack([origin, origin[::-1], *(rows[[0, -1]] for rows in places.values())])
    keys = []
    for key, rows in places.items():
        apart = abs(firsts - rows[0]).max(axis=1)
        if (apart[:2] < _SITE_DEG).any() or ((apart > 0) & (apart < _SITE_DEG)).any():
            keys.append(key)
    if keys:
        others = [
            key.replace("waypoints", "track_file") if "waypoints" in key else f"{key[:-2]}_deg"
            for key in keys
        ]
        x, y = places[keys[0]][0]
        yield Caveat(
            "degrees_in_metres",
            ", ".join(keys),
            f"{', '.join(keys)}: places such as {x:.10g}, {y:.10g} look like a latitude and a "
            f"longitude, but are taken as metres. For degrees use {', '.join(others)}",
        )


def _may_be_degrees(places: Floats) -> bool:
    is_near = np.ptp(places, axis=0).max() < _SITE_DEG < abs(places).max() <= 180
    return bool(is_near and abs(places).max(axis=0).min() <= 90 and (places % 1).any())


def horizon_warnings(radar: BistaticRadar, places_m: Floats) -> Iterator[Caveat]:
    """For a target at places (P, 3). A straight leg between two that are in sight is in sight."""
    nodes_m = np.vstack([radar.transmitter_m, radar.sensors_m])
    if not radar.has_horizon:  # a scenario in two dimensions gives no heights
        least_m = np.array([-np.inf, -np.inf, NEAREST_M])
        nodes_m, places_m = np.maximum(nodes_m, least_m), np.maximum(places_m, least_m)
    hidden = np.array([~in_sight(node_m, places_m) for node_m in nodes_m])
    if not hidden.any():
        return
    node, place = np.argwhere(hidden)[0]
    sensors = np.flatnonzero(hidden[1:].any(axis=1)) + 1
    whose = "the transmitter" if node == 0 else numbered("sensor", sensors, _MOST_NAMED)
    (*from_m, height_m), (*to_m, target_height_m) = nodes_m[node], places_m[place]
    reach_km = (horizon_m(height_m) + horizon_m(target_height_m)) / 1e3
    fact = (
        f"the target {'is' if len(places_m) == 1 else 'passes'} beyond the radio horizon of "
        f"{whose}: at {np.hypot(*np.subtract(to_m, from_m)) / 1e3:.4g} km, where heights of "
        f"{height_m:.4g} and {target_height_m:.4g} m give {reach_km:.4g} km"
    )
    if radar.has_horizon:
        text = f"{fact}. It gives no echo there: check the heights"
        yield Caveat("beyond_horizon", "geometry.horizon", text)
    else:
        fact += " (a lower one counts as 1 m)" * bool(min(height_m, target_height_m) == NEAREST_M)
        text = f"{fact}. Its echo counts all the same, unless geometry.horizon = true"
        yield Caveat("ignored_horizon", "geometry.horizon", text)


def _backhaul_horizon(settings: Settings, radar: BistaticRadar) -> Iterator[Caveat]:
    geometry = settings.geometry
    assert geometry
    if radar.has_horizon and geometry.fusion_m and isinstance(settings.backhaul, SharedChannel):
        fusion_m = np.array([*geometry.fusion_m, 0.0][:3])
        if len(hidden := np.flatnonzero(~in_sight(radar.sensors_m, fusion_m))):
            yield Caveat(
                "backhaul_horizon",
                "geometry.fusion_m",
                f"the fusion center is beyond the radio horizon of "
                f"{numbered('sensor', hidden + 1, _MOST_NAMED)}, and the backhaul's path loss "
                "leaves that out: raise the masts, or lower fading.variance there",
            )
