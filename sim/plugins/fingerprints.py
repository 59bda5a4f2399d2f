"""Hashes a class or an object in memory, to notice when its code or its state changes."""

import dis
import hashlib
import io
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from .libraries import is_library

_BOOKKEEPING = {"__module__", "__doc__", "__dict__", "__weakref__", "_abc_impl", "__firstlineno__"}
_BOOKKEEPING |= {"__dataclass_fields__", "__dataclass_params__", "__annotations__", "__slotnames__"}
_WRAPPERS: dict[type, tuple[str, ...]] = {
    property: ("fget", "fset"),
    cached_property: ("func",),
    classmethod: ("__func__",),
    staticmethod: ("__func__",),
    partial: ("func", "args", "keywords"),
    MethodType: ("__func__", "__self__"),
}
_LOCKS = (type(threading.Lock()), type(threading.RLock()))


@dataclass(frozen=True)
class Survey:
    """A value's hash, and what was met while following its references."""

    value: Any
    digest: str
    objects: list[Any]
    """Every object that it refers to, directly or not, except numbers and text."""
    names: set[str]
    """The names that its code uses."""
    is_opaque: bool
    """Whether it has a part, such as a generator or a file being read, that hides its state."""
    imports: set[str]
    """The modules that this code imports when it is called."""

    def is_still(self, earlier: "Survey") -> bool:
        return self.digest == earlier.digest and not self.is_opaque


def fingerprint(own: type) -> str:
    """A hash of the class's code, and of the user's functions, classes and values that it uses.

    Comments and line numbers don't count. It is the same in another process of this Python.
    """
    return survey(own).digest


def survey(value: Any, owner: Any = None) -> Survey:
    """Hash `value` and all that it refers to. A reference back to `owner` is not followed."""
    walk = _Walk(owner)
    try:
        text = repr(walk.describe(value))
    except RecursionError:
        text, walk.is_opaque = "", True
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()
    return Survey(value, digest, list(walk.seen.values()), walk.names, walk.is_opaque, walk.imports)


def is_own(value: type | ModuleType) -> bool:
    module = value if isinstance(value, ModuleType) else sys.modules.get(value.__module__)
    if module is None or module.__name__ == "__main__":
        return True
    if module.__name__ in ("abc", "types") and isinstance(value, type):
        # These two appear as the module of classes that they have made for others.
        return not hasattr(module, value.__name__)
    file = getattr(module, "__file__", None)
    return not _is_library(file) if file else module.__name__ not in sys.stdlib_module_names


@cache
def _is_library(file: str) -> bool:
    return is_library(Path(file))


class _Walk:
    def __init__(self, owner: Any) -> None:
        self._owner = owner
        self.seen: dict[int, Any] = {}
        self.names: set[str] = set()
        self.imports: set[str] = set()
        self.is_opaque = False

    def describe(self, value: Any) -> Any:
        """As nested lists of text."""
        if value is None or isinstance(value, int | float | complex | str | bytes | np.generic):
            return repr(value)
        if value is self._owner:
            return "self"
        if isinstance(value, tuple):
            return [self.describe(item) for item in value]
        if isinstance(value, frozenset):
            return sorted(repr(self.describe(item)) for item in value)
        if isinstance(value, ModuleType):
            self.names.add(value.__name__.rpartition(".")[2])
            return value.__name__
        if isinstance(value, CodeType):
            code = (value.co_code, value.co_names, value.co_varnames, value.co_exceptiontable)
            return self.describe((*code, value.co_consts))
        if isinstance(value, type) and not is_own(value):
            return value.__qualname__
        if id(value) in self.seen:
            return "again"
        self.seen[id(value)] = value
        return [type(value).__name__, self.describe(self._parts(value))]

    def _parts(self, value: Any) -> Any:
        if type(value) in (list, set):
            return tuple(value) if type(value) is list else frozenset(value)
        if type(value) is dict:
            return tuple(value.items())
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            data = hashlib.sha256(np.asarray(value).tobytes()).digest()
            return str(value.dtype), value.shape, data, getattr(value, "_mask", None)
        if isinstance(value, type):
            own = tuple(item for item in vars(value).items() if item[0] not in _BOOKKEEPING)
            return value.__bases__, own
        if isinstance(value, FunctionType):
            return self._function(value)
        for kind, names in _WRAPPERS.items():
            if isinstance(value, kind):
                return tuple(getattr(value, name) for name in names)
        if isinstance(value, _LOCKS) or _is_output(value):
            return None
        try:
            reduced = getattr(value, "__wrapped__", None) or value.__reduce_ex__(4)
        except Exception:  # a library's objects refuse in many ways
            self.is_opaque |= isinstance(value, Iterator)
            return getattr(value, "__dict__", None)
        if isinstance(reduced, tuple):  # the last two may be iterators over its items
            return *reduced[:3], *(tuple(part or ()) for part in reduced[3:5])
        return reduced

    def _function(self, function: FunctionType) -> tuple[Any, ...]:
        space, code = function.__globals__, function.__code__
        if space.get("__name__") != "__main__" and _is_library(space.get("__file__") or ""):
            return function.__qualname__, getattr(function, "__wrapped__", None)
        steps = list(_instructions(code))
        names = {step.argval for step in steps if step.opcode in dis.hasname}
        used = globals_of(code)
        self.imports |= {step.argval for step in steps if step.opname == "IMPORT_NAME"}
        self.names |= names
        closure = tuple(map(_content, function.__closure__ or ()))
        kept = (function.__defaults__, function.__kwdefaults__, closure, *vars(function).items())
        return code, kept, _named(names, {name: space[name] for name in used & space.keys()})


def globals_of(code: CodeType) -> set[str]:
    loads = ("LOAD_GLOBAL", "LOAD_NAME")
    return {step.argval for step in _instructions(code) if step.opname in loads}


def _is_output(value: Any) -> bool:
    return isinstance(value, io.IOBase) and (value.closed or value.writable())


def _named(names: set[str], space: dict[str, Any], inside: tuple[Any, ...] = ()) -> tuple[Any, ...]:
    """The values behind `names`, also within the user's modules among them."""
    found = []
    for name in sorted(names & space.keys() - {"__name__", "__file__"}):
        value = space[name]
        is_helper = isinstance(value, ModuleType) and is_own(value) and value not in inside
        found += [name, _named(names, vars(value), (*inside, value)) if is_helper else value]
    return tuple(found)


def _content(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # not yet assigned
        return None


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)
