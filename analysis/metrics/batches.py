"""The batches of time whose scatter gives a confidence interval."""

import math

import numpy as np

from ...model.arrays import Integers
from ...sim.log.source import LogSource
from ..reading.spans import Span, counted_span
from .sampling import shortest_batch_s

BATCHES = 20
"""Long batches outlast the fading's memory, and twenty still give a usable variance."""
_MOST_BATCHES = 200


def batches_in(log: LogSource, length_ns: int, replications: int = 1) -> int:
    """As many as still outlast the memory of all that is random; fewer with replications."""
    scenario, most = log.header.scenario, BATCHES
    if waypoints := scenario["target"]["waypoints"]:
        # The time with the target, and that without, should each have half of `BATCHES`.
        ends = scenario["warmup_s"], scenario["duration_s"]
        share = np.ptp(np.clip([waypoints[0][0], waypoints[-1][0]], *ends)) / np.ptp(ends)
        if 0 < share < 1:
            most = min(round(BATCHES / 2 / min(share, 1 - share)), _MOST_BATCHES)
    lasting = int(length_ns / 1e9 / shortest_batch_s(log))
    return max(1, min(math.ceil(most / replications), lasting))


def batch_edges_ns(log: LogSource, replications: int = 1) -> Integers:
    """From the warm-up to the log's end, cut only where a coherence interval starts."""
    span, step = counted_span(log), log.header.coherence_ns
    start, end = span.start_ns, span.stop_ns
    first, last = start // step, -(-end // step)
    count = min(batches_in(log, end - start, replications), max(last - first, 1))
    cuts = [(first + (last - first) * batch // count) * step for batch in range(1, count)]
    return np.array([start, *cuts, end])


def batches_of(log: LogSource, span: Span) -> Integers:
    """The edges (B + 1,) of the batches whose scatter gives an interval."""
    return batch_edges_ns(log) if span == counted_span(log) else batches_within(log, span)


def batches_within(log: LogSource, span: Span) -> Integers:
    """As `batches_of`, for a part of the run."""
    step, count = log.header.coherence_ns, batches_in(log, span.stop_ns - span.start_ns)
    cuts = np.linspace(span.start_ns, span.stop_ns, count + 1)[1:-1].astype(np.int64)
    cuts = np.unique(cuts // step * step)
    return np.array([span.start_ns, *cuts[cuts > span.start_ns], span.stop_ns])
