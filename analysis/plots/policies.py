"""A comparison's panels, and the figure that `compare` saves."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...sim.plugins import POLICIES
from ..studies.comparison import Comparison
from ..studies.paired import band_of
from ..studies.tables import cell
from ..studies.verdicts import figure_name, setting
from .curves import LABELS, MARKERS, KeyAxis
from .parts import NothingToDraw, legend_above, tidy
from .style import GREY, colour, literal

_PLACES = {"short": 0, "long": 1, "adaptive": 2, "fixed": 3}
"""In the palette, so that a policy has one colour in every figure."""


def plot_comparison(comparison: Comparison, axes: Axes, figure: str | None = None) -> None:
    """A column of the comparison's table for each policy: by default the one that it judges by."""
    _draw(comparison, axes, figure or comparison.judged_by)
    if comparison.key:
        legend_above(axes)


def plot_difference(comparison: Comparison, axes: Axes) -> None:
    """Paired differences with their 95% intervals, and the break-even point.

    Along a key, each policy but `fixed` is set against `long`; else each against the best.
    """
    paired, key = comparison._main, comparison.key
    ranked = paired.ranking(comparison.judged_by)
    if len(ranked) < 2:
        raise NothingToDraw(f"{comparison.path} has fewer than two policies with a net Pd")
    first, other = comparison._pairs[0] if key else ("", ranked[0])
    label = literal(f"Difference from {other} in\n{figure_name(comparison.judged_by)}")
    if not key:
        for place, policy in enumerate(paired.figures):
            if lead := paired.difference(comparison.judged_by, policy, other):
                ends = lead.difference_interval if policy != other else (0, 0)
                _point(axes, place, lead.difference, ends, _index(comparison, policy))
        _policy_axis(axes, list(paired.figures))
    else:
        axis = KeyAxis(axes, key, [cell(each.value) for each in comparison._points])
        for policy in comparison.policies:
            if policy == first or policy not in (other, "fixed"):
                _draw_lead(comparison, axis, policy, other)
        _mark_break_even(comparison, axes, axis)
        legend_above(axes, columns=2)
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set_ylabel(label)


def comparison_figure(comparison: Comparison) -> Figure:
    """The verdict, what it rests on, and every other figure in small."""
    table = comparison.table
    names = [n for n in LABELS if n != comparison.judged_by and not n.endswith("_at_equal_pfa")]
    names = [name for name in names if table[name].notna().to_numpy().any()]
    figure = Figure((12, 11), layout="constrained")
    top, rest = figure.subfigures(2, height_ratios=(4, 6.5))  # pyright: ignore
    figure.suptitle(literal(textwrap.fill(f"{comparison.name}. {comparison.verdict}", 130)))
    for plot, axes in zip((plot_comparison, plot_difference), top.subplots(1, 2), strict=True):
        try:
            plot(comparison, axes)
        except NothingToDraw:
            axes.set_axis_off()
    grid = rest.subplots(3, 4).ravel()
    for name, axes in zip(names, grid, strict=False):
        _draw(comparison, axes, name)
        axes.tick_params(labelsize="small")
    for axes in grid[len(names) :]:
        axes.set_axis_off()
    return figure


def _draw(comparison: Comparison, axes: Axes, figure: str) -> None:
    table, key = comparison.table, comparison.key
    if figure not in table or table[figure].isna().to_numpy().all():
        raise NothingToDraw(f"{comparison.path} has no {figure}")
    if key:
        axis = KeyAxis(axes, key, table[key].tolist())
        for policy, rows in table.groupby("policy", sort=False):
            axis.draw_rows(rows, figure, _index(comparison, str(policy)), str(policy))
    else:
        for place, row in enumerate(table.to_dict("records")):
            ends = tuple(row.get(f"{figure}_{end}", row[figure]) for end in ("low", "high"))
            _point(axes, place, row[figure], ends, _index(comparison, row["policy"]))
        _policy_axis(axes, table["policy"].tolist())
    if "pd" not in figure.split("_"):
        top = np.nanmax(table.get(f"{figure}_high", table[figure]))  # pyright: ignore
        axes.set_ylim(-0.04 * (top or 1), 1.08 * (top or 1))
    axes.set_ylabel(LABELS.get(figure, figure))


def _draw_lead(comparison: Comparison, axis: KeyAxis, policy: str, other: str) -> None:
    if leads := comparison._leads(policy, other):
        band = band_of(lead for _, lead in leads)
        values = [cell(value) for value, _ in leads]
        axis.draw(values, band, _index(comparison, policy), f"{policy} − {other}")


def _mark_break_even(comparison: Comparison, axes: Axes, axis: KeyAxis) -> None:
    left, right = axes.get_xlim()
    for found in comparison.break_even if axis.is_numeric else ():
        if {found.below, found.above} == set(comparison._pairs[0]):
            low, high = found.interval
            ends = (left if low is None else low, right if high is None else high)
            axes.axvspan(*ends, color=GREY, alpha=0.2, linewidth=0)
            label = f"break-even, {setting(comparison.key or '', found.value, True)}"
            axes.axvline(found.value, color=GREY, linestyle="--", linewidth=1, label=label)
    axes.set_xlim(left, right)


def _point(axes: Axes, place: int, value: float, ends: tuple[float, ...], index: int) -> None:
    bars = abs(np.array(ends)[:, None] - value)
    look = MARKERS[index % len(MARKERS)]
    axes.errorbar([place], [value], bars, fmt=look, color=colour(index), capsize=3)


def _policy_axis(axes: Axes, policies: list[str]) -> None:
    names = [literal(name.replace(":", ":\n")) for name in policies]
    axes.set_xticks(range(len(policies)), names)
    axes.set_xlim(-0.5, len(policies) - 0.5)
    tidy(axes)


def _index(comparison: Comparison, policy: str) -> int:
    own = [name for name in comparison.policies if name not in POLICIES]
    return _PLACES[policy] if policy in _PLACES else len(_PLACES) + own.index(policy)
