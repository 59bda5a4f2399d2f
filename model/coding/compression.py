"""Compress-and-forward under the Gaussian model of quantization noise."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from ..arrays import Array, Floats
from ..echoes.covariance import Covariance, solve_positive
from ..echoes.scene import Scene


@dataclass(frozen=True, eq=False)
class Quantizer:
    """Forwards u = A·r + q with independent q_i ~ CN(0, noise_var_i).

    The directions that A leaves out have infinite quantization noise, and cost no rate.
    """

    transform: Array | None
    """A, (m, K); None stands for the identity. With m = 0 nothing is forwarded."""
    noise_var: Floats
    """(m,). Zero is an unlimited link."""

    @property
    def directions(self) -> int:
        return len(self.noise_var)

    def apply(self, samples: Array) -> Array:
        """A·r for samples (..., K), giving (..., m)."""
        return samples if self.transform is None else samples @ self.transform.T

    def pull_back(self, weights: Array) -> Array:
        """The filter on r (K,) that equals the filter `weights` (m,) on A·r."""
        return weights if self.transform is None else self.transform.conj().T @ weights

    def forwarded_noise(self, noise: Covariance) -> Array:
        """The covariance of A·w + q, (m, m)."""
        kept = noise.matrix
        if self.transform is not None:
            kept = self.transform @ kept @ self.transform.conj().T
        return kept + np.diag(self.noise_var)

    def matched_filter(self, waveform: Array, noise: Covariance) -> tuple[Array, float]:
        """The best filter on u, (m,), and y = x^H (W + Q)^-1 x."""
        if not self.directions:
            return np.zeros(0, complex), 0.0
        signal = self.apply(waveform)
        weights = solve_positive(self.forwarded_noise(noise), signal)
        return weights, float(np.vdot(signal, weights).real)

    def rate(self, waveform: Array, scene: Scene, sensor: int) -> float:
        """I(r; u) with a target present, in nats a pulse."""
        if not self.directions:
            return 0.0
        if not self.noise_var.all():
            return math.inf
        noise = scene.lit_by(waveform).noise[sensor]
        echo_var = scene.target_var[sensor] + scene.clutter_var[sensor]
        if self.directions == 1 and self.transform is not None:
            row = self.transform[0]
            heard = np.vdot(row, row @ noise.matrix).real + echo_var * abs(row @ waveform) ** 2
            return math.log1p(heard / self.noise_var[0])
        _, energy = self.matched_filter(waveform, noise)
        scale = self.noise_var**-0.5
        relative = self.forwarded_noise(noise) * np.outer(scale, scale)
        return float(np.linalg.slogdet(relative)[1]) + math.log1p(echo_var * energy)

    def needed_rate(self, waveform: Array, scene: Scene, sensor: int, given: float) -> float:
        """`rate`, or the `given` one if that is so high that the noise was left out."""
        return self.rate(waveform, scene, sensor) if self.noise_var.all() else given


# Beyond these rates quantization noise is below rounding, or above everything else.
_UNLIMITED_NATS_A_DIRECTION = 60.0
_SILENT_NATS = 1e-12


def silent_quantizer(length: int) -> Quantizer:
    return Quantizer(np.zeros((0, length), complex), np.zeros(0))


def compressed_energy(clear: Any, echo_var: Any, rate: Any) -> Any:
    """y = y0·(e^C − 1)/(e^C + s·y0) of the best quantizer, elementwise; C may be infinite."""
    return clear * -np.expm1(-rate) / (1 + echo_var * clear * np.exp(-rate))


def matched_quantizer(waveform: Array, scene: Scene, sensor: int, rate: float) -> Quantizer:
    """The best quantizer at `rate` nats: it forwards the matched filter's output alone."""
    if rate < _SILENT_NATS:
        return silent_quantizer(len(waveform))
    weights = scene.lit_by(waveform).noise[sensor].inverse @ waveform
    clear = float(np.vdot(waveform, weights).real)
    output_var = 1 + (scene.target_var[sensor] + scene.clutter_var[sensor]) * clear
    noise_var = output_var / math.expm1(rate) if rate < _UNLIMITED_NATS_A_DIRECTION else 0.0
    return Quantizer(weights.conj()[None, :] / math.sqrt(clear), np.array([noise_var]))


def white_quantizer(waveform: Array, scene: Scene, sensor: int, rate: float) -> Quantizer:
    """The baseline Q = ε·I, with ε set so that the rate is `rate` nats."""
    length = len(waveform)
    if rate < _SILENT_NATS:
        return silent_quantizer(length)
    values, vectors = scene.lit_by(waveform).noise[sensor].spectrum
    echo_var = scene.target_var[sensor] + scene.clutter_var[sensor]
    echo = echo_var * np.abs(vectors.conj().T @ waveform) ** 2
    return Quantizer(None, np.full(length, _noise_level(values, echo, rate)))


def rescaled_quantizer(
    quantizer: Quantizer, waveform: Array, scene: Scene, sensor: int, rate: float
) -> Quantizer:
    """`quantizer` with all its noise scaled by one factor, so that the rate is `rate` nats."""
    if rate < _SILENT_NATS or not quantizer.directions:
        return silent_quantizer(len(waveform))
    shape = quantizer.noise_var if quantizer.noise_var.all() else np.ones(quantizer.directions)
    scale = shape**-0.5
    unquantized = Quantizer(quantizer.transform, np.zeros_like(shape))
    kept = unquantized.forwarded_noise(scene.lit_by(waveform).noise[sensor]) * np.outer(
        scale, scale
    )
    values, vectors = np.linalg.eigh(kept)
    echo_var = scene.target_var[sensor] + scene.clutter_var[sensor]
    echo = echo_var * np.abs(vectors.conj().T @ (scale * quantizer.apply(waveform))) ** 2
    return Quantizer(quantizer.transform, shape * _noise_level(values.clip(0), echo, rate))


def _noise_level(noise: Floats, echo: Floats, rate: float) -> float:
    """The white noise level that gives `rate`, from the noise and echo powers by eigenvector."""
    if rate >= _UNLIMITED_NATS_A_DIRECTION * len(noise):
        return 0.0
    total = float(noise.sum() + echo.sum())

    def excess(log_level: float) -> float:
        level = total * math.exp(log_level)
        return np.log1p(noise / level).sum() + math.log1p((echo / (noise + level)).sum()) - rate

    return total * math.exp(brentq(excess, -600.0, 40.0, xtol=1e-14))  # pyright: ignore
