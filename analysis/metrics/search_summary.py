"""A search's overall figures: its plots, their predictions, and what the links did to them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...model.arrays import Array, Floats
from ...model.detection.false_alarms import hourly
from ...model.search.accuracy import LEAST_SENSORS
from ...model.search.plots import Fate
from ...model.text.display import Shown, columns, paragraphs
from ...model.text.numbers import NOTHING, duration, numbered, percent, probability, span
from ...model.text.warnings import Caveat, texts
from ...model.text.wording import worded
from ...sim.log.source import LogSource
from ..reading.detector import decision_hz, dwell_pulses
from ..reading.scans import counted_scans, plots_of
from ..reading.spans import logged_span, row, rows_in
from .confidence import Interval, binomial_interval
from .episode_result import Story, story_first, story_text
from .warnings import raised_in, solver_steps

_MOST_SENSORS = 32
_MOST_NAMED = 8


@dataclass(frozen=True, kw_only=True)
class PlotFigures:
    """Of one sensor, or of them all. A figure that nothing defines is None."""

    pd: float | None
    """The plots that name a target, cut or not, over the dwells in which one is there."""
    pd_interval: Interval | None
    """At 95%, for the failures that the run really had."""
    pd_predicted: float | None
    net_pd: float | None
    """The same for the plots that arrived."""
    plots: int
    cut_share: float | None
    """Of the plots, false ones included: those that didn't fit the sensor's share of the links."""
    lost_share: float | None
    """Those that were lost or late, or had no route."""
    heard_share: float | None
    """Of the dwells: those whose packet arrived in time."""


@dataclass(frozen=True, kw_only=True, repr=False)
class SearchSummary(Shown, PlotFigures, Story):
    """What `summarize` found in the log of a search, all after the warm-up."""

    log: str
    name: str
    policy: str
    complete: bool
    simulated_s: float
    wall_s: float
    dwells: int
    dwell_pulses: int
    false_plots_per_hour: float | None
    """The whole network's, before any are cut."""
    false_plots_per_hour_interval: Interval | None
    false_plots_per_hour_predicted: float | None
    latency_s: float | None
    """The mean time from a dwell's start until the fusion center closes it, if any packet came."""
    latency_max_s: float | None
    paused_share: float | None
    """Of the dwells: those that an update cut into, and that so have no plots."""
    solves: int
    feedback_bits: int
    sensors: list[PlotFigures]
    files: list[str]
    """How each input file was understood, in a line."""
    warnings: list[str]
    """Why the figures may mislead, each with the key to change. Empty for a sound run."""

    def to_dict(self) -> dict[str, Any]:
        return story_first(self)

    def _text(self) -> str:
        title = (
            f"{self.name}, policy {self.policy}: {self.dwells:,} dwells in "
            f"{duration(self.simulated_s)} of simulated time"
        )
        rest = worded("… and the rest are listed by --json") * (len(self.sensors) > _MOST_SENSORS)
        table = columns(self.sensor_rows(), has_header=True)
        rows = [*self.detail_rows(), *(["warning", each] for each in self.warnings)]
        if not self.complete:
            unfinished = worded("false: still running, or cut off (run again with --resume)")
            rows.append(["complete", unfinished])
        return paragraphs(
            title, *story_text(self), table, rest, columns([*rows, ["log", self.log]])
        )

    def sensor_rows(self) -> list[list[str]]:
        """As text, with a header, and with a last row for all the sensors together."""
        header = ["sensor", "Pd", "95% interval", "predicted", "net Pd", "plots", "cut", "lost"]
        named = [*enumerate(self.sensors[:_MOST_SENSORS], 1), ("all", self)]
        return [header] + [
            [
                str(name),
                *(probability(each.pd), span(each.pd_interval), probability(each.pd_predicted)),
                *(probability(each.net_pd), f"{each.plots:,}"),
                *(percent(each.cut_share), percent(each.lost_share)),
            ]
            for name, each in named
        ]

    def detail_rows(self) -> list[list[str]]:
        """The other figures, each as a label and a text."""
        false, interval = NOTHING, self.false_plots_per_hour_interval
        if interval:
            false = (
                f"{hourly(self.false_plots_per_hour)} an hour, before cuts; 95%: "
                f"{' to '.join(map(hourly, interval))}; predicted "
                + hourly(self.false_plots_per_hour_predicted)
            )
        latency = f"{duration(self.latency_s)} mean, {duration(self.latency_max_s)} at most"
        rows = [["false plots", false], ["latency", latency]]
        if self.solves or self.feedback_bits:
            rows.append(["control", f"{self.solves:,} solves, {self.feedback_bits:,} bits"])
        if self.paused_share:
            rows.append(["paused", f"{percent(self.paused_share)} of the dwells"])
        return rows + [["file", line] for line in self.files]


def search_summary(logs: Sequence[LogSource]) -> tuple[SearchSummary, list[Caveat]]:
    """Of replications of one scenario."""
    log, scenario, longest_ns = logs[0], logs[0].header.scenario, 0
    sums: dict[str, Any] = defaultdict(int)
    for each in logs:
        for part in _counts(each):
            longest_ns = max(longest_ns, part.pop("longest_ns", 0))
            for name, value in part.items():
                sums[name] = sums[name] + value
    count, dwells = scenario["sensors"]["count"], sums["dwells"]
    by_sensor = {name: np.zeros(count) + sums[name] for name in _BY_SENSOR}
    simulated_s = dwells / decision_hz(scenario)
    false, empty = sums["false"], sums["empty_cells"]
    an_hour = 3600 / simulated_s if dwells else 0.0
    low, high = binomial_interval(false, empty) if empty else (0.0, 0.0)
    summary = SearchSummary(
        **vars(_figures({name: each.sum() for name, each in by_sensor.items()}, count * dwells)),
        log=str(log.path),
        name=log.header.name,
        policy=scenario["design"]["policy"],
        complete=log.complete,
        simulated_s=simulated_s,
        wall_s=sum(each.wall_s for each in logs),
        dwells=dwells,
        dwell_pulses=dwell_pulses(scenario),
        false_plots_per_hour=_over(false * 3600, simulated_s),
        false_plots_per_hour_interval=(low * empty * an_hour, high * empty * an_hour)
        if dwells
        else None,
        false_plots_per_hour_predicted=_over(scenario["radar"]["pfa"] * empty * 3600, simulated_s),
        latency_s=_over(sums["latency_ns"] / 1e9, sums["closed"]),
        latency_max_s=longest_ns / 1e9 if sums["closed"] else None,
        paused_share=_over(sums["paused"], dwells),
        solves=sums["solves"],
        feedback_bits=sums["feedback_bits"],
        sensors=[
            _figures({name: each[sensor] for name, each in by_sensor.items()}, dwells)
            for sensor in range(count)
        ],
        files=list(log.header.files),
        warnings=[],
    )
    caveats = [*_few_heard(summary, scenario, sums["late"]), *solver_steps(sums["solver_warnings"])]
    caveats += raised_in(logs)
    return replace(summary, warnings=texts(caveats)), caveats


_BY_SENSOR = ("chances", "expected", "heard", "plots", "true", "true_arrived", "cut", "lost")


def _counts(log: LogSource) -> Iterator[dict[str, Any]]:
    """Counts that add up, a few megabytes of the log at a time. Those `_BY_SENSOR` are (N,)."""
    scans, count = counted_scans(log), log.header.scenario["sensors"]["count"]
    half_ns = 5e8 / decision_hz(log.header.scenario)
    names = [name for name in log.header.layout.tables["scans"] if name != "target_m"]
    for rows in log.chunks("scans", names, scans.start, scans.stop):
        pd: Floats = rows.get("pd_predicted", np.zeros((0, 0, count)))
        waited_ns = (rows["closed_ns"] - rows["time_ns"])[rows["heard"].any(axis=1)] + half_ns
        yield {
            "dwells": len(rows["complete"]),
            "paused": int(np.count_nonzero(~rows["complete"])),
            "empty_cells": int(rows["empty_cells"].sum(dtype=np.int64)),
            "chances": (~np.isnan(pd)).sum(axis=(0, 1)),
            "expected": np.nansum(pd, axis=(0, 1)),
            "heard": rows["heard"].sum(axis=0),
            "closed": len(waited_ns),
            "latency_ns": float(waited_ns.sum()),
            "longest_ns": float(waited_ns.max(initial=0)),
        }
    plots = plots_of(log, scans)
    for rows in log.chunks("plots", ["sensor", "target", "fate"], plots.start, plots.stop):
        is_true, fate = rows["target"] > 0, rows["fate"]
        kinds: dict[str, Array | None] = {"plots": None, "true": is_true}
        kinds |= {"cut": fate == Fate.CUT, "lost": fate == Fate.LOST}
        kinds["true_arrived"] = is_true & (fate == Fate.ARRIVED)
        found = {name: np.bincount(rows["sensor"] - 1, each, count) for name, each in kinds.items()}
        yield found | {"false": int(np.count_nonzero(~is_true))}
    if "late" in log.header.layout.tables["links"] and log.rows["links"]:
        yield {"late": int(row(log, "links", log.rows["links"] - 1)["late"].sum())}
    turns = rows_in(log, "intervals", logged_span(log))
    for rows in log.chunks("intervals", ["solves", "feedback_bits"], turns.start, turns.stop):
        yield {name: int(values.sum()) for name, values in rows.items()}
    for rows in log.chunks("events", ["kind"]):
        yield {"solver_warnings": int(np.count_nonzero(rows["kind"] == "solver_warning"))}


def _over(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def _figures(sums: dict[str, float], packets: int) -> PlotFigures:
    chances, plots = sums["chances"], sums["plots"]
    return PlotFigures(
        pd=_over(sums["true"], chances),
        pd_interval=binomial_interval(sums["true"], chances) if chances else None,
        pd_predicted=_over(sums["expected"], chances),
        net_pd=_over(sums["true_arrived"], chances),
        plots=round(plots),
        cut_share=_over(sums["cut"], plots),
        lost_share=_over(sums["lost"], plots),
        heard_share=_over(sums["heard"], packets),
    )


def _few_heard(summary: SearchSummary, scenario: dict[str, Any], late: int) -> Iterator[Caveat]:
    """`late` counts the packets that were dropped for the deadline."""
    unheard = [n for n, each in enumerate(summary.sensors, 1) if each.heard_share == 0]
    deadline_s = scenario["backhaul"]["deadline_s"]
    if unheard:
        yield Caveat(
            "unheard_sensors",
            "backhaul.links",
            f"no packet of {numbered('sensor', unheard, _MOST_NAMED)} arrived in time: see the "
            "links' capacities and failures"
            + ", and backhaul.deadline_s"
            * (deadline_s is not None),
        )
    if late and summary.lost_share:
        yield Caveat(
            "missed_deadlines",
            "backhaul.deadline_s",
            f"{late:,} packet{'s' * (late > 1)} would have missed the deadline of {deadline_s:g} "
            "s. A full one takes a whole dwell at its sensor's share: raise backhaul.deadline_s",
        )
    if len(summary.sensors) < LEAST_SENSORS:
        yield Caveat(
            "few_sensors",
            "sensors.count",
            f"a track needs plots from {LEAST_SENSORS} sensors: raise sensors.count",
        )
