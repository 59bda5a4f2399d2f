"""The exact Pd of dwells on a shared channel that holds still for each.

All the vectors then lie in the span of the clutter's modes and the sensors' d, so a dwell's M
numbers are taken in a basis of that span. The channels' phases make no difference.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from ...model.arrays import Complexes, Floats
from ...model.batches import real_dots, squared
from ...model.detection.exact import branch_pd
from ...model.detection.laws import NO_SIGNAL
from ...model.dwells.energy import Energy, batch_pd
from ...model.dwells.integration import Dwell
from ...model.dwells.shared import WEAKEST_BRANCH, Interference, adjoint
from ...optimizers.problems import Design
from ...optimizers.received_noise import ReceivedNoise
from ..building.system import System
from .problems import amplify_problem

_VALUES_AT_ONCE = 2**16
_LARGEST_SQUARED, _SQUARINGS, _SETTLED = 8, 6, 1e-9


def dwell_chances(system: System, designs: Sequence[Design], rows: Floats) -> tuple[Floats, Floats]:
    """Pd and the strongest branch's λ, each (S,), on channels |f|² (S, N).

    `designs` has one for each channel, or one for all.
    """
    now = system.air.conditions
    strength = rows * now.sensor_up * [each.gains for each in designs]
    waveforms = np.array([each.waveform for each in designs], complex)
    waveforms = np.broadcast_to(waveforms, (len(rows), waveforms.shape[1]))
    noise = ReceivedNoise(amplify_problem(system))
    weights = noise.solve(strength, waveforms, np.broadcast_to(now.clutter_var, rows.shape))
    powers = strength * real_dots(waveforms, weights)[:, None]
    told, true = system.known.target_var[None], now.target_var[None]
    chances, sinr = chances_at(system, powers[None], told, true, now.doppler_hz[None])[:, 0]
    return chances, sinr


def chances_at(
    system: System,
    powers: Floats,
    told: Floats,
    true: Floats,
    doppler_hz: Floats,
    is_rough: bool = False,
) -> Floats:
    """Pd and the strongest λ, (2, P, S), at P places and on S channels.

    `powers` is |a|², (P, S, N). The echoes that the nodes are `told`, the `true` ones and the
    Doppler shifts are (P, N). A rough Pd of non-coherent dwells is within about 1e-4.
    """
    dwell, (places, channels, count) = system.setup.dwell, powers.shape
    steering, clutter = _in_basis(dwell, doppler_hz)
    powers, found = powers.reshape(-1, count), np.zeros((2, places * channels))
    step = max(_VALUES_AT_ONCE // (steering.shape[1] * max(count, clutter.shape[-1])), 1)
    for start in range(0, len(powers), step):
        own = powers[start : start + step]
        place = (start + np.arange(len(own))) // channels
        level = np.tensordot(own * system.air.conditions.clutter_var, clutter, 1)
        parts = (1 + level,) if level.ndim == 2 else (np.ones(level.shape[:2]), level)
        quiet, echoes = Interference(*parts), own * true[place]
        found[:, start : start + step] = (
            _coherent(system, quiet, steering[place], own * told[place], echoes)
            if dwell.is_coherent
            else _noncoherent(system, quiet, steering[place], own, echoes, is_rough)
        )
    return found.reshape(2, places, channels)


def _in_basis(dwell: Dwell, doppler_hz: Floats) -> tuple[Complexes, Floats]:
    """Each sensor's d as a column (P, r, N), and its R: (N, r, r), or (N, r) if it is diagonal."""
    steering, count = dwell.steering(doppler_hz).swapaxes(1, 2), doppler_hz.shape[1]
    if dwell.spread_hz is None:
        return np.asarray(np.linalg.qr(steering, "r")), np.ones((count, min(dwell.pulses, count)))
    values, basis = dwell.clutter_modes(0)
    clutter = np.tile(values, (count, 1))
    if np.ptp(dwell.spread_hz):
        modes = [dwell.clutter_modes(sensor) for sensor in range(count)]
        basis = np.linalg.qr(np.vstack([vectors for _, vectors in modes]).T)[0].T
        roots = [basis @ vectors.T * np.sqrt(values) for values, vectors in modes]
        clutter = np.array([each @ each.T for each in roots])
    inside = basis @ steering
    _, sizes, turns = np.linalg.svd(steering - basis.T @ inside, full_matrices=False)
    rest = (sizes[..., None] * turns)[:, : dwell.pulses - len(basis)]
    padding = [(0, 0)] + [(0, rest.shape[1])] * (clutter.ndim - 1)
    return np.concatenate([inside, rest], axis=1), np.pad(clutter, padding)


def _coherent(
    system: System, quiet: Interference, steering: Complexes, told: Floats, true: Floats
) -> Floats:
    """(2, G), for the echoes' powers at the fusion center (G, N)."""
    setup, solved, amplitudes = system.setup, quiet.solve(steering), np.sqrt(told)[..., None]
    gram = adjoint(steering) @ solved
    expected = gram * (amplitudes * amplitudes.swapaxes(1, 2))
    sinr, mixes = _strongest(expected) if setup.window else np.linalg.eigh(expected)
    counts = sinr > np.maximum(WEAKEST_BRANCH * sinr[:, -1:], NO_SIGNAL)
    sinr = np.where(counts, sinr, 0.0)
    # The filters `solved @ mixes` have independent outputs of unit power without a target.
    mixes = mixes * (amplitudes * (counts / np.sqrt(sinr + ~counts))[:, None])
    if system.air.swerling.is_fast:
        heard = solved @ mixes * np.sqrt(true.sum(axis=1))[:, None, None]
    else:
        heard = gram @ mixes * np.sqrt(true)[..., None]
    if setup.window:
        sinr = squared(heard).sum(axis=(1, 2))
        return np.stack([branch_pd(sinr, setup.pfa, setup.window), sinr])
    weights = sinr / (1 + sinr)
    heard *= np.sqrt(weights)[:, None]
    means = np.linalg.eigvalsh(Interference(weights, adjoint(heard) @ heard).matrix)
    gains = np.divide(means, weights, out=np.ones(means.shape), where=counts)
    return np.stack([batch_pd(weights, gains, setup.pfa), (gains[:, -1] - 1).clip(0)])


def _strongest(matrices: Complexes) -> tuple[Floats, Complexes]:
    """The largest eigenvalue (G, 1) of matrices ⪰ 0 (G, N, N), and its vector (G, N, 1).

    Small ones are squared until only that vector is left, which is quicker than LAPACK.
    """
    rows, size = np.arange(len(matrices)), matrices.shape[1]
    vectors, is_open = np.zeros((len(rows), size, 1), complex), np.ones(len(rows), bool)
    if size <= _LARGEST_SQUARED:
        power = matrices / (np.einsum("gnn->g", matrices).real + 1e-300)[:, None, None]
        for _ in range(_SQUARINGS):
            power = power @ power
        diagonal = np.einsum("gnn->gn", power).real
        power *= 1 / (diagonal.sum(axis=1) + 1e-300)[:, None, None]
        vectors = power @ power[rows, :, diagonal.argmax(axis=1), None]
        vectors /= np.sqrt(squared(vectors).sum(axis=1, keepdims=True) + 1e-300)
        # The trace is 1, and so is the sum of the eigenvalues' squares if only one is left.
        is_open = (1 - squared(power).sum(axis=(1, 2))) ** 2 > _SETTLED
    vectors[is_open] = np.linalg.eigh(matrices[is_open])[1][..., -1:]
    return (vectors.conj() * (matrices @ vectors)).real.sum(axis=1), vectors


def _noncoherent(
    system: System,
    quiet: Interference,
    steering: Complexes,
    powers: Floats,
    true: Floats,
    is_rough: bool,
) -> Floats:
    """The pulses have equal weights. Those outside the basis hold only what is white."""
    setup, size = system.setup, steering.shape[1]
    echo, clutter = true.sum(axis=1), powers @ system.air.conditions.clutter_var
    white = 1 + clutter[:, None] * (setup.dwell.spread_hz is None)
    counts = np.append(np.ones(size), setup.dwell.pulses - size)
    inside = quiet.diagonal if quiet.rest is None else np.linalg.eigvalsh(quiet.matrix)
    h0 = np.hstack([inside, white])
    if system.air.swerling.is_fast:
        h1 = h0 + echo[:, None]
    else:
        echoes = steering * np.sqrt(true)[:, None]
        h1 = np.hstack([np.linalg.eigvalsh(quiet.matrix + echoes @ adjoint(echoes)), white])
    if is_rough and quiet.rest is None:
        # Each threshold then depends smoothly on one number, the clutter's power.
        levels = _levels(setup.dwell, setup.pfa)(np.log1p(clutter)) * (1 + clutter)
    else:
        levels = Energy.of_noise(h0, counts).thresholds(setup.pfa)
    chances = np.exp(Energy.of_noise(h1, counts).log_tail(levels, is_rough))
    return np.stack([chances, echo / (1 + clutter)])


@lru_cache(maxsize=4)
def _levels(dwell: Dwell, pfa: float) -> CubicSpline:
    """The threshold in units of 1 + c, against ln(1 + c), for clutter of power c in a pulse."""
    logs = np.sinh(np.linspace(0, 12, 241)) / 1024
    return CubicSpline(logs, dwell.interference(0, np.exp(-logs), -np.expm1(-logs)).thresholds(pfa))
