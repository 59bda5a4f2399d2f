"""What the nodes tell each other. Nobody changes a message once it is sent.

Most messages carry a block: many rows, each with the true time at which it acts. They are
delivered at the block's start, and the receiver acts on no row before its time. Listening's
messages are single, and are delivered at their true times.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar

from ..model.arrays import Array, Complexes, Flags, Floats, Integers
from ..model.bursts import Bursts
from ..model.echoes.estimators import BITS_PER_VALUE, NoiseEstimate
from ..model.echoes.signals import NoiseField, Signal, Wavefield
from .policies.encoding import Setting


class Phase(IntEnum):
    """The order of deliveries at one instant. Within a phase, the first sent comes first.

    SimPy's own priorities are 0 and 1, so a node handles each message before the next arrives.
    """

    WORLD = 2
    DATA = 3
    DEADLINE = 4
    FEEDBACK = 5
    TRAIN = 6
    BLOCK = 7
    PACKET = 8
    BLOCK_OVER = 9


class Message:
    __slots__ = ()
    phase: ClassVar[Phase]
    ends_block: ClassVar[bool] = False
    """Set where what a node does with it depends on the pulses before it."""

    def priority(self) -> int:
        """Of the messages that are due at one instant, the lowest comes first."""
        return self.phase << 64


# The clock


@dataclass(slots=True, eq=False)
class BlockDue(Message):
    """The clock's timer."""

    phase = Phase.BLOCK


@dataclass(slots=True, eq=False)
class Block(Message):
    """Do what is due from now until `end_ns`."""

    phase = Phase.BLOCK
    end_ns: int


@dataclass(slots=True, eq=False)
class BlockOver(Message):
    """Every packet that reaches a link before `end_ns` has been sent."""

    phase = Phase.BLOCK_OVER
    end_ns: int


# The world


@dataclass(slots=True, eq=False)
class Changes(Message):
    """The true `Conditions` from each of these times on, (B,)."""

    phase = Phase.WORLD
    times_ns: Integers
    conditions: Array
    is_new_noise: Flags


@dataclass(slots=True, eq=False)
class Notices(Message):
    """The `Statistics` that the fusion center and the agent learn at each time, (B,)."""

    phase = Phase.WORLD
    times_ns: Integers
    statistics: Array
    is_new_noise: Flags


@dataclass(slots=True, eq=False)
class LinkState(Message):
    """A link's new capacity in nats a pulse, which is 0 while it is down."""

    phase = Phase.WORLD
    time_ns: int
    capacity: float


@dataclass(slots=True, eq=False)
class Route(Message):
    """The links from a sensor to the fusion center; empty if there is no way."""

    phase = Phase.WORLD
    time_ns: int
    links: tuple[int, ...]


@dataclass(slots=True, eq=False)
class Share(Message):
    """In a search: the most plots that a sensor may send in a dwell. It goes with the routes."""

    phase = Phase.WORLD
    time_ns: int
    plots: float


@dataclass(slots=True, eq=False)
class Capacities(Message):
    """Each link's nats a pulse as the fusion center knows them, (E,). They go with the routes."""

    phase = Phase.WORLD
    time_ns: int
    capacity: Floats


# Control


@dataclass(slots=True, eq=False)
class Pilots(Message):
    """The pilots of B intervals, as they will be while the poll stays as it is."""

    phase = Phase.FEEDBACK
    first: int
    """The first interval."""
    times_ns: Integers
    """When each interval's pilots end, (B,)."""
    heard: Complexes | None
    """f plus the pilots' noise, (B, N); None on wired links."""
    sounded: Flags
    """The sensors that were polled, (N,). Of the others nothing is heard."""


@dataclass(slots=True, eq=False)
class Wakes(Message):
    """The agent's turns in those intervals. The arrays are None on wired links."""

    phase = Phase.FEEDBACK
    first: int
    times_ns: Integers
    channel_power: Floats | None = None
    """The estimates of |f|², (B, N)."""
    error_var: Floats | None = None
    sounded: Flags | None = None


@dataclass(slots=True, eq=False)
class Poll(Message):
    """The agent has had its turns before `interval`. Pilots that were sent beyond it are void."""

    phase = Phase.FEEDBACK
    interval: int
    sensors: Flags | None
    """Those that send pilots from then on, (N,); None if they are the same."""


@dataclass(slots=True, eq=False)
class PilotTimes(Message):
    """No frame may start between an interval's start and the end of its pilots, each (B,)."""

    phase = Phase.FEEDBACK
    times_ns: Integers
    until_ns: Integers


@dataclass(slots=True, eq=False)
class Broadcast:
    """A design on the feedback link."""

    setting: Setting
    interval: int
    turn_ns: int
    solved_ns: int
    arrival_ns: int
    to: tuple[str, ...]
    """The nodes that don't have it yet."""


@dataclass(slots=True, eq=False)
class Broadcasts(Message):
    phase = Phase.FEEDBACK
    sent: list[Broadcast]


@dataclass(slots=True, eq=False)
class Acknowledgements(Message):
    """The answers to the last broadcast, and so the nodes that have given none."""

    phase = Phase.FEEDBACK
    time_ns: int
    missing: tuple[str, ...]


@dataclass(slots=True, eq=False)
class Updates(Message):
    """B designs as the nodes decode them, with the time at which each arrives."""

    phase = Phase.FEEDBACK
    times_ns: Integers
    turns_ns: Integers
    """When the agent began each. A radar that pauses is silent from then until the arrival."""
    settings: Array
    numbers: Integers
    waveforms: Complexes
    gains: Floats
    """(B, N); on links (B, 0)."""
    reached: Flags | None
    """Whether each got to the transmitter and to each sensor, (B, 1 + N); None if all did."""

    def rows_for(self, radio: int) -> Integers | slice:
        """Those that reached the transmitter, which is radio 0, or sensor `radio` − 1."""
        return slice(None) if self.reached is None else self.reached[:, radio].nonzero()[0]


# Pulses


@dataclass(slots=True, eq=False)
class Train(Message):
    """Bursts of pulses, as the network's common clock tells of them. Nothing changes in a burst.

    The noise is the same in all of them, and on orthogonal links so is everything else. There the
    bursts count dwells, where there are any.
    """

    phase = Phase.TRAIN
    bursts: Bursts
    frames_ns: Integers
    """The start of each burst's first frame, (B,). A radio acts on what it held then."""
    ends_ns: Integers
    dwells: Bursts | None = None
    """On a shared channel with dwells: those of which `bursts` are the pieces that were sent."""

    @property
    def name(self) -> int:
        """Its first slot."""
        return self.bursts.span[0]


@dataclass(slots=True, eq=False)
class Echoes(Message):
    """A train as it reaches the sensors and the shared channel."""

    phase = Phase.TRAIN
    train: Train
    field: Wavefield
    delay_ns: Integers
    """To each sensor, by way of the target, (B, N). One row may stand for all."""


@dataclass(slots=True, eq=False)
class Amplified(Message):
    """A sensor radiates what it hears of the present train, with these power gains (B,)."""

    phase = Phase.DATA
    sensor: int
    gains: Floats


@dataclass(slots=True, eq=False)
class AllAmplified(Message):
    """The shared channel's timer for when every sensor has had its say."""

    phase = Phase.DEADLINE


@dataclass(slots=True, eq=False)
class Received(Message):
    """What the shared channel delivers, and when each burst of it has arrived, (B,)."""

    phase = Phase.DATA
    train: Train
    signal: Signal
    times_ns: Integers


@dataclass(slots=True, eq=False)
class Shipment:
    """What one sensor sends of a train over orthogonal links. Each burst of it is a packet."""

    sensor: int
    train: Train
    setting: Setting
    """The sensor's. A digital packet names the quantizer that made it."""
    payload: Signal | Integers
    """The quantized signal of the Gaussian model, real indices (count, pulses), or plots."""
    nats: list[float]
    """Each packet's size."""
    route: tuple[int, ...]


Packet = tuple[int, int, Shipment, int]
"""When it arrives, its burst's row in the shipment, the shipment, and the links crossed so far."""


@dataclass(slots=True, eq=False)
class Packets(Message):
    """For a sensor's first link."""

    phase = Phase.PACKET
    packets: list[Packet]
    since_ns: int
    """When they set out. Of packets that reach a link at one instant, the oldest goes first."""

    def priority(self) -> int:
        return (self.phase << 64) + 2 * self.since_ns + (type(self) is Packets)


@dataclass(slots=True, eq=False)
class Relayed(Packets):
    """From a link, for the next one or the fusion center. With none, a link's own timer."""


# Listening


@dataclass(slots=True, eq=False)
class ListenDue(Message):
    """The listener's timer for a period's start."""

    phase = Phase.WORLD
    ends_block = True


@dataclass(slots=True, eq=False)
class Listen(Message):
    """Silence from slot `first` until `end`. Reports are due `watched` pulses later."""

    phase = Phase.FEEDBACK
    first: int
    end: int
    watched: int


@dataclass(slots=True, eq=False)
class Silence(Message):
    """A burst of slots without a pulse, as it reaches the sensors."""

    phase = Phase.TRAIN
    field: NoiseField


@dataclass(slots=True, eq=False)
class SilenceOver(Message):
    """The sensors' timer for the end of this many silent slots."""

    phase = Phase.WORLD
    ends_block = True
    slots: int


@dataclass(slots=True, eq=False)
class ReportDue(Message):
    """Their timer for the end of the pulses that show them the clutter."""

    phase = Phase.WORLD
    ends_block = True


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
    ends_block = True
    reports: tuple[InterferenceReport, ...]


@dataclass(slots=True, eq=False)
class LevelCheck(Message):
    """The timer at which the sensors check their reference level."""

    phase = Phase.DEADLINE
    ends_block = True
    next_slot: int
    """Of the check after this one."""


@dataclass(slots=True, eq=False)
class LevelJumped(Message):
    """A sensor's call for silence."""

    phase = Phase.DEADLINE
    ends_block = True
    sensor: int
