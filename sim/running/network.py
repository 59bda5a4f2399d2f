"""The world and the nodes in one SimPy environment, and their state as plain data."""

import gc
import math
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from ...model.echoes.statistics import Learned, Statistics
from ...model.timing import NEVER_NS, to_ns
from ...nodes.agent import Agent
from ...nodes.channel import SharedChannel
from ...nodes.clock import Clock
from ...nodes.cuts import Cuts
from ...nodes.dwell_fusion import DwellFusion
from ...nodes.dwell_transmitter import DwellTransmitter
from ...nodes.environment import Environment
from ...nodes.feedback import FeedbackLink
from ...nodes.fusion import SharedChannelFusion
from ...nodes.link import Link
from ...nodes.link_fusion import LinkFusion
from ...nodes.listener import Listener, Uplink
from ...nodes.node import (
    ENVIRONMENT,
    FEEDBACK,
    FUSION,
    LISTENER,
    SOUNDER,
    TRANSMITTER,
    Node,
    all_sensors,
)
from ...nodes.policies.encoding import Setting, baseline_setting
from ...nodes.policies.setup import OrthogonalBackhaul, Setup
from ...nodes.post import Post
from ...nodes.search import PlotFusion, SearchingSensor
from ...nodes.sensors import AmplifyingSensor, IntegratingSensor, QuantizingSensor, Sensor
from ...nodes.sounder import Sounder
from ...nodes.transmitter import Transmitter
from ...world.timeline import Timeline
from ..building.listening import without_noise
from ..building.script import make_failures, make_target
from ..building.system import System
from ..scenario.loading import Scenario, blamed_on
from ..scenario.own_code import modules_of, with_own_code
from .plugin_state import solver_state, state_of
from .recorder import Recorder

_BLOCK_INTERVALS, _BLOCK_PULSES = 1024, 2**17
_BLOCK_VALUES = 2**21
"""The most numbers that one array of a block may hold."""


class Network(System):
    """A system that runs."""

    def __init__(self, scenario: Scenario, progress: bool = False) -> None:
        scenario = scenario if scenario._modules else with_own_code(scenario)
        super().__init__(scenario, progress)
        with blamed_on(scenario.source):
            self.policy_state = state_of(self.policy, scenario)
            self.solver_state = solver_state(self.solver)
        is_own = ":" in scenario.settings.design.policy
        self._own_code = modules_of(scenario).importable if is_own else nullcontext

    def start(self, state: dict[str, Any] | None = None) -> None:
        """Set the processes going: from time 0, or from what `state` gave."""
        settings, timing = self.settings, self.setup.timing
        cuts = Cuts(timing, to_ns(settings.warmup_s), has_links=not self.air.channel)
        timeline, target = Timeline(self.script, timing), make_target(settings, self.draws, timing)
        failures = make_failures(settings, self.draws, self.setup.topology)
        setup, prior, baseline, told, listeners = self.setup, self.prior, self.baseline, None, []
        if self.listening:
            setup, prior = without_noise(setup), (told := Learned.of(prior))
            baseline = baseline_setting(setup, prior)
            listeners = [
                Listener(self.listening, timing, told),
                Uplink(self.draws, setup.control, timing, setup.count),
            ]
        notice_ns = to_ns(settings.world.notice_delay_s)
        backhaul = self._backhaul_nodes(setup, prior, baseline)
        links = tuple(node.address[0] for node in backhaul if isinstance(node, Link))
        leading = ENVIRONMENT + LISTENER * bool(listeners) + SOUNDER + FEEDBACK + TRANSMITTER
        self._clock = Clock(
            timing, cuts, self._longest_block_ns(), leading, links + FUSION * bool(links)
        )
        combiners = all_sensors(setup.count) if links and setup.dwell.is_coherent else ()
        transmitter = DwellTransmitter if setup.dwell.pulses > 1 else Transmitter
        nodes = [
            Environment(
                self.air.conditions, timing, timeline, failures, notice_ns, told, combiners
            ),
            *listeners,
            *backhaul,
            Agent(setup, prior, baseline, self.policy, self.solver),
            FeedbackLink(self.draws, setup),
            Sounder(self.air, timing, setup.control.pilots_ns),
            transmitter(self.air, target, timing, cuts, baseline, setup.control.pauses),
            self._clock,
        ]
        sensors = [node for node in nodes if isinstance(node, Sensor)]
        self.recorder = recorder = Recorder(settings, self.setup, self.layout, sensors)
        self._post = Post(state["time_ns"] if state else 0, cuts, recorder.take)
        self.nodes: dict[str, Node] = {node.address[0]: node for node in nodes}
        self._parts: dict[str, Any] = {"cuts": cuts, "target": target, "failures": failures}
        self._parts.update(self.nodes, recorder=recorder, bursts=recorder.bursts)
        self._parts.update(events=recorder.events, links=recorder.links)
        for node in nodes:
            self._post.attach(node)
        if state:
            timeline.advance(min(state["time_ns"], timing.duration_ns - 1))
            self._restore(state)
            return
        for kind, detail in (("start", ""), *(("warning", text) for text in self.warnings)):
            recorder.events.add("", 0, kind, detail)
        for node in nodes:
            node.start()
            self._post.collect(node)

    @property
    def now_ns(self) -> int:
        return self._post.now_ns

    def advance(self, until_ns: int) -> None:
        """Handle every event before `until_ns`, and none at it. A block ends there."""
        self._clock.pause_ns = until_ns
        with self._own_code(), _collector_paused():
            self._post.env.run(until=until_ns)

    def finish(self) -> None:
        """Let what is under way arrive. Nothing starts after the run's duration."""
        self._clock.pause_ns = NEVER_NS
        with self._own_code():
            self._post.env.run()

    def state(self) -> dict[str, Any]:
        """Everything that the future depends on. Take it between two calls of `advance`."""
        return {
            "time_ns": self._post.now_ns,
            "parts": {
                name: {attribute: getattr(part, attribute) for attribute in part.saved}
                for name, part in self._parts.items()
            },
            "policy": self.policy_state.save(),
            "solver": self.solver_state and self.solver_state.save(),
            "in_flight": list(self._post.in_flight.values()),
        }

    def _restore(self, state: dict[str, Any]) -> None:
        for name, part in self._parts.items():
            vars(part).update(state["parts"][name])
        self.policy_state.restore(state["policy"])
        if self.solver_state:
            self.solver_state.restore(state["solver"])
        for parcel in state["in_flight"]:
            self._post.dispatch(parcel)

    def _longest_block_ns(self) -> int:
        """As long as the arrays by interval, by burst and by pulse stay small."""
        setup, timing, length = self.setup, self.setup.timing, len(self.setup.baseline)
        a_pulse = setup.count if self.air.channel is None or self.air.channel.fading.ages else 1
        if self.air.clutter and setup.window:
            a_pulse = max(a_pulse, 4 * setup.window.cells)
        if self.settings.log.level == "samples" or "coded_bits" in self.layout.tables["designs"]:
            a_pulse = max(a_pulse, setup.count * length)
        if setup.search:
            plots = 1 + len(self.script.targets) + math.ceil(setup.pfa * setup.search.cells)
            a_pulse = 64 * setup.count * plots
        rows = _BLOCK_VALUES // (8 * max(setup.count, length))
        dwell, together = setup.dwell, 1
        if self.air.channel and dwell.pulses > 1:
            is_square = dwell.is_noncoherent or dwell.spread_hz is not None
            a_pulse = 8 * max(a_pulse, setup.count, dwell.pulses * is_square)
        elif dwell.is_coherent:
            together = dwell.pulses
        pulses = together * min(_BLOCK_PULSES, _BLOCK_VALUES // a_pulse)
        pulses = min(pulses, rows * timing.pulses_per_burst)
        intervals_ns = min(_BLOCK_INTERVALS, rows) * timing.coherence_ns
        return max(min(timing.slot_start_ns(max(pulses, 1)), intervals_ns), 1)

    def _backhaul_nodes(self, setup: Setup, prior: Statistics, setting: Setting) -> list[Node]:
        sensors, knowing = range(setup.count), (setup, prior, setting, self.detector)
        has_dwells = setup.dwell.pulses > 1
        if not isinstance(setup.backhaul, OrthogonalBackhaul):
            return [
                (DwellFusion if has_dwells else SharedChannelFusion)(*knowing),
                *(AmplifyingSensor(index, setup, setting, self.listening) for index in sensors),
                SharedChannel(setup.backhaul.delay_ns),
            ]
        capacities = self.known.carrying_capacity.tolist()
        integrating = SearchingSensor if setup.search else IntegratingSensor
        return [
            PlotFusion(*knowing) if setup.search else LinkFusion(*knowing, self.draws.apart()),
            *(
                integrating(index, setup, setting, prior)
                if has_dwells
                else QuantizingSensor(index, setup, setting, self.listening)
                for index in sensors
            ),
            *(Link(self.draws, setup, index, each) for index, each in enumerate(capacities)),
        ]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A block holds thousands of small objects without a cycle, which it would search in vain."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
