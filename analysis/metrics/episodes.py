"""What happened in a run: the figures of each stretch between two changes of its world."""

import copy
import itertools
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import stdtrit

from ...model.arrays import Floats, Integers
from ...model.timing import NEVER_NS
from ...sim.log.source import LogSource
from ..reading.spans import Span, is_search, logged_span
from ..reading.stretches import START, Stretch, stretches
from .batches import batches_within
from .confidence import CONFIDENCE, FEWEST_BATCHES, Interval, binomial_interval, spread_out
from .episode_result import MOVING, Episode
from .held_pfa import HeldPd
from .recovery import Recovery
from .sampling import Sampling, is_correlated, shortest_batch_s
from .tally import Tally, held_sums, scan_tally

if TYPE_CHECKING:
    import pandas as pd

MOST_LISTED = 200
"""A summary of more episodes has them by cause."""
_SHARES = {
    "net_pd": ("detections", "target_slots"),
    "pfa": ("false_alarms", "h0_pulses"),
    "net_pd_at_held_pfa": ("held_detections", "target_slots"),
}
_SUMS = list(dict.fromkeys(itertools.chain(*_SHARES.values())))
_AT_ONCE = 2000
_MOST_DETAILS = 3
_UNKNOWN = (0.0, 1.0)
_USUAL_FREEDOM = 12
"""Of an interval from the steps between twenty batches."""

Sums = dict[str, float]
Intervals = Callable[[str, Floats, Floats], Interval]
"""From a figure's name, and its successes and trials by batch."""


def episode_figures(log: LogSource, counts: Tally) -> dict[str, Any]:
    """The fields of a `Summary`. `counts` is the whole run's."""
    span = logged_span(log)
    count = sum(each.stop_ns > span.start_ns for each in stretches(log))
    listed, worst = [], _Worst(count)
    groups: dict[str, _Group] = defaultdict(lambda: _Group(counts.edges_ns))
    for episode, sums in _episodes(log, counts):
        listed += [episode] * (count <= MOST_LISTED)
        groups[episode.cause].add(episode, sums)
        worst.meet(episode)
    sampling = Sampling([log], counts.edges_ns)
    by_cause = [group.episode(sampling) for group in groups.values()]
    return {
        "episodes": listed or by_cause,
        "episodes_by_cause": by_cause,
        "worst_episode": worst.episode,
    }


def episode_table(log: LogSource, counts: Tally) -> "pd.DataFrame":
    import pandas as pd  # a summary starts quicker without it

    blank = spread_out(dict.fromkeys(each.name for each in fields(Episode)))
    rows = (spread_out(vars(episode)).values() for episode, _ in _episodes(log, counts))
    return pd.DataFrame(map(tuple, rows), columns=pd.Index(blank)).drop(
        columns=["count", "recovered"]
    )


def _episodes(log: LogSource, counts: Tally) -> Iterator[tuple[Episode, Sums]]:
    span, chance, held_pd = logged_span(log), _Chance(log), HeldPd(log)
    is_exact = not (is_search(log) or math.isnan(counts.total("predicted_detections")))
    recovery, remaining = Recovery(log, is_exact, chance.memory_ns), stretches(log)
    scenario = log.header.scenario
    flies = bool(scenario["target"]["waypoints"] or scenario.get("targets"))
    while span.stop_ns > span.start_ns and (some := list(itertools.islice(remaining, _AT_ONCE))):
        # Trouble that is over by the warm-up's end leaves no mark.
        some = [
            each._replace(events=[])
            if each.noticed_ns <= span.start_ns and not each.state
            else each
            for each in some
        ]
        last = some[-1]
        if not last.events and last.within(span) == span:  # nothing changes: it is the whole run
            sampling = Sampling([log], counts.edges_ns)
            yield _episode(last, span, counts.sums, sampling.interval, math.nan)
            return
        pairs = zip(some, recovery.seconds(some).tolist(), strict=True)
        if not (counted := [pair for pair in pairs if pair[0].stop_ns > span.start_ns]):
            continue
        edges = [chance.batches(stretch.within(span)) for stretch, _ in counted]
        joined = np.concatenate([*(each[:-1] for each in edges), edges[-1][-1:]])
        sums = scan_tally(log, joined).sums if is_search(log) else held_sums(log, joined, held_pd)
        first = 0
        for (stretch, recovery_s), own in zip(counted, edges, strict=True):
            batches = {name: sums[name][first : first + len(own) - 1] for name in _SUMS}
            first += len(own) - 1
            if flies and batches["target_slots"].any():
                stretch = stretch._replace(state=stretch.state | {MOVING: 1})
            if flies or stretch.cause == START:
                recovery_s = math.nan  # a target that comes nearer would pass for a recovery
            yield _episode(stretch, span, batches, chance.intervals(own), recovery_s)


def _episode(
    stretch: Stretch, span: Span, batches: dict[str, Floats], intervals: Intervals, back_s: float
) -> tuple[Episode, Sums]:
    own = stretch.within(span)
    sums: Sums = {name: sum(batches[name].tolist()) for name in _SUMS}
    details = list(dict.fromkeys(detail for _, detail in stretch.events if detail))
    details = details[:_MOST_DETAILS] + ["…"] * (len(details) > _MOST_DETAILS)
    details += [f"{stretch.earlier:,} more still in force"] * bool(stretch.earlier)
    is_noticed = stretch.events and stretch.noticed_ns < NEVER_NS
    episode = Episode(
        start_s=own.start_ns / 1e9,
        stop_s=own.stop_ns / 1e9,
        cause=stretch.cause,
        detail="; ".join(details),
        in_force="+".join(stretch.state),
        **_shares(sums, lambda name, hits, trials: intervals(name, batches[hits], batches[trials])),
        notice_s=(stretch.noticed_ns - stretch.start_ns) / 1e9 if is_noticed else None,
        recovery_s=None if math.isnan(back_s) else back_s,
        duration_s=(own.stop_ns - own.start_ns) / 1e9,
        recovered=int(not math.isnan(back_s)),
    )
    return episode, sums


def _shares(sums: Sums, interval: Callable[[str, str, str], Interval]) -> dict[str, Any]:
    """`interval` takes the names of a figure, its successes and its trials."""
    found = {}
    for name, (hits, trials) in _SHARES.items():
        is_known = sums[trials] and not math.isnan(sums[hits])
        found[name] = sums[hits] / sums[trials] if is_known else None
        found[f"{name}_interval"] = interval(name, hits, trials) if is_known else None
    return found


class _Chance:
    """What is still random within an episode, such as fading and lost packets."""

    def __init__(self, log: LogSource) -> None:
        # Failures make the episodes. They, the estimates and the visits are what happened.
        scenario = log.header.scenario
        given = scenario | {
            "world": scenario["world"] | {"sensor_up_s": None, "link_up_s": None},
            "target": scenario["target"] | {"mean_on_s": None},
            "listening": None,
        }
        self._log = copy.copy(log)
        self._log.header = replace(log.header, scenario=given)
        self.memory_ns = 0
        """The length of a batch that is independent of the next; 0 if each pulse is."""
        if is_correlated(self._log):
            self.memory_ns = max(round(shortest_batch_s(self._log) * 1e9), log.header.coherence_ns)

    def batches(self, span: Span) -> Integers:
        """The edges (B + 1,). There is one batch unless several would give an interval."""
        if 0 < self.memory_ns * FEWEST_BATCHES <= span.stop_ns - span.start_ns:
            return batches_within(self._log, span)
        return np.array([span.start_ns, span.stop_ns])

    def intervals(self, edges_ns: Integers) -> Intervals:
        if not self.memory_ns:
            return lambda _, hits, trials: binomial_interval(hits[0], trials[0])
        if len(edges_ns) == 2:
            return lambda *_: _UNKNOWN
        return Sampling([self._log], edges_ns).interval


class _Worst:
    """Finds the episode whose net Pd has the lowest upper bound, if another's lies above that.

    The bounds are widened to hold for all `count` episodes at once. False alarms bring no credit:
    an episode counts with its net Pd at held Pfa, where that is lower. A log without
    that figure has the Pfa taken off, which undoes a time in which every pulse is an alarm.
    """

    def __init__(self, count: int) -> None:
        risk = (1 - CONFIDENCE) / 2
        each, all_at_once = stdtrit(_USUAL_FREEDOM, [1 - risk, 1 - risk / max(count, 1)])
        self._widening = all_at_once / each
        self._lowest: dict[bool, tuple[float, float, Episode]] = {}
        """With its top and bottom, by whether it is the run's start."""
        self._highest_bottom = -math.inf

    @property
    def episode(self) -> Episode | None:
        """The run's start takes the blame only if no change may have been as bad."""
        low = {key: each for key, each in self._lowest.items() if each[0] < self._highest_bottom}
        start, change = low.get(True), low.get(False)
        found = start if start and (not change or start[0] < change[1]) else change
        return found[2] if found else None

    def meet(self, episode: Episode) -> None:
        bounds = [
            [value + (end - value) * self._widening for end in interval]
            for value, interval in (
                (episode.net_pd, episode.net_pd_interval),
                (episode.net_pd_at_held_pfa, episode.net_pd_at_held_pfa_interval),
            )
            if value is not None and interval
        ]
        if bounds:
            alarms = episode.pfa_interval[0] if episode.pfa_interval and len(bounds) < 2 else 0
            bottom, top = (min(ends) - alarms for ends in zip(*bounds, strict=True))
            self._highest_bottom = max(self._highest_bottom, bottom)
            is_start = episode.cause == START
            lowest_top, lowest_bottom, _ = self._lowest.get(is_start, (math.inf, math.inf, None))
            # A change that cost little doesn't take the blame from one that is clearly low.
            is_harmless = episode.recovery_s == 0 and lowest_top < self._highest_bottom
            if top < (lowest_bottom if is_harmless else lowest_top):
                self._lowest[is_start] = top, bottom, episode


class _Group:
    """The episodes of one cause, summed into the whole run's batches."""

    def __init__(self, edges_ns: Integers) -> None:
        self._edges_s = (edges_ns[1:-1] / 1e9).tolist()
        self._sums = {name: [0.0] * (len(edges_ns) - 1) for name in _SUMS}
        self._ends = {name: [0.0, 0.0] for name in _SHARES}
        """Of the episodes' own intervals, each times its trials."""
        self._totals: dict[str, float] = defaultdict(float)
        self._first: Episode | None = None
        self._last: Episode | None = None

    def add(self, episode: Episode, sums: Sums) -> None:
        self._first, self._last = self._first or episode, episode
        batch = bisect_right(self._edges_s, episode.start_s)
        for name, value in sums.items():
            self._sums[name][batch] += value
        for name, (_, trials) in _SHARES.items():
            for side, end in enumerate(getattr(episode, f"{name}_interval") or ()):
                self._ends[name][side] += end * sums[trials]
        for name in ("duration_s", "notice_s", "recovery_s"):
            if (value := getattr(episode, name)) is not None:
                self._totals[name] += value
                self._totals[f"with {name}"] += 1

    def episode(self, sampling: Sampling) -> Episode:
        first, last, totals = self._first, self._last, self._totals
        assert first and last
        if first is last:
            return first
        sums = {name: sum(values) for name, values in self._sums.items()}

        def interval(name: str, hits: str, trials: str) -> Interval:
            """In too few batches, the mean of the episodes' own intervals is wide enough."""
            found = sampling.interval(name, *(np.array(self._sums[n]) for n in (hits, trials)))
            low, high = (end / sums[trials] for end in self._ends[name])
            return (low, high) if found == _UNKNOWN else found

        def mean(name: str) -> float | None:
            return totals[name] / totals[f"with {name}"] if totals[f"with {name}"] else None

        return Episode(
            start_s=first.start_s,
            stop_s=last.stop_s,
            cause=first.cause,
            detail="",
            in_force="",
            **_shares(sums, interval),
            notice_s=mean("notice_s"),
            recovery_s=mean("recovery_s"),
            duration_s=totals["duration_s"],
            count=int(totals["with duration_s"]),
            recovered=int(totals["with recovery_s"]),
        )
