"""Merges a run's segments into one HDF5 file, which netCDF readers open too."""

import errno
import json
from collections.abc import Callable, Iterator
from typing import Any

import h5py
import numpy as np

from ...model.progress import progress_bar
from ..files.atomic import sync_folder
from .chunks import chunk_rows, compress, decompress, is_shuffled
from .datasets import create_column, label, read_rows
from .guarded_file import GuardedFile
from .header import FORMAT_NAME, Column
from .locks import open_hdf5
from .parts import Parts
from .source import LogSource

_BARE_AXIS = "This is a netCDF dimension but not a netCDF variable."
"""netCDF's mark for an axis without labels. Its dataset takes no space."""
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


def merge(parts: Parts, source: LogSource, poll: Callable[[], None], progress: bool) -> None:
    """Write the file, read each table's last value back, and only then give it the log's name.

    `poll` is called between writes, and may raise to stop.
    """
    size = sum(rows * source.header.layout.row_bytes(table) for table, rows in source.rows.items())
    shown = {"unit": "B", "unit_scale": True}
    try:
        with (
            GuardedFile(parts.merging) as guarded,
            progress_bar(progress, desc="merging", total=size, delay=1, **shown) as bar,
        ):
            with h5py.File(guarded, "w", rdcc_nbytes=0) as file:
                _describe(file, source)
                for written in _write_tables(file, source):
                    bar.update(written)
                    guarded.check()
                    poll()
            guarded.sync()
        _verify(parts, source)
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
    # At the root, an axis would hide a column of its name from xarray. Such a one is each table's.
    columns = {name for table in header.layout.tables.values() for name in table}
    for axis, labels in header.layout.axes.items():
        if axis not in columns:
            _labelled_axis(file, axis, labels)
    group = file.create_group("inputs")
    for name, values in source.inputs().items():
        axes = _INPUT_AXES.get(name, (f"{name}_row", f"{name}_column"))
        for axis, length in zip(axes, values.shape, strict=True):
            if axis not in file and axis not in group:
                _bare_axis(group, axis, length)
        stored = {name: values}
        if values.dtype.kind == "c":
            stored = {f"{name}_re": values.real, f"{name}_im": values.imag}
        for stored_name, part in stored.items():
            dataset = group.create_dataset(
                stored_name, data=part, compression="gzip", compression_opts=1, fletcher32=True
            )
            _attach(dataset.id, [(group if axis in group else file)[axis] for axis in axes])


def _labelled_axis(group: Any, name: str, labels: list[Any]) -> Any:
    dtype = h5py.string_dtype() if isinstance(labels[0], str) else None
    scale = group.create_dataset(name, data=labels, dtype=dtype)
    scale.make_scale(name)
    return scale


def _bare_axis(group: Any, name: str, length: int) -> Any:
    scale = group.create_dataset(name, (length,), "i1")
    scale.make_scale(f"{_BARE_AXIS}{length:10d}")
    return scale


def _attach(dataset: Any, scales: list[Any]) -> None:
    for dimension, scale in enumerate(scales):
        h5py.h5ds.attach_scale(dataset, scale.id, dimension)


def _write_tables(file: Any, source: LogSource) -> Iterator[int]:
    """Yields the bytes of each write, as they were before compression."""
    layout = source.header.layout
    at_root = {axis: file[axis] for axis in layout.axes if axis in file}
    for table, columns in layout.tables.items():
        group, rows = file.create_group(table), source.rows[table]
        row_scale = _bare_axis(group, layout.row_axes[table], rows)
        own = {axis for column in columns.values() for axis in column.axes} - at_root.keys()
        scales = at_root | {
            axis: _labelled_axis(group, axis, layout.axes[axis]) for axis in sorted(own)
        }
        size = min(rows, chunk_rows(layout, table))
        datasets = {
            name: _create(group, name, column, (rows, *layout.row_shape(column)), size)
            for name, column in columns.items()
        }
        for name, column in columns.items():
            _attach(datasets[name], [row_scale, *(scales[axis] for axis in column.axes)])
        for start in range(0, rows, size or 1):
            for name, chunk in _chunks(source, table, start, size).items():
                _write_chunk(datasets[name], name, columns[name], start, chunk)
            yield min(size, rows - start) * layout.row_bytes(table)


def _chunks(source: LogSource, table: str, start: int, size: int) -> dict[str, bytes]:
    """Each column's chunk of `size` rows from row `start`."""
    layout = source.header.layout
    if start + chunk_rows(layout, table) <= source.rows[table]:
        return source.compressed(table, start // size)
    return {
        name: compress(name, layout.tables[table][name], values, size - len(values))
        for name, values in source.read(table, None, start).items()
    }


def _write_chunk(dataset: Any, name: str, column: Column, start: int, chunk: bytes) -> None:
    if column.dtype == "str":
        texts = [text.encode() for text in decompress(name, column, chunk, ()).tolist()]
        h5py.Dataset(dataset)[start : start + len(texts)] = np.array(texts, dtype=object)
    else:
        dataset.write_direct_chunk((start, *[0] * len(column.axes)), chunk)


def _create(group: Any, name: str, column: Column, shape: tuple[int, ...], size: int) -> Any:
    """`size` is a chunk's rows."""
    chunks = (size, *shape[1:]) if size and column.dtype != "str" else None
    dtype = {"bool": "i1", "str": h5py.string_dtype()}.get(column.dtype, column.dtype)
    dataset = create_column(group, name, shape, dtype, chunks, is_shuffled(name, column))
    label(dataset, "long_name", column.description)
    if column.unit:
        label(dataset, "units", column.unit)
    if column.dtype == "bool":
        label(dataset, "dtype", "bool")
    return dataset


def _verify(parts: Parts, source: LogSource) -> None:
    """Checks the file's structure. A failed write has already been caught as it happened."""
    with open_hdf5(parts.merging, rdcc_nbytes=0) as file:
        for table, columns in source.header.layout.tables.items():
            name, rows = next(reversed(columns)), source.rows[table]
            if not rows:
                continue
            found = read_rows(file[table], name, rows - 1, rows, rows, columns[name].numpy_type)
            if found.tobytes() != source.read(table, [name], rows - 1)[name].tobytes():
                raise OSError(errno.EIO, f"{table} read back differently from the merged file")
