"""Pd as shaded bands, and areas as outlines, on a map's axes."""

from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap, ListedColormap
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from scipy.interpolate import PchipInterpolator

from ...model.arrays import Floats
from ...sim.planning.pd_scale import level_of

# Each band is darker than the one before and has another hue, so a grey print tells them apart too.
_SHORT = LinearSegmentedColormap.from_list("short", ["white", "#FBEB9B", "#B0DB8F", "#62C2B4"])
_COVERED = LinearSegmentedColormap.from_list("covered", ["#3B8BCB", "#1E4C9A"])
BEST_TO_WORST = LinearSegmentedColormap.from_list(
    "error", np.vstack([_COVERED([1.0, 0.0]), _SHORT([1.0, 2 / 3, 1 / 3]), [1, 1, 1, 1]])
)
"""The same colours, for an error."""
_EDGES = (0.1, 0.5, 0.7, 0.9, 0.99)
_MOST_BANDS = 4
"""On each side of the goal."""
_SMOOTH_POINTS = 240
_FAR = 1e3
"""Beyond any level."""


def pd_bands(goal: float) -> tuple[list[float], Floats]:
    """The edges of the bands from 0 to 1, one of which is `goal`, and their colours (B, 4)."""
    edges = [each for each in _EDGES if abs(level_of(each) - level_of(goal)) > 0.2]
    below = [each for each in edges if each < goal][1 - _MOST_BANDS :]
    above = [each for each in edges if each > goal][-2:]
    shades = _SHORT(np.linspace(0, 1, len(below) + 1)), _COVERED(np.linspace(0, 1, len(above) + 1))
    return [0.0, *below, goal, *above, 1.0], np.vstack(shades)


def shade_pd(
    axes: Axes, x_m: Floats, y_m: Floats, pd: Floats, goal: float, covered: shapely.MultiPolygon
) -> ScalarMappable:
    """Shade `pd` (Y, X), and give what a colour bar needs.

    The colours of `goal` and above fill `covered` exactly, however coarse the grid is.
    """
    edges, shades = pd_bands(goal)
    split, smooth = edges.index(goal), _smoothed(x_m, y_m, level_of(pd))
    for part, clip in ((slice(0, split), None), (slice(split, None), covered)):
        inner = edges[:-1][part][1:]
        levels = [-_FAR, *level_of(np.array(inner)), _FAR]
        filled = axes.contourf(*smooth, levels, colors=shades[part])
        if clip is not None:
            clip_to(axes, filled, clip)
    return ScalarMappable(BoundaryNorm(edges, len(shades)), ListedColormap(shades))


def clip_to(axes: Axes, shading: Artist, area: shapely.MultiPolygon) -> None:
    path = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings_of(area)))
    shading.set(visible=not area.is_empty, clip_path=PathPatch(path, transform=axes.transData))


def outline(axes: Axes, area: shapely.MultiPolygon, **look: Any) -> None:
    axes.add_collection(LineCollection(rings_of(area), zorder=3, joinstyle="round", **look))


def rings_of(area: shapely.MultiPolygon) -> list[Floats]:
    """Each (M, 2) and closed. Holes run against their outer ring."""
    parts = shapely.get_parts(shapely.normalize(area))
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(parts)]


def _smoothed(x_m: Floats, y_m: Floats, levels: Floats) -> tuple[Floats, Floats, Floats]:
    """On a finer grid, by curves that add no peak between two points."""
    lines = [y_m, x_m]
    for axis, line in enumerate(lines):
        if len(line) < _SMOOTH_POINTS:
            lines[axis] = np.linspace(line[0], line[-1], _SMOOTH_POINTS)
            levels = PchipInterpolator(line, levels, axis)(lines[axis])
    return lines[1], lines[0], levels
