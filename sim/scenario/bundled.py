"""The scenarios that ship with the package."""

import difflib
import os
import shutil
import tomllib
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ..files.outputs import names_a_folder, refuse_to_replace
from .python_values import named_files

_FOLDER = Path(__file__).parents[2] / "configs"
_CHANGED_SINCE = {
    "0.1.0": {
        "drone_crossing": {"radar.pulses_per_burst": 40, "radar.pfa": 1e-6},
        "fading_limited": {"radar.pulses_per_burst": 10},
        "paper_af": {"radar.pulses_per_burst": 100},
    }
}
"""By release and scenario, the values that it had there and has no more."""


def bundled_scenarios() -> dict[str, str]:
    """Each bundled scenario's name, with the first line of its description."""
    return {
        path.stem: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for path in sorted(_FOLDER.glob("*.toml"))
    }


def bundled_path(name: str) -> Path:
    names = sorted(path.stem for path in _FOLDER.glob("*.toml"))
    wanted = name.strip().lower().removesuffix(".toml")
    # A missing `paper_cf.toml` is the user's own file, and the bundled one must not stand in.
    if wanted in names and not name.lower().endswith(".toml"):
        return _FOLDER / f"{wanted}.toml"
    close = difflib.get_close_matches(wanted, names, n=1)
    mend = f"did you mean the bundled {close[0]}?" if close else f"those are {', '.join(names)}"
    raise InputError(f"{name} is neither a file nor a bundled scenario: {mend}")


def changed_keys(source: str, release: str) -> dict[str, tuple[Any, Any]]:
    """If `source` names a bundled scenario: each key's value in `release`, and now."""
    earlier = _CHANGED_SINCE.get(release, {}).get(source.strip().lower())
    if not earlier or os.path.isfile(source):
        return {}
    tables = tomllib.loads(bundled_path(source).read_text(encoding="utf-8"))
    return {key: (was, reduce(getitem, key.split("."), tables)) for key, was in earlier.items()}


def init(
    name: str, output: str | os.PathLike[str] | None = None, *, overwrite: bool = False
) -> Path:
    """Copy a bundled scenario, with the files that it names, to `output` (default NAME.toml)."""
    source = bundled_path(name.removesuffix(".toml"))
    target = Path(output or source.name).expanduser()
    if target.is_dir() or names_a_folder(output):
        target /= source.name
    tables = tomllib.loads(source.read_text(encoding="utf-8"))
    named = [name for _, name in named_files(tables)]
    copies = {target: source} | {target.parent / file: _FOLDER / file for file in named}
    refuse_to_replace(copies.values(), copies)
    for copy, original in copies.items():
        is_same_data = (
            copy != target and copy.is_file() and copy.read_bytes() == original.read_bytes()
        )
        if copy.exists() and not (overwrite or is_same_data):
            raise InputError(f"{copy} exists: choose another name, or pass --overwrite")
    target.parent.mkdir(parents=True, exist_ok=True)
    for copy, original in copies.items():
        shutil.copyfile(original, copy)
    return target
