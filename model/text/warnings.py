"""Warnings that a figure may mislead, and how those of several runs are shown as one."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .wording import worded

SETTLED_ALARMS = 100
"""The regulator spends 10 false alarms on each factor of e by which it raises the threshold."""
_MOST_ADVISED_PULSES = 10**7
PFA_FACTOR = 2
_MOST_NAMED = 3
_MOST_LINES = 12
_KEY = re.compile(
    r"(?<![\w./-])(?:radar|target|sensors|backhaul|fading|geometry|design|control|detector|"
    r"listening|dwell|world)\.(?!(?:csv|txt|tsv|dat|npy|npz|mat|graphml|geojson|json)\b)[a-z_]+"
)
_NUMBER = re.compile(r"(?<![\w.])[-+]?\d+(?:[.,]\d+)*(?:e[-+]?\d+)?")


@dataclass(frozen=True)
class Caveat:
    """One warning. Two with the same code and key differ only in their figures."""

    code: str
    key: str
    """The scenario's key to change, or several with commas between; empty if there is none."""
    text: str
    """It names the cause and the key."""

    @classmethod
    def from_text(cls, text: str) -> "Caveat":
        """For one that an old log, a file's reader or a solver gives as text.

        Its code is the text without figures, and its keys are those that the text names.
        """
        return cls(_NUMBER.sub("#", text), ",".join(dict.fromkeys(_KEY.findall(text))), text)


class ScenarioWarning(UserWarning):
    """A caveat that needs no run, raised before one. The run's summary has it too."""


def texts(caveats: Iterable[Caveat]) -> list[str]:
    """As results and JSON have them: each once, and in the caller's words."""
    return list(dict.fromkeys(worded(each.text) for each in caveats))


def merged(runs: Sequence[tuple[str, Iterable[Caveat]]]) -> list[str]:
    """Each warning once, after the names of the runs that had it, unless all did.

    Where the runs' figures differ, the text is that of the first, and says so.
    """
    groups: dict[tuple[str, str, int], list[tuple[str, str]]] = {}
    for name, caveats in runs:
        seen: Counter[tuple[str, str]] = Counter()
        for each in caveats:
            # Two of one kind in the same run are about different things, such as two files.
            seen[kind := (each.code, each.key)] += 1
            groups.setdefault((*kind, seen[kind]), []).append((name, worded(each.text)))
    lines = []
    for group in groups.values():
        names, (first, text) = [name for name, _ in group], group[0]
        more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
        where = "every run" if len(names) == len(runs) else "; ".join(names[:_MOST_NAMED]) + more
        if any(other != text for _, other in group):
            lines.append(f"{where} (the figures are for {first}): {text}")
        else:
            lines.append(text if len(names) == len(runs) else f"{where}: {text}")
    return lines


def warning_lines(warnings: Sequence[str]) -> str:
    lines = [f"warning: {warning}" for warning in warnings[:_MOST_LINES]]
    more = len(warnings) - _MOST_LINES
    rest = worded(f"… and {more:,} more warnings, listed by --json")
    return "\n".join(lines + [rest] * (more > 0))


FEW_THRESHOLDS = Caveat(
    "few_thresholds",
    "backhaul.capacity_bits",
    "So few bits leave few thresholds to choose from: raise backhaul.capacity_bits, or change "
    "backhaul.forwarding.",
)


def settling_key(pfa: float, prf_hz: float, duration_s: float) -> str | None:
    """A key and a value with which the regulator settles within the run; None if it does."""
    pulses, needed = duration_s * prf_hz, SETTLED_ALARMS / pfa
    if pulses >= needed * (1 - 1e-9):
        return None
    if needed <= _MOST_ADVISED_PULSES:
        return f"duration_s = {_rounded_up(needed / prf_hz)}"
    if pulses >= 10 * SETTLED_ALARMS:
        return f"radar.pfa = {_rounded_up(SETTLED_ALARMS / pulses)}"
    return f"radar.pfa = 0.01 and duration_s = {_rounded_up(SETTLED_ALARMS / 0.01 / prf_hz)}"


def _rounded_up(value: float) -> str:
    """To two digits."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return f"{math.ceil(value / step - 1e-9) * step:g}"


def is_pfa_off(realized: float, asked: float) -> bool:
    return realized > asked * PFA_FACTOR or realized < asked / PFA_FACTOR


def pfa_caveat(realized: float, asked: float, causes: Sequence[Caveat]) -> Caveat:
    """For a design or a run whose Pfa is far from the one asked for."""
    sentences = [f"Pfa is {realized:.2g}, where radar.pfa asks for {asked:g}."]
    return Caveat(
        "pfa_high" if realized > asked else "pfa_low",
        ",".join(each.key for each in causes),
        " ".join(sentences + [each.text for each in causes]),
    )
