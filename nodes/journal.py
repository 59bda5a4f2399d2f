"""What the nodes tell the log. It is an instrument: nothing flows back into the network."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol

from ..model.arrays import Complexes, Floats
from ..model.detection import Law
from .messages import Burst, Conditions, Setting


class Status(IntEnum):
    """What became of a burst's slots."""

    DECIDED = 0
    PILOTS = 1
    PAUSED = 2
    LOST = 3


@dataclass(slots=True, eq=False)
class Verdict:
    """The fusion center's statistics for one burst."""

    statistic: Floats
    """(pulses,). A pulse above the law's threshold is a detection."""
    law: Law
    sensors: list[int]
    """Those that were heard."""
    energy: float = 0.0
    """What they radiated on a shared channel."""
    pulse_means: tuple[Floats, Floats] | None = None
    """The statistic's means under H0 and H1, each (pulses,), if the channel ages."""


@dataclass(slots=True, eq=False)
class Turn:
    """What the agent did in one coherence interval. Times that didn't occur are −1."""

    interval: int
    channel_power: Floats | None
    skipped: bool = False
    solves: int = 0
    solve_wall_s: float = 0.0
    solved_ns: int = -1
    design: int = -1
    bits: int = 0
    arrival_ns: int = -1


class Journal(Protocol):
    keeps_samples: bool

    def event(self, kind: str, detail: str = "") -> None: ...

    def world_changed(self, conditions: Conditions) -> None: ...

    def interval_sounded(self, channel: Complexes | None) -> None: ...

    def agent_woke(self, turn: Turn) -> None: ...

    def design_issued(self, setting: Setting) -> None: ...

    def design_adopted(self, sensor: int, number: int) -> None: ...

    def burst_started(self, burst: Burst) -> None: ...

    def samples_heard(self, burst: int, sensor: int | None, samples: Complexes) -> None:
        """Samples (pulses, K) at a sensor, or with None at the fusion center."""

    def burst_ended(
        self, burst: Burst, status: Status, design: int = -1, verdict: Verdict | None = None
    ) -> None: ...

    def packet_sent(self, link: int, busy_ns: int) -> None: ...

    def packet_dropped(self, link: int) -> None: ...
