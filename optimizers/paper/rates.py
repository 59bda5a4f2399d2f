"""Algorithm 1's capacity constraints: whom they tie together, and keeping a design within them."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...model.arrays import Floats, Integers
from ...model.coding.compression import rescaled_quantizer
from ..problems import CompressProblem, Design, fill_evenly
from .convex import SLACK, StepError

_MARGIN = 1e-10
"""A mended rate stays this share below its limit, so that rounding can't carry it over."""


class RateLimits:
    """loads (M, N) @ rates ≤ limits (M,), in nats a pulse, for own and shared links alike.

    Only the `free` sensors (N,) load them. The others are silent or unquantized in `start`,
    and keep that quantizer and that share.
    """

    def __init__(self, problem: CompressProblem, start: Design) -> None:
        self._problem = problem
        self.free = np.array([q.noise_var.any() for q in start.quantizers])
        self._kept = np.where(self.free, 0, start.rates)
        loads = np.vstack([np.eye(len(self.free)), problem.sharing]) * self.free
        taken = problem.sharing @ np.nan_to_num(self._kept, posinf=0)
        limits = np.concatenate([problem.capacity, problem.shared_capacity - taken])
        binding = loads.any(axis=1) & np.isfinite(limits)
        self.loads: Floats = loads[binding]
        self.limits: Floats = limits[binding]

    def groups(self) -> list[Integers]:
        """The free sensors, split as finely as the shared links allow."""
        _, label = connected_components(self.loads.T @ self.loads)
        return [np.flatnonzero(label == group) for group in np.unique(label[self.free])]

    def true_rates(self, design: Design) -> Floats:
        """I(r; u) of the free sensors, and 0 for the others, (N,)."""
        rates = np.zeros(len(self.free))
        for sensor in np.flatnonzero(self.free).tolist():
            quantizer = design.quantizers[sensor]
            rates[sensor] = quantizer.rate(design.waveform, self._problem.scene, sensor)
        return rates

    def enforce(self, design: Design) -> Design:
        """`design` with the solver's rounding mended, and with its shares of the capacity."""
        problem, rates = self._problem, self.true_rates(design)
        used = self.loads @ rates
        if not (used <= self.limits + SLACK * (1 + self.limits)).all():
            raise StepError(f"a rate is {(used - self.limits).max():.3g} nats over its capacity")
        allowed = rates.copy()
        for row in np.flatnonzero(used > self.limits):
            cut = self.limits[row] / used[row] * (1 - _MARGIN)
            allowed = np.where(self.loads[row], np.minimum(allowed, rates * cut), allowed)
        quantizers = list(design.quantizers)
        for sensor in np.flatnonzero(allowed < rates).tolist():
            quantizers[sensor] = rescaled_quantizer(
                quantizers[sensor], design.waveform, problem.scene, sensor, allowed[sensor]
            )
        return replace(design, quantizers=tuple(quantizers), rates=self._shares(allowed))

    def _shares(self, rates: Floats) -> Floats:
        """The true rates (N,), with what is left of each link divided evenly on top."""
        capacity = self._problem.capacity
        spare = np.maximum(self.limits - self.loads @ rates, 0)
        shares = rates + fill_evenly(np.where(self.free, np.inf, 0), self.loads, spare)
        shares = np.where(self._problem.sharing.any(axis=0), shares.clip(max=capacity), capacity)
        return np.where(self.free, shares, self._kept)
