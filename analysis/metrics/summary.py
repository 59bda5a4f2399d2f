"""A run's overall figures: measured beside predicted, with intervals."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...model.detection.false_alarms import trials_per_hour
from ...model.text.warnings import Caveat, texts
from ...sim.log.source import LogSource
from ..reading.detector import dwell_pulses
from ..reading.spans import Span, counted_span, is_search, rows_in, warmup_ns
from .cfar_loss import cfar_loss_db
from .episodes import episode_figures
from .listening import listening_figures
from .sampling import Sampling
from .search_summary import search_summary
from .summary_result import Summary
from .tally import Tally, scan_tally, tally
from .warnings import Run, warnings_of


def summarize(log: str | os.PathLike[str]) -> Summary | Any:
    """The summary of a finished, running or crashed run, from its path or its open `Log`.

    That of a search is a `SearchSummary`.
    """
    source = getattr(log, "_source", None) or LogSource(log)
    if is_search(source):
        return replace(search_summary([source])[0], **episode_figures(source, scan_tally(source)))
    return summary_of(source, tally(source))


def summary_of(log: LogSource, counts: Tally) -> Summary:
    return replace(summary_and_caveats([log], counts)[0], **episode_figures(log, counts))


def summary_and_caveats(logs: Sequence[LogSource], counts: Tally) -> tuple[Summary, list[Caveat]]:
    """Of replications of one scenario, which `counts` pools."""
    log, total = logs[0], counts.total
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
    decided = round(total("h0_pulses") + total("h1_pulses"))
    pfa, cells = (
        share("pfa", "false_alarms", "h0_pulses"),
        log.header.scenario["radar"].get("range_cells"),
    )
    summary = Summary(
        log=str(log.path),
        name=log.header.name,
        policy=log.header.scenario["design"]["policy"],
        complete=log.complete,
        files=list(log.header.files),
        simulated_s=simulated_s,
        wall_s=sum(each.wall_s for each in logs),
        pulses=round(total("slots")),
        dwell_pulses=dwell_pulses(log.header.scenario),
        decided=decided,
        **share("pd", "detections", "h1_pulses"),
        **pfa,
        **_hourly(pfa, trials_per_hour(decided / simulated_s, cells) if decided else 0.0),
        range_cells=cells,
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
        overspent_share=over("overspent_slots", "slots")
        if "overspent_slots" in counts.sums
        else None,
        **slots,
        **listening_figures(logs, total, simulated_s, warmup_ns(log)),
        **events,
        unheard_sensors=sorted(
            set.intersection(*(_unheard(each, events["unrouted_sensors"]) for each in logs))
        ),
    )
    trials = (counts.sums[name] for name in ("target_slots", "h1_pulses", "h0_pulses"))
    shortfall = sampling.shortfall(*trials) if summary.decided else None
    caveats = warnings_of(Run(logs, counts, summary, shortfall))
    return replace(summary, warnings=texts(caveats)), caveats


def _hourly(pfa: dict[str, Any], trials: float) -> dict[str, Any]:
    """Each of the figures of Pfa, times the trials in an hour."""
    name, interval = "false_alarms_per_hour", pfa["pfa_interval"]
    return {f"{name}_interval": interval and (interval[0] * trials, interval[1] * trials)} | {
        name + part: None if pfa[f"pfa{part}"] is None else pfa[f"pfa{part}"] * trials
        for part in ("", "_predicted")
    }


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
