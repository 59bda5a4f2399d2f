"""A check of a MATLAB 5 variable's structure. On a damaged one, SciPy crashes the process."""

import io
import struct
import zlib

from .access import MAX_NUMBERS

_HEADER_BYTES = 128
_COMPRESSED = 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_SPARSE_CLASS = 5
_COMPLEX_FLAG = 0x800


def checked_variable(data: bytes, name: str) -> bytes:
    """A MAT file with the numeric variable `name`, safe to load. Raises if it is damaged."""
    from scipy.io import matlab

    if 0 in data[:4]:  # version 4, which SciPy reads in plain Python
        return data
    single = dict(matlab.varmats_from_mat(io.BytesIO(data)))[name].getvalue()
    header, element = single[:_HEADER_BYTES], single[_HEADER_BYTES:]
    order = "<" if header.endswith(b"IM") else ">"
    if struct.unpack_from(order + "I", element)[0] == _COMPRESSED:
        stream = zlib.decompressobj()
        element = stream.decompress(element[8:], 24 * MAX_NUMBERS)
        if not stream.eof:
            raise ValueError("its compressed data has no end")
    (flags,) = struct.unpack_from(order + "I", element, 16)
    arrays = 1 + bool(flags & _COMPLEX_FLAG) + 2 * (flags & 0xFF == _SPARSE_CLASS)
    offset = 24
    for part in range(2 + arrays):  # the shape and the name come first
        kind, size = struct.unpack_from(order + "II", element, offset)
        if kind >> 16:  # up to four bytes of data lie within the tag
            kind, size = kind & 0xFFFF, 0
        if (part >= 2 and kind not in _NUMBER_TYPES) or offset + 8 + size > len(element):
            raise ValueError("an array has an impossible type or size")
        offset += 8 + size + -size % 8
    return header + element
