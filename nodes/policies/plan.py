"""What `adaptive` expects of each design that it could hold, now and in later intervals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.arrays import Complexes, Flags, Floats
from ...model.detection.cfar import Window
from ...optimizers.problems import AmplifyProblem, Design
from .forecast import held_pd, hoped_responses, responses, sent_shares, thinned_pd
from .learning import ChannelMoments
from .view import View

KEPT, LONG = 0, 1
"""The first two candidates. The others are short-term designs."""
_CHANNEL_SAMPLES = 512
_CAPPED_SAMPLES = 64
_AGED_SAMPLES = 32
_HORIZON_INTERVALS = 200
_ROUNDS = np.arange(1, 51)
_AGES = (np.arange(8) + 0.5) / 8


@dataclass(eq=False)
class Plan:
    """M candidate designs, and what is known about each. Every Pd is at held Pfa."""

    gains: Floats
    """(M, N)."""
    waveforms: Complexes
    """(M, K), with energy 1. The long-term one stands in for those not yet solved for."""
    leads: list[int]
    """The sensor that each depends on most."""
    responses: Floats
    """(3, N, M), as `forecast.responses` gives them."""
    draws: Complexes
    """Unit draws (E, N) for the part of the channel that the estimate doesn't tell."""
    misses: Flags
    """Whether each sensor, and the transmitter, misses a message in each draw, (E, N + 1)."""
    loss: float
    mean_power: Floats
    error_var: Floats
    correlations: tuple[float, float]
    """Of the channel with that at the pilots, before and after an update's arrival."""
    late: Floats
    """The share of an interval's slots that start before each would arrive, (M,); may pass 1."""
    repeat_late: Floats
    """The same for a repeat, which takes no solve."""
    pauses: bool
    kept_dwell: float
    """The length in intervals of a dwell that a pause weakens and does not lose; otherwise 0."""
    pfa: float
    window: Window | None
    mean_pd: Floats
    worth: Floats
    """The later detections, in intervals' worth of Pd, from holding each at an interval's end:
    (3, M), for one that is confirmed, one just repeated, and one just sent."""
    net_pd: float = 0.0
    """Of following this plan, over the slots that pilots leave."""

    def rewards(self, estimate: Floats, held: int | None) -> tuple[Floats, Floats, Floats]:
        """This interval's net Pd for estimates |f̂|² (..., N), each (..., M): for keeping a design;
        for sending it, from its arrival on; and from the old design in the meantime.

        A node that misses the message stays with `held`, by default another short-term design.
        """
        after = self._channels(estimate, self.correlations[1])
        early = later = self._pd(after)
        if self.correlations[0] != self.correlations[1]:
            early = self._pd(self._channels(estimate, self.correlations[0]))
        late = np.minimum(self.late, 1)
        sending = self._pd_despite_loss(after, held) if self.loss else later
        if self.kept_dwell:
            sending = thinned_pd(sending, sent_shares(late, self.kept_dwell), self.pfa)
        else:
            sending = (1 - late) * sending
        if self.pauses:
            sending = sending - (self.late - late) * self.mean_pd
        keeping = late[-1] * early + (1 - late[-1]) * later
        return keeping, sending, early * (not self.pauses)

    def repeating(self, estimate: Floats, keeping: Floats) -> Floats:
        """What is left of `keeping` while some node lacks the design, and it is sent again."""
        late = np.minimum(self.repeat_late, 1)
        if not self.loss:
            return keeping
        channels = self._channels(estimate, self.correlations[1])
        # What one message's losses cost. Fewer nodes than that lack it after a repeat.
        shortfall = self._pd(channels) - self._pd_despite_loss(channels, None)
        lacking = (self.loss**_ROUNDS).sum() / self._unfinished().sum()
        meantime = (keeping - shortfall * lacking / self.loss) * (not self.pauses)
        return late * meantime + (1 - late) * (keeping - shortfall * lacking)

    def _unfinished(self) -> Floats:
        """The chance that some node still lacks a design after each round of sending it."""
        return 1 - (1 - self.loss**_ROUNDS) ** self.misses.shape[1]

    def _channels(self, estimate: Floats, correlation: float) -> Floats:
        """Draws of the true |f|², (..., E, N)."""
        unknown = correlation**2 * self.error_var + (1 - correlation**2) * self.mean_power
        if not (np.count_nonzero(unknown) or self.loss):
            return estimate[..., None, :]
        known = correlation * np.sqrt(estimate)[..., None, :]
        fresh = np.sqrt(unknown) * self.draws
        return (known + fresh.real) ** 2 + fresh.imag**2

    def _pd(self, channels: Floats) -> Floats:
        noise, clutter, target = self._forms
        pd = held_pd(channels @ noise, channels @ clutter, channels @ target, self.pfa, self.window)
        return pd[..., 0, :] if pd.shape[-2] == 1 else pd.mean(axis=-2)

    @cached_property
    def _forms(self) -> tuple[Floats, ...]:
        return tuple(self.responses * self.gains.T)

    def _pd_despite_loss(self, channels: Floats, held: int | None) -> Floats:
        """The lead sensor's chance is taken exactly, and the other nodes' from the draws."""
        count, draws = len(self.gains), np.arange(len(self.draws))[:, None]
        if held is None:
            shorts = count - 2
            old = 2 + (np.arange(count) - 1 + draws % max(shorts - 1, 1)) % shorts
        else:
            old = np.full((len(draws), count), held)
        is_lead = np.arange(len(self.mean_power))[:, None] == self.leads
        overlap = (np.abs(self.waveforms @ self.waveforms.conj().T) ** 2)[old, np.arange(count)]
        echo = np.where(self.misses[:, -1:], overlap, 1)
        pd = np.zeros(count)
        for lead_misses, chance in ((False, 1 - self.loss), (True, self.loss)):
            misses = np.where(is_lead, lead_misses, self.misses[:, :-1, None])
            gains = np.where(misses, self.gains[old].swapaxes(1, 2), self.gains.T)
            noise, clutter, target = (
                (channels[..., None, :] @ (gains * each))[..., 0, :] for each in self.responses
            )
            chances = held_pd(noise, clutter * echo, target * echo, self.pfa, self.window)
            pd = pd + chance * chances.mean(axis=-2)
        return pd

    def weigh(self, estimates: Floats, persistence: float) -> None:
        """Find `mean_pd`, `worth` and `net_pd` over these estimates |f̂|², (S, N)."""
        keeping, sending, meantime = self.rewards(estimates, None)
        if self.pauses:
            sending = sending + np.maximum(self.late - 1, 0) * (self.mean_pd - keeping.mean(axis=0))
        self.mean_pd = keeping.mean(axis=0)
        now = np.stack([keeping, self.repeating(estimates, keeping)])
        self.worth, self.net_pd = self._iterate(now, sending, meantime, 0.0)
        if persistence:
            # Sensors change places as often as the channel's steps are large: as √(1 − ρ).
            self.net_pd = self._iterate(now, sending, meantime, 1 - (1 - persistence) ** 0.5)[1]

    def _iterate(
        self, now: Floats, sending: Floats, meantime: Floats, stays: float
    ) -> tuple[Floats, float]:
        """Value iteration, for a channel that stays as it is with the chance `stays`.

        `now` (2, S, M) has the rewards for keeping a confirmed design, and for repeating one.
        """
        unfinished = self._unfinished()
        first = unfinished[0]
        again = 1 - first / unfinished.sum() if first else 0.0
        mix = np.array([[1, 0], [1 - again, again], [1 - first, first]])
        late, rows = np.minimum(self.late, 1)[LONG:], np.arange(len(sending))
        values, gain = np.zeros_like(now), 0.0
        for _ in range(_HORIZON_INTERVALS):
            ahead = stays * values + (1 - stays) * values.mean(axis=1, keepdims=True)
            ahead = np.tensordot(mix, ahead, 1)
            sent = (sending + ahead[2])[:, LONG:]
            best = (sent + late * self.mean_pd[LONG] * (not self.pauses)).argmax(axis=1)
            changing = sent[rows, best, None] + late[best, None] * meantime
            old, values = values, np.maximum(now + ahead[:2], changing)
            gain = float(values[0, :, LONG].mean())
            values = values - gain
            if np.abs(values - old)[..., LONG:].max() < 1e-5:
                break
        return mix @ values.mean(axis=1), gain


def make_plan(
    view: View, moments: ChannelMoments, designs: list[Design], solved: dict[int, Complexes]
) -> Plan:
    """`designs` are the kept and the long-term one. `solved` has short-term waveforms that have
    been paid for, by the first sensor that has their sensor's noise.
    """
    problem, law = view.problem, moments.law()
    assert isinstance(problem, AmplifyProblem)
    mean, count, designs = law.mean_power, problem.scene.count, list(designs)
    leads = [int((design.gains * mean).argmax()) for design in designs]
    powers = [responses(problem, design, mean) for design in designs]
    for lead, gains in _short_gains(problem, law.sample(_CAPPED_SAMPLES, seed=3)):
        waveform = solved.get(noise_peer(problem, lead))
        design = Design(designs[LONG].waveform if waveform is None else waveform, gains)
        is_hoped = waveform is None and problem.frees_waveform
        powers.append(
            hoped_responses(problem, lead) if is_hoped else responses(problem, design, mean)
        )
        designs.append(design)
        leads.append(lead)
    # The long-term design is at hand, and a short-term one takes a solve.
    late = np.array([view.update_share(d, solves=int(m > LONG)) for m, d in enumerate(designs)])
    arrival_s = view.usable_s * min(late[-1], 1)
    ages_s = (_AGES * arrival_s, arrival_s + _AGES * (view.usable_s - arrival_s))
    early, later = (np.mean([view.correlation(s) ** 2 for s in each]) ** 0.5 for each in ages_s)
    rng = np.random.default_rng(0)
    normals = rng.standard_normal((_AGED_SAMPLES // 2, 2 * count))
    draws = np.vstack([normals, -normals]).view(complex)
    strata = np.tile(np.arange(_AGED_SAMPLES)[:, None] + 0.5, count + 1) / _AGED_SAMPLES
    plan = Plan(
        gains=np.array([design.gains for design in designs]),
        waveforms=np.array([d.waveform / np.linalg.norm(d.waveform) for d in designs]),
        leads=leads,
        responses=np.stack(powers, axis=-1),
        draws=draws / np.sqrt((np.abs(draws) ** 2).mean(axis=0)),
        misses=rng.permuted(strata, axis=0) < view.feedback_loss,
        loss=view.feedback_loss,
        mean_power=mean,
        error_var=moments.error_var,
        correlations=(float(early), float(later)),
        late=late,
        repeat_late=np.array([view.update_share(design, solves=0) for design in designs]),
        pauses=view.pauses,
        kept_dwell=view.kept_dwell_s / view.interval_s * view.pauses,
        pfa=view.pfa,
        window=view.window,
        mean_pd=np.zeros(len(designs)),
        worth=np.zeros((3, len(designs))),
    )
    estimates = moments.law_of_estimates().sample(_CHANNEL_SAMPLES, seed=2)
    plan.weigh(estimates, moments.persistence())
    return plan


def noise_peer(problem: AmplifyProblem, sensor: int) -> int:
    """The first sensor with the same noise, which much the same waveform suits."""
    return problem.scene.noise.index(problem.scene.noise[sensor])


def _short_gains(problem: AmplifyProblem, typical: Floats) -> list[tuple[int, Floats]]:
    """A lead sensor and gains (N,) for each short-term candidate.

    Each sensor takes what it may. What its cap leaves goes to the next best on typical channels.
    """
    solo, scene = problem.solo_gains, problem.scene
    if not problem.frees_backhaul:
        return [(sensor, problem.even_gains()) for sensor in range(scene.count)]
    found = {row.tobytes(): (sensor, row) for sensor, row in enumerate(np.diag(solo))}
    if (problem.caps * problem.weights < problem.budget)[problem.caps > 0].any():
        for channel_power in typical:
            order = np.argsort(-channel_power * scene.target_var / problem.weights, kind="stable")
            costs, gains = (solo * problem.weights)[order], np.zeros(scene.count)
            gains[order] = np.clip(problem.budget - (np.cumsum(costs) - costs), 0, costs)
            gains /= problem.weights
            found.setdefault(gains.tobytes(), (int((gains * channel_power).argmax()), gains))
    return list(found.values())
