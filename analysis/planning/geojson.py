"""A coverage map for a GIS: GeoJSON as RFC 7946 defines it."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry import mapping
from shapely.geometry.polygon import orient

from ...model.arrays import Floats
from ...model.geometry.earth import to_degrees, to_local
from ...model.search.accuracy import LEAST_PD
from ...sim.planning.areas import polygons_of
from ...sim.planning.maps.coverage import Coverage

_DIGITS = 7
"""Of a degree: about a centimetre."""
_LONGEST_SIDE_M = 250.0
"""A GIS joins two corners by a line that is straight in degrees, and so bent on our plane."""


def holds_a_pole(found: Coverage) -> bool:
    """Longitude has no meaning there, so no ring can go round one."""
    assert found.site.origin_deg
    pole_deg = np.array([[np.copysign(90, found.site.origin_deg[0]), 0]])
    pole = shapely.Point(to_local(found.site.origin_deg, pole_deg)[0])
    areas = [found.site.protected, *(each.region for each in found.maps)]
    return bool(shapely.intersects(shapely.GeometryCollection(areas).envelope, pole))


def as_geojson(found: Coverage) -> bytes:
    """The covered areas, the protected one and the nodes. Each feature says its `kind`."""
    features = [
        {"type": "Feature", "properties": properties, "geometry": geometry}
        for geometry, properties in (*_areas(found), *_nodes(found))
    ]
    collection = {"type": "FeatureCollection", "features": features}
    return json.dumps(collection, ensure_ascii=False, allow_nan=False).encode(errors="replace")


def _areas(found: Coverage) -> Iterator[tuple[Any, dict[str, Any]]]:
    shared = {"pfa": found.pfa, "height_m": found.height_m}
    names = ("policy", "case", "lost_sensor", "protected_share")
    for each in found.maps:
        own = {name: getattr(each, name) for name in names} | {"area_km2": each.covered_km2}
        own["pd"] = LEAST_PD if each.case == "bound" else found.pd
        yield _polygons(found, each.region), {"kind": "covered", "name": each.name} | own | shared
    if area := found.site.protected:
        about = {"kind": "protected", "name": "area to protect", "area_km2": area.area / 1e6}
        yield _polygons(found, area), about


def _nodes(found: Coverage) -> Iterator[tuple[Any, dict[str, Any]]]:
    assert found.site.origin_deg
    for node in found.site.masts:
        place_deg = to_degrees(found.site.origin_deg, np.array([node.place_m[:2]]))[0]
        latitude, longitude = place_deg.round(_DIGITS).tolist()
        # A third coordinate would be a height above the ellipsoid, and ours is above the ground.
        about = {"kind": node.kind, "name": node.name or node.label, "sensor": node.sensor}
        about |= {"height_m": node.place_m[2], "heading_deg": node.heading_deg}
        yield {"type": "Point", "coordinates": [longitude, latitude]}, about


def _polygons(found: Coverage, area: shapely.MultiPolygon) -> dict[str, Any] | None:
    """Cut at the antimeridian, with outer rings anticlockwise and holes clockwise."""
    origin_deg = found.site.origin_deg
    assert origin_deg

    def unwrapped(places_m: Floats) -> Floats:
        latitudes, longitudes = to_degrees(origin_deg, places_m).T
        east = (longitudes - origin_deg[1] + 180) % 360 - 180
        return np.column_stack([origin_deg[1] + east, latitudes])

    if area.is_empty:
        return None
    whole = polygons_of(shapely.transform(area.segmentize(_LONGEST_SIDE_M), unwrapped))
    parts = []
    for turn in (-360, 0, 360):
        part = polygons_of(translate(whole, turn).intersection(shapely.box(-180, -90, 180, 90)))
        parts += polygons_of(shapely.set_precision(part, 10**-_DIGITS)).geoms
    rounded = shapely.MultiPolygon([orient(each) for each in parts])
    return mapping(shapely.transform(rounded, lambda each: each.round(_DIGITS))) if parts else None
