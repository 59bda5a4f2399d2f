"""A run's overall figures: measured beside predicted, with intervals."""

import os
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...sim.log.source import LogSource
from .confidence import Interval, share_interval
from .tally import Tally, tally, warmup_ns


@dataclass(frozen=True)
class Summary:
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
    """Those that had no route to the fusion center at some time."""
    solver_warnings: int

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def summarize(log: str | os.PathLike[str]) -> Summary:
    """The summary of a finished, running or crashed run."""
    source = LogSource(log)
    return summary_of(source, tally(source))


def summary_of(log: LogSource, counts: Tally, *more: LogSource) -> Summary:
    """`counts` may pool `log` with `more` replications of it."""
    total, correlated = counts.total, is_correlated(log.header.scenario)
    simulated_s = float(counts.edges_ns[-1] - counts.edges_ns[0]) / 1e9

    def over(numerator: str, denominator: str, scale: float = 1.0) -> float | None:
        return total(numerator) / total(denominator) * scale if total(denominator) else None

    def share(name: str, successes: str, trials: str) -> dict[str, Any]:
        sums = counts.sums
        interval = (
            share_interval(sums[successes], sums[trials], correlated) if total(trials) else None
        )
        return {
            name: over(successes, trials),
            f"{name}_interval": interval,
            f"{name}_predicted": over(f"predicted_{successes}", trials),
        }

    whole = ("intervals", "solves", "updates", "skipped_turns", "feedback_bits")
    slots: dict[str, Any] = {
        f"{use}_share": over(f"{use}_slots", "slots")
        for use in ("pilot", "paused", "stale", "lost")
    }
    slots.update({name: round(total(name)) for name in whole})
    return Summary(
        log=str(log.path),
        name=log.header.name,
        policy=log.header.scenario["design"]["policy"],
        complete=log.complete,
        simulated_s=simulated_s,
        wall_s=sum(each.wall_s for each in (log, *more)),
        pulses=round(total("slots")),
        decided=round(total("h0_pulses") + total("h1_pulses")),
        **share("pd", "detections", "h1_pulses"),
        **share("pfa", "false_alarms", "h0_pulses"),
        **share("net_pd", "detections", "target_slots"),
        latency_s=over("latency_ns", "decided_bursts", 1e-9),
        latency_max_s=counts.max_latency_ns / 1e9 if total("decided_bursts") else None,
        solve_wall_s=total("solve_wall_s"),
        feedback_bps=total("feedback_bits") / simulated_s if simulated_s else None,
        pilot_airtime_share=total("pilot_ns") / 1e9 / simulated_s if simulated_s else None,
        radiated_energy=total("radiated_energy") if "radiated_energy" in counts.sums else None,
        **slots,
        **_from_events(log, *more),
    )


def is_correlated(scenario: dict[str, Any]) -> bool:
    """Whether many pulses share something random, so that they are not independent trials."""
    backhaul, world, control = scenario["backhaul"], scenario["world"], scenario["control"] or {}
    if backhaul["kind"] == "mac":
        is_random = scenario["fading"]["kind"] != "trace" or control.get("pilot_snr_db") is not None
    else:
        is_random = np.any(backhaul["loss"]) or backhaul["links"] or backhaul["graph_file"]
    has_failures = world["sensor_up_s"] or world["link_up_s"]
    return bool(
        is_random or has_failures or control.get("feedback_loss") or scenario["target"]["mean_on_s"]
    )


def _from_events(*logs: LogSource) -> dict[str, Any]:
    visits = detected = warnings = 0
    waited_s, start_ns = 0.0, warmup_ns(logs[0])
    unrouted: set[int] = set()
    for rows in (rows for log in logs for rows in log.chunks("events")):
        kind, counted = rows["kind"], rows["time_ns"] >= start_ns
        visits += np.count_nonzero((kind == "target_appeared") & counted)
        appeared_ns = rows["time_ns"] - np.rint(rows["value"] * 1e9).astype(np.int64)
        firsts = (kind == "first_detection") & (appeared_ns >= start_ns)
        detected += np.count_nonzero(firsts)
        waited_s += float(rows["value"][firsts].sum())
        warnings += np.count_nonzero(kind == "solver_warning")
        unrouted.update(int(detail.split()[1]) for detail in rows["detail"][kind == "no_route"])
    return {
        "target_visits": int(visits),
        "visits_detected": int(detected),
        "time_to_first_detection_s": waited_s / int(detected) if detected else None,
        "unrouted_sensors": sorted(unrouted),
        "solver_warnings": int(warnings),
    }
