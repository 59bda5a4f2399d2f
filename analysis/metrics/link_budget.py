"""The link budget at one moment of a run, from the conditions and designs in its log."""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Floats
from ...sim.log.source import LogSource
from ...sim.planning.link_budget import SensorBudget
from ...sim.planning.logged_problem import LoggedProblem
from ..log import Log, source_of
from ..reading.bursts import DECIDED
from ..reading.sent_waveforms import jamming_at, moments_of
from ..reading.spans import Span, counted_span, row, rows_in
from ..reading.tables import joined

_LOOK_BACK = 2**15
_MOST_CHANNELS = 64


class LoggedBudget(NamedTuple):
    time_s: float
    target_m: Floats
    channels: int
    """How many of the run's channels a mean takes in; 0 on links."""
    rows: tuple[SensorBudget, ...]


def logged_budget(log: Log) -> LoggedBudget | None:
    """At the end, of the run or of its first jamming; for a flight, halfway. None without one."""
    source, span = source_of(log), counted_span(source_of(log))
    if not log.scenario["geometry"] or span.start_ns == span.stop_ns:
        return None
    time_s = None
    if way := log.scenario["target"]["waypoints"]:
        first_s, last_s = np.clip([way[0][0], way[-1][0]], span.start_ns / 1e9, span.stop_ns / 1e9)
        time_s = min((first_s + last_s) / 2, (span.stop_ns - 1) / 1e9)
    if not (moments := moments_of(source, span, time_s)):
        return None
    burst = moments[-1].burst
    time_ns, conditions = int(burst["time_ns"]), row(source, "conditions", int(burst["conditions"]))
    problem = LoggedProblem(source.header, log.inputs, conditions, jamming_at(source, time_ns))
    target_m, count = conditions["target_m"], 0
    if "backhaul_noise" in log.inputs:
        designs, powers = _like_bursts(source, Span(span.start_ns, time_ns + 1), burst)
        mean_power, count = conditions["channel_gain"], len(powers)
        if "trace" in log.inputs:
            mean_power = mean_power * np.mean(abs(log.inputs["trace"]) ** 2, axis=0)
        rows = problem.channel_budget(target_m, designs, powers, mean_power)
    else:
        rows = problem.links_budget(target_m, _design(source, int(burst["transmitter_design"])))
    return LoggedBudget(time_ns / 1e9, target_m, count, rows)


def _design(log: LogSource, number: int) -> dict[str, Array]:
    """Its row, with the complex columns whole."""
    logged = row(log, "designs", number)
    names = [name for name in ("waveform", "transform") if f"{name}_re" in logged]
    return logged | {name: joined(logged, name) for name in names}


def _like_bursts(
    log: LogSource, before: Span, burst: dict[str, Array]
) -> tuple[list[dict[str, Array]], Floats]:
    """The design and the |f|² of some intervals under this burst's conditions."""
    places, names = rows_in(log, "bursts", before)[-_LOOK_BACK:], ["interval", "transmitter_design"]
    found = log.read("bursts", [*names, "conditions", "status"], places.start, places.stop)
    alike = (found["conditions"] == burst["conditions"]) & (found["status"] == DECIDED)
    last_design = dict(zip(*(found[name][alike].tolist() for name in names), strict=True))
    pairs = list(last_design.items()) or [tuple(int(burst[name]) for name in names)]
    designs, powers = [], []
    for interval, number in pairs[:: -(-len(pairs) // _MOST_CHANNELS)]:
        designs.append(_design(log, number))
        powers.append(abs(joined(row(log, "intervals", interval), "channel")) ** 2)
    return designs, np.array(powers, float)
