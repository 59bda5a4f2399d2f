"""Chooses the bursts for an ROC's curves, so that each holds one state of the world."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...model.arrays import Integers
from ...model.timing import NEVER_NS, to_ns
from ...sim.log.source import LogSource
from .spans import Span, bursts_in
from .stretches import FLIGHT, Stretch, stretches

ALIKE_DB = 0.5
"""How far a moving target's echo may stray within the time that is compared."""
_MOST_CURVES = 4
_FEWEST_FADES = 10
_WORDS = {
    "jammer": "jammed",
    "clutter": "clutter changed",
    "channel_gain": "gain changed",
    "capacity": "capacity changed",
    "sensor_failure": "sensor down",
    "link_failure": "link down",
}
_STAGES = ("", ", not yet noticed", ", before the redesign")

State = frozenset[tuple[str, int]]
Times = dict[tuple[State, str], list[Span]]
"""By state and stage."""


def like_times(log: LogSource, span: Span) -> tuple[dict[str, list[range]], list[str]]:
    """Rows of /bursts by their curve's name, and notes. No curves if the run is to stay whole.

    A curve leaves out ramps, and the time until the network has answered a change. The two stages
    of that time get curves of their own after a jammer's start. Where it can, it chooses jammed and
    quiet times that are alike in all else.
    """
    found = [each for each in stretches(log) if each.stop_ns > span.start_ns]
    found = [each for each in found if each.start_ns < span.stop_ns]
    if not any(each.state for each in found):
        return {}, []
    notes = []
    changes = [each for each in found[1:] if each.cause not in FLIGHT]
    if log.header.scenario["target"]["waypoints"] and changes:
        first = next((each for each in changes if "jammer" in each.cause), changes[0])
        span = _around(log, first.start_ns, span)
        notes.append(
            f"only from {span.start_ns / 1e9:.4g} to {span.stop_ns / 1e9:.4g} s, while the "
            f"target's echo stays within {ALIKE_DB} dB"
        )
    times = _times(log, found, span)
    names, shared = _chosen(times)
    if notes and len(names) < 2:  # so short a time is worth showing only for a comparison
        return {}, []
    notes += [f"all with {_words(shared)}"] * bool(shared)
    kept = sum(_length(times[key]) for key in names)
    if left := 1 - kept / (span.stop_ns - span.start_ns):
        notes.append(f"left out: {max(left, 0.01):.0%} of the time, in or between other states")
    return _rows(log, span, {name: times[key] for key, name in names.items()}), notes


def _around(log: LogSource, time_ns: int, span: Span) -> Span:
    """The time around this one in which the echoes' total stays within `ALIKE_DB`."""
    rows = [
        (chunk["time_ns"], chunk["target_var"].sum(axis=1))
        for chunk in log.chunks("conditions", ["time_ns", "target_var"])
    ]
    times, echo = map(np.concatenate, zip(*rows, strict=True))
    own, factor = echo[times.searchsorted(time_ns, "right") - 1], 10 ** (ALIKE_DB / 10)
    unlike, ends = (echo > own * factor) | (echo < own / factor), np.append(times[1:], NEVER_NS)
    return Span(
        int(ends[unlike & (times < time_ns)].max(initial=span.start_ns)),
        int(times[unlike & (times > time_ns)].min(initial=span.stop_ns)),
    )


def _times(log: LogSource, found: list[Stretch], span: Span) -> Times:
    scenario, times = log.header.scenario, defaultdict(list)
    noticed = np.array([each.noticed_ns for each in found])
    # A change that is told at once may follow one that the sensors have yet to hear.
    noticed = np.maximum(noticed, np.maximum.accumulate(noticed * (noticed < NEVER_NS)))
    ramps = sorted(
        (to_ns(at_s := each["at_s"]), to_ns(min(at_s + each["ramp_s"], each["until_s"] or np.inf)))
        for each in scenario["events"]
        if each.get("ramp_s")
    )
    ramps_ns = np.maximum.accumulate(np.array([(0, 0), *ramps]))
    for each, known_ns, (begun_ns, arrival_ns) in zip(
        found, noticed.tolist(), _answers(log, noticed).tolist(), strict=True
    ):
        answered_ns = arrival_ns if begun_ns < each.stop_ns else known_ns
        ramped_ns = int(ramps_ns[ramps_ns[:, 0].searchsorted(each.start_ns, "right") - 1, 1])
        stages = [(answered_ns, NEVER_NS), (0, known_ns), (known_ns, answered_ns)]
        own = each.within(span)
        for stage, (start, stop) in zip(_STAGES, stages, strict=True):
            part = Span(max(start, ramped_ns, own.start_ns), min(stop, own.stop_ns))
            if part.start_ns < part.stop_ns and (not stage or each.cause == "jammer"):
                times[frozenset(each.state.items()), stage].append(part)
    # The luck of a few fades could lift a curve above a better one.
    least_ns = _FEWEST_FADES * log.header.coherence_ns * ("links" not in log.rows)
    return {key: spans for key, spans in times.items() if _length(spans) >= least_ns}


def _answers(log: LogSource, times_ns: Integers) -> Integers:
    """(times, 2): when the agent began the first design from each time on, and when it arrived."""
    found = np.full((len(times_ns), 2), NEVER_NS)
    for rows in log.chunks("intervals", ["wake_ns", "arrival_ns"]):
        sent = np.column_stack(list(rows.values()))[rows["arrival_ns"] >= 0]
        places = sent[:, 0].searchsorted(times_ns)
        is_new = (places < len(sent)) & (found[:, 0] == NEVER_NS)
        found[is_new] = sent[places[is_new]]
    return found


def _chosen(times: Times) -> tuple[dict[tuple[State, str], str], State]:
    """The curves' names, and the events that they all share."""
    lengths = {key: _length(spans) for key, spans in times.items()}
    keys = sorted(times, key=lambda key: -lengths[key])
    jammed = [key for key in keys if _quiet(key[0]) != key[0]]
    paired = [key for key in jammed if (_quiet(key[0]), "") in times]
    shared: State = frozenset()
    if paired:
        shared = _quiet(max(paired, key=lambda k: min(lengths[k], lengths[_quiet(k[0]), ""]))[0])
        keys = [(shared, ""), *(key for key in paired if _quiet(key[0]) == shared)]
    elif jammed:
        keys = [jammed[0], *(key for key in keys if key != jammed[0])]
    keys = sorted(keys, key=lambda key: _STAGES.index(key[1]))[:_MOST_CURVES]
    keys.sort(key=lambda key: key[0] != shared)
    plain = "no jammer" if jammed else "undisturbed"
    names = {key: (_words(key[0] - shared) or plain) + key[1] for key in keys}
    twice = [name for name in names.values() if list(names.values()).count(name) > 1]
    return {
        key: f"{name}, first at {times[key][0].start_ns / 1e9:,.6g} s" if name in twice else name
        for key, name in names.items()
    }, shared


def _quiet(state: State) -> State:
    return frozenset(each for each in state if each[0] != "jammer")


def _words(state: State) -> str:
    return " and ".join(word for kind, word in _WORDS.items() if kind in dict(state))


def _length(spans: list[Span]) -> int:
    return sum(each.stop_ns - each.start_ns for each in spans)


def _rows(log: LogSource, span: Span, curves: dict[str, list[Span]]) -> dict[str, list[range]]:
    return {
        name: rows
        for name, spans in curves.items()
        if (rows := list(filter(None, _bursts(log, span, spans))))
    }


def _bursts(log: LogSource, whole: Span, spans: list[Span]) -> Iterator[range]:
    """The rows of /bursts that start in each span."""
    rows = bursts_in(log, whole)
    edges = np.array([(each.start_ns, each.stop_ns) for each in spans])
    places = np.full(edges.shape, rows.start)
    for chunk in log.chunks("bursts", ["time_ns"], rows.start, rows.stop):
        places += chunk["time_ns"].searchsorted(edges)
    return (range(*pair) for pair in places.tolist())
