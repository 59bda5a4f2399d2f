"""What a policy sees and may do in one coherence interval."""

import time
from collections.abc import Callable
from typing import Any

from ...model.arrays import Flags, Floats
from ...model.batches import objects
from ...model.channels.fading_laws import FadingLaw, load_sampler
from ...model.detection.cfar import Window
from ...model.echoes.statistics import Statistics
from ...model.errors import InputError
from ...model.timing import NS_PER_S
from ...optimizers.checks import protect
from ...optimizers.problems import AmplifyProblem, CompressProblem, Design, Solver, design_of
from .block_solver import Solution, block_solver
from .encoding import Encoder, Occasion, Setting
from .rescaling import is_overspent
from .setup import Setup, SharedBackhaul


class Work:
    """What the policy solves with, and the solves of this turn, which the agent pays for."""

    def __init__(self, setup: Setup, agreed: Statistics, solver: Solver, protects: bool) -> None:
        """It `protects` what the nodes hold from a user's policy."""
        self.setup = setup
        self.encoder = Encoder(setup, agreed)
        self.solver = solver
        self.protects = protects
        self._block_solver = block_solver(setup, agreed, solver)
        self.solves = 0
        self.wall_s = 0.0
        self.warnings: list[str] = []
        self.solved_long = False
        self.plain_solves = 0
        """Those for an interval's own estimate, which the agent can make ahead."""
        self.offered: Design | None = None
        """The last of those."""

    def timed(self, solve: Callable[..., Design], *arguments: Any) -> Design:
        started = time.perf_counter()
        design = solve(*arguments)
        self.wall_s += time.perf_counter() - started
        self.solves += 1
        self.warnings += design.warnings
        return design

    def solve_plain(
        self, known: Statistics, estimate: Floats | None, ahead: Solution | None
    ) -> Design | None:
        """The design for the estimate (N,), if the block solver serves. It may have it `ahead`."""
        if not ahead and self._block_solver and estimate is not None:
            ahead = self._block_solver.solve(objects([known]), estimate[None])[0]
        if not ahead:
            return None
        self.wall_s += ahead.wall_s
        self.solves += 1
        self.plain_solves += 1
        ahead = ahead.copy() if self.protects else ahead
        self.offered = design_of(ahead.waveform, ahead.gains)
        return self.offered


class View:
    """Only what has reached the agent. Its public attributes and methods are a policy's API."""

    def __init__(
        self,
        work: Work,
        known: Statistics,
        interval: int,
        time_ns: int,
        channel_power: Floats | None,
        error_var: Floats | None,
        sounded: Flags | None,
        held: Setting,
        confirmed: bool,
        changed: bool,
        ahead: Solution | None,
    ) -> None:
        self._work = work
        self._setup = work.setup
        self._known = known
        self._held = held
        self._time_ns = time_ns
        self._estimate = channel_power
        self._ahead = ahead
        self._other_problem: AmplifyProblem | CompressProblem | None = None
        self.interval: int = interval
        """The interval's number, from 0."""
        self.time_s: float = time_ns / NS_PER_S
        """The simulated time, at the end of the interval's pilots."""
        self.channel_power: Floats | None = channel_power
        """The estimate of |f|², (N,); None on orthogonal links, which don't fade."""
        self.error_var: Floats | None = error_var
        """The variance of the error in f, (N,), which `channel_power` includes; likewise."""
        self.sounded: Flags | None = sounded
        """The sensors that were asked for a pilot in this interval, (N,); likewise."""
        self.design: Design = held.design
        """The last design sent, as the nodes decode it; at first the baseline."""
        self.confirmed: bool = confirmed
        """False until every node has acknowledged it, where feedback can be lost."""
        self.changed: bool = changed
        """Whether this is the first turn, or news of a change has come since the last one."""

    @property
    def problem(self) -> AmplifyProblem | CompressProblem:
        """The statistics and limits as far as the agent knows them."""
        problem = self._other_problem or self._setup.problem_to_solve(self._known)
        if self._work.protects and not self._other_problem:
            protect(problem)
        return problem

    @problem.setter
    def problem(self, problem: AmplifyProblem | CompressProblem) -> None:
        self._other_problem = problem

    @property
    def pfa(self) -> float:
        """The false-alarm probability that thresholds are set for."""
        return self._setup.pfa

    @property
    def window(self) -> Window | None:
        """A CFAR detector's reference cells; None if the threshold rests on what is known."""
        return self._setup.window

    @property
    def dwell_pulses(self) -> int:
        """M, the slots of one decision. `problem` is that of a coherent dwell, or else a pulse."""
        return self._setup.dwell.pulses

    @property
    def kept_dwell_s(self) -> float:
        """The length of a dwell that is decided even if a pause cuts into it; otherwise 0."""
        dwell = self._setup.dwell
        return 0.0 if dwell.drops_gaps or dwell.pulses == 1 else dwell.pulses / dwell.prf_hz

    @property
    def overspent(self) -> bool:
        """Whether `design` is now over 1% past a limit on gain, radiated energy or rate."""
        return is_overspent(self._setup, self.design, self._known)

    @property
    def mean_power(self) -> Floats:
        """The mean of |f|² that stands in for a missing pilot, (N,); empty on orthogonal links."""
        return self._setup.mean_power(self._known)

    @property
    def interval_s(self) -> float:
        """The length of a coherence interval."""
        return self._setup.timing.coherence_ns / NS_PER_S

    @property
    def usable_s(self) -> float:
        """The length of this coherence interval, less its pilots."""
        return (self._setup.timing.coherence_ns - self._pilots_ns) / NS_PER_S

    @property
    def chooses_pilots(self) -> bool:
        """Whether the policy's `sensors_to_sound` is asked."""
        return self._setup.control.chooses_pilots

    @property
    def free_control(self) -> bool:
        """Whether control is free, instant and perfect."""
        return self._setup.control.ideal

    @property
    def pauses(self) -> bool:
        """Whether the radar is silent during an update."""
        return self._setup.control.pauses

    @property
    def feedback_loss(self) -> float:
        """The chance that a node misses a message."""
        return self._setup.control.loss

    @property
    def known_law(self) -> FadingLaw | None:
        """The true statistics of |f|² under ideal control. Otherwise None: learn them."""
        backhaul = self._setup.backhaul
        if self._setup.control.ideal and isinstance(backhaul, SharedBackhaul):
            return backhaul.fading.law(self._known.channel_gain)
        return None

    def correlation(self, age_s: float) -> float:
        """That of the channel with its value `age_s` earlier in the interval; 1 if it holds."""
        backhaul = self._setup.backhaul
        return backhaul.fading.correlation(age_s) if isinstance(backhaul, SharedBackhaul) else 1.0

    def update_s(self, design: Design) -> float:
        """How long one solve and this design's message take, with a measured solve taken as 0."""
        return self._update_ns(design) / NS_PER_S

    def update_share(self, design: Design, solves: int = 1) -> float:
        """The slots that start during that time, over an interval's usable ones. It may pass 1."""
        return self._setup.late_share(self._pilots_ns, self._update_ns(design, solves))

    def pilot_share(self, sensors: int) -> float:
        """The share of an interval's slots that this many sensors' pilots take."""
        return min(self._setup.late_share(0, self._setup.pilots_ns(sensors)), 1.0)

    def solve(self, channel_power: Floats | None = None) -> Design:
        """The best design for one channel |f|² (N,), by default the estimate, or for the links."""
        work, estimate = self._work, self._estimate
        is_plain = channel_power is None and self.channel_power is estimate
        is_plain = is_plain and not self._other_problem
        if is_plain and (design := work.solve_plain(self._known, estimate, self._ahead)):
            return design
        problem = self.problem
        if isinstance(problem, AmplifyProblem):
            problem = problem.after(self.design) if problem.searches_waveform else problem
            channel_power = self.channel_power if channel_power is None else channel_power
            return work.timed(work.solver.short_term, problem, channel_power)
        return work.timed(work.solver.compress, problem.after(self.design))

    def solve_long(self, law: FadingLaw) -> Design:
        """The best design for these statistics of the shared channel."""
        if not isinstance(self.problem, AmplifyProblem):
            raise InputError("a policy called solve_long on orthogonal links: call solve")
        self._work.solved_long = True
        load_sampler()  # or the first solve's time would count it
        return self._work.timed(self._work.solver.long_term, self.problem.after(self.design), law)

    @property
    def _pilots_ns(self) -> int:
        return self._time_ns - self.interval * self._setup.timing.coherence_ns

    def _update_ns(self, design: Design, solves: int = 1) -> int:
        control = self._setup.control
        occasion = Occasion(
            self._known, self._held, self.confirmed, self._estimate, self._pilots_ns
        )
        bits = 0 if control.ideal else self._work.encoder.update(design, occasion)[1]
        return solves * (control.solve_ns or 0) + control.delivery_ns(bits)
