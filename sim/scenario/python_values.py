"""Python's values where a scenario takes a name: arrays and graphs for files, classes for code.

Each is replaced by a name that carries it, so the tables stay plain wherever they are written.
"""

import os
from collections.abc import Iterator, Mapping
from typing import Any

from ...model.errors import InputError
from ..files.in_memory import InMemory, as_file, is_graph
from ..plugins.given import Given

FILE_KEYS = {
    "waveform": "radar.waveform_file",
    "sensor_noise": "sensors.noise_file",
    "clutter": "sensors.clutter_file",
    "backhaul_noise": "backhaul.noise_file",
    "trace_time_ns": "fading.file",
    "trace": "fading.file",
    "links": "backhaul.graph_file",
}
"""The key behind each input."""
PLUGIN_KEYS = ("design.policy", "design.solver")
_GRAPH_KEYS = ("backhaul.graph_file", "backhaul.links")


def stand_in(key: str, value: Any) -> str | None:
    """None for a value that needs none."""
    if value is None or isinstance(value, str | os.PathLike | int | float):
        return None
    try:
        if key in PLUGIN_KEYS:
            return None if isinstance(value, list | Mapping) else Given.of(value)
        if key in _GRAPH_KEYS and is_graph(value):
            return as_file(value)
        if key == FILE_KEYS["links"]:
            raise InputError(f"give a networkx graph or a path, not a {type(value).__name__}")
        if key not in FILE_KEYS.values():
            return None
        if is_graph(value):
            raise InputError("give an array or a path, not a graph")
        is_pair = isinstance(value, tuple) and [hasattr(v, "shape") for v in value] == [True] * 2
        if key == FILE_KEYS["trace"] and is_pair:
            return as_file({"time": value[0], "channel": value[1]})
        return as_file(value)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def named_files(tables: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each key for a file that is given, with its value."""
    for key in dict.fromkeys(FILE_KEYS.values()):
        table, name = key.split(".")
        if isinstance(tables.get(table), dict) and name in tables[table]:
            yield key, tables[table][name]


def carried_files(tables: Mapping[str, Any]) -> list[InMemory]:
    return [value for _, value in named_files(tables) if isinstance(value, InMemory)]


def bare(tables: dict[str, Any]) -> dict[str, Any]:
    """With names that carry nothing."""
    return {
        name: {key: str(item) if isinstance(item, str) else item for key, item in table.items()}
        if isinstance(table, dict)
        else table
        for name, table in tables.items()
    }
