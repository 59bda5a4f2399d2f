"""Reads the shapes of GeoJSON."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ....model.errors import InputError
from ..access import excerpt
from ..interpretation import Interpretation
from .attributes import described, with_attributes
from .shapes import PROJECTED, Shape, Vertex, check_count, vertex_of

_DEGREES = re.compile(r"(?i).*(CRS:?84h?|\D(4326|4979|4258|4269|4283|7844|4167|6668))")
"""WGS 84, and the continents' frames that lie within about two metres of it."""
_TIMES = ("coordtimes", "times", "timestamps", "time")


def geojson_shapes(text: str, meaning: Interpretation) -> list[Shape]:
    if re.match(r"\s*\{.*\}\s*\n\s*\{", text[:100_000]):  # a feature on each line
        text = f"[{','.join(filter(str.strip, text.split(chr(10))))}]"
    try:
        root = json.loads(text, object_hook=lambda table: {k.lower(): v for k, v in table.items()})
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON ({error}). Correct that, or export it again.") from None
    try:
        if not isinstance(root, list) and (crs := root.get("crs")):
            name = " ".join(map(str, crs.get("properties", {}).values()))
            if not _DEGREES.fullmatch(f" {name}"):
                raise InputError(
                    f"its crs is {excerpt(name)}: the coordinates are projected, or on another "
                    f"datum. {PROJECTED}"
                )
        features = root if isinstance(root, list) else root.get("features", [root])
        check_count(len(features))
        return [
            shape for at, each in enumerate(features, 1) for shape in _feature(each, at, meaning)
        ]
    except (AttributeError, KeyError, TypeError, RecursionError):
        raise InputError(
            "the file is JSON, but not GeoJSON, whose geometries have a type and nested "
            "coordinates. Export it as GeoJSON."
        ) from None


def _feature(feature: dict[str, Any], number: int, meaning: Interpretation) -> Iterator[Shape]:
    where, properties = f"feature {number}", feature.get("properties") or {}
    name, given = described(properties, meaning)
    lists = properties | (properties.get("coordinateproperties") or {})
    times = next((lists[key] for key in _TIMES if isinstance(lists.get(key), list)), [])
    times = [each for part in times for each in (part if isinstance(part, list) else [part])]
    geometry = feature["geometry"] if feature["type"].strip().lower() == "feature" else feature
    shapes = list(geometry_shapes(geometry, name, where, given, "altitude_m"))
    vertices = [each for shape in shapes for each in shape.vertices]
    if times and len(times) != len(vertices):
        raise InputError(
            f"{where} has {len(vertices):,} positions and {len(times):,} times. Give one for each."
        )
    for vertex, time in zip(vertices, times, strict=False):
        vertex["time"] = time
    yield from shapes


def geometry_shapes(
    geometry: dict[str, Any] | None, name: str, where: str, given: Vertex, height: str
) -> Iterator[Shape]:
    """`given` holds the feature's attributes, and `height` says what a third coordinate is."""
    if not geometry:
        return
    kind = geometry["type"].strip().lower()
    if kind == "geometrycollection":
        for part in geometry["geometries"]:
            yield from geometry_shapes(part, name, where, given, height)
        return

    def vertices(positions: list[Any]) -> list[Vertex]:
        check_count(len(positions))
        # Some programs give a time as the fourth coordinate.
        timed = (
            vertex_of(each, height, where) | ({"time": each[3]} if each[3:] else {})
            for each in positions
        )
        return with_attributes(timed, given)

    parts = geometry["coordinates"] if kind.startswith("multi") else [geometry["coordinates"]]
    for part in filter(None, parts):
        match kind.removeprefix("multi"):
            case "point":
                yield Shape("point", name, where, vertices([part]))
            case "linestring":
                yield Shape("line", name, where, vertices(part))
            case "polygon":
                yield Shape("polygon", name, where, vertices(part[0]), [*map(vertices, part[1:])])
            case _:
                raise KeyError(kind)
