"""What the nodes tell the log. It is an instrument: nothing flows back into the network."""

from dataclasses import dataclass
from enum import IntEnum

from ..model.arrays import Complexes, Flags, Floats
from ..model.detection.rules import Rule
from ..model.echoes.signals import Signal, Wavefield
from ..model.echoes.statistics import Statistics
from .messages import Burst, InterferenceReport
from .policies.encoding import Setting


class Status(IntEnum):
    """What became of a burst's slots."""

    DECIDED = 0
    PILOTS = 1
    PAUSED = 2
    LOST = 3
    LISTENING = 4


class Report:
    __slots__ = ()


@dataclass(slots=True, eq=False)
class Event(Report):
    kind: str
    detail: str = ""
    time_ns: int | None = None
    """By default, now."""


@dataclass(slots=True, eq=False)
class WorldChanged(Report):
    conditions: Statistics


@dataclass(slots=True, eq=False)
class Sounded(Report):
    channel: Complexes | None
    """The true f, (N,)."""


@dataclass(slots=True, eq=False)
class Turn(Report):
    """What the agent did in one coherence interval. Times that didn't occur are −1."""

    interval: int
    channel_power: Floats | None
    sounded: Flags | None
    skipped: bool = False
    solves: int = 0
    solve_wall_s: float = 0.0
    solved_ns: int = -1
    design: int = -1
    bits: int = 0
    arrival_ns: int = -1


@dataclass(slots=True, eq=False)
class DesignIssued(Report):
    setting: Setting


@dataclass(slots=True, eq=False)
class BurstStarted(Report):
    burst: Burst
    field: Wavefield
    target_edges: tuple[tuple[int, bool], ...]
    """The pulses at which the target appears (True) or leaves."""
    silent_for: Status | None


@dataclass(slots=True, eq=False)
class Forwarded(Report):
    """The signal that a branch's filter will meet."""

    burst: int
    branch: int
    signal: Signal


@dataclass(slots=True, eq=False)
class Decided(Report):
    burst: int
    design: int
    rule: Rule
    statistic: Floats
    """(pulses,)."""
    branches: list[int]
    """Those that were heard."""
    regulator: float = 1.0
    """The mean of the regulator's factors, by which the statistic has been divided."""


@dataclass(slots=True, eq=False)
class Lost(Report):
    burst: int
    design: int
    status: Status = Status.LOST


@dataclass(slots=True, eq=False)
class Estimated(Report):
    """The sensors have sent their reports on a silence."""

    sent: tuple[InterferenceReport, ...]
    is_lost: Flags
    """By sensor, (N,)."""
    arrival_ns: int


@dataclass(slots=True, eq=False)
class Transmitted(Report):
    """A packet has left a link."""

    link: int
    busy_ns: int


@dataclass(slots=True, eq=False)
class Dropped(Report):
    link: int
