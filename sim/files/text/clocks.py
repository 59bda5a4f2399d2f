"""Reads dates and times of day, as loggers and spreadsheets write them."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ....model.arrays import Array
from ....model.errors import InputError
from ..access import excerpt
from .cells import TIMEDELTA

_TWELVE_HOURS = re.compile(r"(?i)(?<![\d:])(0?[1-9]|1[0-2])(:\d\d)(:\d\d(?:\.\d+)?)? ?([AP])M$")


def clock_moments(clocks: Array, days: Array | None, place: Callable[[int], str]) -> Array:
    """NumPy's times in UTC (R,), or its spans of time where the texts (R,) give no sure date.

    `days` are the dates that go with times of day, and `place` says where a row is.
    """
    import pandas as pd

    cells: Any = pd.Series(clocks).str.replace(",", ".")
    if days is not None:
        cells = pd.Series(days) + " " + cells
    if cells[0].endswith(("M", "m")):
        cells = cells.map(lambda cell: _TWELVE_HOURS.sub(_in_24_hours, cell))
    if re.fullmatch(TIMEDELTA, cells[0]):
        moments = pd.to_timedelta(cells.where(cells.str.fullmatch(TIMEDELTA)), errors="coerce")
    elif re.match(r"\d+:", cells[0]):
        cells = cells.where(cells.str.fullmatch(r"\d{1,4}:\d\d:\d\d(\.\d{1,9})?"))
        moments = pd.to_timedelta(cells, errors="coerce")
    elif re.match(r"\d{4}", cells[0]):
        cells = cells.where(cells.str.match(r"(19|2[01])\d\d\D"))
        moments = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
        moments = moments.dt.tz_localize(None)
    else:
        # Day and month may stand either way round, which doesn't matter within one day.
        parts = cells.str.extract(r"^(\S+)\s+(\d\d?:\d\d:\d\d(?:\.\d{1,9})?)$")
        moments = pd.to_timedelta(parts[1].where(parts[0] == parts[0][0]), errors="coerce")
    for row in np.flatnonzero(moments.isna())[:1]:
        raise InputError(
            f"{place(row)}: `{excerpt(str(clocks[row]), 40)}` is no "
            "unambiguous date and time. Write it as 2024-05-01 10:00:00.25, or as seconds."
        )
    return moments.to_numpy()


def _in_24_hours(clock: re.Match[str]) -> str:
    hour, minutes, seconds, half = clock.groups(":00")
    return f"{int(hour) % 12 + 12 * (half in 'Pp'):02d}{minutes}{seconds}"
