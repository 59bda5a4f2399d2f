"""Non-coherent integration on links: CFAR on a dwell's sum, and the real bits that report it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import betainc, betainccinv, betaincinv

from ..arrays import Array, Complexes, Floats
from ..coding.coders import Coder, report_coders
from ..detection.cfar import Window
from ..detection.laws import output_variances
from ..detection.sinr import branch_sinr
from ..echoes.scene import Scene
from .energy import Energy
from .integration import Dwell, summed_sinr

_LARGEST_E = 690.0
"""A p-value below e^−this underflows, and is taken as that."""


@dataclass(frozen=True)
class SumWindow(Window):
    """Cell averaging, where each cell is a sum over M pulses: the ratio is F(2M, 2LM)."""

    pulses: int = 1

    def draw_levels(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.standard_gamma(self._order, count) / self._order

    def level_terms(self) -> tuple[list[float], list[int]]:
        return [1 / self._order], [self._order]

    def exponential(self, ratio: Any) -> Any:
        chance = betainc(self._order, self.pulses, self.cells / (self.cells + ratio))
        return -np.log(np.maximum(chance, math.exp(-_LARGEST_E)))

    def ratio(self, exponential: Any) -> Any:
        """Near a p-value of 1 it is found from the complement, which keeps its digits."""
        chance = np.exp(-np.minimum(exponential, _LARGEST_E))
        is_high = chance > 0.5
        own = np.where(
            is_high,
            betaincinv(self.pulses, self._order, -np.expm1(-np.minimum(exponential, 1))),
            betainccinv(self.pulses, self._order, chance),
        )
        rest = np.where(is_high, 1 - own, betaincinv(self._order, self.pulses, chance))
        return np.where(exponential < _LARGEST_E, self.cells * own / rest, np.inf)

    def log_tail(self, exponential: Any, gain: Any) -> Any:
        """As the nodes model it, who don't know the Swerling case: an exponential with λ′."""
        return -exponential / (1 + summed_sinr(gain - 1, self.pulses))

    def chance(self, ratio: Any, gain: Any) -> Any:
        return np.exp(self.log_tail(self.exponential(ratio), gain))

    @property
    def _order(self) -> int:
        return self.cells * self.pulses


def believed_sum(
    dwell: Dwell, scene: Scene, sensor: int, waveform: Array, weights: Array
) -> Energy:
    """The law of Σ |wᴴr|² over a dwell without a target, for a filter on one sensor's samples."""
    noise = scene.noise[sensor].power_through(weights)
    quiet = output_variances(scene, sensor, waveform, weights)[0]
    return dwell.interference(sensor, noise, max(quiet - noise, 0.0))


def sum_coders(
    dwell: Dwell,
    waveform: Complexes,
    scene: Scene,
    rates: Floats,
    votes: bool,
    pfa: float,
    window: Window | None,
) -> Sequence[Coder | None]:
    """`report_coders` for a dwell's sum: they quantize its E, as they would a pulse's at λ′."""
    sinr = branch_sinr(scene.target_var, scene.clutter_var, scene.clear_energy(waveform))
    gains = np.divide(summed_sinr(sinr, dwell.pulses), sinr, np.ones(len(sinr)), where=sinr > 0)
    stronger = replace(scene, target_var=scene.target_var * gains)
    coders = report_coders(waveform, stronger, rates, votes, pfa, None)
    for sensor, coder in enumerate(coders):
        if coder:
            weights = coder.transform[0].conj()
            edges = coder.edges[0] / output_variances(scene, sensor, waveform, weights)[0]
            if not window:
                quiet = believed_sum(dwell, scene, sensor, waveform, weights)
                edges = np.array([quiet.threshold(math.exp(-each)) for each in edges.tolist()])
            coders[sensor] = replace(coder, edges=(edges,), window=window)
    return coders
