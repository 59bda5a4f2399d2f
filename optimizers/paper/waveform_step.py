"""The waveform step of all three algorithms: quadratic bounds (A.1, A.2, B.1) and their QCQP."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from ...model.arrays import Array, Complexes
from ...model.detection.sinr import bhattacharyya, branch_sinr
from . import convex
from .convex import StepError


@dataclass(frozen=True, eq=False)
class Quadratic:
    """x^H·matrix·x − Re(vector^H·x) + constant, for a positive semidefinite matrix (K, K)."""

    matrix: Array
    vector: Array
    constant: float

    def __call__(self, waveform: Array) -> float:
        return float(np.vdot(self.matrix @ waveform - self.vector, waveform).real) + self.constant

    def __add__(self, other: "Quadratic") -> "Quadratic":
        return Quadratic(
            self.matrix + other.matrix, self.vector + other.vector, self.constant + other.constant
        )


def distance_bound(
    around: Complexes, precision: Array, target_var: float, clutter_var: float
) -> Quadratic:
    """An upper bound on one branch's −B that touches it at the waveform `around` (K,).

    `precision` (K, K) is the inverse of all noise but the clutter. These are the paper's φ and d,
    with γ·β written as the target's variance, so that nothing is divided by the clutter's.

    With the variances t and c, m = c + t/2 and y = x^H·precision·x,

        −B = −ln(1 + m·y) + ½·ln(1 + c·y) + ½·ln(1 + (c + t)·y).

    The last two terms are concave in y, so their tangents lie above them. The first lies below
    its tangent in x plus m·(x − x₀)^H·precision·(x − x₀). An eighth of that added curvature would
    be enough; we keep the printed one.
    """
    pulled = precision @ around
    energy = float(np.vdot(around, pulled).real)
    middle, echo = clutter_var + target_var / 2, clutter_var + target_var
    phi = middle + (clutter_var / (1 + clutter_var * energy) + echo / (1 + echo * energy)) / 2
    pull = 2 * middle + 2 * middle / (1 + middle * energy)
    distance = bhattacharyya(branch_sinr(target_var, clutter_var, energy))
    return Quadratic(phi * precision, pull * pulled, (pull - phi) * energy - distance)


def rate_bound(around: Complexes, precision: Array, echo_var: float, rate: float) -> Quadratic:
    """An upper bound on a sensor's rate in nats, which is `rate` at the waveform `around` (K,)."""
    energy = float(np.vdot(around, precision @ around).real)
    slope = echo_var / (1 + echo_var * energy)
    return Quadratic(slope * precision, np.zeros(len(around)), rate - slope * energy)


class WaveformProgram:
    """The QCQP in u = x/√P, as `size` real numbers, with `count` rate constraints."""

    def __init__(self, size: int, count: int) -> None:
        self.unit = cp.Variable(size)
        self._root, self._centre = cp.Parameter((size, size)), cp.Parameter(size)
        self._slope, self._offset = cp.Parameter(size), cp.Parameter()
        self._walls = [cp.Parameter((size, size)) for _ in range(count)]
        self.scale = 1.0
        """The objective is the bound over this."""
        curve = cp.sum_squares(self._root @ self.unit - self._centre)
        self.problem = cp.Problem(
            cp.Minimize(curve + self._slope @ self.unit + self._offset),
            [cp.norm(self.unit) <= 1, *(cp.norm(wall @ self.unit) <= 1 for wall in self._walls)],
        )

    def load(
        self, bound: Quadratic, excesses: Sequence[Quadratic], around: Complexes, power: float
    ) -> None:
        """Minimize `bound` where every excess is at most 0, as it is at `around` (K,)."""
        doubled = self.unit.size > len(around)
        start = convex.real_vector(around, doubled) / math.sqrt(power)
        curvature = power * convex.real_matrix(bound.matrix, doubled)
        # A weak echo's bound is scaled up, lest it vanish in the solver's absolute tolerance.
        self.scale = min(1.0, float(start @ curvature @ start))
        # Centred on the last waveform, the square is small and nothing large cancels.
        gradient = convex.real_vector(2 * bound.matrix @ around - bound.vector, doubled)
        slope = gradient * math.sqrt(power) / self.scale
        root = _root(curvature / self.scale)
        self._root.value, self._centre.value = root, root @ start
        self._slope.value = slope
        self._offset.value = bound(around) / self.scale - slope @ start
        for wall, excess in zip(self._walls, excesses, strict=True):
            matrix = power * convex.real_matrix(excess.matrix, doubled)
            wall.value = _root(matrix / max(-excess.constant, start @ matrix @ start))


def _root(matrix: Array) -> Array:
    """A triangular R with R^T·R = matrix."""
    return np.linalg.cholesky(matrix).T


def waveform_program(
    bound: Quadratic, excesses: Sequence[Quadratic], around: Complexes, power: float
) -> WaveformProgram:
    """The loaded QCQP. The excesses are rate bounds less their capacities."""
    excesses = [excess for excess in excesses if excess.matrix.any()]
    doubled = convex.is_complex(around, bound.matrix, bound.vector, *(e.matrix for e in excesses))
    program = convex.compiled(WaveformProgram, len(around) * (1 + doubled), len(excesses))
    program.load(bound, excesses, around, power)
    return program


def best_waveform(
    bound: Quadratic, excesses: Sequence[Quadratic], around: Complexes, power: float
) -> Complexes:
    """The waveform (K,) of energy at most `power` that minimizes `bound`."""
    if not bound.matrix.any():
        return around  # no echo arrives, so every waveform is as good
    program = waveform_program(bound, excesses, around, power)
    convex.solve(program.problem, (convex.CLARABEL_SMALL, convex.CLARABEL_CAREFUL))
    unit, length = np.asarray(program.unit.value), len(around)
    size = float(np.linalg.norm(unit))
    if not size <= 1 + convex.SLACK:
        raise StepError(f"the waveform has {size**2:.6g} times the allowed energy")
    waveform = unit[:length] + 1j * (unit[length:] if len(unit) > length else 0)
    return waveform * (math.sqrt(power) / max(size, 1.0))
