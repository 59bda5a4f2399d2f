"""Names beside a map's points, each where it hides least."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Bbox

from .canvas import notes

_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
"""In the order of preference."""
_MARK_PT = 3.5
"""The room that a marker takes on each side."""
_COVERING = 10
"""The cost of a place that hides a marker or another name. Crossing a line costs 1."""
_STEPS = 40
"""The points along each stretch of a line that a name would rather not cover."""


class _Placer(Artist):
    """It moves the names just before they are drawn, when the axes' size is known at last."""

    zorder = 0

    def __init__(self, axes: Axes) -> None:
        super().__init__()
        self._map = axes
        self.names: list[Annotation] = []
        self.optional: list[Annotation] = []
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        point, place = self._map.figure.dpi / 72, self._map.transData.transform
        marks, along = (place(each) for each in self._obstacles())
        taken: list[Bbox] = []
        for name in self.names:
            name.set_visible(True)
            anchor, half = place(name.xy), np.divide(Text.get_window_extent(name, renderer).size, 2)
            reach = (half + (_MARK_PT + 1) * point) * _SIDES
            offsets = np.vstack([reach, 1.7 * reach])
            boxes = [Bbox([anchor + offset - half, anchor + offset + half]) for offset in offsets]
            near = along[(abs(along - anchor) <= offsets.max(axis=0) + half).all(axis=1)]
            costs = [
                _COVERING * box.padded(_MARK_PT * point).count_contains(marks)
                + _COVERING * box.count_overlaps(taken)
                + 5 * (4 - self._map.bbox.count_contains(box.corners()))
                + bool(box.count_contains(near))
                + 2 * (number // len(_SIDES))
                for number, box in enumerate(boxes)
            ]
            best = int(np.argmin(costs))
            name.xyann = tuple(offsets[best] / point)
            if name.arrow_patch:  # a leader, for a name that has had to stand off
                name.arrow_patch.set_visible(best >= len(_SIDES))
            name.set_visible(costs[best] < _COVERING or name not in self.optional)
            taken += [boxes[best]] * name.get_visible()

    def _obstacles(self) -> tuple[np.ndarray, np.ndarray]:
        """The markers' places, and points along the lines; each (n, 2)."""
        marks: list[Any] = [np.zeros((0, 2))]
        marks += [c.get_offsets() for c in self._map.collections if isinstance(c, PathCollection)]
        paths: list[Any] = [np.zeros((0, 2))]
        for links in self._map.collections:
            if isinstance(links, LineCollection):
                paths += [each.vertices for each in links.get_paths()]
        for line in self._map.lines:
            (marks if line.get_linestyle() == "None" else paths).append(line.get_xydata())
        starts, ends = (np.vstack([each[part] for each in paths]) for part in np.s_[:-1, 1:])
        # A contour comes as thousands of stretches, each far shorter than a letter.
        place = self._map.transData.transform
        is_long = (abs(place(ends) - place(starts)) > _MARK_PT).any(axis=1)
        along = np.linspace(starts[is_long], ends[is_long], _STEPS).reshape(-1, 2)
        return np.vstack(marks), np.vstack([along, starts[~is_long]])


def name_point(
    axes: Axes, text: str, point: Any, colour: Any = "black", is_optional: bool = False
) -> None:
    """Earlier names get the better places. An optional one is left out if it has no free place."""
    if "names" not in notes(axes):
        notes(axes)["names"] = axes.add_artist(_Placer(axes))
    look: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": "small", "color": colour}
    look |= {"path_effects": [withStroke(linewidth=2, foreground="white")], "zorder": 5}
    look["arrowprops"] = {"arrowstyle": "-", "color": colour, "lw": 0.4, "shrinkA": 0, "shrinkB": 3}
    name = axes.annotate(text, (point[0], point[1]), (0, 8), textcoords="offset points", **look)
    name.set_in_layout(False)
    notes(axes)["names"].names.append(name)
    notes(axes)["names"].optional += [name] * is_optional
