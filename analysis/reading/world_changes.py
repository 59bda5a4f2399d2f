"""What changed within a stretch of a run, which an average over it would hide."""

import itertools

import numpy as np

from ...model.arrays import Array, Flags
from ...sim.log.jammers import JammerSchedule
from ...sim.log.source import LogSource
from .spans import Span, bursts_in, to_ns

_PHASES = ("no jammer", "jammed", "jammed, not yet noticed")
_CHANGES = {
    "clutter": "clutter changes",
    "channel_gain": "gain changes",
    "capacity": "capacity changes",
    "sensor_failure": "failures",
    "link_failure": "failures",
}


def jamming_phases(log: LogSource, span: Span) -> dict[str, list[range]]:
    """The span's rows of /bursts, by whether they were jammed. If never, under an empty name."""
    scenario, rows = log.header.scenario, bursts_in(log, span)
    jammers = JammerSchedule(scenario["events"]).events
    if not jammers:
        return {"": [rows]}
    starts, ends = (
        np.array([to_ns(np.inf if each[key] is None else each[key]) for each in jammers])
        for key in ("at_s", "until_s")
    )
    # A network that listens is never told of a jammer.
    delay_ns = 0 if scenario.get("listening") else to_ns(scenario["world"]["notice_delay_s"])
    noticed = np.minimum(starts + delay_ns * (starts > 0), ends)
    found: dict[str, list[range]] = {name: [] for name in _PHASES}
    first = rows.start
    for chunk in log.chunks("bursts", ["time_ns", "pulses"], rows.start, rows.stop):
        times = chunk["time_ns"]
        phase = _within(times, starts, ends).astype(int) + _within(times, starts, noticed)
        cuts = [0, *(np.flatnonzero(np.diff(phase)) + 1).tolist(), len(times)]
        for start, stop in itertools.pairwise(cuts):
            # The burst before the span is listed in case it reaches into it.
            slots = chunk["pulses"][stop - 1] - 1
            if times[stop - 1] + slots * 1e9 / scenario["radar"]["prf_hz"] >= span.start_ns - 1:
                found[_PHASES[phase[start]]].append(range(first + start, first + stop))
        first += len(times)
    found = {name: stretches for name, stretches in found.items() if stretches}
    return found if set(found) - {_PHASES[0]} else {"": [rows]}


def changes_in(log: LogSource, span: Span) -> list[str]:
    """In words: what else in the world changed within the span, fading aside."""
    found = ["the target's flight"] * bool(log.header.scenario["target"]["waypoints"])
    for rows in log.chunks("events", ["time_ns", "kind"]):
        kinds = np.unique(rows["kind"][span.holds(rows["time_ns"] - 1)]).tolist()
        found += filter(None, (_CHANGES.get(kind.removesuffix("_over")) for kind in kinds))
    return list(dict.fromkeys(found))


def _within(times: Array, starts: Array, ends: Array) -> Flags:
    """Whether each time lies in any of these half-open spans."""
    begun, ended = (np.searchsorted(np.sort(each), times, "right") for each in (starts, ends))
    return begun > ended
