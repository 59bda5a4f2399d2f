"""The policy interface, and the three plain policies."""

from abc import ABC, abstractmethod

import numpy as np

from ..model.arrays import Floats
from ..model.fading_laws import FadingLaw
from ..optimizers.problems import AmplifyProblem, Design
from .learning import ChannelMoments
from .view import View


class Policy(ABC):
    """Decides in each coherence interval whether to send a new design.

    The constructor gets the scenario's `[design.options]` as keywords. Attributes are saved in
    checkpoints, so they must be plain data: numbers, text, arrays, designs, and lists, tuples
    and dicts of them. One that starts with `_` is not saved, and must not affect a later turn
    unless the constructor rebuilds it.
    """

    @abstractmethod
    def decide(self, view: View) -> Design | None:
        """The design to send, or None to leave the nodes as they are."""


class Fixed(Policy):
    """Keeps the unoptimized baseline."""

    def decide(self, view: View) -> None:
        return None


class Short(Policy):
    """Solves and sends in every interval; on orthogonal links, after every change."""

    def decide(self, view: View) -> Design | None:
        return view.solve() if view.channel_power is not None or view.changed else None


class Long(Policy):
    """Designs for the channel's statistics, anew when they change or a period has passed."""

    def __init__(self, resolve_s: float, window_intervals: int, drift_db: float) -> None:
        self._resolve_s = resolve_s
        self._window = window_intervals
        self._drift = 10 ** (drift_db / 10)
        self.moments: ChannelMoments | None = None
        self.solved_s = 0.0
        self.solved_mean: Floats | None = None

    def decide(self, view: View) -> Design | None:
        if view.channel_power is None:
            return self._decide_for_links(view)
        law = self._law_if_due(view)
        return view.solve_long(law) if law else None

    def _decide_for_links(self, view: View) -> Design | None:
        """Nothing drifts, but the period repeats a design that a node may have missed."""
        if view.changed or (view._setup.control.loss and self._period_is_over(view)):
            self.solved_s = view.time_s
            return view.solve()
        return None

    def _period_is_over(self, view: View) -> bool:
        return view.time_s - self.solved_s >= self._resolve_s - 1e-10

    def _law_if_due(self, view: View) -> FadingLaw | None:
        """Learn from this interval's estimate, and give the law if it is time to solve again."""
        if view._setup.control.ideal:
            return view.known_law if view.changed else None
        assert view.channel_power is not None and isinstance(view.problem, AmplifyProblem)
        self.moments = self.moments or ChannelMoments.empty(len(view.channel_power), self._window)
        self.moments.add(view.channel_power, view.problem.caps > 0)
        law = self.moments.law()
        if not (view.changed or self._period_is_over(view) or self._has_drifted(law.mean_power)):
            return None
        self.solved_s, self.solved_mean = view.time_s, law.mean_power
        return law

    def _has_drifted(self, mean: Floats) -> bool:
        old = self.solved_mean
        return old is None or bool(np.any((mean > old * self._drift) | (old > mean * self._drift)))
