"""Running a grid of scenarios, and saving its table."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..sim.scenario.loading import ScenarioLike
from ..sim.sweep.grid import Grid, Vary
from ..sim.sweep.running import run_sweep
from .plots.figure_formats import Formats, checked_formats, file_names
from .studies.sweeps import TABLE, Sweep, sweep_of
from .studies.tables import write_csv
from .studies.track_quality import FolderScores
from .tracking.tracker import Tuning

_FIGURE = "track_quality"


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
    process_noise: float = Tuning.process_noise,
    height_m: float = Tuning.height_m,
    figures: Formats = "png",
) -> Sweep:
    """Run every combination of the values in `vary` into the folder `output`, and tabulate them.

    Keys in a tuple step together, as in `{("sensors.count", "radar.power"): [(3, 20), (6, 10)]}`.

    Runs that are there already are kept, unless `overwrite`. A run that fails is listed in
    `failures`. `jobs` local processes work, by default one a core, or the workers of the dask
    `scheduler`. The default folder is results/NAME_sweep.

    The runs of a search are then tracked, and the tracks' metrics tabulated and plotted.
    `process_noise`, `height_m` and `figures` are for that, as in `track`.
    """
    tuning, formats = Tuning(process_noise, height_m), checked_formats(figures)
    folder, simulated = run_sweep(
        scenario,
        Grid.checked(vary, replications),
        output,
        overrides,
        kind="sweep",
        results=(TABLE, *file_names(_FIGURE)),
        jobs=jobs,
        scheduler=scheduler,
        overwrite=overwrite,
        progress=progress,
    )
    scores = FolderScores(folder, tuning, progress)
    try:
        found = replace(sweep_of(folder, scores), simulated=simulated)
    finally:
        scores.save()
    write_csv(found.table, folder.path / TABLE)
    if not (found._is_tracked and found.keys):
        return found
    # matplotlib loads only for a search.
    from .plots.saving import save_as
    from .plots.track_quality import track_quality_figure

    return replace(
        found, figures=save_as(track_quality_figure(found), folder.path / _FIGURE, formats)
    )
