"""When a run was jammed and by what, and what else changed in its world."""

import itertools

import numpy as np

from ...model.arrays import Array, Complexes, Flags
from ...sim.log.jammers import JammerSchedule
from ...sim.log.source import LogSource
from .detector import decision_hz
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
    """The span's rows of /bursts, by phase of jamming. With no jamming, the one key is ""."""
    scenario, rows = log.header.scenario, bursts_in(log, span)
    jammers = JammerSchedule(scenario["events"])
    if not jammers.events:
        return {"": [rows]}
    starts, ends = jammers.at_ns, jammers.until_ns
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
            if times[stop - 1] + slots * 1e9 / decision_hz(scenario) >= span.start_ns - 1:
                found[_PHASES[phase[start]]].append(range(first + start, first + stop))
        first += len(times)
    found = {name: stretches for name, stretches in found.items() if stretches}
    return found if set(found) - {_PHASES[0]} else {"": [rows]}


def jamming_at(log: LogSource, time_ns: int) -> Complexes:
    """The first column of the Toeplitz covariance that jammers add at each sensor, (N, K)."""
    scenario = log.header.scenario
    jammers, lags = JammerSchedule(scenario["events"]), np.arange(scenario["radar"]["code_length"])
    columns = np.zeros((scenario["sensors"]["count"], len(lags)), complex)
    for place in np.flatnonzero(jammers.on(time_ns)):
        event = jammers.events[place]
        power = event["power"] if event["power_db"] is None else 10 ** (event["power_db"] / 10)
        victims = np.unique(event["sensors"]) - 1 if event["sensors"] else slice(None)
        turns = np.exp(2j * np.pi * event["frequency"] * lags)
        columns[victims] += power * float(event["rho"]) ** lags * turns
    return columns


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
