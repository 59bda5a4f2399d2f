"""The fusion center's signal processing, for each way of forwarding.

Filters and thresholds come from the `Belief` alone. The burst's truth gives the exact law of
the resulting statistic, which the log keeps as its prediction.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import Array, Complexes, Floats, Integers
from ..model.covariance import solve_positive
from ..model.detection import (
    Law,
    detector_scale,
    exponential_law,
    guessing_law,
    output_variances,
    score_law,
)
from ..model.discrete_laws import likelihood_scores
from ..model.draws import Purpose
from ..model.memo import Memo
from ..optimizers.problems import AmplifyProblem
from .air import Air
from .journal import Verdict
from .messages import Burst, Conditions, Packet, Setting, Superposition


@dataclass(slots=True, eq=False)
class Belief:
    """What the fusion center took to be so when a burst started."""

    setting: Setting
    conditions: Conditions
    channel_power: Floats | None


class Truth(NamedTuple):
    """The transmitter's setting and the real conditions."""

    setting: Setting
    conditions: Conditions


Senders = list[tuple[int, Setting]]
"""The sensors that were heard, in order, each with the setting that it used."""


def _key(belief: Belief, truth: Truth) -> tuple[int, ...]:
    return (
        belief.setting.number,
        belief.conditions.version,
        truth.setting.number,
        truth.conditions.version,
    )


def _situation(belief: Belief, burst: Burst, packets: list[Packet]) -> tuple[tuple, Truth, Senders]:
    """All that a plan for these packets depends on, with a key for remembering it."""
    truth = Truth(burst.setting, burst.conditions)
    senders = [(packet.sensor, packet.setting) for packet in packets]
    return (*_key(belief, truth), *[(n, own.number) for n, own in senders]), truth, senders


def _energy(output: Array) -> Floats:
    return output.real**2 + output.imag**2


class _Branch(NamedTuple):
    weights: Array
    """The conjugated filter on the forwarded samples, (m,)."""
    assumed: float
    h0: float
    h1: float


class CompressReceiver:
    """The sum over the sensors of one filter's squared output: the paper's y^H T y."""

    def __init__(self, air: Air) -> None:
        self._air = air
        self._setup = air.setup
        self._branches: Memo[_Branch] = Memo(4 * air.setup.count)
        self._plans: Memo[tuple[list[_Branch], Law]] = Memo(64)

    def law(self, belief: Belief, truth: Truth, senders: Senders) -> Law:
        return self._plan(belief, truth, senders)[1]

    def decide(self, belief: Belief, burst: Burst, packets: list[Packet]) -> Verdict:
        key, truth, senders = _situation(belief, burst, packets)
        branches, law = self._plans.get(key, self._plan, belief, truth, senders)
        heard = [packet.sensor for packet in packets]
        if not branches:
            return Verdict(_guess(self._air, burst), law, heard)
        statistic = np.zeros(burst.pulses)
        for packet, branch in zip(packets, branches, strict=True):
            if packet.payload is None:
                statistic += self._air.filter_energy(packet.sensor, burst, branch.h0, branch.h1)
            else:
                statistic += _energy(packet.payload.dot(branch.weights))
        return Verdict(statistic, law, heard)

    def _plan(self, belief: Belief, truth: Truth, senders: Senders) -> tuple[list[_Branch], Law]:
        key = _key(belief, truth)
        branches = [
            self._branches.get((*key, sensor, own.number), self._branch, belief, truth, sensor, own)
            for sensor, own in senders
        ]
        means = np.zeros((3, self._setup.count))
        for (sensor, _), branch in zip(senders, branches, strict=True):
            means[:, sensor] = branch[1:]
        if not means[0].any():
            branches, means[:, 0] = [], 1.0
        return branches, exponential_law(means[0], means[1], means[2], self._setup.pfa)

    def _branch(self, belief: Belief, truth: Truth, sensor: int, own: Setting) -> _Branch:
        quantizer, scene = own.design.quantizers[sensor], self._setup.scene(belief.conditions)
        weights, energy = quantizer.matched_filter(
            belief.setting.design.waveform, scene.noise[sensor]
        )
        scale, assumed = detector_scale(scene.target_var[sensor], scene.clutter_var[sensor], energy)
        weights = weights * scale
        h0, h1 = output_variances(
            self._setup.scene(truth.conditions),
            sensor,
            truth.setting.design.waveform,
            quantizer.pull_back(weights),
        )
        quantization = float(_energy(weights) @ quantizer.noise_var)
        return _Branch(weights.conj(), assumed, h0 + quantization, h1 + quantization)


class _ScorePlan(NamedTuple):
    scores: list[Integers]
    """A table for each index that tells of the target. None at all means a guess."""
    step: float
    law: Law


class IndexReceiver:
    """The sum of a score for each index: its vote, or its log-likelihood ratio."""

    def __init__(self, air: Air, counts_votes: bool) -> None:
        self._air = air
        self._setup = air.setup
        self._counts_votes = counts_votes
        self._plans: Memo[_ScorePlan] = Memo(64)

    def law(self, belief: Belief, truth: Truth, senders: Senders) -> Law:
        return self._plan(belief, truth, senders).law

    def decide(self, belief: Belief, burst: Burst, packets: list[Packet]) -> Verdict:
        key, truth, senders = _situation(belief, burst, packets)
        scores, step, law = self._plans.get(key, self._plan, belief, truth, senders)
        heard = [packet.sensor for packet in packets]
        if not scores:
            return Verdict(_guess(self._air, burst), law, heard)
        reports = [
            row for packet in packets if packet.payload is not None for row in packet.payload[:2]
        ]
        total = np.sum([table[row] for table, row in zip(scores, reports, strict=True)], axis=0)
        return Verdict(step * total, law, heard)

    def _plan(self, belief: Belief, truth: Truth, senders: Senders) -> _ScorePlan:
        if not senders:
            return _ScorePlan([], 0.0, guessing_law(self._setup.pfa))
        # Assumed under H0 and H1, then true under H0 and H1.
        cells: tuple[list[Floats], ...] = ([], [], [], [])
        for sensor, own in senders:
            coder = own.coders[sensor]
            assert coder
            variances = [
                variance
                for view in (belief, truth)
                for variance in output_variances(
                    self._setup.scene(view.conditions),
                    sensor,
                    view.setting.design.waveform,
                    coder.transform[0].conj(),
                )
            ]
            for laws, variance in zip(cells, variances, strict=True):
                laws += coder.cells(variance)
        if self._counts_votes:
            scores, step = [np.arange(2)] * len(senders), 1.0
        else:
            scores, step, _ = likelihood_scores(cells[0], cells[1])
        law = score_law(scores, step, (cells[0], cells[2], cells[3]), self._setup.pfa)
        return _ScorePlan(scores, step, law)


def _guess(air: Air, burst: Burst) -> Floats:
    """With nothing to go on, a random statistic keeps Pd = Pfa: the limit of a weak signal."""
    return air.draws.at(Purpose.GUESS, 0, burst.index).standard_exponential(burst.pulses)


class _Filter(NamedTuple):
    weights: Complexes
    assumed: float
    backhaul_var: float
    """The part of the output's variance that z gives."""


class AmplifyReceiver:
    """One filter on the superposition, built on the channel estimate."""

    def __init__(self, air: Air) -> None:
        self._air = air
        self._setup = air.setup
        self._log_pfa = math.log(air.setup.pfa)
        self._filters: Memo[_Filter] = Memo(2)
        self._laws: Memo[Law] = Memo(2)

    def decide(self, belief: Belief, burst: Burst, heard: Superposition) -> Verdict:
        key = (burst.interval, belief.setting.number, belief.conditions.version)
        matched = self._filters.get(key, self._filter, belief)
        pulse_means = None
        if heard.strengths and not isinstance(heard.strengths[0], float):
            pulse_means = h0, h1 = self._means(matched, burst, heard)
            law = self._ageing_law(matched.assumed, h0, h1, burst)
        else:
            key += (
                burst.setting.number,
                burst.conditions.version,
                *heard.sensors,
                *heard.strengths,
            )
            law = self._laws.get(key, self._steady_law, matched, burst, heard)
            h0, h1 = law.h0_means[0], law.h1_means[0]
        if heard.samples is None:
            statistic = self._air.filter_energy(0, burst, h0, h1)
        else:
            statistic = _energy(heard.samples @ matched.weights.conj())
        return Verdict(statistic, law, heard.sensors, heard.energy, pulse_means)

    def _filter(self, belief: Belief) -> _Filter:
        problem, design = self._setup.problem(belief.conditions), belief.setting.design
        assert isinstance(problem, AmplifyProblem) and belief.channel_power is not None
        strength = belief.channel_power * design.gains * belief.conditions.sensor_up
        weights = solve_positive(problem.received_noise(strength), design.waveform)
        energy = float(np.vdot(design.waveform, weights).real)
        clutter_var = float(strength @ problem.scene.clutter_var)
        target_var = float(strength @ problem.scene.target_var)
        scale, assumed = detector_scale(target_var, clutter_var, energy)
        if not scale:
            # No signal is expected. Any filter then gives Pd = Pfa, the limit of a weak one.
            scale, assumed = (energy * (1 + clutter_var * energy)) ** -0.5, 1.0
        weights *= scale
        return _Filter(weights, assumed, problem.backhaul_noise.power_through(weights))

    def _means(self, matched: _Filter, burst: Burst, heard: Superposition) -> tuple[Any, Any]:
        """The statistic's true means under H0 and H1: numbers, or (pulses,) if the channel ages."""
        scene, waveform = self._setup.scene(burst.conditions), burst.setting.design.waveform
        h0 = h1 = matched.backhaul_var
        for sensor, strength in zip(heard.sensors, heard.strengths, strict=True):
            quiet, echoing = output_variances(scene, sensor, waveform, matched.weights)
            h0, h1 = h0 + strength * quiet, h1 + strength * echoing
        return h0, h1

    def _steady_law(self, matched: _Filter, burst: Burst, heard: Superposition) -> Law:
        h0, h1 = self._means(matched, burst, heard)
        threshold = -self._log_pfa * matched.assumed
        pfa, pd = math.exp(-threshold / h0), math.exp(-threshold / h1)
        return Law(threshold, pfa, pd, (matched.assumed,), (h0,), (h1,))

    def _ageing_law(self, assumed: float, h0: Floats, h1: Floats, burst: Burst) -> Law:
        """Pfa is the mean over the pulses without a target, and Pd over those with one."""
        threshold = -self._log_pfa * assumed
        pfa, pd = (
            float(np.exp(-threshold / (means[pulses] if pulses.any() else means)).mean())
            for means, pulses in ((h0, ~burst.present), (h1, burst.present))
        )
        return Law(threshold, pfa, pd, (assumed,), (float(h0.mean()),), (float(h1.mean()),))
