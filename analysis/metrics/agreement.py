"""Where a log's detections disagree with its own exact predictions."""

import numpy as np
import pandas as pd

from ...model.arrays import Floats, Integers
from ...model.errors import InputError
from ...sim.log.source import LogSource
from ..reading.bursts import burst_blocks, pulses_of
from ..reading.spans import Span, counted_span, rows_in
from .confidence import chance_of
from .detection import SHARES
from .tally import detection_sums

RISK = 1e-6
_CUTS = (1, 8, 64, 512)
"""The run is tested whole, for a small steady error, and in pieces, for a short large one."""
_FIGURES = ("pd", "pfa")


def disagreements(log: LogSource, risk: float) -> pd.DataFrame:
    """`p_value` is multiplied by the number of tests (Bonferroni), and so compares with `risk`."""
    if not 0 < risk < 1:
        raise InputError(f"risk is {risk}: give a probability between 0 and 1")
    span, finest = counted_span(log), _CUTS[-1]
    length = span.stop_ns - span.start_ns
    edges = np.array([span.start_ns + length * cut // finest for cut in range(finest + 1)])
    sums = detection_sums(log, edges, split=False)
    recounted = _recount(log, span, edges) if "pulses" in log.rows else None
    found = []
    for figure in _FIGURES:
        successes, trials = SHARES[figure]
        for cuts in _CUTS:
            hits, count, mean = (
                sums[name].reshape(cuts, -1).sum(axis=1)
                for name in (successes, trials, f"predicted_{successes}")
            )
            p_value = chance_of(hits, count, mean) * sum(_CUTS) * len(_FIGURES)
            tests = [("prediction", mean, p_value)]
            if recounted and cuts == finest:
                tests.append(
                    ("/pulses", recounted[successes], 1.0 * (recounted[successes] == hits))
                )
            times = edges[:: finest // cuts] / 1e9
            for against, expected, chance in tests:
                columns = {
                    "figure": figure,
                    "start_s": times[:-1],
                    "stop_s": times[1:],
                    "pulses": count.astype(np.int64),
                    "measured": hits / np.maximum(count, 1),
                    "expected": expected / np.maximum(count, 1),
                    "against": against,
                    "p_value": chance,
                }
                found.append(pd.DataFrame(columns).loc[~(chance >= risk) & ~np.isnan(expected)])
    return pd.concat(found).sort_values("p_value", kind="stable", ignore_index=True)


def _recount(log: LogSource, span: Span, edges: Integers) -> dict[str, Floats]:
    """The detections and false alarms in /pulses, by piece. They must equal those in /bursts."""
    sums = {name: np.zeros(len(edges) - 1) for name in ("detections", "false_alarms")}
    stretch = rows_in(log, "bursts", span)
    for bursts in burst_blocks(log, [stretch], ["time_ns", "first_pulse", "pulses"]):
        pulses = pulses_of(log, bursts, ["target_present", "detected"])
        piece = np.searchsorted(edges, bursts["time_ns"], "right") - 1
        starts = bursts["first_pulse"] - bursts["first_pulse"][0]
        for name, present in zip(sums, (True, False), strict=True):
            hits = pulses["detected"] & (pulses["target_present"] == present)
            sums[name] += np.bincount(piece, np.add.reduceat(hits, starts), len(edges) - 1)
    return sums
