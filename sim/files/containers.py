"""The arrays in .npy, .npz and .mat files, each loaded only when it is wanted."""

import io
import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from .access import MAX_NUMBERS, excerpt
from .mat5_check import checked_variable

_MATLAB_NUMBERS = {"double", "single", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


@dataclass(frozen=True)
class Variable:
    name: str
    """Empty for the one array of a .npy file."""
    shape: tuple[int, ...]
    """With its axes in the order that the user sees."""
    flaw: str | None
    """What it is, if not an array of numbers."""
    fetch: Callable[[], Any]

    @property
    def label(self) -> str:
        return f"variable `{excerpt(self.name)}`" if self.name else "the array"

    @property
    def size_text(self) -> str:
        return "×".join(map(str, self.shape)) or "a single number"

    def require_numbers(self) -> None:
        if self.flaw:
            raise InputError(f"{self.label} is {self.flaw}. Save a plain array of numbers.")
        if not math.prod(self.shape):
            raise InputError(f"{self.label} is empty. Save it again with its content.")

    def load(self) -> Array:
        """The values, as float64 or complex128."""
        self.require_numbers()
        if math.prod(self.shape) > MAX_NUMBERS:
            raise InputError(
                f"{self.label} is too large: {self.size_text}, and the limit is "
                f"{MAX_NUMBERS:,} numbers. Shorten it."
            )
        with _decoding():
            values = np.asarray(self.fetch()).reshape(self.shape)
            return values.astype(complex if values.dtype.kind == "c" else float, order="C")


@contextmanager
def _decoding() -> Iterator[None]:
    # These libraries meet a damaged file with almost any kind of exception.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"the file is damaged or cut short ({excerpt(str(error))}). Save or copy it again."
        ) from None


def npy_variables(data: bytes) -> list[Variable]:
    with _decoding():
        return [_numpy_variable("", partial(io.BytesIO, data))]


def npz_variables(data: bytes) -> list[Variable]:
    with _decoding():
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = archive.namelist()
        if "[Content_Types].xml" in members or "content.xml" in members:
            raise InputError("the file is a spreadsheet (.xlsx or .ods). Save the sheet as CSV.")
        arrays = [member for member in members if member.endswith(".npy")]
        if not arrays:
            raise InputError(
                "the file is a zip archive without NumPy arrays. Unpack it, or use numpy.savez."
            )
        return [_numpy_variable(name[:-4], partial(archive.open, name)) for name in arrays]


def _numpy_variable(name: str, open_stream: Callable[[], IO[bytes]]) -> Variable:
    layout = np.lib.format
    with open_stream() as stream:
        is_first = layout.read_magic(stream) == (1, 0)
        read_header = layout.read_array_header_1_0 if is_first else layout.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    flaw = None
    if dtype.hasobject:
        flaw = "made of pickled Python objects, which are never loaded"
    elif dtype.kind not in "iufc":
        flaw = f"of type {excerpt(str(dtype))}"

    def fetch() -> Array:
        with open_stream() as stream:
            return layout.read_array(stream, allow_pickle=False)

    return Variable(name, shape, flaw, fetch)


def mat5_variables(data: bytes) -> list[Variable]:
    """The variables of a MATLAB file of version 4 to 7."""
    from scipy.io import loadmat, whosmat

    def fetch(name: str) -> Any:
        value: Any = loadmat(io.BytesIO(checked_variable(data, name)))[name]
        if isinstance(value, np.ndarray):
            return value
        value = value.tocsc()
        value.check_format()
        return value.toarray()

    with _decoding():
        return [
            Variable(name, tuple(map(int, shape)), _matlab_flaw(kind), partial(fetch, name))
            for name, shape, kind in whosmat(io.BytesIO(data))
            if not name.startswith("__")
        ]


def _matlab_flaw(kind: str) -> str | None:
    return None if kind in _MATLAB_NUMBERS else f"a MATLAB {excerpt(kind)}"


def mat73_variables(data: bytes) -> list[Variable]:
    """The variables of a MATLAB 7.3 file, which is HDF5 with every array's axes reversed."""
    import h5py

    def fetch(name: str) -> Array:
        with h5py.File(io.BytesIO(data), "r") as file:
            dataset: Any = file[name]
            values = np.asarray(dataset[()])
        if values.dtype.names:
            parts, values = values, values["real"].astype(complex)
            values.imag = parts["imag"]
        return values.T

    def describe(name: str, item: Any) -> Variable:
        kind = item.attrs.get("MATLAB_class", "double")
        flaw = _matlab_flaw(kind.decode() if isinstance(kind, bytes) else str(kind))
        if not isinstance(item, h5py.Dataset):
            other = "sparse (see full)" if "MATLAB_sparse" in item.attrs else "a group"
            return Variable(name, (), flaw or other, list)
        if item.external or item.is_virtual:
            flaw = "stored in another file"
        elif item.dtype.kind not in "iufc" and set(item.dtype.names or ()) != {"real", "imag"}:
            flaw = flaw or f"of type {excerpt(str(item.dtype))}"
        shape = (0, 0) if item.attrs.get("MATLAB_empty") else item.shape[::-1]
        return Variable(name, shape, flaw, partial(fetch, name))

    with _decoding(), h5py.File(io.BytesIO(data), "r") as file:
        return [
            describe(name, file[name])
            for name in map(str, file)
            if not name.startswith("#") and isinstance(file.get(name, getlink=True), h5py.HardLink)
        ]
