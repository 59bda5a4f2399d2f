"""The link budget at one moment of a run, from the conditions and designs in its log."""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Floats
from ...sim.log.source import LogSource
from ...sim.planning.link_budget import SensorBudget
from ...sim.planning.logged_problem import LoggedProblem
from ..reading.bursts import DECIDED
from ..reading.sent_waveforms import moments_of
from ..reading.spans import Span, counted_span, row, rows_in
from ..reading.tables import joined
from ..reading.world_changes import jamming_at

_LOOK_BACK = 2**15
_MOST_CHANNELS = 64


class LoggedBudget(NamedTuple):
    time_s: float
    target_m: Floats
    channels: int
    """How many of the run's channels a mean takes in; 0 on links."""
    rows: tuple[SensorBudget, ...]


def logged_budget(log: LogSource, inputs: dict[str, Array]) -> LoggedBudget | None:
    """At the end of the first jamming, or else of the run. For a moving target, halfway along.

    A scenario without a geometry has no budget.
    """
    scenario, span = log.header.scenario, counted_span(log)
    if not scenario["geometry"] or span.start_ns == span.stop_ns:
        return None
    time_s = None
    if way := scenario["target"]["waypoints"]:
        first_s, last_s = np.clip([way[0][0], way[-1][0]], span.start_ns / 1e9, span.stop_ns / 1e9)
        time_s = min((first_s + last_s) / 2, (span.stop_ns - 1) / 1e9)
    if not (moments := moments_of(log, span, time_s)):
        return None
    burst = moments[-1].burst
    time_ns, conditions = int(burst["time_ns"]), row(log, "conditions", int(burst["conditions"]))
    problem = LoggedProblem(log.header, inputs, conditions, jamming_at(log, time_ns))
    target_m, count = conditions["target_m"], 0
    if "backhaul_noise" in inputs:
        designs, powers = _like_bursts(log, Span(span.start_ns, time_ns + 1), burst)
        mean_power, count = conditions["channel_gain"], len(powers)
        if "trace" in inputs:
            mean_power = mean_power * np.mean(abs(inputs["trace"]) ** 2, axis=0)
        rows = problem.channel_budget(target_m, designs, powers, mean_power)
    else:
        rows = problem.links_budget(target_m, _design(log, int(burst["transmitter_design"])))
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
