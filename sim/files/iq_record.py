"""Reads a record of measured clutter: I/Q by pulse and range cell."""

from pathlib import Path

import numpy as np

from ...model.arrays import Array, Complexes
from ...model.errors import InputError
from .access import reading
from .column_names import complex_pairs, is_polar_or_power, is_time, numbered_order
from .formats import open_source
from .interpretation import Interpretation
from .table import Table

_WANTED = (
    "complex I/Q with a row for each pulse and a column for each range cell, or columns I and Q"
)


def read_record(
    path: Path, *, variable: str | None = None, meaning: Interpretation | None = None
) -> Complexes:
    """(pulses, range cells): finite, and with some power in every cell."""
    meaning = meaning or Interpretation()
    with reading(path):
        source = open_source(path, variable, "sensors.clutter_variable")
        if isinstance(source, Table):
            values = _from_table(source, meaning)
        else:
            source, name = source.within(variable)
            source = source.with_parts_joined(name)
            chosen = source.choose(name, lambda each: _fits(each.squeezed(2).shape), _WANTED)
            meaning.facts += [f"from {chosen.label}"] * bool(chosen.name)
            values = chosen.squeezed(2).load_finite()
        if values.size == max(values.shape):
            values = values.reshape(-1, 1)
        for column in np.flatnonzero(~values.any(axis=0))[:1]:
            where = f"column {column + 1}" if values.any() else "the record"
            raise InputError(f"{where} is all zero, and has no power to scale. Give {_WANTED}.")
        if max(abs(values.real).max(), abs(values.imag).max()) > 1e100:
            raise InputError("the record has numbers above 1e100. Use another unit.")
        if values.imag.any():
            return values
        if values.shape[1] != 2:
            raise InputError(f"the numbers are real, like magnitudes. Give {_WANTED}.")
        if (np.diff(values[:, 0].real) > 0).all():
            raise InputError(f"the first column rises, like a time. Give {_WANTED}.")
        if (values.real >= 0).all(axis=0).any():
            raise InputError(
                "a column is never negative, like a magnitude. If the two are I and Q, name them "
                "so in a header, or save them as complex numbers."
            )
        meaning.facts.append("two columns taken as I and Q")
        return values[:, :1] + 1j * values[:, 1:]


def _fits(shape: tuple[int, ...]) -> bool:
    return 1 <= len(shape) <= 2 and max(shape) > 2


def _from_table(table: Table, meaning: Interpretation) -> Array:
    if table.may_have_numbered_header:
        table = table.without_first_row()
    columns = [at for at in table.data if not is_time(table.names[at])]
    if len(columns) == len(table.data) > 1 and table.rows > 2:
        first = table.finite_numbers(columns[:1])[:, 0]
        if not first.imag.any() and (first.real[1:] > first.real[:-1]).all():
            columns = columns[1:]  # times, or the pulses' numbers
    values, names = table.finite_numbers(columns), [table.names[at] for at in columns]
    table.tell(meaning, columns)
    if any(map(is_polar_or_power, names)):
        raise InputError(f"the columns are named as phases, powers or dB. Give {_WANTED}.")
    if pairs := complex_pairs(names):
        real, imaginary = np.transpose(pairs)
        values, names = values[:, real] + 1j * values[:, imaginary], [names[at] for at in real]
    if (pairs or values.imag.any()) and (order := numbered_order(names)):
        meaning.facts.append("range cells put in the order of their numbers")
        return values[:, order]
    return values
