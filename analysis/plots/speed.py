"""Pd against the target's speed, which shows the clutter's notch and the blind speeds."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from ...sim.planning.speeds import pd_against_speed
from ...sim.scenario.loading import ScenarioLike, load_scenario
from .canvas import Series, drawing_on, tidy
from .legends import legend_above


def plot_speed(
    scenario: ScenarioLike,
    axes: Axes | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    speeds_mps: Sequence[float] | None = None,
    channels: int | None = 256,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
) -> Axes:
    """The exact Pd of `design` against the target's speed, at its place and on its heading.

    `speeds_mps` are by default from 0 to twice the scenario's. `channels` is as in `design`.
    """
    wanted = None if speeds_mps is None else np.asarray(speeds_mps, float)
    speeds, pd = pd_against_speed(load_scenario(scenario, overrides), wanted, channels)
    with drawing_on(ax, axes, 2.6) as axes:
        series = Series.next_on(axes, label, color)
        axes.plot(speeds, pd, color=series.colour, label=series.label)
        axes.set(xlabel="Target speed (m/s)", ylabel="Pd", ylim=(0, 1.02))
        axes.margins(x=0)
        tidy(axes)
        legend_above(axes)
    return axes
