"""Locks that keep a log to one writer at a time, where the file system has locks."""

import errno
import uuid
import warnings
from pathlib import Path
from typing import Any

import h5py
from filelock import BaseFileLock, FileLock, Timeout

from ...model.errors import InputError

_NO_LOCKS = (errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.ENOSYS, 524)
"""The last is the kernel's own ENOTSUPP, which some cluster file systems let through."""
_NO_MARKER: dict[str, Any] = (
    {"fallback_to_soft": False} if hasattr(FileLock, "fallback_to_soft") else {}
)
"""A marker file in place of a lock would outlive a crash, and bar the resume."""


def take_lock(path: Path, guarded: Path) -> BaseFileLock:
    """The lock `path` on the log or folder `guarded`. The system frees it if the process dies."""
    lock = FileLock(path, timeout=0, **_NO_MARKER)
    if _acquire(lock):
        return lock
    # Older versions of filelock report a lack of locks as a lock that is held.
    spare = path.with_name(f"{path.name}-{uuid.uuid4().hex}")
    probe = FileLock(spare, timeout=0, **_NO_MARKER)
    has_locks = _acquire(probe)
    probe.release()
    spare.unlink(missing_ok=True)
    if has_locks:
        raise InputError(
            f"another process is writing {guarded}: wait for it, or choose another name"
        )
    warnings.warn(
        "this file system has no locks, so nothing stops two commands from writing the same "
        "log or folder: start only one",
        stacklevel=1,
    )
    return lock


def _acquire(lock: BaseFileLock) -> bool:
    try:
        lock.acquire()
    except (Timeout, NotImplementedError):
        return False
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        return False
    return True


def open_hdf5(path: Path, **options: Any) -> h5py.File:
    """For reading. HDF5 takes a lock of its own, which a file that never changes can go without."""
    try:
        return h5py.File(path, "r", **options)
    except OSError as error:
        if "unable to lock" not in str(error).lower():
            raise
        # Not at first: HDF5 refuses a file that this process has open with the other setting.
        return h5py.File(path, "r", locking=False, **options)
