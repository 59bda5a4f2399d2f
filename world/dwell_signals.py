"""The signals of dwells: a sensor's pulses combined or summed, and those on a shared channel.

Here a train's bursts and draws are counted in dwells, but for the pieces on a shared channel.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from ..model.arrays import Array, Complexes, Flags, Floats
from ..model.batches import each_times, squared
from ..model.coding.compression import Quantizer
from ..model.detection.cfar import Window
from ..model.draws import Purpose
from ..model.dwells.energy import Energy
from ..model.dwells.shared import Interference, Pieces
from ..model.echoes.statistics import column_of
from ..model.search.filters import FilterBank
from ..model.search.plots import Plots
from .clutter import KClutter
from .illumination import Illumination
from .signals import Echo, Quantized, Superposition, TrueWavefield


class DwellWavefield(TrueWavefield):
    """A `Wavefield` on links, whose sensors integrate."""

    __slots__ = ()

    def combined(self, sensor: int, taps: Complexes) -> Echo:
        doppler_hz = self.source.conditions[0].doppler_hz[sensor]
        target, clutter = map(float, self.source.air.dwell.gains(sensor, taps, doppler_hz))
        gains = 1.0 if self.source.air.swerling.is_fast else target, clutter
        return Echo(replace(self.source, gains=gains), sensor)

    def summed(self, sensor: int) -> "Summed":
        return Summed(Echo(self.source, sensor))

    def search(self, filters: FilterBank) -> Plots:
        source = self.source
        assert source.air.sky
        return source.air.sky.plots(source.bursts, filters, source.scene, source.waveform[0])


@dataclass(eq=False)
class Summed:
    """A `SensorSignal` whose energies are sums over a dwell. It draws each pulse's output."""

    pulse: Echo | Quantized

    @property
    def source(self) -> Illumination:
        return self.pulse.source

    def quantized(self, quantizer: Quantizer) -> "Summed":
        return Summed(Quantized(self.source, self.pulse.branch, quantizer))

    def watched(self) -> Self:
        return replace(self, pulse=self.pulse.watched())

    def is_gaussian(self) -> Flags:
        return self.pulse.is_gaussian()

    def energy(self, weights: Array) -> Floats:
        source, sensor, dwell = self.source, self.pulse.branch, self.source.air.dwell
        noise, own, adjacent, target = self._powers(weights)
        clutter = adjacent + own * _textures(source, sensor, 0).T
        outputs = source.normals(Purpose.DWELL_NOISE, sensor, dwell.pulses).T
        if dwell.spread_hz is None:
            outputs = outputs * np.sqrt(noise + clutter)
        else:
            outputs = outputs * noise**0.5 + _speckle(source, sensor) * np.sqrt(clutter)
        doppler_hz = source.conditions[0].doppler_hz[sensor]
        outputs += _amplitudes(source, sensor) * (dwell.steering(doppler_hz) * target**0.5)
        return squared(np.ascontiguousarray(outputs)).sum(axis=1)

    def reference_level(self, weights: Array, window: Window) -> Floats:
        source, sensor, pulses = self.source, self.pulse.branch, self.source.air.dwell.pulses
        noise, own, adjacent, _ = self._powers(weights)
        if not source.air.clutter:
            draw = partial(source.air.unit_levels, window, source.node(sensor))
            return source.bursts.gather(draw) * (pulses * (noise + own + adjacent))
        cells = source.bursts.gather(
            partial(source.air.unit_sums, window.cells, pulses, source.node(sensor))
        )
        return window.level(
            cells * (noise + adjacent + own * _textures(source, sensor, len(cells)))
        )

    def sums(self, weights: Array) -> tuple[Energy, Energy]:
        """The laws of `energy` without a target and with one."""
        air, sensor = self.source.air, self.pulse.branch
        noise, own, adjacent, target = self._powers(weights)
        quiet = air.dwell.interference(sensor, noise, own + adjacent)
        doppler_hz = self.source.conditions[0].doppler_hz[sensor]
        return quiet, air.dwell.with_target(quiet, sensor, target, doppler_hz, air.swerling)

    def variances(self, weights: Array) -> tuple[Floats, Floats]:
        return self.pulse.variances(weights)

    def _powers(self, weights: Array) -> tuple[float, float, float, float]:
        """In one pulse: the noise, the cell's clutter, that of the other cells, and the target."""
        source, sensor = self.source, self.pulse.branch
        on_samples = self.pulse.on_samples(np.atleast_2d(weights))
        clutter, target = (each.item(sensor) for each in source.echo_powers(on_samples))
        echo = squared(source.echo_through(on_samples.conj()[:, None, :])).item()
        own, quiet = source.clutter_var.item(sensor) * echo, self.variances(weights)[0].item()
        return max(quiet - clutter, 0.0), own, max(clutter - own, 0.0), target


class DwellSuperposition(Superposition):
    """What a shared channel delivers of a train's pieces."""

    def filtered(self, pieces: Pieces, weights: Complexes) -> "FilteredDwells":
        source, fading, rows = self.source, self._channel.fading, pieces.rows
        if fading.ages:
            paths = np.zeros((source.bursts.total, self.gains.shape[1]), complex)
            for sensor, some, factor in self.paths:
                paths[source.bursts.places(some), sensor] = factor
            pulses = pieces.pulse_slots + (source.bursts.starts - source.bursts.first)[rows]
            paths = paths[pulses * pieces.is_sent]
        else:
            paths = (self._held_channel * np.sqrt(self._mean_strength))[rows]
        paths *= pieces.is_sent[..., None]

        echo = source.echo_through(weights.conj()[:, None, :])
        adjacent = (source.echo_powers(weights)[0] - source.clutter_var * squared(echo)).clip(0)
        heard = (self._noise_through(weights) + adjacent)[rows] * squared(paths)
        noise = self._channel.noise.powers_through(weights)[rows] + heard.sum(axis=2)
        into = (
            pieces.dwells.slots - pieces.dwells.first.repeat(pieces.dwells.pulses)
        ) * pieces.pulses
        starts = source.bursts.starts[pieces.leading].repeat(pieces.dwells.pulses)
        dwells = replace(
            source,
            bursts=pieces.dwells,
            interval=source.interval[pieces.leading],
            conditions=source.conditions[pieces.leading],
            present=source.present[starts + into],
        )
        return FilteredDwells(dwells, noise * pieces.is_sent, paths * echo[rows])


@dataclass(eq=False)
class FilteredDwells:
    """A `DwellSignal`: the M numbers of each dwell, in G bursts. Those not sent are 0."""

    source: Illumination
    noise: Floats
    """Their powers without clutter or target, (G, M)."""
    paths: Complexes
    """The factor on each sensor's echo in them, (G, M, N)."""

    def watched(self) -> Self:
        source = replace(self.source, present=np.zeros_like(self.source.present), watched=True)
        return replace(self, source=source)

    def outputs(self) -> Complexes:
        source, dwell = self.source, self.source.air.dwell
        by_dwell = partial(np.repeat, repeats=source.bursts.pulses, axis=0)
        is_white = dwell.spread_hz is None and not source.air.clutter
        outputs = by_dwell(np.sqrt(self.quiet.diagonal if is_white else self.noise)) * np.array(
            source.normals(Purpose.DWELL_NOISE, 0, dwell.pulses).T, order="C"
        )
        for sensor in self._senders:
            outputs += by_dwell(self.echoes[..., sensor]) * _amplitudes(source, sensor)
            if not is_white:
                speckle = _speckle(source, sensor) * np.sqrt(_textures(source, sensor, 0).T)
                outputs += by_dwell(self._clutter[..., sensor]) * speckle
        return outputs

    def reference_level(self, filters: Complexes, window: Window) -> Floats:
        source, dwell = self.source, self.source.air.dwell

        def power(interference: Interference) -> Floats:
            return interference.through(filters)[:, 0, 0].real.repeat(source.bursts.pulses)

        if not source.air.clutter:
            draw = partial(source.air.unit_levels, window, source.node(0))
            return source.bursts.gather(draw) * power(self.quiet)
        powers = power(Interference(self.noise))
        for sensor in self._senders:
            alone = self._clutter * (np.arange(self.paths.shape[2]) == sensor)
            own = power(Interference.of(dwell, 0 * self.noise, alone))
            powers = powers + own * _textures(source, sensor, window.cells)
        draw = partial(source.air.unit_sums, window.cells, 1, source.node(0))
        return window.level(source.bursts.gather(draw) * powers)

    def is_gaussian(self) -> Flags:
        return (self._clutter == 0).all(axis=1).all(axis=1) | np.array(
            [not self.source.air.clutter]
        )

    @cached_property
    def quiet(self) -> Interference:
        return Interference.of(self.source.air.dwell, self.noise, self._clutter)

    @cached_property
    def echoes(self) -> Complexes:
        """The true A, (G, M, N)."""
        steering = self.source.air.dwell.steering(column_of(self.source.conditions, "doppler_hz"))
        return self.paths * np.sqrt(self.source.target_var)[:, None] * steering.swapaxes(1, 2)

    @cached_property
    def _clutter(self) -> Complexes:
        return self.paths * np.sqrt(self.source.clutter_var)[:, None]

    @cached_property
    def _senders(self) -> list[int]:
        return np.flatnonzero(self.paths.any(axis=(0, 1))).tolist()


def _amplitudes(source: Illumination, sensor: int) -> Complexes:
    """h/√t, which is 0 without a target: (dwells, 1), or (dwells, M) for a fast target."""
    air = source.air
    return np.ascontiguousarray(
        source.amplitudes(sensor, air.dwell.pulses if air.swerling.is_fast else 1).T
    )


def _speckle(source: Illumination, sensor: int) -> Complexes:
    """Gaussian clutter with the covariance R, (dwells, M)."""
    dwell = source.air.dwell
    if dwell.spread_hz is None:
        return np.array(source.normals(Purpose.DWELL_CLUTTER, sensor, dwell.pulses).T, order="C")
    values, vectors = dwell.clutter_modes(sensor)
    draws = source.normals(Purpose.DWELL_CLUTTER, sensor, len(values)).T
    return each_times(vectors.T, draws * np.sqrt(values))


def _textures(source: Illumination, sensor: int, references: int) -> Floats:
    """Each dwell's factor on the clutter's power, (references or 1, dwells); (1, 1) if Gaussian."""
    if not isinstance(clutter := source.air.clutter, KClutter):
        return np.ones((1, 1))
    cells = {"references": references, "watched": source.watched}
    return source.bursts.gather(partial(clutter.texture_roots, sensor, **cells)) ** 2
