"""The fusion center's estimate of the shared channel, from the pilots that it has heard."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Complexes, Flags, Floats, Integers
from ..model.channels.fading import FadingStatistics, mmse_estimate
from ..model.timing import NS_PER_S


@dataclass(slots=True, eq=False)
class LastPilots:
    """Each sensor's latest pilot and its time, each (N,). A run's first pilots are everyone's."""

    heard: Complexes
    time_ns: Integers | int
    """One number if they all came together."""

    def updated(self, heard: Complexes, sounded: Flags, now_ns: int) -> "LastPilots":
        if np.count_nonzero(sounded) == len(sounded):
            return LastPilots(heard, now_ns)
        return LastPilots(
            np.where(sounded, heard, self.heard), np.where(sounded, now_ns, self.time_ns)
        )

    def estimate(
        self, now_ns: int, fading: FadingStatistics, gain: Floats, noise_var: Floats | None
    ) -> tuple[Floats, Floats]:
        """The mean of |f|² now given these pilots, and the variance of f's error; each (N,)."""
        estimate, error_var = self.heard, np.zeros(len(gain))
        are_all_fresh = isinstance(self.time_ns, int) and self.time_ns == now_ns
        if noise_var is None and are_all_fresh:
            size = abs(estimate)
            return size * size, error_var
        mean = fading.line_of_sight * gain**0.5
        variance = fading.mean_power * gain - mean**2
        if noise_var is not None:
            estimate, error_var = mmse_estimate(self.heard, noise_var, mean, variance)
        if not are_all_fresh:
            ages_s = np.broadcast_to(now_ns - self.time_ns, len(gain)) / NS_PER_S
            # Only Jakes fading has a known correlation from one interval to another.
            kept = (ages_s == 0).astype(float)
            if fading.doppler_hz:
                kept = np.array([fading.correlation(s) for s in ages_s])
            estimate = kept * estimate + (1 - kept) * mean
            error_var = kept**2 * error_var + (1 - kept**2) * variance
        return abs(estimate) ** 2 + error_var, error_var
