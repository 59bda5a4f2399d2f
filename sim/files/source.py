"""Telling a data file's format from its content, and choosing among its variables."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ...model.errors import InputError
from .access import MAX_DATA_BYTES, excerpt, listing, read_bytes
from .containers import Variable, mat5_variables, mat73_variables, npy_variables, npz_variables
from .table import Table, parse_table
from .text import decode

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MAT4_TYPES = (0, 1, 2, 10, 20, 30, 40, 50)


@dataclass(frozen=True)
class Bundle:
    """The variables of a binary file."""

    variables: list[Variable]
    key: str
    """The scenario key that chooses one, for messages."""
    from_matlab: bool = False

    @property
    def contents(self) -> str:
        return listing(
            [f"{each.name} ({each.flaw or each.size_text})".strip() for each in self.variables]
        )

    def named(self, name: str) -> Variable:
        name = name.strip()
        found = [each for each in self.variables if each.name == name] or [
            each for each in self.variables if each.name.lower() == name.lower()
        ]
        if len(found) != 1:
            raise InputError(
                f"there is no variable `{excerpt(name)}`. Set {self.key} to one of these: "
                f"{self.contents}."
            )
        found[0].require_numbers()
        return found[0]

    def choose(self, name: str | None, fits: Callable[[Variable], bool], wanted: str) -> Variable:
        """The variable of that name, or else the only one that fits. `wanted` says what would."""
        if name is not None or len(self.variables) == 1:
            chosen = self.variables[0] if name is None else self.named(name)
            chosen.require_numbers()
            if not fits(chosen):
                raise InputError(f"{chosen.label} is {chosen.size_text}. Give {wanted}.")
            return chosen
        fitting = [each for each in self.variables if not each.flaw and fits(each)]
        if not fitting:
            raise InputError(f"no variable fits. The file holds {self.contents}. Give {wanted}.")
        if len(fitting) > 1:
            names = listing([each.name for each in fitting])
            raise InputError(f"several variables fit: {names}. Choose one with {self.key}.")
        return fitting[0]


def open_source(path: Path, variable: str | None, key: str) -> Table | Bundle:
    """What a data file holds. `variable` is the value of the scenario key `key`."""
    data = read_bytes(path, MAX_DATA_BYTES)
    is_mat = path.suffix.lower() == ".mat"
    if data.startswith(b"PK\x03\x04") or data.startswith(b"PK\x05\x06"):
        return Bundle(npz_variables(data), key)
    if data.startswith(_HDF5) and not is_mat:
        raise InputError("the file is plain HDF5. Save the array as .npy, .npz, .mat or CSV.")
    variables = None
    if data.startswith(_HDF5) or data.startswith(_HDF5, 512) or data.startswith(b"MATLAB 7.3 MAT"):
        variables = mat73_variables(data)
    elif data.startswith(b"MATLAB 5.0 MAT") or _is_other_mat(data, is_mat):
        variables = mat5_variables(data)
    if variables == []:
        raise InputError("the file holds no variables. Save it again with its content.")
    if variables:
        return Bundle(variables, key, from_matlab=True)
    is_npy = data.startswith(b"\x93NUMPY")
    source = Bundle(npy_variables(data), key) if is_npy else parse_table(decode(data))
    if variable is not None:
        raise InputError(f"only .npz and .mat files have variables. Remove {key}.")
    return source


def _is_other_mat(data: bytes, is_mat: bool) -> bool:
    """Version 5 under another banner, or version 4, which opens with a small type code."""
    little, big = int.from_bytes(data[:4], "little"), int.from_bytes(data[:4], "big")
    is_fourth = is_mat and (little in _MAT4_TYPES or big - 1000 in _MAT4_TYPES)
    return is_fourth or data[124:128] in (b"\x00\x01IM", b"\x01\x00MI")
