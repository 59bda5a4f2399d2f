"""Finds, reads and checks a scenario."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
from pydantic_core import PydanticSerializationError

from ...model.errors import InputError
from ...model.text.wording import warn
from ..files import read_toml
from ..files.access import remembering
from ..files.in_memory import InMemory
from ..plugins.errors import PluginError
from ..plugins.imported import unseen_code
from ..plugins.modules import Modules
from ..plugins.sources import Sources
from .bundled import bundled_path
from .data_sheet import in_model_units
from .input_keys import PLUGIN_KEYS, input_name
from .inputs import Inputs, read_inputs, sensor_count, with_count
from .logged import origin_of, with_logged_files
from .overrides import normal_key, overridden
from .parsing import fold
from .python_values import carried_files, named_files
from .rules import check
from .schema import Settings
from .validation import parse_settings


@dataclass(frozen=True, eq=False)
class Scenario:
    """Checked settings, with the contents of the files that they name."""

    name: str
    settings: Settings
    """Where a key is in a data sheet's unit, the model's own key is filled in too."""
    inputs: Inputs
    tables: dict[str, Any]
    """The keys as they were given."""
    folder: Path
    """Where relative paths, and a user's own modules, are looked for."""
    source: str
    """What messages call it."""
    _files: dict[Path, bytes] = field(default_factory=dict, repr=False)
    """What its file, and those that it names, held when they were read."""
    _modules: Modules | None = field(default=None, repr=False)
    """The user's code, once a run or a study has begun."""

    def __repr__(self) -> str:
        settings = self.settings
        return (
            f"<Scenario {self.name}: {settings.sensors.count} sensors, {settings.backhaul.kind} "
            f"backhaul, policy {settings.design.policy}, {settings.duration_s:g} s>"
        )

    def resolved(self) -> dict[str, Any]:
        """Every key, with the defaults filled in, as JSON values."""
        try:
            return json.loads(self.settings.model_dump_json())
        except PydanticSerializationError as error:
            raise InputError(
                f"a log can't record design.options ({error}): give numbers, text and lists "
                "there, or build the policy yourself and give the object as design.policy"
            ) from None


@dataclass(frozen=True, eq=False)
class Frozen:
    """A study's scenario, not yet checked. All its points see one state of each file and module."""

    name: str
    tables: dict[str, Any]
    folder: Path
    source: str
    files: dict[Path, bytes]
    code: Sources


ScenarioLike = Scenario | Frozen | str | os.PathLike[str] | Mapping[str, Any]


def load_scenario(scenario: ScenarioLike, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario: a path, a bundled scenario's name, or nested tables.

    `overrides` maps dotted keys to values, as in `{"radar.power_db": 12}`. An override replaces
    its alternatives (`power` replaces `power_db`), and None removes a key. A `Scenario` keeps what
    its files held when it was loaded, unless an override names one anew.

    In place of a file's path, a key takes an array, a DataFrame, a dict of arrays, a trace's
    `(times, channel)` or a networkx graph. In place of `module:Class` it takes a class, or an
    object, of which each run gets a copy. A `Log`'s `scenario` brings its input arrays along.
    """
    if isinstance(scenario, Scenario) and not overrides:
        return scenario
    frozen = freeze(scenario, overrides)
    name, folder, source = frozen.name, frozen.folder, frozen.source
    with blamed_on(source), remembering(frozen.files):
        tables = with_overrides(frozen, overrides or {})
        settings, inputs = _checked_and_read(tables, frozen)
        settings = in_model_units(settings, inputs.arrays)
    modules = Modules(frozen.code) if frozen is scenario else None
    return Scenario(name, settings, inputs, tables, folder, source, dict(frozen.files), modules)


def _checked_and_read(tables: dict[str, Any], frozen: Frozen) -> tuple[Settings, Inputs]:
    """For a log's scenario, the log's copies are read under the files' names."""
    settings, readable = parse_settings(tables), with_logged_files(tables)
    frozen.files.update({frozen.folder / name: name.data for name in carried_files(readable)})
    own = settings if readable is tables else parse_settings(readable)
    count = sensor_count(own, frozen.folder)
    check(settings := with_count(settings, count))
    inputs = read_inputs(with_count(own, count), frozen.folder)
    if readable is tables:
        return settings, inputs
    if getattr(settings.backhaul, "graph_file", None):
        inputs.links.extend(getattr(own.backhaul, "links", None) or ())
    copies = dict(named_files(readable))
    for key, name in named_files(tables):
        if key in copies and copies[key] is not name:
            was = f"{Path(name).name}, as the log keeps it"
            for lines in (inputs.accounts, inputs.doubts):
                lines[:] = [line.replace(copies[key], was) for line in lines]
    return settings, inputs


def freeze(scenario: ScenarioLike, overrides: Mapping[str, Any] | None = None) -> Frozen:
    """Read a scenario's tables, without checking them.

    `overrides` are not applied. They only tell which files to read anew, and which code won't run.
    """
    if isinstance(scenario, Frozen):
        return scenario
    if origin_of(getattr(scenario, "scenario", None)):
        raise InputError("this is a log, not a scenario: give `log.scenario`")
    files: dict[Path, bytes] = {}
    if isinstance(scenario, Scenario):
        name, tables, folder = scenario.name, scenario.tables, scenario.folder
        source, files = scenario.source, dict(scenario._files)
        for given in _file_names(overrides or {}):
            for start in (folder, Path.cwd()):
                files.pop(start / Path(given).expanduser(), None)
    elif isinstance(scenario, Mapping) and (origin := origin_of(scenario)):
        name, tables, folder = Path(origin.header.name).name, scenario, origin.folder
        source = f"the scenario of {origin.log.path}"
        if (made_by := origin.header.versions.get("cloudradar-sim")) != version("cloudradar-sim"):
            warn(f"cloudradar {made_by} made {origin.log.path}: this version's run may differ")
    elif isinstance(scenario, Mapping):
        name, tables, folder, source = "scenario", scenario, Path.cwd(), "the scenario"
    else:
        path = Path(scenario) if os.path.isfile(scenario) else bundled_path(os.fspath(scenario))
        if path.suffix == ".h5" and h5py.is_hdf5(path):
            raise InputError(
                f"{path} is an HDF5 file, not a scenario. If it is a log, `cloudradar init` writes "
                "its scenario out, and `cloudradar run` runs it again"
            )
        with remembering(files):
            name, tables, folder = path.stem, read_toml(path), path.absolute().parent
        source = os.fspath(scenario)
    folders = [folder, Path.cwd()]
    with blamed_on(source):
        frozen = Frozen(name, fold(tables), folder, source, files, Sources(folders))
    if origin_of(scenario):
        _name_the_code(frozen.tables.get("design"), overrides or {}, folders)
    return frozen


def _name_the_code(design: Any, overrides: Mapping[str, Any], folders: list[Path]) -> None:
    """Whoever runs a log again may not know that it names code, nor where that code lies."""
    for key in sorted(set(PLUGIN_KEYS).difference(map(normal_key, overrides))):
        name = design.get(key.split(".")[1]) if isinstance(design, dict) else None
        is_imported = isinstance(name, str) and ":" in name and getattr(name, "value", None) is None
        if is_imported and (code := unseen_code(str(name), folders)):
            warn(f"this scenario comes from a log, and its {key} runs the code in {code}")


def with_overrides(frozen: Frozen, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The tables with `overrides`. A path in those starts from the working folder, if it can.

    A new file of sensors brings its own count.
    """

    def located(key: str, value: Any) -> Any:
        if isinstance(value, list) and normal_key(key) == "targets":
            return [located(key, entry) for entry in value]
        if isinstance(value, Mapping) and _is_table(key):
            return {name: located(f"{key}.{name}", entry) for name, entry in value.items()}
        if _names_file(key, value):
            path = os.path.abspath(str(value))
            if Path(path) in frozen.files or os.path.isfile(path):
                return path
        return value

    if frozen.folder != Path.cwd():
        overrides = {key: located(key, value) for key, value in overrides.items()}
    keys = {normal_key(key) for key, value in overrides.items() if value is not None}
    if "geometry.sensors_file" in keys and "sensors.count" not in keys:
        overrides = {"sensors.count": None, **overrides}
    return overridden(frozen.tables, overrides)


@contextmanager
def blamed_on(source: str) -> Iterator[None]:
    """Put the scenario's name before the message of any bad input inside."""
    try:
        yield
    except PluginError as error:  # it keeps its class and its cause
        error.args = (f"{source}: {error}",)
        raise
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _file_names(overrides: Mapping[str, Any]) -> Iterator[str]:
    """Those given by a dotted key, or inside a whole table."""
    for key, value in overrides.items():
        if isinstance(value, list) and normal_key(key) == "targets":
            yield from _file_names({f"{key}.{n}": entry for n, entry in enumerate(value, 1)})
        elif isinstance(value, Mapping) and _is_table(key):
            yield from _file_names({f"{key}.{name}": entry for name, entry in value.items()})
        elif _names_file(key, value):
            yield str(value)


def _is_table(key: str) -> bool:
    """Whether it is one of the scenario's own, or an entry of one."""
    return all(part.isdecimal() for part in normal_key(key).split(".")[1:])


def _names_file(key: str, value: Any) -> bool:
    return (
        bool(input_name(normal_key(key)))
        and isinstance(value, str | os.PathLike)
        and not isinstance(value, InMemory)
    )
