"""The world and the nodes in one SimPy environment, and their state as plain data."""

from typing import Any

import simpy

from ...model.echoes.statistics import Learned, Statistics
from ...model.timing import to_ns
from ...nodes.agent import Agent
from ...nodes.channel import SharedChannel
from ...nodes.environment import Environment
from ...nodes.feedback import FeedbackLink
from ...nodes.fusion import LinkFusion, SharedChannelFusion
from ...nodes.link import Link
from ...nodes.listener import Listener, Uplink
from ...nodes.node import Node
from ...nodes.policies.encoding import Setting, baseline_setting
from ...nodes.policies.setup import OrthogonalBackhaul, Setup
from ...nodes.post import Cuts, Post
from ...nodes.reports import Event
from ...nodes.sensors import AmplifyingSensor, QuantizingSensor, Sensor
from ...nodes.sounder import Sounder
from ...nodes.transmitter import Transmitter
from ...world.timeline import Timeline
from ..building.listening import without_noise
from ..building.script import make_failures, make_target
from ..building.system import System
from .recorder import Recorder


class Network(System):
    """A system that runs."""

    def start(self, state: dict[str, Any] | None = None) -> None:
        """Set the processes going: from time 0, or from what `state` gave."""
        settings, timing = self.settings, self.setup.timing
        self.env = simpy.Environment(state["time_ns"] if state else 0)
        cuts = Cuts(timing, to_ns(settings.warmup_s))
        timeline, target = (
            Timeline(self.script, timing),
            make_target(settings, self.draws, timing),
        )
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
        nodes = [
            Environment(self.air, timing, timeline, failures, notice_ns, told),
            *listeners,
            *self._backhaul_nodes(setup, prior, baseline),
            Agent(setup, prior, baseline, self.policy, self.solver),
            FeedbackLink(self.draws, self.setup.control, self.setup.count),
            Sounder(self.air, timing, self.setup.control.pilots_ns),
            Transmitter(self.air, target, timing, cuts, baseline),
        ]
        sensors = [node for node in nodes if isinstance(node, Sensor)]
        self.recorder = Recorder(settings, timing, self.layout, sensors)
        self._post = Post(self.env, cuts, self.recorder.take)
        self.nodes: dict[str, Node] = {node.address[0]: node for node in nodes}
        self._parts: dict[str, Any] = {"air": self.air, "recorder": self.recorder, **self.nodes}
        self._parts.update(cuts=cuts, target=target, failures=failures, bursts=self.recorder.bursts)
        for node in nodes:
            self._post.attach(node)
        if state:
            # Every event before the checkpoint's time has been handled, and none at it.
            timeline.advance(state["time_ns"] - 1)
            self._restore(state)
            return
        for event in (Event("start"), *(Event("warning", text) for text in self.warnings)):
            self.recorder.take(0, event)
        for node in nodes:
            node.start()
            self._post.collect(node)

    def advance(self, until_ns: int) -> None:
        """Handle every event before `until_ns`, and none at it."""
        self.env.run(until=until_ns)

    def finish(self) -> None:
        """Let what is under way arrive. Nothing starts after the run's duration."""
        self.env.run()
        self.recorder.close(self._post.now_ns)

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
            self._post.dispatch(parcel, state["time_ns"])

    def _backhaul_nodes(self, setup: Setup, prior: Statistics, setting: Setting) -> list[Node]:
        sensors = range(setup.count)
        knowing = (setup, prior, setting, self.detector, self.draws.apart())
        if not isinstance(setup.backhaul, OrthogonalBackhaul):
            return [
                SharedChannelFusion(*knowing),
                *(
                    AmplifyingSensor(index, setup.timing, setting, self.listening)
                    for index in sensors
                ),
                SharedChannel(setup.backhaul.delay_ns),
            ]
        capacities = self.known.carrying_capacity.tolist()
        return [
            LinkFusion(*knowing),
            *(
                QuantizingSensor(index, setup.timing, setting, self.listening, setup.regulates)
                for index in sensors
            ),
            *(Link(self.draws, setup, index, each) for index, each in enumerate(capacities)),
        ]
