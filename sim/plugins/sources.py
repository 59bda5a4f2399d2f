"""Finds a user's modules, and keeps their text so that later edits don't reach a run."""

import ast
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from importlib.machinery import PathFinder
from importlib.util import decode_source, resolve_name
from pathlib import Path

from .given import Kept
from .libraries import is_library


@dataclass(frozen=True)
class Source:
    name: str
    """The module's, with dots."""
    path: Path
    """Its file; or its folder, for a package without `__init__.py`."""
    data: bytes | None
    """None for such a package."""

    @property
    def is_package(self) -> bool:
        return self.data is None or self.path.name == "__init__.py"

    @property
    def folder(self) -> Path:
        return self.path if self.data is None else self.path.parent

    @property
    def relative(self) -> str:
        """Where an import looks for it."""
        return self.name.replace(".", "/") + ("/__init__.py" if self.is_package else ".py")

    @cached_property
    def text(self) -> str:
        """With Unix line ends, so that a copy from another system counts as the same."""
        try:
            return decode_source(self.data or b"")
        except (SyntaxError, UnicodeDecodeError):
            return (self.data or b"").decode(errors="replace")

    @cached_property
    def imports(self) -> list[str]:
        """Every name that may be a module which it imports, inside functions too."""
        try:
            return list(self._imports(ast.parse(self.data or b"")))
        except (SyntaxError, ValueError, ImportError):  # running it will tell
            return []

    def _imports(self, tree: ast.AST) -> Iterator[str]:
        package = self.name if self.is_package else self.name.rpartition(".")[0]
        for node in ast.walk(tree):
            match node:
                case ast.Import(names):
                    yield from (alias.name for alias in names)
                case ast.ImportFrom(module, names, level) if package or not level:
                    base = resolve_name("." * level + (module or ""), package)
                    yield from (base, *(f"{base}.{alias.name}" for alias in names))
                case ast.Call(
                    ast.Name("import_module" | "__import__") | ast.Attribute(_, "import_module"),
                    [ast.Constant(str(name)), *_],
                ):
                    yield name


@dataclass(eq=False)
class Sources:
    """The user's own modules: those in `folders` or on the import path, but not installed ones."""

    folders: list[Path]
    found: dict[str, Source | None] = field(default_factory=dict)
    reached: dict[str, set[str]] = field(default_factory=dict)
    """The modules that each plugin imported as it loaded. Its text may not show them all."""
    kept: dict[tuple[str, str], Kept] = field(default_factory=dict)
    """The classes and objects that have no file, by their key and their name."""
    sealed: bool = False
    """If True, only `found` counts and no file is read. A study's workers run this way."""
    uses_imported: bool = False
    """Whether a module that the program has imported runs as it is. A study's never does."""

    def get(self, name: str) -> Source | None:
        if not (self.sealed or self.found.get(name)):
            self.found[name] = self._read(name)
        return self.found.get(name)

    def needed_by(self, name: str) -> list[Source]:
        """The module, its packages, and all of the user's that these import."""
        waiting, needed = [name, *self.reached.get(name, ())], dict[str, Source | None]()
        while waiting:
            if (name := waiting.pop()) and name not in needed:
                known = name in self.found
                needed[name] = source = self.found[name] if known else self.get(name)
                waiting += [name.rpartition(".")[0], *(source.imports if source else ())]
        return [source for _, source in sorted(needed.items()) if source]

    def files(self) -> list[Source]:
        return [source for source in self.found.values() if source and source.data is not None]

    def _read(self, name: str) -> Source | None:
        parent, _, last = name.rpartition(".")
        if not last or "/" in last or name in ("cloudradar", "__main__"):
            return None
        if parent:
            package = self.get(parent)
            folders = [package.folder] if package and package.is_package else []
            return _first_file(name, folders) or _bare_package(name, folders)
        if source := _first_file(name, self.folders):
            return source
        folders = [Path(os.path.abspath(entry)) for entry in sys.path]
        having = (f for f in folders if os.path.isdir(f / last) or os.path.isfile(f / f"{last}.py"))
        own = [folder for folder in having if not is_library(folder)]
        if source := _first_file(name, own):
            spec = PathFinder.find_spec(name)  # a library may come earlier on the path
            return None if spec and spec.origin and is_library(Path(spec.origin)) else source
        bare = _bare_package(name, [*self.folders, *own])
        return None if not bare or _is_installed(name) else bare


def module_name(plugin: str) -> str:
    """The module of `module:Class`, which may also be written as a file's path."""
    file = plugin.partition(":")[0].strip().replace("\\", "/")
    return file.removeprefix("./").removesuffix(".py").replace("/", ".")


def _first_file(name: str, folders: list[Path]) -> Source | None:
    last = name.rpartition(".")[2]
    for folder in folders:
        for path in (folder / last / "__init__.py", folder / f"{last}.py"):
            if os.path.isfile(path):
                return Source(name, path, path.read_bytes())
    return None


def _bare_package(name: str, folders: list[Path]) -> Source | None:
    paths = (folder / name.rpartition(".")[2] for folder in folders)
    return next((Source(name, path, None) for path in paths if os.path.isdir(path)), None)


def _is_installed(name: str) -> bool:
    """A library goes before a mere folder of its name."""
    finders = (each for each in sys.meta_path if not hasattr(each, "sources"))  # ours asks us
    spec = next(filter(None, (finder.find_spec(name, None) for finder in finders)), None)
    places = (spec.submodule_search_locations or ()) if spec else ()
    return bool(spec and spec.origin) or any(is_library(Path(place)) for place in places)
