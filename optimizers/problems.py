"""What a solver is given, and what it returns."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Protocol, Self

import numpy as np

from ..model.arrays import Array, Complexes, Floats
from ..model.channels.fading_laws import FadingLaw
from ..model.coding.compression import Quantizer
from ..model.detection.cfar import Window
from ..model.detection.sinr import branch_sinr
from ..model.echoes.covariance import Covariance, solve_positive
from ..model.echoes.scene import Scene
from ..model.waveforms.codes import sidelobe_covariance
from ..model.waveforms.limits import WaveformLimits
from .merits import Distance, Merit

Optimize = Literal["none", "waveform", "backhaul", "joint"]
LARGEST = np.finfo(float).max
"""Stands for an unlimited rate where that is multiplied by 0."""


@dataclass(frozen=True, eq=False)
class Design:
    """A waveform, with gains (amplify-and-forward) or quantizers (compress-and-forward)."""

    waveform: Complexes
    """x, (K,)."""
    gains: Floats = field(default_factory=lambda: np.zeros(0))
    """The power gains p, (N,)."""
    quantizers: tuple[Quantizer, ...] = ()
    """One for each sensor."""
    rates: Floats = field(default_factory=lambda: np.zeros(0))
    """The nats a pulse that each sensor is given on its route, (N,)."""
    history: tuple[float, ...] = ()
    """An iterative solver's Bhattacharyya distance, at the start and after each step."""
    warnings: tuple[str, ...] = ()
    """Steps that failed, and iteration limits that were met. A run logs them as events."""


_BLANK = vars(Design(np.zeros(0, complex)))


def design_of(waveform: Complexes, gains: Floats) -> Design:
    """`Design(waveform, gains)` in a third of the time, for where every interval makes one."""
    design = object.__new__(Design)
    fields = design.__dict__
    fields.update(_BLANK)
    fields["waveform"], fields["gains"] = waveform, gains
    return design


@dataclass(frozen=True, eq=False)
class Problem:
    """What both backhauls share."""

    scene: Scene
    baseline: Complexes
    """The waveform (K,) to use where it is not optimized, with energy P."""
    optimize: Optimize
    limits: WaveformLimits = field(default=WaveformLimits(), kw_only=True)
    """What the transmitter can send. The baseline meets them."""
    previous: Design | None = field(default=None, kw_only=True)
    """The design in use, as a start. A short-term solve has it only if it takes a search."""
    merit: Merit = field(default=Distance(), kw_only=True)
    """What `design.objective` asks to maximize."""

    @property
    def frees_waveform(self) -> bool:
        return self.optimize in ("waveform", "joint")

    @property
    def frees_backhaul(self) -> bool:
        return self.optimize in ("backhaul", "joint")

    @property
    def searches_waveform(self) -> bool:
        """Whether limits or adjacent clutter rule out the paper's way to the best waveform."""
        return self.frees_waveform and (bool(self.limits) or self.scene.has_adjacent_clutter)

    @cached_property
    def best_clear_energy(self) -> Floats:
        """The most y0 that a waveform which may be chosen can give each sensor, (N,)."""
        scene = self.scene
        if self.frees_waveform:
            return np.array([scene.power / noise.quietest[0] for noise in scene.noise])
        return scene.clear_energy(self.baseline)

    @cached_property
    def usable_previous(self) -> Complexes | None:
        """The previous waveform (K,) with energy 1, if there is one and it meets the limits."""
        if self.previous is None:
            return None
        code = self.limits.nearest(np.asarray(self.previous.waveform, complex))
        return code if self.limits.resolves(code) else None

    def after(self, design: Design) -> Self:
        """This problem with `design` as the previous one."""
        return replace(self, previous=design)

    @property
    def solved_before(self) -> Design | None:
        """The previous design, if a solver has moved its waveform from the baseline."""
        if self.previous and not np.array_equal(self.previous.waveform, self.baseline):
            return self.previous
        return None


@dataclass(frozen=True, eq=False)
class CompressProblem(Problem):
    """Orthogonal links. The rates obey rates ≤ capacity and sharing @ rates ≤ shared_capacity."""

    capacity: Floats
    """The most that each sensor could send alone, (N,), in nats a pulse; may be 0 or infinite."""
    sharing: Floats
    """Ones and zeros, (M, N): which sensors cross each shared link. M may be 0."""
    shared_capacity: Floats
    """(M,), finite, in nats a pulse."""
    reports: "Reports | None" = field(default=None, kw_only=True)
    """Set if the sensors send votes or energies. A rate then only says whether one is silent."""

    def even_rates(self) -> Floats:
        """The max-min fair rates, (N,): the division where it is not optimized."""
        return fill_evenly(self.capacity, self.sharing, self.shared_capacity)

    def sinr(self, design: Design) -> Floats:
        """λ of each sensor's branch, (N,)."""
        scene = self.scene.lit_by(design.waveform)
        pairs = zip(design.quantizers, scene.noise, strict=True)
        energy = np.array([q.matched_filter(design.waveform, noise)[1] for q, noise in pairs])
        return branch_sinr(scene.target_var, scene.clutter_var, energy)


@dataclass(frozen=True, eq=False)
class Reports:
    """Votes or energies, which cross the links in whole bits."""

    links: CompressProblem
    """The problem with the true capacities."""
    votes: bool
    pfa: float
    window: Window | None
    """The reference cells, if the sensors use CFAR."""


@dataclass(frozen=True, eq=False)
class AmplifyProblem(Problem):
    """A shared channel. The gains obey 0 ≤ p ≤ caps and weights @ p ≤ budget."""

    backhaul_noise: Covariance
    """Z."""
    budget: float
    weights: Floats
    """(N,), positive: ones for a budget on gain, the energy heard for one on radiated energy."""
    caps: Floats
    """(N,); infinite where a sensor has no cap, and 0 where it is known to be down."""

    @cached_property
    def solo_gains(self) -> Floats:
        """The most gain that each sensor could have alone, (N,)."""
        return np.minimum(self.caps, self.budget / self.weights)

    def even_gains(self) -> Floats:
        """Equal gains as far as the caps allow, (N,): the split where it is not optimized."""
        if self.weights @ self.solo_gains < self.budget:
            return self.solo_gains.copy()
        return fill_evenly(self.solo_gains, self.weights[None, :], np.array([self.budget]))

    def received_noise(self, strength: Floats, waveform: Array | None = None) -> Array:
        """R = Σ a_n·W_n + Z, (K, K), for a = |f|²·p (N,); with `waveform`, adjacent clutter too."""
        distinct, group = self.scene.noise_groups
        total = self.backhaul_noise.matrix
        for level, noise in zip(np.bincount(group, strength).tolist(), distinct, strict=True):
            if level:
                total = total + level * noise.matrix
        if waveform is not None and self.scene.has_adjacent_clutter:
            total = total + strength @ self.scene.adjacent_var * sidelobe_covariance(waveform)
        return total

    def sinr(self, design: Design, channel_power: Floats) -> float:
        """λ at the fusion center for one channel |f|², (N,)."""
        strength = channel_power * design.gains
        weights = solve_positive(self.received_noise(strength, design.waveform), design.waveform)
        energy = np.vdot(design.waveform, weights).real
        scene = self.scene
        return float(branch_sinr(strength @ scene.target_var, strength @ scene.clutter_var, energy))


class Solver(Protocol):
    """Problem in, design out. A solver's answer must depend on its arguments alone."""

    def compress(self, problem: CompressProblem) -> Design:
        """The waveform, quantizers and rates for orthogonal links."""
        ...

    def short_term(self, problem: AmplifyProblem, channel_power: Floats) -> Design:
        """The waveform and gains for one channel |f|², (N,)."""
        ...

    def long_term(self, problem: AmplifyProblem, law: FadingLaw) -> Design:
        """The waveform and gains for the channel's statistics."""
        ...


def unfinished(what: str, rounds: int, growth: float) -> tuple[str, ...]:
    """A warning if a fast solver ran out of rounds while each still gained this share."""
    if growth <= 1e-4:
        return ()
    return (
        f"{what} stopped at its limit of {rounds} rounds, when a round still raised B by "
        f"{growth:.2g} of its value: a better design exists",
    )


def fill_evenly(limits: Floats, loads: Floats, totals: Floats) -> Floats:
    """Raise all N values together; each stops at its limit or when a total that it loads is met.

    `loads` is (M, N) and `totals` (M,), for the constraints loads @ values ≤ totals.
    """
    rising = limits > 0
    if not len(totals):
        return np.where(rising, limits, 0.0)
    values = np.zeros(len(limits))
    while rising.any():
        load = loads @ rising
        spare = np.maximum(totals - loads @ np.where(rising, 0, np.minimum(values, LARGEST)), 0)
        full_at = np.divide(spare, load, out=np.full(len(totals), np.inf), where=load > 0)
        level = min(limits[rising].min(), full_at.min(initial=np.inf))
        values[rising] = level
        rising &= (limits > level) & ~loads[full_at <= level].any(axis=0)
    return values
