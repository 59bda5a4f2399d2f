"""The long-term policy."""

import numpy as np

from ...model.arrays import Floats
from ...model.fading_laws import FadingLaw
from ...optimizers.problems import AmplifyProblem, Design
from .base import Policy
from .learning import ChannelMoments
from .view import View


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
        if view.changed or (view.feedback_loss and self._period_is_over(view)):
            self.solved_s = view.time_s
            return view.solve()
        return None

    def _period_is_over(self, view: View) -> bool:
        return view.time_s - self.solved_s >= self._resolve_s - 1e-10

    def _law_if_due(self, view: View) -> FadingLaw | None:
        """Learn from this interval's estimate, and give the law if it is time to solve again."""
        if view.free_control:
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
