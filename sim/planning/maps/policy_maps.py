"""One policy's coverage: cued to each place, with one design, and with each sensor lost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from tqdm import tqdm

from ....model.arrays import Flags, Floats
from ....model.channels.fading_laws import EmpiricalLaw
from ....model.text.warnings import Caveat
from ....nodes.policies.setup import OrthogonalBackhaul
from ...building.system import System
from ...scenario.loading import Scenario, load_scenario
from ..assumptions import caveats, quiet_network, wasted_rate
from ..design import design_for, scored_channels
from .contour import Contour, PdAt, enclosing_box, trace
from .design_reuse import teach
from .expected_echo import expected_alone, expected_on_channel, expected_on_links
from .interpolation import fill
from .pd_on_channel import CuedOnChannel, OneDesignOnChannel
from .pd_on_links import CuedOnLinks, OneDesignOnLinks, check_sample_cells
from .power_limit import HeldToLimit, limits_power, with_headroom
from .target_plane import Box, Detectability, Ground

Case = Literal["one design", "cued"]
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
_CUT_CONTOUR = Caveat(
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

    @property
    def name(self) -> str:
        lost = f"without s{self.lost_sensor}" if self.lost_sensor else self.case
        return f"{self.policy}, {lost}"


@dataclass(frozen=True)
class Request:
    ground: Ground
    goal: float
    area: Box | None
    channels: int | None
    exact: bool
    bar: "tqdm[Any]"


class _SolvedEverywhere(Detectability):
    """`design` itself, at each place."""

    def __init__(self, network: System, scored_on: EmpiricalLaw | None) -> None:
        self._network, self._scored_on = network, scored_on

    def pd(self, target_var: Floats) -> Floats:
        aimed = map(self._network.supposing, target_var)
        return np.array([design_for(each, self._scored_on).pd for each in aimed])


class _Worse(Detectability):
    """It reaches a Pd where both do."""

    def __init__(self, one: Detectability, other: Detectability) -> None:
        self._both, self.is_quick = (one, other), one.is_quick and other.is_quick

    def pd(self, target_var: Floats) -> Floats:
        return np.min([each.pd(target_var) for each in self._both], axis=0)


def _forwarding(network: System) -> str | None:
    backhaul = network.setup.backhaul
    return backhaul.forwarding if isinstance(backhaul, OrthogonalBackhaul) else None


class PolicyMaps:
    """Building one traces the contours. The grid is filled later, once all contours are known."""

    def __init__(self, scenario: Scenario, request: Request, sensor_loss: bool) -> None:
        self._scenario, self._request = scenario, request
        self._policy = scenario.settings.design.policy
        self._network = network = quiet_network(scenario)
        self._scored_on = (
            scored_channels(network, request.channels) if network.air.channel else None
        )
        self._made: list[tuple[CoverageMap, Detectability]] = []
        if _forwarding(network) == "samples" and not request.exact:
            check_sample_cells(network, scenario.source)
        self.warnings = caveats(network)
        self.notes: list[str] = []
        cued, edge = self._map_cued()
        expected = network.air.conditions.expected_target_var
        alone = None
        if expected is None and self._scored_on:
            expected, leading = expected_on_channel(request.ground, edge, network)
            alone = expected_alone(expected, leading)
            expected = self._within_power(expected)
        elif expected is None:
            expected = expected_on_links(request.ground, edge)
        whole = self._map_one_design(expected, None)
        self._made[:2] = self._made[1::-1]
        for sensor in range(network.setup.count) if sensor_loss else ():
            self._map_one_design(expected, sensor + 1)
        self.warnings += [*self._doubts(whole, cued), *wasted_rate(scenario, expected)]
        chooses = self._policy != "fixed" and network.setup.optimize in ("backhaul", "joint")
        if alone is not None and chooses and _NOTED_GAIN * whole.covered_km2 < cued.covered_km2:
            self.warnings += self._sensor_alone(whole, self._within_power(alone))

    @property
    def maps(self) -> list[CoverageMap]:
        return [made for made, _ in self._made]

    def fill(self, x_m: Floats, y_m: Floats) -> None:
        request = self._request
        for made, chances in self._made:
            request.bar.set_description(made.name)
            everywhere = chances.is_quick or request.exact
            tolerance = 0.0 if everywhere else min(max(_TOLERANCE, made.pd_error), _NOTED_ERROR)
            made.pd, made.computed = fill(request.ground, self._at(chances), x_m, y_m, tolerance)

    def _at(self, chances: Detectability) -> PdAt:
        def pd_at(places_m: Floats) -> Floats:
            found = [np.zeros(0)]
            for start in range(0, len(places_m), _CHUNK):
                part = places_m[start : start + _CHUNK]
                found.append(chances.pd(self._request.ground.target_var(part)))
                self._request.bar.update(len(part))
            return np.concatenate(found)

        return pd_at

    def _trace(self, chances: Detectability, box: Box | None = None) -> Contour:
        ground, goal = self._request.ground, self._request.goal
        share = _OPEN_SHARE_IF_QUICK if chances.is_quick else _OPEN_SHARE
        if _forwarding(self._network) in ("energy", "samples"):
            share *= 2  # each point takes milliseconds
        box = box or enclosing_box(ground, chances, goal)
        return trace(ground, self._at(chances), goal, box, share)

    def _add(
        self,
        chances: Detectability,
        lost: int | None,
        expected: Floats | None,
        pd_error: float = 0.0,
    ) -> tuple[CoverageMap, Contour]:
        """The map, and its whole contour, of which the area asked for may hold only a part."""
        request, case = self._request, "cued" if expected is None else "one design"
        contour = whole = self._trace(chances)
        if area := request.area:
            low, high = area.corners
            if ((whole.segments_m < low) | (whole.segments_m > high)).any():
                contour = self._trace(chances, area)
                self.warnings.append(_CUT_CONTOUR)
        checked = request.ground.target_var(contour.spread())
        sampling = chances.sampling_error(checked)
        near = checked[:_SHORTCUT_CHECKS]
        shortcut = chances.shortcut_error(near)
        error_m2 = contour.error_m2 + contour.area_by_pd * (pd_error + sampling + shortcut)
        if shortcut > 1e-9:
            # Pd is steeper in the threshold where echoes are weaker.
            weaker = near / np.geomspace(2, 16, len(near))[:, None]
            pd_error += max(shortcut, chances.shortcut_error(weaker))
        made = CoverageMap(
            self._policy,
            case,
            lost,
            contour.area_m2 / 1e6,
            error_m2 / 1e6,
            contour.segments_m,
            expected,
            pd_error,
        )
        self._made.append((made, chances))
        return made, whole

    def _map_cued(self) -> tuple[CoverageMap, Contour]:
        network, scored_on = self._network, self._scored_on
        self._request.bar.set_description(f"{self._policy}, cued")
        chances = CuedOnChannel(network, scored_on) if scored_on else CuedOnLinks(network)
        error = teach(self._request.ground, chances, self._at(chances), self._request.goal)
        if self._request.exact and (error > 1e-9 or _forwarding(network) in ("energy", "samples")):
            return self._add(_SolvedEverywhere(network, scored_on), None, None)
        return self._add(chances, None, None, error if error > 1e-9 else 0.0)

    def _expecting(self, echo: Floats) -> System:
        return quiet_network(load_scenario(self._scenario, {"sensors.expected_target_var": echo}))

    def _rough_km2(self, chances: Detectability, share: float, box: Box | None = None) -> float:
        ground, goal = self._request.ground, self._request.goal
        box = self._request.area or box or enclosing_box(ground, chances, goal)
        return trace(ground, self._at(chances), goal, box, share).area_m2 / 1e6

    def _free_and_held_km2(self, network: System, free: Detectability) -> tuple[float, float]:
        """On the same cells, so that the two differ only by the limit on power."""
        box = enclosing_box(self._request.ground, free, self._request.goal)
        held = HeldToLimit(network, free)
        return (
            self._rough_km2(free, _ROUGH_OPEN_SHARE, box),
            self._rough_km2(held, _ROUGH_OPEN_SHARE, box),
        )

    def _within_power(self, expected: Floats) -> Floats:
        """With headroom: the cued contour's echo is weaker than one design must take."""
        if not limits_power(self._network):
            return expected
        few = scored_channels(self._network, _ROUGH_CHANNELS)

        def areas(echo: Floats) -> tuple[float, float]:
            network = self._expecting(echo)
            return self._free_and_held_km2(network, OneDesignOnChannel(network, few, False))

        return with_headroom(expected, areas)

    def _past_power(
        self, network: System, made: CoverageMap, free: Detectability
    ) -> Iterator[Caveat]:
        free_km2, held_km2 = self._free_and_held_km2(network, free)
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
        chances = OneDesignOnChannel(self._expecting(alone), self._scored_on, progress=False)
        km2 = self._rough_km2(chances, _OPEN_SHARE)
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
        changes: dict[str, Any] = {"sensors.expected_target_var": expected}
        if lost:
            failure = {"kind": "sensor_failure", "at_s": 0, "sensors": [lost]}
            changes["events"] = [*self._scenario.tables.get("events", []), failure]
        network = quiet_network(load_scenario(self._scenario, changes))
        if not lost:
            few = scored_channels(network, _DESCRIBED_CHANNELS) if scored_on else None
            described = design_for(network, few)
            self.warnings += map(Caveat.from_text, described.warnings)
            self.notes += described.notes
        if scored_on:
            chances = OneDesignOnChannel(network, scored_on, progress=not bar.disable)
        else:
            chances = OneDesignOnLinks(network, self._request.exact)
        made = self._add(chances, lost, expected)[0]
        if not lost and limits_power(network):
            self.warnings += self._past_power(network, made, chances)
        if lost:
            whole, of_all = self._made[0]
            kept_m2 = self._trace(_Worse(of_all, chances), self._request.area).area_m2
            net_km2 = whole.covered_km2 - made.covered_km2
            made.lost_km2 = max(whole.covered_km2 - kept_m2 / 1e6, net_km2, 0.0)
        return made

    def _doubts(self, whole: CoverageMap, cued: CoverageMap) -> Iterator[Caveat]:
        backhaul = self._network.setup.backhaul
        if cued.pd_error > _NOTED_ERROR:
            yield Caveat(
                "reused_designs",
                "",
                f"The cued map of {self._policy} borrows designs from other places, and was found "
                f"to be up to {cued.pd_error:.2g} in Pd from `design`: --exact solves at every one",
            )
        if whole.pd_error > _NOTED_ERROR:
            yield Caveat(
                "coarse_scores",
                "",
                f"The map of {self._policy}'s one design rounds the reports' scores, and was found "
                f"to be up to {whole.pd_error:.2g} in Pd from `design`: --exact doesn't round them",
            )
        picks = (
            not isinstance(backhaul, OrthogonalBackhaul)
            and backhaul.energy_caps is None
            and self._network.setup.optimize in ("backhaul", "joint")
        )
        if (
            picks
            and self._policy in ("short", "adaptive")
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
                if limits_power(self._network):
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


def area_text(made: CoverageMap) -> str:
    """To the first digit of its error, which is rounded up."""
    area, error = made.covered_km2, max(made.error_km2, 1e-3 * made.covered_km2)
    if not error:
        return "0 km²"
    digits = max(-math.floor(math.log10(error)), 0)
    return f"{area:,.{digits}f} ± {math.ceil(error * 10**digits) / 10**digits:,.{digits}f} km²"
