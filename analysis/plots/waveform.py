"""The waveform: its spectrum against the interference, its autocorrelation and its ambiguity."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import ColorType
from scipy.linalg import toeplitz

from ...model.arrays import Array, Complexes, Floats
from ...model.waveforms.codes import ambiguity, is_same_code
from ...sim.log.source import LogSource
from ...sim.planning.design_result import DesignResult
from ..log import LogLike, as_log, source_of
from ..reading.sent_waveforms import Moment, moments_of
from ..reading.spans import row
from ..reading.tables import joined
from ..reading.world_changes import jamming_at
from .canvas import NothingToDraw, Series, column_figure, drawing_on, notes, size_pt, tidy
from .legends import legend_above, wrapped
from .style import DASHES, GREY, colour, literal
from .time_axis import drawn_span

_FLOOR_DB = -40
_MOST_CYCLES = 16


def plot_spectrum(
    log: LogLike,
    axes: Axes | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
    start_s: float | None = None,
    stop_s: float | None = None,
    time_s: float | None = None,
) -> Axes:
    """The spectra of the waveform sent at `time_s`, and of the interference that it met.

    By default that is the range's end, or else both just before the first jamming and at its end.
    The interference's is Capon's, which is what the best filter leaves at each frequency. Each
    is in dB over a white signal of the same power, not counting the jammers'.
    """
    log = as_log(log)
    source = source_of(log)
    moments = drawn_moments(source, time_s, start_s, stop_s)
    length = len(moments[0].waveform)
    # The spectrum is periodic: show the period whose edge doesn't cut the waveform's band in two.
    lowest = 0.0 if np.vdot(moments[0].waveform[:-1], moments[0].waveform[1:]).real < 0 else -0.5
    with drawing_on(ax, axes, 3.0) as axes:
        series, lowest = Series.next_on(axes, label, color), notes(axes).setdefault("band", lowest)
        frequency = np.linspace(lowest, lowest + 1, max(801, 4 * length + 1))
        steering = np.exp(2j * np.pi * np.outer(np.arange(length), frequency))
        for place, (when, burst, waveform) in enumerate(moments):
            look: dict[str, Any] = {"color": series.or_alone(colour(place))}
            # In one colour, the earlier of two moments is the fainter.
            look["alpha"] = 1 if series.is_alone or place == len(moments) - 1 else 0.4
            energy = abs(waveform @ steering.conj()) ** 2 / np.vdot(waveform, waveform).real
            axes.plot(frequency, _decibels(energy), label=series.name(f"waveform {when}"), **look)
            noise, jamming = interference(source, log.inputs, burst)
            whitened = (steering.conj() * np.linalg.solve(noise + jamming, steering)).sum(axis=0)
            level = _decibels(length**2 / whitened.real / noise.trace().real)
            axes.plot(frequency, level, "--", label=series.name(f"interference {when}"), **look)
            axes.fill_between(frequency, _FLOOR_DB, level, color=look["color"], alpha=0.08, lw=0)
        axes.set(xlabel="Frequency (cycles a chip)", ylabel="Relative power (dB)")
        axes.set(xlim=(lowest, lowest + 1), xticks=lowest + np.linspace(0, 1, 5))
        axes.set_ylim(-20, axes.dataLim.y1 + 2)
        tidy(axes)
        legend_above(axes)
    return axes


def plot_autocorrelation(
    log: LogLike | DesignResult,
    axes: Axes | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
    start_s: float | None = None,
    stop_s: float | None = None,
    time_s: float | None = None,
) -> Axes:
    """The aperiodic autocorrelation of the waveforms of `plot_spectrum`, and of the baseline.

    What `design` returns may stand in for the log.
    """
    drawn, baseline = _waveforms(log, time_s, start_s, stop_s)
    with drawing_on(ax, axes) as axes:
        series = Series.next_on(axes, label, color)
        curves: list[tuple[str, Complexes, Any, str]] = [
            (series.name(name), waveform, series.or_alone(colour(place)), DASHES[place])
            for place, (name, waveform) in enumerate(drawn.items())
        ]
        curves += [] if baseline is None else [("baseline", baseline, GREY, ":")]
        for name, waveform, own, dashes in curves:
            power = abs(np.correlate(waveform, waveform, "full")) ** 2
            lags = np.arange(1 - len(waveform), len(waveform))
            style = "." * (len(lags) < 100) + dashes
            axes.plot(lags, _decibels(power / power.max()), style, color=own, lw=1, label=name)
        axes.set(xlabel="Lag (chips)", ylabel="Autocorrelation (dB)", ylim=(_FLOOR_DB, 2))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, symmetric=True))
        tidy(axes)
        legend_above(axes)
    return axes


def plot_ambiguity(
    log: LogLike | DesignResult,
    axes: Axes | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
    start_s: float | None = None,
    stop_s: float | None = None,
    time_s: float | None = None,
) -> Axes:
    """The ambiguity function of the last of those waveforms, beside the baseline's.

    `label` is its title, and `color` the darkest shade.
    """
    drawn, baseline = _waveforms(log, time_s, start_s, stop_s)
    when, last = list(drawn.items())[-1]
    shown = [(when if label is None else literal(str(label)), last)]
    shown += [] if baseline is None else [("baseline", baseline)]
    length = len(last)
    cycles = np.linspace(-1, 1, 201) * min(length / 2, _MOST_CYCLES)
    extent = (0.5 - length, length - 0.5, float(cycles[0]), float(cycles[-1]))
    shades = None if color is None else LinearSegmentedColormap.from_list("", ["white", color])
    look: dict[str, Any] = {"origin": "lower", "aspect": "auto", "extent": extent, "cmap": shades}
    with drawing_on(ax, axes, 2.3) as axes:
        axes.set_axis_off()
        for place, (name, waveform) in enumerate(shown):
            width = 0.96 / len(shown)
            part = axes.inset_axes((place * width, 0, width - 0.03, 1))
            levels = _decibels(ambiguity(waveform, cycles / length))
            image = part.imshow(levels, vmin=_FLOOR_DB, vmax=0, **look)
            part.set_title(wrapped(name, 0.9 * width * size_pt(axes)[0]), fontsize="small")
            part.set(xlabel="Lag (chips)", ylabel="" if place else "Doppler × pulse length")
            part.tick_params(labelleft=not place)
            part.xaxis.set_major_locator(MaxNLocator(4, integer=True, symmetric=True))
            if not place:
                bar = axes.inset_axes((0.96, 0, 0.03, 1))
                axes.figure.colorbar(image, bar, label="Relative power (dB)")
    return axes


def waveform_figure(result: DesignResult) -> Figure:
    """The autocorrelation over the ambiguity function."""
    with column_figure(4.6) as figure:
        top, bottom = figure.subplots(2)
        plot_autocorrelation(result, top)
        plot_ambiguity(result, bottom)
    return figure


def _decibels(power: Floats) -> Floats:
    return 10 * np.log10(np.maximum(power, 10 ** (_FLOOR_DB / 10)))


def interference(
    log: LogSource, inputs: dict[str, Array], burst: dict[str, Array]
) -> tuple[Array, Array]:
    """The covariances (K, K) of the noise and of the jammers in this row of /bursts.

    On links they are summed over the sensors heard. On a shared channel they are what the fusion
    center receives, with the channel as the pilots found it.
    """
    weights = burst["sensor_used"].astype(float)
    noise: Array = np.zeros(inputs["sensor_noise"].shape[1:])
    if "backhaul_noise" in inputs:
        noise = inputs["backhaul_noise"]
        weights *= abs(joined(row(log, "intervals", int(burst["interval"])), "channel")) ** 2
        for number in np.unique(burst["sensor_design"]).tolist():
            has_it = burst["sensor_design"] == number
            weights[has_it] *= row(log, "designs", number)["gains"][has_it]
    elif not weights.any():
        weights += 1
    shares = np.bincount(inputs["sensor_covariance"], weights, len(inputs["sensor_noise"]))
    noise = noise + np.tensordot(shares, inputs["sensor_noise"], 1)
    return noise, toeplitz(weights @ jamming_at(log, int(burst["time_ns"])))


def drawn_moments(
    log: LogSource, time_s: float | None, start_s: float | None = None, stop_s: float | None = None
) -> list[Moment]:
    span = drawn_span(log, start_s, stop_s)
    if log.header.scenario["radar"]["code_length"] < 2:
        raise NothingToDraw(f"{log.path} has a code of one chip, which has no shape to show")
    return moments_of(log, span, time_s)


def _waveforms(
    source: LogLike | DesignResult,
    time_s: float | None,
    start_s: float | None,
    stop_s: float | None,
) -> tuple[dict[str, Complexes], Complexes | None]:
    """The waveforms to draw by their labels, and the baseline unless they all are that."""
    if isinstance(source, DesignResult):
        drawn, baseline = {"waveform": source.single_waveform()}, source.baseline
    else:
        log = source_of(source)
        moments = drawn_moments(log, time_s, start_s, stop_s)
        drawn = {f"waveform {each.label}": each.waveform for each in moments}
        baseline = joined(row(log, "designs", 0), "waveform")
    is_shown = baseline is not None and not all(is_same_code(x, baseline) for x in drawn.values())
    return drawn, baseline if is_shown else None
