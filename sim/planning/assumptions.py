"""What `coverage` and `size` assume: their refusals, and warnings of what they leave out."""

import warnings
from collections.abc import Iterator

import numpy as np

from ...model.arrays import Floats
from ...model.errors import InputError
from ...model.text.numbers import numbered, probability
from ...model.text.warnings import Caveat
from ...model.timing import NS_PER_S
from ...nodes.policies.setup import OrthogonalBackhaul
from ..building.system import System
from ..scenario.loading import Scenario, load_scenario
from ..scenario.schema import OrthogonalLinks
from .design import LITTLE_AGEING, design_for, moving_channel
from .pd_scale import level_of
from .problems import forwarding_of, has_spiky_clutter

ASSUMES = "the world at time 0, free and perfect control, no lost reports"
_NOTED_SHARE = 0.005
_NOTED_LEVEL = 0.23
"""As much as 1 dB of echo."""
_NOTED_PD = 1e-4


def quiet_system(scenario: Scenario) -> System:
    """A system that raises no warning, since a plan builds many alike. See its `caveats`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return System(scenario)


def check_goal(pd: float, pfa: float) -> None:
    if not pfa * (1 + 1e-6) < pd <= 1 - 1e-6:
        raise InputError(
            f"--pd is {pd:g}: give a probability above radar.pfa ({pfa:g}), which a guess "
            "reaches, and at most 0.999999"
        )


def check_exact(system: System, source: str) -> None:
    if system.setup.search:
        raise InputError(
            f"{source}: this plans for the one Pd of a cued network, and in a search each sensor "
            "has its own at each place. Use `design` or `coverage`, or `sweep` for the tracks"
        )
    if has_spiky_clutter(system):
        key = "clutter_file" if system.settings.sensors.clutter_file else "clutter_shape"
        cause, mend = "clutter that isn't Gaussian", f"sensors.{key}"
    elif system.setup.regulates:
        cause, mend = "a threshold that the regulator moves", "detector.regulate"
    elif forwarding_of(system) == "samples" and not system.air.is_exponential:
        raise InputError(
            f'{source}: backhaul.forwarding = "samples" has no exact Pd for target.swerling = '
            f'{system.air.swerling.case}. Measure it with `run` or `sweep`, or plan with "energy"'
        )
    else:
        return
    raise InputError(
        f"{source}: {cause} has no exact Pd to plan with. Measure it with `run` or `sweep`, or "
        f"remove {mend} for a plan that is too hopeful"
    )


def caveats(system: System) -> list[Caveat]:
    checks = (_channel_knowledge, moving_channel, _overhead, _lost_reports, _changes)
    return [*system.caveats, *(each for check in checks for each in check(system))]


def wasted_rate(scenario: Scenario, target_var: Floats | None = None) -> Iterator[Caveat]:
    """The default forwarding spends bits on the phase, so thin links look worse than they are.

    `target_var` (N,) stands in for the scenario's.
    """
    backhaul = scenario.settings.backhaul
    if not isinstance(backhaul, OrthogonalLinks) or backhaul.forwarding != "compress":
        return
    found = []
    for forwarding in ("compress", "energy"):
        try:
            system = quiet_system(load_scenario(scenario, {"backhaul.forwarding": forwarding}))
            aimed = system if target_var is None else system.supposing(target_var)
            found.append(design_for(aimed, None).pd)
        except InputError:  # such as a solver that can't design for real bits
            return
    modelled, real = found
    if level_of(real) > level_of(modelled) + _NOTED_LEVEL and real > modelled + _NOTED_PD:
        yield Caveat(
            "wasted_rate",
            "backhaul.forwarding",
            'The same links do better with backhaul.forwarding = "energy", which spends no bits on '
            f"the phase: a Pd of {probability(modelled)} becomes {probability(real)}",
        )


def _channel_knowledge(system: System) -> Iterator[Caveat]:
    if not (channel := system.air.channel):
        return
    setup, causes, mends = system.setup, [], {}
    age_s = setup.timing.coherence_ns / NS_PER_S
    ages = np.linspace(0, age_s, 9)
    if channel.fading.ages:
        least = min(map(channel.fading.statistics.correlation, ages))
        if least < LITTLE_AGEING:
            causes.append(
                f"outdated CSI (the channel's correlation falls to {least:.2f} within "
                f"fading.coherence_s = {age_s:.2g})"
            )
            fading = system.settings.fading
            is_tied = fading.kind == "jakes" and not fading.doppler_hz
            mends["fading.coherence_s"] = (
                "lower fading.coherence_s" + " (and give fading.doppler_hz)" * is_tied
            )
    if channel.pilot_noise_var is not None:
        causes.append("the noise of the channel estimates (control.pilot_snr_db)")
        mends["control.pilot_snr_db"] = "raise control.pilot_snr_db"
    if not causes:
        return
    key = ",".join(mends)
    effect = (
        "CFAR holds the Pfa all the same, but Pd may be lower. Check the answer with `run`, and "
        f"if it falls short, {' or '.join(mends.values())}"
    )
    if not setup.window:
        key = "detector.kind"
        effect = 'A run may then pass radar.pfa many times over: use detector.kind = "ca"'
    yield Caveat("perfect_csi", key, f"This leaves out {' and '.join(causes)}. {effect}")


def _overhead(system: System) -> Iterator[Caveat]:
    settings, setup = system.settings, system.setup
    control, policy = setup.control, settings.design.policy
    if listening := settings.listening:
        yield Caveat(
            "known_interference",
            "listening",
            "This takes the noise and the clutter as known. With [listening] they are estimated, "
            f"in a silence every {listening.period_s:g} s, and `run` finds a lower Pd",
        )
    if setup.dwell.drops_gaps and setup.dwell.pulses > 1:
        yield Caveat(
            "dropped_dwells",
            "dwell.gaps",
            'This is the Pd of a dwell that is decided. With dwell.gaps = "drop" some are lost in '
            "each interval, which the net Pd of `run` counts",
        )
    if control.ideal:
        return
    share = control.pilots_ns / setup.timing.coherence_ns
    if share >= _NOTED_SHARE:
        sent = "whole dwell" if setup.dwell.pulses > 1 else "pulse that is sent"
        yield Caveat(
            "free_pilots",
            "control.pilot_s",
            f"This is the Pd of a {sent}. Pilots take up to {share:.0%} of the time "
            "(control.pilot_s), which the net Pd of `run` counts",
        )
    if policy != "fixed":
        also = ", and adaptive to be short" * (policy == "adaptive" and bool(system.air.channel))
        yield Caveat(
            "free_updates",
            "control",
            f"This takes each design to arrive at once and exactly{also}. The delays, pauses and "
            "rounding of [control] cost Pd, and may change which policy is best: see `compare`",
        )


def _lost_reports(system: System) -> Iterator[Caveat]:
    backhaul = system.setup.backhaul
    if not isinstance(backhaul, OrthogonalBackhaul):
        return
    links, routes = backhaul.topology.links, system.setup.routes(system.known)
    used = [[links[link] for link in route] for route in routes if route]
    if worst := max((1 - np.prod([1 - hop.loss for hop in hops]) for hops in used), default=0):
        yield Caveat(
            "no_losses",
            "backhaul.loss",
            f"This takes every report to arrive. The links lose up to {100 * worst:.2g}% of a "
            "sensor's (backhaul.loss), and `run` finds a lower Pd",
        )


def _changes(system: System) -> Iterator[Caveat]:
    settings = system.settings
    later = [
        number
        for number, event in enumerate(settings.events, 1)
        if event.at_s > 0 or getattr(event, "ramp_s", 0)
    ]
    if later:
        yield Caveat(
            "later_events",
            "events",
            f"This is the world at time 0, without {numbered('event', later, 8)}: to "
            "plan for one, set its at_s to 0 and remove any ramp_s",
        )
    if settings.world.sensor_up_s or settings.world.link_up_s:
        yield Caveat(
            "no_failures",
            "world",
            "This leaves out the random failures of [world]: see "
            + ("`coverage` with --sensor-loss" if settings.geometry else "`run`"),
        )
