"""Finding, reading and checking a scenario."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ..files import read_toml
from .bundled import bundled_path
from .inputs import FILE_KEYS, Inputs, read_inputs
from .parsing import fold, overridden, parse_settings
from .rules import check
from .schema import Settings


@dataclass(frozen=True, eq=False)
class Scenario:
    """Checked settings, with the contents of the files that they name."""

    name: str
    settings: Settings
    inputs: Inputs
    tables: dict[str, Any]
    """The keys as they were given."""
    folder: Path
    """Where relative paths, and a user's own modules, are looked for."""
    source: str
    """What messages call it."""

    def resolved(self) -> dict[str, Any]:
        """Every key, with the defaults filled in, as JSON values."""
        return json.loads(self.settings.model_dump_json())


ScenarioLike = Scenario | str | os.PathLike[str] | Mapping[str, Any]


def load_scenario(scenario: ScenarioLike, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario: a path, a bundled scenario's name, or nested tables.

    `overrides` maps dotted keys to values, as in `{"radar.power_db": 12}`. An override replaces
    its alternatives (`power` replaces `power_db`), and None removes a key.
    """
    if isinstance(scenario, Scenario):
        if not overrides:
            return scenario
        name, tables, folder, source = (
            scenario.name,
            scenario.tables,
            scenario.folder,
            scenario.source,
        )
    elif isinstance(scenario, Mapping):
        name, tables, folder, source = "scenario", scenario, Path.cwd(), "the scenario"
    else:
        path = Path(scenario) if os.path.isfile(scenario) else bundled_path(os.fspath(scenario))
        name, tables, folder = path.stem, read_toml(path), path.absolute().parent
        source = os.fspath(scenario)
    with blamed_on(source):
        tables = overridden(fold(tables), _with_paths_from_here(overrides or {}, folder))
        settings = parse_settings(tables)
        check(settings)
        return Scenario(name, settings, read_inputs(settings, folder), tables, folder, source)


@contextmanager
def blamed_on(source: str) -> Iterator[None]:
    """Put the scenario's name before the message of any bad input inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _with_paths_from_here(overrides: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A path typed on a command line starts from the working folder, or else the scenario's."""
    found = dict(overrides)
    for key, value in overrides.items():
        is_path = key.strip().lower() in FILE_KEYS.values() and isinstance(value, str | os.PathLike)
        if is_path and folder != Path.cwd() and os.path.isfile(value):
            found[key] = os.path.abspath(value)
    return found
