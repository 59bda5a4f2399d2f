"""Refuses levels that are each within range, but whose products would overflow or underflow."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ...model.arrays import Floats
from ...model.errors import InputError
from ...nodes.policies.setup import Setup, SharedBackhaul
from ...world.timeline import Script
from ..scenario.fields import LEVEL_DECADES
from ..scenario.schema import Settings

_SINGLE_DECADES = 35
"""What the log's single-precision columns hold, with room for the tail of a draw."""
Span = tuple[float, float]
"""The least and the greatest log₁₀ of a quantity, where it is not 0. NaN if it always is."""


def check_magnitudes(settings: Settings, setup: Setup, script: Script, ages: bool) -> None:
    """`ages` says that the channel moves within an interval, so that the log keeps true means."""
    for what, (low, high), least, most in _quantities(settings, setup, script, ages):
        if low < least or high > most:
            reached, limit, mend = (low, least, "raise") if low < least else (high, most, "lower")
            raise InputError(
                f"{what} reaches 1e{reached:.0f}, and the limit is 1e{limit:.0f}: {mend} it, or "
                "check the units of these keys"
            )


def _quantities(
    settings: Settings, setup: Setup, script: Script, ages: bool
) -> Iterator[tuple[str, Span, float, float]]:
    """Each quantity's name in terms of keys, its span, and its lower and upper limit."""

    def changed(quantity: str, first: ArrayLike) -> Span:
        later = [change.value for change in script.changes if change.quantity == quantity]
        return _span(np.append(first, later))

    wide = (-LEVEL_DECADES, LEVEL_DECADES)
    target_key = (
        "the target's variance by [geometry]" if settings.geometry else "sensors.target_var"
    )
    target, power = _span(_target_var(script)), _span(setup.power)
    noise = _span([each.matrix.diagonal().real for each in setup.noise])
    clutter = changed("clutter_var", script.levels["clutter_var"])
    echoes = {target_key: target, "sensors.clutter_var": clutter}
    echoes["sensors.expected_target_var"] = _span(script.levels.get("expected_target_var", 0.0))
    yield target_key, target, *wide
    yield "the sensors' noise (sensors.noise_var)", noise, *wide
    for key, echo in echoes.items():
        least = -np.inf if key == "sensors.clutter_var" else -LEVEL_DECADES
        what = f"radar.power × {key} / sensors.noise_var"
        yield what, _product(power, echo, over=noise), least, LEVEL_DECADES
    if ages:
        snr = _product(power, target, over=noise)
        # Clutter bounds the SINR too, if every sensor always has some.
        has_clutter = script.levels["clutter_var"].all() and all(
            change.value for change in script.changes if change.quantity == "clutter_var"
        )
        most = min(snr[1], target[1] - clutter[0]) if has_clutter else snr[1]
        what = f"on a channel that ages, radar.power × {target_key} / sensors.noise_var"
        yield what, (most, most), -np.inf, _SINGLE_DECADES
    heard = (noise[0], np.nanmax([noise[1], *(power[1] + each[1] for each in echoes.values())]))
    powers = {"the power that a sensor hears": heard}
    if isinstance(backhaul := setup.backhaul, SharedBackhaul):
        channel = _product(
            _span(script.mean_gain * backhaul.fading.mean_power), changed("channel_gain", 1.0)
        )
        yield "the channel's mean gain (fading.variance, with path loss and events)", channel, *wide
        budget = _span(backhaul.budget)
        gains = _product(budget, over=heard) if backhaul.budget_is_energy else budget
        gains = (np.fmin(gains[0], _span(backhaul.caps)[0]), gains[1])
        floor = _span(backhaul.noise.matrix.diagonal().real)
        arriving = _product(gains, channel, heard)
        what = "what the sensors hear × their gain budget or cap × fading.variance"
        yield f"{what} / backhaul.noise_var", _product(arriving, over=floor), *wide
        yield what, arriving, *wide
        powers["the power that the fusion center hears"] = (
            floor[0],
            np.fmax(floor[1], arriving[1]),
        )
    for what, span in powers.items() if settings.log.level == "samples" else ():
        yield f'with log.level = "samples", {what}', span, -2 * _SINGLE_DECADES, 2 * _SINGLE_DECADES


def _target_var(script: Script) -> Floats:
    if not (flights := [script.flight] if script.flight else script.targets):
        return script.levels["target_var"]
    with np.errstate(all="ignore"):
        found = [
            each.radar.target_var(each.waypoints[:, None, 1:], each.rcs_m2) for each in flights
        ]
    return np.nan_to_num(np.concatenate(found), nan=np.finfo(float).max)


def _span(values: ArrayLike) -> Span:
    sizes = np.ravel(values)
    logs = np.log10(sizes[(sizes > 0) & np.isfinite(sizes)])
    return (logs.min(), logs.max()) if logs.size else (np.nan, np.nan)


def _product(*factors: Span, over: Span = (0, 0)) -> Span:
    lows, highs = zip(*factors, strict=True)
    return sum(lows) - over[1], sum(highs) - over[0]
