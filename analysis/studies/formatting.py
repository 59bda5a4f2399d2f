"""A study's tables as rows of text, for the terminal and for the page alike."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from ...model.wording import worded
from ..formatting import (
    NOTHING,
    columns,
    duration,
    paragraphs,
    percent,
    probability,
    span,
    warning_lines,
)
from . import verdicts
from .comparison import Comparison
from .paired import AT_EQUAL_PFA, AT_HELD_PFA, Difference, PairedPoint
from .points import Failure
from .sweeps import TABLE, Sweep

Rows = list[list[str]]
_MOST_POINTS = 40
_MOST_FAILURES = 10
_FIGURES: list[tuple[str, str, Callable[[Any], str]]] = [
    ("net Pd", "net_pd", probability),
    ("  95% interval", "net_pd_interval", span),
    ("Pd", "pd", probability),
    ("Pfa", "pfa", probability),
    ("Pd at equal Pfa", "pd_at_equal_pfa", probability),
    ("net Pd at equal Pfa", AT_EQUAL_PFA, probability),
    ("Pd at held Pfa", "pd_at_held_pfa", probability),
    ("net Pd at held Pfa", AT_HELD_PFA, probability),
    ("  95% interval", f"{AT_HELD_PFA}_interval", span),
    ("CFAR loss, dB", "cfar_loss_db", "{:.2f}".format),
    ("feedback, bit/s", "feedback_bps", "{:,.6g}".format),
    ("slots on pilots", "pilot_share", percent),
    ("slots paused", "paused_share", percent),
    ("slots listening", "listening_share", percent),
    ("reports, bit/s", "report_bps", "{:,.6g}".format),
    ("a round of reports", "report_s", duration),
    ("slots stale", "stale_share", percent),
    ("solves", "solves", "{:,}".format),
    ("solver time", "solve_wall_s", duration),
    ("radiated energy", "radiated_energy", "{:,.6g}".format),
    ("latency", "latency_s", duration),
]


def figure_rows(found: Comparison, paired: PairedPoint) -> Rows:
    """A column for each policy."""
    judge = found._judge_at(paired)
    figures, ranked = paired.figures, paired.ranking(judge)
    rows = [["", *figures]]
    for label, name, show in _FIGURES:
        values = [each[name] for each in figures.values()]
        plain = [each[name.removesuffix("_at_equal_pfa")] for each in figures.values()]
        if name.endswith("_at_equal_pfa") and values == plain:
            continue
        if any(value is not None for value in values):
            rows.append([label, *(NOTHING if value is None else show(value) for value in values)])
    if len(ranked) > 1:
        gaps = [paired.difference(judge, ranked[0], name) for name in figures]
        cells = [
            _margin(gap) if name != ranked[0] else ""
            for name, gap in zip(figures, gaps, strict=True)
        ]
        rows.append([f"behind {ranked[0]} by", *cells])
    return rows


def curve_rows(found: Comparison) -> Rows:
    """A row for each value of the varied key."""
    first, second = found._pairs[0]
    rows = [[found.key or "", *found.policies, f"{first} − {second}"]]
    for paired in found._points:
        figures = (paired.figures.get(name, {}).get(found.judged_by) for name in found.policies)
        gap = _margin(paired.difference(found.judged_by, first, second), "+")
        rows.append([verdicts.setting(rows[0][0], paired.value), *map(probability, figures), gap])
    return rows


def findings(found: Comparison) -> Iterator[str]:
    """The sentences that go before the verdict."""
    leads = ((paired, paired.lead(found.judged_by)) for paired in found._points)
    if any(
        at.hides_learning and lead and lead.is_known and not lead.is_clear for at, lead in leads
    ):
        yield worded(
            "The intervals allow for a learning policy's luck in its choice of sensor. "
            "With --replications 20 that is measured instead."
        )
    if found.stepped_with:
        yield f"Each value of {found.key} comes with its own {', '.join(found.stepped_with)}."
    if found.key and found._is_numeric and len(found._points) > 1:
        pair = found._pairs[0]
        leads = [lead for _, lead in found._leads(*pair) if lead.is_known]
        if leads and not any({each.below, each.above} == set(pair) for each in found.break_even):
            yield verdicts.no_break_even_sentence(pair, leads)
        yield from (verdicts.break_even_sentence(found.key, each) for each in found.break_even)
    if found.key and found.key.startswith("listening."):
        yield from _best_listening(found, found.key)


def _best_listening(found: Comparison, key: str) -> Iterator[str]:
    """Along these keys the question is which value to take, and less which policy."""
    name = found.judged_by
    known = [
        (figures, policy, verdicts.setting(key, paired.value))
        for paired in found._points
        for policy, figures in paired.figures.items()
        if figures[name] is not None
    ]
    if len(found._points) < 2 or not known:
        return
    best, leader, value = max(known, key=lambda each: each[0][name])
    low, high = best[f"{name}_interval"] or (0, 1)
    close = [at for each, policy, at in known if policy == leader and each[name] >= low]
    close.remove(value)
    doubt = f" Its 95% interval also holds the value at {' and '.join(close)}." * bool(close)
    if (low, high) == (0, 1):
        doubt = " That may be luck: it rests on too few independent events."
    yield (
        f"The highest {verdicts.figure_name(name)}, {probability(best[name])}, is {leader}'s at "
        f"{key} = {value}, where listening takes {percent(best['listening_share'])} of the slots."
        + doubt
    )


def comparison_text(found: Comparison) -> str:
    main, blocks = found._main, []
    if main.figures:
        simulated_s = next(iter(main.figures.values()))["simulated_s"]
        where = f" at {found._where(main)}" * bool(found.key)
        title = f"{found.name}{where}: {duration(simulated_s)} of simulated time on the same draws"
        blocks += [title, columns(figure_rows(found, main), has_header=True)]
    if len(found._points) > 1:
        title = verdicts.figure_name(found.judged_by)
        blocks += [f"{title[0].upper()}{title[1:]}:", columns(curve_rows(found), has_header=True)]
    blocks += [failure_text(found.failures), f"Tables, figure and logs: {found.path}"]
    ending = "\n".join([*findings(found), found.verdict])
    return paragraphs(*blocks, warning_lines(found.warnings), ending)


def sweep_rows(found: Sweep) -> Rows:
    points = found.table.to_dict("records")
    shown = {"pd": "Pd", "pfa": "Pfa"}
    if any(point.get("decided", 0) < point.get("pulses", 0) for point in points):
        shown["net_pd"] = "net Pd"
    header = [text for label in shown.values() for text in (label, "95% interval")]
    rows = [[*found.keys, "runs", *header]]
    for point in points:
        cells = [verdicts.setting(key, point[key]) for key in found.keys]
        cells.append(str(point["replications"]))
        for name in shown:
            value, low, high = (point.get(name + end, math.nan) for end in ("", "_low", "_high"))
            cells += [NOTHING] * 2 if math.isnan(value) else [probability(value), span((low, high))]
        rows.append(cells)
    return rows


def sweep_sentence(found: Sweep) -> str:
    table = found.table
    figure = "net_pd" if "net_pd" in table and table["net_pd"].notna().to_numpy().any() else None
    done = int(table["replications"].to_numpy().sum())
    count = f"{done:,} of {done + len(found.failures):,} runs have finished"
    if not (figure and found.keys):
        return f"{count}."
    points = table.dropna(subset=figure).sort_values(figure).to_dict("records")
    low, high = (
        f"{probability(point[figure])} at "
        + ", ".join(f"{key} = {verdicts.setting(key, point[key])}" for key in found.keys)
        for point in (points[0], points[-1])
    )
    return f"{count}. Net Pd goes from {low} to {high}."


def sweep_text(found: Sweep) -> str:
    rows, done = sweep_rows(found), int(found.table["replications"].to_numpy().sum())
    more = [[f"… and {len(rows) - 1 - _MOST_POINTS:,} more"]] * (len(rows) > _MOST_POINTS + 1)
    kept = f", {done - found.simulated:,} of them there already" * (done > found.simulated)
    end = f"{done:,} run{'s' * (done != 1)}{kept}. Table: {found.path / TABLE}"
    table = columns(rows[: _MOST_POINTS + 1] + more, has_header=True)
    return paragraphs(table, failure_text(found.failures), warning_lines(found.warnings), end)


def failure_text(failures: list[Failure]) -> str:
    lines = [f"failed: {failure}" for failure in failures[:_MOST_FAILURES]]
    more = len(failures) - _MOST_FAILURES
    return "\n".join(lines + [f"… and {more:,} more"] * (more > 0))


def _margin(gap: Difference | None, sign: str = "") -> str:
    if gap is None:
        return NOTHING
    if not gap.is_known:
        return f"{gap.difference:{sign}.4f} ± ?"
    low, high = gap.difference_interval
    return f"{gap.difference:{sign}.4f} ± {max(high - gap.difference, gap.difference - low):.4f}"
