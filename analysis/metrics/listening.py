"""What listening cost."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...sim.log.source import LogSource

COLUMNS = ["time_ns", "arrival_ns", "report_bits", "received"]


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
