"""What a policy sees and may do in one coherence interval."""

import time
from collections.abc import Callable
from typing import Any

from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.fading_laws import FadingLaw
from ..model.timing import NS_PER_S
from ..optimizers.problems import AmplifyProblem, CompressProblem, Design, Solver
from .encoding import Encoder
from .journal import Turn
from .messages import Conditions
from .setup import Setup, SharedBackhaul


class View:
    """Only what has reached the agent. Its public attributes and methods are a policy's API."""

    def __init__(
        self,
        setup: Setup,
        solver: Solver,
        encoder: Encoder,
        known: Conditions,
        design: Design,
        turn: Turn,
        time_ns: int,
        changed: bool,
    ) -> None:
        self._setup = setup
        self._solver = solver
        self._encoder = encoder
        self._known = known
        self._turn = turn
        self._warnings: list[str] = []
        self.interval: int = turn.interval
        """The interval's number, from 0."""
        self.time_s: float = time_ns / NS_PER_S
        self.channel_power: Floats | None = turn.channel_power
        """The estimate of |f|², (N,); None on orthogonal links, which don't fade."""
        self.design: Design = design
        """The last design sent, as the nodes decode it; at first the baseline."""
        self.changed: bool = changed
        """Whether this is the first turn, or news of a change has come since the last one."""
        self.problem: AmplifyProblem | CompressProblem = setup.problem_to_solve(known)
        """The statistics and limits as far as the agent knows them."""

    @property
    def known_law(self) -> FadingLaw | None:
        """The true statistics of |f|² under ideal control. Otherwise None: learn them."""
        backhaul = self._setup.backhaul
        if self._setup.control.ideal and isinstance(backhaul, SharedBackhaul):
            return backhaul.fading.law(self._known.channel_gain)
        return None

    def update_s(self, design: Design) -> float:
        """How long one solve and this design's message take, with a measured solve taken as 0."""
        control = self._setup.control
        return (
            (control.solve_ns or 0) + control.delivery_ns(self._encoder.bits(design))
        ) / NS_PER_S

    def solve(self, channel_power: Floats | None = None) -> Design:
        """The best design for one channel |f|² (N,), by default the estimate, or for the links."""
        problem = self.problem
        if isinstance(problem, AmplifyProblem):
            channel_power = self.channel_power if channel_power is None else channel_power
            return self._timed(self._solver.short_term, problem, channel_power)
        return self._timed(self._solver.compress, problem)

    def solve_long(self, law: FadingLaw) -> Design:
        """The best design for these statistics of the shared channel."""
        if not isinstance(self.problem, AmplifyProblem):
            raise InputError("a policy called solve_long on orthogonal links: call solve")
        return self._timed(self._solver.long_term, self.problem, law)

    def _timed(self, solve: Callable[..., Design], *arguments: Any) -> Design:
        started = time.perf_counter()
        design = solve(*arguments)
        self._turn.solve_wall_s += time.perf_counter() - started
        self._turn.solves += 1
        self._warnings += design.warnings
        return design
