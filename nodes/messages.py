"""What the nodes tell each other. Messages are plain data, and nobody changes one once sent."""

from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar

from ..model.arrays import Array, Complexes, Flags, Floats, Integers
from ..model.coders import Coder
from ..optimizers.problems import Design


class Phase(IntEnum):
    """The order of deliveries at one instant. Within a phase, the first sent comes first.

    SimPy's own priorities are 0 and 1, so a node handles each message before the next arrives.
    """

    WORLD = 2
    DATA = 3
    DEADLINE = 4
    FEEDBACK = 5
    INTERVAL = 6
    BURST = 7


@dataclass(slots=True, eq=False)
class Conditions:
    """The state of the world from one change to the next, for N sensors and E links."""

    version: int
    target_var: Floats
    clutter_var: Floats
    channel_gain: Floats
    """The factor on each sensor's |f|², (N,)."""
    sensor_up: Flags
    link_up: Flags
    capacity: Floats
    """Nats a pulse, (E,)."""
    jamming: Flags
    """Which of the scenario's jammers are on."""
    echo_delay_ns: Integers
    target_m: Floats
    """The target's position (3,), or empty without a geometry."""


@dataclass(slots=True, eq=False)
class Setting:
    """A numbered design, as the nodes hold it."""

    number: int
    design: Design
    coders: tuple[Coder | None, ...] = ()
    """For each sensor, where real bits cross the links. None sends nothing."""


class Message:
    __slots__ = ()
    phase: ClassVar[Phase]


@dataclass(slots=True, eq=False)
class ChangeDue(Message):
    """The world's timer."""

    phase = Phase.WORLD


@dataclass(slots=True, eq=False)
class Notice(Message):
    """A change, as the fusion center and the agent learn of it."""

    phase = Phase.WORLD
    conditions: Conditions


@dataclass(slots=True, eq=False)
class LinkState(Message):
    """A link's new capacity in nats a pulse, which is 0 while it is down."""

    phase = Phase.WORLD
    capacity: float


@dataclass(slots=True, eq=False)
class Route(Message):
    """The links from a sensor to the fusion center; empty if there is no way."""

    phase = Phase.WORLD
    links: tuple[int, ...]


@dataclass(slots=True, eq=False)
class IntervalDue(Message):
    """The sounder's timer for an interval's start."""

    phase = Phase.INTERVAL
    interval: int


@dataclass(slots=True, eq=False)
class PilotsDone(Message):
    """The sounder's timer for the end of the pilots."""

    phase = Phase.INTERVAL
    interval: int


@dataclass(slots=True, eq=False)
class Pilots(Message):
    """f plus the pilots' noise, (N,), as the fusion center hears it; None on wired links."""

    phase = Phase.INTERVAL
    interval: int
    heard: Complexes | None


@dataclass(slots=True, eq=False)
class Wake(Message):
    """The agent's turn, with the estimate of |f|², (N,); None on wired links."""

    phase = Phase.INTERVAL
    interval: int
    channel_power: Floats | None


@dataclass(slots=True, eq=False)
class Hold(Message):
    """No burst may start before `until_ns`, because of pilots or else of an update."""

    phase = Phase.FEEDBACK
    until_ns: int
    for_pilots: bool


@dataclass(slots=True, eq=False)
class Update(Message):
    """A design as the nodes decode it from `bits` bits."""

    phase = Phase.FEEDBACK
    setting: Setting
    interval: int
    bits: int


@dataclass(slots=True, eq=False)
class BurstDue(Message):
    """The transmitter's timer."""

    phase = Phase.BURST
    index: int


@dataclass(slots=True, eq=False)
class Burst(Message):
    """Pulses in the air.

    The last four fields are the physical truth. They decide what is heard and what the log
    predicts, and never enter a filter or a threshold.
    """

    phase = Phase.BURST
    index: int
    start_ns: int
    end_ns: int
    interval: int
    pulses: int
    setting: Setting
    """The transmitter's."""
    conditions: Conditions
    present: Flags
    """Whether each pulse meets a target, (pulses,)."""
    target_edges: tuple[tuple[int, bool], ...]
    """The pulses at which the target appears (True) or leaves."""


@dataclass(slots=True, eq=False)
class Packet(Message):
    """One sensor's burst on its way over orthogonal links."""

    phase = Phase.DATA
    sensor: int
    burst: int
    setting: Setting
    """The sensor's. A digital packet names the quantizer that made it."""
    payload: Array | None
    """Samples (pulses, m) or indices (count, pulses); None if the filter's output is drawn."""
    nats: float
    route: tuple[int, ...]
    """The links still to cross, this one first."""


@dataclass(slots=True, eq=False)
class PacketSent(Message):
    """A link's timer for the end of a transmission."""

    phase = Phase.DATA
    number: int


@dataclass(slots=True, eq=False)
class Amplified(Message):
    """One sensor's samples (pulses, K), or None, which it radiates with this power gain."""

    phase = Phase.DATA
    sensor: int
    burst: int
    gain: float
    samples: Complexes | None


@dataclass(slots=True, eq=False)
class Superposition(Message):
    """What the shared channel delivers: Σ f·√p·r + z, (pulses, K), or None.

    The other fields are the physical truth, as in `Burst`.
    """

    phase = Phase.DATA
    burst: int
    samples: Complexes | None
    sensors: list[int]
    strengths: list[float | Floats]
    """|f|²·p of those sensors: a number, or (pulses,) if the channel ages."""
    energy: float
    """What they radiated."""


@dataclass(slots=True, eq=False)
class BurstOver(Message):
    """The shared channel's timer for a burst's end, and the fusion center's for its deadline."""

    phase = Phase.DEADLINE
    burst: int
