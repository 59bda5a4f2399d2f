"""The world and the nodes in one SimPy environment, and their state as plain data."""

import copy
import gc
import itertools
import warnings
from dataclasses import replace
from functools import cached_property
from typing import Any

import simpy

from ...model.arrays import Floats
from ...model.draws import Draws
from ...model.echoes.scene import Scene
from ...model.echoes.statistics import Learned, Scenery, Statistics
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
from ...world.air import Air, MultipleAccessChannel
from ...world.timeline import Flight, Timeline
from ..building.assembly import assemble, make_detector
from ..building.clutter import clutter_warnings, make_clutter
from ..building.detector_warnings import detector_warnings
from ..building.file_warnings import file_warnings
from ..building.geometry_warnings import geometry_warnings
from ..building.listening import listening_of, listening_warnings, without_noise
from ..building.magnitudes import check_magnitudes
from ..building.script import fading_warnings, make_fading, make_failures, make_script, make_target
from ..log.layout import layout_of
from ..plugins.choices import make_policy, make_solver, solver_state, state_of
from ..scenario.loading import Scenario, blamed_on
from .recorder import Recorder

_LARGE = 2**21
"""N·K²."""


class Network:
    """Building one writes nothing, and finds every fault that a scenario can have."""

    def __init__(self, scenario: Scenario, progress: bool = False) -> None:
        self.settings = settings = scenario.settings
        if settings.sensors.count * settings.radar.code_length**2 >= _LARGE:
            gc.collect()  # an earlier network's cycles may hold gigabytes of covariances
        self._draws = draws = Draws(settings.seed)
        with blamed_on(scenario.source):
            fading = make_fading(scenario, draws)
            self.setup = setup = assemble(scenario, fading.statistics if fading else None)
            self._script = make_script(settings, setup)
            clutter = make_clutter(scenario, draws)
            check_magnitudes(settings, setup, self._script, bool(fading and fading.ages))
            self.policy = make_policy(scenario)
            self.solver = make_solver(scenario, progress)
            self._policy_state = state_of(self.policy, scenario)
            self._solver_state = solver_state(self.solver)
        self.warnings = [*fading_warnings(fading), *clutter_warnings(scenario)]
        self.warnings += [*detector_warnings(settings), *listening_warnings(settings)]
        self.geometry_warnings = list(geometry_warnings(settings, setup, self._script.flight))
        self.warnings += self.geometry_warnings
        """What makes the scenario's figures doubtful. The log keeps them as events."""
        channel = None
        if fading and not isinstance(setup.backhaul, OrthogonalBackhaul):
            noise_vars = setup.backhaul.noise, setup.control.pilot_noise_var
            channel = MultipleAccessChannel(fading, *noise_vars)
        timeline = Timeline(self._script, setup.timing)
        self.prior = timeline.conditions(-1).told()
        """What the nodes know before the run. An event at time 0 is news, like any other."""
        timeline.advance(0)
        projected = settings.radar.fidelity == "projected"
        scenery = Scenery(setup.power, setup.noise, setup.adjacent_clutter)
        self.air = Air(draws, scenery, timeline.conditions(0), channel, projected, clutter)
        self.known = self.air.conditions.told()
        """The statistics at time 0, with its events."""
        self.file_warnings = file_warnings(scenario, setup, self.known)
        self.warnings[:0] = self.file_warnings
        for warning in self.warnings:
            warnings.warn(warning, stacklevel=3)
        self.detector = make_detector(setup)
        self._versions = itertools.count(1)
        self.baseline = baseline_setting(setup, self.prior)
        self._listening = listening_of(settings, setup)
        self.layout = layout_of(settings, setup, ages=bool(fading and fading.ages))

    @cached_property
    def baseline(self) -> Setting:
        """Made again, when it is asked for, in a copy that has dropped it."""
        return baseline_setting(self.setup, self.prior)

    @property
    def flight(self) -> Flight | None:
        return self._script.flight

    @property
    def true_scene(self) -> Scene:
        return self.air.scenery.scene(self.air.conditions)

    def supposing(self, target_var: Floats) -> "Network":
        """A copy to design with, and not to run, whose target has these variances (N,).

        Its nodes are told them. Only the `fixed` policy has its baseline made anew.
        """
        other, version = copy.copy(self), next(self._versions)
        other.air = copy.copy(self.air)
        other.air.conditions = replace(
            self.air.conditions, version=version, target_var=target_var, expected_target_var=None
        )
        other.known = other.air.conditions.told()
        other.prior = replace(self.prior, version=-1 - version, target_var=target_var)
        if self.settings.design.policy == "fixed":
            vars(other).pop("baseline", None)
        return other

    def start(self, state: dict[str, Any] | None = None) -> None:
        """Set the processes going: from time 0, or from what `state` gave."""
        settings, timing = self.settings, self.setup.timing
        self.env = simpy.Environment(state["time_ns"] if state else 0)
        cuts = Cuts(timing, to_ns(settings.warmup_s))
        timeline, target = (
            Timeline(self._script, timing),
            make_target(settings, self._draws, timing),
        )
        failures = make_failures(settings, self._draws, self.setup.topology)
        setup, prior, baseline, told, listeners = self.setup, self.prior, self.baseline, None, []
        if self._listening:
            setup, prior = without_noise(setup), (told := Learned.of(prior))
            baseline = baseline_setting(setup, prior)
            listeners = [
                Listener(self._listening, timing, told),
                Uplink(self._draws, setup.control, timing, setup.count),
            ]
        notice_ns = to_ns(settings.world.notice_delay_s)
        nodes = [
            Environment(self.air, timing, timeline, failures, notice_ns, told),
            *listeners,
            *self._backhaul_nodes(setup, prior, baseline),
            Agent(setup, prior, baseline, self.policy, self.solver),
            FeedbackLink(self._draws, self.setup.control, self.setup.count),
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
            "policy": self._policy_state.save(),
            "solver": self._solver_state and self._solver_state.save(),
            "in_flight": list(self._post.in_flight.values()),
        }

    def _restore(self, state: dict[str, Any]) -> None:
        for name, part in self._parts.items():
            vars(part).update(state["parts"][name])
        self._policy_state.restore(state["policy"])
        if self._solver_state:
            self._solver_state.restore(state["solver"])
        for parcel in state["in_flight"]:
            self._post.dispatch(parcel, state["time_ns"])

    def _backhaul_nodes(self, setup: Setup, prior: Statistics, setting: Setting) -> list[Node]:
        sensors = range(setup.count)
        knowing = (setup, prior, setting, self.detector, self._draws.apart())
        if not isinstance(setup.backhaul, OrthogonalBackhaul):
            return [
                SharedChannelFusion(*knowing),
                *(
                    AmplifyingSensor(index, setup.timing, setting, self._listening)
                    for index in sensors
                ),
                SharedChannel(setup.backhaul.delay_ns),
            ]
        capacities = self.known.carrying_capacity.tolist()
        return [
            LinkFusion(*knowing),
            *(
                QuantizingSensor(index, setup.timing, setting, self._listening, setup.regulates)
                for index in sensors
            ),
            *(Link(self._draws, setup, index, each) for index, each in enumerate(capacities)),
        ]
