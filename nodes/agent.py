"""The optimizer agent: it wakes in every coherence interval and lets its policy decide."""

from collections.abc import Iterator

import numpy as np

from ..model.arrays import Array, Flags, Floats
from ..model.echoes.statistics import Learned, Statistics
from ..model.errors import InputError
from ..model.schedule import Schedule
from ..model.timing import NS_PER_S
from ..optimizers.checks import checked, protect
from ..optimizers.problems import Solver, design_of
from .messages import Acknowledgements, Broadcast, Broadcasts, Notices, Poll, Wakes
from .node import AGENT, FEEDBACK, FUSION, SOUNDER, Addresses, Node, all_radios
from .policies import Policy, View
from .policies.block_solver import Solution, block_solver
from .policies.encoding import Occasion, Setting
from .policies.plain import Fixed
from .policies.rescaling import Rescaler
from .policies.setup import Setup
from .policies.view import Work
from .reports import DesignsIssued, Event, Turn, Turns

_LONG_LIFE = 200
"""The intervals for which a long-term design is taken to hold."""


class Agent(Node):
    """While its last update is under way it skips its turn, so updates never pile up."""

    saved = (
        "setting",
        "known",
        "changes",
        "busy_until_ns",
        "bits",
        "missing",
        "answers",
        "rescaled",
        "sounded_intervals",
    )

    def __init__(
        self, setup: Setup, known: Statistics, setting: Setting, policy: Policy, solver: Solver
    ) -> None:
        super().__init__(AGENT)
        self._policy = policy
        self._policy_is_ours = type(policy).__module__.startswith(f"{__package__}.")
        self._control = setup.control
        self._radios = all_radios(setup.count)
        # A policy can reach `_work`, so that shares no cache with what looks at later intervals.
        self._work = Work(setup.apart(), known, solver, protects=not self._policy_is_ours)
        self._ahead = block_solver(setup, known, solver)
        self._solves_often = False
        is_fixed, listens = isinstance(policy, Fixed), isinstance(known, Learned)
        follows = listens or (isinstance(policy, Fixed) and policy.follows)
        self._rescaler = Rescaler(self._work.setup, known, None if follows else setting)
        self._turns: Iterator[None] = iter(())
        self._issued = DesignsIssued([], [])
        self._outgoing: list[Broadcast] = []
        self.setting = setting
        self.known = Schedule.of(setup.timing, statistics=known, changes=0)
        """With a count of the notices that have differed from the one before."""
        self.changes = -1
        """That count at its last turn."""
        self.busy_until_ns = 0
        self.bits = 0
        """Of the message that holds `setting`."""
        self.missing: Addresses | None = ()
        """The nodes that lack `setting`; None while their acknowledgements are under way."""
        self.answers: Acknowledgements | None = None
        self.rescaled = setting if is_fixed or listens else None
        """The baseline, under `fixed` and until the policy of a network that listens has sent."""
        self.sounded_intervals = 0
        """Those that a round of pilots has filled so far, if it is longer than one."""

    def start(self) -> None:
        self.report(DesignsIssued([0], [self.setting]))

    def receive(self, message: Notices | Wakes | Acknowledgements) -> None:
        if isinstance(message, Notices):
            self._hear(message)
            return
        if isinstance(message, Wakes):
            self._turns = self._take_turns(message)
        else:
            self.answers = message
        next(self._turns, None)

    def _hear(self, notices: Notices) -> None:
        news, held = notices.statistics, self.known.columns
        pairs = zip([held["statistics"][-1], *news], news, strict=False)
        changes = held["changes"][-1] + np.cumsum([old.differs_from(new) for old, new in pairs])
        self.known.extend(self.now_ns, notices.times_ns, statistics=news, changes=changes)

    def _take_turns(self, wakes: Wakes) -> Iterator[None]:
        """One in each interval, until the poll changes. It yields to await acknowledgements."""
        work, control, turns, wanted = self._work, self._control, [], None
        known = self.known.at(wakes.times_ns, "statistics")
        changes = self.known.at(wakes.times_ns, "changes").tolist()
        ahead: list[Solution | None] = [None] * len(known)
        has_looked_ahead, work.plain_solves = False, 0
        pilots = 0 if wakes.sounded is None else int(np.count_nonzero(wakes.sounded))
        round_intervals = -(-work.setup.pilots_ns(pilots) // work.setup.timing.coherence_ns)
        if not self._policy_is_ours:
            protect(wakes.sounded, self.setting.design)
        for row, now_ns in enumerate(wakes.times_ns.tolist()):
            is_sounding = round_intervals > 1 and self._awaits_pilots(round_intervals)
            turns.append(turn := Turn(is_sounding or now_ns < self.busy_until_ns))
            if turn.skipped or not known[row].covers_interference:
                continue
            if self._ahead and not has_looked_ahead and (work.plain_solves or self._solves_often):
                assert wakes.channel_power is not None
                ahead[row:] = self._ahead.solve(known[row:], wakes.channel_power[row:])
                has_looked_ahead = True
            if self.answers and self.answers.time_ns <= now_ns:
                self.missing, self.answers = self.answers.missing, None
            view = self._view(wakes, row, now_ns, known[row], changes[row], ahead[row])
            self._decide(view, now_ns, known[row], ahead[row])
            if control.chooses_pilots:
                wanted = self._poll(view, wakes.sounded, turn)
            self._pay(turn, wakes.first + row, now_ns)
            if self._outgoing and control.loss:
                self._send_outgoing()
                yield
            if wanted is not None:
                break
        self._solves_often = work.plain_solves > 0
        self._send_outgoing()
        self.report(Turns(wakes, turns))
        self.report(self._issued)
        self._issued = DesignsIssued([], [])
        self.send(FUSION + SOUNDER, Poll(wakes.first + len(turns), wanted))

    def _awaits_pilots(self, round_intervals: int) -> bool:
        """Count one more interval of a long round of pilots. The turn comes with its last."""
        self.sounded_intervals = (self.sounded_intervals + 1) % round_intervals
        return self.sounded_intervals > 0

    def _view(
        self,
        wakes: Wakes,
        row: int,
        now_ns: int,
        known: Statistics,
        changes: int,
        ahead: Solution | None,
    ) -> View:
        power = error_var = None
        if wakes.channel_power is not None and wakes.error_var is not None:
            power, error_var = wakes.channel_power[row], wakes.error_var[row]
            if not self._policy_is_ours:
                power, error_var = _sealed(power), _sealed(error_var)
                ahead = ahead and ahead.copy()
        is_confirmed, has_changed = self.missing == (), changes != self.changes
        self.changes = changes
        return View(
            self._work,
            known,
            wakes.first + row,
            now_ns,
            power,
            error_var,
            wakes.sounded,
            self.setting,
            is_confirmed,
            has_changed,
            ahead,
        )

    def _decide(self, view: View, now_ns: int, known: Statistics, ahead: Solution | None) -> None:
        has_changed, estimate, encoder = view.changed, view.channel_power, self._work.encoder
        design, held = self._policy.decide(view), self.setting
        if design is not None:
            self.rescaled = None
        elif has_changed and self.rescaled and (new := self._rescaler.anew(self.rescaled, known)):
            self.rescaled, design, encoder = new, new.design, self._rescaler.encoder
        else:
            return
        if (
            ahead
            and ahead.decoded
            and design is self._work.offered
            and (self._policy_is_ours or ahead.is_still(design))
        ):
            waveform, gains, self.bits = ahead.decoded
            if not self._policy_is_ours:
                waveform, gains = _sealed(waveform), _sealed(gains)
            self.setting = Setting(held.number + 1, design_of(waveform, gains))
        else:
            if not (self._policy_is_ours or self.rescaled):
                design = checked(
                    design, self._work.setup.problem_to_solve(known), type(self._policy).__name__
                )
            self.setting, self.bits = encoder.update(
                design, self._occasion(known, estimate, now_ns)
            )
            if not self._policy_is_ours:
                protect(self.setting.design)
        self.missing = self._concerned(held) if self._control.loss else self._radios
        self.answers = None
        view.design, view.confirmed = self.setting.design, False
        self._issued.times_ns.append(now_ns)
        self._issued.settings.append(self.setting)

    def _occasion(self, known: Statistics, estimate: Floats | None, now_ns: int) -> Occasion:
        """A design is expected to last as long as the one before it, unless it is long-term."""
        interval_ns = self._work.setup.timing.coherence_ns
        life = max(
            (now_ns - self.busy_until_ns) // interval_ns + 1, _LONG_LIFE * self._work.solved_long
        )
        return Occasion(
            known, self.setting, self.missing == (), estimate, now_ns % interval_ns, life
        )

    def _concerned(self, held: Setting) -> Addresses:
        """The nodes for which the new setting may hold news, or that may lack the `held` one."""
        setting, setup = self.setting, self._work.setup
        if self.missing is None:
            return self._radios
        keeps_waveform = setup.optimize in ("none", "backhaul") or self.rescaled is not None
        keeps_waveform = keeps_waveform and (setting.design.waveform == held.design.waveform).all()
        # On links a sensor's quantizer follows from the waveform.
        has_news = [
            not keeps_waveform,
            *[setting.has_backhaul or bool(setup.topology)] * setup.count,
        ]
        pairs = zip(self._radios, has_news, strict=True)
        lacking = set(self.missing)
        return tuple(radio for radio, is_news in pairs if is_news or radio in lacking)

    def _pay(self, turn: Turn, interval: int, now_ns: int) -> None:
        """For the turn's solves, and for a broadcast to the nodes that lack the design."""
        control, work = self._control, self._work
        if work.solves:
            turn.solves, turn.solve_wall_s = work.solves, work.wall_s
            solve_ns = control.solve_ns
            spent_ns = round(work.wall_s * NS_PER_S) if solve_ns is None else work.solves * solve_ns
            self.busy_until_ns = turn.solved_ns = now_ns + spent_ns
            for warning in work.warnings:
                self.report(Event("solver_warning", warning, now_ns))
            work.solves, work.wall_s, work.warnings, work.solved_long = 0, 0.0, [], False
        if to := self.missing:
            turn.design, turn.solved_ns = self.setting.number, max(turn.solved_ns, now_ns)
            turn.bits += self.bits + len(to) * bool(control.loss)  # an acknowledgement is one bit
            turn.arrival_ns = self.busy_until_ns = turn.solved_ns + control.delivery_ns(self.bits)
            self.missing = None if control.loss else ()
            self._outgoing.append(
                Broadcast(self.setting, interval, now_ns, turn.solved_ns, turn.arrival_ns, to)
            )

    def _send_outgoing(self) -> None:
        if self._outgoing:
            self.send(FEEDBACK, Broadcasts(self._outgoing))
            self._outgoing = []

    def _poll(self, view: View, sounded: Flags | None, turn: Turn) -> Flags | None:
        """The sensors that the policy wants sounded, if they aren't those that are."""
        count = self._work.setup.count
        answer = self._policy.sensors_to_sound(view)
        wanted = np.ones(count, bool) if answer is None else answer
        if not self._policy_is_ours:
            wanted = np.array(wanted, object)
            if wanted.shape != (count,) or not all(type(x) in (bool, np.bool_) for x in wanted):
                raise InputError(
                    f"{type(self._policy).__name__}.sensors_to_sound gave {answer!r:.80}: return "
                    f"True or False for each of the {count} sensors, or None for all of them"
                )
            wanted = wanted.astype(bool)
        assert sounded is not None
        if wanted.tobytes() == sounded.tobytes():
            return None
        turn.bits += count
        return wanted


def _sealed(row: Array) -> Array:
    """A read-only copy for a user's policy. The row itself would lead to its whole block."""
    row = row.copy()
    row.setflags(write=False)
    return row
