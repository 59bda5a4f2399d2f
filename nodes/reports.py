"""What the nodes tell the log. It is an instrument: nothing flows back into the network."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..model.arrays import Complexes, Flags, Floats, Integers
from ..model.bursts import Bursts
from ..model.detection.rules import Rule
from ..model.echoes.signals import Signal
from ..model.echoes.statistics import Statistics
from ..model.search.plots import Plots
from .messages import InterferenceReport, Wakes
from .policies.encoding import Setting


class Status:
    """What became of a burst's slots. NumPy compares plain integers faster than an enum's."""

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
class BlockEnded(Report):
    """All that happened before this time has been reported, but for bursts that are still open."""

    end_ns: int


@dataclass(slots=True, eq=False)
class WorldChanged(Report):
    times_ns: list[int]
    conditions: Sequence[Statistics]


@dataclass(slots=True, eq=False)
class Sounded(Report):
    channel: Complexes | None
    """The true f, (B, N), in the intervals of the agent's next turns."""


@dataclass(slots=True, eq=False)
class Turn:
    """What the agent did in one coherence interval. Times that didn't occur are −1."""

    skipped: bool
    solves: int = 0
    solve_wall_s: float = 0.0
    solved_ns: int = -1
    design: int = -1
    bits: int = 0
    arrival_ns: int = -1


@dataclass(slots=True, eq=False)
class Turns(Report):
    """Those that the agent took of its `wakes`, from the first on."""

    wakes: Wakes
    turns: list[Turn]


@dataclass(slots=True, eq=False)
class DesignsIssued(Report):
    times_ns: list[int]
    settings: list[Setting]


@dataclass(slots=True, eq=False)
class DwellsSent:
    """A train as G bursts of whole dwells."""

    bursts: Bursts
    present: Flags
    """(dwells,)."""
    pilot_slots: Integers
    paused_slots: Integers
    """Both are of each of a burst's dwells, (G,)."""


@dataclass(slots=True, eq=False)
class TrainSent(Report):
    """B bursts without a gap, the silent ones included."""

    field: Any
    """Their `Illumination`."""
    starts_ns: Integers
    frames_ns: Integers
    designs: Integers
    """The transmitter's."""
    status: Integers
    """`DECIDED` for those that have pulses, whatever becomes of them."""
    target_edges: tuple[tuple[int, bool], ...]
    """The slots, counted from the first, at which the target appears (True) or leaves."""
    dwells: DwellsSent | None = None
    """With these, `target_edges` count dwells."""


@dataclass(slots=True, eq=False)
class Forwarded(Report):
    """The signal that a branch's filter will meet."""

    train: int
    branch: int
    signal: Signal
    rate: float = 0.0
    """On links: the nats a report that it is given."""
    route: tuple[int, ...] = ()


@dataclass(slots=True, eq=False)
class Plotted(Report):
    """What a sensor has found in a train, with each plot's 32 bits, (P,)."""

    train: int
    sensor: int
    plots: Plots
    words: Integers
    fate: Integers
    """`ARRIVED` for those that it has sent, whatever becomes of them."""


@dataclass(slots=True, eq=False)
class Decided(Report):
    """What became of a train's B bursts of pulses, D of which were decided."""

    train: int
    designs: Integers
    """The fusion center's, (B,)."""
    status: Integers
    times_ns: Integers
    rules: list[Rule] = field(default_factory=list)
    """One for each set of sensors that was heard. On a shared channel, one batch of D rules."""
    law_of: Integers = field(default_factory=lambda: np.zeros(0, int))
    """Which of those each decided burst had, (D,)."""
    statistic: Floats = field(default_factory=lambda: np.zeros(0))
    """For the pulses of those bursts."""
    regulator: Floats = field(default_factory=lambda: np.zeros(0))
    """The mean of the regulator's factors, by which the statistic has been divided, (D,)."""
    heard: Flags | None = None
    """On links: the sensors that arrived in time, (B, N)."""


@dataclass(slots=True, eq=False)
class Estimated(Report):
    """The sensors have sent their reports on a silence."""

    sent: tuple[InterferenceReport, ...]
    is_lost: Flags
    """By sensor, (N,)."""
    arrival_ns: int


@dataclass(slots=True, eq=False)
class Carried(Report):
    """A link's work in one block."""

    link: int
    sent_ns: list[int]
    """When each packet left."""
    busy_ns: list[int]
    """How long each took."""
    dropped_ns: list[int]
    late_ns: list[int]
    """The drops that a longer deadline would have spared."""
