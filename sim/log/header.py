"""What a log says about itself. Readers rely on this, and not on today's list of columns."""

import json
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

FORMAT_NAME = "cloudradar-log"
FORMAT_VERSION = 3


@dataclass(frozen=True)
class Column:
    dtype: str
    """A NumPy type's code, "bool" or "str"."""
    axes: list[str]
    """Those after the rows'."""
    unit: str
    description: str

    @property
    def numpy_type(self) -> Any:
        return {"bool": bool, "str": str}.get(self.dtype, self.dtype)


@dataclass(frozen=True)
class Layout:
    tables: dict[str, dict[str, Column]]
    row_axes: dict[str, str]
    """The name of each table's first axis."""
    axes: dict[str, list[Any]]
    """The labels along the further axes."""

    def row_shape(self, column: Column) -> tuple[int, ...]:
        return tuple(len(self.axes[axis]) for axis in column.axes)

    def row_bytes(self, table: str) -> int:
        return sum(
            np.dtype(column.numpy_type).itemsize * math.prod(self.row_shape(column))
            for column in self.tables.get(table, {}).values()
        )

    def empty(self, table: str, name: str) -> np.ndarray:
        column = self.tables[table][name]
        return np.zeros((0, *self.row_shape(column)), column.numpy_type)


@dataclass(frozen=True)
class Header:
    run_id: str
    name: str
    """The scenario's."""
    created: str
    versions: dict[str, str]
    scenario: dict[str, Any]
    """Every key, with the defaults filled in."""
    given: dict[str, Any]
    """The keys as they were given, with a graph file's links in place of its name."""
    input_digests: dict[str, str]
    """A hash of what each of the scenario's files and modules held, by key."""
    pulses: int
    """Of the whole run."""
    coherence_ns: int
    layout: Layout
    format_version: int = FORMAT_VERSION
    files: list[str] = field(default_factory=list)
    """How each input file was understood, in a line. Format 1 doesn't say."""
    code: dict[str, str] = field(default_factory=dict)
    """By key, the text of a class that had no file. It is for reading, and is never run."""
    code_folder: str = ""
    """Where a policy's or a solver's own file was found, from the log's folder."""
    warnings: list[dict[str, str]] = field(default_factory=list)
    """The `code`, `key` and `text` of each that /events has. Formats 1 and 2 have only the text."""

    def to_json(self) -> str:
        return json.dumps({"format": FORMAT_NAME, **vars(self)}, default=vars)

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "Header":
        layout = fields["layout"]
        tables = {
            table: {name: Column(**column) for name, column in columns.items()}
            for table, columns in layout["tables"].items()
        }
        fields = {"files": [], "code": {}, "code_folder": "", "warnings": [], **fields}
        plain = {name: fields[name] for name in cls.__dataclass_fields__ if name != "layout"}
        return cls(**plain, layout=Layout(tables, layout["row_axes"], layout["axes"]))
