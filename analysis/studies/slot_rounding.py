"""How much net Pd a policy owes to the rounding of its pilots and updates to pulse slots.

A slot is lost if it starts during a pause. Over intervals that start at every phase of a slot,
that loses exactly the pauses' time. If the coherence time is a whole number of slots, or a simple
fraction such as 7½, the same few phases recur and the rounding doesn't average out.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...model.arrays import Floats, Integers
from ...model.timing import NS_PER_S
from ...sim.log.source import LogSource
from ..reading.bursts import DECIDED
from ..reading.detector import dwell_pulses
from ..reading.spans import covered_ns, warmup_ns

COHERENCE_KEY = "fading.coherence_s"
_DENOMINATORS = np.arange(1, 21)
"""With more phases than this, rounding moves a pause by under a twentieth of a slot."""
_DRIFT = 0.025
"""In slots. A phase that returns this closely stays put for dozens of intervals."""


def frame_s(scenario: dict[str, Any]) -> float | None:
    """The step to which signalling is rounded; None under free control."""
    control = scenario["control"]
    return control.get("frame_pulses", 1) / scenario["radar"]["prf_hz"] if control else None


def keeps_phase(coherence_s: float, step_s: float) -> bool:
    """Whether intervals of this length start at only a few phases of a slot or frame."""
    turns = _DENOMINATORS * (coherence_s / step_s % 1)
    return bool((abs(turns - turns.round()) < _DRIFT).any())


def off_the_slots(
    coherence_s: float, step_s: float, low: float = 0, high: float = math.inf
) -> float:
    """The nearest short number between `low` and `high` that doesn't keep its phase, if any."""
    digits = math.ceil(2 - math.log10(step_s) - 1e-9)
    steps = (sign * count * 10.0**-digits for count in range(200) for sign in (1, -1))
    nearby = (round(coherence_s + step, digits) for step in steps)
    usable = (each for each in nearby if low < each < high and not keeps_phase(each, step_s))
    return next(usable, coherence_s) if keeps_phase(coherence_s, step_s) else coherence_s


def rounding_shift(logs: Sequence[LogSource], pd: float) -> float:
    """Net Pd less what it would be without rounding, where a decided pulse has this Pd.

    It is 0 for logs of version 0.1.0, which rounded to whole bursts, and with dwells, whose net Pd
    is not in proportion to their slots.
    """
    scenario = logs[0].header.scenario
    is_left_out = logs[0].header.format_version < 2 or dwell_pulses(scenario) > 1
    if is_left_out or not (step_s := frame_s(scenario)):
        return 0.0
    silent, stale = np.mean([_extra_shares(log, step_s * NS_PER_S) for log in logs], axis=0)
    return float(-pd * (silent + (stale and stale * _stale_loss(logs))))


def _extra_shares(log: LogSource, step_ns: float) -> Floats:
    """The shares of the time that rounding adds to silence, and to running on an old design."""
    first_ns, last_ns = warmup_ns(log), covered_ns(log)
    pauses = log.header.scenario["control"]["while_updating"] == "pause"

    def added_ns(starts: Integers, ends: Integers) -> float:
        spans = np.clip([starts, ends], first_ns, last_ns)
        waits = np.ceil(spans / step_ns - 1e-6) * step_ns - spans
        return float(np.diff(waits, axis=0).sum())

    pilots_ns = busy_ns = 0.0
    until_ns = 0
    for rows in log.chunks("intervals", ["time_ns", "wake_ns", "arrival_ns"]):
        # An update may outlast its interval, and cover the pilots of the next.
        own_ends = np.maximum(rows["wake_ns"], rows["arrival_ns"])
        ends = np.maximum.accumulate(np.append(until_ns, own_ends))
        busy_ns += added_ns(np.maximum(rows["time_ns"], ends[:-1]), ends[1:])
        pilots_ns += added_ns(rows["time_ns"], rows["wake_ns"])
        until_ns = int(ends[-1])
    added = [busy_ns, 0.0] if pauses else [pilots_ns, busy_ns - pilots_ns]
    return np.divide(added, max(last_ns - first_ns, 1))


def _stale_loss(logs: Sequence[LogSource]) -> float:
    """The share of Pd that a pulse loses on an old design."""
    hits, targets = np.zeros((2, 2))
    columns = ["time_ns", "status", "stale", "targets", "detections"]
    for log in logs:
        for rows in log.chunks("bursts", columns):
            counts = (rows["status"] == DECIDED) & (rows["time_ns"] >= warmup_ns(log))
            hits += np.bincount(rows["stale"], rows["detections"] * counts, 2)
            targets += np.bincount(rows["stale"], rows["targets"] * counts, 2)
    if not (targets.all() and hits.any()):
        return 0.0
    fresh_pd, stale_pd = hits / targets
    return float((fresh_pd - stale_pd) / (hits.sum() / targets.sum()))
