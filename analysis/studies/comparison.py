"""What a comparison's folder says: who leads where, by how much, and where that flips."""

import itertools
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ...model.errors import InputError
from ...model.text.display import Rows, Shown, columns, paragraphs
from ...model.text.numbers import NOTHING, duration, percent, probability, span
from ...model.text.warnings import SETTLED_ALARMS, Caveat, merged, texts, warning_lines
from ...model.text.wording import worded
from ...sim.sweep.folder import SweepFolder
from ...sim.sweep.grid import point_text, value_text
from ..metrics.warnings import overspending_cause
from . import verdicts
from .break_even import BreakEven, break_evens
from .paired import AT_EQUAL_PFA, AT_HELD_PFA, PREDICTED, Difference, PairedPoint, band_of
from .points import Failure, Point, Pool, failure_text, mixed_versions, read_points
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
    """Policies on the same draws, at one setting or along one key."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        folder = SweepFolder.read(path)
        if folder.kind != "comparison":
            raise InputError(f"{folder.path} holds a sweep: open it with read_sweep")
        self.path: Path = folder.path
        self.name: str = folder.name
        self.policies: list[str] = folder.grid.axes[POLICY_KEY]
        keys = [key for key in folder.grid.keys if key != POLICY_KEY]
        self.key: str | None = keys[0] if keys else None
        """The varied one, or the first of those that step together."""
        self.stepped_with: list[str] = keys[1:]
        """The others."""
        self._settings = {
            value_text(point.get(self.key or "")): {key: point[key] for key in keys}
            for point in folder.grid.points()
        }
        self.failures: list[Failure] = []
        self._points: list[PairedPoint] = []
        self._versions: set[str] = set()
        points = read_points(folder)
        while by_policy := list(itertools.islice(points, len(self.policies))):
            self.failures += [failure for point in by_policy for failure in point.failures]
            self._versions.update(*(point.versions for point in by_policy))
            self._points.append(
                PairedPoint(by_policy[0].values.get(self.key or ""), paired_pools(by_policy))
            )
        self._is_numeric = all(map(_is_number, (paired.value for paired in self._points)))
        if self._is_numeric:
            self._points.sort(key=lambda paired: paired.value)
        finished = [paired for paired in self._points if paired.figures] or self._points
        own = folder.own_values.get(self.key or "")
        self._main = next((each for each in finished if each.value == own), finished[0])
        self._was_searched = (folder.path / SEARCH).exists()
        self.judged_by: str = judge(self._points)
        """The figure behind the verdict and the break-even points."""

    def __fspath__(self) -> str:
        return str(self.path)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each value and policy: its `Summary`, and Pd and net Pd at equal Pfa."""
        rows = [
            self._place(paired) | {"policy": policy} | figures_row(figures)
            for paired in self._points
            for policy, figures in paired.figures.items()
        ]
        return pd.DataFrame(rows)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """A row for each value, pair and figure: `policy` minus `other`, with its interval."""
        rows = [
            self._place(paired) | flat(asdict(difference))
            for paired in self._points
            for difference in paired.differences(self._judge_at(paired))
        ]
        return pd.DataFrame(rows)

    @cached_property
    def break_even(self) -> list[BreakEven]:
        """Those of short and long first, if they are compared. Other pairs' only where clear."""
        found = []
        for pair in self._pairs if self.key and self._is_numeric else ():
            points = [each for each in self._points if math.isfinite(each.value)]
            searched = self.key if self._was_searched else None
            known = list(telling_leads(points, self.judged_by, pair, searched).items())
            if len(known) > 1:
                values, band = [value for value, _ in known], band_of(lead for _, lead in known)
                each = break_evens(self.key or "", pair, values, band, self._was_searched)
                found += [one for one in each if one.is_clear or pair == self._pairs[0]]
        return found

    @cached_property
    def verdict(self) -> str:
        """One sentence: which policy wins, and by how much."""
        if len(self._versions) > 1:
            return "No verdict: different versions of cloudradar made the runs."
        leads = [(paired.value, paired.lead(self._judge_at(paired))) for paired in self._points]
        lacking = [paired.shortfall for paired in self._points if paired.shortfall]
        if lacking and not any(lead and lead.is_known for _, lead in leads):
            return f"No verdict: {max(lacking, key=lambda each: each.replications)}."
        if len(figures := dict.fromkeys(map(self._judge_at, self._points))) > 1:
            parts = ([at for at in leads if at[1] and at[1].figure == each] for each in figures)
            return " ".join(verdicts.verdict(self.key, part, False) for part in parts if part)
        if self.key and len(leads) > 1 and not lacking and (best := self._best_throughout()):
            return verdicts.one_winner(self.key, *best)
        return verdicts.verdict(self.key, leads, self._is_numeric)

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
        drifting = [self._where(each) for each in self._points if each.needs_held_pfa]
        if drifting and self.judged_by == "net_pd":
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
        pairs = [(ranked[0], other) for other in ranked[1:]] + self._pairs[: bool(self.key)]
        for lead in filter(None, (paired.difference(figure, *pair) for pair in pairs)):
            if rounding := paired.rounding(lead):
                yield _rounding_caveat(paired, lead, *rounding)
                return

    def _overspending_caveats(self, paired: PairedPoint) -> Iterator[Caveat]:
        lead = paired.lead(self._judge_at(paired))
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
        if len(self._points) > 1:
            title = verdicts.figure_name(self.judged_by)
            blocks += [
                f"{title[0].upper()}{title[1:]}:",
                columns(curve_rows(self), has_header=True),
            ]
        blocks += [failure_text(self.failures), f"Tables, figure and logs: {self.path}"]
        ending = "\n".join([*findings(self), self.verdict])
        return paragraphs(*blocks, warning_lines(self.warnings), ending)

    def to_dict(self) -> dict[str, Any]:
        """`policies`, `winner` and `differences` are at `value`: the scenario's, or the first."""
        fields = {"path": str(self.path), "key": self.key} | self._main.to_dict(
            self._judge_at(self._main)
        )
        fields["points"] = [paired.to_dict(self._judge_at(paired)) for paired in self._points]
        for point, paired in zip(fields["points"], self._points, strict=True):
            values = self._settings[value_text(paired.value)]
            point["stepped_with"] = {key: values[key] for key in self.stepped_with}
        for point in (fields, *fields["points"]) if len(self._versions) > 1 else ():
            point["winner"] = None
        fields["break_even"] = list(map(asdict, self.break_even))
        fields["failures"] = list(map(asdict, self.failures))
        fields["warnings"] = self.warnings
        return as_json(fields | {"judged_by": self.judged_by, "verdict": self.verdict})

    @cached_property
    def _pairs(self) -> list[tuple[str, str]]:
        return pairs_of(self.policies)

    def _judge_at(self, paired: PairedPoint) -> str:
        """Who wins at one value must not depend on the detectors at the others."""
        if paired.window:
            return judge([paired])
        return AT_HELD_PFA if paired.needs_held_pfa else self.judged_by

    def _best_throughout(self) -> tuple[Any, Difference] | None:
        """The largest lead, and its value, of a policy that is nowhere clearly behind another."""
        leads = ((paired.value, paired.lead(self.judged_by)) for paired in self._points)
        clear = [(value, lead) for value, lead in leads if lead and lead.is_clear]
        if not clear:
            return None
        value, best = max(clear, key=lambda each: each[1].difference)
        for other in set(self.policies) - {best.policy}:
            known = self._leads(best.policy, other)
            if len(known) < len(self._points) or any(
                x.difference_interval[1] < 0 for _, x in known
            ):
                return None
        return value, best

    def _leads(self, policy: str, other: str) -> list[tuple[Any, Difference]]:
        leads = (
            (each.value, each.difference(self.judged_by, policy, other)) for each in self._points
        )
        return [(value, lead) for value, lead in leads if lead]

    def _place(self, paired: PairedPoint) -> dict[str, Any]:
        return {key: cell(value) for key, value in self._settings[value_text(paired.value)].items()}

    def _where(self, paired: PairedPoint) -> str:
        return point_text(self._settings[value_text(paired.value)])


def read_comparison(path: str | os.PathLike[str]) -> Comparison:
    """The folder that `compare` wrote, finished or not. The figures come from its logs."""
    return Comparison(path)


def as_comparison(source: Comparison | str | os.PathLike[str]) -> Comparison:
    return source if isinstance(source, Comparison) else Comparison(source)


def judge(points: Sequence[PairedPoint]) -> str:
    """The fairest figure that all the runs have."""
    known = [each for each in points if each.has("net_pd")]
    if known and all(each.keeps_released_verdict for each in known):
        return AT_EQUAL_PFA
    if not any(each.window for each in known):
        figures = (AT_HELD_PFA, AT_EQUAL_PFA, "net_pd")
    elif any(each.needs_held_pfa for each in known):
        # Both kinds of detector: Pd at held Pfa would leave out the CFAR loss.
        figures = (AT_EQUAL_PFA, "net_pd")
    else:
        figures = (PREDICTED, "net_pd")
    return next(figure for figure in figures if all(each.has(figure) for each in known))


def telling_leads(
    points: Iterable[PairedPoint], figure: str, pair: tuple[str, str], searched_key: str | None
) -> dict[Any, Difference]:
    """By value: the leads of the pair's first policy that a break-even point may rest on."""
    return {
        each.value: lead
        for each in points
        if (lead := each.difference(figure, *pair))
        and lead.is_known
        and not (searched_key == COHERENCE_KEY and each.rests_on_whole_slots(lead))
    }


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


def pairs_of(policies: Sequence[str]) -> list[tuple[str, str]]:
    """The one that users ask about comes first."""
    order = sorted(policies, key=lambda name: {"short": 0, "long": 1, "fixed": 3}.get(name, 2))
    return list(itertools.combinations(order, 2))


def paired_pools(by_policy: list[Point]) -> dict[str, Pool]:
    """Over the replications that every policy with any has finished."""
    present = [point for point in by_policy if point.logs]
    shared = [n for n in (present[0].logs if present else ()) if all(n in p.logs for p in present)]
    pools = {point.values[POLICY_KEY]: Pool([point.logs[n] for n in shared]) for point in present}
    return pools if shared else {}


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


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


def curve_rows(found: Comparison) -> Rows:
    """A row for each value of the varied key."""
    first, second = found._pairs[0]
    rows = [[found.key or "", *found.policies, f"{first} − {second}"]]
    for paired in found._points:
        figures = (paired.figures.get(name, {}).get(found.judged_by) for name in found.policies)
        gap = verdicts.margin(paired.difference(found.judged_by, first, second), "+")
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
        yield from verdicts.best_listening(found.key, found.judged_by, found._points)
