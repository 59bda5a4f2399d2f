"""The short-term designs of many intervals at once, which costs a tenth of solving one by one.

When a policy solves for its own estimate, the rest of the block is solved with it. Where one noise
covariance sends, the waveform comes from a table whose series have converged to 1e-6. A channel of
the policy's own takes a single solve, as does everything that `block_solver` declines.
"""

import time
from dataclasses import dataclass
from itertools import pairwise, repeat

import numpy as np

from ...model.arrays import Array, Complexes, Floats
from ...model.batches import runs
from ...model.echoes.statistics import Statistics
from ...optimizers.fast import FastSolver
from ...optimizers.problems import AmplifyProblem, Design, Solver
from ...optimizers.received_noise import LONGEST_BATCHED_CODE, ReceivedNoise
from ...optimizers.short_term import ShortTermDesigner
from .encoding import Encoder
from .setup import Setup, SharedBackhaul

_MOST_VERTICES = 1024


@dataclass(slots=True, eq=False)
class Solution:
    """The design for one interval's estimate of the channel."""

    waveform: Complexes
    gains: Floats
    wall_s: float
    """Its share of the time that its batch took."""
    decoded: tuple[Complexes, Floats, int] | None = None
    """The waveform and gains as the nodes would get them, and the message's bits."""

    def copy(self) -> "Solution":
        return Solution(self.waveform.copy(), self.gains.copy(), self.wall_s)

    def is_still(self, design: Design) -> bool:
        """Whether a design that was made from it has been left as it was."""
        return (
            design.waveform.tobytes() == self.waveform.tobytes()
            and design.gains.tobytes() == self.gains.tobytes()
        )


def block_solver(setup: Setup, agreed: Statistics, solver: Solver) -> "BlockSolver | None":
    """None where each solve must be made alone. That depends on the scenario, and on no block."""
    is_ours = type(solver) is FastSolver and setup.control.solve_ns is not None
    searches = setup.limits and setup.optimize in ("waveform", "joint")
    is_plain = not searches and setup.adjacent_clutter is None
    fits = (
        isinstance(setup.backhaul, SharedBackhaul) and len(setup.baseline) <= LONGEST_BATCHED_CODE
    )
    return BlockSolver(setup.apart(), agreed) if is_ours and is_plain and fits else None


class BlockSolver:
    """A row's design is the same, bit for bit, whichever rows are solved with it."""

    def __init__(self, setup: Setup, agreed: Statistics) -> None:
        assert isinstance(setup.backhaul, SharedBackhaul)
        self._setup = setup
        self._encoder = Encoder(setup, agreed)
        backhaul = setup.backhaul
        self._limits_energy = backhaul.budget_is_energy or backhaul.energy_caps is not None
        self._ready: tuple[Statistics, ShortTermDesigner, ReceivedNoise] | None = None

    def solve(self, known: Array, channel_power: Floats) -> list[Solution | None]:
        """For B `Statistics` and channels (B, N). None where the gains have too many vertices."""
        firsts = [0] if known[0] is known[-1] else runs(known)[0].tolist()
        pairs = zip(firsts[1:], pairwise(known[firsts].tolist()), strict=True)
        starts = [0, *(row for row, (old, new) in pairs if not self._alike(old, new))]
        solutions: list[Solution | None] = []
        for start, stop in pairwise([*starts, len(known)]):
            solutions += self._solve_alike(known[start:stop], channel_power[start:stop])
        return solutions

    def _alike(self, one: Statistics, other: Statistics) -> bool:
        """Whether their problems have the same noise and the same limits on the gains."""
        names = ("sensor_up", "target_var", "clutter_var")[: 3 if self._limits_energy else 1]
        return one.has_noise_of(other) and all(
            getattr(one, name).tobytes() == getattr(other, name).tobytes() for name in names
        )

    def _solve_alike(self, known: Array, channel_power: Floats) -> list[Solution | None]:
        started = time.perf_counter()
        designer, noise = self._prepared(known[0])
        if not 0 < designer.vertex_count <= _MOST_VERTICES:
            return [None] * len(known)
        echoes = self._setup.echo_vars(known)
        waveforms, gains = designer.designs(noise, channel_power, *echoes)
        wall_s = (time.perf_counter() - started) / len(known)
        control, problem, decoded = self._setup.control, designer.problem, repeat(None)
        # Otherwise what a message holds depends on the last one.
        if control.ideal or (control.encoding == "full" and problem.frees_backhaul):
            sent = (
                (waveforms, gains)
                if control.ideal
                else self._encoder.decoded(waveforms, gains, problem)
            )
            bits = self._encoder.bits(Design(waveforms[0], gains[0]))
            decoded = zip(np.broadcast_to(sent[0], waveforms.shape), sent[1], repeat(bits))
        return list(map(Solution, waveforms, gains, repeat(wall_s), decoded))

    def _prepared(self, known: Statistics) -> tuple[ShortTermDesigner, ReceivedNoise]:
        if not self._ready or not self._alike(self._ready[0], known):
            problem = self._setup.problem(known)
            assert isinstance(problem, AmplifyProblem)
            is_same_noise = self._ready and self._ready[0].has_noise_of(known)
            noise = self._ready[2] if self._ready and is_same_noise else ReceivedNoise(problem)
            self._ready = known, ShortTermDesigner(problem), noise
        return self._ready[1:]
