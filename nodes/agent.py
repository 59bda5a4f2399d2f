"""The optimizer agent: it wakes in every coherence interval and lets its policy decide."""

from dataclasses import replace

from ..model.timing import NS_PER_S
from ..optimizers.checks import checked, protect
from ..optimizers.fast import FastSolver
from ..optimizers.problems import AmplifyProblem, Design, Solver
from .air import Air
from .encoding import Encoder
from .journal import Journal, Turn
from .messages import Conditions, Hold, Notice, Setting, Update
from .policies import Policy
from .post import AGENT, FEEDBACK, TRANSMITTER, Node, Post, Process
from .setup import Setup
from .view import View


def baseline_setting(setup: Setup, conditions: Conditions) -> Setting:
    """The unoptimized design, which every node holds at the start."""
    problem = replace(setup.problem(conditions), optimize="none")
    if isinstance(problem, AmplifyProblem):
        design = Design(problem.baseline, problem.even_gains())
    else:
        design = FastSolver().compress(problem)
    return Encoder(replace(setup, optimize="none")).setting(0, design, conditions, exact=True)


class Agent(Node):
    """While its last update is under way it skips its turn, so updates never pile up."""

    saved = ("setting", "known", "changed", "busy_until_ns")

    def __init__(
        self,
        post: Post,
        air: Air,
        journal: Journal,
        setting: Setting,
        policy: Policy,
        solver: Solver,
    ) -> None:
        super().__init__(post, AGENT)
        self._setup = air.setup
        self._journal = journal
        self._encoder = Encoder(air.setup)
        self._policy = policy
        self._solver = solver
        self._policy_is_ours = type(policy).__module__.startswith(f"{__package__}.")
        self.setting = setting
        self.known = air.conditions
        self.changed = True
        self.busy_until_ns = 0

    def start(self) -> None:
        self._journal.design_issued(self.setting)

    def run(self) -> Process:
        while True:
            message = yield self.inbox.get()
            if isinstance(message, Notice):
                self.known, self.changed = message.conditions, True
                continue
            turn = Turn(message.interval, message.channel_power)
            turn.skipped = self.post.now_ns < self.busy_until_ns
            if not turn.skipped:
                self._take(turn)
            self._journal.agent_woke(turn)

    def _take(self, turn: Turn) -> None:
        now_ns, control = self.post.now_ns, self._setup.control
        view = View(
            self._setup,
            self._solver,
            self._encoder,
            self.known,
            self.setting.design,
            turn,
            now_ns,
            self.changed,
        )
        if not self._policy_is_ours:
            protect(view.channel_power, view.design, view.problem)
        design = self._policy.decide(view)
        self.changed = False
        for warning in view._warnings:
            self._journal.event("solver_warning", warning)
        if control.solve_ns is None:
            self.busy_until_ns = now_ns + round(turn.solve_wall_s * NS_PER_S)
        else:
            self.busy_until_ns = now_ns + turn.solves * control.solve_ns
        if turn.solves or design is not None:
            turn.solved_ns = self.busy_until_ns
        if design is not None:
            if not self._policy_is_ours:
                design = checked(design, view.problem, type(self._policy).__name__)
            self._send(design, turn)

    def _send(self, design: Design, turn: Turn) -> None:
        control = self._setup.control
        turn.design, turn.bits = self.setting.number + 1, self._encoder.bits(design)
        turn.arrival_ns = self.busy_until_ns = turn.solved_ns + control.delivery_ns(turn.bits)
        self.setting = self._encoder.setting(turn.design, design, self.known, exact=control.ideal)
        self._journal.design_issued(self.setting)
        self.post.send(FEEDBACK, Update(self.setting, turn.interval, turn.bits), turn.solved_ns)
        if control.pauses:
            self.post.send(TRANSMITTER, Hold(turn.arrival_ns, for_pilots=False))
