"""Detection over time."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ...model.arrays import Floats
from ...sim.log.source import LogSource
from ..reading.spans import USUAL_STEPS, Span, state_resolution, step_edges_ns
from .confidence import Interval, binomial_interval
from .remembering import remembered
from .tally import detection_sums

SHARES = {
    "pd": ("detections", "h1_pulses"),
    "pfa": ("false_alarms", "h0_pulses"),
    "net_pd": ("detections", "target_slots"),
}
"""Each figure's successes and trials, by their names in a `Tally`."""
COUNTS = ("h1_pulses", "h0_pulses", "target_slots", "detections", "false_alarms")
NO_INTERVAL = (math.nan, math.nan)
_step_sums = remembered(detection_sums)


def over_time(
    log: LogSource, span: Span, step_s: float | None, steps: int = USUAL_STEPS
) -> pd.DataFrame:
    edges = step_edges_ns(log, span, step_s, steps)
    state_resolution(log, edges[[0, -1]] if step_s is None else edges)
    sums = _step_sums(log, edges)
    intervals = {
        name: [
            binomial_interval(hits, count) if count else NO_INTERVAL
            for hits, count in zip(sums[successes], sums[trials], strict=True)
        ]
        for name, (successes, trials) in SHARES.items()
    }
    times = {"start_s": edges[:-1] / 1e9, "stop_s": edges[1:] / 1e9}
    return pd.DataFrame(times | share_columns(sums, intervals))


def share_columns(
    sums: Mapping[str, Floats], intervals: Mapping[str, Iterable[Interval]]
) -> dict[str, np.ndarray]:
    """Each figure with its interval and its prediction, then the counts; all (rows,)."""
    columns = {}
    for name, (successes, trials) in SHARES.items():
        columns[name] = ratio(sums[successes], sums[trials])
        ends = np.array(list(intervals[name]), float).reshape(-1, 2)
        columns[f"{name}_low"], columns[f"{name}_high"] = ends.T
        columns[f"{name}_predicted"] = ratio(sums[f"predicted_{successes}"], sums[trials])
    return columns | {name: np.rint(sums[name]).astype(np.int64) for name in COUNTS}


def ratio(numerator: Floats, denominator: Floats | float) -> Floats:
    """NaN where there is nothing to divide by."""
    return numerator / np.where(np.asarray(denominator) > 0, denominator, np.nan)
