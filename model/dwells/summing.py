"""Non-coherent integration on links: CFAR on a dwell's sum, and the real bits that report it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import betainc, betaincinv, betaln

from ..arrays import Array, Complexes, Floats
from ..coding.coders import Coder, report_coders
from ..detection.cfar import Window
from ..detection.laws import output_variances
from ..detection.sinr import branch_sinr
from ..echoes.scene import Scene
from .energy import Energy
from .integration import Dwell, summed_sinr

_FAR_E = 500.0
"""Beyond it a p-value nears underflow, and its logarithm is summed as a series."""
_FAR_TERMS, _NEWTON_STEPS, _LARGEST_LOG = 120, 16, 600.0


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
        found = np.array(-np.log(np.maximum(chance, 1e-300)))
        if (is_far := found > _FAR_E).any():
            found[is_far] = self._far(np.asarray(ratio)[is_far])[0]
        return found

    def ratio(self, exponential: Any) -> Any:
        """Near a p-value of 1 it is found from the complement, which keeps its digits."""
        near = np.minimum(exponential, _FAR_E)
        rest = betaincinv(self._order, self.pulses, np.exp(-near))
        own = betaincinv(self.pulses, self._order, -np.expm1(-np.minimum(near, 1)))
        found = np.array(self.cells * np.where(near < 1, own / (1 - own), (1 - rest) / rest))
        if (is_far := np.asarray(exponential) > _FAR_E).any():
            goal, logs = np.asarray(exponential)[is_far], np.log(found[is_far])
            for _ in range(_NEWTON_STEPS):  # E is convex in ln ratio
                reached, slope = self._far(np.exp(logs))
                step = (goal - reached) / slope
                step = np.where(logs < math.log(self.cells) + 3, np.minimum(step, 3), step)
                logs = np.minimum(logs + step, _LARGEST_LOG)
            found[is_far] = np.where(logs < _LARGEST_LOG, np.exp(logs), np.inf)
        return found

    def _far(self, ratios: Floats) -> tuple[Floats, Floats]:
        """E and its slope in ln ratio, from the p-value's M terms. The last are the largest."""
        order, pulses, share = self._order, self.pulses, 1 / (1 + self.cells / ratios)
        series = np.ones(len(ratios))
        for term in range(max(pulses - _FAR_TERMS, 1), pulses):
            series = 1 + series * (term / (order + term - 1)) / share
        last = (pulses - 1) * np.log(share) - betaln(order, pulses) - math.log(order + pulses - 1)
        found = order * np.log1p(ratios / self.cells) - last - np.log(series)
        return found, share * (order + pulses - 1) / series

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
