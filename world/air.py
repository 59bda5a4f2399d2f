"""The truth between the nodes: the conditions now, and what the signals are made from."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Complexes, Floats
from ..model.detection.cfar import Window
from ..model.draws import Draws, Purpose
from ..model.echoes.covariance import Covariance
from ..model.echoes.statistics import Scenery
from ..model.memo import Memo
from .clutter import Clutter
from .conditions import Conditions
from .fading import Fading
from .series import Series


@dataclass(frozen=True, eq=False)
class MultipleAccessChannel:
    fading: Fading
    noise: Covariance
    """Z."""
    pilot_noise_var: Floats | None
    """(N,); None for exact pilots."""


class Air:
    saved = ("conditions",)

    def __init__(
        self,
        draws: Draws,
        scenery: Scenery,
        conditions: Conditions,
        channel: MultipleAccessChannel | None,
        projected: bool,
        clutter: Clutter | None = None,
    ) -> None:
        self.draws = draws
        self.scenery = scenery
        self.conditions = conditions
        self.channel = channel
        """None on orthogonal links."""
        self.projected = projected
        """Whether filters' outputs are drawn in place of the K samples."""
        self.clutter = clutter
        """None if it is Gaussian."""
        self.variances: Memo[tuple[float, float]] = Memo(4 * len(conditions.sensor_up))
        """Of the filters' outputs that were last asked for."""
        self._amplitudes: Memo[Complexes] = Memo(1)
        self._levels: dict[tuple[Window, int], Series] = {}

    def unit_levels(self, window: Window, node: int, first: int, pulses: int) -> Floats:
        """The level of Gaussian reference cells of unit power in these slots, (pulses,)."""
        series = self._levels.get((window, node))
        if series is None:
            series = Series(self.draws, Purpose.REFERENCE_LEVEL, node, window.draw_levels)
            self._levels[window, node] = series
        return series.over(first, pulses)

    def sound(self, interval: int, time_ns: int) -> tuple[Complexes | None, Complexes | None]:
        """The true f now, and the pilots as they are heard; each (N,), or None on links."""
        if not self.channel:
            return None, None
        amplitude = self._amplitudes.get(self.conditions, self._pilot_amplitudes)
        true = self.channel.fading.at(interval, time_ns) * amplitude
        noise_var = self.channel.pilot_noise_var
        if noise_var is None:
            return true, true
        noise = self.draws.normal_pairs(Purpose.PILOT, 0, interval, 1, len(true))[0]
        return true, true + noise * np.sqrt(noise_var / 2)

    def _pilot_amplitudes(self) -> Complexes:
        """A sensor that is down sends no pilot, so its channel looks dead."""
        return np.sqrt(self.conditions.channel_gain * self.conditions.sensor_up) + 0j
