"""The policies at one setting, on the same draws: their figures and their paired differences."""

import itertools
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..metrics.confidence import Interval
from .equal_pfa import at_equal_pfa
from .estimates import Estimate
from .points import Pool

_SHARES = {
    "net_pd": ("detections", "target_slots"),
    "pd": ("detections", "h1_pulses"),
    "pfa": ("false_alarms", "h0_pulses"),
    **{f"{use}_share": (f"{use}_slots", "slots") for use in ("pilot", "paused", "stale")},
}
AT_EQUAL_PFA = "net_pd_at_equal_pfa"


@dataclass(frozen=True)
class Difference:
    """`policy` minus `other`, with a paired interval at 95%."""

    figure: str
    policy: str
    other: str
    difference: float
    difference_interval: Interval

    @property
    def is_clear(self) -> bool:
        low, high = self.difference_interval
        return low > 0 or high < 0


class PairedPoint:
    def __init__(self, value: Any, pools: dict[str, Pool]) -> None:
        self.value = value
        """The varied key's; None if there is none."""
        self.figures: dict[str, dict[str, Any]] = {}
        """By policy: the fields of its `Summary`, and Pd and net Pd at equal Pfa."""
        self._estimates = {policy: _estimates(pool) for policy, pool in pools.items()}
        for policy, pool in pools.items():
            self.figures[policy] = pool.summary.to_dict()
            for name in ("pd_at_equal_pfa", AT_EQUAL_PFA):
                found = self._estimates[policy][name]
                self.figures[policy][name] = found and found.value
                self.figures[policy][f"{name}_interval"] = found and found.interval(0, 1)

    def has(self, figure: str) -> bool:
        return all(each[figure] for each in self._estimates.values())

    def difference(self, figure: str, policy: str, other: str) -> Difference | None:
        ours, theirs = (self._estimates.get(name, {}).get(figure) for name in (policy, other))
        if not (ours and theirs):
            return None
        lead = ours - theirs
        interval = lead.interval(-1, 1) if lead.least_width else lead.interval()
        return Difference(figure, policy, other, lead.value, interval)

    def differences(self) -> list[Difference]:
        found = (
            self.difference(figure, policy, other)
            for other, policy in itertools.combinations(self._estimates, 2)
            for figure in self._estimates[policy]
        )
        return list(filter(None, found))

    def ranking(self, figure: str) -> list[str]:
        """The policies that have this figure, the highest first."""
        values = {
            name: found.value for name, each in self._estimates.items() if (found := each[figure])
        }
        return sorted(values, key=lambda name: -values[name])

    def lead(self, figure: str) -> Difference | None:
        """The first policy's, over the second."""
        ranked = self.ranking(figure)
        return self.difference(figure, ranked[0], ranked[1]) if len(ranked) > 1 else None

    def to_dict(self, figure: str) -> dict[str, Any]:
        lead = self.lead(figure)
        return {
            "value": self.value,
            "policies": self.figures,
            "winner": lead.policy if lead and lead.is_clear else None,
            "differences": list(map(asdict, self.differences())),
        }


def _estimates(pool: Pool) -> dict[str, Estimate | None]:
    sums, seconds = pool.counts.sums, np.diff(pool.counts.edges_ns) / 1e9
    found = {
        name: Estimate.ratio(sums[part], sums[whole], is_share=True)
        for name, (part, whole) in _SHARES.items()
    }
    found |= {f"{name}_at_equal_pfa": each for name, each in at_equal_pfa(pool).items()}
    found["feedback_bps"] = Estimate.ratio(sums["feedback_bits"], seconds)
    found["latency_s"] = Estimate.ratio(sums["latency_ns"] / 1e9, sums["decided_bursts"])
    for name in {"solves", "solve_wall_s", "radiated_energy"} & sums.keys():
        found[name] = Estimate.ratio(sums[name] * seconds.sum(), seconds)
    return dict(sorted(found.items()))
