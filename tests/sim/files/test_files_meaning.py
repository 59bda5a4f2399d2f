"""One channel, saved in many ways: each is read rightly, or questioned."""

import re
import struct

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from cloudradar.analysis import open_log, report, summarize
from cloudradar.sim import InputError, design, load_scenario, run

pytestmark = pytest.mark.usefixtures("unmerged")
SCENARIO = {
    "duration_s": 0.04,
    "radar": {"code_length": 4, "power_db": 10, "prf_hz": 10_000},
    "sensors": {"count": 3, "clutter_var": 0.1},
    "backhaul": {"kind": "mac", "gain_budget_db": 0},
    "fading": {"kind": "trace", "coherence_s": 0.01},
}
LINKS = SCENARIO | {"backhaul": {"kind": "orthogonal", "capacity_nats": 5}, "fading": {}}
ROW = np.arange(5)
T = ROW / 100
F = np.array([[0.1, 0.2, 0.1], [1.5, 0.3, 0.9], [0.4, 2, 0.6], [0.8, 0.5, 1.8], [1, 1, 1]])
DB = 20 * np.log10(F)
LONG = T.repeat(3), np.tile([1, 2, 3], 5), F.ravel()
CLOCK = [f"10:00:00.0{row}" for row in ROW]
MORNING = [f"00:00:00.0{row}" for row in ROW]
NOON = ["11:59:59.98 AM", "11:59:59.99 AM", *(f"12:00:00.0{row} PM" for row in range(3))]
ONE = [f"1:00:00.0{row} am" for row in range(4)]
NIGHT = ["2024-05-01 11:59:59.99 PM", *(f"2024-05-02 12:00:00.0{row} AM" for row in range(4))]
DATES = np.datetime64("2024-05-01", "ns") + (ROW * 10).astype("m8[ms]")
RECORDS = np.rec.fromarrays([DATES, *F.T], names="index,a,b,c")
TOA5 = (
    '"TOA5","roof","CR1000","1234","CR1000.Std.32","CPU:link.CR1","5678","Fast"\n'
    '"TIMESTAMP","RECORD","A(1)","A(2)","A(3)"\n"TS","RN","dB","dB","dB"\n"","","Smp","Smp","Smp"\n'
) + "".join(f'"2024-05-01 {CLOCK[n]}",{n},{",".join(map(str, DB[n]))}\n' for n in ROW)


def text(header, *columns, sep=","):
    frame = pd.concat(map(pd.DataFrame, columns), axis=1)
    return f"{header}\n{frame.to_csv(index=False, header=False, sep=sep)}"


@pytest.fixture
def given(tmp_path):
    """Saves a trace, and gives the overrides that name it with these keys of [fading]."""

    def given(content, count=3, **keys):
        path = tmp_path / "trace.csv"
        if isinstance(content, str):
            path.write_text(content, encoding="utf-8")
        elif isinstance(content, dict):
            savemat(path := tmp_path / "trace.mat", content)
        else:
            np.save(path := tmp_path / "trace.npy", content)
        keys = {f"fading.{key}": value for key, value in (keys | {"file": path}).items()}
        return keys | {"sensors.count": count}

    return given


def assert_read(overrides):
    inputs = load_scenario(SCENARIO, overrides).inputs
    assert inputs.arrays["trace_time_ns"].tolist() == (ROW * 10**7).tolist()
    np.testing.assert_allclose(inputs.arrays["trace"], F[:, : overrides["sensors.count"]], 1e-12)
    assert not inputs.doubts


def packets():
    """A struct array, as Wi-Fi CSI tools give: a clock, and antennas × subcarriers."""
    found = np.zeros(5, [("timestamp_low", object), ("csi", object)])
    for row in ROW:
        found[row] = (7e6 + row * 1e4, np.outer(F[row], [3, 1, 2, 4]))
    return found


READABLE = {
    "microseconds": (text("timestamp_low,a,b,c", 7e6 + ROW * 1e4, F), {"time_unit": "us"}),
    "epoch": (text("timestamp,a,b,c", 17 * 10**17 + ROW * 10**7, F), {"time_unit": "NS"}),
    "counter": (text("frame,a,b,c", ROW + 7, F), {"time_column": "frame", "time_step_s": 0.01}),
    "overflow": (text("tsf_us,a,b,c", (2**32 - 15_000 + ROW * 10**4) % 2**32, F), {}),
    "midnight": (text("time,a,b,c", ["23:59:59.98", "23:59:59.99", *MORNING[:3]], F), {}),
    "two clock columns": (
        text("sec,nanosec,a,b,c", *divmod(98 * 10**7 + ROW * 10**7, 10**9), F),
        {},
    ),
    "long, with dates": (text("time,node,h", np.repeat(MORNING, 3), *LONG[1:]), {}),
    "dBFS": (text("t,mag1_dbfs,mag2_dbfs,mag3_dbfs", T, DB), {}),
    "parts apart": ({"t": T, "H_re": F, "H_im": 0 * F}, {}),
    "parts on an axis": ({"t": T, "H": np.stack([F, 0 * F], -1)}, {"unit": "iq"}),
    "no time": (text("a,b,c", F), {"time_step_s": 0.01}),
    "dates": (text("time,a,b,c", [f"2024-05-01T{clock}Z" for clock in CLOCK], F), {}),
    "date and time": (text("Date,Time,a,b,c", ["01/05/2024"] * 5, CLOCK, F), {}),
    "noon": (text("time,a,b,c", [f"5/1/2024 {clock}" for clock in NOON], F), {}),
    "one o'clock": (text("time,a,b,c", ["12:59:59.99 am", *ONE], F), {}),
    "a new day": (text("time\ta\tb\tc", NIGHT, F, sep="\t"), {}),
    "PM apart": (text("", NIGHT, F, sep=" ").replace('"', ""), {}),
    "timedeltas": (pd.DataFrame(F, pd.to_timedelta(ROW * 10, "ms"), list("abc")).to_csv(), {}),
    "timedeltas and tabs": (text("", pd.to_timedelta(ROW * 10 - 20, "ms"), F, sep="\t"), {}),
    "datetime64": (RECORDS, {"columns": "a,b,c"}),
    "float32": ({"t": np.float32(T + 0.04), "H": F}, {}),
    "TOA5": (TOA5, {}),
    "TOA5 by name": (TOA5, {"columns": ["A(1)", "A(2)"], "count": 2}),
    "chosen": (text("seq,c,b,a,t,note", ROW, F[:, ::-1], T, ["x"] * 5), {"columns": "a, b, c"}),
    "numbered": (text("", ROW, F, T), {"columns": [2, 3, 4], "time_column": 5}),
    "power": (text("t,p1,p2,p3", T, F**2), {"unit": "power"}),
    "dBm": (text("t,a_dBm,b_dBm,c_dBm", T, DB), {"unit": "dbm"}),
    "loss": (text("t,a,b,c", T, -DB), {"unit": "loss_db"}),
    "loss ratio": (text("t,a,b,c", T, F**-2), {"unit": "loss_linear"}),
    "iq": (text("", T, F[:, 0], 0 * T), {"unit": "iq", "count": 1}),
    "misleading name": (text("t,low_power,b,c", T, F), {"unit": "amplitude", "columns": [2, 3, 4]}),
    "long": (text("time_s,sensor,amplitude", *LONG), {}),
    "long, by sensor": (
        text("rx,t,h", np.repeat(["a10", "a9", "a8"], 5), np.tile(T, 3), F.T[::-1].ravel()),
        {},
    ),
    "long, unnamed": (text("", *LONG), {"sensor_column": 2, "sensor_labels": [1, 2], "count": 2}),
    "footer": ("!note\n\nBEGIN\n" + text("Time(s),S21(DB)", T, DB[:, 0]) + "END\n", {"count": 1}),
    "statistics": (text("t,a,b,c", T, F) + "\nMean,1,1,1\n5 rows written\n", {}),
    "preamble": (
        text("Version;1.5;\nSpan;0.0;Hz\nx-Unit;ms;\ny-Unit;dBm;\nValues;5;", T * 1e3, DB, sep=";"),
        {"unit": "db"},
    ),
    "second block": (text("t,a,b,c", T, 2 * F) + text("t,a,b,c", T, F), {"lines": [7, 12]}),
    "row labels": (text(",t,a,b,c", [f"r{row}" for row in ROW], T, F), {}),
    "a row each": (
        text("", ["time_ms", "a_db", "b_db", "c_db"], np.c_[T * 1e3, DB].T),
        {"axes": ["sensor", "time"]},
    ),
    "singleton axes": (np.c_[T, F][None, :, None], {}),
    "axes": (np.stack([2 * F.T, F.T], 1), {"axes": "sensor,2,time", "time_step_s": 0.01}),
    "struct": ({"meas": {"t": T, "H": F, "site": "roof"}, "t": 2 * T}, {"variable": "meas.H"}),
    "nested": ({"a": {"b": {"t": T, "H": F[:, None]}}, "c": np.array(["a", 1], object)}, {}),
    "struct array": ({"log": packets()}, {"axes": ["time", "sensor", 2], "time_unit": "us"}),
    "vectors": ({"t": T, "x": F[:, 0], "y": F[:, 1]}, {"columns": ["x", "y"], "count": 2}),
}


@pytest.mark.parametrize("name", READABLE)
def test_a_layout_is_read_without_editing(given, name):
    content, keys = READABLE[name]
    assert_read(given(content, **keys))


def test_a_matlab_string_beside_the_arrays(given):
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def flags(kind):
        return element(6, struct.pack("<II", kind, 0))

    handle = flags(13) + element(5, struct.pack("<ii", 6, 1)) + element(1, b"")
    names = b"".join(element(1, name) for name in (b"site", b"MCOS", b"string"))
    string = element(14, flags(17) + names + element(14, handle + element(6, bytes(24))))
    keys = given({"t": T, "H": F}, variable="t,H")
    whole = keys["fading.file"].read_bytes()
    keys["fading.file"].write_bytes(whole[:128] + string + whole[128:])
    assert_read(keys)
    with pytest.raises(InputError, match="`site` is a MATLAB string"):
        load_scenario(SCENARIO, keys | {"fading.variable": "site"})


def test_a_struct_in_version_7_3(given):
    keys = given({}, variable="meas.H")
    with h5py.File(keys["fading.file"], "w", userblock_size=512) as file:
        file["meas/t"], file["meas/H"], file["site"] = T[None], F.T, np.zeros((1, 6), np.uint32)
        file["meas"].attrs["MATLAB_class"], file["site"].attrs["MATLAB_class"] = "struct", "string"
    assert_read(keys)


@pytest.mark.parametrize(
    ("content", "keys", "pd"),
    [
        (text("time_s,f1,f2,f3", T, F), {}, 0.3225),
        (text("time_s,sensor,amplitude", *LONG), {"count": 2, "sensor_labels": "1,2"}, 0.2917),
        (text("t,pathloss1_dB,pathloss2_dB,pathloss3_dB", T, 80 - DB), {"variance": 1e8}, 0.3225),
        (
            text("t,rssi_a,rssi_b,rssi_c", T, (30 + DB).round()),
            {"variance": 1e-3, "unit": "db"},
            0.3236,
        ),
    ],
)
def test_the_design_is_that_of_the_channel_meant(given, content, keys, pd):
    found = design(SCENARIO, given(content, **keys))
    assert found.pd == pytest.approx(pd, abs=5e-5)
    assert not found.warnings


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (READABLE["microseconds"][0], {}, "only 1 of the trace's 5 rows.*fading.time_unit"),
        (text("timestamp,a,b,c", 1.7e12 + ROW * 10, F), {}, "fading.time_unit"),
        (text("distance_m,a,b,c", T, F), {}, "`distance_m`.*fading.time_step_s"),
        (text("# GHz S DB R 50", 1 + T, DB, sep=" "), {"unit": "db"}, "`GHz`, which is no time"),
        ({"freq": 2e9 + ROW, "H": F}, {}, "`freq`"),
        (text("t,rssi_a,rssi_b,rssi_c", T, 30 + DB), {}, "`rssi_a`.*fading.unit"),
        ({"t": T, "PL": 80 - DB}, {}, "`PL`.*fading.unit"),
        (text("t,seq,a,b", T, ROW, F[:, :2]), {}, "`seq`.*fading.columns"),
        (text("", *LONG), {"count": 2}, "fading.sensor_column = 2"),
        (text("t,sensor,h", *LONG), {"count": 2}, "3 sensor.*fading.sensor_labels"),
        (text("t,a,b,c", T, F), {"columns": ["a", "b", "d"]}, "`d`, which is none.*t, a, b, c"),
        (text("t_ms,a,b,c", T, F), {"time_unit": "s"}, "contradicts"),
        (text("t,a,b,c", T, F), {"columns": [1.5]}, r"fading\.columns\.1 is 1\.5"),
        (F[:, :, None], {"axes": ["time", "sensor", 2], "time_step_s": 1}, "no entry 2"),
        ("# name: t\n# type: scalar\n0\n# name: f\n# type: scalar\n1\n", {}, "Octave.*save -v7"),
    ],
)
def test_what_is_unclear_is_refused(given, content, keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario(SCENARIO, given(content, **keys))


@pytest.mark.filterwarnings("ignore:the trace moves")
@pytest.mark.parametrize(
    ("content", "doubt", "answer"),
    [
        (text("x,a,b,c", T, F), "counter, a distance or a frequency", {"time_unit": "s"}),
        (text("index,a,b,c", T, F), "counter, a distance or a frequency", {"time_unit": "s"}),
        (text("", ROW * 10, F), "whole numbers", {"time_unit": "ms"}),
        (text("time,a,b,c", ROW * 10.01, F), "only 1 of the trace's 5 rows", {"time_unit": "ms"}),
        (text("t,gain1,gain2,gain3", T, F), "`gain1` suggests a power", {"unit": "amplitude"}),
        (text("t,puissance1,puissance2,puissance3", T, F**2), "`puissance`", {"unit": "power"}),
        (text("t,abs2_h1,abs2_h2,abs2_h3", T, F**2), "`abs2`", {"unit": "power"}),
        (text("t,snr_lin1,snr_lin2,snr_lin3", T, F**2), "suggests a power", {"unit": "power"}),
        (text("t,rx,value,unit", *LONG, ["mW"] * 15), "unit says `mW`", {"unit": "power"}),
        (text("t,IL1_dB,IL2_dB,IL3_dB", T, 7 - DB), "may be losses", {"unit": "loss_db"}),
        (text("t,near,mid_range,far", T, F), "`mid_range` seems to be no", {"columns": [2, 3, 4]}),
        (text("t,att,b,c", T, F), "`att` suggests a power or a loss", {"unit": "amplitude"}),
        (text("t,h1,h2,vbat", T, F), "`vbat` may be no channel", {"columns": "h1,h2", "count": 2}),
        (
            text("t,a,b,c", T, np.where(F == 2, 9999, F)),
            "9999.* missing reading",
            {"columns": "a,b,c", "unit": "amplitude", "variance": 1e-6},
        ),
        (
            {"t": 739_000.5 + T, "H": F},
            "day number",
            {"time_column": "t", "time_step_s": 1},
        ),
        (text("", T, 30 + DB), "may be powers, losses or", {"unit": "db", "variance": 1e-3}),
        (text("t,L1_dB,L2_dB,L3_dB", T, 30 - DB), "losses", {"unit": "loss_db", "variance": 1e3}),
        (text("t,a,b,c", T, ROW, F[:, :2]), "counts the rows", {"columns": "b,c", "count": 2}),
        (text("t,a_db,b_db,c_db", T, DB - 80), "-80 dB, so low", {"variance": 1e8}),
        (text("t,abs1,abs2,abs3", T, F * 1e4), r"\+80 dB, so high", {"variance": 1e-8}),
    ],
)
def test_what_may_be_misread_is_questioned_until_a_key_answers(given, content, doubt, answer):
    with pytest.warns(UserWarning) as caught:
        found = design(SCENARIO, given(content))
    assert pd.Series(found.warnings).str.contains(doubt).any()
    assert set(found.warnings) <= {str(each.message) for each in caught}
    assert not design(SCENARIO, given(content, **answer)).warnings


def test_numpy_times_are_a_clock_and_never_a_channel():
    for clock in (DATES, DATES - DATES[0]):
        assert_read({"fading.file": {"t": clock, "H": F}, "sensors.count": 3})
    for beside in ({"time_s": T, "H": F}, {"data": np.c_[T, F]}):
        assert_read({"fading.file": {"t": DATES[::-1]} | beside, "sensors.count": 3})
    for clock, message in [(DATES[::-1], "backwards"), (np.full(5, "NaT", "M8[s]"), "NaT")]:
        with pytest.raises(InputError, match=message):
            load_scenario(SCENARIO, {"fading.file": {"t": clock, "H": F}})
    keys = {"fading.file": RECORDS, "fading.columns": "index,a,b", "fading.time_step_s": 0.01}
    with pytest.raises(InputError, match="holds times"):
        load_scenario(SCENARIO, keys)


STEPS = np.arange(2500)
RAYLEIGH = np.random.default_rng(0).rayleigh(0.7, (3, 2500))
TURNS = np.random.default_rng(1).random(2500)


@pytest.mark.parametrize(
    ("header", "times", "third", "keys", "doubt"),
    [
        ("time,a,b,c", STEPS / 4, RAYLEIGH[2], {"duration_s": 1}, "finer clock"),
        ("time,a,b,c", STEPS / 100, RAYLEIGH[2], {"duration_s": 0.03}, "only the start"),
        ("time,a,b,c", 10**9 + STEPS * 60, RAYLEIGH[2], {"duration_s": 200}, "finer clock"),
        ("", STEPS / 200, RAYLEIGH[2], {}, "a distance or a frequency"),
        ("", 1 + STEPS / 100, RAYLEIGH[2], {}, "a distance or a frequency"),
        ("", STEPS / 100, TURNS * 2 * np.pi, {}, "column 4 .* may be a phase"),
        ("", STEPS / 100, TURNS * 360 - 180, {"fading.unit": "db"}, "may be a phase"),
        ("t_s,a,b,c", np.float32(1.7e9 + STEPS * 150), RAYLEIGH[2], {}, "float32"),
        ("", STEPS / 100, 2.5 * RAYLEIGH[2], {}, None),
        ("time,a,b,c", STEPS / 200, RAYLEIGH[2], {}, None),
        ("time,a,b,c", 1.7e9 + STEPS / 4, RAYLEIGH[2], {"duration_s": 1}, None),
        ("time_s,a,b,c", STEPS / 4, RAYLEIGH[2], {"duration_s": 1}, None),
    ],
)
def test_what_only_the_numbers_betray_is_questioned(given, header, times, third, keys, doubt):
    keys = given(text(header, times, RAYLEIGH[:2].T, third)) | keys
    doubts = " ".join(load_scenario(SCENARIO, keys).inputs.doubts)
    assert re.search(doubt, doubts) if doubt else not doubts


def test_a_weak_trace_is_plausible_against_weak_noise(given):
    keys = given(text("t,a_db,b_db,c_db", T, DB - 80)) | {"backhaul.noise_var": 1e-8}
    assert not design(SCENARIO, keys).warnings


def test_a_long_table_holds_each_sensors_last_value(given):
    rows = "t,node,h\n0,a,1\n0.001,b,2\n0.02,a,3\n0.03,b,4\n0.05,a,5\n0.06,b,6\n"
    arrays = load_scenario(SCENARIO, given(rows, 2)).inputs.arrays
    assert arrays["trace_time_ns"].tolist() == [0, 19e6, 29e6, 49e6]
    assert arrays["trace"].tolist() == [[1, 2], [3, 2], [3, 4], [5, 4]]


@pytest.mark.filterwarnings("ignore:the trace moves")
def test_a_long_table_that_mixes_subcarriers_is_questioned(given):
    rows = text("t,rx,subcarrier,h", np.arange(15) / 200, np.ones(15), *LONG[1:])
    with pytest.warns(UserWarning, match="subcarrier takes turns among 3 values"):
        design(SCENARIO, given(rows, 1, columns=["h"]))


def test_a_covariance_with_row_labels(tmp_path):
    labels, matrix = ["c1", "c2", "c3", "c4"], 0.5 ** abs(ROW[:4, None] - ROW[:4])
    pd.DataFrame(matrix, labels, labels).to_csv(tmp_path / "noise.csv")
    found = design(LINKS, {"sensors.noise_file": tmp_path / "noise.csv"})
    assert found.pd == pytest.approx(0.9072, abs=5e-5)


@pytest.mark.filterwarnings("ignore:.*is taken as time", "ignore:sensors.clutter_file has")
@pytest.mark.usefixtures("unrendered")
def test_run_design_and_the_report_say_how_each_file_was_read(given, tmp_path, cloudradar):
    savemat("code.mat", {"radar": {"x": [1, 1j, -1, 1]}})
    np.save("noise.npy", [2 * np.eye(4)] * 3)
    np.savetxt("sea.txt", np.random.default_rng(0).normal(size=(500, 2)))
    keys = given(text("<b>,a,b,c", T, F)) | {"radar.waveform_file": "code.mat"}
    keys |= {"sensors.noise_file": "noise.npy", "sensors.clutter_file": "sea.txt"}
    lines = [
        "code.mat: a waveform of 4 complex chips; from variable `radar.x`",
        "noise.npy: a real 4×4 covariance for each sensor, mean variance 2; "
        "sensors on the first axis",
        "sea.txt: I/Q of 500 pulses in 1 range cell, scaled to sensors.clutter_var; "
        "two columns taken as I and Q",
        "trace.csv: 5 rows over 0.04 s, 3 sensors, amplitude, mean power 0.991; "
        "time from <b>, taken as s; channels from a, b, c; the run uses 4 rows",
    ]
    assert design(SCENARIO, keys).to_dict()["files"] == lines
    log = run(SCENARIO, "a.h5", keys)
    assert summarize(log).files == lines
    printed = cloudradar("summary", log).stdout
    assert all(line in printed for line in lines) and "<b> is taken as time" in printed
    report(log, "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert lines[1] in page and "time from &lt;b&gt;" in page


@pytest.mark.filterwarnings("ignore:the trace moves")
@pytest.mark.parametrize("policy", ["short", "long"])
@pytest.mark.parametrize("within", ["hold", "follow"])
@pytest.mark.parametrize("warmup_s", [0, 0.0125, 0.02])
def test_design_on_a_trace_predicts_the_run_after_its_warmup(
    given, tmp_path, policy, within, warmup_s
):
    keys = given(text("t,a,b,c", T, F), within_interval=within)
    keys |= {"warmup_s": warmup_s, "duration_s": 0.037, "design.policy": policy}
    summary = summarize(run(SCENARIO, tmp_path / "a.h5", keys | {"target.presence": 1}))
    assert design(SCENARIO, keys).pd == pytest.approx(summary.pd_predicted, abs=1e-6)


def test_design_leaves_out_a_dead_channel_in_the_warmup(given):
    keys = given("time_s,f1,f2,f3\n0,0,0,0\n0.02,1,1,1\n0.04,1,1,1\n") | {"warmup_s": 0.02}
    assert design(SCENARIO, keys).pd == pytest.approx(0.3455, abs=5e-5)


def test_trouble_that_ends_in_the_warmup_leaves_no_mark(tmp_path):
    def log(name, *events):
        keys = {"duration_s": 0.3, "warmup_s": 0.2, "events": list(events)}
        return open_log(run(LINKS, tmp_path / name, keys))

    def outage(sensor, until_s):
        return {"kind": "link_failure", "at_s": 0.05, "until_s": until_s, "sensors": [sensor]}

    jammer = {"kind": "jammer", "at_s": 0, "until_s": 0.1, "power_db": 30}
    calm, troubled = log("a.h5"), log("b.h5", outage(1, 0.1), jammer)
    own = dict.fromkeys(["log", "wall_s", "solve_wall_s"])
    assert troubled.summary.to_dict() | own == calm.summary.to_dict() | own
    pd.testing.assert_frame_equal(troubled.sensor_use(), calm.sensor_use())
    pd.testing.assert_frame_equal(troubled.link_use(), calm.link_use())
    assert log("c.h5", outage(1, 0.2), outage(2, 0.21)).summary.unrouted_sensors == [2]
