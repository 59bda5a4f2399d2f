"""Reads a trace that has a row for each time and sensor, and spots one that may have."""

import re
import unicodedata
from typing import Any

import numpy as np

from ....model.arrays import Array, Complexes, Floats, Integers
from ....model.errors import InputError
from ..access import excerpt, listing
from ..column_names import (
    is_loss,
    is_signal_strength,
    level_unit,
    names_sensors,
    shared_words,
    words,
)
from ..interpretation import Interpretation
from ..table import Table
from .keys import TraceKeys
from .levels import SAY_UNIT

_MOST_QUESTIONED = 64
_SEQUENCES = {"seq", "seqno", "sequence", "count", "counter", "cnt", "frame", "packet", "pkt"}
_SAY_WHICH = (
    "If it tells the sensors apart, set fading.sensor_column = {}. If not, name the channels "
    "with fading.columns"
)


def find_sensor_column(table: Table, keys: TraceKeys) -> int | None:
    if keys.sensor_column is not None:
        return table.find(keys.sensor_column, "fading.sensor_column")
    chosen = [table.find(each, "fading.columns") for each in keys.columns or ()]
    found = [
        at
        for at, name in enumerate(table.names)
        if names_sensors(name) and at not in chosen and _may_be_labels(table.columns[at])
        if len(set(table.data) - {at}) > keys.has_time_column
    ]
    varying = [at for at in found if len(set(table.columns[at].tolist())) > 1]
    if len(varying) > 1:
        raise InputError(
            f"{listing([table.title(at) for at in varying])} may each tell the sensors apart. "
            "Choose one with fading.sensor_column, and the values with fading.columns."
        )
    if not found and keys.sensor_labels:
        raise InputError("fading.sensor_labels needs their column. Set fading.sensor_column.")
    # A constant beside several channels only says which device recorded them.
    is_single = found and not varying and (keys.sensor_labels or len(table.data) <= 3)
    return varying[0] if varying else found[0] if is_single and len(chosen) < 2 else None


def _may_be_labels(column: Array) -> bool:
    """Words or whole numbers, which recur."""
    if column.dtype == object:
        if any(re.fullmatch(r"[-+(]?\d*[.,]\d+([-+eE].*)?|[-+\d]+[ij]", c) for c in column[:100]):
            return False
    elif column.dtype.kind in "cmM" or not (column == np.floor(column)).all():
        return False
    return 2 * len(set(column.tolist())) <= len(column)


def question_labels(
    table: Table, times: Floats, others: list[int], is_chosen: bool, meaning: Interpretation
) -> None:
    """Look for sensors' labels or row numbers among `others`, in a table not taken as long."""
    repeats = np.diff(times) == 0
    for at in others[:_MOST_QUESTIONED]:
        column, title = table.columns[at], table.title(at)
        is_number = column.dtype.kind in "iufc"
        if _may_be_labels(column):
            changes = column[1:] != column[:-1]
            if repeats.sum() >= max(len(times) / 4, 2) and changes[repeats].all():
                raise InputError(
                    f"times repeat while {title} changes, as in a table with a row for each time "
                    f"and sensor. If so, set fading.sensor_column = {at + 1}. If not, save the "
                    "times with more digits."
                )
            period = len(set(column.tolist()))
            cycles = period > 1 and (column[period:] == column[:-period]).all()
            if not is_chosen and (cycles or (not is_number and changes.mean() > 0.25)):
                advice = _SAY_WHICH.format(at + 1)
                meaning.doubts.append(f"{title} takes turns among {period} values. {advice}")
        elif is_number and not is_chosen and at in table.data and len(column) > 4:
            with np.errstate(all="ignore"):
                is_counting = (np.diff(column) == 1).all()
            if is_counting:
                meaning.doubts.append(
                    f"{title} is taken as a channel, but counts the rows. Name the channels "
                    "with fading.columns"
                )


def question_turns(
    table: Table, rows: Integers, others: list[int], meaning: Interpretation
) -> None:
    """Doubt one sensor's `rows` if a column cycles through values, as subcarriers would."""
    for at in others[:_MOST_QUESTIONED]:
        column = table.columns[at][rows]
        period = len(set(column.tolist()))
        if period < 2 or not _may_be_labels(column) or _SEQUENCES & set(words(table.names[at])):
            continue
        is_mixed = column.dtype == object and (column[1:] != column[:-1]).mean() > 0.5
        if is_mixed or (column[period:] == column[:-period]).all():
            meaning.doubts.append(
                f"{table.title(at)} takes turns among {period} values in one sensor's rows, which "
                "are all read as its channel. Keep the rows of one value, or delete that column"
            )
            return


def question_said_unit(table: Table, others: list[int], meaning: Interpretation) -> None:
    """Doubt that the values are amplitudes if a column of words, such as `unit`, says otherwise."""
    for at in others[:_MOST_QUESTIONED]:
        if table.columns[at].dtype != object:
            continue
        said = " ".join(shared_words(list(dict.fromkeys(table.columns[at][:1000].tolist()))))
        if level_unit(said) in ("db", "dbm", "power") or is_loss(said) or is_signal_strength(said):
            meaning.doubts.append(
                f"the values are taken as amplitudes |f|, but {table.title(at)} says "
                f"`{excerpt(table.columns[at][0])}`. {SAY_UNIT}"
            )
            return


def rows_by_sensor(
    table: Table, column: int, count: int, keys: TraceKeys, meaning: Interpretation
) -> list[Integers]:
    """Each sensor's rows. Without fading.sensor_labels, sensors go by their labels' order."""
    import pandas as pd

    frame: Any = pd.DataFrame({"label": list(map(_label, table.columns[column].tolist()))})
    groups = frame.groupby("label").indices
    if "" in groups:
        raise InputError(f"{table.place(groups[''][0], column)} is empty. Name the row's sensor.")
    present = sorted(
        groups, key=lambda text: re.sub(r"\d+", lambda n: n[0].zfill(30), text.lower())
    )
    labels = [_label(label) for label in keys.sensor_labels or present]
    if len(labels) != count or not set(labels) <= set(present):
        raise InputError(
            f"{table.title(column)} tells {len(present)} sensor(s) apart: {listing(present)}. "
            f"Choose {count} of them with fading.sensor_labels, or correct sensors.count."
        )
    others = [label for label in present if label not in labels]
    meaning.facts.append(f"sensors by {table.title(column)}: {listing(labels)}")
    meaning.facts += [f"rows not used: {listing(others)}"] * bool(others)
    return [groups[label] for label in labels]


def _label(value: Any) -> str:
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
    return unicodedata.normalize("NFC", text.strip())


def side_by_side(
    series: list[tuple[Floats, Complexes]], meaning: Interpretation
) -> tuple[Floats, Complexes]:
    """Each sensor's times and channel (R_n, 1) as one trace, over the span that all cover."""
    start, end = max(times[0] for times, _ in series), min(times[-1] for times, _ in series)
    if start > end:
        raise InputError("the sensors' times don't overlap. Give them one clock.")
    every = np.unique(np.concatenate([times for times, _ in series]))
    shared = every[(every >= start) & (every <= end)]
    if any(len(times) < len(every) for times, _ in series):
        meaning.facts.append("each value holds until its sensor's next, over the time all cover")
    held = [rows[times.searchsorted(shared, "right") - 1] for times, rows in series]
    return shared, np.hstack(held)
