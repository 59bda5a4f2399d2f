"""A track's times in seconds, and its points in their order."""

from typing import Any

import numpy as np

from ....model.arrays import Floats, Integers
from ....model.errors import InputError
from ..access import excerpt
from ..interpretation import Interpretation, counted
from ..text.clocks import clock_moments
from ..traces.times import is_calendar, unwrapped
from .shapes import Vertex

_DAY_S = 86_400
_SOME_MIDNIGHT_S = 10_957 * _DAY_S
"""Times of day, and those of a clock that was never set, get this date."""
_SPREADSHEET_DAYS = (36_526, 73_051)
"""The years 2000 to 2099."""


def track_seconds(vertices: list[Vertex], labels: list[str], meaning: Interpretation) -> Floats:
    """(M,): from 1970 where the file has a clock's times, and else as it gives them."""
    cells: list[Any] = [each.get("time", each.get("date")) for each in vertices]
    try:
        seconds = np.array(cells, float)
    except (ValueError, TypeError, OverflowError):
        for cell, label in zip(cells, labels, strict=True) if isinstance(cells[0], float) else ():
            if not isinstance(cell, float):
                raise InputError(
                    f"{label}: the time is `{excerpt(str(cell), 40)}`. Write a plain number, as "
                    "in the rows above, without a thousands separator."
                ) from None
        return _clock_seconds(vertices, np.array([str(c).strip() for c in cells], object), labels)
    for row in np.flatnonzero(~np.isfinite(seconds))[:1]:
        raise InputError(f"{labels[row]}: the time is `{excerpt(str(cells[row]))}`. Correct it.")
    for unit, ticks in (("s", 1), ("ms", 1e3), ("µs", 1e6), ("ns", 1e9)):
        if is_calendar(seconds[0] / ticks):
            meaning.facts.append(f"Unix times in {unit}")
            return seconds / ticks
    if _SPREADSHEET_DAYS[0] < seconds[0] < _SPREADSHEET_DAYS[1] and np.ptp(seconds) < 1:
        raise InputError(
            f"the times start at {seconds[0]:.10g}, and seem to be a spreadsheet's day numbers. "
            "Format them as dates, such as 2024-05-01 10:00:00."
        )
    return seconds


def _clock_seconds(vertices: list[Vertex], clocks: Any, labels: list[str]) -> Floats:
    is_split = all("time" in each and "date" in each for each in vertices) and ":" in clocks[0][:3]
    days = np.array([str(each["date"]) for each in vertices], object) if is_split else None
    clocks = np.array([each.removesuffix("UTC").strip() for each in clocks], object)
    moments = clock_moments(clocks, days, labels.__getitem__)
    if moments.dtype.kind == "M":
        seconds = (moments - np.datetime64("1970-01-01")) / np.timedelta64(1, "s")
        return seconds if is_calendar(seconds[0]) else seconds - seconds[0] + _SOME_MIDNIGHT_S
    return unwrapped(moments / np.timedelta64(1, "s"), _DAY_S, Interpretation()) + _SOME_MIDNIGHT_S


def in_order(seconds: Floats, labels: list[str], meaning: Interpretation) -> Integers:
    """The points to keep, earliest first. Of several at one time the first counts."""
    order, steps = np.arange(len(seconds)), np.diff(seconds)
    if (steps <= 0).all() and steps.any():
        meaning.facts.append("the latest point comes first")
        order = order[::-1]
    elif (steps < 0).any():
        raise InputError(
            f"{labels[(steps < 0).argmax() + 1]} goes back in time. Keep one target's track in "
            "the file, sorted by time."
        )
    kept = order[np.diff(seconds[order], prepend=-np.inf) > 0]
    if repeats := len(order) - len(kept):
        meaning.facts.append(f"{counted(repeats, 'point')} with a repeated time passed over")
    if repeats > len(order) / 3:
        meaning.doubts.append(
            f"{repeats:,} of {len(order):,} points repeat a time, and are left out. Give the times "
            "with fractions of a second, and each target a file of its own"
        )
    return kept
