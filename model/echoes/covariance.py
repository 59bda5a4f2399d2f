"""Noise covariances, each factored once for as long as it holds."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack, toeplitz

from ..arrays import Array, Complexes, Floats
from ..batches import dots, each_times, real_dots

_SMALL = 24
"""Up to this K, a NumPy call costs more than its arithmetic."""


class Covariance:
    """A Hermitian positive definite (K, K) matrix with its factors, computed on first use."""

    def __init__(self, matrix: Array) -> None:
        is_real = not np.iscomplexobj(matrix) or not matrix.imag.any()
        self.matrix: Array = (
            np.ascontiguousarray(matrix.real, dtype=float)
            if is_real
            else np.ascontiguousarray(matrix, dtype=complex)
        )

    @cached_property
    def root(self) -> Array:
        """The lower Cholesky factor, which unlike an eigenvector root is the same everywhere."""
        return np.linalg.cholesky(self.matrix)

    @cached_property
    def inverse(self) -> Array:
        inverse = np.linalg.inv(self.matrix)
        return (inverse + inverse.conj().T) / 2

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """Eigenvalues (K,), ascending, and the eigenvectors as columns (K, K)."""
        values, vectors = np.linalg.eigh(self.matrix)
        return values, vectors

    @cached_property
    def quietest(self) -> tuple[float, Array]:
        """The smallest eigenvalue and its unit eigenvector (K,)."""
        return quietest_direction(self.matrix)

    @cached_property
    def trace(self) -> float:
        return float(self.matrix.trace().real)

    def power_through(self, weights: Array) -> float:
        """The variance of w^H n for a filter w (K,)."""
        return float(np.vdot(weights, times(self.matrix, weights)).real)

    def powers_through(self, weights: Array) -> Floats:
        """The same for each of B filters (B, K); (B,)."""
        return real_dots(weights, each_times(self.matrix, weights))


def times(matrix: Array, vectors: Array) -> Array:
    """M·v for M (J, K) and v (K,) or (K, m), without a complex copy of a large real M."""
    if vectors.size <= _SMALL or matrix.dtype.kind == "c" or vectors.dtype.kind != "c":
        return matrix.dot(vectors)
    parts = np.ascontiguousarray(vectors).view(float).reshape(len(vectors), -1)
    return matrix.dot(parts).view(complex).reshape(-1, *vectors.shape[1:])


def exponential_covariance(length: int, rho: float, frequency: float = 0.0) -> Array:
    """Unit-variance noise with entries rho^|i-j|·exp(2πj·frequency·(i-j)), (K, K).

    `frequency` is in cycles a chip. With rho = 1 this is a tone, of rank one.
    """
    lags = np.arange(length)
    column = float(rho) ** lags
    return toeplitz(column * np.exp(2j * np.pi * frequency * lags) if frequency else column)


def quietest_direction(matrix: Array) -> tuple[float, Array]:
    """The smallest eigenvalue of a Hermitian matrix and its unit eigenvector, of any phase."""
    # LAPACK is called directly: at K = 13 SciPy's wrapper costs more than the solve.
    routine = getattr(lapack, "zheevr" if matrix.dtype.kind == "c" else "dsyevr")
    values, vectors, _, _, status = routine(matrix, range="I", il=1, iu=1)
    if status:
        raise np.linalg.LinAlgError("the eigenvalue solver did not converge")
    return float(values[0]), vectors[:, 0]


def quietest_near(matrix: Array, preferred: Array) -> tuple[float, Array]:
    """As `quietest_direction`; of several equally quiet ones, the nearest to `preferred` (K,)."""
    routine = getattr(lapack, "zheevr" if matrix.dtype.kind == "c" else "dsyevr")
    if len(matrix) > 1:
        values, vectors, _, _, status = routine(matrix, range="I", il=1, iu=2)
        least, trace = values.item(0), sum(matrix.diagonal().tolist())
        if not status and values.item(1) - least > 1e-9 * abs(least) + 1e-14 * abs(trace):
            return least, vectors[:, 0]
    values, vectors = np.linalg.eigh(matrix)
    tied = vectors[:, values - values[0] <= 1e-9 * abs(values[0]) + 1e-14 * abs(values.sum())]
    nearest = tied @ (tied.conj().T @ preferred)
    size = np.linalg.norm(nearest)
    is_across = size <= 1e-6 * np.linalg.norm(preferred)
    return float(values[0]), tied[:, 0] if is_across else nearest / size


def solve_positive(matrix: Array, vector: Array) -> Array:
    """M^-1·v for a Hermitian positive definite M (K, K) and v (K,)."""
    is_complex = matrix.dtype.kind == "c" or vector.dtype.kind == "c"
    if len(matrix) > _SMALL and is_complex and matrix.dtype.kind != "c":
        parts = np.ascontiguousarray(vector).view(float).reshape(-1, 2)
        return np.ascontiguousarray(solve_positive(matrix, parts)).view(complex)[:, 0]
    routine = getattr(lapack, "zposv" if is_complex else "dposv")
    _, solution, status = routine(matrix, vector)
    if status:
        raise np.linalg.LinAlgError("a covariance is not positive definite")
    return solution


def as_waveform(direction: Array, power: float) -> Complexes:
    """`direction` (K,) scaled to energy `power`, with its arbitrary phase fixed."""
    sizes = np.abs(direction)
    # The first large entry, not the largest: symmetric codes tie there, and rounding would pick.
    anchor = complex(direction.item((sizes > 0.618 * sizes.item(sizes.argmax())).argmax()))
    return direction * ((power / float(sizes.dot(sizes))) ** 0.5 * abs(anchor) / anchor)


def as_waveforms(directions: Array, power: float) -> Complexes:
    """`as_waveform` of each row (B, K). For a single row this takes four times as long."""
    sizes = np.abs(directions)
    is_large = sizes > 0.618 * sizes.max(axis=1, keepdims=True)
    anchors = directions[np.arange(len(sizes)), is_large.argmax(axis=1)]
    return directions * (np.sqrt(power / dots(sizes, sizes)) * abs(anchors) / anchors + 0j)[:, None]
