"""Runs tasks in processes on this machine."""

import os
import signal
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress

from loky import ProcessPoolExecutor, cpu_count
from tqdm import tqdm

from .tasks import DIED, POLL_S, Outcomes, Poll, Task, attempt

_GRACE_S = 2.0
"""How long stopped workers get to write their checkpoints."""
_SAFE_PATH, _FOR_THE_START = "PYTHONSAFEPATH", "cloudradar"


def run_locally(tasks: Iterable[Task], poll: Poll, jobs: int | None) -> Outcomes:
    """Each job has a pool to itself, since a process that dies breaks its whole pool.

    Loky spawns without running the main module again, so a user's script needs no guard.
    """
    waiting, most = iter(tasks), jobs or cpu_count()
    idle: list[ProcessPoolExecutor] = []
    busy: dict[Future, tuple[Task, ProcessPoolExecutor]] = {}
    try:
        while True:
            while len(busy) < most and (task := next(waiting, None)):
                with _safe_import_path():
                    pool = idle.pop() if idle else _new_pool()
                    busy[pool.submit(attempt, task)] = task, pool
            if not busy:
                return
            done = wait(busy, POLL_S, FIRST_COMPLETED).done
            poll()
            for future in done:
                task, pool = busy.pop(future)
                try:
                    outcome = future.result()
                    idle.append(pool)
                except (BrokenExecutor, KeyboardInterrupt):
                    outcome = DIED
                    pool.shutdown(kill_workers=True)
                yield task.log, outcome
    finally:
        _stop(busy)
        for pool in (*idle, *(pool for _, pool in busy.values())):
            pool.shutdown(kill_workers=True)


@contextmanager
def _safe_import_path() -> Iterator[None]:
    """Processes that start within don't take a user's `signal.py` for Python's own module.

    It is set for this process, since loky gives its helper processes no other environment.
    """
    if os.environ.get(_SAFE_PATH):
        yield
        return
    os.environ[_SAFE_PATH] = _FOR_THE_START
    try:
        yield
    finally:
        os.environ.pop(_SAFE_PATH, None)


def _new_pool() -> ProcessPoolExecutor:
    options = {"initargs": (os.getpid(),), "env": {"OPENBLAS_NUM_THREADS": "1"}}
    return ProcessPoolExecutor(1, initializer=_start_worker, **options)


def _start_worker(parent: int) -> None:
    if os.environ.get(_SAFE_PATH) == _FOR_THE_START:
        del os.environ[_SAFE_PATH]  # a plugin may start a Python of its own
    # A run takes Ctrl-C for itself. Between runs it is the parent's business.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tqdm.set_lock(threading.RLock())  # its own is a semaphore, which a killed worker would leak

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(POLL_S)
        os._exit(1)  # an orphan would hold its log's lock against the next sweep

    if os.name == "posix":
        threading.Thread(target=end_with_parent, daemon=True).start()


def _stop(busy: Iterable[Future]) -> None:
    """Give the workers, which Ctrl-C has reached too, a moment to write their checkpoints."""
    with suppress(KeyboardInterrupt):
        wait(busy, _GRACE_S)
