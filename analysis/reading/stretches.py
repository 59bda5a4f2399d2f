"""Cuts a run at each change of its world, and says when the network learned of the change."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...model.timing import NEVER_NS, to_ns
from ...sim.log.source import LogSource
from ...sim.scenario.events import EVENT_KINDS
from .spans import Span, covered_ns, timing_of

START = "start"
FLIGHT = ("target_appeared", "target_left")
_KINDS = [kind + end for kind in EVENT_KINDS for end in ("", "_over")]
_UNTOLD = ("jammer", "clutter")
"""A network that listens must find these for itself."""
_EVENT_ROWS = 2**14


class Stretch(NamedTuple):
    """From one change of the world to the next. It may lie in the warm-up."""

    start_ns: int
    stop_ns: int
    events: list[tuple[str, str]]
    """The kind and the detail of each that began it. The run's first stretch may have none."""
    noticed_ns: int
    """When the fusion center and the agent knew of them all; `NEVER_NS` if the log ends first."""
    state: dict[str, int]
    """For each kind of event that is in force, a number that tells which events those are."""
    earlier: int
    """How many earlier events are still in force, of the kinds that began or ended at its start."""

    @property
    def cause(self) -> str:
        return "+".join(sorted({kind for kind, _ in self.events})) or START

    def within(self, span: Span) -> Span:
        start = max(self.start_ns, span.start_ns)
        return Span(start, max(start, min(self.stop_ns, span.stop_ns)))


def stretches(log: LogSource) -> Iterator[Stretch]:
    """In order. The steps of a ramp or a flight, and a target's random visits, cut nothing."""
    end_ns, notices = covered_ns(log), _Notices(log)
    start_ns, events, state = 0, [], dict.fromkeys(sorted(EVENT_KINDS), 0)
    counts: Counter[str] = Counter()
    for time_ns, kind, detail in itertools.chain(_events(log, end_ns), [(end_ns, "", "")]):
        if time_ns > start_ns:
            noticed_ns = notices.of(start_ns, {kind for kind, _ in events})
            noticed_ns = noticed_ns if noticed_ns < end_ns else NEVER_NS
            in_force = {kind: number for kind, number in state.items() if number}
            kinds = [kind for kind, _ in events]
            own = {kind.removesuffix("_over") for kind in kinds}
            earlier = sum(max(counts[kind] - kinds.count(kind), 0) for kind in own)
            yield Stretch(start_ns, time_ns, events, noticed_ns, in_force, earlier)
            start_ns, events = time_ns, []
        events.append((kind, detail))
        if (begun := kind.removesuffix("_over")) in EVENT_KINDS:
            sign = 1 if begun == kind else -1
            state[begun] += hash((begun, detail)) * sign
            counts[begun] += sign


def _events(log: LogSource, end_ns: int) -> Iterator[tuple[int, str, str]]:
    """The world reports its own in order, even in a log whose other events are not."""
    waypoints = log.header.scenario["target"]["waypoints"]
    ends = [to_ns(waypoints[row][0]) for row in (0, -1)] if waypoints else []
    flight = [(at, kind, "") for at, kind in zip(ends, FLIGHT, strict=False) if 0 < at < end_ns]
    for first in range(0, log.rows["events"], _EVENT_ROWS):
        rows = log.read("events", ["time_ns", "kind", "detail"], first, first + _EVENT_ROWS)
        chosen = np.isin(rows["kind"], _KINDS) & (rows["time_ns"] < end_ns)
        for event in zip(*(values[chosen].tolist() for values in rows.values()), strict=True):
            while flight and flight[0][0] <= event[0]:
                yield flight.pop(0)
            yield event
    yield from flight


class _Notices:
    def __init__(self, log: LogSource) -> None:
        scenario = log.header.scenario
        self._delay_ns = to_ns(scenario["world"]["notice_delay_s"])
        self._knows_the_start = log.header.format_version < 2
        self._timing = timing_of(log)
        self._untold: dict[tuple[int, str], list[tuple[Any, int]]] = defaultdict(list)
        """By time and kind: the sensors that can hear each event, and until when."""
        for event in scenario["events"] if scenario.get("listening") else ():
            if event["kind"] in _UNTOLD:
                sensors = np.array(event["sensors"]) - 1 if event["sensors"] else slice(None)
                until_ns = NEVER_NS if event["until_s"] is None else to_ns(event["until_s"])
                self._untold[to_ns(event["at_s"]), event["kind"]].append((sensors, until_ns))
                self._untold[until_ns, f"{event['kind']}_over"].append((sensors, NEVER_NS))
        if self._untold:
            self._reports = log.read("estimates", ["time_ns", "arrival_ns", "received"])
            called_ns = np.sort(np.concatenate([np.zeros(0, np.int64), *_silences_ns(log)]))
            # No silence is called while the reports on the last one are still to come.
            own = called_ns[: len(self._reports["time_ns"])]
            self._silent_ns = self._timing.slot_start_ns(self._timing.next_frame(own))

    def of(self, time_ns: int, kinds: set[str]) -> int:
        if not kinds or (self._knows_the_start and not time_ns):
            return time_ns
        felt_ns = self._timing.next_dwell_ns(time_ns)
        told_ns = max(time_ns + self._delay_ns, self._timing.in_effect_ns(time_ns))
        heard = [self._untold.get((time_ns, kind)) for kind in kinds]
        return max(
            max(self._heard_ns(felt_ns, *each) for each in events) if events else told_ns
            for events in heard
        )

    def _heard_ns(self, start_ns: int, sensors: Any, until_ns: int) -> int:
        """When a report first came from one of these sensors, on a silence begun in this time."""
        for row in range(*self._silent_ns.searchsorted([start_ns, until_ns])):
            if self._reports["received"][row, sensors].any():
                return int(self._reports["arrival_ns"][row])
        return NEVER_NS


def _silences_ns(log: LogSource) -> Iterator[np.ndarray]:
    for rows in log.chunks("events", ["time_ns", "kind"]):
        yield rows["time_ns"][np.isin(rows["kind"], ["listening", "listening_early"])]
