"""The optimizer agent: it wakes in every coherence interval and lets its policy decide."""

from ..model.statistics import Statistics
from ..model.timing import NS_PER_S
from ..optimizers.checks import checked, protect
from ..optimizers.problems import Design, Solver
from .messages import Broadcast, Hold, Notice, Wake
from .node import AGENT, FEEDBACK, TRANSMITTER, Node
from .policies import Policy, View
from .policies.encoding import Encoder, Setting
from .policies.setup import Setup
from .policies.view import Work
from .reports import DesignIssued, Event, Turn


class Agent(Node):
    """While its last update is under way it skips its turn, so updates never pile up."""

    saved = ("setting", "known", "changed", "busy_until_ns")

    def __init__(
        self, setup: Setup, known: Statistics, setting: Setting, policy: Policy, solver: Solver
    ) -> None:
        super().__init__(AGENT)
        self._setup = setup
        self._encoder = Encoder(setup, known)
        self._policy = policy
        self._solver = solver
        self._policy_is_ours = type(policy).__module__.startswith(f"{__package__}.")
        self.setting = setting
        self.known = known
        self.changed = True
        self.busy_until_ns = 0

    def start(self) -> None:
        self.report(DesignIssued(self.setting))

    def receive(self, message: Notice | Wake) -> None:
        if isinstance(message, Notice):
            self.known, self.changed = message.statistics, True
            return
        turn = Turn(message.interval, message.channel_power)
        turn.skipped = self.now_ns < self.busy_until_ns
        if not turn.skipped:
            self._take(turn)
        self.report(turn)

    def _take(self, turn: Turn) -> None:
        solve_ns, work = self._setup.control.solve_ns, Work(self._solver)
        view = View(
            self._setup,
            self._encoder,
            work,
            self.known,
            interval=turn.interval,
            time_ns=self.now_ns,
            channel_power=turn.channel_power,
            design=self.setting.design,
            changed=self.changed,
        )
        if not self._policy_is_ours:
            protect(view.channel_power, view.design, view.problem)
        design = self._policy.decide(view)
        self.changed = False
        for warning in work.warnings:
            self.report(Event("solver_warning", warning))
        turn.solves, turn.solve_wall_s = work.solves, work.wall_s
        spent_ns = round(work.wall_s * NS_PER_S) if solve_ns is None else work.solves * solve_ns
        self.busy_until_ns = self.now_ns + spent_ns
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
        self.report(DesignIssued(self.setting))
        self.send(FEEDBACK, Broadcast(self.setting, turn.interval, turn.bits, turn.solved_ns))
        if control.pauses:
            self.send(TRANSMITTER, Hold(turn.arrival_ns, for_pilots=False))
