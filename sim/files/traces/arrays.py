"""Finds a trace among a binary file's variables, and lays it out as a table."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ....model.errors import InputError
from ..access import listing
from ..binary.variables import Variable
from ..column_names import is_time, words
from ..formats import Bundle
from ..interpretation import Interpretation
from ..table import Table
from ..text.cells import is_number
from .keys import TraceKeys

_MOST_AXES = 12


def transposed(table: Table, axes: list[str | int]) -> Table:
    """Text that has a row for the time and for each sensor. Row labels become the names."""
    if axes != ["sensor", "time"]:
        raise InputError('text has two axes. Remove fading.axes, or give ["sensor", "time"].')
    if any(name and is_number(name) for name in table.names):
        raise InputError("the times are in the header. Give each row a label, as in `time_s`.")
    values = table.numbers(table.data)
    has_labels = table.data[0] and table.columns[0].dtype == object
    return Table(
        list(values),
        table.columns[0].tolist() if has_labels else [""] * len(values),
        list(range(len(values))),
        lambda row, column: table.place(column, table.data[row]),
        table.notes,
        [*table.remarks, "time runs along the rows"],
        table.doubts,
    )


def from_bundle(
    bundle: Bundle, count: int, keys: TraceKeys, meaning: Interpretation
) -> tuple[Table, TraceKeys]:
    """The trace of `count` sensors as a table, and the keys as they apply to that table."""
    bundle, name = bundle.within(keys.variable)
    if keys.columns and all(isinstance(each, str) for each in keys.columns):
        return _from_vectors(_with_clocks(bundle), keys)
    bundle, keys = _reshaped(_with_clocks(bundle.with_parts_joined(name)), count, keys)
    time_name = keys.time_column if isinstance(keys.time_column, str) else None
    if time_name is None and name and "," in name:
        time_name, name = name.split(",", 1)
    search = _Search(bundle, count, keys, bundle.named(time_name) if time_name else None)
    chosen = bundle.choose(name, search.fits, search.wanted())
    times = search.times_for(chosen)
    if len(times) > 1:
        raise InputError(
            f"the time may be any of {listing([each.name for each in times])}. Name the time and "
            f'the channel, as in {bundle.key} = "{times[0].name}, {chosen.name}".'
        )
    return _as_table(search, chosen, times[0] if times else None, meaning)


@dataclass(frozen=True)
class _Search:
    """Which variables can be the trace: one that holds it all, or a channel with its times."""

    bundle: Bundle
    count: int
    keys: TraceKeys
    given_time: Variable | None

    @property
    def per_row(self) -> int:
        return self.count * (2 if self.keys.unit == "iq" else 1)

    @property
    def width(self) -> int | None:
        """The channel's columns; None if keys choose among any number of them."""
        return None if self.keys.columns or self.keys.sensor_column is not None else self.per_row

    def wanted(self) -> str:
        if self.keys.axes:
            text = (
                f"an array with the {len(self.keys.axes)} axes that fading.axes lists, and "
                f"{self.per_row} along the sensors' axis. Without fading.time_step_s it needs its "
                "times too, as one more sensor or as another variable"
            )
        else:
            text = (
                f"an R×{self.per_row + 1} array (the time, then the channels of {self.count} "
                f"sensors), or R times and an R×{self.per_row} channel as two variables. For any "
                "other layout, set fading.axes, fading.columns or fading.time_step_s"
            )
        if any(_ends_in_parts(each, self.keys) for each in self.bundle.variables):
            text += '. If a last axis of 2 is the real and imaginary part, set fading.unit = "iq"'
        return text

    def fits(self, variable: Variable) -> bool:
        return self._is_whole(variable) or bool(self.times_for(variable))

    def times_for(self, channel: Variable) -> list[Variable]:
        """The likeliest variables to hold its times."""
        if self.given_time:
            return [self.given_time] if self._is_pair(self.given_time, channel) else []
        if not self.keys.has_time_column or self.keys.time_column or is_time(channel.field):
            return []
        times = [each for each in self.bundle.variables if self._is_pair(each, channel)]
        times = [each for each in times if each.struct == channel.struct] or times
        named = [each for each in times if is_time(each.field) and not each.is_clock]
        return named or [each for each in times if each.is_clock] or times

    def _shape(self, variable: Variable) -> tuple[int, ...]:
        if not (axes := self.keys.axes):
            return variable.squeezed(2).shape
        sizes = dict(zip(axes, variable.shape, strict=False))
        return (sizes["time"], sizes.get("sensor", 1)) if len(axes) == len(variable.shape) else ()

    def _is_pair(self, time: Variable, channel: Variable) -> bool:
        rows, shape = time.vector_length, self._shape(channel)
        # Without its name, any stray scalar would pass for the time of a one-row trace.
        if rows <= (0 if is_time(time.field) else 1) or time is channel or channel.is_clock:
            return False
        if len(shape) == 1:
            return shape[0] == rows and self.width in (None, 1)
        ways = [shape] if self.keys.axes else [shape, shape[::-1]]
        return any(
            len(way) == 2 and way[0] == rows and self.width in (None, way[1]) for way in ways
        )

    def _is_whole(self, variable: Variable) -> bool:
        """Whether it needs no other variable. Time runs down it or, if it is wide, across."""
        shape, needed = self._shape(variable), self.width and self.width + self.keys.has_time_column
        is_part = variable.vector_length and len(self.bundle.variables) > 1 and needed != 1
        if self.given_time or is_part or variable.is_clock:
            return False
        if needed == 1 or len(shape) != 2:
            return needed == 1 and (variable.vector_length > 1 or shape[1:] == (1,))
        is_wide = not self.keys.axes and shape[0] == needed and shape[1] >= 2 * shape[0]
        return is_wide or needed in (None, shape[1])


def _as_table(
    search: _Search, chosen: Variable, time: Variable | None, meaning: Interpretation
) -> tuple[Table, TraceKeys]:
    keys, width = search.keys, search.width
    values = _arranged(chosen, keys.axes) if keys.axes else chosen.squeezed(2).load()
    values = values.reshape(len(values), -1)
    if time:
        is_turned = len(values) != time.vector_length
    else:
        is_turned = width is not None and values.shape[1] != width + keys.has_time_column
    values = values.T if is_turned else values
    remarks = [f"channels from {chosen.label}"] * bool(chosen.name)
    remarks += ["time runs along the second axis"] * is_turned
    if len(values) == values.shape[1] > 1 and not keys.axes and (time or not keys.has_time_column):
        meaning.doubts.append(
            f"{chosen.label} is square, and its rows are taken as times. Set fading.axes to "
            '["time", "sensor"] or ["sensor", "time"]'
        )
    for each in search.bundle.variables:
        if {"unit", "units"} & set(words(each.field)) and not (keys.unit or keys.time_unit):
            meaning.doubts.append(f"{each.label} isn't read. Set fading.time_unit or fading.unit")
    # The names of joined parts would be taken for columns of parts.
    columns, names = list(values.T), ["" if "+" in chosen.field else chosen.field] * values.shape[1]
    data = list(range(len(columns)))
    if time:
        # The time goes last, so that fading.columns counts the channel's own columns.
        data = [len(columns), *data]
        columns, names = [*columns, time.load().ravel()], [*names, time.field]
        keys = replace(keys, time_column=len(names) if search.given_time else None)
    elif keys.has_time_column:
        at = keys.time_column if isinstance(keys.time_column, int) else 1
        names = ["" if number == at else name for number, name in enumerate(names, 1)]
        keys = replace(keys, time_column=at)
        _refuse_rival_time(search.bundle, chosen, values, search.count, at)

    def place(row: int, column: int) -> str:
        if time and column == values.shape[1]:
            return f"{time.label}, row {row + 1}"
        return f"{chosen.label}, row {row + 1}, column {column + 1}"

    return Table(columns, names, data, place, chosen.struct if time else chosen.name, remarks), keys


def _reshaped(bundle: Bundle, count: int, keys: TraceKeys) -> tuple[Bundle, TraceKeys]:
    """With each variable fitted to fading.axes, and a last axis of I and Q made complex."""
    variables = bundle.variables
    if keys.axes:
        _check_axes(keys.axes)
        variables = [_with_given_axes(each, count, keys) for each in variables]
    if keys.unit == "iq" and any(_ends_in_parts(each, keys) for each in variables):
        variables = [_complex(each) if _ends_in_parts(each, keys) else each for each in variables]
        keys = replace(keys, unit=None)
    return replace(bundle, variables=variables), keys


def _with_clocks(bundle: Bundle) -> Bundle:
    """With NumPy's dates allowed, which no other reader takes."""
    usable = [replace(each, flaw=None) if each.is_clock else each for each in bundle.variables]
    return replace(bundle, variables=usable)


def _ends_in_parts(variable: Variable, keys: TraceKeys) -> bool:
    """Whether it has a last axis of 2 beyond the time's, the sensors' and any in fading.axes."""
    axes = len(keys.axes) if keys.axes else 2
    return not variable.flaw and variable.shape[axes:] == (2,) and 1 not in variable.shape[:1]


def _complex(parts: Variable) -> Variable:
    return replace(parts, shape=parts.shape[:-1], fetch=lambda: parts.load() @ np.array([1, 1j]))


def _check_axes(axes: list[str | int]) -> None:
    named = sorted(axis for axis in axes if isinstance(axis, str))
    if named not in (["time"], ["sensor", "time"]):
        raise InputError(
            'fading.axes needs "time" and "sensor" once each, and for any other axis the number '
            'of the entry to take, as in ["time", 20, "sensor"].'
        )


def _with_given_axes(variable: Variable, count: int, keys: TraceKeys) -> Variable:
    """With axes of length 1 dropped or added, if just one way of doing so fits fading.axes."""
    axes, shape = keys.axes or [], variable.shape
    sizes = [size for size in shape if size != 1]
    has_parts = keys.unit == "iq" and shape[-1:] == (2,) and len(sizes) > len(axes)
    if len(shape) == len(axes) or (keys.unit == "iq" and shape[len(axes) :] == (2,)):
        return variable
    if len(axes) > _MOST_AXES:
        return variable
    if len(shape) < len(axes):  # MATLAB drops them at the end
        return replace(variable, shape=shape + (1,) * (len(axes) - len(shape)))
    sizes, ending = (sizes[:-1], (2,)) if has_parts else (sizes, ())
    fitting = []
    for places in combinations(range(len(axes)), len(sizes)):
        way = [dict(zip(places, sizes, strict=True)).get(at, 1) for at in range(len(axes))]
        named = dict(zip(axes, way, strict=True))
        if named["time"] > 1 and (named.get("sensor", count) >= count or keys.columns):
            fitting.append(tuple(way))
    return replace(variable, shape=fitting[0] + ending) if len(fitting) == 1 else variable


def _arranged(variable: Variable, axes: list[str | int]) -> np.ndarray:
    """(time, sensor), or (time,)."""
    for number, (axis, size) in enumerate(zip(axes, variable.shape, strict=True), 1):
        if isinstance(axis, int) and not 1 <= axis <= size:
            raise InputError(
                f"{variable.label} is {variable.size_text}, so its axis {number} has no entry "
                f"{axis}. Correct fading.axes, which counts from 1."
            )
    values = variable.load()[tuple(a - 1 if isinstance(a, int) else slice(None) for a in axes)]
    return values.T if "sensor" in axes[: axes.index("time")] else values


def _from_vectors(bundle: Bundle, keys: TraceKeys) -> tuple[Table, TraceKeys]:
    """Variables of one length as columns."""
    channels = [bundle.named(str(name)) for name in keys.columns or ()]
    rows = channels[0].vector_length
    for each in channels:
        if not rows or each.vector_length != rows:
            raise InputError(
                f"{each.label} is {each.size_text}. In fading.columns, name vectors of one length, "
                "or give the numbers of an array's columns."
            )
    vectors = [each for each in bundle.variables if each.vector_length == rows]

    def number(name: str | int | None) -> int | None:
        if name is None:
            return None
        if (found := bundle.named(str(name))) not in vectors:
            raise InputError(f"{found.label} is {found.size_text}. Give {rows:,} numbers.")
        return vectors.index(found) + 1

    table = Table(
        [each.load().ravel() for each in vectors],
        [each.field for each in vectors],
        list(range(len(vectors))),
        lambda row, column: f"{vectors[column].label}, row {row + 1}",
    )
    return table, replace(
        keys,
        columns=[vectors.index(each) + 1 for each in channels],
        time_column=number(keys.time_column),
        sensor_column=number(keys.sensor_column),
    )


def _refuse_rival_time(
    bundle: Bundle, whole: Variable, values: np.ndarray, count: int, time_column: int
) -> None:
    own = values[:, time_column - 1 : time_column].ravel()
    for other in bundle.variables:
        is_rival = is_time(other.field) and other.vector_length == len(values)
        if is_rival and not other.is_clock and not np.array_equal(other.load().ravel(), own):
            raise InputError(
                f"{other.label} seems to be the time, and then {whole.label} has "
                f"{values.shape[1]} sensors, not {count}. Correct sensors.count, or choose among "
                "them with fading.columns."
            )
