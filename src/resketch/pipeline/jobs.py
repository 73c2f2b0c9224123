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
from resketch.errors import ERROR_LABEL, InputError, Note, explain
from resketch.machine.files import read_json
from resketch.pipeline.forkserver import server
from resketch.pipeline.locks import lock_for_job
from resketch.pipeline.records import Instructions
from resketch.pipeline.table import JOBS, Job
from resketch.plugins import loading

_SMALL_JOB_MIB = 450


def _refuse_other_code(job: Job, instructions: Instructions) -> None:
    """Raise `InputError` if the code that the job depends on has changed since the run was planned.

    The outputs are named for the planned code. A job without a `stage` depends on no code of ours.
    """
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
    """Load a job's plug-ins and call its function. Return a digest, or other state, of each file or module they used.

    The dict is empty if there are no plug-ins, if the job has no `stage` (no code of ours to depend on), or if its
    function loads the plug-ins and records what they use by itself.
    """
    work = _taking_json(job.work)
    with loading.load_and_watch([] if job.watches_its_plugins else instructions.plugins) as watch:
        work(instructions.name, **instructions.arguments)
        if not (watch and job.stage):
            return {}
        fingerprinted_files, _ = code_of(job.stage)
        return watch.states(covered=fingerprinted_files)


def perform(file: str) -> None:
    """Carry out the instructions in a file, and leave the task's receipt if its job keeps one.

    The receipt holds digests of the inputs, of the outputs that must not be edited, and of what plug-ins used. The old
    one is removed first, so that a task which fails stays stale.
    """
    instructions = Instructions.model_validate(read_json(Path(file)))
    job = JOBS[instructions.job]
    _refuse_other_code(job, instructions)
    if job.keeps_receipt:
        receipts.withdraw(job.name, instructions.name)
    inputs = receipts.states_of(instructions.tracked) if job.keeps_receipt else {}
    with _printing_warnings():
        files = _work(job, instructions)
    _refuse_other_code(job, instructions)  # again, for an edit during the work
    if job.keeps_receipt:
        outputs = receipts.states_of(instructions.vouched)  # the outputs that must not be edited
        receipt = receipts.Receipt(version=instructions.version, inputs=inputs, outputs=outputs, files=files)
        receipts.leave(job.name, instructions.name, receipt)


def _peak_mib() -> float:
    """Return this process's peak of memory, by Linux's own count if it can: getrusage counts the parent's as well."""
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith("VmHWM"):  # the peak of resident memory, in KiB
                return int(line.split()[1]) / 1024
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20  # macOS gives it in bytes


def _has_plugins() -> bool:
    return any(map(is_plugin, Component.members()))


def _is_clean() -> bool:
    """Return whether this process may do another job: only if it has loaded no plug-in and has used little memory.

    A plug-in may have changed any global state, and a large input stays in memory.
    """
    return _peak_mib() < _SMALL_JOB_MIB and not _has_plugins()


def _suits_a_fork(instructions: Path) -> bool:
    """Return whether the fork server may do the job whose instructions are in this file: only if it has no plug-in.

    A plug-in gets a process which begins and ends as its author expects.
    """
    try:
        return not read_json(instructions)["plugins"]
    except (OSError, ValueError):
        return False


def main(instructions: str, log: str) -> int:
    """Do the job in the file `instructions`, write its outcome, time and memory to `log`, and return its status."""
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # 5 resets Linux's peak of memory, for a reused fork
    began = time.perf_counter()
    status, outcome = 1, "done"
    try:
        with lock_for_job():
            perform(instructions)
        status = 0
    except KeyboardInterrupt:
        outcome = "interrupted"
    except (InputError, OSError, MemoryError) as error:
        outcome = f"{ERROR_LABEL}{explain(error)}"
        print(outcome, file=sys.stderr)
    except Exception as error:
        outcome = traceback.format_exc()
        print(f"{ERROR_LABEL}a job failed with {error!r}. The details are in {log}.", file=sys.stderr)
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
