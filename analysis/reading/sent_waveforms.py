"""The waveform that was being sent at chosen times of a run."""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Complexes
from ...model.errors import InputError
from ...model.text.numbers import duration
from ...sim.log.jammers import JammerSchedule
from ...sim.log.source import LogSource
from .bursts import DECIDED
from .spans import Span, row, rows_in, to_ns
from .tables import joined

_LOOK_BACK = 4096


class Moment(NamedTuple):
    label: str
    """When, in words."""
    burst: dict[str, Array]
    """The row of /bursts: the last one decided by then."""
    waveform: Complexes


def moments_of(log: LogSource, span: Span, time_s: float | None) -> list[Moment]:
    """The one at `time_s`, or else at the span's end.

    Without `time_s`, a jammed span gives two: just before the first jamming, and at its end.
    """
    jammers = JammerSchedule(log.header.scenario["events"])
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
