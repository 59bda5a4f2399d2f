"""Figures that carry each batch's part in their error, so that two can be compared in pairs."""

import math
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats
from ..metrics.confidence import (
    CONFIDENCE,
    Interval,
    effective_batches,
    half_width,
    ratio_residuals,
)


@dataclass(frozen=True, eq=False)
class Estimate:
    value: float
    residuals: Floats
    """(B,): they sum to 0, and their scatter gives the error."""
    batches: float
    """How many of them count."""
    least_width: float = 0.0
    """For a share: what can hide in its trials if no batch differs from another."""
    allowance: float = 0.0
    """A further half-width, for what the batches can't show."""
    most_width: float = math.inf
    """For a share of independent trials: its binomial half-width, whatever the batches say."""
    scripted_runs: int = 0
    """How many runs the batches are of, if a script changes their world."""

    @classmethod
    def ratio(cls, sums: Floats, over: Floats, is_share: bool = False) -> "Estimate | None":
        """Σ sums / Σ over, from batches (B,); None if there is nothing to divide by, or NaN."""
        total = float(over.sum())
        if not total or np.isnan(sums).any():
            return None
        unseen = -math.log((1 - CONFIDENCE) / 2) / total
        value, residuals = float(sums.sum()) / total, ratio_residuals(sums, over)
        return cls(value, residuals, effective_batches(over), unseen * is_share)

    def __sub__(self, other: "Estimate") -> "Estimate":
        """What the two have in common, batch by batch, cancels."""
        return Estimate(
            self.value - other.value,
            self.residuals - other.residuals,
            min(self.batches, other.batches),
            max(self.least_width, other.least_width),
            max(self.allowance, other.allowance),
            self.most_width + other.most_width,
            self.scripted_runs,
        )

    def interval(self, lowest: float = -math.inf, highest: float = math.inf) -> Interval:
        width = half_width(self.residuals, self.batches, self.scripted_runs)
        width = math.hypot(width, self.allowance)
        width = max(min(width, self.most_width), self.least_width)
        low, high = np.clip([self.value - width, self.value + width], lowest, highest).tolist()
        return low, high
