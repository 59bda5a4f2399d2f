"""Lets a log's scenario run again, with the log's arrays in place of its input files."""

import copy
from collections.abc import Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Protocol, Self

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ...model.timing import NS_PER_S
from ..files.in_memory import InMemory, as_file, as_table
from ..plugins.given import Given
from .input_keys import GRAPH_FILE_KEYS, PLUGIN_KEYS, READING_KEYS, input_name, site_columns
from .python_values import named_files, with_file


class LogFile(Protocol):
    """What is needed of an open log."""

    @property
    def path(self) -> Path: ...
    @property
    def header(self) -> Any: ...
    def inputs(self) -> dict[str, Array]: ...


class Origin:
    """The log that a scenario came from."""

    def __init__(self, log: LogFile) -> None:
        self.log, self.header = log, log.header
        self._keys: dict[str, dict[str, Any]] = {}

    def __deepcopy__(self, _: object) -> Self:
        return self

    @property
    def folder(self) -> Path:
        """Where its own modules are: a study's copies, or where the run found them."""
        beside, own = self.log.path.absolute().parent, self.header.code_folder
        if beside.name == "logs" and (frozen := beside.with_name("frozen")).is_dir():
            return frozen
        return (beside / own).resolve() if own and (beside / own).is_dir() else Path.cwd()

    def keys_for(self, key: str) -> dict[str, Any]:
        """The keys that give what the file of `key` held."""
        if key not in self._keys:
            self._keys[key] = self._read(key)
        return self._keys[key]

    def site_table(self, name: str) -> InMemory:
        """The log's copy of a file of places or angles."""
        columns = zip(site_columns(name), self._arrays[f"given_{name}"].T, strict=True)
        return as_table({title: column for title, column in columns if np.isfinite(column).any()})

    @cached_property
    def _arrays(self) -> dict[str, Array]:
        return self.log.inputs()

    def _read(self, key: str) -> dict[str, Any]:
        table, name = key.split(".")
        if key == "backhaul.graph_file":
            return {"links": self.header.given[table]["links"]}
        arrays = self._arrays
        if key == "fading.file":
            parts = np.ascontiguousarray(arrays["trace"], complex).view(float)
            rows = as_file(np.column_stack([arrays["trace_time_ns"] / NS_PER_S, parts]))
            return {name: rows, "unit": "iq", "time_unit": "s", "axes": ["time", "sensor"]}
        if key == "sensors.clutter_file":
            if "given_clutter" not in arrays:
                raise InputError(f"the log has no copy of {key}: give it in the overrides")
            return {name: as_file(arrays["given_clutter"])}
        if key == "radar.waveform_file":
            return {name: as_file(arrays.get("given_waveform", arrays["baseline_waveform"]))}
        stem = "sensor_noise" if table == "sensors" else "backhaul_noise"
        if (shapes := arrays.get(f"given_{stem}")) is None:  # format 1 has them only as scaled
            used = arrays[stem][arrays["sensor_covariance"]] if table == "sensors" else arrays[stem]
            shapes = used / np.reshape(self.header.scenario[table]["noise_var"], (-1, 1, 1))
        return {name: as_file(shapes)}


class FromLog(str):
    """The name of a file whose content is in a log."""

    origin: Origin
    name: str
    """That of its input there."""


class LoggedTable(dict[str, Any]):
    """A table with its defaults filled in, which knows the keys that its run was given."""

    origin: Origin
    _logged: dict[str, Any]
    _given: dict[str, Any]
    _path: str

    def as_given(self) -> dict[str, Any]:
        """The keys that the run was given, and any that the user has edited since."""
        found = {}
        for name, value in self.items():
            key, is_edited = self._path + name, not _is_same(value, self._logged.get(name))
            if not (is_edited or name in self._given):
                continue
            if key == "design.options" and isinstance(value, dict):
                value = _with_infinities(value, self._given.get(name))
            elif (held := input_name(key)) and not is_edited:
                value = FromLog(value)
                value.origin, value.name = self.origin, held
            elif key in PLUGIN_KEYS and not is_edited and ":" in value:
                header = self.origin.header
                value = Given.from_log(value, key, header.input_digests, key not in header.code)
            found[name] = value
        return found


def logged_scenario(log: LogFile) -> dict[str, Any]:
    _register_with_yaml()
    origin, given = Origin(log), copy.deepcopy(log.header.given)
    backhaul = log.header.scenario["backhaul"]
    if backhaul.get("graph_file"):  # the header has its links in its place
        del given["backhaul"]["links"]
        names = ("graph_file", *GRAPH_FILE_KEYS)
        given["backhaul"] |= {name: None for name in names if backhaul.get(name) is not None}
    return _wrapped(log.header.scenario, given, origin, "")


@cache
def _register_with_yaml() -> None:
    """PyYAML, if the user has it, writes a subclass of dict only when it is told how."""
    try:
        import yaml
    except ImportError:
        return
    for name in ("SafeDumper", "Dumper", "CSafeDumper", "CDumper"):
        if dumper := getattr(yaml, name, None):
            dumper.add_representer(LoggedTable, yaml.SafeDumper.represent_dict)


def origin_of(scenario: Any) -> Origin | None:
    """The log that `scenario`, or one of its tables, came from; else None."""
    tables = (scenario, *scenario.values()) if isinstance(scenario, Mapping) else ()
    return next((table.origin for table in tables if isinstance(table, LoggedTable)), None)


def with_logged_files(tables: dict[str, Any]) -> dict[str, Any]:
    """`tables` with a log's arrays in place of its files; the same object if there are none."""
    for key, value in list(named_files(tables)):
        if isinstance(value, FromLog) and site_columns(value.name):
            tables = with_file(tables, key, value.origin.site_table(value.name))
        elif isinstance(value, FromLog):
            table, name = key.split(".")
            rest, before = dict(tables[table]), value.origin.header.scenario[table]
            for other in READING_KEYS[key]:
                now = rest.pop(other, None)
                if now != before.get(other):
                    raise InputError(
                        f"{table}.{other} can't change, since the log keeps {key} as it was "
                        f"read: give {key} in the overrides too"
                    )
            del rest[name]
            tables = tables | {table: rest | value.origin.keys_for(key)}
    return tables


def _wrapped(logged: Any, given: Any, origin: Origin, path: str) -> Any:
    if isinstance(logged, list) and isinstance(given, list) and len(logged) == len(given):
        pairs = enumerate(zip(logged, given, strict=True), 1)
        return [_wrapped(*pair, origin, f"{path}{number}.") for number, pair in pairs]
    if not isinstance(logged, dict) or path in ("design.options.", "backhaul.graph_attributes."):
        return copy.deepcopy(logged)
    given = given if isinstance(given, dict) else {}
    table = LoggedTable(
        (name, _wrapped(value, given.get(name), origin, f"{path}{name}."))
        for name, value in logged.items()
    )
    table.origin, table._logged, table._given, table._path = origin, logged, given, path
    return table


def _is_same(value: Any, logged: Any) -> bool:
    """An edit may have put anything there, such as an array, which `==` can't judge."""
    if isinstance(value, dict) and isinstance(logged, dict):
        return value.keys() == logged.keys() and all(_is_same(value[k], logged[k]) for k in value)
    if isinstance(value, list) and isinstance(logged, list):
        return len(value) == len(logged) and all(map(_is_same, value, logged))
    return isinstance(value, str | int | float | None) and value == logged


def _with_infinities(value: Any, given: Any) -> Any:
    """Put back from `given` the infinities that JSON has turned into null in `value`."""
    if isinstance(value, dict) and isinstance(given, dict):
        return {name: _with_infinities(item, given.get(name)) for name, item in value.items()}
    if isinstance(value, list) and isinstance(given, list) and len(value) == len(given):
        return list(map(_with_infinities, value, given))
    return float(given) if value is None and isinstance(given, float | str) else value
