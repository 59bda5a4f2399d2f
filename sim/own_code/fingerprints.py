"""A hash of a class that lives in memory, as one from a script or a notebook does."""

import hashlib
import pickle
import sys
from collections.abc import Iterator
from functools import cached_property, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from .sources import is_library

_BOOKKEEPING = {"__module__", "__doc__", "__dict__", "__weakref__", "_abc_impl", "__firstlineno__"}
_BOOKKEEPING |= {"__dataclass_fields__", "__dataclass_params__", "__annotations__", "__slotnames__"}


def fingerprint(own: type) -> str:
    """Its code, and the user's functions, classes and values that the code names.

    Comments and line numbers don't count. It is the same in another process of this Python.
    """
    seen: dict[int, Any] = {}

    def is_own(value: Any) -> bool:
        name = getattr(value, "__module__", None) or "__main__"
        module = value if isinstance(value, ModuleType) else sys.modules.get(name)
        if module is None or module.__name__ == "__main__":
            return True
        file = getattr(module, "__file__", None)
        return not is_library(Path(file)) if file else hasattr(module, "__path__")

    def named(names: set[str], space: dict[str, Any], inside: tuple[Any, ...] = ()) -> list[Any]:
        found = []
        for name in sorted(names & space.keys() - {"__name__", "__file__"}):
            value = space[name]
            is_helper = isinstance(value, ModuleType) and is_own(value) and value not in inside
            found += [name, named(names, vars(value), (*inside, value)) if is_helper else value]
        return found

    def describe(value: Any) -> Any:
        if value is None or isinstance(value, int | float | complex | str | bytes | np.generic):
            return repr(value)
        if isinstance(value, tuple | list) and not (isinstance(value, list) and id(value) in seen):
            seen[id(value)] = value
            return [describe(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(repr(describe(item)) for item in value)
        if isinstance(value, ModuleType):
            return value.__name__
        if isinstance(value, CodeType):
            code = (value.co_code, value.co_names, value.co_varnames, value.co_exceptiontable)
            return describe((*code, value.co_consts))
        if isinstance(value, type) and not is_own(value):
            return value.__qualname__
        if id(value) in seen:
            return "again"
        seen[id(value)] = value
        return [type(value).__name__, describe(parts(value))]

    def parts(value: Any) -> Any:
        if isinstance(value, dict):
            return list(value.items())
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, type):
            own = [item for item in vars(value).items() if item[0] not in _BOOKKEEPING]
            return value.__bases__, own
        if isinstance(value, FunctionType):
            space, code = value.__globals__, value.__code__
            if space.get("__name__") != "__main__" and is_library(Path(space.get("__file__", ""))):
                return value.__qualname__, getattr(value, "__wrapped__", None)
            used = named(set(_names(code)), space)
            return code, value.__defaults__, value.__kwdefaults__, closure_of(value), used
        for kind, names in _WRAPPERS.items():
            if isinstance(value, kind):
                return [getattr(value, name) for name in names]
        try:
            reduced = getattr(value, "__wrapped__", None) or value.__reduce_ex__(4)
        except (TypeError, AttributeError, pickle.PicklingError):  # an open file, or a lock
            return None
        if isinstance(reduced, tuple):
            return [list(part) if isinstance(part, Iterator) else part for part in reduced]
        return reduced

    return hashlib.sha256(repr(describe(own)).encode()).hexdigest()


_WRAPPERS: dict[type, tuple[str, ...]] = {
    property: ("fget", "fset"),
    cached_property: ("func",),
    partial: ("func", "args", "keywords"),
    MethodType: ("__func__", "__self__"),
}


def closure_of(function: FunctionType) -> list[Any]:
    values = []
    for cell in function.__closure__ or ():
        try:
            values.append(cell.cell_contents)
        except ValueError:  # not yet assigned
            values.append(None)
    return values


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
