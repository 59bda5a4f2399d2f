"""A figure against a varied key, with its intervals: for sweeps and comparisons alike."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from ...model.errors import InputError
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
    "feedback_bps": "Feedback (bit/s)",
    "pilot_share": "Share of slots on pilots",
    "paused_share": "Share of slots paused",
    "stale_share": "Share of slots stale",
    "solves": "Solves",
    "solve_wall_s": "Solver time (s)",
    "radiated_energy": "Radiated energy",
    "latency_s": "Latency (s)",
}
MARKERS = "osD^vP<X"
_MOST_LINES = 8
_MOST_TICKS = 9


class KeyAxis:
    """The x axis for a key's values: logarithmic if they span a decade, in turn if not numbers."""

    def __init__(
        self, axes: Axes, key: str, values: Sequence[Any], most_ticks: int = _MOST_TICKS
    ) -> None:
        self._values = list(dict.fromkeys(values))
        self.is_numeric = all(
            isinstance(value, int | float) and math.isfinite(value) for value in self._values
        )
        if self.is_numeric:
            self._values.sort()
            least, most = self._values[0], self._values[-1]
            steps = np.diff(self._values)
            if 0 < least <= most / 10 and not np.allclose(steps, steps[0]):
                axes.set_xscale("log")
                axes.xaxis.set_minor_locator(NullLocator())
        else:
            axes.set_xlim(-0.5, len(self._values) - 0.5)
        ticked = self._values[:: math.ceil(len(self._values) / most_ticks)]
        axes.set_xticks(self.places(ticked), [literal(setting(key, value)) for value in ticked])
        axes.set_xlabel(literal(key))
        tidy(axes)

    def places(self, values: Sequence[Any]) -> list[float]:
        return [value if self.is_numeric else self._values.index(value) for value in values]

    def draw(
        self, axes: Axes, rows: pd.DataFrame, key: str, figure: str, index: int, label: str
    ) -> None:
        """One line, with bars where `rows` has an interval. `index` picks colour and marker."""
        x = np.array(self.places(rows[key].tolist()))
        order = np.argsort(x)
        y = rows[figure].to_numpy(float)[order]
        ends = [f"{figure}_{end}" for end in ("low", "high")]
        bars = abs(rows[ends].to_numpy(float)[order].T - y) if ends[0] in rows else None
        look = MARKERS[index % len(MARKERS)] + "-" * self.is_numeric
        axes.errorbar(x[order], y, bars, fmt=look, ms=4, color=colour(index), label=literal(label))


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
    axis, others = KeyAxis(axes, key, table[key].tolist()), [k for k in sweep.keys if k != key]
    lines: list[Any] = list(table.groupby(others, sort=False)) if others else [((), table)]
    for index, (values, rows) in enumerate(lines[:_MOST_LINES]):
        axis.draw(axes, rows, key, figure, index, ", ".join(map(setting, others, values)))
    axes.set_ylabel(LABELS.get(figure, figure))
    if others:
        cut = f" (the first {_MOST_LINES} of {len(lines)})" * (len(lines) > _MOST_LINES)
        legend_above(axes, title=literal(", ".join(others)) + cut, alignment="left")
