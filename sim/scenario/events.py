"""The `[[events]]` of a scenario."""

from typing import Annotated, Literal

from pydantic import Field

from .fields import (
    AddedLevel,
    Capacity,
    Choice,
    Decibels,
    Finite,
    Level,
    Probability,
    Seconds,
    Table,
    Whole,
    key,
)

Sensors = Annotated[list[Whole], Field(min_length=1)]
Ends = Annotated[list[Choice[str]], Field(min_length=2, max_length=2)]


class Event(Table):
    at_s: Seconds = key(..., "When it starts.")
    until_s: Seconds | None = key(None, "When it is undone; by default never.")
    sensors: Sensors | None = key(None, "The sensors, numbered from 1; by default all.")


class Ramp(Event):
    ramp_s: Seconds = key(0.0, "The time that it takes to reach the new value.")


class Jamming(Event):
    alternatives = (("power", "power_db"),)
    kind: Literal["jammer"]
    power: AddedLevel | None = key(None, "Its variance in one chip, in the unit of `noise_var`.")
    power_db: Decibels | None = key(None, "The same in dB.")
    frequency: Finite = key(0.0, "Its centre, in cycles a chip.", ge=-0.5, le=0.5)
    rho: Probability = key(1.0, "Its correlation between chips: 1 is a tone, 0 is white.")


class ClutterChange(Ramp):
    alternatives = (("clutter_var", "cnr_db"),)
    kind: Literal["clutter"]
    clutter_var: AddedLevel | None = key(None, "The new clutter variance.")
    cnr_db: Decibels | None = key(None, "In its place: the new clutter-to-noise ratio.")


class GainChange(Ramp):
    alternatives = (("gain", "gain_db"),)
    kind: Literal["channel_gain"]
    gain: Level | None = key(None, "The mean backhaul gain, as a factor on its first value.")
    gain_db: Decibels | None = key(None, "The same in dB. A ramp is then straight in dB.")


class SensorFailure(Event):
    kind: Literal["sensor_failure"]


class LinkFailure(Event):
    alternatives = (("link", "sensors"),)
    kind: Literal["link_failure"]
    link: Ends | None = key(
        None, "The link's two ends. Without it, the links at `sensors`, or else all."
    )


class CapacityChange(Ramp):
    alternatives = (("link", "sensors"), ("capacity_nats", "capacity_bits", "capacity_bps"))
    kind: Literal["capacity"]
    link: Ends | None = key(
        None, "The link's two ends. Without it, the links at `sensors`, or else all."
    )
    capacity_nats: Capacity | None = key(None, "The new capacity, in nats a pulse.")
    capacity_bits: Capacity | None = key(None, "The same in bits.")
    capacity_bps: Capacity | None = key(None, "The same in bit/s.")


EVENT_KINDS: dict[str, type[Event]] = {
    "jammer": Jamming,
    "clutter": ClutterChange,
    "channel_gain": GainChange,
    "sensor_failure": SensorFailure,
    "link_failure": LinkFailure,
    "capacity": CapacityChange,
}
AnyEvent = Annotated[
    Jamming | ClutterChange | GainChange | SensorFailure | LinkFailure | CapacityChange,
    Field(discriminator="kind"),
]
