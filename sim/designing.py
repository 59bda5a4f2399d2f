"""Designs and their exact performance, without simulating."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.arrays import Complexes, Floats
from ..model.coders import Coder
from ..model.errors import InputError
from ..model.fading import FadingStatistics
from ..model.fading_laws import EmpiricalLaw, FadingLaw
from ..model.progress import progress_bar
from ..model.rules import Rule
from ..model.sinr import bhattacharyya, single_branch_pd
from ..model.timing import NS_PER_S, to_ns
from ..model.waveforms import papr, peak_sidelobe, peak_sidelobe_db, resolution_notes
from ..nodes.detectors import Belief
from ..nodes.policies.encoding import Encoder, Setting
from ..nodes.policies.setup import OrthogonalBackhaul
from ..optimizers.bounds import channel_bounds, is_solved_exactly, links_bound
from ..optimizers.fast import FastSolver
from ..optimizers.problems import AmplifyProblem, CompressProblem, Design
from ..world.observer import Observer
from ..world.signals import Echo, Illumination, TrueSignal
from .display import Shown
from .formatting import design_text
from .link_budget import LinkBudget, SensorBudget, index_distance
from .network import Network
from .pfa_warning import FEW_THRESHOLDS, pfa_warning
from .scenario.loading import Scenario, ScenarioLike, load_scenario
from .threads import one_blas_thread

_CHANNELS = 4096
_MIN_CHANNELS = 64
_CHANNEL_BUDGET = 2**23
"""Channels × K², which bounds the time that long codes take."""
_SLOW_SOLVER_CHANNELS = 8
_NOT_LISTENING = (
    "these figures are for a network that is told the noise and the clutter: use `run` to count "
    "the silences of [listening], and the errors of its estimates"
)
_TRUTH_VERSION = -(2**62)
"""Problems are kept by version, and the true one must not be taken for what nodes are told."""


@dataclass(frozen=True, eq=False, repr=False)
class DesignResult(Shown):
    """What `design` found. On a shared channel the figures are means over `channels` channels."""

    bhattacharyya: float
    pd: float
    """NaN where there is no exact value, as are Pfa, the distance and its bound."""
    pfa: float
    """The scenario's, or less where real bits can't meet it exactly."""
    solve_wall_s: float
    """The real time of one solve."""
    design: Design | None
    """None where each channel has its own."""
    sinr: Floats
    """λ of each branch on orthogonal links (N,), or on each channel (channels,)."""
    weights: Floats | None = None
    """Each channel's probability, (channels,); None on orthogonal links."""
    bhattacharyya_bound: float = math.inf
    """No design passes it, whatever its waveform, policy and backhaul."""
    papr: float = 1.0
    """The waveform's peak-to-average power ratio; the worst, where each channel has its own."""
    peak_sidelobe_db: float = -math.inf
    """Likewise."""
    baseline: Complexes | None = None
    """The unoptimized waveform, (K,)."""
    notes: tuple[str, ...] = ()
    """What to know before sending the waveform."""
    warnings: tuple[str, ...] = ()
    """Doubts about files, the solver's failures and limits, and a Pfa far from the one asked."""
    files: tuple[str, ...] = ()
    """How each input file was understood, in a line."""
    link_budget: tuple[SensorBudget, ...] = ()
    """With a geometry, a row for each sensor."""

    @property
    def channels(self) -> int:
        return 0 if self.weights is None else len(self.weights)

    def single_waveform(self) -> Complexes:
        """The design's waveform, (K,), or an error where each channel has its own."""
        if self.design is None:
            raise InputError(
                "each channel has its own design: choose one with --channel, or set "
                'design.policy = "long"'
            )
        return self.design.waveform

    def _text(self) -> str:
        return design_text(self)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, in which an unlimited rate, and the level of no sidelobe, are null."""
        names = ("bhattacharyya", "pd", "pfa", "solve_wall_s", "channels")
        fields = {name: getattr(self, name) for name in (*names, "bhattacharyya_bound", "papr")}
        fields = {name: None if math.isnan(value) else value for name, value in fields.items()}
        sidelobe_db = self.peak_sidelobe_db if self.peak_sidelobe_db > -math.inf else None
        fields.update(
            peak_sidelobe_db=sidelobe_db, notes=list(self.notes), warnings=list(self.warnings)
        )
        fields["link_budget"] = [row.to_dict() for row in self.link_budget]
        fields["files"] = list(self.files)
        if design := self.design:
            fields["waveform"] = [[chip.real, chip.imag] for chip in design.waveform.tolist()]
            if self.weights is None:
                fields["rate_nats"] = [r if r < math.inf else None for r in design.rates.tolist()]
            else:
                fields["gains"] = design.gains.tolist()
            fields["history"] = list(design.history)
        return fields


def design(
    scenario: ScenarioLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    channel: Sequence[float] | None = None,
    channels: int | None = None,
    progress: bool = False,
) -> DesignResult:
    """Solve for the scenario's conditions at time 0, with free, perfect control and no losses.

    `channel` is |f|² for each sensor. Without it, figures are means over `channels` quasi-random
    draws of the fading (a power of two), or over the rows of a trace that a run would meet after
    its warm-up.
    """
    scenario = load_scenario(scenario, overrides)
    check_designable(scenario, channels)
    with one_blas_thread():
        network = Network(scenario, progress)
        if not network.air.channel:
            if channel is not None:
                raise InputError(
                    "--channel is for a shared channel, and orthogonal links don't fade"
                )
            scored_on = None
        elif channel is None:
            scored_on = scored_channels(network, channels)
        else:
            scored_on = EmpiricalLaw(_given_channel(channel, network.setup.count), np.ones(1))
        budget = _budget_of(network) if network.flight else None
        found = design_for(network, scored_on, progress, budget)
    doubts = (*network.file_warnings, *network.geometry_warnings, *found.warnings)
    if scenario.settings.listening:
        found = replace(found, notes=(*found.notes, _NOT_LISTENING))
    return replace(found, files=tuple(scenario.inputs.accounts), warnings=doubts)


def check_designable(scenario: Scenario, channels: int | None) -> None:
    policy = scenario.settings.design.policy
    if ":" in policy:
        raise InputError(f"design.policy = {policy} decides during a run: use `run`, or a built-in")
    if channels is not None and (channels < 1 or channels & (channels - 1) or channels > 2**20):
        raise InputError(f"--channels is {channels}: use a power of two, up to {2**20}")


def _budget_of(network: Network) -> LinkBudget:
    now = network.air.conditions
    truth = replace(now, version=_TRUTH_VERSION, expected_target_var=None).told()
    return LinkBudget(network.settings, network.setup, truth, now.target_m)


def design_for(
    network: Network,
    scored_on: EmpiricalLaw | None,
    progress: bool = False,
    budget: LinkBudget | None = None,
) -> DesignResult:
    """`design` for a network that is built. `scored_on` is None on orthogonal links."""
    if scored_on:
        found = _design_gains(network, scored_on, progress, budget)
    else:
        found = _design_links(network, budget)
    if network.air.conditions.expected_target_var is not None:
        found = replace(found, bhattacharyya_bound=math.nan)  # it is that of the expected target
    return _exact_part(found, network)


def _exact_part(gaussian: DesignResult, network: Network) -> DesignResult:
    """Without the figures that hold only in Gaussian clutter and at a fixed threshold."""
    unknown = {"pd": math.nan, "pfa": math.nan}
    if network.air.clutter and network.known.clutter_var.any():
        unknown |= {"bhattacharyya": math.nan, "bhattacharyya_bound": math.nan}
        cause = "the clutter isn't Gaussian, though the design takes it to be"
    elif network.setup.regulates:
        cause = "the regulator moves the threshold"
    else:
        return gaussian
    note = f"{cause}, so there is no exact Pd or Pfa: use `run` to measure them"
    return replace(gaussian, **unknown, notes=(*gaussian.notes, note))


def _given_channel(channel: Sequence[float], count: int) -> Floats:
    row = np.array(channel, float)
    if row.shape != (count,) or not ((row >= 0) & (row <= 1e50)).all():
        raise InputError(f"--channel needs {count} values of |f|², each finite and at least 0")
    return row[None, :]


def _fading_law(network: Network) -> FadingLaw:
    assert network.air.channel
    return network.air.channel.fading.statistics.law(network.known.channel_gain)


def scored_channels(network: Network, count: int | None) -> EmpiricalLaw:
    """The channels that a mean over the fading takes in: of a trace, those after the warm-up."""
    settings, channel = network.settings, network.air.channel
    assert channel
    start = network.setup.timing.slots_before(to_ns(settings.warmup_s))
    law = FadingStatistics(channel.fading.distribution_from(start)).law(network.known.channel_gain)
    is_slow = settings.design.solver == "paper" and settings.design.policy in ("short", "adaptive")
    if count is None and isinstance(law, EmpiricalLaw) and not is_slow:
        return law
    if count is None:
        count = _SLOW_SOLVER_CHANNELS if is_slow else _CHANNELS
        while count > _MIN_CHANNELS and count * settings.radar.code_length**2 > _CHANNEL_BUDGET:
            count //= 2
    # Another seed than the long-term solver's, so that its design is scored on fresh channels.
    return EmpiricalLaw(law.sample(count, seed=7), np.full(count, 1 / count))


def gain_designs(network: Network, rows: Floats, progress: bool = False) -> list[Design]:
    """The policy's design for each channel |f|² in `rows` (S, N), or its one design for all."""
    problem, solver = network.setup.problem(network.known), network.solver
    assert isinstance(problem, AmplifyProblem)
    policy = network.settings.design.policy
    if policy in ("short", "adaptive"):
        bar = progress_bar(progress, rows, unit=" channels")
        return [solver.short_term(problem, row) for row in bar]
    if policy == "long":
        return [solver.long_term(problem, _fading_law(network))]
    return [network.baseline.design]


def _design_gains(
    network: Network, scored_on: EmpiricalLaw, progress: bool, budget: LinkBudget | None
) -> DesignResult:
    problem, solver = network.setup.problem(network.known), network.solver
    assert isinstance(problem, AmplifyProblem)
    rows, weights, pfa = scored_on.rows, scored_on.weights, network.setup.pfa
    policy, started = network.settings.design.policy, time.perf_counter()
    designs = gain_designs(network, rows, progress)
    wall_s = (time.perf_counter() - started) / len(designs)
    rows = rows * network.known.sensor_up  # the baseline gives gain to failed sensors too
    true = replace(problem, scene=network.true_scene)
    sinr = np.array([true.sinr(designs[i % len(designs)], row) for i, row in enumerate(rows)])
    window = network.setup.window
    chances = window.pd(sinr, pfa) if window else single_branch_pd(sinr, pfa)
    distance, pd = weights @ bhattacharyya(sinr), weights @ chances
    is_single = len(designs) == 1 or problem.optimize == "none"
    only = designs[0] if is_single else None
    result = DesignResult(float(distance), float(pd), pfa, wall_s, only, sinr, weights)
    if budget:
        # One row is a given channel. The mean of many draws only comes near to their law's.
        law = _fading_law(network)
        mean_power = (
            scored_on if len(rows) == 1 or isinstance(law, EmpiricalLaw) else law
        ).mean_power
        result = replace(result, link_budget=budget.on_channel(designs, scored_on, mean_power))
    is_best = (
        policy in ("short", "adaptive")
        and type(solver) is FastSolver
        and is_solved_exactly(problem)
    )
    bound = distance if is_best else weights @ channel_bounds(problem, rows)
    return _described(result, designs, problem.baseline, float(bound))


def link_design(network: Network) -> Design | None:
    """What the solver makes of orthogonal links; None if the policy keeps the baseline."""
    problem = network.setup.problem_to_solve(network.known)
    assert isinstance(problem, CompressProblem)
    return None if network.settings.design.policy == "fixed" else network.solver.compress(problem)


def link_setting(network: Network, solved: Design | None) -> Setting:
    if solved is None:
        return network.baseline
    return Encoder(network.setup, network.prior).setting(1, solved, network.known, exact=True)


def _design_links(network: Network, budget: LinkBudget | None) -> DesignResult:
    problem = replace(network.setup.problem_to_solve(network.known), scene=network.true_scene)
    assert isinstance(problem, CompressProblem)
    started = time.perf_counter()
    solved = link_design(network)
    wall_s = time.perf_counter() - started
    setting = link_setting(network, solved)
    law = Observer().predict(*link_rule(network, setting)).law
    if setting.coders:
        distance, sinr = _coded_distance(setting, problem)
    else:
        sinr = problem.sinr(setting.design)
        distance = float(bhattacharyya(sinr).sum())
    result = DesignResult(distance, law.pd, law.pfa, wall_s, setting.design, sinr)
    result = replace(result, link_budget=budget.on_links(setting) if budget else ())
    bound = links_bound(problem, real_bits=bool(setting.coders))
    result = _described(result, [setting.design], problem.baseline, bound)
    warning = pfa_warning(law.pfa, network.setup.pfa, [FEW_THRESHOLDS])
    doubts = filter(None, [warning, *_never_arriving(network, setting.design.rates)])
    return replace(result, warnings=(*result.warnings, *doubts))


def _never_arriving(network: Network, rates: Floats) -> Iterator[str]:
    """The sensors that the design counts on, and whose reports fail even on idle links."""
    backhaul, known, timing = network.setup.backhaul, network.known, network.setup.timing
    assert isinstance(backhaul, OrthogonalBackhaul)
    links, burst_ns = backhaul.topology.links, timing.longest_burst / timing.prf_hz * NS_PER_S
    late, lost = [], []
    for sensor, route in enumerate(network.setup.routes(known)):
        if not (route and rates[sensor]):
            continue
        capacity = known.capacity[list(route)]
        way_ns = burst_ns * np.sum(rates[sensor] / capacity[np.isfinite(capacity)])
        way_ns += known.echo_delay_ns[sensor] + sum(links[link].delay_ns for link in route)
        if any(links[link].loss == 1 for link in route):
            lost.append(sensor + 1)
        elif backhaul.deadline_ns is not None and way_ns > backhaul.deadline_ns + len(route):
            late.append(sensor + 1)
    for group, fate in (
        (late, "miss backhaul.deadline_s: raise it, or lower delay_s or radar.pulses_per_burst"),
        (lost, "all be lost: lower backhaul.loss"),
    ):
        if group:
            names = f"sensor{'s' * (len(group) > 1)} {', '.join(map(str, group))}"
            yield f"these figures count on {names}, whose reports in a run would {fate}"


def _described(
    result: DesignResult, designs: list[Design], baseline: Complexes, bound: float
) -> DesignResult:
    """`result` with what its designs' waveforms are like, and with their solver's warnings."""
    waveforms = np.array([design.waveform for design in designs])
    worst = waveforms[peak_sidelobe(waveforms).argmax()]
    troubled = [design.warnings for design in designs if design.warnings]
    warnings = troubled[0] if troubled else ()
    if len(designs) > 1:
        count = f"the solves of {len(troubled):,} of {len(designs):,} channels gave warnings"
        warnings = tuple(f"{count}, such as: {warning}" for warning in warnings)
    if abs(bound - result.bhattacharyya) <= 1e-9 * bound:
        bound = max(bound, result.bhattacharyya)  # equal but for rounding
    return replace(
        result,
        bhattacharyya_bound=bound,
        papr=max(map(papr, waveforms)),
        peak_sidelobe_db=peak_sidelobe_db(worst),
        baseline=baseline,
        notes=resolution_notes(worst, baseline),
        warnings=warnings,
    )


def link_rule(network: Network, setting: Setting) -> tuple[Rule, dict[int, TrueSignal]]:
    """The detector's rule when every sensor that sends is heard, and each one's signal."""
    air, waveform = network.air, setting.design.waveform
    belief = Belief(network.setup.problem(network.known), waveform, None)
    field = Illumination(air, 0, 0, setting.number, waveform, air.conditions, np.zeros(0, bool))
    filters, signals = [], {}
    for sensor, route in enumerate(network.setup.routes(network.known)):
        if route and (forwarder := setting.forwarder(sensor)):
            filters.append(network.detector.filter(belief, sensor, forwarder))
            echo = Echo(field, sensor)
            signals[sensor] = echo if isinstance(forwarder, Coder) else echo.quantized(forwarder)
    return network.detector.rule(filters), signals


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
