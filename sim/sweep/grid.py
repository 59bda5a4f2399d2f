"""The runs of a sweep: every combination of the varied keys, in every replication."""

import hashlib
import itertools
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.text.wording import either
from ..scenario.loading import Scenario
from ..scenario.overrides import normal_key
from ..scenario.parsing import fold

Vary = Mapping[str, Iterable[Any]] | Mapping[str | tuple[str, ...], Iterable[Any]]
"""Each key's values. Keys that step together are a tuple, or joined by commas, and have rows."""
MAX_RUNS = 100_000
_SEED_BITS = 48
"""A spreadsheet or MATLAB holds such a seed exactly."""


@dataclass(frozen=True)
class Grid:
    axes: dict[str, list[Any]]
    """Each key's values, or the rows of keys joined by commas. The last axis varies fastest."""
    replications: int

    @classmethod
    def checked(cls, vary: Vary, replications: int) -> "Grid":
        axes: dict[str, list[Any]] = {}
        for given, values in vary.items():
            axis = normal_axis(given)
            keys = [key for each in (*axes, axis) for key in each.split(",")]
            for key in (key for key in keys if keys.count(key) > 1):
                raise InputError(f"{key} is varied twice: give all its values in one list")
            axes[axis] = _checked_values(axis, values)
        if replications < 1:
            raise InputError(f"replications is {replications}: give at least 1")
        count = math.prod(map(len, axes.values())) * replications
        if count > MAX_RUNS:
            raise InputError(f"this is {count:,} runs, above the limit of {MAX_RUNS:,}: split it")
        return cls(axes, replications)

    @property
    def groups(self) -> list[list[str]]:
        """The keys of each axis."""
        return [axis.split(",") for axis in self.axes]

    @property
    def keys(self) -> list[str]:
        return [key for group in self.groups for key in group]

    def points(self) -> Iterator[dict[str, Any]]:
        rows = [each if "," in axis else [[v] for v in each] for axis, each in self.axes.items()]
        keys = self.keys
        for chosen in itertools.product(*rows):
            yield dict(zip(keys, itertools.chain(*chosen), strict=True))

    def log_names(self, point: Mapping[str, Any]) -> list[str]:
        """One for each replication. They depend on the point alone, so a grid can grow."""
        digest = hashlib.sha256(_identity(dict(point)).encode()).hexdigest()[:10]
        words = re.sub(r"[^\w.+-]+", "_", "_".join(_plain(point[key]) for key in sorted(point)))
        stem = f"{words[:50].strip('_.-')}-{digest}".lstrip("-")
        return [f"{stem}-{number}.h5" for number in range(1, self.replications + 1)]

    def every_log_name(self) -> list[str]:
        return [name for point in self.points() for name in self.log_names(point)]


def normal_axis(keys: str | tuple[str, ...]) -> str:
    return ",".join(map(normal_key, keys.split(",") if isinstance(keys, str) else keys))


def value_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value).replace("Infinity", "inf")


def point_text(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value_text(value)}" for key, value in point.items())


def replicated(scenario: Scenario, replication: int) -> Scenario:
    """The scenario with this replication's seed: its own for the first, and else a hash of it."""
    if replication == 1:
        return scenario
    state = np.random.SeedSequence([scenario.settings.seed, replication]).generate_state(1, "u8")
    seed = {"seed": int(state[0]) >> (64 - _SEED_BITS)}
    settings = scenario.settings.model_copy(update=seed)
    return replace(scenario, settings=settings, tables=scenario.tables | seed)


def _checked_values(key: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{key} is varied over {values!r}: give a list of values")
    found = [_folded(key, value) for value in itertools.islice(values, MAX_RUNS + 1)]
    if not found:
        raise InputError(f"{key} is varied over nothing: give at least one value")
    seen: set[str] = set()
    count = key.count(",") + 1
    for value in found:
        if count > 1 and not (isinstance(value, list) and len(value) == count):
            raise InputError(
                f"{key} step together, and {value!r:.60} is not {count} values: give a row for "
                "each step, as in "
                + either(
                    "sensors.count,radar.power=[3,20],[6,10]",
                    '{("sensors.count", "radar.power"): [(3, 20), (6, 10)]}',
                )
            )
        try:
            identity = _identity(value)
        except TypeError:
            raise InputError(
                f"{key} has the value {value!r}: give numbers, text or lists"
            ) from None
        if identity in seen:
            raise InputError(f"{key} has the value {value_text(value)} twice: keep one")
        seen.add(identity)
    return found


def _folded(axis: str, value: Any) -> Any:
    keys = axis.split(",")
    if len(keys) > 1 and isinstance(value, list | tuple) and len(value) == len(keys):
        return [fold(item, f"{key}.") for key, item in zip(keys, value, strict=True)]
    return fold(value, f"{axis}.")


def _identity(value: Any) -> str:
    """Equal for equal values, as 1 and 1.0 are."""

    def number(text: str) -> float:
        return int(float(text)) if float(text).is_integer() else float(text)

    return json.dumps(json.loads(json.dumps(value), parse_float=number), sort_keys=True)


def _plain(value: Any) -> str:
    return _identity(value).strip('"')
