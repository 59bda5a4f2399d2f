"""Sensors and links that fail and return at random."""

import numpy as np

from ..model.arrays import Floats
from ..model.draws import Draws, Purpose
from ..model.timing import NEVER_NS, NS_PER_S


class Failures:
    """The parts are the N sensors and then the E links. Each starts up."""

    saved = ("working", "flips", "next_flip_ns")

    def __init__(self, draws: Draws, mean_times_s: Floats, names: list[tuple[str, str]]) -> None:
        """`mean_times_s` (2, N + E) are the down and the up times; `names` are for the log."""
        self._draws = draws
        self._mean_times_s = mean_times_s
        self._names = names
        self.working = np.ones(len(names), bool)
        self.flips = np.zeros(len(names), np.int64)
        self.next_flip_ns = np.array([self._spell_ns(part) for part in range(len(names))])

    def next_change_ns(self) -> int:
        return int(self.next_flip_ns.min())

    def advance(self, time_ns: int) -> list[tuple[str, str]]:
        """To a time not past the next change. Gives the kind and the detail of each."""
        happened = []
        for part in np.flatnonzero(self.next_flip_ns == time_ns).tolist():
            self.working[part] ^= True
            self.flips[part] += 1
            self.next_flip_ns[part] += self._spell_ns(part)
            kind, detail = self._names[part]
            happened.append((kind + "_over" * bool(self.working[part]), detail))
        return happened

    def _spell_ns(self, part: int) -> int:
        """How long a part stays as it now is."""
        mean_s = self._mean_times_s[int(self.working[part]), part]
        draw = self._draws.at(Purpose.FAILURE, part, int(self.flips[part])).exponential()
        return max(1, int(min(mean_s * draw * NS_PER_S, NEVER_NS)))
