"""Linear algebra on a batch of rows, in which a row's bits don't depend on the other rows.

One BLAS product over a whole batch rounds differently with the batch's length. So each product
here is of one row, and a batch may be cut anywhere.
"""

from typing import Any

import numpy as np

from .arrays import Array, Complexes, Floats, Integers


def as_parts(values: Array) -> Floats:
    """(..., K) as real and imaginary parts in turn, (..., 2K)."""
    return np.ascontiguousarray(values, complex).view(float)


def dots(one: Array, other: Array) -> Any:
    """Σ one·other along the last axis, without a conjugate."""
    return np.einsum("...k,...k->...", np.ascontiguousarray(one), np.ascontiguousarray(other))


def real_dots(one: Array, other: Array) -> Any:
    """Re(one^H other) along the last axis."""
    return dots(as_parts(one), as_parts(other))


def squared(values: Array) -> Floats:
    """|values|², elementwise."""
    return values.real**2 + values.imag**2


def each_times(matrix: Array, vectors: Array) -> Complexes:
    """M·v, (..., J), for M (J, K) and each v of (..., K)."""
    if matrix.dtype.kind == "c":
        return (matrix @ np.ascontiguousarray(vectors, complex)[..., None])[..., 0]
    return (matrix @ as_parts(vectors).reshape(*vectors.shape, 2)).view(complex)[..., 0]


def runs(*keys: Array) -> tuple[Integers, Integers]:
    """The first row of each run in which no key (B,) changes, and each row's run (B,)."""
    is_first = np.zeros(len(keys[0]), bool)
    is_first[:1] = True
    for key in keys:
        is_first[1:] |= key[1:] != key[:-1]
    return np.flatnonzero(is_first), is_first.cumsum() - 1


def objects(items: Any) -> Array:
    """A list as a column (B,), whatever its items are."""
    return np.fromiter(items, object, len(items))
