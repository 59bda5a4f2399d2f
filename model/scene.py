"""The second-order statistics of what the sensors hear."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Array, Floats, Integers
from .covariance import Covariance


@dataclass(frozen=True, eq=False)
class Scene:
    """Sensor n hears r = (h + g)·x + w, with h ~ CN(0, t_n), g ~ CN(0, c_n), w ~ CN(0, W_n)."""

    power: float
    """P, the energy of the whole code."""
    target_var: Floats
    """t, (N,)."""
    clutter_var: Floats
    """c, (N,)."""
    noise: tuple[Covariance, ...]
    """W, one for each sensor. Sensors with the same noise share one object."""

    @property
    def count(self) -> int:
        return len(self.noise)

    @cached_property
    def noise_groups(self) -> tuple[list[Covariance], Integers]:
        """The distinct covariances, and which of them each sensor has (N,)."""
        places: dict[Covariance, int] = {}
        group = [places.setdefault(noise, len(places)) for noise in self.noise]
        return list(places), np.array(group)

    def clear_energy(self, waveform: Array) -> Floats:
        """y0 = x^H W_n^-1 x, (N,): the waveform's energy over each sensor's noise."""
        distinct, group = self.noise_groups
        energies = [np.vdot(waveform, noise.inverse @ waveform).real for noise in distinct]
        return np.array(energies, float)[group]

    def heard_energy(self, target_share: float = 1.0) -> Floats:
        """The mean energy that each sensor hears in a pulse, (N,)."""
        noise = np.array([w.trace for w in self.noise])
        return noise + (self.clutter_var + target_share * self.target_var) * self.power
