"""The map of which policy wins, over two varied keys."""

import os
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.typing import ColorType
from scipy.ndimage import distance_transform_edt
from scipy.spatial.distance import cdist

from ...model.arrays import Flags, Floats
from ..studies.comparison import Comparison, as_comparison
from ..studies.tables import cell
from ..studies.verdicts import judges_name
from ..studies.winner_map import Sampled, WinnerMap, is_continuous
from .canvas import NothingToDraw, Series, column_figure, drawing_on, size_pt
from .curves import FAILED, TOO_FEW
from .legends import explain, legend_above, small_width_pt
from .policy_looks import PolicyLook, policy_looks
from .study_axes import KeyAxis, finely
from .style import DASHES, GREY

MAP_HEIGHT_IN = 3.4
_LEADS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8)
"""The levels from which the shades' borders are chosen."""
_MOST_LEVELS = 3
_UNDECIDED = "#C4C4C4"
_RASTER = 80
"""Cells along each side, in the search for a free place for a region's name."""


def plot_winners(
    comparison: Comparison | str | os.PathLike[str],
    axes: Axes | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
) -> Axes:
    """Over two varied keys: where each policy wins and by how much, and where the runs can't tell.

    The line, in `color`, is where short and long break even, or else the first two policies.
    A later call adds only that line.
    """
    comparison = as_comparison(comparison)
    slices, key, second_key = comparison._slices, comparison.key, comparison.second_key
    if not (key and second_key):
        raise NothingToDraw(f"{comparison.path} has no map of winners: that takes two varied keys")
    if comparison.winners.empty:
        raise NothingToDraw(f"{comparison.path} has fewer than two policies with a net Pd")
    with drawing_on(ax, axes, MAP_HEIGHT_IN) as axes:
        series, looks = Series.next_on(axes, label, color), policy_looks(comparison.policies)
        values = [each.value for each in slices[0].points]
        x_places, x = _axis(axes, key, values, comparison.stepped_with, False)
        values = [each.second_value for each in slices]
        y_places, y = _axis(axes, second_key, values, comparison.second_stepped_with, True)
        winners, grid = WinnerMap(slices, x, y), (x.places, y.places)
        if not series.place:
            name = judges_name(map(comparison._lead_at, comparison._points))
            explain(axes, f"The winner, and its lead in {name}")
            axes.grid(False)
            axes.spines[:].set_visible(True)
            _mark_points(axes, comparison, x_places, y_places, looks)
            _shade(axes, grid, winners, looks)
        _draw_break_even(axes, grid, winners, slices[0].pairs[0], looks, series, color)
        legend_above(axes)
    return axes


def winners_figure(comparison: Comparison) -> Figure:
    with column_figure(MAP_HEIGHT_IN) as figure:
        axes = figure.subplots()
        try:
            plot_winners(comparison, axes)
        except NothingToDraw:
            axes.set_axis_off()
    return figure


def _axis(
    axes: Axes, key: str, values: list[Any], stepped_with: list[str], is_upright: bool
) -> tuple[list[float], Sampled]:
    """The simulated values' places, and the finer ones of the map."""
    cells, in_turn = list(map(cell, values)), not is_continuous(values)
    axis = KeyAxis(axes, key, cells, stepped_with, is_upright=is_upright, in_turn=in_turn)
    if in_turn:
        return axis.places(cells), Sampled.in_strips(len(values))
    axes.set(**{"ylim" if is_upright else "xlim": (values[0], values[-1])})
    return axis.places(cells), Sampled.along(key, values, finely(values))


def _shade(
    axes: Axes, grid: tuple[Floats, Floats], winners: WinnerMap, looks: dict[str, PolicyLook]
) -> None:
    """Each policy's region, darker as its lead grows; then grey over what isn't clear."""
    margins = {policy: winners.margin(policy) for policy in winners.policies}
    sure = {policy: winners.least_margin(policy) for policy in winners.policies}
    surest = np.max(list(sure.values()), axis=0)
    tops = [margins[policy][each > 0].max() for policy, each in sure.items() if (each > 0).any()]
    levels = [each for each in _LEADS if each < max(tops, default=0)]
    levels = [each for each in levels if each > min(tops) / 5][:_MOST_LEVELS] or levels[
        -_MOST_LEVELS:
    ]
    for policy, margin in margins.items():
        if not (is_won := sure[policy] > 0).any():
            continue
        colour = looks[policy].colour
        shades = [_mixed(colour, 1, share) for share in np.linspace(0.84, 0.42, len(levels) + 1)]
        axes.contourf(*grid, margin, [0, *levels, 2], colors=shades, zorder=1)
        if drawn := [each for each in levels if np.nanmin(margin) < each < margin[is_won].max()]:
            look: dict[str, Any] = {"colors": [_mixed(colour, 0, 0.25)], "linewidths": 0.4}
            lines = axes.contour(*grid, np.where(is_won, margin, np.nan), drawn, zorder=2, **look)
            middles = [place for each in lines.allsegs for place in _middle(axes, each)]
            axes.clabel(
                lines, fmt="+%g", fontsize="x-small", inline_spacing=4, manual=middles or False
            )
    if (surest <= 0).any():
        axes.contourf(*grid, surest, [-2, 0], colors=[_UNDECIDED], zorder=1.5)
        axes.fill([], [], color=_UNDECIDED, label="the runs can't tell (95%)")
    for policy, each in sure.items():
        _name_region(axes, grid, each > 0, looks[policy].label, looks[policy].colour, True)
    are_in = np.array([winners.most_margin(policy) >= 0 for policy in winners.policies])
    for tied in np.unique(are_in[:, surest <= 0], axis=1).T:
        names = [looks[name].label for name in np.array(winners.policies)[tied]]
        region = (surest <= 0) & (are_in == tied[:, None, None]).all(axis=0)
        _name_region(axes, grid, region & (len(names) > 1), "\n≈ ".join(names), GREY, False)


def _middle(axes: Axes, lines: list[Floats]) -> list[Floats]:
    """The point of these lines (n, 2) that is furthest from their ends and the map's edges."""
    places = np.vstack(lines)
    scaled = [(axes.transScale + axes.transLimits).transform(line) for line in lines if len(line)]
    room = [
        np.minimum(np.minimum(at, 1 - at).min(axis=1), cdist(at, at[[0, -1]]).min(axis=1))
        for at in scaled
    ]
    return [places[np.concatenate(room).argmax()]] if room else []


def _name_region(
    axes: Axes, grid: tuple[Floats, Floats], region: Flags, text: str, colour: str, is_won: bool
) -> None:
    """Write `text` where `region` (Y, X) has most room for it, if it fits."""
    cells = (np.arange(_RASTER) + 0.5) / _RASTER
    places = (axes.transScale + axes.transLimits).inverted().transform(np.column_stack([cells] * 2))
    columns, rows = (
        abs(own[:, None] - at).argmin(axis=0) for own, at in zip(grid, places.T, strict=True)
    )
    inside = np.pad(region[np.ix_(rows, columns)], 1)
    width_pt = small_width_pt(text) * (1.35 if is_won else 1)
    height_pt = (11 if is_won else 9) * (1 + text.count("\n"))
    steps = np.divide(size_pt(axes), (width_pt, height_pt))[::-1] / _RASTER
    room: Any = distance_transform_edt(inside, steps)
    if room.max() > 0.55:
        row, column = np.argwhere(room >= 0.97 * room.max()).mean(axis=0) - 0.5
        look: dict[str, Any] = {"ha": "center", "va": "center", "color": _mixed(colour, 0, 0.3)}
        look |= {"fontweight": "bold"} if is_won else {"fontsize": "small"}
        axes.text(column / _RASTER, row / _RASTER, text, transform=axes.transAxes, zorder=5, **look)


def _mark_points(
    axes: Axes, comparison: Comparison, x: list[float], y: list[float], looks: dict[str, PolicyLook]
) -> None:
    """What was simulated: the winner's marker, a ring for a tie, or what went wrong."""
    marks: dict[str, list[tuple[float, float]]] = {name: [] for name in looks}
    for along, height in zip(comparison._slices, y, strict=True):
        for paired, place in zip(along.points, x, strict=True):
            lead = along.lead_at(paired)
            if any(paired.settings.items() <= each.point.items() for each in comparison.failures):
                kind = FAILED
            elif lead:
                kind = lead.policy * lead.is_clear if lead.is_known else TOO_FEW
            else:
                continue
            marks.setdefault(kind, []).append((place, height))
    others = {
        "": {"marker": "o", "color": GREY, "markerfacecolor": "white", "markeredgewidth": 0.6},
        TOO_FEW: {"marker": "$?$", "color": "black", "markersize": 5.5, "markeredgewidth": 0},
        FAILED: {"marker": "x", "color": "black", "markersize": 4},
    }
    for kind, points in marks.items():
        look: dict[str, Any] = {"markersize": 2.6, "linestyle": "", "clip_on": False, "zorder": 4}
        if own := looks.get(kind):
            look |= {"marker": own.marker, "color": own.colour, "label": f"{own.label} wins"}
        else:
            look |= others[kind] | {"label": kind[2:] or None}
        if points:
            axes.plot(*np.transpose(points), **look)


def _draw_break_even(
    axes: Axes,
    grid: tuple[Floats, Floats],
    winners: WinnerMap,
    pair: tuple[str, str],
    looks: dict[str, PolicyLook],
    series: Series,
    color: ColorType | None,
) -> None:
    if not (set(pair) <= set(winners.policies) and winners.flips(*pair)):
        return
    look: dict[str, Any] = {"color": "black" if color is None else color, "zorder": 3}
    look |= {"linestyle": DASHES[series.place % len(DASHES)], "linewidth": 0.9}
    names = " = ".join(looks[name].label for name in pair)
    name = series.name("break-even" + f", {names}" * (len(winners.policies) > 2))
    for line in contour_generator(*grid, np.ma.masked_invalid(winners.difference(*pair))).lines(0):
        axes.plot(*np.transpose(line), label=name, **look)


def _mixed(colour: str, grey: float, share: float) -> tuple[float, ...]:
    """`colour` with this share of black (0) or white (1)."""
    return tuple((1 - share) * each + share * grey for each in to_rgb(colour))
