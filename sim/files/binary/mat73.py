"""Lists and loads the variables of a MATLAB 7.3 file: HDF5 with the axes reversed."""

import io
import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ....model.arrays import Array
from ..access import MAX_NUMBERS, excerpt
from .variables import MAX_DEPTH, Variable, decoding, matlab_flaw


def mat73_variables(data: bytes) -> list[Variable]:
    import h5py

    def fetch(path: str, is_stack: bool) -> Array:
        with h5py.File(io.BytesIO(data), "r") as file:
            item: Any = file[path]
            if not is_stack:
                return _values(item)
            members: list[Any] = [file[reference] for reference in item[()].ravel()]
            if any(_flaw(each) or each.shape != members[0].shape for each in members):
                raise ValueError("a struct array's field differs in size or type")
            return np.stack([_values(each) for each in members])

    def walk(group: Any, prefix: str, seen: set[Any]) -> Iterator[Variable]:
        for key in map(str, group):
            if key.startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
                continue
            item, name = group[key], prefix + key
            if isinstance(item, h5py.Group):
                if _class(item) == "struct" and item not in seen and name.count(".") < MAX_DEPTH:
                    seen.add(item)
                    yield from walk(item, f"{name}.", seen)
                else:
                    other = "sparse (see full)" if "MATLAB_sparse" in item.attrs else "a group"
                    yield Variable(name, (), matlab_flaw(_class(item)) or other, list)
                continue
            is_stack = bool(prefix) and item.dtype == object and "MATLAB_class" not in item.attrs
            is_stack = is_stack and 0 < math.prod(item.shape) <= MAX_NUMBERS and not item.external
            first = group.file[item[(0,) * item.ndim]] if is_stack else item
            shape = (0, 0) if first.attrs.get("MATLAB_empty") else getattr(first, "shape", ())[::-1]
            if is_stack:
                shape = (item.size, *(size for size in shape if size != 1))
            yield Variable(name, shape, _flaw(first), partial(fetch, item.name, is_stack))

    with decoding(), h5py.File(io.BytesIO(data), "r") as file:
        return list(walk(file, "", set()))


def _class(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "double")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _flaw(item: Any) -> str | None:
    if flaw := matlab_flaw(_class(item)):
        return flaw
    if item.external or item.is_virtual:
        return "stored in another file"
    is_numeric = item.dtype.kind in "iufc" or set(item.dtype.names or ()) == {"real", "imag"}
    return None if is_numeric else f"of type {excerpt(str(item.dtype))}"


def _values(dataset: Any) -> Array:
    values = np.asarray(dataset[()])
    if values.dtype.names:
        parts, values = values, values["real"].astype(complex)
        values.imag = parts["imag"]
    return values.T
