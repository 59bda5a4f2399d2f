"""A metric against a varied key, with its intervals: for sweeps and comparisons alike."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from ...model.arrays import Floats
from ...model.errors import InputError
from ...sim.sweep.folder import SweepFolder
from ..studies.points import read_points
from ..studies.sweeps import Sweep, read_sweep
from .canvas import NothingToDraw, Series, drawing_on
from .labels import key_label, unit_for, value_names
from .legends import ASKED, legend_above, mark_asked_pfa
from .study_axes import KeyAxis, scale_for_metric
from .style import DASHES, GREY, colour, marker

_MOST_LINES = 8
_PFA_KEY = "radar.pfa"


@dataclass(frozen=True)
class Curve:
    """How one of a call's curves looks. Those of later calls on the axes are dashed and hollow."""

    series: Series
    index: int
    """In the palette."""
    name: str
    colour: ColorType

    def points(self, axes: Axes, x: Any, values: Floats, is_joined: bool) -> None:
        """`values` is (V, 1), or (V, 3) with the intervals' ends."""
        y, *ends = values.T
        look: dict[str, Any] = {"marker": marker(self.index), "color": self.colour, "zorder": 3}
        look |= {"linestyle": self.dashes if is_joined else "", "elinewidth": 0.8}
        look |= {"markerfacecolor": "white"} if self.series.place else {}
        bars = abs(np.array(ends) - y) if ends else None
        axes.errorbar(x, y, bars, label=self.series.name(self.name) or None, **look)

    @property
    def dashes(self) -> str:
        return DASHES[self.series.place % len(DASHES)]


def metric_values(rows: pd.DataFrame, metric: str) -> Floats:
    """(rows, 1), or (rows, 3) with the intervals' ends."""
    ends = [f"{metric}_{end}" for end in ("low", "high")]
    return rows[[metric, *ends] if ends[0] in rows else [metric]].to_numpy(float)


def in_order(axis: KeyAxis, rows: pd.DataFrame) -> tuple[Floats, pd.DataFrame]:
    """The rows' places along the axis and the rows, from left to right."""
    x = np.array(axis.places(rows[axis.key].tolist()), float)
    return np.sort(x), rows.iloc[np.argsort(x)]


def require_metric(table: pd.DataFrame, metric: str, path: Path) -> None:
    numbers = table.select_dtypes("number")
    if metric not in numbers or numbers[metric].isna().to_numpy().all():
        raise NothingToDraw(f"{path} has no {metric}: name a numeric column of its table")


def mark_asked(
    axes: Axes, metric: str, table: pd.DataFrame, path: Path, axis: KeyAxis | None
) -> list[float]:
    """On a plot of Pfa, mark the Pfa that the runs asked for. Gives the values marked."""
    if metric.removesuffix("_predicted") != "pfa":
        return []
    if _PFA_KEY in table:
        asked = sorted(set(table[_PFA_KEY]))
    else:
        logs = (log for point in read_points(SweepFolder.read(path)) for log in point.logs.values())
        asked = [next(logs).header.scenario["radar"]["pfa"]]
    if axis and axis.key == _PFA_KEY:
        axes.plot(asked, asked, ":", color=GREY, label=ASKED)
    else:
        mark_asked_pfa(axes, *asked)
    return asked


def plot_sweep(
    sweep: Sweep | str | os.PathLike[str],
    axes: Axes | None = None,
    figure: str = "net_pd",
    key: str | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
) -> Axes:
    """A column of the sweep's table against `key`, with a curve for each value of the other keys.

    The key is by default the one with the most values. Points are measured, and lines join the
    exact predictions, if the column has any.
    """
    sweep = sweep if isinstance(sweep, Sweep) else read_sweep(sweep)
    table = sweep.table
    if not sweep.keys:
        raise NothingToDraw(f"{sweep.path} has no {figure} against a varied key")
    require_metric(table, figure, sweep.path)
    key = key or max(sweep.keys, key=lambda name: len(set(table[name])))
    if key not in sweep.keys:
        raise InputError(f"{key} is not varied: choose one of {', '.join(sweep.keys)}")
    stepped = [
        other
        for keys in sweep.together
        if key in keys and len(table.drop_duplicates(keys)) == len(set(table[key]))
        for other in keys
        if other != key
    ]
    others = [each for each in sweep.keys if each not in (key, *stepped)]
    groups: list[Any] = list(table.groupby(others, sort=False)) if others else [((), table)]
    groups = [each for each in groups if each[1][figure].notna().any()]
    names, heading = _curve_names(others, [values for values, _ in groups])
    exact = f"{figure}_predicted"
    is_predicted = exact in table and bool(table[exact].notna().to_numpy().any())
    with drawing_on(ax, axes) as axes:
        series = Series.next_on(axes, label, color)
        axis = KeyAxis(axes, key, table[key].tolist(), stepped)
        shown = []
        for index, (_, group) in enumerate(groups[:_MOST_LINES]):
            own = colour(index) if others and color is None else series.colour
            curve = Curve(series, index if others else series.place, names[index], own)
            x, rows = in_order(axis, group)
            values = metric_values(rows, figure)
            curve.points(axes, x, values, axis.is_numeric and not is_predicted)
            shown.append(values.ravel())
            if is_predicted:
                style = curve.dashes if axis.is_numeric and len(x) > 1 else "_"
                axes.plot(x, rows[exact], style, color=own, markersize=14)
                shown.append(rows[exact].to_numpy(float))
        asked = mark_asked(axes, figure, table, sweep.path, axis)
        scale_for_metric(axes, figure, np.concatenate([*shown, asked]))
        legend_above(axes, "Lines: predicted. Points: measured, with 95% bars." * is_predicted)
        cut = f", the first {_MOST_LINES} of {len(groups)}" * (len(groups) > _MOST_LINES)
        legend_above(axes, f"{heading}{cut}:" * bool(others))
    return axes


def _curve_names(keys: list[str], values: Sequence[Sequence[Any]]) -> tuple[list[str], str]:
    """Each curve's values of these keys, and what the keys are called."""
    if not keys:
        return [""], ""
    columns = [pd.Series(column, dtype=object).tolist() for column in zip(*values, strict=True)]
    units = list(map(unit_for, keys, columns))
    names = zip(*map(value_names, columns, units), strict=True)
    return list(map(", ".join, names)), ", ".join(map(key_label, keys, units))
