"""Detection at the Pfa that was asked for, for a run whose realized Pfa drifted from it.

The realized Pfa is the exact one, given the true channels, as a mean over the decided pulses: it
needs no false alarms to be counted. One nominal Pfa for the whole run is found that realizes the
target, and the pulses are decided again with its thresholds. Between two thresholds of a discrete
statistic, this is the randomized test.
"""

import math
from dataclasses import replace

import numpy as np

from ...model.arrays import Floats, Integers
from ...model.detection.exact import branch_chance
from ...model.detection.laws import ROC_GRID
from ...sim.log.source import LogSource
from ..metrics.thresholds import BURST_COLUMNS, Thresholds, is_discrete
from ..reading.bursts import burst_blocks, pulses_of
from ..reading.spans import Span, rows_in
from .estimates import Estimate
from .points import Pool

_TRIALS = {"pd": "h1_pulses", "net_pd": "target_slots"}
_SAME = 1e-6
_POWERS = 2.0 ** np.arange(-8, 9)
"""Of the target: a threshold is nearly proportional to −log Pfa."""
_FINE_STEPS = 17


def at_equal_pfa(pool: Pool) -> dict[str, Estimate | None]:
    """`pd` and `net_pd`. None if the log keeps no pulses, or no threshold realizes the Pfa."""
    log, sums = pool.logs[0], pool.counts.sums
    target, decided = log.header.scenario["radar"]["pfa"], sums["h0_pulses"] + sums["h1_pulses"]
    if math.isclose(sums["summed_pfa"].sum(), target * decided.sum(), rel_tol=_SAME):
        return {
            name: Estimate.ratio(sums["detections"], sums[trials], is_share=True)
            for name, trials in _TRIALS.items()
        }
    can_redecide = "pulses" in log.rows and not np.isnan(sums["summed_pfa"]).any()
    around = _bracket(pool, target * decided.sum()) if can_redecide else None
    if around is None:
        return dict.fromkeys(_TRIALS)
    (pfa_below, pfa_above), (hits_below, hits_above) = around.sum(axis=2)
    weight = (target * decided.sum() - pfa_below) / (pfa_above - pfa_below)
    summed_pfa, detections = (1 - weight) * around[:, 0] + weight * around[:, 1]
    # Other channels would have needed another threshold: the ROC's slope carries that error over.
    shift = (summed_pfa - target * decided) * (hits_above - hits_below) / (pfa_above - pfa_below)
    found = {}
    for name, trials in _TRIALS.items():
        plain = Estimate.ratio(detections, sums[trials], is_share=True)
        found[name] = plain and replace(
            plain, residuals=plain.residuals - shift / sums[trials].sum()
        )
    return found


def _bracket(pool: Pool, wanted: float) -> Floats | None:
    """`_sums` (2, 2, B) at two close thresholds, on either side of the wanted sum of Pfa."""
    discrete, target = is_discrete(pool.logs[0]), pool.logs[0].header.scenario["radar"]["pfa"]
    nominal = np.unique(np.clip(target**_POWERS, ROC_GRID.min() if discrete else 1e-300, 1 - 1e-9))
    around = None
    for _ in range(2):
        sums = np.concatenate([_sums(log, pool.edges_ns, nominal) for log in pool.logs], axis=2)
        above = int(np.searchsorted(sums[0].sum(axis=1), wanted, "right"))
        if not 0 < above < len(nominal):
            break
        around, (low, high) = sums[:, above - 1 : above + 1], nominal[above - 1 : above + 1]
        tabulated = [low, high, *ROC_GRID[(low < ROC_GRID) & (high > ROC_GRID)]]
        nominal = np.unique(tabulated) if discrete else np.geomspace(low, high, _FINE_STEPS)
    return around


def _sums(log: LogSource, edges_ns: Integers, nominal: Floats) -> Floats:
    """(2, G, B): the decided pulses' exact Pfa, and the detections, for each nominal Pfa."""
    thresholds, batches = Thresholds(log, nominal.tolist()), len(edges_ns) - 1
    ages = ["h0_mean"] * ("h0_mean" in log.header.layout.tables["pulses"])
    rows = rows_in(log, "bursts", Span(int(edges_ns[0]), int(edges_ns[-1])))
    sums = np.zeros((2, len(nominal), batches))
    columns = ["time_ns", "first_pulse", "pulses", *BURST_COLUMNS]
    for bursts in burst_blocks(log, [rows], columns, 4 * len(nominal)):
        pulses = pulses_of(log, bursts, ["target_present", "decided", "statistic", *ages])
        owner = np.repeat(np.arange(len(bursts["law"])), bursts["pulses"])[pulses["decided"]]
        pulses = {name: values[pulses["decided"]] for name, values in pulses.items()}
        batch = np.searchsorted(edges_ns, bursts["time_ns"], "right")[owner] - 1
        for place, (levels, pfa, _) in enumerate(thresholds.of(bursts).transpose(2, 0, 1)):
            exact = branch_chance(levels[owner], pulses["h0_mean"]) if ages else pfa[owner]
            detected = pulses["target_present"] & (pulses["statistic"] > levels[owner])
            sums[:, place] += [np.bincount(batch, each, batches) for each in (exact, detected)]
    return sums
