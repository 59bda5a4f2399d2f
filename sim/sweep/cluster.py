"""Running tasks on a dask cluster that shares no disk with this machine.

A scenario travels with its arrays and the user's own modules. A worker writes the log on its own
disk, and it is fetched from there in pieces, so that no machine holds it in memory.
"""

import shutil
import sys
import tempfile
import threading
import time
import warnings
from collections import Counter, deque
from collections.abc import Iterable
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ..log.parts import atomically
from ..log.writer import LogWriter
from ..plugins import own_sources
from ..provenance import package_versions
from ..scenario.loading import Scenario
from .tasks import POLL_S, Outcomes, Poll, Task, attempt

_PIECE_BYTES = 2**24
_MOST_SUBMITTED = 1024
_FETCHES = 3
_CONNECT_S = 10
_ONE_AT_A_TIME = threading.Lock()
"""A worker's threads would share the import path and the BLAS settings, and gain no speed."""


@dataclass(frozen=True)
class _Left:
    """A finished log on a worker's disk."""

    worker: str
    log: str
    size: int


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs dask: install cloudradar's `cluster` extra") from None
    try:
        return Client(address, timeout=_CONNECT_S, set_as_default=False)  # pyright: ignore
    except (OSError, ValueError) as error:
        raise InputError(
            f"the scheduler at {address} can't be reached ({error}): check that it runs, and "
            "give its address as in tcp://127.0.0.1:8786"
        ) from None


def run_on_cluster(tasks: Iterable[Task], poll: Poll, client: Any) -> Outcomes:
    """Dask itself starts a run again if its worker dies; here, if it dies before the fetch."""
    waiting, again, fetches = iter(tasks), deque[Task](), Counter[Task]()
    busy: dict[Any, Task] = {}
    if not client.nthreads():
        warnings.warn("the scheduler has no workers yet: waiting for some", stacklevel=2)
    while True:
        while len(busy) < _MOST_SUBMITTED and (
            task := again.pop() if again else next(waiting, None)
        ):
            cargo = (task.scenario, own_sources(task.scenario), package_versions())
            busy[client.submit(_simulate_there, *cargo, pure=False)] = task
        if not busy:
            return
        poll()
        done = [future for future in busy if future.done()]
        time.sleep(0 if done else POLL_S / 4)
        for future in done:
            task = busy.pop(future)
            outcome = _outcome(future)
            if isinstance(outcome, _Left):
                outcome, fetches[task] = _fetch(client, outcome, task.log, poll), fetches[task] + 1
                if outcome and fetches[task] < _FETCHES:
                    again.append(task)
                    continue
            del fetches[task]
            yield task, outcome


def _outcome(future: Any) -> _Left | str:
    try:
        return future.result()
    except (Exception, CancelledError) as error:
        return f"the cluster failed it: {type(error).__name__}: {error}"


def _fetch(client: Any, left: _Left, log: Path, poll: Poll) -> str | None:
    def there(*call: Any) -> Any:
        return client.run(*call, workers=[left.worker])[left.worker]

    try:
        with LogWriter(log) as writer:
            with atomically(log) as file:
                for start in range(0, left.size, _PIECE_BYTES):
                    poll()
                    file.write(there(_read_piece, left.log, start, _PIECE_BYTES))
            writer.parts.clear()  # of an earlier try on this machine
    except (OSError, KeyError, InputError) as error:
        return f"its log could not be fetched from {left.worker}: {error}"
    with suppress(OSError, KeyError):
        there(shutil.rmtree, str(Path(left.log).parent), True)
    return None


def _simulate_there(
    scenario: Scenario, sources: dict[str, bytes], versions: dict[str, str]
) -> _Left | str:
    from distributed import get_worker

    ours, theirs = (each["cloudradar-sim"] for each in (versions, package_versions()))
    if ours != theirs:
        return f"the worker has cloudradar {theirs}, and the sweep {ours}: install the same"
    worker = get_worker()
    folder = Path(tempfile.mkdtemp(prefix="cloudradar-", dir=worker.local_directory))
    for name, source in sources.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(source)
    log, shipped = folder / "run.h5", {Path(name).parts[0].removesuffix(".py") for name in sources}
    with _ONE_AT_A_TIME:
        # A worker outlives a sweep, and must not run an earlier version of the user's code.
        for module in [name for name in sys.modules if name.partition(".")[0] in shipped]:
            del sys.modules[module]
        error = attempt(Task(replace(scenario, folder=folder), log))
    if error:
        shutil.rmtree(folder, ignore_errors=True)
        return error
    return _Left(worker.address, str(log), log.stat().st_size)


def _read_piece(log: str, start: int, size: int) -> bytes:
    with open(log, "rb") as file:
        file.seek(start)
        return file.read(size)
