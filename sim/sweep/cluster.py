"""Runs tasks on a dask cluster that shares no disk with this machine.

A scenario travels with the user's own modules, and its arrays go once. A worker writes the log on
its own disk, and it is fetched from there in pieces, so that no machine holds it in memory.
"""

import hashlib
import io
import pickle
import shutil
import time
import uuid
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from ...model.errors import InputError
from ...model.text.wording import warn
from ..files.atomic import atomically
from ..log.provenance import package_versions
from ..log.writer import LogWriter
from . import cluster_worker
from .tasks import POLL_S, Outcome, Outcomes, Poll, Task

_PIECE_BYTES = 2**24
_SHARED_BYTES = 2**12
"""From this size on, an array is sent once for all the runs that use it."""
_MOST_SUBMITTED = 1024
_FETCHES = 3
_CONNECT_S = 10


@dataclass(eq=False)
class _Job:
    log: Path
    packed: bytes
    """The scenario, without its large arrays."""
    arrays: list[Any]
    """Their futures."""
    fetches: int = 0
    is_suspect: bool = False
    """Whether its worker has died. Dask blames every task there, so it gets one try on its own."""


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
    """A run whose worker dies is made again, even if only its log was still to be fetched."""
    from distributed import KilledWorker

    sweep, version = uuid.uuid4().hex[:12], package_versions()["cloudradar-sim"]
    waiting, again, suspects = _jobs(tasks, client), deque[_Job](), deque[_Job]()
    busy: dict[Any, _Job] = {}

    def submit(job: _Job) -> None:
        cargo = (sweep, version, job.packed, *job.arrays)
        busy[client.submit(cluster_worker.simulate, *cargo, pure=False)] = job

    if not client.nthreads():
        warn("the scheduler has no workers yet: waiting for some")
    try:
        while True:
            while len(busy) < _MOST_SUBMITTED and (
                job := again.pop() if again else next(waiting, None)
            ):
                poll()
                submit(job)
            if suspects and not busy:
                submit(suspects.popleft())
            if not busy:
                return
            poll()
            done = [future for future in busy if future.done()]
            time.sleep(0 if done else POLL_S / 4)
            for future in done:
                job = busy.pop(future)
                try:
                    outcome, left = future.result()
                except (Exception, CancelledError) as error:
                    if isinstance(error, KilledWorker) and not job.is_suspect:
                        job.is_suspect = True
                        suspects.append(job)
                        continue
                    cause = f"{type(error).__name__}: {error}"
                    outcome, left = Outcome(f"the cluster failed it: {cause}"), None
                if left and (failure := _fetch(client, left, job.log, poll)):
                    outcome, job.fetches = Outcome(failure), job.fetches + 1
                    if job.fetches < _FETCHES:
                        again.append(job)
                        continue
                yield job.log, outcome
    finally:
        with suppress(OSError, RuntimeError):  # the scheduler may be what has failed
            client.cancel(list(busy))
            client.run(cluster_worker.end_sweep, sweep, on_error="ignore")


def _jobs(tasks: Iterable[Task], client: Any) -> Iterator[_Job]:
    held: WeakValueDictionary[bytes, Any] = WeakValueDictionary()
    for task in tasks:
        packer = _Packer(client, held)
        packer.dump(task.scenario)
        yield _Job(task.log, packer.file.getvalue(), packer.arrays)


class _Packer(pickle.Pickler):
    """Pickles a scenario without its large arrays, and sends those that the cluster lacks."""

    def __init__(self, client: Any, held: WeakValueDictionary[bytes, Any]) -> None:
        self.file = io.BytesIO()
        super().__init__(self.file)
        self.arrays: list[Any] = []
        self._client = client
        self._held = held

    def persistent_id(self, obj: Any) -> int | None:
        if not isinstance(obj, np.ndarray) or obj.nbytes < _SHARED_BYTES:
            return None
        data = pickle.dumps(obj)
        digest = hashlib.sha256(data).digest()
        if (future := self._held.get(digest)) is None:
            with warnings.catch_warnings():
                # Dask's advice is to scatter, but scattered data is lost with its worker.
                warnings.filterwarnings("ignore", "Sending large graph")
                future = self._held[digest] = self._client.submit(
                    cluster_worker.hold, data, pure=False
                )
        self.arrays.append(future)
        return len(self.arrays) - 1


def _fetch(client: Any, left: cluster_worker.WorkerLog, log: Path, poll: Poll) -> str | None:
    def there(*call: Any) -> Any:
        return client.run(*call, workers=[left.worker])[left.worker]

    try:
        with LogWriter(log) as writer:
            with atomically(log) as file:
                for start in range(0, left.size, _PIECE_BYTES):
                    poll()
                    file.write(there(cluster_worker.read_piece, left.log, start, _PIECE_BYTES))
            writer.parts.clear()  # of an earlier try on this machine
    except (OSError, KeyError, InputError) as error:
        return f"its log could not be fetched from {left.worker}: {error}"
    with suppress(OSError, KeyError):
        there(shutil.rmtree, str(Path(left.log).parent), True)
    return None
