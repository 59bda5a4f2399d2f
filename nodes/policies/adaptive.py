"""The adaptive policy: it sends only when the gain over a design's life outweighs the cost.

It chooses among a few candidates: the design in force, the long-term design, and the best
design for each sensor alone. Their detection probabilities are cheap ratios, so choosing costs
no solve. Value iteration over the fading gives what holding each is worth in later intervals,
which is what brings the policy back to the long-term design when short-term ones age too fast.
"""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Complexes, Floats
from ...model.covariance import solve_positive
from ...model.fading_laws import FadingLaw
from ...optimizers.fast import FastSolver
from ...optimizers.problems import AmplifyProblem, Design
from .long_term import Long
from .view import View

_KEPT, _LONG = 0, 1
_CHANNEL_SAMPLES = 512
_CAPPED_SAMPLES = 64
_AGED_SAMPLES = 32
_HORIZON_INTERVALS = 200


@dataclass(eq=False)
class Plan:
    """M candidate designs, and what is known about each."""

    long_design: Design
    supports: Floats
    """Ones at the sensors that have gain, (M, N)."""
    forms: Floats
    """(2, N, M): the filter's variance under H0 and H1 is 1 + |f|² @ form."""
    mean_power: Floats
    innovations: Complexes
    """Unit draws (E, N) for the part of an aged channel that the estimate doesn't tell."""
    correlations: tuple[float, float]
    """Of the channel with its estimate, midway before and after an update's arrival."""
    late: Floats
    """The share of an interval's slots that start before each would arrive, (M,); may pass 1."""
    pauses: bool
    pfa: float
    mean_pd: Floats
    worth: Floats
    """The later detections, in intervals' worth of Pd, from holding each at an interval's end."""

    def expected_pd(self, channel_power: Floats, correlation: float) -> Floats:
        """Pd (..., M) on the aged channel, for a detector set on the estimate |f|² (..., N)."""
        assumed = 1 + channel_power @ self.forms[0]
        if correlation == 1:
            return self.pfa ** (assumed / (1 + channel_power @ self.forms[1]))
        fresh = np.sqrt((1 - correlation**2) * self.mean_power) * self.innovations
        aged = np.abs(correlation * np.sqrt(channel_power)[..., None, :] + fresh) ** 2
        return (self.pfa ** (assumed[..., None, :] / (1 + aged @ self.forms[1]))).mean(axis=-2)

    def rewards(self, channel_power: Floats) -> tuple[Floats, Floats, Floats]:
        """This interval's net Pd, each (..., M): for keeping a design; for sending it, from its
        arrival on; and from the old design in the meantime.
        """
        early, later = (self.expected_pd(channel_power, rho) for rho in self.correlations)
        late = np.minimum(self.late, 1)
        sending = (1 - late) * later
        if self.pauses:
            sending = sending - (self.late - late) * self.mean_pd
        meantime = late.min() * early
        return meantime + (1 - late.min()) * later, sending, meantime * (not self.pauses)


class Adaptive(Long):
    """It learns the statistics as `Long` does, and plans anew whenever `Long` would send."""

    def __init__(self, resolve_s: float, window_intervals: int, drift_db: float) -> None:
        super().__init__(resolve_s, window_intervals, drift_db)
        self.plan: Plan | None = None
        self.held = _KEPT

    def decide(self, view: View) -> Design | None:
        channel_power = view.channel_power
        if channel_power is None:
            return self._decide_for_links(view)
        if view.free_control:
            return view.solve()
        law = self._law_if_due(view)
        if law:
            self.plan, self.held = _plan(view, law), _KEPT
        assert self.plan and self.moments
        choice = self._choose(self.plan, channel_power, self.moments.persistence())
        if choice == self.held:
            return None
        self.held = choice
        if choice == _LONG:
            return self.plan.long_design
        known = self.plan.correlations[1] ** 2
        predicted = known * channel_power + (1 - known) * self.plan.mean_power
        return view.solve(predicted * self.plan.supports[choice])

    def _choose(self, plan: Plan, channel_power: Floats, persistence: float) -> int:
        keeping, sending, meantime = plan.rewards(channel_power)
        # A channel that persists keeps part of today's advantage for the intervals to come.
        later = plan.worth + (keeping - plan.mean_pd) * persistence / (1 - persistence / 2)
        values = sending + meantime[self.held] + later
        values[_KEPT] = -np.inf
        values[self.held] = keeping[self.held] + later[self.held] + 1e-9
        return int(values.argmax())


def _plan(view: View, law: FadingLaw) -> Plan:
    problem, usable_s = view.problem, view.usable_s
    assert isinstance(problem, AmplifyProblem)
    designs = [view.design, view.solve_long(law), *_short_candidates(problem, law)]
    late = np.array([view.update_share(design) for design in designs])
    arrival_s, count = usable_s * min(late.min(), 1), problem.scene.count
    normals = np.random.default_rng(0).standard_normal((_AGED_SAMPLES // 2, 2 * count))
    innovations = np.vstack([normals, -normals]).view(complex)
    plan = Plan(
        long_design=designs[_LONG],
        supports=np.array([design.gains > 0 for design in designs], float),
        forms=np.stack([_forms(problem, design, law.mean_power) for design in designs], axis=-1),
        mean_power=law.mean_power,
        innovations=innovations / np.sqrt((np.abs(innovations) ** 2).mean(axis=0)),
        correlations=(
            view.correlation(arrival_s / 2),
            view.correlation((arrival_s + usable_s) / 2),
        ),
        late=late,
        pauses=view.pauses,
        pfa=view.pfa,
        mean_pd=np.zeros(len(designs)),
        worth=np.zeros(len(designs)),
    )
    channels = law.sample(_CHANNEL_SAMPLES, seed=2)
    plan.mean_pd = plan.rewards(channels)[0].mean(axis=0)
    keeping, sending, meantime = plan.rewards(channels)
    for _ in range(_HORIZON_INTERVALS):
        best_sent = (sending + plan.worth)[:, _LONG:].max(axis=1, keepdims=True)
        worth = np.maximum(keeping + plan.worth, meantime + best_sent).mean(axis=0)
        plan.worth = worth - worth[_LONG]
    return plan


def _short_candidates(problem: AmplifyProblem, law: FadingLaw) -> list[Design]:
    """The short-term designs that typical channels lead to, without repeats."""
    channels = np.diag(law.mean_power)
    if (problem.caps * problem.weights < problem.budget)[problem.caps > 0].any():
        channels = np.vstack([channels, law.sample(_CAPPED_SAMPLES, seed=3)])
    solver, distinct = FastSolver(), {}
    for channel_power in channels:
        design = solver.short_term(problem, channel_power)
        # With the gains fixed, designs differ in the sensor that the waveform is made for.
        key = design.gains.tobytes() if problem.frees_backhaul else channel_power.argmax()
        distinct.setdefault(key, design)
    return list(distinct.values())


def _forms(problem: AmplifyProblem, design: Design, mean_power: Floats) -> Floats:
    """(2, N), as in `Plan.forms`, for the filter that is best on the mean channel."""
    scene = problem.scene.lit_by(design.waveform)
    noise = problem.received_noise(mean_power * design.gains, design.waveform)
    weights = solve_positive(noise, design.waveform)
    distinct, group = scene.noise_groups
    echo = abs(np.vdot(weights, design.waveform)) ** 2
    quiet = np.array([noise.power_through(weights) for noise in distinct])[group]
    quiet = quiet + scene.clutter_var * echo
    scale = design.gains / problem.backhaul_noise.power_through(weights)
    return np.stack([quiet, quiet + scene.target_var * echo]) * scale
