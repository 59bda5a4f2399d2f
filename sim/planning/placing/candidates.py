"""The candidate sites, and the scenario that has some of them as its sensors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....model.errors import InputError
from ...files import read_sites
from ...files.access import remembering
from ...files.in_memory import InMemory
from ...files.interpretation import Interpretation
from ...scenario.loading import (
    Scenario,
    ScenarioLike,
    blamed_on,
    freeze,
    load_scenario,
    with_overrides,
)
from ...scenario.overrides import overridden
from ...scenario.python_values import carrier_of
from ...scenario.schema import MAX_SENSORS
from ...scenario.validation import model_at
from ..maps.site import site_of

Tables = dict[str, Any]
_FREE_LINKS = {"kind": "orthogonal", "capacity_nats": "inf"}
_OF_THE_BACKHAUL = ("fusion_m", "fusion_deg", "backhaul_carrier_hz", "path_loss_exponent")
_OF_THE_ECHO = ("duration_s", "radar", "dwell", "target", "sensors", "detector", "geometry")


class Candidates:
    """A per-sensor key has one value for them all, or a list with one for each, in their order."""

    def __init__(self, scenario: ScenarioLike, overrides: Mapping[str, Any], given: Any) -> None:
        frozen = freeze(scenario, overrides)
        with blamed_on(frozen.source), remembering(frozen.files):
            self._frozen = frozen = replace(frozen, tables=with_overrides(frozen, overrides))
            if not (
                isinstance(geometry := frozen.tables.get("geometry"), dict)
                and "protect_file" in geometry
            ):
                raise InputError(
                    "sensors are placed for an area to protect: name its polygons in "
                    "geometry.protect_file"
                )
        carried = carrier_of("geometry.sensors_file", given)
        path = frozen.folder / carried if carried else Path(given).expanduser().absolute()
        frozen.files.update({path: carried.data} if isinstance(carried, InMemory) else {})
        with remembering(frozen.files):
            self.sites = read_sites(path, Interpretation())
        self.count = len(self.sites.names)
        if self.count > MAX_SENSORS:
            raise InputError(
                f"{path} has {self.count:,} candidates, and the limit is {MAX_SENSORS:,}: keep the "
                "likeliest"
            )
        self._lists = dict(self._checked_lists())
        self.all = self._geometry_alone(carried or str(path))
        """A scenario whose sensors are all the candidates. Only its geometry is the user's."""
        self.site = site_of(self.all)
        self.masts = [each for each in self.site.masts if each.sensor]

    @property
    def tables(self) -> Tables:
        return self._frozen.tables

    @property
    def folder(self) -> Path:
        return self._frozen.folder

    @property
    def files(self) -> list[Path]:
        """Those that have been read."""
        return list(self._frozen.files)

    def keys_of(self, chosen: Sequence[int]) -> dict[str, Any]:
        """Their count, and their entries of each per-sensor list."""
        lists = {key: [values[n] for n in chosen] for key, values in self._lists.items()}
        return {"sensors.count": len(chosen)} | lists

    def with_file(self, chosen: Sequence[int], name: str, content: bytes) -> Scenario:
        """The whole scenario, with a `sensors_file` of these candidates that isn't yet written."""
        self._frozen.files[(self.folder / name).absolute()] = content
        return self._loaded(self.tables, self.keys_of(chosen) | {"geometry.sensors_file": name})

    def check(self, count: int) -> None:
        """Find any fault that the scenario has with so many sensors, before they are chosen."""
        self._loaded(self.tables, self._keys_with_places(range(count)))

    def without_backhaul(self, chosen: Sequence[int]) -> Scenario:
        """These candidates on unlimited links, in the clutter and jamming that all sensors meet."""
        whole = overridden(self.tables, self._keys_with_places(chosen))
        tables = {
            name: whole[name] for name in (*_OF_THE_ECHO, "search", "targets") if name in whole
        }
        design = whole.get("design", {})
        shapes = design.get("policy") != "fixed" and design.get("optimize", "joint") in (
            "waveform",
            "joint",
        )
        tables["design"] = {"policy": "short", "optimize": "joint" if shapes else "backhaul"}
        if "search" in tables:
            tables["design"] = design
        tables["events"] = [
            event
            for event in whole.get("events", [])
            if event.get("kind") in ("jammer", "clutter") and "sensors" not in event
        ]
        gone = {"sensors.expected_target_var": None, "geometry.protect_file": None}
        return self._on_free_links(tables, gone)

    def receiver_of(self, candidate: int) -> tuple[Any, ...]:
        """Candidates for which this is equal have one Pd for one echo."""
        own = (key for key in self._lists if key.startswith(("sensors.", "target.")))
        return tuple(self._lists[key][candidate] for key in own)

    def _keys_with_places(self, chosen: Sequence[int]) -> dict[str, Any]:
        keys: Tables = {"geometry.sensors_m": [self.masts[n].place_m for n in chosen]}
        if self.masts[0].heading_deg is not None:
            keys["geometry.receive_heading_deg"] = [self.masts[n].heading_deg for n in chosen]
        return self.keys_of(chosen) | keys

    def _geometry_alone(self, name: str) -> Scenario:
        radar = {"code_length": 1, "power": 1, "prf_hz": 1}
        tables = {"duration_s": 1, "radar": radar, "target": {"position_m": [0, 0]}}
        tables |= {"geometry": self.tables["geometry"]}
        return self._on_free_links(tables, {"geometry.sensors_file": name})

    def _on_free_links(self, tables: Tables, changes: Mapping[str, Any]) -> Scenario:
        gone = dict.fromkeys(f"geometry.{name}" for name in _OF_THE_BACKHAUL)
        return self._loaded(tables | {"backhaul": _FREE_LINKS}, gone | dict(changes))

    def _loaded(self, tables: Tables, changes: Mapping[str, Any]) -> Scenario:
        return load_scenario(replace(self._frozen, tables=overridden(tables, changes)))

    def _checked_lists(self) -> Iterator[tuple[str, list[Any]]]:
        for table, keys in self.tables.items():
            model: Any = model_at(self.tables, [table]) if isinstance(keys, dict) else None
            for name, values in keys.items() if model else ():
                if not (
                    isinstance(values, list)
                    and name in model.model_fields
                    and model.is_per_sensor(name)
                ):
                    continue
                if len(values) != self.count:
                    raise InputError(
                        f"{self._frozen.source}: {table}.{name} is a list of {len(values)}, and "
                        f"there are {self.count} candidates: give one value for them all, or one "
                        "for each in the order of their file"
                    )
                yield f"{table}.{name}", values
