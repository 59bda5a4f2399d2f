"""The policies that learn nothing."""

import numpy as np

from ...model.arrays import Flags
from ...model.channels.fading_laws import RicianLaw
from ...optimizers.problems import Design
from .base import Policy
from .pilots import pilots_pay
from .view import View


class Fixed(Policy):
    """Keeps the unoptimized baseline, which the agent rescales where a limit demands it."""

    def __init__(self, follows: bool = False) -> None:
        self.follows = follows
        """Whether it is rescaled after every change, as with nothing to optimize."""
        self.needs_pilots = True

    def decide(self, view: View) -> None:
        return None

    def sensors_to_sound(self, view: View) -> Flags | None:
        if view.changed:
            self.needs_pilots = pilots_pay(view, RicianLaw(view.mean_power))
        return None if self.needs_pilots else np.zeros(len(view.design.gains), bool)


class Short(Policy):
    """Solves and sends in every interval; on orthogonal links, after every change."""

    def decide(self, view: View) -> Design | None:
        return view.solve() if view.channel_power is not None or view.changed else None
