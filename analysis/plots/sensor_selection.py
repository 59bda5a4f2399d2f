"""Which sensor was chosen when."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import ColorType

from ..log import LogLike, source_of
from ..metrics.detection import ratio
from ..metrics.usage import SENSOR_STEPS, allotment, sensors_over_time
from ..reading.detector import dwell_pulses
from ..reading.spans import step_edges_ns
from .canvas import drawing_on, entitle
from .time_axis import drawn_span, time_axis

SENSORS_IN = 2.1


def has_choices(log: LogLike) -> bool:
    """Whether the picture would be more than one colour."""
    source = source_of(log)
    edges = step_edges_ns(source, drawn_span(source), steps=SENSOR_STEPS)
    for values in sensors_over_time(source, edges):
        known = values[~np.isnan(values)]
        if values.shape[1] > 1 and not np.allclose(known, known[:1], rtol=1e-3, atol=0):
            return True
    return False


def plot_sensors(
    log: LogLike,
    axes: Axes | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
    start_s: float | None = None,
    stop_s: float | None = None,
) -> Axes:
    """Each sensor's share of the gain over time, or on links its rate. Grey is no decision.

    `label` is the title, and `color` the darkest shade.
    """
    source = source_of(log)
    span = drawn_span(source, start_s, stop_s)
    edges = step_edges_ns(source, span, steps=SENSOR_STEPS)
    heard, shown = sensors_over_time(source, edges)
    what = {"coded_bits": "Bits a pulse", "rate_nats": "Rate (nats a pulse)"}.get(allotment(source))
    if what and dwell_pulses(source.header.scenario) > 1:
        what = what.replace("pulse", "report")
    if what is None:
        shown, what = ratio(shown, shown.sum(axis=1, keepdims=True)), "Share of the gain"
    elif np.isinf(shown).any():
        shown, what = heard, "Share of decisions heard in"
    count, largest = shown.shape[1], float(np.nan_to_num(shown).max()) or 1.0
    shades = "Blues" if color is None else LinearSegmentedColormap.from_list("", ["white", color])
    with drawing_on(ax, axes, SENSORS_IN) as axes:
        times, rows = edges / 1e9 / time_axis(axes, span), np.arange(count + 1) + 0.5
        cells = axes.pcolormesh(times, rows, shown.T, cmap=shades, vmin=0, vmax=largest)
        cells.set_rasterized(True)
        axes.set(ylabel="Sensor", ylim=(count + 0.5, 0.5), facecolor="0.75")
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.figure.colorbar(cells, cax=axes.inset_axes((1.02, 0, 0.025, 1)), label=what)
        entitle(axes, label)
    return axes
