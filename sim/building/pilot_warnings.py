"""Warnings that the pilots don't suit the channel: their period, or their length."""

import math
from collections.abc import Iterator

from ...model.channels.fading import CLARKE_COHERENCE
from ...model.text.numbers import duration
from ...model.text.warnings import Caveat
from ..scenario.rules import coherence_s
from ..scenario.schema import Settings

_FAR = 2
"""The factor between the pilots' period and the channel's coherence time that gets a warning."""
_NOTABLE_ROUNDING = 1.1


def pilot_warnings(settings: Settings) -> Iterator[Caveat]:
    yield from _out_of_step(settings)
    yield from _too_long(settings)


def _out_of_step(settings: Settings) -> Iterator[Caveat]:
    period_s, doppler_hz = settings.fading.coherence_s, settings.fading.doppler_hz
    if not (period_s and doppler_hz):
        return
    own_s = CLARKE_COHERENCE / doppler_hz
    if own_s > _FAR * period_s:
        code, effect = "frequent_pilots", "short-term design pays for more updates than it needs"
    elif period_s > _FAR * own_s:
        code, effect = "rare_pilots", "the CSI is outdated for most of an interval"
    else:
        return
    yield Caveat(
        code,
        "fading.coherence_s",
        f"fading.doppler_hz = {doppler_hz:g} is a coherence time of {duration(own_s)}, but "
        f"fading.coherence_s keeps the pilots {duration(period_s)} apart, so {effect}. To have "
        "them follow the channel, remove fading.coherence_s, or use fading.speed_mps",
    )


def _too_long(settings: Settings) -> Iterator[Caveat]:
    control, interval_s = settings.control, coherence_s(settings)
    pilots_s = control.pilot_s * settings.sensors.count if control else 0
    if not control or pilots_s < interval_s * (1 - 1e-9):
        return
    charged_s = math.ceil(pilots_s / interval_s - 1e-9) * interval_s
    if control.pilots != "needed" or settings.design.policy == "short":
        yield Caveat(
            "long_pilots",
            "control.pilot_s",
            f"the sensors' pilots take {duration(pilots_s)}, the whole coherence interval of "
            f"{duration(interval_s)}, so no pulse is sent: shorten control.pilot_s, or use "
            'design.policy = "long" with control.pilots = "needed"',
        )
    elif settings.design.policy != "fixed" and charged_s > _NOTABLE_ROUNDING * pilots_s:
        yield Caveat(
            "rounded_pilots",
            "control.pilot_s",
            f"all the sensors' pilots take {duration(pilots_s)}, and are charged whole coherence "
            f"intervals, {duration(charged_s)}. That overstates pilot_share and lowers net Pd: "
            "shorten control.pilot_s until they fit",
        )
