"""What holds a map's Pd down where it is lowest: the link budget there, and what would help."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.interpolate import RegularGridInterpolator

from ....model.arrays import Floats
from ....model.errors import InputError
from ...scenario.loading import Scenario, load_scenario
from ..areas import even_points
from ..assumptions import quiet_system
from ..design import design
from ..design_result import DesignResult
from ..link_budget import link_budget_rows
from ..pd_scale import level_of
from ..sizing.limiting_cause import Changes, without_causes
from .coverage import Coverage

_CHANNELS = 64
"""Enough for two digits of Pd."""
_EDGE_POINTS = 512


@dataclass(frozen=True)
class WeakSpot:
    """Under the first policy's one design."""

    place_m: list[float]
    """x, y and z: the protected area's weakest place, or without one the scenario's target's."""
    pd: float
    budget: list[list[str]]
    """The link budget as text, with a header."""
    remedies: dict[str, float]
    """Pd there after each change, which is given in words."""


def weak_spot(scenario: Scenario, found: Coverage, channels: int | None) -> WeakSpot:
    made, flight = found.maps[0], quiet_system(scenario).flight
    assert flight and made.expected_target_var is not None
    place_m = [*(_weakest(found) if found.site.protected else flight.waypoints[0, 1:3]).tolist()]
    there: Changes = {"target.position_m": [*place_m, found.height_m], "design.policy": made.policy}
    there["sensors.expected_target_var"] = made.expected_target_var
    if found.velocity_mps:
        there["target.velocity_mps"] = found.velocity_mps
    scenario = load_scenario(scenario, there)

    def designed(changes: Changes) -> DesignResult:
        return design(scenario, changes, channels=min(channels or _CHANNELS, _CHANNELS))

    remedies = {}
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the map has given them
        as_it_is = designed({})
        for words, changes in _remedies(scenario):
            try:
                remedies[words] = designed(changes).pd
            except InputError:  # the scenario's other keys rule this change out
                continue
    remedies = {words: pd for words, pd in remedies.items() if not math.isnan(pd)}
    budget = link_budget_rows(as_it_is.link_budget)
    return WeakSpot(there["target.position_m"], as_it_is.pd, budget, remedies)


def _remedies(scenario: Scenario) -> Iterator[tuple[str, Changes]]:
    settings = scenario.settings
    # The clutter's variance is kept, so that its echo grows with the power as the target's does.
    stronger = {"radar.power": 4 * settings.radar.linear("power")}
    yield "with 6 dB more power", stronger | {"sensors.clutter_var": settings.sensors.clutter_var}
    yield "with a design cued to this place", {"sensors.expected_target_var": None}
    for cause, changes in without_causes(scenario, 1):
        yield "with unlimited links" if "capacity" in cause else f"without {cause}", changes


def _weakest(found: Coverage) -> Floats:
    """The x and y in the protected area, its edge included, at which the map's Pd is lowest."""
    area = found.site.protected
    assert area
    edge = shapely.get_coordinates(area.segmentize(area.length / _EDGE_POINTS))
    places_m = np.vstack([even_points(area)[0], edge])
    grid = RegularGridInterpolator(
        (found.y_m, found.x_m), level_of(found.maps[0].pd), bounds_error=False, fill_value=np.inf
    )
    return places_m[grid(places_m[:, ::-1]).argmin()]
