"""One policy's coverage: cued to each place, with one design, and with each sensor lost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import repeat
from typing import Any, Literal

import numpy as np
import shapely
from tqdm import tqdm

from ....model.arrays import Flags, Floats
from ....model.channels.fading_laws import EmpiricalLaw
from ....model.text.warnings import Caveat, texts
from ....nodes.policies.setup import OrthogonalBackhaul
from ...building.system import System
from ...scenario.loading import Scenario, load_scenario
from ..areas import covered_share
from ..assumptions import caveats, quiet_system, wasted_rate
from ..design import design_for, scored_channels
from ..problems import OVERSPENT, designs_each_channel, forwarding_of
from .contour import NO_CONTOUR, Contour, PdAt, enclosing_box, trace
from .design_reuse import solve_at_samples
from .expected_echo import expected_alone, expected_on_channel, expected_on_links
from .interpolation import fill
from .pd_of_dwells import DwellsOnChannel, DwellsOnLinks, shifts_of
from .pd_on_channel import CuedOnChannel, OneDesignOnChannel
from .pd_on_links import CuedOnLinks, OneDesignOnLinks, check_sample_cells
from .pd_surface import PdSurface
from .power_limit import HeldToLimit, limits_power, with_headroom
from .target_plane import Box, TargetPlane

Case = Literal["one design", "cued", "three sensors", "bound"]
_OPEN_SHARE = 0.2
_OPEN_SHARE_IF_QUICK = 0.03
_CHUNK = 64
_SHORTCUT_CHECKS = 12
_ROUGH_OPEN_SHARE = 0.6
_ROUGH_CHANNELS = 64
_NOTED_EXCESS = 0.97
_TOLERANCE = 0.002
_NOTED_ERROR = 0.01
_NOTED_GAIN = 1.1
_DESCRIBED_CHANNELS = 16
_DWELL_CHANNELS, _ROUGH_DWELL_CHANNELS = 64, 16
_DWELL_VALUES = 2**17
"""Places × sensors × pulses at a time, which stay in the processor's cache."""
CUT_CONTOUR = Caveat(
    "cut_contour", "", "A contour leaves --area, and only what lies inside it is counted"
)


@dataclass(eq=False)
class CoverageMap:
    """Pd over the target's position, for one policy and one case."""

    policy: str
    case: Case
    lost_sensor: int | None
    """The sensor that is down, numbered from 1."""
    covered_km2: float
    error_km2: float
    """An estimate of the most by which `covered_km2` is off, for numerical reasons."""
    contour_m: Floats
    """Its segments, (M, 2 ends, 2), in no order."""
    expected_target_var: Floats | None
    """What one design is made for, (N,): give it to `run` as `sensors.expected_target_var`."""
    pd_error: float
    """The most that Pd was found to be off, through borrowed designs or coarser scores."""
    lost_km2: float | None = None
    """What all the sensors cover, and this map doesn't. It may cover new ground elsewhere."""
    pd: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """(Y, X)."""
    computed: Flags = field(default_factory=lambda: np.zeros((0, 0), bool))
    """(Y, X): False where Pd is interpolated."""
    protected_share: float | None = None
    """How much of the area to protect is covered, also beyond the map; None without one."""
    protected_error: float | None = None
    """An estimate of the most by which that share is off, for numerical reasons."""
    bound_m: Floats | None = None
    """In the case "bound": the least RMSE of one dwell's fix, (Y, X); NaN where under three see."""
    gdop: Floats | None = None
    """The same for ranges of unit variance."""
    _contour: Contour = field(default=NO_CONTOUR, repr=False)

    @property
    def region(self) -> shapely.MultiPolygon:
        """The covered ground, in metres."""
        return self._contour.region

    @property
    def is_main(self) -> bool:
        """Whether it is its policy's first map, with which the losses are compared."""
        return self.case not in ("cued", "bound") and not self.lost_sensor

    @property
    def name(self) -> str:
        lost = f"without s{self.lost_sensor}" if self.lost_sensor else self.case
        return f"{self.policy}, {lost}"


@dataclass(frozen=True)
class Request:
    plane: TargetPlane
    goal: float
    area: Box | None
    channels: int | None
    exact: bool
    bar: "tqdm[Any]"
    protected: shapely.MultiPolygon | None = None

    def cuts(self, whole: Contour) -> bool:
        """Whether the contour leaves the area."""
        if not self.area:
            return False
        low, high = self.area.corners
        return bool(((whole.segments_m < low) | (whole.segments_m > high)).any())

    def map_of(
        self,
        policy: str,
        case: Case,
        lost: int | None,
        shown: Contour,
        whole: Contour,
        doubt: float = 0.0,
    ) -> CoverageMap:
        """`shown` is the part of `whole` within the area, and Pd may be off by `doubt` on it."""
        error_m2, whole_error_m2 = (
            each.error_m2 + each.area_by_pd * doubt for each in (shown, whole)
        )
        areas_km2 = shown.area_m2 / 1e6, error_m2 / 1e6
        made = CoverageMap(
            policy, case, lost, *areas_km2, shown.segments_m, None, 0.0, _contour=shown
        )
        if self.protected:
            share = covered_share(self.protected, whole.region, whole_error_m2)
            made.protected_share, made.protected_error = share
        return made


def losing(scenario: Scenario, lost: int) -> Scenario:
    """With this sensor, numbered from 1, down from the start."""
    failure = {"kind": "sensor_failure", "at_s": 0, "sensors": [lost]}
    return load_scenario(scenario, {"events": [*scenario.tables.get("events", []), failure]})


class _SolvedEverywhere(PdSurface):
    """`design` itself, at each place."""

    def __init__(
        self, system: System, scored_on: EmpiricalLaw | None, expected: Floats | None = None
    ) -> None:
        self._system, self._scored_on, self._expected = system, scored_on, expected

    def pd(self, target_var: Floats, doppler_hz: Floats | None = None) -> Floats:
        system, shifts = self._system, [None] * len(target_var)
        if system.setup.dwell.pulses > 1:
            shifts = shifts_of(system, target_var, doppler_hz)
        aimed = map(system.supposing, target_var, shifts, repeat(self._expected))
        return np.array([design_for(each, self._scored_on).pd for each in aimed])


class _Worse(PdSurface):
    """The lower Pd of two, whose area is the overlap of theirs."""

    def __init__(self, one: PdSurface, other: PdSurface) -> None:
        self._both, self.is_quick = (one, other), one.is_quick and other.is_quick

    def pd(self, target_var: Floats, doppler_hz: Floats | None = None) -> Floats:
        return np.min([each.pd(target_var, doppler_hz) for each in self._both], axis=0)


class PolicyMaps:
    """Building one traces the contours. The grid is filled later, once all contours are known."""

    def __init__(self, scenario: Scenario, request: Request, sensor_loss: bool) -> None:
        self._scenario, self._request = scenario, request
        self._policy = scenario.settings.design.policy
        self._system = system = quiet_system(scenario)
        self._has_dwells = system.setup.dwell.pulses > 1
        channels = request.channels or (_DWELL_CHANNELS if self._has_dwells else None)
        self._scored_on = scored_channels(system, channels) if system.air.channel else None
        self._made: list[tuple[CoverageMap, PdSurface]] = []
        if forwarding_of(system) == "samples" and not request.exact:
            check_sample_cells(system, scenario.source)
        self.warnings = caveats(system)
        self.notes: list[str] = []
        cued, edge = self._map_cued()
        expected = system.air.conditions.expected_target_var
        alone = None
        if expected is None and self._scored_on:
            expected, leading = expected_on_channel(request.plane, edge, system)
            alone = expected_alone(expected, leading)
            expected = self._within_power(expected)
        elif expected is None:
            expected = expected_on_links(request.plane, edge)
        whole = self._map_one_design(expected, None)
        self._made.reverse()  # one design comes first, though it needed the cued contour
        for sensor in range(system.setup.count) if sensor_loss else ():
            self._map_one_design(expected, sensor + 1)
        self.warnings += [*self._doubts(whole, cued), *wasted_rate(scenario, expected)]
        chooses = self._policy != "fixed" and system.setup.optimize in ("backhaul", "joint")
        if alone is not None and chooses and _NOTED_GAIN * whole.covered_km2 < cued.covered_km2:
            self.warnings += self._sensor_alone(whole, self._within_power(alone))

    @property
    def maps(self) -> list[CoverageMap]:
        return [made for made, _ in self._made]

    def fill(self, x_m: Floats, y_m: Floats) -> None:
        request = self._request
        for made, surface in self._made:
            request.bar.set_description(made.name)
            everywhere = surface.is_quick or request.exact
            least = _NOTED_ERROR if self._has_dwells and self._scored_on else _TOLERANCE
            tolerance = 0.0 if everywhere else min(max(least, made.pd_error), _NOTED_ERROR)
            made.pd, made.computed = fill(request.plane, self._at(surface), x_m, y_m, tolerance)

    def _at(self, surface: PdSurface) -> PdAt:
        setup, chunk = self._system.setup, _CHUNK
        if self._has_dwells and not self._scored_on:
            chunk = int(np.clip(_DWELL_VALUES // (setup.count * setup.dwell.pulses), 1, 4 * _CHUNK))

        def pd_at(places_m: Floats) -> Floats:
            found = [np.zeros(0)]
            for start in range(0, len(places_m), chunk):
                part = places_m[start : start + chunk]
                found.append(surface.pd(*self._request.plane.echoes(part)))
                self._request.bar.update(len(part))
            return np.concatenate(found)

        return pd_at

    def _trace(
        self,
        surface: PdSurface,
        area: Box | None,
        open_share: float | None = None,
        box: Box | None = None,
    ) -> Contour:
        """The contour within `area`. `box` holds the whole of it, if one is known to."""
        plane, goal = self._request.plane, self._request.goal
        if open_share is None:
            open_share = _OPEN_SHARE_IF_QUICK if surface.is_quick else _OPEN_SHARE
            is_slow = self._has_dwells and self._scored_on
            if is_slow or forwarding_of(self._system) in ("energy", "samples"):
                open_share *= 2  # each point takes milliseconds
        box = box or enclosing_box(plane, surface, goal)
        # Only where the two overlap, so that a vast area has cells as fine as a small one.
        box = box.overlap(area) if area else box
        return trace(plane, self._at(surface), goal, box, open_share) if box else NO_CONTOUR

    def _add(
        self,
        surface: PdSurface,
        lost: int | None,
        expected: Floats | None,
        pd_error: float = 0.0,
    ) -> tuple[CoverageMap, Contour]:
        """The map, and its whole contour, of which the area asked for may hold only a part."""
        request, case = self._request, "cued" if expected is None else "one design"
        contour = whole = self._trace(surface, None)
        if request.cuts(whole):
            contour = self._trace(surface, request.area)
            self.warnings.append(CUT_CONTOUR)
        checked = request.plane.echoes(contour.spread())
        sampling = surface.sampling_error(*checked)
        near, *shifts = (each[:_SHORTCUT_CHECKS] for each in checked)
        shortcut = surface.shortcut_error(near, *shifts)
        doubt = pd_error + sampling + shortcut
        if shortcut > 1e-9:
            # Pd is steeper in the threshold where echoes are weaker.
            weaker = near / np.geomspace(2, 16, len(near))[:, None]
            pd_error += max(shortcut, surface.shortcut_error(weaker, *shifts))
        made = request.map_of(self._policy, case, lost, contour, whole, doubt)
        made.expected_target_var, made.pd_error = expected, pd_error
        self._made.append((made, surface))
        return made, whole

    def _map_cued(self) -> tuple[CoverageMap, Contour]:
        system, scored_on = self._system, self._scored_on
        self._request.bar.set_description(f"{self._policy}, cued")
        if scored_on:
            kind = partial(DwellsOnChannel, expected=None) if self._has_dwells else CuedOnChannel
            surface = kind(system, scored_on)
        elif self._has_dwells or not system.air.is_exponential:
            surface = DwellsOnLinks(system, None)
        else:
            surface = CuedOnLinks(system)
        surface, error = self._with_designs(surface, system, None)
        return self._add(surface, None, None, error)

    def _with_designs(
        self, surface: CuedOnChannel | CuedOnLinks, system: System, expected: Floats | None
    ) -> tuple[PdSurface, float]:
        """`surface` with designs to reuse and the error of that, or else an exact one."""
        error = solve_at_samples(
            self._request.plane, surface, self._at(surface), self._request.goal
        )
        if self._request.exact and (error > 1e-9 or forwarding_of(system) in ("energy", "samples")):
            return _SolvedEverywhere(system, self._scored_on, expected), 0.0
        return surface, error if error > 1e-9 else 0.0

    def _on_channel(self, system: System, scored_on: EmpiricalLaw, progress: bool) -> PdSurface:
        if self._has_dwells:
            return DwellsOnChannel(system, scored_on, system.known.target_var)
        return OneDesignOnChannel(system, scored_on, progress)

    def _roughly(self, system: System) -> PdSurface:
        """One design on a few channels, which is enough to compare two areas."""
        count = _ROUGH_DWELL_CHANNELS if self._has_dwells else _ROUGH_CHANNELS
        return self._on_channel(system, scored_channels(self._system, count), False)

    def _expecting(self, echo: Floats) -> System:
        return quiet_system(load_scenario(self._scenario, {"sensors.expected_target_var": echo}))

    def _free_and_held_km2(self, system: System, free: PdSurface) -> tuple[float, float]:
        """The area without and with the limit on power, traced on the same cells."""
        box = enclosing_box(self._request.plane, free, self._request.goal)
        # The protected share must not move with the map's extent, so neither may the design.
        area = None if self._request.protected else self._request.area
        free_km2, held_km2 = (
            self._trace(each, area, _ROUGH_OPEN_SHARE, box).area_m2 / 1e6
            for each in (free, HeldToLimit(system, free))
        )
        return free_km2, held_km2

    def _within_power(self, expected: Floats) -> Floats:
        """`expected` with headroom, since echoes inside the contour are stronger than on it."""
        if not limits_power(self._system):
            return expected

        def areas(echo: Floats) -> tuple[float, float]:
            system = self._expecting(echo)
            return self._free_and_held_km2(system, self._roughly(system))

        return with_headroom(expected, areas)

    def _past_power(self, system: System, made: CoverageMap, free: PdSurface) -> Iterator[Caveat]:
        free_km2, held_km2 = self._free_and_held_km2(system, free)
        if held_km2 < _NOTED_EXCESS * free_km2:
            least_km2 = made.covered_km2 * held_km2 / free_km2
            yield Caveat(
                "past_power",
                "sensors.expected_target_var",
                f"One design of {self._policy} radiates more than the backhaul allows where an "
                "echo is above sensors.expected_target_var. Sensors that keep to the limit may "
                f"cover as little as {least_km2:.2g} km²: a higher value leaves headroom",
            )

    def _sensor_alone(self, whole: CoverageMap, alone: Floats) -> Iterator[Caveat]:
        """A shared channel adds each sensor's noise to the others' echoes, so fewer may do more."""
        assert self._scored_on
        surface = self._on_channel(self._expecting(alone), self._scored_on, progress=False)
        km2 = self._trace(surface, self._request.area, _OPEN_SHARE).area_m2 / 1e6
        if km2 > _NOTED_GAIN * (whole.covered_km2 + whole.error_km2):
            yield Caveat(
                "better_alone",
                "sensors.expected_target_var",
                f"One design of {self._policy} covers more, about {km2:.2g} km², if it relies on "
                f"sensor {alone.argmax() + 1} alone: to map that, set "
                f"sensors.expected_target_var = {alone.tolist()}",
            )

    def _map_one_design(self, expected: Floats, lost: int | None) -> CoverageMap:
        bar, scored_on = self._request.bar, self._scored_on
        bar.set_description(f"{self._policy}, {f'without s{lost}' if lost else 'one design'}")
        scenario = losing(self._scenario, lost) if lost else self._scenario
        system = quiet_system(load_scenario(scenario, {"sensors.expected_target_var": expected}))
        if not lost:
            few = scored_channels(system, _DESCRIBED_CHANNELS) if scored_on else None
            described = design_for(system, few)
            # The scenario's own target, whose echo may pass a limit, is no part of a map.
            own = (text for text in described.warnings if text not in texts([OVERSPENT]))
            self.warnings += map(Caveat.from_text, own)
            self.notes += described.notes
        error = 0.0
        if scored_on:
            surface = self._on_channel(system, scored_on, progress=not bar.disable)
            if isinstance(surface, DwellsOnChannel) and self._request.plane.has_doppler:
                surface, error = self._with_designs(surface, system, expected)
        elif self._request.plane.has_doppler:
            surface, error = self._with_designs(DwellsOnLinks(system, expected), system, expected)
        else:
            surface = OneDesignOnLinks(system, self._request.exact)
        made = self._add(surface, lost, expected, error)[0]
        if not lost and limits_power(system):
            self.warnings += self._past_power(
                system, made, self._roughly(system) if self._has_dwells else surface
            )
        if lost:
            whole, of_all = self._made[0]
            kept_m2 = self._trace(_Worse(of_all, surface), self._request.area).area_m2
            net_km2 = whole.covered_km2 - made.covered_km2
            made.lost_km2 = max(whole.covered_km2 - kept_m2 / 1e6, net_km2, 0.0)
        return made

    def _doubts(self, whole: CoverageMap, cued: CoverageMap) -> Iterator[Caveat]:
        backhaul = self._system.setup.backhaul
        if cued.pd_error > _NOTED_ERROR:
            yield Caveat(
                "reused_designs",
                "",
                f"The cued map of {self._policy} borrows designs from other places, and was found "
                f"to be up to {cued.pd_error:.2g} in Pd from `design`: --exact solves at every one",
            )
        if whole.pd_error > _NOTED_ERROR and self._request.plane.has_doppler:
            yield Caveat(
                "reused_one_design",
                "",
                f"The map of {self._policy}'s one design borrows from places with other Doppler "
                f"shifts, and was found to be up to {whole.pd_error:.2g} in Pd from `design`: "
                "--exact solves at every one",
            )
        elif whole.pd_error > _NOTED_ERROR:
            yield Caveat(
                "coarse_scores",
                "",
                f"The map of {self._policy}'s one design rounds the reports' scores, and was found "
                f"to be up to {whole.pd_error:.2g} in Pd from `design`: --exact doesn't round them",
            )
        picks = (
            not isinstance(backhaul, OrthogonalBackhaul)
            and backhaul.energy_caps is None
            and self._system.setup.optimize in ("backhaul", "joint")
        )
        if (
            picks
            and designs_each_channel(self._system)
            and whole.covered_km2 < cued.covered_km2 / 2
        ):
            yield Caveat(
                "uncued_gains",
                "design.policy",
                f"{self._policy} gives the gain to the sensors with the best channels, which may "
                "be far from a target that it isn't cued to: see --policies fixed,long",
            )
        if whole.covered_km2 - whole.error_km2 > 1.02 * cued.covered_km2 + cued.error_km2:
            cause = "the solver raises the Bhattacharyya distance, which is not Pd"
            if not isinstance(backhaul, OrthogonalBackhaul):
                if limits_power(self._system):
                    cause = (
                        "cued gains spend each sensor's power, and so raise the noise of those far "
                        "from the target"
                    )
            elif backhaul.forwarding == "compress":
                cause = (
                    "the modelled quantizer never overloads, and so carries more of a strong echo "
                    'than its link can. Trust the smaller, or use backhaul.forwarding = "energy"'
                )
            yield Caveat(
                "cued_covers_less",
                "",
                f"One design of {self._policy} covers more than the cued ones: {cause}",
            )


def share_text(made: CoverageMap, has_error: bool = True) -> str:
    """Only a share that is whole reads 100%."""
    share, error = made.protected_share or 0.0, math.ceil(1000 * (made.protected_error or 0)) / 10
    shown = "100" if share == 1 else f"{min(100 * share, 99.9):.1f}"
    return f"{shown}{f' ± {error:.1f}' * bool(error and has_error)}%"


def area_text(made: CoverageMap) -> str:
    """To the first digit of its error, which is rounded up."""
    area, error = made.covered_km2, max(made.error_km2, 1e-3 * made.covered_km2)
    if not error:
        return "0 km²"
    digits = max(-math.floor(math.log10(error)), 0)
    return f"{area:,.{digits}f} ± {math.ceil(error * 10**digits) / 10**digits:,.{digits}f} km²"
