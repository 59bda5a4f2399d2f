"""A comparison's panels, and the figures that `compare` saves."""

import os
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from ...model.arrays import Floats
from ...sim.sweep.grid import value_text
from ..studies.break_even import weights_between
from ..studies.comparison import POLICY_KEY, Comparison, as_comparison
from ..studies.paired import band_of
from ..studies.slices import Slice
from ..studies.tables import cell
from ..studies.verdicts import figure_name
from .canvas import NothingToDraw, Series, column_figure, drawing_on, notes, tidy
from .curves import Curve, in_order, mark_asked, metric_values, require_metric, without_interval
from .labels import key_name, unit_for, value_names
from .legends import explain, legend_above, legend_on_top
from .policy_looks import policy_looks
from .study_axes import KeyAxis, finely, scale_for_metric
from .style import GREY

COSTS = (
    *("feedback_bps", "pilot_share", "paused_share", "stale_share", "listening_share"),
    *("report_bps", "solves", "solve_wall_s", "radiated_energy", "latency_s", "cfar_loss_db"),
)
_DODGE = 0.15
"""Between overlaid comparisons' points for one policy."""


def plot_comparison(
    comparison: Comparison | str | os.PathLike[str],
    axes: Axes | None = None,
    figure: str | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
    second_value: Any = None,
) -> Axes:
    """A column of the comparison's table for each policy: by default the one that it judges by.

    Curves are interpolated as the break-even points are. Of a second varied key they show
    `second_value`: by default the nearest to the scenario's own.
    """
    comparison = as_comparison(comparison)
    along = comparison._slice(second_value)
    table, metric = _table(comparison, along), figure or along.judged_by
    require_metric(table, metric, comparison.path)
    with drawing_on(ax, axes) as axes:
        series = _series(comparison, axes, second_value, label, color)
        axis = _key_axis(comparison, along, axes)
        telling = list(along.telling(along.pairs[0]))
        for policy in comparison.policies:
            curve = _curve(comparison, policy, series, color)
            rows = table.loc[table["policy"] == policy]
            if axis:
                x, rows = in_order(axis, rows)
                values = metric_values(rows, metric)
                _draw_along(axes, axis, curve, x, values, telling)
                curve.failures(axes, axis.places(_failed_values(comparison, along, policy)))
            else:
                _draw_at_policy(comparison, axes, curve, policy, metric_values(rows, metric))
        asked = mark_asked(axes, metric, table, comparison.path, axis)
        scale_for_metric(axes, metric, np.append(metric_values(table, metric), asked))
        if axis or asked or series.label or explain(axes, ""):
            legend_above(axes)
    return axes


def plot_difference(
    comparison: Comparison | str | os.PathLike[str],
    axes: Axes | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
    second_value: Any = None,
) -> Axes:
    """Paired differences with their 95% intervals, and the break-even point.

    Along a key, each policy but `fixed` is set against `long`; else each against the best.
    `second_value` is as in `plot_comparison`.
    """
    comparison = as_comparison(comparison)
    along = comparison._slice(second_value)
    metric = along.judged_by
    ranked = max((paired.ranking(metric) for paired in along.points), key=len)
    if len(ranked) < 2:
        raise NothingToDraw(f"{comparison.path} has fewer than two policies with a net Pd")
    first, other = sorted(along.pairs[0], key="long".__eq__) if along.key else ("", ranked[0])
    with drawing_on(ax, axes) as axes:
        series = _series(comparison, axes, second_value, label, color)
        rival = policy_looks(comparison.policies)[other].label
        if axis := _key_axis(comparison, along, axes):
            for policy in comparison.policies:
                if policy == first or policy not in (other, "fixed"):
                    curve = _curve(comparison, policy, series, color, f" − {rival}")
                    _draw_lead(along, axes, axis, curve, (policy, other))
                    curve.failures(
                        axes, axis.places(_failed_values(comparison, along, policy, other))
                    )
            _mark_break_even(along, axes, series)
        for policy in () if axis else comparison.policies:
            lead = comparison._main.difference(metric, policy, other)
            band = without_interval(band_of([lead] if lead else []).reshape(-1, 3), (-1, 1))
            band = band if policy != other else np.zeros((1, 3))
            curve = _curve(comparison, policy, series, color)
            _draw_at_policy(comparison, axes, curve, policy, band)
        axes.axhline(0, color=GREY, linewidth=0.8)
        start = textwrap.fill(f"Difference from {rival} in", 28, break_long_words=False)
        axes.set_ylabel(f"{start}\n{figure_name(metric)}")
        if axis or series.label or explain(axes, ""):
            legend_above(axes)
    return axes


def comparison_figure(comparison: Comparison) -> Figure:
    """What the verdict rests on: each policy's figure, over the paired differences."""
    with column_figure(5.0) as figure:
        for plot, axes in zip((plot_comparison, plot_difference), figure.subplots(2), strict=True):
            try:
                plot(comparison, axes)
            except NothingToDraw:
                axes.set_axis_off()
    return figure


def costs_figure(comparison: Comparison) -> Figure:
    """Small panels of Pfa and of what each policy spends."""
    names = spent(comparison) or ["solves"]
    rows = -(-len(names) // 2)
    with column_figure(0.7 + 1.35 * rows) as figure:
        grid = figure.subplots(rows, 2, squeeze=False).ravel()
        for name, axes in zip(names, grid, strict=False):
            plot_comparison(comparison, axes, name)
            if legend := axes.get_legend():
                legend.remove()
            axes.set_title(axes.get_ylabel(), fontsize="small", pad=3)
            if comparison.key:
                figure.supxlabel(axes.get_xlabel(), fontsize="medium")
            else:
                axes.set_xticks([])
            axes.set(xlabel="", ylabel="")
        said = dict.fromkeys(note for axes in grid for note in explain(axes, ""))
        for axes in grid[len(names) :]:
            axes.remove()
        legend_on_top(figure, grid[:1], "\n".join(said))
    return figure


def spent(comparison: Comparison) -> list[str]:
    """Pfa and those of the `COSTS` that aren't 0 throughout."""
    table = _table(comparison, comparison._main_slice)
    return [name for name in ("pfa", *COSTS) if name in table and np.any(table[name] > 0)]


def _table(comparison: Comparison, along: Slice) -> pd.DataFrame:
    table, key = comparison.table, comparison.second_key
    return table.loc[table[key] == cell(along.second_value)] if key and key in table else table


def _series(
    comparison: Comparison,
    axes: Axes,
    second_value: Any,
    label: str | None,
    color: ColorType | None,
) -> Series:
    """A `second_value` that was asked for names its curves, since others may be overlaid."""
    if key := comparison.second_key:
        text = _with_unit(key, cell(comparison._slice(second_value).second_value))
        if second_value is None:
            explain(axes, f"{key_name(key)}: {text}")
        elif label is None:
            label = value_text(second_value) if "$" in text else text  # a label takes no markup
    return Series.next_on(axes, label, color)


def _with_unit(key: str, value: Any) -> str:
    unit = unit_for(key, [value])
    return f"{value_names([value], unit)[0]} {unit.name}".strip()


def _key_axis(comparison: Comparison, along: Slice, axes: Axes) -> KeyAxis | None:
    values = [cell(each.value) for each in along.points]
    return KeyAxis(axes, along.key, values, comparison.stepped_with) if along.key else None


def _failed_values(comparison: Comparison, along: Slice, *policies: str) -> list[Any]:
    """The values of the key at which a run of one of these policies is missing."""
    failed = [each.point for each in comparison.failures if each.point[POLICY_KEY] in policies]
    return [
        cell(paired.value)
        for paired in along.points
        if any(paired.settings.items() <= point.items() for point in failed)
    ]


def _curve(
    comparison: Comparison, policy: str, series: Series, color: ColorType | None, ending: str = ""
) -> Curve:
    look = policy_looks(comparison.policies)[policy]
    return Curve(series, look.label + ending, look.colour if color is None else color, look.marker)


def _draw_along(
    axes: Axes, axis: KeyAxis, curve: Curve, x: Floats, values: Floats, telling: list[float]
) -> None:
    """The points, and a curve through those of them that break-even points are found from."""
    curve.points(axes, x, values, is_joined=False)
    is_used = ~np.isnan(values[:, 0]) & (np.isin(x, telling) if len(telling) > 1 else True)
    if axis.is_numeric and len(known := x[is_used].tolist()) > 1:
        places = finely(known)
        between = weights_between(axis.key, known, places) @ values[is_used, 0]
        axes.plot(places, between, curve.dashes, color=curve.colour)


def _draw_lead(
    along: Slice, axes: Axes, axis: KeyAxis, curve: Curve, pair: tuple[str, str]
) -> None:
    if leads := along.leads(*pair):
        x = np.array(axis.places([cell(value) for value, _ in leads]), float)
        band = without_interval(band_of(lead for _, lead in leads), (-1, 1))
        _draw_along(axes, axis, curve, x, band, list(along.telling(pair)))


def _mark_break_even(along: Slice, axes: Axes, series: Series) -> None:
    values = list(along.telling(along.pairs[0]))
    for found in along.break_even_of(along.pairs[0]):
        low, high = found.interval
        ends = (values[0] if low is None else low, values[-1] if high is None else high)
        axes.axvspan(*ends, color=GREY, alpha=0.2, linewidth=0)
        look: dict[str, Any] = {"linestyle": ("--", ":", "-.")[series.place % 3], "linewidth": 1}
        name = series.name(f"break-even, {_with_unit(along.key or '', found.value)}")
        axes.axvline(found.value, color=GREY, label=name, **look)


def _draw_at_policy(
    comparison: Comparison, axes: Axes, curve: Curve, policy: str, values: Floats
) -> None:
    """On an x axis of the policies' names. `values` has one row, or none for a failed run."""
    policies = notes(axes).setdefault("policies", [])
    policies += [policy] * (policy not in policies)
    x = [policies.index(policy) + _DODGE * curve.series.place]
    curve.points(axes, x[: len(values)], values, False)
    curve.failures(axes, x[: len(_failed_values(comparison, comparison._main_slice, policy))])
    names = [look.label.replace("(", "\n(", 1) for look in policy_looks(policies).values()]
    axes.set_xticks(range(len(policies)), names)
    axes.set(xlim=(-0.5, len(policies) - 0.5), xlabel="Policy")
    tidy(axes)
