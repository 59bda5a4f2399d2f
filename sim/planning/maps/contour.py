"""The contour of one Pd and the area inside it, on cells that are quartered where it passes.

Neither depends on the grid that a map is drawn on.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import shapely

from ....model.arrays import Floats, Integers
from ..areas import polygons_of
from ..pd_scale import level_of, pd_of
from .pd_surface import PdSurface
from .target_plane import Box, TargetPlane

_FIRST_CELLS = 8
_MAX_DEPTH = 24
_MAX_CELLS = 2**14
_CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
_GROWTH = 0.15
_SIDE_POINTS = 256
_STEP = 1e-4
_POINTS_CHECKED = 32

PdAt = Callable[[Floats], Floats]
"""Pd (P,) at places (P, 2)."""


@dataclass(frozen=True, eq=False)
class Contour:
    segments_m: Floats
    """(M, 2 ends, 2), in no order."""
    area_m2: float
    error_m2: float
    """How much the last quartering moved the area, with every cell's change counted as a gain."""
    area_by_pd: float
    """The m² that the area would gain if Pd were higher everywhere, for each unit of Pd."""
    _make_region: Callable[[], shapely.MultiPolygon] = shapely.MultiPolygon

    @cached_property
    def region(self) -> shapely.MultiPolygon:
        """The ground inside it, in metres. Its area is `area_m2`."""
        return self._make_region()

    @property
    def points_m(self) -> Floats:
        return self.segments_m.mean(axis=1)

    @property
    def lengths_m(self) -> Floats:
        return np.linalg.norm(self.segments_m[:, 1] - self.segments_m[:, 0], axis=1)

    def spread(self, count: int = _POINTS_CHECKED) -> Floats:
        """At most `count` of its points (count, 2), each as far as can be from those before."""
        points = self.points_m
        chosen, apart = [], np.full(len(points), np.inf)
        for _ in range(min(count, len(points))):
            chosen.append(int(apart.argmax()))
            apart = np.minimum(apart, np.linalg.norm(points - points[chosen[-1]], axis=1))
        return points[chosen]


NO_CONTOUR = Contour(np.zeros((0, 2, 2)), 0.0, 0.0, 0.0)


def enclosing_box(plane: TargetPlane, surface: PdSurface, goal: float) -> Box:
    """A box that holds every place whose Pd reaches `goal`.

    It grows from the nodes until even each sensor's strongest echo on its edge, all taken
    together, miss the goal. Beyond it every echo is weaker still.
    """
    box = Box.around(plane.nodes_m[:, :2], _GROWTH)
    while True:
        (low, high), along = box.corners, np.linspace(0, 1, _SIDE_POINTS)[:, None, None]
        starts, ends = (low + np.roll(_CORNERS, shift, axis=0) * (high - low) for shift in (0, 1))
        edge = (starts + along * (ends - starts)).reshape(-1, 2)
        if surface.pd(1.05 * plane.most_target_var(edge).max(axis=0, keepdims=True))[0] < goal:
            return box
        box = Box.around(box.corners, _GROWTH)


def trace(plane: TargetPlane, pd_at: PdAt, goal: float, box: Box, open_share: float) -> Contour:
    """Cells are quartered until those still in doubt are `open_share` of the covered area."""
    origin, sides = box.corners[0], box.corners[1] - box.corners[0]
    counts = np.ceil(_FIRST_CELLS * sides / sides.max()).astype(int)
    unit_m = sides / counts / 2**_MAX_DEPTH
    known: dict[tuple[int, ...], float] = {}

    def levels_at(corners: Integers) -> Floats:
        keys = list(map(tuple, corners.reshape(-1, 2).tolist()))
        if new := [key for key in dict.fromkeys(keys) if key not in known]:
            found = level_of(pd_at(origin + np.array(new) * unit_m)) - level_of(goal)
            known.update(zip(new, found.tolist(), strict=True))
        return np.reshape([known[key] for key in keys], corners.shape[:-1])

    width = 2**_MAX_DEPTH
    cells = np.argwhere(np.ones(counts)) * width
    settled, before = 0.0, None
    squares: list[Integers] = [np.zeros((0, 4, 2), int)]
    while True:
        size_m, levels = width * unit_m, levels_at(cells[:, None] + width * _CORNERS)
        corners_m = origin + (cells[:, None] + width * _CORNERS) * unit_m
        cell_m2 = float(size_m.prod())
        # An echo's level bends by 4/range², so between the corners it may pass them by this much.
        bend = 2 * (size_m.max() / plane.clearance_m(corners_m.mean(axis=1), size_m)) ** 2
        rise, dip = plane.hidden_swings(corners_m.mean(axis=1), size_m)
        lowest, highest = levels.min(axis=1) - dip, levels.max(axis=1) + rise
        is_open = (highest + bend > 0) & (lowest < np.minimum(bend, 0.5))
        if plane.has_horizon:  # its cliff is as likely on one side of a cell's middle as the other
            levels = levels.clip(-1, 1)
        inside = _inside_shares(levels) * cell_m2
        area, doubtful = settled + inside.sum(), int(is_open.sum())
        is_fine = doubtful * cell_m2 <= open_share * area or doubtful > _MAX_CELLS or width == 1
        if not doubtful or (is_fine and before is not None):
            break
        squares.append(cells[~is_open & (inside > 0), None] + width * _CORNERS)
        settled, before, width = area - inside[is_open].sum(), inside[is_open], width // 2
        cells = (cells[is_open, None] + width * _CORNERS).reshape(-1, 2)
    moved = 0.0 if before is None else abs(inside.reshape(-1, 4).sum(axis=1) - before).sum()
    hidden = cell_m2 * np.count_nonzero(is_open & (inside == 0) & (bend > 1))
    gained = _inside_shares(levels + _STEP).sum() * cell_m2 - inside.sum()
    by_pd = gained / (goal - pd_of(level_of(goal) - _STEP))
    last = cells[:, None] + width * _CORNERS
    region = partial(_region, np.vstack(squares), levels, last, origin, unit_m)
    segments_m = _segments(levels, corners_m)
    return Contour(segments_m, float(area), float(moved + hidden), float(by_pd), region)


def _triangles(at_corners: Floats) -> Floats:
    """From (M, 4, …) to (4·M, 3, …): each side of a cell with the cell's middle."""
    middle = np.broadcast_to(at_corners.mean(axis=1, keepdims=True), at_corners.shape)
    stacked = np.stack([at_corners, np.roll(at_corners, 1, axis=1), middle], axis=2)
    return stacked.reshape(-1, *stacked.shape[2:])


def _cuts(levels: Floats) -> tuple[Integers, Integers, Floats]:
    """Where the contour cuts triangles that have these levels (T, 3) at their corners.

    Gives the triangles that are cut (C,), their corners with the one that is cut off first (C, 3),
    and how far along the two sides from that corner the level is 0 (C, 2).
    """
    above = levels >= 0
    cut = np.flatnonzero(above.any(axis=1) & ~above.all(axis=1))
    lone = (above[cut] == (above[cut].sum(axis=1, keepdims=True) == 1)).argmax(axis=1)
    order = (lone[:, None] + np.arange(3)) % 3
    ordered = levels[cut[:, None], order]
    return cut, order, ordered[:, :1] / (ordered[:, :1] - ordered[:, 1:])


def _inside_shares(at_corners: Floats) -> Floats:
    """The share of each cell (M,) in which the level, straight on its triangles, is at least 0."""
    levels = _triangles(at_corners)
    shares = (levels >= 0).all(axis=1).astype(float)
    cut, order, along = _cuts(levels)
    tip = along.prod(axis=1)
    shares[cut] = np.where(levels[cut, order[:, 0]] >= 0, tip, 1 - tip)
    return shares.reshape(-1, 4).mean(axis=1)


def _region(
    squares: Integers, at_corners: Floats, corners: Integers, origin: Floats, unit_m: Floats
) -> shapely.MultiPolygon:
    """Whole `squares` (S, 4, 2), joined with the covered parts of the last cells (M, 4, 2).

    Places count `unit_m` from `origin`, so that pieces which share a side meet exactly.
    """
    is_whole = (at_corners >= 0).all(axis=1)
    levels, points = _triangles(at_corners[~is_whole]), _triangles(corners[~is_whole].astype(float))
    cut, order, along = _cuts(levels)
    tip, *others = points[cut[:, None], order].swapaxes(0, 1)
    # Rounded, since the triangle beyond a side finds the same crossing from its other end.
    one, other = (
        tip + np.sign(end - tip) * np.rint(share[:, None] * abs(end - tip) * 16) / 16
        for end, share in zip(others, along.T, strict=True)
    )
    has_tip = (levels[cut, order[:, 0]] >= 0)[:, None, None]
    parts = np.where(
        has_tip, np.stack([tip, one, other, tip], 1), np.stack([one, *others, other], 1)
    )
    full = points[(levels >= 0).all(axis=1)][:, [0, 1, 2, 0]]
    pieces = np.asarray(shapely.polygons(np.vstack([squares, corners[is_whole], full, parts])))
    joined = shapely.simplify(shapely.union_all(pieces[shapely.area(pieces) > 0]), 0)
    return polygons_of(shapely.transform(joined, lambda places: origin + places * unit_m))


def _segments(at_corners: Floats, corners_m: Floats) -> Floats:
    cut, order, along = _cuts(_triangles(at_corners))
    points = _triangles(corners_m)[cut[:, None], order]
    return points[:, :1] + along[..., None] * (points[:, 1:] - points[:, :1])
