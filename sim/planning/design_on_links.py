"""The design for orthogonal links, and its exact performance."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...model.arrays import Floats
from ...model.coding.compression import Quantizer
from ...model.detection.laws import Law, output_variances
from ...model.detection.rules import Filter
from ...model.detection.sinr import bhattacharyya
from ...model.dwells.energy import Energy
from ...model.text.numbers import numbered
from ...model.text.warnings import FEW_THRESHOLDS, Caveat, is_pfa_off, pfa_caveat, texts
from ...model.timing import NS_PER_S
from ...nodes.detectors import Belief
from ...nodes.policies.encoding import Encoder, Setting
from ...nodes.policies.rescaling import needed_rates
from ...nodes.policies.setup import OrthogonalBackhaul
from ...optimizers.bounds import links_bound
from ...optimizers.problems import CompressProblem, Design
from ..building.system import System
from .design_result import DesignResult, described
from .link_budget import LinkBudget, index_distance
from .problems import OVERSPENT, compress_problem, compress_problem_to_solve, true_statistics


def link_design(system: System) -> Design | None:
    """What the solver makes of orthogonal links; None if the policy keeps the baseline."""
    if system.settings.design.policy == "fixed":
        return None
    return system.solver.compress(compress_problem_to_solve(system))


def link_setting(system: System, solved: Design | None) -> Setting:
    if solved is None:
        return system.fixed_setting
    return Encoder(system.setup, system.prior).setting(1, solved, system.known, exact=True)


def design_links(system: System, budget: LinkBudget | None, bounded: bool) -> DesignResult:
    problem = replace(compress_problem_to_solve(system), scene=system.true_scene)
    started = time.perf_counter()
    solved = link_design(system)
    wall_s = time.perf_counter() - started
    setting = link_setting(system, solved)
    law = LinkDetector(system, setting).law(system.air.conditions.target_var)
    if setting.coders:
        distance, sinr = _coded_distance(setting, problem)
    else:
        sinr = problem.sinr(setting.design)
        distance = float(bhattacharyya(sinr).sum())
    result = DesignResult(distance, law.pd, law.pfa, wall_s, setting.design, sinr)
    result = replace(result, link_budget=budget.on_links(setting) if budget else ())
    bound = links_bound(problem, real_bits=bool(setting.coders)) if bounded else np.nan
    result = described(result, [setting.design], problem.baseline, bound)
    setup, truth = true_statistics(system)
    rates, excess_db = needed_rates(setup, setting.design, truth, problem.scene)
    rates = np.where(np.isclose(rates, setting.design.rates, 1e-9, 0), setting.design.rates, rates)
    result = replace(result, rate_nats=rates)
    caveats = [
        *_never_arriving(system, setting.design.rates / setup.report_pulses),
        *[OVERSPENT] * (excess_db > 0),
    ]
    if is_pfa_off(law.pfa, system.setup.pfa):
        caveats.insert(0, pfa_caveat(law.pfa, system.setup.pfa, [FEW_THRESHOLDS]))
    return replace(result, warnings=(*result.warnings, *texts(caveats)))


def _never_arriving(system: System, rates: Floats) -> Iterator[Caveat]:
    """The sensors that the design counts on, and whose reports fail even on idle links."""
    backhaul, known, timing = system.setup.backhaul, system.known, system.setup.timing
    assert isinstance(backhaul, OrthogonalBackhaul)
    links, burst_ns = backhaul.topology.links, timing.longest_burst / timing.prf_hz * NS_PER_S
    late, lost = [], []
    for sensor, route in enumerate(system.setup.routes(known)):
        if not (route and rates[sensor]):
            continue
        capacity = known.capacity[list(route)]
        way_ns = burst_ns * np.sum(rates[sensor] / capacity[np.isfinite(capacity)])
        way_ns += known.echo_delay_ns[sensor] + sum(links[link].delay_ns for link in route)
        if any(links[link].loss == 1 for link in route):
            lost.append(sensor + 1)
        elif backhaul.deadline_ns is not None and way_ns > backhaul.deadline_ns + len(route):
            late.append(sensor + 1)
    for group, key, fate in (
        (
            late,
            "deadline_s",
            "miss backhaul.deadline_s: raise it, or lower delay_s or radar.pulses_per_burst",
        ),
        (lost, "loss", "all be lost: lower backhaul.loss"),
    ):
        if group:
            names = numbered("sensor", group)
            yield Caveat(
                "unheard_sensors",
                f"backhaul.{key}",
                f"these figures count on {names}, whose reports in a run would {fate}",
            )


def link_filters(system: System, setting: Setting) -> list[Filter]:
    """The detector's filter for each sensor that sends and has a route."""
    belief = Belief(compress_problem(system), setting.design.waveform, None)
    return [
        system.detector.filter(belief, sensor, forwarder)
        for sensor, route in enumerate(system.setup.routes(system.known))
        if route and (forwarder := setting.forwarder(sensor))
    ]


class LinkDetector:
    """The detector's rule when every sensor that sends is heard, against the true interference."""

    def __init__(self, system: System, setting: Setting) -> None:
        waveform, scene = setting.design.waveform, system.true_scene
        self.rule = system.detector.rule(link_filters(system, setting))
        self._branches = [each.branch for each in self.rule.filters]
        self._air, now = system.air, system.air.conditions
        self._sums: list[Energy] = []
        """Without a target, where they aren't exponentials."""
        gains = self._air.dwell.echo_gains(self._air.scenery.scene(now), now.doppler_hz)[0]
        gains = gains if len(gains) and not self._air.swerling.is_fast else np.ones(scene.count)
        self._quiet, self._echo_gains = np.zeros((2, len(self._branches)))
        for place, each in enumerate(self.rule.filters):
            weights, added = each.weights, 0.0
            if isinstance(quantizer := setting.forwarder(each.branch), Quantizer):
                added = float(abs(weights) ** 2 @ quantizer.noise_var)
                weights = quantizer.pull_back(weights)
            self._quiet[place] = output_variances(scene, each.branch, waveform, weights)[0] + added
            self._echo_gains[place] = abs(np.vdot(weights, waveform)) ** 2 * gains[each.branch]
            if not self._air.is_exponential:
                noise = scene.noise[each.branch].power_through(weights) + added
                clutter = max(self._quiet[place] - noise, 0.0)
                self._sums.append(self._air.dwell.interference(each.branch, noise, clutter))

    def echoing(self, target_var: Floats) -> Floats:
        """The variances behind the filters, (..., filters), for a pulse's echo (..., N)."""
        return self._quiet + target_var[..., self._branches] * self._echo_gains

    def sinr(self, target_var: Floats) -> Floats:
        """λ behind the filters, likewise."""
        return self.echoing(target_var) / np.where(self._quiet > 0, self._quiet, 1.0) - 1

    def law(self, target_var: Floats) -> Law:
        if self._sums:
            return self.rule.law_of_sums(self._sums, self._echoing_sums(target_var))
        return self.rule.law(self._quiet.tolist(), self.echoing(target_var).tolist())

    def pds(self, target_var: Floats) -> Floats:
        """(P,), for P targets (P, N)."""
        if self._sums:
            return self.rule.chance_of_sums(self._sums, self._echoing_sums(target_var))
        return self.rule.pds(self._quiet, self.echoing(target_var))

    def _echoing_sums(self, target_var: Floats) -> list[Energy]:
        air, echoes = self._air, (target_var[..., self._branches] * self._echo_gains).T
        shifts = (
            air.conditions.doppler_hz if air.dwell.pulses > 1 else np.zeros(target_var.shape[-1])
        )
        return [
            air.dwell.with_target(quiet, sensor, echo, shifts[sensor], air.swerling)
            for quiet, sensor, echo in zip(self._sums, self._branches, echoes, strict=True)
        ]


def _coded_distance(setting: Setting, problem: CompressProblem) -> tuple[float, Floats]:
    """The Bhattacharyya distance of the indices, and each sensor's λ before its quantizer."""
    distance, sinr = 0.0, np.zeros(problem.scene.count)
    for sensor, coder in enumerate(setting.coders):
        if coder:
            own, sinr[sensor] = index_distance(
                coder, problem.scene, sensor, setting.design.waveform
            )
            distance += own
    return max(distance, 0.0), sinr
