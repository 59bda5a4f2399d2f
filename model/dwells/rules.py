"""Decision rules on sums over a dwell's pulses, for a detector that is told the statistics."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..detection.laws import Law
from ..detection.rules import EnergySumRule, Filter, ScoreRule
from .energy import Energy
from .integration import summed_sinr


@dataclass(eq=False, kw_only=True)
class SumFilter(Filter):
    """A filter whose outputs' energies are added over a dwell."""

    assumed: Energy
    """The law of that sum which the detector expects without a target."""


class PulseSumRule(EnergySumRule):
    """The sum over the sensors and the pulses, with a threshold that allows for R."""

    def __init__(
        self, filters: Sequence[SumFilter], branches: int, pulses: int, pfa: float
    ) -> None:
        super().__init__(filters, branches, pfa)
        self._pulses = pulses
        self._sums = [each.assumed for each in filters]
        if self.filters:
            self.threshold = Energy.joined(self._sums).threshold(pfa)

    def law(self, h0: Sequence[float], h1: Sequence[float]) -> Law:
        """That of a guess. With filters there is only `law_of_sums`."""
        assert not self.filters
        law, unit = super().law(h0, h1), (1.0,) + (0.0,) * (self._branches * self._pulses - 1)
        return replace(law, assumed_means=unit, h0_means=unit, h1_means=unit)

    def law_of_sums(self, quiet: Sequence[Energy], echoing: Sequence[Energy]) -> Law:
        means = np.zeros((3, self._branches, self._pulses))
        for side, sums in enumerate((self._sums, quiet, echoing)):
            means[side, [each.branch for each in self.filters]] = [s.exponentials() for s in sums]
        pfa, pd = self.chance_of_sums(quiet, quiet), self.chance_of_sums(quiet, echoing)
        (assumed, h0, h1), held_pd = means.reshape(3, -1).tolist(), self._held_pd(quiet, echoing)
        return Law(self.threshold, float(pfa), float(pd), assumed, h0, h1, held_pd=held_pd)


class SumScoreRule(ScoreRule):
    """Scores for indices of a sum. Its E is taken to be exponential, with the mean 1 or 1 + λ′."""

    def __init__(
        self, filters: Sequence[SumFilter], pulses: int, counts_votes: bool, pfa: float
    ) -> None:
        relative = []
        for each in filters:
            assert each.coder
            coder = replace(each.coder, edges=(-each.assumed.log_tail(each.coder.edges[0]),))
            gain = 1 + float(summed_sinr(each.assumed_h1 / each.assumed_h0 - 1, pulses))
            relative.append(Filter(each.branch, each.weights, 1.0, gain, coder))
        super().__init__(relative, counts_votes, pfa)
        self.filters = filters
