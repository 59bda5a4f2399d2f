"""The adaptive policy: it sends only when the gain over a design's life outweighs the cost.

It chooses among a few candidates: the design in force, the long-term design, and the gain on
each sensor alone. Their detection probabilities are ratios, so choosing takes no solve. Value
iteration over the fading gives what holding each is worth in later intervals, which is what
brings the policy back to the long-term design when short-term ones age too fast.
"""

import numpy as np

from ...model.arrays import Complexes, Flags, Floats
from ...optimizers.problems import AmplifyProblem, Design
from .learning import ChannelMoments
from .long_term import Long
from .pilots import worth_its_pilots
from .plan import KEPT, LONG, Plan, make_plan, noise_peer
from .view import View

_LEAST_GAIN = 0.004
"""In net Pd. A forecast is no more exact than this, so for less the policy does as `Long` does."""
_LEAST_GAIN_BY_LOSS = 0.03
"""More, times the chance of a lost message: a forecast leaves out nodes that miss several."""
_FIRST_REVIEW = 8


class Adaptive(Long):
    """It learns and solves as `Long` does, and reviews its plan as its estimates accumulate."""

    def __init__(self, resolve_s: float, window_intervals: int, drift_db: float) -> None:
        super().__init__(resolve_s, window_intervals, drift_db)
        self.plan: Plan | None = None
        """None while adapting would gain nothing on the long-term design."""
        self.designs: list[Design] = []
        self.held = KEPT
        self.review_turn = _FIRST_REVIEW
        self.solved: dict[int, Complexes] = {}
        """Short-term waveforms as the nodes decoded them. Of the others it hopes for the best."""

    def decide(self, view: View) -> Design | None:
        if view.channel_power is None:
            return self._decide_for_links(view)
        if view.free_control:
            return view.solve()
        assert isinstance(view.problem, AmplifyProblem) and view.error_var is not None
        assert view.sounded is not None
        premises, law = self.premises, self._law_if_due(view)
        assert self.moments
        if law:
            if not premises or not self.premises or premises.differ(self.premises, 1.0):
                self.solved = {}
            self.designs, self.held = [view.design, view.solve_long(law)], KEPT
        is_new = self._note_waveform(view, view.problem)
        if law or is_new or self.turns >= self.review_turn:
            self.review_turn = max(self.turns + min(2 * self.turns, self._window), _FIRST_REVIEW)
            if (design := self._review(view, self.moments)) is not None:
                return design
        if not self.plan or np.count_nonzero(view.problem.caps[~view.sounded]):
            return None
        estimate = np.maximum(view.channel_power - view.error_var, 0)
        choice = self._choose(view, self.plan, estimate, self.moments.persistence())
        if choice == self.held:
            return None
        self.held = choice
        if choice == LONG:
            return self.designs[LONG]
        known = self.plan.correlations[1] ** 2
        predicted = known * view.channel_power + (1 - known) * self.plan.mean_power
        return view.solve(predicted * (self.plan.gains[choice] > 0))

    def sensors_to_sound(self, view: View) -> Flags | None:
        return None if self.plan else super().sensors_to_sound(view)

    def _review(self, view: View, moments: ChannelMoments) -> Design | None:
        """Plan anew, which takes no solve. If adapting doesn't pay, give what `Long` would send."""
        was_planned = self.plan is not None
        if not was_planned and self.held == LONG:
            # What is in force may be without some sensors, to spare their pilots.
            self.designs[KEPT] = view.design
        elif self.held > LONG:
            self.designs[KEPT], self.held = view.design, KEPT
        plan = make_plan(view, moments, self.designs, self.solved)
        sparing, saving, self.needs_pilots = worth_its_pilots(
            view, self.designs[LONG], moments.law()
        )
        gain = plan.net_pd - plan.mean_pd[LONG]
        least = _LEAST_GAIN + _LEAST_GAIN_BY_LOSS * view.feedback_loss
        if gain * (1 - view.pilot_share(view.problem.scene.count)) > saving + least:
            self.plan = plan
            if not was_planned and saving:
                self.held = KEPT
            return None
        is_in_force = self.held == LONG and not (was_planned and saving)
        self.plan, self.held = None, LONG
        return None if is_in_force else sparing

    def _note_waveform(self, view: View, problem: AmplifyProblem) -> bool:
        """Whether the design in force is the first that was solved for its sensor's noise."""
        if not (self.plan and self.held > LONG and problem.frees_waveform):
            return False
        peer = noise_peer(problem, self.plan.leads[self.held])
        if peer in self.solved:
            return False
        self.solved[peer] = view.design.waveform
        self.designs, self.held = [view.design, self.designs[LONG]], KEPT
        return True

    def _choose(self, view: View, plan: Plan, estimate: Floats, persistence: float) -> int:
        held, (keeping, sending, meantime) = self.held, plan.rewards(estimate, self.held)
        # A channel that persists keeps part of today's advantage for the intervals to come.
        lasting = (keeping - plan.mean_pd) * persistence / (1 - persistence / 2)
        # Until a slow update has arrived, that of the old design counts.
        timely = persistence ** np.maximum(plan.late - 1, 0)
        values = sending + np.minimum(plan.late, 1) * meantime[held] + plan.worth[2]
        values += timely * lasting + (1 - timely) * lasting[held] * (not plan.pauses)
        values[KEPT] = -np.inf
        if not (held == KEPT and view.overspent):
            repeats = int(not view.confirmed)
            now = plan.repeating(estimate, keeping) if repeats else keeping
            values[held] = now[held] + plan.worth[repeats, held] + lasting[held] + 1e-9
        return int(values.argmax())
