"""The fusion center's estimate of the shared channel, from the pilots that it has heard."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Complexes, Floats, Integers
from ..model.batches import squared
from ..model.channels.fading import FadingStatistics, mmse_estimate
from ..model.timing import NS_PER_S
from .messages import Pilots


@dataclass(slots=True, eq=False)
class LastPilots:
    """Each sensor's latest pilot and its time, each (N,). A run's first pilots are everyone's."""

    heard: Complexes
    time_ns: Integers

    def after(self, pilots: Pilots, row: int) -> "LastPilots":
        assert pilots.heard is not None
        return LastPilots(
            np.where(pilots.sounded, pilots.heard[row], self.heard),
            np.where(pilots.sounded, pilots.times_ns[row], self.time_ns),
        )

    def estimate(
        self, pilots: Pilots, fading: FadingStatistics, gain: Floats, noise_var: Floats | None
    ) -> tuple[Floats, Floats]:
        """At each of the next B pilots: the mean of |f|², and the variance of f's error.

        They and the mean gains are (B, N).
        """
        assert pilots.heard is not None
        are_all_fresh = pilots.sounded.all()
        if noise_var is None and are_all_fresh:
            return squared(pilots.heard), np.zeros(gain.shape)
        estimate, error_var = (
            np.where(pilots.sounded, pilots.heard, self.heard),
            np.zeros(gain.shape),
        )
        mean = fading.line_of_sight * np.sqrt(gain)
        variance = fading.mean_power * gain - mean**2
        if noise_var is not None:
            estimate, error_var = mmse_estimate(estimate, noise_var, mean, variance)
        if not are_all_fresh:
            ages_s = (pilots.times_ns[:, None] - self.time_ns) * ~pilots.sounded / NS_PER_S
            # Only Jakes fading has a known correlation from one interval to another.
            kept = fading.correlations(ages_s) if fading.doppler_hz else (ages_s == 0) * 1.0
            estimate = kept * estimate + (1 - kept) * mean
            error_var = kept**2 * error_var + (1 - kept**2) * variance
        return squared(estimate) + error_var, error_var
