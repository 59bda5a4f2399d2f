"""What a design maximizes: the paper's distance, or Pd. Each rises with every λ, from 0."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.detection.cfar import Window
from ..model.detection.exact import branch_pd, matched_pd
from ..model.detection.laws import NO_SIGNAL
from ..model.detection.sinr import bhattacharyya, bhattacharyya_slope
from ..model.detection.tails import tail, threshold_for

_STEP = 1e-6


@dataclass(frozen=True)
class Distance:
    """The Bhattacharyya distance."""

    def of_branch(self, sinr: Any) -> Any:
        """That of a single branch, elementwise in λ."""
        return bhattacharyya(sinr)

    def slope(self, sinr: Any) -> Any:
        """The derivative of `of_branch`."""
        return bhattacharyya_slope(sinr)

    def of_sum(self, sinr: Floats) -> Floats:
        """That of the branches λ (..., N) together, (...)."""
        return bhattacharyya(sinr).sum(axis=-1)

    def with_slopes(self, sinr: Floats) -> tuple[Floats, Floats]:
        """What a solver climbs for those branches, (...), and its slopes (..., N)."""
        return self.of_sum(sinr), bhattacharyya_slope(sinr)


@dataclass(frozen=True)
class Detection:
    """Pd − Pfa, with the loss of a CFAR detector that has this `window`."""

    pfa: float
    window: Window | None = None

    def of_branch(self, sinr: Any) -> Any:
        return np.maximum(branch_pd(sinr, self.pfa, self.window) - self.pfa, 0)

    def slope(self, sinr: Any) -> Any:
        step = _STEP * (1 + sinr)
        above, below = (branch_pd(sinr + each, self.pfa, self.window) for each in (step, -step))
        return (above - below) / (2 * step)

    def of_sum(self, sinr: Floats) -> Floats:
        return matched_pd(sinr, self.pfa, self.window) - self.pfa

    def with_slopes(self, sinr: Floats) -> tuple[Floats, Floats]:
        """Without the CFAR loss, whose law for a sum takes too long to climb on."""
        rows = sinr.reshape(-1, sinr.shape[-1])
        values, slopes = np.zeros(len(rows)), np.zeros(rows.shape)
        for place, row in enumerate(rows):
            heard = np.flatnonzero(row > NO_SIGNAL)
            if not len(heard):
                continue
            means = row[heard]
            threshold = threshold_for(means / (1 + means), self.pfa)
            pd = tail(means, threshold)
            values[place] = max(pd - self.pfa, 0)
            # The detector's weights are optimal, so to first order only the echo's own rise counts.
            # The slope of a tail in one mean is what a second such term adds, over that mean.
            for branch, mean in zip(heard, means, strict=True):
                slopes[place, branch] = (tail(np.append(means, mean), threshold) - pd) / mean
        return values.reshape(sinr.shape[:-1]), (slopes * rows / (1 + rows)).reshape(sinr.shape)


Merit = Distance | Detection
