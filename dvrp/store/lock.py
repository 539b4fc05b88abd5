"""Keeps a second writer out of a result folder, also where the file system has no `flock`.

The system frees a `flock` when its holder dies. Its stand-in is a lease: a file that the holder
renews, and that another process takes over once it has seen it unchanged for long enough.
"""

import errno
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLease, Timeout

from dvrp.errors import DvrpError, InputError

LOCK = ".lock"
LEASE = ".lease"
LEASE_SECONDS = 30.0

_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@contextmanager
def locked(folder: Path, notify: Callable[[str], None]) -> Iterator[Callable[[], None]]:
    """Hold the folder's lock within the block, or raise `InputError` if another writer has it.

    This gives a function to call before each write, which raises if the lease has been taken over.
    """
    lost: list[object] = []

    def check() -> None:
        if lost:
            cause = "another dvrp command took the folder over while this one stood still"
            raise DvrpError(f"{folder}: {cause}. The runs stored so far are safe")

    try:
        lock = _flock(folder, patience=1) or _lease(folder, notify, lost.append)
    except Timeout:
        cause = "another dvrp command is writing to this folder. Wait, or choose another folder"
        raise InputError(cause, folder) from None
    try:
        yield check
    finally:
        lock.release()


def is_being_written(folder: Path) -> bool:
    try:
        if (folder / LOCK).exists() and (lock := _flock(folder, patience=0)):
            lock.release()
            return False
        return time.time() - (folder / LEASE).stat().st_mtime < LEASE_SECONDS
    except Timeout:
        return True
    except OSError:
        return False


def _flock(folder: Path, patience: float) -> BaseFileLock | None:
    """Take the folder's `flock` within `patience` seconds. None if the file system has none."""
    lock = FileLock(folder / LOCK, fallback_to_soft=False)
    try:
        lock.acquire(timeout=patience)
    except OSError as error:
        if error.errno in _NO_FLOCK:
            return None
        raise
    return lock


def _lease(
    folder: Path, notify: Callable[[str], None], on_loss: Callable[[object], None]
) -> BaseFileLock:
    """Take the folder's lease. If it is held, wait long enough for a dead holder's to run out."""
    lease = SoftFileLease(
        folder / LEASE,
        lease_duration=LEASE_SECONDS,
        heartbeat_interval=LEASE_SECONDS / 10,
        on_compromise=on_loss,
    )
    try:
        lease.acquire(timeout=0)
    except Timeout:
        notify(f"Waiting {LEASE_SECONDS:g} s to see whether the last writer of {folder} is alive.")
        lease.acquire(timeout=1.2 * LEASE_SECONDS)
    return lease
