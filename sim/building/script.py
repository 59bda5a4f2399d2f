"""From a scenario's events, fading, target and geometry to the world."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...model.arrays import Floats
from ...model.channels.fading import CLARKE_COHERENCE
from ...model.channels.topology import Topology
from ...model.draws import Draws
from ...model.errors import InputError
from ...model.geometry.antennas import Antenna
from ...model.geometry.bistatic import BistaticRadar, path_gain
from ...model.text.numbers import numbered
from ...model.timing import NEVER_NS, Timing, to_ns
from ...nodes.policies.setup import Setup
from ...world.fading import BlockFading, Fading, JakesFading
from ...world.failures import Failures
from ...world.jammers import Jammer
from ...world.target import Target
from ...world.timeline import Change, Flight, Script
from ...world.traces import FollowedTrace, HeldTrace
from ..scenario.events import (
    AnyEvent,
    CapacityChange,
    ClutterChange,
    Event,
    GainChange,
    Jamming,
    LinkFailure,
    SensorFailure,
)
from ..scenario.loading import Scenario
from ..scenario.rules import coherence_s, timing_of
from ..scenario.schema import MAX_RAMPS_AT_ONCE, OrthogonalLinks, Settings

_SOUGHT_SNR = 100.0
"""A search designs its waveform for an echo this far above the noise after a dwell."""


def per_sensor(values: float | list[float], settings: Settings) -> Floats:
    return np.full(settings.sensors.count, values, dtype=float)


def chosen_sensors(event: Event, settings: Settings) -> Sequence[int]:
    """The event's sensors, numbered from 0."""
    return (
        sorted({n - 1 for n in event.sensors}) if event.sensors else range(settings.sensors.count)
    )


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


def make_fading(scenario: Scenario, draws: Draws) -> Fading | None:
    settings, arrays = scenario.settings, scenario.inputs.arrays
    table, count, timing = settings.fading, settings.sensors.count, timing_of(settings)
    if isinstance(settings.backhaul, OrthogonalLinks):
        return None
    if table.kind == "trace":
        trace = FollowedTrace if table.within_interval == "follow" else HeldTrace
        return trace(arrays["trace_time_ns"], arrays["trace"], timing)
    if table.kind == "jakes":
        doppler_hz = table.doppler_hz or CLARKE_COHERENCE / coherence_s(settings)
        return JakesFading(draws, count, doppler_hz, timing)
    return BlockFading(draws, count, table.linear("k_factor") or 0.0)


def make_script(scenario: Scenario, setup: Setup) -> Script:
    settings, topology = scenario.settings, setup.topology
    capacity = np.array([link.capacity for link in topology.links] if topology else [], float)
    levels = {
        "target_var": per_sensor(settings.sensors.target_var, settings),
        "clutter_var": per_sensor(settings.sensors.clutter_var, settings),
        "channel_gain": np.ones(settings.sensors.count),
        "sensor_up": np.ones(settings.sensors.count),
        "link_up": np.ones(len(capacity)),
        "capacity": capacity,
    }
    if setup.search:
        noise = np.array([each.trace for each in setup.noise]) / len(setup.baseline)
        levels["target_var"] = _SOUGHT_SNR * noise / (setup.power * setup.dwell.pulses)
    if (expected := settings.sensors.expected_target_var) is not None:
        levels["expected_target_var"] = per_sensor(expected, settings)
    changes = [_change(settings, place, topology) for place in range(len(settings.events))]
    changes.sort(key=lambda change: change.at_ns)
    _check_ramps(changes)
    return Script(
        levels=levels,
        mean_gain=first_channel_gain(settings),
        changes=changes,
        flight=_flight(scenario),
        topology=topology,
        step_ns=to_ns(settings.world.step_s),
        code_length=settings.radar.code_length,
        doppler_hz=_doppler_hz(settings, setup),
        targets=_targets(scenario),
    )


def _doppler_hz(settings: Settings, setup: Setup) -> Floats | None:
    target = settings.target
    if setup.search:  # that of the echo which it designs for
        return per_sensor(setup.search.span[1] / 4, settings)
    if settings.dwell.pulses == 1:
        return np.zeros(0)
    if target.doppler_hz is None and (target.waypoints or target.velocity_mps):
        return None
    return per_sensor(target.doppler_hz or 0.0, settings)


def _check_ramps(changes: list[Change]) -> None:
    """Ramps that overlap act on each other, so each step of one costs as many as there are."""
    edges = sorted(
        (time_ns, sign, place)
        for place, ramp in enumerate(changes)
        if ramp.ramp_ns
        for time_ns, sign in ((ramp.at_ns, 1), (min(ramp.at_ns + ramp.ramp_ns, ramp.until_ns), -1))
    )
    under_way: Counter[tuple[str, int]] = Counter()
    for time_ns, sign, place in edges:
        ramp = changes[place]
        for entry in ramp.entries:
            under_way[ramp.quantity, entry] += sign
            if under_way[ramp.quantity, entry] > MAX_RAMPS_AT_ONCE:
                raise InputError(
                    f"events: at {time_ns / 1e9:g} s, the {ramp.kind} ramps under way on one "
                    f"sensor or link pass the limit of {MAX_RAMPS_AT_ONCE}: shorten their ramp_s"
                )


def make_target(settings: Settings, draws: Draws, timing: Timing) -> Target:
    target = settings.target
    window, mean_off_on = (0, timing.pulses // timing.dwell_pulses), None
    if target.waypoints:
        first, last = (timing.dwells_before(to_ns(target.waypoints[row][0])) for row in (0, -1))
        window = (first, last)
    if target.mean_on_s and target.mean_off_s:
        dwells_hz = timing.prf_hz / timing.dwell_pulses
        mean_off_on = (target.mean_off_s * dwells_hz, target.mean_on_s * dwells_hz)
    presence = target.presence
    if presence is None:
        presence = 1.0 if target.waypoints or mean_off_on else 0.5
    return Target(draws, presence, window, mean_off_on)


def make_failures(settings: Settings, draws: Draws, topology: Topology | None) -> Failures:
    world, links = settings.world, topology.links if topology else []
    mean_times_s = [
        [*per_sensor(sensors_s or math.inf, settings), *[links_s or math.inf] * len(links)]
        for sensors_s, links_s in (
            (world.sensor_down_s, world.link_down_s),
            (world.sensor_up_s, world.link_up_s),
        )
    ]
    names = [("sensor_failure", f"sensor {n + 1}") for n in range(settings.sensors.count)]
    names += [("link_failure", link.name) for link in links]
    return Failures(draws, np.array(mean_times_s), names)


def _points(rows: list[list[float]]) -> Floats:
    """Positions (M, 3), on the ground where no height is given."""
    return np.array([[*row, 0.0][:3] for row in rows])


def bistatic_radar(scenario: Scenario) -> BistaticRadar:
    settings, geometry = scenario.settings, scenario.settings.geometry
    assert geometry and geometry.transmitter_m

    def antenna(name: str, heading_deg: float | list[float]) -> Antenna | None:
        pattern = scenario.inputs.arrays.get(name)
        return None if pattern is None else Antenna(pattern, np.array(heading_deg))

    return BistaticRadar(
        transmitter_m=_points([geometry.transmitter_m])[0],
        sensors_m=_points(geometry.sensors_m),
        carrier_hz=geometry.carrier_hz,
        pulse_s=geometry.pulse_s,
        transmit_gain=10 ** (geometry.transmit_gain_db / 10),
        receive_gain=10 ** (per_sensor(geometry.receive_gain_db, settings) / 10),
        noise_temperature_k=per_sensor(geometry.noise_temperature_k, settings),
        loss=10 ** (geometry.loss_db / 10),
        transmit_antenna=antenna("transmit_pattern", geometry.transmit_heading_deg),
        receive_antenna=antenna("receive_pattern", geometry.receive_heading_deg),
        has_horizon=bool(geometry.horizon),
        origin_deg=geometry.origin_deg,
    )


def _flight(scenario: Scenario) -> Flight | None:
    settings = scenario.settings
    if settings.search or not settings.geometry:
        return None
    radar, target = bistatic_radar(scenario), settings.target
    rows = target.waypoints or [[0.0, *(target.position_m or [])]]
    velocity_mps = _points([target.velocity_mps])[0] if target.velocity_mps else None
    return Flight(radar, target.rcs_m2, _waypoints(rows), velocity_mps)


def _targets(scenario: Scenario) -> list[Flight]:
    settings = scenario.settings
    if not settings.targets:
        return []
    radar, usual_m2 = bistatic_radar(scenario), settings.target.rcs_m2
    return [
        Flight(radar, usual_m2 if each.rcs_m2 is None else each.rcs_m2, _waypoints(rows))
        for each in settings.targets
        if (rows := each.waypoints)
    ]


def _waypoints(rows: list[list[float]]) -> Floats:
    return np.array([[*row, 0.0][:4] for row in rows])


def _in_db(ratio: float) -> str:
    return f"{10 * math.log10(ratio):.4g} dB" if ratio else "−∞ dB"


def _change(settings: Settings, place: int, topology: Topology | None) -> Change:
    event: AnyEvent = settings.events[place]
    entries = chosen_sensors(event, settings)
    where = "all sensors"
    if event.sensors:
        where = numbered("sensor", (n + 1 for n in entries))
    if isinstance(event, LinkFailure | CapacityChange):
        assert topology
        entries = _links(event, entries, topology, f"events.{place + 1}.link")
        where = ", ".join(topology.links[link].name for link in entries)
    jammer = None
    match event:
        case Jamming():
            quantity, value = "jamming", 0.0
            what = (
                f" with power {_in_db(event.linear('power'))}, at {event.frequency:g} cycles a chip"
            )
            what += f", with rho = {event.rho:g}" * (event.rho != 1)
            jammer = Jammer(event.linear("power"), event.rho, event.frequency)
        case ClutterChange():
            assert event.clutter_var is not None
            quantity, value, what = (
                "clutter_var",
                event.clutter_var,
                f" to a variance of {event.clutter_var:.4g}",
            )
            what = what if event.cnr_db is None else f" to a CNR of {event.cnr_db:g} dB"
        case GainChange():
            quantity, value = "channel_gain", event.linear("gain")
            what = f" by {_in_db(value)}"
        case SensorFailure():
            quantity, value, what = "sensor_up", 0.0, ""
        case LinkFailure():
            quantity, value, what = "link_up", 0.0, ""
        case CapacityChange():
            quantity, value, what = "capacity", event.nats(), f" to {event.nats():.4g} nats a pulse"
    return Change(
        kind=event.kind,
        detail=where + what,
        quantity=quantity,
        entries=entries,
        value=value,
        at_ns=to_ns(event.at_s),
        until_ns=NEVER_NS if event.until_s is None else to_ns(event.until_s),
        ramp_ns=to_ns(getattr(event, "ramp_s", 0)),
        ramps_in_db=getattr(event, "gain_db", None) is not None,
        jammer=jammer,
    )


def _links(
    event: LinkFailure | CapacityChange, sensors: Sequence[int], topology: Topology, key: str
) -> list[int]:
    if event.link:
        if not topology.graph.has_edge(*event.link):
            known = ", ".join(link.name for link in topology.links[:12])
            raise InputError(f"{key}: there is no link {'–'.join(event.link)}. Links are {known}")
        return [topology.graph.edges[event.link[0], event.link[1]]["link"]]
    if event.sensors is None:
        return list(range(len(topology.links)))
    return sorted({link for sensor in sensors for link in topology.links_at(sensor)})
