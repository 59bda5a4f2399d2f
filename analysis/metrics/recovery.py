"""How long after a change of the world net Pd is back."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...model.arrays import Floats, Integers
from ...model.text.warnings import PFA_FACTOR
from ...sim.log.source import LogSource
from ..reading.bursts import DECIDED, Rows
from ..reading.detector import decision_hz
from ..reading.scans import scans_as_bursts
from ..reading.spans import Span, is_search, rows_in
from ..reading.stretches import Stretch
from .batches import BATCHES

RECOVERED = 0.9
"""The share of its level that net Pd must regain."""
_CLEAR_RISE = 4
"""In standard errors. It is high, since the peak is the likeliest of many times."""
_STRAY_ALARMS = 2
_FEWEST_COUNTED = 100
"""The decisions that it takes to tell a counted net Pd from one that is a tenth lower."""
_COLUMNS = ["time_ns", "pulses", "status"]
_EXACT, _COUNTED = ["pd_predicted", "pfa_predicted"], ["targets", "detections", "false_alarms"]


class Recovery:
    """Takes a run's stretches in order, some at a time.

    A stretch's level is its net Pd in its second half. Its goal is `RECOVERED` times that or the
    last stretch's level, whichever is higher. The detections that it lacks against this goal are
    summed from its start, and it has recovered where that sum peaks. So a sudden return is timed
    exactly. A peak that chance could explain is none: the stretch then either met its goal from
    the start, or didn't recover.
    """

    def __init__(self, log: LogSource, is_exact: bool, memory_ns: int) -> None:
        """Net Pd is counted, unless the log `is_exact`. Luck, such as a fade, lasts `memory_ns`."""
        self._log, self._is_exact, self._memory_ns = log, is_exact, memory_ns
        counting_ns = _FEWEST_COUNTED * 1e9 / decision_hz(log.header.scenario)
        self._proof_ns = max(memory_ns * BATCHES, 0 if is_exact else counting_ns)
        self._last_level = np.nan

    def seconds(self, stretches: Sequence[Stretch]) -> Floats:
        """(stretches,): NaN for those that don't recover."""
        times_ns = np.array([(each.start_ns, each.stop_ns, each.noticed_ns) for each in stretches])
        starts, stops, _ = times_ns.T
        levels, variances = self._levels(times_ns)
        goals = RECOVERED * np.fmax(levels, np.append(self._last_level, levels[:-1]))
        self._last_level = levels[-1]

        # Each has the detections that are lacking, and the trials: so far, and up to the peak.
        total, peak = np.zeros((2, len(starts), 2))
        back_ns = starts.copy()
        is_open = np.zeros(len(starts), bool)  # whether the last burst so far set the peak
        for owner, times, hits, trials in self._bursts(times_ns):
            terms = np.column_stack([goals[owner] * trials - hits, trials])
            firsts = np.flatnonzero(np.diff(owner, prepend=-1)).tolist()
            for first, end in zip(firsts, [*firsts[1:], len(owner)], strict=True):
                at, running = owner[first], terms[first:end].cumsum(axis=0) + total[owner[first]]
                if is_open[at]:
                    back_ns[at], is_open[at] = times[first], False
                top, total[at] = first + int(running[:, 0].argmax()), running[-1]
                if running[top - first, 0] > peak[at, 0]:
                    peak[at], is_open[at] = running[top - first], top + 1 == end
                    back_ns[at] = stops[at] if is_open[at] else times[top + 1]

        (lost, before), (lack, after) = peak.T, (total - peak).T
        with np.errstate(divide="ignore", invalid="ignore"):
            rise, error = (
                lost / before - lack / after,
                np.sqrt(variances / before + variances / after),
            )
        has_risen = (lack < 0) & (rise > _CLEAR_RISE * error)
        back_ns = np.where(has_risen, back_ns, starts)
        # A ramp may begin above the goal, and end below it.
        stays = (levels >= goals) | (2 * back_ns > starts + stops)
        is_back = (has_risen | (total[:, 0] < 0)) & stays & (stops - back_ns >= self._proof_ns)
        return np.where(is_back, (back_ns - starts) / 1e9, np.nan)

    def _levels(self, times_ns: Integers) -> tuple[Floats, Floats]:
        """Each stretch's, and n times the variance that luck gives a mean of n of its trials."""
        starts, stops, _ = times_ns.T
        middles, unit_ns = (starts + stops + 1) // 2, max(self._memory_ns, 1)
        batch_ns = ((stops - middles) // (BATCHES * unit_ns) + 1) * unit_ns
        sums = np.zeros((2, len(starts) * BATCHES))
        for owner, times, *counts in self._bursts(times_ns):
            is_late = times >= middles[owner]
            is_late[:-1] |= np.diff(owner) > 0  # a stretch may be a single burst
            batch = owner * BATCHES + (times - middles[owner]).clip(0) // batch_ns[owner]
            sums += [np.bincount(batch, each * is_late, sums.shape[1]) for each in counts]
        hits, trials = sums.reshape(2, -1, BATCHES)
        count = np.where(trials.any(axis=1), trials.sum(axis=1), np.nan)
        levels = hits.sum(axis=1) / count
        variances = levels * (1 - levels) * (not self._is_exact)
        if self._memory_ns:
            scatter = ((hits - levels[:, None] * trials) ** 2).sum(axis=1) / count
            variances = np.maximum(variances, scatter)
        return levels, variances

    def _bursts(self, times_ns: Integers) -> Iterator[tuple[Integers, Integers, Floats, Floats]]:
        """Each burst's stretch, start, detections and trials, from each stretch's three times.

        Detections don't count while the change is unnoticed and raises false alarms.
        """
        log, (starts, stops, noticed) = self._log, times_ns.T
        most_pfa = PFA_FACTOR * log.header.scenario["radar"]["pfa"]
        for bursts in self._chunks(Span(int(starts[0]), int(stops[-1]))):
            times, trials = bursts["time_ns"], bursts["pulses"]
            owner = starts.searchsorted(times, "right") - 1
            if self._is_exact:
                hits = trials * bursts["pd_predicted"] * (bursts["status"] == DECIDED)
                floods = bursts["pfa_predicted"] > most_pfa
            else:
                quiet, trials = trials - bursts["targets"], bursts["targets"]
                hits = bursts["detections"]
                floods = bursts["false_alarms"] > most_pfa * quiet + _STRAY_ALARMS
            yield owner, times, hits * ~(floods & (times < noticed[owner])), trials

    def _chunks(self, span: Span) -> Iterator[Rows]:
        if is_search(self._log):
            return scans_as_bursts(self._log, span)
        rows = rows_in(self._log, "bursts", span)
        names = [*_COLUMNS, *(_EXACT if self._is_exact else _COUNTED)]
        return self._log.chunks("bursts", names, rows.start, rows.stop)
