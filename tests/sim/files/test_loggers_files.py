"""Tables and arrays with more in them than the trace: lists, empty columns and spare axes."""

import numpy as np
import pytest
from test_files_meaning import SCENARIO, F

from cloudradar.sim import InputError, design, load_scenario
from cloudradar.sim.files import read_record, read_waveform

RSSI = {"columns": [3], "unit": "dbm", "time_step_s": 0.01, "variance": 1e6}
LISTS = ["18 -25 -20 -16 -20 18", "22 4 -28 -25 -11 -5", "7 -2 -15 -21 11 14", "-29 -24 -3 -7 23 1"]


@pytest.fixture
def given(tmp_path):
    """Saves a trace, and gives the overrides that name it with these keys of [fading]."""

    def given(content, count=3, **keys):
        if isinstance(content, list):
            (path := tmp_path / "trace.csv").write_text("\n".join(content) + "\n")
        else:
            np.save(path := tmp_path / "trace.npy", content)
        keys = {f"fading.{key}": value for key, value in (keys | {"file": path}).items()}
        return keys | {"sensors.count": count}

    return given


def packets(cell="[{} ]", separator=",", inner=" ", lists=LISTS):
    rows = (
        ["CSI", n, -60 - n, f"0.0{n}", 6, cell.format(each.replace(" ", inner))]
        for n, each in enumerate(lists)
    )
    return [separator.join(map(str, row)) for row in rows]


def assert_rssi(overrides, doubts=0):
    inputs = load_scenario(SCENARIO, overrides).inputs
    assert 20 * np.log10(abs(inputs.arrays["trace"][:, 0])) == pytest.approx([-60, -61, -62, -63])
    assert len(inputs.doubts) == doubts
    return inputs.doubts


@pytest.mark.parametrize("header", [[], ["type", "id", "rssi", "seconds", "len", "data"]])
@pytest.mark.parametrize(
    ("separator", "inner"),
    [(",", " "), (";", " "), (";", ","), ("\t", ", "), (",", ";"), (" ", ",")],
)
def test_a_list_in_a_cell_does_not_choose_the_separator(given, header, separator, inner):
    for lists in (LISTS, [each + " 3" * 40 * n for n, each in enumerate(LISTS)]):
        lines = [separator.join(header), *packets("[{}]", separator, inner, lists)]
        assert_rssi(given(lines, 1, **RSSI))


@pytest.mark.parametrize("cell", ["[{}]", '"{}"', '"[{}]"', "{}"])
@pytest.mark.parametrize("inner", [" ", ";"])
def test_a_list_may_stand_between_other_cells(given, cell, inner):
    lines = [
        f"{line},0.5,ok,1"
        for line in packets(cell, ",", inner, [each + " 1" * 9 for each in LISTS])
    ]
    assert_rssi(given(lines, 1, **RSSI))


def test_a_wifi_loggers_file_gives_the_pd_of_its_rssi(given):
    assert design(SCENARIO, given(packets(), 1, **RSSI)).pd == pytest.approx(0.3083, abs=5e-5)


def test_where_two_separators_fit_it_says_so_until_a_line_settles_it(given):
    (doubt,) = assert_rssi(given(packets("{}"), 1, **RSSI), doubts=1)
    assert "split at their commas" in doubt and "spaces give a table too" in doubt
    assert_rssi(given([doubt.split("`")[1], *packets("{}")], 1, **RSSI))
    assert_rssi(given(["type,id,rssi,seconds,len,data", *packets("{}")], 1, **RSSI))
    assert_rssi(given(packets("run 3"), 1, **RSSI))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time_s,f1,f2,f3,error_text", "{},{},{},{},"),
        ("time_s,status,f1,f2,f3", "{},,{},{},{}"),
        ("time_s;f1;f2;f3;error;tag", "{};{};{};{};;"),
        ("time_s,f1,f2,f3,csi", "{},{},{},{},[1 2 3 4 5 6 7 8 9]"),
        ("time_s,csi,f1,f2,f3", "{},[1 2 3 4 5 6 7 8 9],{},{},{}"),
    ],
)
def test_an_empty_column_or_a_list_is_passed_over_and_named(given, header, row):
    lines = [header, *(row.format(n / 100, *f) for n, f in enumerate(F))]
    inputs = load_scenario(SCENARIO, given(lines)).inputs
    assert np.array_equal(inputs.arrays["trace"], F) and "not used: " in inputs.accounts[0]
    assert design(SCENARIO, given(lines)).pd == pytest.approx(0.3225, abs=5e-5)


@pytest.mark.parametrize(("last", "end"), [("f3", ","), ("roof", "")])
def test_a_channel_without_values_is_still_refused(given, last, end):
    lines = [f"time_s,f1,f2,{last}", *(f"{n / 100},1,2{end}" for n in range(5))]
    with pytest.raises(InputError, match="the header names 4 columns"):
        load_scenario(SCENARIO, given(lines, 2))


@pytest.mark.parametrize(
    ("array", "keys"),
    [
        (np.stack([F.T, 2 * F.T], -1)[None, :, None], {"axes": ["sensor", "time", 1]}),
        (F[None, :, :, None], {"axes": ["time", "sensor"]}),
        (F.T[None, :, :, None], {"axes": ["sensor", "time", 1]}),
        (F.T, {"axes": ["sensor", "time", 1]}),
        (np.stack([F, 0 * F], -1)[None, :, None], {"axes": ["time", "sensor"], "unit": "iq"}),
    ],
)
def test_axes_of_length_one_need_no_mention(given, array, keys):
    inputs = load_scenario(SCENARIO, given(array, time_step_s=0.01, **keys)).inputs
    assert np.array_equal(inputs.arrays["trace"], F)


def test_axes_that_do_not_fit_get_no_advice_to_set_them(given):
    overrides = given(np.ones((3, 5, 2, 4)), time_step_s=0.01, axes=["sensor", "time", 1])
    with pytest.raises(InputError, match=r"3×5×2×4\. Give an array with the 3 axes") as caught:
        load_scenario(SCENARIO, overrides)
    assert "set fading.axes" not in str(caught.value)


def test_totals_and_colour_codes_are_no_data_and_a_sensor_may_be_called_max(given):
    assert_rssi(given([*packets(), "Total,6,-246,0.06,24,"], 1, **RSSI))
    assert_rssi(given([f"\x1b[0;32m{line}\x1b[0m" for line in packets()], 1, **RSSI))
    labels = [("e\u0301", "\xe9")[n % 2] for n in range(5)]  # one letter, in two spellings
    rows = (f"{labels[n]},{n / 100},{f[1]}\nMax,{n / 100},{f[0]}" for n, f in enumerate(F))
    arrays = load_scenario(SCENARIO, given(["node,time_s,h", *rows], 2)).inputs.arrays
    assert np.array_equal(arrays["trace"], F[:, :2])


@pytest.mark.parametrize("day", ["13-May-2024", "13 May 2024", '"September 3, 2024'])
def test_a_month_may_have_its_name(given, day):
    end = '"' * day.count('"')
    rows = (f"{day} 10:00:00.0{n}{end},{f[0]},{f[1]},{f[2]}" for n, f in enumerate(F))
    arrays = load_scenario(SCENARIO, given(["time,a,b,c", *rows])).inputs.arrays
    assert np.array_equal(arrays["trace"], F) and arrays["trace_time_ns"][-1] == 4e7


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (
            ["time_s,a,b,c,error", "about 0,1,1,1,", "1,1,1,1,", "2,1,1,1,"],
            "row 2, column 1: `about",
        ),
        (["time_s,a,b,c", *(f"{n} s,1 dB,2 dB,3" for n in range(3))], "`0 s` is not a number"),
        (["time,a,b,c", *(f"{45425.4 + n / 1e5},1,1,1" for n in range(3))], "time_step_s = 86400"),
    ],
)
def test_a_refusal_names_the_true_cause(given, lines, message):
    with pytest.raises(InputError, match=message):
        load_scenario(SCENARIO, given(lines))


@pytest.mark.parametrize("text", ["Q2,I2,Q1,I1\n4,3,2,1", "c2,c1\n3+4i,1+2i"])
def test_numbered_range_cells_and_chips_are_put_in_order(tmp_path, text):
    (path := tmp_path / "a.csv").write_text(text)
    assert read_waveform(path, 2).tolist() == [1 + 2j, 3 + 4j]
    path.write_text(text + 2 * text[text.index("\n") :])
    assert read_record(path).tolist() == [[1 + 2j, 3 + 4j]] * 3
