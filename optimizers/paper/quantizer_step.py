"""Algorithm 1's step on the quantization covariances: the log-det bounds (A.4, A.5)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from ...model.arrays import Array, Complexes, Floats
from ...model.coding.compression import Quantizer
from ...model.detection.sinr import bhattacharyya, branch_sinr
from ...model.echoes.scene import Scene
from . import convex
from .convex import StepError

_LARGEST_SMALL = 16
"""Above this many rows, Clarabel's supernodal factorization is the faster one."""


@dataclass(frozen=True, eq=False)
class QuantizerBounds:
    """One sensor's bounds in Δ, where Q = basis·(I + Δ)·basis^H. All matrices are (K, K).

    −B ≤ −distance − ln|I + D·Δ·D| + tr(distance_slope·Δ), with D = diag(shrink), and
    I ≤ rate − ln|I + Δ| + tr(rate_slope·Δ). Both touch at the last Q, where Δ = 0.
    """

    basis: Array
    shrink: Floats
    distance: float
    distance_slope: Array
    rate: float
    rate_slope: Array


def quantizer_bounds(
    around: Quantizer, waveform: Complexes, scene: Scene, sensor: int
) -> QuantizerBounds:
    """The bounds at the quantizer `around`, whose transform is unitary."""
    target, clutter = scene.target_var[sensor], scene.clutter_var[sensor]
    identity = np.eye(len(waveform))
    axes = identity if around.transform is None else around.transform
    # Whitened by the last Q, the program is well scaled at any power, rate and iteration.
    whiten = axes / np.sqrt(around.noise_var)[:, None]
    signal = whiten @ convex.real_if_possible(waveform)
    noise = whiten @ scene.noise[sensor].matrix @ whiten.conj().T
    echo = np.outer(signal, signal.conj())
    levels, turn = np.linalg.eigh(noise + (clutter + target / 2) * echo)
    absent, present = (
        turn.conj().T @ np.linalg.solve(identity + noise + variance * echo, turn)
        for variance in (clutter, clutter + target)
    )
    _, energy = around.matched_filter(waveform, scene.noise[sensor])
    return QuantizerBounds(
        basis=(axes.conj().T * np.sqrt(around.noise_var)) @ turn,
        shrink=(1 + levels.clip(0)) ** -0.5,
        distance=bhattacharyya(branch_sinr(target, clutter, energy)),
        distance_slope=(absent + present) / 2,
        rate=around.rate(waveform, scene, sensor),
        rate_slope=present,
    )


class SensorTerms:
    """One sensor's variable Δ = real + j·imag, and its two bounds as cvxpy expressions."""

    def __init__(self, length: int, doubled: bool) -> None:
        self._doubled = doubled
        self.real = cp.Variable((length, length), symmetric=True)
        self.imag = cp.Variable(length * (length - 1) // 2) if doubled else None
        """The entries above the diagonal, row by row."""
        change: Any = self.real
        if self.imag is not None:
            upper = cp.vec_to_upper_tri(self.imag, strict=True)
            change = cp.bmat([[self.real, upper.T - upper], [upper - upper.T, self.real]])
        shape, copies = change.shape, 1 + doubled
        self._shrink = cp.Parameter(shape)
        self._distance, self._distance_slope = cp.Parameter(), cp.Parameter(shape)
        self._rate, self._rate_slope = cp.Parameter(), cp.Parameter(shape)

        def bound(inside: Any, slope: cp.Parameter) -> Any:
            linear = cp.sum(cp.multiply(slope, change))
            return (linear - cp.log_det(np.eye(shape[0]) + inside)) / copies

        self.cost = bound(cp.multiply(self._shrink, change), self._distance_slope) - self._distance
        self.rate = bound(change, self._rate_slope) + self._rate

    def load(self, bounds: QuantizerBounds) -> None:
        shrink = np.tile(bounds.shrink, 1 + self._doubled)
        self._shrink.value = np.outer(shrink, shrink)
        self._distance.value, self._rate.value = bounds.distance, bounds.rate
        self._distance_slope.value = convex.real_matrix(bounds.distance_slope, self._doubled)
        self._rate_slope.value = convex.real_matrix(bounds.rate_slope, self._doubled)

    def change(self) -> Array:
        """The value of Δ, (K, K)."""
        real = np.asarray(self.real.value)
        if self.imag is None:
            return real
        upper = np.zeros_like(real)
        upper[np.triu_indices(len(real), 1)] = self.imag.value
        return real + 1j * (upper - upper.T)


class QuantizerProgram:
    """The program (A.6) for sensors that shared links tie together: most often a single one."""

    def __init__(
        self, length: int, doubled: tuple[bool, ...], loads: tuple[tuple[float, ...], ...]
    ) -> None:
        self.sensors = [SensorTerms(length, flag) for flag in doubled]
        self.limits = cp.Parameter(len(loads))
        rates = cp.hstack([sensor.rate for sensor in self.sensors])
        self.problem = cp.Problem(
            cp.Minimize(sum(sensor.cost for sensor in self.sensors)),
            [np.array(loads) @ rates <= self.limits],
        )


def quantizer_program(
    bounds: Sequence[QuantizerBounds], loads: Floats, limits: Floats
) -> QuantizerProgram:
    """The loaded program for n sensors, under loads (M, n) @ rates ≤ limits (M,)."""
    length = len(bounds[0].shrink)
    doubled = tuple(
        length > 1 and convex.is_complex(b.distance_slope, b.rate_slope) for b in bounds
    )
    program = convex.compiled(QuantizerProgram, length, doubled, tuple(map(tuple, loads.tolist())))
    program.limits.value = limits
    for sensor, bound in zip(program.sensors, bounds, strict=True):
        sensor.load(bound)
    return program


def best_quantizers(
    bounds: Sequence[QuantizerBounds], loads: Floats, limits: Floats
) -> list[Quantizer]:
    """The quantizers that minimize the summed bounds, to the solver's accuracy in the rates."""
    program = quantizer_program(bounds, loads, limits)
    rows = max(s.real.shape[0] * (1 if s.imag is None else 2) for s in program.sensors)
    first = convex.CLARABEL_SMALL if rows <= _LARGEST_SMALL else convex.CLARABEL_LARGE
    convex.solve(program.problem, (first, convex.CLARABEL_CAREFUL, convex.SCS))
    pairs = zip(bounds, program.sensors, strict=True)
    return [_quantizer(bound.basis, sensor.change()) for bound, sensor in pairs]


def _quantizer(basis: Array, change: Array) -> Quantizer:
    try:
        root = basis @ np.linalg.cholesky(np.eye(len(change)) + change)
    except np.linalg.LinAlgError:
        raise StepError("a quantization covariance is not positive definite") from None
    # The root's singular values keep Q's small eigenvalues, which forming Q would round away.
    axes, sizes, _ = np.linalg.svd(root)
    return Quantizer(axes.conj().T, sizes**2)
