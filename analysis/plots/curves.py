"""A figure against a varied key, with its intervals: for sweeps and comparisons alike."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import Locator, NullLocator

from ...model.arrays import Floats
from ...model.errors import InputError
from ..studies.break_even import is_logarithmic, straight_scale
from ..studies.sweeps import Sweep
from ..studies.verdicts import setting
from .parts import NothingToDraw, legend_above, tidy
from .style import colour, literal

LABELS = {
    "net_pd": "Net Pd",
    "pd": "Pd",
    "pfa": "Pfa",
    "pd_at_equal_pfa": "Pd at equal Pfa",
    "net_pd_at_equal_pfa": "Net Pd at equal Pfa",
    "cfar_loss_db": "CFAR loss (dB)",
    "pd_at_held_pfa": "Pd at held Pfa",
    "net_pd_at_held_pfa": "Net Pd at held Pfa",
    "feedback_bps": "Feedback (bit/s)",
    "pilot_share": "Share of slots on pilots",
    "paused_share": "Share of slots paused",
    "listening_share": "Share of slots listening",
    "report_bps": "Reports of estimates (bit/s)",
    "stale_share": "Share of slots stale",
    "solves": "Solves",
    "solve_wall_s": "Solver time (s)",
    "radiated_energy": "Radiated energy",
    "latency_s": "Latency (s)",
}
MARKERS = "osD^vP<X"
_MOST_LINES = 8
_LETTER_WIDTH = 0.62
"""Of a digit, as a share of the font's size."""


class _ThoseThatFit(Locator):
    """The places whose labels don't touch, at the size that the axes have when they are drawn."""

    def __init__(self, axes: Axes, labels: dict[float, str]) -> None:
        self._axes, self._labels = axes, labels

    def __call__(self) -> list[float]:
        points = self._axes.xaxis.majorTicks[0].label1.get_fontproperties().get_size_in_points()
        letter = _LETTER_WIDTH * points * self._axes.figure.dpi / 72
        kept, taken = [], -math.inf
        for place, label in self._labels.items():
            middle = self._axes.get_xaxis_transform().transform((place, 0))[0]
            half = (len(label) + 1) * letter / 2
            if middle - half >= taken:
                kept.append(place)
                taken = middle + half
        return kept


class KeyAxis:
    """The x axis for a key's values: logarithmic if they span a decade, in turn if not numbers."""

    def __init__(self, axes: Axes, key: str, values: Sequence[Any]) -> None:
        self._axes, self._key = axes, key
        self._values = list(dict.fromkeys(values))
        self.is_numeric = all(
            isinstance(value, int | float) and math.isfinite(value) for value in self._values
        )
        if self.is_numeric:
            self._values.sort()
            if is_logarithmic(self._values):
                axes.set_xscale("log")
                axes.xaxis.set_minor_locator(NullLocator())
        else:
            axes.set_xlim(-0.5, len(self._values) - 0.5)
        places = self.places(self._values)
        names = [literal(setting(key, value)) for value in self._values]
        axes.set_xticks(places, names)
        axes.xaxis.set_major_locator(_ThoseThatFit(axes, dict(zip(places, names, strict=True))))
        axes.set_xlabel(literal(key))
        tidy(axes)

    def places(self, values: Sequence[Any]) -> list[float]:
        return [value if self.is_numeric else self._values.index(value) for value in values]

    def draw_rows(self, rows: pd.DataFrame, figure: str, index: int, label: str) -> None:
        ends = [f"{figure}_{end}" for end in ("low", "high")]
        columns = [figure, *ends] if ends[0] in rows else [figure]
        self.draw(rows[self._key].tolist(), rows[columns].to_numpy(float), index, label)

    def draw(self, values: Sequence[Any], figures: Floats, index: int, label: str) -> None:
        """`figures` is (V, 1), or (V, 3) with intervals' ends. `index` picks colour and marker."""
        x = np.array(self.places(values), float)
        y, *ends = figures[np.argsort(x)].T
        x.sort()
        look: dict[str, Any] = {"fmt": MARKERS[index % len(MARKERS)], "ms": 4}
        bars = abs(np.array(ends) - y) if ends else None
        self._axes.errorbar(x, y, bars, color=colour(index), label=literal(label), **look)
        if self.is_numeric and len(x) > 1:
            # As a break-even point is interpolated, so that the curves cross where it lies.
            scale, back = straight_scale(self._key, self._values)
            path = (np.linspace(each[:-1], each[1:], 20).T.ravel() for each in (scale(x), y))
            self._axes.plot(back(next(path)), next(path), color=colour(index))


def plot_sweep(sweep: Sweep, axes: Axes, figure: str = "net_pd", key: str | None = None) -> None:
    """A column of the sweep's table against `key`, with a line for each value of the other keys.

    The key is by default the one with the most values.
    """
    table = sweep.table
    if not sweep.keys or figure not in table or table[figure].isna().to_numpy().all():
        raise NothingToDraw(f"{sweep.path} has no {figure} against a varied key")
    key = key or max(sweep.keys, key=lambda name: len(set(table[name])))
    if key not in sweep.keys:
        raise InputError(f"{key} is not varied: choose one of {', '.join(sweep.keys)}")
    axis, group = KeyAxis(axes, key, table[key].tolist()), [key]
    for keys in sweep.together:
        if key in keys and len(table.drop_duplicates(keys)) == len(set(table[key])):
            group = keys
            axes.set_xlabel(literal(f"{key}, with {', '.join(k for k in keys if k != key)}"))
    others = [k for k in sweep.keys if k not in group]
    lines: list[Any] = list(table.groupby(others, sort=False)) if others else [((), table)]
    for index, (values, rows) in enumerate(lines[:_MOST_LINES]):
        axis.draw_rows(rows, figure, index, ", ".join(map(setting, others, values)))
    axes.set_ylabel(LABELS.get(figure, figure))
    if others:
        cut = f" (the first {_MOST_LINES} of {len(lines)})" * (len(lines) > _MOST_LINES)
        legend_above(axes, title=literal(", ".join(others)) + cut, alignment="left")
