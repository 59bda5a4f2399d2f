"""A sensor's filters for every Doppler shift, and the SINR of an echo behind them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import eigh

from ..arrays import Complexes, Floats
from ..batches import dots, each_times, real_dots, squared
from ..dwells.integration import Dwell
from ..echoes.covariance import solve_positive
from ..echoes.scene import Scene
from ..waveforms.codes import sidelobe_covariance

_SHIFTS_AT_ONCE = 64
"""Each takes a dwell's worth of taps, and these should stay in the processor's cache."""


@dataclass(frozen=True, eq=False)
class FilterBank:
    """The best filters for the code (K,) and the one pulse's `scene` that a sensor believes in."""

    dwell: Dwell
    scene: Scene
    waveform: Complexes
    sensor: int

    def sinr(self, truth: Scene, sent: Complexes, target_var: Floats, doppler_hz: Floats) -> Floats:
        """The dwell's λ, (P,), for P echoes of the code `sent`, in the true interference."""
        sensor = self.sensor
        target_gain, clutter_gain = self._gains(doppler_hz)
        weights = self._weights(clutter_gain)
        echo = squared(dots(weights.conj(), sent))
        clutter = truth.clutter_var[sensor] * echo
        if adjacent := truth.adjacent_var[sensor]:
            clutter += adjacent * real_dots(weights, each_times(sidelobe_covariance(sent), weights))
        noise = truth.noise[sensor].powers_through(weights)
        return target_var * target_gain * echo / (noise + clutter_gain * clutter)

    def _gains(self, doppler_hz: Floats) -> Floats:
        """The factors of the taps on the target and on the clutter, (2, P), or (2, 1) for all."""
        dwell, sensor = self.dwell, self.sensor
        if dwell.spread_hz is None:
            return np.array([[dwell.pulses], [1.0]])
        found = np.empty((2, len(doppler_hz)))
        for start in range(0, len(doppler_hz), _SHIFTS_AT_ONCE):
            shifts = doppler_hz[some := slice(start, start + _SHIFTS_AT_ONCE)]
            found[:, some] = dwell.gains(sensor, dwell.taps(self.scene, sensor, shifts), shifts)
        return found

    def _weights(self, clutter_gain: Floats) -> Complexes:
        """(W + a·c′·L(x))⁻¹x for each of the clutter's gains, (P, K), or (1, K) for all."""
        if not (adjacent := self.scene.adjacent_var[self.sensor]):
            return solve_positive(self.scene.noise[self.sensor].matrix, self.waveform + 0j)[None]
        leaks, modes = self._sidelobe_modes
        passed = 1 / (1 + adjacent * clutter_gain[:, None] * leaks.clip(0))
        return each_times(modes, passed * (self.waveform @ modes.conj()))

    @cached_property
    def _sidelobe_modes(self) -> tuple[Floats, Complexes]:
        """The columns whiten the noise, and make L(x) diagonal."""
        return eigh(sidelobe_covariance(self.waveform), self.scene.noise[self.sensor].matrix)
