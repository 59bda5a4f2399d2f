"""Opening whatever a command has written: a log, a sweep or a comparison."""

import os
from pathlib import Path
from typing import Any

from ..sim.sweep.folder import SweepFolder
from .log import Log
from .studies.comparison import Comparison
from .studies.sweeps import Sweep, read_sweep


def open_log(path: str | os.PathLike[str]) -> Log | Any:
    """A `Log`; or, for a sweep's or a comparison's folder, its one table as a DataFrame."""
    found = open_result(path)
    return found if isinstance(found, Log) else found.table


def open_result(path: str | os.PathLike[str]) -> Log | Sweep | Comparison:
    path = Path(path).expanduser()
    return Log(path) if not path.is_dir() or path.suffix == ".parts" else open_study(path)


def open_study(path: Path) -> Sweep | Comparison:
    return Comparison(path) if SweepFolder.read(path).kind == "comparison" else read_sweep(path)
