"""A comparison's panels, and the figures that `compare` saves."""

import os
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from ...model.arrays import Floats
from ...sim.scenario.policy_and_solver import POLICIES
from ..studies.break_even import BreakEven
from ..studies.comparison import Comparison, as_comparison
from ..studies.paired import band_of
from ..studies.tables import cell
from ..studies.verdicts import figure_name, setting
from .canvas import NothingToDraw, Series, column_figure, drawing_on, notes, tidy
from .curves import Curve, in_order, mark_asked, metric_values, require_metric
from .legends import legend_above, legend_on_top
from .study_axes import KeyAxis, scale_for_metric
from .style import GREY, colour, literal

COSTS = (
    *("feedback_bps", "pilot_share", "paused_share", "stale_share", "listening_share"),
    *("report_bps", "solves", "solve_wall_s", "radiated_energy", "latency_s", "cfar_loss_db"),
)
_PLACES = {"short": 0, "long": 1, "adaptive": 2, "fixed": 3}
"""In the palette, so that a policy has one colour in every figure."""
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
) -> Axes:
    """A column of the comparison's table for each policy: by default the one that it judges by."""
    comparison = as_comparison(comparison)
    table, key, metric = comparison.table, comparison.key, figure or comparison.judged_by
    require_metric(table, metric, comparison.path)
    with drawing_on(ax, axes) as axes:
        series = Series.next_on(axes, label, color)
        axis = KeyAxis(axes, key, table[key].tolist(), comparison.stepped_with) if key else None
        for policy, rows in table.groupby("policy", sort=False):
            curve = _curve(comparison, str(policy), series, color)
            if axis:
                x, rows = in_order(axis, rows)
                curve.points(axes, x, metric_values(rows, metric), axis.is_numeric)
            else:
                _draw_at_policy(axes, curve, str(policy), metric_values(rows, metric))
        asked = mark_asked(axes, metric, table, comparison.path, axis)
        scale_for_metric(axes, metric, np.append(metric_values(table, metric), asked))
        if key or asked or series.label:
            legend_above(axes)
    return axes


def plot_difference(
    comparison: Comparison | str | os.PathLike[str],
    axes: Axes | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
) -> Axes:
    """Paired differences with their 95% intervals, and the break-even point.

    Along a key, each policy but `fixed` is set against `long`; else each against the best.
    """
    comparison = as_comparison(comparison)
    paired, key, metric = comparison._main, comparison.key, comparison.judged_by
    ranked = paired.ranking(metric)
    if len(ranked) < 2:
        raise NothingToDraw(f"{comparison.path} has fewer than two policies with a net Pd")
    first, other = comparison._pairs[0] if key else ("", ranked[0])
    with drawing_on(ax, axes) as axes:
        series = Series.next_on(axes, label, color)
        if key:
            values = [cell(each.value) for each in comparison._points]
            axis = KeyAxis(axes, key, values, comparison.stepped_with)
            for policy in comparison.policies:
                if policy == first or policy not in (other, "fixed"):
                    curve = _curve(comparison, policy, series, color, f" − {other}")
                    _draw_lead(comparison, axes, axis, curve, (policy, other))
            _mark_break_even(comparison, axes, series)
        for policy in () if key else paired.figures:
            if lead := paired.difference(metric, policy, other):
                band = band_of([lead]) if policy != other else np.zeros((1, 3))
                _draw_at_policy(axes, _curve(comparison, policy, series, color), policy, band)
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set_ylabel(literal(f"Difference from {other} in\n{figure_name(metric)}"))
        if key or series.label:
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
        for axes in grid[len(names) :]:
            axes.remove()
        legend_on_top(figure, grid[:1])
    return figure


def spent(comparison: Comparison) -> list[str]:
    """Pfa and those of the `COSTS` that aren't 0 throughout."""
    table = comparison.table
    return [name for name in ("pfa", *COSTS) if name in table and np.any(table[name] > 0)]


def _curve(
    comparison: Comparison, policy: str, series: Series, color: ColorType | None, ending: str = ""
) -> Curve:
    own = [name for name in comparison.policies if name not in POLICIES]
    index = _PLACES[policy] if policy in _PLACES else len(_PLACES) + own.index(policy)
    return Curve(series, index, literal(policy + ending), colour(index) if color is None else color)


def _draw_lead(
    comparison: Comparison, axes: Axes, axis: KeyAxis, curve: Curve, pair: tuple[str, str]
) -> None:
    if leads := comparison._leads(*pair):
        x, band = axis.places([cell(value) for value, _ in leads]), band_of(d for _, d in leads)
        curve.points(axes, x, band, is_joined=False)
        if axis.is_numeric:
            # By way of the break-even point, which isn't interpolated on this axis's scale.
            zeros = [(each.value, 0.0) for each in _break_evens(comparison, pair)]
            corners = np.array(sorted([*zip(x, band[:, 0], strict=True), *zeros]))
            axes.plot(*corners.T, curve.dashes, color=curve.colour)


def _break_evens(comparison: Comparison, pair: tuple[str, str]) -> list[BreakEven]:
    return [each for each in comparison.break_even if {each.below, each.above} == set(pair)]


def _mark_break_even(comparison: Comparison, axes: Axes, series: Series) -> None:
    values = [each.value for each in comparison._points]
    for found in _break_evens(comparison, comparison._pairs[0]):
        low, high = found.interval
        ends = (values[0] if low is None else low, values[-1] if high is None else high)
        axes.axvspan(*ends, color=GREY, alpha=0.2, linewidth=0)
        look: dict[str, Any] = {"linestyle": ("--", ":", "-.")[series.place % 3], "linewidth": 1}
        name = series.name(f"break-even, {setting(comparison.key or '', found.value, True)}")
        axes.axvline(found.value, color=GREY, label=name, **look)


def _draw_at_policy(axes: Axes, curve: Curve, policy: str, values: Floats) -> None:
    """On an x axis of the policies' names."""
    policies = notes(axes).setdefault("policies", [])
    policies += [policy] * (policy not in policies)
    curve.points(axes, [policies.index(policy) + _DODGE * curve.series.place], values, False)
    axes.set_xticks(range(len(policies)), [literal(name.replace(":", ":\n")) for name in policies])
    axes.set(xlim=(-0.5, len(policies) - 0.5), xlabel="Policy")
    tidy(axes)
