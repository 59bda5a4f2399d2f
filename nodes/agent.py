"""The optimizer agent: it wakes in every coherence interval and lets its policy decide."""

import numpy as np

from ..model.echoes.statistics import Learned, Statistics
from ..model.errors import InputError
from ..model.timing import NS_PER_S
from ..optimizers.checks import checked, protect
from ..optimizers.problems import Design, Solver
from .messages import Acknowledgements, Broadcast, Hold, Notice, Poll, Wake
from .node import AGENT, FEEDBACK, SOUNDER, TRANSMITTER, Addresses, Node, all_radios
from .policies import Policy, View
from .policies.encoding import Encoder, Setting
from .policies.rescaling import Rescaler
from .policies.setup import Setup
from .policies.view import Work
from .reports import DesignIssued, Event, Turn


class Agent(Node):
    """While its last update is under way it skips its turn, so updates never pile up."""

    saved = ("setting", "known", "changed", "busy_until_ns", "bits", "missing", "rescaled")

    def __init__(
        self, setup: Setup, known: Statistics, setting: Setting, policy: Policy, solver: Solver
    ) -> None:
        super().__init__(AGENT)
        self._setup = setup
        self._encoder = Encoder(setup, known)
        self._policy = policy
        self._solver = solver
        self._radios = all_radios(setup.count)
        self._policy_is_ours = type(policy).__module__.startswith(f"{__package__}.")
        self.setting = setting
        self.known = known
        self.changed = True
        self.busy_until_ns = 0
        self.bits = 0
        """Of the message that holds `setting`."""
        self.missing: Addresses | None = ()
        """The nodes that lack `setting`; None while their acknowledgements are under way."""
        self._rescaler = Rescaler(setup, known)
        self.rescaled = setting.design if isinstance(known, Learned) else None
        """The baseline of a network that listens, until its policy has sent a design."""

    def start(self) -> None:
        self.report(DesignIssued(self.setting))

    def receive(self, message: Notice | Wake | Acknowledgements) -> None:
        if isinstance(message, Notice):
            self.changed = self.changed or self.known.differs_from(message.statistics)
            self.known = message.statistics
        elif isinstance(message, Acknowledgements):
            if message.design == self.setting.number:
                self.missing = message.missing
        else:
            turn = Turn(message.interval, message.channel_power, message.sounded)
            turn.skipped = self.now_ns < self.busy_until_ns
            if not turn.skipped and self.known.covers_interference:
                self._take(turn, message)
            self.report(turn)

    def _take(self, turn: Turn, wake: Wake) -> None:
        control, work = self._setup.control, Work(self._solver)
        view = View(
            self._setup,
            self._encoder,
            work,
            self.known,
            interval=wake.interval,
            time_ns=self.now_ns,
            channel_power=wake.channel_power,
            error_var=wake.error_var,
            sounded=wake.sounded,
            design=self.setting.design,
            confirmed=self.missing == (),
            changed=self.changed,
        )
        if not self._policy_is_ours:
            protect(view.channel_power, view.error_var, view.sounded, view.design, view.problem)
        design = self._policy.decide(view)
        if design is not None:
            if not self._policy_is_ours:
                design = checked(design, view.problem, type(self._policy).__name__)
            self.rescaled = None
            self._issue(design, view, self._encoder)
        elif self.changed and (design := self._rescaler.anew(self.rescaled, self.known)):
            self.rescaled = design
            self._issue(design, view, self._rescaler.encoder)
        self.changed = False
        if control.chooses_pilots:
            self._poll(view, turn)
        for warning in work.warnings:
            self.report(Event("solver_warning", warning))
        turn.solves, turn.solve_wall_s = work.solves, work.wall_s
        solve_ns = control.solve_ns
        spent_ns = round(work.wall_s * NS_PER_S) if solve_ns is None else work.solves * solve_ns
        self.busy_until_ns = self.now_ns + spent_ns
        if turn.solves or self.missing:
            turn.solved_ns = self.busy_until_ns
        if self.missing:
            self._broadcast(self.missing, turn)

    def _issue(self, design: Design, view: View, encoder: Encoder) -> None:
        number, exact = self.setting.number + 1, self._setup.control.ideal
        self.setting = encoder.setting(number, design, self.known, exact)
        self.bits, self.missing = encoder.bits(design), self._radios
        view.design, view.confirmed = self.setting.design, False
        self.report(DesignIssued(self.setting))

    def _broadcast(self, to: Addresses, turn: Turn) -> None:
        control = self._setup.control
        turn.design = self.setting.number
        turn.bits += self.bits + len(to) * bool(control.loss)  # an acknowledgement is one bit
        turn.arrival_ns = self.busy_until_ns = turn.solved_ns + control.delivery_ns(self.bits)
        self.missing = None if control.loss else ()
        self.send(FEEDBACK, Broadcast(self.setting, turn.interval, self.bits, turn.solved_ns, to))
        if control.pauses:
            self.send(TRANSMITTER, Hold(turn.arrival_ns, for_pilots=False))

    def _poll(self, view: View, turn: Turn) -> None:
        if not self._policy_is_ours:
            protect(view.design)
        count, answer = self._setup.count, self._policy.sensors_to_sound(view)
        wanted = np.ones(count, bool) if answer is None else np.array(answer, object)
        if wanted.shape != (count,) or not all(type(x) in (bool, np.bool_) for x in wanted):
            raise InputError(
                f"{type(self._policy).__name__}.sensors_to_sound gave {answer!r:.80}: return "
                f"True or False for each of the {count} sensors, or None for all of them"
            )
        if (wanted != turn.sounded).any():
            turn.bits += count
            self.send(SOUNDER, Poll(wanted.astype(bool)))
