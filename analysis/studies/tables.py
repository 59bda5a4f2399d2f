"""A study's figures as flat rows, as JSON values and as CSV files."""

import csv
import math
from pathlib import Path
from typing import Any

import pandas as pd

from ...model.text.spreadsheets import as_text
from ...sim.sweep.grid import value_text
from ..metrics.confidence import spread_out
from ..metrics.summary_result import Summary
from ..writing import writing

_NOT_FIGURES = ("log", "name", "policy", "complete", "sensors")


def summary_row(summary: Summary) -> dict[str, Any]:
    return figures_row(summary.to_dict())


def figures_row(figures: dict[str, Any]) -> dict[str, Any]:
    return flat({name: value for name, value in figures.items() if name not in _NOT_FIGURES})


def flat(figures: dict[str, Any]) -> dict[str, Any]:
    return {name: cell(value) for name, value in spread_out(figures).items()}


def cell(value: Any) -> Any:
    """A list or a table as text, so that a column can be grouped by."""
    return value_text(value) if isinstance(value, list | dict) or value is None else value


def as_json(value: Any) -> Any:
    """NaN as null and infinity as text, since JSON has neither."""
    if isinstance(value, dict):
        return {name: as_json(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def write_csv(table: pd.DataFrame, path: Path) -> None:
    with writing(path) as file:
        file.write(csv_bytes(table))


def csv_bytes(table: pd.DataFrame) -> bytes:
    safe = table.map(lambda value: as_text(value) if isinstance(value, str) else value)
    text = safe.rename(columns=as_text).to_csv(
        index=False, quoting=csv.QUOTE_MINIMAL, lineterminator="\n"
    )
    # Excel needs the byte-order mark to read UTF-8, and other readers do better without it.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")
