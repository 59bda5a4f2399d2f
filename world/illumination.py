"""A train of bursts in the air, with all that it meets."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from ..model.arrays import Array, Complexes, Flags, Floats, Integers
from ..model.batches import dots, each_times, squared
from ..model.bursts import Bursts
from ..model.draws import Purpose
from ..model.echoes.covariance import times
from ..model.echoes.scene import Scene
from ..model.echoes.statistics import column_of
from .air import Air

_WATCHED_NODES = 2**20


@dataclass(eq=False)
class Illumination:
    """B bursts that share one noise. `waveform` and `conditions` may have one row for them all."""

    air: Air
    bursts: Bursts
    interval: Integers
    """(B,)."""
    waveform: Complexes
    """(B, K)."""
    conditions: Array
    """The `Conditions` of each burst, (B,)."""
    present: Flags
    """Whether each pulse meets a target, (pulses,)."""
    watched: bool = False
    """Whether this is the regulator's cell, in place of the test cell."""
    gains: tuple[float, float] | None = None
    """The factors on t and c at the one sensor that has combined a dwell into each pulse here."""

    @cached_property
    def scene(self) -> Scene:
        """For its noise and its shares of adjacent clutter. The echoes may differ by burst."""
        return self.air.scenery.scene(self.conditions[0])

    @cached_property
    def target_var(self) -> Floats:
        """(B, N)."""
        found = column_of(self.conditions, "target_var")
        return found * self.gains[0] if self.gains else found

    @cached_property
    def clutter_var(self) -> Floats:
        found = column_of(self.conditions, "clutter_var")
        return found * self.gains[1] if self.gains else found

    @cached_property
    def sensor_up(self) -> Flags:
        return column_of(self.conditions, "sensor_up")

    def take(self, rows: Integers) -> Self:
        """These bursts alone."""
        if len(rows) == len(self.interval):
            return self
        among = Bursts(self.bursts.starts[rows], self.bursts.pulses[rows])
        return replace(
            self,
            bursts=self.bursts.take(rows),
            interval=self.interval[rows],
            waveform=rows_of(self.waveform, rows),
            conditions=rows_of(self.conditions, rows),
            present=among.gather(lambda start, count: self.present[start : start + count]),
        )

    def node(self, number: int) -> int:
        """What keys this cell's draws at a sensor or a branch."""
        return number + _WATCHED_NODES * self.watched

    def echo_through(self, transform: Array) -> Complexes:
        """A·x, (B, m), for A (B, m, K)."""
        return dots(transform, self.waveform[:, None, :])

    def sidelobes_through(self, transform: Array) -> Complexes:
        """The same for each other range cell's echo, (B, m, 2K − 2)."""
        length = self.waveform.shape[1]
        padded = np.pad(self.waveform, ((0, 0), (length - 1, length - 1)))
        shifted = np.lib.stride_tricks.sliding_window_view(padded, length, axis=1)
        return np.delete(transform @ shifted.transpose(0, 2, 1), length - 1, axis=2)

    def echo_powers(self, weights: Array) -> tuple[Floats, Floats]:
        """Each sensor's clutter and target behind the filters (B, K); each (B, N)."""
        transform = weights.conj()[:, None, :]
        clutter = echo = squared(self.echo_through(transform))
        if (shares := self.scene.adjacent_clutter) is not None:
            clutter = echo + shares * squared(self.sidelobes_through(transform)).sum(axis=2)
        return self.clutter_var * clutter, self.target_var * echo

    def outputs(self, sensor: int, transform: Array) -> Complexes:
        """A·r at one sensor, (pulses, m), for A (B, m, K).

        A is multiplied into the colouring first, which costs K a pulse in place of K².
        """
        draws, node, echo = self.air.draws, self.node(sensor), self.echo_through(transform)
        clutter_size = np.sqrt(self.clutter_var[:, sensor, None])
        taps = np.empty((*echo.shape, transform.shape[2] + 2), complex)
        taps[..., :-2] = each_times(self.scene.noise[sensor].root.T, transform)
        taps[..., -2] = 0 if self.air.clutter else echo * clutter_size
        taps[..., -1] = echo * np.sqrt(self.target_var[:, sensor, None])
        is_gaussian = self.air.swerling.shape == 1
        present = self.present if is_gaussian else np.zeros_like(self.present)
        outputs = draws.mixed_normals(Purpose.ECHO, node, self.bursts, taps, present)
        if not is_gaussian:
            outputs += self.bursts.spread(taps[..., -1]) * self.amplitudes(sensor).T
        if self.air.clutter:
            outputs += self.bursts.spread(echo * clutter_size) * self.clutter(sensor).T
        shares = self.scene.adjacent_clutter
        if shares is not None and shares[sensor] and transform.shape[2] > 1:
            taps = (
                self.sidelobes_through(transform)
                * (clutter_size * shares[sensor] ** 0.5)[..., None]
            )
            outputs += draws.mixed_normals(Purpose.ADJACENT_CLUTTER, node, self.bursts, taps)
        return outputs

    def amplitudes(self, sensor: int, rows: int = 1) -> Complexes:
        """Independent draws of h/√t, (rows, pulses), which are 0 without a target."""
        shape = self.air.swerling.shape
        draws = self.normals(Purpose.FLUCTUATION, sensor, rows * (1 + (shape == 2)))
        found = draws[:rows]
        if shape != 1:
            power = (squared(found) + squared(draws[rows:])) / 2 if shape == 2 else 1.0
            found = found * np.sqrt(power / np.maximum(squared(found), 1e-300))
        return found * self.present

    def normals(self, purpose: Purpose, node: int, rows: int) -> Complexes:
        """CN(0, 1) draws for these pulses, (rows, pulses)."""
        draw = partial(self.air.draws.slot_normals, purpose, self.node(node), rows=rows)
        return self.bursts.gather(draw)

    def clutter(self, sensor: int, references: int = 0) -> Complexes:
        """`Clutter.amplitudes` for these pulses."""
        assert self.air.clutter
        cells = {"references": references, "watched": self.watched}
        return self.bursts.gather(partial(self.air.clutter.amplitudes, sensor, **cells))


@dataclass(slots=True, eq=False)
class Background:
    """A `NoiseField` of one burst. An estimator needs all K samples, at either fidelity."""

    source: Illumination

    def at(self, sensor: int) -> Complexes | None:
        source = self.source
        if not source.sensor_up[0, sensor]:
            return None
        draws = source.normals(Purpose.SILENCE, sensor, source.waveform.shape[1])
        return times(source.scene.noise[sensor].root, np.ascontiguousarray(draws))


def rows_of(values: Array, rows: Integers) -> Array:
    """Some rows of values by burst. One row for all the bursts stays."""
    return values if len(values) == 1 else values[rows]
