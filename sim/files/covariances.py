"""Reads noise covariances, and checks that they are Hermitian and positive definite."""

import math
from pathlib import Path
from typing import Literal

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from .access import reading
from .formats import Bundle, open_source
from .interpretation import Interpretation
from .table import Table

_ASYMMETRY = 1.5e-3
"""How far C_ij may be from conj(C_ji), over sqrt(C_ii·C_jj). Rounding to four digits gives this."""
_MAX_CONDITION = 1e12


def read_covariances(
    path: Path,
    length: int,
    count: int | None,
    *,
    variable: str | None = None,
    sensor_axis: Literal["first", "last"] | None = None,
    meaning: Interpretation | None = None,
) -> Array:
    """Exactly Hermitian, positive definite matrices, (1, K, K) or (count, K, K), K = `length`.

    They are float if real, else complex. With `count` None only one matrix is allowed.
    """
    section = "backhaul" if count is None else "sensors"
    meaning = meaning or Interpretation()
    with reading(path):
        source = open_source(path, variable, f"{section}.noise_variable")
        if isinstance(source, Table):
            stack = _from_table(source, length, count or 1, meaning)
        else:
            stack = _from_bundle(
                source, length, count or 1, variable, sensor_axis, section, meaning
            )
        for index, matrix in enumerate(stack):
            if fault := _find_fault(matrix):
                whose = f" of sensor {index + 1}" if len(stack) > 1 else ""
                raise InputError(f"the covariance{whose} {fault}")
        stack = _hermitian_part(stack)
        return np.ascontiguousarray(stack if np.imag(stack).any() else np.real(stack))


def _from_table(table: Table, length: int, count: int, meaning: Interpretation) -> Array:
    """(1 or count, K, K). Where the shape allows several readings, only one is Hermitian."""
    # A covariance never starts with a zero, so such a row is a header.
    if table.may_have_numbered_header:
        table = table.without_first_row()
    columns = table.data
    if len(columns) == length + 1 and _counts(table.numbers(columns[:1])[:, 0], length):
        columns = columns[1:]
    values = table.finite_numbers(columns)
    table.tell(meaning, columns)
    rows, width = values.shape
    readings = []
    if rows in (length, count * length):
        if width == length:
            return values.reshape(-1, length, length)
        if rows == length and width == count * length:  # MATLAB's writematrix of K×K×N
            readings.append(np.stack(np.hsplit(values, count)))
        if width == 2 * length and not np.iscomplexobj(values):
            parts = [(values[:, ::2], values[:, 1::2]), np.hsplit(values, 2)]
            readings += [(real + 1j * imag).reshape(-1, length, length) for real, imag in parts]
    valid = [stack for stack in readings if _looks_hermitian(stack)]
    if any(not np.array_equal(stack, valid[0]) for stack in valid):
        raise InputError("the columns can be paired in several ways. Write complex cells: 1+2i.")
    if valid or len(readings) == 1:
        is_parts = np.iscomplexobj((valid or readings)[0]) and not np.iscomplexobj(values)
        meaning.facts += ["columns taken as real and imaginary parts"] * is_parts
        return (valid or readings)[0]
    blocks = f", or {count} such blocks, one below the other" if count > 1 else ""
    tried = ", and is not Hermitian as real and imaginary columns either" if readings else ""
    raise InputError(
        f"the file has {rows} row(s) of {width} number(s){tried}. Give one {length}×{length} "
        f"matrix (radar.code_length){blocks}."
    )


def _counts(column: Array, length: int) -> bool:
    """Whether it numbers the rows, throughout or in each matrix."""
    rows = np.arange(len(column))
    steps = (rows, rows % length)
    return length > 2 and any((column == first + step).all() for first in (0, 1) for step in steps)


def _from_bundle(
    bundle: Bundle,
    length: int,
    count: int,
    name: str | None,
    axis: str | None,
    section: str,
    meaning: Interpretation,
) -> Array:
    """(1 or count, K, K)."""
    shapes = {
        "first": [(number, length, length) for number in (1, count)],
        "last": [(length, length, number) for number in (1, count)],
    }

    def fits(shape: tuple[int, ...]) -> bool:
        if length == 1:  # variances, in an array of any orientation
            return math.prod(shape) == max(shape, default=1) in (1, count)
        return shape in [(length, length), *shapes["first"], *shapes["last"]]

    size = f"{length}×{length}"
    wanted = f"one {size} matrix (radar.code_length)"
    if count > 1:
        wanted += f", or one for each sensor as {count}×{size} or {size}×{count}"
    bundle, name = bundle.within(name)
    chosen = bundle.choose(name, lambda each: fits(each.squeezed(2).shape), wanted)
    if not fits(chosen.shape):
        chosen = chosen.squeezed(2)
    meaning.facts += [f"from {chosen.label}"] * bool(chosen.name)
    values = chosen.load()
    if values.ndim < 3 or length == 1:
        return values.reshape(-1, length, length)
    stacks = {"first": values, "last": np.moveaxis(values, 2, 0)}
    possible = [side for side in stacks if values.shape in shapes[side]]
    usual = "last" if bundle.from_matlab else "first"
    side = axis or (usual if usual in possible else possible[0])
    other = "first" if side == "last" else "last"
    mend = f'Set {section}.noise_sensor_axis = "{other}".'
    if side not in possible:
        raise InputError(
            f"{chosen.label} is {chosen.size_text}, so its {side} axis is not the sensors'. {mend}"
        )
    is_wrong = other in possible and not _looks_hermitian(stacks[side])
    if is_wrong and _looks_hermitian(stacks[other]):
        raise InputError(
            f"{chosen.label} holds Hermitian matrices if the sensors are on its {other} axis, "
            f"but not on its {side}. {mend}"
        )
    meaning.facts += [f"sensors on the {side} axis"] * (len(stacks[side]) > 1)
    return stacks[side]


def _hermitian_part(matrices: Array) -> Array:
    return matrices / 2 + matrices.conj().swapaxes(-1, -2) / 2


def _looks_hermitian(stack: Array) -> bool:
    return not any(map(_find_entry_fault, stack))


def _find_entry_fault(matrix: Array) -> str | None:
    for row, column in np.argwhere(~np.isfinite(matrix))[:1] + 1:
        return f"has NaN or infinity in entry ({row}, {column}). Put a finite number there."
    variances = np.real(matrix.diagonal())
    for row in np.flatnonzero(variances <= 0)[:1]:
        return (
            f"is not positive definite: entry ({row + 1}, {row + 1}) is {matrix[row, row]:.6g}. "
            "The diagonal holds variances, which must be positive and not in dB."
        )
    with np.errstate(over="ignore"):
        allowed = _ASYMMETRY * np.outer(np.sqrt(variances), np.sqrt(variances))
        uneven = np.abs(matrix - matrix.conj().T) > allowed
    for row, column in np.argwhere(uneven)[:1]:
        mirror = f"entry ({column + 1}, {row + 1}) is {matrix[column, row]:.6g}"
        return (
            f"is not Hermitian: entry ({row + 1}, {column + 1}) is {matrix[row, column]:.6g}"
            + (", which is not real. " if row == column else f", but {mirror}. ")
            + "Each entry must be the conjugate of its mirror image: give the whole matrix."
        )
    return None


def _find_fault(matrix: Array) -> str | None:
    if fault := _find_entry_fault(matrix):
        return fault
    scale = float(max(np.abs(np.real(matrix)).max(), np.abs(np.imag(matrix)).max()))
    if not 1e-150 < scale < 1e150:
        return f"has entries of size {scale:.3g}, beyond 1e-150 to 1e150. Use another unit."
    smallest, largest = np.linalg.eigvalsh(_hermitian_part(matrix) / scale)[[0, -1]]
    if smallest * _MAX_CONDITION > largest:
        return None
    what = "not positive definite"
    if smallest * _MAX_CONDITION > -largest:
        what = "numerically singular, so not positive definite"
    return (
        f"is {what}: its eigenvalues run from {smallest * scale:.3g} to {largest * scale:.3g}. "
        "Save it with more digits, or add the receiver's white noise to its diagonal."
    )
