"""Making, labelling and reading a log's columns through h5py's low-level interface.

With its high-level objects, these calls take longer than simulating a short run.
"""

from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5p, h5s, h5t  # pyright: ignore[reportAttributeAccessIssue]

from ...model.arrays import Array

_TEXT = h5py.string_dtype()
_STORED_TEXT = h5t.py_create(_TEXT, logical=True)
_TEXT_IN_MEMORY = h5t.py_create(_TEXT)
_SCALAR = h5s.create(h5s.SCALAR)


def column_length(group: Any, name: str) -> int:
    return h5d.open(group.id, name.encode()).shape[0]


def read_rows(group: Any, name: str, start: int, stop: int, rows: int, dtype: Any) -> Array:
    """`group[name][start:stop]` as `dtype`, for rows that exist in a column of `rows` rows."""
    column = h5d.open(group.id, name.encode())
    place = column.get_space()
    length, *row_shape = place.shape
    if length != rows:
        raise ValueError(f"the columns of {group.name[1:]} differ in length")
    if dtype is str:
        return group[name].asstr()[start:stop].astype(str)
    values = np.empty((stop - start, *row_shape), "i1" if dtype is bool else dtype)
    place.select_hyperslab((start, *[0] * (values.ndim - 1)), values.shape)
    column.read(h5s.create_simple(values.shape), place, values)
    return values.astype(dtype, copy=False)


def create_column(
    group: Any,
    name: str,
    shape: tuple[int, ...],
    dtype: Any,
    chunks: tuple[int, ...] | None,
    shuffle: bool,
) -> Any:
    """The low-level handle of a new dataset. If it has `chunks`, they are deflated."""
    storage = h5p.create(h5p.DATASET_CREATE)
    storage.set_obj_track_times(False)
    if chunks:
        storage.set_chunk(chunks)
        if shuffle:
            storage.set_shuffle()
        storage.set_deflate(1)
    stored = h5t.py_create(np.dtype(dtype), logical=True)
    return h5d.create(group.id, name.encode(), stored, h5s.create_simple(shape), storage)


def label(column: Any, name: str, text: str) -> None:
    """Give a new attribute to the dataset whose low-level handle is `column`."""
    attribute = h5a.create(column, name.encode(), _STORED_TEXT, _SCALAR)
    attribute.write(np.array(text, _TEXT), _TEXT_IN_MEMORY)
