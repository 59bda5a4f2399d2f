"""A log's scenario, to run again or to write out. Nothing that the log names is imported here."""

import os
import shlex
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py

from ...model.errors import InputError
from ...model.text.wording import either, warn
from ..files.atomic import atomically
from ..files.in_memory import InMemory
from ..files.outputs import names_a_folder, refuse_to_replace
from ..files.toml_text import as_toml
from ..plugins.sources import Source, Sources, module_name
from ..scenario import bundled
from ..scenario.input_keys import PLUGIN_KEYS
from ..scenario.logged import Origin, logged_scenario, with_logged_files
from ..scenario.overrides import normal_key, overridden
from ..scenario.own_code import digest_of
from ..scenario.parsing import fold
from ..scenario.python_values import named_files, with_file
from .parts import Parts
from .source import LogSource


def log_at(path: object) -> LogSource | None:
    """The log, if `path` stands for one, finished or not. A missing .h5 file is an error."""
    if not isinstance(path, str | os.PathLike):
        return None
    file = Path(path).expanduser()
    is_log = file.suffix in (".h5", ".parts") or (file.is_file() and h5py.is_hdf5(file))
    return LogSource(file) if is_log or (file.name and Parts(file).header.exists()) else None


def to_run_again(
    log: LogSource, overrides: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Its scenario and the overrides. These must name any code that the log would have run."""
    scenario = logged_scenario(log)
    given = {normal_key(key): key for key in overrides}
    overrides = dict(overrides)
    for key, name in _named_code(fold(scenario)).items():
        if key in given and overrides[given[key]] == name and key not in log.header.code:
            overrides[given[key]] = name  # it knows the digests, and so warns of an edit
        elif key not in given and "design" not in given:
            raise InputError(f"{log.path} ran code of its own: {_consent(log, key, name)}")
    return scenario, overrides


def init(
    name: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
) -> Path:
    """Write out a bundled scenario, or that of a log, as `output` (default NAME.toml).

    Its input files go beside it. The code of a log's own policy or solver is neither copied nor
    run: a warning says where it is. One that had no file gets its text written out.
    """
    if not (log := log_at(name)):
        return bundled.init(os.fspath(name), output, overwrite=overwrite)
    own = log.path.with_suffix(".toml").name
    target = Path(output or own).expanduser()
    if target.is_dir() or names_a_folder(output):
        target /= own
    tables, files = overridden(with_logged_files(fold(logged_scenario(log))), {}), {}
    for key, data in list(named_files(tables)):
        if isinstance(data, InMemory):
            part = key.removesuffix("file").rstrip("._").replace(".", "_")
            path = target.with_name(f"{target.stem}_{part}{Path(data).suffix}")
            files[path], tables = data.data, with_file(tables, key, path.name)
    notes = []
    for key, code in _named_code(tables).items():
        if text := log.header.code.get(key):
            path = target.with_name(f"{target.stem}_{key.split('.')[1]}.txt")
            files[path] = text.encode(errors="replace")
            notes.append(
                f"{key} had no file. Its text is in {path}: put it into a module with its "
                f"imports, and name that in {key}"
            )
        else:
            notes.append(_whereabouts(log, key, code, target.parent))
    files[target] = _as_text(log, tables).encode(errors="replace")
    refuse_to_replace([log.path], files)
    for path, data in files.items():
        is_same_data = path != target and path.is_file() and path.read_bytes() == data
        if path.exists() and not (overwrite or is_same_data):
            raise InputError(f"{path} exists: choose another name, or pass --overwrite")
    target.parent.mkdir(parents=True, exist_ok=True)
    for path, data in files.items():
        with atomically(path) as file:
            file.write(data)
    for note in notes:
        warn(note)
    return target


def _named_code(tables: dict[str, Any]) -> dict[str, str]:
    names = {key: tables.get("design", {}).get(key.split(".")[1]) for key in PLUGIN_KEYS}
    return {key: name for key, name in names.items() if isinstance(name, str) and ":" in name}


def _modules(name: str, folder: Path) -> list[Source]:
    """The files that running `module:Class` would import, but for installed ones."""
    found = Sources([folder.absolute(), Path.cwd()]).needed_by(module_name(name))
    return [each for each in found if each.data is not None]


def _consent(log: LogSource, key: str, name: str) -> str:
    if key in log.header.code:
        return (
            f"{key} was {name}, which had no file. `cloudradar init` writes its text out. Give "
            f"your own copy, or another, as {key} with --set"
        )
    files = ", ".join(str(each.path) for each in _modules(name, Origin(log).folder))
    flag = either(f"--set {shlex.quote(f'{key}={name}')}", f"{ {key: str(name)} } as an override")
    return f"{key} is {name}{f', in {files}' * bool(files)}. If you trust it, add {flag}"


def _whereabouts(log: LogSource, key: str, name: str, folder: Path) -> str:
    """What a scenario in `folder` would run for this key, or where its code is to be had."""
    found = _modules(name, folder)
    files = ", ".join(str(each.path) for each in found or _modules(name, Origin(log).folder))
    if not found:
        where = f"If you trust it, copy {files}" if files else "Unless it is installed, put it"
        return f"{key} is {name}, whose code is not in the log. {where} beside the scenario"
    logged, home = log.header.input_digests, module_name(name)
    is_edited = any(
        logged.get(key if each.name == home else f"{key} imports {each.relative}")
        not in (None, digest_of(each.text))
        for each in found
    )
    edited = ", which has changed since the log was made" * is_edited
    return f"{key} is {name}: a run of this scenario runs the code in {files}{edited}"


def _as_text(log: LogSource, tables: dict[str, Any]) -> str:
    made_by = log.header.versions.get("cloudradar-sim")
    about = f"The scenario of {log.path.name}, which cloudradar {made_by} made."
    text = f"# {''.join(filter(str.isprintable, about))}\n{as_toml(tables)}\n"
    options = tables.get("design", {}).get("options")
    with suppress(tomllib.TOMLDecodeError):
        if not options or repr(tomllib.loads(text)["design"]["options"]) == repr(options):
            return text
    raise InputError(
        f"{log.path} has design.options that TOML can't hold, such as None: run the log itself"
    )
