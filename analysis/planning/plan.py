"""A folder's record of its maps, from which `report` makes the site's page without solving."""

import json
from dataclasses import asdict, dataclass, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ...model.arrays import Floats
from ...model.errors import InputError
from ...sim.files.access import MAX_DATA_BYTES, read_bytes, reading
from ...sim.planning.areas import polygons_of
from ...sim.planning.maps.contour import NO_CONTOUR
from ...sim.planning.maps.coverage import Coverage
from ...sim.planning.maps.policy_maps import CoverageMap
from ...sim.planning.maps.site import Mast, Site
from ...sim.planning.maps.weak_spot import WeakSpot
from ...sim.scenario.loading import Scenario
from ..studies.tables import as_json

PLAN = "plan.json"
DRAWN_MAPS = 2
_FORMAT = 1
_MOST_POINTS = 128
_PLAIN = (
    "name pd pfa height_m warnings notes false_alarms_per_hour false_plots_per_hour range_cells "
    "velocity_mps inputs"
)


@dataclass(frozen=True, eq=False)
class Plan:
    path: Path
    """The folder."""
    coverage: Coverage
    """Only its first `DRAWN_MAPS` maps have a grid and a region."""
    weak_spot: WeakSpot
    choice: str
    """How `place` chose the sensors; empty if the scenario gave them."""
    given: dict[str, Any]
    """The scenario's keys, as they were given."""
    scenario: dict[str, Any]
    """With every default."""
    version: str


def plan_text(found: Coverage, scenario: Scenario, weakest: WeakSpot, choice: str) -> str:
    rows, columns = (_thinned(len(axis)) for axis in (found.y_m, found.x_m))
    site, drawn = found.site, found.maps[:DRAWN_MAPS]
    record = {
        "format": _FORMAT,
        "version": version("cloudradar-sim"),
        "coverage": {name: getattr(found, name) for name in _PLAIN.split()},
        "maps": found.to_dict()["maps"],
        "weak_spot": asdict(weakest),
        "choice": choice,
        "given": as_json(scenario.tables),
        "scenario": scenario.resolved(),
        "origin_deg": site.origin_deg,
        "masts": list(map(asdict, site.masts)),
        "protected": site.protected.wkt if site.protected else None,
        "x_m": found.x_m[columns].tolist(),
        "y_m": found.y_m[rows].tolist(),
        "regions": [each.region.wkt for each in drawn],
        "grids": [
            {
                name: as_json(grid[np.ix_(rows, columns)].round(6).tolist())
                for name in ("pd", "bound_m")
                if (grid := getattr(each, name)) is not None
            }
            for each in drawn
        ],
    }
    return json.dumps(record, default=str)


def read_plan(folder: Path) -> Plan | None:
    """None if the folder has no maps."""
    path = folder / PLAN
    if not path.is_file():
        if (folder / "coverage.csv").is_file():
            raise InputError(f"{folder} has maps but no {PLAN}: run `coverage` again to write it")
        return None
    with reading(path):
        try:
            record = json.loads(read_bytes(path, MAX_DATA_BYTES))
            if record["format"] > _FORMAT:
                raise InputError(f"cloudradar {record['version']} wrote it: upgrade to read it.")
            given = (record[name] for name in ("choice", "given", "scenario", "version"))
            return Plan(folder, _coverage(record), WeakSpot(**record["weak_spot"]), *given)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, RecursionError, shapely.errors.ShapelyError):
            raise InputError("this is not as `coverage` wrote it: run that again.") from None


def _coverage(record: dict[str, Any]) -> Coverage:
    masts = tuple(Mast(**each) for each in record["masts"])
    protected = _area(record["protected"]) if record["protected"] else None
    maps = tuple(CoverageMap(**each, contour_m=np.zeros((0, 2, 2))) for each in record["maps"])
    for made, region, grids in zip(maps, record["regions"], record["grids"], strict=False):
        made._contour = replace(NO_CONTOUR, _make_region=partial(polygons_of, _area(region)))
        made.pd = np.array(grids["pd"], float)
        made.bound_m = np.array(grids["bound_m"], float) if "bound_m" in grids else None
    return Coverage(
        **record["coverage"],
        x_m=np.array(record["x_m"]),
        y_m=np.array(record["y_m"]),
        transmitter_m=_places(masts, "transmitter").reshape(3),
        sensors_m=_places(masts, "sensor"),
        maps=maps,
        site=Site(masts, record["origin_deg"], protected),
    )


def _area(text: str) -> shapely.MultiPolygon:
    return polygons_of(shapely.from_wkt(text))


def _places(masts: tuple[Mast, ...], kind: str) -> Floats:
    return np.array([each.place_m for each in masts if each.kind == kind])


def _thinned(count: int) -> list[int]:
    return np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int).tolist()
