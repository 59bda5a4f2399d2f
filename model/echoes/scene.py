"""The second-order statistics of what the sensors hear."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, Floats, Integers
from ..memo import Memo
from ..waveforms.codes import sidelobe_covariance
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
    adjacent_clutter: Floats | None = None
    """a, (N,): each other range cell has clutter of variance a·c. `lit_by` adds it to W."""

    @property
    def count(self) -> int:
        return len(self.noise)

    @cached_property
    def noise_groups(self) -> tuple[list[Covariance], Integers]:
        """The distinct covariances, and which of them each sensor has (N,)."""
        places: dict[Covariance, int] = {}
        group = [places.setdefault(noise, len(places)) for noise in self.noise]
        return list(places), np.array(group)

    def by_noise(self, values: Floats) -> Floats:
        """Values (B, N) summed over the sensors of each distinct covariance, (B, G)."""
        distinct, group = self.noise_groups
        if len(distinct) == self.count:
            return values
        members = [np.flatnonzero(group == each) for each in range(len(distinct))]
        return np.stack([values.take(each, axis=1).sum(axis=1) for each in members], axis=1)

    @cached_property
    def echo_vars(self) -> Floats:
        """t and c, (2, N)."""
        return np.stack([self.target_var, self.clutter_var])

    @cached_property
    def adjacent_var(self) -> Floats:
        """a·c, (N,): the clutter's variance in each other range cell."""
        return self.clutter_var * (0.0 if self.adjacent_clutter is None else self.adjacent_clutter)

    @cached_property
    def has_adjacent_clutter(self) -> bool:
        return bool(self.adjacent_var.any())

    def lit_by(self, waveform: Array) -> "Scene":
        """The scene while this code is sent: its noise W + a·c·L(x) holds the other cells' echoes.

        It has no adjacent clutter of its own, so that none is counted twice.
        """
        if not self.has_adjacent_clutter:
            return self
        return self._lit.get(waveform.tobytes(), self._light, waveform)

    @cached_property
    def _lit(self) -> "Memo[Scene]":
        return Memo(2)

    def _light(self, waveform: Array) -> "Scene":
        leak = sidelobe_covariance(waveform)
        pairs = list(zip(self.noise, self.adjacent_var.tolist(), strict=True))
        lit = {(w, var): Covariance(w.matrix + var * leak) if var else w for w, var in set(pairs)}
        return Scene(
            self.power, self.target_var, self.clutter_var, tuple(map(lit.__getitem__, pairs))
        )

    def clear_energy(self, waveform: Array) -> Floats:
        """y0 = x^H W_n(x)^-1 x, (N,): the waveform's energy over each sensor's noise."""
        distinct, group = self.lit_by(waveform).noise_groups
        energies = [np.vdot(waveform, noise.inverse @ waveform).real for noise in distinct]
        return np.array(energies, float)[group]

    def heard_energy(self, target_share: float = 1.0) -> Floats:
        """The mean energy that each sensor hears in a pulse, (N,)."""
        noise = np.array([w.trace for w in self.noise])
        # Whatever the code, the trace of L(x) is (K − 1)·P.
        clutter = self.clutter_var + (len(self.noise[0].matrix) - 1) * self.adjacent_var
        return noise + (clutter + target_share * self.target_var) * self.power
