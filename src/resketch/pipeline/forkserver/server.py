"""Spare each job the import of numpy, scipy and matplotlib, which takes longer than most jobs do.

One process, the fork server, imports them once. What Snakemake starts for a job is then a client (`client.py`), which
hands its task and its standard streams to a fork of the server (`worker.py`), and waits for the exit status. Nothing is
scheduled here: without a fork server, as on a cluster, the client does the same work itself. So it does whenever a fork
might not be the same as a new process.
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
_COMMON_MODULES = (
    "scipy.linalg",
    "scipy.special",
    "resketch.sketches.operators",
    "pyarrow.parquet",
    "resketch.pipeline.aggregate",
    "resketch.claims.table",
    "resketch.papers",
    "matplotlib",
    "matplotlib.text",
    "matplotlib.axes",
    "matplotlib.figure",
    "resketch.plots",
    "matplotlib.backends.backend_pdf",
)
"""They are in the order in which a run needs them, and in small steps, since a job that comes waits for one to end."""
_RARER_MODULES = (
    "pandas",
    "scipy.fft",
    "scipy.stats",
    "sklearn.linear_model",
)
"""These are imported only once `_MANY_JOBS` have come, or are known to come."""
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
    """Run the fork server within the block, and name its socket in the environment, where the jobs' clients find it.

    The server imports the libraries once, and forks to do the jobs. If `many_jobs` are known to come, it imports even
    the rarely needed ones at once, while Snakemake is still starting. Nothing is done if there is a server already, or
    outside Linux, which alone is safe for a fork of a process that has loaded a BLAS.
    """
    import subprocess
    import tempfile

    if sys.platform != "linux" or VARIABLE in os.environ:
        yield
        return
    with contextlib.ExitStack() as stack:
        # If the server cannot be started, each client does its job itself.
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
            private_folder = stack.enter_context(tempfile.TemporaryDirectory())
            path = os.path.join(private_folder, "jobs")
            listener.bind(path)
            listener.listen(_MOST_WAITING_JOBS)
            patience = 0 if many_jobs else _MANY_JOBS  # jobs to wait for before the rarely needed imports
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
    """Start the fork server, and have it stopped when this process exits.

    This is for a Snakefile, whose jobs run after it has been read, and so outside any `with` block in it. If
    `many_jobs` are known to come, the server imports even the rarely needed libraries at once. If this process is
    killed, the server notices and ends too.
    """
    stack = contextlib.ExitStack()
    atexit.register(stack.close)
    fork_server = helper(many_jobs)
    stack.enter_context(fork_server)


def forget() -> None:
    """Keep this process's jobs from the fork server. A cluster's job must work within its own allocation."""
    os.environ.pop(VARIABLE, None)


def _importing(module: str) -> Callable[[], object]:
    return lambda: importlib.import_module(module)


def _prepare_fonts() -> None:
    from resketch.plots.style import rehearse

    rehearse()


def _site_packages_times() -> list[int]:
    """Return when each site-packages folder was modified, which changes when a library is installed or removed."""
    return [
        os.stat(folder).st_mtime_ns for folder in sys.path if folder.endswith("-packages") and os.path.isdir(folder)
    ]


def serve(
    descriptor: int, patience: int, job: Callable[..., int], suits: Callable[[Path], bool], is_clean: Callable[[], bool]
) -> None:
    """Be the fork server: take clients' requests on the socket `descriptor`, and have forks carry them out by `job`.

    It imports libraries, one at a time, while no client is waiting. Those that few runs need are left alone until
    `patience` jobs have come. It ends when its standard input closes, as that does when the run ends. `suits` says
    whether a fork may do the task whose instructions are in a file, and `is_clean` whether a fork may go on to another.
    """
    from resketch.pipeline.forkserver.worker import Workers

    usual_ctrl_c_handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the forks alone
    listener = socket.socket(fileno=descriptor)

    def after_fork() -> None:
        listener.close()
        signal.signal(signal.SIGINT, usual_ctrl_c_handler)

    times_at_start = _site_packages_times()

    def accepts(task: Path) -> bool:
        """Return whether a fork may do the task. None may unless the code on disk is what has been imported."""
        return suits(task) and not any(map(source.is_edited, source.FILES)) and _site_packages_times() == times_at_start

    workers = Workers(job, is_clean, after_fork, accepts)
    pending_imports = [*map(_importing, _COMMON_MODULES), _prepare_fonts, *map(_importing, _RARER_MODULES)]
    requests_so_far = 0
    while True:
        # The rarer modules are at the end of the list, so this many entries are left there for now.
        left_for_later = len(_RARER_MODULES) if requests_so_far < patience else 0
        may_import = len(pending_imports) > left_for_later
        timeout = 0 if may_import else None  # with nothing to import, wait for as long as it takes
        ready = select.select([listener, sys.stdin], [], [], timeout)[0]
        if sys.stdin in ready:
            with contextlib.suppress(OSError):  # the run was killed, and cannot clear up
                path = Path(listener.getsockname())
                path.unlink()
                path.parent.rmdir()
            return
        if not ready:
            next_import = pending_imports.pop(0)
            next_import()
            gc.freeze()  # what was imported lives to the end, so the garbage collector need not scan it
            continue
        requests_so_far += 1
        # If the connection is closed with no answer, the client does its job itself.
        with contextlib.suppress(OSError), listener.accept()[0] as client:
            # A fork is kept for more jobs only once all is imported, or it would lack the later imports.
            workers.give(client, keep=not pending_imports)
