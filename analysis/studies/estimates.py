"""Figures that carry each batch's part in their error, so that two can be compared in pairs."""

import math
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats
from ..metrics.confidence import CONFIDENCE, Interval, half_width, ratio_residuals


@dataclass(frozen=True, eq=False)
class Estimate:
    value: float
    residuals: Floats
    """(B,): they sum to 0, and their scatter gives the error."""
    least_width: float = 0.0
    """For a share: what can hide in its trials if no batch differs from another."""

    @classmethod
    def ratio(cls, sums: Floats, over: Floats, is_share: bool = False) -> "Estimate | None":
        """Σ sums / Σ over, from batches (B,); None if there is nothing to divide by."""
        total = float(over.sum())
        if not total:
            return None
        unseen = -math.log((1 - CONFIDENCE) / 2) / total
        return cls(float(sums.sum()) / total, ratio_residuals(sums, over), unseen * is_share)

    def __sub__(self, other: "Estimate") -> "Estimate":
        """What the two have in common, batch by batch, cancels."""
        least = max(self.least_width, other.least_width)
        return Estimate(self.value - other.value, self.residuals - other.residuals, least)

    def interval(self, lowest: float = -math.inf, highest: float = math.inf) -> Interval:
        width = max(half_width(self.residuals), self.least_width)
        low, high = np.clip([self.value - width, self.value + width], lowest, highest).tolist()
        return low, high
