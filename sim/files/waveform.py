"""Reads the chips of a baseline waveform."""

import math
from pathlib import Path

import numpy as np

from ...model.arrays import Array, Complexes
from ...model.errors import InputError
from .access import excerpt, reading
from .column_names import complex_pairs, is_counter, is_polar_or_power, numbered_order
from .formats import open_source
from .interpretation import Interpretation
from .table import Table


def read_waveform(
    path: Path, length: int, *, variable: str | None = None, meaning: Interpretation | None = None
) -> Complexes:
    """The chips (K,), with K = `length`: finite, not all zero and not normalised."""
    wanted = f"{length} chips (radar.code_length) as a row, a column, or real and imaginary columns"
    meaning = meaning or Interpretation()
    with reading(path):
        source = open_source(path, variable, "radar.waveform_variable")
        if isinstance(source, Table):
            chips = _from_table(source, length, wanted, meaning)
        else:
            source, name = source.within(variable)
            chosen = source.choose(name, lambda each: _fits(each.squeezed(2).shape, length), wanted)
            meaning.facts += [f"from {chosen.label}"] * bool(chosen.name)
            chips = _to_chips(chosen.squeezed(2).load_finite(), length, wanted, meaning)
        if not chips.any():
            raise InputError("every chip is zero. Give a waveform with some energy.")
        return chips.astype(complex)


def _fits(shape: tuple[int, ...], length: int) -> bool:
    is_vector = math.prod(shape) == max(shape, default=1) == length
    return is_vector or shape in ((length, 2), (2, length))


def _from_table(table: Table, length: int, wanted: str, meaning: Interpretation) -> Array:
    """(K,)."""
    table.refuse_unmatched_header(lambda names: complex_pairs(names) is not None)
    rows, width = table.rows, len(table.data)
    if table.may_have_numbered_header and _fits((rows - 1, width), length):
        if rows == width == length == 2:
            raise InputError(
                "the first row, 0 and 1, may be a header or a chip. Name the columns re and im."
            )
        table = table.without_first_row()
    columns = table.data
    if width in (2, 3) and table.rows == length:
        counter = next((at for at in columns if is_counter(table.names[at])), None)
        columns = [at for at in columns if at != counter]
    values, names = table.finite_numbers(columns), [table.names[at] for at in columns]
    table.tell(meaning, columns)
    for name in names:
        if is_polar_or_power(name):
            raise InputError(f"column `{excerpt(name)}` holds phases, powers or dB. Give {wanted}.")
    pairs = complex_pairs(names)
    if len(values) == 1 and (
        order := numbered_order([names[at] for at, _ in pairs or ()] or names)
    ):
        meaning.facts.append("chips put in the order of their numbers")
        pairs, values = ([pairs[at] for at in order], values) if pairs else (None, values[:, order])
    if pairs:
        real, imaginary = np.transpose(pairs)
        if len(values) * len(pairs) == length and _fits((len(values), len(pairs)), length):
            return _join(values[:, real], values[:, imaginary], wanted).ravel()
    if pairs or not _fits(values.shape, length):
        raise InputError(
            f"the file has {rows} row(s) of {width} number(s), from row {table.lines[0]} on. "
            f"Give {wanted}."
        )
    is_bare = table.separator == "," and not any(names) and len(table.names) == 2
    if is_bare and width == 2 and _may_be_decimals(table, np.real(values), length):
        raise InputError(
            f"row {table.lines[0]}, `{','.join(table.cells(0))}`, may be one number with a "
            "decimal comma or a real and an imaginary part. Write decimal points, or put the "
            "header re,im above two columns."
        )
    return _to_chips(values, length, wanted, meaning)


def _may_be_decimals(table: Table, values: Array, length: int) -> bool:
    """Whether two columns could be the digits before and after a comma."""
    if table.rows != length or any("." in row for row in table.written[:2]):
        return False
    return bool((values == values.round()).all() and values[:, 1].min() >= 0 and values[:, 1].any())


def _to_chips(values: Array, length: int, wanted: str, meaning: Interpretation) -> Array:
    """(K,) from an unnamed array that fits."""
    if values.size == length:
        return values.ravel()
    first, second = values.T if values.shape == (length, 2) else values
    steps = np.diff(np.real(first) / 2)
    if length > 2 and first[0].real >= 0 and steps[0] > 0 and np.allclose(steps, steps[0], 1e-3, 0):
        raise InputError(
            "the first column rises evenly, like times or chip numbers and unlike real parts. "
            "Remove it or, if it is the real part, give complex numbers."
        )
    meaning.facts.append("two columns or rows taken as real and imaginary parts")
    return _join(first, second, wanted)


def _join(real: Array, imaginary: Array, wanted: str) -> Array:
    if np.imag(real).any() or np.imag(imaginary).any():
        raise InputError(f"there are two complex waveforms, not one. Give {wanted}.")
    return real + 1j * imaginary
