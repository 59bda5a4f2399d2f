"""A map's Pd on a shared channel, as a mean over the same channels that `design` takes.

For a given waveform and receive filter, λ = a·t / (a·(c + d) + z). a is |f|²·p, t the target's
variance, c the clutter's, d each sensor's noise, and z the backhaul's. The N + 1 numbers d and z
are called a receiver here. They don't depend on the target, so one receiver serves many places.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from ....model.arrays import Complexes, Floats
from ....model.channels.fading_laws import EmpiricalLaw
from ....model.detection.exact import branch_pd
from ....model.dwells.integration import Dwell
from ....model.echoes.covariance import solve_positive
from ....model.memo import Memo
from ....optimizers.problems import AmplifyProblem, Design
from ....optimizers.short_term import gain_vertices
from ...building.system import System
from ..design_on_channel import gain_designs
from ..problems import amplify_problem, designs_each_channel
from .pd_surface import NEGLIGIBLE_ERROR, PdSurface

_TABLE_STEP = 2.0**-10
_TABLE_END = 256
_CHECKED_CHANNELS = 64
_CHOOSING_CHANNELS = 256
_MAX_VERTICES = 256
_QUICK_VERTICES = 16
_QUICK_CHANNELS = 4096
_MAX_RECEIVERS = 64
_KEPT_VALUES = 2**25
_BETTER = 1 - 5e-4
_BATCH = 2**13
"""Places × channels at a time, which stay in the processor's cache."""


class _MeanOverFading(PdSurface):
    def __init__(self, system: System, scored_on: EmpiricalLaw) -> None:
        self._system, self._scored_on = system, scored_on
        self._rows = np.asfortranarray(scored_on.rows * system.known.sensor_up)
        self._table = None
        if (window := system.setup.window) and window.rank:
            # The ordered statistic's law takes long. Its table, over ln(1 + λ), is within 1e-7.
            sinr = np.expm1(np.arange(0, _TABLE_END, _TABLE_STEP))
            self._table = branch_pd(sinr, system.setup.pfa, window)

    @abstractmethod
    def _sinr(self, target_var: Floats) -> Floats:
        """λ on each channel, (P, S), from (P, N)."""

    def pd(self, target_var: Floats, doppler_hz: Floats | None = None) -> Floats:
        found, batch = np.zeros(len(target_var)), max(_BATCH // len(self._rows), 1)
        for start in range(0, len(found), batch):
            part = slice(start, start + batch)
            shifts = None if doppler_hz is None else doppler_hz[part]
            found[part] = self._on_each_channel(target_var[part], shifts) @ self._scored_on.weights
        return found

    def _on_each_channel(self, target_var: Floats, doppler_hz: Floats | None) -> Floats:
        """Pd, (P, S)."""
        return self._chances(self._sinr(target_var))

    def sampling_error(self, target_var: Floats, doppler_hz: Floats | None = None) -> float:
        """From the gap between the means over the two halves of the quasi-random channels."""
        assert self._system.air.channel
        law = self._system.air.channel.fading.statistics.distribution
        if isinstance(law, EmpiricalLaw):
            return 0.0 if len(law.rows) == len(self._rows) else 0.5 / np.sqrt(len(self._rows))
        if len(self._rows) == 1:
            return 1.0
        if not len(target_var):
            return 0.0
        chances = self._on_each_channel(target_var, doppler_hz)
        halves = [half.mean(axis=1) for half in np.array_split(chances, 2, axis=1)]
        return float(abs(halves[0] - halves[1]).max())

    def _chances(self, sinr: Floats) -> Floats:
        if self._table is None:
            return branch_pd(sinr, self._system.setup.pfa, self._system.setup.window)
        place = np.minimum(np.log1p(sinr) / _TABLE_STEP, len(self._table) - 2)
        below = place.astype(int)
        low = self._table[below]
        return low + (place - below) * (self._table[below + 1] - low)


class OneDesignOnChannel(_MeanOverFading):
    """The policy's designs for the target that the network expects."""

    def __init__(self, system: System, scored_on: EmpiricalLaw, progress: bool) -> None:
        super().__init__(system, scored_on)
        self.is_quick = len(self._rows) <= _QUICK_CHANNELS
        slopes = CuedOnChannel(system, scored_on).closed_form(system.known.target_var)
        if slopes is not None:
            self._slopes = np.asfortranarray(slopes)
            return
        designs, problem = gain_designs(system, scored_on.rows, progress), amplify_problem(system)
        self._slopes, clutter_var = np.zeros_like(self._rows), problem.scene.clutter_var
        for slope, row, design in zip(self._slopes, self._rows, cycle(designs)):
            strength = row * design.gains
            receiver = _receiver(problem, design.waveform, strength)
            slope[:] = strength / (strength @ (receiver[:-1] + clutter_var) + receiver[-1])

    def _sinr(self, target_var: Floats) -> Floats:
        return target_var @ self._slopes.T


@dataclass(eq=False)
class _Cue:
    """What the solver found for some places."""

    shares: Floats | None
    """Of the gain that each sensor could have alone, (N,); None if each place has its own."""
    receivers: Floats
    """(F, N + 1). Each channel takes the best of them."""


class CuedOnChannel(_MeanOverFading):
    """Each place gets its own gains, and reuses the receivers that `solve_at` has found."""

    def __init__(self, system: System, scored_on: EmpiricalLaw) -> None:
        super().__init__(system, scored_on)
        self._policy, self._cues, self._checks = system.settings.design.policy, [], 0
        self._by_channel = designs_each_channel(system)
        count, self.pfa = system.setup.count, system.setup.pfa
        self._one_pulse = replace(system.setup, dwell=Dwell())
        """It has the same limits on gain, and its problems are quicker to make."""
        weak, strong = (self._problem_at(np.full(count, level)) for level in (1e-30, 1e30))
        self._steady = weak if np.array_equal(weak.solo_gains, strong.solo_gains) else None
        """The problem, if the limits on gain don't depend on the echo."""
        self._gains: Memo[Floats] = Memo(1)
        self._noise_floor = 1 / weak.best_clear_energy
        self._clutter_var = weak.scene.clutter_var * (system.setup.dwell.pulses == 1)
        """It counts with each receiver's d. That of dwells depends on the place, and is apart."""
        self._keeps_shares = self._policy == "long" and weak.frees_backhaul
        self._choosing = np.asfortranarray(_some(self._rows, _CHOOSING_CHANNELS))
        vertices = len(self._candidates(weak, np.ones(count), None))
        kept = _KEPT_VALUES // (vertices * len(self._rows))
        self._floors: Memo[Floats] = Memo(min(max(kept, 1), 128))
        self.is_quick = (
            bool(self._steady)
            and not self._keeps_shares
            and vertices <= _QUICK_VERTICES
            and len(self._rows) <= _QUICK_CHANNELS
        )

    def solve_at(self, target_var: Floats, doppler_hz: Floats | None = None) -> float:
        """Solve for this echo (N,) on some of the channels. Gives the error that Pd had there."""
        count = _CHECKED_CHANNELS if self._by_channel else _CHOOSING_CHANNELS
        rows, self._checks = _some(self._rows, count, self._checks), self._checks + 1
        aimed = self._aimed(target_var, doppler_hz)
        designs, problem = gain_designs(aimed, rows), amplify_problem(aimed)
        pairs = list(zip(cycle(designs), rows, strict=False))
        strengths = np.array([row * design.gains for design, row in pairs])
        receivers = np.array([_receiver(problem, d.waveform, row * d.gains) for d, row in pairs])
        receivers[:, :-1] += self._clutter_var
        floors = (strengths * receivers[:, :-1]).sum(axis=1) + receivers[:, -1]
        error = 1.0
        if self._cues:
            error = abs(self._gain_of(strengths / floors[:, None], rows, target_var, doppler_hz))
        if error > NEGLIGIBLE_ERROR:
            self._keep(designs[0], problem, strengths, receivers, floors)
        return error

    def _aimed(self, target_var: Floats, doppler_hz: Floats | None = None) -> System:
        return self._system.supposing(target_var)

    def _gain_of(
        self, slopes: Floats, rows: Floats, target_var: Floats, doppler_hz: Floats | None
    ) -> float:
        """The mean Pd on `rows` with these a/(a·d + z), (S, N), less that of the reused designs."""
        reused = self._chances(self._sinr_on(rows, target_var))
        return float((self._chances(slopes @ target_var) - reused).mean())

    def closed_form(self, target_var: Floats) -> Floats | None:
        """dλ/dt (S, N) of each channel's design for these variances, without a solve for each.

        None unless one receiver serves every channel, and the solver is found to agree.
        """
        if not self._by_channel or len(self._rows) <= 4 * _CHECKED_CHANNELS:
            return None
        errors = [self.solve_at(target_var) for _ in range(3)]
        if max(errors[1:]) > 1e-9 or len(receivers := self._cues[0].receivers) > 1:
            return None
        gains = self._candidates(self._problem_at(target_var), target_var, None)
        floors = _floors(self._rows, gains, receivers)
        best = ((gains * target_var) @ self._rows.T / floors).argmax(axis=0)
        return self._rows * gains[best] / floors[best, np.arange(len(best)), None]

    def _keep(
        self,
        design: Design,
        problem: AmplifyProblem,
        strengths: Floats,
        receivers: Floats,
        floors: Floats,
    ) -> None:
        if self._keeps_shares:
            solo = problem.solo_gains
            shares = np.divide(design.gains, solo, out=np.zeros(len(solo)), where=solo > 0)
            self._cues.append(_Cue(shares, receivers[:1]))
        elif not self._cues or (self._policy == "long" and problem.frees_waveform):
            self._cues.append(_Cue(None, receivers[:1]))
        cue = self._cues[-1]
        while len(cue.receivers) < _MAX_RECEIVERS:
            shortfall = floors / _least(strengths, cue.receivers)
            if shortfall.min() > _BETTER:
                break
            cue.receivers = np.vstack([cue.receivers, receivers[shortfall.argmin()]])

    def _sinr(self, target_var: Floats) -> Floats:
        return np.array([self._sinr_on(self._rows, each) for each in target_var])

    def _sinr_on(self, rows: Floats, target_var: Floats) -> Floats:
        gains, floors = self._offers(rows, self._steady or self._problem_at(target_var), target_var)
        sinr = (gains * target_var) @ rows.T
        sinr /= floors
        return sinr.max(axis=0)

    def _offers(
        self,
        rows: Floats,
        problem: AmplifyProblem,
        target_var: Floats,
        clutter_var: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """The gains (V, N) that a channel may take, and their a·d + z (V, S).

        `problem` gives only the limits. `clutter_var` is what no receiver counts.
        """
        cue = self._cues[0]
        if self._policy == "long":
            gains, cue = self._best_cue(problem, target_var, clutter_var)
        else:
            gains = self._candidates(problem, target_var, clutter_var)
        if self._steady and rows is self._rows:
            key = (cue, len(cue.receivers), gains.tobytes())
            return gains, self._floors.get(key, _floors, rows, gains, cue.receivers)
        return gains, _floors(rows, gains, cue.receivers)

    def _best_cue(
        self, problem: AmplifyProblem, target_var: Floats, clutter_var: Floats | None
    ) -> tuple[Floats, _Cue]:
        """The gains (1, N) and the cue with the highest mean distance."""
        cues = self._cues
        if self._keeps_shares:
            gains = _within_budget(problem, [cue.shares for cue in cues] * problem.solo_gains)
        else:
            gains = np.repeat(self._candidates(problem, target_var, clutter_var), len(cues), axis=0)
        sizes = [len(cue.receivers) for cue in cues]

        def floors() -> Floats:
            receivers = np.vstack([cue.receivers for cue in cues])
            each = (np.repeat(gains, sizes, axis=0) * receivers[:, :-1]) @ self._choosing.T
            each += receivers[:, -1:]
            return (
                np.minimum.reduceat(each, np.cumsum([0, *sizes[:-1]])) if max(sizes) > 1 else each
            )

        least = self._floors.get(tuple(sizes), floors) if self._steady else floors()
        if clutter_var is not None:
            least = least + (gains * clutter_var) @ self._choosing.T
        sinr = (gains * target_var) @ self._choosing.T / least
        best = int(self._system.setup.merit.of_branch(sinr).sum(1).argmax())
        return gains[best : best + 1], cues[best]

    def _candidates(
        self, problem: AmplifyProblem, target_var: Floats, clutter_var: Floats | None
    ) -> Floats:
        """The gains (V, N) among which each channel takes the best."""
        solo = problem.solo_gains
        if not (self._by_channel and problem.frees_backhaul):
            return self._gains.get(solo.tobytes(), lambda: problem.even_gains()[None])
        if problem.weights @ solo > problem.budget:
            key = solo.tobytes() + problem.weights.tobytes()
            if (found := self._gains.get(key, _vertices_or_none, problem)).size:
                return found
        # A sensor helps if its own ratio of echo to disturbance is above λ, whatever its channel.
        clutter_var = self._clutter_var if clutter_var is None else clutter_var
        rank = (-target_var / (clutter_var + self._noise_floor)).argsort().argsort()
        nested = solo * (rank <= np.arange(len(solo))[:, None])
        if problem.weights @ solo <= problem.budget:
            return nested
        return np.vstack([np.diag(solo), _within_budget(problem, nested)])

    def _problem_at(self, target_var: Floats) -> AmplifyProblem:
        """The baseline's gains were agreed before any event, and hold while they fit."""
        aimed = self._aimed(target_var)
        keeps_prior = self._policy == "fixed" and aimed.fixed_setting is aimed.baseline
        problem = self._one_pulse.problem(aimed.prior if keeps_prior else aimed.known)
        assert isinstance(problem, AmplifyProblem)
        return problem


def _receiver(problem: AmplifyProblem, waveform: Complexes, strength: Floats) -> Floats:
    """d and z, (N + 1,), behind the matched filter for a = `strength` (N,)."""
    weights = solve_positive(problem.received_noise(strength, waveform), waveform)
    weights /= abs(np.vdot(weights, waveform))
    distinct, group = problem.scene.lit_by(waveform).noise_groups
    noise = np.array([each.power_through(weights) for each in distinct])[group]
    backhaul = problem.backhaul_noise.power_through(weights)
    return np.append(noise, backhaul)


def _least(strengths: Floats, receivers: Floats) -> Floats:
    """a·d + z of the best receiver, (S,), for strengths (S, N)."""
    return (receivers[:, :-1] @ strengths.T + receivers[:, -1:]).min(axis=0)


def _floors(rows: Floats, gains: Floats, receivers: Floats) -> Floats:
    """`_least` for channels (S, N) and gains (V, N), giving (V, S)."""
    least = None
    for receiver in receivers:
        floors = (gains * receiver[:-1]) @ rows.T
        floors += receiver[-1]
        least = floors if least is None else np.minimum(least, floors, out=least)
    return np.asarray(least)


def _within_budget(problem: AmplifyProblem, gains: Floats) -> Floats:
    """Each row of `gains` (V, N), scaled down if it must be."""
    spent = gains @ problem.weights
    scale = np.divide(problem.budget, spent, out=np.ones(len(gains)), where=spent > problem.budget)
    return gains * scale[:, None]


def _vertices_or_none(problem: AmplifyProblem) -> Floats:
    found = gain_vertices(problem, max(_MAX_VERTICES, problem.scene.count))
    return np.zeros(0) if found is None else found


def _some(rows: Floats, count: int, turn: int = 0) -> Floats:
    """`count` of the rows, and others in the next turn. Quasi-random ones stay in their blocks."""
    parts = max(len(rows) // count, 1)
    if len(rows) & (len(rows) - 1):  # a trace's rows are in the order of time
        return rows[turn % parts :: parts]
    return rows[turn % parts * count :][:count]
