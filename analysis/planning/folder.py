"""The folder that `coverage` and `place` write."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...sim.planning.maps.coverage import Coverage
from ...sim.planning.maps.weak_spot import weak_spot
from ...sim.scenario.loading import Scenario
from ..plots.coverage import coverage_figure, loss_figure
from ..plots.figure_formats import file_names
from ..plots.saving import save_as
from ..studies.tables import write_csv
from ..writing import checked_folder, writing
from .geojson import as_geojson, holds_a_pole
from .plan import PLAN, plan_text

_MAPS, _LOSSES = "coverage", "sensor_loss"
_GRID, _AREAS, _GEOJSON = "coverage.csv", "areas.csv", "coverage.geojson"
_POLE = f"The map takes in a pole, where longitude has no meaning, so there is no {_GEOJSON}"


def checked_paths(output: str | os.PathLike[str], overwrite: bool, *others: str) -> list[Path]:
    """Those that `write_folder` may write or remove, and then those of the `others`."""
    names = (*file_names(_MAPS, _LOSSES), _GRID, _AREAS, _GEOJSON, PLAN, *others)
    return checked_folder(Path(output).expanduser(), names, overwrite)


def write_folder(
    found: Coverage,
    scenario: Scenario,
    paths: Sequence[Path],
    formats: Sequence[str],
    channels: int | None,
    choice: str = "",
) -> Coverage:
    """Gives `found` with its files. `choice` says how its sensors were chosen, if they were."""
    folder = paths[0].parent
    grid, areas = folder / _GRID, folder / _AREAS
    maps = save_as(coverage_figure(found), folder / _MAPS, formats)
    has_losses = any(each.lost_sensor for each in found.maps)
    losses = save_as(loss_figure(found), folder / _LOSSES, formats) if has_losses else []
    write_csv(_area_table(found), areas)
    contents = {grid: _grid_table(found).to_csv(index=False, lineterminator="\n").encode()}
    if found.site.origin_deg and holds_a_pole(found):
        found = replace(found, warnings=(*found.warnings, _POLE))
    elif found.site.origin_deg:
        contents[folder / _GEOJSON] = as_geojson(found)
    weakest = weak_spot(scenario, found, channels)
    contents[folder / PLAN] = plan_text(found, scenario, weakest, choice).encode()
    for path, content in contents.items():
        with writing(path) as file:
            file.write(content)
    files = (*maps, grid, areas, *losses, *list(contents)[1:])
    for path in set(paths) - set(files):
        path.unlink(missing_ok=True)  # it would pass for this map's
    return replace(found, files=files)


def _grid_table(found: Coverage) -> pd.DataFrame:
    """A row for each point. The policy is in a column's name only where there are several."""
    x_m, y_m = np.meshgrid(found.x_m, found.y_m)
    columns: dict[str, Any] = {"x_m": x_m.ravel(), "y_m": y_m.ravel()}
    several = len({each.policy for each in found.maps}) > 1
    for each in found.maps:
        if each.bound_m is not None and each.gdop is not None:
            end = f"_{each.policy}" * several
            columns |= {f"bound_m{end}": each.bound_m.ravel(), f"gdop{end}": each.gdop.ravel()}
            continue
        case = f"_without_s{each.lost_sensor}" if each.lost_sensor else ""
        name = f"pd{'_cued' if each.case == 'cued' else case}" + f"_{each.policy}" * several
        columns[name] = each.pd.ravel()
        columns[f"{name}_interpolated"] = (~each.computed).ravel().astype(int)
    return pd.DataFrame(dict(sorted(columns.items(), key=lambda c: "_interpolated" in c[0])))


def _area_table(found: Coverage) -> pd.DataFrame:
    table = pd.DataFrame(found.to_dict()["maps"]).drop(columns="expected_target_var")
    return table.assign(lost_sensor=[each.lost_sensor or "" for each in found.maps])
