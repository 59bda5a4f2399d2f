"""Learning the fading's statistics from channel estimates."""

import math
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Flags, Floats
from ...model.fading_laws import RicianLaw

_PRIOR_SAMPLES = 30
"""The weight of the starting guess that the fading is Rayleigh."""


@dataclass(eq=False)
class ChannelMoments:
    """Running means of each sensor's |f|², its square and its lagged product; each (N,).

    They are plain means until `window` estimates have come, and then forget exponentially.
    """

    window: int
    samples: Floats
    moments: Floats
    """(3, N)."""
    last: Floats

    @classmethod
    def empty(cls, count: int, window: int) -> "ChannelMoments":
        return cls(window, np.zeros(count), np.zeros((3, count)), np.zeros(count))

    def add(self, channel_power: Floats, heard: Flags) -> None:
        """Take in one estimate (N,), of the sensors in `heard` (N,) alone."""
        last = np.where(self.samples > 0, self.last, channel_power)
        self.samples = np.minimum(self.samples + heard, self.window)
        new = np.stack([channel_power, channel_power**2, channel_power * last])
        self.moments = self.moments + (new - self.moments) * (heard / np.maximum(self.samples, 1))
        self.last = channel_power

    def law(self) -> RicianLaw:
        """The fitted law. Differences between sensors count only beyond their sampling noise."""
        mean = self.moments[0].copy()
        seen = mean > 0
        if not seen.any():
            return RicianLaw(mean)
        # Estimates that persist from one interval to the next tell less each.
        persistence = self.persistence()
        samples = np.maximum(self.samples[seen] * (1 - persistence) / (1 + persistence), 1)
        spread = self._relative_variance()
        logs = np.log(mean[seen])
        offsets = logs - logs.mean()
        noise = 2 * spread * np.mean(1 / samples + 0.64 / samples**2)
        scatter = offsets @ offsets / max(len(logs) - 1, 1)
        shrunk = np.exp(offsets * (1 - noise / scatter if scatter > noise else 0))
        mean[seen] = shrunk * (mean[seen] / shrunk).mean()
        return RicianLaw(mean, (1 - spread + math.sqrt(1 - spread)) / spread)

    def persistence(self) -> float:
        """The correlation of |f|² between neighbouring intervals, less its sampling noise."""
        variance, lagged, pairs = self._pooled()
        if variance < 1e-12 or not pairs:
            return 0.0
        return min(max(lagged / variance - 3 / math.sqrt(pairs), 0.0), 0.99)

    def _relative_variance(self) -> float:
        """Var|f|² / (E|f|²)², pooled: 1 for Rayleigh fading and less for Rician."""
        variance, _, pairs = self._pooled()
        blended = (pairs * variance + _PRIOR_SAMPLES) / (pairs + _PRIOR_SAMPLES)
        return min(blended, 1.0)

    def _pooled(self) -> tuple[float, float, float]:
        """The relative variance and lagged covariance, and the number of pairs behind them."""
        usable = (self.moments[0] > 0) & (self.samples > 1)
        if not usable.any():
            return 0.0, 0.0, 0.0
        samples = self.samples[usable]
        relative = self.moments[1:, usable] / self.moments[0, usable] ** 2 - 1
        # The factor undoes the bias that a short record of exponential draws has.
        variance, lagged = (relative * (samples + 1) / (samples - 1)).mean(axis=1)
        return max(float(variance), 0.0), float(lagged), float((samples - 1).sum())
