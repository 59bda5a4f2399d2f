"""From a scenario's events, target and geometry to the world's script."""

import math

import numpy as np

from ..model.arrays import Floats
from ..model.draws import Draws
from ..model.errors import InputError
from ..model.geometry import BistaticRadar, path_gain
from ..model.timing import Timing, to_ns
from ..model.topology import Topology
from ..nodes.target import Target
from ..nodes.timeline import Change, Flight, Timeline
from .scenario.events import (
    AnyEvent,
    CapacityChange,
    ClutterChange,
    Event,
    GainChange,
    Jamming,
    LinkFailure,
    SensorFailure,
)
from .scenario.schema import Settings


def per_sensor(values: float | list[float], settings: Settings) -> Floats:
    return np.full(settings.sensors.count, values, dtype=float)


def chosen_sensors(event: Event, settings: Settings) -> list[int]:
    """The event's sensors, numbered from 0."""
    return sorted({number - 1 for number in event.sensors or range(1, settings.sensors.count + 1)})


def first_channel_gain(settings: Settings) -> Floats:
    """The factor on each sensor's |f|² before any event, (N,)."""
    gain, geometry = per_sensor(settings.fading.variance, settings), settings.geometry
    if geometry and geometry.fusion_m:
        gain *= path_gain(
            _points(geometry.sensors_m),
            _points([geometry.fusion_m])[0],
            geometry.backhaul_carrier_hz or geometry.carrier_hz,
            geometry.path_loss_exponent,
        )
    return gain


def make_timeline(settings: Settings, topology: Topology | None) -> Timeline:
    capacity = np.array([link.capacity for link in topology.links] if topology else [], float)
    levels = {
        "target_var": per_sensor(settings.sensors.target_var, settings),
        "clutter_var": per_sensor(settings.sensors.clutter_var, settings),
        "channel_gain": first_channel_gain(settings),
        "sensor_up": np.ones(settings.sensors.count),
        "link_up": np.ones(len(capacity)),
        "capacity": capacity,
        "jamming": np.zeros(sum(isinstance(event, Jamming) for event in settings.events)),
    }
    changes = [_change(settings, place, topology) for place in range(len(settings.events))]
    changes.sort(key=lambda change: change.at_ns)
    return Timeline(levels, changes, _flight(settings), topology, to_ns(settings.world.step_s))


def make_target(settings: Settings, draws: Draws, timing: Timing) -> Target:
    target = settings.target
    window, mean_off_on = (0, timing.pulses), None
    if target.waypoints:
        first, last = (timing.slots_before(to_ns(target.waypoints[row][0])) for row in (0, -1))
        window = (first, last)
    if target.mean_on_s and target.mean_off_s:
        mean_off_on = (target.mean_off_s * timing.prf_hz, target.mean_on_s * timing.prf_hz)
    presence = target.presence
    if presence is None:
        presence = 1.0 if target.waypoints or mean_off_on else 0.5
    return Target(draws, presence, window, mean_off_on)


def mean_failure_times(settings: Settings, links: int) -> Floats:
    """Mean down and up times in s, (2, N + E), of the sensors and then the links."""
    world = settings.world
    return np.array(
        [
            [*per_sensor(sensors_s or math.inf, settings), *[links_s or math.inf] * links]
            for sensors_s, links_s in (
                (world.sensor_down_s, world.link_down_s),
                (world.sensor_up_s, world.link_up_s),
            )
        ]
    )


def _points(rows: list[list[float]]) -> Floats:
    """Positions (M, 3), on the ground where no height is given."""
    return np.array([[*row, 0.0][:3] for row in rows])


def _flight(settings: Settings) -> Flight | None:
    geometry, target = settings.geometry, settings.target
    if not geometry:
        return None
    radar = BistaticRadar(
        transmitter_m=_points([geometry.transmitter_m])[0],
        sensors_m=_points(geometry.sensors_m),
        carrier_hz=geometry.carrier_hz,
        pulse_s=geometry.pulse_s,
        transmit_gain=10 ** (geometry.transmit_gain_db / 10),
        receive_gain=10 ** (per_sensor(geometry.receive_gain_db, settings) / 10),
        noise_temperature_k=per_sensor(geometry.noise_temperature_k, settings),
        loss=10 ** (geometry.loss_db / 10),
    )
    rows = target.waypoints or [[0.0, *(target.position_m or [])]]
    return Flight(radar, target.rcs_m2, np.array([[*row, 0.0][:4] for row in rows]))


def _change(settings: Settings, place: int, topology: Topology | None) -> Change:
    event: AnyEvent = settings.events[place]
    entries = chosen_sensors(event, settings)
    where = "all sensors"
    if event.sensors:
        where = f"sensor{'s' * (len(entries) > 1)} {', '.join(str(n + 1) for n in entries)}"
    if isinstance(event, LinkFailure | CapacityChange):
        assert topology
        entries = _links(event, entries, topology, f"events.{place + 1}.link")
        where = ", ".join(topology.links[link].name for link in entries)
    match event:
        case Jamming():
            quantity, values, what = "jamming", 1.0, f" with power {event.linear('power'):.4g}"
            entries = [sum(isinstance(other, Jamming) for other in settings.events[:place])]
        case ClutterChange():
            quantity, values, what = (
                "clutter_var",
                event.clutter_var,
                f" to {event.clutter_var:.4g}",
            )
        case GainChange():
            values = first_channel_gain(settings)[entries] * event.linear("gain")
            quantity, what = "channel_gain", f" by a factor of {event.linear('gain'):.4g}"
        case SensorFailure():
            quantity, values, what = "sensor_up", 0.0, ""
        case LinkFailure():
            quantity, values, what = "link_up", 0.0, ""
        case CapacityChange():
            quantity, values, what = "capacity", event.nats(), f" to {event.nats():.4g} nats"
    return Change(
        kind=event.kind,
        detail=where + what,
        quantity=quantity,
        entries=entries,
        values=np.full(len(entries), values),
        at_ns=to_ns(event.at_s),
        until_ns=None if event.until_s is None else to_ns(event.until_s),
        ramp_ns=to_ns(getattr(event, "ramp_s", 0)),
        ramps_in_db=getattr(event, "gain_db", None) is not None,
    )


def _links(
    event: LinkFailure | CapacityChange, sensors: list[int], topology: Topology, key: str
) -> list[int]:
    if event.link:
        if not topology.graph.has_edge(*event.link):
            known = ", ".join(link.name for link in topology.links[:12])
            raise InputError(f"{key}: there is no link {'–'.join(event.link)}. Links are {known}")
        return [topology.graph.edges[event.link[0], event.link[1]]["link"]]
    if event.sensors is None:
        return list(range(len(topology.links)))
    return sorted({link for sensor in sensors for link in topology.links_at(sensor)})
