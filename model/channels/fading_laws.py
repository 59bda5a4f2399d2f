"""The statistics of the backhaul channel: what a long-term design is made for."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats


@dataclass(frozen=True, eq=False)
class RicianLaw:
    """Independent channels with these mean powers (N,). A K-factor of 0 is Rayleigh."""

    mean_power: Floats
    k_factor: float = 0.0

    def sample(self, count: int, seed: int) -> Floats:
        """Quasi-random |f|², (count, N), for averages. `count` is a power of two."""
        sensors = len(self.mean_power)
        if not self.k_factor:
            return -np.log(_sobol(count, sensors, seed)) * self.mean_power
        return self._power(ndtri(_sobol(count, 2 * sensors, seed)).reshape(count, sensors, 2))

    def draw(self, rng: np.random.Generator) -> Floats:
        """One independent draw of |f|², (N,)."""
        return self._power(rng.standard_normal((len(self.mean_power), 2)))

    def _power(self, normals: Floats) -> Floats:
        in_phase = normals[..., 0] + np.sqrt(2 * self.k_factor)
        return (in_phase**2 + normals[..., 1] ** 2) * self.mean_power / (2 + 2 * self.k_factor)


@dataclass(frozen=True, eq=False)
class EmpiricalLaw:
    """Rows of |f|², (R, N), each with its probability (R,)."""

    rows: Floats
    weights: Floats

    @property
    def mean_power(self) -> Floats:
        return self.weights @ self.rows

    def sample(self, count: int, seed: int) -> Floats:
        """Evenly spread rows, (count, N), for averages."""
        return self._row((np.arange(count) + np.random.default_rng(seed).random(count)) / count)

    def draw(self, rng: np.random.Generator) -> Floats:
        """One independent draw of |f|², (N,)."""
        return self._row(rng.random(1))[0]

    def _row(self, quantile: Floats) -> Floats:
        return self.rows[np.searchsorted(np.cumsum(self.weights)[:-1], quantile, side="right")]


FadingLaw = RicianLaw | EmpiricalLaw


@cache
def load_sampler() -> None:
    """Do now what the first sample would: import SciPy's sampler, and read its tables."""
    _new_sobol(1, 1, 0)


def _sobol(count: int, dimensions: int, seed: int) -> Floats:
    """Not to be changed in place: each long-term solve asks for the same few again."""
    make = _kept_sobol if count * dimensions <= 2**17 else _new_sobol
    return make(count, dimensions, seed)


def _new_sobol(count: int, dimensions: int, seed: int) -> Floats:
    from scipy.stats import qmc  # half a second to import, and many runs never need it

    points = qmc.Sobol(dimensions, rng=seed).random(count)
    return points + 2.0**-31  # the middle of a 30-bit cell is never 0


_kept_sobol = lru_cache(maxsize=8)(_new_sobol)
