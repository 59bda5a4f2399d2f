"""How a sensor's pulses add up over a dwell, in clutter with a spread. See docs/dwells.md."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg import toeplitz

from ..arrays import Complexes, Floats
from ..batches import dots, each_times, squared
from ..echoes.scene import Scene
from .energy import Energy

_WEAKEST_MODE = 1e-15
"""Of the clutter's strongest. The eigenvalues below it are rounding."""
_SHAPES = (math.inf, 1.0, 1.0, 2.0, 2.0)


@dataclass(frozen=True)
class Swerling:
    """How a target's echo fluctuates. It belongs to the truth, and no node is told it."""

    case: int = 1

    @property
    def shape(self) -> float:
        """k of the Gamma distribution of |h|²."""
        return _SHAPES[self.case]

    @property
    def is_fast(self) -> bool:
        """Whether h is drawn for each pulse, and not for each dwell."""
        return self.case in (2, 4)


@dataclass(frozen=True, eq=False)
class Dwell:
    """M pulse slots for one decision, and what the nodes know of the clutter over them."""

    pulses: int = 1
    integrates_coherently: bool = True
    drops_gaps: bool = False
    prf_hz: float = 1.0
    spread_hz: Floats | None = None
    """σ, (N,). None if the clutter is independent between pulses."""

    @property
    def is_coherent(self) -> bool:
        """False for one pulse, as is `is_noncoherent`."""
        return self.pulses > 1 and self.integrates_coherently

    @property
    def is_noncoherent(self) -> bool:
        return self.pulses > 1 and not self.integrates_coherently

    def steering(self, doppler_hz: Any) -> Complexes:
        """d, (..., M)."""
        # As the product of a coarse and a fine turn, which takes far fewer exponentials.
        side = math.isqrt(self.pulses - 1) + 1
        angles = np.multiply.outer(
            2 * np.pi * (np.divide(doppler_hz, self.prf_hz) % 1), np.arange(side)
        )
        turns = np.exp(1j * side * angles)[..., None] * np.exp(1j * angles)[..., None, :]
        return turns.reshape(*angles.shape[:-1], side**2)[..., : self.pulses]

    def correlation(self, sensor: int) -> Floats:
        """R, (M, M), where the clutter has a spread."""
        assert self.spread_hz is not None
        return _correlation(self.pulses, self.spread_hz.item(sensor) / self.prf_hz)

    def clutter_modes(self, sensor: int) -> tuple[Floats, Floats]:
        """The eigenvalues (r,) of that R which are above 0, and their vectors as rows (r, M)."""
        assert self.spread_hz is not None
        return _modes(self.pulses, self.spread_hz.item(sensor) / self.prf_hz)

    def taps(self, scene: Scene, sensor: int, doppler_hz: Any) -> Complexes:
        """The unit vector u ∝ (I + c·y₀·R)⁻¹d that combines a sensor's pulses, (..., M)."""
        taps = self.steering(doppler_hz)
        if self.spread_hz is not None:
            vectors, cancelled = self.clutter_modes(sensor)[1], 1 - self._passed(scene, sensor)
            taps = taps - each_times(vectors.T, cancelled * each_times(vectors, taps))
        return taps / np.sqrt(squared(taps).sum(axis=-1, keepdims=True))

    def gains(self, sensor: int, taps: Complexes, doppler_hz: Any) -> tuple[Any, Any]:
        """|uᴴd|² and uᴴRu, each (...): the factors of these taps on t and on c."""
        target = squared(dots(taps.conj(), self.steering(doppler_hz)))
        if self.spread_hz is None:
            return target, np.ones(np.shape(target))
        values, vectors = self.clutter_modes(sensor)
        return target, dots(squared(each_times(vectors, taps)), values)

    def echo_gains(self, scene: Scene, doppler_hz: Floats) -> Floats:
        """Those of each sensor's own taps, (2, ..., N), for Doppler shifts (..., N)."""
        found = np.ones((2, *doppler_hz.shape))
        if self.is_coherent and self.spread_hz is None:
            found[0] = self.pulses
        elif self.is_coherent and self.spread_hz is not None:
            for spread in set(self.spread_hz.tolist()):
                alike = np.flatnonzero(self.spread_hz == spread).tolist()
                values, vectors = self.clutter_modes(alike[0])
                passed = np.array([self._passed(scene, sensor) for sensor in alike])
                steering = self.steering(doppler_hz[..., alike])
                parts = np.stack([steering.real, steering.imag]).reshape(-1, self.pulses)
                inside = parts @ vectors.T
                parts -= inside @ vectors
                inside = (inside**2).reshape(2, *steering.shape[:-1], len(values)).sum(
                    axis=0
                ) * passed
                rest = dots(parts, parts).reshape(2, *steering.shape[:-1]).sum(axis=0)
                target, clutter = (inside.sum(axis=-1) + rest) ** 2, dots(inside, values * passed)
                found[..., alike] = np.array([target, clutter]) / (dots(inside, passed) + rest)
        return found

    def _passed(self, scene: Scene, sensor: int) -> Floats:
        """The eigenvalues (r,) of (I + c·y₀·R)⁻¹ in the clutter's modes."""
        level = scene.clutter_var[sensor] * scene.power / scene.noise[sensor].quietest[0]
        return 1 / (1 + level * self.clutter_modes(sensor)[0])

    def combined(self, scene: Scene, doppler_hz: Floats, swerling: Swerling | None = None) -> Scene:
        """The one pulse that coherent integration makes of a dwell. Otherwise `scene` itself."""
        if not self.is_coherent:
            return scene
        target, clutter = self.echo_gains(scene, doppler_hz)
        target = 1.0 if swerling and swerling.is_fast else target
        return replace(
            scene, target_var=scene.target_var * target, clutter_var=scene.clutter_var * clutter
        )

    def interference(self, sensor: int, noise: Any, clutter: Any) -> Energy:
        """What a decision adds up of one filter, whose output has these powers, or a batch."""
        noise, clutter = np.expand_dims(noise, -1), np.expand_dims(clutter, -1)
        count = self.pulses if self.is_noncoherent else 1
        if count == 1 or self.spread_hz is None:
            return Energy.of_noise(noise + clutter, [count])
        values = self.clutter_modes(sensor)[0]
        means, counts = noise + clutter * np.append(values, 0), np.ones(len(values) + 1)
        counts[-1] = count - len(values)
        return Energy.of_noise(means, counts)

    def with_target(
        self, quiet: Energy, sensor: int, target: Any, doppler_hz: Any, swerling: Swerling
    ) -> Energy:
        """That `interference` with an echo of this power in each output. Both may be a batch."""
        target, count = np.expand_dims(target, (-1, -2)), quiet.counts.sum()
        if swerling.is_fast and swerling.shape == 1:
            return replace(quiet, means=quiet.means + target)
        shares = quiet.counts
        if count > 1 and self.spread_hz is not None:
            shares = squared(each_times(self.clutter_modes(sensor)[1], self.steering(doppler_hz)))
            rest = (count - shares.sum(axis=-1, keepdims=True)).clip(0) * (quiet.counts[0, -1] > 0)
            shares = np.concatenate([shares, rest], axis=-1)[..., None, :]
        shape = swerling.shape * (count if swerling.is_fast else 1)
        return Energy(quiet.means, quiet.counts, target * shares, float(shape))


def summed_sinr(sinr: Any, pulses: int) -> Any:
    """The λ′ of one pulse that has the Bhattacharyya distance of so many at λ, elementwise."""
    excess = np.expm1(np.minimum(pulses * np.log1p(0.25 * sinr * (sinr / (1 + sinr))), 200))
    found = 2 * (excess + np.sqrt(excess * (excess + 1)))
    return np.maximum(found, sinr)


@lru_cache(maxsize=16)
def _correlation(pulses: int, cycles: float) -> Floats:
    return toeplitz(np.exp(-2 * (np.pi * cycles * np.arange(pulses)) ** 2))


@lru_cache(maxsize=128)
def _modes(pulses: int, cycles: float) -> tuple[Floats, Floats]:
    values, vectors = np.linalg.eigh(_correlation(pulses, cycles))
    kept = values > _WEAKEST_MODE * values[-1]
    return values[kept], np.ascontiguousarray(vectors[:, kept].T)
