import io
import pickle
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

from cloudradar.model.errors import InputError
from cloudradar.sim.files import read_covariances, read_waveform

CHIPS = np.array([1 + 2j, -0.5j, -3 + 0.25j])
FORMATS = ["npy", "npz", "mat5", "mat73"]


def covariances(count, length=3):
    roots = np.random.default_rng(1).normal(size=(count, length, 4 * length)).view(complex)
    stack = roots @ roots.conj().swapaxes(1, 2)
    return (stack + stack.conj().swapaxes(1, 2)) / 2


def save_mat73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in variables.items():
            stored = np.ascontiguousarray(np.atleast_2d(values).T)
            if np.iscomplexobj(stored):
                stored = stored.view([("real", float), ("imag", float)])
            file[name] = stored
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.fixture
def save(tmp_path):
    def save_as(kind, values, **others):
        path = tmp_path / f"data.{kind[:3]}"
        variables = {"C": values, **others}
        if kind == "txt":
            path.write_text(values, encoding="utf-8")
        elif kind == "npy":
            np.save(path, values)
        elif kind == "npz":
            np.savez_compressed(path, **variables)
        elif kind == "mat73":
            save_mat73(path, variables)
        else:
            savemat(path, variables, format=kind[3])
        return path

    return save_as


def as_text(values, **options):
    stream = io.StringIO()
    np.savetxt(stream, values, **options)
    return stream.getvalue()


def assert_same(found, expected):
    np.testing.assert_array_equal(found, expected, strict=True)


@pytest.mark.parametrize("kind", [*FORMATS, "mat4"])
def test_one_matrix_is_neither_conjugated_nor_made_complex(save, kind):
    stack = covariances(1)
    assert_same(read_covariances(save(kind, stack[0]), 3, 4), stack)
    assert_same(read_covariances(save(kind, stack[0].real + 0j), 3, None), stack.real)


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("axis", [0, 2])
def test_the_sensor_axis_is_found_from_the_shape(save, kind, axis):
    stack = covariances(2)
    path = save(kind, np.moveaxis(stack, 0, axis))
    assert_same(read_covariances(path, 3, 2), stack)
    with pytest.raises(InputError, match="axis is not the sensors'"):
        read_covariances(path, 3, 2, sensor_axis="first" if axis else "last")
    with pytest.raises(InputError, match="Give one 3×3 matrix"):
        read_covariances(path, 3, None)


@pytest.mark.parametrize("kind", FORMATS)
def test_a_cube_follows_the_custom_of_its_format(save, kind):
    stack = covariances(3)
    layouts = {"first": stack, "last": np.moveaxis(stack, 0, 2)}
    usual, other = ("last", "first") if "mat" in kind else ("first", "last")
    assert_same(read_covariances(save(kind, layouts[usual]), 3, 3), stack)
    path = save(kind, layouts[other])
    with pytest.raises(InputError, match=f'sensors.noise_sensor_axis = "{other}"'):
        read_covariances(path, 3, 3)
    assert_same(read_covariances(path, 3, 3, sensor_axis=other), stack)


def test_covariances_as_text(save):
    stack = covariances(2)
    rows = stack.reshape(6, 3)
    for text in [
        "\n% next sensor\n".join(as_text(matrix) for matrix in stack),
        as_text(np.hstack(stack), delimiter=","),
        as_text(rows.view(float)),
        as_text(np.hstack([rows.real, rows.imag])),
        pd.DataFrame(rows).to_csv(),
        pd.DataFrame(rows).to_csv(index=False),
    ]:
        assert_same(read_covariances(save("txt", text), 3, 2), stack)


def test_one_chip_and_sparse_matrices(save):
    variances = np.array([2.0, 3.0]).reshape(2, 1, 1)
    assert_same(read_covariances(save("txt", "2\n3\n"), 1, 2), variances)
    assert_same(read_covariances(save("mat5", [2, 3]), 1, 2), variances)
    assert_same(read_covariances(save("mat5", sparse.eye(3).tocsc()), 3, 2), np.eye(3)[None])


@pytest.mark.parametrize("scale", [1e-15, 1, 1e9])
def test_the_checks_do_not_depend_on_scale(save, scale):
    def read(second):
        return read_covariances(save("npy", scale * np.array([np.eye(2), second])), 2, 2)

    rounded = read([[1, 0.5001], [0.5, 1]])[1]
    assert rounded[0, 1] == rounded[1, 0] == pytest.approx(0.50005 * scale, rel=1e-12, abs=0)
    for matrix, fault in [
        ([[1, 0.51], [0.5, 1]], r"not Hermitian: entry \(1, 2\)"),
        ([[1, 0.5j], [0.5j, 1]], "not Hermitian"),
        ([[1, 2], [2, 1]], "is not positive definite"),
        ([[1, 0], [0, -1]], r"not positive definite: entry \(2, 2\)"),
        ([[1, 1], [1, 1 + 1e-14]], "singular"),
        ([[1, 0], [np.nan, 1]], r"NaN.*\(2, 1\)"),
    ]:
        with pytest.raises(InputError, match=f"sensor 2 .*{fault}"):
            read(matrix)


@pytest.mark.parametrize("kind", FORMATS[1:])
def test_choosing_a_variable(save, kind):
    stack = covariances(2)
    assert_same(read_covariances(save(kind, stack[0], K=3.0), 3, None), stack[:1])
    path = save(kind, stack[0], D=stack[1])
    assert_same(read_covariances(path, 3, None, variable="D"), stack[1:])
    with pytest.raises(InputError, match=r"C, D.*backhaul\.noise_variable"):
        read_covariances(path, 3, None)
    with pytest.raises(InputError, match=r"no variable `E`.*C \(3×3\)"):
        read_covariances(path, 3, None, variable="E")


@pytest.mark.parametrize("kind", FORMATS)
def test_waveforms_in_binary_files(save, kind):
    parts = np.array([CHIPS.real, CHIPS.imag])
    for values in [CHIPS, CHIPS[:, None], parts, parts.T]:
        assert_same(read_waveform(save(kind, values), 3), CHIPS)


@pytest.mark.parametrize(
    "text",
    [
        "1+2i, -0.5i, -3+0.25i",
        "My code\n1 + 2i\n0 - 0.5i\n-3 + 0.25i",
        "1,2\n0,-0.5\n-3,0.25",
        "Imag;Real\n2;1\n-0,5;0\n0,25;-3",
        "chip,I,Q\n1,1,2\n2,0,-0.5\n3,-3,0.25",
        "Q,I,chip\n2,1,1\n-0.5,0,2\n0.25,-3,3",
        pd.Series(CHIPS).to_csv(),
        pd.Series(CHIPS).to_csv(index=False),
    ],
)
def test_waveforms_as_text(save, text):
    assert_same(read_waveform(save("txt", text), 3), CHIPS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 0 0", "every chip is zero"),
        ("1 1 1 -1", "4 number.*3 chips"),
        ("1\nnan\n1", "row 2, column 1 is NaN"),
        ("0,5\n-0,5\n1,5", "decimal comma"),
        ("0 1\n1e-6 -1\n2e-6 1", "rises evenly"),
        ("mag,phase\n1,0\n1,3.14\n1,0", "phases"),
        ("re,im\n1,\n-1,\n1,", "names 2 columns"),
        ("1j 1\n1 1\n1 1j", "two complex waveforms"),
    ],
)
def test_waveform_faults(save, text, message):
    with pytest.raises(InputError, match=message):
        read_waveform(save("txt", text), 3)


@pytest.mark.parametrize("kind", FORMATS)
def test_a_file_cut_anywhere_is_refused(save, kind):
    path = save(kind, covariances(1)[0])
    whole = path.read_bytes()
    for size in range(1, len(whole), len(whole) // 20):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match=path.name):
            read_covariances(path, 3, None)


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("the file was unpickled",)


def test_pickles_are_never_loaded(save, tmp_path):
    (tmp_path / "raw.npy").write_bytes(pickle.dumps(Tripwire()))
    objects = np.array([Tripwire()] * 3)
    for path in [tmp_path / "raw.npy", save("npy", objects), save("npz", objects)]:
        with pytest.raises(InputError, match="pickle"):
            read_waveform(path, 3)


def test_a_spreadsheet_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
    with pytest.raises(InputError, match="Save the sheet as CSV"):
        read_waveform(tmp_path / "a.xlsx", 3)


def test_a_huge_array_in_a_small_file_is_not_loaded(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file.create_dataset("C", (4096, 1024, 1024), float, chunks=True)
    with pytest.raises(InputError, match="too large"):
        read_covariances(tmp_path / "a.mat", 1024, 4096)


def test_a_compressed_mat_file(tmp_path):
    savemat(tmp_path / "a.mat", {"note": "chirp", "x": CHIPS}, do_compression=True)
    assert_same(read_waveform(tmp_path / "a.mat", 3), CHIPS)


def test_a_damaged_type_code_does_not_reach_scipy(save):
    path = save("mat5", CHIPS)
    three_doubles = np.array([9, 24], np.uint32).tobytes()
    path.write_bytes(path.read_bytes().replace(three_doubles, b"\xee" + three_doubles[1:]))
    with pytest.raises(InputError, match=r"damaged.*impossible type"):
        read_waveform(path, 3)
