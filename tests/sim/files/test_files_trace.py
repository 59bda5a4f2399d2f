import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from cloudradar.model.errors import InputError
from cloudradar.sim import files
from cloudradar.sim.files.interpretation import Interpretation
from cloudradar.sim.files.traces.keys import TraceKeys

TIMES = np.array([0.5, 0.75, 12.0])
LEVELS = np.array([[1.5, 0.25], [0.0, 2.0], [0.125, 1.0]])
CHANNEL = np.array([[1 + 2j, -0.5j], [-3 - 0.25j, 1], [0.002 + 1j, 2 - 1j]])
ROWS = "0.5,1.5,0.25\n0.75,0,2\n12,0.125,1\n"
CLEAN = "time_s,f1,f2\n" + ROWS


def read_trace(path, count, **keys):
    trace = files.read_trace(path, count, TraceKeys(**keys), Interpretation())
    return trace.times_s, trace.channel


@pytest.fixture
def read(tmp_path):
    def read_from_text(text, count=2, encoding="utf-8", **options):
        path = tmp_path / "trace.csv"
        path.write_bytes(text.encode(encoding))
        return read_trace(path, count, **options)

    return read_from_text


def assert_trace(found, times=TIMES, channel=LEVELS):
    assert (found[0].dtype, found[1].dtype) == (float, complex)
    np.testing.assert_allclose(found[0], times, rtol=1e-14, strict=True)
    np.testing.assert_allclose(found[1], np.asarray(channel, complex), rtol=1e-14, strict=True)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        ROWS,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", ",,\n,,,\n\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",", "   "),
        ROWS.replace(",", " ").replace(".", ","),
        CLEAN.replace(",", " , "),
        CLEAN.replace("1.5", "１．５"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Run 3, second floor\n\n" + CLEAN + "# the end\n",
        "% from MATLAB\n" + ROWS,
        "time,1,2\n" + ROWS,
        '"t","a","b"\n"0,5","1,5","0,25"\n"0,75",0,2\n12,"0,125",1\n',
        ",t,a,b\n,0.5,1.5,0.25\n,0.75,0,2\n,12,0.125,1\n",
        "a,b,Time\n1.5,0.25,0.5\n0,2,0.75\n0.125,1,12\n",
        't,a,b,Notes\n0.5,1.5,0.25,"door, open"\n0.75,0,2,\n12,0.125,1,ok\n',
    ],
)
def test_forms_of_text_give_the_same_trace(read, text):
    assert_trace(read(text))


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("time_ms,a,b", 1e-3),
        ("Time (µs),a,b", 1e-6),
        ("timeNs,a,b", 1e-9),
        ("# t [us] a b", 1e-6),
        ("time,a,b\nms,-,-", 1e-3),
        ("h,a,b", 1),
    ],
)
def test_time_units_are_converted(read, header, scale):
    assert_trace(read(f"{header}\n{ROWS}", encoding="cp1252"), TIMES * scale)


@pytest.mark.parametrize(
    ("header", "unit"),
    [("t,f1_dB,f2_DB", None), ("t,Magnitude (dB),gaindB", None), ("t,a,b", "db"), ("", "db")],
)
def test_decibels_are_twenty_log_amplitude(read, header, unit):
    found = read(f"{header}\n0,−20,40\n1,-Inf,0\n", unit=unit)
    assert_trace(found, [0.0, 1.0], [[0.1, 100], [0, 1]])


@pytest.mark.parametrize(
    "text",
    [
        "0.5,1+2i,-0.5i\n0.75,-3-0.25i,1\n12,2e-3+1i,2-1i\n",
        "0.5 1 + 2i 0 - 0.5i\n0.75 -3 - 0.25i 1\n12 2e-3 + 1i 2 - 1i\n",
        "0,5;(1+2j);-0,5j\n0,75;(-3+-0,25j);1\n12;0,002+i;2-i\n",
        "t,re1,im1,re2,im2\n0.5,1,2,0,-.5\n0.75,-3,-.25,1,0\n12,.002,1,2,-1\n",
        "t,Q1,Q2,I1,I2\n0.5,2,-.5,1,0\n0.75,-.25,0,-3,1\n12,1,-1,.002,2\n",
    ],
)
def test_complex_channels(read, text):
    assert_trace(read(text), channel=CHANNEL)


def test_signed_amplitudes_are_read_on_request(read):
    assert_trace(read("0,-1,2\n", unit="amplitude"), [0.0], [[-1, 2]])


def test_the_last_of_a_repeated_time_holds(read):
    assert_trace(read("0,5\n1,6\n1,7\n2,8\n", 1), [0.0, 1.0, 2.0], [[5], [7], [8]])


def test_a_first_row_of_zero_and_one_is_data(read):
    assert_trace(read("0,1\n0.5,0.25\n", 1), [0.0, 0.5], [[1], [0.25]])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CLEAN + "\n11,1,1\n", {}, "backwards at row 6.*from 12 to 11"),
        (CLEAN + "13,,1\n", {}, "row 5, column 2 is empty"),
        (CLEAN + "13,1\n", {}, "row 5 has 2 of 3 cells"),
        (CLEAN + "13,1,1,5\n", {}, "row 5 has 4 cells"),
        (CLEAN + "13,1,NaN\n", {}, r"row 5, column 3 \(f2\) is NaN"),
        (CLEAN + "13,inf,1\n", {}, "row 5, column 2.* is infinite"),
        (CLEAN + "#N/A,1,1\n", {}, "row 5, column 1: `#N/A`"),
        (CLEAN + "13,(1.5),1\n", {}, "row 5, column 2.*not a number"),
        ("0.1,oops,oops\n" + ROWS, {}, "row 1, column 2: `oops`"),
        ("t,a,b\nn/a,n/a,n/a\n" + ROWS, {}, "row 2, column 1"),
        ("t,a,b\n,1,2\n" + ROWS, {}, "row 2, column 1 is empty"),
        ("t,a,b\n01/05/2024 10:00:00,1,2\n02/05/2024 10:00:00,1,2\n", {}, "row 3, column 1.*date"),
        ("1.0e+03 *\n" + ROWS.replace(",", " "), {}, "row 1"),
        ("t,a,b,c\n" + ROWS, {}, "names 4 columns, but row 2"),
        (CLEAN, {"count": 3}, "2 column.*3 sensor"),
        (ROWS, {"count": 1}, "real and imaginary parts, name them"),
        ("0,1,-3\n", {}, "row 1, column 3 is negative.*fading.unit"),
        ("t,a_db,b_db\n" + ROWS, {"unit": "amplitude"}, "contradicts"),
        ("t,amplitude1,amplitude2\n" + ROWS, {"unit": "db"}, "contradicts"),
        ("t,a_db,b\n" + ROWS, {}, "other columns"),
        ("t,a (dBm),b (dBm)\n" + ROWS, {}, "received power"),
        ("t,power1,power2\n" + ROWS, {}, "square root"),
        ("t,mag,phase\n" + ROWS, {}, "phase"),
        ("0,1+2j,1\n", {"unit": "db"}, "complex"),
        ("Levels in dB\n" + CLEAN, {}, "mentions dB"),
        ("Times in ms\nt,a,b\n" + ROWS, {}, "mentions `ms`"),
        ("time (ticks),a,b\n" + ROWS, {}, "no known unit"),
        ("time_æs,a,b\n" + ROWS, {}, "no known unit"),
        ("packet,a,b\n" + ROWS, {}, "no known unit"),
        ("t,f2,f1\n" + ROWS, {}, "out of order"),
        ("t,re1,im2\n" + ROWS, {"count": 1}, "don't pair up"),
        ("0,1,2\n" + ROWS.replace(",0,2", ",0.0,2.0"), {}, "header or data"),
        ("0\t1,500\t2\n1\t2,250\t3\n", {}, "decimals or thousands"),
        ("0;0,5;2\n1.000;2;3\n", {}, "one decimal mark"),
        ("5,1,1\n" * 3, {}, "more digits"),
        (CLEAN, {"variable": "f"}, "Remove fading.variable"),
    ],
)
def test_faults_are_named(read, text, options, message):
    with pytest.raises(InputError, match=rf"trace\.csv: .*{message}"):
        read(text, **options)


def test_a_fault_far_down_has_its_own_row(read):
    rows = [f"{row},1,1" for row in range(40_000)]
    rows[39_000] = "39000,,1"
    with pytest.raises(InputError, match="row 39001, column 2"):
        read("\n".join(rows))


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("columns", [None, ["t", "a", "b"]])
def test_pandas_files(read, index, columns):
    frame = pd.DataFrame(np.column_stack([TIMES - 0.5, LEVELS]), columns=columns)
    assert_trace(read(frame.to_csv(index=index)), TIMES - 0.5)


def test_numpy_files(tmp_path):
    table = np.column_stack([TIMES, CHANNEL])
    np.savetxt(tmp_path / "a.txt", table, header="time_ms,f1,f2")
    assert_trace(read_trace(tmp_path / "a.txt", 2), TIMES / 1000, CHANNEL)
    np.save(tmp_path / "a.npy", table)
    assert_trace(read_trace(tmp_path / "a.npy", 2), channel=CHANNEL)


@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
def test_variables(tmp_path, name):
    path = tmp_path / name

    def save(**variables):
        savemat(path, variables) if name == "a.mat" else np.savez(path, **variables)

    save(t_ms=TIMES, f=CHANNEL.T, carrier=5e9, place="lab")
    assert_trace(read_trace(path, 2), TIMES / 1000, CHANNEL)
    save(t=TIMES, f=LEVELS[:, 0])
    assert_trace(read_trace(path, 1), channel=LEVELS[:, :1])
    save(t=TIMES, f=CHANNEL, g=LEVELS)
    assert_trace(read_trace(path, 2, variable="g"))
    with pytest.raises(InputError, match=r"several variables fit: f, g.*fading\.variable"):
        read_trace(path, 2)
    save(x=TIMES, y=TIMES + 1, f=LEVELS)
    assert_trace(read_trace(path, 2, variable="y, f"), TIMES + 1)
    with pytest.raises(InputError, match="time may be any of x, y"):
        read_trace(path, 2)
    save(t=TIMES, f=np.arange(9.0).reshape(3, 3))
    with pytest.raises(InputError, match="has 3 sensors, not 2"):
        read_trace(path, 2)
