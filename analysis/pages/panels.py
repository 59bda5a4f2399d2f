"""A page's figures: each is drawn once, at a column's width, for the page and for its files."""

import base64
import io
import re
from collections.abc import Callable, Sequence
from html import escape

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..plots.canvas import NothingToDraw, column_figure
from ..plots.legends import refit_legend
from ..plots.saving import write_figure
from ..plots.style import HEIGHT_IN, PAGE_IN
from . import markup

_SCREEN_DPI = 150


class Panels:
    def __init__(self, formats: Sequence[str] = ()) -> None:
        self._formats = formats
        self.files: dict[str, bytes] = {}
        """Each figure in each of the formats, by the file's name."""

    def plot(
        self,
        title: str,
        about: str,
        *draws: Callable[[Axes], object],
        heights: Sequence[float] = (HEIGHT_IN,),
        is_wide: bool = False,
    ) -> str:
        """A section with axes for each of `draws`, one below another; nothing if they don't apply.

        `heights` are in inches. A wide section takes the page's whole width, if the screen has it.
        """
        with column_figure(sum(heights)) as figure:
            grid = figure.subplots(len(draws), squeeze=False, height_ratios=heights)[:, 0]
            try:
                for draw, axes in zip(draws, grid, strict=True):
                    draw(axes)
            except NothingToDraw:
                return ""
            for axes in grid[:-1]:
                axes.set_xlabel("")
        return self.figure(title, about, figure, is_wide=is_wide)

    def figure(self, title: str, about: str, figure: Figure, is_wide: bool = False) -> str:
        stem = re.sub(r"[^a-z0-9]+", "_", title.lower()).strip("_")
        self.files |= {f"{stem}.{kind}": _bytes(figure, kind) for kind in self._formats}
        picture = f'<img alt="{escape(title)}" src="{_address(figure)}">'
        if is_wide:
            figure.set_size_inches(PAGE_IN, 0.9 * figure.get_figheight())
            for axes in figure.axes:
                refit_legend(axes)
            source = f'<source media="({markup.WIDE_SCREEN})" srcset="{_address(figure)}">'
            picture = f"<picture>{source}{picture}</picture>"
        return markup.section(title, about, picture, half=not is_wide)


def _address(figure: Figure) -> str:
    data = base64.b64encode(_bytes(figure, "svg", _SCREEN_DPI)).decode()
    return f"data:image/svg+xml;base64,{data}"


def _bytes(figure: Figure, kind: str, dpi: int = 300) -> bytes:
    file = io.BytesIO()
    write_figure(figure, file, kind, dpi)
    return file.getvalue()
