"""What listening cost, and how it may mislead."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...model.arrays import Array
from ...sim.log.source import LogSource

if TYPE_CHECKING:
    from .warnings import Run

COLUMNS = ["time_ns", "arrival_ns", "report_bits", "received"]
_NOTABLE_SHARE = 0.1
_MANY_SILENCES = 10


def listens(log: LogSource) -> bool:
    return bool(log.header.scenario.get("listening"))


def report_terms(rows: dict[str, Array]) -> dict[str, Array]:
    """For a `Tally`, from rows of /estimates."""
    return {
        "report_rounds": np.ones(len(rows["time_ns"])),
        "report_bits": rows["report_bits"].sum(axis=1),
        "report_ns": rows["arrival_ns"] - rows["time_ns"],
        "lost_reports": ((rows["report_bits"] > 0) & ~rows["received"]).sum(axis=1),
    }


def listening_figures(
    logs: Sequence[LogSource], total: Callable[[str], float], simulated_s: float, start_ns: int
) -> dict[str, Any]:
    """The fields of a `Summary`, from the totals of a `Tally` that starts at `start_ns`."""
    if not listens(logs[0]):
        return {}
    periodic = early = 0
    for rows in (rows for log in logs for rows in log.chunks("events", ["time_ns", "kind"])):
        kinds = rows["kind"][rows["time_ns"] >= start_ns]
        periodic += int(np.count_nonzero(kinds == "listening"))
        early += int(np.count_nonzero(kinds == "listening_early"))
    slots, rounds = total("slots"), total("report_rounds")
    return {
        "listening_share": total("listening_slots") / slots if slots else None,
        "silences": periodic + early,
        "early_silences": early,
        "report_bits": round(total("report_bits")),
        "report_bps": total("report_bits") / simulated_s if simulated_s else None,
        "report_s": total("report_ns") / 1e9 / rounds if rounds else None,
        "lost_reports": round(total("lost_reports")),
    }


def listening_doubts(run: "Run") -> Iterator[str]:
    """A check for `warnings.CHECKS`."""
    summary, table = run.summary, run.scenario.get("listening")
    if not (table and summary.decided):
        return
    if (share := _unadapted_share(run)) > _NOTABLE_SHARE:
        yield (
            f"for {share:.0%} of the time the first estimates waited for the agent's turn, and "
            "the design was a guess: lower fading.coherence_s, or raise warmup_s"
        )
    silences, early = summary.silences or 0, summary.early_silences or 0
    due = summary.simulated_s / table["period_s"]
    if silences + len(run.logs) < (1 - _NOTABLE_SHARE) * due:
        yield (
            f"the sensors listened {silences:,} times where listening.period_s asks for "
            f"{due:,.0f}, since no silence starts before the last one's reports have arrived: "
            "lengthen the period, or speed up the feedback link"
        )
    is_costly = (summary.listening_share or 0) * early > _NOTABLE_SHARE * silences
    if early >= _MANY_SILENCES and is_costly:
        yield (
            f"{early:,} of {silences:,} silences came early, and listening took "
            f"{summary.listening_share:.0%} of the slots: raise listening.trigger_db, unless the "
            "interference changes that fast or reports are often lost"
        )


def _unadapted_share(run: "Run") -> float:
    """Of the counted time: from the first estimates' arrival to the next coherence interval."""
    log, scenario = run.logs[0], run.scenario
    start_ns, end_ns = scenario["warmup_s"] * 1e9, scenario["duration_s"] * 1e9
    for rows in log.chunks("estimates", ["arrival_ns", "received"]):
        if len(arrivals := rows["arrival_ns"][rows["received"].any(axis=1)]):
            turn_ns = arrivals[0] + -arrivals[0] % log.header.coherence_ns
            waited_ns = min(turn_ns, end_ns) - max(arrivals[0], start_ns)
            return float(waited_ns / (end_ns - start_ns))
    return 0.0
