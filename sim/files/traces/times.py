"""Finds a trace's time column and its unit, and converts it to seconds.

Numbers without a unit are taken as seconds. They get a warning if they are whole, a second or over
four intervals apart, like day numbers, long enough for the run as ms, or not named as a time. An
unnamed column passes if it counts intervals or slots from 0. A named distance or frequency is
refused, and a time that float32 has rounded coarsely gets a warning.
"""

import math
import re

import numpy as np

from ....model.arrays import Floats
from ....model.errors import InputError
from ..access import excerpt, listing
from ..column_names import PER_SECOND, is_no_time, is_time, mentions_time, time_units, words
from ..interpretation import Interpretation
from ..table import Table
from ..text.cells import is_date
from ..text.clocks import clock_moments
from .keys import TraceKeys

SAY_TIME = 'Set fading.time_unit to "s", "ms", "us" or "ns"'
_OR_COUNTER = (
    "Name the time with fading.time_column and its unit with fading.time_unit. If the rows are "
    "evenly spaced, give fading.time_step_s and name the channels with fading.columns."
)
_DAY_S = 86_400
_FIRST_DAY = 25_569
"""1970 in a spreadsheet. MATLAB's day numbers and Julian dates are larger."""
_X_UNIT = re.compile(r"(?im)^\W*(?:x|horizontal)[-_ ]?(?:axis)?[-_ ]?units?\W+([^\W\d]+)")
_TOUCHSTONE = re.compile(r"(?im)^#\s*([kmg]?hz)\s+[syzhg]\s")


def find_time_column(table: Table, keys: TraceKeys, candidates: list[int]) -> int | None:
    if keys.time_column is not None:
        return table.find(keys.time_column, "fading.time_column")
    if not keys.has_time_column:
        return None
    clocks = [at for at in candidates if table.columns[at].dtype.kind in "mM"]
    named = [at for at in candidates if is_time(table.names[at]) and at not in clocks] or clocks
    named = [at for at in named if at - 1 not in named or fraction_column(table, at - 1) is None]
    if len(named) > 1:
        raise InputError(
            f"several columns are named as times: {listing([table.names[at] for at in named])}. "
            "Choose one with fading.time_column."
        )
    named = named or [at for at in candidates if mentions_time(table.names[at])]
    named = named or [at for at in candidates[1:2] if date_column(table, at) is not None]
    if not named and (not candidates or _is_no_time(table, candidates[0])):
        first = f"`{table.title(candidates[0])}`" if candidates else "no column"
        raise InputError(f"the time would be {first}, which gives no known unit. {_OR_COUNTER}")
    return (named or candidates)[0]


def _is_no_time(table: Table, column: int) -> bool:
    """Whether its name rules out a time. An `index` with fractions may still be one."""
    name, cells = table.names[column], table.columns[column]
    has_fractions = cells.dtype.kind == "f" and (cells != np.floor(cells)).any()
    return is_no_time(name) and not (has_fractions and words(name) in (["index"], ["i"], ["k"]))


def read_times(
    table: Table, column: int | None, keys: TraceKeys, meaning: Interpretation
) -> tuple[Floats, bool, float | None]:
    """Seconds (R,), whether their unit was given, and the period of a clock that may wrap."""
    if column is None:
        meaning.facts.append(f"a row every {keys.time_step_s:g} s")
        return np.arange(table.rows, dtype=float) * (keys.time_step_s or 1.0), True, None
    cells, title = table.columns[column], table.title(column)
    if cells.dtype.kind in "mM":
        meaning.facts.append(f"clock times from {title}")
        for row in np.flatnonzero(np.isnat(cells))[:1]:
            raise InputError(f"{table.place(row, column)} is NaT. Put a time there.")
        return (cells - cells[0]) / np.timedelta64(1, "s"), True, None
    if cells.dtype == object and is_date(cells[0]):
        meaning.facts.append(f"clock times from {title}")
        is_dated = date_column(table, column) is not None or not re.match(r"\d+:", cells[0])
        return _clock_times(table, column), True, None if is_dated else _DAY_S
    stored = table.numbers([column])[:, 0]
    rate = 1 / keys.time_step_s if keys.time_step_s else _ticks_a_second(table, column, keys)
    with np.errstate(over="ignore"):
        times = np.real(stored) / (rate or 1.0)
    for row in np.flatnonzero((np.imag(stored) != 0) | ~(np.abs(times) < 1e300))[:1]:
        raise InputError(
            f"{table.place(row, column)} is the time, but is NaN, complex or infinite. "
            "Put a real time there, or name another column with fading.time_column."
        )
    if (finer := fraction_column(table, column)) is not None and rate in (None, 1.0):
        meaning.facts.append(f"time from {title} and {table.title(finer)}")
        ticks = table.finite_numbers([finer])[:, 0].real / time_units(table.names[finer]).pop()
        return times - times[0] + ticks, True, None
    times = _without_single_rounding(np.real(stored), title, meaning) / (rate or 1.0)
    unit = next((name for name, known in PER_SECOND.items() if known == rate), None)
    how = "taken as s" if rate is None else f"in {unit or f'steps of {1 / rate:g} s'}"
    meaning.facts.append(f"time from {title}, {how}")
    if rate is None and (doubt := _doubt(table.names[column], times)):
        meaning.doubts.append(f"{title} is taken as time in seconds, but {doubt}. {SAY_TIME}")
    elif rate is None and _FIRST_DAY < times[0] < 3e6 and times[0] > 100 * np.ptp(times) > 0:
        meaning.doubts.append(
            f"{title} is taken as time in seconds, but starts at {times[0]:,.0f}: it may be a day "
            'number, or hhmmss. For seconds set fading.time_unit = "s", and for days '
            f"fading.time_step_s = {_DAY_S} with fading.time_column"
        )
    ticks = stored.real
    is_32_bits = (ticks == ticks.round()).all() and ticks.min() >= 0 and ticks.max() < 2**32
    return times, rate is not None, 2**32 / (rate or 1.0) if is_32_bits else None


def _without_single_rounding(ticks: Floats, title: str, meaning: Interpretation) -> Floats:
    """Undo a rounding to float32, whose 0.05 is a little late and would miss its interval."""
    size, steps = abs(ticks).max(), np.diff(np.unique(ticks))
    if not 1e-30 < size < 1e30 or (steps == steps[:1]).all():  # even steps lost nothing
        return ticks
    single, grain = ticks.astype(np.float32), float(np.spacing(np.float32(size)))
    # Text has the shortest digits that give the same float32.
    is_printed = grain > 1 and (single[:99].astype(str).astype(float) == ticks[:99]).all()
    if not (is_printed or (single == ticks).all()):
        return ticks
    if grain != 1 and 10 * grain > steps.mean():
        meaning.doubts.append(
            f"{title} seems to have been float32, which rounds times near {size:.3g} to steps of "
            f"{grain:.3g}. Save them as float64, or counted from 0"
        )
    rounded = ticks.round(-math.ceil(math.log10(8 * grain)))
    return rounded if grain < 0.01 and abs(rounded - ticks).max() <= 2 * grain else ticks


def unwrapped(times: Floats, period_s: float | None, meaning: Interpretation) -> Floats:
    """Times that go on rising past midnight, or past the overflow of a 32-bit counter."""
    if period_s is None or not (wraps := np.diff(times) < -0.9 * period_s).any():
        return times
    meaning.facts.append(f"the clock starts again every {period_s:,.6g} s")
    return times + period_s * np.append(0, wraps.cumsum())


def fraction_column(table: Table, time: int | None) -> int | None:
    """The column after whole seconds that counts their parts, as in `sec, nanosec`."""
    if time is None or time + 1 >= len(table.names):
        return None
    (name, finer), pair = table.names[time : time + 2], table.columns[time : time + 2]
    rates, rest = time_units(finer), set(words(finer)) - PER_SECOND.keys()
    if len(rates) != 1 or time_units(name) - {1.0} or not rest <= {*words(name), "t", "time"}:
        return None
    if not all(each.dtype.kind in "iuf" and (each == np.floor(each)).all() for each in pair):
        return None
    seconds, parts = pair
    # Another clock rises with the first, where a fraction falls back when the second turns.
    turns = seconds[1:] > seconds[:-1]
    is_clock = turns.any() and (parts[1:] > parts[:-1])[turns].all()
    return time + 1 if 0 <= parts.min() <= parts.max() < max(rates) > 1 and not is_clock else None


def is_calendar(time_s: float) -> bool:
    """Whether it may count from 1970."""
    return 5e8 < time_s < 2.2e9


def _doubt(name: str, times: Floats) -> str | None:
    is_dated = is_calendar(times[0])
    if name and not mentions_time(name):
        return "its name doesn't say so: it may be a counter, a distance or a frequency"
    if len(times) > 2 and not is_dated and (times == times.round()).all():
        return "it holds whole numbers: it may be a counter, or a finer clock"
    if not name and not is_dated and times[0] > times[-1] - times[0] > 0:
        return "it starts far from 0: it may be a distance or a frequency"
    if len(times) > 2 and not is_dated and np.median(np.diff(times)) >= 1:
        return "its rows are a second or more apart: it may be a finer clock"
    return None


def _ticks_a_second(table: Table, column: int, keys: TraceKeys) -> float | None:
    """From fading.time_unit, the name or the preamble. None if seconds can only be assumed."""
    name = table.names[column]
    rates = time_units(name)
    # A µ from an unknown code page arrives as some other character.
    is_garbled = re.search(r"(?![µμ])[^\x00->@-\x7f]s\b", name) and rates <= {1.0}
    is_clear = len(rates) == 1 and not is_garbled and not re.search(r"10|1e|0[.,]", name)
    if keys.time_unit:
        if is_clear and rates != {PER_SECOND[keys.time_unit]}:
            raise InputError(
                f'the name `{excerpt(name)}` contradicts fading.time_unit = "{keys.time_unit}". '
                "Remove the key or, if the name is wrong, give fading.time_step_s and "
                "fading.time_column in its place."
            )
        return PER_SECOND[keys.time_unit]
    if is_clear:
        return rates.pop()
    if rates or is_garbled or _is_no_time(table, column) or re.search(r"[\[(]\s*[^\s\])]", name):
        raise InputError(
            f"the time is named `{excerpt(name)}`, which gives no known unit. {SAY_TIME}, or give "
            f"the length of one count as fading.time_step_s, with "
            f"fading.time_column = {column + 1}."
        )
    if setting := _X_UNIT.search(table.notes) or _TOUCHSTONE.search(table.notes):
        if rate := PER_SECOND.get(setting[1].casefold()):
            return rate
        raise InputError(
            f"the text above the numbers gives the first column in `{excerpt(setting[1])}`, "
            f"which is no time. {_OR_COUNTER}"
        )
    for word in words(table.notes):
        if PER_SECOND.get(word, 1) > 1:
            raise InputError(
                f"the text above the numbers mentions `{word}`, but the time column has no unit. "
                f"{SAY_TIME}."
            )
    return None


def date_column(table: Table, time: int | None) -> int | None:
    """The dates that go with times of day, in the column before them."""
    if not time or not all(isinstance(table.columns[at][0], str) for at in (time - 1, time)):
        return None
    day, clock = (str(table.columns[at][0]) for at in (time - 1, time))
    return time - 1 if is_date(day) and ":" not in day and re.match(r"\d+:", clock) else None


def _clock_times(table: Table, column: int) -> Floats:
    """Seconds since the first row, from dates, times of day or timedeltas."""
    cells, days = table.columns[column], date_column(table, column)
    moments = clock_moments(
        cells, None if days is None else table.columns[days], lambda row: table.place(row, column)
    )
    return (moments - moments[0]) / np.timedelta64(1, "s")
