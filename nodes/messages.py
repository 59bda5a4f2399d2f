"""What the nodes tell each other. Nobody changes a message once it is sent."""

from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import ClassVar

from ..model.arrays import Complexes, Flags, Floats, Integers
from ..model.echoes.estimators import BITS_PER_VALUE, NoiseEstimate
from ..model.echoes.signals import NoiseField, Signal, Wavefield
from ..model.echoes.statistics import Statistics
from .policies.encoding import Setting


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


class Cut(Enum):
    """Where a message's effect begins: the world acts at the next slot, and radios at a frame."""

    SLOT = 1
    FRAME = 2


class Message:
    __slots__ = ()
    phase: ClassVar[Phase]
    cut: ClassVar[Cut | None] = None
    """Set where the message, or what it sets off at once, changes how a pulse is treated."""


@dataclass(slots=True, eq=False)
class ChangeDue(Message):
    """The environment's timer."""

    phase = Phase.WORLD
    cut = Cut.SLOT


@dataclass(slots=True, eq=False)
class Notice(Message):
    """A change, as the fusion center and the agent learn of it."""

    phase = Phase.WORLD
    cut = Cut.FRAME
    statistics: Statistics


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
class Capacities(Message):
    """Each link's nats a pulse as the fusion center knows them, (E,). They go with the routes."""

    phase = Phase.WORLD
    capacity: Floats


@dataclass(slots=True, eq=False)
class Poll(Message):
    """The sensors (N,) that send pilots from the next interval on."""

    phase = Phase.FEEDBACK
    sensors: Flags


@dataclass(slots=True, eq=False)
class IntervalDue(Message):
    """The sounder's timer for an interval's start."""

    phase = Phase.INTERVAL
    cut = Cut.FRAME
    interval: int


@dataclass(slots=True, eq=False)
class PilotsDone(Message):
    """The sounder's timer for the end of the pilots."""

    phase = Phase.INTERVAL
    cut = Cut.FRAME
    interval: int


@dataclass(slots=True, eq=False)
class Pilots(Message):
    """f plus the pilots' noise, (N,), as the fusion center hears it; None on wired links."""

    phase = Phase.INTERVAL
    interval: int
    heard: Complexes | None
    sounded: Flags
    """The sensors that were polled, (N,). Of the others nothing is heard."""


@dataclass(slots=True, eq=False)
class Wake(Message):
    """The agent's update opportunity, with the estimate of |f|², (N,); None on wired links."""

    phase = Phase.INTERVAL
    interval: int
    channel_power: Floats | None
    error_var: Floats | None = None
    sounded: Flags | None = None


@dataclass(slots=True, eq=False)
class Hold(Message):
    """No frame may start before `until_ns`, because of pilots or else of an update."""

    phase = Phase.FEEDBACK
    until_ns: int
    for_pilots: bool


@dataclass(slots=True, eq=False)
class Broadcast(Message):
    """A design of `bits` bits, for the feedback link to send once it has been solved."""

    phase = Phase.FEEDBACK
    setting: Setting
    interval: int
    bits: int
    solved_ns: int
    to: tuple[str, ...]
    """The nodes that don't have it yet."""


@dataclass(slots=True, eq=False)
class Acknowledgements(Message):
    """The answers to a broadcast, and so the nodes that have given none."""

    phase = Phase.FEEDBACK
    design: int
    missing: tuple[str, ...]


@dataclass(slots=True, eq=False)
class Update(Message):
    """A design as the nodes decode it."""

    phase = Phase.FEEDBACK
    cut = Cut.FRAME
    setting: Setting


@dataclass(slots=True, eq=False)
class BurstDue(Message):
    """The transmitter's timer for the burst that starts with this slot."""

    phase = Phase.BURST
    first: int


@dataclass(slots=True, eq=False)
class Burst(Message):
    """Slots in which nothing changes, as the network's common clock tells of them."""

    phase = Phase.BURST
    first: int
    """Its first slot, which also names it."""
    pulses: int
    start_ns: int
    end_ns: int


@dataclass(slots=True, eq=False)
class Echoes(Message):
    """A burst as it reaches the sensors and the shared channel."""

    phase = Phase.BURST
    burst: Burst
    field: Wavefield
    delay_ns: Integers
    """To each sensor, by way of the target, (N,)."""


@dataclass(slots=True, eq=False)
class Packet(Message):
    """One sensor's burst on its way over orthogonal links."""

    phase = Phase.DATA
    sensor: int
    burst: int
    setting: Setting
    """The sensor's. A digital packet names the quantizer that made it."""
    payload: Signal | Integers
    """The quantized signal of the Gaussian model, or real indices (count, pulses)."""
    nats: float
    route: tuple[int, ...]
    """The links still to cross, this one first."""
    ended_ns: int | None = None
    """Its burst's end, from which the deadline counts. Without it, the packet is never late."""


@dataclass(slots=True, eq=False)
class PacketSent(Message):
    """A link's timer for the end of a transmission."""

    phase = Phase.DATA
    number: int


@dataclass(slots=True, eq=False)
class Amplified(Message):
    """A sensor radiates what it hears of the present burst, with this power gain."""

    phase = Phase.DATA
    sensor: int
    gain: float


@dataclass(slots=True, eq=False)
class Received(Message):
    """What the shared channel delivers."""

    phase = Phase.DATA
    burst: int
    signal: Signal


@dataclass(slots=True, eq=False)
class BurstOver(Message):
    """The shared channel's timer for a burst's end, and the fusion center's for its deadline."""

    phase = Phase.DEADLINE
    burst: int


@dataclass(slots=True, eq=False)
class ListenDue(Message):
    """The listener's timer for a period's start."""

    phase = Phase.WORLD
    cut = Cut.FRAME


@dataclass(slots=True, eq=False)
class Listen(Message):
    """Silence from the next frame until slot `end`. Reports are due `watched` pulses later."""

    phase = Phase.FEEDBACK
    end: int
    watched: int


@dataclass(slots=True, eq=False)
class Silence(Message):
    """Slots without a pulse, as they reach the sensors."""

    phase = Phase.BURST
    field: NoiseField


@dataclass(slots=True, eq=False)
class SilenceOver(Message):
    """The sensors' timer for the end of this many silent slots."""

    phase = Phase.WORLD
    cut = Cut.FRAME
    slots: int


@dataclass(slots=True, eq=False)
class ReportDue(Message):
    """Their timer for the end of the pulses that show them the clutter."""

    phase = Phase.WORLD
    cut = Cut.FRAME


@dataclass(slots=True, eq=False)
class InterferenceReport(Message):
    """One sensor's estimates, for the uplink to carry."""

    phase = Phase.DATA
    sensor: int
    noise: NoiseEstimate
    clutter_var: float

    @property
    def bits(self) -> int:
        return self.noise.bits + BITS_PER_VALUE


@dataclass(slots=True, eq=False)
class ReportsSent(Message):
    """The uplink's timer for when every sensor has had its say."""

    phase = Phase.DEADLINE


@dataclass(slots=True, eq=False)
class Estimates(Message):
    """The reports on one silence that were not lost."""

    phase = Phase.FEEDBACK
    cut = Cut.FRAME
    reports: tuple[InterferenceReport, ...]


@dataclass(slots=True, eq=False)
class LevelCheck(Message):
    """The timer at which the sensors check their reference level."""

    phase = Phase.DEADLINE
    cut = Cut.FRAME
    next_slot: int
    """Of the check after this one."""


@dataclass(slots=True, eq=False)
class LevelJumped(Message):
    """A sensor's call for silence."""

    phase = Phase.DEADLINE
    cut = Cut.FRAME
    sensor: int
