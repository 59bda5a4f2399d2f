"""Exports, read back by other readers than ours."""

import csv
import errno
import json
import os
import resource

import numpy as np
import pandas as pd
import pytest
import typer
from scipy.io import loadmat
from typer.testing import CliRunner

from cloudradar import analysis
from cloudradar.analysis.exports import matfile
from cloudradar.analysis.exports import table as exporting
from cloudradar.analysis.exports.table import export
from cloudradar.analysis.opening import open_log
from cloudradar.analysis.reading import tables
from cloudradar.cli import reading
from cloudradar.sim import InputError, init, run

RELAY = '=cmd|"ü",1'


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    ends = [["s1", "fusion"], ["s2", "fusion"], [RELAY, "s3"], [RELAY, "fusion"]]
    keys = {
        "duration_s": 0.0405,
        "radar.code_length": 4,
        "log.level": "samples",
        "backhaul.links": [{"between": pair} for pair in ends],
        "events": [
            {"kind": "link_failure", "link": [RELAY, "s3"], "at_s": 0.02},
            {"kind": "jammer", "at_s": 0, "power": 1, "frequency": 0.2},
        ],
    }
    return open_log(run(init("paper_cf", folder / "+1.toml"), folder / "a.h5", keys))


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(tables, "_CHUNK_CELLS", 2000)


def test_a_csv_holds_every_number_exactly(log, tmp_path):
    for name in log.rows:
        result = export(log, tmp_path / f"{name}.csv", name)
        # As text, since some releases of pandas round what they parse.
        found = pd.read_csv(result["path"], dtype=object)
        expected = log.table(name).sort_index()
        assert list(map(int, found[expected.index.name])) == expected.index.tolist()
        assert result["rows"] == len(found)
        assert found["run"].str.endswith(f"+1 {log.run_id}").all()
        for column, values in expected.select_dtypes(["number", "bool"]).items():
            parts = {"_re": 1, "_im": 1j} if values.dtype.kind == "c" else {"": 1}
            read = sum(found[column + end].map(float) * unit for end, unit in parts.items())
            assert np.array_equal(read.astype(values.dtype), values)


def test_users_text_stays_text(log, tmp_path):
    export(log, tmp_path / "a.csv", "events")
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {row["kind"]: row for row in csv.DictReader(file)}
    assert rows["link_failure"]["detail"] == f"'{RELAY}–s3"
    assert rows["no_route"]["detail"] == "sensor 3"
    assert rows["start"]["run"].startswith("'+1 ")
    for text in ("@a", "-a", " =a", "\ta", "007", "TRUE"):
        assert exporting.as_text(text) == f"'{text}"


@pytest.mark.parametrize("range_s", [{}, {"start_s": 0.0103, "stop_s": 0.0301}, {"start_s": 9}])
def test_a_mat_file_holds_every_array_in_its_shape(log, tmp_path, range_s):
    for name in log.rows:
        found = loadmat(export(log, tmp_path / f"{name}.mat", name, **range_s)["path"])
        expected = log.dataset(name, **range_s)
        assert found["about"]["run_id"].item().item() == log.run_id
        rows = expected["time_s"].dims[0]
        for column, values in expected.sortby(rows).variables.items():
            stored = found[column]
            if values.dtype.kind in "UO":
                assert ["".join(cell) for cell in stored.ravel()] == values.values.tolist()
            else:
                assert np.array_equal(stored if values.ndim > 1 else stored.ravel(), values)
                assert stored.dtype.kind != "i"  # MATLAB would round their ratios


def test_too_much_for_a_mat_file_is_refused_at_once(log, tmp_path, monkeypatch):
    monkeypatch.setattr(matfile, "MOST_BYTES", 200 * 3 * 4 * 8)
    with pytest.raises(InputError, match=r"samples would take .* at most 200 rows"):
        export(log, tmp_path / "a.mat")
    assert not list(tmp_path.iterdir())
    assert export(log, tmp_path / "a.mat", stop_s=0.02)["rows"] == 200


@pytest.mark.parametrize(
    ("command", "name"), [("export", "a.csv"), ("export", "a.mat"), ("report", "a.html")]
)
def test_a_full_disk_names_the_file_and_leaves_only_the_old_one(
    log, cloudradar, tmp_path, monkeypatch, unplotted, command, name
):
    path, limits = tmp_path / name, resource.getrlimit(resource.RLIMIT_FSIZE)
    path.write_text("old")
    with pytest.raises(InputError, match="overwrite=True"):
        getattr(analysis, command)(log, path)
    monkeypatch.setattr("sys.dont_write_bytecode", True)  # or an import would save a cut .pyc
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        done = cloudradar(command, log.path, "-o", name, "--overwrite")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (done.exit_code, done.stderr) == (1, f"error: {name}: {os.strerror(errno.EFBIG)}\n")
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_a_log_is_never_the_output(log):
    with pytest.raises(InputError, match=r"must end in \.csv or \.mat or \.tex"):
        export(log, log.path, overwrite=True)


def test_the_command_takes_a_table_columns_and_a_range(log, tmp_path):
    app, path = typer.Typer(), tmp_path / "new" / "a.csv"
    app.command()(reading.export)
    words = [
        "--table",
        "bursts",
        "--columns",
        "targets, status",
        "--start",
        "0.01",
        "--stop",
        "0.03",
    ]
    result = CliRunner().invoke(app, [str(log.path), "-o", str(path), "--json", *words])
    assert json.loads(result.stdout)["rows"] == 2
    found = pd.read_csv(path)
    assert list(found) == ["burst", "time_s", "targets", "status", "run"]
    assert found["time_s"].tolist() == [0.01, 0.02]


def test_text_beyond_ascii_is_not_stored_as_utf8_which_octave_cuts(tmp_path):
    ends = [["s1", "münchen"], ["münchen", "塔📡"], ["塔📡", "fusion"]]
    links = [{"between": each} for each in (*ends, ["s2", "fusion"], ["s3", "fusion"])]
    scenario = init("paper_cf", tmp_path / "Süd.toml")
    log = run(scenario, tmp_path / "a.h5", {"duration_s": 0.02, "backhaul.links": links})
    found = loadmat(export(log, tmp_path / "a.mat", "links")["path"], simplify_cells=True)
    assert found["link"][:3].tolist() == ["–".join(each) for each in ends]
    assert found["about"]["name"] == "Süd"
    stored = (tmp_path / "a.mat").read_bytes()
    assert all(text.encode() not in stored for text in ("Süd", "münchen", "塔"))
