"""Finding a trace's time and channel columns in a table or among variables."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from .access import listing
from .containers import Variable
from .names import is_time
from .source import Bundle
from .table import Table


@dataclass(frozen=True)
class Columns:
    """A trace as it is stored, with its time in column 0."""

    values: Array
    """(R, 1 + C)."""
    names: list[str]
    """1 + C of them, empty where the file gives none."""
    place: Callable[[int, int], str]
    """Where the user finds a row and column."""
    notes: str = ""


def from_table(table: Table) -> Columns:
    table.refuse_unmatched_header(lambda names: any(map(is_time, names)))
    if table.may_have_numbered_header:
        second = table.opening[1]
        if table.values[1, 0] == 0:
            table = table.without_first_row()
        elif len(second) > 2 and not any(cell.lstrip("-").isdigit() for cell in second[1:]):
            raise InputError(
                f"row {table.lines[0]} counts 0, 1, 2, …, and may be a header or data. "
                "Name the columns (time_s, f1, …) in its place if it is a header, else above it."
            )
    order = list(range(table.values.shape[1]))
    names = table.names or [""] * len(order)
    times = [column for column in order if is_time(names[column])]
    if len(times) > 1:
        raise InputError(
            f"several columns are named as times: {listing([names[at] for at in times])}. Keep one."
        )
    if times:
        order.insert(0, order.pop(times[0]))
    return Columns(
        table.values[:, order],
        [names[column] for column in order],
        lambda row, column: table.place(row, order[column]),
        table.notes,
    )


def from_bundle(bundle: Bundle, count: int, name: str | None) -> Columns:
    """`name` is that of the whole table, of the channel, or "time, channel"."""
    wanted = (
        f"an R×{count + 1} array (the time, then a column for each of {count} sensors), or R "
        f"times and an R×{count} channel as two variables of a .npz or .mat file"
    )
    if name is not None and "," in name:
        time, channel = map(bundle.named, name.split(",", 1))
        if not _is_pair(time, channel, count):
            raise InputError(
                f"{time.label} is {time.size_text} and {channel.label} is {channel.size_text}. "
                f"Give {wanted}."
            )
        return _from_pair(time, channel, count)

    def times_for(channel: Variable) -> list[Variable]:
        times = [each for each in bundle.variables if _is_pair(each, channel, count)]
        named = [each for each in times if is_time(each.name)]
        return [] if is_time(channel.name) and count == 1 else named or times

    def fits(each: Variable) -> bool:
        return _is_whole(each, count, len(bundle.variables) == 1) or bool(times_for(each))

    chosen = bundle.choose(name, fits, wanted)
    times = times_for(chosen)
    if len(times) > 1:
        raise InputError(
            f"the time may be any of {listing([each.name for each in times])}. Name the time and "
            f'the channel, as in {bundle.key} = "{times[0].name}, {chosen.name}".'
        )
    return _from_pair(times[0], chosen, count) if times else _from_whole(bundle, chosen, count)


def _is_whole(variable: Variable, count: int, is_alone: bool) -> bool:
    """Whether it can hold both time and channel: in columns or, if it is clearly wide, in rows."""
    if _vector_length(variable) and not is_alone:
        return False
    shape = variable.shape
    is_wide = len(shape) == 2 and shape[0] == count + 1 and shape[1] > 2 * count + 1
    return is_wide or shape[1:] == (count + 1,)


def _vector_length(variable: Variable) -> int:
    """0 for anything but a row or column of numbers."""
    shape = variable.shape
    is_vector = len(shape) == 1 or (len(shape) == 2 and min(shape) == 1)
    return max(shape) if is_vector and not variable.flaw else 0


def _is_pair(time: Variable, channel: Variable, count: int) -> bool:
    rows = _vector_length(time)
    shapes = [(rows, count), (count, rows), *([(rows,)] if count == 1 else [])]
    # Without its name, any stray scalar would pass for the time of a one-row trace.
    is_long = rows > (0 if is_time(time.name) else 1)
    return is_long and time is not channel and channel.shape in shapes


def _from_pair(time: Variable, channel: Variable, count: int) -> Columns:
    times, levels = time.load().ravel(), channel.load()
    if levels.shape[0] != len(times):
        levels = levels.T

    def place(row: int, column: int) -> str:
        if column:
            return f"{channel.label}, row {row + 1}, sensor {column}"
        return f"{time.label}, row {row + 1}"

    return Columns(np.column_stack([times, levels]), [time.name] + [channel.name] * count, place)


def _from_whole(bundle: Bundle, whole: Variable, count: int) -> Columns:
    values = whole.load()
    if values.shape[1] != count + 1:
        values = values.T
    for other in bundle.variables:
        is_rival = is_time(other.name) and _vector_length(other) == len(values)
        if is_rival and not np.array_equal(other.load().ravel(), values[:, 0]):
            raise InputError(
                f"{other.label} seems to be the time, and then {whole.label} has {count + 1} "
                f"sensors, not {count}. Correct sensors.count, or save only the trace."
            )
    return Columns(
        values,
        [""] + [whole.name] * count,
        lambda row, column: f"{whole.label}, row {row + 1}, column {column + 1}",
        whole.name,
    )
