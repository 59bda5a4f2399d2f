"""The truth between the nodes: what the signals are made from."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Array, Complexes, Floats, Integers
from ..model.detection.cfar import Window
from ..model.draws import Draws, Purpose
from ..model.dwells.integration import Dwell, Swerling
from ..model.echoes.covariance import Covariance
from ..model.echoes.statistics import Scenery, column_of
from ..model.memo import Memo
from .clutter import Clutter
from .conditions import Conditions
from .fading import Fading
from .series import Series
from .sky import Sky


@dataclass(frozen=True, eq=False)
class MultipleAccessChannel:
    fading: Fading
    noise: Covariance
    """Z."""
    pilot_noise_var: Floats | None
    """(N,); None for exact pilots."""


class Air:
    def __init__(
        self,
        draws: Draws,
        scenery: Scenery,
        conditions: Conditions,
        channel: MultipleAccessChannel | None,
        projected: bool,
        clutter: Clutter | None = None,
        dwell: Dwell | None = None,
        swerling: Swerling | None = None,
        sky: Sky | None = None,
    ) -> None:
        self.draws = draws
        self.scenery = scenery
        self.conditions = conditions
        """At time 0."""
        self.channel = channel
        """None on orthogonal links."""
        self.projected = projected
        """Whether filters' outputs are drawn in place of the K samples."""
        self.clutter = clutter
        """None if it is Gaussian."""
        self.dwell, self.swerling = dwell or Dwell(), swerling or Swerling()
        self.is_exponential = self.swerling.shape == 1 and not self.dwell.is_noncoherent
        """Whether the energy that a decision takes of one filter is, in Gaussian clutter."""
        self.sky = sky
        """The targets of a search."""
        self._sums: dict[int, Series] = {}
        self.variances: Memo[tuple[Floats, Floats]] = Memo(4 * len(conditions.sensor_up))
        """Behind the filters on single sensors that were last asked for."""
        self._pilot_noise: Memo[Complexes] = Memo(2048)
        self._levels: dict[tuple[Window, int], Series] = {}

    def unit_levels(self, window: Window, node: int, first: int, pulses: int) -> Floats:
        """The level of Gaussian reference cells of unit power in these slots, (pulses,)."""
        series = self._levels.get((window, node))
        if series is None:
            series = Series(self.draws, Purpose.REFERENCE_LEVEL, node, window.draw_levels)
            self._levels[window, node] = series
        return series.over(first, pulses)

    def unit_sums(self, cells: int, terms: int, node: int, first: int, dwells: int) -> Floats:
        """For each reference cell, a sum of so many unit exponentials; (cells, dwells)."""
        if node not in self._sums:
            self._sums[node] = Series(
                self.draws,
                Purpose.REFERENCE_NOISE,
                node,
                lambda generator, count: generator.standard_gamma(terms, (cells, count)),
                max(2**13 // cells, 1),
            )
        return self._sums[node].over(first, dwells)

    def sound(
        self, intervals: Integers, times_ns: Integers, conditions: Array
    ) -> tuple[Complexes, Complexes]:
        """The true f at B times, and the pilots as they are heard; each (B, N)."""
        assert self.channel
        # A sensor that is down sends no pilot, so its channel looks dead.
        gain = column_of(conditions, "channel_gain") * column_of(conditions, "sensor_up")
        true = self.channel.fading.at(intervals, times_ns) * np.sqrt(gain)
        noise_var = self.channel.pilot_noise_var
        if noise_var is None:
            return true, true
        noise = [self._pilot_noise.get(n, self._draw_pilot_noise, n) for n in intervals.tolist()]
        return true, true + np.concatenate(noise) * np.sqrt(noise_var / 2)

    def _draw_pilot_noise(self, interval: int) -> Complexes:
        return self.draws.normal_pairs(
            Purpose.PILOT, 0, interval, 1, len(self.conditions.sensor_up)
        )
