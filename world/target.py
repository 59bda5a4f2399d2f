"""When a target is there."""

import math

import numpy as np

from ..model.arrays import Flags
from ..model.draws import Draws, Purpose
from .series import Series

_SLOTS_A_DRAW = 8192


class Target:
    """It is present within a window and while its on/off process is on, and then meets each
    pulse with probability `presence`. All times are counted in pulse slots, or else in dwells.
    """

    saved = ("on", "flips", "next_flip", "was_present")

    def __init__(
        self,
        draws: Draws,
        presence: float,
        window: tuple[int, int],
        mean_off_on: tuple[float, float] | None,
    ) -> None:
        self._draws = draws
        self._window = window
        self._mean_off_on = mean_off_on
        self._coin_flips = Series(
            draws, Purpose.PRESENCE, 0, lambda rng, n: rng.random(n) < presence, _SLOTS_A_DRAW
        )
        self.on, self.flips, self.next_flip, self.was_present = True, 0, math.inf, False
        if mean_off_on:
            share_on = mean_off_on[1] / sum(mean_off_on)
            self.on = bool(draws.at(Purpose.ON_OFF, 1, 0).random() < share_on)
            self.next_flip = self._spell()

    def advance(self, first: int, pulses: int) -> tuple[Flags, tuple[tuple[int, bool], ...]]:
        """Presence (pulses,) in the next slots, and where in them the target appears or leaves."""
        end = first + pulses
        opens, closes = self._window
        met = self._coin_flips.over(first, pulses)
        if self.was_present and end <= closes and self.next_flip > end - 1:
            return met, ()
        present = np.full(pulses, self.on)
        while self.next_flip <= end - 1:
            self.on = not self.on
            present[max(0, math.ceil(self.next_flip) - first) :] = self.on
            self.flips += 1
            self.next_flip += self._spell()
        present[: max(0, opens - first)] = False
        present[max(0, closes - first) :] = False
        changed = np.flatnonzero(np.diff(present, prepend=self.was_present)).tolist()
        self.was_present = bool(present[-1])
        return met & present, tuple((pulse, bool(present[pulse])) for pulse in changed)

    def _spell(self) -> float:
        assert self._mean_off_on
        return self._draws.at(Purpose.ON_OFF, 0, self.flips).exponential(self._mean_off_on[self.on])
