"""A sensor's noise covariance from L silent slots, and the report that carries it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.linalg import solve_triangular

from ..arrays import Array, Complexes

Estimator = Literal["ar", "sample"]

BITS_PER_VALUE = 32
"""A report's numbers are in single precision, which keeps a null on the strongest jammer."""
_FLOOR = 1e-14
"""Of the trace: the least eigenvalue that double precision can still factor."""
_SHRINKAGES = np.logspace(-15, 0, 61)


@dataclass(frozen=True, eq=False)
class NoiseEstimate:
    """As it is sent, so that the sensor and the fusion center build the same covariance."""

    length: int
    """K."""
    log_power: float
    """ln of the mean power of a chip."""
    coefficients: Complexes
    """An autoregression's reflection coefficients k as atanh|k|·k/|k|, (order,); or else the
    lower Cholesky factor at unit power, (K, K)."""

    @property
    def order(self) -> int:
        """−1 for a sample covariance."""
        return len(self.coefficients) if self.coefficients.ndim == 1 else -1

    @property
    def bits(self) -> int:
        if self.order < 0:
            return (1 + self.length**2) * BITS_PER_VALUE
        return (self.length - 1).bit_length() + (1 + 2 * self.order) * BITS_PER_VALUE

    def covariance(self) -> Complexes:
        """(K, K), positive definite."""
        root = self.coefficients if self.order < 0 else self._autoregressive_root()
        matrix = root @ root.conj().T
        matrix = (matrix + matrix.conj().T) / 2 + _FLOOR * self.length * np.eye(self.length)
        return matrix * np.exp(self.log_power)

    def _autoregressive_root(self) -> Complexes:
        """Levinson's recursion gives each chip's prediction filter, and these whiten the code."""
        whitener = np.zeros((self.length, self.length), complex)
        taps, deviation = np.ones(1, complex), 1.0
        for chip in range(self.length):
            if 0 < chip <= self.order:
                sent = self.coefficients[chip - 1]
                reflection = np.tanh(abs(sent)) * np.exp(1j * np.angle(sent))
                taps = np.append(taps, 0)
                taps = taps + reflection * taps[::-1].conj()
                deviation /= np.cosh(abs(sent))
            whitener[chip, chip + 1 - len(taps) : chip + 1] = taps[::-1] / deviation
        return solve_triangular(whitener, np.eye(self.length), lower=True)


def estimate_noise(samples: Complexes, estimator: Estimator) -> NoiseEstimate:
    """From samples (K, L)."""
    return burg(samples) if estimator == "ar" else shrunk_covariance(samples)


def burg(samples: Complexes, order: int | None = None) -> NoiseEstimate:
    """Burg's fit to the L slots of samples (K, L) together.

    By default its order is the one of minimum description length. Akaike's is often too high,
    and a waveform then seeks out dips that the noise doesn't have.
    """
    length, slots = samples.shape
    power = _mean_power(samples)
    forward = backward = samples / np.sqrt(power)
    # A stage needs more errors to fit than there are coefficients so far.
    most = (length * slots - 1) // (slots + 1) if order is None else order
    coefficients, merits = [], [0.0]
    for _ in range(most):
        forward, backward = forward[1:], backward[:-1]
        energy = np.vdot(forward, forward).real + np.vdot(backward, backward).real
        reflection = -2 * np.vdot(backward, forward) / energy
        left = max(1 - abs(reflection) ** 2, _FLOOR)
        coefficients.append(np.arccosh(left**-0.5) * np.exp(1j * np.angle(reflection)))
        # The gain in log-likelihood, less the cost of describing two more real parameters.
        merits.append(merits[-1] - forward.size * np.log(left) - np.log(samples.size))
        forward, backward = (
            forward + reflection * backward,
            backward + reflection.conjugate() * forward,
        )
    kept = coefficients[: int(np.argmax(merits)) if order is None else order]
    return _sent(length, power, np.array(kept, complex))


def shrunk_covariance(samples: Complexes, shrinkage: float | None = None) -> NoiseEstimate:
    """(1 − s)·S + s·(tr S/K)·I for the sample covariance S of samples (K, L).

    By default s is the one under which a slot that is left out is likeliest. The usual rules
    minimize a squared error, which a strong jammer dominates: they would fill in its null.
    """
    length, slots = samples.shape
    power = _mean_power(samples)
    scaled = samples / np.sqrt(power)
    covariance = scaled @ scaled.conj().T / slots
    if shrinkage is None:
        shrinkage = _likeliest_shrinkage(scaled, covariance)
    loading = shrinkage + _FLOOR * length
    root = np.linalg.cholesky((1 - shrinkage) * covariance + loading * np.eye(length))
    return _sent(length, power, root)


def _likeliest_shrinkage(samples: Complexes, covariance: Complexes) -> float:
    """Leaving a slot out is a change of rank one, so one eigendecomposition serves all."""
    slots = samples.shape[1]
    if slots == 1:
        return 1.0
    values, vectors = np.linalg.eigh(covariance)
    weight = (1 - _SHRINKAGES[:, None]) / (slots - 1)
    levels = weight * slots * values.clip(0) + _SHRINKAGES[:, None]
    distances = (1 / levels) @ abs(vectors.conj().T @ samples) ** 2
    rest = (1 - weight * distances).clip(_FLOOR)
    losses = np.log(levels).sum(axis=1) + (np.log(rest) + distances / rest).mean(axis=1)
    return float(_SHRINKAGES[losses.argmin()])


def _mean_power(samples: Complexes) -> float:
    return float(np.vdot(samples, samples).real) / samples.size


def _sent(length: int, power: float, coefficients: Array) -> NoiseEstimate:
    rounded = coefficients.astype(np.complex64).astype(complex)
    return NoiseEstimate(length, float(np.float32(np.log(power))), rounded)
