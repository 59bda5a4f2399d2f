"""A table as a MAT-file of level 5. SciPy's writer would need every column in memory."""

import io
import math
import re
import struct
from collections.abc import Callable
from typing import BinaryIO

import numpy as np
import pandas as pd
from scipy.io import savemat

from ...model.arrays import Array
from ...model.errors import InputError
from ..reading.tables import Selection

MOST_BYTES = 2**31 - 1024
"""MATLAB's limit for a variable in this format, less room for its description."""
# The format's codes for the types of data and the classes of arrays, and its flags.
_INT8, _UINT8, _INT32, _UINT32, _SINGLE, _DOUBLE, _MATRIX = 1, 2, 5, 6, 7, 9, 14
_UTF8, _UTF16, _UTF32 = 16, 17, 18
_CELLS, _STRUCTURE, _CHARS, _DOUBLES, _SINGLES, _BYTES = 1, 2, 4, 6, 7, 9
_LOGICAL, _COMPLEX = 0x200, 0x800
_STORAGE = {
    "bool": ("u1", _UINT8, _BYTES | _LOGICAL),
    "c8": ("f4", _SINGLE, _SINGLES | _COMPLEX),
    "c16": ("f8", _DOUBLE, _DOUBLES | _COMPLEX),
}
_HEADER_BYTES, _FIELD_BYTES = 128, 32
_AS_DOUBLE = ("f8", _DOUBLE, _DOUBLES)
"""Counts too, since MATLAB rounds the ratio of two integers."""


def check_size(chosen: Selection, count: int) -> None:
    for name, column in chosen.columns.items():
        if column.dtype == "str":
            texts = (text for rows in chosen.chunks() for text in rows[name].tolist())
            size = sum(len(_text(text)) for text in texts)
        else:
            dtype, _, kind = _STORAGE.get(column.dtype, _AS_DOUBLE)
            parts = 2 if kind & _COMPLEX else 1
            size = count * math.prod(chosen.shape(name)) * np.dtype(dtype).itemsize * parts
        if size > MOST_BYTES:
            raise InputError(
                f"{name} would take {size / 1e9:.3g} GB, and a .mat file holds 2.1 GB in a "
                f"variable: choose at most {count * MOST_BYTES // size:,} rows with --start and "
                "--stop, write a .csv, or read the log itself with MATLAB's h5read"
            )


def write(
    file: BinaryIO,
    chosen: Selection,
    count: int,
    about: dict[str, object],
    advance: Callable[[int], object],
) -> None:
    """One variable a column, (count, …), beside the axes' labels and the structure `about`."""
    labels = chosen.labels()
    names = {axis: values for axis, values in labels.items() if isinstance(values[0], str)}
    savemat(file, {axis: np.array(labels[axis], float) for axis in labels if axis not in names})
    file.write(_structure("about", about))
    for axis, values in names.items():
        cells = b"".join(map(_text, values))
        file.write(_array_start(axis, _CELLS, (1, len(values)), len(cells)) + cells)
    places = {}
    for name, column in chosen.columns.items():
        if column.dtype == "str":
            _write_cells(file, chosen, name, count)
        else:
            places[name] = _reserve(file, name, column.dtype, (count, *(chosen.shape(name) or [1])))
    file.truncate()
    done = 0
    for rows in chosen.chunks():
        for name, starts in places.items():
            dtype = _STORAGE.get(chosen.columns[name].dtype, _AS_DOUBLE)[0]
            for start, part in zip(starts, (np.real, np.imag), strict=False):
                _fill(file, start, part(rows[name]).astype(dtype), done, count)
        done += len(rows[chosen.index])
        advance(len(rows[chosen.index]))


def write_frame(file: BinaryIO, frame: pd.DataFrame) -> None:
    """One variable a column, (rows, 1). A key such as radar.pfa becomes radar_pfa."""
    columns = {re.sub(r"\W", "_", str(name), flags=re.ASCII): frame[name] for name in frame}
    texts = {name: each for name, each in columns.items() if each.dtype.kind not in "biuf"}
    numbers = {name: each.to_numpy(float) for name, each in columns.items() if name not in texts}
    savemat(file, numbers, oned_as="column")
    for name, values in texts.items():
        cells = b"".join(_text(str(value)) for value in values.fillna(""))
        file.write(_array_start(name, _CELLS, (len(values), 1), len(cells)) + cells)


def _element(code: int, data: bytes) -> bytes:
    return struct.pack("II", code, len(data)) + data + bytes(-len(data) % 8)


def _array_start(name: str, kind: int, shape: tuple[int, ...], data_bytes: int) -> bytes:
    description = (
        _element(_UINT32, struct.pack("II", kind, 0))
        + _element(_INT32, struct.pack(f"{len(shape)}i", *shape))
        + _element(_INT8, name.encode())
    )
    return struct.pack("II", _MATRIX, len(description) + data_bytes) + description


def _text(text: str) -> bytes:
    """One unit a character, since readers differ on whether the length counts the one or the other.

    SciPy writes all text as UTF-8, which Octave cuts short.
    """
    widest = ord(max(text, default=" "))
    code, encoding = (
        (_UTF8, "ascii")
        if widest < 0x80
        else (_UTF16, "utf-16-le")
        if widest < 0x10000
        else (_UTF32, "utf-32-le")
    )
    data = _element(code, text.encode(encoding, "replace"))
    return _array_start("", _CHARS, (min(1, len(text)), len(text)), len(data)) + data


def _structure(name: str, fields: dict[str, object]) -> bytes:
    # The length of a field's name is an element of the short kind, as every reader expects.
    data = struct.pack("Ii", 4 << 16 | _INT32, _FIELD_BYTES)
    data += _element(_INT8, b"".join(key.encode().ljust(_FIELD_BYTES, b"\0") for key in fields))
    for value in fields.values():
        data += _text(value) if isinstance(value, str) else _number(value)
    return _array_start(name, _STRUCTURE, (1, 1), len(data)) + data


def _number(value: object) -> bytes:
    buffer = io.BytesIO()
    savemat(buffer, {"x": value})
    return buffer.getvalue()[_HEADER_BYTES:]


def _write_cells(file: BinaryIO, chosen: Selection, name: str, count: int) -> None:
    start = file.tell()
    file.write(_array_start(name, _CELLS, (count, 1), 0))
    size = sum(file.write(b"".join(map(_text, rows[name].tolist()))) for rows in chosen.chunks())
    file.seek(start)
    file.write(_array_start(name, _CELLS, (count, 1), size))
    file.seek(size, 1)


def _reserve(file: BinaryIO, name: str, column_type: str, shape: tuple[int, ...]) -> list[int]:
    """Describe an array and skip its data. Gives where its real and any imaginary part start."""
    dtype, code, kind = _STORAGE.get(column_type, _AS_DOUBLE)
    size, parts = math.prod(shape) * np.dtype(dtype).itemsize, 2 if kind & _COMPLEX else 1
    padded, starts = size + -size % 8, []
    file.write(_array_start(name, kind, shape, parts * (8 + padded)))
    for _ in range(parts):
        file.write(struct.pack("II", code, size))
        starts.append(file.tell())
        file.seek(padded, 1)
    return starts


def _fill(file: BinaryIO, start: int, values: Array, done: int, count: int) -> None:
    """MATLAB's first axis runs fastest, so a chunk of rows goes to one place for each entry."""
    entries = values.T.reshape(math.prod(values.shape[1:]), len(values))
    for number, entry in enumerate(entries):
        file.seek(start + (number * count + done) * values.itemsize)
        file.write(entry.tobytes())
