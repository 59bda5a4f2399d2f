"""Sensors that send a vote or an energy: which of them do, and in how many whole bits."""

import math
from dataclasses import replace

import numpy as np

from ..model.arrays import Complexes, Flags, Floats
from ..model.coding.coders import report_coders, whole_bits
from ..model.coding.scalar_quantizers import MAX_ENERGY_BITS
from ..model.detection.cfar import Window
from ..model.detection.discrete_laws import likelihood_scores, score_tails, score_threshold
from ..model.detection.exact import matched_pd
from ..model.detection.laws import NO_SIGNAL
from ..model.detection.sinr import bhattacharyya, branch_sinr
from .compress import waveform_for, waveform_starts, with_quantizers
from .problems import CompressProblem, Design, Reports
from .subsets import MAX_EXHAUSTIVE, best_subset

_BIT = math.log(2)


def unquantized(
    problem: CompressProblem, votes: bool, pfa: float, window: Window | None
) -> CompressProblem:
    """The problem of the waveform and of who is silent: such sensors filter, then quantize."""
    capacity = np.array([math.inf if whole_bits(rate) else 0.0 for rate in problem.capacity])
    return replace(
        problem,
        capacity=capacity,
        sharing=problem.sharing[:0],
        shared_capacity=np.zeros(0),
        reports=Reports(problem, votes, pfa, window),
    )


def design_reports(problem: CompressProblem) -> Design:
    """The sensors, and the waveform for them, whose votes or energies detect best."""
    starts = waveform_starts(problem, problem.capacity)
    return with_quantizers(problem, best_subset(_Reporters(problem), problem.capacity > 0, starts))


def without_silent(problem: CompressProblem, design: Design) -> CompressProblem:
    """`problem` with no capacity for the sensors that `design` silences, unless that is all."""
    if not design.rates.any():
        return problem
    return replace(problem, capacity=np.where(design.rates > 0, problem.capacity, 0.0))


def whole_bit_rates(problem: CompressProblem, waveform: Complexes, most_bits: int) -> Floats:
    """Rates (N,) in nats, handed out a bit at a time while the links have room.

    An optimized backhaul gives each bit where it adds most, taking a bit to quarter the distance
    that quantization loses. Otherwise the sensors take turns.
    """
    scene = problem.scene
    limits = np.array([min(whole_bits(rate), most_bits) for rate in problem.capacity])
    worth = np.ones(scene.count)
    if problem.frees_backhaul:
        clear = scene.clear_energy(waveform)
        worth = bhattacharyya(branch_sinr(scene.target_var, scene.clutter_var, clear))
    room = np.floor(problem.shared_capacity / _BIT + 1e-9)
    shares_a_link = problem.sharing.any(axis=0)
    bits = np.where(shares_a_link, 0, limits)
    while (may_grow := (bits < limits) & ~problem.sharing[room < 1].any(axis=0)).any():
        sensor = np.where(may_grow, worth * 0.25**bits, -1).argmax()
        bits[sensor] += 1
        room -= problem.sharing[:, sensor]
    return bits * _BIT


class _Reporters:
    """Subsets by their exact Pd, since B knows nothing of the majority or of a coarse threshold.

    The law of many sensors' energies takes too long, and is smooth: those go by the indices' B.
    """

    def __init__(self, problem: CompressProblem) -> None:
        assert problem.reports
        self._problem, self._reports = problem, problem.reports
        self._by_pd = problem.reports.votes or np.count_nonzero(problem.capacity) <= MAX_EXHAUSTIVE

    def solve(self, active: Flags, start: Complexes | None, to_beat: float) -> tuple[float, Design]:
        rates = np.where(active, self._problem.capacity, 0.0)
        design = Design(waveform_for(self._problem, rates, start), rates=rates)
        if self._unquantized(self.worth(design.waveform)[rates > 0]) <= to_beat:
            return 0.0, design
        return self.estimate(active, design.waveform), design

    def ceiling(self, active: Flags) -> float:
        sinr = self._sinr(self._problem.best_clear_energy)
        return self._unquantized(sinr[active & (self._problem.capacity > 0)])

    def estimate(self, active: Flags, waveform: Complexes) -> float:
        reports, scene = self._reports, self._problem.scene
        links = replace(reports.links, capacity=np.where(active, reports.links.capacity, 0.0))
        rates = whole_bit_rates(links, waveform, 1 if reports.votes else MAX_ENERGY_BITS)
        coders = report_coders(waveform, scene, rates, reports.votes, reports.pfa, reports.window)
        clear = scene.clear_energy(waveform)
        quiet = np.ones(scene.count) if reports.window else 1 + scene.clutter_var * clear
        h0, h1 = (
            [coder.cells(var)[0] for coder, var in zip(coders, each.tolist(), strict=True) if coder]
            for each in (quiet, quiet * (1 + self._sinr(clear)))
        )
        if not (self._by_pd and h0):
            return -sum(math.log(np.sqrt(a * b).sum()) for a, b in zip(h0, h1, strict=True))
        scores = [np.arange(2)] * len(h0) if reports.votes else likelihood_scores(h0, h1)[0]
        return float(score_tails(scores, h1)[score_threshold(score_tails(scores, h0), reports.pfa)])

    def worth(self, waveform: Complexes) -> Floats:
        return self._sinr(self._problem.scene.clear_energy(waveform))

    def _sinr(self, clear: Floats) -> Floats:
        scene = self._problem.scene
        return branch_sinr(scene.target_var, scene.clutter_var, clear)

    def _unquantized(self, sinr: Floats) -> float:
        """The merit of sending all that these sensors hear, which no report can exceed."""
        sinr = sinr[sinr > NO_SIGNAL]
        if not self._by_pd or not len(sinr):
            return float(bhattacharyya(sinr).sum())
        return float(matched_pd(sinr, self._reports.pfa))
