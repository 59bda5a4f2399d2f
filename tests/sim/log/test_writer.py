"""Rows come back as they went in, however they were batched and wherever a run was cut off."""

import dataclasses

import h5py
import numpy as np
import pytest
from places import DATA

from cloudradar.sim import InputError
from cloudradar.sim.log import chunks, writer
from cloudradar.sim.log.header import FORMAT_VERSION, Column, Layout
from cloudradar.sim.log.rows import Rows
from cloudradar.sim.log.source import LogSource
from cloudradar.sim.log.writer import LogWriter

COUNT = 10_000
TYPES = {
    "pulses": {"detected": "bool", "statistic": "f8", "samples_re": "f4", "samples_im": "f4"},
    "bursts": {"time_ns": "i8", "status": "i1", "targets": "i4", "threshold": "f8", "gains": "f8"},
    "events": {"detail": "str", "value": "f8"},
    "links": {"sent": "i8"},
}
WIDE = ("samples_re", "samples_im", "gains")
LAYOUT = Layout(
    {
        table: {
            name: Column(dtype, ["sensor"] * (name in WIDE), "", "")
            for name, dtype in types.items()
        }
        for table, types in TYPES.items()
    },
    {table: table[:-1] for table in TYPES},
    {"sensor": [1, 2, 3]},
)
HEADER = dataclasses.replace(
    LogSource(DATA / "format1.h5").header, layout=LAYOUT, format_version=FORMAT_VERSION
)
RNG = np.random.default_rng(1)
GIVEN = {
    "pulses": {
        "detected": RNG.random(COUNT) < 0.3,
        "statistic": RNG.exponential(size=COUNT),
        "samples": (RNG.normal(size=(COUNT, 3)) + 1j * RNG.normal(size=(COUNT, 3))).astype("c8"),
    },
    "bursts": {
        "time_ns": np.arange(-1, COUNT - 1) * 20_000_000,
        "status": np.broadcast_to(3, COUNT),
        "targets": RNG.binomial(200, 0.5, COUNT),
        "threshold": RNG.exponential(size=COUNT),
        "gains": np.broadcast_to(RNG.random(COUNT)[:, None], (COUNT, 3)),
    },
    "events": {
        "detail": np.array([f'"Ω{n}' * (n % 3) for n in range(COUNT)]),
        "value": np.where(RNG.random(COUNT) < 0.5, np.nan, 1.0),
    },
}


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    """/pulses fills its four chunks exactly, and the other tables leave rows over."""
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 2500 * LAYOUT.row_bytes("pulses"))


def append(log, start, stop, singly=0):
    rows = Rows(LAYOUT)
    for table, columns in GIVEN.items():
        for number in range(start, start + singly):
            rows.add(table, {name: values[number] for name, values in columns.items()})
        rows.add_columns(table, {n: values[start + singly : stop] for n, values in columns.items()})
    assert rows.size() == (stop - start) * sum(map(LAYOUT.row_bytes, GIVEN))
    log.append(rows.take(), wall_s=stop)


def assert_holds(path, count, start=0):
    source = LogSource(path)
    assert (source.rows, source.wall_s) == (dict.fromkeys(GIVEN, count) | {"links": 0}, count)
    for table, columns in GIVEN.items():
        found = source.read(table, start=start)
        if table == "pulses":
            found["samples"] = found["samples_re"] + 1j * found["samples_im"]
        for name, values in columns.items():
            np.testing.assert_array_equal(found[name], values[start:count])


def test_batches_checkpoints_and_a_resume_move_no_byte(tmp_path):
    whole, pieced = tmp_path / "whole.h5", tmp_path / "pieced.h5"
    with LogWriter(whole) as log:
        log.begin(HEADER, {})
        append(log, 0, COUNT)
        log.finish(lambda: None)
    assert_holds(whole, COUNT)  # through HDF5's own filters

    with LogWriter(pieced) as log:
        log.begin(HEADER, {})
        for start, stop, singly in ((0, 7, 3), (7, 7, 0), (7, 2500, 300), (2500, 6001, 0)):
            append(log, start, stop, singly)
            log.checkpoint({"state": np.array(stop)})
            assert_holds(pieced, stop, start=stop // 3)
        append(log, 6001, 9000)
    assert_holds(pieced, 6001)
    with LogWriter(pieced) as log:
        assert log.take_up(HEADER)["state"] == 6001
        append(log, 6001, COUNT)
        log.finish(lambda: None)
    with h5py.File(whole) as one, h5py.File(pieced) as other:
        for name in TYPES["bursts"]:
            first, second = (file["bursts"][name].id for file in (one, other))
            for number in range(first.get_num_chunks()):
                place = first.get_chunk_info(number).chunk_offset
                assert first.read_direct_chunk(place) == second.read_direct_chunk(place)
    assert_holds(pieced, COUNT)


def test_a_last_chunk_takes_no_room_for_rows_that_it_lacks(tmp_path):
    with LogWriter(tmp_path / "run.h5") as log:
        log.begin(HEADER, {})
        append(log, 0, 2501)
        log.finish(lambda: None)
    assert_holds(tmp_path / "run.h5", 2501)
    with h5py.File(tmp_path / "run.h5") as file:
        assert file["pulses/statistic"].id.get_storage_size() < 1.01 * 8 * 2501


def test_rows_can_be_read_without_a_checkpoint_and_are_not_resumed_from(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_INDEX_S", -1)
    with LogWriter(tmp_path / "run.h5") as log:
        log.begin(HEADER, {})
        append(log, 0, 100)
        log.checkpoint({})
        append(log, 100, 3000)
        assert_holds(tmp_path / "run.h5", 3000)
        log.take_up(HEADER)
        assert_holds(tmp_path / "run.h5", 100)


@pytest.mark.parametrize(
    ("name", "message"),
    [("checkpoint.npz", "remove it to resume from 0"), ("segment-bursts-00000001.npz", "damaged")],
)
def test_a_damaged_part_is_never_merged(tmp_path, name, message):
    with LogWriter(tmp_path / "run.h5") as log:
        log.begin(HEADER, {})
        append(log, 0, COUNT)
        log.checkpoint({})
        data = bytearray((log.parts.folder / name).read_bytes())
        data[len(data) // 2] ^= 1
        (log.parts.folder / name).write_bytes(data)
        with pytest.raises(InputError, match=message):
            log.take_up(HEADER)
            log.finish(lambda: None)
        assert not (tmp_path / "run.h5").exists()
        if name.startswith("segment"):
            (log.parts.folder / name).unlink()
            with pytest.raises(InputError, match="is missing"):
                log.take_up(HEADER)
