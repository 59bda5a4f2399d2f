"""What stands on a map's ground: the nodes, and the area to protect."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely

from ...scenario.loading import Scenario
from ...scenario.places import protected_area
from ..areas import polygons_of

Kind = Literal["transmitter", "sensor", "fusion", "candidate", "link budget"]


@dataclass(frozen=True)
class Mast:
    """A node's place, or another that a map marks, such as a candidate's that was not chosen."""

    kind: Kind
    place_m: list[float]
    """x, y and the height above the ground."""
    name: str = ""
    """The user's own, if a file gives one."""
    sensor: int | None = None
    """A sensor's number, from 1."""
    heading_deg: float | None = None
    """Where its antenna points, if that has a pattern."""

    @property
    def label(self) -> str:
        return f"s{self.sensor}" if self.sensor else self.kind


@dataclass(frozen=True, eq=False)
class Site:
    masts: tuple[Mast, ...] = ()
    origin_deg: list[float] | None = None
    protected: shapely.MultiPolygon | None = None
    """In metres."""


def site_of(scenario: Scenario) -> Site:
    geometry = scenario.settings.geometry
    assert geometry and geometry.transmitter_m
    names = scenario.inputs.sensor_names or [""] * len(geometry.sensors_m)
    heading = geometry.transmit_heading_deg if geometry.transmit_pattern else None
    masts = [Mast("transmitter", _lifted(geometry.transmitter_m), heading_deg=heading)]
    headings = np.broadcast_to(geometry.receive_heading_deg, len(names))
    for at, place in enumerate(geometry.sensors_m):
        heading = float(headings[at]) if geometry.receive_pattern else None
        masts.append(Mast("sensor", _lifted(place), names[at], at + 1, heading))
    masts += [Mast("fusion", _lifted(geometry.fusion_m))] if geometry.fusion_m else []
    area = protected_area(scenario.settings, scenario.inputs.arrays)
    return Site(tuple(masts), geometry.origin_deg, None if area is None else polygons_of(area))


def _lifted(place_m: list[float]) -> list[float]:
    return [*place_m, 0.0][:3]
