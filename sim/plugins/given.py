"""A policy or a solver that has no file to load: a class or an object in the user's program."""

import ast
import copy
import inspect
import io
import linecache
import marshal
import pickle
import sys
import textwrap
import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any, Self

import cloudpickle
import numpy as np

from ...model.errors import InputError
from .fingerprints import globals_of, is_own, survey

_MOST_CHARACTERS = 60
_MOST_RECENT = 256
_RECENT: OrderedDict[tuple[str, str], Any] = OrderedDict()
"""What this process has run, by name and digest. It is how a log's object is found again."""
_REGISTRY = threading.Lock()


class Given(str):
    """A name of the form `module:Class` that carries its class or its object along."""

    value: Any = None
    logged: dict[str, str] | None = None
    """For a name from a log: the digests of the code that it stood for."""
    was_in_memory = False
    """Whether it stood for an object or a class that its name can't bring back."""

    @classmethod
    def of(cls, value: Any) -> Self:
        """An object is copied as it is now."""
        name = cls(_class_name(value) if isinstance(value, type) else _object_name(value))
        try:
            name.value = copy.deepcopy(value)
        except Exception as error:  # whatever the object's own methods raise
            raise InputError(
                f"each run needs its own copy of {name}, which can't be made ({error}): give its "
                "class, and build that part in the constructor"
            ) from None
        return name

    @classmethod
    def from_log(cls, name: str, key: str, digests: dict[str, str], had_file: bool) -> Self:
        found = cls(name)
        # An object's name shows its attributes, which need not be its constructor's arguments.
        found.was_in_memory = not had_file and (name.endswith(")") or "#" in name)
        found.value = _RECENT.get((name, digests.get(key, "")))
        found.logged = {each: digests[each] for each in digests if each.startswith(key)}
        return found

    def __deepcopy__(self, _: object) -> Self:
        return self


class Kept:
    """A user's class or object, with its fingerprint and source at the start of a run or study.

    It is pickled only on the way to that study's own workers. A log gets `digest` and `text`.
    """

    def __init__(self, name: str, value: Any) -> None:
        found = survey(value)
        self.name, self.value, self.digest = name, value, found.digest
        self.imports = sorted(found.imports)
        """The modules that its functions import when they are called."""
        own = [each for each in found.objects if _is_users(each)]
        self.text = _text(own)
        """Its source as far as Python still has it, after the plain values that it names."""
        files = {each.__code__.co_filename for each in own if isinstance(each, FunctionType)}
        self._lines = {file: linecache.getlines(file) for file in files}
        _RECENT[name, self.digest] = value
        _RECENT.move_to_end((name, self.digest))
        if len(_RECENT) > _MOST_RECENT:
            _RECENT.popitem(last=False)

    @cached_property
    def packed(self) -> bytes:
        """Pickled with all the user's code that it needs, since a worker may lack the files."""
        file = io.BytesIO()
        try:
            with _own_modules_by_value():
                _Packer(file).dump(self.value)
            return file.getvalue()
        except Exception as error:  # pickling fails in many ways
            raise InputError(
                f"{self.name} can't be sent to another process ({error}). Build that part in its "
                "constructor, or move the class to a file and name it as module:Class"
            ) from None

    @cached_property
    def value(self) -> Any:
        """In a worker: unpickled at its first use, so that a failure is reported for that run."""
        for file, lines in self._lines.items():
            linecache.cache[file] = (0, None, lines, file)
        return pickle.loads(self.packed)

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {"packed": self.packed}
        return {name: value for name, value in state.items() if name != "value"}


class _Packer(cloudpickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, CodeType):  # cloudpickle drops its file's name, which an error needs
            return marshal.loads, (marshal.dumps(obj),)
        return super().reducer_override(obj)


def _class_name(kind: type) -> str:
    """`module:Class`, with a digest if its module has another class under that name."""
    is_current = getattr(sys.modules.get(kind.__module__), kind.__name__, None) is kind
    return f"{kind.__module__}:{kind.__name__}" + ("" if is_current else _mark(kind))


def _object_name(value: Any) -> str:
    """`module:Class(a=1)`, with a digest if the attributes shown don't identify it."""
    held = {name: item for name, item in getattr(value, "__dict__", {}).items() if item is not None}
    plain = {name: _plain(item) for name, item in held.items() if name[0] != "_"}
    words = ", ".join(f"{name}={text}" for name, text in plain.items() if text)
    is_whole = len(plain) == len(held) and all(plain.values()) and len(words) <= _MOST_CHARACTERS
    if len(words) > _MOST_CHARACTERS:
        words = words[: _MOST_CHARACTERS - 1] + "…"
    has_slots = any(vars(kind).get("__slots__") for kind in type(value).__mro__)
    mark = "" if is_whole and not has_slots else _mark(value)
    return f"{_class_name(type(value))}({words}){mark}"


def _mark(value: Any) -> str:
    return f"#{survey(value).digest[:6]}"


def _plain(value: Any) -> str:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return f"{value:.6g}"
    return repr(value) if isinstance(value, int | str) else ""


def _is_users(value: Any) -> bool:
    if isinstance(value, FunctionType):
        return (module := sys.modules.get(value.__module__)) is None or is_own(module)
    return isinstance(value, type) and is_own(value)


def _text(own: list[Any]) -> str:
    values, blocks = {}, []
    for each in own:
        if isinstance(each, type):
            blocks.append(_class_source(each))
            continue
        for name in sorted(globals_of(each.__code__)):
            if isinstance(value := each.__globals__.get(name), int | float | complex | str):
                values[name] = f"{name} = {value!r:.200}"
        if "." not in each.__qualname__.rpartition("<locals>.")[2]:  # not a method
            with suppress(OSError, TypeError, SyntaxError):
                blocks.append(textwrap.dedent(inspect.getsource(each)).strip())
    return "\n\n".join(dict.fromkeys(filter(None, ["\n".join(values.values()), *blocks])))


def _class_source(kind: type) -> str:
    """Found through its methods, since `inspect` needs a file and a notebook has none."""
    codes = [each.__code__ for each in vars(kind).values() if isinstance(each, FunctionType)]
    for code in codes:
        lines = linecache.getlines(code.co_filename)
        with suppress(SyntaxError, ValueError):
            # A notebook's own commands are no Python.
            tree = ast.parse("".join("#" * line.startswith(("%", "!")) + line for line in lines))
            for node in ast.walk(tree):
                if isinstance(node, ast.ClassDef) and node.name == kind.__name__:
                    first = min(each.lineno for each in (node, *node.decorator_list))
                    if first <= code.co_firstlineno <= (last := node.end_lineno or first):
                        return textwrap.dedent("".join(lines[first - 1 : last])).strip()
    plain = (f"    {name} = {item!r}" for name, item in vars(kind).items() if _is_set(name, item))
    bases = ", ".join(base.__name__ for base in kind.__bases__)
    return "\n".join([f"class {kind.__name__}({bases}):", *plain, "    ..."])


def _is_set(name: str, value: Any) -> bool:
    return not name.startswith("__") and bool(_plain(value))


@contextmanager
def _own_modules_by_value() -> Iterator[None]:
    with _REGISTRY:
        already = cloudpickle.list_registry_pickle_by_value()
        modules = [
            module
            for name, module in list(sys.modules.items())
            if type(module) is ModuleType
            and name == module.__name__
            and name not in already
            and not name.startswith("cloudradar.")
            and str(vars(module).get("__file__")).endswith(".py")
            and is_own(module)
        ]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
