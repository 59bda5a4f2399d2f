"""A grid of runs as one table."""

import math
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ...model.detection.false_alarms import hourly
from ...model.text.display import Rows, Shown, columns, paragraphs
from ...model.text.numbers import NOTHING, probability, span
from ...model.text.warnings import merged, texts, warning_lines
from ...sim.scenario.loading import ScenarioLike
from ...sim.sweep.folder import SweepFolder
from ...sim.sweep.grid import Grid, Vary, point_text
from ...sim.sweep.running import run_sweep
from . import verdicts
from .points import Failure, Pool, failure_text, mixed_versions, read_points
from .tables import as_json, cell, summary_row, write_csv

TABLE = "sweep.csv"
_MOST_POINTS = 40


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

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each finished run, with its replication, seed and log."""
        rows = [
            {key: cell(value) for key, value in point.values.items()}
            | {"replication": replication, "run_seed": log.header.scenario["seed"]}
            | summary_row(Pool([log]).summary)
            | {"log": str(log.path)}
            for point in read_points(SweepFolder.read(self.path))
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
        table = columns(rows[: _MOST_POINTS + 1] + more, has_header=True)
        return paragraphs(table, failure_text(self.failures), warning_lines(self.warnings), end)

    def to_dict(self) -> dict[str, Any]:
        fields = {"path": str(self.path), "keys": self.keys, "simulated": self.simulated}
        failures = [asdict(failure) for failure in self.failures]
        fields |= {"warnings": self.warnings, "together": self.together}
        return as_json(fields | {"failures": failures, "points": self.table.to_dict("records")})


def sweep(
    scenario: ScenarioLike,
    vary: Vary,
    output: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    replications: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Sweep:
    """Run every combination of the values in `vary` into the folder `output`, and tabulate them.

    Keys in a tuple step together, as in `{("sensors.count", "radar.power"): [(3, 20), (6, 10)]}`.

    Runs that are there already are kept, unless `overwrite`. A run that fails is listed in
    `failures`. `jobs` local processes work, by default one a core, or the workers of the dask
    `scheduler`. The default folder is results/NAME_sweep.
    """
    folder, simulated = run_sweep(
        scenario,
        Grid.checked(vary, replications),
        output,
        overrides,
        kind="sweep",
        results=(TABLE,),
        jobs=jobs,
        scheduler=scheduler,
        overwrite=overwrite,
        progress=progress,
    )
    found = read_sweep(folder.path)
    write_csv(found.table, folder.path / TABLE)
    return replace(found, simulated=simulated)


def read_sweep(path: str | os.PathLike[str]) -> Sweep:
    """A sweep's or a comparison's folder, finished or not. The figures come from its logs."""
    folder, rows, failures, warnings = SweepFolder.read(path), [], [], []
    versions: set[str] = set()
    for point in read_points(folder):
        versions |= point.versions
        row = {key: cell(value) for key, value in point.values.items()}
        row["replications"] = len(point.logs)
        if point.logs:
            pool = Pool(list(point.logs.values()))
            row |= summary_row(pool.summary)
            warnings.append((point_text(point.values), pool.caveats))
        rows.append(row | {"error": point.failures[0].error if point.failures else ""})
        failures += point.failures
    table = pd.DataFrame(rows)
    table["error"] = table.pop("error")
    keys, together = folder.grid.keys, [group for group in folder.grid.groups if group[1:]]
    sentences = texts(mixed_versions(versions)) + merged(warnings)
    return Sweep(folder.path, folder.name, keys, table, failures, 0, sentences, together)


def sweep_rows(found: Sweep) -> Rows:
    points = found.table.to_dict("records")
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


def sweep_sentence(found: Sweep) -> str:
    table = found.table
    figure = "net_pd" if "net_pd" in table and table["net_pd"].notna().to_numpy().any() else None
    done = int(table["replications"].to_numpy().sum())
    count = f"{done:,} of {done + len(found.failures):,} runs have finished"
    if not (figure and found.keys):
        return f"{count}."
    points = table.dropna(subset=figure).sort_values(figure).to_dict("records")
    low, high = (
        f"{probability(point[figure])} at "
        + ", ".join(f"{key} = {verdicts.setting(key, point[key])}" for key in found.keys)
        for point in (points[0], points[-1])
    )
    return f"{count}. Net Pd goes from {low} to {high}."
