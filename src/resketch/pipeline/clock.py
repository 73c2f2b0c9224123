"""The one file whose time matters. It is how Snakemake, which goes by the times of files, is told what is stale.

It is written anew whenever the Snakefile is read. A stale task gets it as an input, and is therefore run. The
inputs of any other task are left out, or marked `ancient`, so that Snakemake ignores their times.
"""

import contextlib
import os
import secrets
from collections.abc import Iterable
from pathlib import Path

from resketch.machine.files import remove_scratch
from resketch.machine.paths import CLOCK, FIGURES, INSTRUCTIONS, MEMOS, RESULTS, TICKETS, WORK

_COARSEST_FILE_TIME_STEP = 2.0
"""Seconds, on a FAT file system."""
_TEN_YEARS = 10 * 365 * 86400


def start() -> None:
    """Write the clock. Its content is new as well, since Snakemake passes over a newer input that is the same."""
    WORK.mkdir(exist_ok=True)
    CLOCK.write_text(secrets.token_hex(16))


def put_ahead() -> None:
    """Date the clock file ten years ahead, so that Snakemake finds it newer than any output.

    A dry run does this in place of `bring_back`, as it may change no output's date.
    """
    ahead = CLOCK.stat().st_mtime + _TEN_YEARS
    os.utime(CLOCK, (ahead, ahead))


def bring_back(paths: Iterable[str]) -> None:
    """Backdate each of these files that is dated in the future, as after a copy from another time zone.

    Snakemake would never remake an output with such a date, and it fails a job whose input has one. The new date is
    just before that of the clock file, which was written when this run began.
    """
    now = CLOCK.stat().st_mtime
    for path in paths:
        with contextlib.suppress(FileNotFoundError):
            state = os.stat(path)
            if state.st_mtime >= now:
                os.utime(path, (state.st_atime, now - _COARSEST_FILE_TIME_STEP))


def tidy(data: Path) -> None:
    """Remove the working files that are older than this run, and the half-written files of killed jobs.

    The working files are the jobs' instructions and tickets, and cached arrays. `data` is the folder of the data sets.
    """
    with contextlib.suppress(OSError):
        began = CLOCK.stat().st_mtime_ns  # that file is written when a run begins
        for folder in (data, RESULTS, FIGURES, WORK):
            remove_scratch(folder, began)
        for path in (*INSTRUCTIONS.glob("*.json"), *TICKETS.glob("*.json"), *MEMOS.glob("*.npz")):
            if path.stat().st_mtime_ns < began:
                path.unlink()
