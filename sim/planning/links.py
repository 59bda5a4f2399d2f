"""Pd over the target's variances on orthogonal links, from the detector's own rule."""

from dataclasses import replace

import numpy as np

from ...model.arrays import Floats
from ...model.compression import compressed_energy
from ...model.discrete_laws import vote_tail, vote_threshold
from ...model.sinr import bhattacharyya, branch_sinr
from ...optimizers.compress import with_quantizers
from ...optimizers.problems import CompressProblem, Design
from ...world.observer import Observer
from ..link_designs import link_design, link_rule, link_setting
from ..network import Network
from .ground import NEGLIGIBLE_ERROR, Detectability


class OneDesignOnLinks(Detectability):
    """The policy's design, and the detector's weights, for the target that the network expects."""

    def __init__(self, network: Network) -> None:
        setting = link_setting(network, link_design(network))
        self._rule, signals = link_rule(network, setting)
        filters, waveform = self._rule.filters, setting.design.waveform
        self._branches = [each.branch for each in filters]
        self._quiet = [signals[each.branch].variances(each.weights)[0] for each in filters]
        on_samples = [signals[each.branch].on_samples(each.weights) for each in filters]
        self._echo = np.array([abs(np.vdot(each, waveform)) ** 2 for each in on_samples])
        self.is_quick = not (setting.coders or network.setup.window)

    def pd(self, target_var: Floats) -> Floats:
        echoing = self._quiet + target_var[:, self._branches] * self._echo
        return np.array([self._rule.law(self._quiet, each).pd for each in echoing.tolist()])


class CuedOnLinks(Detectability):
    """Quantizers and weights for each place. Waveforms and rates come from those it has learned."""

    def __init__(self, network: Network) -> None:
        self._network, self.pfa = network, network.setup.pfa
        self._designs: list[Design] = []
        self._clear = self._rates = np.zeros((0, network.setup.count))

    def pd(self, target_var: Floats) -> Floats:
        aimed = map(self._network.supposing, target_var)
        return np.array([_pd(each, self._best(each)) for each in aimed])

    def learn(self, target_var: Floats) -> float:
        """Solve for this place. Gives the error that Pd had there."""
        aimed = self._network.supposing(target_var)
        if (solved := link_design(aimed)) is None:
            return 0.0
        error = abs(_pd(aimed, solved) - _pd(aimed, self._best(aimed))) if self._designs else 1.0
        if error <= NEGLIGIBLE_ERROR:
            return error
        problem = aimed.setup.problem_to_solve(aimed.known)
        # As the solver does, a waveform alone is chosen as if nothing were quantized.
        rates = solved.rates if problem.frees_backhaul else np.full(len(solved.rates), np.inf)
        self._designs.append(solved)
        self._clear = np.vstack([self._clear, problem.scene.clear_energy(solved.waveform)])
        self._rates = np.vstack([self._rates, rates])
        return error

    def _best(self, aimed: Network) -> Design | None:
        """By the solver's own merit."""
        if not self._designs:
            return None
        problem = aimed.setup.problem_to_solve(aimed.known)
        assert isinstance(problem, CompressProblem)
        target_var, clutter_var = problem.scene.target_var, problem.scene.clutter_var
        reports = problem.reports
        chooses_voters = reports and reports.votes and problem.frees_backhaul
        rates = problem.capacity if chooses_voters else self._rates
        energy = compressed_energy(self._clear, target_var + clutter_var, rates)
        sinr = branch_sinr(target_var, clutter_var, energy)
        best = int(bhattacharyya(sinr).sum(axis=1).argmax())
        design = self._designs[best]
        if chooses_voters:
            design = replace(design, rates=_voters(sinr[best], aimed.setup.pfa))
        return design if reports else with_quantizers(problem, design)


def _pd(aimed: Network, solved: Design | None) -> float:
    return Observer().predict(*link_rule(aimed, link_setting(aimed, solved))).law.pd


def _voters(sinr: Floats, pfa: float) -> Floats:
    """Rates (N,) that silence all but the strongest few, whose majority detects best."""
    order = np.argsort(-sinr, kind="stable")[: np.count_nonzero(sinr)]

    def pd(count: int) -> float:
        heard = sinr[order[:count]]
        return vote_tail(heard, vote_threshold(heard / (1 + heard), pfa))

    rates = np.zeros(len(sinr))
    rates[order[: max(range(1, len(order) + 1), key=pd, default=0)]] = np.inf
    return rates
