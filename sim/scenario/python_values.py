"""Lets Python give an array or a graph in place of a file, and a class in place of its name.

Each becomes a string that carries the value along, so the tables can still be written as text.
"""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...model.errors import InputError
from ..files.in_memory import InMemory, as_file, as_table, is_graph
from ..plugins.given import Given
from .input_keys import FILE_KEYS, PLUGIN_KEYS, input_name, site_columns

_GRAPH_KEYS = ("backhaul.graph_file", "backhaul.links")


def carrier_of(key: str, value: Any) -> str | None:
    """The string that carries `value`; None if the key takes the value as it is."""
    if value is None or isinstance(value, str | os.PathLike | int | float):
        return None
    try:
        if key in PLUGIN_KEYS:
            return None if isinstance(value, list | Mapping) else Given.of(value)
        if key in _GRAPH_KEYS and is_graph(value):
            return as_file(value)
        if key == FILE_KEYS["links"]:
            raise InputError(f"give a networkx graph or a path, not a {type(value).__name__}")
        if not (name := input_name(key)):
            return None
        if is_graph(value):
            raise InputError("give an array or a path, not a graph")
        if site_columns(name) and isinstance(value, Mapping):
            return as_table(value)
        if name.endswith("pattern") and not hasattr(value, "columns"):
            return as_table(dict(zip(site_columns(name), np.transpose(value), strict=False)))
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
    targets = tables.get("targets")
    for number, target in enumerate(targets if isinstance(targets, list) else (), 1):
        if isinstance(target, dict) and "track_file" in target:
            yield f"targets.{number}.track_file", target["track_file"]


def with_file(tables: dict[str, Any], key: str, name: str) -> dict[str, Any]:
    """A copy of `tables` in which a key of `named_files` has this value."""
    table, *number, last = key.split(".")
    if not number:
        return tables | {table: tables[table] | {last: name}}
    entries = list(tables[table])
    entries[int(number[0]) - 1] = entries[int(number[0]) - 1] | {last: name}
    return tables | {table: entries}


def carried_files(tables: Mapping[str, Any]) -> list[InMemory]:
    return [value for _, value in named_files(tables) if isinstance(value, InMemory)]


def bare(tables: dict[str, Any]) -> dict[str, Any]:
    """The tables with plain strings in place of those that carry a value."""
    found = {
        name: {key: str(item) if isinstance(item, str) else item for key, item in table.items()}
        if isinstance(table, dict)
        else table
        for name, table in tables.items()
    }
    for key, value in named_files(tables):
        found = with_file(found, key, str(value)) if isinstance(value, str) else found
    return found
