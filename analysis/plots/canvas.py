"""Figures of a column's width, and the axes that a plot is given or makes."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from ...model.errors import InputError
from .policy_looks import BUILT_IN, policy_looks
from .style import COLOURS, COLUMN_IN, FONT_PT, HEIGHT_IN, colour, literal

_SCREEN_DPI = 150
_FOR_PRINT: Any = {"pdf.fonttype": 42, "ps.fonttype": 42, "savefig.dpi": 300, "svg.hashsalt": "0"}
"""TrueType in place of Type 3 fonts, and the same SVG every time."""
_NOTES = "_cloudradar_notes"


class NothingToDraw(InputError):
    """The log lacks what this panel shows."""


class ColumnFigure(Figure):
    """It is saved with embedded TrueType fonts, and any raster at 300 dots an inch."""

    def savefig(self, *args: Any, **options: Any) -> None:
        with rc_context(_FOR_PRINT):
            super().savefig(*args, **options)


def type_size(points: float = FONT_PT) -> AbstractContextManager[None]:
    """What is made within has type of this size, and lines and markers in proportion."""
    sizes: Any = {"font.size": points, "lines.linewidth": 0.14 * points}
    sizes |= {"lines.markersize": 0.45 * points, "patch.linewidth": 0.12 * points}
    return rc_context(sizes)


@contextmanager
def column_figure(height_in: float = HEIGHT_IN, width_in: float = COLUMN_IN) -> Iterator[Figure]:
    """A figure that pyplot doesn't know of, to be filled within the `with`."""
    with type_size():
        figure = ColumnFigure((width_in, height_in), layout="constrained")
        yield figure
        _fix_tick_size(figure)


@contextmanager
def drawing_on(ax: Axes | None, axes: Axes | None, height_in: float = HEIGHT_IN) -> Iterator[Axes]:
    """The axes given under either name, or else those of a new pyplot figure."""
    if ax is not None and axes is not None:
        raise InputError("both ax and axes are given: keep one")
    given = axes if ax is None else ax
    if given is not None:
        if not isinstance(given, Axes):
            raise InputError(f"ax is {given!r:.40}: give one matplotlib Axes, or leave it out")
        if not given.has_data():
            notes(given).clear()
        with type_size(font_size(given)):
            yield given
        return
    from matplotlib import pyplot  # it starts a backend, which the commands don't need

    # Not within `type_size`: the first figure starts the backend, and leaving would undo its
    # settings, after which a notebook shows no later figure.
    figure = pyplot.figure(None, (COLUMN_IN, height_in), _SCREEN_DPI, FigureClass=ColumnFigure)
    figure.set_layout_engine("constrained")
    with type_size():
        try:
            yield figure.subplots()
        except BaseException:
            pyplot.close(figure)  # or a notebook would show it, empty
            raise
        _fix_tick_size(figure)


def notes(axes: Axes) -> dict[str, Any]:
    """What earlier plots on these axes left for later ones, such as their unit of time."""
    return vars(axes).setdefault(_NOTES, {})


def widened(axes: Axes, name: str, low: float, high: float) -> tuple[float, float]:
    """Limits that also hold those which earlier plots on the axes gave under this name."""
    before = notes(axes).get(f"{name} limits", (low, high))
    ends = notes(axes)[f"{name} limits"] = min(before[0], low), max(before[1], high)
    return ends


def entitle(axes: Axes, label: str | None) -> None:
    """For a picture that can't be overlaid, and has no legend."""
    if label:
        axes.set_title(literal(str(label)), loc="left", fontsize="medium")


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25, linewidth=0.6)
    axes.set_axisbelow(True)


def font_size(axes: Axes) -> float:
    return axes.xaxis.label.get_fontproperties().get_size_in_points()


def size_pt(axes: Axes) -> tuple[float, float]:
    """The axes' width and height. Before the layout has run, they are a little short."""
    box = axes.get_position(original=True).transformed(axes.figure.transSubfigure)
    return box.width * 72 / axes.figure.dpi, box.height * 72 / axes.figure.dpi


@dataclass(frozen=True)
class Series:
    """One call's curves, among those that are overlaid on the axes."""

    place: int
    """From 0."""
    label: str
    colour: ColorType
    is_alone: bool
    """First, and with no label or colour: it may then use any colours."""

    @classmethod
    def next_on(cls, axes: Axes, label: str | None, color: ColorType | None) -> "Series":
        place = notes(axes)["series"] = notes(axes).get("series", -1) + 1
        name = f"run {place + 1}" * bool(place) if label is None else literal(str(label))
        taken = notes(axes).setdefault("colours", [])
        # A run that is labelled with its policy gets that policy's colour.
        wanted = [each.colour for each in policy_looks([name] * (name in BUILT_IN)).values()]
        wanted += [colour(place + step) for step in range(len(COLOURS))]
        own = min(wanted, key=taken.count) if color is None else color
        taken.append(str(own))
        return cls(place, name, own, not name and color is None)

    def name(self, part: str) -> str:
        """A legend's entry for a part of the series."""
        return ", ".join(filter(None, [self.label, part]))

    def or_alone(self, usual: ColorType) -> ColorType:
        return usual if self.is_alone else self.colour


def _fix_tick_size(figure: Figure) -> None:
    """Ticks are made only when they are drawn, and would take the size in force by then."""
    for axes in figure.axes:
        for each in (axes, *axes.child_axes):
            each.tick_params(which="both", labelsize=0.9 * font_size(axes))
