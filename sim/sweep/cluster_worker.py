"""A dask worker's side of a sweep.

Runs are made in child processes, so one can crash or be stopped without harm to the worker.
"""

import io
import os
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..log.provenance import package_versions
from .tasks import DIED, POLL_S, Outcome, Task, attempt

# A worker under a nanny is a daemon, and multiprocessing lets no daemon start a process.
_SERVE = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve()"
)
_lock = threading.Lock()
_children: dict[tuple[str, int], subprocess.Popen[bytes]] = {}
"""By sweep and thread. One serves run after run, since starting it takes a second."""
_ended: set[str] = set()


@dataclass(frozen=True)
class WorkerLog:
    """A finished log on a worker's disk."""

    worker: str
    log: str
    size: int


def hold(array: bytes) -> bytes:
    """As a task, this keeps an array on the cluster, and restores it if its worker dies."""
    return array


def simulate(
    sweep: str, version: str, packed: bytes, *arrays: bytes
) -> tuple[Outcome, WorkerLog | None]:
    from distributed import get_worker

    if version != (own := package_versions()["cloudradar-sim"]):
        return Outcome(
            f"the worker has cloudradar {own}, and the sweep {version}: install the same"
        ), None
    worker, place = get_worker(), (sweep, threading.get_ident())
    with _lock:
        if sweep in _ended:
            return DIED, None
        if place not in _children or _children[place].poll() is not None:
            _children[place] = _start_child()
        child = _children[place]
        folder = Path(tempfile.mkdtemp(prefix=f"cloudradar-{sweep}-", dir=worker.local_directory))
    log, task = folder / "run.h5", worker.state.tasks.get(worker.get_current_task())
    with ThreadPoolExecutor(1) as thread:
        answer = thread.submit(_ask, child, (packed, arrays, log))
        while not wait([answer], POLL_S).done:
            if task is None or task.state == "cancelled":  # the sweep's own process has gone
                child.kill()
    outcome = answer.result()
    if outcome.error:
        shutil.rmtree(folder, ignore_errors=True)
        return outcome, None
    return outcome, WorkerLog(worker.address, str(log), log.stat().st_size)


def read_piece(log: str, start: int, size: int) -> bytes:
    with open(log, "rb") as file:
        file.seek(start)
        return file.read(size)


def end_sweep(sweep: str, dask_worker: Any) -> None:
    """Stop its runs on this worker, and remove what they wrote."""
    with _lock:
        _ended.add(sweep)
        children = [_children.pop(place) for place in list(_children) if place[0] == sweep]
    for child in children:
        child.kill()
        child.wait()
    for folder in Path(dask_worker.local_directory).glob(f"cloudradar-{sweep}-*"):
        shutil.rmtree(folder, ignore_errors=True)


def _start_child() -> subprocess.Popen[bytes]:
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", _SERVE],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    assert child.stdin
    pickle.dump(sys.path, child.stdin)
    return child


def _ask(child: subprocess.Popen[bytes], request: object) -> Outcome:
    assert child.stdin and child.stdout
    try:
        pickle.dump(request, child.stdin)
        child.stdin.flush()
        return pickle.load(child.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        child.kill()
        child.wait()
        return DIED


def serve() -> None:
    """The child's loop. It ends with its worker, whose death closes the pipe."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a plugin prints goes to the worker's log
    requests: queue.Queue[Any] = queue.Queue()
    pipe, sys.stdin = sys.stdin, io.StringIO()

    def listen() -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            while True:
                requests.put(pickle.load(pipe.buffer))
        os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        packed, arrays, log = requests.get()
        outcome = attempt(Task(_Unpacker(packed, arrays).load(), log))
        sys.stdout.flush()
        pickle.dump(outcome, answers)
        answers.flush()


class _Unpacker(pickle.Unpickler):
    """For what the sweep's own process has packed."""

    def __init__(self, packed: bytes, arrays: tuple[bytes, ...]) -> None:
        super().__init__(io.BytesIO(packed))
        self._arrays = arrays

    def persistent_load(self, pid: int) -> Any:
        return pickle.loads(self._arrays[pid])
