"""Learning the fading's statistics from channel estimates."""

import math
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Flags, Floats
from ...model.channels.fading_laws import RicianLaw

_PRIOR_SAMPLES = 30
"""The weight of the starting guess that the fading is Rayleigh."""


@dataclass(eq=False)
class ChannelMoments:
    """Running means of each sensor's |f̂|², its square and its lagged product; each (N,).

    They are plain means until `window` estimates have come, and then forget exponentially.
    """

    window: int
    correlation: float
    """Of f between neighbouring intervals, as far as that is known beforehand."""
    samples: Floats
    moments: Floats
    """(3, N)."""
    last: Floats
    error_var: Floats
    """Of f − f̂, when the sensor was last heard."""
    streak: Floats
    """The turns in a row in which it has been heard."""

    @classmethod
    def empty(cls, count: int, window: int, correlation: float) -> "ChannelMoments":
        samples, last, error_var, streak = np.zeros((4, count))
        return cls(window, correlation, samples, np.zeros((3, count)), last, error_var, streak)

    def add(self, channel_power: Floats, error_var: Floats, heard: Flags) -> None:
        """Take in one estimate (N,), which includes its error, of the sensors in `heard` alone."""
        power = np.maximum(channel_power - error_var, 0)
        last = self.last
        if np.count_nonzero(self.streak) < len(last):
            # After a gap there is no neighbour, and the mean stands in for one.
            last = np.where(self.streak > 0, last, self.moments[0])
            last = np.where(self.samples > 0, last, power)
        self.samples = np.minimum(self.samples + heard, self.window)
        new = np.array([power, power * power, power * last])
        self.moments = self.moments + (new - self.moments) * (heard / np.maximum(self.samples, 1))
        self.last, self.streak = power, (self.streak + 1) * heard
        self.error_var = np.where(heard, error_var, self.error_var)

    def add_more(self, channel_power: Floats, error_var: Floats) -> None:
        """`add` for each of B estimates (B, N), of the sensors that were heard last time."""
        heard, power = self.streak > 0, np.maximum(channel_power - error_var, 0)
        counts = np.arange(1, len(power) + 1)[:, None] * heard
        samples = np.minimum(self.samples + counts, self.window)
        shares = heard / np.maximum(samples, 1)
        # What the later estimates leave of each one's share, and of the old means.
        kept = np.cumprod(1 - shares[::-1], axis=0)[::-1]
        shares[:-1] *= kept[1:]
        new = np.array([power, power * power, power * np.vstack([self.last, power[:-1]])])
        self.moments = self.moments * kept[0] + (new * shares).sum(axis=1)
        self.samples, self.last, self.streak = samples[-1], power[-1], self.streak + counts[-1]
        self.error_var = np.where(heard, error_var[-1], self.error_var)

    def law(self) -> RicianLaw:
        """That of |f|². Noisy pilots hide a part of the fading, which is scatter."""
        seen, spread = self._means(), self._relative_variance()
        mean = seen + self.error_var
        if self.error_var.any():
            spread = 1 - (1 - spread) * float(np.mean((seen[mean > 0] / mean[mean > 0]) ** 2))
        return _rician(mean, spread)

    def law_of_estimates(self) -> RicianLaw:
        """That of |f̂|²."""
        return _rician(self._means(), self._relative_variance())

    def plain_means(self) -> Floats:
        """Of |f|², (N,). They cost next to nothing, where `law` takes a fit."""
        return self.moments[0] + self.error_var

    def relative_errors(self) -> Floats:
        """The standard errors of those means, as shares of them, (N,)."""
        return np.sqrt(self._relative_variance() / np.maximum(self.samples, 1))

    def persistence(self) -> float:
        """The correlation of |f̂|² between neighbouring intervals.

        It is what was known beforehand, or what has been measured beyond its sampling noise.
        """
        total = self.correlation and self.plain_means().sum()
        known = (self.correlation * self.moments[0].sum() / total) ** 2 if total else 0.0
        variance, lagged, pairs = self._pooled(self.streak > 1)
        measured = lagged / variance - 3 / math.sqrt(pairs) if variance > 1e-12 else 0.0
        return min(max(measured, float(known)), 0.99)

    def _means(self) -> Floats:
        """Differences between sensors count only beyond their sampling noise."""
        mean = self.moments[0].copy()
        seen = mean > 0
        if not seen.any():
            return mean
        # Estimates that persist from one interval to the next tell less each.
        persistence = self.persistence()
        samples = np.maximum(self.samples[seen] * (1 - persistence) / (1 + persistence), 1)
        logs = np.log(mean[seen])
        offsets = logs - logs.mean()
        noise = 2 * self._relative_variance() * np.mean(1 / samples + 0.64 / samples**2)
        scatter = offsets @ offsets / max(len(logs) - 1, 1)
        shrunk = np.exp(offsets * (1 - noise / scatter if scatter > noise else 0))
        mean[seen] = shrunk * (mean[seen] / shrunk).mean()
        return mean

    def _relative_variance(self) -> float:
        """Var|f̂|² / (E|f̂|²)², pooled: 1 for Rayleigh fading and less for Rician."""
        variance, _, pairs = self._pooled(self.samples > 1)
        blended = (pairs * variance + _PRIOR_SAMPLES) / (pairs + _PRIOR_SAMPLES)
        return min(blended, 1.0)

    def _pooled(self, sensors: Flags) -> tuple[float, float, float]:
        """Their relative variance and lagged covariance, and the number of pairs behind those."""
        variance = lagged = pairs = used = 0.0
        # In plain numbers, since `adaptive` asks in every turn and there are few sensors.
        columns = (sensors.tolist(), self.samples.tolist(), *self.moments.tolist())
        for counts, samples, mean, square, product in zip(*columns, strict=True):
            if counts and (level := mean * mean) > 0:
                # The factor undoes the bias that a short record of exponential draws has.
                unbiased = (samples + 1) / (samples - 1)
                variance += (square / level - 1) * unbiased
                lagged += (product / level - 1) * unbiased
                pairs, used = pairs + samples - 1, used + 1
        return (max(variance / used, 0.0), lagged / used, pairs) if used else (0.0, 0.0, 0.0)


def _rician(mean: Floats, spread: float) -> RicianLaw:
    return RicianLaw(mean, (1 - spread + math.sqrt(1 - spread)) / spread)
