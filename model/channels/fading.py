"""What is known of the backhaul's fading without seeing it, and its estimate from pilots."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import j0

from ..arrays import Complexes, Floats
from .fading_laws import EmpiricalLaw, FadingLaw, RicianLaw

CLARKE_COHERENCE = 9 / (16 * math.pi)
"""The product of the coherence time and the largest Doppler shift."""


@dataclass(frozen=True, eq=False)
class FadingStatistics:
    """The statistics of the channel f, before each sensor's mean gain is applied."""

    distribution: FadingLaw
    doppler_hz: float = 0.0
    measured_correlation: Floats | None = None
    """Rows of ages in s and of correlations, (2, A), for a trace that is followed."""

    @property
    def mean_power(self) -> Floats:
        """E|f|², (N,)."""
        return self.distribution.mean_power

    @property
    def line_of_sight(self) -> float:
        """E[f]."""
        k_factor = self.distribution.k_factor if isinstance(self.distribution, RicianLaw) else 0
        return math.sqrt(k_factor / (1 + k_factor))

    def law(self, mean_gain: Floats) -> FadingLaw:
        """The distribution of |f|²·mean_gain."""
        law = self.distribution
        if isinstance(law, RicianLaw):
            return RicianLaw(law.mean_power * mean_gain, law.k_factor)
        return EmpiricalLaw(law.rows * mean_gain, law.weights)

    def correlation(self, age_s: float) -> float:
        """The correlation of f with its value `age_s` earlier in the same interval."""
        return float(self.correlations(age_s))

    def correlations(self, ages_s: Any) -> Any:
        """The same, elementwise."""
        if self.measured_correlation is not None:
            return np.interp(ages_s, *self.measured_correlation)
        return j0(2 * math.pi * self.doppler_hz * ages_s)


def mmse_estimate(
    pilots: Complexes, noise_var: Floats, mean: Floats, variance: Floats
) -> tuple[Complexes, Floats]:
    """The estimate of f from pilots = f + noise, and its error variance; elementwise."""
    total = variance + noise_var
    trust = np.divide(variance, total, out=np.zeros_like(total), where=total > 0)
    return mean + trust * (pilots - mean), trust * noise_var
