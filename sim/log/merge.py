"""From a run's segments to one HDF5 file that netCDF readers open too."""

import errno
import json
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import h5py
import numpy as np

from ...model.arrays import Array
from ...model.progress import progress_bar
from .datasets import label, write_rows
from .guarded_file import GuardedFile
from .header import FORMAT_NAME, Column, Header
from .locks import open_hdf5
from .parts import Parts, sync_folder
from .source import LogSource

_BLOCK_BYTES = 2**21
_BARE_AXIS = "This is a netCDF dimension but not a netCDF variable."
"""netCDF's mark for an axis without labels. Its dataset takes no space."""
_NOISE = {
    "statistic",
    "h0_mean",
    "h1_mean",
    "samples_re",
    "samples_im",
    "fusion_samples_re",
    "fusion_samples_im",
}
"""Random mantissas: gzip would cost more time than simulating them, and save a tenth."""
_REPEATING = {"gains"}
"""Whole values recur, which gzip finds only while their bytes stay together."""
_INPUT_AXES = {
    "baseline_waveform": ("chip",),
    "sensor_noise": ("covariance", "chip", "other_chip"),
    "sensor_covariance": ("sensor",),
    "backhaul_noise": ("chip", "other_chip"),
    "given_waveform": ("chip",),
    "given_sensor_noise": ("given_covariance", "chip", "other_chip"),
    "given_backhaul_noise": ("chip", "other_chip"),
    "given_clutter": ("clutter_pulse", "range_cell"),
    "trace_time_ns": ("trace_row",),
    "trace": ("trace_row", "sensor"),
}


def merge(parts: Parts, poll: Callable[[], None], progress: bool = False) -> None:
    """Write the file, read each table's last value back, and only then give it the log's name.

    `poll` is called between writes, and may raise to stop.
    """
    source = LogSource(parts.log)
    size = sum(rows * source.header.layout.row_bytes(table) for table, rows in source.rows.items())
    shown = {"unit": "B", "unit_scale": True}
    try:
        with (
            GuardedFile(parts.merging) as guarded,
            progress_bar(progress, desc="merging", total=size, delay=1, **shown) as bar,
        ):
            with h5py.File(guarded, "w", rdcc_nbytes=0) as file:
                _describe(file, source)
                last_rows = {}
                for written in _write_tables(file, source, last_rows):
                    bar.update(written)
                    guarded.check()
                    poll()
            guarded.sync()
        _verify(parts, last_rows)
        parts.merging.replace(parts.log)
    finally:
        parts.merging.unlink(missing_ok=True)
    sync_folder(parts.log.parent)


def _describe(file: Any, source: LogSource) -> None:
    header = source.header
    file.attrs.update(
        format=FORMAT_NAME,
        format_version=header.format_version,
        run_id=header.run_id,
        name=header.name,
        created=header.created,
        seed=header.scenario["seed"],
        versions=json.dumps(header.versions),
        wall_s=source.wall_s,
    )
    # Datasets, since an attribute can't pass 64 kB.
    file["header"] = header.to_json()
    file["scenario"] = json.dumps(header.scenario)
    for axis, labels in header.layout.axes.items():
        dtype = h5py.string_dtype() if isinstance(labels[0], str) else None
        file.create_dataset(axis, data=labels, dtype=dtype).make_scale(axis)
    group = file.create_group("inputs")
    for name, values in source.inputs().items():
        for axis, length in zip(_INPUT_AXES[name], values.shape, strict=True):
            if axis not in file and axis not in group:
                _bare_axis(group, axis, length)
        stored = {name: values}
        if values.dtype.kind == "c":
            stored = {f"{name}_re": values.real, f"{name}_im": values.imag}
        for stored_name, part in stored.items():
            dataset = group.create_dataset(
                stored_name, data=part, compression="gzip", compression_opts=1, fletcher32=True
            )
            _attach(
                dataset, [(group if axis in group else file)[axis] for axis in _INPUT_AXES[name]]
            )


def _bare_axis(group: Any, name: str, length: int) -> Any:
    scale = group.create_dataset(name, (length,), "i1")
    scale.make_scale(f"{_BARE_AXIS}{length:10d}")
    return scale


def _attach(dataset: Any, scales: list[Any]) -> None:
    for dimension, scale in enumerate(scales):
        h5py.h5ds.attach_scale(dataset.id, scale.id, dimension)


def _write_tables(file: Any, source: LogSource, last_rows: dict[str, Array]) -> Iterator[int]:
    """Yields each write's bytes. `last_rows` gets that of each table's last column."""
    layout = source.header.layout
    scales = {axis: file[axis] for axis in layout.axes}
    for table, columns in layout.tables.items():
        group, rows = file.create_group(table), source.rows[table]
        row_scale = _bare_axis(group, layout.row_axes[table], rows)
        chunk_rows = min(rows, _block_rows(source.header, table))
        datasets = {
            name: _create(group, name, column, (rows, *layout.row_shape(column)), chunk_rows)
            for name, column in columns.items()
        }
        for name, column in columns.items():
            _attach(datasets[name], [row_scale, *(scales[axis] for axis in column.axes)])
        written = 0
        for block in _blocks(source, table):
            count = 0
            for name, values in block.items():
                values, count = _as_stored(values), len(values)
                write_rows(datasets[name], written, values)
            name = next(reversed(block))
            last_rows[f"{table}/{name}"] = _as_stored(block[name][-1:]).copy()
            written += count
            yield count * layout.row_bytes(table)


def _block_rows(header: Header, table: str) -> int:
    """The rows in one chunk of each column. Writes are whole chunks, so none is written twice."""
    return max(1, _BLOCK_BYTES // header.layout.row_bytes(table))


def _blocks(source: LogSource, table: str) -> Iterator[dict[str, Array]]:
    """The table in whole chunks, and then what is left. Each segment is read once."""
    size, left = _block_rows(source.header, table), source.read(table, None, 0, 0)
    for start, stop in pairwise(source.segment_edges(table)):
        rows = source.read(table, None, start, stop)
        rows = {name: np.concatenate([left[name], values]) for name, values in rows.items()}
        whole = (start % size + stop - start) // size * size
        left = {name: values[whole:] for name, values in rows.items()}
        if whole:
            yield {name: values[:whole] for name, values in rows.items()}
    if source.rows[table] % size:
        yield left


def _create(group: Any, name: str, column: Column, shape: tuple[int, ...], chunk_rows: int) -> Any:
    options: dict[str, Any] = {}
    if chunk_rows and column.dtype != "str":
        options.update(chunks=(chunk_rows, *shape[1:]))
        if name in _NOISE:
            options.update(fletcher32=True)  # gzip has a checksum of its own
        else:
            is_shuffled = column.dtype != "bool" and name not in _REPEATING
            effort = 1 if group.name == "/pulses" else 4
            options.update(compression="gzip", compression_opts=effort, shuffle=is_shuffled)
    dtype = {"bool": "i1", "str": h5py.string_dtype()}.get(column.dtype, column.dtype)
    dataset = group.create_dataset(name, shape, dtype, **options)
    label(dataset, "long_name", column.description)
    if column.unit:
        label(dataset, "units", column.unit)
    if column.dtype == "bool":
        label(dataset, "dtype", "bool")
    return dataset


def _as_stored(values: Array) -> Array:
    if values.dtype.kind == "U":
        return np.array([text.encode() for text in values.tolist()], dtype=object)
    return values.view("i1") if values.dtype == bool else values


def _verify(parts: Parts, last_rows: dict[str, Array]) -> None:
    """A failed write is caught as it happens, so this is for the file's structure."""
    with open_hdf5(parts.merging, rdcc_nbytes=0) as file:
        for path, expected in last_rows.items():
            dataset: Any = file[path]
            if not np.array_equal(dataset[-1:], expected, equal_nan=expected.dtype.kind == "f"):
                raise OSError(errno.EIO, f"{path} read back differently from the merged file")
