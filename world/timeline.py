"""The scripted world. A change costs the logarithm of the script's length, and no more."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..model.arrays import Flags, Floats
from ..model.channels.topology import Topology
from ..model.geometry.bistatic import BistaticRadar, position_at, velocity_at
from ..model.timing import NEVER_NS, NS_PER_S, Timing, to_ns
from .conditions import Conditions
from .jammers import Jammer, Jamming

_START, _STEP, _END = range(3)


@dataclass(frozen=True, slots=True)
class Change:
    """Some entries of one quantity take a new value, at once or along a ramp, for a time."""

    kind: str
    detail: str
    quantity: str
    entries: Sequence[int]
    value: float
    at_ns: int
    until_ns: int = NEVER_NS
    ramp_ns: int = 0
    ramps_in_db: bool = False
    jammer: Jammer | None = None
    """In place of a quantity's value. Jammers add up, where other changes override."""

    def level(self, old: float, done: float) -> float:
        """When this share of the ramp is done."""
        if done in (0, 1):
            return self.value if done else old
        if self.ramps_in_db:
            return old ** (1 - done) * self.value**done
        return old * (1 - done) + self.value * done


@dataclass(frozen=True, eq=False)
class Flight:
    """A target of this cross-section along rows of (time_s, x, y, z). One row stands still."""

    radar: BistaticRadar
    rcs_m2: float
    waypoints: Floats
    velocity_mps: Floats | None = None
    """(3,): it gives a target that stands still a Doppler shift all the same."""

    def velocity_at(self, time_s: float) -> Floats:
        if len(self.waypoints) > 1:
            return velocity_at(self.waypoints, time_s)
        return np.zeros(3) if self.velocity_mps is None else self.velocity_mps


@dataclass(frozen=True, eq=False)
class Script:
    levels: dict[str, Floats]
    """Each quantity before any change. `channel_gain` is a factor on `mean_gain`."""
    mean_gain: Floats
    changes: list[Change]
    """In order of time. Where two overlap, the later acts on what the earlier left."""
    flight: Flight | None
    topology: Topology | None
    step_ns: int
    """Ramps and motion advance in steps of this length."""
    code_length: int
    doppler_hz: Floats | None = field(default_factory=lambda: np.zeros(0))
    """As in `Statistics`; None if it follows from the flight."""
    targets: list[Flight] = field(default_factory=list)
    """Those of a search, which has no `flight`. No node is told anything of them."""


class Timeline:
    """A place in a script. It depends on the time alone, so a resumed run just advances to it."""

    def __init__(self, script: Script, timing: Timing) -> None:
        self._script = script
        self._timing = timing
        self._steps_by_slot = script.step_ns * timing.prf_hz < NS_PER_S
        self._levels = dict(script.levels)
        self._jamming = Jamming(len(script.mean_gain), script.code_length)
        self._agenda = [
            (change.at_ns, place, _START) for place, change in enumerate(script.changes)
        ]
        self._begun: dict[tuple[str, int], list[Change]] = defaultdict(list)
        """For each entry of a quantity, the changes that may still show, the latest last."""
        self._now_ns = 0
        times_s = script.flight.waypoints[[0, -1], 0] if script.flight else (0, 0)
        self._flight_ns = to_ns(times_s[0]), to_ns(times_s[1])

    def advance(self, time_ns: int) -> list[tuple[str, str]]:
        """Gives the kind and the detail of each event that has begun or ended meanwhile."""
        self._now_ns, happened = time_ns, []
        touched: dict[str, set[int]] = defaultdict(set)
        while self._agenda and self._agenda[0][0] <= time_ns:
            _, place, stage = heapq.heappop(self._agenda)
            change = self._script.changes[place]
            if stage != _STEP:
                happened.append((change.kind + "_over" * (stage == _END), change.detail))
            if stage != _END:
                self._plan(place, change)
            if change.jammer:
                self._jamming.switch(change.jammer, change.entries, on=stage == _START)
                continue
            touched[change.quantity].update(change.entries)
            for entry in change.entries if stage == _START else ():
                self._begun[change.quantity, entry].append(change)
        for quantity, entries in touched.items():
            levels = self._levels[quantity] = self._levels[quantity].copy()
            levels[list(entries)] = [self._level(quantity, entry) for entry in entries]
        return happened

    def next_change_ns(self) -> int:
        """The first later time at which the conditions may differ, or `NEVER_NS`."""
        scripted_ns = self._agenda[0][0] if self._agenda else NEVER_NS
        return min(scripted_ns, self._next_step_ns(*self._flight_ns))

    def conditions(self, version: int, working: Flags | None = None) -> Conditions:
        """`working` (N + E,) marks the sensors and links that no random failure has down."""
        script, levels = self._script, self._levels
        sensor_up, link_up = levels["sensor_up"] > 0, levels["link_up"] > 0
        if working is not None:
            sensor_up &= working[: len(sensor_up)]
            link_up &= working[len(sensor_up) :]
        if script.topology:
            for sensor in np.flatnonzero(~sensor_up).tolist():
                link_up[script.topology.links_at(sensor)] = False
        target_var, target_m = levels["target_var"], np.zeros(0)
        delay_ns = np.zeros(len(sensor_up), np.int64)
        doppler_hz = script.doppler_hz
        if flight := script.flight:
            time_s = self._step_ns(*self._flight_ns) / NS_PER_S
            target_m = position_at(flight.waypoints, time_s)
            if doppler_hz is None:
                doppler_hz = flight.radar.doppler_hz(target_m, flight.velocity_at(time_s))
            target_var = flight.radar.target_var(target_m, flight.rcs_m2)
            delay_ns = np.rint(flight.radar.echo_delay_s(target_m) * NS_PER_S).astype(np.int64)
        assert doppler_hz is not None
        return Conditions(
            version=version,
            target_var=target_var,
            clutter_var=levels["clutter_var"],
            jamming=self._jamming.columns,
            channel_gain=script.mean_gain * levels["channel_gain"],
            sensor_up=sensor_up,
            link_up=link_up,
            capacity=levels["capacity"],
            echo_delay_ns=delay_ns,
            doppler_hz=doppler_hz,
            target_m=target_m,
            expected_target_var=levels.get("expected_target_var"),
        )

    def _plan(self, place: int, change: Change) -> None:
        step_ns = self._next_step_ns(change.at_ns, change.at_ns + change.ramp_ns)
        if step_ns < change.until_ns:
            heapq.heappush(self._agenda, (step_ns, place, _STEP))
        elif change.until_ns < NEVER_NS:
            heapq.heappush(self._agenda, (change.until_ns, place, _END))

    def _level(self, quantity: str, entry: int) -> float:
        begun, showing = self._begun[quantity, entry], []
        while begun:
            change = begun.pop()
            if self._now_ns < change.until_ns:
                showing.append(change)
                if self._now_ns >= change.at_ns + change.ramp_ns:
                    if change.until_ns == NEVER_NS:
                        begun.clear()
                    break
        level = float(self._script.levels[quantity][entry])
        for change in reversed(showing):
            begun.append(change)
            ramped_ns = self._step_ns(change.at_ns, change.at_ns + change.ramp_ns) - change.at_ns
            level = change.level(level, ramped_ns / change.ramp_ns if change.ramp_ns else 1.0)
        return level

    def _step_ns(self, start_ns: int, end_ns: int) -> int:
        """The time of the step in force, on a staircase between these times."""
        now_ns = self._now_ns
        if now_ns >= end_ns:
            return end_ns
        if self._steps_by_slot:  # no pulse would meet the steps in between
            now_ns = self._timing.slot_start_ns(self._timing.slots_before(now_ns + 1) - 1)
        return max(start_ns, now_ns - (now_ns - start_ns) % self._script.step_ns)

    def _next_step_ns(self, start_ns: int, end_ns: int) -> int:
        now_ns, step_ns = self._now_ns, self._script.step_ns
        if now_ns < start_ns or now_ns >= end_ns:
            return start_ns if now_ns < start_ns else NEVER_NS
        if self._steps_by_slot:
            return min(self._timing.slot_start_ns(self._timing.slots_before(now_ns + 1)), end_ns)
        return min(now_ns + step_ns - (now_ns - start_ns) % step_ns, end_ns)
