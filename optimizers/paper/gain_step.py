"""The step on the amplifiers' gains: the log-det bound (B.3), for one channel or several."""

from collections.abc import Sequence
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from ...model.arrays import Array, Floats
from ...model.detection.sinr import bhattacharyya
from ..problems import AmplifyProblem, Design
from . import convex
from .convex import StepError


@dataclass(frozen=True, eq=False)
class GainBound:
    """−B ≤ constant + slope·u − ln|floor + Σ u_n·parts_n|, where u = gains / solo gains.

    `slope` is (N,), `floor` (K, K) and `parts` (N, K, K).
    """

    constant: float
    slope: Floats
    floor: Array
    parts: Array

    def __call__(self, shares: Floats) -> float:
        inside = self.floor + np.tensordot(shares, self.parts, 1)
        return float(self.constant + self.slope @ shares - np.linalg.slogdet(inside)[1])


def gain_shares(problem: AmplifyProblem, gains: Floats) -> Floats:
    """u, (N,): each gain as a share of the most that its sensor could have."""
    most = problem.solo_gains
    return np.divide(gains, most, out=np.zeros(len(most)), where=most > 0)


def gain_bound(problem: AmplifyProblem, around: Design, channel_power: Floats) -> GainBound:
    """The bound for the channel |f|² (N,) that touches −B at the design `around`."""
    scene, shares = problem.scene, gain_shares(problem, around.gains)
    waveform = convex.real_if_possible(around.waveform)
    echo = np.outer(waveform, waveform.conj())
    noise = np.array([covariance.matrix for covariance in scene.noise])
    reach = (channel_power * problem.solo_gains)[:, None, None]
    backhaul = problem.backhaul_noise.matrix

    def heard(target_share: float) -> tuple[Array, Array]:
        """What each sensor adds to the received covariance at u_n = 1, and that covariance."""
        variance = scene.clutter_var + target_share * scene.target_var
        parts = reach * (noise + variance[:, None, None] * echo)
        return parts, backhaul + np.tensordot(shares, parts, 1)

    slope = np.zeros(scene.count)
    for parts, total in (heard(0), heard(1)):
        slope += np.einsum("ij,nji->n", np.linalg.inv(total), parts).real / 2
    parts, total = heard(0.5)
    # Whitened, the determinant's matrix is the identity at `around`, whatever the powers.
    whiten = np.linalg.inv(np.linalg.cholesky(total))
    return GainBound(
        constant=-bhattacharyya(problem.sinr(around, channel_power)) - slope @ shares,
        slope=slope,
        floor=whiten @ backhaul @ whiten.conj().T,
        parts=whiten @ parts @ whiten.conj().T,
    )


class GainProgram:
    """The sum of `terms` bounds, each with `size` real rows, over the shares of `count` gains."""

    def __init__(self, size: int, count: int, terms: int, doubled: bool) -> None:
        self._doubled = doubled
        self.shares = cp.Variable(count)
        self._costs, self._slope = cp.Parameter(count), cp.Parameter(count)
        self._constant = cp.Parameter()
        self._floors = [cp.Parameter(size * size) for _ in range(terms)]
        self._parts = [cp.Parameter((size * size, count)) for _ in range(terms)]
        volume = sum(
            cp.log_det(cp.reshape(floor + parts @ self.shares, (size, size), order="C"))
            for floor, parts in zip(self._floors, self._parts, strict=True)
        )
        # The sum has the mean's minimum, and keeps each cone's dual near 1, which suits SCS.
        total = self._constant + self._slope @ self.shares - volume / (1 + doubled)
        self.problem = cp.Problem(
            cp.Minimize(total), [self.shares >= 0, self.shares <= 1, self._costs @ self.shares <= 1]
        )

    def load(self, bounds: Sequence[GainBound], costs: Floats) -> None:
        """`costs` (N,) is the share of the budget that each sensor spends at u_n = 1."""
        self._costs.value = costs
        self._constant.value = sum(bound.constant for bound in bounds)
        self._slope.value = np.sum([bound.slope for bound in bounds], axis=0)
        for bound, floor, parts in zip(bounds, self._floors, self._parts, strict=True):
            floor.value = convex.real_matrix(bound.floor, self._doubled).ravel()
            columns = [convex.real_matrix(part, self._doubled).ravel() for part in bound.parts]
            parts.value = np.transpose(columns)


def gain_program(problem: AmplifyProblem, bounds: Sequence[GainBound]) -> GainProgram:
    """The loaded program: (B.4) for one bound, and (C.2) for several."""
    count, length, _ = bounds[0].parts.shape
    doubled = any(convex.is_complex(bound.floor, bound.parts) for bound in bounds)
    program = convex.compiled(GainProgram, length * (1 + doubled), count, len(bounds), doubled)
    program.load(bounds, problem.weights * problem.solo_gains / problem.budget)
    return program


def best_gains(problem: AmplifyProblem, bounds: Sequence[GainBound]) -> Floats:
    """The feasible gains (N,) that minimize the mean of `bounds`."""
    program = gain_program(problem, bounds)
    methods = (convex.SCS, convex.CLARABEL_SMALL, convex.CLARABEL_CAREFUL)
    convex.solve(program.problem, methods)
    shares = np.asarray(program.shares.value)
    gains = shares.clip(0, 1) * problem.solo_gains
    spent = float(problem.weights @ gains) / problem.budget
    if not max(spent - 1, shares.max() - 1, -shares.min()) <= convex.SLACK:
        raise StepError("the gains break their budget or their caps")
    return gains / max(spent, 1.0)
