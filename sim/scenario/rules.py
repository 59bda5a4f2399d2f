"""The rules that tie a scenario's keys together."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...model.channels.fading import CLARKE_COHERENCE
from ...model.errors import InputError
from ...model.timing import Timing
from .dwell_rules import dwell_faults
from .events import CapacityChange, ClutterChange, GainChange, Jamming, LinkFailure
from .fading_speed import keys_from_speed, speed_faults
from .fields import Table
from .input_keys import READING_KEYS
from .schema import (
    BACKHAUL_POWERS,
    BACKHAUL_RADIO,
    HEADING_KEYS,
    MAX_BURST_CELLS,
    MAX_BURST_SAMPLES,
    MAX_COVARIANCE_ENTRIES,
    MAX_EVENTS,
    MAX_PD_BRANCHES,
    MAX_PULSES,
    OrthogonalLinks,
    Settings,
    SharedChannel,
)
from .search_rules import search_faults

_OTHER_THAN_A_LIST = {"sensors_m": ", or a geometry.sensor_layout", "sensor_nodes": ""}
_OTHER_THAN_A_LIST["sensors_deg"] = ""
"""The advice for keys whose sensors can't share one value."""
_PHYSICAL_KEYS = {
    "radar": ("power_dbm",),
    "target": ("position_m", "position_deg", "waypoints", "track_file", "rcs_m2", "rcs_dbsm"),
    "sensors": ("cnr_at_power_dbm",),
    "backhaul": (*BACKHAUL_POWERS, "bandwidth_hz"),
}
_FADING_KEYS = {
    "rician": ("k_factor", "k_factor_db"),
    "jakes": ("doppler_hz",),
    "trace": ("file", "within_interval", *READING_KEYS["fading.file"]),
}
_DESCRIBED = {key: extras for key, extras in READING_KEYS.items() if key != "fading.file"}
"""Keys that mean nothing without another. Those of a trace are in `_FADING_KEYS`."""
_DESCRIBED["sensors.clutter_file"] += ("clutter_remove_mean",)
_DESCRIBED["sensors.clutter_shape"] = ("clutter_correlation_s",)
_DESCRIBED |= {f"geometry.{name}": extras for name, extras in HEADING_KEYS.items()}
_DEFAULT_INTERVAL_BURSTS = 10
_DEFAULT_SLOTS_A_CHIP = 4


def coherence_s(settings: Settings) -> float:
    fading, radar = settings.fading, settings.radar
    if fading.coherence_s:
        return fading.coherence_s
    if from_speed := keys_from_speed(settings):
        return from_speed["coherence_s"]
    if fading.doppler_hz:
        return CLARKE_COHERENCE / fading.doppler_hz
    return _DEFAULT_INTERVAL_BURSTS * _burst_pulses(settings) / radar.prf_hz


def _burst_pulses(settings: Settings) -> int:
    """Whole dwells. A dwell is a burst where it has its own law or its own packet of plots."""
    size = settings.dwell.pulses
    if size > 1 and (_ages(settings) or settings.search):
        return size
    return -(-settings.radar.pulses_per_burst // size) * size


def _ages(settings: Settings) -> bool:
    return settings.fading.kind == "jakes" or settings.fading.within_interval == "follow"


def timing_of(settings: Settings) -> Timing:
    radar, frame = settings.radar, settings.control.frame_pulses if settings.control else 1
    burst, dwell = _burst_pulses(settings), settings.dwell.pulses
    return Timing(settings.duration_s, radar.prf_hz, burst, coherence_s(settings), frame, dwell)


def listening_slots(settings: Settings) -> int:
    assert settings.listening
    return settings.listening.slots or _DEFAULT_SLOTS_A_CHIP * settings.radar.code_length


def flight_paths(settings: Settings) -> dict[str, list[list[float]]]:
    """The waypoints of each target that has some, by their key."""
    targets = {f"targets.{n}": each for n, each in enumerate(settings.targets, 1)}
    return {
        f"{name}.{'track_file' if each.track_file else 'waypoints'}": each.waypoints
        for name, each in {"target": settings.target, **targets}.items()
        if each.waypoints
    }


def check(settings: Settings) -> None:
    """Raise an `InputError` for the first rule that the settings break."""
    backhaul = settings.backhaul
    own_rules = (
        _link_faults(settings, backhaul)
        if isinstance(backhaul, OrthogonalLinks)
        else _channel_faults(settings, backhaul)
    )
    for faults in (
        search_faults(settings),
        _size_faults(settings),
        _list_faults(settings),
        own_rules,
        _general_faults(settings),
        _objective_faults(settings),
        _detection_faults(settings),
        _listening_faults(settings),
        _geometry_faults(settings),
        _event_faults(settings),
    ):
        for fault in faults:
            raise InputError(fault)
    for fault in dwell_faults(settings, timing_of(settings)):
        raise InputError(fault)


def _size_faults(settings: Settings) -> Iterator[str]:
    radar, count = settings.radar, settings.sensors.count
    if count * radar.code_length**2 > MAX_COVARIANCE_ENTRIES:
        yield (
            f"sensors.count × radar.code_length² is {count * radar.code_length**2:,}, above the "
            f"limit of {MAX_COVARIANCE_ENTRIES:,}: use fewer sensors or a shorter code"
        )
    interval = math.ceil(min(coherence_s(settings) * radar.prf_hz, MAX_PULSES))
    frame = settings.control.frame_pulses if settings.control else 1
    samples = count * radar.code_length * min(radar.pulses_per_burst, interval + frame - 1)
    if samples > MAX_BURST_SAMPLES:
        yield (
            f"sensors.count × radar.code_length × radar.pulses_per_burst is {samples:,}, "
            f"above the limit of {MAX_BURST_SAMPLES:,}: use shorter bursts"
        )
    if settings.duration_s * radar.prf_hz > MAX_PULSES:
        yield f"duration_s × radar.prf_hz is above the limit of {MAX_PULSES:.0e} pulses: shorten it"
    if len(settings.events) > MAX_EVENTS:
        yield f"there are {len(settings.events):,} events, above the limit of {MAX_EVENTS:,}"


def _objective_faults(settings: Settings) -> Iterator[str]:
    design, count = settings.design, settings.sensors.count
    if design.objective != "pd":
        return
    if design.solver == "paper":
        yield (
            'design.objective = "pd" is not in the paper\'s algorithms, which maximize the '
            'distance: set design.solver = "fast"'
        )
    if isinstance(settings.backhaul, OrthogonalLinks) and count > MAX_PD_BRANCHES:
        yield (
            f'design.objective = "pd" takes at most {MAX_PD_BRANCHES} sensors on orthogonal links, '
            f'and sensors.count is {count}: use "bhattacharyya"'
        )


def _list_faults(settings: Settings) -> Iterator[str]:
    count = settings.sensors.count
    for table, keys in settings:
        for name, values in _sensor_lists(keys) if isinstance(keys, Table) else ():
            if len(values) != count and (values or name != "sensors_m"):
                other = _OTHER_THAN_A_LIST.get(name, ", or one for all")
                yield (
                    f"{table}.{name} is a list of {len(values)}, but sensors.count is {count}: "
                    f"give {count} values{other}"
                )


def _sensor_lists(table: Table) -> Iterator[tuple[str, list[Any]]]:
    """The keys that are given as a list with an entry for each sensor."""
    for name, values in table:
        if isinstance(values, list) and (name in _OTHER_THAN_A_LIST or table.is_per_sensor(name)):
            yield name, values


def _given(table: Table, *names: str) -> list[str]:
    return [name for name in names if name in table.model_fields_set]


def _has_capacity(table: Table, name: str = "capacity") -> bool:
    return table.nats(name) is not None or getattr(table, f"{name}_bps") is not None


def _general_faults(settings: Settings) -> Iterator[str]:
    radar = settings.radar
    if radar.linear("power") is None and radar.power_dbm is None:
        in_dbm = " or power_dbm" * bool(settings.geometry)
        yield f"radar.power is missing: add it, or radar.power_db{in_dbm}"
    if settings.warmup_s >= settings.duration_s:
        yield f"warmup_s ({settings.warmup_s:g}) leaves nothing of duration_s: shorten the warm-up"
    for name, first, second in (
        ("target", "mean_on_s", "mean_off_s"),
        ("world", "sensor_up_s", "sensor_down_s"),
        ("world", "link_up_s", "link_down_s"),
    ):
        if len(_given(getattr(settings, name), first, second)) == 1:
            yield f"{name}.{first} and {name}.{second} go together: give both or neither"
    for key, extras in _DESCRIBED.items():
        name, described = key.split(".")
        table = getattr(settings, name)
        for extra in () if not table or _given(table, described) else _given(table, *extras):
            yield f"{name}.{extra} describes {key}, which is not given: remove it"
    if not settings.fading.coherence_s and coherence_s(settings) * radar.prf_hz < 1 - 1e-9:
        yield (
            f"fading.doppler_hz gives a coherence time of {coherence_s(settings):g} s, less than "
            "one pulse at radar.prf_hz: lower it, or give a longer fading.coherence_s beside it"
        )
    for name, time_s in (
        ("fading.coherence_s", settings.fading.coherence_s),
        ("target.mean_on_s", settings.target.mean_on_s),
        ("target.mean_off_s", settings.target.mean_off_s),
    ):
        if time_s is not None and time_s * radar.prf_hz < 1 - 1e-9:
            yield f"{name} is {time_s:g} s, less than one pulse at radar.prf_hz: lengthen it"
    for part in ("sensor", "link"):
        up_s, down_s = (getattr(settings.world, f"{part}_{state}_s") for state in ("up", "down"))
        if up_s and np.min(np.add(up_s, down_s)) * radar.prf_hz < 1 - 1e-9:
            yield (
                f"world.{part}_up_s and {part}_down_s add up to less than one pulse at "
                "radar.prf_hz: lengthen them"
            )
    if radar.fidelity == "projected" and settings.log.level == "samples":
        yield (
            'radar.fidelity = "projected" draws no samples for log.level = "samples" to keep: '
            'use radar.fidelity = "samples"'
        )


def _link_faults(settings: Settings, links: OrthogonalLinks) -> Iterator[str]:
    is_graph = bool(links.links or links.graph_file)
    if not (is_graph or _has_capacity(links) or _has_capacity(links, "sum_capacity")):
        yield "backhaul.capacity_nats is missing: add it, or backhaul.capacity_bits or capacity_bps"
    for name, _ in _sensor_lists(links):
        if is_graph and links.is_per_sensor(name):
            yield f"backhaul.{name} is a list, which fits only a star: set it on the graph's links"
    for name in sorted(settings.fading.model_fields_set - {"coherence_s"}):
        if getattr(settings.fading, name) != type(settings.fading).model_fields[name].default:
            yield f"fading.{name} has no effect, since orthogonal links don't fade: remove it"
    if control := settings.control:
        if control.pilot_s or control.pilot_snr_db is not None or control.pilots == "needed":
            yield "orthogonal links need no pilots: remove control.pilot_s, pilot_snr_db and pilots"
        if control.encoding == "index":
            yield 'an index is for a shared channel, and not links: use control.encoding = "full"'
    if settings.radar.fidelity == "projected" and links.forwarding == "samples":
        yield (
            'radar.fidelity = "projected" can\'t be exact with backhaul.forwarding = "samples", '
            "whose quantizers act on each direction before the detector's filter: "
            'use radar.fidelity = "samples"'
        )


def _channel_faults(settings: Settings, channel: SharedChannel) -> Iterator[str]:
    fading, radar = settings.fading, settings.radar
    if channel.power_w is None and channel.power_dbm is None:
        if channel.linear("gain_budget") is None and channel.linear("energy_budget") is None:
            yield (
                "backhaul.gain_budget is missing: add it, gain_budget_db or energy_budget, or "
                "with a geometry power_w or power_dbm"
            )
        for name in _given(channel, *BACKHAUL_RADIO):
            yield f"backhaul.{name} counts only with backhaul.power_w or power_dbm: remove it"
    elif settings.geometry and not (
        _given(settings.geometry, "fusion_m", "fusion_deg") or _given(fading, "variance")
    ):
        yield (
            "a backhaul's power needs its path loss: add geometry.fusion_m, or give the mean path "
            "gain as fading.variance"
        )
    for kind, names in _FADING_KEYS.items():
        for name in _given(fading, *names) if kind != fading.kind else ():
            yield f'fading.{name} is for fading.kind = "{kind}", not "{fading.kind}": remove it'
    yield from speed_faults(settings)
    if not (fading.coherence_s or fading.doppler_hz or fading.speed_mps):
        yield "fading.coherence_s is missing: add it" + ", or doppler_hz" * (fading.kind == "jakes")
    if fading.kind == "rician" and fading.linear("k_factor") is None:
        yield "fading.k_factor is missing: add it, or fading.k_factor_db"
    if fading.kind == "trace" and fading.file is None:
        yield "fading.file is missing: add the trace's path"
    interval_s = coherence_s(settings)
    frame_s = settings.control.frame_pulses / radar.prf_hz if settings.control else 0
    if not _ages(settings) and interval_s < frame_s * (1 - 1e-6):
        yield (
            f"fading.coherence_s ({interval_s:g} s) is shorter than a frame ({frame_s:g} s), "
            "which meets one channel: lower control.frame_pulses"
        )
    if settings.world.link_up_s:
        yield "world.link_up_s is for orthogonal links: use world.sensor_up_s"


def _detection_faults(settings: Settings) -> Iterator[str]:
    detector, sensors = settings.detector, settings.sensors
    if detector.rank and detector.rank > detector.reference_cells:
        yield (
            f"detector.rank is {detector.rank}, but there are only {detector.reference_cells} "
            "detector.reference_cells: lower the rank, or leave it out for three quarters of them"
        )
    for name in _given(sensors, "clutter_shape", "clutter_file"):
        has_clutter = np.any(sensors.clutter_var) or sensors.cnr_db is not None
        if not has_clutter and all(e.kind != "clutter" for e in settings.events):
            yield f"sensors.{name} is scaled to sensors.clutter_var, which is 0: set it"
        cells = detector.reference_cells * (
            settings.radar.pulses_per_burst // settings.dwell.pulses
        )
        if detector.window() and cells > MAX_BURST_CELLS:
            yield (
                f"with sensors.{name}, detector.reference_cells × radar.pulses_per_burst is "
                f"{cells:,}, above the limit of {MAX_BURST_CELLS:,}: use shorter bursts"
            )


def _listening_faults(settings: Settings) -> Iterator[str]:
    if not (table := settings.listening):
        return
    radar, slots = settings.radar, listening_slots(settings)
    if table.estimator == "sample" and slots < radar.code_length:
        yield (
            f"listening.slots is {slots}, too few for the sample covariance of "
            f"{radar.code_length} chips, which is singular below {radar.code_length}: "
            f'use listening.slots = {2 * radar.code_length} or more, or listening.estimator = "ar"'
        )
    if (samples := settings.sensors.count * radar.code_length * slots) > MAX_BURST_SAMPLES:
        yield (
            f"sensors.count × radar.code_length × listening.slots is {samples:,}, "
            f"above the limit of {MAX_BURST_SAMPLES:,}: use fewer slots"
        )
    for name, time_s in (
        ("listening.period_s", table.period_s),
        ("duration_s", settings.duration_s),
    ):
        if time_s * radar.prf_hz <= slots * (1 + 1e-9):
            yield (
                f"listening.slots ({slots}) take {slots / radar.prf_hz:g} s, which leaves no pulse "
                f"in {name} ({time_s:g}): lengthen it, or use fewer slots"
            )


def _geometry_faults(settings: Settings) -> Iterator[str]:
    target = settings.target
    if not settings.geometry:
        for table, names in _PHYSICAL_KEYS.items():
            for name in _given(getattr(settings, table), *names):
                yield f"{table}.{name} needs a [geometry] table: add one, or remove the key"
        return
    geometry = settings.geometry
    if not (geometry.transmitter_m or geometry.transmitter_deg):
        yield "geometry.transmitter_m is missing: add it, or geometry.transmitter_deg"
    if not (
        geometry.sensors_m
        or geometry.sensors_deg
        or geometry.sensors_file
        or geometry.sensor_layout
    ):
        yield (
            "geometry.sensors_m is missing: add it, or geometry.sensor_layout, sensors_deg or "
            "sensors_file"
        )
    pulse_s, prf_hz = geometry.pulse_s, settings.radar.prf_hz
    if pulse_s * prf_hz > 1 + 1e-9:
        yield (
            f"the duty cycle, geometry.pulse_s × radar.prf_hz, is {pulse_s * prf_hz:.4g}, and "
            f"can't pass 1: lower the PRF, or shorten the pulse to geometry.pulse_s = "
            f"{1 / prf_hz:.10g} or less"
        )
    if _given(settings.sensors, "target_var"):
        yield "the geometry gives each sensor's target variance: remove sensors.target_var"
    moves = target.waypoints or target.track_file
    if not (target.position_m or target.position_deg or moves or settings.search):
        yield (
            "a geometry needs the target's place: add target.position_m or target.waypoints, or "
            "position_deg or track_file"
        )
    for number, each in enumerate(settings.targets, 1):
        if not (each.waypoints or each.track_file):
            yield f"targets.{number}.waypoints is missing: add it, or track_file"
    for name, waypoints in flight_paths(settings).items():
        for row in range(1, len(waypoints)):
            if waypoints[row][0] <= waypoints[row - 1][0]:
                yield f"{name}: the time in row {row + 1} must be later than the row before"


def _event_faults(settings: Settings) -> Iterator[str]:
    count, is_shared = settings.sensors.count, isinstance(settings.backhaul, SharedChannel)
    for number, event in enumerate(settings.events, 1):
        name = f"events.{number}"
        if event.until_s is not None and event.until_s <= event.at_s:
            yield f"{name}.until_s must be later than its at_s"
        for sensor in event.sensors or ():
            if not 1 <= sensor <= count:
                yield f"{name}.sensors has {sensor}: sensors are numbered from 1 to {count}"
        if isinstance(event, Jamming) and event.linear("power") is None:
            yield f"{name}.power is missing: add it, or power_db"
        if isinstance(event, GainChange) and event.linear("gain") is None:
            yield f"{name}.gain is missing: add it, or gain_db"
        if isinstance(event, CapacityChange) and not _has_capacity(event):
            yield f"{name}.capacity_nats is missing: add it, or capacity_bits or capacity_bps"
        if isinstance(event, ClutterChange) and event.clutter_var is None and event.cnr_db is None:
            yield f"{name}.clutter_var is missing: add it, or cnr_db"
        if isinstance(event, GainChange) and not is_shared:
            yield f'{name}: orthogonal links have no channel gain: use kind = "capacity"'
        if isinstance(event, CapacityChange | LinkFailure) and is_shared:
            yield f'{name}: a shared channel has no links: use "channel_gain" or "sensor_failure"'
