"""Reading and labelling a log's columns through h5py's low-level interface.

With its high-level objects, these calls take longer than simulating a short run.
"""

from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5s, h5t  # pyright: ignore[reportAttributeAccessIssue]

from ...model.arrays import Array

_TEXT = h5py.string_dtype()
_STORED_TEXT = h5t.py_create(_TEXT, logical=True)


def column_length(group: Any, name: str) -> int:
    return h5d.open(group.id, name.encode()).shape[0]


def read_rows(group: Any, name: str, start: int, stop: int, dtype: Any) -> Array:
    """`group[name][start:stop]` as `dtype`, for rows that exist."""
    if dtype is str:
        return group[name].asstr()[start:stop].astype(str)
    column = h5d.open(group.id, name.encode())
    values = np.empty((stop - start, *column.shape[1:]), "i1" if dtype is bool else dtype)
    column.read(*_spaces(column, start, values.shape), values)
    return values.astype(dtype, copy=False)


def label(dataset: Any, name: str, text: str) -> None:
    """`dataset.attrs[name] = text`, for a new attribute."""
    scalar = h5s.create(h5s.SCALAR)
    attribute = h5a.create(dataset.id, name.encode(), _STORED_TEXT, scalar)
    attribute.write(np.array(text, _TEXT))


def _spaces(column: Any, start: int, shape: tuple[int, ...]) -> tuple[Any, Any]:
    """Where the rows are in memory, and in the file."""
    place = column.get_space()
    place.select_hyperslab((start, *[0] * (len(shape) - 1)), shape)
    return h5s.create_simple(shape), place
