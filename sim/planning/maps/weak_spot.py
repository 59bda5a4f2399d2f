"""What holds a map's Pd down where it is lowest: the link budget there, and what would help."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.interpolate import RegularGridInterpolator

from ....model.errors import InputError
from ...scenario.loading import Scenario, load_scenario
from ..areas import even_points
from ..assumptions import quiet_system
from ..design import design
from ..link_budget import link_budget_rows
from ..pd_scale import level_of
from ..search import Survey
from ..sizing.limiting_cause import Changes, without_causes
from .coverage import Coverage
from .search_maps import third_best

_CHANNELS = 64
"""Enough for two digits of Pd."""
_MORE_POWER_DB = (3, 6, 10, 20)
"""Tried in turn, until one reaches the goal."""
_EDGE_POINTS = 512
_COVERED = 100
"""More than any level of Pd."""


@dataclass(frozen=True)
class WeakSpot:
    """Of the first map."""

    place_m: list[float]
    """x, y and z."""
    is_weakest: bool
    """Of the area to protect. Where the map shows none, the place is the scenario's target's."""
    pd: float
    budget: list[list[str]]
    """The link budget as text, with a header."""
    remedies: dict[str, float]
    """Pd there after each change, which is given in words."""


def weak_spot(scenario: Scenario, found: Coverage, channels: int | None) -> WeakSpot:
    system = quiet_system(scenario)
    paths = [system.flight] if system.flight else system.script.targets
    usual_m = paths[0].waypoints[0, 1:3] if paths else found.transmitter_m[:2]
    weakest_m = _weakest(found)
    place_m = [*(weakest_m or usual_m.tolist()), found.height_m]
    scenario = load_scenario(scenario, _as_mapped(found, place_m))
    few = min(channels or _CHANNELS, _CHANNELS)

    def pd_with(changes: Changes) -> float:
        if not found.is_search:
            return design(scenario, changes, channels=few).pd
        survey = Survey(quiet_system(load_scenario(scenario, changes)))
        return third_best(survey.pd(np.array([place_m]))).item()

    remedies = {}
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the map has given them
        designed = design(scenario, channels=few)
        pd = pd_with({}) if found.is_search else designed.pd
        with suppress(InputError):
            for more_db in _MORE_POWER_DB:
                remedies = {f"with {more_db} dB more power": pd_with(_stronger(scenario, more_db))}
                if max(remedies.values()) >= found.pd:
                    break
        for words, changes in _remedies(scenario):
            with suppress(InputError):  # the scenario's other keys may rule a change out
                remedies[words] = pd_with(changes)
    return WeakSpot(place_m, bool(weakest_m), pd, link_budget_rows(designed.link_budget), remedies)


def _as_mapped(found: Coverage, place_m: list[float]) -> Changes:
    """The overrides that give `design` the first map's target at this place."""
    changes: Changes = {"design.policy": found.maps[0].policy}
    if found.is_search:
        target = {"waypoints": [[0, *place_m], [1, *place_m]]}
        return changes | {"targets": [target], "sensors.clutter_var": 0}
    changes["sensors.expected_target_var"] = found.maps[0].expected_target_var
    if found.velocity_mps:
        changes["target.velocity_mps"] = found.velocity_mps
    return changes | {"target.position_m": place_m}


def _stronger(scenario: Scenario, more_db: float) -> Changes:
    """The clutter's variance is kept, so that its echo grows as the target's does."""
    settings = scenario.settings
    power = settings.radar.linear("power") * 10 ** (more_db / 10)
    return {"radar.power": power, "sensors.clutter_var": settings.sensors.clutter_var}


def _remedies(scenario: Scenario) -> Iterator[tuple[str, Changes]]:
    settings = scenario.settings
    if settings.search and (cells := settings.radar.range_cells):
        yield "with twice the range cells", {"radar.range_cells": 2 * cells}
    else:
        yield "with a design cued to this place", {"sensors.expected_target_var": None}
    for cause, changes in without_causes(scenario, 1):
        yield "with unlimited links" if "capacity" in cause else f"without {cause}", changes


def _weakest(found: Coverage) -> list[float] | None:
    """The x and y in the protected area, its edge included, at which the map's Pd is lowest."""
    if not (area := found.site.protected):
        return None
    edge = shapely.get_coordinates(area.segmentize(area.length / _EDGE_POINTS))
    places_m = np.vstack([even_points(area)[0], edge])
    grid = RegularGridInterpolator(
        (found.y_m, found.x_m), level_of(found.maps[0].pd), bounds_error=False, fill_value=np.inf
    )
    levels = grid(places_m[:, ::-1])
    # A coarse grid may put its lowest Pd where the traced contour shows that the goal is met.
    levels += _COVERED * shapely.intersects_xy(found.maps[0].region, *places_m.T)
    return places_m[levels.argmin()].tolist() if np.isfinite(levels).any() else None
