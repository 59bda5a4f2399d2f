"""What a comparison's folder says: who leads where, by how much, and where that flips."""

import itertools
import math
import os
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ...model.detection.false_alarms import hourly
from ...model.errors import InputError
from ...model.text.display import Rows, Shown, columns, paragraphs
from ...model.text.numbers import NOTHING, duration, percent, probability, span
from ...model.text.warnings import SETTLED_ALARMS, Caveat, merged, texts, warning_lines
from ...model.text.wording import worded
from ...sim.sweep.folder import SweepFolder
from ...sim.sweep.grid import Grid, point_text, value_text
from ..metrics.warnings import overspending_cause
from . import verdicts
from .break_even import BreakEven
from .paired import AT_EQUAL_PFA, AT_HELD_PFA, PREDICTED, Difference, PairedPoint
from .points import Failure, Point, Pool, failure_text, mixed_versions, read_points
from .slices import Slice, are_numbers, judge
from .slot_rounding import COHERENCE_KEY, frame_s, off_the_slots
from .tables import as_json, cell, figures_row, flat

POLICY_KEY = "design.policy"
SEARCH = "search.json"
"""In the folder of a comparison whose values were placed around the break-even point."""
_FIGURES: list[tuple[str, str, Callable[[Any], str]]] = [
    ("net Pd", "net_pd", probability),
    ("  95% interval", "net_pd_interval", span),
    ("predicted net Pd", PREDICTED, probability),
    ("  95% interval", f"{PREDICTED}_interval", span),
    ("Pd", "pd", probability),
    ("Pfa", "pfa", probability),
    ("false alarms an hour", "false_alarms_per_hour", hourly),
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
    ("slots over a limit", "overspent_share", percent),
    ("solves", "solves", "{:,}".format),
    ("solver time", "solve_wall_s", duration),
    ("radiated energy", "radiated_energy", "{:,.6g}".format),
    ("latency", "latency_s", duration),
]


class Comparison(Shown):
    """Policies on the same draws: at one setting, along one key, or over two."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        folder = SweepFolder.read(path)
        if folder.kind != "comparison":
            raise InputError(f"{folder.path} holds a sweep: open it with read_sweep")
        self.path: Path = folder.path
        self.name: str = folder.name
        self.policies: list[str] = folder.grid.axes[POLICY_KEY]
        first, second, *_ = [*_varied_groups(folder.grid), [], []]
        self.keys: list[str] = first + second
        """All the varied ones."""
        self.key: str | None = first[0] if first else None
        """The varied one. Of two it is the first, unless only the second has numbers."""
        self.second_key: str | None = second[0] if second else None
        self.stepped_with: list[str] = first[1:]
        """The keys that step together with `key`."""
        self.second_stepped_with: list[str] = second[1:]
        self.failures: list[Failure] = []
        self._versions: set[str] = set()
        self._slices = self._read(folder)
        self._points = [paired for each in self._slices for paired in each.points]
        placed = [(each, paired) for each in self._slices for paired in each.points]
        self._main_slice, self._main = max(
            placed, key=lambda at: self._nearness(at[1], folder.own_values)
        )
        self.judged_by: str = judge(self._points)
        """The figure behind the verdict and the break-even points."""

    def _read(self, folder: SweepFolder) -> list[Slice]:
        points, grouped = read_points(folder), {}
        while by_policy := list(itertools.islice(points, len(self.policies))):
            self.failures += [failure for point in by_policy for failure in point.failures]
            self._versions.update(*(point.versions for point in by_policy))
            settings = {key: by_policy[0].values[key] for key in self.keys}
            paired = PairedPoint(settings.get(self.key or ""), paired_pools(by_policy), settings)
            grouped.setdefault(value_text(self._second_value(paired)), []).append(paired)
        was_searched = (folder.path / SEARCH).exists()
        slices = [
            Slice(self.key, each, self.policies, was_searched, self._second_value(each[0]))
            for each in grouped.values()
        ]
        if are_numbers(each.second_value for each in slices):
            slices.sort(key=lambda each: each.second_value)
        return slices

    def _nearness(self, paired: PairedPoint, own: dict[str, Any]) -> tuple[bool, float, bool]:
        """Highest for a finished point at the scenario's own values, or near its second one."""
        pair = self._second_value(paired), own.get(self.second_key or "")
        gap = abs(pair[0] - pair[1]) if are_numbers(pair) else math.inf
        is_own = paired.value == own.get(self.key or "")
        return bool(paired.figures), 0 if pair[0] == pair[1] else -gap, is_own

    def __fspath__(self) -> str:
        return str(self.path)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each point and policy: its `Summary`, and Pd and net Pd at equal Pfa."""
        rows = [
            self._place(paired) | {"policy": policy} | figures_row(figures)
            for paired in self._points
            for policy, figures in paired.figures.items()
        ]
        return pd.DataFrame(rows)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """A row for each point, pair and figure: `policy` minus `other`, with its interval."""
        rows = [
            self._place(paired) | flat(asdict(difference))
            for paired in self._points
            for difference in paired.differences(self._judge_at(paired))
        ]
        return pd.DataFrame(rows)

    @cached_property
    def winners(self) -> pd.DataFrame:
        """A row for each point: the best `policy` and its lead over the closest `other`.

        `winner` is that policy if its lead is clear, and otherwise empty.
        """
        rows = [
            self._place(paired) | {"winner": self._winner(lead) or ""} | flat(asdict(lead))
            for paired in self._points
            if (lead := self._lead_at(paired))
        ]
        return pd.DataFrame(rows)

    @cached_property
    def break_even(self) -> list[BreakEven]:
        """Along `key`, for each value of any `second_key`.

        Those of short and long come first, if they are compared. Other pairs' only where clear.
        """
        return [found for each in self._slices for found in each.break_even]

    @cached_property
    def verdict(self) -> str:
        """One sentence: which policy wins, and by how much."""
        if len(self._versions) > 1:
            return "No verdict: different versions of cloudradar made the runs."
        leads = list(map(self._lead_at, self._points))
        lacking = [paired.shortfall for paired in self._points if paired.shortfall]
        if lacking and not any(lead and lead.is_known for lead in leads):
            return f"No verdict: {max(lacking, key=lambda each: each.replications)}."
        if self.key and self.second_key and any(leads):
            return verdicts.map_verdict(self.key, self.second_key, leads)
        return self._main_slice.verdict()

    @cached_property
    def warnings(self) -> list[str]:
        """Why the figures may mislead: each run's warnings, and the comparison's own."""
        runs = [
            (" at ".join(filter(None, [policy, self._where(paired)])), caveats)
            for paired in self._points
            for policy, caveats in paired.caveats.items()
        ]
        points = [
            (self._where(each), [*self._rounding_caveats(each), *self._overspending_caveats(each)])
            for each in self._points
        ]
        versions = texts(mixed_versions(self._versions))
        return versions + merged(runs) + merged(points) + texts(self._own_caveats())

    def _own_caveats(self) -> Iterator[Caveat]:
        if any(each.may_gain_by_false_alarms for each in self._points):
            yield Caveat(
                "no_held_pfa",
                "detector.regulate",
                "some runs have no Pd at held Pfa, so the verdict goes by "
                f"{verdicts.figure_name(self.judged_by)}, and a policy may gain by raising false "
                "alarms. If the logs are of version 0.1.0, run again with --overwrite. In clutter "
                "that isn't Gaussian, set detector.regulate = true, with a radar.pfa that gives "
                f"each run {SETTLED_ALARMS} false alarms",
            )
        unfair = (at for each in self._slices if each.judged_by == "net_pd" for at in each.points)
        if drifting := [self._where(each) for each in unfair if each.needs_held_pfa]:
            yield Caveat(
                "drifting_pfa",
                "",
                f"Pfa drifts at {' and '.join(drifting)}, and more false alarms bring more "
                "detections, so net Pd can't be compared from one value to the next. "
                "net_pd_at_held_pfa can, but leaves out the CFAR loss",
            )

    def _rounding_caveats(self, paired: PairedPoint) -> Iterator[Caveat]:
        """For the winner's lead over each other policy, and for the pair that may break even."""
        figure = self._judge_at(paired)
        ranked = paired.ranking(figure)
        pairs = [(ranked[0], other) for other in ranked[1:]]
        pairs += self._main_slice.pairs[: bool(self.key)]
        for lead in filter(None, (paired.difference(figure, *pair) for pair in pairs)):
            if rounding := paired.rounding(lead):
                yield _rounding_caveat(paired, lead, *rounding)
                return

    def _overspending_caveats(self, paired: PairedPoint) -> Iterator[Caveat]:
        lead = self._lead_at(paired)
        if lead and (found := paired.overspending(lead)):
            owed, (key, cause) = found[0], overspending_cause(found[1])
            share = percent(paired.figures[lead.policy]["overspent_share"])
            yield Caveat(
                "overspent_lead",
                key,
                f"{lead.policy} passed a limit on the backhaul in {share} of the slots, which may "
                f"be worth up to {owed:.2g} of net Pd, and it leads {lead.other} by "
                f"{lead.difference:.2g}. {cause}",
            )

    def _text(self) -> str:
        main, blocks = self._main, []
        if main.figures:
            simulated_s = next(iter(main.figures.values()))["simulated_s"]
            where = f" at {self._where(main)}" * bool(self.key)
            title = (
                f"{self.name}{where}: {duration(simulated_s)} of simulated time on the same draws"
            )
            blocks += [title, columns(figure_rows(self, main), has_header=True)]
        for title, rows in overviews(self):
            blocks += [f"{title}:", columns(rows, has_header=True)]
        blocks += [failure_text(self.failures), f"Tables, figure and logs: {self.path}"]
        ending = "\n".join([*findings(self), self.verdict])
        return paragraphs(*blocks, warning_lines(self.warnings), ending)

    def to_dict(self) -> dict[str, Any]:
        """`policies`, `winner` and `differences` are at `value`: the scenario's, or the first."""
        fields = {"path": str(self.path), "key": self.key, "second_key": self.second_key}
        fields |= self._point_dict(self._main)
        stepped = self.stepped_with + self.second_stepped_with
        fields["points"] = [
            self._point_dict(each) | {"stepped_with": {key: each.settings[key] for key in stepped}}
            for each in self._points
        ]
        fields["break_even"] = list(map(asdict, self.break_even))
        fields["failures"] = list(map(asdict, self.failures))
        fields["warnings"] = self.warnings
        return as_json(fields | {"judged_by": self.judged_by, "verdict": self.verdict})

    def _point_dict(self, paired: PairedPoint) -> dict[str, Any]:
        figure = self._judge_at(paired)
        return {
            "value": paired.value,
            "second_value": self._second_value(paired),
            "policies": paired.figures,
            "judged_by": figure,
            "winner": self._winner(self._lead_at(paired)),
            "differences": list(map(asdict, paired.differences(figure))),
        }

    def _winner(self, lead: Difference | None) -> str | None:
        return lead.policy if lead and lead.is_clear and len(self._versions) < 2 else None

    def _second_value(self, paired: PairedPoint) -> Any:
        return paired.settings.get(self.second_key or "")

    def _slice(self, second_value: Any) -> Slice:
        """The one at this value of the second key; for None, the nearest to the scenario's own."""
        if second_value is None:
            return self._main_slice
        if not self.second_key:
            raise InputError(f"{self.path} has no second varied key: leave second_value out")
        for each in self._slices:
            if each.second_value == second_value:
                return each
        values = ", ".join(value_text(each.second_value) for each in self._slices)
        raise InputError(f"second_value is {second_value!r}, and {self.second_key} has {values}")

    def _judge_at(self, paired: PairedPoint) -> str:
        return next(each for each in self._slices if paired in each.points).judge_at(paired)

    def _lead_at(self, paired: PairedPoint) -> Difference | None:
        return paired.lead(self._judge_at(paired))

    def _place(self, paired: PairedPoint) -> dict[str, Any]:
        return {key: cell(value) for key, value in paired.settings.items()}

    def _where(self, paired: PairedPoint) -> str:
        return point_text(paired.settings)


def read_comparison(path: str | os.PathLike[str]) -> Comparison:
    """The folder that `compare` wrote, finished or not. The figures come from its logs."""
    return Comparison(path)


def as_comparison(source: Comparison | str | os.PathLike[str]) -> Comparison:
    return source if isinstance(source, Comparison) else Comparison(source)


def _varied_groups(grid: Grid) -> list[list[str]]:
    """The keys of each varied axis. Numbers go first, since break-even points lie along them."""
    groups = [group for group in grid.groups if group != [POLICY_KEY]]
    return sorted(groups, key=lambda keys: not are_numbers(at[keys[0]] for at in grid.points()))


def _rounding_caveat(paired: PairedPoint, lead: Difference, policy: str, shift: float) -> Caveat:
    step_s, other = frame_s(paired.scenario), lead.other if policy == lead.policy else lead.policy
    assert step_s
    has_frames = paired.scenario["control"]["frame_pulses"] > 1
    unit = "frames" if has_frames else "pulse slots"
    text = (
        f"rounding pilots and updates to whole {unit} {'raises' if shift > 0 else 'lowers'} the "
        f"net Pd of {policy} by about {abs(shift):.2g}, and it is only "
        f"{abs(lead.difference):.2g} from that of {other}"
    )
    if paired.has_whole_slots:
        moved_s = off_the_slots(paired.coherence_s, step_s)
        text += (
            f". An interval of {paired.coherence_s / step_s:.6g} {unit} makes every pause round "
            f"alike: to average that out, set {COHERENCE_KEY} = {moved_s}"
        )
        return Caveat("slot_rounding", COHERENCE_KEY, text)
    key = "control.frame_pulses" if has_frames else "radar.prf_hz"
    return Caveat("slot_rounding", key, f"{text}: {'lower' if has_frames else 'raise'} {key}")


def paired_pools(by_policy: list[Point]) -> dict[str, Pool]:
    """Over the replications that every policy with any has finished."""
    present = [point for point in by_policy if point.logs]
    shared = [n for n in (present[0].logs if present else ()) if all(n in p.logs for p in present)]
    pools = {point.values[POLICY_KEY]: Pool([point.logs[n] for n in shared]) for point in present}
    return pools if shared else {}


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
        if name.startswith(PREDICTED) and judge != PREDICTED:
            continue
        if show is hourly and not any(each["range_cells"] for each in figures.values()):
            label += " a cell"
        if any(value is not None for value in values):
            rows.append([label, *(NOTHING if value is None else show(value) for value in values)])
    if len(ranked) > 1:
        gaps = [paired.difference(judge, ranked[0], name) for name in figures]
        cells = [
            verdicts.margin(gap) if name != ranked[0] else ""
            for name, gap in zip(figures, gaps, strict=True)
        ]
        rows.append([f"behind {ranked[0]} by", *cells])
    return rows


def overviews(found: Comparison) -> Iterator[tuple[str, Rows]]:
    """The tables over all the points, with their titles."""
    name = verdicts.figure_name(found.judged_by)
    if found.key and found.second_key:
        yield f"The winner at each {found.key}, and its lead", _winner_rows(found, found.key)
        if found.break_even:
            yield f"Break-even points along {found.key}", _break_even_rows(found, found.key)
    elif found.key and len(found._points) > 1:
        yield f"{name[0].upper()}{name[1:]}", _curve_rows(found._main_slice, found.key)


def _curve_rows(along: Slice, key: str) -> Rows:
    """A row for each value of the varied key."""
    first, second = along.pairs[0]
    rows = [[key, *along.policies, f"{first} − {second}"]]
    for paired in along.points:
        figures = (paired.figures.get(name, {}).get(along.judged_by) for name in along.policies)
        gap = verdicts.margin(paired.difference(along.judged_by, first, second), "+")
        rows.append([verdicts.setting(key, paired.value), *map(probability, figures), gap])
    return rows


def _winner_rows(found: Comparison, key: str) -> Rows:
    """As the map has them: the first key across, and the second upwards."""
    second = found.second_key or ""
    rows = [[second, *(verdicts.setting(key, each.value) for each in found._main_slice.points)]]
    for each in reversed(found._slices):
        cells = (verdicts.outcome(each.lead_at(paired)) for paired in each.points)
        rows.append([verdicts.setting(second, each.second_value), *cells])
    return rows


def _break_even_rows(found: Comparison, key: str) -> Rows:
    second = found.second_key or ""
    return [[second, "break-even", "95% interval", "leads below", "leads above"]] + [
        [
            verdicts.setting(second, each.second_value),
            "perhaps " * (not each.is_clear) + verdicts.setting(key, each.value, True),
            verdicts.break_even_span(key, each),
            each.below,
            each.above,
        ]
        for along in reversed(found._slices)
        for each in along.break_even
    ]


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
    axes = ((found.key, found.stepped_with), (found.second_key, found.second_stepped_with))
    for key, others in axes:
        if others:
            yield f"Each value of {key} comes with its own {', '.join(others)}."
    if not found.second_key:
        yield from found._main_slice.findings()
    elif found.key:
        line = [at for each in found._slices for at in each.break_even_of(each.pairs[0])]
        yield from verdicts.break_even_line(found.key, found.second_key, line)
