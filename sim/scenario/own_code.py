"""Finds the classes that a scenario names as `module:Class`, and hashes their code for the log."""

import hashlib
import inspect
import os
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ...model.text.wording import warn
from ..plugins.arguments import call_in
from ..plugins.fingerprints import fingerprint
from ..plugins.given import Kept
from ..plugins.modules import Modules
from ..plugins.sources import Sources, module_name
from .input_keys import PLUGIN_KEYS
from .loading import Scenario


def modules_of(scenario: Scenario) -> Modules:
    sources = Sources([scenario.folder, Path.cwd()], uses_imported=True)
    return scenario._modules or Modules(sources)


def with_own_code(scenario: Scenario) -> Scenario:
    """The scenario of one run, with a copy of the user's modules that nothing has used yet."""
    return replace(scenario, _modules=Modules(modules_of(scenario).sources))


def code_digests(scenario: Scenario) -> dict[str, str]:
    """A hash of the code behind each key that names a user's class, and of what it imports."""
    found, modules = {}, modules_of(scenario)
    for key, name in _own_names(scenario).items():
        own, home = find_own(key, scenario, modules), module_name(name)
        kept = modules.sources.kept.get((key, name))
        needed = map(modules.sources.needed_by, kept.imports if kept else [home])
        texts = {source.relative: source.text for sources in needed for source in sources}
        digests = {}
        if kept:  # a script or a notebook holds much else, so only what the class uses counts
            digests[key] = kept.digest
        elif source := modules.sources.get(home):
            digests[key] = digest_of(texts.pop(source.relative))
        else:
            with suppress(OSError, TypeError):
                digests[key] = digest_of(inspect.getsource(sys.modules[own.__module__]))
        digests |= {f"{key} imports {file}": digest_of(text) for file, text in texts.items()}
        logged = getattr(name, "logged", None)
        is_same = not logged or logged.items() <= digests.items()
        if logged and not is_same and (kept or logged.get(key) != fingerprint(own)):
            warn(f"the code of {name} has changed since the log was made, so the run may differ")
        found |= digests
    return found


def code_folder(scenario: Scenario, start: Path) -> str:
    """The path from `start` to where the user's modules were found; empty if there are none."""
    sources = modules_of(scenario).sources
    names = [place[1] for place in _own_names(scenario).items() if place not in sources.kept]
    found = filter(None, (sources.get(module_name(name)) for name in names))
    folders = [source.path.parents[source.relative.count("/")] for source in found]
    if not folders:
        return ""
    folder = (scenario.folder if scenario.folder in folders else folders[0]).resolve()
    try:
        return Path(os.path.relpath(folder, start.resolve())).as_posix()
    except ValueError:  # on another drive
        return folder.as_posix()


def kept_code(scenario: Scenario) -> dict[tuple[str, str], Kept]:
    """The scenario's classes and objects that have no file."""
    modules, names = modules_of(scenario), _own_names(scenario)
    for key in names:
        find_own(key, scenario, modules)
    return {place: kept for place, kept in modules.sources.kept.items() if place in names.items()}


def _own_names(scenario: Scenario) -> dict[str, str]:
    """Each `module:Class` by its key. It is taken from the tables, where it may carry its class."""
    given = {key: scenario.tables.get("design", {}).get(key.split(".")[1]) for key in PLUGIN_KEYS}
    names = {key: getattr(scenario.settings.design, key.split(".")[1]) for key in PLUGIN_KEYS}
    return {
        key: given[key] if given[key] == name else name
        for key, name in names.items()
        if ":" in name
    }


def find_own(key: str, scenario: Scenario, modules: Modules) -> Any:
    """The class or the object that `key` names."""
    name = _own_names(scenario)[key]
    place, kept, home = (key, str(name)), modules.sources.kept, module_name(name)
    if place not in kept:
        if (own := getattr(name, "value", None)) is None:
            own = _import(key, name, modules)
            is_file = modules.sources.get(home) or getattr(sys.modules.get(home), "__file__", None)
            if is_file and home != "__main__":
                return own
        kept[place] = Kept(str(name), own)
    with modules.running(f"{key} {name}"):
        return kept[place].value


def digest_of(text: str) -> str:
    return hashlib.sha256((text.removesuffix("\n") + "\n").encode()).hexdigest()


def _import(key: str, name: str, modules: Modules) -> type:
    if getattr(name, "was_in_memory", False):
        raise InputError(
            f"{key}: {name} lived in another program's memory, and a log holds no objects. "
            f"Make it again, and give it as {key} in the overrides of a Python call"
        )
    home, class_name = module_name(name), call_in(name).class_name
    with modules.running(f"{key} {name}"):
        try:
            module = modules.load(home)
        except ModuleNotFoundError as error:
            if not f"{home}.".startswith(f"{error.name}."):
                raise
            module = None
    file = f"{home.replace('.', '/')}.py"
    if module is None:
        raise InputError(
            f"{key}: {home} can't be imported, since there is no {file} beside the scenario or "
            "in the working folder, and no such module is installed"
        )
    own = getattr(module, class_name, None)
    if not isinstance(own, type):
        place = getattr(module, "__file__", None) or home
        mend = (
            "define it in the script or notebook that runs"
            if home == "__main__"
            else f"see {place}"
        )
        raise InputError(f"{key}: {home} has no class {class_name}: {mend}")
    _warn_of_other_copy(name, own, getattr(module, "__file__", None))
    return own


def _warn_of_other_copy(name: str, own: type, file: str | None) -> None:
    """Warn if the program has imported this class too, and its copy isn't the one that runs."""
    imported = sys.modules.get(own.__module__)
    other = getattr(imported, own.__name__, own)
    is_copy = other is not own and getattr(imported, "__file__", None) == file
    if is_copy and fingerprint(other) != fingerprint(own):
        warn(
            f"{name} runs as it stands in {file}, which differs from the copy that this program "
            "has imported. To change a value for one run, use design.options"
        )
