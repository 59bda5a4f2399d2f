"""Real bits on a link: what a sensor computes for `vote`, `energy` and `samples` forwarding."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from ..arrays import Array, Complexes, Floats, Integers
from ..detection.cfar import Window
from ..detection.cfar_laws import energy_cells, sample_cells
from ..detection.discrete_laws import vote_threshold
from ..detection.sinr import branch_sinr
from ..dwells.energy import Energy, many_cfar_tails
from ..echoes.scene import Scene
from ..echoes.signals import SensorSignal
from .compression import Quantizer
from .scalar_quantizers import (
    MAX_ENERGY_BITS,
    MAX_LEVELS,
    energy_edges,
    exponential_cells,
    gaussian_cells,
    lloyd_max_edges,
)

_MANY_EDGES = 200


@dataclass(frozen=True, eq=False)
class Coder:
    """Turns a pulse's samples into integer indices."""

    transform: Complexes
    """(m, K). The first row is the matched filter, and every row passes noise of variance 1."""
    edges: tuple[Floats, ...]
    """For each index its cells' edges: on the first output's energy, or on Re, Im, Re, …"""
    of_energy: bool
    window: Window | None = None
    """With CFAR, the first output is scaled so that its energy is the pulse's E."""

    @property
    def nats(self) -> float:
        """The size of one pulse's indices, packed as one mixed-radix number."""
        return sum(math.log(len(edges) + 1) for edges in self.edges)

    def encode(self, signal: SensorSignal) -> Integers:
        """Indices (len(edges), pulses)."""
        weights, window = self.transform[0].conj(), self.window
        if self.of_energy:
            energy = window.test(signal, weights) if window else signal.energy(weights)
            return self.edges[0].searchsorted(energy)[None, :]
        outputs = signal.outputs(self.transform)
        if window:
            energy = abs(outputs[:, 0]) ** 2
            ratio = energy / signal.reference_level(weights, window)
            outputs[:, 0] *= np.sqrt(window.exponential(ratio) / np.maximum(energy, 1e-300))
        parts = outputs.view(float).T
        return np.array([edges.searchsorted(parts[i]) for i, edges in enumerate(self.edges)])

    def reports(self, indices: Integers) -> Integers:
        """The independent numbers that tell of the target, (1 or 2, pulses)."""
        if self.window and not self.of_energy:  # Re and Im share their scale
            return indices[:1] * (len(self.edges[1]) + 1) + indices[1]
        return indices[:2]

    def cells(self, variance: float) -> list[Floats]:
        """Each report's law for this matched-filter variance: with CFAR, over a reference's."""
        if self.window and variance != 1:
            if self.of_energy:
                return [energy_cells(self.window, self.edges[0], variance)]
            return [sample_cells(self.window, self.edges[0], self.edges[1], variance)]
        if self.of_energy:
            return [exponential_cells(self.edges[0], variance)]
        parts = [gaussian_cells(edges, variance / 2) for edges in self.edges[:2]]
        return [np.outer(*parts).ravel()] if self.window else parts

    def cells_of(self, energy: Energy, reference: float) -> Floats:
        """The law (..., cells) of an energy's index, where a reference cell has this mean."""
        edges = self.edges[0].reshape(-1, *[1] * np.ndim(energy.mean))
        if self.window and len(edges) > _MANY_EDGES:
            cells = Energy.joined([energy.scaled(1 / reference)])
            rows = (each.reshape(-1, 1, *each.shape[-2:]) for each in (cells.means, cells.echo))
            cells = Energy(next(rows), cells.counts, next(rows), cells.shape)
            places = np.broadcast_to(self.edges[0], (len(cells.means), len(edges)))
            log_tails = many_cfar_tails(cells, self.window, places).T
            log_tails = log_tails.reshape(-1, *np.shape(energy.mean))
        elif self.window:
            log_tails = energy.scaled(1 / reference).log_cfar_tail(self.window, edges)
        else:
            log_tails = energy.log_tail(edges)
        tails = np.moveaxis(np.exp(log_tails), 0, -1)
        return np.maximum(-np.diff(tails, prepend=1.0, append=0.0), 0.0)


def whole_bits(rate: float) -> int:
    """The whole bits in `rate` nats, at most `MAX_ENERGY_BITS`."""
    return int(min(rate / math.log(2) + 1e-9, MAX_ENERGY_BITS))


def energy_coder(
    waveform: Complexes, scene: Scene, sensor: int, rate: float, window: Window | None = None
) -> Coder | None:
    """The matched filter's energy in whole bits, or None if the rate holds less than one."""
    bits = whole_bits(rate)
    if not bits:
        return None
    row, quiet_var, sinr = _matched_output(waveform, scene, sensor)
    if window:
        quiet_var, sinr = 1.0, window.apparent_sinr(sinr)
    return Coder(row, (energy_edges(bits, sinr) * quiet_var,), True, window)


def vote_coders(
    waveform: Complexes, scene: Scene, rates: Floats, pfa: float, window: Window | None = None
) -> list[Coder | None]:
    """One bit a sensor, with the shared threshold at which the majority has this Pfa."""
    outputs = {
        sensor: _matched_output(waveform, scene, sensor)
        for sensor, rate in enumerate(rates)
        if whole_bits(rate)
    }
    coders: list[Coder | None] = [None] * scene.count
    if outputs:
        weights = np.array([sinr / (1 + sinr) for _, _, sinr in outputs.values()])
        shared = vote_threshold(weights, pfa)
        for (sensor, (row, quiet_var, _)), weight in zip(outputs.items(), weights, strict=True):
            edge = shared * (1.0 if window else quiet_var) / weight if weight else math.inf
            coders[sensor] = Coder(row, (np.array([edge]),), True, window)
    return coders


def report_coders(
    waveform: Complexes, scene: Scene, rates: Floats, votes: bool, pfa: float, window: Window | None
) -> list[Coder | None]:
    """Each sensor's coder of its vote, or else of its energy."""
    if votes:
        return vote_coders(waveform, scene, rates, pfa, window)
    return [energy_coder(waveform, scene, n, rate, window) for n, rate in enumerate(rates)]


def sample_coder(
    waveform: Complexes,
    scene: Scene,
    sensor: int,
    rate: float,
    model: Quantizer,
    window: Window | None = None,
) -> Coder | None:
    """Lloyd-Max quantizers in place of the Gaussian `model`, or None if no index fits.

    The basis whitens the noise and starts with the matched filter, so the outputs are
    independent and only the first tells of the target. It gets the rate that the model spends
    on it. A model that keeps other directions spends the rest on them, and so does this coder.
    """
    if not model.directions:
        return None
    row, quiet_var, sinr = _matched_output(waveform, scene, sensor)
    echo_var = quiet_var * (1 + sinr)
    matched_rate = rate
    if model.directions > 1:
        clear = abs(row[0] @ waveform) ** 2
        kept = model.matched_filter(waveform, scene.lit_by(waveform).noise[sensor])[1] / clear
        if kept < 1:
            matched_rate = min(rate, math.log1p((echo_var - 1) * kept) - math.log1p(-kept))
    levels = _levels(matched_rate, MAX_LEVELS**2)
    if levels < 2:
        return None
    if window:
        quiet_var, echo_var = 1.0, 1 + window.apparent_sinr(sinr)
    edges = _best_split(levels, quiet_var, echo_var)
    spare = rate - sum(math.log(len(part) + 1) for part in edges)
    parts = int(min(2 * (model.directions - 1), spare / math.log(2)))
    if parts > 0:
        others = _other_directions(waveform, scene.lit_by(waveform).noise[sensor].root)
        row = np.vstack([row, others[: (parts + 1) // 2]])
        edges += [lloyd_max_edges(_levels(spare / parts, MAX_LEVELS)) * 0.5**0.5] * parts
    return Coder(row, tuple(edges), False, window)


def _matched_output(waveform: Complexes, scene: Scene, sensor: int) -> tuple[Array, float, float]:
    """The matched filter as a row (1, K), its output's variance without a target, and λ."""
    weights = scene.lit_by(waveform).noise[sensor].inverse @ waveform
    clear = float(np.vdot(waveform, weights).real)
    clutter_var = float(scene.clutter_var[sensor])
    sinr = branch_sinr(float(scene.target_var[sensor]), clutter_var, clear)
    return weights.conj()[None, :] / math.sqrt(clear), 1 + clutter_var * clear, sinr


def _levels(rate: float, most: int) -> int:
    return min(most, int(math.exp(min(rate, 30.0)) * (1 + 1e-9)))


def _best_split(levels: int, quiet_var: float, echo_var: float) -> list[Floats]:
    """Edges for Re and Im with at most `levels` cells in all, scaled for a target being there.

    An even split can be the worst: two levels each keep only signs, which tell nothing.
    """

    def overlap(split: list[Floats]) -> float:
        return math.prod(
            np.sqrt(
                gaussian_cells(edges, quiet_var / 2) * gaussian_cells(edges, echo_var / 2)
            ).sum()
            for edges in split
        )

    side = math.isqrt(levels)
    splits = [
        [
            lloyd_max_edges(count) * math.sqrt(echo_var / 2)
            for count in (min(levels // fewer, MAX_LEVELS), fewer)
        ]
        for fewer in sorted({1, max(side - 1, 1), side})
    ]
    return min(splits, key=overlap)


def _other_directions(waveform: Complexes, root: Array) -> Complexes:
    """Rows (K − 1, K) that whiten the noise and null the waveform."""
    whitener = solve_triangular(root, np.eye(len(waveform)), lower=True)
    basis = np.linalg.qr((whitener @ waveform)[:, None], mode="complete")[0]
    return basis[:, 1:].conj().T @ whitener
