"""The policies at one setting, on the same draws: their figures and their paired differences."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.detection.cfar import Window
from ...model.text.warnings import Caveat
from ...model.timing import NS_PER_S
from ...sim.log.source import LogSource
from ..metrics.confidence import Interval, binomial_interval
from ..metrics.sampling import Shortfall
from ..reading.detector import is_regulated, window_of
from .equal_pfa import at_equal_pfa
from .estimates import Estimate
from .points import Pool
from .slot_rounding import frame_s, keeps_phase, rounding_shift

_SHARES = {
    "net_pd": ("detections", "target_slots"),
    "pd": ("detections", "h1_pulses"),
    "pd_at_held_pfa": ("held_detections", "h1_pulses"),
    "net_pd_at_held_pfa": ("held_detections", "target_slots"),
    "net_pd_predicted": ("predicted_detections", "target_slots"),
    "pfa": ("false_alarms", "h0_pulses"),
    **{f"{use}_share": (f"{use}_slots", "slots") for use in ("pilot", "paused", "stale")},
}
AT_HELD_PFA = "net_pd_at_held_pfa"
AT_EQUAL_PFA = "net_pd_at_equal_pfa"
PREDICTED = "net_pd_predicted"
_UNSEEN_SHIFT = 1e-4
"""Of net Pd, which is printed to four places."""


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

    @property
    def is_known(self) -> bool:
        """False for a share whose runs have too few independent events."""
        return self.difference_interval != (-1, 1)


def band_of(leads: Iterable[Difference]) -> Floats:
    """(V, 3): each difference, and its interval's ends."""
    return np.array([[lead.difference, *lead.difference_interval] for lead in leads])


class PairedPoint:
    def __init__(
        self, value: Any, pools: dict[str, Pool], settings: dict[str, Any] | None = None
    ) -> None:
        self.value = value
        """The first varied key's; None if there is none."""
        self.settings = settings or {}
        """The value of every varied key."""
        self._own = pools
        edges = min((pool.edges_ns for pool in pools.values()), key=len, default=np.zeros(0, int))
        self._pools = {
            policy: pool if len(pool.edges_ns) == len(edges) else Pool(pool.logs, edges)
            for policy, pool in pools.items()
        }
        """All cut alike, into the longest batches that any of them needs."""
        self._estimates = {policy: _estimates(pool) for policy, pool in self._pools.items()}

    @cached_property
    def figures(self) -> dict[str, dict[str, Any]]:
        """By policy: the fields of its `Summary`, and Pd and net Pd at equal Pfa."""
        figures = {policy: pool.summary.to_dict() for policy, pool in self._own.items()}
        for policy, name in itertools.product(figures, ("pd_at_equal_pfa", AT_EQUAL_PFA)):
            found = self._estimate(policy, name)
            figures[policy][name] = found and found.value
            figures[policy][f"{name}_interval"] = found and found.interval(0, 1)
        for policy, pool in self._own.items():
            sums = (pool.counts.sums[name] for name in _SHARES[PREDICTED])
            is_known = figures[policy][PREDICTED] is not None
            interval = pool.sampling.interval(PREDICTED, *sums) if is_known else None
            figures[policy][f"{PREDICTED}_interval"] = interval
        return figures

    @property
    def caveats(self) -> dict[str, list[Caveat]]:
        return {policy: pool.caveats for policy, pool in self._own.items()}

    @cached_property
    def shortfall(self) -> Shortfall | None:
        """Why there can be no verdict, if that is so."""
        # Each policy's own batches name the cause: the shared ones are another's.
        found = (
            pool.sampling.shortfall(pool.counts.sums["target_slots"]) for pool in self._own.values()
        )
        return max(filter(None, found), key=lambda each: each.replications, default=None)

    @property
    def hides_learning(self) -> bool:
        return any(pool.sampling.hides_learning for pool in self._pools.values())

    @property
    def keeps_released_verdict(self) -> bool:
        """Whether version 0.1.0 made these runs, and judged them fairly since none drifted."""
        return all(
            pool.logs[0].header.format_version < 2 and _holds_pfa(pool)
            for pool in self._pools.values()
        ) and self.has(AT_EQUAL_PFA)

    @property
    def window(self) -> Window | None:
        """The CFAR detector's, which all the policies share."""
        return next((window_of(pool.logs[0]) for pool in self._pools.values()), None)

    @property
    def may_gain_by_false_alarms(self) -> bool:
        """Whether neither the figures nor a regulator hold every policy to the same Pfa."""
        scenarios = (pool.logs[0].header.scenario for pool in self._pools.values())
        return self.has("net_pd") and not (
            self.has(AT_HELD_PFA) or all(map(is_regulated, scenarios))
        )

    @property
    def needs_held_pfa(self) -> bool:
        """Whether a fixed threshold let Pfa drift, so that no other figure is fair."""
        return (
            self.window is None
            and self.has(AT_HELD_PFA)
            and not all(map(_holds_pfa, self._pools.values()))
        )

    @property
    def scenario(self) -> dict[str, Any]:
        """As the first policy ran it."""
        return next(iter(self._pools.values())).logs[0].header.scenario

    @property
    def coherence_s(self) -> float:
        return next(iter(self._pools.values())).logs[0].header.coherence_ns / NS_PER_S

    @property
    def has_whole_slots(self) -> bool:
        """Whether the coherence time makes every pause round in the same few ways."""
        step_s = frame_s(self.scenario)
        return step_s is not None and keeps_phase(self.coherence_s, step_s)

    def rounding(self, lead: Difference) -> tuple[str, float] | None:
        """One of the two policies and its shift, if rounding moves it by half their gap or more.

        A shift that is lost in the gap's own error doesn't count.
        """
        pair = (lead.policy, lead.other)
        policy = max(pair, key=lambda name: abs(self._shifts[name]))
        low, high = lead.difference_interval
        least = max(abs(lead.difference) / 2, (high - low) / 8, _UNSEEN_SHIFT)
        return (policy, self._shifts[policy]) if abs(self._shifts[policy]) >= least else None

    def overspending(self, lead: Difference) -> tuple[float, LogSource] | None:
        """The net Pd that a clear leader may owe to passed limits, if that is half its lead.

        It comes with one of the leader's logs.
        """
        pool = self._own[lead.policy]
        owed = pool.counts.overspent_pd
        return (owed, pool.logs[0]) if lead.is_clear and owed >= lead.difference / 2 else None

    def rests_on_whole_slots(self, lead: Difference) -> bool:
        return self.has_whole_slots and self.rounding(lead) is not None

    @cached_property
    def _shifts(self) -> dict[str, float]:
        # Where Pfa drifts, the counted Pd would overstate what a slot is worth.
        figure = "pd_at_held_pfa" if self.needs_held_pfa else "pd"
        return {
            policy: rounding_shift(pool.logs, found.value)
            if (found := self._estimate(policy, figure))
            else 0.0
            for policy, pool in self._pools.items()
        }

    def has(self, figure: str) -> bool:
        return all(self._estimate(policy, figure) for policy in self._pools)

    def difference(self, figure: str, policy: str, other: str) -> Difference | None:
        ours, theirs = (self._estimate(name, figure) for name in (policy, other))
        if not (ours and theirs):
            return None
        lead = ours - theirs
        interval = lead.interval(-1, 1) if lead.least_width else lead.interval()
        return Difference(figure, policy, other, lead.value, interval)

    def differences(self, judge: str) -> list[Difference]:
        """Those in the predicted net Pd are listed only where it is the `judge`."""
        found = (
            self.difference(figure, policy, other)
            for other, policy in itertools.combinations(self._pools, 2)
            for figure in sorted({*self._estimates[policy], "pd_at_equal_pfa", AT_EQUAL_PFA})
            if figure != PREDICTED or judge == PREDICTED
        )
        # Programs may count on the places that the others had in earlier versions.
        return sorted(
            filter(None, found),
            key=lambda each: (each.figure == PREDICTED, each.figure.endswith("_held_pfa")),
        )

    def ranking(self, figure: str) -> list[str]:
        """The policies that have this figure, the highest first."""
        values = {
            name: found.value for name in self._pools if (found := self._estimate(name, figure))
        }
        return sorted(values, key=lambda name: -values[name])

    def lead(self, figure: str) -> Difference | None:
        """The first policy's, over the second; or over the next that isn't clearly behind."""
        ranked = self.ranking(figure)
        leads = [lead for name in ranked[1:] if (lead := self.difference(figure, ranked[0], name))]
        return next((lead for lead in leads if not lead.is_clear), leads[0]) if leads else None

    def _estimate(self, policy: str, figure: str) -> Estimate | None:
        """Those at equal Pfa may take a pass over the pulses, and so wait until asked for."""
        known = self._estimates.get(policy, {})
        if known and figure not in known and figure.endswith("_at_equal_pfa"):
            pool = self._pools[policy]
            for name, found in at_equal_pfa(pool).items():
                known[f"{name}_at_equal_pfa"] = _allowing(pool, name, found)
        return known.get(figure)


def _holds_pfa(pool: Pool) -> bool:
    sums = pool.counts.sums
    return np.allclose(sums["held_detections"], sums["predicted_detections"], 1e-9)


def _allowing(pool: Pool, figure: str, found: Estimate | None) -> Estimate | None:
    if not found:
        return None
    widening = pool.sampling.widening_of(figure, found.batches / len(found.residuals))
    return replace(
        found,
        residuals=found.residuals * widening,
        allowance=pool.sampling.allowance(figure, found.value),
        scripted_runs=pool.sampling.scripted_runs,
    )


def _share(pool: Pool, figure: str) -> Estimate | None:
    successes, trials = (pool.counts.sums[name] for name in _SHARES[figure])
    found = Estimate.ratio(successes, trials, is_share=True)
    if found and not pool.sampling.correlated:
        low, high = binomial_interval(successes.sum(), trials.sum())
        return replace(found, most_width=max(high - found.value, found.value - low))
    return found


def _estimates(pool: Pool) -> dict[str, Estimate | None]:
    sums, seconds = pool.counts.sums, np.diff(pool.counts.edges_ns) / 1e9
    found = {name: _share(pool, name) for name in _SHARES}
    found["feedback_bps"] = Estimate.ratio(sums["feedback_bits"], seconds)
    if "report_bits" in sums:
        found["listening_share"] = Estimate.ratio(
            sums["listening_slots"], sums["slots"], is_share=True
        )
        found["report_bps"] = Estimate.ratio(sums["report_bits"], seconds)
    found["latency_s"] = Estimate.ratio(sums["latency_ns"] / 1e9, sums["decided_bursts"])
    for name in {"solves", "solve_wall_s", "radiated_energy"} & sums.keys():
        found[name] = Estimate.ratio(sums[name] * seconds.sum(), seconds)
    return {name: _allowing(pool, name, each) for name, each in found.items()}
