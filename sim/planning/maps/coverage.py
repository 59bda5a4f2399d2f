"""Where a target is detected: maps of the exact Pd, for one policy or several."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ....model.arrays import Floats
from ....model.detection.false_alarms import alarms_text, hourly, trials_per_hour
from ....model.errors import InputError
from ....model.progress import progress_bar
from ....model.search.accuracy import LEAST_PD
from ....model.text.display import Shown, columns, paragraphs
from ....model.text.numbers import three_digits
from ....model.text.warnings import Caveat, texts, warning_lines
from ....model.text.wording import either
from ....model.threads import one_blas_thread
from ...building.site_warnings import horizon_warnings
from ...building.system import System
from ...building.warnings import range_warnings
from ...scenario.loading import Scenario, load_scenario
from ..assumptions import ASSUMES, check_exact, check_goal, quiet_system
from ..design import MAX_VALUES, check_designable
from .policy_maps import CoverageMap, PolicyMaps, Request, area_text, share_text
from .search_maps import SearchMaps, search_plane
from .site import Mast, Site, site_of
from .target_plane import Box, TargetPlane

MAX_POINTS = 1000
CASES = {"one design": "one design for the whole area", "cued": "a design cued to each point"}
CASES |= {
    "three sensors": "three sensors reach that Pd",
    "bound": f"three have a Pd of {LEAST_PD} or more",
}
_MARGIN = 0.12
_HIGHEST_M = 1e15
_FARTHEST_AREA_M = 1e9
_SHORTEST_SIDE_M = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Coverage(Shown):
    """What `coverage` found."""

    name: str
    pd: float
    """The Pd that a covered place reaches."""
    pfa: float
    height_m: float
    x_m: Floats
    y_m: Floats
    transmitter_m: Floats
    sensors_m: Floats
    """(N, 3)."""
    maps: tuple[CoverageMap, ...]
    """For each policy: with one design, cued, and then with each sensor lost.

    In a search the first two are where three sensors reach `pd`, and the accuracy bound.
    """
    warnings: tuple[str, ...]
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    """On the designs, as `design` gives them."""
    false_alarms_per_hour: float | None = None
    """`pfa` × `range_cells` × the dwells in an hour; None in a search."""
    false_plots_per_hour: float | None = None
    """In a search: those of all the sensors and cells, before cuts."""
    range_cells: int | None = None
    """The scenario's. Without it, false alarms are counted in one cell."""
    velocity_mps: list[float] | None = None
    """The target's, where Pd depends on it."""
    site: Site = field(default_factory=Site)
    """The nodes, the origin and the area to protect."""
    inputs: tuple[str, ...] = ()
    """How each input file was understood, in a line."""

    @property
    def protected_share(self) -> float | None:
        """How much of the area to protect one design covers, under the first policy."""
        return self.maps[0].protected_share

    @property
    def covered_km2(self) -> float:
        """With one design for the whole area, under the first policy."""
        return self.maps[0].covered_km2

    @property
    def cued_km2(self) -> float:
        """With a design cued to each place, under the first policy; NaN in a search."""
        return math.nan if self.is_search else self.maps[1].covered_km2

    @property
    def is_search(self) -> bool:
        return self.maps[1].case == "bound"

    @property
    def alarms(self) -> list[str]:
        """What the Pfa comes to: a label, and the rate in words."""
        if self.is_search:
            return ["false plots", f"{hourly(self.false_plots_per_hour)} an hour, before cuts"]
        return ["false alarms", alarms_text(self.false_alarms_per_hour, self.range_cells)]

    def _text(self) -> str:
        title = (
            f"{self.name}: the area with a Pd of {self.pd:g} or more, at a Pfa of {self.pfa:g} and "
            f"a height of {self.height_m:g} m"
        )
        details = [self.alarms]
        if self.site.protected:
            details.insert(0, ["to protect", f"{three_digits(self.site.protected.area / 1e6)} km²"])
        if self.velocity_mps:
            details.append(["target", course_text(self.velocity_mps)])
        details += [["file", line] for line in self.inputs]
        details.append(["assumes", ASSUMES + ", no clutter" * self.is_search])
        details += [["note", note] for note in self.notes]
        if self.files:
            names = ", ".join(path.name for path in self.files)
            details.append(["wrote", f"{names} in {self.files[0].parent}"])
        areas = columns(area_rows(self.maps))
        return paragraphs(title, areas, columns(details), warning_lines(self.warnings))

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, without the grid's values."""
        second, rate = ("seen", "false_plots") if self.is_search else ("cued", "false_alarms")
        return {
            "covered_km2": self.covered_km2,
            "covered_error_km2": self.maps[0].error_km2,
            f"{second}_km2": self.maps[1].covered_km2,
            f"{second}_error_km2": self.maps[1].error_km2,
            "protected_share": self.protected_share,
            "protected_error": self.maps[0].protected_error,
            "protected_km2": self.site.protected.area / 1e6 if self.site.protected else None,
            **{name: getattr(self, name) for name in ("name", "pd", "pfa", "height_m")},
            f"{rate}_per_hour": getattr(self, f"{rate}_per_hour"),
            "range_cells": self.range_cells,
            "area_m": [float(axis[end]) for axis in (self.x_m, self.y_m) for end in (0, -1)],
            "points": [len(self.x_m), len(self.y_m)],
            "maps": list(map(_figures, self.maps)),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "inputs": list(self.inputs),
            "files": list(map(str, self.files)),
        }


def course_text(velocity_mps: Sequence[float]) -> str:
    """What the target does, for a map that depends on it."""
    if not any(velocity_mps):
        return "stands still"
    heading = round(math.degrees(math.atan2(*velocity_mps[:2]))) % 360
    return (
        f"flies at {math.hypot(*velocity_mps):.3g} m/s on a heading of {heading}°, and another "
        "course has its blind spots elsewhere"
    )


def area_rows(maps: Sequence[CoverageMap]) -> list[list[str]]:
    """For each map: its policy, its case, its area, any protected share, and any loss."""
    rows, whole = [], 0.0
    for each in maps:
        policy, case, loss = "", CASES[each.case], ""
        if each.lost_sensor:
            case = f"{each.case}, without s{each.lost_sensor}"
            loss = f"{(each.lost_km2 or 0) / whole:.0%} of the ground is lost" if whole else ""
        elif each.is_main:
            policy, whole = each.policy, each.covered_km2
        share = [f"{share_text(each)} protected"] * (each.protected_share is not None)
        rows.append([policy, case, area_text(each), *share, loss])
    return rows


def _figures(made: CoverageMap) -> dict[str, Any]:
    names = ("policy", "case", "lost_sensor", "covered_km2", "error_km2", "lost_km2", "pd_error")
    names += ("protected_share", "protected_error")
    expected = made.expected_target_var
    return {name: getattr(made, name) for name in names} | {
        "expected_target_var": None if expected is None else expected.tolist()
    }


def map_coverage(
    scenario: Scenario,
    *,
    pd: float,
    height_m: float | None,
    area_m: Sequence[float] | None,
    points: int,
    policies: Sequence[str] | None,
    sensor_loss: bool,
    channels: int | None,
    exact: bool,
    progress: bool,
    candidates: Sequence[Mast] = (),
) -> Coverage:
    """`cloudradar.analysis.coverage`, without its files. The map also shows the `candidates`."""
    check_goal(pd, scenario.settings.radar.pfa)
    area = _checked_area(area_m, points, height_m)
    scenarios = _by_policy(scenario, policies, channels)
    _check_size(len(scenarios) * (2 + sensor_loss * scenario.settings.sensors.count), points)
    system = quiet_system(scenarios[0])
    plane, warnings = plane_of(system, scenario.source, height_m)
    site, radar, is_search = site_of(scenario), scenario.settings.radar, bool(system.setup.search)
    bar = progress_bar(progress, unit=" points")
    with one_blas_thread(), bar:
        request = Request(plane, pd, area, channels, exact, bar, site.protected)
        maker = SearchMaps if is_search else PolicyMaps
        made = [maker(each, request, sensor_loss) for each in scenarios]
        maps = [each for policy in made for each in policy.maps]
        shown = [plane.nodes_m[:, :2], *(each.contour_m.reshape(-1, 2) for each in maps)]
        others = [shapely.get_coordinates(site.protected), *([m.place_m[:2]] for m in candidates)]
        low, high = (area or _roomy(np.vstack([*shown, *others]))).corners
        x_m, y_m = np.linspace(low, high, points).T
        bar.reset(len(maps) * points**2)
        for policy in made:
            policy.fill(x_m, y_m)
    edge, flight = np.vstack(shown[1:]), system.flight
    places = np.column_stack([edge, np.full(len(edge), plane.height_m)])
    warnings += [
        replace(each, text=f"On the contour, {each.text}") for each in _too_far(system, places)
    ]
    warnings += [warning for policy in made for warning in policy.warnings]
    trials = trials_per_hour(radar.prf_hz / system.setup.dwell.pulses, radar.range_cells)
    return Coverage(
        name=scenario.name,
        pd=pd,
        pfa=scenario.settings.radar.pfa,
        height_m=plane.height_m,
        x_m=x_m,
        y_m=y_m,
        transmitter_m=plane.nodes_m[0],
        sensors_m=plane.nodes_m[1:],
        maps=tuple(maps),
        warnings=tuple(texts(warnings)),
        notes=tuple(dict.fromkeys(note for policy in made for note in policy.notes)),
        false_alarms_per_hour=None if is_search else radar.pfa * trials,
        false_plots_per_hour=getattr(made[0], "false_plots_per_hour", None),
        range_cells=radar.range_cells,
        velocity_mps=flight.velocity_at(0.0).tolist() if flight and plane.has_doppler else None,
        site=replace(site, masts=(*site.masts, *candidates)),
        inputs=tuple(scenario.inputs.accounts),
    )


def plane_of(
    system: System, source: str, height_m: float | None
) -> tuple[TargetPlane, list[Caveat]]:
    """The plane in which the target is mapped, and what it leaves out of the target's flight."""
    if system.setup.search:
        return search_plane(system, source, height_m), []
    check_exact(system, source)
    if not (flight := system.flight) or not flight.rcs_m2:
        raise InputError(
            f"{source}: a map needs a [geometry] table and a target with a cross-section: "
            f"see {either('`cloudradar init airfield`', 'the bundled drone_crossing')}"
        )
    heights, warnings = flight.waypoints[:, 3], []
    if height_m is None and np.ptp(heights):
        text = "The target's height changes, and the map is for its first: see --height"
        warnings.append(Caveat("changing_height", "target.waypoints", text))
    dwell = system.setup.dwell
    moves = system.script.doppler_hz is None and (system.air.channel or dwell.spread_hz is not None)
    if moves and len(flight.waypoints) > 2:
        text = "The map is for the velocity of the target's first leg: see target.velocity_mps"
        warnings.append(Caveat("changing_velocity", "target.waypoints", text))
    height_m = float(heights[0] if height_m is None else height_m)
    return TargetPlane(flight, height_m, dwell if moves else None), warnings


def _too_far(system: System, places_m: Floats) -> Iterator[Caveat]:
    """What the model lets pass for a target at these places (P, 3)."""
    if not (radar := system.radar) or not len(places_m):
        return
    if flight := system.flight:
        farthest = places_m[radar.echo_delay_s(places_m[:, None]).argmax(axis=0)]
        there = replace(flight, waypoints=np.insert(farthest, 0, 0, axis=1))
        yield from range_warnings(system.settings, there)
    if not radar.has_horizon:
        yield from horizon_warnings(radar, places_m)


def _checked_area(area_m: Sequence[float] | None, points: int, height: float | None) -> Box | None:
    if not 2 <= points <= MAX_POINTS:
        raise InputError(f"--points is {points}: use 2 to {MAX_POINTS:,} on a side")
    if height is not None and not abs(height) <= _HIGHEST_M:
        raise InputError(f"--height is {height}: give the target's z in metres")
    if area_m is None:
        return None
    if len(area_m) == 4 and np.isfinite(area_m).all():
        area = Box(*map(float, area_m))
        shortest_m = np.diff(area.corners, axis=0).min()
        if shortest_m >= _SHORTEST_SIDE_M and max(map(abs, area)) <= _FARTHEST_AREA_M:
            return area
        if shortest_m > 0:
            raise InputError(
                f"--area must lie within {_FARTHEST_AREA_M:g} m of the origin, and its sides must "
                f"be at least {_SHORTEST_SIDE_M:g} m long. Leave it out to map every contour"
            )
    raise InputError(
        "--area needs the least and the greatest x, and then those of y, in metres, as in "
        + either("-2000,2000,-1000,1000", "(-2000, 2000, -1000, 1000)")
    )


def _check_size(maps: int, points: int) -> None:
    if maps * points**2 > MAX_VALUES:
        raise InputError(
            f"--points is {points}, too many to hold for {maps:,} maps: use at most "
            f"{math.isqrt(MAX_VALUES // maps)}, or leave out --sensor-loss"
        )


def _by_policy(
    scenario: Scenario, policies: Sequence[str] | None, channels: int | None
) -> list[Scenario]:
    if isinstance(policies, str):
        policies = [policies]
    found = [load_scenario(scenario, {"design.policy": each}) for each in policies or ()]
    found = list({each.settings.design.policy: each for each in found or [scenario]}.values())
    for each in found:
        check_designable(each, channels)
    if (solver := scenario.settings.design.solver) != "fast":
        raise InputError(
            f"a map takes thousands of designs, and rests on the form of the default solver's: "
            f'set design.solver = "fast" in place of {solver}, or use `design` at single places'
        )
    return found


def _roomy(points_m: Floats) -> Box:
    """A box around the points (M, 2), whose edges lie at round numbers."""
    box = Box.around(points_m, _MARGIN)
    step = 10.0 ** math.floor(math.log10(max(box.x_max - box.x_min, box.y_max - box.y_min)) - 1.5)
    return Box(*(step * round(side / step) for side in box))
