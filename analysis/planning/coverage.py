"""`coverage`: the maps, and the folder that holds them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...sim.files.outputs import refuse_to_replace
from ...sim.planning.maps.coverage import Coverage, map_coverage
from ...sim.scenario.loading import ScenarioLike, load_scenario
from ..plots.coverage import coverage_figure, loss_figure
from ..plots.figure_formats import Formats, checked_formats, file_names
from ..plots.saving import save_as
from ..studies.tables import write_csv
from ..writing import checked_folder, writing

_MAPS, _LOSSES = "coverage", "sensor_loss"
_GRID, _AREAS = "coverage.csv", "areas.csv"


def coverage(
    scenario: ScenarioLike,
    output: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    pd: float = 0.9,
    height_m: float | None = None,
    area_m: Sequence[float] | None = None,
    points: int = 100,
    policies: Sequence[str] | None = None,
    sensor_loss: bool = False,
    channels: int | None = None,
    exact: bool = False,
    overwrite: bool = False,
    progress: bool = False,
    figures: Formats = "png",
) -> Coverage:
    """Map the Pd of `design` over the target's position, and measure the area that reaches `pd`.

    Each of `policies` is mapped with one design for the whole area, and with a design cued to each
    place; with `sensor_loss`, also with each sensor down. `height_m` is by default the target's.
    `area_m` is (x_min, x_max, y_min, y_max), by default enough for every contour, and has `points`
    on a side. `channels` is as in `design`. `exact` interpolates no point and borrows no design.
    Figures and tables go into the folder `output`, if one is given. `figures` is "png", "pdf"
    or "svg", or several.
    """
    scenario = load_scenario(scenario, overrides)
    formats = checked_formats(figures)
    names = (*file_names(_MAPS, _LOSSES), _GRID, _AREAS)
    paths = [] if output is None else checked_folder(Path(output).expanduser(), names, overwrite)
    refuse_to_replace(scenario._files, paths)
    found = map_coverage(
        scenario,
        pd=pd,
        height_m=height_m,
        area_m=area_m,
        points=points,
        policies=policies,
        sensor_loss=sensor_loss,
        channels=channels,
        exact=exact,
        progress=progress,
    )
    if not paths:
        return found
    folder = paths[0].parent
    grid, areas = folder / _GRID, folder / _AREAS
    pictures = {}
    for name, draw in (
        {_MAPS: coverage_figure} | ({_LOSSES: loss_figure} if sensor_loss else {})
    ).items():
        pictures[name] = save_as(draw(found), folder / name, formats)
    with writing(grid) as file:
        file.write(_grid_table(found).to_csv(index=False, lineterminator="\n").encode())
    write_csv(_area_table(found), areas)
    files = (*pictures[_MAPS], grid, areas, *pictures.get(_LOSSES, ()))
    for path in set(paths) - set(files):
        path.unlink(missing_ok=True)  # it would pass for this map's
    return replace(found, files=files)


def _grid_table(found: Coverage) -> pd.DataFrame:
    """A row for each point. The policy is in a column's name only where there are several."""
    x_m, y_m = np.meshgrid(found.x_m, found.y_m)
    columns: dict[str, Any] = {"x_m": x_m.ravel(), "y_m": y_m.ravel()}
    several = len({each.policy for each in found.maps}) > 1
    for each in found.maps:
        case = f"_without_s{each.lost_sensor}" if each.lost_sensor else ""
        name = f"pd{'_cued' if each.case == 'cued' else case}" + f"_{each.policy}" * several
        columns[name] = each.pd.ravel()
        columns[f"{name}_interpolated"] = (~each.computed).ravel().astype(int)
    return pd.DataFrame(dict(sorted(columns.items(), key=lambda c: "_interpolated" in c[0])))


def _area_table(found: Coverage) -> pd.DataFrame:
    table = pd.DataFrame(found.to_dict()["maps"]).drop(columns="expected_target_var")
    return table.assign(lost_sensor=[each.lost_sensor or "" for each in found.maps])
