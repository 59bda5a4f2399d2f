"""Turns an array, a table or a graph from Python into the file that it would be saved as.

It then meets the same readers and checks as a file does, and a study can keep a copy of it.
"""

import hashlib
import io
import re
import sys
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from ...model.errors import InputError
from .access import MAX_NUMBERS

_NOUNS = {"npy": "array", "npz": "data", "csv": "table", "graphml": "graph"}
_NAME = re.compile(rf"({'|'.join(_NOUNS.values())})-\d{{12}}\.\w+")


class InMemory(str):
    """A file's name, made from its content, which it carries along."""

    data: bytes

    @classmethod
    def of(cls, data: bytes, suffix: str) -> Self:
        # Not in hexadecimal, where a reader could take "db" for a unit.
        number = int.from_bytes(hashlib.sha256(data).digest()) % 10**12
        name = cls(f"{_NOUNS[suffix]}-{number:012d}.{suffix}")
        name.data = data
        return name


def noun_of(name: str) -> str | None:
    """What a message calls the value behind this name; None for a user's own file."""
    return (found := _NAME.fullmatch(name)) and f"the {found[1]}"


def is_graph(value: Any) -> bool:
    return _is_from("networkx", "Graph", value)


def as_file(value: Any) -> InMemory:
    """A graph, a pandas table, arrays by name, or an array."""
    if is_graph(value):
        return InMemory.of(_graphml(value), "graphml")
    if _is_from("pandas", "DataFrame", value) and not all(map(_is_unnamed, value.axes)):
        return InMemory.of(_csv(value), "csv")
    if _is_from("pandas", "Series", value) and not _is_unnamed(value.index):
        return InMemory.of(_csv(value.to_frame(value.name or "value")), "csv")
    file = io.BytesIO()
    if not isinstance(value, Mapping):
        np.save(file, _numbers(value), allow_pickle=False)
        return InMemory.of(file.getvalue(), "npy")
    arrays: dict[str, Any] = {str(name): _numbers(item) for name, item in value.items()}
    if not arrays or {"file", "allow_pickle"} & arrays.keys():
        raise InputError("give one or more arrays, none of them named `file` or `allow_pickle`")
    np.savez(file, **arrays)
    return InMemory.of(file.getvalue(), "npz")


def as_table(columns: Mapping[str, Any]) -> InMemory:
    """Columns by name, as CSV."""
    import pandas as pd

    try:
        return as_file(pd.DataFrame(dict(columns)))
    except (ValueError, TypeError):
        raise InputError("give named columns of one length, or a file's path") from None


def _is_from(package: str, kind: str, value: Any) -> bool:
    """Without importing the package, which whoever has such a value has done."""
    return isinstance(value, getattr(sys.modules.get(package), kind, ()))


def _is_unnamed(index: Any) -> bool:
    """Whether pandas made it up: it has no name, and counts rows, perhaps those left by a cut."""
    return index.name is None and index.dtype.kind == "i"


def _check_size(count: int) -> None:
    if count > MAX_NUMBERS:
        raise InputError(f"these are {count:,} numbers, above the limit of {MAX_NUMBERS:,}")


def _numbers(value: Any) -> np.ndarray:
    try:
        array = np.asanyarray(value.toarray() if hasattr(value, "toarray") else value)
    except (ValueError, TypeError):
        raise InputError("its rows differ in length: give an array of numbers") from None
    if array.dtype.hasobject:
        raise InputError(
            f"this {type(value).__name__} is no array of numbers: give one, or a file's path"
        )
    _check_size(array.size)
    if np.ma.is_masked(array):  # what lies under a mask is no data
        array = np.ma.filled(array * 1.0, np.nan)
    return np.asarray(array, order="C")


def _csv(table: Any) -> bytes:
    _check_size(table.size)
    if not _is_unnamed(table.index):
        table = table.rename_axis(table.index.name or "time") if table.index.nlevels < 2 else table
        table = table.reset_index(allow_duplicates=True)
    for name in table.select_dtypes("timedelta"):
        table = table.assign(**{name: table[name].dt.total_seconds()})
        table = table.rename(columns={name: f"{name}_s"})
    return table.to_csv(index=False).encode()


def _graphml(graph: Any) -> bytes:
    """Every value becomes text, since GraphML has no type for most of what a graph may hold."""
    import networkx

    def texts(data: Mapping[Any, Any], kind: str) -> dict[str, str]:
        given = {**graph.graph.get(f"{kind}_default", {}), **data}  # as `read_graphml` leaves them
        return {str(name): str(value) for name, value in given.items() if value is not None}

    plain = networkx.MultiDiGraph() if graph.is_directed() else networkx.MultiGraph()
    plain.add_nodes_from((str(node), texts(data, "node")) for node, data in graph.nodes(data=True))
    if len(plain) < len(graph):
        raise InputError("two of the graph's nodes are spelled alike, as 1 and '1' are: rename one")
    plain.add_edges_from(
        (str(one), str(other), texts(data, "edge")) for one, other, data in graph.edges(data=True)
    )
    return "\n".join(networkx.generate_graphml(plain)).encode()
