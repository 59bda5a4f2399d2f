"""The combinations with dwells, Swerling targets and logarithmic fusion that are refused."""

from collections.abc import Iterator

import numpy as np

from ...model.timing import Timing, to_ns
from .schema import OrthogonalLinks, Settings


def dwell_faults(settings: Settings, timing: Timing) -> Iterator[str]:
    yield from _target_faults(settings)
    yield from _fusion_faults(settings)
    if settings.dwell.pulses > 1:
        yield from _time_faults(settings, timing)
        yield from _integration_faults(settings)


def has_spread(settings: Settings) -> bool:
    sensors = settings.sensors
    return sensors.clutter_spread_hz is not None or sensors.clutter_spread_mps is not None


def _target_faults(settings: Settings) -> Iterator[str]:
    target = settings.target
    if target.swerling not in (1, 2) and not isinstance(settings.backhaul, OrthogonalLinks):
        yield (
            f"target.swerling = {target.swerling} has no exact Pd on a shared channel, where the "
            'sensors\' echoes add with random phases: use 1 or 2, or backhaul.kind = "orthogonal"'
        )
    for name, value, other in (
        ("target.velocity_mps", target.velocity_mps, "target.doppler_hz"),
        ("sensors.clutter_spread_mps", settings.sensors.clutter_spread_mps, "clutter_spread_hz"),
    ):
        if value is not None and not settings.geometry:
            yield f"{name} needs the wavelength of a [geometry] table: add one, or use {other}"
    if target.velocity_mps and (target.waypoints or target.track_file):
        path = "target.waypoints give" if target.waypoints else "target.track_file gives"
        yield f"{path} the velocity too: remove target.velocity_mps, or use target.position_m"


def _fusion_faults(settings: Settings) -> Iterator[str]:
    detector, backhaul, dwell = settings.detector, settings.backhaul, settings.dwell
    if detector.fusion != "log":
        return
    name = 'detector.fusion = "log"'
    if not isinstance(backhaul, OrthogonalLinks):
        yield (
            f"{name} weighs the sensors one by one, and a shared channel has added them already: "
            'remove it, or use backhaul.kind = "orthogonal"'
        )
    elif backhaul.forwarding != "compress":
        yield (
            f'{name} needs each sensor\'s energy, and "{backhaul.forwarding}" sends indices, whose '
            'top cell bounds a spike already: remove it, or use backhaul.forwarding = "compress"'
        )
    if not detector.regulate:
        yield f"{name} has no exact threshold in spiky clutter: set detector.regulate = true"
    if dwell.pulses > 1 and dwell.integration == "noncoherent" and detector.kind == "known":
        yield (
            f"{name} needs an exponential from each sensor, which only CFAR makes of a "
            'non-coherent sum: use detector.kind = "ca", or dwell.integration = "coherent"'
        )


def _time_faults(settings: Settings, timing: Timing) -> Iterator[str]:
    dwell = settings.dwell
    length = f"a dwell of {dwell.pulses} pulses takes {dwell.pulses / timing.prf_hz:g} s"
    if timing.dwells_before(to_ns(settings.warmup_s)) * dwell.pulses >= timing.pulses:
        yield (
            f"{length}, and none fits between warmup_s and duration_s: lengthen duration_s, or "
            "lower dwell.pulses"
        )
    is_dropped = dwell.gaps == "drop" and not isinstance(settings.backhaul, OrthogonalLinks)
    if is_dropped and dwell.pulses > timing.slots_before(timing.coherence_ns):
        yield (
            f"{length}, longer than the coherence interval of {timing.coherence_ns / 1e9:g} s, so "
            'dwell.gaps = "drop" would lose every one: use "keep", or lower dwell.pulses'
        )


def _integration_faults(settings: Settings) -> Iterator[str]:
    backhaul, sensors, kind = settings.backhaul, settings.sensors, settings.detector.kind
    has_links, is_spread = isinstance(backhaul, OrthogonalLinks), has_spread(settings)
    is_coherent = settings.dwell.integration == "coherent"
    coherent = 'dwell.integration = "coherent"'
    if settings.target.swerling == 4 and (is_coherent or is_spread):
        yield (
            "target.swerling = 4 has no exact Pd where pulses are mixed, as coherent integration "
            'and a clutter spread do: use dwell.integration = "noncoherent" without a spread, or '
            "target.swerling = 2"
        )
    if not is_coherent and kind != "known":
        cfar = "CFAR on a non-coherent sum"
        if not has_links:
            yield (
                f"{cfar} can't hold the Pfa on a shared channel, whose pulses differ in power: "
                f'use {coherent}, or detector.kind = "known"'
            )
        if is_spread:
            yield (
                f"{cfar} can't hold the Pfa in clutter with a spread, whose pulses are correlated: "
                f'use {coherent}, or detector.kind = "known"'
            )
        if kind == "os":
            yield f'{cfar} has no exact law with "os": use detector.kind = "ca", or {coherent}'
    if not is_coherent and getattr(backhaul, "forwarding", None) == "samples":
        yield (
            'backhaul.forwarding = "samples" has no exact law for a non-coherent sum: use '
            f'"energy", which reports the sum once, or "compress", or {coherent}'
        )
    if is_spread and not has_links and np.any(sensors.adjacent_clutter):
        yield (
            "on a shared channel the filters take sensors.adjacent_clutter to be independent "
            "between pulses, and with a spread it is not: remove one of them, or use "
            'backhaul.kind = "orthogonal"'
        )
    if settings.listening:
        yield (
            "[listening] estimates the interference from single pulses, and not the clutter's "
            "Doppler spread: remove it, or use dwell.pulses = 1"
        )
    if sensors.clutter_file:
        yield (
            "sensors.clutter_file has a correlation between pulses that the nodes aren't told: use "
            "sensors.clutter_shape and clutter_spread_hz, or dwell.pulses = 1"
        )
    if settings.log.level == "samples":
        yield (
            "a dwell's pulses aren't drawn chip by chip, so log.level = \"samples\" has none to "
            'keep: use log.level = "pulses", or dwell.pulses = 1'
        )
