"""Which sensors to use, where one more can do harm: it takes capacity, or votes badly."""

from collections.abc import Iterator
from itertools import product
from typing import Protocol

import numpy as np

from ..model.arrays import Complexes, Flags, Floats
from .problems import Design

MAX_EXHAUSTIVE = 6
"""Up to this many sensors every subset is tried, so none can beat the result."""
_MAX_SWITCHED = 12
"""Up to this many, each sensor is also switched on or off in the best subset."""
_MAX_PASSES = 4
_BETTER = 1 + 1e-9
"""Of equal subsets the one tried first wins, whatever the rounding."""


class Subsets(Protocol):
    """The designs that use only some sensors, `active` (N,)."""

    def solve(self, active: Flags, start: Complexes | None, to_beat: float) -> tuple[float, Design]:
        """A design and its merit. The merit may be given as 0 if it can't exceed `to_beat`."""
        ...

    def ceiling(self, active: Flags) -> float:
        """The merit if each sensor could have its own best waveform."""
        ...

    def estimate(self, active: Flags, waveform: Complexes) -> float:
        """A quick merit for this waveform."""
        ...

    def worth(self, waveform: Complexes) -> Floats:
        """What each sensor would give alone, (N,)."""
        ...


def best_subset(subsets: Subsets, optional: Flags, starts: list[Complexes]) -> Design:
    """The best design that silences some, or none, of the `optional` sensors (N,)."""
    search = _Search(subsets, optional)
    if optional.sum() <= MAX_EXHAUSTIVE:
        for choice in sorted(product((True, False), repeat=optional.sum()), key=sum, reverse=True):
            active = ~optional
            active[optional] = choice
            search.attempt(active, None)
        return search.design
    for start in starts:
        teams = search.strongest(start)
        search.attempt(max(teams, key=lambda active: subsets.estimate(active, start)), start)
    for _ in range(_MAX_PASSES):
        before = search.merit
        for active in list(search.neighbours()):
            search.attempt(active, search.design.waveform)
        if search.merit <= before:
            break
    return search.design


class _Search:
    def __init__(self, subsets: Subsets, optional: Flags) -> None:
        self._subsets, self._optional = subsets, optional
        everyone = np.ones(len(optional), bool)
        self._tried = {everyone.tobytes()}
        self.merit, self.design = subsets.solve(everyone, None, -1.0)

    def attempt(self, active: Flags, start: Complexes | None) -> None:
        if active.tobytes() in self._tried:
            return
        self._tried.add(active.tobytes())
        to_beat = self.merit * _BETTER
        if self._subsets.ceiling(active) > to_beat:
            merit, design = self._subsets.solve(active, start, to_beat)
            if merit > to_beat:
                self.merit, self.design = merit, design

    def strongest(self, waveform: Complexes) -> list[Flags]:
        """Fewer and fewer of the sensors that this waveform suits best."""
        worth = np.where(self._optional, self._subsets.worth(waveform), -1)
        rank = np.argsort(np.argsort(-worth, kind="stable"))
        most, used = self._optional.sum(), np.count_nonzero(self.design.rates[self._optional])
        sizes = np.append(np.geomspace(1, most, 12).round(), used + np.arange(-2, 3))
        return [(rank < size) | ~self._optional for size in np.unique(sizes.clip(1, most))[::-1]]

    def neighbours(self) -> Iterator[Flags]:
        yield from self.strongest(self.design.waveform)
        if self._optional.sum() <= _MAX_SWITCHED:
            used = (self.design.rates > 0) | ~self._optional
            for sensor in np.flatnonzero(self._optional):
                yield used ^ (np.arange(len(used)) == sensor)
