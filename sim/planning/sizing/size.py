"""`size`: the value of a key at which the Pd of `design` just reaches a goal."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from tqdm import tqdm

from ....model.detection.false_alarms import alarms_text
from ....model.errors import InputError
from ....model.progress import progress_bar
from ....model.text.display import Shown, columns, paragraphs
from ....model.text.numbers import probability
from ....model.text.warnings import Caveat, texts, warning_lines
from ....model.text.wording import either, worded
from ....model.threads import one_blas_thread
from ...building.system import System
from ...scenario.data_sheet import POWER_KEYS, cnr_follows_power
from ...scenario.dwell_rules import has_spread
from ...scenario.loading import Frozen, ScenarioLike, freeze, load_scenario
from ..assumptions import ASSUMES, caveats, check_exact, check_goal, quiet_system, wasted_rate
from ..design import check_designable, design_for, scored_channels
from ..design_result import DesignResult
from ..pd_scale import level_of
from .key_range import KeyRange, key_range
from .limiting_cause import limit_of

_ROUGH_CHANNELS = 128
_ROUGH_ERROR = 0.03
"""The most by which Pd on so few channels is taken to be off."""
_DIGITS = 6
_EDGE_STEPS = 6
_PEAK_STEPS = 12
_MAX_STEPS = 100
_EVERY_WHOLE = 64
_FLAT = 1e-9
_AT_REST = 1e-6
_MOVES_BLIND_SPEEDS = ("radar.prf_hz", "target.doppler_hz", "geometry.carrier_hz")
_JUMP = 0.005
_MOVES_CLUTTER = re.compile(
    r"^geometry\.(\w+_gain_db|\w+_heading|pulse_s|loss_db|noise_|carrier_hz)"
)
_LEFT_OUT = re.compile(
    r"^(control|world|log|listening|design)\.|(?<!pulse)_s$|(loss|bursts?|presence|doppler_hz)$"
)
"""Keys that `design` leaves out. Where another has no effect, something else holds Pd down."""


@dataclass(frozen=True, repr=False)
class Size(Shown):
    """What `size` found."""

    key: str
    goal: float
    value: float | None
    """It just reaches the goal. None if no value does, or if all do: `limit` says which."""
    side: Literal["at least", "at most"] | None
    """How the key must stand to `value`."""
    pd: float
    """At `value`. Without one, the highest that was found, or the lowest if all reach the goal."""
    limit: str | None
    searched: tuple[float, float]
    is_cued: bool
    """Whether a geometry's design is made for the target's true place."""
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()
    """On the design, as `design` gives them."""
    false_alarms_per_hour: float | None = None
    """Where `pd` holds, as `design` counts them over `range_cells`."""
    range_cells: int | None = None

    def _text(self) -> str:
        if self.value is None:
            answer = self.limit or ""
        else:
            side = "or more" if self.side == "at least" else "or less"
            answer = (
                f"{self.key} = {self.value:g} {side} reaches a Pd of {self.goal:g}: "
                f"it gives {probability(self.pd)}"
            )
        rows = [["searched", f"{self.searched[0]:g} to {self.searched[1]:g}"]]
        rows.append(["false alarms", alarms_text(self.false_alarms_per_hour, self.range_cells)])
        rows.append(["assumes", ASSUMES + ", and a design cued to the target" * self.is_cued])
        rows += [["note", note] for note in self.notes]
        return paragraphs(answer, columns(rows), warning_lines(self.warnings))

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {
            name: list(getattr(self, name)) for name in ("searched", "warnings", "notes")
        }


def size(
    scenario: ScenarioLike,
    key: str,
    overrides: Mapping[str, Any] | None = None,
    *,
    pd: float = 0.9,
    between: Sequence[float] | None = None,
    channels: int | None = None,
    progress: bool = False,
) -> Size:
    """Find the value of a numeric key at which the Pd of `design` just reaches `pd`.

    The search spans many decades around the scenario's value, or else `between` two values. Where
    Pd crosses `pd` more than once, the answer is the crossing nearest to the scenario's value, and
    for a whole number the lowest. `channels` is as in `design`.
    """
    base = load_scenario(scenario, overrides)
    check_designable(base, channels)
    scale = key_range(base, key)
    check_goal(pd, 0.0 if scale.key == "radar.pfa" else base.settings.radar.pfa)
    if between is not None and not (
        len(between) == 2 and np.isfinite(between).all() and between[0] < between[1]
    ):
        raise InputError(
            f"--between needs two numbers, the lower first, as in {either('1,100', '(1, 100)')}"
        )
    if scale.key in POWER_KEYS and cnr_follows_power(base.settings):
        base = load_scenario(base, {"sensors.cnr_at_power": base.settings.radar.linear("power")})
    check_exact(quiet_system(base), base.source)
    bar = progress_bar(progress, unit=" designs")
    with one_blas_thread(), bar:
        return _Search(freeze(base), scale, pd, channels, bar).result(between)


class _Search:
    def __init__(
        self, frozen: Frozen, scale: KeyRange, goal: float, channels: int | None, bar: "tqdm[Any]"
    ) -> None:
        self._frozen, self._scale, self._goal = frozen, scale, goal
        self._channels, self._bar = channels, bar
        self._pd: dict[float, float] = {}
        """At each value that the scenario takes: on few channels, unless it is in `_full`."""
        self._full: dict[float, DesignResult] = {}
        self._faults: dict[float, InputError] = {}

    def result(self, between: Sequence[float] | None) -> Size:
        scale, goal = self._scale, self._goal
        self._scan(between)
        if max(self._pd.values()) < goal:
            self._climb()
        crossings = self._crossings()
        searched = min(self._pd), max(self._pd)
        value = side = limit = None
        doubts = []
        if scale.is_whole and all(map(self._reaches, searched)):
            at = value = searched[0]
            side = "at least"
            doubts = list(self._shape_notes(value, side, crossings))
        elif crossings:
            at = value = self._just_reaching(*crossings[0])
            side = "at least" if crossings[0][0] < crossings[0][1] else "at most"
            doubts = list(self._shape_notes(value, side, crossings[1:]))
        elif self._reaches(searched[0]):
            at = min(self._pd, key=self._pd.__getitem__)
            limit = f"Pd reaches {goal:g} at any {scale.key} that was searched"
            doubts = list(self._doubts_at(searched))
        else:
            at = max(self._pd, key=self._pd.__getitem__)
            limit = self._limit(at, searched)
        pd, system = self._exact(at), self._system({scale.key: at})
        described = self._full[at]
        doubts += [*self._remarks(system), *map(Caveat.from_text, described.warnings)]
        doubts += wasted_rate(load_scenario(self._frozen, {scale.key: at}))
        is_cued = bool(system.flight) and system.air.conditions.expected_target_var is None
        limit, warnings = limit and worded(limit), tuple(texts(doubts))
        return Size(
            scale.key,
            goal,
            value,
            side,
            pd,
            limit,
            searched,
            is_cued,
            warnings,
            tuple(described.notes),
            described.false_alarms_per_hour,
            described.range_cells,
        )

    def _system(self, changes: Mapping[str, Any]) -> System:
        scenario = load_scenario(self._frozen, changes)
        check_designable(scenario, self._channels)
        system = quiet_system(scenario)
        check_exact(system, self._frozen.source)
        return system

    def _design(self, system: System, rough: bool) -> tuple[DesignResult, bool]:
        """The design, and whether it took all the channels. A `rough` one takes only a few."""
        self._bar.update()
        if not system.air.channel:
            return design_for(system, None), True
        scored_on = scored_channels(system, self._channels)
        if rough and len(scored_on.rows) > _ROUGH_CHANNELS:
            return design_for(system, scored_channels(system, _ROUGH_CHANNELS)), False
        return design_for(system, scored_on), True

    def _try(self, value: float, rough: bool = True) -> bool:
        """Find Pd at this value. False if the scenario refuses the value."""
        if value not in self._faults and value not in (self._pd if rough else self._full):
            try:
                found, is_full = self._design(self._system({self._scale.key: value}), rough)
            except InputError as fault:
                self._faults[value] = fault
            else:
                self._pd[value] = found.pd
                self._full |= {value: found} if is_full else {}
        return value in self._pd

    def _exact(self, value: float) -> float:
        if not self._try(value, rough=False):
            raise self._faults[value]
        return self._pd[value]

    def _reaches(self, value: float) -> bool:
        """Whether Pd reaches the goal: on all the channels, if a few leave doubt."""
        doubt = _ROUGH_ERROR * min(1, 10 * math.sqrt(self._goal * (1 - self._goal)))
        is_near = abs(self._pd[value] - self._goal) < min(doubt, 0.9 * (1 - self._goal))
        return (self._exact(value) if is_near else self._pd[value]) >= self._goal

    def _scan(self, between: Sequence[float] | None) -> None:
        scale = self._scale
        for ladder in scale.ladders(between):
            self._walk(ladder)
        if len(self._pd) < 2:
            if self._faults:
                raise self._faults[min(self._faults, key=lambda value: abs(value - scale.start))]
            raise InputError(f"--between holds fewer than two values of {scale.key}: widen it")
        tried = sorted({*self._pd, *self._faults})
        for one, other in pairwise(tried):
            if (one in self._pd) != (other in self._pd):
                self._approach(*((one, other) if one in self._pd else (other, one)))
        values = list(self._pd.values())
        if scale.key == "seed" or (np.ptp(values) <= _FLAT and _LEFT_OUT.search(scale.key)):
            raise InputError(
                f"the exact Pd is the same at any {scale.key}, since `design` leaves out "
                "time, [control], losses and deadlines. To measure what it costs, use "
                + either(f"`cloudradar sweep --vary {scale.key}=…`", "`sweep`")
            )

    def _walk(self, ladder: list[float]) -> None:
        """Try the values in turn, until Pd stops changing or the scenario refuses one."""
        seen: list[float] = []
        for value in ladder:
            if not self._try(value):
                if seen:
                    return
                continue
            seen.append(self._pd[value])
            if len(seen) > 3 and np.ptp(seen[-3:]) < _AT_REST and np.ptp(seen) > 1e-3:
                return

    def _approach(self, taken: float, refused: float) -> None:
        """Bisect towards the last value that the scenario takes."""
        for _ in range(_EDGE_STEPS):
            middle = self._scale.between(taken, refused)
            if middle in (taken, refused):
                return
            taken, refused = (middle, refused) if self._try(middle) else (taken, middle)

    def _climb(self) -> None:
        """Look around the highest Pd: a peak may pass the goal between two values that don't."""
        for _ in range(_PEAK_STEPS):
            values = sorted(self._pd)
            place = max(range(len(values)), key=lambda n: self._pd[values[n]])
            beside = values[max(place - 1, 0) : place + 2]
            if len(beside) < 3 or np.ptp([level_of(self._pd[each]) for each in beside]) < 1e-7:
                return
            for other in (beside[0], beside[2]):
                self._try(self._scale.between(values[place], other))
            if max(self._pd.values()) >= self._goal:
                return

    def _crossings(self) -> list[tuple[float, float]]:
        """Pairs of a value that misses the goal and a neighbour that reaches it, the best first."""
        scale = self._scale
        if scale.is_whole:
            # Pd may rise and fall from one whole number to the next, so none below is skipped.
            first = min((each for each in list(self._pd) if self._reaches(each)), default=0)
            for value in range(int(min(self._pd)), int(min(first, _EVERY_WHOLE))):
                self._try(value)
        values = sorted(self._pd)
        reached = {value: self._reaches(value) for value in values}
        found = [
            (one, other) if reached[other] else (other, one)
            for one, other in pairwise(values)
            if reached[one] != reached[other]
        ]
        if scale.is_whole:
            return found
        here = int(np.searchsorted(values, scale.start))
        return sorted(found, key=lambda pair: min(abs(values.index(v) - here) for v in pair))

    def _just_reaching(self, missing: float, reaching: float) -> float:
        """By false position on the level of Pd, with the Illinois rule against a stuck end."""
        scale, goal = self._scale, level_of(self._goal)
        ends = [missing, reaching]
        self._widen(ends)
        offsets = [level_of(self._exact(end)) - goal for end in ends]
        last = None
        for step in range(_MAX_STEPS):
            share = float(np.clip(offsets[0] / min(offsets[0] - offsets[1], -1e-300), 0, 1))
            share = 0.5 if step > 8 and step % 2 else share  # a jump is found only by halving
            for tried in (share, *np.clip(share, [1e-4, 1e-2, 0.5], [1 - 1e-4, 1 - 1e-2, 0.5])):
                middle = scale.rounded(
                    float(f"{scale.between(ends[0], ends[1], tried):.{_DIGITS}g}")
                )
                if min(ends) < middle < max(ends):
                    break
            else:
                break
            side = int(self._exact(middle) >= self._goal)
            ends[side], offsets[side] = middle, level_of(self._pd[middle]) - goal
            if side and offsets[1] < 1e-6 and not scale.is_whole:
                break
            if side == last:
                offsets[1 - side] /= 2
            last = side
        return ends[1]

    def _widen(self, ends: list[float]) -> None:
        """Move each end outwards until all the channels, too, put it on its side of the goal."""
        for side in (0, 1):
            values = sorted(self._pd, reverse=ends[side] < ends[1 - side])
            for value in values[values.index(ends[side]) :]:
                if (self._exact(value) >= self._goal) == side:
                    ends[side] = value
                    break
                ends[1 - side] = value
            else:
                raise InputError("Pd stays too near --pd to tell where it crosses: move --pd")

    def _shape_notes(
        self, value: float, side: str, others: list[tuple[float, float]]
    ) -> Iterator[Caveat]:
        key, pd = self._scale.key, self._pd[value]
        if others:
            spans = "; ".join(f"{min(pair):.4g} and {max(pair):.4g}" for pair in others[:4])
            yield Caveat(
                "not_monotonic",
                key,
                f"Pd is not monotonic in {key}, so not every value of {side} {value:g} will do: it "
                f"crosses {self._goal:g} between {spans} too. Choose one with --between",
            )
        if key in _MOVES_BLIND_SPEEDS and has_spread(load_scenario(self._frozen).settings):
            yield Caveat(
                "blind_speeds",
                key,
                "Pd falls wherever the Doppler shift is near a multiple of the PRF, and the search "
                f"can miss those notches in {key}: check any other value with `design`",
            )
        if pd > self._goal + _JUMP and not self._scale.is_whole:
            yield Caveat(
                "pd_jumps", key, f"Pd jumps past {self._goal:g} at this value, to {pd:.4g}"
            )

    def _limit(self, best: float, searched: tuple[float, float]) -> str:
        key, goal, pd = self._scale.key, self._goal, self._exact(best)
        scenario = load_scenario(self._frozen, {key: best})

        def pd_with(changes: Mapping[str, Any]) -> float:
            try:
                return self._design(quiet_system(load_scenario(scenario, changes)), True)[0].pd
            except InputError:
                return math.nan

        # Rounded up, so that it is true, but never to the goal.
        digits = next((d for d in range(2, 9) if math.ceil(pd * 10**d) < goal * 10**d - 1e-6), 9)
        digits = max(digits, 1 - math.floor(math.log10(max(pd, 1e-99))))
        most = f"{math.ceil(pd * 10**digits) / 10**digits:.{digits}g}"
        values = sorted(self._pd, reverse=best == searched[1])
        where = f"at any {key}"
        if best in searched and self._pd[best] - self._pd[values[1]] > 1e-4:
            where = f"for {key} from {searched[0]:g} to {searched[1]:g}, and is highest at {best:g}"
            if best not in self._scale.bounds:
                where += ": --between may look further"
        return f"{limit_of(scenario, pd_with, goal)}: Pd can't pass {most} {where}"

    def _doubts_at(self, ends: tuple[float, float]) -> Iterator[Caveat]:
        """A key that Pd ignores may still be bound, as a bandwidth is by the chip rate."""
        low, high = (self._system({self._scale.key: end}).geometry_caveats for end in ends)
        for end, own, other in ((ends[0], low, high), (ends[1], high, low)):
            for each in own:
                if each not in other:
                    yield replace(each, text=f"Not every value will do. At {end:g}, {each.text}")

    def _remarks(self, system: System) -> Iterator[Caveat]:
        key = self._scale.key
        if self._scale.replaces_list:
            yield Caveat(
                "replaces_list",
                key,
                f"{key} was a list, and this is one value for all: to size one, use {key}.1",
            )
        if key in POWER_KEYS and (held := system.settings.sensors.cnr_at_power):
            yield Caveat(
                "clutter_follows_power",
                "sensors.cnr_at_power",
                "The clutter grows with the power: cnr_db holds at sensors.cnr_at_power = "
                f"{held:.6g}. Set that too when you change the power",
            )
        has_cnr = system.settings.sensors.cnr_db is not None
        is_noise = has_cnr and key.startswith("sensors.noise_var")
        if (is_noise or _MOVES_CLUTTER.search(key)) and system.known.clutter_var.any():
            yield Caveat(
                "clutter_held",
                key,
                "The clutter keeps its level over the noise, though in the field it would move "
                f"with {key}",
            )
        if system.settings.target.waypoints:
            yield Caveat(
                "first_waypoint",
                "target.position_m",
                "This is for the target at its first waypoint: set target.position_m for another",
            )
        yield from caveats(system)
