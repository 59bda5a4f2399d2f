"""Reading a log's tables, against what h5py and xarray find in the file."""

import warnings
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from places import ROOT

from cloudradar.analysis.opening import open_log
from cloudradar.analysis.reading import tables
from cloudradar.sim import InputError, run
from cloudradar.sim.log.writer import LogWriter

pytestmark = pytest.mark.usefixtures("solved_once")
# Slots of 333,333.3 ns, and a last burst that is short.
ODD = {"duration_s": 0.305, "radar.prf_hz": 3000, "radar.pulses_per_burst": 7}


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    keys = ODD | {"log.level": "samples", "target.mean_on_s": 0.01, "target.mean_off_s": 0.01}
    return open_log(run("fading_limited", tmp_path_factory.mktemp("log") / "a.h5", keys))


def test_tables_join_complex_columns_and_label_their_axes(log):
    with h5py.File(log.path) as file:
        waveform = file["designs/waveform_re"][()] + 1j * file["designs/waveform_im"][()]
        heard = file["pulses/samples_re"][()] + 1j * file["pulses/samples_im"][()]
        gains = file["designs/gains"][()]
    assert np.array_equal(log.designs["waveform"], waveform)
    assert np.array_equal(log.designs["gains"].sel(sensor=6), gains[:, 5])
    assert log.dataset("bursts")["latency_ns"].attrs["units"] == "ns"
    assert np.array_equal(log.table("pulses", ["samples"])["samples_2_13"], heard[:, 1, 12])


def test_a_pulse_knows_its_burst_and_its_time(log):
    pulses, bursts = log.table("pulses", ["burst", "detected"]), log.table("bursts")
    by_burst = pulses.groupby("burst")
    assert by_burst.size().tolist() == bursts["pulses"].tolist()
    assert np.allclose(by_burst["time_s"].first(), bursts["time_s"], rtol=0, atol=1e-9)
    assert np.array_equal(by_burst["detected"].sum(), bursts.eval("detections + false_alarms"))


@pytest.mark.parametrize(("start", "stop"), [(0.07, 0.14), (None, 0.1001), (0.3, 9), (5, None)])
def test_a_slice_is_the_rows_that_start_in_it(log, monkeypatch, start, stop):
    monkeypatch.setattr(tables, "_CHUNK_CELLS", 9000)
    for name in log.rows:
        whole = log.table(name)
        expected = whole[whole["time_s"].between(start or 0, stop or np.inf, "left")]
        pd.testing.assert_frame_equal(
            log.table(name, start_s=start, stop_s=stop), expected, check_dtype=bool(len(expected))
        )
        streamed = pd.concat(log.chunks(name, start_s=start, stop_s=stop))
        assert streamed.index.tolist() == sorted(expected.index)


def test_what_was_read_before_is_neither_shared_nor_given_for_another_run(tmp_path):
    log = open_log(run("paper_cf", tmp_path / "a.h5", {"duration_s": 0.02}))
    log.dataset("pulses")["statistic"].values[:] = -1
    assert (log.table("pulses")["statistic"] > 0).all()
    run("paper_cf", log.path, {"duration_s": 0.02, "seed": 2}, overwrite=True)
    with pytest.raises(InputError, match="replaced by another run"):
        log.table("pulses")


def test_events_come_in_order_of_time(log, tmp_path):
    """Version 0.2.0 stored them only roughly in order."""
    assert log.table("events")["time_s"].is_monotonic_increasing
    with zipfile.ZipFile(ROOT / "tests/releases/0.2.0.zip") as archive:
        events = open_log(archive.extract("links.h5", tmp_path)).table("events")
    assert events["time_s"].is_monotonic_increasing
    assert not events.index.is_monotonic_increasing


def test_a_crashed_log_reads_like_a_finished_one(tmp_path, monkeypatch):
    keys = {"duration_s": 0.3, "log.checkpoint_s": 1e-6}
    whole, commit, commits = (
        open_log(run("paper_cf", tmp_path / "a.h5", keys)),
        LogWriter.checkpoint,
        [],
    )

    def crash_later(writer, state):
        commit(writer, state)
        commits.append(state)
        if len(commits) == 12:
            raise KeyboardInterrupt

    monkeypatch.setattr(LogWriter, "checkpoint", crash_later)
    with pytest.raises(KeyboardInterrupt):
        run("paper_cf", tmp_path / "b.h5", keys)
    cut = open_log(tmp_path / "b.h5")
    assert not cut.complete and 0 < cut.rows["pulses"] < whole.rows["pulses"]
    stop_s = cut.rows["pulses"] / 10_000
    pd.testing.assert_frame_equal(cut.table("pulses"), whole.table("pulses", stop_s=stop_s))
    pd.testing.assert_frame_equal(cut.roc(), whole.roc(stop_s=stop_s))
    pd.testing.assert_frame_equal(cut.detection(), whole.detection(stop_s=stop_s))
    assert cut.check().empty


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda log: log.table("pulse"), "no table pulse. It has pulses, bursts"),
        (lambda log: log.table("designs", ["waveform_re"]), "It has design, time_s"),
        (lambda log: log.table("bursts", start_s=2, stop_s=1), "before its start"),
        (lambda log: log.table("bursts", start_s=np.nan), "nan"),
        (lambda log: log.detection(0), "give at least"),
        (lambda log: log.redecide(1), "between 0 and 1"),
        (lambda log: log.latency([101]), "from 0 to 100"),
        (lambda log: log.link_use(), "shared channel"),
    ],
)
def test_a_bad_request_names_its_mend(log, ask, message):
    with pytest.raises(InputError, match=message):
        ask(log)


QUICK_PAPER = {"design.solver": "paper", "design.optimize": "waveform", "radar.code_length": 2}


@pytest.mark.parametrize(
    ("scenario", "keys"),
    [
        ("relay_day", {}),
        ("jammer_attack", QUICK_PAPER | {"log.level": "samples"}),
        ("paper_cf", {"backhaul.forwarding": "samples", "log.level": "bursts"}),
        ("paper_cf", {"backhaul.forwarding": "energy"}),
        ("paper_cf", {"backhaul.forwarding": "vote"}),
        ("paper_af", {"log.level": "samples", "fading.kind": "jakes"}),
        ("drone_crossing", {"fading.k_factor_db": None, "fading.kind": "trace"}),
    ],
)
@pytest.mark.filterwarnings("ignore:no waypoint lies within the run")
def test_plain_xarray_opens_every_kind_of_log(tmp_path, scenario, keys):
    if keys.get("fading.kind") == "trace":
        rows = "0,1,2,3,1,2,3\n0.01,2,1,1,2,1,1\n0.02,1,1,2,1,1,2\n"
        (tmp_path / "trace.csv").write_text(f"time_s,a,b,c,d,e,f\n{rows}")
        keys = keys | {"fading.file": str(tmp_path / "trace.csv"), "fading.coherence_s": 0.01}
    path = run(scenario, tmp_path / "a.h5", keys | {"duration_s": 0.02})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            tree.load()
    assert not [axis for node in tree.subtree for axis in node.dims if "phony" in str(axis)]
    log = open_log(path)
    for name in log.rows:
        ours, theirs = log.dataset(name), tree[name].to_dataset()
        ours = ours.sortby(ours["time_s"].dims[0])
        for column in set(ours) & set(theirs):
            assert theirs.variables[column].dims == ours.variables[column].dims
            assert np.array_equal(theirs.variables[column], ours.variables[column])
