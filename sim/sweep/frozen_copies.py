"""The copy of its scenario, input files and code that a study keeps in its folder."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w
from pydantic_core import to_jsonable_python

from ..files.atomic import atomically
from ..scenario.loading import Frozen, with_overrides
from ..scenario.logged import with_logged_files
from ..scenario.python_values import named_files, with_file
from .folder import SweepFolder

_FOLDER = "frozen"
_HEADING = "# The scenario that this study began with, and the keys that were set for it.\n\n"


def contents(scenario: Frozen, overrides: Mapping[str, Any]) -> dict[str, bytes]:
    """The copies, by their paths in the study's folder. The copied scenario names the others."""
    found = {source.relative: source.data or b"" for source in scenario.code.files()}
    own_name, names = f"{scenario.name}.toml", {}
    for path, data in scenario.files.items():
        plain = Path(os.path.normpath(path))
        if path == scenario.folder / Path(scenario.source).name or path.name == own_name:
            continue
        is_inside = plain.is_relative_to(scenario.folder)
        name = plain.relative_to(scenario.folder).as_posix() if is_inside else plain.name
        if found.get(name, data) != data:
            name = f"{hashlib.sha256(data).hexdigest()[:8]}-{plain.name}"
        found[name], names[plain] = data, name
    tables = _plain(with_logged_files(with_overrides(scenario, overrides)))
    for key, given in list(named_files(tables)):
        if isinstance(given, str):
            path = scenario.folder / Path(given.strip().replace("\\", "/")).expanduser()
            tables = with_file(tables, key, names.get(Path(os.path.normpath(path)), given))
    found[own_name] = (_HEADING + tomli_w.dumps(tables)).encode(errors="replace")
    return {f"{_FOLDER}/{name}": data for name, data in found.items()}


def changed(folder: SweepFolder, kept: dict[str, bytes]) -> list[str]:
    paths = {name: folder.path / name for name in kept}
    return [n for n, path in paths.items() if not path.is_file() or path.read_bytes() != kept[n]]


def store(folder: SweepFolder, kept: dict[str, bytes], inputs: list[Path]) -> None:
    """Write the copies, and remove those of an earlier start that nothing uses any more."""
    for name in changed(folder, kept):
        (folder.path / name).parent.mkdir(parents=True, exist_ok=True)
        with atomically(folder.path / name) as file:
            file.write(kept[name])
    in_use = {path.resolve() for path in inputs}
    for name in set(folder.copies) - set(kept):
        path = (folder.path / name).resolve()
        if path.is_relative_to(folder.path.resolve() / _FOLDER) and path not in in_use:
            path.unlink(missing_ok=True)
    folder.copies = sorted(kept)
    folder.save()


def _plain(value: Any) -> Any:
    """As TOML can hold it. Only a policy's options, given from Python, may be anything else."""
    if isinstance(value, Mapping):
        return {str(name): _plain(item) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return ["None" if item is None else _plain(item) for item in value]
    if isinstance(value, bool | int | float | str):
        return value
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return _plain(to_jsonable_python(value, serialize_unknown=True))
