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

RECOVERED = 0.9
"""The share of its level that net Pd must regain."""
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
    exactly, and one lucky fade doesn't count as a return.
    """

    def __init__(self, log: LogSource, is_exact: bool, proof_ns: int) -> None:
        """Net Pd must stay back for `proof_ns`. It is counted, unless the log `is_exact`."""
        self._log, self._is_exact = log, is_exact
        counting_ns = _FEWEST_COUNTED * 1e9 / decision_hz(log.header.scenario)
        self._proof_ns = proof_ns if is_exact else max(proof_ns, counting_ns)
        self._last_level = np.nan

    def seconds(self, stretches: Sequence[Stretch]) -> Floats:
        """(stretches,): NaN for those that don't recover."""
        starts, stops, noticed = np.array(
            [(each.start_ns, each.stop_ns, each.noticed_ns) for each in stretches]
        ).T
        sums = np.zeros((2, len(starts)))
        for owner, times, *counts in self._bursts(starts, stops, noticed):
            is_late = 2 * times >= (starts + stops)[owner]
            is_late[:-1] |= np.diff(owner) > 0  # a stretch may be a single burst
            sums += [np.bincount(owner, each * is_late, len(starts)) for each in counts]
        levels = sums[0] / np.where(sums[1] > 0, sums[1], np.nan)
        goals = RECOVERED * np.fmax(levels, np.append(self._last_level, levels[:-1]))
        self._last_level = levels[-1]

        lack, peak, back_ns = np.zeros(len(starts)), np.zeros(len(starts)), starts.copy()
        is_open = np.zeros(len(starts), bool)  # whether the last burst so far set the peak
        for owner, times, hits, trials in self._bursts(starts, stops, noticed):
            lacking = goals[owner] * trials - hits
            firsts = np.flatnonzero(np.diff(owner, prepend=-1)).tolist()
            for first, end in zip(firsts, [*firsts[1:], len(owner)], strict=True):
                at, running = owner[first], lacking[first:end].cumsum() + lack[owner[first]]
                if is_open[at]:
                    back_ns[at], is_open[at] = times[first], False
                top, lack[at] = first + int(running.argmax()), running[-1]
                if running[top - first] > peak[at]:
                    peak[at], is_open[at] = running[top - first], top + 1 == end
                    back_ns[at] = stops[at] if is_open[at] else times[top + 1]
        # The sum must fall again, or else nothing shows that net Pd is back.
        is_back = (lack < peak) & (stops - back_ns >= self._proof_ns)
        return np.where(is_back, (back_ns - starts) / 1e9, np.nan)

    def _bursts(
        self, starts: Integers, stops: Integers, noticed: Integers
    ) -> Iterator[tuple[Integers, Integers, Floats, Floats]]:
        """Each burst's stretch, start, detections and trials.

        Detections don't count while the change is unnoticed and raises false alarms.
        """
        log = self._log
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
