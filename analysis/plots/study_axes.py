"""The axes of a study's plots: a varied key along x, and a metric along y."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import (
    FuncFormatter,
    Locator,
    LogLocator,
    NullFormatter,
    NullLocator,
    PercentFormatter,
)

from ...model.arrays import Floats
from ...model.errors import InputError
from ..studies.break_even import is_logarithmic
from ..studies.comparison import POLICY_KEY
from .canvas import notes, tidy
from .labels import (
    is_number,
    is_plain,
    key_label,
    key_name,
    metric_label,
    number_text,
    unit_for,
    unmarked,
    value_names,
)
from .policy_looks import policy_looks

_LETTER_WIDTH = 0.62
"""Of a digit, as a share of the font's size."""
_LOG_SPAN = 30
"""A cost whose values differ by this factor gets a logarithmic axis."""
_MOST_DECADE_TICKS = 5


class _ThoseThatFit(Locator):
    """The places whose labels don't touch, at the size that the axes have when they are drawn."""

    def __init__(self, axes: Axes, labels: dict[float, str], is_upright: bool) -> None:
        self._axes, self._labels, self._is_upright = axes, labels, is_upright

    def __call__(self) -> list[float]:
        points = self._axes.xaxis.majorTicks[0].label1.get_fontproperties().get_size_in_points()
        letter = _LETTER_WIDTH * points * self._axes.figure.dpi / 72
        kept, taken = [], -math.inf
        for place, label in self._labels.items():
            if self._is_upright:
                middle, half = self._axes.get_yaxis_transform().transform((0, place))[1], letter
            else:
                middle = self._axes.get_xaxis_transform().transform((place, 0))[0]
                half = (len(unmarked(label)) + 0.7) * letter / 2
            if middle - half >= taken:
                kept.append(place)
                taken = middle + half
        return kept


class KeyAxis:
    """The axis for a key's values: logarithmic if they span a decade, in turn if not numbers.

    Numbers lie at their own values, whatever unit the labels have. The values of earlier plots on
    the axes keep their ticks. It is the x axis, unless it `is_upright`.
    """

    def __init__(
        self,
        axes: Axes,
        key: str,
        values: Sequence[Any],
        stepped_with: Sequence[str] = (),
        *,
        is_upright: bool = False,
        in_turn: bool = False,
    ) -> None:
        name, axis = ("y", axes.yaxis) if is_upright else ("x", axes.xaxis)
        earlier: KeyAxis | None = notes(axes).get(f"{name} key")
        self.key = key
        self._values = list(dict.fromkeys([*(earlier._values if earlier else ()), *values]))
        self.is_numeric = not in_turn and all(map(is_number, self._values))
        if earlier and (earlier.key, earlier.is_numeric) != (key, self.is_numeric):
            raise InputError(
                f"these axes hold other values of {earlier.key}: draw {key} on new ones"
            )
        notes(axes)[f"{name} key"] = self
        if self.is_numeric:
            self._values.sort()
            axes.set(**{f"{name}scale": "log" if is_logarithmic(self._values) else "linear"})
            axis.set_minor_locator(NullLocator())
        else:
            axes.set(**{f"{name}lim": (-0.5, len(self._values) - 0.5)})
        unit, places = unit_for(key, self._values), self.places(self._values)
        names = value_names(self._values, unit)
        if key == POLICY_KEY:
            names = [look.label for look in policy_looks(self._values).values()]
        axis.set_ticks(places, names)
        labels = dict(zip(places, names, strict=True))
        axis.set_major_locator(_ThoseThatFit(axes, labels, is_upright))
        others = ", ".join(map(key_name, stepped_with))
        axis.set_label_text(key_label(key, unit) + f"\nStepped with it: {others}" * bool(others))
        tidy(axes)

    def places(self, values: Sequence[Any]) -> list[float]:
        return [value if self.is_numeric else self._values.index(value) for value in values]


def finely(values: Sequence[float], count: int = 200) -> Floats:
    """The increasing `values`, and enough places between them for a smooth curve."""
    spaced = np.geomspace if is_logarithmic(values) else np.linspace
    return np.unique([*values, *spaced(values[0], values[-1], count)[1:-1]]).astype(float)


def scale_for_metric(axes: Axes, metric: str, values: Floats) -> None:
    """Label and scale the y axis for these values and intervals' ends, and any drawn before.

    Pfa is always on a logarithmic axis, and a cost if it spans decades. Such an axis has a place
    for 0 at its foot if there is one to show.
    """
    values = np.append(notes(axes).get("metric values", ()), values[np.isfinite(values)])
    notes(axes)["metric values"] = values
    axes.set_ylabel(metric_label(metric))
    words, positive = metric.split("_"), values[values > 0]
    if "pd" in words or (values < 0).any():
        return
    is_pfa, is_share = words[0] == "pfa", words[-1] == "share"
    is_wide = len(positive) and positive.max() >= _LOG_SPAN * positive.min()
    if len(positive) and (is_pfa or (is_wide and not is_share and words[-1] != "db")):
        _logarithmic(axes, positive.min(), positive.max(), bool((values == 0).any()))
        return
    top = values.max(initial=0) or 1
    axes.set_ylim(-0.04 * top, 1.08 * top)
    if is_share:
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number_text(value)))


def _logarithmic(axes: Axes, least: float, most: float, has_zero: bool) -> None:
    lowest, highest = math.floor(math.log10(least)), math.ceil(math.log10(most))
    stride = max(1, -(-(highest - lowest + has_zero) // _MOST_DECADE_TICKS))
    ticks = [10.0**power for power in range(lowest, highest + 1, stride)]
    if has_zero:
        axes.set_yscale("symlog", linthresh=ticks[0], linscale=0.7 * stride)
        axes.set_yticks([0, *ticks])
        axes.set_ylim(-0.25 * ticks[0], most * 1.6**stride)
    else:
        axes.set_yscale("log", nonpositive="clip")
        if most < 10 * least:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        else:
            axes.set_yticks(ticks)
        axes.set_ylim(least / 1.7**stride, most * 1.7**stride)
    axes.yaxis.set_minor_formatter(NullFormatter())
    as_power = not all(is_plain(tick) for tick in ticks if least / 2 < tick < 2 * most)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number_text(value, 3, as_power)))
