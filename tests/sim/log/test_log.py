"""The log explains itself, and a file that isn't a whole log of ours is told apart."""

import json
import shutil
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from places import DATA

from cloudradar.analysis import summarize
from cloudradar.model.detection.tails import tail
from cloudradar.sim import InputError, load_scenario, run
from cloudradar.sim.log.source import LogSource
from cloudradar.sim.running.network import Network
from cloudradar.sim.running.resources import warn_of_small_disk

FORMAT_1 = DATA / "format1.h5"


def test_a_burst_can_be_traced_and_recomputed_from_the_file_alone(simulate):
    with h5py.File(simulate("fading_limited", duration_s=0.1).path) as file:
        burst = {name: column[5] for name, column in file["bursts"].items()}
        designs, intervals, inputs = file["designs"], file["intervals"], file["inputs"]
        waveform = (
            designs["waveform_re"][burst["design"]] + 1j * designs["waveform_im"][burst["design"]]
        )
        channel = (
            intervals["channel_re"][burst["interval"]] ** 2
            + intervals["channel_im"][burst["interval"]] ** 2
        )
        strength = channel * designs["gains"][burst["design"]]
        noise = strength.sum() * inputs["sensor_noise"][0] + inputs["backhaul_noise"][()]
        energy = np.vdot(waveform, np.linalg.solve(noise, waveform)).real
        target, clutter = (
            strength @ file["conditions"][name][0] for name in ("target_var", "clutter_var")
        )
        sinr = target * energy / (1 + clutter * energy)
        assert burst["pd_predicted"] == pytest.approx(0.01 ** (1 / (1 + sinr)))
        assert tail(file["laws/h0_means"][burst["law"]], burst["threshold"]) == pytest.approx(0.01)
        rows = slice(burst["first_pulse"], burst["first_pulse"] + burst["pulses"])
        assert (
            file["pulses/detected"][rows] == (file["pulses/statistic"][rows] > burst["threshold"])
        ).all()
        assert json.loads(file["scenario"][()])["control"]["feedback_bps"] == 250_000
        assert json.loads(file.attrs["versions"])["numpy"] == np.__version__
        assert (file.attrs["seed"], file["bursts/time_ns"].attrs["units"]) == (1, "ns")


def test_the_level_changes_what_is_kept_and_no_result(simulate):
    logs = [
        simulate("paper_af", duration_s=0.1, log__level=level)
        for level in ("bursts", "pulses", "samples")
    ]
    assert len({summarize(log.path).pd for log in logs}) == 1
    rough, exact = (log.read("intervals") for log in logs[:2])
    for name in ("channel_re", "channel_im", "estimated_power"):
        assert rough[name] == pytest.approx(exact[name], rel=5e-7, abs=0)
    counts = [log.read("bursts") for log in logs]
    assert all(np.array_equal(counts[0][name], counts[2][name]) for name in counts[0])
    assert logs[2].read("pulses")["samples_re"].shape == (1000, 3, 13)
    with pytest.raises(InputError, match='level = "bursts"'):
        logs[0].read("pulses")


def test_a_log_of_format_1_opens_whole():
    log, summary = LogSource(FORMAT_1), summarize(FORMAT_1)
    with h5py.File(FORMAT_1) as file:
        assert file.attrs["format_version"] == 1
        for table in ("pulses", "bursts", "intervals", "designs", "laws", "conditions"):
            stored = {
                name: column[()] for name, column in file[table].items() if not column.is_scale
            }
            read = log.read(table)
            assert all(np.array_equal(read[name], stored[name]) for name in stored)
        present, detected = (
            file["pulses"][name][()] > 0 for name in ("target_present", "detected")
        )
    assert summary.net_pd == pytest.approx(detected[present].mean())
    assert (summary.pulses, summary.feedback_bits, summary.complete) == (600, 768, True)
    assert log.inputs()["baseline_waveform"].shape == (13,)


def foreign(path):
    with h5py.File(path, "w") as file:
        file["pulses"] = [1, 2]


def newer(path):
    with h5py.File(shutil.copy(FORMAT_1, path), "r+") as file:
        file.attrs["format_version"] = 99


def uneven(name):
    def make(path):
        with h5py.File(shutil.copy(FORMAT_1, path), "r+") as file:
            file["bursts"][name] = file["bursts"].pop(name)[:-1]

    return make


def flipped(path):
    with h5py.File(FORMAT_1) as file:
        place = file["bursts/detections"].id.get_chunk_info(0).byte_offset + 12
    data = bytearray(FORMAT_1.read_bytes())
    data[place] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: None, "doesn't exist"),
        (Path.mkdir, "is a folder"),
        (lambda path: path.write_text("time,pd\n"), "not a cloudradar log"),
        (foreign, "not a cloudradar log"),
        (Path.touch, "cut short"),
        (lambda path: path.write_bytes(FORMAT_1.read_bytes()[:40]), "cut short"),
        (lambda path: path.write_bytes(FORMAT_1.read_bytes()[:-100]), "cut short"),
        (newer, "format version 99, newer"),
        (flipped, "is damaged"),
        (uneven("detections"), "the columns of bursts differ in length"),
        (uneven("time_ns"), "the columns of bursts differ in length"),
    ],
)
def test_a_bad_file_gets_a_message_that_says_which(tmp_path, make, message):
    make(tmp_path / "bad.h5")
    with pytest.raises(InputError, match=message):
        summarize(tmp_path / "bad.h5")


@pytest.mark.parametrize(("level", "duration_s"), [("bursts", 20), ("pulses", 2)])
def test_the_disk_is_warned_of_if_it_cant_hold_the_log_twice(
    tmp_path, monkeypatch, level, duration_s
):
    keys = {"duration_s": duration_s, "radar.fidelity": "projected", "log.level": level}
    with h5py.File(run("fading_limited", tmp_path / "run.h5", keys)) as file:
        groups = [file[table] for table in LogSource(tmp_path / "run.h5").rows]
        size = sum(column.id.get_storage_size() for group in groups for column in group.values())
    network, usage = Network(load_scenario("fading_limited", keys)), shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=5 * size))
    with warnings.catch_warnings(action="error"):
        warn_of_small_disk(network, tmp_path, None)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=2 * size))
    with pytest.warns(UserWarning, match="GB of disk"):
        run("fading_limited", tmp_path / "run.h5", keys, overwrite=True)
