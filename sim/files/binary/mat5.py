"""Lists and loads the variables of a MATLAB file up to version 7.

SciPy parses each one. We check its structure first, since a damaged one crashes SciPy's reader.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..access import MAX_NUMBERS, excerpt
from .variables import MAX_DEPTH, Variable, decoding, matlab_flaw

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_TEXT_TYPES = {16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX_FLAG = 0x800
_DAMAGED = "an array has an impossible type or size"


def mat5_variables(data: bytes) -> list[Variable]:
    from scipy.io import whosmat

    with decoding():
        if 0 in data[:4]:  # version 4, which SciPy reads in plain Python
            return [
                Variable(
                    name, tuple(map(int, shape)), matlab_flaw(kind), partial(_load, data, name)
                )
                for name, shape, kind in whosmat(io.BytesIO(data))
            ]
        header, found = data[:_HEADER_BYTES], []
        order = "<" if header.endswith(b"IM") else ">"
        for kind, stored in _elements(memoryview(data)[_HEADER_BYTES:], order, padded=False):
            start = (
                zlib.decompressobj().decompress(stored, 4096)[8:] if kind == _COMPRESSED else stored
            )
            if struct.unpack_from(order + "I", start, 8)[0] & 0xFF == _OPAQUE:
                parts = _elements(memoryview(start), order)
                _, name, _, what = (bytes(next(parts)[1]).decode("latin-1") for _ in range(4))
                found.append(Variable(name, (), matlab_flaw(what), list))
                continue
            listed = header + struct.pack(order + "II", _MATRIX, len(start)) + bytes(start[:4096])
            ((name, shape, what),) = whosmat(io.BytesIO(listed))
            fetch = partial(_load_checked, header, kind, stored, order, name)
            if what == "struct" and math.prod(shape):
                found += _fields(name, fetch())
            elif not name.startswith("__"):
                found.append(Variable(name, tuple(map(int, shape)), matlab_flaw(what), fetch))
        return found


def _load(data: bytes, name: str) -> Any:
    from scipy.io import loadmat

    return _dense(loadmat(io.BytesIO(data), variable_names=[name], spmatrix=False)[name])


def _dense(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value
    value = value.tocsc()
    value.check_format()
    return value.toarray()


def _load_checked(header: bytes, kind: int, stored: memoryview, order: str, name: str) -> Any:
    if kind == _COMPRESSED:
        stream = zlib.decompressobj()
        stored = memoryview(stream.decompress(stored, 24 * MAX_NUMBERS))[8:]
        if not stream.eof:
            raise ValueError("its compressed data has no end, or is past the limit")
    _check(stored, order)
    return _load(b"".join([header, struct.pack(order + "II", _MATRIX, len(stored)), stored]), name)


def _fields(name: str, value: Any, depth: int = 0) -> Iterator[Variable]:
    """What a struct holds, by dotted names. A struct array adds a first axis to its fields."""
    fields = value.dtype.names if type(value) is np.ndarray and depth < MAX_DEPTH else None
    if not fields or not value.size:
        is_numeric = getattr(value, "dtype", np.dtype(object)).kind in "iufc"
        flaw = None if is_numeric else "MATLAB text, a cell or an object"
        yield Variable(name, getattr(value, "shape", ()), flaw, partial(_dense, value))
        return
    for field in fields:
        items, inner = value[field].ravel(order="F").tolist(), f"{name}.{excerpt(field)}"
        if len(items) == 1:
            yield from _fields(inner, items[0], depth + 1)
        elif all(type(i) is np.ndarray and i.shape == items[0].shape for i in items) and all(
            item.dtype.kind in "iufc" for item in items
        ):
            yield from _fields(inner, np.stack(items).squeeze(), depth + 1)
        else:
            yield Variable(inner, (), "not numbers of one size throughout its struct array", list)


def _elements(
    data: memoryview, order: str, padded: bool = True
) -> Iterator[tuple[int, memoryview]]:
    offset = 0
    while offset < len(data):
        kind, size = struct.unpack_from(order + "II", data, offset)
        if kind >> 16:  # up to four bytes of data lie within the tag
            yield kind & 0xFFFF, data[offset + 4 : offset + 4 + min(kind >> 16, 4)]
            offset += 8
            continue
        if offset + 8 + size > len(data):
            raise ValueError(_DAMAGED)
        yield kind, data[offset + 8 : offset + 8 + size]
        offset += 8 + size + (-size % 8 if padded else 0)


def _check(matrix: memoryview, order: str) -> None:
    """Raise unless the array has just the parts that SciPy will read."""
    if not matrix:
        return
    (_, flags), *parts = _elements(matrix, order)
    word, _ = struct.unpack(order + "II", flags)
    kind, shape = (
        word & 0xFF,
        np.frombuffer(parts[0][1] if word & 0xFF != _OPAQUE else b"", order + "i4"),
    )
    size = math.prod(shape.tolist())
    if kind != _OPAQUE and (len(shape) < 2 or shape.min() < 0):
        raise ValueError(_DAMAGED)
    if kind in (_STRUCT, _OBJECT):
        lead = 4 + (kind == _OBJECT)
        (length,) = struct.unpack(order + "i", parts[lead - 2][1])
        count, allowed = size * (len(parts[lead - 1][1]) // length), {_MATRIX}
    elif kind in (_CELL, _FUNCTION, _OPAQUE):
        lead, count, allowed = 2 + (kind == _OPAQUE), size if kind == _CELL else 1, {_MATRIX}
    elif kind == _CHAR:
        lead, count, allowed = 2, 1, _NUMBER_TYPES | _TEXT_TYPES
    else:
        lead, allowed = 2, _NUMBER_TYPES
        count = 1 + bool(word & _COMPLEX_FLAG) + 2 * (kind == _SPARSE)
    is_huge = size > MAX_NUMBERS and kind in (_STRUCT, _OBJECT, _CHAR)
    if is_huge or len(parts) != lead + count or any(t not in allowed for t, _ in parts[lead:]):
        raise ValueError(_DAMAGED)
    for _, part in parts[lead:] if _MATRIX in allowed else ():
        _check(part, order)
