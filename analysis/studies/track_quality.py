"""The track metrics of a sweep's points, each with its replications pooled."""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np

from ...model.progress import progress_bar
from ...model.text.warnings import Caveat
from ...sim.log.provenance import package_versions
from ...sim.log.source import LogSource
from ...sim.sweep.folder import SweepFolder
from ..metrics.confidence import FEWEST_BATCHES
from ..reading.spans import is_search
from ..tracking.following import follow
from ..tracking.logged_search import LoggedSearch, Untrackable
from ..tracking.result import hourly_interval, tracking_caveats
from ..tracking.scoring import Score, TargetScore
from ..tracking.tracker import Tuning
from ..writing import writing
from .estimates import Estimate
from .tables import flat


class FolderScores:
    """Each log's score. The folder keeps them, with the tuning, so that a log is tracked once."""

    def __init__(
        self, folder: SweepFolder, tuning: Tuning | None = None, progress: bool = False
    ) -> None:
        """The tuning is by default that of the last sweep into this folder."""
        self._path, self._progress = folder.log("tracking.json"), progress
        self._version = package_versions()["cloudradar-sim"]
        self.tuning, self._kept = tuning or Tuning(), {}
        self._has_news = False
        with suppress(OSError, ValueError, KeyError, TypeError):  # then the logs are tracked anew
            fields = json.loads(self._path.read_bytes())
            earlier = Tuning(**fields["tuning"])
            self.tuning = tuning or earlier
            if (self.tuning, self._version) == (earlier, fields["version"]):
                self._kept = {run: _score(each) for run, each in dict(fields["scores"]).items()}

    def pooled(self, logs: Sequence[LogSource]) -> tuple[dict[str, Any], list[Caveat]]:
        """The columns for a point's finished logs, and its warnings; none but for a search."""
        if not is_search(logs[0]):
            return {}, []
        try:
            first = LoggedSearch(logs[0])
        except Untrackable as error:
            return {}, [Caveat.from_text(str(error))]
        scores = []
        for log in progress_bar(self._progress, logs, desc="tracking", unit=" runs", delay=1):
            if (run := log.header.run_id) not in self._kept:
                self._kept[run], self._has_news = follow(LoggedSearch(log), self.tuning), True
            scores.append(self._kept[run])
        row, caveats = _row(scores), list(tracking_caveats(first, self.tuning, scores[0]))
        if 0 < row["never_tracked_share"] < 1:
            text = (
                f"{row['never_tracked_share']:.0%} of the targets never had a track. The time to a "
                "track and the RMSE leave them out, so judge by GOSPA and the tracked share"
            )
            caveats.append(Caveat("never_tracked", "", text))
        if len(logs) < FEWEST_BATCHES:
            text = (
                "a run's dwells depend on each other, so the tracks' metrics have no intervals "
                f"until --replications {FEWEST_BATCHES}"
            )
            caveats.append(Caveat("few_replications", "", text))
        return row, caveats

    def save(self) -> None:
        if self._has_news:
            scores = {run: asdict(score) for run, score in self._kept.items()}
            fields = {"version": self._version, "tuning": asdict(self.tuning), "scores": scores}
            with writing(self._path) as file:
                file.write(json.dumps(fields, default=float).encode())


def _score(fields: dict[str, Any]) -> Score:
    # By name, so that a field which the file lacks is missed, and takes no default.
    kept: Any = {name: fields[name] for name in Score.__dataclass_fields__}
    return Score(**kept | {"targets": [TargetScore(**each) for each in fields["targets"]]})


def _row(scores: Sequence[Score]) -> dict[str, Any]:
    gospa, dwells, waited, found, seen, pairs, present, squares = np.array(
        list(map(_sums, scores))
    ).T
    figures = {}
    for name, sums, over, highest, power in (
        ("time_to_track_s", waited, found, math.inf, 1),
        ("never_tracked_share", seen - found, seen, 1, 1),
        ("tracked_share", pairs, present, 1, 1),
        ("rmse_m", squares, pairs, math.inf, 0.5),
        ("gospa_m", gospa, dwells, math.inf, 1),
    ):
        estimate = Estimate.ratio(sums, over, is_share=highest == 1)
        figures[name], figures[f"{name}_interval"] = estimate and estimate.value**power, None
        if estimate and estimate.batches >= FEWEST_BATCHES:
            figures[f"{name}_interval"] = [end**power for end in estimate.interval(0, highest)]
    false = sum(score.false_tracks for score in scores)
    seconds = sum(score.seconds for score in scores)
    figures["confirmed_tracks"] = sum(score.confirmed_tracks for score in scores)
    figures["false_tracks"] = false
    figures["false_tracks_per_hour"] = 3600 * false / seconds if seconds else None
    return flat(figures | {"false_tracks_per_hour_interval": hourly_interval(false, seconds)})


def _sums(score: Score) -> list[float]:
    seen = [own for own in score.targets if own.dwells]
    waits_s = [own.time_to_track_s for own in seen if own.time_to_track_s is not None]
    totals = [sum(getattr(own, name) for own in seen) for name in ("pairs", "dwells", "squares_m2")]
    return [score.gospa_sum_m, score.dwells, sum(waits_s), len(waits_s), len(seen), *totals]
