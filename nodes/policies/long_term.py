"""The long-term policy."""

import numpy as np

from ...model.arrays import Flags, Floats
from ...model.channels.fading_laws import FadingLaw
from ...optimizers.problems import AmplifyProblem, Design
from .base import Policy
from .learning import ChannelMoments
from .news import Premises, differ
from .pilots import SURVEY_TURNS, worth_its_pilots
from .view import View

_CHANCE_ERRORS = 3
_BATCH_TURNS, _BATCH_S = 32, 1.0


class Long(Policy):
    """Designs for the channel's statistics, anew when they have moved or a period has passed."""

    def __init__(self, resolve_s: float, window_intervals: int, drift_db: float) -> None:
        self._resolve_s = resolve_s
        self._window = window_intervals
        self._drift = 10 ** (drift_db / 10)
        self.moments: ChannelMoments | None = None
        self.premises: Premises | None = None
        self.solved_s = 0.0
        self.solved_mean: Floats | None = None
        self.fitted_mean: Floats | None = None
        """The plain means at the last fit of the law. Until they move it isn't fitted again."""
        self.is_due = False
        """Whether a solve waits for every sensor to be sounded."""
        self.needs_pilots = True
        self.turns = 0
        self.noted: list[tuple[Floats, Floats]] = []
        """The estimates and their errors that `moments` has yet to take in."""
        self.learned: tuple[float, list[bool]] = (0.0, [])
        """When it last took some in, and which sensors were sounded then."""

    def decide(self, view: View) -> Design | None:
        if view.channel_power is None:
            return self._decide_for_links(view)
        law = self._law_if_due(view)
        if not law:
            return None
        design, _, self.needs_pilots = worth_its_pilots(view, view.solve_long(law), law)
        return design

    def sensors_to_sound(self, view: View) -> Flags | None:
        assert isinstance(view.problem, AmplifyProblem)
        is_survey = self.turns < SURVEY_TURNS or self.turns % SURVEY_TURNS == 0
        # Until a new design has reached everyone, the sensors of the old one may still send.
        if is_survey or self.is_due or (self.needs_pilots and not view.confirmed):
            return view.problem.caps > 0
        return (view.design.gains > 0) & (view.problem.caps > 0) & self.needs_pilots

    def _decide_for_links(self, view: View) -> Design | None:
        if self._period_is_over(view):
            self.solved_s = view.time_s
            is_due = self._has_moved(view, 1.0)
        else:
            is_due = self._has_news(view)
        if not is_due:
            # Sensors fit their quantizers to the rates that they are sent, which takes no solve.
            return view.design if view.changed and view.overspent else None
        self.solved_s, self.premises = view.time_s, Premises.of(view)
        return view.solve()

    def _period_is_over(self, view: View) -> bool:
        return view.time_s - self.solved_s >= self._resolve_s - 1e-10

    def _has_moved(self, view: View, ratio: float) -> bool:
        return self.premises is None or self.premises.differ(Premises.of(view), ratio)

    def _has_news(self, view: View) -> bool:
        """Where a solve is free, every change is worth one."""
        ratio = 1.0 if view.free_control else self._drift
        is_shared = view.channel_power is not None
        return view.changed and (self._has_moved(view, ratio) or (is_shared and view.overspent))

    def _law_if_due(self, view: View) -> FadingLaw | None:
        """Learn from this interval's estimate, and give the law if it is time to solve again."""
        if self._only_notes(view):
            return None
        self.is_due |= self._has_news(view)
        law = view.known_law
        if not view.free_control:
            assert view.channel_power is not None and view.error_var is not None
            assert view.sounded is not None and isinstance(view.problem, AmplifyProblem)
            working = view.problem.caps > 0
            self.turns += 1
            if self.moments is None:
                # A channel that holds through its interval tells nothing of the next one.
                known = view.correlation(view.interval_s)
                known = known if known < 1 else 0.0
                self.moments = ChannelMoments.empty(len(working), self._window, known)
            if self.noted:
                self.moments.add_more(*map(np.array, zip(*self.noted, strict=True)))
            self.noted, self.learned = [], (view.time_s, view.sounded.tolist())
            self.moments.add(view.channel_power, view.error_var, view.sounded & working)
            self.is_due = self.is_due or self._period_is_over(view) or self._has_drifted()
            # The new design may use any sensor, and the fusion center needs that one's channel.
            if not self.is_due or (working & ~view.sounded).any():
                return None
            law = self.moments.law()
        if not (self.is_due and law):
            return None
        self.is_due, self.premises = False, Premises.of(view)
        self.solved_s, self.solved_mean = view.time_s, law.mean_power
        return law

    def _only_notes(self, view: View) -> bool:
        """Whether this estimate can wait for the end of its batch. If so, it is noted.

        That saves most of a turn's time. A subclass may read `moments` in any turn, so can't wait.
        """
        if view.changed or self.is_due or self.turns < _BATCH_TURNS or type(self) is not Long:
            return False
        assert view.channel_power is not None and view.error_var is not None
        assert view.sounded is not None
        learned_s, sounded = self.learned
        is_full = len(self.noted) + 1 >= _BATCH_TURNS or view.time_s - learned_s >= _BATCH_S
        if is_full or self._period_is_over(view) or view.sounded.tolist() != sounded:
            return False
        self.turns += 1
        self.noted.append((view.channel_power, view.error_var))
        return True

    def _has_drifted(self) -> bool:
        """Whether a mean gain has moved by `drift_db`, and by more than chance would move it."""
        assert self.moments
        plain = self.moments.plain_means()
        if self.fitted_mean is not None and not differ(plain, self.fitted_mean, self._drift**0.25):
            return False
        self.fitted_mean = plain
        ratio = np.maximum(self._drift, np.exp(_CHANCE_ERRORS * self.moments.relative_errors()))
        old = self.solved_mean
        return old is None or differ(self.moments.law().mean_power, old, ratio)
