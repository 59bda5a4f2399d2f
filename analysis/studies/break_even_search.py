"""Placing runs around a break-even point, until two clear leads hem it in closely.

The interval then runs from one simulated value to another, so it holds whatever the shape of the
curve between them. Coherence times are placed off the grid of pulse slots, on which the curve has
spikes.
"""

import itertools
import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.errors import InputError
from ...model.text.wording import either
from ...sim.log.provenance import flatten
from ...sim.sweep.folder import MANIFEST, SweepFolder
from ...sim.sweep.grid import Grid, Vary
from ..writing import writing
from .break_even import break_evens, straight_scale
from .comparison import POLICY_KEY, SEARCH, paired_pools
from .paired import PairedPoint, band_of
from .points import read_points
from .slices import judge, pairs_of, telling_leads
from .slot_rounding import COHERENCE_KEY, frame_s, off_the_slots

Run = Callable[[dict[str, list[Any]], bool], SweepFolder]
"""Brings the folder up to these values of the key, anew if told to."""
MOST_VALUES = 20
_MARGIN = 0.3
"""How far outside the interpolated interval a run goes, as a share of that interval's width."""
_CLOSE = 2.0
"""The search ends with a bracket at most this many times that width."""
_FAR = 6.0
"""In a bracket of over this many widths the interpolation isn't trusted, and one run is made."""
_LEAST_STEP, _LEAST_FAR_STEP = 0.1, 0.3
"""A run keeps this share of a gap from both its ends, so that a bad guess still narrows it."""
_RESOLUTION = 0.01


def checked_range(
    between: Mapping[str, Iterable[Any]],
    vary: Vary | None,
    policies: Sequence[str] | None,
) -> dict[str, list[float]]:
    if vary:
        raise InputError("--between chooses the values itself: leave out --vary")
    if policies is not None and not isinstance(policies, str) and len(policies) > 2:
        raise InputError("--between finds where two policies break even: give two --policies")
    axes = Grid.checked(between, 1).axes
    ends = [value for values in axes.values() for value in values]
    numbers = all(type(end) in (int, float) and math.isfinite(end) for end in ends)
    if len(axes) != 1 or len(ends) != 2 or not numbers:
        raise InputError(
            "--between takes one key and two finite numbers, as in "
            + either("fading.coherence_s=0.002,0.05", '{"fading.coherence_s": (0.002, 0.05)}')
        )
    return {key: sorted(ends) for key in axes}


def search(run: Run, path: Path, grid: Grid, overwrite: bool) -> SweepFolder:
    """`grid` has the range's ends. Runs within it that the folder holds already are used."""
    ((key, (low, high)),) = grid.axes.items()
    values = {low, high}
    if not overwrite and (path / MANIFEST).exists():
        old = SweepFolder.read(path).grid.axes.get(key, [])
        values |= {each for each in old if type(each) in (int, float) and low < each < high}
    points: dict[float, PairedPoint] = {}
    while True:
        folder = run({key: sorted(values)}, overwrite)
        with writing(folder.path / SEARCH) as file:
            file.write(json.dumps({"key": key, "between": [low, high]}).encode())
        overwrite, is_whole = False, False
        pair, runs = pairs_of(folder.grid.axes[POLICY_KEY])[0], read_points(folder)
        while by_policy := list(itertools.islice(runs, 2)):
            if any(point.failures for point in by_policy):
                return folder
            is_whole = type(flatten(by_policy[0].logs[1].header.scenario).get(key)) is int
            if (value := by_policy[0].values[key]) not in points:
                points[value] = PairedPoint(value, paired_pools(by_policy))
        tried = [points[value] for value in sorted(values)]
        # An end may be too far out to tell anything, as a long coherence time is.
        known = telling_leads(tried, judge(tried), pair, key)
        new = closer(key, sorted(values), list(known), band_of(known.values()), is_whole)
        if key == COHERENCE_KEY and (step_s := frame_s(tried[0].scenario)):
            # A value that tells only for its whole slots is tried again beside them.
            new |= telling_leads(tried, judge(tried), pair, None).keys() - known.keys()
            new = {off_the_slots(value, step_s, low, high) for value in new}
        new -= values
        if not new or len(values) >= MOST_VALUES:
            return folder
        values |= new


def closer(
    key: str, tried: list[float], values: list[float], lead: Floats, is_whole: bool
) -> set[float]:
    """The values to try next, given the lead (V, 3) at those of `tried` that tell it."""
    # Halving in 1/x would hardly move from the lower end.
    even, from_even = (np.log, np.exp) if tried[0] > 0 else (np.positive, np.positive)

    def rounded(value: float, gap: float) -> float:
        return round(value) if is_whole else round(float(value), 1 - math.floor(math.log10(gap)))

    def within(left: float, right: float, wanted: float, step: float = _LEAST_STEP) -> float:
        first, last = even(float(left)), even(float(right))
        least, most = from_even(first + (last - first) * np.array([step, 1 - step]))
        value = float(np.clip(wanted, least, most))
        return rounded(value, min(value - left, right - value))

    found = break_evens(key, ("", ""), values, lead) if len(values) > 1 else []
    if not any(each.is_clear for each in found):
        # Look inside once or twice: the lead may turn there, and be lost in noise at the ends.
        gaps = itertools.pairwise(tried) if len(tried) < 5 and values else ()
        return {within(a, b, from_even((even(float(a)) + even(float(b))) / 2)) for a, b in gaps}
    place = next(place for place, each in enumerate(found) if each.is_clear)
    inner = np.array(found[place].interval, float)
    left, right = np.array(break_evens(key, ("", ""), values, lead, True)[place].interval, float)
    scale, back = straight_scale(key, values)
    width = float(np.diff(scale(inner))[0])
    is_tight = abs(scale(right) - scale(left)) <= _CLOSE * abs(width)
    if is_tight or right - left <= max(_RESOLUTION * abs(found[place].value), 1e-6 * np.ptp(tried)):
        return set()
    ends = np.sort(scale(np.array([left, right])))
    below, above = back(np.clip(scale(inner) + _MARGIN * width * np.array([-1, 1]), *ends))
    after, before = tried[tried.index(left) + 1], tried[tried.index(right) - 1]
    if after == right and np.ptp(ends) > _FAR * abs(width):
        return {within(left, right, found[place].value, _LEAST_FAR_STEP)}
    new = set()
    for end, neighbour, wanted in ((left, after, below), (right, before, above)):
        if abs(scale(wanted) - scale(end)) > (_CLOSE - 1 - 2 * _MARGIN) / 2 * abs(width):
            new.add(within(min(end, neighbour), max(end, neighbour), wanted))
    return new
