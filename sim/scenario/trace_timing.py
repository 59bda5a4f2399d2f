"""Checks a trace against the run's clock: that it covers the run, and that the run uses it."""

from dataclasses import fields
from pathlib import Path

import numpy as np

from ...model.arrays import Array, Integers
from ...model.errors import InputError
from ...model.timing import NS_PER_S
from ..files.interpretation import Interpretation, counted
from ..files.traces.keys import TraceKeys
from ..files.traces.reading import Trace, read_trace
from ..files.traces.times import SAY_TIME, is_calendar
from .rules import timing_of
from .schema import Settings

_FEW_ROWS = 2
_SPARSE = 4
"""A row that lasts more intervals than this doesn't resolve the fading."""


def trace_inputs(path: Path, settings: Settings, meaning: Interpretation) -> dict[str, Array]:
    """Times from 0 in nanoseconds (R,), and f (R, N)."""
    fading, timing, count = settings.fading, timing_of(settings), settings.sensors.count
    keys = TraceKeys(**{key.name: getattr(fading, key.name) for key in fields(TraceKeys)})
    trace = read_trace(path, count, keys, meaning)
    times_s = trace.times_s - trace.times_s[0]
    # A calendar time in seconds is good to a microsecond only, and its noise must not move a row.
    digits = 9 if abs(trace.times_s[0]) < 1e6 else 6
    times_ns = np.rint(np.round(np.minimum(times_s, 1e9), digits) * NS_PER_S).astype(np.int64)
    if times_ns[-1] < (timing.intervals - 1) * timing.coherence_ns:
        unit = "" if trace.has_time_unit else ". If its time isn't in seconds, set fading.time_unit"
        unit = next((f". Or: {doubt}" for doubt in meaning.doubts if "day number" in doubt), unit)
        raise InputError(
            f"{path} ends too soon: it covers {times_ns[-1] / NS_PER_S:g} s, and duration_s is "
            f"{settings.duration_s:g}. Shorten the run, or give a longer trace{unit}"
        )
    used = _rows_used(times_ns, settings)
    if used <= _FEW_ROWS and used + 1 < len(times_s):  # the last row may only close the trace
        _question_use(path, trace, used, settings, meaning)
    is_asked = any(SAY_TIME in doubt for doubt in meaning.doubts)
    if not (trace.has_time_unit or is_asked) and (doubt := _against_seconds(trace, settings)):
        meaning.doubts.append(f"the time is taken in seconds, but {doubt}. {SAY_TIME}")
    power = np.mean(np.abs(trace.channel) ** 2)
    meaning.content = (
        f"{counted(len(times_s), 'row')} over {_seconds(times_s[-1])}, "
        f"{counted(count, 'sensor')}, {trace.held}, mean power {power:.3g}"
    )
    meaning.facts.append(f"the run uses {counted(used, 'row')}")
    return {"trace_time_ns": times_ns, "trace": trace.channel}


def _seconds(time_s: float) -> str:
    return f"{time_s:,.0f} s" if 100 <= time_s < 1e12 else f"{time_s:.3g} s"


def _rows_used(times_ns: Integers, settings: Settings) -> int:
    timing = timing_of(settings)
    if settings.fading.within_interval == "follow":
        firsts, count = np.ceil(times_ns * (timing.prf_hz / NS_PER_S) - 1e-6), timing.pulses
    else:
        firsts, count = -(-times_ns // timing.coherence_ns), timing.intervals
    return int(np.count_nonzero(np.diff(np.minimum(firsts, count), append=count)))


def _against_seconds(trace: Trace, settings: Settings) -> str | None:
    """Why a time column without a unit may not be in seconds, judged by the run's own times."""
    times_s, timing = trace.times_s, timing_of(settings)
    coherence_s = timing.coherence_ns / NS_PER_S
    if len(times_s) < 3:
        return None
    step_s, span_s = float(np.median(np.diff(times_s))), times_s[-1] - times_s[0]
    if is_calendar(times_s[0]) and step_s < 1:
        return None
    if step_s > _SPARSE * coherence_s:
        return (
            f"its rows are then {_seconds(step_s)} apart, with intervals of "
            f"{_seconds(coherence_s)}: it may be a finer clock, a distance or a frequency"
        )
    if span_s >= 1000 * (settings.duration_s - coherence_s) > 0:  # enough for the run in ms too
        return f"the run then uses only the start of {_seconds(span_s)}: it may be a finer clock"
    is_paced = np.isclose(step_s, [coherence_s, 1 / timing.prf_hz], 0.01, 0).any()
    is_from_zero = abs(times_s[0]) < 1.5 * step_s or is_calendar(times_s[0])
    if not (trace.has_time_name or (is_paced and is_from_zero)):
        return "its column has no name: it may be a distance or a frequency"
    return None


def _question_use(
    path: Path, trace: Trace, used: int, settings: Settings, meaning: Interpretation
) -> None:
    step_s = float(np.median(np.diff(trace.times_s)))
    doubt = (
        f"the run of {settings.duration_s:g} s uses only {used} of the trace's "
        f"{len(trace.times_s):,} rows, which are {_seconds(step_s)} apart"
    )
    # Slow loggers exist, but they tick in whole minutes, and none has a date beyond the year 5000.
    is_absurd = (step_s >= 1000 and step_s % 60) or trace.times_s[0] > 1e11
    if is_absurd and not trace.has_time_unit:
        raise InputError(f"{path}: {doubt} if its time is in seconds. {SAY_TIME}.")
    advice = "Lengthen duration_s, or shorten fading.coherence_s"
    if step_s * 2 >= settings.duration_s:
        advice = "Lengthen duration_s" if trace.has_time_unit else f"{SAY_TIME}, or run for longer"
    meaning.doubts.append(f"{doubt}. {advice}")
