"""The scripted world: its conditions as a function of time."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Flags, Floats
from ..model.geometry import BistaticRadar, position_at
from ..model.timing import NS_PER_S, to_ns
from ..model.topology import Topology
from .messages import Conditions


@dataclass(frozen=True)
class Change:
    """Some entries of one quantity take new values, at once or along a ramp, for a time."""

    kind: str
    detail: str
    quantity: str
    entries: list[int]
    values: Floats
    at_ns: int
    until_ns: int | None = None
    ramp_ns: int = 0
    ramps_in_db: bool = False

    def apply(self, levels: Floats, time_ns: int) -> None:
        if time_ns < self.at_ns or (self.until_ns is not None and time_ns >= self.until_ns):
            return
        done = min(1.0, (time_ns - self.at_ns) / self.ramp_ns) if self.ramp_ns else 1.0
        old = levels[self.entries]
        if done == 1 or not done:
            levels[self.entries] = self.values if done else old
        elif self.ramps_in_db:
            levels[self.entries] = old ** (1 - done) * self.values**done
        else:
            levels[self.entries] = old * (1 - done) + self.values * done


@dataclass(frozen=True, eq=False)
class Flight:
    """A target of this cross-section along rows of (time_s, x, y, z). One row stands still."""

    radar: BistaticRadar
    rcs_m2: float
    waypoints: Floats


@dataclass(frozen=True, eq=False)
class Timeline:
    levels: dict[str, Floats]
    """Each quantity before any change."""
    changes: list[Change]
    """In order of time. Where two overlap, the later acts on what the earlier left."""
    flight: Flight | None
    topology: Topology | None
    step_ns: int
    """Ramps and motion advance in steps of this length."""

    def conditions(self, version: int, time_ns: int, working: Flags | None = None) -> Conditions:
        """`working` (N + E,) marks the sensors and links that no random failure has down."""
        levels = {quantity: values.copy() for quantity, values in self.levels.items()}
        for change in self.changes:
            change.apply(levels[change.quantity], time_ns)
        sensor_up, link_up = levels["sensor_up"] > 0, levels["link_up"] > 0
        if working is not None:
            sensor_up &= working[: len(sensor_up)]
            link_up &= working[len(sensor_up) :]
        if self.topology:
            for sensor in np.flatnonzero(~sensor_up).tolist():
                link_up[self.topology.links_at(sensor)] = False
        target_m, delay_ns = np.zeros(0), np.zeros(len(sensor_up), np.int64)
        if flight := self.flight:
            target_m = position_at(flight.waypoints, time_ns / NS_PER_S)
            levels["target_var"] = flight.radar.target_var(target_m, flight.rcs_m2)
            delay_ns = np.rint(flight.radar.echo_delay_s(target_m) * NS_PER_S).astype(np.int64)
        return Conditions(
            version=version,
            target_var=levels["target_var"],
            clutter_var=levels["clutter_var"],
            channel_gain=levels["channel_gain"],
            sensor_up=sensor_up,
            link_up=link_up,
            capacity=levels["capacity"],
            jamming=levels["jamming"] > 0,
            echo_delay_ns=delay_ns,
            target_m=target_m,
        )

    def next_change_ns(self, after_ns: int) -> int | None:
        """The first later time at which the conditions may differ, if there is one."""
        spans = [(change.at_ns, change.at_ns + change.ramp_ns) for change in self.changes]
        if self.flight:
            first_s, last_s = self.flight.waypoints[[0, -1], 0]
            spans.append((to_ns(first_s), to_ns(last_s)))
        times = [change.until_ns for change in self.changes if change.until_ns is not None]
        for start_ns, end_ns in spans:
            steps = max(0, (after_ns - start_ns) // self.step_ns + 1)
            times.append(min(start_ns + steps * self.step_ns, end_ns))
        return min((time_ns for time_ns in times if time_ns > after_ns), default=None)
