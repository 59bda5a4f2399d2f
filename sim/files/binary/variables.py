"""A binary file's variable, which is loaded only if it is wanted; and NumPy's formats."""

import io
import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any

import numpy as np

from ....model.arrays import Array
from ....model.errors import InputError
from ..access import MAX_NUMBERS, excerpt

MAX_DEPTH = 8
"""How deep structs may lie within structs."""
_CLOCK_UNITS = ("D", "h", "m", "s", "ms", "us", "ns")
_MATLAB_NUMBERS = {"double", "single", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


@dataclass(frozen=True)
class Variable:
    name: str
    """Dotted for a struct's field, and empty for the one array of a .npy file."""
    shape: tuple[int, ...]
    """With its axes in the order that the user sees."""
    flaw: str | None
    """Why it can't be used, as in "a MATLAB cell"; None for an array of numbers."""
    fetch: Callable[[], Any]
    is_clock: bool = False
    """Whether it is a vector of NumPy's dates or timedeltas. Only a trace's time may be one."""

    @property
    def field(self) -> str:
        return self.name.rpartition(".")[2]

    @property
    def struct(self) -> str:
        return self.name.rpartition(".")[0]

    @property
    def vector_length(self) -> int:
        """0 for anything but a row or column of numbers."""
        is_vector = self.shape and math.prod(self.shape) == max(self.shape) and not self.flaw
        return max(self.shape) if is_vector else 0

    def squeezed(self, axes: int) -> "Variable":
        """Without singleton axes, as long as it has more than `axes`."""
        shape = list(self.shape)
        while len(shape) > axes and 1 in shape:
            shape.remove(1)
        return replace(self, shape=tuple(shape))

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
        """The values, as float64 or complex128, or a clock's as they are."""
        self.require_numbers()
        if math.prod(self.shape) > MAX_NUMBERS:
            raise InputError(
                f"{self.label} is too large: {self.size_text}, and the limit is "
                f"{MAX_NUMBERS:,} numbers. Shorten it."
            )
        with decoding():
            values = np.asarray(self.fetch()).reshape(self.shape)
            if self.is_clock:
                return values
            return values.astype(complex if values.dtype.kind == "c" else float, order="C")

    def load_finite(self) -> Array:
        values = self.load()
        for index in np.argwhere(~np.isfinite(np.atleast_1d(values)))[:1]:
            raise InputError(
                f"{self.label}, entry ({', '.join(map(str, index + 1))}) is NaN or infinite. "
                "Put a finite number there."
            )
        return values


@contextmanager
def decoding() -> Iterator[None]:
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
    with decoding():
        return _numpy_variables("", partial(io.BytesIO, data))


def npz_variables(data: bytes) -> list[Variable]:
    with decoding():
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = archive.namelist()
        if "[Content_Types].xml" in members or "content.xml" in members:
            raise InputError("the file is a spreadsheet (.xlsx or .ods). Save the sheet as CSV.")
        arrays = [member for member in members if member.endswith(".npy")]
        if not arrays:
            raise InputError(
                "the file is a zip archive without NumPy arrays. Unpack it, or use numpy.savez."
            )
        found = (_numpy_variables(name[:-4], partial(archive.open, name)) for name in arrays)
        return [variable for variables in found for variable in variables]


def _numpy_variables(name: str, open_stream: Callable[[], IO[bytes]]) -> list[Variable]:
    """One array, or the fields of a structured one."""
    layout = np.lib.format
    with open_stream() as stream:
        is_first = layout.read_magic(stream) == (1, 0)
        read_header = layout.read_array_header_1_0 if is_first else layout.read_array_header_2_0
        shape, _, dtype = read_header(stream)

    def flaw(kind: np.dtype) -> str | None:
        if dtype.hasobject:
            return "made of pickled Python objects, which are never loaded"
        if math.prod(shape) * dtype.itemsize > 32 * MAX_NUMBERS and dtype.names:
            return "part of an array that is too large"
        return None if kind.base.kind in "iufc" else f"of type {excerpt(str(kind))}"

    def fetch(field: str | None = None) -> Array:
        with open_stream() as stream:
            values = layout.read_array(stream, allow_pickle=False)
        return values if field is None else values[field]

    def variable(title: str, kind: np.dtype, field: str | None) -> Variable:
        is_time = kind.kind in "mM" and np.datetime_data(kind)[0] in _CLOCK_UNITS
        is_clock = is_time and math.prod(shape) in shape and not flaw(np.dtype(float))
        return Variable(title, shape + kind.shape, flaw(kind), partial(fetch, field), is_clock)

    fields = [variable(f"{name}.{f}".lstrip("."), dtype[f], f) for f in dtype.names or ()]
    return fields or [variable(name, dtype, None)]


def matlab_flaw(kind: str) -> str | None:
    return None if kind in _MATLAB_NUMBERS else f"a MATLAB {excerpt(kind)}"
