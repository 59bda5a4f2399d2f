"""Reads sites, a track or an area from GeoJSON, KML, KMZ, GPX or CSV, told by their content."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np

from ....model.arrays import Floats
from ....model.errors import InputError
from ..access import MAX_DOCUMENT_BYTES, excerpt, listing, read_bytes, reading
from ..interpretation import Interpretation, counted
from ..text.decoding import decode
from .attributes import heading_deg
from .columns import table_shapes
from .geojson import geojson_shapes
from .markup import kmz_shapes, xml_shapes
from .shapes import PROJECTED, Shape, Vertex, check_count
from .times import in_order, track_seconds

PLACE_COLUMNS = ("latitude", "longitude", "x_m", "y_m", "height_m", "altitude_m")
"""A place has one of the two pairs, and at most one of the two heights. The rest are NaN."""
SITE_COLUMNS = (*PLACE_COLUMNS, "heading_deg")
TRACK_COLUMNS = (*PLACE_COLUMNS, "time_s")
AREA_COLUMNS = ("latitude", "longitude", "polygon", "ring")
"""A polygon's ring 0 is its outline, and any others are holes."""
_OTHER_FORMATS = {b"SQLite format 3": "a GeoPackage", b"\x00\x00\x27\x0a": "a shapefile"}
_OTHER_FORMATS[b"\x93NUMPY"] = "an array without names for its columns"


@dataclass(frozen=True, eq=False)
class Sites:
    names: list[str]
    """Empty where the file gives none."""
    rows: Floats
    """(M, 7), as `SITE_COLUMNS`."""


def read_sites(path: Path, meaning: Interpretation) -> Sites:
    """The file's points, in its order."""
    with reading(path):
        shapes = _shapes(path, meaning, "time", "date", "polygon", "ring")
        points = _chosen(shapes, [s for s in shapes if s.kind == "point"], "points", meaning)
        rows = np.column_stack([_rows(points, meaning), _headings(points, meaning)])
    names = [_plain(shape.name) for shape in points for _ in shape.vertices]
    meaning.content = counted(len(rows), "site") + f" ({listing(names)})" * all(names)
    if repeats := len(rows) - len(np.unique(np.nan_to_num(rows), axis=0)):
        meaning.doubts.append(
            f"it has {counted(repeats, 'site')} at an earlier one's place. Delete any copy"
        )
    return Sites(names, rows)


def read_track(path: Path, meaning: Interpretation) -> Floats:
    """(M, 7), as `TRACK_COLUMNS`: the file's lines with times, or else its points with times."""
    with reading(path):
        shapes = _shapes(path, meaning, "heading", "polygon", "ring")
        timed = [shape for shape in shapes if any(map(_has_time, shape.vertices))]
        if shapes and not timed:
            raise InputError(
                "its places have no times. Give a recorded track, or a CSV with a column `time` "
                "in seconds, Unix time or ISO 8601."
            )
        lines = [shape for shape in timed if shape.kind == "line"]
        parts = lines or [shape for shape in timed if shape.kind == "point"]
        parts = [_fixes(shape) for shape in _chosen(shapes, parts, "track", meaning)]
        vertices = [each for shape in parts for each in shape.vertices]
        if lost := sum(len(shape.vertices) for shape in lines or timed) - len(vertices):
            meaning.facts.append(f"{counted(lost, 'point')} without a time or a fix passed over")
        kept, seconds = np.zeros(0, int), np.zeros(0)
        if vertices:
            labels = [shape.label for shape in parts for _ in shape.vertices]
            seconds = track_seconds(vertices, labels, meaning)
            kept = in_order(seconds, labels, meaning)
        if len(kept) < 2:
            raise InputError("a track needs places at two times or more. Check the file.")
        rows = np.column_stack([_rows(parts, meaning, is_track=True), seconds])[kept]
    meaning.content = f"a track of {len(rows):,} points over {np.ptp(rows[:, -1]):,.6g} s"
    meaning.facts += [f"{len(lines)} parts, joined by straight legs"] * (len(lines) > 1)
    return rows


def read_area(path: Path, meaning: Interpretation) -> Floats:
    """(M, 4), as `AREA_COLUMNS`: the file's polygons, closed lines, or table of corners."""
    with reading(path):
        shapes = _shapes(path, meaning, "heading", "time", "date", "height_m", "altitude_m")
        if shapes and all(s.kind == "point" and s.where.startswith("row") for s in shapes):
            shapes = list(_outlines(shapes))
        closed = [s for s in shapes if s.kind == "line" and s.vertices[0] == s.vertices[-1]]
        polygons = [shape for shape in shapes if shape.kind == "polygon"] or closed
        rows = []
        for number, shape in enumerate(_chosen(shapes, polygons, "polygons", meaning)):
            for ring, vertices in enumerate([shape.vertices, *shape.holes]):
                corners = _table(vertices, [shape.label] * len(vertices))[:, :2]
                if np.isnan(corners).any() or len(np.unique(corners, axis=0)) < 3:
                    raise InputError(f"{shape.label} needs three corners or more, in degrees.")
                rows.append(np.column_stack([corners, np.tile([number, ring], (len(corners), 1))]))
    holes = len(rows) - len(polygons)
    meaning.content = counted(len(polygons), "polygon")
    meaning.content += f" with {counted(holes, 'hole')}" * bool(holes)
    return np.vstack(rows)


def _outlines(corners: list[Shape]) -> Iterator[Shape]:
    """Rows that follow each other under one `polygon`, and one name unless each has its own.

    Each `ring` after a polygon's first is a hole.
    """
    runs = [(name, len(list(run))) for name, run in groupby(each.name for each in corners)]
    names_areas = all(name and count >= 3 for name, count in runs)
    for (name, _), run in groupby(
        corners, lambda each: (each.name * names_areas, each.vertices[0].get("polygon"))
    ):
        rows = list(run)
        rings = groupby((each.vertices[0] for each in rows), lambda each: each.get("ring"))
        outer, *holes = (list(ring) for _, ring in rings)
        yield Shape("polygon", name, f"the outline from {rows[0].where}", outer, holes)


def _shapes(path: Path, meaning: Interpretation, *unwanted: str) -> list[Shape]:
    data = read_bytes(path, MAX_DOCUMENT_BYTES)
    for mark, what in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"this is {what}. Give GeoJSON, KML, GPX or CSV, in WGS 84 degrees.")
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        shapes = kmz_shapes(data, meaning)
    elif re.match(r"\s*<", text := decode(data)):
        shapes = xml_shapes(data, meaning)
    elif re.match(r"\s*(\{|\[\s*\{)", text):
        shapes = geojson_shapes(text, meaning)
    else:
        shapes = table_shapes(text, meaning, unwanted)
    check_count(sum(len(ring) for shape in shapes for ring in (shape.vertices, *shape.holes)))
    return shapes


def _chosen(
    shapes: list[Shape], chosen: list[Shape], wanted: str, meaning: Interpretation
) -> list[Shape]:
    """`chosen`, unless it is empty. `meaning` is told of the other shapes."""
    kinds = Counter(shape.kind for shape in shapes) - Counter(shape.kind for shape in chosen)
    others = " and ".join(counted(count, kind) for kind, count in kinds.items())
    if not chosen:
        found = f", only {others}" if others else "".join(f"; {each}" for each in meaning.facts)
        raise InputError(f"the file has no {wanted}{found}. Check that it is the right file.")
    meaning.facts += [f"{others} passed over"] * bool(others)
    return chosen


def _headings(points: list[Shape], meaning: Interpretation) -> list[float]:
    texts = [shape.vertices[0].get("heading", "") for shape in points]
    found = list(map(heading_deg, texts))
    if odd := [text for text, each in zip(texts, found, strict=True) if text and np.isnan(each)]:
        meaning.doubts.append(
            f"a heading such as `{excerpt(odd[0], 40)}` is not used. Give degrees from true north"
        )
    return found


def _plain(name: str) -> str:
    """On one line, and without what would steer a terminal."""
    return " ".join(
        re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", unicodedata.normalize("NFC", name)).split()
    )


def _has_time(vertex: Vertex) -> bool:
    return vertex.get("time", vertex.get("date")) not in (None, "")


def _fixes(shape: Shape) -> Shape:
    """A logger that has no fix writes 0, 0."""
    kept = [
        each
        for each in shape.vertices
        if _has_time(each) and (each.get("latitude"), each.get("longitude")) != (0, 0)
    ]
    return shape if len(kept) == len(shape.vertices) else replace(shape, vertices=kept)


def _table(vertices: list[Vertex], labels: list[str]) -> Floats:
    """(M, 6), with degrees that can be degrees."""
    rows = np.array([[each.get(name, np.nan) for name in PLACE_COLUMNS] for each in vertices])
    rows = rows.reshape(-1, len(PLACE_COLUMNS))
    latitude, longitude = abs(rows[:, :2].T)
    is_bad = ~((latitude <= 90) & (longitude <= 360)) & np.isnan(rows[:, 2])
    for row in np.flatnonzero(is_bad | (abs(rows[:, 2:]) > 1e9).any(axis=1))[:1]:
        cause = "Correct it."
        if 90 < latitude[row] <= 180 and longitude[row] <= 90:
            cause = "They seem to be swapped: GeoJSON, KML and WKT put the longitude first."
        elif is_bad[row] and 360 < max(latitude[row], longitude[row]) < np.inf:
            cause = f"These are projected coordinates, or have lost their point. {PROJECTED}"
        pairs = zip(PLACE_COLUMNS, rows[row], strict=True)
        found = ", ".join(f"{name} {value:.10g}" for name, value in pairs if not np.isnan(value))
        raise InputError(f"{labels[row]} is no place on earth: {found}. {cause}")
    return rows


def _rows(shapes: list[Shape], meaning: Interpretation, is_track: bool = False) -> Floats:
    """(M, 6). `meaning` is told of the places that have no height."""
    vertices = [each for shape in shapes for each in shape.vertices]
    rows = _table(vertices, [shape.label for shape in shapes for _ in shape.vertices])
    heights, altitudes = rows[:, 4], rows[:, 5]
    if not np.nan_to_num(altitudes).any():  # converters write 0 for none
        altitudes[:] = np.nan
    if is_track and np.isfinite(altitudes).sum() > np.isfinite(heights).sum():
        heights[:] = np.nan
    altitudes[np.isfinite(heights)] = np.nan
    missing = np.isnan(heights) & np.isnan(altitudes)
    if missing.any():
        fate = "interpolated" if is_track and not missing.all() else "taken as 0"
        cause = "Give each a height_m above the ground, as a column or an attribute"
        if any(shape.is_clamped for shape in shapes):
            cause = (
                "KML clamps such places to the ground: set their altitude to `Relative to ground`"
            )
        meaning.doubts.append(
            f"the height is missing at {missing.sum():,} of {counted(len(rows), 'place')}, and is "
            f"{fate}. {cause}"
        )
    return rows
