"""The physics between the nodes: what a burst makes each of them hear."""

import math

import numpy as np

from ..model.arrays import Array, Complexes, Floats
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
        self._mixers: Memo[Array] = Memo(setup.count + 1)

    def echoes(self, sensor: int, burst: Burst) -> Complexes:
        """Target, clutter and coloured noise at one sensor, (pulses, K)."""
        scene, waveform = self.setup.scene(burst.conditions), burst.setting.design.waveform
        mixer = self._mixers.get(scene.noise[sensor], _mixer, scene.noise[sensor], 2)
        sources = self.draws.normal_pairs(
            Purpose.ECHO, sensor, burst.index, len(waveform) + 2, burst.pulses
        )
        clutter, target = sources[-2], sources[-1]
        clutter *= math.sqrt(scene.clutter_var[sensor] / 2)
        target *= burst.present * math.sqrt(scene.target_var[sensor] / 2)
        # The echo a·x is written as a·Re x + ja·Im x, so that a real mixer stays real.
        np.multiply(np.add(clutter, target, out=sources[-2]), 1j, out=sources[-1])
        mixer[:, -2], mixer[:, -1] = waveform.real, waveform.imag
        return _mix(mixer, sources)

    def backhaul_noise(self, noise: Covariance, burst: Burst) -> Complexes:
        """z, (pulses, K)."""
        mixer = self._mixers.get((noise,), _mixer, noise, 0)
        sources = self.draws.normal_pairs(
            Purpose.BACKHAUL_NOISE, 0, burst.index, len(mixer), burst.pulses
        )
        return _mix(mixer, sources)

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


def _mixer(noise: Covariance, spare_columns: int) -> Array:
    """The matrix that colours CN(0, 2) draws, with room for the waveform at its right."""
    return np.pad(noise.root / math.sqrt(2), ((0, 0), (0, spare_columns)))


def _mix(mixer: Array, sources: Complexes) -> Complexes:
    """Samples (pulses, K) from sources (M, pulses). A real mixer (K, M) takes half the work."""
    if mixer.dtype.kind == "c":
        return mixer.dot(sources).T
    return mixer.dot(sources.view(float)).view(complex).T
