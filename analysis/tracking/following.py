"""Runs the tracker over a log, a piece at a time, and scores it."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ...model.progress import progress_bar
from ..reading.scans import counted_scans
from .logged_search import LoggedSearch
from .scoring import Score, Scorer
from .tracker import Tracker, Tuning

STATE = ["x_m", "y_m", "z_m", "vx_mps", "vy_mps", "vz_mps"]
COLUMNS = ["scan", "time_s", "known_s", "track", *STATE, "sigma_m", "target", "error_m"]
_WHOLE = dict.fromkeys(("scan", "track", "target"), np.int64)
_PIECE_ROWS = 2**15
"""About this many plots and targets are in memory at once."""


def follow(
    search: LoggedSearch,
    tuning: Tuning,
    take: Callable[[pd.DataFrame], object] | None = None,
    progress: bool = False,
) -> Score:
    """`take` is given each piece of the tracks' table, and at least one."""
    log, count = search.log, search.log.rows["scans"]
    tracker = Tracker(search.stations, search.max_speed_mps, tuning)
    scorer = Scorer(search.appears_s, search.dwell_s, count - len(counted_scans(log)))
    size = max(1, _PIECE_ROWS // (1 + len(search.paths) + log.rows["plots"] // max(count, 1)))
    known_ns = 0
    with progress_bar(progress, total=count, unit=" dwells") as bar:
        for first in range(0, max(count, 1), size):
            rows: list[np.ndarray] = [np.zeros((0, len(COLUMNS)))]
            for dwell in search.dwells(range(count)[first : first + size]):
                # The tracker takes the dwells in order, so one that waits holds up the next.
                known_ns = max(known_ns, dwell.closed_ns)
                tracker.step(dwell.time_ns, dwell.plots)
                tracks = tracker.confirmed
                numbers, states, covariances = tracks.numbers, tracks.states, tracks.covariances
                pairs = scorer.add(
                    *(dwell.scan, known_ns, numbers, states[:, :2], dwell.targets_m),
                    is_hit=tracks.misses == 0,
                    is_crowded=tracker.is_crowded,
                )
                if take:
                    when = [dwell.scan, dwell.time_ns / 1e9, known_ns / 1e9]
                    sigma_m = np.sqrt(covariances[:, 0, 0] + covariances[:, 1, 1])
                    parts = np.tile(when, (len(states), 1)), numbers, states, sigma_m, *pairs
                    rows.append(np.column_stack(parts))
                bar.update()
            if take:
                take(pd.DataFrame(np.vstack(rows), columns=COLUMNS).astype(_WHOLE))
    return scorer.finish()
