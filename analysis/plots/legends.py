"""Legends above the axes, in as many columns as fit."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from .canvas import font_size, notes, size_pt, type_size
from .labels import number_text, unmarked
from .style import GREY

ASKED = "Pfa asked"
"""The label of the reference line, which a legend lists after the curves."""
SPACING: dict[str, Any] = {
    "handlelength": 1.6,
    "handletextpad": 0.4,
    "columnspacing": 1.0,
    "labelspacing": 0.3,
    "borderpad": 0.1,
    "frameon": False,
    "fontsize": "small",
}
"""Lengths are in units of the legend's type size."""


def explain(axes: Axes, note: str) -> list[str]:
    """Add `note` to those that head the axes' legend, and give them all."""
    said = notes(axes).setdefault("legend", [])
    said += [note] * bool(note and note not in said)
    return said


def legend_above(axes: Axes, note: str = "") -> None:
    """Outside the axes, where it hides no data. `note` heads it, with any earlier notes."""
    said = explain(axes, note)
    entries = _entries([axes])
    if not (entries or said):
        return
    width = size_pt(axes)[0] - notes(axes).get("margin", 0)
    names = [wrapped(label, 0.85 * width) for label in entries]
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.3}
    title = "\n".join(wrapped(line, width) for each in said for line in each.split("\n")) or None
    place |= {"title": title, "title_fontsize": "small", "alignment": "left"}
    axes.legend(entries.values(), names, ncols=columns_in(names, width), **place, **SPACING)
    # The axis's multiplier, such as 1e6, would otherwise lie under the legend.
    axes.yaxis.get_offset_text().set_horizontalalignment("right")


def mark_asked_pfa(axes: Axes, *asked: float) -> None:
    label = ASKED + f": {number_text(asked[0])}" * (len(asked) == 1)
    for pfa in asked:
        axes.axhline(pfa, color=GREY, linestyle=":", zorder=2.5, label=label)


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Put words in place of the y axis's numbers, and note the width they take from a legend."""
    axes.set_yticks(range(len(names)), names)
    notes(axes)["margin"] = max(1.2 * max(map(small_width_pt, names)) - 3 * font_size(axes), 0)


def legend_on_top(figure: Figure, panels: Iterable[Axes], title: str = "") -> None:
    """One legend for several panels."""
    entries = _entries(panels)
    width = 0.96 * 72 * figure.get_figwidth()
    names = [wrapped(label, 0.85 * width) for label in entries]
    look: dict[str, Any] = {"loc": "outside upper center", "title": title or None, **SPACING}
    figure.legend(entries.values(), names, ncols=columns_in(names, width), **look)


def refit_legend(axes: Axes) -> None:
    """After the figure has changed its width."""
    if "legend" in notes(axes):
        with type_size(font_size(axes)):
            legend_above(axes)


def _entries(panels: Iterable[Axes]) -> dict[str, Any]:
    """Each label once, with its handle."""
    pairs = [
        pair for axes in panels for pair in zip(*axes.get_legend_handles_labels(), strict=True)
    ]
    return {label: handle for handle, label in sorted(pairs, key=lambda p: p[1].startswith(ASKED))}


def columns_in(labels: list[str], width_pt: float) -> int:
    """The fewest columns that give the fewest rows within this width."""
    em = FontProperties(size="small").get_size_in_points()
    handle, gap = SPACING["handlelength"] + SPACING["handletextpad"], SPACING["columnspacing"]
    widths = np.array([small_width_pt(label) + (handle + gap) * em for label in labels])
    for rows in range(1, len(labels)):
        columns = -(-len(labels) // rows)
        if sum(each.max() for each in np.array_split(widths, columns)) - gap * em <= width_pt:
            return columns
    return 1


def wrapped(text: str, width_pt: float) -> str:
    """The text broken into lines of about this width, when set in small type."""
    whole = small_width_pt(text)
    if whole <= width_pt:
        return text
    return textwrap.fill(text, max(8, int(0.97 * len(text) * width_pt / whole)))


def small_width_pt(text: str) -> float:
    font = FontProperties(size="small")
    measure = text_to_path.get_text_width_height_descent
    text = unmarked(text)
    return max(measure(line, font, False)[0] for line in text.split("\n"))
