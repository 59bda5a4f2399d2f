"""A metric against a varied key, with its intervals: for sweeps and comparisons alike."""

import os
from collections import Counter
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
from ..studies.comparison import POLICY_KEY
from ..studies.points import read_points
from ..studies.sweeps import Sweep, read_sweep
from .canvas import NothingToDraw, Series, drawing_on, notes
from .labels import key_label, unit_for, value_names
from .legends import ASKED, explain, legend_above, mark_asked_pfa
from .policy_looks import policy_looks
from .study_axes import KeyAxis, scale_for_metric
from .style import DASHES, GREY, colour, marker

_MOST_LINES = 8
_PFA_KEY = "radar.pfa"
TOO_FEW, FAILED = "? too few events for an interval", "× a run failed or is unfinished"


@dataclass(frozen=True)
class Curve:
    """How one of a call's curves looks. Those of later calls on the axes are dashed and hollow."""

    series: Series
    name: str
    colour: ColorType
    marker: str

    def points(self, axes: Axes, x: Any, values: Floats, is_joined: bool) -> None:
        """`values` is (V, 1), or (V, 3) with the intervals' ends, NaN where there is none."""
        y, *ends = values.T
        look: dict[str, Any] = {"marker": self.marker, "color": self.colour, "zorder": 3}
        look |= {"linestyle": self.dashes if is_joined else "", "elinewidth": 0.8}
        look |= {"markerfacecolor": "white"} if self.series.place else {}
        bars = abs(np.array(ends) - y) if ends else None
        axes.errorbar(x, y, bars, label=self.series.name(self.name) or None, **look)
        for point in np.column_stack([x, y])[np.isnan(ends[0]) & ~np.isnan(y)] if ends else ():
            look = {"textcoords": "offset points", "fontsize": "small", "color": self.colour}
            axes.annotate("?", point, (2.5, 2.5), **look)
            explain(axes, TOO_FEW)

    def failures(self, axes: Axes, x: Sequence[float]) -> None:
        """Crosses at the foot of the axes. Those of several curves stand above each other."""
        for place in x:
            below = notes(axes).setdefault("failures", Counter())
            height, below[place] = 0.03 + 0.05 * below[place], below[place] + 1
            where = axes.get_xaxis_transform()
            axes.plot([place], [height], "x", color=self.colour, transform=where, zorder=4)
            explain(axes, FAILED)

    @property
    def dashes(self) -> str:
        return DASHES[self.series.place % len(DASHES)]


def metric_values(rows: pd.DataFrame, metric: str) -> Floats:
    """(rows, 1), or (rows, 3) with the intervals' ends, which are NaN in place of 0 and 1."""
    ends = [f"{metric}_{end}" for end in ("low", "high")]
    if ends[0] not in rows:
        return rows[[metric]].to_numpy(float)
    return without_interval(rows[[metric, *ends]].to_numpy(float), (0, 1))


def without_interval(values: Floats, interval: tuple[float, float]) -> Floats:
    """`values` (V, 3), with NaN for the ends wherever they are those of `interval`."""
    return np.where((values[:, 1:] == interval).all(axis=1)[:, None] & [0, 1, 1], np.nan, values)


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
    groups = [each for each in groups if (each[1][figure].notna() | each[1]["error"].ne("")).any()]
    looks = policy_looks(table[POLICY_KEY] if POLICY_KEY in sweep.keys else ())
    names, heading = _curve_names(others, [values for values, _ in groups])
    exact = f"{figure}_predicted"
    is_predicted = exact in table and bool(table[exact].notna().to_numpy().any())
    with drawing_on(ax, axes) as axes:
        series = Series.next_on(axes, label, color)
        axis = KeyAxis(axes, key, table[key].tolist(), stepped)
        shown = []
        for index, (_, group) in enumerate(groups[:_MOST_LINES]):
            own = colour(index) if others and color is None else series.colour
            if key == POLICY_KEY and series.is_alone and not others:
                own = GREY  # one curve for all the policies must not have the colour of one
            curve = Curve(series, names[index], own, marker(index if others else series.place))
            if POLICY_KEY in others and color is None:
                # With more keys, a policy has several curves, which their markers tell apart.
                look = looks[group[POLICY_KEY].iloc[0]]
                curve = Curve(
                    series, curve.name, look.colour, curve.marker if others[1:] else look.marker
                )
            x, rows = in_order(axis, group)
            curve.failures(axes, x[rows["error"].ne("").to_numpy()].tolist())
            values = metric_values(rows, figure)
            curve.points(axes, x, values, axis.is_numeric and not is_predicted)
            shown.append(values.ravel())
            if is_predicted:
                style = curve.dashes if axis.is_numeric and len(x) > 1 else "_"
                axes.plot(x, rows[exact], style, color=curve.colour, markersize=14)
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
    names = list(map(value_names, columns, units))
    if POLICY_KEY in keys:
        policies = columns[keys.index(POLICY_KEY)]
        looks = policy_looks(policies)
        names[keys.index(POLICY_KEY)] = [looks[each].label for each in policies]
    return list(map(", ".join, zip(*names, strict=True))), ", ".join(map(key_label, keys, units))
