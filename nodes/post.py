"""Delivery of messages between SimPy processes, in a form that can be saved and restored."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from typing import Any, ClassVar

import simpy

from .messages import Message

Process = Generator[simpy.Event, Any, None]
Addresses = tuple[str, ...]
Parcel = tuple[int, Addresses, Message]

WORLD = ("world",)
SOUNDER = ("sounder",)
TRANSMITTER = ("transmitter",)
CHANNEL = ("channel",)
FUSION = ("fusion",)
AGENT = ("agent",)
FEEDBACK = ("feedback",)


def sensor_address(sensor: int) -> Addresses:
    return (f"sensor {sensor + 1}",)


def link_address(link: int) -> Addresses:
    return (f"link {link + 1}",)


def all_sensors(count: int) -> Addresses:
    return tuple(sensor_address(sensor)[0] for sensor in range(count))


class Inbox:
    """Hands one message at a time to the process that waits on it."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self.waiting = simpy.Event(env)

    def get(self) -> simpy.Event:
        self.waiting = simpy.Event(self._env)
        return self.waiting


class _Delivery(simpy.Event):
    """A timeout with a priority, which SimPy's own lacks."""

    def __init__(self, post: "Post", number: int, phase: int, delay_ns: int) -> None:
        self.env = post.env
        self.callbacks = [post.deliver]
        self._ok = True
        self._value = number
        post.env.schedule(self, phase, delay_ns)  # pyright: ignore[reportArgumentType]


class Post:
    """Every future event is a message in flight, timers included: that is all there is to save."""

    def __init__(self, env: simpy.Environment) -> None:
        self.env = env
        self.inboxes: dict[str, Inbox] = {}
        self.in_flight: dict[int, Parcel] = {}
        """(due time in ns, addresses, message), in the order of sending."""
        self._sent = 0

    @property
    def now_ns(self) -> int:
        return self.env.now  # pyright: ignore[reportReturnType]

    def send(self, to: Addresses, message: Message, at_ns: int | None = None) -> None:
        """Deliver `message` at a time that is not past; by default, at this instant."""
        now_ns: int = self.env.now  # pyright: ignore[reportAssignmentType]
        due_ns = now_ns if at_ns is None else at_ns
        self._sent += 1
        self.in_flight[self._sent] = (due_ns, to, message)
        _Delivery(self, self._sent, message.phase, due_ns - now_ns)

    def deliver(self, delivery: simpy.Event) -> None:
        _, to, message = self.in_flight.pop(delivery._value)
        for address in to:
            self.inboxes[address].waiting.succeed(message)


class Node(ABC):
    """A SimPy process with an inbox."""

    saved: ClassVar[tuple[str, ...]] = ()
    """The attributes that hold all of its state, as plain data."""

    def __init__(self, post: Post, address: Addresses) -> None:
        self.post = post
        self.address = address
        self.inbox = post.inboxes[address[0]] = Inbox(post.env)
        post.env.process(self.run())

    def start(self) -> None:  # noqa: B027
        """Set the first timers. A resumed run skips this."""

    @abstractmethod
    def run(self) -> Process: ...
