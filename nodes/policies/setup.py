"""What the nodes know before a run, and what follows from it given the statistics they are told."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ...model.arrays import Array, Complexes, Floats
from ...model.batches import runs
from ...model.channels.fading import FadingStatistics
from ...model.channels.topology import Routes, Topology
from ...model.detection.cfar import Window
from ...model.dwells.integration import Dwell
from ...model.echoes.covariance import Covariance
from ...model.echoes.scene import Scene
from ...model.echoes.statistics import Scenery, Statistics, column_of
from ...model.memo import Memo
from ...model.search.plots import plots_within
from ...model.search.window import SearchWindow
from ...model.timing import NS_PER_S, Timing
from ...model.waveforms.limits import WaveformLimits
from ...optimizers.merits import Distance, Merit
from ...optimizers.problems import AmplifyProblem, CompressProblem, Optimize, fill_evenly
from ...optimizers.whole_bits import unquantized

Forwarding = Literal["compress", "samples", "energy", "vote"]
_PHASES = 32
"""Intervals that a mean takes in, since their starts may drift through the slots."""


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
    fading: FadingStatistics
    budget: float
    budget_is_energy: bool
    caps: Floats
    delay_ns: int
    energy_caps: Floats | None = None
    """The most energy that each sensor may radiate in a pulse with a target, (N,)."""


@dataclass(frozen=True, eq=False)
class Control:
    """The control loop. The defaults are free, instant and perfect."""

    ideal: bool = True
    pilots_ns: int = 0
    """Of all the sensors together."""
    chooses_pilots: bool = False
    """Whether the policy says which sensors send them."""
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
    """It holds nothing of the script or the channel's draws, and its methods are pure."""

    timing: Timing
    pfa: float
    power: float
    baseline: Complexes
    noise: tuple[Covariance, ...]
    backhaul: OrthogonalBackhaul | SharedBackhaul
    control: Control
    optimize: Optimize
    window: Window | None = None
    """The reference cells of a CFAR detector."""
    regulates: bool = False
    limits: WaveformLimits = field(default=WaveformLimits(), kw_only=True)
    adjacent_clutter: Floats | None = field(default=None, kw_only=True)
    dwell: Dwell = field(default=Dwell(), kw_only=True)
    merit: Merit = field(default=Distance(), kw_only=True)
    search: SearchWindow | None = field(default=None, kw_only=True)
    """The cells that each sensor tests, if the network isn't cued."""

    def __post_init__(self) -> None:
        self.count = len(self.noise)
        self._scenery = Scenery(self.power, self.noise, self.adjacent_clutter)
        self._taps: Memo[Complexes] = Memo(2)
        self._late_shares: Memo[float] = Memo(8)
        self._problems: Memo[AmplifyProblem | CompressProblem] = Memo(2)

    def apart(self) -> "Setup":
        """A copy with caches of its own, which tell nothing of what this one has been asked."""
        backhaul = self.backhaul
        if isinstance(backhaul, OrthogonalBackhaul):
            backhaul = replace(backhaul, topology=Topology(backhaul.topology.links, self.count))
        return replace(self, backhaul=backhaul)

    @property
    def topology(self) -> Topology | None:
        return self.backhaul.topology if isinstance(self.backhaul, OrthogonalBackhaul) else None

    @property
    def report_pulses(self) -> int:
        """On links: the pulses whose capacity one report has. A problem's rates are a report's."""
        compresses = getattr(self.backhaul, "forwarding", None) == "compress"
        return 1 if self.dwell.is_noncoherent and compresses else self.dwell.pulses

    def pulse_scene(self, known: Statistics) -> Scene:
        """That of one pulse. A problem's is that of a coherent dwell."""
        return self._scenery.scene(known)

    def taps(self, known: Statistics) -> Complexes:
        """With which each sensor combines a dwell's pulses, (N, M)."""
        return self._taps.get(known.version, self._make_taps, known)

    def _make_taps(self, known: Statistics) -> Complexes:
        scene = self.pulse_scene(known)
        return np.array([self.dwell.taps(scene, *each) for each in enumerate(known.doppler_hz)])

    def echo_vars(self, known: Array) -> tuple[Floats, Floats]:
        """The t and c (B, N) in the problems of B statistics."""
        if not self.dwell.is_coherent:
            return column_of(known, "target_var"), column_of(known, "clutter_var")
        firsts, run = runs(known)
        found = np.array([self.problem(each).scene.echo_vars for each in known[firsts]])[run]
        return found[:, 0].copy(), found[:, 1].copy()

    def routes(self, known: Statistics) -> Routes:
        assert self.topology
        return self.topology.routes(known.link_up, known.capacity)

    def fair_rates(self, known: Statistics) -> Floats:
        """Each sensor's max-min fair share of the links, (N,), in nats a report."""
        return fill_evenly(*self._rate_limits(known))

    def plots_a_dwell(self, known: Statistics) -> Floats:
        """In a search: the most that each sensor may send, (N,)."""
        assert self.search
        return plots_within(self.search, self.fair_rates(known))

    def problem(self, known: Statistics) -> AmplifyProblem | CompressProblem:
        return self._problems.get(known.version, self._problem, known)

    def problem_to_solve(self, known: Statistics) -> AmplifyProblem | CompressProblem:
        """What a solver is asked. For votes and energies that is the waveform, and who sends."""
        problem, backhaul = self.problem(known), self.backhaul
        if isinstance(backhaul, OrthogonalBackhaul) and backhaul.forwarding in ("energy", "vote"):
            assert isinstance(problem, CompressProblem)
            return unquantized(problem, backhaul.forwarding == "vote", self.pfa, self.window)
        return problem

    def mean_power(self, known: Statistics) -> Floats:
        """E|f|², (N,); empty on links."""
        if isinstance(self.backhaul, OrthogonalBackhaul):
            return np.zeros(0)
        return self.backhaul.fading.mean_power * known.channel_gain

    def pilots_ns(self, sensors: int) -> int:
        """The air time of this many sensors' pilots."""
        return self.control.pilots_ns // self.count * sensors

    def late_share(self, start_ns: int, update_ns: int) -> float:
        """The slots that start in `update_ns`, over an interval's slots from `start_ns` on."""
        return self._late_shares.get((start_ns, update_ns), self._late_share, start_ns, update_ns)

    def _late_share(self, start_ns: int, update_ns: int) -> float:
        """Where gaps lose a dwell, only whole dwells count."""
        timing, late, usable = self.timing, 0, 0
        size = self.dwell.pulses if self.dwell.drops_gaps else 1
        for interval in range(_PHASES):
            wake_ns = interval * timing.coherence_ns + start_ns
            before = -(-timing.next_frame(wake_ns) // size)
            late += -(-timing.next_frame(wake_ns + update_ns) // size) - before
            usable += max(
                timing.next_frame((interval + 1) * timing.coherence_ns) // size - before, 0
            )
        return late / max(usable, 1)

    def _problem(self, known: Statistics) -> AmplifyProblem | CompressProblem:
        backhaul, pulse = self.backhaul, self._scenery.scene(known)
        scene = self.dwell.combined(pulse, known.doppler_hz)
        if isinstance(backhaul, SharedBackhaul):
            weights = pulse.heard_energy() if backhaul.budget_is_energy else np.ones(self.count)
            caps = np.where(known.sensor_up, backhaul.caps, 0.0)
            if backhaul.energy_caps is not None:
                caps = np.minimum(caps, backhaul.energy_caps / pulse.heard_energy())
            return AmplifyProblem(
                scene,
                self.baseline,
                self.optimize,
                backhaul.noise,
                backhaul.budget,
                weights,
                caps,
                limits=self.limits,
                merit=self.merit,
            )
        capacity, sharing, shared = self._rate_limits(known)
        if self.search:  # Plots are made before the links, which so have no say in the waveform.
            capacity = np.where(list(map(bool, self.routes(known))), np.inf, 0.0)
            sharing, shared = sharing[:0], shared[:0]
        return CompressProblem(
            scene,
            self.baseline,
            self.optimize,
            capacity,
            sharing,
            shared,
            limits=self.limits,
            merit=self.merit,
        )

    def _rate_limits(self, known: Statistics) -> tuple[Floats, Floats, Floats]:
        """The `capacity`, `sharing` and `shared_capacity` of a `CompressProblem`."""
        backhaul, routes = self.backhaul, self.routes(known)
        assert isinstance(backhaul, OrthogonalBackhaul)
        capacity = np.array([known.capacity[list(r)].min() if r else 0.0 for r in routes])
        sharing = np.vstack([backhaul.topology.crossings(routes), np.ones(self.count)])
        limits = np.append(known.capacity, backhaul.sum_capacity)
        capacity = np.minimum(capacity, backhaul.sum_capacity)
        # Only a limit that the sensors could exceed together needs dividing.
        binds = np.where(sharing > 0, capacity, 0).sum(axis=1) > limits
        return capacity * self.report_pulses, sharing[binds], limits[binds] * self.report_pulses
