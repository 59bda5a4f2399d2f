"""Tells a data file's format from its content, and opens it as a table or as variables."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import permutations
from pathlib import Path

from ...model.arrays import Array
from ...model.errors import InputError
from .access import MAX_DATA_BYTES, excerpt, listing, read_bytes
from .binary.mat5 import mat5_variables
from .binary.mat73 import mat73_variables
from .binary.variables import Variable, npy_variables, npz_variables
from .column_names import are_parts
from .table import Table
from .text.decoding import decode
from .text.parsing import parse_table

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MOST_JOINED = 64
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

    def within(self, name: str | None) -> tuple["Bundle", str | None]:
        """If `name` names a struct, its fields and None. Otherwise this bundle and `name`."""
        fields = [each for each in self.variables if each.name.startswith(f"{name}.".strip())]
        return (replace(self, variables=fields), None) if name and fields else (self, name)

    def with_parts_joined(self, name: str | None) -> "Bundle":
        """With `H_re` and `H_im`, or `I` and `Q`, as one variable, unless `name` names a part."""
        asked, variables = (name or "").replace(",", " ").split(), list(self.variables)
        for real, imaginary in permutations(self.variables[:_MOST_JOINED], 2):
            if real.shape != imaginary.shape or real.flaw or imaginary.flaw:
                continue
            is_free = {real.name, imaginary.name, real.field, imaginary.field}.isdisjoint(asked)
            is_left = real in variables and imaginary in variables
            if is_free and is_left and are_parts(real.name, imaginary.name):
                joined = f"{real.name}+{imaginary.field}"
                fetch = partial(_joined, real, imaginary)
                variables[variables.index(real)] = replace(real, name=joined, fetch=fetch)
                variables.remove(imaginary)
        return replace(self, variables=variables)

    def named(self, name: str) -> Variable:
        name = name.strip()
        found = (
            [each for each in self.variables if each.name == name]
            or [each for each in self.variables if each.name.lower() == name.lower()]
            or [each for each in self.variables if each.field == name]
        )
        if len(found) != 1:
            raise InputError(
                f"there is no variable `{excerpt(name)}`. The file holds {self.contents}. "
                f"Name an array of numbers in {self.key}."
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


def _joined(real: Variable, imaginary: Variable) -> Array:
    return real.load() + 1j * imaginary.load()


def open_source(
    path: Path, variable: str | None, key: str, lines: list[int] | None = None
) -> Table | Bundle:
    """What a data file holds. `variable` is the value of the scenario key `key`.

    `lines` are the first and perhaps the last to read of a text, from 1.
    """
    data = read_bytes(path, MAX_DATA_BYTES)
    if lines:
        if data.startswith((b"PK", b"MATLAB", b"\x93NUMPY", _HDF5)):
            raise InputError("only text has lines. Remove fading.lines.")
        every, first = decode(data).split("\n"), lines[0] - 1
        chosen = every[first : lines[1] if lines[1:] else None]
        if not "".join(chosen).strip():
            raise InputError(f"fading.lines chooses nothing. Give lines from 1 to {len(every):,}.")
        return parse_table("\n" * first + "\n".join(chosen))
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
    if data.startswith(b"\x93NUMPY"):
        source = Bundle(npy_variables(data), key)
        if source.variables[0].name:
            return source
    else:
        text = decode(data)
        _refuse_octave_text(text)
        source = parse_table(text)
    if variable is not None:
        raise InputError(f"only .npz and .mat files have variables. Remove {key}.")
    return source


def _refuse_octave_text(text: str) -> None:
    """One real matrix is a table under comments, and is read as that."""
    if not re.search(r"(?m)^[#%] name: .*\n[#%] type: ", text[:1000]):
        return
    kinds = re.findall(r"(?m)^[#%] (?:type: (.*)|ndims: )", text)
    if kinds not in (["matrix"], ["scalar"]):
        raise InputError(
            "the file is in Octave's text format. Load it in Octave, and save it with `save -v7`."
        )


def _is_other_mat(data: bytes, is_mat: bool) -> bool:
    """Version 5 under another banner, or version 4, which opens with a small type code."""
    little, big = int.from_bytes(data[:4], "little"), int.from_bytes(data[:4], "big")
    is_fourth = is_mat and (little in _MAT4_TYPES or big - 1000 in _MAT4_TYPES)
    return is_fourth or data[124:128] in (b"\x00\x01IM", b"\x01\x00MI")
