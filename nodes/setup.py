"""The fixed facts of a run, and what follows from them under given conditions."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..model.arrays import Array, Complexes, Flags, Floats
from ..model.covariance import Covariance
from ..model.fading import Fading
from ..model.memo import Memo
from ..model.scene import Scene
from ..model.timing import NS_PER_S, Timing
from ..model.topology import Routes, Topology
from ..optimizers.problems import AmplifyProblem, CompressProblem, Optimize
from ..optimizers.whole_bits import unquantized
from .messages import Conditions

Forwarding = Literal["compress", "samples", "energy", "vote"]


@dataclass(frozen=True, eq=False)
class Jammer:
    sensors: frozenset[int]
    covariance: Array
    """What it adds to their noise, (K, K)."""


@dataclass(frozen=True, eq=False)
class OrthogonalBackhaul:
    topology: Topology
    forwarding: Forwarding
    sum_capacity: float
    """Nats a pulse; infinite if only the links limit the rates."""
    deadline_ns: int | None
    """After a burst's end. None waits as long as a packet can take."""


@dataclass(frozen=True, eq=False)
class SharedBackhaul:
    noise: Covariance
    fading: Fading
    budget: float
    budget_is_energy: bool
    caps: Floats
    delay_ns: int


@dataclass(frozen=True, eq=False)
class Control:
    """The control loop. The defaults are free, instant and perfect."""

    ideal: bool = True
    pilots_ns: int = 0
    """Of all the sensors together."""
    pilot_noise_var: Floats | None = None
    solve_ns: int | None = 0
    """None charges the measured time."""
    latency_ns: int = 0
    feedback_bps: float = float("inf")
    loss: float = 0.0
    encoding: Literal["full", "index"] = "full"
    bits_per_value: int = 8
    codebook_bits: int = 4
    pauses: bool = False

    def delivery_ns(self, bits: int) -> int:
        """The time from the end of a solve until the nodes have its design."""
        return self.latency_ns + round(bits * NS_PER_S / self.feedback_bps)


@dataclass(eq=False)
class Setup:
    """Its methods are pure, so a node that passes the conditions it knows learns nothing more."""

    timing: Timing
    pfa: float
    power: float
    baseline: Complexes
    noise: tuple[Covariance, ...]
    jammers: tuple[Jammer, ...]
    backhaul: OrthogonalBackhaul | SharedBackhaul
    control: Control
    optimize: Optimize
    projected: bool
    """Whether filters' outputs are drawn in place of the K samples."""

    def __post_init__(self) -> None:
        self.count = len(self.noise)
        self._scenes: Memo[Scene] = Memo(16)
        self._jammed: Memo[tuple[Covariance, ...]] = Memo(4)
        self._problems: Memo[AmplifyProblem | CompressProblem] = Memo(2)

    @property
    def topology(self) -> Topology | None:
        return self.backhaul.topology if isinstance(self.backhaul, OrthogonalBackhaul) else None

    def scene(self, conditions: Conditions) -> Scene:
        return self._scenes.get(conditions.version, self._scene, conditions)

    def routes(self, conditions: Conditions) -> Routes:
        assert self.topology
        return self.topology.routes(conditions.link_up, conditions.capacity)

    def problem(self, conditions: Conditions) -> AmplifyProblem | CompressProblem:
        return self._problems.get(conditions.version, self._problem, conditions)

    def problem_to_solve(self, conditions: Conditions) -> AmplifyProblem | CompressProblem:
        """What a solver is asked. For votes and energies that is the waveform alone."""
        problem, backhaul = self.problem(conditions), self.backhaul
        if isinstance(backhaul, OrthogonalBackhaul) and backhaul.forwarding in ("energy", "vote"):
            assert isinstance(problem, CompressProblem)
            return unquantized(problem)
        return problem

    def _scene(self, conditions: Conditions) -> Scene:
        noise = self._jammed.get(conditions.jamming.tobytes(), self._noise, conditions.jamming)
        return Scene(self.power, conditions.target_var, conditions.clutter_var, noise)

    def _noise(self, jamming: Flags) -> tuple[Covariance, ...]:
        noise = list(self.noise)
        for index in np.flatnonzero(jamming):
            jammer = self.jammers[index]
            victims = {noise[sensor] for sensor in jammer.sensors}
            jammed = {old: Covariance(old.matrix + jammer.covariance) for old in victims}
            for sensor in jammer.sensors:
                noise[sensor] = jammed[noise[sensor]]
        return tuple(noise)

    def _problem(self, conditions: Conditions) -> AmplifyProblem | CompressProblem:
        backhaul, scene = self.backhaul, self.scene(conditions)
        if isinstance(backhaul, SharedBackhaul):
            weights = scene.heard_energy() if backhaul.budget_is_energy else np.ones(self.count)
            caps = np.where(conditions.sensor_up, backhaul.caps, 0.0)
            return AmplifyProblem(
                scene, self.baseline, self.optimize, backhaul.noise, backhaul.budget, weights, caps
            )
        routes = self.routes(conditions)
        capacity = np.array([conditions.capacity[list(r)].min() if r else 0.0 for r in routes])
        sharing = np.vstack([backhaul.topology.crossings(routes), np.ones(self.count)])
        limits = np.append(conditions.capacity, backhaul.sum_capacity)
        capacity = np.minimum(capacity, backhaul.sum_capacity)
        # Only a limit that the sensors could exceed together needs dividing.
        binds = np.where(sharing > 0, capacity, 0).sum(axis=1) > limits
        return CompressProblem(
            scene, self.baseline, self.optimize, capacity, sharing[binds], limits[binds]
        )
