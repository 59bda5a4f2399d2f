"""A comparison's findings as plain sentences."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ...model.text.numbers import NOTHING, duration, percent, probability
from ...sim.sweep.grid import value_text
from ..metrics.confidence import Interval
from .break_even import BreakEven
from .paired import AT_EQUAL_PFA, AT_HELD_PFA, PREDICTED, Difference, PairedPoint

Leads = Sequence[tuple[Any, Difference | None]]
"""At each value of the varied key."""
_TOO_FEW = "too few"


def figure_name(figure: str) -> str:
    if figure == PREDICTED:
        return "predicted net Pd"
    return "net Pd" + {AT_HELD_PFA: " at held Pfa", AT_EQUAL_PFA: " at equal Pfa"}.get(figure, "")


def setting(key: str, value: Any, estimated: bool = False) -> str:
    """A key's value, to six digits, or to three if it is estimated. A time gets its unit."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value_text(value)
    if isinstance(value, int) and abs(value) >= 1e3:
        return str(value) + " s" * key.endswith("_s")
    digits = 3 if estimated else 6
    if key.endswith("_s") and math.isfinite(value):
        return duration(value, digits)
    return f"{float(f'{value:.{digits}g}'):.12g}"


def signed_span(interval: Interval) -> str:
    return " to ".join(f"{end:.4f}" for end in interval)


def verdict(key: str | None, leads: Leads, is_ordered: bool) -> str:
    known = [(value, lead) for value, lead in leads if lead]
    if not known:
        return "No policy wins: fewer than two have finished with a target to detect."
    figure = figure_name(known[0][1].figure)
    if key is None or len(known) == 1:
        value, lead = known[0]
        where = f" at {key} = {setting(key, value)}" if key else ""
        by = f"{lead.difference:.4f} in {figure} (95%: {signed_span(lead.difference_interval)})"
        if lead.is_clear:
            return f"{lead.policy} wins{where}, ahead of {lead.other} by {by}."
        return f"No clear winner{where}: {lead.policy} is ahead of {lead.other} by only {by}."
    parts = []
    for winner, group in itertools.groupby(leads, lambda each: _winner(each[1])):
        values, margins = zip(*group, strict=True)
        names = [setting(key, value) for value in values]
        where = (
            f"from {names[0]} to {names[-1]}"
            if is_ordered and len(names) > 2
            else f"at {' and '.join(names)}"
        )
        if winner == _TOO_FEW:
            parts.append(f"there are too few independent events to tell {where}")
        elif winner:
            sizes = sorted(lead.difference for lead in margins)
            by = " to ".join(dict.fromkeys(f"{size:.4f}" for size in (sizes[0], sizes[-1])))
            parts.append(f"{winner} wins {where}, by {by}")
        elif winner is not None:
            tied = dict.fromkeys(name for lead in margins for name in (lead.policy, lead.other))
            *some, last = tied
            parts.append(f"{', '.join(some)} and {last} are too close to call {where}")
    return f"By {figure} along {key}: {'; '.join(parts)}."


def one_winner(key: str, value: Any, lead: Difference) -> str:
    return (
        f"{lead.policy} wins: it is nowhere clearly behind, and is ahead of the next best by up to "
        f"{lead.difference:.4f} in {figure_name(lead.figure)}, at {key} = {setting(key, value)}."
    )


def map_verdict(key: str, second_key: str, leads: Sequence[Difference | None]) -> str:
    """From the lead at each point of two keys, of which at least one is known."""
    outcomes = Counter(map(_winner, leads))
    other = {
        "": "the runs can't tell",
        _TOO_FEW: "there are too few independent events",
        None: "there is no result",
    }
    parts = []
    for winner, count in sorted(outcomes.most_common(), key=lambda each: each[0] in other):
        where = f"at {count}" + f" of {len(leads)} points" * (not parts)
        if winner in other:
            parts.append(f"{other[winner]} {where}")
        else:
            most = max(lead.difference for lead in leads if lead and _winner(lead) == winner)
            parts.append(f"{winner} wins {where}, by up to {most:.4f}")
    return f"By {judges_name(leads)} over {key} and {second_key}: {'; '.join(parts)}."


def judges_name(leads: Iterable[Difference | None]) -> str:
    """Points with unlike detectors go by unlike figures."""
    return " or ".join(dict.fromkeys(figure_name(lead.figure) for lead in leads if lead))


def outcome(lead: Difference | None) -> str:
    """For one cell of a table of winners."""
    winner = _winner(lead)
    if lead is None or winner == _TOO_FEW:
        return "too few events" if lead else NOTHING
    return f"{winner} +{lead.difference:.3f}" if winner else f"{lead.policy} ≈ {lead.other}"


def break_even_span(key: str, found: BreakEven) -> str:
    low, high = (None if end is None else setting(key, end, True) for end in found.interval)
    if found.is_clear:
        return f"{low} to {high}"
    return f"above {low}" if low else f"below {high}" if high else "anywhere in the range"


def break_even_sentence(key: str, found: BreakEven) -> str:
    return (
        f"{found.below} and {found.above} {'' if found.is_clear else 'may '}break even at "
        f"{key} = {setting(key, found.value, True)} (95%: {break_even_span(key, found)}): "
        f"{found.below} leads below it, and {found.above} above."
    )


def break_even_line(key: str, second_key: str, found: Sequence[BreakEven]) -> Iterator[str]:
    """The ends of one pair's clear break-even points, if the same policy leads below them all."""
    clear = [each for each in found if each.is_clear]
    if len({each.below for each in clear}) == 1:
        ends = dict.fromkeys(
            f"{setting(key, each.value, True)} with {second_key} = "
            + setting(second_key, each.second_value)
            for each in (clear[0], clear[-1])
        )
        below, above = clear[0].below, clear[0].above
        yield (
            f"{below} and {above} break even at {key} = {', and at '.join(ends)}: "
            f"{below} leads below, and {above} above."
        )


def no_break_even_sentence(pair: tuple[str, str], leads: Sequence[Difference]) -> str:
    start = f"There is no break-even between {pair[0]} and {pair[1]} in this range"
    clear = [lead for lead in leads if lead.is_clear]
    if not clear:
        return f"{start}: they are too close to call throughout."
    ahead = pair[clear[0].difference < 0]
    where = "throughout" if len(clear) == len(leads) else "wherever they differ clearly"
    return f"{start}: {ahead} leads {where}."


def best_listening(key: str, name: str, points: Sequence[PairedPoint]) -> Iterator[str]:
    """The best value of a key of [listening] by the figure `name`, whichever policy has it."""
    known = [
        (figures, policy, setting(key, paired.value))
        for paired in points
        for policy, figures in paired.figures.items()
        if figures[name] is not None
    ]
    if len(points) < 2 or not known:
        return
    best, leader, value = max(known, key=lambda each: each[0][name])
    low, high = best[f"{name}_interval"] or (0, 1)
    close = [at for each, policy, at in known if policy == leader and each[name] >= low]
    close.remove(value)
    doubt = f" Its 95% interval also holds the value at {' and '.join(close)}." * bool(close)
    if (low, high) == (0, 1):
        doubt = " That may be luck: it rests on too few independent events."
    yield (
        f"The highest {figure_name(name)}, {probability(best[name])}, is {leader}'s at "
        f"{key} = {value}, where listening takes {percent(best['listening_share'])} of the slots."
        + doubt
    )


def margin(gap: Difference | None, sign: str = "") -> str:
    if gap is None:
        return NOTHING
    if not gap.is_known:
        return f"{gap.difference:{sign}.4f} ± ?"
    low, high = gap.difference_interval
    return f"{gap.difference:{sign}.4f} ± {max(high - gap.difference, gap.difference - low):.4f}"


def _winner(lead: Difference | None) -> str | None:
    """Empty for a tie, and None where nothing is known."""
    if lead is None:
        return None
    return lead.policy * lead.is_clear if lead.is_known else _TOO_FEW
