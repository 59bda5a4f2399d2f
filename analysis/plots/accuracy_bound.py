"""Shades a map by how well one dwell's ranges can place a target."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator

from ...model.arrays import Floats
from .labels import number_text

_SHADES = LinearSegmentedColormap.from_list("bound", ["#5FAEDD", "#A5D3F0", "#EAF4FB"])
_UNSEEN = "#D9D9D9"
_MOST_BANDS = 6
_SERIES = ((1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8), (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))
"""Round numbers in a decade, from the finest."""


def shade_bound(
    axes: Axes,
    x_m: Floats,
    y_m: Floats,
    bound_m: Floats,
    height_m: float,
    colours: Colormap = _SHADES,
) -> None:
    """Fill the axes at equal scale with `bound_m` (Y, X), and add its colour bar.

    Where it is NaN the map is grey, with an entry for the legend. The usual `colours` are pale,
    for tracks to be drawn on.
    """
    if np.isnan(bound_m).any():
        axes.set_facecolor(_UNSEEN)
        axes.fill([], [], color=_UNSEEN, label="seen by under 3 sensors")
    if len(finite := bound_m[np.isfinite(bound_m)]):
        # The bound rises without limit towards a baseline, so the worst places share one band.
        levels = _levels(finite.min(), float(np.quantile(finite, 0.95)))
        shades = colours(np.linspace(0, 1, len(levels)))
        clipped = bound_m.clip(max=2 * levels[-1])
        shaded = axes.contourf(x_m, y_m, clipped, levels, colors=shades, extend="max")
        bar = axes.figure.colorbar(shaded, axes.inset_axes((1.03, 0, 0.035, 1)))
        bar.set_ticks(levels.tolist(), labels=list(map(number_text, levels)))
        bar.set_label(f"Accuracy bound (m) at z = {height_m:g} m")
    axes.set(xlim=x_m[[0, -1]], ylim=y_m[[0, -1]], xlabel="x (m)", ylabel="y (m)", aspect="equal")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def _levels(least: float, most: float) -> Floats:
    """Round ones, from at most `least` to above it."""
    decades = 10.0 ** np.arange(np.floor(np.log10(least)), np.floor(np.log10(most)) + 2)
    levels = decades
    for series in _SERIES:
        levels = np.outer(decades, series).ravel()
        levels = levels[max(levels.searchsorted(least, "right") - 1, 0) :]
        levels = levels[: max(levels.searchsorted(most, "right"), 2)]
        if len(levels) <= _MOST_BANDS:
            break
    return levels
