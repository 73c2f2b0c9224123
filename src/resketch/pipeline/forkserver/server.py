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
_MANY_JOBS = 12


def job_environment() -> dict[str, str]:
    """Return the environment for a process that is to compute as a job does: on one thread, with this package."""
    environment = {**os.environ, **ONE_THREAD}
    if search_path := checkout_path():
        environment["PYTHONPATH"] = search_path
    return environment


@contextlib.contextmanager
def helper(many_jobs: bool = False) -> Iterator[None]:
    """If `many_jobs` are known to come, it imports everything at once, while Snakemake is still starting.

    Linux alone is safe for a fork of a process that has loaded a BLAS.
    """
    import subprocess
    import tempfile

    if sys.platform != "linux" or VARIABLE in os.environ:
        yield
        return
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
            listener.bind(path := os.path.join(stack.enter_context(tempfile.TemporaryDirectory()), "jobs"))
            listener.listen(512)
            command = [sys.executable, "-P", "-m", "resketch.pipeline.jobs", SERVE, str(listener.fileno())]
            command.append(str(0 if many_jobs else _MANY_JOBS))
            environment = {**_KEEP_FREED_MEMORY, **job_environment()}
            process = subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, pass_fds=[listener.fileno()])
            stack.enter_context(process)
            stack.callback(process.kill)
            os.environ[VARIABLE] = path
            stack.callback(os.environ.pop, VARIABLE, None)
        yield


def keep_until_exit(many_jobs: bool) -> None:
    """For a Snakefile, which has no block to hold the helper in. If this process is killed, the helper sees it go."""
    atexit.register((stack := contextlib.ExitStack()).close)
    stack.enter_context(helper(many_jobs))


def forget() -> None:
    """A job of a cluster must do its work within its own allocation, even on the machine that has the helper."""
    os.environ.pop(VARIABLE, None)


def _importing(module: str) -> Callable[[], object]:
    return lambda: importlib.import_module(module)


def _prepare_fonts() -> None:
    from resketch.plots.style import rehearse

    rehearse()


def _installations() -> list[int]:
    """It changes when a library is installed or removed."""
    return [
        os.stat(folder).st_mtime_ns for folder in sys.path if folder.endswith("-packages") and os.path.isdir(folder)
    ]


def serve(
    descriptor: int, patience: int, job: Callable[..., int], suits: Callable[[Path], bool], is_clean: Callable[[], bool]
) -> None:
    """It imports while no job is waiting, and ends with the run, which holds its standard input.

    The modules that few runs need are left alone until `patience` jobs have come.
    """
    from resketch.pipeline.forkserver.worker import Workers

    on_ctrl_c = signal.signal(signal.SIGINT, signal.SIG_IGN)
    listener = socket.socket(fileno=descriptor)

    def after_fork() -> None:
        listener.close()
        signal.signal(signal.SIGINT, on_ctrl_c)

    installations = _installations()

    def accepts(task: Path) -> bool:
        """Only while the code on disk is what this process has imported."""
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
                (path := Path(listener.getsockname())).unlink()
                path.parent.rmdir()
            return
        if not ready:
            pending.pop(0)()
            gc.freeze()
            continue
        served += 1
        with contextlib.suppress(OSError), listener.accept()[0] as relay:  # a relay that is dropped does its own work
            workers.give(relay, keep=not pending)
