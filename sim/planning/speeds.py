"""The exact Pd of `design` against the target's speed."""

import numpy as np

from ...model.arrays import Floats
from ...model.errors import InputError
from ...model.threads import one_blas_thread
from ..scenario.loading import Scenario
from .assumptions import check_exact, quiet_system
from .design import check_designable, design_for, scored_channels

_POINTS = 201


def pd_against_speed(
    scenario: Scenario, speeds_mps: Floats | None, channels: int | None
) -> tuple[Floats, Floats]:
    """The speeds and their Pd, at the target's place and on its heading at time 0."""
    check_designable(scenario, channels)
    system = quiet_system(scenario)
    check_exact(system, scenario.source)
    if system.setup.dwell.pulses == 1:
        raise InputError(f"{scenario.source}: one pulse can't tell a speed: set dwell.pulses")
    flight = system.flight
    if not flight or system.script.doppler_hz is not None or not flight.velocity_at(0.0).any():
        raise InputError(
            f"{scenario.source}: the target has no heading: add a [geometry], and give "
            "target.velocity_mps or target.waypoints in place of any target.doppler_hz"
        )
    own_mps, now = float(np.linalg.norm(flight.velocity_at(0.0))), system.air.conditions
    speeds_mps = np.linspace(0, 2 * own_mps, _POINTS) if speeds_mps is None else speeds_mps
    if speeds_mps.ndim != 1 or not np.isfinite(speeds_mps).all():
        raise InputError("speeds_mps needs a list of finite speeds, in m/s")
    scored_on = scored_channels(system, channels) if system.air.channel else None
    aimed = (
        system.supposing(now.target_var, now.doppler_hz * speed / own_mps, now.expected_target_var)
        for speed in speeds_mps
    )
    with one_blas_thread():
        return speeds_mps, np.array([design_for(each, scored_on).pd for each in aimed])
