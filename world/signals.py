"""The signals that a train makes, each as its samples and as the variance behind a filter.

They are drawn when they are filtered. A draw depends on its slot, so that may be at any time.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from ..model.arrays import Array, Complexes, Flags, Floats, Integers
from ..model.batches import dots, each_times, squared
from ..model.coding.compression import Quantizer
from ..model.detection.cfar import Window
from ..model.draws import Purpose
from ..model.dwells.energy import Energy
from ..model.echoes.statistics import column_of
from .illumination import Illumination, rows_of


@dataclass(slots=True, eq=False)
class TrueWavefield:
    """A `Wavefield`."""

    source: Illumination

    def at(self, sensor: int) -> "Echo":
        return Echo(self.source, sensor)

    def works(self, sensor: int) -> Flags:
        return self.source.sensor_up[:, sensor]

    def take(self, rows: Integers) -> Self:
        return type(self)(self.source.take(rows))


class Path(NamedTuple):
    """One sensor's way into a signal, in the bursts in which it has one."""

    sensor: int
    rows: Integers
    factor: Array
    """On its echo: for each of those bursts, for each of their pulses, or one for all."""


class TrueSignal(ABC):
    """A `Signal`. Beyond that interface, it is for the world and the observer."""

    source: Illumination
    branch: int
    _filtered: tuple[Array, Floats, Floats] | None = None
    """The last filters with their variances, which the observer asks for again."""

    def energy(self, weights: Array) -> Floats:
        source = self.source
        if not source.air.projected:
            return squared(self.outputs(np.atleast_2d(weights).conj()[:, None, :])[:, 0])
        h0, h1 = self.variances(weights)
        if not source.air.is_exponential:
            echo = source.amplitudes(self.branch) * np.sqrt(h1 - h0)
            return self._in_clutter(weights, h0, 0, echo)[0]
        variance = source.bursts.spread(h1 - h0) * source.present
        variance += source.bursts.spread(h0)
        if source.air.clutter:
            return self._in_clutter(weights, variance, 0)[0]
        draw = partial(
            source.air.draws.slot_exponentials, Purpose.FILTER_OUTPUT, source.node(self.branch)
        )
        variance *= source.bursts.gather(lambda *slots: draw(*slots)[0])
        return variance

    def reference_level(self, weights: Array, window: Window) -> Floats:
        source = self.source
        quiet = source.bursts.spread(self.variances(weights)[0])
        if source.air.clutter:
            return window.level(self._in_clutter(weights, quiet, window.cells))
        draw = partial(source.air.unit_levels, window, source.node(self.branch))
        return source.bursts.gather(draw) * quiet

    def variances(self, weights: Array) -> tuple[Floats, Floats]:
        """Of w^H r without a target and with one: (B,), or (pulses,) if the channel ages."""
        if not self._filtered or self._filtered[0] is not weights:
            self._filtered = weights, *self._variances(np.atleast_2d(weights))
        return self._filtered[1:]

    def sums(self, weights: Array) -> tuple[Energy, Energy]:
        """On links: the laws of `energy` without a target and with one."""
        air, (h0, h1) = self.source.air, (each.item() for each in self.variances(weights))
        quiet = air.dwell.interference(self.branch, h0, 0.0)
        return quiet, air.dwell.with_target(quiet, self.branch, h1 - h0, None, air.swerling)

    def watched(self) -> Self:
        source = replace(self.source, present=np.zeros_like(self.source.present), watched=True)
        return replace(self, source=source)  # pyright: ignore[reportArgumentType]

    def samples(self) -> Complexes:
        """(pulses, K)."""
        return self.outputs(np.eye(self.source.waveform.shape[1], dtype=complex)[None])

    def is_gaussian(self) -> Flags:
        """In each burst, (B,)."""
        source = self.source
        is_gaussian = np.ones(len(source.interval), bool)
        for path in self.paths if source.air.clutter else ():
            is_gaussian[path.rows] &= rows_of(source.clutter_var, path.rows)[:, path.sensor] == 0
        return is_gaussian

    def _in_clutter(
        self, weights: Array, variance: Floats, references: int, target: Complexes | None = None
    ) -> Floats:
        """Energies (references or 1, pulses): Gaussian but for the clutter, and `target`."""
        source, weights = self.source, np.atleast_2d(weights)
        echo = source.echo_through(self.on_samples(weights).conj()[:, None, :])[:, 0]
        clutter = np.zeros((references or 1, source.bursts.total), complex)
        rest = np.full(source.bursts.total, variance)
        if target is not None:
            clutter += target
        for sensor, rows, factor in self.paths if source.air.clutter else ():
            lit, places = source.take(rows), source.bursts.places(rows)
            size = rows_of(echo, rows) * np.sqrt(lit.clutter_var[:, sensor])
            gain = lit.bursts.spread(factor) * lit.bursts.spread(size)
            clutter[:, places] += gain * lit.clutter(sensor, references)
            rest[places] -= squared(gain)
        purpose = Purpose.REFERENCE_NOISE if references else Purpose.FILTER_OUTPUT
        gaussian = source.normals(purpose, self.branch, references or 1)
        clutter += gaussian * np.sqrt(np.maximum(rest, 1e-16 * variance))
        return squared(clutter)

    @cached_property
    def paths(self) -> list[Path]:
        """Of the sensors whose echoes it carries."""
        return [Path(self.branch, np.arange(len(self.source.interval)), np.ones(1))]

    def on_samples(self, weights: Array) -> Array:
        """The filters on those echoes, (B, K), to which `weights` amount."""
        return weights

    @abstractmethod
    def outputs(self, transform: Array) -> Complexes:
        """A times the samples, (pulses, m), for A (B, m, K) or one A (m, K) for all."""

    @abstractmethod
    def _variances(self, weights: Array) -> tuple[Floats, Floats]: ...


@dataclass(eq=False)
class Echo(TrueSignal):
    """Target, clutter and coloured noise at one sensor."""

    source: Illumination
    branch: int

    def quantized(self, quantizer: Quantizer) -> "Quantized":
        return Quantized(self.source, self.branch, quantizer)

    def outputs(self, transform: Array) -> Complexes:
        return self.source.outputs(self.branch, transform.reshape(-1, *transform.shape[-2:]))

    def _variances(self, weights: Array) -> tuple[Floats, Floats]:
        """Where a sensor filters, nothing changes within a train, and often not for many."""
        (conditions,), waveform = self.source.conditions, self.source.waveform
        key = (
            self.branch,
            conditions.version,
            waveform.tobytes(),
            weights.tobytes(),
            self.source.gains,
        )
        return self.source.air.variances.get(key, self._work_out_variances, weights)

    def _work_out_variances(self, weights: Array) -> tuple[Floats, Floats]:
        clutter, target = (each[:, self.branch] for each in self.source.echo_powers(weights))
        quiet = clutter + self.source.scene.noise[self.branch].powers_through(weights)
        return quiet, quiet + target


@dataclass(eq=False)
class Quantized(TrueSignal):
    """An echo behind a quantizer of the Gaussian model."""

    source: Illumination
    branch: int
    quantizer: Quantizer

    def outputs(self, transform: Array) -> Complexes:
        source, taps = self.source, transform * np.sqrt(self.quantizer.noise_var)
        outputs = source.outputs(self.branch, self.on_samples(transform.conj()).conj())
        node = source.node(self.branch)
        outputs += source.air.draws.mixed_normals(Purpose.QUANTIZATION, node, source.bursts, taps)
        return outputs

    def _variances(self, weights: Array) -> tuple[Floats, Floats]:
        h0, h1 = Echo(self.source, self.branch).variances(self.on_samples(weights))
        added = dots(squared(weights), self.quantizer.noise_var)
        return h0 + added, h1 + added

    def on_samples(self, weights: Array) -> Array:
        kept = self.quantizer.transform
        return weights if kept is None else each_times(np.ascontiguousarray(kept.conj().T), weights)


@dataclass(eq=False)
class Superposition(TrueSignal):
    """What a shared channel delivers: Σ f·√p·r + z."""

    source: Illumination
    gains: Floats
    """The power gain p with which each sensor radiates its echo, (B, N)."""
    branch: int = 0

    def __post_init__(self) -> None:
        assert self.source.air.channel
        self._channel = self.source.air.channel

    @cached_property
    def paths(self) -> list[Path]:
        """Each factor is f·√p."""
        paths, fading = [], self._channel.fading
        for sensor in np.flatnonzero(self.gains.any(axis=0)).tolist():
            rows = np.flatnonzero(self.gains[:, sensor])
            size = np.sqrt(self._mean_strength[rows, sensor])
            if fading.ages:
                bursts = self.source.bursts.take(rows)
                factor = bursts.gather(partial(fading.over, sensor)) * bursts.spread(size)
            else:
                factor = self._held_channel[rows, sensor] * size
            paths.append(Path(sensor, rows, factor))
        return paths

    def radiated_energy(self) -> Floats:
        """The mean of what the sensors radiate, given which pulses meet a target; (B,)."""
        source, (noise, clutter, sent) = self.source, self._heard
        noise = dots(self.gains, noise)
        echoes = source.bursts.sums(source.present) * dots(self.gains, source.target_var)
        return source.bursts.pulses * (noise + dots(self.gains, clutter) * sent) + echoes * sent

    def heard_energy(self) -> Floats:
        """The mean that each sensor hears in a pulse with a target, (B, N)."""
        noise, clutter, sent = self._heard
        return noise + (clutter + self.source.target_var) * sent[:, None]

    @cached_property
    def _heard(self) -> tuple[Floats, Floats, Floats]:
        """The noise's energy (N,), all cells' clutter variance (B, N), the code's energy (B,)."""
        source, scene = self.source, self.source.scene
        sent, clutter = squared(source.waveform).sum(axis=1), source.clutter_var
        if scene.adjacent_clutter is not None:
            clutter = clutter * (1 + (source.waveform.shape[1] - 1) * scene.adjacent_clutter)
        return np.array([each.trace for each in scene.noise]), clutter, sent

    def outputs(self, transform: Array) -> Complexes:
        source, taps = self.source, each_times(self._channel.noise.root.T, transform)
        draws = source.air.draws
        outputs = draws.mixed_normals(Purpose.BACKHAUL_NOISE, source.node(0), source.bursts, taps)
        for sensor, rows, factor in self.paths:
            lit = source.take(rows)
            heard = lit.outputs(sensor, rows_of(transform, rows))
            outputs[source.bursts.places(rows)] += heard * lit.bursts.spread(factor)[:, None]
        return outputs

    def _variances(self, weights: Array) -> tuple[Floats, Floats]:
        source = self.source
        quiet, target = source.echo_powers(weights)
        quiet += self._noise_through(weights)
        floor = self._channel.noise.powers_through(weights)
        if not self._channel.fading.ages:
            strength = squared(self._held_channel) * self._mean_strength
            h0 = floor + dots(strength, quiet)
            return h0, h0 + dots(strength, target)
        h0, echo = floor.repeat(source.bursts.pulses), np.zeros(source.bursts.total)
        for sensor, rows, factor in self.paths:
            places, pulses = source.bursts.places(rows), source.bursts.pulses[rows]
            strength = squared(factor)
            h0[places] += strength * quiet[rows, sensor].repeat(pulses)
            echo[places] += strength * target[rows, sensor].repeat(pulses)
        return h0, h0 + echo

    def _noise_through(self, weights: Array) -> Floats:
        """Each sensor's noise behind the filters, (B, N), where any with that noise sends."""
        distinct, group = self.source.scene.noise_groups
        sends = self.source.scene.by_noise(self.gains) > 0
        through = np.zeros(sends.shape)
        for each in np.flatnonzero(sends.any(axis=0)).tolist():
            rows = np.flatnonzero(sends[:, each])
            through[rows, each] = distinct[each].powers_through(weights[rows])
        return through.take(group, axis=1)

    @cached_property
    def _mean_strength(self) -> Floats:
        return self.gains * column_of(self.source.conditions, "channel_gain")

    @cached_property
    def _held_channel(self) -> Complexes:
        """f in each burst, (B, N), where it holds through an interval."""
        return self._channel.fading.at(self.source.interval, np.zeros_like(self.source.interval))
