"""The Doppler shift and the coherence time that follow from `fading.speed_mps`."""

from collections.abc import Iterator

from ...model.channels.fading import CLARKE_COHERENCE
from ...model.geometry.bistatic import LIGHT_M_PER_S
from .schema import Settings

_LONGEST_S = 1e8
"""As for `fading.coherence_s`."""


def keys_from_speed(settings: Settings) -> dict[str, float]:
    """The keys of [fading] that the speed stands for; none without a speed and a carrier."""
    fading, geometry = settings.fading, settings.geometry
    carrier_hz = fading.carrier_hz or (
        geometry and (geometry.backhaul_carrier_hz or geometry.carrier_hz)
    )
    if not (fading.speed_mps and carrier_hz):
        return {}
    doppler_hz = fading.speed_mps * carrier_hz / LIGHT_M_PER_S
    keys = {"coherence_s": CLARKE_COHERENCE / doppler_hz}
    return keys | {"doppler_hz": doppler_hz} if fading.kind == "jakes" else keys


def speed_faults(settings: Settings) -> Iterator[str]:
    fading = settings.fading
    if not fading.speed_mps:
        if fading.carrier_hz:
            yield "fading.carrier_hz describes fading.speed_mps, which is not given: remove it"
    elif fading.kind == "trace":
        yield "a trace moves as it was measured: give fading.coherence_s in place of speed_mps"
    elif not (keys := keys_from_speed(settings)):
        yield "fading.speed_mps needs the backhaul's carrier: add fading.carrier_hz"
    elif (time_s := keys["coherence_s"]) > _LONGEST_S:
        yield f"fading.speed_mps gives a coherence time of over {_LONGEST_S:g} s: raise it"
    elif time_s * settings.radar.prf_hz < 1 - 1e-9:
        yield (
            f"fading.speed_mps gives a coherence time of {time_s:g} s, less than one pulse at "
            "radar.prf_hz: lower it, or raise the PRF"
        )
