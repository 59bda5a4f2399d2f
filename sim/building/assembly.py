"""From a scenario's keys to the fixed facts that the nodes work with."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...model.arrays import Array, Floats
from ...model.channels.fading import FadingStatistics
from ...model.channels.fading_laws import RicianLaw
from ...model.channels.topology import FUSION_NODE, LinkSpec, Topology, sensor_node
from ...model.dwells.integration import Dwell
from ...model.dwells.summing import SumWindow
from ...model.echoes.covariance import Covariance, exponential_covariance
from ...model.errors import InputError
from ...model.geometry.bistatic import LIGHT_M_PER_S
from ...model.timing import to_ns
from ...nodes.detectors import Detector
from ...nodes.detectors.cfar import AmplifyCfar, CompressCfar, IndexCfar
from ...nodes.detectors.known import AmplifyDetector, CompressDetector, IndexDetector
from ...nodes.detectors.logarithmic import LogDetector
from ...nodes.detectors.summing import CompressSum, IndexSum
from ...nodes.policies.setup import Control, OrthogonalBackhaul, Setup, SharedBackhaul
from ...optimizers.merits import Detection, Distance
from ..scenario.data_sheet import energy_caps, with_bits_a_cell
from ..scenario.events import Jamming
from ..scenario.loading import Scenario
from ..scenario.rules import timing_of
from ..scenario.schema import Link, OrthogonalLinks, Settings, SharedChannel
from ..scenario.search_rules import search_window
from .script import chosen_sensors, first_channel_gain, per_sensor
from .waveform_keys import adjacent_of, baseline_of, limits_of

MAX_CONDITION = 1e13
"""Of a noise covariance. Beyond it, double precision can't tell its quiet directions apart."""


def assemble(scenario: Scenario, fading: FadingStatistics | None) -> Setup:
    settings, arrays = scenario.settings, scenario.inputs.arrays
    radar, timing = settings.radar, timing_of(settings)
    power = radar.linear("power")
    limits = limits_of(settings)
    noise = _sensor_noise(settings, arrays.get("sensor_noise"))
    _check_jammers(settings, noise)
    _check_adjacent(settings, noise)
    if isinstance(settings.backhaul, OrthogonalLinks):
        backhaul = _orthogonal(scenario, settings.backhaul)
    else:
        assert fading
        backhaul = _shared(scenario, settings.backhaul, fading)
    window = settings.detector.window()
    dwell = _dwell(settings)
    return Setup(
        timing=timing,
        pfa=radar.pfa,
        power=power,
        baseline=baseline_of(scenario, limits),
        noise=noise,
        backhaul=backhaul,
        control=_control(settings, backhaul),
        optimize=settings.design.optimize,
        window=SumWindow(window.cells, 0, dwell.pulses)
        if window and dwell.is_noncoherent
        else window,
        regulates=settings.detector.regulate,
        limits=limits,
        adjacent_clutter=adjacent_of(settings),
        merit=Detection(radar.pfa, window) if settings.design.objective == "pd" else Distance(),
        dwell=dwell,
        search=search_window(settings) if settings.search else None,
    )


def _dwell(settings: Settings) -> Dwell:
    table, sensors, geometry = settings.dwell, settings.sensors, settings.geometry
    spread_hz = None
    if sensors.clutter_spread_hz is not None:
        spread_hz = per_sensor(sensors.clutter_spread_hz, settings)
    elif geometry and sensors.clutter_spread_mps is not None:
        spread_mps = per_sensor(sensors.clutter_spread_mps, settings)
        spread_hz = 2 * spread_mps * geometry.carrier_hz / LIGHT_M_PER_S
    drops = table.gaps == "drop" and isinstance(settings.backhaul, SharedChannel)
    is_coherent = table.integration == "coherent"
    return Dwell(table.pulses, is_coherent, drops, settings.radar.prf_hz, spread_hz)


def make_detector(setup: Setup, fusion: str = "energy") -> Detector:
    if fusion == "log":
        return LogDetector(make_detector(setup), bool(setup.window), setup.pfa)
    backhaul, window, count, pfa = setup.backhaul, setup.window, setup.count, setup.pfa
    if isinstance(backhaul, SharedBackhaul):
        return AmplifyCfar(window, pfa) if window else AmplifyDetector(pfa)
    if setup.dwell.is_noncoherent and not window:
        if backhaul.forwarding == "compress":
            return CompressSum(setup.dwell, count, pfa)
        return IndexSum(setup.dwell, backhaul.forwarding == "vote", pfa)
    if backhaul.forwarding == "compress":
        return CompressCfar(count, window, pfa) if window else CompressDetector(count, pfa)
    votes = backhaul.forwarding == "vote"
    return IndexCfar(count, votes, pfa) if window else IndexDetector(votes, pfa)


def _shaped(table: str, length: int, rho: float) -> Array:
    if min(length, 1 / (1 - abs(rho))) * 4 / (1 - abs(rho)) > MAX_CONDITION:
        raise InputError(
            f"{table}.noise_rho is {rho!r}, too near ±1 to compute with: move it toward 0"
        )
    return exponential_covariance(length, rho)


def _sensor_noise(settings: Settings, given: Array | None) -> tuple[Covariance, ...]:
    sensors, length = settings.sensors, settings.radar.code_length
    levels, rhos = (
        per_sensor(values, settings) for values in (sensors.noise_var, sensors.noise_rho)
    )
    made: dict[tuple[float, float | bytes], Covariance] = {}
    noise = []
    for sensor, (level, rho) in enumerate(zip(levels.tolist(), rhos.tolist(), strict=True)):
        shape = None if given is None else given[sensor % len(given)]
        key = (level, rho if shape is None else shape.tobytes())
        if key not in made:
            made[key] = Covariance(
                level * (_shaped("sensors", length, rho) if shape is None else shape)
            )
        noise.append(made[key])
    return tuple(noise)


def _check_jammers(settings: Settings, noise: tuple[Covariance, ...]) -> None:
    for number, event in enumerate(settings.events, 1):
        if isinstance(event, Jamming):
            quietest = min(noise[n].quietest[0] for n in chosen_sensors(event, settings))
            if event.linear("power") * settings.radar.code_length > MAX_CONDITION * quietest:
                raise InputError(
                    f"events.{number}.power is too far above the sensors' noise to compute with "
                    f"(K × power / quietest noise is over {MAX_CONDITION:.0e}): lower it"
                )


def _check_adjacent(settings: Settings, noise: tuple[Covariance, ...]) -> None:
    if (shares := adjacent_of(settings)) is not None:
        radar, clutter_var = settings.radar, per_sensor(settings.sensors.clutter_var, settings)
        leak = shares * clutter_var * radar.linear("power") * radar.code_length
        if (leak > MAX_CONDITION * np.array([each.quietest[0] for each in noise])).any():
            raise InputError(
                "sensors.adjacent_clutter is too far above the noise to compute with (K × P × "
                f"its variance / quietest noise is over {MAX_CONDITION:.0e}): lower it"
            )


def _orthogonal(scenario: Scenario, table: OrthogonalLinks) -> OrthogonalBackhaul:
    count = scenario.settings.sensors.count
    star = [Link(between=[sensor_node(sensor), FUSION_NODE]) for sensor in range(count)]
    sum_capacity = table.nats("sum_capacity")
    graph_key = "backhaul.graph_file" if table.graph_file else "backhaul.links"
    links = scenario.inputs.links if table.graph_file else table.links or star
    specs: dict[frozenset[str], LinkSpec] = {}
    for index, link in enumerate(links):
        one, other = link.between
        own = with_bits_a_cell(link, scenario.settings.radar).nats()
        capacity = _first(index, own, table.nats(), sum_capacity)
        if capacity is None:
            raise InputError(
                f"{graph_key}: the link {one}–{other} has no capacity: give it capacity_nats, "
                "or set backhaul.capacity_nats for all"
            )
        if one == other or frozenset(link.between) in specs:
            raise InputError(
                f"{graph_key}: the link {one}–{other} is a loop or is given twice. A link serves "
                "both directions: keep one"
            )
        specs[frozenset(link.between)] = LinkSpec(
            ends=(one, other),
            capacity=capacity,
            delay_ns=to_ns(_first(index, link.delay_s, table.delay_s)),
            queue_bursts=_first(index, link.queue_bursts, table.queue_bursts),
            loss=_first(index, link.loss, table.loss),
        )
    topology = Topology(list(specs.values()), count)
    _check_names(topology, graph_key)
    return OrthogonalBackhaul(
        topology,
        table.forwarding,
        math.inf if sum_capacity is None else sum_capacity,
        None if table.deadline_s is None else to_ns(table.deadline_s),
    )


def _first(index: int, *values: Any) -> Any:
    """The first value that is given. A list, which only a star has, holds one for each link."""
    value = next((value for value in values if value is not None), None)
    return value[index] if isinstance(value, list) else value


def _check_names(topology: Topology, key: str) -> None:
    names = f"{FUSION_NODE} and s1 to {topology.sensors[-1]}"
    for node in topology.graph:
        if node[:1] == "s" and node[1:].isdecimal() and node not in topology.sensors:
            raise InputError(f"{key} names {node}, which is no sensor: the nodes are {names}")
    everything = np.ones(len(topology.links))
    if not any(topology.routes(everything > 0, everything)):
        raise InputError(f"{key} joins no sensor to the fusion center: name the nodes {names}")


def _shared(scenario: Scenario, table: SharedChannel, fading: FadingStatistics) -> SharedBackhaul:
    settings = scenario.settings
    if settings.control and settings.fading.kind == "trace":
        # Its rows are the future. Only free control is told their distribution.
        fading = replace(fading, distribution=RicianLaw(fading.mean_power))
    shape = scenario.inputs.arrays.get("backhaul_noise")
    if shape is None:
        shape = _shaped("backhaul", settings.radar.code_length, table.noise_rho)
    energy_budget, caps = table.linear("energy_budget"), table.linear("gain_cap")
    if (transmitters := energy_caps(settings)) is not None:
        # Each sensor has its own transmitter, so no total may bind, even by rounding.
        energy_budget = float(transmitters.sum()) * (1 + 1e-9)
    return SharedBackhaul(
        noise=Covariance(table.noise_var * shape),
        fading=fading,
        budget=table.linear("gain_budget") if energy_budget is None else energy_budget,
        budget_is_energy=energy_budget is not None,
        caps=per_sensor(math.inf if caps is None else caps, settings),
        delay_ns=to_ns(table.delay_s),
        energy_caps=transmitters,
    )


def _control(settings: Settings, backhaul: OrthogonalBackhaul | SharedBackhaul) -> Control:
    table = settings.control
    if table is None:
        return Control()
    pilot_noise_var: Floats | None = None
    if table.pilot_snr_db is not None and isinstance(backhaul, SharedBackhaul):
        mean_power = backhaul.fading.mean_power * first_channel_gain(settings)
        pilot_noise_var = mean_power / 10 ** (table.pilot_snr_db / 10)
    return Control(
        ideal=False,
        pilots_ns=to_ns(table.pilot_s) * settings.sensors.count,
        chooses_pilots=table.pilots == "needed" and isinstance(backhaul, SharedBackhaul),
        pilot_noise_var=pilot_noise_var,
        solve_ns=None if table.solve_s == "measured" else to_ns(table.solve_s),
        latency_ns=to_ns(table.feedback_latency_s),
        feedback_bps=table.feedback_bps or math.inf,
        loss=table.feedback_loss,
        encoding=table.encoding,
        bits_per_value=table.bits_per_value,
        codebook_bits=table.codebook_bits,
        pauses=table.while_updating == "pause",
    )
