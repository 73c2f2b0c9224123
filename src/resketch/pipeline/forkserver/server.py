"""Spare each job the import of numpy, scipy and matplotlib, which takes longer than most jobs do.

One process imports them once. A job that Snakemake starts is then `client.py`, which hands its task and its
standard streams to a fork of that process (`worker.py`), and waits for the exit status. Nothing is scheduled here:
without the helper, as on a cluster, the job does the same work itself. So it does
whenever a fork might not be the same as a new process.
"""

import atexit
import contextlib
import gc
import importlib
import os
import select
import signal
import socket
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from resketch.changes import source
from resketch.machine.files import checkout_path
from resketch.pipeline.forkserver.client import VARIABLE

SERVE = "--serve"
_THREADS = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "GOTO_NUM", "NUMEXPR_NUM", "VECLIB_MAXIMUM")
ONE_THREAD = {f"{name}_THREADS": "1" for name in _THREADS}
"""As Snakemake sets them for a job of one thread."""
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(64 << 20)}
"""Otherwise glibc hands a trial's arrays back to the kernel, and the next trial faults them in again."""
_FIRST = (
    "scipy.linalg",
    "scipy.special",
    "resketch.sketches.operators",
    "resketch.pipeline.aggregate",
    "resketch.plots",
)
_LATER = (
    "pandas",
    "resketch.claims.table",
    "resketch.papers",
    "scipy.fft",
    "scipy.sparse",
    "scipy.stats",
    "sklearn.linear_model",
)
"""These are imported only once `_MANY_JOBS` have come, or are known to come. Those above always are."""
_MANY_JOBS = 12
_MOST_WAITING_JOBS = 512


def job_environment() -> dict[str, str]:
    """Return the environment for a process that is to compute as a job does: on one thread, with this package."""
    environment = {**os.environ, **ONE_THREAD}
    if search_path := checkout_path():
        environment["PYTHONPATH"] = search_path
    return environment


@contextlib.contextmanager
def helper(many_jobs: bool = False) -> Iterator[None]:
    """Keep the warm process alive within the block, and name its socket in the environment.

    If `many_jobs` are known to come, it imports everything at once, while Snakemake is still starting. Linux alone is
    safe for a fork of a process that has loaded a BLAS, so elsewhere this does nothing.
    """
    import subprocess
    import tempfile

    if sys.platform != "linux" or VARIABLE in os.environ:
        yield
        return
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
            private_folder = stack.enter_context(tempfile.TemporaryDirectory())
            path = os.path.join(private_folder, "jobs")
            listener.bind(path)
            listener.listen(_MOST_WAITING_JOBS)
            patience = 0 if many_jobs else _MANY_JOBS
            command = [sys.executable, "-P", "-m", "resketch.pipeline.jobs", SERVE]
            command += [str(listener.fileno()), str(patience)]
            environment = {**_KEEP_FREED_MEMORY, **job_environment()}
            process = subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, pass_fds=[listener.fileno()])
            stack.enter_context(process)
            stack.callback(process.kill)
            os.environ[VARIABLE] = path
            stack.callback(os.environ.pop, VARIABLE, None)
        yield


def keep_until_exit(many_jobs: bool) -> None:
    """Keep the warm process until this one exits, for a Snakefile, which has no block to hold it in.

    If this process is killed, the warm one sees it go.
    """
    stack = contextlib.ExitStack()
    atexit.register(stack.close)
    stack.enter_context(helper(many_jobs))


def forget() -> None:
    """Keep this process's jobs from the warm process. A cluster's job must work within its own allocation."""
    os.environ.pop(VARIABLE, None)


def _importing(module: str) -> Callable[[], object]:
    return lambda: importlib.import_module(module)


def _prepare_fonts() -> None:
    from resketch.plots.style import rehearse

    rehearse()


def _installations() -> list[int]:
    """Return a value that changes when a library is installed or removed."""
    return [
        os.stat(folder).st_mtime_ns for folder in sys.path if folder.endswith("-packages") and os.path.isdir(folder)
    ]


def serve(
    descriptor: int, patience: int, job: Callable[..., int], suits: Callable[[Path], bool], is_clean: Callable[[], bool]
) -> None:
    """Be the warm process: take requests on the socket `descriptor`, and have forks carry them out by `job`.

    It imports while no job is waiting, and ends with the run, which holds its standard input. The modules that few
    runs need are left alone until `patience` jobs have come. `suits` says whether a fork may do a task, and
    `is_clean` whether one may go on to another.
    """
    from resketch.pipeline.forkserver.worker import Workers

    on_ctrl_c = signal.signal(signal.SIGINT, signal.SIG_IGN)
    listener = socket.socket(fileno=descriptor)

    def after_fork() -> None:
        listener.close()
        signal.signal(signal.SIGINT, on_ctrl_c)

    installations = _installations()

    def accepts(task: Path) -> bool:
        """Return whether a fork may do the task. None may unless the code on disk is what has been imported."""
        return suits(task) and not any(map(source.is_edited, source.FILES)) and _installations() == installations

    workers = Workers(job, is_clean, after_fork, accepts)
    pending = [*map(_importing, _FIRST), _prepare_fonts, *map(_importing, _LATER)]
    served = 0
    while True:
        left_for_later = len(_LATER) if served < patience else 0
        may_import = len(pending) > left_for_later
        ready = select.select([listener, sys.stdin], [], [], 0 if may_import else None)[0]
        if sys.stdin in ready:
            with contextlib.suppress(OSError):  # the run was killed, and cannot clear up
                path = Path(listener.getsockname())
                path.unlink()
                path.parent.rmdir()
            return
        if not ready:
            next_import = pending.pop(0)
            next_import()
            gc.freeze()
            continue
        served += 1
        with contextlib.suppress(OSError), listener.accept()[0] as relay:  # a relay that is dropped does its own work
            workers.give(relay, keep=not pending)
