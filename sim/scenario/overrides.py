"""Applies dotted keys, as `--set` gives them, to a scenario's tables."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from pydantic.fields import FieldInfo

from ...model.errors import InputError
from ...model.text.wording import warn
from .parsing import fold
from .validation import model_at, suggestion


def snapshot(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Copy the arrays, graphs and objects in `overrides`, so later edits reach no run."""
    paths = {dotted: ".".join(_path(dotted)) + "." for dotted in overrides}
    return {
        dotted: value if paths[dotted].startswith("design.options.") else fold(value, paths[dotted])
        for dotted, value in overrides.items()
    }


def overridden(tables: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """`tables` with dotted keys set. A key replaces its alternatives, and None removes it."""
    tables = _without_none(copy.deepcopy(tables))
    paths = {dotted: _path(dotted) for dotted in overrides}
    dropped: list[list[str]] = []
    for dotted, (*parents, name) in paths.items():
        if overrides[dotted] is None and _is_absent(tables, parents, name, dotted):
            continue
        if overrides[dotted] is not None:
            for depth, parent in enumerate(parents):
                _drop_alternatives(tables, parents[:depth], parent, paths.values(), dotted)
        table = _reach(tables, parents, dotted)
        if isinstance(table, list):
            place, new = _place(table, name, dotted), fold(overrides[dotted])
            old, table[place] = table[place], new
            dropped += _dropped(tables, [*parents, name], old, new)
            continue
        _drop_alternatives(tables, parents, name, paths.values(), dotted)
        old = table.pop(name, None)
        if overrides[dotted] is not None:
            is_option = parents[:2] == ["design", "options"]
            value = overrides[dotted]
            given = {name: value.item() if isinstance(value, np.generic) else value}
            table.update(given if is_option else fold(given, "".join(f"{p}." for p in parents)))
            dropped += _dropped(tables, [*parents, name], old, table.get(name))
    if lost := [".".join(path) for path in dropped if path not in paths.values()]:
        warn(
            f"an override replaces a whole table, and so drops {', '.join(lost)}. To keep the "
            f"rest of a table, name each key that changes with dots, as in {lost[0]}"
        )
    return _without_none(tables)


def _dropped(tables: dict[str, Any], path: list[str], old: Any, new: Any) -> Iterator[list[str]]:
    """The keys of `old` that `new` neither gives, sets to None, nor has an alternative for."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return
    groups = getattr(model_at(tables, path), "alternatives", ())
    replaced = {name for group in groups if new.keys() & set(group) for name in group}
    for name, value in old.items():
        if name in new:
            yield from _dropped(tables, [*path, name], value, new[name])
        elif name not in replaced:
            yield [*path, name]


def _without_none(value: Any) -> Any:
    """A key that is None is not given. A user's own options may be None."""
    if isinstance(value, list):
        return list(map(_without_none, value))
    if not isinstance(value, dict):
        return value
    return {
        name: item if name == "options" else _without_none(item)
        for name, item in value.items()
        if item is not None
    }


def _drop_alternatives(
    tables: dict[str, Any], parents: list[str], name: str, kept: Iterable[list[str]], dotted: str
) -> None:
    """Remove the alternatives of `name`, and the keys that describe them, but none in `kept`."""
    table, model = _reach(tables, parents, dotted), model_at(tables, parents)
    details = getattr(model, "details", {})
    for group in getattr(model, "alternatives", ()):
        for other in set(group) & set(table) - {name} if name in group else ():
            for gone in (other, *set(details.get(other, ())) - set(details.get(name, ()))):
                if [*parents, gone] not in kept:
                    table.pop(gone, None)


def field_at(tables: dict[str, Any], dotted: str) -> FieldInfo | None:
    """The declaration of a key, or of the list whose entry it is."""
    *parents, name = path = _path(dotted)
    _reach(copy.deepcopy(tables), parents, dotted)
    while name.isdecimal() and parents:
        *parents, name = path = path[:-1]
    model = model_at(tables, parents)
    return model.model_fields.get(name) if model else None


def normal_key(dotted: str) -> str:
    """The key in lower case and without spaces. A user's own options keep their letter case."""
    parts = [part.strip() for part in dotted.split(".")]
    lowered = [part.lower() for part in parts]
    return ".".join(lowered[:2] + parts[2:] if lowered[:2] == ["design", "options"] else lowered)


def _path(dotted: str) -> list[str]:
    if not all(path := normal_key(dotted).split(".")):
        raise InputError(f"{dotted!r} is not a key: write it as in radar.power_db")
    return path


def _reach(tables: dict[str, Any], parents: list[str], dotted: str) -> Any:
    table: Any = tables
    for part in parents:
        if isinstance(table, list):
            table = table[_place(table, part, dotted)]
        else:
            table = table.setdefault(part, {})
        if not isinstance(table, dict | list):
            raise InputError(f"{dotted} can't be set: {part} is one value, not a table or a list")
    return table


def _is_absent(tables: dict[str, Any], parents: list[str], name: str, dotted: str) -> bool:
    """Whether the table of a key to remove is absent. Adding an empty one could switch it on."""
    grown = copy.deepcopy(tables)
    table, model = _reach(grown, parents, dotted), model_at(grown, parents)
    is_known = name in getattr(model, "model_fields", ()) or parents[:2] == ["design", "options"]
    if isinstance(table, dict) and name not in table and not is_known:
        raise InputError(
            f"unknown key {dotted}{suggestion([*parents, name], None, model) if model else ''}"
        )
    return grown != tables


def _place(items: list[Any], part: str, dotted: str) -> int:
    if not part.isdecimal() or not 1 <= int(part) <= len(items):
        raise InputError(f"{dotted}: {part!r} must be an entry's number, from 1 to {len(items)}")
    return int(part) - 1
