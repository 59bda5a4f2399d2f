"""The waveform: its spectrum against the interference, its autocorrelation and its ambiguity."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.linalg import toeplitz

from ...model.arrays import Array, Complexes, Floats
from ...model.waveforms import ambiguity, is_same_code
from ...sim.designing import DesignResult
from ...sim.log.source import LogSource
from ..reading.log import LogLike, as_log, source_of
from ..reading.moments import Moment, jamming_at, moments_of
from ..reading.spans import row
from ..reading.tables import joined
from .parts import NothingToDraw, drawn_span, legend_above, tidy
from .style import COLOURS, GREY

_FLOOR_DB = -40
_MOST_CYCLES = 16


def plot_spectrum(log: LogLike, axes: Axes, *, time_s: float | None = None) -> None:
    """The spectra of the waveform sent at `time_s`, and of the interference that it met.

    By default that is the run's end, or else both just before the first jamming and at its end.
    The interference's is Capon's, which is what the best filter leaves at each frequency. Each
    is in dB over a white signal of the same power, not counting the jammers'.
    """
    log = as_log(log)
    source = source_of(log)
    moments = drawn_moments(source, time_s)
    length = len(moments[0].waveform)
    # The spectrum is periodic: show the period whose edge doesn't cut the waveform's band in two.
    lowest = 0.0 if np.vdot(moments[0].waveform[:-1], moments[0].waveform[1:]).real < 0 else -0.5
    frequency = np.linspace(lowest, lowest + 1, max(801, 4 * length + 1))
    steering = np.exp(2j * np.pi * np.outer(np.arange(length), frequency))
    for (label, burst, waveform), colour in zip(moments, COLOURS, strict=False):
        energy = abs(waveform @ steering.conj()) ** 2 / np.vdot(waveform, waveform).real
        axes.plot(frequency, _decibels(energy), color=colour, label=f"waveform {label}")
        noise, jamming = interference(source, log.inputs, burst)
        whitened = (steering.conj() * np.linalg.solve(noise + jamming, steering)).sum(axis=0).real
        level = _decibels(length**2 / whitened / noise.trace().real)
        axes.plot(frequency, level, "--", color=colour, label=f"interference {label}")
        axes.fill_between(frequency, _FLOOR_DB, level, color=colour, alpha=0.08, linewidth=0)
    axes.set(xlabel="Frequency (cycles a chip)", ylabel="Relative power (dB)")
    axes.set(xlim=(lowest, lowest + 1), ylim=(-20, None), xticks=lowest + np.linspace(0, 1, 5))
    tidy(axes)
    legend_above(axes, 2)


def plot_autocorrelation(
    log: LogLike | DesignResult, axes: Axes, *, time_s: float | None = None
) -> None:
    """The aperiodic autocorrelation of the waveforms of `plot_spectrum`, and of the baseline.

    What `design` returns may stand in for the log.
    """
    drawn, baseline = _waveforms(log, time_s)
    curves = [(*pair, colour) for pair, colour in zip(drawn.items(), COLOURS, strict=False)]
    curves += [] if baseline is None else [("baseline", baseline, GREY)]
    length = len(curves[0][1])
    lags = np.arange(1 - length, length)
    for label, waveform, colour in curves:
        power = abs(np.correlate(waveform, waveform, "full")) ** 2
        style = "." * (len(lags) < 100) + (":" if colour == GREY else "-")
        axes.plot(lags, _decibels(power / power.max()), style, color=colour, lw=1.2, label=label)
    axes.set(xlabel="Lag (chips)", ylabel="Autocorrelation (dB)", ylim=(_FLOOR_DB, 2))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, symmetric=True))
    tidy(axes)
    legend_above(axes, 2)


def plot_ambiguity(log: LogLike | DesignResult, axes: Axes, *, time_s: float | None = None) -> None:
    """The ambiguity function of the last of those waveforms, beside the baseline's."""
    drawn, baseline = _waveforms(log, time_s)
    shown = list(drawn.items())[-1:] + ([] if baseline is None else [("baseline", baseline)])
    length = len(shown[0][1])
    cycles = np.linspace(-1, 1, 201) * min(length / 2, _MOST_CYCLES)
    extent = (0.5 - length, length - 0.5, float(cycles[0]), float(cycles[-1]))
    axes.set_axis_off()
    for place, (label, waveform) in enumerate(shown):
        width = 0.96 / len(shown)
        part = axes.inset_axes((place * width, 0, width - 0.03, 1))
        levels = _decibels(ambiguity(waveform, cycles / length))
        image = part.imshow(
            levels, origin="lower", aspect="auto", extent=extent, vmin=_FLOOR_DB, vmax=0
        )
        part.set_title(label, fontsize="small")
        part.set(xlabel="Lag (chips)", ylabel="" if place else "Doppler × pulse length")
        part.tick_params(labelleft=not place)
        part.xaxis.set_major_locator(MaxNLocator(4, integer=True, symmetric=True))
        if not place:
            axes.figure.colorbar(image, axes.inset_axes((0.96, 0, 0.03, 1)), label="dB")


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


def drawn_moments(log: LogSource, time_s: float | None) -> list[Moment]:
    span = drawn_span(log)
    if log.header.scenario["radar"]["code_length"] < 2:
        raise NothingToDraw(f"{log.path} has a code of one chip, which has no shape to show")
    return moments_of(log, span, time_s)


def _waveforms(
    source: LogLike | DesignResult, time_s: float | None
) -> tuple[dict[str, Complexes], Complexes | None]:
    """The waveforms to draw by their labels, and the baseline unless they all are that."""
    if isinstance(source, DesignResult):
        drawn, baseline = {"waveform": source.single_waveform()}, source.baseline
    else:
        log = source_of(source)
        drawn = {f"waveform {each.label}": each.waveform for each in drawn_moments(log, time_s)}
        baseline = joined(row(log, "designs", 0), "waveform")
    is_shown = baseline is not None and not all(is_same_code(x, baseline) for x in drawn.values())
    return drawn, baseline if is_shown else None
