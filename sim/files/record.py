"""Users' records of measured I/Q."""

from pathlib import Path

import numpy as np

from ...model.arrays import Array, Complexes
from ...model.errors import InputError
from .access import reading
from .names import complex_pairs, is_time
from .source import open_source
from .table import Table

_WANTED = (
    "complex I/Q with a row for each pulse and a column for each range cell, or columns I and Q"
)


def read_record(path: Path, *, variable: str | None = None) -> Complexes:
    """(pulses, range cells): finite, and with some power in every cell."""
    with reading(path):
        source = open_source(path, variable, "sensors.clutter_variable")
        if isinstance(source, Table):
            values = _from_table(source)
        else:
            chosen = source.choose(variable, lambda each: _fits(each.shape), _WANTED)
            values = chosen.load()
            for index in np.argwhere(~np.isfinite(values))[:1]:
                raise InputError(
                    f"{chosen.label}, entry ({', '.join(map(str, index + 1))}) is NaN or "
                    "infinite. Put a finite number there, or cut those pulses out."
                )
        if values.size == max(values.shape):
            values = values.reshape(-1, 1)
        for column in np.flatnonzero(~values.any(axis=0))[:1]:
            where = f"column {column + 1}" if values.any() else "the record"
            raise InputError(f"{where} is all zero, and has no power to scale. Give {_WANTED}.")
        if values.imag.any():
            return values
        if values.shape[1] != 2:
            raise InputError(f"the numbers are real, like magnitudes. Give {_WANTED}.")
        steps = np.diff(values[:, 0].real)
        if (steps > 0).all():
            raise InputError(f"the first column rises, like a time. Give {_WANTED}.")
        if (values.real >= 0).all(axis=0).any():
            raise InputError(
                "a column is never negative, like a magnitude. If the two are I and Q, name them "
                "so in a header, or save them as complex numbers."
            )
        return values[:, :1] + 1j * values[:, 1:]


def _fits(shape: tuple[int, ...]) -> bool:
    return 1 <= len(shape) <= 2 and max(shape) > 2


def _from_table(table: Table) -> Array:
    if table.may_have_numbered_header:
        table = table.without_first_row()
    table.require_finite()
    values, names = table.values, table.names
    time = next((column for column, name in enumerate(names) if is_time(name)), 0)
    if (
        len(names) > 1
        and (np.diff(values[:, time].real) > 0).all()
        and not values[:, time].imag.any()
    ):
        # Times, or the pulses' numbers.
        values, names = np.delete(values, time, axis=1), names[:time] + names[time + 1 :]
    if pairs := complex_pairs(names):
        real, imaginary = np.transpose(pairs)
        return values[:, real] + 1j * values[:, imaginary]
    return values
