"""A run's overall figures: measured beside predicted, with intervals."""

import math
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from ...model.wording import worded
from ...sim.display import Shown
from ...sim.log.source import LogSource
from ..reading.spans import Span, counted_span, rows_in
from .cfar_loss import cfar_loss_db
from .confidence import Interval
from .independence import Sampling
from .listening import listening_figures
from .tally import Tally, tally, warmup_ns
from .warnings import Run, warnings_of


@dataclass(frozen=True, repr=False)
class Summary(Shown):
    """All after the warm-up. A figure that no pulse defines is None. Intervals are at 95%."""

    log: str
    name: str
    policy: str
    complete: bool
    simulated_s: float
    wall_s: float
    pulses: int
    """Every pulse slot."""
    decided: int
    pd: float | None
    """Over decided pulses, as is `pfa`."""
    pd_interval: Interval | None
    pd_predicted: float | None
    pfa: float | None
    pfa_interval: Interval | None
    pfa_predicted: float | None
    net_pd: float | None
    """Over all slots with a target: one spent on signalling, or lost, is a miss."""
    net_pd_interval: Interval | None
    net_pd_predicted: float | None
    latency_s: float | None
    """The mean time from a burst's start to its decision."""
    latency_max_s: float | None
    intervals: int
    solves: int
    solve_wall_s: float
    updates: int
    skipped_turns: int
    feedback_bits: int
    feedback_bps: float | None
    pilot_share: float | None
    """Of the pulse slots, as are the next three."""
    paused_share: float | None
    stale_share: float | None
    lost_share: float | None
    pilot_airtime_share: float | None
    """The pilots' own time, before it is rounded to whole bursts."""
    radiated_energy: float | None
    """The sensors' total on a shared channel."""
    target_visits: int
    visits_detected: int
    time_to_first_detection_s: float | None
    """From the target's appearing to the decision, as a mean over the visits detected."""
    unrouted_sensors: list[int]
    """Those that had no route to the fusion center at some time after the warm-up."""
    solver_warnings: int
    pd_at_held_pfa: float | None = None
    """The exact Pd if each decision had the threshold that gives radar.pfa under the truth."""
    pd_at_held_pfa_interval: Interval | None = None
    net_pd_at_held_pfa: float | None = None
    net_pd_at_held_pfa_interval: Interval | None = None
    cfar_loss_db: float | None = None
    """How much weaker a target would have the same Pd with unlimited reference cells."""
    unheard_sensors: list[int] = field(default_factory=list)
    """On links: those that were in no decision, though not for being silenced by the design."""
    warnings: list[str] = field(default_factory=list)
    """Why the figures may mislead, each with the key to change. Empty for a sound run."""
    listening_share: float | None = None
    """Of the pulse slots: silent, or before the first estimates. None without listening."""
    silences: int | None = None
    early_silences: int | None = None
    report_bits: int | None = None
    """Of the sensors' estimates."""
    report_bps: float | None = None
    report_s: float | None = None
    """The mean time that the reports on one silence took to cross."""
    lost_reports: int | None = None
    files: list[str] = field(default_factory=list)
    """How each input file was understood, in a line."""

    def _text(self) -> str:
        from ..formatting import summary_text  # which imports this module

        return summary_text(self)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def summarize(log: str | os.PathLike[str]) -> Summary:
    """The summary of a finished, running or crashed run, from its path or its open `Log`."""
    source = getattr(log, "_source", None) or LogSource(log)
    return summary_of(source, tally(source))


def summary_of(log: LogSource, counts: Tally, *more: LogSource) -> Summary:
    """`counts` may pool `log` with `more` replications of it."""
    logs, total = [log, *more], counts.total
    sampling = sampling_of(logs, counts)
    simulated_s = float(counts.edges_ns[-1] - counts.edges_ns[0]) / 1e9

    def over(numerator: str, denominator: str, scale: float = 1.0) -> float | None:
        is_known = total(denominator) and not math.isnan(total(numerator))
        return total(numerator) / total(denominator) * scale if is_known else None

    def share(name: str, successes: str, trials: str) -> dict[str, Any]:
        value, sums = over(successes, trials), counts.sums
        interval = None if value is None else sampling.interval(name, sums[successes], sums[trials])
        found = {name: value, f"{name}_interval": interval}
        if f"predicted_{successes}" in sums:
            found[f"{name}_predicted"] = over(f"predicted_{successes}", trials)
        return found

    whole = ("intervals", "solves", "updates", "skipped_turns", "feedback_bits")
    slots: dict[str, Any] = {
        f"{use}_share": over(f"{use}_slots", "slots")
        for use in ("pilot", "paused", "stale", "lost")
    }
    slots.update({name: round(total(name)) for name in whole})
    events = _from_events(*logs)
    summary = Summary(
        log=str(log.path),
        name=log.header.name,
        policy=log.header.scenario["design"]["policy"],
        complete=log.complete,
        files=list(log.header.files),
        simulated_s=simulated_s,
        wall_s=sum(each.wall_s for each in logs),
        pulses=round(total("slots")),
        decided=round(total("h0_pulses") + total("h1_pulses")),
        **share("pd", "detections", "h1_pulses"),
        **share("pfa", "false_alarms", "h0_pulses"),
        **share("net_pd", "detections", "target_slots"),
        **share("pd_at_held_pfa", "held_detections", "h1_pulses"),
        **share("net_pd_at_held_pfa", "held_detections", "target_slots"),
        cfar_loss_db=cfar_loss_db(logs, over("predicted_detections", "h1_pulses")),
        latency_s=over("latency_ns", "decided_bursts", 1e-9),
        latency_max_s=counts.max_latency_ns / 1e9 if total("decided_bursts") else None,
        solve_wall_s=total("solve_wall_s"),
        feedback_bps=total("feedback_bits") / simulated_s if simulated_s else None,
        pilot_airtime_share=total("pilot_ns") / 1e9 / simulated_s if simulated_s else None,
        radiated_energy=total("radiated_energy") if "radiated_energy" in counts.sums else None,
        **slots,
        **listening_figures(logs, total, simulated_s, warmup_ns(log)),
        **events,
        unheard_sensors=sorted(
            set.intersection(*(_unheard(each, events["unrouted_sensors"]) for each in logs))
        ),
    )
    trials = (counts.sums[name] for name in ("target_slots", "h1_pulses", "h0_pulses"))
    shortfall = sampling.shortfall(*trials) if summary.decided else None
    return replace(
        summary, warnings=list(map(worded, warnings_of(Run(logs, counts, summary, shortfall))))
    )


def sampling_of(logs: Sequence[LogSource], counts: Tally) -> Sampling:
    return Sampling(logs, counts.edges_ns[: (len(counts.edges_ns) - 1) // len(logs) + 1])


def _unheard(log: LogSource, unrouted: list[int]) -> set[int]:
    bursts = rows_in(log, "bursts", counted_span(log))
    if "links" not in log.rows or not bursts:
        return set()
    heard = np.zeros(log.header.scenario["sensors"]["count"], bool)
    for rows in log.chunks("bursts", ["sensor_used"], bursts.start, bursts.stop):
        heard |= rows["sensor_used"].any(axis=0)
        if heard.all():
            return set()
    first, last = (log.read("bursts", ["sensor_design"], n, n + 1) for n in (bursts[0], bursts[-1]))
    name = "coded_bits" if "coded_bits" in log.header.layout.tables["designs"] else "rate_nats"
    wanted = np.isin(np.arange(len(heard)) + 1, unrouted)
    designs = int(first["sensor_design"].min()), int(last["sensor_design"].max()) + 1
    for rows in log.chunks("designs", [name], *designs):
        wanted |= (rows[name] > 0).any(axis=0)
    return set((np.flatnonzero(wanted & ~heard) + 1).tolist())


def _from_events(*logs: LogSource) -> dict[str, Any]:
    visits = detected = 0
    waited_s, start_ns = 0.0, warmup_ns(logs[0])
    for rows in (rows for log in logs for rows in log.chunks("events")):
        kind, counted = rows["kind"], rows["time_ns"] >= start_ns
        visits += np.count_nonzero((kind == "target_appeared") & counted)
        appeared_ns = rows["time_ns"] - np.rint(rows["value"] * 1e9).astype(np.int64)
        firsts = (kind == "first_detection") & (appeared_ns >= start_ns)
        detected += np.count_nonzero(firsts)
        waited_s += float(rows["value"][firsts].sum())
    return {
        "target_visits": int(visits),
        "visits_detected": int(detected),
        "time_to_first_detection_s": waited_s / int(detected) if detected else None,
        "unrouted_sensors": sorted(set().union(*map(_unrouted, logs))),
        "solver_warnings": sum(map(_solver_warnings, logs)),
    }


def _unrouted(log: LogSource) -> set[int]:
    """Outages that begin after the warm-up, or outlast it."""
    start_ns, later = warmup_ns(log), set()
    by_then: dict[int, tuple[int, bool]] = {}
    for rows in log.chunks("events", ["time_ns", "kind", "detail"]):
        for at in np.flatnonzero(np.isin(rows["kind"], ["no_route", "rerouted"])):
            sensor, time_ns = int(rows["detail"][at].split()[1]), int(rows["time_ns"][at])
            is_cut = rows["kind"][at] == "no_route"
            if time_ns > start_ns:
                later.update([sensor] if is_cut else [])
            elif time_ns >= by_then.get(sensor, (0,))[0]:
                by_then[sensor] = time_ns, is_cut
    return later | {sensor for sensor, (_, is_cut) in by_then.items() if is_cut}


def _solver_warnings(log: LogSource) -> int:
    """From the last design begun by the warm-up's end, which is still in use after it."""
    count = rows_in(log, "designs", Span(0, warmup_ns(log) + 1)).stop
    since_ns = log.read("designs", ["time_ns"], max(count - 1, 0), count)["time_ns"].sum()
    return sum(
        int(np.count_nonzero((rows["kind"] == "solver_warning") & (rows["time_ns"] >= since_ns)))
        for rows in log.chunks("events", ["time_ns", "kind"])
    )
