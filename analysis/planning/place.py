"""`place`: which candidate sites get a sensor, and what the network then covers."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...model.errors import InputError
from ...model.search.accuracy import LEAST_SENSORS
from ...model.text.display import Shown, columns, paragraphs
from ...model.text.warnings import Caveat, texts
from ...model.threads import one_blas_thread
from ...sim.files.access import excerpt
from ...sim.files.in_memory import InMemory
from ...sim.files.outputs import refuse_to_replace
from ...sim.planning.areas import even_points
from ...sim.planning.maps.coverage import Coverage, map_coverage
from ...sim.planning.placing.candidates import Candidates
from ...sim.planning.placing.choice import choose, miss_chance
from ...sim.planning.placing.own_pd import own_pd
from ...sim.scenario.loading import Scenario, ScenarioLike
from ..plots.figure_formats import Formats, checked_formats
from ..studies.tables import csv_bytes
from ..writing import writing
from .folder import checked_paths, write_folder

_SENSORS = "sensors.csv"
_NOTED_SHORTFALL = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Placement(Shown):
    """What `place` found."""

    sensors: pd.DataFrame
    """A row for each chosen site, in the candidates' order. It can be a `sensors_file`."""
    chosen: tuple[int, ...]
    """Their numbers in the candidates' file, from 1."""
    candidates: int
    needed: int
    """How many sensors must detect: one, or three in a search."""
    mean_chance: float
    """That so many do, over the area to protect and with a perfect backhaul."""
    keys: dict[str, Any]
    """What to set in the scenario, for it to have these sensors."""
    coverage: Coverage
    """The network's true coverage with them, backhaul included."""
    sensors_file: Path | None = None

    @property
    def protected_share(self) -> float | None:
        return self.coverage.protected_share

    def _text(self) -> str:
        rows = [["sensor", "candidate", *self.sensors.columns]]
        for number, (name, *place) in enumerate(self.sensors.itertuples(index=False)):
            cells = [excerpt(name), *(f"{each:.9g}" for each in place)]
            rows.append([f"s{number + 1}", str(self.chosen[number]), *cells])
        keys = "\n".join(
            f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in self.keys.items()
        )
        use = f"To use them, set in the scenario:\n{keys}" * bool(self.sensors_file)
        how = _choice_text(len(self.chosen), self.candidates, self.needed, self.mean_chance)
        return paragraphs(how, columns(rows, has_header=True), use, self.coverage._text())

    def to_dict(self) -> dict[str, Any]:
        """The JSON form: the choice, and the fields of its coverage."""
        names = ("candidates", "needed", "mean_chance", "keys")
        return {
            "sensors_file": self.sensors_file and str(self.sensors_file),
            "sensors": self.sensors.to_dict("records"),
            "chosen": list(self.chosen),
            **{name: getattr(self, name) for name in names},
            **self.coverage.to_dict(),
        }


def place(
    scenario: ScenarioLike,
    candidates: "str | os.PathLike[str] | pd.DataFrame",
    count: int,
    output: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    pd: float = 0.9,
    height_m: float | None = None,
    points: int = 100,
    sensor_loss: bool = False,
    channels: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
    figures: Formats = "png",
) -> Placement:
    """Choose `count` of the `candidates` as sensors for `geometry.protect_file`, and map them.

    The choice has the highest mean chance found that one sensor detects, or three in a search.
    `candidates` is a file or a table, as `geometry.sensors_file` takes it, and replaces the
    scenario's own sensors. A per-sensor key has one value, or one for each candidate. The folder
    `output` gets sensors.csv and the files of `coverage`, whose other arguments these are.
    """
    formats = checked_formats(figures)
    if output is not None and Path(output).suffix.lower() in (".csv", ".geojson", ".kml"):
        raise InputError(f"--output is {output}: name a folder, which gets {_SENSORS} and the maps")
    paths = [] if output is None else checked_paths(output, overwrite, _SENSORS)
    offered = Candidates(scenario, overrides or {}, candidates)
    needed = LEAST_SENSORS if "search" in offered.tables else 1
    if not (isinstance(count, int | np.integer) and needed <= count <= offered.count):
        raise InputError(
            f"--count is {count}, and there are {offered.count:,} candidates: choose no more, and "
            f"at least {needed}" + ", since a search needs so many to place a target" * (needed > 1)
        )
    offered.check(count)
    refuse_to_replace(offered.files, paths)
    assert offered.site.protected
    with one_blas_thread():
        places_m, weights = even_points(offered.site.protected)
        alone = own_pd(offered, places_m, height_m)
        chosen = choose(alone, weights, int(count), needed).tolist()
    chance = max(1 - float(miss_chance(alone[chosen], needed) @ weights), 0.0)
    table = _sensor_table(offered, chosen)
    content = csv_bytes(table)
    name = _from_folder(paths[-1], offered.folder) if paths else InMemory.of(content, "csv")
    planned = offered.with_file(chosen, name, content)
    passed_over = (mast for number, mast in enumerate(offered.masts) if number not in chosen)
    found = map_coverage(
        planned,
        pd=pd,
        height_m=height_m,
        area_m=None,
        points=points,
        policies=None,
        sensor_loss=sensor_loss,
        channels=channels,
        exact=False,
        progress=progress,
        candidates=[replace(mast, kind="candidate", sensor=None) for mast in passed_over],
    )
    doubts = [*map(Caveat.from_text, offered.all.inputs.doubts), *_numbered_sensors(planned)]
    promised = float(weights @ (np.sort(alone[chosen], axis=0)[-needed] >= pd))
    doubts += _shortfall(promised, found.protected_share or 0.0)
    found = replace(
        found,
        warnings=tuple(dict.fromkeys([*texts(doubts), *found.warnings])),
        inputs=tuple(dict.fromkeys([*offered.all.inputs.accounts, *found.inputs])),
    )
    keys = offered.keys_of(chosen)
    if paths:
        keys["geometry.sensors_file"] = name
        how = _choice_text(len(chosen), offered.count, needed, chance)
        found = write_folder(found, planned, paths[:-1], formats, channels, how)
        with writing(paths[-1]) as file:
            file.write(content)
        found = replace(found, files=(paths[-1], *found.files))
    numbers = tuple(number + 1 for number in chosen)
    return Placement(table, numbers, offered.count, needed, chance, keys, found, *paths[-1:])


def _choice_text(count: int, candidates: int, needed: int, chance: float) -> str:
    who = "one sensor or more detects" if needed == 1 else f"{needed} sensors or more detect"
    return (
        f"These {count:,} of {candidates:,} candidates have the best mean chance found, "
        f"{chance:.3f}, that {who} a target in the area to protect. The choice leaves out the "
        "backhaul, and the coverage counts it."
    )


def _sensor_table(offered: Candidates, chosen: Sequence[int]) -> pd.DataFrame:
    """In degrees if the candidates are, with heights above the ground and any headings."""
    degrees = offered.sites.rows[chosen, :2]
    places_m = np.array([offered.masts[number].place_m for number in chosen])
    names, pairs = ("latitude", "longitude"), degrees
    if np.isnan(degrees).any():
        names, pairs = ("x_m", "y_m"), places_m[:, :2]
    labels = [offered.masts[number].name or f"candidate {number + 1}" for number in chosen]
    place: dict[str, Any] = dict(zip(names, pairs.T, strict=True))
    place["height_m"] = places_m[:, 2]
    if offered.masts[0].heading_deg is not None:
        place["heading_deg"] = np.array([offered.masts[number].heading_deg for number in chosen])
    return pd.DataFrame({"name": labels, **place})


def _from_folder(path: Path, folder: Path) -> str:
    """As a scenario in `folder` would name it."""
    with suppress(ValueError):
        return path.absolute().relative_to(folder).as_posix()
    return path.absolute().as_posix()


def _shortfall(promised: float, covered: float) -> Iterator[Caveat]:
    if promised - covered > _NOTED_SHORTFALL:
        yield Caveat(
            "backhaul_shortfall",
            "backhaul",
            f"Each by itself and with a perfect backhaul, these sensors would cover {promised:.0%} "
            f"of the area to protect, but the network covers {covered:.0%}. The choice doesn't "
            "see that loss, so other sites may do better: `report` shows what limits these",
        )


def _numbered_sensors(planned: Scenario) -> Iterator[Caveat]:
    backhaul, events = planned.settings.backhaul, planned.settings.events
    keys = [f"backhaul.{name}" for name in ("links", "graph_file") if getattr(backhaul, name, None)]
    keys += ["fading.file"] * bool(planned.settings.fading.file)
    keys += ["events"] * any(event.sensors for event in events)
    if keys:
        yield Caveat(
            "numbered_sensors",
            ",".join(keys),
            f"The sensors of {' and '.join(keys)} are taken to be the chosen ones, numbered in the "
            "candidates' order: check that this suits their sites",
        )
