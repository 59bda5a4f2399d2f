"""Puts what a scenario gives in degrees or in files into the local plane, in metres."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ...model.arrays import Array, Floats
from ...model.errors import InputError
from ...model.geometry.earth import FARTHEST_M, chord_m, to_local
from ..files.interpretation import Interpretation, counted
from ..files.traces.times import is_calendar
from .input_keys import track_names
from .schema import Geometry, Settings

if TYPE_CHECKING:
    from shapely import Geometry as Area

PLACE_DIGITS = 6
"""To the micrometre, so that another machine's cosine gives the same scenario."""
_HIGH_GROUND_M = 100
"""If no altitude of a file is lower, the ground is unlikely to be at sea level."""
_FASTEST_MPS = 3000


def origin_deg(geometry: Geometry) -> list[float] | None:
    return geometry.origin_deg or (geometry.transmitter_deg and geometry.transmitter_deg[:2])


def geometry_places(geometry: Geometry, arrays: Mapping[str, Array]) -> dict[str, Any]:
    """The values of the keys that follow from those in degrees, or None."""
    origin = origin_deg(geometry)
    sensors = geometry.sensors_deg and _from_key(geometry.sensors_deg, geometry, "geometry.sensors")
    headings = None
    if "sensors" in arrays:
        sensors, headings = local_sites(arrays["sensors"], geometry, Interpretation())
    return {
        "receive_heading_deg": headings,
        "origin_deg": origin,
        "horizon": bool(origin) if geometry.horizon is None else geometry.horizon,
        "transmitter_m": point_m(geometry.transmitter_deg, geometry, "geometry.transmitter"),
        "fusion_m": point_m(geometry.fusion_deg, geometry, "geometry.fusion"),
        "sensors_m": sensors,
    }


def point_m(point_deg: list[float] | None, geometry: Geometry, stem: str) -> list[float] | None:
    return point_deg and _from_key([point_deg], geometry, stem)[0]


def track_waypoints(settings: Settings, arrays: Mapping[str, Array]) -> dict[str, Any]:
    """By its array's name, each track as rows of time, x, y and z.

    Those with a clock's times share it, and the earliest of them starts the run.
    """
    tracks = {name: arrays[name] for name in track_names(settings)}
    starts = [rows[0, -1] for rows in tracks.values()]
    first_s, found = min(filter(is_calendar, starts), default=0.0), {}
    for name, rows in tracks.items():
        assert settings.geometry
        times_s = rows[:, -1] - first_s * is_calendar(rows[0, -1])
        places_m = local_places(rows, settings.geometry, Interpretation())
        found[name] = np.column_stack([times_s.round(PLACE_DIGITS), places_m]).tolist()
    return found


def local_sites(
    rows: Floats, geometry: Geometry, meaning: Interpretation
) -> tuple[list[list[float]], list[float] | None]:
    """The places of a file's sites, and their headings if those count."""
    places_m, headings = local_places(rows[:, :-1], geometry, meaning).tolist(), rows[:, -1]
    if (missing := np.isnan(headings)).all():
        return places_m, None
    if not geometry.receive_pattern:
        meaning.facts.append("its headings are not used without geometry.receive_pattern")
    elif "receive_heading_deg" in geometry.model_fields_set:
        meaning.facts.append("geometry.receive_heading_deg replaces its headings")
    elif missing.any():
        raise InputError(
            f"site {missing.argmax() + 1} has no heading in degrees, and others have. Give each "
            "one, or set geometry.receive_heading_deg."
        )
    else:
        meaning.facts.append("its headings point geometry.receive_pattern")
        return places_m, headings.tolist()
    return places_m, None


def local_places(rows: Floats, geometry: Geometry, meaning: Interpretation) -> Floats:
    """x, y and the height above the ground (M, 3), for a file's sites or its track."""
    places_m, (heights, altitudes) = rows[:, 2:4].copy(), rows[:, 4:6].T
    if (in_degrees := np.isnan(places_m[:, 0])).any():
        places_m[in_degrees] = _local(rows[in_degrees, :2], geometry)
    if not np.isnan(altitudes).all():
        heights = np.where(np.isnan(heights), altitudes - geometry.ground_m, heights)
        meaning.facts.append(f"altitudes above sea level, less {geometry.ground_m:g} m of ground")
        lowest = np.nanmin(altitudes)
        if lowest > _HIGH_GROUND_M and "ground_m" not in geometry.model_fields_set:
            meaning.doubts.append(
                f"its lowest altitude is {lowest:,.0f} m above sea level, and is taken as that "
                "high above the ground. Set geometry.ground_m to the site's elevation"
            )
    if (sunk := heights < 0).any():
        meaning.doubts.append(
            f"it goes up to {-np.nanmin(heights):.3g} m below the ground, at "
            f"{counted(int(sunk.sum()), 'place')}, and is lifted onto it. Check the heights, "
            "and geometry.ground_m"
        )
    known, is_track = np.isfinite(heights), rows.shape[1] > 6
    if is_track and known.any():
        heights = np.interp(rows[:, -1], rows[known, -1], heights[known])
    found = np.column_stack([places_m, np.fmax(heights, 0)]).round(PLACE_DIGITS) + 0.0
    ends = dict.fromkeys(f"{end:.4g}" for end in (found[:, 2].min(), found[:, 2].max()))
    meaning.facts.append(f"{' to '.join(ends)} m above the ground")
    if is_track:
        _check_speed(rows[:, -1], found, meaning)
    return found


def protected_area(settings: Settings, arrays: Mapping[str, Array]) -> "Area | None":
    """All of `geometry.protect_file` as one valid polygon or multipolygon, in metres."""
    if not settings.geometry or "protect" not in arrays:
        return None
    return local_area(arrays["protect"], settings.geometry, Interpretation())


def local_area(rows: Floats, geometry: Geometry, meaning: Interpretation) -> "Area":
    import shapely

    corners_m = _local(rows[:, :2], geometry).round(PLACE_DIGITS)
    starts = np.flatnonzero(np.diff(rows[:, 2:], axis=0, prepend=-1).any(axis=1))
    polygons, is_crossed = [], False
    for start, ring_m in zip(starts, np.split(corners_m, starts[1:]), strict=True):
        ring = shapely.Polygon(ring_m)
        is_crossed |= not ring.is_valid
        ring = shapely.make_valid(ring).buffer(0)  # without the lines that a spike leaves
        polygons.append(polygons.pop().difference(ring) if rows[start, 3] else ring)
    area = shapely.union_all(polygons)
    if area.area < 1:
        raise InputError("its polygons enclose no area. Check the order of their corners.")
    if is_crossed:
        meaning.doubts.append("an outline crosses itself. Check the order of its corners")
    meaning.facts.append(f"{area.area / 1e6:.4g} km²")
    return area


def _from_key(points: list[list[float]], geometry: Geometry, stem: str) -> list[list[float]]:
    rows = np.array([[*point, 0.0][:3] for point in points])
    try:
        rows[:, :2] = _local(rows[:, :2], geometry).round(PLACE_DIGITS) + 0.0
    except InputError as error:
        raise InputError(f"{stem}_deg: {error}") from None
    return rows.tolist()


def _local(places_deg: Floats, geometry: Geometry) -> Floats:
    if not (origin := origin_deg(geometry)):
        raise InputError(
            "places in degrees need an origin. Give geometry.transmitter_deg in place of "
            "transmitter_m, or add geometry.origin_deg, the latitude and longitude of x = y = 0."
        )
    away_m = chord_m(origin, places_deg)
    for row in np.flatnonzero(away_m > FARTHEST_M)[:1]:
        place, cause = places_deg[row], "Check both, and their signs: south and west are negative."
        if abs(place[1]) <= 90 and chord_m(origin, place[None, ::-1])[0] <= FARTHEST_M:
            cause = (
                "The latitude and the longitude seem to be swapped, in one of the two: keys put "
                "the latitude first, and GeoJSON, KML, WKT and X,Y the longitude."
            )
        raise InputError(
            f"latitude {place[0]:.10g}, longitude {place[1]:.10g} is {away_m[row] / 1e3:,.0f} km "
            f"from the origin at latitude {origin[0]:.10g}, longitude {origin[1]:.10g}, and the "
            f"limit is {FARTHEST_M / 1e3:g} km. {cause}"
        )
    return to_local(origin, places_deg)


def _check_speed(times_s: Floats, places_m: Floats, meaning: Interpretation) -> None:
    speeds = np.linalg.norm(np.diff(places_m, axis=0), axis=1) / np.diff(times_s)
    meaning.facts.append(f"at up to {speeds.max():.3g} m/s")
    if speeds.max() > _FASTEST_MPS:
        meaning.doubts.append(
            f"{times_s[speeds.argmax()] - times_s[0]:.6g} s into the track it moves at "
            f"{speeds.max():,.0f} m/s. Check the times' unit, and for a bad fix or a second target"
        )
