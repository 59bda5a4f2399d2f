"""Pd at held Pfa: each decision's own filters, with the threshold that the truth calls for."""

import math

import numpy as np

from ...model.arrays import Floats
from ...model.detection.exact import sum_pd
from ...model.memo import Memo
from ...sim.log.source import LogSource
from ..reading.bursts import HELD, Rows, from_pulses, has_pulse_means
from .thresholds import gains_of, is_discrete

_SAME = 1e-9


class HeldPd:
    """For bursts whose log doesn't state it, from their rows in /laws or /pulses."""

    def __init__(self, log: LogSource) -> None:
        self._log, self._pfa = log, log.header.scenario["radar"]["pfa"]
        self._known: Memo[Floats] = Memo(1024)

    def of(self, bursts: Rows) -> Floats:
        """(bursts,): the mean over each one's targets; 0 if undecided, and NaN if unknown."""
        log, law = self._log, bursts["law"]
        if HELD in bursts:
            return bursts[HELD]
        if len(law) and has_pulse_means(log):
            return from_pulses(log, bursts)[HELD]
        if log.header.scenario["fading"]["kind"] == "jakes":
            return np.where(law < 0, 0, np.nan)  # /laws has only the means over a burst
        found = np.where(np.isnan(bursts["pfa_predicted"]), np.nan, bursts["pd_predicted"])
        # A CFAR detector holds the Pfa at a loss, and its means are those of the limit without it.
        is_cfar = "reference_level" in log.header.layout.tables["laws"]
        drifted = (law >= 0) & (is_cfar | (abs(bursts["pfa_predicted"] / self._pfa - 1) > _SAME))
        if drifted.any():
            found[drifted] = self._from_laws({name: each[drifted] for name, each in bursts.items()})
        return found

    def _from_laws(self, bursts: Rows) -> Floats:
        laws, firsts, back = np.unique(bursts["law"], return_index=True, return_inverse=True)
        discrete, start, found = is_discrete(self._log), int(laws[0]), []
        names = ["roc_pfa", "roc_pd"] if discrete else ["h0_means", "h1_means"]
        for rows in self._log.chunks("laws", names, start, int(laws[-1]) + 1):
            wanted = (laws >= start) & (laws < start + len(rows[names[0]]))
            h0, h1 = (rows[name][laws[wanted] - start] for name in names)
            start += len(rows[names[0]])
            if discrete:
                own = (bursts[name][firsts[wanted]] for name in ("pfa_predicted", "pd_predicted"))
                found += map(self._randomized, h0, h1, *own)
            elif h0.shape[1] == 1:
                found += self._held(h0, h1).tolist()
            else:  # losses make a run return to the same few laws
                found += [
                    self._known.get(quiet.tobytes() + echoing.tobytes(), self._held, quiet, echoing)
                    for quiet, echoing in zip(h0, h1, strict=True)
                ]
        return np.array(found)[back]

    def _held(self, h0_means: Floats, h1_means: Floats) -> Floats:
        return sum_pd(h0_means, gains_of(h0_means, h1_means), self._pfa)

    def _randomized(self, pfa: Floats, pd: Floats, own_pfa: float, own_pd: float) -> float:
        """The test that picks at random between the two tabulated thresholds around the Pfa."""
        curve = np.sort([[0, own_pfa, 1, *pfa], [0, own_pd, 1, *pd]])
        return math.nan if np.isnan(curve).any() else float(np.interp(self._pfa, *curve))
