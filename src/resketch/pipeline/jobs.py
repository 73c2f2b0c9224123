"""A job's process: `python -m resketch.pipeline.jobs INSTRUCTIONS LOG`."""

import contextlib
import functools
import gc
import os
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

from pydantic import validate_call

from resketch.changes import receipts
from resketch.changes.fingerprints import code_of, fingerprint, refuse_edits
from resketch.components import Component, is_plugin
from resketch.errors import InputError, Note, explain
from resketch.machine.files import read_json
from resketch.pipeline.forkserver import server
from resketch.pipeline.locks import lock_for_job
from resketch.pipeline.records import Instructions
from resketch.pipeline.table import JOBS, Job
from resketch.plugins import loading

_SMALL_JOB_MIB = 450


def _refuse_other_code(job: Job, instructions: Instructions) -> None:
    """Raise `InputError` unless our code is that with which the run was planned, which the outputs are named for."""
    if job.stage:
        refuse_edits(job.stage)
        if fingerprint(job.stage) != instructions.code:
            raise InputError("resketch or a library of it was edited while the run was under way. Run again.")


@contextlib.contextmanager
def _printing_warnings() -> Iterator[None]:
    """Print each warning of the block once, as one line, when the block ends."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Note)
        try:
            yield
        finally:
            for line in dict.fromkeys(f"{warning.category.__name__}: {warning.message}" for warning in caught):
                print(line, file=sys.stderr)


@functools.cache
def _taking_json(work: Callable[..., None]) -> Callable[..., None]:
    """Return a job's function in a form that makes its typed records from their JSON."""
    return validate_call(work)


def _work(job: Job, instructions: Instructions) -> dict[str, str]:
    """Call a job's function, and return what its plug-ins were seen to depend on."""
    work = _taking_json(job.work)
    with loading.load_and_watch([] if job.watches_its_plugins else instructions.plugins) as watch:
        work(instructions.name, **instructions.arguments)
        return watch.states(covered=code_of(job.stage)[0]) if watch and job.stage else {}


def perform(file: str) -> None:
    """Carry out the instructions in a file, and leave the task's receipt."""
    instructions = Instructions.model_validate(read_json(Path(file)))
    job = JOBS[instructions.job]
    _refuse_other_code(job, instructions)
    if job.keeps_receipt:
        receipts.withdraw(job.name, instructions.name)
    inputs = receipts.states_of(instructions.tracked) if job.keeps_receipt else {}
    with _printing_warnings():
        files = _work(job, instructions)
    _refuse_other_code(job, instructions)
    if job.keeps_receipt:
        outputs = receipts.states_of(instructions.vouched)
        receipt = receipts.Receipt(version=instructions.version, inputs=inputs, outputs=outputs, files=files)
        receipts.leave(job.name, instructions.name, receipt)


def _peak_mib() -> float:
    """Return this process's peak of memory, by Linux's own count if it can: getrusage counts the parent's as well."""
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith("VmHWM"):
                return int(line.split()[1]) / 1024
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def _has_plugins() -> bool:
    return any(map(is_plugin, Component.members()))


def _is_clean() -> bool:
    """Return whether this process may do another job. A plug-in may have changed anything, and a large input stays."""
    return _peak_mib() < _SMALL_JOB_MIB and not _has_plugins()


def _suits_a_fork(instructions: Path) -> bool:
    """Return False for a job with a plug-in. That gets a process which begins and ends as its author expects."""
    try:
        return not read_json(instructions)["plugins"]
    except (OSError, ValueError):
        return False


def main(instructions: str, log: str) -> int:
    """Do a job, write its outcome, time and memory to the log, and return its exit status."""
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # the peak of memory starts again
    began = time.perf_counter()
    status, outcome = 1, "done"
    try:
        with lock_for_job():
            perform(instructions)
        status = 0
    except KeyboardInterrupt:
        outcome = "interrupted"
    except (InputError, OSError, MemoryError) as error:
        outcome = f"Error: {explain(error)}"
        print(outcome, file=sys.stderr)
    except Exception as error:
        outcome = traceback.format_exc()
        print(f"Error: a job failed with {error!r}. The details are in {log}.", file=sys.stderr)
    with contextlib.suppress(OSError):
        Path(log).write_text(f"{outcome}\n{time.perf_counter() - began:.2f} s, peak {_peak_mib():.0f} MiB\n", "utf-8")
    return status


if __name__ == "__main__":
    # Imports make a great many objects that live to the end. Scanning them, and tearing them down one by one,
    # would be a fifth of a small job.
    gc.set_threshold(200_000, 50, 50)
    if sys.argv[1] == server.SERVE:
        server.serve(int(sys.argv[2]), int(sys.argv[3]), main, _suits_a_fork, _is_clean)
        os._exit(0)
    exit_status = main(*sys.argv[1:])
    if not _has_plugins():  # a file that one left open is flushed only when it is collected
        gc.freeze()
    sys.exit(exit_status)
