"""The thresholds that the fusion center would have set for other false-alarm probabilities."""

from collections.abc import Sequence

import numpy as np

from ...model.arrays import Array, Floats
from ...model.detection.exact import branch_chance, sum_chance
from ...model.detection.tails import threshold_for
from ...model.errors import InputError
from ...model.memo import Memo
from ...sim.log.source import LogSource
from ..reading.detector import is_exponential, window_of

MEANS = ["assumed_means", "h0_means", "h1_means"]
_TABLES = ["roc_threshold", "roc_pfa", "roc_pd"]
_OWN = ["threshold", "pfa_predicted", "pd_predicted"]
BURST_COLUMNS = ["law", *_OWN]
"""What `Thresholds.of` reads."""


def is_discrete(log: LogSource) -> bool:
    return "roc_threshold" in log.header.layout.tables["laws"]


def gains_of(h0_means: Floats, h1_means: Floats) -> Floats:
    """1 + λ of each branch in rows of /laws; 1 where it wasn't heard."""
    return np.divide(h1_means, h0_means, out=np.ones(h0_means.shape), where=h0_means > 0)


class Thresholds:
    """For G requested probabilities. A discrete statistic takes the next tabulated one below."""

    def __init__(self, log: LogSource, requested: Sequence[float]) -> None:
        self._log, self._window = log, window_of(log)
        self._own_pfa = log.header.scenario["radar"]["pfa"]
        self._known: Memo[Floats] = Memo(1024)
        self.nominal: Floats = np.array(requested, float).reshape(-1)
        """(G,): the probabilities that the thresholds are set for."""
        if not self.nominal.size or not np.all((self.nominal > 0) & (self.nominal < 1)):
            raise InputError(f"pfa is {self.nominal.tolist()}: give values between 0 and 1")
        if is_discrete(log):
            grid = np.array(log.header.layout.axes["nominal_pfa"])
            choices = np.sort(np.append(grid, self._own_pfa))
            below = np.searchsorted(choices, self.nominal * (1 + 1e-9), "right") - 1
            if below.min() < 0:
                raise InputError(
                    f"{log.path} has a discrete statistic, tabulated down to a Pfa of "
                    f"{choices[0]:g}: ask for at least that, or simulate again"
                )
            self.nominal = choices[below]
            self._places = abs(np.log(grid / self.nominal[:, None])).argmin(axis=1)

    def of(self, bursts: dict[str, Array]) -> Floats:
        """(3, bursts, G): the threshold, and its exact Pfa and Pd. Zeros where undecided."""
        law, discrete = bursts["law"], is_discrete(self._log)
        found, decided = np.zeros((3, len(law), len(self.nominal))), law >= 0
        if not decided.any():
            return found
        first, names = int(law[decided].min()), _TABLES if discrete else MEANS
        evaluate = self._look_up if discrete else self._compute
        pieces = [
            evaluate(np.stack([rows[name] for name in names]))
            for rows in self._log.chunks("laws", names, first, int(law.max()) + 1)
        ]
        found[:, decided] = np.concatenate(pieces, axis=1)[:, law[decided] - first]
        # The run's own Pfa need not be on the grid, and the means needn't tell its Pd.
        if discrete or not is_exponential(self._log.header.scenario):
            own = np.stack([bursts[name] for name in _OWN])
            found[:, :, self.nominal == self._own_pfa] = own[:, :, None]
        return found

    def _look_up(self, tables: Floats) -> Floats:
        return tables[:, :, self._places]

    def _compute(self, means: Floats) -> Floats:
        """From the means (3, laws, branches) to (3, laws, G)."""
        if means.shape[2] == 1:
            threshold = -np.log(self.nominal) * means[0]
            with np.errstate(divide="ignore", over="ignore"):
                pd = branch_chance(threshold, means[2], self._window)
                return np.stack([threshold, branch_chance(threshold, means[1]), pd])
        # Losses make a run return to the same few laws again and again.
        laws = means.transpose(1, 0, 2)
        return np.stack([self._known.get(law.tobytes(), self._sum_law, law) for law in laws], 1)

    def _sum_law(self, means: Floats) -> Floats:
        assumed, quiet, echoing = means
        levels = np.array([threshold_for(assumed, pfa) for pfa in self.nominal.tolist()])
        pd = sum_chance(levels, quiet, gains_of(quiet, echoing), self._window)
        return np.array([levels, sum_chance(levels, quiet), pd])
