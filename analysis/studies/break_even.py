"""Where a paired difference, known at a few values of a key, passes through zero."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.arrays import Floats

_RECIPROCAL_KEYS = ("fading.coherence_s", "control.feedback_bps")
"""An update's share of the time is linear in the reciprocal of these."""
_SPEED_KEY = "fading.speed_mps"
"""It is in proportion to the reciprocal of the coherence time."""


@dataclass(frozen=True)
class BreakEven:
    below: str
    """The policy that leads at smaller values of the key."""
    above: str
    value: float
    interval: tuple[float | None, float | None]
    """At 95%. None where it passes the end of the range."""
    between: tuple[float, float]
    """The neighbouring values that were simulated."""
    second_value: Any = None
    """That of the second varied key, if there is one."""

    @property
    def is_clear(self) -> bool:
        return None not in self.interval


def break_evens(
    key: str,
    policies: tuple[str, str],
    values: Sequence[float],
    lead: Floats,
    bracket: bool = False,
) -> list[BreakEven]:
    """`lead` (V, 3) has the first policy's lead, and its interval's ends, at increasing `values`.

    The interval is where the band of the lead, interpolated, holds zero. Points share seeds, and
    an interpolated band is wide enough whatever their correlation. A crossing counts between two
    clear leads of opposite sign; if there is no such pair, any crossing is given, as unclear.

    With `bracket`, the interval runs between the two clear leads, and so needs no interpolation.
    """
    scale, back = straight_scale(key, values)
    places, (middle, low, high) = scale(np.array(values, float)), lead.T
    signs = (low > 0).astype(int) - (high < 0)
    clear = np.flatnonzero(signs).tolist()
    spans = [(a, b) for a, b in itertools.pairwise(clear) if signs[a] != signs[b]]
    if not spans and clear:
        ends = ((0, clear[0]), (clear[-1], len(values) - 1))
        spans = [(a, b) for a, b in ends if middle[a] * middle[b] < 0]
    elif not spans and middle[0] * middle[-1] < 0:
        spans = [(0, len(values) - 1)]

    def zeros(curve: Floats, first: int, last: int) -> list[float]:
        return [
            float(
                back(places[i] + (places[i + 1] - places[i]) * curve[i] / (curve[i] - curve[i + 1]))
            )
            for i in range(first, last)
            if (curve[i] > 0) != (curve[i + 1] > 0)
        ]

    found = []
    for first, last in spans:
        falls, crossings = bool(middle[first] > 0), zeros(middle, first, last)
        value = crossings[len(crossings) // 2]
        entering, leaving = (low, high) if falls else (high, low)
        interval = (
            zeros(entering, first, last)[0] if signs[first] else None,
            zeros(leaving, first, last)[-1] if signs[last] else None,
        )
        if bracket:
            interval = (
                values[first] if signs[first] else None,
                values[last] if signs[last] else None,
            )
        after = int(np.clip(np.searchsorted(values, value), first + 1, last))
        below, above = policies if falls else policies[::-1]
        found.append(BreakEven(below, above, value, interval, (values[after - 1], values[after])))
    return found


def is_logarithmic(values: Sequence[float]) -> bool:
    """Whether these increasing values span a decade, in steps that aren't even."""
    steps = np.diff(values)
    return 0 < values[0] <= values[-1] / 10 and not np.allclose(steps, steps[0])


def straight_scale(key: str, values: Sequence[float]) -> tuple[Callable, Callable]:
    """To the axis on which a figure is taken to be straight between two values, and back."""
    if key in _RECIPROCAL_KEYS and values[0] > 0:
        return np.reciprocal, np.reciprocal
    if key != _SPEED_KEY and is_logarithmic(values):
        return np.log, np.exp
    return np.positive, np.positive


def weights_between(key: str, values: Sequence[float], places: Floats) -> Floats:
    """(F, V): the part that each of the increasing `values` has in a figure at each of `places`."""
    scale = straight_scale(key, values)[0]
    known = scale(np.array(values, float))
    order = np.argsort(known)
    parts = [np.interp(scale(places), known[order], each[order]) for each in np.eye(len(values))]
    return np.transpose(parts)
