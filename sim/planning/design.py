"""`design`: a scenario's design and its exact performance, without simulating."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.channels.fading import FadingStatistics
from ...model.channels.fading_laws import EmpiricalLaw
from ...model.detection.false_alarms import trials_per_hour
from ...model.errors import InputError
from ...model.text.warnings import Caveat, texts
from ...model.threads import one_blas_thread
from ...model.timing import NS_PER_S, to_ns
from ..building.system import System
from ..scenario.loading import Scenario, ScenarioLike, load_scenario
from .design_on_channel import design_gains
from .design_on_links import design_links
from .design_result import DesignResult
from .link_budget import LinkBudget
from .problems import designs_each_channel, has_spiky_clutter, true_statistics
from .search_design import design_search

LITTLE_AGEING = 0.999
_FEW_STRADDLE = 0.1
"""The share of dwells in which a block-fading channel may change unremarked."""

MAX_VALUES = 2**26
"""In one array of a plan: channels × sensors or chips, or maps × points."""
_CHANNELS = 4096
_MIN_CHANNELS = 64
_CHANNEL_BUDGET = 2**23
"""Channels × K², which bounds the time that long codes take."""
_SLOW_SOLVER_CHANNELS = 8
_NOT_LISTENING = (
    "these figures are for a network that is told the noise and the clutter: use `run` to count "
    "the silences of [listening], and the errors of its estimates"
)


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
    its warm-up. For a search the result has each sensor's Pd at the targets' `waypoints`.
    """
    scenario = load_scenario(scenario, overrides)
    check_designable(scenario, channels)
    with one_blas_thread():
        system = System(scenario, progress)
        if not system.air.channel:
            if channel is not None:
                raise InputError(
                    "--channel is for a shared channel, and orthogonal links don't fade"
                )
            scored_on = None
        elif channel is None:
            scored_on = scored_channels(system, channels)
        else:
            scored_on = EmpiricalLaw(_given_channel(channel, system.setup.count), np.ones(1))
        if system.setup.search:
            found = design_search(system)
        else:
            budget = _budget_of(system) if system.flight else None
            found = design_for(system, scored_on, progress, budget, bounded=True)
    caveats = [*system.file_caveats, *system.geometry_caveats, *moving_channel(system)]
    doubts = (*texts(caveats), *found.warnings)
    if scenario.settings.listening:
        found = replace(found, notes=(*found.notes, _NOT_LISTENING))
    return replace(found, files=tuple(scenario.inputs.accounts), warnings=doubts)


def check_designable(scenario: Scenario, channels: int | None) -> None:
    policy = scenario.settings.design.policy
    if ":" in policy:
        raise InputError(f"design.policy = {policy} decides during a run: use `run`, or a built-in")
    if channels is not None and (channels < 1 or channels & (channels - 1) or channels > 2**20):
        raise InputError(f"--channels is {channels}: use a power of two, up to {2**20}")
    count, backhaul = scenario.settings.sensors.count, scenario.settings.backhaul
    # Each channel holds a value for each sensor, and may have a waveform of its own.
    width = max(count, scenario.settings.radar.code_length)
    if channels and backhaul.kind == "mac" and channels * width > MAX_VALUES:
        most = 2 ** ((MAX_VALUES // width).bit_length() - 1)
        raise InputError(
            f"--channels is {channels:,}, too many to hold with {width:,} "
            f"{'sensors' if width == count else 'chips'}: use at most {most}"
        )


def moving_channel(system: System) -> Iterator[Caveat]:
    setup, channel = system.setup, system.air.channel
    if not channel or setup.dwell.pulses == 1:
        return
    dwell_ns, interval_ns = (
        setup.timing.slot_start_ns(setup.dwell.pulses),
        setup.timing.coherence_ns,
    )
    if channel.fading.ages:
        ages_s = np.linspace(0, min(dwell_ns, interval_ns) / NS_PER_S, 9)
        moves = min(map(channel.fading.statistics.correlation, ages_s)) < LITTLE_AGEING
    else:
        may_straddle = interval_ns % dwell_ns > 0 and not setup.dwell.drops_gaps
        moves = may_straddle and dwell_ns > _FEW_STRADDLE * interval_ns
    if moves or dwell_ns > interval_ns:
        yield Caveat(
            "still_channel",
            "dwell.pulses",
            f"This holds the channel still for a dwell of {dwell_ns / NS_PER_S:.3g} s. In a run it "
            "changes within dwells, and Pd may be well above or below this: measure it with `run`",
        )


def _budget_of(system: System) -> LinkBudget:
    assert system.radar
    target_m = system.air.conditions.target_m
    return LinkBudget(system.settings, system.radar, *true_statistics(system), target_m)


def design_for(
    system: System,
    scored_on: EmpiricalLaw | None,
    progress: bool = False,
    budget: LinkBudget | None = None,
    bounded: bool = False,
) -> DesignResult:
    """`design` for a system that is built. `scored_on` is None on orthogonal links.

    The bound can take longer than the design, and is NaN unless `bounded`.
    """
    if scored_on:
        found = design_gains(system, scored_on, progress, budget, bounded)
    else:
        found = design_links(system, budget, bounded)
    if system.air.conditions.expected_target_var is not None:
        found = replace(found, bhattacharyya_bound=math.nan)  # it is that of the expected target
    found, radar = _exact_part(_with_dwell_notes(found, system), system), system.settings.radar
    trials = trials_per_hour(radar.prf_hz / system.setup.dwell.pulses, radar.range_cells)
    return replace(found, false_alarms_per_hour=found.pfa * trials, range_cells=radar.range_cells)


def _with_dwell_notes(found: DesignResult, system: System) -> DesignResult:
    """The distance is that of Gaussian echoes in one pulse, which a dwell needn't amount to."""
    air, dwell, notes = system.air, system.setup.dwell, []
    if not air.is_exponential or (air.channel and dwell.pulses > 1):
        found = replace(found, bhattacharyya=math.nan, bhattacharyya_bound=math.nan)
    if math.isnan(found.pd):
        notes.append(
            f'"samples" forwarding has no exact Pd for target.swerling = {air.swerling.case}: use '
            '`run` to measure it, or backhaul.forwarding = "energy"'
        )
    if found.link_budget and dwell.pulses > 1:
        is_combined = dwell.is_coherent and not air.channel
        levels = (
            f"those after integrating {dwell.pulses:,} pulses" if is_combined else "one pulse's"
        )
        notes.append(f"the link budget's levels are {levels}")
    return replace(found, notes=(*found.notes, *notes))


def _exact_part(gaussian: DesignResult, system: System) -> DesignResult:
    """Without the figures that hold only in Gaussian clutter and at a fixed threshold."""
    unknown = {"pd": math.nan, "pfa": math.nan}
    if has_spiky_clutter(system):
        unknown |= {"bhattacharyya": math.nan, "bhattacharyya_bound": math.nan}
        cause = "the clutter isn't Gaussian, though the design takes it to be"
    elif system.setup.regulates:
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


def scored_channels(system: System, count: int | None) -> EmpiricalLaw:
    """The channels that a mean over the fading takes in: of a trace, those after the warm-up."""
    settings, channel = system.settings, system.air.channel
    assert channel
    start = system.setup.timing.slots_before(to_ns(settings.warmup_s))
    law = FadingStatistics(channel.fading.distribution_from(start)).law(system.known.channel_gain)
    is_slow = settings.design.solver == "paper" and designs_each_channel(system)
    if count is None and isinstance(law, EmpiricalLaw) and not is_slow:
        return law
    if count is None:
        count = _SLOW_SOLVER_CHANNELS if is_slow else _CHANNELS
        while count > _MIN_CHANNELS and count * settings.radar.code_length**2 > _CHANNEL_BUDGET:
            count //= 2
    # Another seed than the long-term solver's, so that its design is scored on fresh channels.
    return EmpiricalLaw(law.sample(count, seed=7), np.full(count, 1 / count))
