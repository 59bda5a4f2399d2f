"""The waveform: its spectrum against the interference, and its autocorrelation."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...model.arrays import Array, Complexes, Floats
from ...model.covariance import exponential_covariance
from ...model.errors import InputError
from ...sim.log.jammers import JammerSchedule
from ...sim.log.source import LogSource
from ..formatting import duration
from ..metrics.tally import DECIDED
from ..reading.log import LogLike, as_log, source_of
from ..reading.spans import Span, row, rows_in, to_ns
from ..reading.tables import joined
from .parts import NothingToDraw, drawn_span, legend_above, tidy
from .style import COLOURS, GREY

_FLOOR_DB = -40
_LOOK_BACK = 4096


class Moment(NamedTuple):
    label: str
    burst: dict[str, Array]
    waveform: Complexes


def plot_spectrum(log: LogLike, axes: Axes, *, time_s: float | None = None) -> None:
    """The spectra of the waveform sent at `time_s`, and of the interference that it met.

    By default that is the run's end, or else both just before the first jamming and at its end.
    The interference's is Capon's, which is what the best filter leaves at each frequency. Each
    is in dB over a white signal of the same power, not counting the jammers'.
    """
    log = as_log(log)
    source = source_of(log)
    moments = _moments(source, time_s)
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


def plot_autocorrelation(log: LogLike, axes: Axes, *, time_s: float | None = None) -> None:
    """The aperiodic autocorrelation of the waveforms of `plot_spectrum`, and of the baseline."""
    source = source_of(log)
    moments = _moments(source, time_s)
    curves = [
        (f"waveform {m.label}", m.waveform, c) for m, c in zip(moments, COLOURS, strict=False)
    ]
    baseline = joined(row(source, "designs", 0), "waveform")
    if not all(np.allclose(moment.waveform, baseline) for moment in moments):
        curves.append(("baseline", baseline, GREY))
    lags = np.arange(1 - len(baseline), len(baseline))
    for label, waveform, colour in curves:
        power = abs(np.correlate(waveform, waveform, "full")) ** 2
        style = "." * (len(lags) < 100) + (":" if colour == GREY else "-")
        axes.plot(lags, _decibels(power / power.max()), style, color=colour, lw=1.2, label=label)
    axes.set(xlabel="Lag (chips)", ylabel="Autocorrelation (dB)", ylim=(_FLOOR_DB, 2))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, symmetric=True))
    tidy(axes)
    legend_above(axes, 2)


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
    jammers = JammerSchedule(log.header.scenario["events"])
    jamming = np.zeros(noise.shape, complex)
    for place in np.flatnonzero(jammers.on(burst["time_ns"])):
        event = jammers.events[place]
        power = event["power"] if event["power_db"] is None else 10 ** (event["power_db"] / 10)
        victims = np.unique(event["sensors"]) - 1 if event["sensors"] else slice(None)
        shape = exponential_covariance(len(noise), event["rho"], event["frequency"])
        jamming += power * weights[victims].sum() * shape
    return noise, jamming


def _moments(log: LogSource, time_s: float | None) -> list[Moment]:
    span, jammers = drawn_span(log), JammerSchedule(log.header.scenario["events"])
    if log.header.scenario["radar"]["code_length"] < 2:
        raise NothingToDraw(f"{log.path} has a code of one chip, which has no shape to show")
    ends = {"at the end": span.stop_ns}
    if time_s is not None:
        if not span.holds(np.array(to_ns(time_s))):
            covered = f"{span.start_ns / 1e9:g} s to {span.stop_ns / 1e9:g} s"
            raise InputError(f"time_s is {time_s}: choose a time from {covered}")
        ends = {"": to_ns(time_s) + 1}
    elif (jam := jammers.first_spell(span.start_ns)) and jam[0] < span.stop_ns:
        ends = {"before jamming": jam[0], "under jamming": min(jam[1], span.stop_ns)}
    moments = []
    for label, end_ns in ends.items():
        if bursts := rows_in(log, "bursts", Span(0, end_ns))[-_LOOK_BACK:]:
            status = log.read("bursts", ["status"], bursts.start, bursts.stop)["status"]
            burst = row(log, "bursts", bursts[[-1, *np.flatnonzero(status == DECIDED)][-1]])
            waveform = joined(row(log, "designs", int(burst["transmitter_design"])), "waveform")
            is_jammed = jammers.on(burst["time_ns"]).any()
            if label == ("before jamming" if is_jammed else "under jamming"):
                label = ""  # no burst was decided on that side of the change
            when = label or f"at {duration(int(burst['time_ns']) / 1e9)}"
            moments.append(Moment(when, burst, waveform))
    return moments
