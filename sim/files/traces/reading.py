"""Reads a measured fading trace: its times, and each sensor's channel."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ....model.arrays import Complexes, Floats, Integers
from ....model.errors import InputError
from ..access import listing, reading
from ..column_names import (
    complex_pairs,
    is_other_quantity,
    is_real_part,
    is_time,
    numbered_order,
    odd_one_out,
    words,
)
from ..formats import Bundle, open_source
from ..interpretation import Interpretation
from ..table import Table
from .arrays import from_bundle, transposed
from .keys import TraceKeys
from .levels import WORDS, doubt_amplitudes, doubt_codes, doubt_phases, find_unit, to_channel
from .long_tables import (
    find_sensor_column,
    question_labels,
    question_said_unit,
    question_turns,
    rows_by_sensor,
    side_by_side,
)
from .times import date_column, find_time_column, fraction_column, read_times, unwrapped


@dataclass(frozen=True)
class Trace:
    times_s: Floats
    """(R,), strictly increasing and not shifted."""
    channel: Complexes
    """f, (R, N)."""
    held: str
    """What the file's numbers are, in words."""
    has_time_unit: bool
    """False if seconds are only assumed."""
    has_time_name: bool
    """False if only its place makes a column the time."""


def read_trace(path: Path, count: int, keys: TraceKeys, meaning: Interpretation) -> Trace:
    """The trace of `count` sensors. What was assumed or doubted is added to `meaning`."""
    with reading(path):
        table, keys = _opened(path, count, keys, meaning)
        sensor = find_sensor_column(table, keys)
        candidates = [at for at in table.data if at != sensor]
        chosen = [table.find(each, "fading.columns") for each in keys.columns or ()]
        time = find_time_column(table, keys, [at for at in candidates if at not in chosen])
        times, has_time_unit, wrap_s = read_times(table, time, keys, meaning)
        clock = (time, date_column(table, time), fraction_column(table, time))
        columns = chosen or [at for at in candidates if at not in clock]
        unused = sorted(set(range(len(table.names))).difference(clock, columns))
        if time in chosen or sensor in chosen or (sensor is not None and time == sensor):
            raise InputError("one column is named for two jobs. Correct fading.columns.")
        if sensor is None:
            others = [at for at in range(len(table.names)) if at not in clock]
            question_labels(table, times, others, bool(chosen), meaning)
        wanted = count if sensor is None else 1
        channel, held = _channel(table, columns, wanted, keys, meaning, path.stem)
        if held == WORDS["amplitude"] and not keys.unit:
            question_said_unit(table, unused, meaning)
        if sensor is None:
            if not chosen:
                _check_order(table, columns)
            places = [at for at in unused if is_other_quantity(table.names[at])]
            question_turns(table, np.arange(table.rows), places, meaning)
            times = unwrapped(times, wrap_s, meaning)
            found = _without_repeats(table, time, times, channel, np.arange(table.rows), meaning)
        else:
            groups = rows_by_sensor(table, sensor, count, keys, meaning)
            question_turns(table, groups[0], unused, meaning)
            for rows in groups:
                steps = np.arange(len(rows)) * (keys.time_step_s or 1.0)
                times[rows] = steps if time is None else unwrapped(times[rows], wrap_s, meaning)
            series = [
                _without_repeats(table, time, times, channel, rows, meaning) for rows in groups
            ]
            found = side_by_side(series, meaning)
        if any(table.names[at] for at in columns) and len({table.names[at] for at in columns}) > 1:
            meaning.facts.append(f"channels from {listing([table.title(c) for c in columns], 6)}")
        table.tell(meaning, [at for at in (*clock, sensor, *columns) if at is not None])
        return Trace(*found, held, has_time_unit, time is None or bool(table.names[time]))


def _opened(
    path: Path, count: int, keys: TraceKeys, meaning: Interpretation
) -> tuple[Table, TraceKeys]:
    """The file as a table with a row for each time, and the keys as they apply to that table."""
    source = open_source(path, keys.variable, "fading.variable", keys.lines)
    if isinstance(source, Bundle):
        return from_bundle(source, count, keys, meaning)
    if keys.axes and keys.axes != ["time", "sensor"]:
        return transposed(source, keys.axes), keys
    return _without_numbered_header(source), keys


def _without_numbered_header(table: Table) -> Table:
    table.refuse_unmatched_header(lambda names: any(map(is_time, names)))
    if table.may_have_numbered_header:
        second = table.cells(1)
        if table.numbers(table.data[:1])[1, 0] == 0:
            return table.without_first_row()
        if len(second) > 2 and not any(cell.lstrip("-").isdigit() for cell in second[1:]):
            raise InputError(
                f"row {table.lines[0]} counts 0, 1, 2, …, and may be a header or data. "
                "Name the columns (time_s, f1, …) in its place if it is a header, else above it."
            )
    return table


def _channel(
    table: Table,
    columns: list[int],
    count: int,
    keys: TraceKeys,
    meaning: Interpretation,
    stem: str,
) -> tuple[Complexes, str]:
    """f (R, count), and what the columns hold."""
    names = [table.names[at] for at in columns]
    advice = "" if keys.columns else "To read a part, give fading.columns or fading.lines."
    levels = table.numbers(columns, advice) if columns else np.zeros((table.rows, 0))
    pairs = complex_pairs(names)
    if keys.unit == "iq" and not pairs and len(columns) % 2 == 0:
        pairs = [(at, at + 1) for at in range(0, len(columns), 2)]
    if len(pairs or columns) != count or (keys.unit == "iq" and not pairs):
        raise _wrong_count(table, columns, len(pairs or ()), count, keys, np.iscomplexobj(levels))
    if not keys.columns:
        _question_names(names, bool(pairs), meaning)
    if not pairs and all(map(is_real_part, names)) and (np.real(levels) < 0).any():
        meaning.doubts.append(
            f"`{listing(names[:1])}` seems to be a real part, and is read without its imaginary "
            "part. Name both, or neither"
        )
    unit = find_unit(names, levels, table.notes, keys, meaning)
    # A column that is only named as an amplitude may still turn out to be in dB.
    trusted = None if unit == "amplitude" and not keys.unit else unit

    def place(row: int, at: int) -> str:
        return table.place(row, columns[at])

    channel = to_channel(levels, trusted, pairs, place)
    if not (pairs or (keys.unit and keys.columns)):
        doubt_codes(levels, channel, place, meaning)
    if not (keys.columns or np.imag(levels).any() or complex_pairs(names)):
        doubt_phases(np.real(levels), columns, meaning)
    if pairs or np.imag(levels).any():
        return channel, WORDS["iq"] if pairs else "complex"
    if unit is None:
        doubt_amplitudes(names, [*table.notes.split("\n"), stem], np.real(levels), meaning)
    return channel, WORDS[unit or "amplitude"]


def _wrong_count(
    table: Table, columns: list[int], pairs: int, count: int, keys: TraceKeys, is_complex: bool
) -> InputError:
    """The error for columns that don't match the sensors, with each mend that may apply."""
    what = "pairs of real and imaginary columns" if pairs else "column(s)"
    fix = "Name one for each in fading.columns, or correct sensors.count."
    if len(columns) == 2 * count and not (pairs or is_complex):
        fix += (
            " If these are real and imaginary parts, name them so or, if they alternate, set "
            'fading.unit = "iq".'
        )
    if len(columns) == count - 1 and keys.has_time_column and not any(map(is_time, table.names)):
        fix += " If the file has no time column, give fading.time_step_s."
    if table.rows in (count, count + 1) and len(columns) > 2 * count and not keys.axes:
        fix += ' If each sensor has a row, set fading.axes = ["sensor", "time"].'
    titles = listing([table.title(at) for at in columns], 30) or "none"
    return InputError(
        f"the trace has {pairs or len(columns)} {what} beside its time ({titles}), but a row "
        f"is for {count} sensor(s). {fix}"
    )


def _question_names(names: list[str], are_parts: bool, meaning: Interpretation) -> None:
    """Refuse or doubt a column whose name doesn't sound like a channel's."""
    if others := list(filter(is_other_quantity, names)):
        doubt = f"`{listing(others[:1])}` seems to be no channel. Name them with fading.columns"
        # `long_range` may be a link's name, where `range_m` is none.
        if len(others) < len(names) and any(is_other_quantity(words(n)[0]) for n in others):
            raise InputError(f"{doubt}.")
        meaning.doubts.append(doubt)  # as in pos_a, pos_b, it may only say where each was measured
    elif not are_parts and (odd := odd_one_out(names)):
        meaning.doubts.append(
            f"`{listing([odd])}` may be no channel. Name them with fading.columns"
        )


def _check_order(table: Table, columns: list[int]) -> None:
    names = [table.names[at] for at in columns]
    pairs = complex_pairs(names)
    sensors = [names[real] for real, _ in pairs] if pairs else names
    if numbered_order(sensors):
        raise InputError(
            f"the columns are numbered out of order: {listing(sensors)}. Give the sensors' order "
            "with fading.columns."
        )


def _without_repeats(
    table: Table,
    time: int | None,
    times: Floats,
    channel: Complexes,
    rows: Integers,
    meaning: Interpretation,
) -> tuple[Floats, Complexes]:
    """The times and channel of `rows`. Of rows with the same time, only the last is kept."""
    times, column = times[rows], time or 0
    for at in np.flatnonzero(times[1:] < times[:-1])[:1]:
        before, after = (_shown(table.columns[column][rows[at + step]]) for step in (0, 1))
        part = "choose a part with fading.lines" if table.written else "cut the trace there"
        raise InputError(
            f"time runs backwards at {table.place(int(rows[at + 1]), column)}, from {before} to "
            f"{after}. Sort the rows by time, or {part}. If another sensor's rows "
            "begin there, set fading.sensor_column."
        )
    last = np.append(times[1:] > times[:-1], True)
    if 2 * last.sum() < len(times):
        raise InputError(
            "most rows repeat the time before them, first at "
            f"{table.place(rows[int(last.argmin()) + 1], column)}. Save the times with more "
            "digits, and one row for each time and sensor."
        )
    if not last.all():
        dropped = f"{len(times) - last.sum():,} row(s) gave way to a later one of the same time"
        meaning.facts.append(dropped)
        doubt = f"{dropped}. Save one row for each time and sensor"
        if 4 * last.sum() <= 3 * len(times) and len(times) > 4 and doubt not in meaning.doubts:
            meaning.doubts.append(doubt)
    return times[last], channel[rows[last]]


def _shown(cell: Any) -> str:
    is_text = isinstance(cell, str | np.datetime64 | np.timedelta64)
    return listing([str(cell)]) if is_text else f"{cell.real:.15g}"
