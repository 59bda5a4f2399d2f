"""Measured fading traces."""

from pathlib import Path
from typing import Literal

import numpy as np

from ...model.arrays import Complexes, Flags, Floats
from ...model.errors import InputError
from .access import excerpt, listing, reading
from .names import complex_pairs, is_polar, level_unit, ticks_per_second, words
from .source import open_source
from .table import Table
from .trace_columns import Columns, from_bundle, from_table


def read_trace(
    path: Path,
    count: int,
    *,
    unit: Literal["amplitude", "db"] | None = None,
    variable: str | None = None,
) -> tuple[Floats, Complexes]:
    """Strictly increasing times in seconds (R,), not shifted, and the channel f (R, count).

    Decibels are 20·log10|f|. Of rows with one time the last is kept: the others are never in force.
    """
    with reading(path):
        source = open_source(path, variable, "fading.variable")
        is_text = isinstance(source, Table)
        columns = from_table(source) if is_text else from_bundle(source, count, variable)
        pairs = complex_pairs(columns.names[1:])
        _check_layout(columns, pairs, count)
        _refuse(columns, np.isnan(columns.values), 0, "is NaN. Fill the gap, or delete the row.")
        times = _times(columns)
        channel = _channel(columns, pairs, unit)
        last = np.append(times[1:] > times[:-1], True)
        if 2 * last.sum() < len(times):
            raise InputError(
                f"most rows repeat the time before them, first at "
                f"{columns.place(int(last.argmin()) + 1, 0)}. Save the times with more digits."
            )
        return times[last], channel[last]


def _refuse(columns: Columns, bad: Flags, first_column: int, complaint: str) -> None:
    """Name the first bad cell, if there is one. `bad` is (R, C), from `first_column` on."""
    if bad.any():
        row, column = divmod(int(bad.argmax()), bad.shape[1])
        raise InputError(f"{columns.place(row, column + first_column)} {complaint}")


def _check_layout(columns: Columns, pairs: list[tuple[int, int]] | None, count: int) -> None:
    names = columns.names[1:]
    for name in filter(is_polar, names):
        raise InputError(
            f"`{excerpt(name)}` seems to be a phase. Give amplitudes alone, complex numbers, or "
            "real and imaginary columns."
        )
    found = len(pairs or names)
    if found != count:
        what = "pairs of real and imaginary columns" if pairs else "column(s)"
        mend = "Give a time column and then one column for each sensor, or correct sensors.count."
        if found == 2 * count and not pairs:
            mend += " If these are real and imaginary parts, name them: time_s, re1, im1, …"
        raise InputError(
            f"the trace has {found} {what} after its time, at {columns.place(0, 0)}, but there "
            f"are {count} sensor(s). {mend}"
        )
    sensors = [names[real] for real, _ in pairs] if pairs else names
    numbers = [[int(word[:9]) for word in words(name) if word.isdecimal()] for name in sensors]
    counts = [[[first + step] for step in range(count)] for first in (0, 1)]
    if numbers not in counts and sorted(numbers) in counts:
        raise InputError(
            f"the columns are numbered out of order: {listing(sensors)}. Sensors take them from "
            "left to right, so reorder or rename them."
        )


def _times(columns: Columns) -> Floats:
    stored = columns.values[:, :1]
    with np.errstate(over="ignore"):
        times = np.real(stored)[:, 0] / ticks_per_second(columns.names[0], columns.notes)
    bad = (np.imag(stored) != 0) | ~np.isfinite(times)[:, None]
    _refuse(columns, bad, 0, "is the time, but is complex or infinite. Put a real time first.")
    for row in np.flatnonzero(times[1:] < times[:-1])[:1]:
        before, after = np.real(stored)[row : row + 2, 0]
        raise InputError(
            f"time runs backwards at {columns.place(row + 1, 0)}, from {before:.15g} to "
            f"{after:.15g}. Sort the rows by time, or cut the trace there."
        )
    return times


def _channel(columns: Columns, pairs: list[tuple[int, int]] | None, unit: str | None) -> Complexes:
    levels = columns.values[:, 1:]
    if _is_in_db(columns, unit):
        if pairs:
            raise InputError("real and imaginary parts can't be in dB. Remove fading.unit or dB.")
        _refuse(
            columns, np.imag(levels) != 0, 1, "is complex, so it can't be in dB. Correct the unit."
        )
        _refuse(columns, np.real(levels) > 1000, 1, "is above 1000 dB. Correct it, or the unit.")
        return (10 ** (np.real(levels) / 20)).astype(complex)
    if unit is None and not pairs and not np.iscomplexobj(levels):
        complaint = (
            'is negative, so the trace may be in dB. Set fading.unit to "db" or, for signed '
            'values, to "amplitude".'
        )
        _refuse(columns, levels < 0, 1, complaint)
    _refuse(columns, np.isinf(levels), 1, "is infinite. Put a finite number there.")
    if not pairs:
        return levels.astype(complex)
    _refuse(
        columns, np.imag(levels) != 0, 1, "is complex, but is named as a part. Rename the column."
    )
    real, imaginary = np.transpose(pairs)
    return levels[:, real] + 1j * levels[:, imaginary]


def _is_in_db(columns: Columns, unit: str | None) -> bool:
    """What the header and `unit` say, provided that they agree."""
    said = {level_unit(name): f"`{excerpt(name)}`" for name in reversed(columns.names[1:])}
    if "power" in said and unit != "db":
        raise InputError(
            f"{said['power']} seems to be a power |f|². Give amplitudes |f| (its square root) "
            'and name them so or, if it is in dB, set fading.unit = "db".'
        )
    decibels = said.get("db") or said.get("dbm")
    contrary = {"db": said.get("amplitude"), "amplitude": decibels}.get(unit or "")
    if contrary:
        raise InputError(
            f'the name {contrary} contradicts fading.unit = "{unit}". Correct one of them.'
        )
    if unit is not None:
        return unit == "db"
    if "dbm" in said:
        raise InputError(
            f"{said['dbm']} is a received power, not a channel gain. Subtract the transmitted "
            'power and name it dB, or set fading.unit = "db" to take it as it is.'
        )
    if decibels and len(said) > 1:
        raise InputError(
            f"{decibels} is in dB, but other columns are not named so. Use one unit for all, "
            "and name it in each column or in fading.unit."
        )
    if list(said) == [None] and level_unit(columns.notes) in ("db", "dbm"):
        raise InputError(
            "the text above the numbers mentions dB, but the columns' names don't. "
            'Set fading.unit to "db" or "amplitude".'
        )
    return decibels is not None
