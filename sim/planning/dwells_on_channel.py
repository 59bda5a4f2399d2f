"""The exact Pd of dwells on a shared channel that holds still for each.

All the vectors then lie in the span of the clutter's modes and the sensors' d, so a dwell's M
numbers are taken in a basis of that span.
"""

from collections.abc import Sequence

import numpy as np

from ...model.arrays import Complexes, Floats
from ...model.batches import real_dots
from ...model.detection.exact import branch_pd
from ...model.dwells.energy import Energy, batch_pd
from ...model.dwells.integration import Dwell
from ...model.dwells.shared import Branches, Interference, adjoint
from ...optimizers.problems import Design
from ...optimizers.received_noise import ReceivedNoise
from ..building.system import System
from .problems import amplify_problem

_VALUES_AT_ONCE = 2**20


def dwell_chances(
    system: System, designs: Sequence[Design], rows: Floats, noise: ReceivedNoise | None = None
) -> tuple[Floats, Floats]:
    """Pd and the strongest branch's λ, each (S,), on channels |f|² (S, N).

    `designs` has one for each channel, or one for all.
    """
    now, dwell = system.air.conditions, system.setup.dwell
    strength = rows * now.sensor_up * [each.gains for each in designs]
    waveforms = np.array([each.waveform for each in designs], complex)
    waveforms = np.broadcast_to(waveforms, (len(rows), waveforms.shape[1]))
    noise = noise or ReceivedNoise(amplify_problem(system))
    weights = noise.solve(strength, waveforms, np.broadcast_to(now.clutter_var, rows.shape))
    powers = strength * real_dots(waveforms, weights)[:, None]
    steering, clutter = _in_basis(dwell, now.doppler_hz)
    step = max(_VALUES_AT_ONCE // (len(steering) * max(steering.shape)), 1)
    parts = (powers[start : start + step] for start in range(0, len(rows), step))
    chances, sinr = np.hstack([_chances(system, each, steering, clutter) for each in parts])
    return chances, sinr


def _in_basis(dwell: Dwell, doppler_hz: Floats) -> tuple[Complexes, Floats]:
    """Each sensor's d as a column (r, N), and its R: (N, r, r), or (N, r) if all are diagonal."""
    steering, count = dwell.steering(doppler_hz).T, len(doppler_hz)
    if dwell.spread_hz is None:
        return np.linalg.qr(steering)[1], np.ones((count, min(steering.shape)))
    values, basis = dwell.clutter_modes(0)
    clutter = np.tile(values, (count, 1))
    if np.ptp(dwell.spread_hz):
        modes = [dwell.clutter_modes(sensor) for sensor in range(count)]
        basis = np.linalg.qr(np.vstack([vectors for _, vectors in modes]).T)[0].T
        roots = [basis @ vectors.T * np.sqrt(values) for values, vectors in modes]
        clutter = np.array([each @ each.T for each in roots])
    inside = basis @ steering
    _, sizes, turns = np.linalg.svd(steering - basis.T @ inside, full_matrices=False)
    rest = (sizes[:, None] * turns)[: dwell.pulses - len(basis)]
    padding = [(0, 0)] + [(0, len(rest))] * (clutter.ndim - 1)
    return np.vstack([inside, rest]), np.pad(clutter, padding)


def _chances(system: System, powers: Floats, steering: Complexes, clutter: Floats) -> Floats:
    """(2, S), for |a|² (S, N). The channels' phases make no difference."""
    setup, now, is_fast = system.setup, system.air.conditions, system.air.swerling.is_fast
    level = np.tensordot(powers * now.clutter_var, clutter, 1)
    quiet = (
        Interference(1 + level)
        if level.ndim == 2
        else Interference(np.ones(level.shape[:2]), level)
    )
    told, true = (
        steering * np.sqrt(powers * each.target_var)[:, None] for each in (system.known, now)
    )
    if not setup.dwell.is_coherent:
        return _noncoherent(system, powers, quiet, true)
    most = 1 if setup.window else min(steering.shape)
    branches = Branches.coherent(told, quiet, most, np.ones(quiet.diagonal.shape, bool))
    h0 = branches.assumed
    if is_fast:
        white = (powers @ now.target_var)[:, None]
        h1 = branches.means(Interference(quiet.diagonal + white, quiet.rest))
    else:
        h1 = branches.means(quiet, true)
    gains = np.divide(h1, h0, out=np.ones(h0.shape), where=h0 > 0)
    sinr = (gains[:, 0] - 1).clip(0)
    if setup.window:
        return np.stack([branch_pd(sinr, setup.pfa, setup.window), sinr])
    return np.stack([batch_pd(h0, gains, setup.pfa), sinr])


def _noncoherent(system: System, powers: Floats, quiet: Interference, echoes: Complexes) -> Floats:
    """The pulses have equal weights. Those outside the basis hold only what is white."""
    setup, now, size = system.setup, system.air.conditions, echoes.shape[1]
    echo, clutter = powers @ now.target_var, powers @ now.clutter_var
    white = 1 + clutter[:, None] * (setup.dwell.spread_hz is None)
    counts = np.append(np.ones(size), setup.dwell.pulses - size)
    h0 = np.hstack([np.linalg.eigvalsh(quiet.matrix), white])
    if system.air.swerling.is_fast:
        h1 = h0 + echo[:, None]
    else:
        h1 = np.hstack([np.linalg.eigvalsh(quiet.matrix + echoes @ adjoint(echoes)), white])
    levels = Energy.of_noise(h0, counts).thresholds(setup.pfa)
    return np.stack([np.exp(Energy.of_noise(h1, counts).log_tail(levels)), echo / (1 + clutter)])
