"""One run at a time in a folder.

Snakemake's own lock is a file that outlives `kill -9`. These are kernel locks, which end with their process.
A run holds `run.lock`. Each job holds `jobs.lock` shared, so that a new run can wait for the jobs that a
killed one left behind, and keep what they finish.
"""

import contextlib
import fcntl
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from resketch.machine.paths import WORK

_HELD_DESCRIPTORS: dict[Path, int] = {}
"""The descriptor of each lock that this process holds."""


def _acquire(name: str, mode: int, waiting_for: str) -> Path:
    """Take the lock of this name unless this process holds it, and return its path.

    `mode` is flock's, shared or exclusive. If it must wait, it prints that it is `waiting_for` someone.
    """
    path = (WORK / name).resolve()
    if path not in _HELD_DESCRIPTORS:
        WORK.mkdir(exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        _HELD_DESCRIPTORS[path] = descriptor
        try:
            fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
        except BlockingIOError:
            print(f"Waiting for {waiting_for} to end.", file=sys.stderr, flush=True)
            fcntl.flock(descriptor, mode)
        except OSError:
            print("This file system has no locks: do not start two runs here at once.", file=sys.stderr)
    return path


def lock_for_run() -> None:
    """Block until no other run, and no job of one, is alive here. The lock lasts as long as this process."""
    _acquire("run.lock", fcntl.LOCK_EX, waiting_for="another run in this folder")
    # Each job holds this lock shared, so to get it exclusively is to know that none is left.
    jobs_lock = _acquire("jobs.lock", fcntl.LOCK_EX, waiting_for="the jobs of an interrupted run")
    os.close(_HELD_DESCRIPTORS.pop(jobs_lock))  # this run's own jobs must be able to take it


@contextlib.contextmanager
def lock_for_job() -> Iterator[None]:
    """Hold the jobs' shared lock within the block, so that a new run waits for this job."""
    path = _acquire("jobs.lock", fcntl.LOCK_SH, waiting_for="the start of another run")
    try:
        yield
    finally:
        os.close(_HELD_DESCRIPTORS.pop(path))
