"""Spare each job the import of numpy, scipy and matplotlib, which takes longer than most jobs do.

One process imports them once. A job that Snakemake starts is then `relay.py`, which hands its task and its
standard streams to a fork of that process, and waits for the exit status. Nothing is scheduled here: without the
helper, as under plain `snakemake` or on a cluster, the job does the same work itself.
"""

import contextlib
import gc
import importlib
import os
import select
import signal
import socket
import sys
import threading
import warnings
from collections.abc import Callable, Iterator

from resketch.files import checkout_path
from resketch.pipeline.relay import VARIABLE

SERVE = "--serve"
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(64 << 20)}
"""Otherwise glibc hands a trial's arrays back to the kernel, and the next trial faults them in again."""
_FIRST = (
    "resketch.pipeline.computing",
    "scipy.linalg",
    "scipy.special",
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
            environment = {**_KEEP_FREED_MEMORY, **os.environ, **ONE_THREAD}
            if search := checkout_path():
                environment["PYTHONPATH"] = search
            process = subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, pass_fds=[listener.fileno()])
            stack.enter_context(process)
            stack.callback(process.kill)
            os.environ[VARIABLE] = path
            stack.callback(os.environ.pop, VARIABLE, None)
        yield


def _work(line: socket.socket, job: Callable[..., int]) -> None:
    """In the fork. It ends when the job that it stands for does."""
    request, streams, *_ = socket.recv_fds(line, 1 << 16, 3)
    folder, *arguments = os.fsdecode(request).split("\0")
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(folder)
    line.send(b"+")

    def follow() -> None:
        with contextlib.suppress(OSError):
            line.recv(1)
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()
    status = job(*arguments)
    sys.stdout.flush()
    sys.stderr.flush()
    line.send(bytes([status]))


def _prepare_fonts() -> None:
    from resketch.plots.style import rehearse

    rehearse()


def serve(descriptor: int, patience: int, job: Callable[..., int]) -> None:
    """It imports while no job is waiting, and ends with the run, which holds its standard input.

    The modules that few runs need are left alone until `patience` jobs have come.
    """
    on_ctrl_c = signal.signal(signal.SIGINT, signal.SIG_IGN)
    listener = socket.socket(fileno=descriptor)
    pending, served = [*_FIRST, "", *_LATER], 0
    while True:
        may_import = len(pending) > len(_LATER) * (served < patience)
        ready = select.select([listener, sys.stdin], [], [], 0 if may_import else None)[0]
        if sys.stdin in ready:
            return
        if not ready:
            importlib.import_module(name) if (name := pending.pop(0)) else _prepare_fonts()
            gc.freeze()
            continue
        served += 1
        with contextlib.suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
        with listener.accept()[0] as line, warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            if not os.fork():
                try:
                    listener.close()
                    signal.signal(signal.SIGINT, on_ctrl_c)
                    _work(line, job)
                finally:
                    os._exit(0)
