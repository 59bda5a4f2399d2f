"""Compresses a column's rows into an HDF5 chunk, which the merge then only has to copy.

A chunk is a zlib stream. Most columns are first shuffled as HDF5's filter does it, into one plane
for each byte of a value. The count of rows in a chunk, and the choice of columns to shuffle, are
part of the format of an unfinished log.
"""

import json
import zlib
from functools import lru_cache

import numpy as np

from ...model.arrays import Array
from .header import Column, Layout

CHUNK_BYTES = 2**21
"""The size of a segment, which is one chunk of each of a table's columns, before compression."""
_TEXT_BYTES = 256
"""The size that is assumed for a row's text."""
_NOISE = {
    *("statistic", "h0_mean", "h1_mean"),
    *("samples_re", "samples_im", "fusion_samples_re", "fusion_samples_im"),
}
"""Stored as they are: compressing would cost more time than simulating them, and save a tenth."""
_REPEATING = {"gains", "waveform_re", "waveform_im", "radiated_energy"}
"""Whole values recur, which deflate finds only while their bytes stay together."""
_RANDOM = {
    *("target_present", "detected", "targets", "detections", "false_alarms"),
    *("channel_re", "channel_im", "estimated_power", "solve_wall_s"),
    *("threshold", "pd_predicted", "pd_at_held_pfa", "assumed_means", "h0_means", "h1_means"),
    *("sinr", "reference_level"),
}
"""No pattern recurs, so run lengths and Huffman codes do as well as a search, in half the time."""
_SAMPLE_BYTES = 2048
_ZLIB_START, _LAST_BLOCK = b"\x78\x01", b"\x03\x00"


def chunk_rows(layout: Layout, table: str) -> int:
    has_text = any(column.dtype == "str" for column in layout.tables[table].values())
    return max(1, CHUNK_BYTES // (layout.row_bytes(table) + _TEXT_BYTES * has_text))


def is_shuffled(name: str, column: Column) -> bool:
    return column.dtype not in ("bool", "i1", "str") and name not in _NOISE | _REPEATING


def compress(name: str, column: Column, values: Array, padding: int = 0) -> bytes:
    """`padding` rows of zeros follow the values, since HDF5's last chunk must be whole too.

    Text becomes a JSON list instead, since HDF5 keeps it outside its chunks.
    """
    if column.dtype == "str":
        return zlib.compress(json.dumps(values.tolist()).encode(), 1)
    values = np.ascontiguousarray(values, column.numpy_type)
    flat = values.reshape(-1).view(np.uint8)
    planes = flat.reshape(-1, values.itemsize if is_shuffled(name, column) else 1).T
    zeros = bytes(planes.shape[1] // len(values) * padding)
    if planes.shape[1] < _SAMPLE_BYTES and not padding:
        return zlib.compress(planes.tobytes(), 1)
    # Deflate's blocks are independent, so each plane can have the method that suits it.
    blocks, checksum = [], zlib.adler32(b"")
    for plane in map(np.ascontiguousarray, planes):
        blocks.append(_deflate_plane(name, plane))
        checksum = zlib.adler32(plane.data, checksum)
        if padding:
            blocks.append(_deflate_constant(0, len(zeros)))
            checksum = zlib.adler32(zeros, checksum)
    return b"".join([_ZLIB_START, *blocks, _LAST_BLOCK, checksum.to_bytes(4, "big")])


def decompress(name: str, column: Column, chunk: bytes, row_shape: tuple[int, ...]) -> Array:
    data = zlib.decompress(chunk)
    if column.dtype == "str":
        return np.array(json.loads(data), str)
    dtype = np.dtype(column.numpy_type)
    planes = np.frombuffer(data, np.uint8).reshape(
        dtype.itemsize if is_shuffled(name, column) else 1, -1
    )
    return planes.T.flatten().view(dtype).reshape(-1, *row_shape)


def _deflate_plane(name: str, plane: Array) -> bytes:
    if name in _NOISE:
        return _deflate(plane.data, 0)
    if plane.min() == plane.max():
        return _deflate_constant(int(plane[0]), len(plane))
    if name not in _RANDOM:
        return _deflate(plane.data, 1)
    counts = np.bincount(plane[:: len(plane) // _SAMPLE_BYTES | 1], minlength=256)
    is_uniform = np.count_nonzero(counts) > 240 and counts.max() < 0.1 * counts.sum()
    return _deflate(plane.data, 0 if is_uniform else 1, zlib.Z_RLE)


@lru_cache(256)
def _deflate_constant(byte: int, length: int) -> bytes:
    return _deflate(bytes([byte]) * length, 1, zlib.Z_RLE)


def _deflate(
    data: bytes | memoryview, level: int, strategy: int = zlib.Z_DEFAULT_STRATEGY
) -> bytes:
    """Bare blocks that end on a whole byte, so that more can follow."""
    deflater = zlib.compressobj(level, wbits=-zlib.MAX_WBITS, strategy=strategy)
    return deflater.compress(data) + deflater.flush(zlib.Z_SYNC_FLUSH)
