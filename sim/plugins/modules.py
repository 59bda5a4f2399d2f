"""Imports a user's modules for one run, and explains the errors that their code raises."""

import importlib
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from .errors import PluginError, plugin_error
from .imported import is_current
from .libraries import is_library
from .sources import Source, Sources

_IMPORT_SYSTEM = threading.RLock()


class Modules(Loader):
    """One run's copies of a user's modules, compiled from `sources`.

    They are in `sys.modules` only while the user's code runs, so no other run meets them.
    Where `sources` allows it, a module that the program has imported is used instead of a copy.
    """

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self.loaded: dict[str, ModuleType] = {}
        self._names: set[str] = set()
        """The names under which `sys.modules` has this run's copies."""
        self._shared: dict[str, bool] = {}
        """For each top-level name, whether the program's own import of it runs."""
        self._is_active = False

    @property
    def in_use(self) -> list[ModuleType]:
        """The user's modules that have run, whether copies or the program's own."""
        names = [source.name for source in self.sources.files() if self._is_shared(source.name)]
        return [*self.loaded.values(), *filter(None, map(sys.modules.get, names))]

    def __reduce__(self) -> tuple[type, tuple[Sources]]:
        return Modules, (self.sources,)

    def load(self, name: str) -> ModuleType:
        """Import the module. Call this inside `running`."""
        source = self.sources.get(name)
        needed = [each.name for each in self.sources.needed_by(name)]
        for each in [each for each in needed if not self._is_shared(each)]:
            self._claim(each)
        if source and "." not in name and not self._is_shared(name) and not self._claim(name):
            return self._load_beside_library(source)
        before = set(self.loaded)
        module = importlib.import_module(name)
        self.sources.reached.setdefault(name, set()).update(set(self.loaded) - before)
        return module

    @contextmanager
    def running(self, plugin: str) -> Iterator[None]:
        """The user's code runs within. Whatever it raises is blamed on `plugin`, with its line."""
        try:
            with self.importable():
                yield
        except PluginError:
            raise
        except (Exception, SystemExit) as error:
            texts = {str(source.path): source.text for source in self.sources.files()}
            raise plugin_error(error, plugin, texts) from error

    @contextmanager
    def importable(self) -> Iterator[None]:
        """Within it, the user's code finds its own modules."""
        with _IMPORT_SYSTEM, self._importable():
            yield

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name in sys.stdlib_module_names and name not in self._names:
            return None  # a library is asking, and doesn't mean a file that the user has by chance
        if self._shared.get(name.partition(".")[0]):
            return None
        parent = name.rpartition(".")[0]
        source = self.sources.get(name) if not parent or parent in self._names else None
        return self._spec(name, source) if source and self._claim(name) else None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        source: Source = module.__spec__.loader_state
        code = compile(source.data or b"", str(source.path), "exec", dont_inherit=True)
        exec(code, vars(module))
        self.loaded[module.__spec__.name] = module

    def _spec(self, name: str, source: Source) -> ModuleSpec:
        spec = ModuleSpec(name, self, origin=str(source.path), loader_state=source)
        spec.has_location = source.data is not None
        spec.submodule_search_locations = [str(source.folder)] if source.is_package else None
        return spec

    def _load_beside_library(self, source: Source) -> ModuleType:
        """A plugin called random.py gets another name, since Python needs its own `random`."""
        name = f"own_{source.name}"
        if name not in self.loaded:
            self._take(name)
            sys.modules[name] = module_from_spec(self._spec(name, source))
            self.exec_module(sys.modules[name])
        return self.loaded[name]

    def _is_shared(self, name: str) -> bool:
        """Whether the program has imported its package, and no file behind that has changed."""
        top = name.partition(".")[0]
        if top not in self._shared:
            names = [each for each in list(sys.modules) if each.partition(".")[0] == top]
            is_free = self.sources.uses_imported and top not in self._names and names
            needed = [each for one in names if is_free for each in self.sources.needed_by(one)]
            imported = [each for each in needed if each.name in sys.modules]
            self._shared[top] = bool(imported) and all(
                each.name not in self._names and is_current(each) for each in imported
            )
        return self._shared[top]

    def _claim(self, name: str) -> bool:
        """Reserve `name` for the user's module, unless an imported library has it already."""
        top = name.partition(".")[0]
        if top not in self._names and (other := sys.modules.get(top)):
            file = getattr(other, "__file__", None)
            if is_library(Path(file)) if file else not hasattr(other, "__path__"):
                return False
        self._take(top)
        self._take(name)
        return True

    def _take(self, name: str) -> None:
        if name not in self._names:
            self._names.add(name)
            self._displaced[name] = sys.modules.pop(name, None)

    @contextmanager
    def _importable(self) -> Iterator[None]:
        if self._is_active:  # a policy has called its solver
            yield
            return
        self._displaced = {name: sys.modules.pop(name, None) for name in self._names}
        sys.modules.update(self.loaded)
        sys.meta_path.insert(0, self)
        # At the end, for what has no text to keep, such as a compiled extension.
        folders = [str(folder) for folder in self.sources.folders if not self.sources.sealed]
        sys.path += folders
        self._is_active = True
        try:
            yield
        finally:
            self._is_active = False
            sys.meta_path.remove(self)
            sys.path[:] = _without_last(sys.path, folders)
            for name, other in self._displaced.items():
                sys.modules.pop(name, None)
                if other:
                    sys.modules[name] = other


def _without_last(entries: list[str], added: list[str]) -> list[str]:
    """What the user's code has itself put on the import path stays."""
    kept = entries[::-1]
    for entry in added:
        if entry in kept:
            kept.remove(entry)
    return kept[::-1]
