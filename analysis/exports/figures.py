"""The tables that are worked out, and not read: a log's episodes, and a study's figures."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ...model.errors import InputError
from ..log import Log
from ..metrics.confidence import spread_out
from ..studies import verdicts
from ..studies.comparison import Comparison
from ..studies.sweeps import Sweep
from ..studies.tables import csv_bytes
from . import latex, matfile

EPISODES = "episodes"
_MOST_EPISODES = 20
"""A LaTeX table of more has them by cause."""
_ENDS = ("_low", "_high")
_TITLES = {
    "pd": "$P_d$",
    "pfa": "$P_{fa}$",
    "net_pd": "Net $P_d$",
    "net_pd_predicted": "Predicted net $P_d$",
    "net_pd_at_held_pfa": "Net $P_d$ at held $P_{fa}$",
    "net_pd_at_equal_pfa": "Net $P_d$ at equal $P_{fa}$",
    "false_plots_per_hour": "False plots an hour",
    "start_s": "From (s)",
    "stop_s": "To (s)",
    "duration_s": "In all (s)",
    "notice_s": "Notice (s)",
    "recovery_s": "Recovery (s)",
    "count": "Episodes",
    **{
        name: name.capitalize()
        for name in ("cause", "policy", "other", "difference", "figure", "recovered")
    },
}
_TITLES_BY_CAUSE = {"notice_s": "Mean notice (s)", "recovery_s": "Mean recovery (s)"}


@dataclass(frozen=True, eq=False)
class Figures:
    name: str
    """The table's."""
    frame: pd.DataFrame
    labels: list[str]
    """The columns that say what a row is. They are always kept."""
    usual: list[str]
    """Those that a LaTeX table has, unless others are chosen."""
    about: str
    warnings: list[str]
    keys: list[str] = field(default_factory=list)
    """The labels that are a scenario's keys."""

    def content(self, suffix: str, columns: Sequence[str] | None) -> bytes:
        """Of a file with this ending. A chosen figure brings the ends of its interval along."""
        chosen = [columns] if isinstance(columns, str) else list(columns or ())
        for name in chosen:
            if name not in self.frame:
                known = ", ".join(self.frame.columns)
                raise InputError(f"{self.name} has no column {name}. It has {known}")
        if suffix == ".tex":
            return self._latex(chosen or [n for n in self.usual if n in self.frame]).encode(
                errors="replace"
            )
        wanted = [*self.labels, *(name + end for name in chosen for end in ("", *_ENDS))]
        kept = [name for name in dict.fromkeys(wanted) if name in self.frame]
        frame = self.frame.loc[:, kept] if chosen else self.frame
        if suffix == ".csv":
            return csv_bytes(frame)
        matfile.write_frame(file := io.BytesIO(), frame)
        return file.getvalue()

    def _latex(self, figures: list[str]) -> str:
        figures = [name for name in figures if name not in self.labels]
        records = self.frame.to_dict("records")
        notes = [self.about, "Intervals are at 95%."]
        notes += [f"Warning: {each}" for each in self.warnings]
        labels = [[self._label(row, name) for name in self.labels] for row in records]
        if self.keys and self.labels[-1] == "policy" and len(figures) == 1:
            # One figure of several policies is shorter side by side.
            policies = list(dict.fromkeys(each[-1] for each in labels))
            points: dict[tuple[str, ...], dict[str, str]] = {}
            for (*point, policy), row in zip(labels, records, strict=True):
                points.setdefault(tuple(point), {})[policy] = _cell(row, figures[0])
            count, none = len(self.keys), latex.number(math.nan)
            title = rf"\multicolumn{{{len(policies)}}}{{c}}{{{_title(figures[0])}}}"
            rows = [[*map(_title, self.keys), *policies]]
            rows += [[*at, *(cells.get(p, none) for p in policies)] for at, cells in points.items()]
            return latex.tabular(rows, count, notes, " & " * count + title)
        means = _TITLES_BY_CAUSE if "count" in self.labels else {}
        rows = [[means.get(name) or _title(name) for name in self.labels + figures]]
        rows += [
            [*names, *(_cell(row, name) for name in figures)]
            for names, row in zip(labels, records, strict=True)
        ]
        return latex.tabular(rows, len(self.labels), notes)

    def _label(self, row: dict[Any, Any], name: str) -> str:
        value = row[name]
        if name in self.keys:
            return latex.escaped(value if isinstance(value, str) else verdicts.setting(name, value))
        return latex.number(value, digits=6)


def episodes_of(log: Log, is_compact: bool) -> Figures:
    """A compact table has many episodes by cause, and ends with the whole run."""
    summary, labels = log.summary, ["cause", "start_s", "stop_s"]
    about = f"The episodes of {log.name}, run {log.run_id}{', unfinished' * (not log.complete)}."
    usual = ["net_pd", "pfa", "notice_s", "recovery_s"]
    if not is_compact:
        return Figures(EPISODES, log.episodes(), labels, usual, about, summary.warnings)
    episodes = summary.episodes
    if not episodes:
        raise InputError(f"{log.path} has nothing after its warm-up")
    if sum(each.count for each in episodes) > _MOST_EPISODES:
        episodes, labels = summary.episodes_by_cause or [], ["cause", "count", "duration_s"]
        usual.append("recovered")  # the mean is of these alone
    whole = {name: value for name, value in summary.to_dict().items() if name in vars(episodes[0])}
    if "net_pd_interval" not in whole:  # a search's summary has neither this nor a Pfa
        whole |= dict.fromkeys(("net_pd_interval", "pfa", "pfa_interval"))
    whole |= {"cause": "whole run", "count": sum(each.count for each in episodes)}
    whole |= {"start_s": episodes[0].start_s, "stop_s": max(each.stop_s for each in episodes)}
    whole |= {"duration_s": summary.simulated_s, "recovered": sum(e.recovered for e in episodes)}
    rows = (
        [*map(vars, episodes), whole]
        if whole["count"] > 1
        else [vars(episodes[0]) | {"cause": "whole run"}]
    )
    frame = pd.DataFrame(map(spread_out, rows))
    if any(each.is_raised for each in episodes):
        usual.insert(1, "net_pd_at_held_pfa")
    usual = [name for name in usual if frame[name].notna().to_numpy().any()]
    return Figures(EPISODES, frame, labels, usual, about, summary.warnings)


def study_figures(study: Sweep | Comparison, name: str | None) -> Figures:
    usual, name = ["pd", "pfa", "net_pd", "false_plots_per_hour"], name or "points"
    if isinstance(study, Sweep):
        tables = {"points": ([], usual), "runs": (["replication"], usual)}
    else:
        judged = [study.judged_by] if study.keys else [*dict.fromkeys([*usual, study.judged_by])]
        tables = {"points": (["policy"], judged)}
        tables["differences"] = ["policy", "other", "figure"], ["difference"]
        tables["winners"] = ["policy", "other"], ["difference"]
    if name not in tables:
        raise InputError(f"{study.path} has no table {name}. It has {', '.join(tables)}")
    frame, (labels, usual) = getattr(study, "table" if name == "points" else name), tables[name]
    if frame.empty:
        raise InputError(f"{study.path} has no finished runs for the table {name}")
    about = f"The {name} of {study.name}, from {study.path.name}."
    warnings = [f"{len(study.failures):,} runs are missing"] * bool(study.failures) + study.warnings
    return Figures(name, frame, [*study.keys, *labels], usual, about, warnings, study.keys)


def _title(name: str) -> str:
    return _TITLES.get(name) or latex.escaped(name)


def _cell(row: dict[Any, Any], name: str) -> str:
    if f"{name}_low" in row:
        return latex.estimate(row[name], *(row[name + end] for end in _ENDS))
    return latex.number(row[name])
