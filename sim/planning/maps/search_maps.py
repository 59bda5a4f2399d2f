"""A search's coverage: where three sensors detect a target, and how well they can place it."""

import numpy as np

from ....model.arrays import Floats
from ....model.errors import InputError
from ....model.search.accuracy import LEAST_PD, LEAST_SENSORS
from ....model.text.warnings import Caveat
from ....world.timeline import Flight
from ...building.system import System
from ...scenario.loading import Scenario
from ..assumptions import caveats, quiet_system
from ..search import Survey
from ..search_design import SearchDesign, design_search
from .contour import NO_CONTOUR, Contour, enclosing_box, trace
from .pd_surface import PdSurface
from .policy_maps import CUT_CONTOUR, Case, CoverageMap, Request, losing
from .target_plane import Box, TargetPlane

_OPEN_SHARE = 0.03
_CHUNK = 4096
_NO_CLUTTER = Caveat(
    "no_clutter",
    "sensors.clutter_var",
    "A search's maps leave out the clutter, which hides a target whose path to a sensor keeps its "
    "length: `design` and `run` count it along the targets' paths",
)


def search_plane(system: System, source: str, height_m: float | None) -> TargetPlane:
    """At the first target's first height, unless `height_m` is given."""
    survey = Survey(system)
    if height_m is None and not survey.flights:
        raise InputError(f"{source} has no [[targets]] to take a height from: give --height")
    place_m = survey.flights[0].waypoints[0, 1:] if survey.flights else survey.radar.transmitter_m
    flight = Flight(survey.radar, system.settings.target.rcs_m2, np.array([[0.0, *place_m]]))
    return TargetPlane(flight, float(place_m[2] if height_m is None else height_m))


def third_best(pd: Floats) -> Floats:
    """The Pd (P,) that three of the sensors (P, N) reach."""
    return np.partition(pd, -LEAST_SENSORS, axis=1)[:, -LEAST_SENSORS]


class _Unbounded(PdSurface):
    """With range cells that never end, so that Pd follows from the echoes alone."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey

    def pd(self, target_var: Floats, doppler_hz: Floats | None = None) -> Floats:
        return third_best(self._survey.pd_at(target_var * self._survey.clear_gain))


class SearchMaps:
    """As `PolicyMaps`. A map's Pd is the third-best sensor's."""

    def __init__(self, scenario: Scenario, request: Request, sensor_loss: bool) -> None:
        self._request, self._policy = request, scenario.settings.design.policy
        system = quiet_system(scenario)
        if (count := system.setup.count) < LEAST_SENSORS:
            raise InputError(
                f"{scenario.source}: a search places a target with {LEAST_SENSORS} sensors or "
                f"more, and sensors.count is {count}"
            )
        described, survey = design_search(system), Survey(system)
        assert isinstance(described, SearchDesign)
        self.false_plots_per_hour = described.false_plots_per_hour
        self.notes = list(described.notes)
        self.warnings = [*caveats(system), *[_NO_CLUTTER] * bool(system.known.clutter_var.any())]
        self._made: list[tuple[CoverageMap, Survey]] = []
        whole = self._add("three sensors", None, request.goal, survey)
        self._add("bound", None, LEAST_PD, survey)
        for lost in range(1, count + 1) if sensor_loss else ():
            rest = Survey(quiet_system(losing(scenario, lost)))
            made = self._add("three sensors", lost, request.goal, rest)
            # Each sensor detects by itself, so the rest see no new ground.
            made.lost_km2 = max(whole.covered_km2 - made.covered_km2, 0.0)

    @property
    def maps(self) -> list[CoverageMap]:
        return [made for made, _ in self._made]

    def fill(self, x_m: Floats, y_m: Floats) -> None:
        places_m = np.stack(np.meshgrid(x_m, y_m), axis=-1).reshape(-1, 2)
        shape, parts = (len(y_m), len(x_m)), self._parts(places_m)
        for made, survey in self._made:
            made.pd = self._pd(survey, places_m).reshape(shape)
            made.computed = np.ones(shape, bool)
            if made.case == "bound":
                made.bound_m, made.gdop = (
                    np.concatenate(list(map(figure, parts))).reshape(shape)
                    for figure in (survey.bound_m, survey.gdop)
                )

    def _parts(self, places_m: Floats) -> list[Floats]:
        """At the map's height, (P, 3), a few at a time."""
        lifted = np.insert(places_m, 2, self._request.plane.height_m, axis=1)
        return np.array_split(lifted, len(lifted) // _CHUNK + 1)

    def _pd(self, survey: Survey, places_m: Floats) -> Floats:
        self._request.bar.update(len(places_m))
        return np.concatenate([third_best(survey.pd(part)) for part in self._parts(places_m)])

    def _add(self, case: Case, lost: int | None, goal: float, survey: Survey) -> CoverageMap:
        request = self._request
        box = enclosing_box(request.plane, _Unbounded(survey), goal)

        def traced(within: Box | None) -> Contour:
            if not within:
                return NO_CONTOUR
            return trace(request.plane, lambda at: self._pd(survey, at), goal, within, _OPEN_SHARE)

        contour = whole = traced(box)
        if request.area and request.cuts(whole):
            contour = traced(box.overlap(request.area))
            self.warnings.append(CUT_CONTOUR)
        made = request.map_of(self._policy, case, lost, contour, whole)
        self._made.append((made, survey))
        return made
