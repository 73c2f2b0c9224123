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

_HELD: dict[Path, int] = {}
"""The descriptor of each lock that this process holds."""


def _acquire(name: str, mode: int, waiting_for: str) -> Path:
    """Take the lock of this name unless this process holds it, and return its path. If it must wait, it says so."""
    path = (WORK / name).resolve()
    if path not in _HELD:
        WORK.mkdir(exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        _HELD[path] = descriptor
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
    _acquire("run.lock", fcntl.LOCK_EX, "another run in this folder")
    of_the_jobs = _acquire("jobs.lock", fcntl.LOCK_EX, "the jobs of an interrupted run")
    os.close(_HELD.pop(of_the_jobs))  # this run's own jobs must be able to take it


@contextlib.contextmanager
def lock_for_job() -> Iterator[None]:
    """Hold the jobs' shared lock within the block, so that a new run waits for this job."""
    path = _acquire("jobs.lock", fcntl.LOCK_SH, "the start of another run")
    try:
        yield
    finally:
        os.close(_HELD.pop(path))
