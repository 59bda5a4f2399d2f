"""Finding a search's dwells and plots in its log."""

from collections.abc import Iterator

import numpy as np

from ...model.search.plots import Fate
from ...sim.log.source import LogSource
from .bursts import DECIDED, Rows, first_slot_from
from .detector import dwell_pulses
from .spans import Span, rows_below, timing_of, warmup_ns


def counted_scans(log: LogSource) -> range:
    """The rows of /scans whose dwells start after the warm-up."""
    return range(log.rows["scans"])[first_slot_from(log, warmup_ns(log)) :]


def plots_of(log: LogSource, scans: range) -> range:
    """The rows of /plots that belong to these dwells."""
    return range(*(rows_below(log, "plots", "scan", end) for end in (scans.start, scans.stop)))


def scans_as_bursts(log: LogSource, span: Span) -> Iterator[Rows]:
    """The dwells that start in the span, with the counts that /bursts would have.

    A trial is one sensor's look at a target, or at an empty cell. A detection is a true plot
    that arrived. Nothing is predicted.
    """
    first, stop = (first_slot_from(log, end) for end in (span.start_ns, span.stop_ns))
    names = [
        name
        for name in ("empty_cells", "pd_predicted")
        if name in log.header.layout.tables["scans"]
    ]
    for scans in log.chunks("scans", names, first, stop):
        count = len(scans["empty_cells"])
        plots, counts = plots_of(log, range(first, first + count)), np.zeros((2, count))
        for rows in log.chunks("plots", ["scan", "target", "fate"], plots.start, plots.stop):
            kinds = (rows["target"] > 0) & (rows["fate"] == Fate.ARRIVED), rows["target"] == 0
            counts += [np.bincount(rows["scan"] - first, each, count) for each in kinds]
        looks = (~np.isnan(scans.get("pd_predicted", np.zeros((count, 0, 0))))).sum(axis=(1, 2))
        slots = np.arange(first, first + count) * dwell_pulses(log.header.scenario)
        yield {
            "time_ns": timing_of(log).slot_start_ns(slots),
            "pulses": looks + scans["empty_cells"].sum(axis=1),
            "status": np.full(count, DECIDED),
            "targets": looks,
            "detections": counts[0],
            "false_alarms": counts[1],
            **dict.fromkeys(("pd_predicted", "pfa_predicted"), np.full(count, np.nan)),
        }
        first += count
