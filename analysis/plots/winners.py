"""The map of which policy wins, over two varied keys."""

import os
from itertools import compress
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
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
_LEAST_ROOM = 0.55
"""Around a name's middle, in its own widths and heights."""
Grid = tuple[Floats, Floats]
"""The places along x and along y."""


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
        if not series.place:
            _name_regions(axes, grid, winners, looks)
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


def _shade(axes: Axes, grid: Grid, winners: WinnerMap, looks: dict[str, PolicyLook]) -> None:
    """Each policy's region, darker as its lead grows; then grey over what isn't clear."""
    margins = {policy: winners.margins(policy) for policy in winners.policies}
    tops = {
        name: lead[low > 0].max() for name, (lead, low, _) in margins.items() if (low > 0).any()
    }
    levels = [each for each in _LEADS if each < max(tops.values(), default=0)]
    seen_by_all = [each for each in levels if each > min(tops.values()) / 5]
    levels = seen_by_all[:_MOST_LEVELS] or levels[-_MOST_LEVELS:]
    for policy, top in tops.items():
        (lead, low, _), colour = margins[policy], looks[policy].colour
        shades = [_mixed(colour, 1, share) for share in np.linspace(0.86, 0.48, len(levels) + 1)]
        axes.contourf(*grid, lead, [0, *levels, 2], colors=shades, zorder=1)
        if drawn := [each for each in levels if lead[low > 0].min() < each < top]:
            look: dict[str, Any] = {"colors": [_mixed(colour, 0, 0.25)], "linewidths": 0.4}
            lines = axes.contour(*grid, np.where(low > 0, lead, np.nan), drawn, zorder=2, **look)
            if middles := [place for each in lines.allsegs for place in _middle(axes, each)]:
                look = {"fontsize": "x-small", "inline_spacing": 4, "use_clabeltext": True}
                axes.clabel(lines, fmt="+%g", manual=middles, **look)
    surest = np.max([low for _, low, _ in margins.values()], axis=0)
    if (surest <= 0).any():
        axes.contourf(*grid, surest, [-2, 0], colors=[_UNDECIDED], zorder=1.5)
        axes.fill([], [], color=_UNDECIDED, label="the runs can't tell (95%)")


def _name_regions(axes: Axes, grid: Grid, winners: WinnerMap, looks: dict[str, PolicyLook]) -> None:
    """Each winner's, and each in which the same few policies can't be told apart."""
    _, lows, highs = np.stack([winners.margins(policy) for policy in winners.policies], axis=1)
    for policy, low in zip(winners.policies, lows, strict=True):
        _name_region(axes, grid, low > 0, looks[policy].label, looks[policy].colour, True)
    is_tied, may_win = (lows <= 0).all(axis=0) & winners.is_known, highs >= 0
    for chosen in np.unique(may_win[:, is_tied], axis=1).T:
        if len(names := [looks[name].label for name in compress(winners.policies, chosen)]) > 1:
            region = is_tied & (may_win == chosen[:, None, None]).all(axis=0)
            _name_region(axes, grid, region, "\n≈ ".join(names), GREY, False)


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
    axes: Axes, grid: Grid, region: Flags, text: str, colour: str, is_won: bool
) -> None:
    """Write `text` deep in `region` (Y, X), clear of marks, lines and labels; or else nowhere."""
    to_box, cells = axes.transScale + axes.transLimits, (np.arange(_RASTER) + 0.5) / _RASTER
    places = to_box.inverted().transform(np.column_stack([cells, cells]))
    columns, rows = (
        abs(own[:, None] - at).argmin(axis=0) for own, at in zip(grid, places.T, strict=True)
    )
    inside = np.pad(region[np.ix_(rows, columns)], 1)
    width_pt = small_width_pt(text) * (1.35 if is_won else 1) + 4
    height_pt = 5 + 9 * (1 + text.count("\n"))
    steps = np.divide(size_pt(axes), (width_pt, height_pt))[::-1] / _RASTER

    def room_among(obstacles: list[Any]) -> Floats:
        hit = (to_box.transform(np.vstack([places[:0], *obstacles])) * _RASTER + 1).astype(int)
        free = inside.copy()
        free[*hit.clip(0, _RASTER + 1).T[::-1]] = False
        return np.asarray(distance_transform_edt(free, steps))

    marks: list[Any] = [line.get_xydata() for line in axes.lines]
    marks += [[at.get_position()] for at in axes.texts if at.get_transform() is axes.transData]
    contours = [each for each in axes.collections if not getattr(each, "filled", True)]
    thin = [path.vertices for each in contours for path in each.get_paths()]
    room, wholly_free = room_among(marks), room_among(marks + thin) > _LEAST_ROOM
    if room.max() > _LEAST_ROOM:
        fits = wholly_free if wholly_free.any() else room > _LEAST_ROOM
        merit = fits * (room_among([]) + room)
        row, column = (np.array(np.unravel_index(merit.argmax(), merit.shape)) - 0.5) / _RASTER
        look: dict[str, Any] = {"ha": "center", "va": "center", "color": _mixed(colour, 0, 0.35)}
        look |= {"fontweight": "bold"} if is_won else {"fontsize": "small"}
        axes.text(column, row, text, transform=axes.transAxes, zorder=5, **look)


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
        TOO_FEW: {"marker": "$?$", "color": "black", "markersize": 7, "markeredgewidth": 0},
        FAILED: {"marker": "x", "color": "black", "markersize": 5},
    }
    for kind, points in marks.items():
        look: dict[str, Any] = {"markersize": 2.6, "linestyle": "", "clip_on": False, "zorder": 4}
        if own := looks.get(kind):
            look |= {"marker": own.marker, "color": own.colour, "label": f"{own.label} wins"}
        else:
            look |= others[kind] | {"label": kind[2:] or None}
            look["path_effects"] = [withStroke(linewidth=3, foreground="white")] * bool(kind)
        if points:
            axes.plot(*np.transpose(points), **look)


def _draw_break_even(
    axes: Axes,
    grid: Grid,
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
    lines: Any = contour_generator(*grid, np.ma.masked_invalid(winners.difference(*pair))).lines(0)
    for line in lines:
        axes.plot(*np.transpose(line), label=name, **look)


def _mixed(colour: str, grey: float, share: float) -> tuple[float, ...]:
    """`colour` with this share of black (0) or white (1)."""
    return tuple((1 - share) * each + share * grey for each in to_rgb(colour))
