"""The values of a numeric key that a search looks at first."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from ....model.errors import InputError
from ...scenario.loading import Scenario, load_scenario
from ...scenario.overrides import field_at

_DECIBELS = ("_db", "_dbm", "_dbsm", "_dbi", "_dbw")
_STEPS_DB = (1.5, 3, 6, 10, 15, 20, 30, 40, 50, 60, 80, 100, 120, 150, 180)
_SIGNED_STEPS = 2.0 ** np.arange(-3, 7.5, 0.5)
_STEPS_BETWEEN = 17
_EVERY_WHOLE = 16
_MOST_WHOLE = 64
_COSTLY = ("sensors.count", "radar.code_length", "radar.phases")
"""Large values take very long to design for."""


@dataclass(frozen=True)
class KeyRange:
    key: str
    start: float
    """The scenario's value, or a guess."""
    is_whole: bool
    is_ratio: bool
    """Whether it is positive, and searched on a logarithmic scale."""
    bounds: tuple[float, float]
    replaces_list: bool

    def ladders(self, between: Sequence[float] | None) -> list[list[float]]:
        """Values from the start downwards, and upwards."""
        low, high = between or self.bounds
        start = float(np.clip(self.start, low, high))
        found = self._spread(low, high) if between else self._around(start)
        values = {self.rounded(each) for each in (*found, start, low, high) if low <= each <= high}
        if self.key in _COSTLY and not between:
            values = {each for each in values if each <= max(_MOST_WHOLE, 4 * start)}
        ordered = sorted(each for each in values if math.isfinite(each) and low <= each <= high)
        return [[v for v in ordered[::-1] if v <= start], [v for v in ordered if v > start]]

    def rounded(self, value: float) -> float:
        return round(value) if self.is_whole and math.isfinite(value) else float(value)

    def between(self, one: float, other: float, share: float = 0.5) -> float:
        is_wide = one * other > 0 and not 0.01 < one / other < 100
        if (self.is_ratio and min(one, other) > 0) or is_wide:
            return self.rounded(one * (other / one) ** share)
        return self.rounded(one + (other - one) * share)

    def _spread(self, low: float, high: float) -> list[float]:
        return [self.between(low, high, share) for share in np.linspace(0, 1, _STEPS_BETWEEN)]

    def _around(self, start: float) -> list[float]:
        steps = np.array([sign * step for step in _STEPS_DB for sign in (-1, 1)])
        low, high = self.bounds
        if self.is_whole:
            return [*range(_EVERY_WHOLE), *(2 ** np.arange(4, 20, 0.5)).tolist()]
        if self.key.endswith(_DECIBELS):
            return (start + steps).tolist()
        if self.is_ratio:
            near_one = [0.5, 0.9, 0.99] if high <= 1 else []
            return [*((start or 1.0) * 10 ** (steps / 10)).tolist(), *near_one]
        if "_heading_deg" in self.key:  # the whole circle, since a beam may be narrow
            return (start + np.arange(-180, 181, 2)).tolist()
        if high - low <= 2:
            return self._spread(low + 0.01, high - 0.01)
        unit = max(abs(start), 100.0 if "_m." in self.key else 1.0)
        return [0.0, *(start + sign * unit * step for step in _SIGNED_STEPS for sign in (-1, 1))]


def key_range(scenario: Scenario, key: str) -> KeyRange:
    key = key.strip().lower()
    field = field_at(scenario.tables, key)
    if field is None:
        load_scenario(scenario, {key: 1})  # it says best what is wrong with the name
    parts = list(_parts(field.annotation, *field.metadata)) if field else []
    if not {int, float} & {part for part in parts if isinstance(part, type)}:
        raise InputError(f"{key} is not a number: give a numeric key, such as radar.power")
    pattern = key.replace("_gain_db", "_pattern")
    if pattern != key and _value_at(scenario.tables, pattern):
        raise InputError(
            f"{key} would take the place of {pattern}: size geometry.loss_db, where 1 dB less is "
            "as good as 1 dB more gain"
        )
    low = max(_limits(parts, "ge", "gt"), default=-math.inf)
    high = min(_limits(parts, "le", "lt"), default=math.inf)
    given = _value_at(scenario.resolved(), key)
    entries = [each for each in np.ravel(np.array(given, object)) if isinstance(each, int | float)]
    is_decibels = key.endswith(_DECIBELS)
    start = float(np.median(entries)) if entries else float(not is_decibels)
    if not entries and is_decibels:
        linear = _value_at(scenario.resolved(), key.rsplit("_", 1)[0])
        start = 10 * math.log10(linear) if isinstance(linear, float) and linear else start
    is_whole = float not in parts
    is_ratio = low >= 0 and not is_decibels
    return KeyRange(key, start, is_whole, is_ratio, (low, high), len(set(entries)) > 1)


def _limits(parts: list[Any], *names: str) -> list[float]:
    found = [getattr(part, name, None) for part in parts for name in names]
    return [each for each in found if isinstance(each, int | float)]


def _parts(*annotations: Any) -> Iterator[Any]:
    """Every type and constraint inside these."""
    for each in annotations:
        yield each
        yield from _parts(*get_args(each), *getattr(each, "metadata", ()))


def _value_at(value: Any, key: str) -> Any:
    for part in key.split("."):
        if isinstance(value, list) and part.isdecimal() and 1 <= int(part) <= len(value):
            value = value[int(part) - 1]
        else:
            value = value.get(part) if isinstance(value, dict) else None
    return value
