"""Coverage maps, from above and at equal scale."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import ColorType
from scipy.ndimage import maximum_filter

from ...model.arrays import Floats
from ...sim.planning.maps.coverage import CASES, Coverage
from ...sim.planning.maps.policy_maps import CoverageMap, area_text, share_text
from .accuracy_bound import shade_bound
from .canvas import ColumnFigure, Series, drawing_on, widened
from .labels import number_text
from .legends import legend_above
from .pd_shading import BEST_TO_WORST, clip_to, outline, shade_pd
from .point_names import name_point
from .style import COLOURS, COLUMN_IN, GREY, colour, literal

_MOST_LABELS = 12
_MOST_LOSSES = 12
_MARKS: dict[str, Any] = {
    "candidate": {"marker": "s", "ms": 2.5, "mfc": GREY, "mec": "white", "mew": 0.4},
    "sensor": {"marker": "o", "ms": 4, "mfc": "white", "mec": "black", "mew": 0.6},
    "lost": {"marker": "X", "ms": 5, "mfc": COLOURS[4], "mec": "black", "mew": 0.6},
    "transmitter": {"marker": "^", "ms": 6, "mfc": "black", "mec": "white", "mew": 0.6},
    "link budget": {"marker": "*", "ms": 7, "mfc": COLOURS[3], "mec": "black", "mew": 0.4},
}
_SMALL_TYPE: Any = {"font.size": 7.5, "axes.titlesize": 7.5, "figure.titlesize": 8}


def plot_coverage(
    coverage: Coverage,
    axes: Axes | None = None,
    which: int = 0,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
) -> Axes:
    """`coverage.maps[which]`, with its contour and the nodes. A later call adds only a contour."""
    with drawing_on(ax, axes, 3.2) as axes:
        series = Series.next_on(axes, label, color)
        own = colour(series.place + 1) if color is None else color
        name = series.name(f"Pd {coverage.pd:g}")
        if series.place:
            _outline(axes, coverage.maps[which], own, name)
            axes.set(xlim=_extent(axes, "x", coverage.x_m), ylim=_extent(axes, "y", coverage.y_m))
        else:
            shaded = _draw_map(coverage, axes, which, own, name)
            if shaded:
                bar = axes.inset_axes((1.03, 0, 0.035, 1))
                axes.figure.colorbar(shaded, bar, format="%g", label=_pd_label(coverage))
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        legend_above(axes)
    return axes


def _extent(axes: Axes, name: str, grid_m: Floats) -> tuple[float, float]:
    return widened(axes, name, grid_m[0], grid_m[-1])


def _draw_map(coverage: Coverage, axes: Axes, which: int, contour: ColorType, name: str) -> Any:
    """Gives what a colour bar needs, or None for a map that has its own."""
    made = coverage.maps[which]
    grid, shaded = (axes, coverage.x_m, coverage.y_m), None
    if made.bound_m is None:
        shaded = shade_pd(*grid, made.pd, coverage.pd, made.region)
        _outline(axes, made, contour, name)
    else:
        shade_bound(*grid, _spread(made.bound_m), coverage.height_m, BEST_TO_WORST)
        for each in axes.collections:
            clip_to(axes, each, made.region)
    if area := coverage.site.protected:
        look: dict[str, Any] = {"linewidths": 0.9, "linestyles": [(0, (3, 1.5))]}
        outline(axes, area, colors="black", label="to protect", **look)
    places: dict[str, list[list[float]]] = {kind: [] for kind in _MARKS}
    for mast in coverage.site.masts:
        kind = "lost" if mast.sensor and mast.sensor == made.lost_sensor else mast.kind
        places.get(kind, []).append(mast.place_m[:2])
        if mast.sensor and len(coverage.sensors_m) <= _MOST_LABELS:
            name_point(axes, mast.label, mast.place_m)
    for kind, look in _MARKS.items():
        if places[kind]:
            axes.plot(*np.transpose(places[kind]), ls="", label=kind, zorder=4, **look)
    axes.set(xlim=_extent(axes, "x", coverage.x_m), ylim=_extent(axes, "y", coverage.y_m))
    axes.set_aspect("equal")
    axes.set(xlabel=_axis_names(coverage)[0], ylabel=_axis_names(coverage)[1])
    return shaded


def _spread(bound_m: Floats) -> Floats:
    """With values just beyond the last that are known, so that the shading reaches its edge."""
    beside = maximum_filter(np.nan_to_num(bound_m, nan=0.0, posinf=np.inf), 5)
    return np.where(np.isnan(bound_m) & (beside > 0), beside, bound_m)


def _axis_names(coverage: Coverage) -> tuple[str, str]:
    return ("East (m)", "North (m)") if coverage.site.origin_deg else ("x (m)", "y (m)")


def coverage_figure(coverage: Coverage) -> Figure:
    """The cases one below another, or side by side in a row for each policy."""
    shown = [n for n, each in enumerate(coverage.maps) if not each.lost_sensor]
    is_narrow = len(shown) > 2 and not coverage.is_search
    with rc_context(_SMALL_TYPE):
        # A bound has its colour bar at its side, so Pd comes last, above its own.
        figure, panels = _panels(coverage, shown[:: -1 if coverage.is_search else 1], 1 + is_narrow)
        for axes, made in panels:
            case = (
                made.case
                if is_narrow
                else CASES[made.case].replace("that Pd", f"Pd {coverage.pd:g}")
            )
            axes.set_title(f"{made.policy}, {case}\n{_figures(made, is_narrow)}")
    return figure


def map_figure(coverage: Coverage, which: int) -> Figure:
    """`coverage.maps[which]` alone."""
    with rc_context(_SMALL_TYPE):
        return _panels(coverage, [which], 1, has_title=False)[0]


def _figures(made: CoverageMap, is_narrow: bool) -> str:
    if made.protected_share is None:
        return area_text(made)
    if is_narrow:
        return f"{share_text(made, has_error=False)} protected"
    return f"{area_text(made)}, {share_text(made)} protected"


def loss_figure(coverage: Coverage) -> Figure:
    """The costliest losses of a sensor, each with the contour of the whole network."""
    maps = coverage.maps
    whole = {each.policy: each for each in maps if each.is_main}
    lost = [n for n, each in enumerate(maps) if each.lost_sensor]
    lost.sort(key=lambda n: maps[n].covered_km2 - whole[maps[n].policy].covered_km2)
    shown = sorted(lost[:_MOST_LOSSES], key=lambda n: (maps[n].lost_sensor, n))
    with rc_context(_SMALL_TYPE):
        figure, panels = _panels(coverage, shown, min(len(shown), 2), whole)
        for axes, made in panels:
            axes.set_title(f"{made.name}\n{_figures(made, True)}")
    return figure


def _panels(
    coverage: Coverage,
    shown: Sequence[int],
    columns: int,
    whole: dict[str, CoverageMap] | None = None,
    has_title: bool = True,
) -> tuple[Figure, list[tuple[Axes, CoverageMap]]]:
    rows, width = -(-len(shown) // columns), COLUMN_IN
    shape = float(np.clip(np.ptp(coverage.y_m) / np.ptp(coverage.x_m), 0.25, 1.5))
    height = rows * (shape * (width - 0.65) / columns + 0.4) + 1.15
    figure = ColumnFigure(figsize=(width, height), layout="compressed")
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axes in grid[len(shown) :]:
        axes.set_visible(False)
    panels, shaded = [], None
    for place, (axes, which) in enumerate(zip(grid, shown, strict=False)):
        made = coverage.maps[which]
        shaded = _draw_map(coverage, axes, which, COLOURS[1], f"Pd {coverage.pd:g}") or shaded
        if whole:
            _outline(axes, whole[made.policy], GREY, "all sensors", 0.5)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(5 if columns == 1 else 3, steps=[1, 2, 5, 10]))
        is_lowest = place + columns >= len(shown)
        axes.tick_params(labelbottom=is_lowest)
        x_name, y_name = _axis_names(coverage)
        axes.set(xlabel=x_name * is_lowest, ylabel=y_name * (not place % columns))
        panels.append((axes, made))
    if shaded:
        bar = figure.colorbar(shaded, ax=grid, location="bottom", aspect=35, pad=0.01, format="%g")
        bar.set_label(f"{_pd_label(coverage)} and a height of {coverage.height_m:g} m")
    entries = {
        label: handle
        for axes, _ in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    handles, labels = list(entries.values()), list(entries)
    spacing: dict[str, Any] = {"handlelength": 1, "handletextpad": 0.3, "columnspacing": 0.8}
    title, across = (
        literal(coverage.name) if has_title else None,
        4 if len("".join(labels)) < 36 else 3,
    )
    figure.legend(
        handles,
        labels,
        loc="outside upper center",
        ncols=across,
        frameon=False,
        title=title,
        **spacing,
    )
    return figure, panels


def _pd_label(coverage: Coverage) -> str:
    return f"{'Third-best ' * coverage.is_search}Pd at a Pfa of {number_text(coverage.pfa)}"


def _outline(axes: Axes, made: CoverageMap, own: ColorType, label: str, width: float = 1.1) -> None:
    outline(axes, made.region, colors=own, linewidths=width, label=label)
