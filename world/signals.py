"""The signals that one burst makes, each as its samples and as the variance behind a filter.

They are drawn when they are filtered. A draw depends on its slot, so that may be at any time.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..model.arrays import Array, Complexes, Flags, Floats
from ..model.coding.compression import Quantizer
from ..model.detection.cfar import Window
from ..model.detection.laws import output_variances
from ..model.draws import IN_CACHE, Purpose
from ..model.echoes.covariance import Covariance, times
from ..model.echoes.scene import Scene
from ..model.waveforms.codes import adjacent_echoes
from .air import Air
from .conditions import Conditions

_WATCHED_NODES = 2**20


@dataclass(slots=True, eq=False)
class Illumination:
    """Pulses in the air, with all that they meet."""

    air: Air
    first: int
    """The first slot."""
    interval: int
    design: int
    """The number of the transmitter's design."""
    waveform: Complexes
    conditions: Conditions
    present: Flags
    """Whether each pulse meets a target, (pulses,)."""
    watched: bool = False
    """Whether this is the regulator's cell, in place of the test cell."""

    @property
    def scene(self) -> Scene:
        return self.air.scenery.scene(self.conditions)

    def at(self, sensor: int) -> "Echo | None":
        return Echo(self, sensor) if self.conditions.sensor_up[sensor] else None

    def normals(self, purpose: Purpose, node: int, rows: int) -> Complexes:
        """CN(0, 1) draws for these slots, (rows, pulses)."""
        return self.air.draws.slot_normals(purpose, *self.place(node), rows)

    def echo_draws(self, sensors: list[int]) -> Complexes:
        """At unit power, (n, K + 2, pulses): white noise, the clutter, and any target."""
        cell, first, pulses = self.place(0)
        nodes, rows = [cell + sensor for sensor in sensors], len(self.waveform) + 2
        draws = self.air.draws.nodes_normals(Purpose.ECHO, nodes, first, pulses, rows)
        if self.air.clutter:
            draws[:, -2] = [self.clutter(sensor)[0] for sensor in sensors]
        draws[:, -1] *= self.present
        return draws

    def adjacent_clutter(self, sensor: int) -> tuple[Array, Complexes] | None:
        """The other cells' echoes (cells, K) and their amplitudes (cells, pulses), if any."""
        variance = self.scene.adjacent_var[sensor]
        if not variance or len(self.waveform) == 1:
            return None
        cells = adjacent_echoes(self.waveform) * math.sqrt(variance)
        return cells, self.normals(Purpose.ADJACENT_CLUTTER, sensor, len(cells))

    def place(self, node: int) -> tuple[int, int, int]:
        """What keys this cell's draws: a node, the first slot, and the number of slots."""
        return node + _WATCHED_NODES * self.watched, self.first, len(self.present)

    def clutter(self, sensor: int, references: int = 0) -> Complexes:
        """`Clutter.amplitudes` for these slots."""
        assert self.air.clutter
        slots = self.first, len(self.present)
        return self.air.clutter.amplitudes(sensor, *slots, references, self.watched)


class TrueSignal(ABC):
    """A `Signal`. Beyond that interface, it is for the world and the observer."""

    __slots__ = ()
    source: Illumination
    branch: int

    def energy(self, weights: Array) -> Floats:
        source = self.source
        if not source.air.projected:
            size = abs(self.output(weights))
            return np.square(size, out=size)
        h0, h1 = self.variances(weights)
        if source.air.clutter:
            return self._in_clutter(weights, np.where(source.present, h1, h0), 0)[0]
        place = source.place(self.branch)
        energy = np.where(source.present, h1, h0)
        energy *= source.air.draws.slot_exponentials(Purpose.FILTER_OUTPUT, *place)[0]
        return energy

    def reference_level(self, weights: Array, window: Window) -> Floats:
        source, quiet = self.source, self.variances(weights)[0]
        if source.air.clutter:
            return window.level(self._in_clutter(weights, quiet, window.cells))
        return source.air.unit_levels(window, *source.place(self.branch)) * quiet

    def watched(self) -> Self:
        source = replace(self.source, present=np.zeros_like(self.source.present), watched=True)
        return replace(self, source=source)  # pyright: ignore[reportArgumentType]

    def is_gaussian(self) -> bool:
        source = self.source
        return not (source.air.clutter and source.scene.clutter_var[list(self.carried())].any())

    def _in_clutter(self, weights: Array, variance: Any, references: int) -> Floats:
        """Energies (references or 1, pulses): Gaussian but for each sensor's clutter."""
        source, clutter, rest = self.source, 0, variance
        echo = np.vdot(self.on_samples(weights), source.waveform)
        for sensor, path in self.carried().items():
            gain = path * echo * math.sqrt(source.scene.clutter_var[sensor])
            clutter = clutter + gain * source.clutter(sensor, references)
            rest = rest - abs(gain) ** 2
        purpose = Purpose.REFERENCE_NOISE if references else Purpose.FILTER_OUTPUT
        output = source.normals(purpose, self.branch, references or 1)
        output *= np.sqrt(np.maximum(rest, 1e-16 * variance))
        output += clutter
        return output.real**2 + output.imag**2

    def carried(self) -> dict[int, Any]:
        """The sensors whose echoes it carries, each with its factor."""
        return {self.branch: 1.0}

    def on_samples(self, weights: Array) -> Array:
        """The filter on those echoes, (K,), to which `weights` amounts."""
        return weights

    @abstractmethod
    def samples(self) -> Complexes:
        """(K, pulses), or (m, pulses) behind a quantizer."""

    @abstractmethod
    def output(self, weights: Array) -> Complexes:
        """w^H times those samples, (pulses,), from the same draws.

        The filter is multiplied into the colouring first, which costs K a pulse in place of K².
        """

    @abstractmethod
    def variances(self, weights: Array) -> tuple[Any, Any]:
        """Of w^H r without a target and with one: numbers, or (pulses,) if the channel ages."""

    def state(self) -> Hashable | None:
        """Equal for a branch's signals whose variances are equal; None if the channel ages."""
        return self.source.design, self.source.conditions.version


@dataclass(slots=True, eq=False)
class Echo(TrueSignal):
    """Target, clutter and coloured noise at one sensor."""

    source: Illumination
    branch: int

    def outputs(self, transform: Array) -> Complexes:
        return self.samples().T @ transform.T

    def quantized(self, quantizer: Quantizer) -> "Quantized":
        return Quantized(self.source, self.branch, quantizer)

    def samples(self) -> Complexes:
        source, sensor, scene = self.source, self.branch, self.source.scene
        draws = source.echo_draws([sensor])[0]
        samples = times(scene.noise[sensor].root, draws[:-2])
        samples += source.waveform[:, None] * scene.echo_sizes[sensor].dot(draws[-2:])
        if adjacent := source.adjacent_clutter(sensor):
            samples += adjacent[0].T @ adjacent[1]
        return samples

    def output(self, weights: Array) -> Complexes:
        return _echo_outputs(self.source, [self.branch], weights)[0]

    def variances(self, weights: Array) -> tuple[float, float]:
        source = self.source
        key = (self.branch, source.design, source.conditions.version, weights.tobytes())
        return source.air.variances.get(
            key, output_variances, source.scene, self.branch, source.waveform, weights
        )


@dataclass(slots=True, eq=False)
class Quantized(TrueSignal):
    """An echo behind a quantizer of the Gaussian model."""

    source: Illumination
    branch: int
    quantizer: Quantizer

    def samples(self) -> Complexes:
        noise = self.source.normals(Purpose.QUANTIZATION, self.branch, self.quantizer.directions)
        noise *= np.sqrt(self.quantizer.noise_var)[:, None]
        noise += self.quantizer.apply(Echo(self.source, self.branch).samples().T).T
        return noise

    def output(self, weights: Array) -> Complexes:
        noise = self.source.normals(Purpose.QUANTIZATION, self.branch, self.quantizer.directions)
        added = (weights.conj() * np.sqrt(self.quantizer.noise_var)).dot(noise)
        return added + Echo(self.source, self.branch).output(self.quantizer.pull_back(weights))

    def variances(self, weights: Array) -> tuple[float, float]:
        h0, h1 = Echo(self.source, self.branch).variances(self.quantizer.pull_back(weights))
        added = float(np.vdot(weights, weights * self.quantizer.noise_var).real)
        return h0 + added, h1 + added

    def on_samples(self, weights: Array) -> Array:
        return self.quantizer.pull_back(weights)


@dataclass(slots=True, eq=False)
class Superposition(TrueSignal):
    """What a shared channel delivers: Σ f·√p·r + z."""

    source: Illumination
    paths: dict[int, Any]
    """f·√p of each sensor that sends: a number, or (pulses,) if the channel ages."""
    gains: dict[int, float]
    """Their p."""
    branch: int = 0
    filtered: tuple[Array, Any, Any] | None = None
    """The last filter with its variances, which the observer asks for again."""

    def add(self, sensor: int, gain: float) -> None:
        """The sensor radiates its echo with this power gain."""
        source = self.source
        assert source.air.channel
        slots = source.interval, source.first, len(source.present)
        amplitude = math.sqrt(gain * source.conditions.channel_gain.item(sensor))
        self.paths[sensor] = source.air.channel.fading.over(sensor, *slots) * amplitude
        self.gains[sensor] = gain

    def radiated_energy(self) -> float:
        """The mean of what the sensors radiate, given which pulses meet a target."""
        source, scene, total = self.source, self.source.scene, 0.0
        pulses, targets = len(source.present), int(np.count_nonzero(source.present))
        sent, others = (
            complex(np.vdot(source.waveform, source.waveform)).real,
            len(source.waveform) - 1,
        )
        for sensor, gain in self.gains.items():
            clutter = scene.clutter_var.item(sensor) + others * scene.adjacent_var.item(sensor)
            echoes = pulses * clutter + targets * scene.target_var.item(sensor)
            total += gain * (pulses * scene.noise[sensor].trace + echoes * sent)
        return total

    def samples(self) -> Complexes:
        source = self.source
        draws = source.normals(Purpose.BACKHAUL_NOISE, 0, len(source.waveform))
        samples = times(self._noise.root, draws)
        for sensor, path in self.paths.items():
            samples += Echo(source, sensor).samples() * path
        return samples

    def output(self, weights: Array) -> Complexes:
        source, sensors = self.source, list(self.paths)
        draws = source.normals(Purpose.BACKHAUL_NOISE, 0, len(weights))
        output = times(self._noise.root.T, weights.conj()).dot(draws)
        together = max(1, IN_CACHE // draws.size)
        for start in range(0, len(sensors), together):
            some = sensors[start : start + together]
            for sensor, heard in zip(some, _echo_outputs(source, some, weights), strict=True):
                output += heard * self.paths[sensor]
        return output

    def variances(self, weights: Array) -> tuple[Any, Any]:
        if self.filtered and self.filtered[0] is weights:
            return self.filtered[1:]
        waveform, through = self.source.waveform, {}
        scene, echo = (
            self.source.scene.lit_by(waveform),
            abs(complex(np.vdot(weights, waveform))) ** 2,
        )
        h0 = h1 = self._noise.power_through(weights)
        for sensor, path in self.paths.items():
            if (noise := scene.noise[sensor]) not in through:
                through[noise] = noise.power_through(weights)
            strength, quiet = abs(path) ** 2, through[noise] + scene.clutter_var.item(sensor) * echo
            h0 = h0 + strength * quiet
            h1 = h1 + strength * (quiet + scene.target_var.item(sensor) * echo)
        self.filtered = weights, h0, h1
        return h0, h1

    def carried(self) -> dict[int, Any]:
        return self.paths

    def state(self) -> Hashable | None:
        channel = self.source.air.channel
        if channel and channel.fading.ages and self.paths:
            return None
        return self.source.design, self.source.conditions.version, *self.paths.items()

    @property
    def _noise(self) -> Covariance:
        assert self.source.air.channel
        return self.source.air.channel.noise


def _echo_outputs(source: Illumination, sensors: list[int], weights: Array) -> Complexes:
    """w^H r at each of these sensors, (n, pulses)."""
    scene, filtering, coloured = source.scene, weights.conj(), {}
    taps = np.empty((len(sensors), 1, len(weights) + 2), complex)
    for place, sensor in enumerate(sensors):
        if (noise := scene.noise[sensor]) not in coloured:
            coloured[noise] = times(noise.root.T, filtering)
        taps[place, 0, :-2] = coloured[noise]
    taps[:, 0, -2:] = scene.echo_sizes.take(sensors, axis=0) * filtering.dot(source.waveform)
    outputs = np.matmul(taps, source.echo_draws(sensors))[:, 0]
    for place, sensor in enumerate(sensors) if scene.has_adjacent_clutter else ():
        if adjacent := source.adjacent_clutter(sensor):
            outputs[place] += adjacent[0] @ filtering @ adjacent[1]
    return outputs
