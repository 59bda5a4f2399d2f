"""A node of the network: what it holds, and how it speaks."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from .messages import Message
from .reports import Report

Addresses = tuple[str, ...]
Parcel = tuple[int, Addresses, Message]
"""The due time in ns, the receivers and the message."""

CLOCK = ("clock",)
ENVIRONMENT = ("environment",)
SOUNDER = ("sounder",)
TRANSMITTER = ("transmitter",)
CHANNEL = ("channel",)
FUSION = ("fusion",)
AGENT = ("agent",)
FEEDBACK = ("feedback",)
LISTENER = ("listener",)
UPLINK = ("uplink",)


def sensor_address(sensor: int) -> Addresses:
    return (f"sensor {sensor + 1}",)


def link_address(link: int) -> Addresses:
    return (f"link {link + 1}",)


def all_sensors(count: int) -> Addresses:
    return tuple(sensor_address(sensor)[0] for sensor in range(count))


def all_radios(count: int) -> Addresses:
    """The nodes that a design must reach over the feedback link."""
    return TRANSMITTER + all_sensors(count)


class Node(ABC):
    """The post runs each as a SimPy process, and empties its outbox after every message.

    A node holds neither the post nor the log, since either would lead to all the others.
    """

    saved: ClassVar[tuple[str, ...]] = ()
    """The attributes that hold all of its state, as plain data."""

    def __init__(self, address: Addresses) -> None:
        self.address = address
        self.now_ns = 0
        self.outbox: list[Parcel] = []
        self.reports: list[Report] = []

    def start(self) -> None:  # noqa: B027
        """Set the first timers. A resumed run skips this."""

    @abstractmethod
    def receive(self, message: Any) -> None: ...

    def send(self, to: Addresses, message: Message, at_ns: int | None = None) -> None:
        """For delivery at a time that is not past; by default, at this instant."""
        self.outbox.append((self.now_ns if at_ns is None else at_ns, to, message))

    def report(self, report: Report) -> None:
        self.reports.append(report)
