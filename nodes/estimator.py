"""The fusion center's estimate of the shared channel, from the pilots that it has heard."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Complexes, Flags, Floats, Integers
from ..model.fading import FadingStatistics, mmse_estimate
from ..model.timing import NS_PER_S


@dataclass(slots=True, eq=False)
class LastPilots:
    """Each sensor's latest pilot and its time, each (N,). A run's first pilots are everyone's."""

    heard: Complexes
    time_ns: Integers

    def updated(self, heard: Complexes, sounded: Flags, now_ns: int) -> "LastPilots":
        return LastPilots(
            np.where(sounded, heard, self.heard), np.where(sounded, now_ns, self.time_ns)
        )

    def estimate(
        self, now_ns: int, fading: FadingStatistics, gain: Floats, noise_var: Floats | None
    ) -> tuple[Floats, Floats]:
        """The mean of |f|² now given these pilots, and the variance of f's error; each (N,)."""
        is_fresh, estimate, error_var = self.time_ns == now_ns, self.heard, np.zeros(len(gain))
        if noise_var is None and is_fresh.all():
            return estimate.real**2 + estimate.imag**2, error_var
        mean = fading.line_of_sight * gain**0.5
        variance = fading.mean_power * gain - mean**2
        if noise_var is not None:
            estimate, error_var = mmse_estimate(self.heard, noise_var, mean, variance)
        if not is_fresh.all():
            # Only Jakes fading has a known correlation from one interval to another.
            kept = is_fresh.astype(float)
            if fading.doppler_hz:
                kept = np.array([fading.correlation(s) for s in (now_ns - self.time_ns) / NS_PER_S])
            estimate = kept * estimate + (1 - kept) * mean
            error_var = kept**2 * error_var + (1 - kept**2) * variance
        return abs(estimate) ** 2 + error_var, error_var
