"""What jammed a run, and what changed in its world."""

import numpy as np

from ...model.arrays import Complexes
from ...sim.log.jammers import JammerSchedule
from ...sim.log.source import LogSource
from .spans import Span

_CHANGES = {
    "jammer": "time with and without jamming",
    "clutter": "clutter changes",
    "channel_gain": "gain changes",
    "capacity": "capacity changes",
    "sensor_failure": "failures",
    "link_failure": "failures",
}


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
    """In words: what in the world changed within the span, fading aside."""
    found = ["the target's flight"] * bool(log.header.scenario["target"]["waypoints"])
    for rows in log.chunks("events", ["time_ns", "kind"]):
        kinds = np.unique(rows["kind"][span.holds(rows["time_ns"] - 1)]).tolist()
        found += filter(None, (_CHANGES.get(kind.removesuffix("_over")) for kind in kinds))
    return list(dict.fromkeys(found))
