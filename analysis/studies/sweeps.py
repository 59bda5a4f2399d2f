"""A grid of runs as one table."""

import math
import os
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ...model.detection.false_alarms import hourly
from ...model.text.display import Rows, Shown, columns, paragraphs
from ...model.text.numbers import NOTHING, duration, percent, probability, span
from ...model.text.warnings import merged, texts, warning_lines
from ...sim.sweep.folder import SweepFolder
from ...sim.sweep.grid import point_text
from ..tracking.result import metres
from . import verdicts
from .points import Failure, Pool, failure_text, mixed_versions, read_points
from .tables import as_json, cell, summary_row
from .track_quality import FolderScores

TABLE = "sweep.csv"
_MOST_POINTS = 40
_OF_A_SEARCH = {
    "pd": ("Pd", probability),
    "cut_share": ("plots cut", percent),
    "time_to_track_s": ("time to track", duration),
    "tracked_share": ("tracked", percent),
    "rmse_m": ("RMSE", metres),
    "gospa_m": ("GOSPA", metres),
    "false_tracks_per_hour": ("false tracks an hour", hourly),
}


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Shown):
    path: Path
    name: str
    """The scenario's."""
    keys: list[str]
    """The varied ones."""
    table: pd.DataFrame = field(repr=False)
    """A row for each point: its keys, and its finished replications' pooled `Summary`."""
    failures: list[Failure]
    simulated: int = 0
    """The runs that this call made; the rest were there."""
    warnings: list[str] = field(default_factory=list)
    """Why the figures may mislead, each with its points."""
    together: list[list[str]] = field(default_factory=list)
    """The groups of keys that step together."""
    figures: list[Path] = field(default_factory=list)
    """The files of the figure that this call wrote, for a search."""

    @property
    def _is_tracked(self) -> bool:
        """Whether the runs are of a search, and the table has their tracks' metrics."""
        return "gospa_m" in self.table and bool(self.table["gospa_m"].notna().to_numpy().any())

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each finished run, with its replication, seed and log."""
        folder = SweepFolder.read(self.path)
        scores = FolderScores(folder)
        rows = [
            {key: cell(value) for key, value in point.values.items()}
            | {"replication": replication, "run_seed": log.header.scenario["seed"]}
            | summary_row(Pool([log]).summary)
            | scores.pooled([log])[0]
            | {"log": str(log.path)}
            for point in read_points(folder)
            for replication, log in point.logs.items()
        ]
        return pd.DataFrame(rows)

    def __fspath__(self) -> str:
        return str(self.path)

    def _text(self) -> str:
        rows, done = sweep_rows(self), int(self.table["replications"].to_numpy().sum())
        more = [[f"… and {len(rows) - 1 - _MOST_POINTS:,} more"]] * (len(rows) > _MOST_POINTS + 1)
        kept = f", {done - self.simulated:,} of them there already" * (done > self.simulated)
        end = f"{done:,} run{'s' * (done != 1)}{kept}. Table: {self.path / TABLE}"
        end += f". Figure: {', '.join(map(str, self.figures))}" * bool(self.figures)
        table = columns(rows[: _MOST_POINTS + 1] + more, has_header=True)
        return paragraphs(table, failure_text(self.failures), warning_lines(self.warnings), end)

    def to_dict(self) -> dict[str, Any]:
        fields = {"path": str(self.path), "keys": self.keys, "simulated": self.simulated}
        failures = [asdict(failure) for failure in self.failures]
        fields |= {"warnings": self.warnings, "together": self.together}
        fields |= {"figures": list(map(str, self.figures))}
        return as_json(fields | {"failures": failures, "points": self.table.to_dict("records")})


def read_sweep(path: str | os.PathLike[str]) -> Sweep:
    """A sweep's or a comparison's folder, finished or not. The figures come from its logs."""
    folder = SweepFolder.read(path)
    return sweep_of(folder, FolderScores(folder))


def sweep_of(folder: SweepFolder, scores: FolderScores) -> Sweep:
    rows, failures, warnings = [], [], []
    versions: set[str] = set()
    for point in read_points(folder):
        versions |= point.versions
        row = {key: cell(value) for key, value in point.values.items()}
        row["replications"] = len(point.logs)
        if point.logs:
            pool = Pool(list(point.logs.values()))
            tracked, caveats = scores.pooled(pool.logs)
            row |= summary_row(pool.summary) | tracked
            warnings.append((point_text(point.values), pool.caveats + caveats))
        rows.append(row | {"error": point.failures[0].error if point.failures else ""})
        failures += point.failures
    table = pd.DataFrame(rows)
    table["error"] = table.pop("error")
    keys, together = folder.grid.keys, [group for group in folder.grid.groups if group[1:]]
    sentences = texts(mixed_versions(versions)) + merged(warnings)
    return Sweep(folder.path, folder.name, keys, table, failures, 0, sentences, together)


def sweep_rows(found: Sweep) -> Rows:
    points = found.table.to_dict("records")
    if "cut_share" in found.table:
        return _search_rows(found.keys, points)
    shown = {"pd": "Pd", "pfa": "Pfa"}
    if any(point.get("decided", 0) < point.get("pulses", 0) for point in points):
        shown["net_pd"] = "net Pd"
    header = [text for label in shown.values() for text in (label, "95% interval")]
    has_cells = any(point.get("range_cells", 0) > 0 for point in points)
    rows = [[*found.keys, "runs", *header, "false alarms an hour" + " a cell" * (not has_cells)]]
    for point in points:
        cells = [verdicts.setting(key, point[key]) for key in found.keys]
        cells.append(str(point["replications"]))
        for name in shown:
            value, low, high = (point.get(name + end, math.nan) for end in ("", "_low", "_high"))
            cells += [NOTHING] * 2 if math.isnan(value) else [probability(value), span((low, high))]
        rows.append([*cells, hourly(point.get("false_alarms_per_hour"))])
    return rows


def _search_rows(keys: list[str], points: list[dict[Any, Any]]) -> Rows:
    rows = [[*keys, "runs", *(label for label, _ in _OF_A_SEARCH.values())]]
    for point in points:
        cells = [verdicts.setting(key, point[key]) for key in keys] + [str(point["replications"])]
        for name, (_, text) in _OF_A_SEARCH.items():
            cells.append(NOTHING if math.isnan(point.get(name, math.nan)) else text(point[name]))
        rows.append(cells)
    return rows


def sweep_sentence(found: Sweep) -> str:
    table = found.table
    figure, label, text = (
        ("gospa_m", "GOSPA", metres) if found._is_tracked else ("net_pd", "Net Pd", probability)
    )
    done = int(table["replications"].to_numpy().sum())
    count = f"{done:,} of {done + len(found.failures):,} runs have finished"
    if not (found.keys and figure in table and table[figure].notna().to_numpy().any()):
        return f"{count}."
    points = table.dropna(subset=figure).sort_values(figure).to_dict("records")
    low, high = (
        f"{text(point[figure])} at "
        + ", ".join(f"{key} = {verdicts.setting(key, point[key])}" for key in found.keys)
        for point in (points[0], points[-1])
    )
    return f"{count}. {label} goes from {low} to {high}."
