"""Which policy wins between the simulated points of a comparison over two keys.

Each paired difference, and each end of its 95% interval, is interpolated along both keys on the
scale that a break-even point uses. So along a simulated value of the second key, the map's line and
its uncertain band are that slice's break-even point and interval.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.arrays import Flags, Floats
from .break_even import weights_between
from .slices import Slice, are_numbers

_STRIP = 0.46
"""Half the width of a value's strip, on an axis whose values are 1 apart."""


@dataclass(frozen=True, eq=False)
class Sampled:
    """One key, at the F places where the map is worked out."""

    places: Floats
    """(F,): numbers are their own places, and other values stand at 0, 1, 2 and so on."""
    weights: Floats
    """(F, V): the part of each simulated value. A row of zeros is a gap in the map."""

    @classmethod
    def along(cls, key: str, values: Sequence[Any], places: Floats) -> "Sampled":
        return cls(places, weights_between(key, values, places))

    @classmethod
    def in_strips(cls, count: int) -> "Sampled":
        """For values with nothing between them, such as two kinds of detector."""
        offsets = np.append(np.linspace(-_STRIP, _STRIP, 21), 0.5)
        places = np.add.outer(np.arange(count), offsets)
        return cls(places.ravel(), np.kron(np.eye(count), offsets[:, None] < 0.5).astype(float))


def is_continuous(values: Sequence[Any]) -> bool:
    return len(values) > 1 and are_numbers(values) and all(map(math.isfinite, values))


class WinnerMap:
    """Its arrays are (Y, X), and NaN wherever a neighbouring point lacks one of its policies."""

    def __init__(self, slices: Sequence[Slice], x: Sampled, y: Sampled) -> None:
        self._x, self._y = x, y
        finished = {name for each in slices for paired in each.points for name in paired.figures}
        self.policies = [name for name in slices[0].policies if name in finished]
        count = len(self.policies)
        self._bands = np.full((count, count, 3, len(slices), len(slices[0].points)), np.nan)
        """One policy's lead over another at each simulated point, and its interval's ends."""
        for row, each in enumerate(slices):
            for column, paired in enumerate(each.points):
                for a, b in itertools.permutations(range(count), 2):
                    pair = self.policies[a], self.policies[b]
                    if lead := paired.difference(each.judge_at(paired), *pair):
                        band = lead.difference, *lead.difference_interval
                        self._bands[a, b, :, row, column] = band

    def difference(self, policy: str, other: str) -> Floats:
        """`policy` minus `other`. It is NaN too beside a point with too few events."""
        lead, low, high = self._bands[self.policies.index(policy), self.policies.index(other)]
        return self._between(np.where((low == -1) & (high == 1), np.nan, lead))

    def flips(self, policy: str, other: str) -> bool:
        """Whether each of the two is clearly ahead of the other at some simulated point."""
        _, low, high = self._bands[self.policies.index(policy), self.policies.index(other)]
        return bool((low > 0).any() and (high < 0).any())

    @property
    def is_known(self) -> Flags:
        """Where no neighbouring point has failed, or has too few events."""
        pairs = itertools.combinations(self.policies, 2)
        return np.isfinite(np.sum([self.difference(*pair) for pair in pairs], axis=0))

    def margins(self, policy: str) -> Floats:
        """(3, Y, X): its lead over the closest other policy, and that lead's interval.

        The closest is chosen at the simulated points. Were it chosen between them, a policy that
        merely ties with the better of two others would seem to win where those two cross.
        """
        own = self.policies.index(policy)
        return self._between(np.delete(self._bands[own], own, axis=0).min(axis=0))

    def _between(self, known: Floats) -> Floats:
        x, y = self._x.weights, self._y.weights
        found = y @ np.nan_to_num(known) @ x.T
        is_lacking = (y @ np.isnan(known) @ x.T > 0) | ~np.outer(y.any(axis=1), x.any(axis=1))
        return np.where(is_lacking, np.nan, found)
