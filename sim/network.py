"""The SimPy environment with every node in it, and its state as plain data."""

from typing import Any

import simpy

from ..model.draws import Draws
from ..model.timing import to_ns
from ..nodes.agent import Agent, baseline_setting
from ..nodes.air import Air
from ..nodes.channel import SharedChannel
from ..nodes.feedback import FeedbackLink
from ..nodes.fusion import LinkFusion, SharedChannelFusion
from ..nodes.link import Link
from ..nodes.post import Node, Post
from ..nodes.sensors import AmplifyingSensor, QuantizingSensor
from ..nodes.setup import OrthogonalBackhaul
from ..nodes.sounder import Sounder
from ..nodes.transmitter import Transmitter
from ..nodes.world import World
from .assembly import assemble
from .log.layout import layout_of
from .plugins import make_policy, make_solver
from .recorder import Recorder
from .scenario.loading import Scenario, blamed_on
from .script import make_target, make_timeline, mean_failure_times


class Network:
    """Building one writes nothing, and finds every fault that a scenario can have."""

    def __init__(self, scenario: Scenario, progress: bool = False) -> None:
        self._settings = settings = scenario.settings
        draws = Draws(settings.seed)
        with blamed_on(scenario.source):
            self.setup = setup = assemble(scenario, draws)
            self._timeline = make_timeline(settings, setup.topology)
            self.policy = make_policy(scenario)
            self.solver = make_solver(scenario, progress)
        self.air = Air(setup, draws, self._timeline.conditions(0, 0))
        self.baseline = baseline_setting(setup, self.air.conditions)
        self.layout = layout_of(settings, setup)
        self._target = make_target(settings, draws, setup.timing)

    def start(self, state: dict[str, Any] | None = None) -> None:
        """Set the processes going: from time 0, or from what `state` gave."""
        self.env = simpy.Environment(state["time_ns"] if state else 0)
        self._post = Post(self.env)
        self.recorder = Recorder(self._post, self.setup, self.layout)
        nodes = self._make_nodes()
        self._parts: dict[str, Any] = {node.address[0]: node for node in nodes}
        self._parts.update(air=self.air, target=self._target, recorder=self.recorder)
        if state is None:
            self.recorder.event("start")
            for node in nodes:
                node.start()
            return
        for name, part in self._parts.items():
            vars(part).update(state["parts"][name])
        vars(self.policy).update(state["policy"])
        for due_ns, to, message in state["in_flight"]:
            self._post.send(to, message, due_ns)

    def advance(self, until_ns: int) -> None:
        """Handle every event before `until_ns`, and none at it."""
        self.env.run(until=until_ns)

    def finish(self) -> None:
        """Let what is under way arrive. Nothing starts after the run's duration."""
        self.env.run()
        self.recorder.close()

    def state(self) -> dict[str, Any]:
        """Everything that the future depends on. Take it between two calls of `advance`."""
        return {
            "time_ns": self._post.now_ns,
            "parts": {
                name: {attribute: getattr(part, attribute) for attribute in part.saved}
                for name, part in self._parts.items()
            },
            "policy": {name: value for name, value in vars(self.policy).items() if name[0] != "_"},
            "in_flight": list(self._post.in_flight.values()),
        }

    def _make_nodes(self) -> list[Node]:
        shared, backhaul = (self._post, self.air, self.recorder), self.setup.backhaul
        sensors, setting = range(self.setup.count), self.baseline
        if isinstance(backhaul, OrthogonalBackhaul):
            links = backhaul.topology.links
            nodes: list[Node] = [
                LinkFusion(*shared, setting, backhaul),
                *(QuantizingSensor(*shared, index, setting) for index in sensors),
                *(Link(*shared, index, spec) for index, spec in enumerate(links)),
            ]
        else:
            links = []
            nodes = [
                SharedChannelFusion(*shared, setting),
                *(AmplifyingSensor(*shared, index, setting) for index in sensors),
                SharedChannel(self._post, self.air, backhaul),
            ]
        failures = mean_failure_times(self._settings, len(links))
        return [
            World(*shared, self._timeline, failures, to_ns(self._settings.world.notice_delay_s)),
            *nodes,
            Agent(*shared, setting, self.policy, self.solver),
            FeedbackLink(*shared),
            Sounder(*shared),
            Transmitter(*shared, self._target, setting),
        ]
