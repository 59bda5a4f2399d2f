"""A map's Pd on orthogonal links, with one design and with a design cued to each place."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....model.arrays import Floats
from ....model.coding.coders import Coder
from ....model.coding.compression import compressed_energy
from ....model.detection.discrete_laws import vote_tail
from ....model.detection.exact import majority_pd, matched_pd
from ....model.detection.rules import Filter
from ....model.detection.sinr import branch_sinr
from ....model.errors import InputError
from ....optimizers.compress import with_quantizers
from ....optimizers.problems import Design
from ...building.system import System
from ..design_on_links import (
    LinkDetector,
    link_design,
    link_filters,
    link_setting,
)
from ..problems import compress_problem, compress_problem_to_solve, forwarding_of
from .cfar_table import quick_pds
from .coarse_scores import CoarseScores
from .pd_surface import NEGLIGIBLE_ERROR, PdSurface

_MAX_SAMPLE_CELLS = 4096
_MANY_CELLS = 64
"""With fewer quantizer cells in all, rounding the scores would show, and save little time."""


def check_sample_cells(system: System, source: str) -> None:
    """With CFAR, each cell of Re and Im together takes an integral at every point."""
    if not system.setup.window:
        return
    coders = link_setting(system, link_design(system)).coders
    if (cells := sum(_cell_count(each) for each in coders if each)) > _MAX_SAMPLE_CELLS:
        raise InputError(
            f'{source}: a map of backhaul.forwarding = "samples" with CFAR would take too long: '
            f"the sensors' quantizers have {cells:,} cells, and it can take {_MAX_SAMPLE_CELLS:,}. "
            'Map "energy" or "compress", and check places with `design`; --exact can take hours'
        )


class OneDesignOnLinks(PdSurface):
    """The policy's design, and the detector's weights, for the target that the network expects."""

    def __init__(self, system: System, exact: bool = False) -> None:
        setting = link_setting(system, link_design(system))
        self._detector = LinkDetector(system, setting)
        self.is_quick = not (setting.coders or system.setup.window) and system.air.is_exponential
        self._system, self._exact = system, exact
        exact = exact or not system.air.is_exponential
        self._coarse = None if exact else _coarse_scores(self._detector.rule.filters, system)

    def pd(self, target_var: Floats, doppler_hz: Floats | None = None) -> Floats:
        if self._exact:
            return self._detector.pds(target_var)
        if not (coarse := self._coarse):
            return quick_pds(self._system, self._detector, target_var)
        filters, echoing = self._detector.rule.filters, self._detector.echoing(target_var).tolist()
        return np.array([coarse.pd(_cells(filters, each)) for each in echoing])

    def shortcut_error(self, target_var: Floats, doppler_hz: Floats | None = None) -> float:
        if not self._coarse and self._system.air.is_exponential:
            return 0.0
        return float(abs(self.pd(target_var) - self._detector.pds(target_var)).max(initial=0))


class CuedOnLinks(PdSurface):
    """Each place gets its own quantizers and weights, and reuses a waveform and rates."""

    def __init__(self, system: System) -> None:
        self._system, self.pfa = system, system.setup.pfa
        self._designs: list[Design] = []
        self._clear = self._rates = np.zeros((0, system.setup.count))
        problem, forwarding = compress_problem(system), forwarding_of(system)
        self._capacity = compress_problem_to_solve(system).capacity
        self._clutter_var = problem.scene.clutter_var
        self._matches_quantizers = forwarding == "compress" and problem.frees_backhaul
        self._picks_votes = (
            forwarding == "vote" and problem.frees_backhaul and not len(problem.sharing)
        )

    def pd(self, target_var: Floats, doppler_hz: Floats | None = None) -> Floats:
        setup = self._system.setup
        if self._designs and self._picks_votes:
            offered = (self._best_sinr(each, self._capacity)[1] for each in target_var)
            voting = (sinr[_voters(sinr, setup.pfa) > 0] for sinr in offered)
            return np.array([majority_pd(sinr, setup.pfa, setup.window) for sinr in voting])
        if self._designs and self._matches_quantizers:
            sinr = np.reshape([self._best_sinr(each)[1] for each in target_var], target_var.shape)
            return matched_pd(sinr, setup.pfa, setup.window)
        aimed = map(self._system.supposing, target_var)
        return np.array([self._pd_of(each, self._best(each)) for each in aimed])

    @property
    def reuses_designs(self) -> bool:
        return bool(self._designs)

    def shortcut_error(self, target_var: Floats, doppler_hz: Floats | None = None) -> float:
        shifts = [None] * len(target_var) if doppler_hz is None else doppler_hz
        own = [_pd(each, self._best(each)) for each in map(self._aimed, target_var, shifts)]
        return float(abs(self.pd(target_var, doppler_hz) - own).max(initial=0))

    def solve_at(self, target_var: Floats, doppler_hz: Floats | None = None) -> float:
        """Solve for this echo (N,), and keep the design. Gives the error that Pd had without it."""
        aimed = self._aimed(target_var, doppler_hz)
        if (solved := link_design(aimed)) is None:
            return 0.0
        error = 1.0
        if self._designs:
            error = abs(self._pd_of(aimed, solved) - self._pd_of(aimed, self._best(aimed)))
        if error <= NEGLIGIBLE_ERROR:
            return error
        problem = compress_problem_to_solve(aimed)
        # As the solver does, a waveform alone is chosen as if nothing were quantized.
        rates = solved.rates if problem.frees_backhaul else np.full(len(solved.rates), np.inf)
        self._designs.append(solved)
        self._clear = np.vstack([self._clear, problem.scene.clear_energy(solved.waveform)])
        self._rates = np.vstack([self._rates, rates])
        return error

    def _aimed(self, target_var: Floats, doppler_hz: Floats | None = None) -> System:
        return self._system.supposing(target_var)

    @staticmethod
    def _pd_of(aimed: System, solved: Design | None) -> float:
        return _quick_pd(aimed, solved)

    def _best(self, aimed: System) -> Design | None:
        """The kept design that the solver's own merit ranks first at this place."""
        if not self._designs:
            return None
        problem = compress_problem_to_solve(aimed)
        reports = problem.reports
        chooses_voters = reports and reports.votes and problem.frees_backhaul
        rates = problem.capacity if chooses_voters else None
        best, sinr = self._best_sinr(problem.scene.target_var, rates, problem.scene.clutter_var)
        design = self._designs[best]
        if chooses_voters:
            design = replace(design, rates=_voters(sinr, aimed.setup.pfa))
        return design if reports else with_quantizers(problem, design)

    def _best_sinr(
        self, target_var: Floats, rates: Floats | None = None, clutter_var: Floats | None = None
    ) -> tuple[int, Floats]:
        """Which design is best, and its λ (N,) behind matched quantizers, at its rates or these."""
        rates = self._rates if rates is None else rates
        clutter_var = self._clutter_var if clutter_var is None else clutter_var
        energy = compressed_energy(self._clear, target_var + clutter_var, rates)
        sinr = branch_sinr(target_var, clutter_var, energy)
        best = int(self._system.setup.merit.of_sum(sinr).argmax())
        return best, sinr[best]


def _pd(aimed: System, solved: Design | None) -> float:
    return LinkDetector(aimed, link_setting(aimed, solved)).law(aimed.air.conditions.target_var).pd


def _quick_pd(aimed: System, solved: Design | None) -> float:
    """`_pd` by shortcuts, which hold since a cued design's nodes are told the truth."""
    setup, setting = aimed.setup, link_setting(aimed, solved)
    if not setting.coders:
        is_heard = [bool(route) for route in setup.routes(aimed.known)]
        sinr = compress_problem(aimed).sinr(setting.design) * is_heard
        return float(matched_pd(sinr, setup.pfa, setup.window))
    filters = link_filters(aimed, setting)
    quiet, echoing = [f.assumed_h0 for f in filters], [f.assumed_h1 for f in filters]
    if _takes_coarse_scores(filters, aimed):
        cells = _cells(filters, echoing)
        return CoarseScores(_cells(filters, quiet), cells, setup.pfa).pd(cells)
    return aimed.detector.rule(filters).law(quiet, echoing).pd


def _takes_coarse_scores(filters: Sequence[Filter], system: System) -> bool:
    cells = sum(_cell_count(each.coder) for each in filters if each.coder)
    return forwarding_of(system) != "vote" and cells >= _MANY_CELLS


def _coarse_scores(filters: Sequence[Filter], system: System) -> CoarseScores | None:
    if not _takes_coarse_scores(filters, system):
        return None
    quiet = _cells(filters, [each.assumed_h0 for each in filters])
    echoing = _cells(filters, [each.assumed_h1 for each in filters])
    return CoarseScores(quiet, echoing, system.setup.pfa)


def _cell_count(coder: Coder) -> int:
    sizes = [len(edges) + 1 for edges in coder.edges[:2]]
    return math.prod(sizes) if coder.window else sum(sizes)


def _cells(filters: Sequence[Filter], variances: Sequence[float]) -> list[Floats]:
    """Each report's law, where the noise and the clutter are as the filters assume."""
    return [
        law
        for each, variance in zip(filters, variances, strict=True)
        if each.coder
        for law in each.coder.cells(variance / each.assumed_h0 if each.coder.window else variance)
    ]


def _voters(sinr: Floats, pfa: float) -> Floats:
    """Rates (N,) that silence all but the strongest few, whose majority detects best."""
    order = np.argsort(-sinr, kind="stable")[: np.count_nonzero(sinr)]
    best, highest = 0, -1.0
    for count in range(1, len(order) + 1):
        heard = sinr[order[:count]]
        weights = heard / (1 + heard)
        # At this threshold the strongest majority alone spends the whole Pfa.
        lowest = -math.log(pfa) / (1 / weights[: count // 2 + 1]).sum()
        if vote_tail(heard, lowest) <= highest:
            continue
        if (pd := majority_pd(heard, pfa)) > highest:
            best, highest = count, pd
    rates = np.zeros(len(sinr))
    rates[order[:best]] = np.inf
    return rates
