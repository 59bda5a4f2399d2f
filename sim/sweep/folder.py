"""A sweep's folder: the logs, and the manifest that says which runs belong to it."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from ...model.errors import InputError
from ..files.atomic import atomically
from ..log.locks import take_lock
from .grid import Grid

MANIFEST = "sweep.json"
_FORMAT = "cloudradar-sweep"
_FORMAT_VERSION = 1


@dataclass
class SweepFolder:
    path: Path
    kind: str
    """Either "sweep" or "comparison"."""
    name: str
    """The scenario's."""
    grid: Grid
    errors: dict[str, str] = field(default_factory=dict)
    """Why a run failed when it was last tried, by its log's name."""
    own_values: dict[str, object] = field(default_factory=dict)
    """What the scenario itself gives each varied key."""
    copies: list[str] = field(default_factory=list)
    """The files that the study itself has put in frozen/, and so may remove."""

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "SweepFolder":
        path = Path(path).expanduser()
        manifest = path / MANIFEST
        if not manifest.is_file():
            raise InputError(
                f"{path} has no {MANIFEST}: name a folder that `cloudradar sweep` or "
                "`cloudradar compare` wrote, or one log"
            )
        try:
            fields = json.loads(manifest.read_bytes())
            is_ours, version = fields["format"] == _FORMAT, fields["format_version"]
            if is_ours and version <= _FORMAT_VERSION:
                # Infinity has no JSON of its own, so the values are kept as text.
                grid = Grid.checked(json.loads(fields["axes"]), fields["replications"])
                errors, own = dict(fields["errors"]), json.loads(fields["own_values"])
                copies = list(map(str, fields.get("copies", [])))
                return cls(path, fields["kind"], fields["name"], grid, errors, own, copies)
        except (ValueError, KeyError, TypeError, AttributeError):
            is_ours = False
        if not is_ours:
            raise InputError(f"{manifest} is damaged, or not cloudradar's: restore or remove it")
        raise InputError(f"{manifest} has a newer format than this cloudradar reads: upgrade")

    def save(self) -> None:
        fields = {
            "format": _FORMAT,
            "format_version": _FORMAT_VERSION,
            "kind": self.kind,
            "name": self.name,
            "axes": json.dumps(self.grid.axes),
            "replications": self.grid.replications,
            "own_values": json.dumps(self.own_values),
            "errors": self.errors,
            "copies": self.copies,
        }
        with atomically(self.path / MANIFEST) as file:
            file.write(json.dumps(fields, indent=1).encode())

    def log(self, name: str) -> Path:
        return self.path / "logs" / name

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Make the folder, and keep other sweeps out of it."""
        (self.path / "logs").mkdir(parents=True, exist_ok=True)
        lock = take_lock(self.log("lock"), self.path)
        try:
            yield
        finally:
            lock.release()
