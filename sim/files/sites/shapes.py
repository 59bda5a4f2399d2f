"""What every format of places is read into: points, lines and polygons of vertices."""

from dataclasses import dataclass, field
from typing import Any, Literal

from ....model.errors import InputError
from ..access import excerpt

MAX_VERTICES = 100_000
PROJECTED = "Export it in WGS 84 latitude and longitude (EPSG:4326)."

Vertex = dict[str, Any]
"""What is known of a place, as written: latitude, longitude, x_m, y_m, height_m (above the
ground), altitude_m (above the sea), heading, date and time. The last three may be text."""


@dataclass(frozen=True)
class Shape:
    kind: Literal["point", "line", "polygon"]
    name: str
    where: str
    """Its place in the file, for messages."""
    vertices: list[Vertex]
    holes: list[list[Vertex]] = field(default_factory=list)
    is_clamped: bool = False
    """Whether KML lays it on the ground, whatever its altitudes."""

    @property
    def label(self) -> str:
        return f"{self.where} ({excerpt(self.name, 40)})" if self.name else self.where


def check_count(vertices: int) -> None:
    if vertices > MAX_VERTICES:
        raise InputError(
            f"the file has more than {MAX_VERTICES:,} points, the limit. Thin it out, or cut it."
        )


def vertex_of(position: list[Any], height: str | None, where: str) -> Vertex:
    """From longitude, latitude and perhaps a third number, which goes by the name `height`."""
    try:
        longitude, latitude, *rest = (float(each) for each in position[:3] if each is not None)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{where}: `{excerpt(','.join(map(str, position)), 60)}` is no position. Give the "
            "longitude, the latitude and perhaps the altitude, with decimal points."
        ) from None
    found = {"latitude": latitude, "longitude": longitude}
    return found | {height: rest[0]} if rest and height else found
