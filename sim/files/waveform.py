"""Users' waveforms."""

import math
from pathlib import Path

import numpy as np

from ...model.arrays import Array, Complexes
from ...model.errors import InputError
from .access import excerpt, reading
from .names import complex_pairs, is_counter, is_polar, level_unit
from .source import open_source
from .table import Table


def read_waveform(path: Path, length: int, *, variable: str | None = None) -> Complexes:
    """The chips (K,), with K = `length`: finite, not all zero and not normalised."""
    wanted = f"{length} chips (radar.code_length) as a row, a column, or real and imaginary columns"
    with reading(path):
        source = open_source(path, variable, "radar.waveform_variable")
        if isinstance(source, Table):
            values = _from_table(source, length, wanted)
        else:
            chosen = source.choose(variable, lambda each: _fits(each.shape, length), wanted)
            values = chosen.load()
            for index in np.argwhere(~np.isfinite(np.atleast_1d(values)))[:1]:
                raise InputError(
                    f"{chosen.label}, entry ({', '.join(map(str, index + 1))}) is NaN or "
                    "infinite. Put a finite number there."
                )
        chips = values.ravel() if values.size == length else _join_parts(values, length, wanted)
        if not chips.any():
            raise InputError("every chip is zero. Give a waveform with some energy.")
        return chips.astype(complex)


def _fits(shape: tuple[int, ...], length: int) -> bool:
    is_vector = math.prod(shape) == max(shape, default=1) == length
    return is_vector or shape in ((length, 2), (2, length))


def _from_table(table: Table, length: int, wanted: str) -> Array:
    """(K,) in any orientation, or real and imaginary parts in that order."""
    rows, width = table.values.shape
    if table.may_have_numbered_header and _fits((rows - 1, width), length):
        if (rows, width) == (2, 2) == (length, length):
            raise InputError(
                "the first row, 0 and 1, may be a header or a chip. Name the columns re and im."
            )
        table = table.without_first_row()
    table.require_finite()
    values = table.values
    if not _fits(values.shape, length):
        raise InputError(f"the file has {rows} row(s) of {width} number(s). Give {wanted}.")
    for name in table.names:
        if is_polar(name) or level_unit(name) == "db":
            raise InputError(f"column `{excerpt(name)}` holds phases or dB. Give {wanted}.")
    if values.shape != (length, 2):
        return values
    if pairs := complex_pairs(table.names):
        return values[:, list(pairs[0])]
    if table.names and is_counter(table.names[0]):
        return values[:, 1]
    is_whole = not any("." in cell for row in table.opening for cell in row)
    if table.separator == "," and not table.names and is_whole and _may_be_decimals(values):
        raise InputError(
            f"row {table.lines[0]}, `{','.join(table.opening[0])}`, may be one number with a "
            "decimal comma or a real and an imaginary part. Write decimal points, or put the "
            "header re,im above two columns."
        )
    return values


def _may_be_decimals(values: Array) -> bool:
    """Whether two columns (K, 2) could be the digits before and after a comma."""
    after = np.real(values[:, 1])
    return bool((values == np.real(values).round()).all() and after.min() >= 0 and after.any())


def _join_parts(values: Array, length: int, wanted: str) -> Array:
    parts = values if values.shape == (length, 2) else values.T
    if np.imag(parts).any():
        raise InputError(f"there are two complex waveforms, not one. Give {wanted}.")
    real, imaginary = np.real(parts).T
    if length > 2 and real[0] in (0, 1) and np.array_equal(real, real[0] + np.arange(length)):
        raise InputError(
            "the first column counts upwards, like chip numbers and unlike real parts. Remove it."
        )
    return real + 1j * imaginary
