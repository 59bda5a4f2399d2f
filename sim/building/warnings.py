"""The warnings that need no run.

To add one, write a function that yields a `Caveat`, and call it from one of the first four here.
"""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...model.arrays import Flags, Floats
from ...model.echoes.statistics import Statistics
from ...model.geometry.bistatic import LIGHT_M_PER_S
from ...model.text.numbers import numbered
from ...model.text.warnings import SETTLED_ALARMS, Caveat, settling_key
from ...nodes.policies.setup import OrthogonalBackhaul, Setup, SharedBackhaul
from ...optimizers.problems import fill_evenly
from ...world.fading import Fading
from ...world.timeline import Flight
from ...world.traces import HeldTrace
from ..scenario.dwell_rules import has_spread
from ..scenario.loading import Scenario
from ..scenario.rules import flight_paths, listening_slots, timing_of
from ..scenario.schema import DetectorTable, Settings, SharedChannel
from .clutter import record_warnings
from .pilot_warnings import pilot_warnings
from .script import per_sensor

_MOST_NAMED = 8
_DAY_S = 86_400
_LEAST_ECHO_DB, _MOST_NOISE_DB = -25, 50
"""Of what the best sensor forwards, over the backhaul's noise."""
_PLAIN_LEVEL_DB = 20
_MUCH_MOTION = 0.1
"""Of a held trace's amplitude. Jakes fading has about 0.3 in its usual coherence time."""


def file_warnings(scenario: Scenario, setup: Setup, known: Statistics) -> Iterator[Caveat]:
    """Signs that the scenario's files were not understood as they were meant."""
    yield from map(Caveat.from_text, scenario.inputs.doubts)
    yield from _absurd_level(scenario, setup, known)


def run_warnings(scenario: Scenario, fading: Fading | None) -> Iterator[Caveat]:
    """What would mislead in a run, and has no part in a design."""
    yield from _missed_flight(scenario.settings)
    yield from _hidden_motion(fading)
    yield from pilot_warnings(scenario.settings)
    yield from _adaptive_is_short(scenario.settings, fading)
    yield from _repeated_clutter(scenario)
    yield from record_warnings(scenario)
    yield from _detector_keys(scenario.settings)
    yield from _short_silences(scenario.settings)
    yield from _shorter_than_dwells(scenario.settings)


def geometry_warnings(settings: Settings, setup: Setup, flight: Flight | None) -> Iterator[Caveat]:
    """What the model lets pass in the physical keys, and a real network would not."""
    if flight:
        yield from range_warnings(settings, flight)
    if settings.geometry:
        yield from _chip_rate(settings, settings.radar.code_length / settings.geometry.pulse_s)
    if settings.geometry and (loss_db := settings.geometry.loss_db) < 0:
        yield Caveat(
            "negative_loss",
            "geometry.loss_db",
            f"geometry.loss_db = {loss_db:g} is a gain of {-loss_db:g} dB: for a loss of that "
            f"much, write {-loss_db:g}",
        )
    if not isinstance(setup.backhaul, OrthogonalBackhaul):
        yield from _overdriven(settings)
    elif not setup.search:
        yield from _thin_links(settings, setup.backhaul, setup.report_pulses)
        yield from _free_reference_cells(settings, setup.backhaul)


def dwell_warnings(settings: Settings, doppler_hz: Floats | None) -> Iterator[Caveat]:
    """Where a dwell can't do what it is there for. `doppler_hz` is None if the target moves."""
    dwell, target = settings.dwell, settings.target
    if dwell.pulses == 1:
        return
    if target.swerling == 2 and dwell.integration == "coherent":
        yield Caveat(
            "fast_target",
            "dwell.integration",
            "a Swerling 2 echo has a new phase in each pulse, so coherent integration gains "
            'nothing: use dwell.integration = "noncoherent"',
        )
    stands = not any(target.velocity_mps or [1]) if doppler_hz is None else not doppler_hz.any()
    if has_spread(settings) and stands:
        key = "target.velocity_mps" if settings.geometry else "target.doppler_hz"
        yield Caveat(
            "zero_doppler",
            key,
            "the target has no Doppler shift, so it lies in the middle of the clutter's spectrum, "
            f"and a dwell can't tell them apart: set {key}",
        )


def _adaptive_is_short(settings: Settings, fading: Fading | None) -> Iterator[Caveat]:
    if settings.design.policy == "adaptive" and not settings.control and fading and fading.ages:
        yield Caveat(
            "adaptive_is_short",
            "control",
            "without a [control] table adaptive does as short does, which may be worse than long "
            "on a channel that ages: set control.solve_s = 0 to have it weigh the two",
        )


def _shorter_than_dwells(settings: Settings) -> Iterator[Caveat]:
    dwell_s, target, world = (
        settings.dwell.pulses / settings.radar.prf_hz,
        settings.target,
        settings.world,
    )
    lasting_s = {
        "target.mean_on_s": target.mean_on_s,
        "target.mean_off_s": target.mean_off_s,
        "world.sensor_down_s": world.sensor_down_s,
        "world.link_down_s": world.link_down_s,
    }
    for number, event in enumerate(settings.events, 1):
        lasting_s[f"events.{number}"] = event.until_s and event.until_s - event.at_s
    short = [key for key, time_s in lasting_s.items() if time_s and np.min(time_s) < 2 * dwell_s]
    if short and settings.dwell.pulses > 1:
        yield Caveat(
            "shorter_than_dwells",
            "dwell.pulses",
            f"{short[0]} lasts less than two dwells of {dwell_s:.3g} s. The world changes only "
            "between dwells, so it is stretched to whole ones or missed: lower dwell.pulses",
        )


def _sensors(chosen: Flags) -> str:
    return numbered("sensor", np.flatnonzero(chosen) + 1, _MOST_NAMED)


def range_warnings(settings: Settings, flight: Flight) -> Iterator[Caveat]:
    radar, sites = settings.radar, flight.radar
    # The delay is convex along a leg, so it is longest at a waypoint.
    delay_s = sites.echo_delay_s(flight.waypoints[:, None, 1:]).max(axis=0)
    if (late := delay_s * radar.prf_hz > 1).any():
        path_km, most_km = LIGHT_M_PER_S * np.array([delay_s.max(), 1 / radar.prf_hz]) / 1e3
        yield Caveat(
            "ambiguous_range",
            "radar.prf_hz",
            f"the target is beyond the unambiguous range of {_sensors(late)}: its echo travels "
            f"{path_km:.4g} km, and the next pulse leaves after {most_km:.4g} km. Lower "
            f"radar.prf_hz below {1 / delay_s.max():.4g}",
        )
    if radar.range_cells:
        chip_s = sites.pulse_s / radar.code_length
        direct_s = np.linalg.norm(sites.sensors_m - sites.transmitter_m, axis=1) / LIGHT_M_PER_S
        cells = np.floor((delay_s - direct_s) / chip_s + 0.5) + 1
        if (outside := cells > radar.range_cells).any():
            yield Caveat(
                "beyond_range_cells",
                "radar.range_cells",
                f"counted from the direct path, the target's echo is in range cell "
                f"{cells.max():,.0f}, and radar.range_cells is {radar.range_cells:,}: the links "
                f"carry it from {_sensors(outside)} only if a range gate follows the target",
            )


def _chip_rate(settings: Settings, chips_hz: float) -> Iterator[Caveat]:
    geometry, backhaul = settings.geometry, settings.backhaul
    assert geometry
    limits: dict[str, float | None] = {"geometry.carrier_hz": geometry.carrier_hz}
    if isinstance(backhaul, SharedChannel):
        limits["geometry.backhaul_carrier_hz"] = geometry.backhaul_carrier_hz
        limits["backhaul.bandwidth_hz"] = backhaul.bandwidth_hz
    for key, hz in limits.items():
        if hz and chips_hz > hz * (1 + 1e-9):
            yield Caveat(
                "fast_chips",
                key,
                f"the code has {chips_hz:.4g} chips a second, and {key} = {hz:.4g} can't carry "
                "them: lengthen geometry.pulse_s, or shorten radar.code_length",
            )


def _thin_links(
    settings: Settings, backhaul: OrthogonalBackhaul, report_pulses: int
) -> Iterator[Caveat]:
    if not (cells := settings.radar.range_cells):
        return
    topology, count = backhaul.topology, settings.sensors.count
    capacity = np.array([link.capacity for link in topology.links])
    routes = topology.routes(np.ones(len(capacity), bool), capacity)
    loads = np.vstack([topology.crossings(routes), np.ones(count)])
    enough = np.where([bool(route) for route in routes], math.log(2) / report_pulses, 0.0)
    fair = fill_evenly(enough, loads, np.append(capacity, backhaul.sum_capacity))
    if (thin := fair < enough * (1 - 1e-9)).any():
        is_sum = backhaul.sum_capacity <= float(fair.sum()) * (1 + 1e-9)
        key = "backhaul.sum_capacity_bps" if is_sum else "backhaul.capacity_bps"
        is_graph = getattr(settings.backhaul, "links", None) or getattr(
            settings.backhaul, "graph_file", None
        )
        limit = "the capacities of their links" if is_graph and not is_sum else key
        yield Caveat(
            "thin_links",
            key,
            f"the links can't carry one bit for each range cell of {_sensors(thin)}, only "
            f"{fair[thin].min() * report_pulses / math.log(2):.2g}. One bit takes "
            f"{cells * settings.radar.prf_hz / report_pulses:.4g} bit/s a sensor: raise "
            f"{limit}, or lower radar.range_cells or radar.prf_hz",
        )


def _free_reference_cells(settings: Settings, backhaul: OrthogonalBackhaul) -> Iterator[Caveat]:
    """With any other forwarding, a sensor applies CFAR itself and keeps its reference cells."""
    cells, window = settings.radar.range_cells, settings.detector.window()
    if cells and window and backhaul.forwarding == "compress" and cells <= window.cells:
        yield Caveat(
            "free_reference_cells",
            "radar.range_cells",
            f"the detector needs the test cell and {window.cells:,} reference cells, and the links "
            f"pay for only radar.range_cells = {cells:,}, so the rest cross them for free: set "
            f"radar.range_cells = {window.cells + 1} or more, or lower detector.reference_cells",
        )


def _overdriven(settings: Settings) -> Iterator[Caveat]:
    backhaul, sensors = settings.backhaul, settings.sensors
    if not isinstance(backhaul, SharedChannel) or backhaul.power_w is None:
        return
    grows = settings.target.waypoints or any(
        event.kind in ("jammer", "clutter") for event in settings.events
    )
    lags = settings.control or settings.world.notice_delay_s
    if grows and lags:
        cause = "a sensor keeps its gain until a new design arrives"
    elif sensors.expected_target_var is not None:
        cause = "the gains are made for sensors.expected_target_var"
    else:
        return
    yield Caveat(
        "overdriven",
        "backhaul.power_w",
        f"{cause}, and amplifiers never saturate here. So a sensor that hears more than was "
        "planned radiates more than backhaul.power_w",
    )


def _absurd_level(scenario: Scenario, setup: Setup, known: Statistics) -> Iterator[Caveat]:
    """Only where the trace's own level is the cause, and not a small or a large budget."""
    rows, backhaul = scenario.inputs.arrays.get("trace"), setup.backhaul
    if rows is None or not isinstance(backhaul, SharedBackhaul):
        return
    fading, length = scenario.settings.fading, len(setup.baseline)
    power = np.mean(np.abs(rows) ** 2, axis=0)
    noise = np.array([each.matrix.trace().real for each in setup.noise]) / length
    heard = setup.power * (known.target_var + known.clutter_var) + noise
    with np.errstate(all="ignore"):
        gain = backhaul.budget / (heard + (length - 1) * noise if backhaul.budget_is_energy else 1)
        gain = np.minimum(gain, backhaul.caps) * power * known.channel_gain
        gain = gain * length / backhaul.noise.matrix.trace().real
        level_db, echo_db, noise_db = (
            10 * np.log10(each.max())
            for each in (
                power * per_sensor(fading.variance, scenario.settings),
                gain * heard,
                gain * noise,
            )
        )
    if level_db == -math.inf:
        return
    if level_db < -_PLAIN_LEVEL_DB and echo_db < _LEAST_ECHO_DB:
        effect = "so low that the backhaul carries nothing"
    elif level_db > _PLAIN_LEVEL_DB and noise_db > _MOST_NOISE_DB:
        effect = "so high that the backhaul has no noise"
    else:
        return
    yield Caveat(
        "trace_level",
        "fading.unit",
        f"{Path(fading.file or '').name}: the strongest sensor's mean |f|² × fading.variance is "
        f"{level_db:+.0f} dB, {effect}. Check fading.unit, fading.columns and fading.variance",
    )


def _missed_flight(settings: Settings) -> Iterator[Caveat]:
    for key, waypoints in flight_paths(settings).items():
        first_s, last_s = waypoints[0][0], waypoints[-1][0]
        is_recorded = key.endswith("file")
        spans = (
            f"{'the times of ' * is_recorded}{key} go from {first_s:,.10g} to {last_s:,.10g} s, "
            f"and the run counts from {settings.warmup_s:g} to {settings.duration_s:g} s"
        )
        if first_s >= settings.duration_s or last_s <= settings.warmup_s:
            longer = ", or lengthen duration_s" * (settings.duration_s <= first_s < _DAY_S)
            effect = "that target never comes" if settings.search else "there is no target"
            yield Caveat(
                "missed_flight",
                key,
                f"no waypoint lies within the run, so {effect}: {spans}. Give their times in "
                f"seconds from the run's start{longer}",
            )
        elif is_recorded and last_s > settings.duration_s * 1.01:
            text = f"the run ends before the track: {spans}. For all of it, lengthen duration_s"
            yield Caveat("cut_track", key, text)


def _hidden_motion(fading: Fading | None) -> Iterator[Caveat]:
    if isinstance(fading, HeldTrace) and (motion := fading.hidden_motion()) > _MUCH_MOTION:
        yield Caveat(
            "hidden_motion",
            "fading.within_interval",
            f"the trace moves by {motion:.0%} of its amplitude within a coherence interval, and "
            "holding its first row hides that, which flatters short-term design: set "
            'fading.within_interval = "follow", or shorten fading.coherence_s',
        )


def _repeated_clutter(scenario: Scenario) -> Iterator[Caveat]:
    settings, record = scenario.settings, scenario.inputs.arrays.get("clutter")
    pulses = timing_of(settings).pulses
    if record is not None and len(record) < pulses:
        yield Caveat(
            "repeated_clutter",
            "sensors.clutter_file",
            f"sensors.clutter_file has {len(record):,} pulses and the run has {pulses:,}, so the "
            "record repeats: the figures hold for this record, and their intervals don't allow "
            "for how short it is",
        )


def _detector_keys(settings: Settings) -> Iterator[Caveat]:
    detector, pulses, pfa = settings.detector, timing_of(settings).pulses, settings.radar.pfa
    # Not errors, so that one scenario can be run with each kind.
    for name, kinds in (("reference_cells", ("ca", "os")), ("rank", ("os",))):
        if detector.kind not in kinds and getattr(detector, name) != getattr(DetectorTable(), name):
            wanted = " or ".join(f'"{kind}"' for kind in kinds)
            yield Caveat(
                "unused_key",
                f"detector.{name}",
                f'detector.{name} does nothing with kind "{detector.kind}": it is for {wanted}',
            )
    size = settings.dwell.pulses
    rate_hz, count = (
        settings.radar.prf_hz / size,
        f"{pulses // size:,} {'dwells' if size > 1 else 'pulses'}",
    )
    if detector.regulate and (key := settling_key(pfa, rate_hz, settings.duration_s)):
        yield Caveat(
            "unsettled_regulator",
            "duration_s",
            f"the regulator may not settle in {count} at a Pfa of {pfa:g}, so the Pfa "
            f"may be off: it takes about {SETTLED_ALARMS / pfa:,.0f}. Set {key}",
        )


def _short_silences(settings: Settings) -> Iterator[Caveat]:
    if settings.listening and settings.listening.estimator == "sample":
        slots, length = listening_slots(settings), settings.radar.code_length
        if slots < 2 * length - 3:
            yield Caveat(
                "short_silences",
                "listening.slots",
                f"listening.slots is {slots}, few for the sample covariance of {length} chips: "
                "unshrunk, its filter loses more than half of the signal-to-noise ratio. "
                f'Use listening.slots = {2 * length} or more, or listening.estimator = "ar"',
            )
