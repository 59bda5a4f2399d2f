"""The physics between the nodes: what a burst makes each of them hear."""

import math

import numpy as np

from ..model.arrays import Complexes, Floats
from ..model.covariance import Covariance
from ..model.draws import Draws, Purpose
from ..model.memo import Memo
from .messages import Burst, Conditions
from .setup import Setup


class Air:
    """Holds the true conditions, which the world process sets."""

    saved = ("conditions",)

    def __init__(self, setup: Setup, draws: Draws, conditions: Conditions) -> None:
        self.setup = setup
        self.draws = draws
        self.conditions = conditions
        self._mixers: Memo[Complexes] = Memo(setup.count + 1)

    def echoes(self, sensor: int, burst: Burst) -> Complexes:
        """Target, clutter and coloured noise at one sensor, (pulses, K)."""
        scene, waveform = self.setup.scene(burst.conditions), burst.setting.design.waveform
        mixer = self._mixers.get(scene.noise[sensor], _mixer, scene.noise[sensor], 2)
        mixer[-2] = waveform * math.sqrt(scene.clutter_var[sensor] / 2)
        mixer[-1] = waveform * math.sqrt(scene.target_var[sensor] / 2)
        sources = self.draws.normal_pairs(
            Purpose.ECHO, sensor, burst.index, burst.pulses, len(mixer)
        )
        sources[:, -1] *= burst.present
        return sources @ mixer

    def backhaul_noise(self, noise: Covariance, burst: Burst) -> Complexes:
        """z, (pulses, K)."""
        mixer = self._mixers.get((noise,), _mixer, noise, 0)
        sources = self.draws.normal_pairs(
            Purpose.BACKHAUL_NOISE, 0, burst.index, burst.pulses, len(mixer)
        )
        return sources @ mixer

    def quantization_noise(self, sensor: int, burst: Burst, noise_var: Floats) -> Complexes:
        """q, (pulses, m), for variances (m,)."""
        sources = self.draws.normal_pairs(
            Purpose.QUANTIZATION, sensor, burst.index, burst.pulses, len(noise_var)
        )
        sources *= np.sqrt(noise_var / 2)
        return sources

    def filter_energy(
        self, branch: int, burst: Burst, h0_var: float | Floats, h1_var: float | Floats
    ) -> Floats:
        """The squared output (pulses,) of a linear filter, drawn without the samples before it."""
        stream = self.draws.at(Purpose.FILTER_OUTPUT, branch, burst.index)
        energy = stream.standard_exponential(burst.pulses)
        energy *= np.where(burst.present, h1_var, h0_var)
        return energy


def _mixer(noise: Covariance, spare_rows: int) -> Complexes:
    """The matrix that colours rows of CN(0, 2) draws, with room for the echoes' rows below."""
    length = len(noise.root)
    mixer = np.zeros((length + spare_rows, length), complex)
    mixer[:length] = noise.root.T / math.sqrt(2)
    return mixer
