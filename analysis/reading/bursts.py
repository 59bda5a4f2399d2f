"""Reading bursts with their pulses, and splitting a burst at the edge of a step of time."""

import warnings
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ...model.arrays import Array, Integers
from ...model.detection.exact import branch_chance
from ...sim.log.source import LogSource
from .detector import decision_hz, dwell_pulses, window_of

Rows = dict[str, Array]
HELD = "pd_at_held_pfa"
DECIDED, PILOTS, PAUSED, LOST, LISTENING = range(5)
"""The values of /bursts/status."""
_BLOCK_CELLS = 2**20
_COUNTED = ("targets", "detections", "false_alarms")
"""For a part of a burst, these columns must be counted from /pulses."""


def burst_blocks(
    log: LogSource, stretches: Iterable[range], columns: list[str], width: int = 1
) -> Iterator[Rows]:
    """Blocks of bursts, sized so that their pulses, or `width` numbers a burst, take a few MB."""
    cells = max(longest_burst(log), width, len(columns))
    size = max(1, _BLOCK_CELLS // cells)
    for stretch in stretches:
        for first in stretch[::size]:
            yield log.read("bursts", columns, first, min(first + size, stretch.stop))


def longest_burst(log: LogSource) -> int:
    """In rows of /pulses. From format 2 on, a burst ends with its coherence interval."""
    most = -(-log.header.scenario["radar"]["pulses_per_burst"] // dwell_pulses(log.header.scenario))
    if log.header.format_version < 2:
        return most
    return min(most, first_slot_from(log, log.header.coherence_ns))


def first_slot_from(log: LogSource, time_ns: int) -> int:
    """The number of the first pulse slot, or dwell, that starts at this time or later."""
    pulses, seconds = _ratio(float(log.header.scenario["radar"]["prf_hz"]))
    return -(-time_ns * pulses // (seconds * 10**9 * dwell_pulses(log.header.scenario)))


@lru_cache(maxsize=8)
def _ratio(value: float) -> tuple[int, int]:
    return Fraction(repr(value)).as_integer_ratio()


def pulses_of(log: LogSource, bursts: Rows, columns: list[str]) -> Rows:
    first, last = bursts["first_pulse"][[0, -1]].tolist()
    return log.read("pulses", columns, first, last + int(bursts["pulses"][-1]))


def has_pulse_means(log: LogSource) -> bool:
    """Whether the channel ages, and /pulses has each pulse's own distribution."""
    return "h0_mean" in log.header.layout.tables.get("pulses", ())


def splits_bursts(log: LogSource) -> bool:
    """Format 1 counts a burst whole where it starts, so that its figures stay as published."""
    return log.header.format_version >= 2 and "pulses" in log.rows


def use_columns(log: LogSource) -> list[str]:
    """Those of /bursts that `slot_uses` reads."""
    of_dwells = ["pilot_slots", "paused_slots", "stale_slots"]
    return ["status", "stale", *of_dwells * (dwell_pulses(log.header.scenario) > 1)]


def slot_uses(log: LogSource, bursts: Rows) -> Rows:
    """The share of each burst's slots that went to each use. A dwell may have several."""
    status, size = bursts["status"], dwell_pulses(log.header.scenario)
    if size == 1:
        pilot, paused, stale = status == PILOTS, status == PAUSED, bursts["stale"]
        sent = ~(pilot | paused)
    else:
        pilot, paused, stale = (
            bursts[f"{use}_slots"] / size for use in ("pilot", "paused", "stale")
        )
        sent = 1 - (bursts["pilot_slots"] + bursts["paused_slots"]) / size
    found = {"stale": stale, "pilot": pilot, "paused": paused, "lost": sent * (status == LOST)}
    fresh = sent * (status == DECIDED) - stale.astype(float)
    return {"fresh": fresh, **found, "listening": status == LISTENING}


def starting_between(rows: Rows, edges_ns: Integers) -> Rows:
    """The rows whose time_ns lies between the outer edges."""
    inside = (rows["time_ns"] >= edges_ns[0]) & (rows["time_ns"] < edges_ns[-1])
    return rows if inside.all() else {name: values[inside] for name, values in rows.items()}


class Cuts:
    """The edges (S + 1,) of consecutive steps of time, at which bursts are split."""

    def __init__(self, log: LogSource, edges_ns: Integers, split: bool = True) -> None:
        self._log, self._edges_ns = log, edges_ns
        self._split = split and log.header.format_version >= 2
        self._slots = np.array([first_slot_from(log, int(edge)) for edge in edges_ns])

    def within(self, bursts: Rows) -> Rows:
        """The bursts and parts of bursts between the outer edges.

        `bursts` needs time_ns, first_pulse and pulses. A part's time_ns lies in its own step, and
        only a burst's first part has its `is_start` set.
        """
        bursts = bursts | {"is_start": np.ones(len(bursts["pulses"]), bool)}
        needs_pulses = any(name in bursts for name in _COUNTED)
        if self._split and ("pulses" in self._log.rows or not needs_pulses):
            bursts = self._parts(bursts)
        return starting_between(bursts, self._edges_ns)

    def warn_if_inexact(self, bursts: Iterable[Rows]) -> None:
        """Warn if an edge falls inside one of these bursts. For a log that can't split them."""
        if any(len(self._inner(rows)) for rows in bursts):
            seconds = longest_burst(self._log) / decision_hz(self._log.header.scenario)
            warnings.warn(
                f"{self._log.path} keeps no pulses, so each burst counts whole where it starts, "
                f'and times are resolved to {seconds:.3g} s. log.level = "pulses" splits them',
                stacklevel=5,
            )

    def _inner(self, bursts: Rows) -> Integers:
        """The edges' slots that fall inside a burst."""
        firsts = bursts["first_pulse"]
        if not len(firsts):
            return firsts
        low, high = self._slots.searchsorted([firsts[0], firsts[-1] + bursts["pulses"][-1]])
        slots = np.unique(self._slots[low:high])
        return slots[firsts[firsts.searchsorted(slots, "right") - 1] != slots]

    def _parts(self, bursts: Rows) -> Rows:
        inner = self._inner(bursts)
        if not len(inner):
            return bursts
        places = bursts["first_pulse"].searchsorted(inner)
        firsts = np.insert(bursts["first_pulse"], places, inner)
        owner = np.insert(np.arange(len(bursts["pulses"])), places, places - 1)
        parts = {name: values[owner] for name, values in bursts.items()}
        lengths = np.diff(firsts, append=bursts["first_pulse"][-1] + bursts["pulses"][-1])
        is_start, is_part = firsts == parts["first_pulse"], lengths < parts["pulses"]
        if "radiated_energy" in parts:
            parts["radiated_energy"] *= lengths / parts["pulses"]
        parts.update(first_pulse=firsts, pulses=lengths, is_start=is_start)
        parts["time_ns"][~is_start] = self._edges_ns[self._slots.searchsorted(inner, "right") - 1]
        if any(name in parts for name in _COUNTED):
            counted = from_pulses(self._log, {name: each[is_part] for name, each in parts.items()})
            for name in counted.keys() & parts.keys():
                # A burst without an exact prediction has none for its parts.
                old = parts[name][is_part]
                parts[name][is_part] = np.where(np.isnan(old), old, counted[name])
        return parts


def from_pulses(log: LogSource, bursts: Rows) -> Rows:
    """Counts and predictions from /pulses, for bursts or parts of bursts in order of time."""
    firsts = bursts["first_pulse"]
    groups = np.split(np.arange(len(firsts)), np.flatnonzero(np.diff(firsts >> 18)) + 1)
    found = [_count(log, {name: each[rows] for name, each in bursts.items()}) for rows in groups]
    return {name: np.concatenate([each[name] for each in found]) for name in found[0]}


def _count(log: LogSource, bursts: Rows) -> Rows:
    means = ["h0_mean", "h1_mean"] * (has_pulse_means(log) and "threshold" in bursts)
    lengths = bursts["pulses"]
    starts = np.cumsum(lengths) - lengths
    offsets = bursts["first_pulse"] - bursts["first_pulse"][0] - starts
    chosen = np.arange(lengths.sum()) + np.repeat(offsets, lengths)
    pulses = pulses_of(log, bursts, ["target_present", "decided", "detected", *means])
    present, decided, detected, *true = (values[chosen] for values in pulses.values())
    flags = (present, present & detected, ~present & detected)
    found = {
        name: np.add.reduceat(each, starts, dtype=np.int64)
        for name, each in zip(_COUNTED, flags, strict=True)
    }
    if means:
        h0, h1 = (np.where(decided, each, 1).astype(float) for each in true)
        threshold = np.repeat(bursts["threshold"], lengths)
        for name, chance, which in (
            ("pfa_predicted", branch_chance(threshold, h0), ~present),
            ("pd_predicted", branch_chance(threshold, h1, window_of(log)), present),
            (HELD, log.header.scenario["radar"]["pfa"] ** (h0 / h1), present),
        ):
            count = np.add.reduceat(which, starts, dtype=np.int64)
            # A burst with no such pulse takes the mean over all of its own, as the run does.
            which = which | np.repeat(count == 0, lengths)
            found[name] = np.add.reduceat(chance * which * decided, starts)
            found[name] /= np.where(count, count, lengths)
    return found
