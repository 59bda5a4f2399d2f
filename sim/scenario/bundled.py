"""The scenarios that ship with the package."""

import difflib
import os
import shutil
import tomllib
from pathlib import Path

from ...model.errors import InputError
from ..files.outputs import names_a_folder, refuse_to_replace

_FOLDER = Path(__file__).parents[2] / "configs"


def bundled_scenarios() -> dict[str, str]:
    """Each bundled scenario's name, with the first line of its description."""
    return {
        path.stem: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for path in sorted(_FOLDER.glob("*.toml"))
    }


def bundled_path(name: str) -> Path:
    names = list(bundled_scenarios())
    wanted = name.strip().lower().removesuffix(".toml")
    # A missing `paper_cf.toml` is the user's own file, and the bundled one must not stand in.
    if wanted in names and not name.lower().endswith(".toml"):
        return _FOLDER / f"{wanted}.toml"
    close = difflib.get_close_matches(wanted, names, n=1)
    mend = f"did you mean the bundled {close[0]}?" if close else f"those are {', '.join(names)}"
    raise InputError(f"{name} is neither a file nor a bundled scenario: {mend}")


def init(
    name: str, output: str | os.PathLike[str] | None = None, *, overwrite: bool = False
) -> Path:
    """Copy a bundled scenario, with the files that it names, to `output` (default NAME.toml)."""
    source = bundled_path(name.removesuffix(".toml"))
    target = Path(output or source.name).expanduser()
    if target.is_dir() or names_a_folder(output):
        target /= source.name
    tables = tomllib.loads(source.read_text(encoding="utf-8"))
    named = [
        value
        for table in tables.values()
        if isinstance(table, dict)
        for key, value in table.items()
        if key.endswith("file")
    ]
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
