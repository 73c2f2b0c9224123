"""The forks of the warm process. One does job after job of a run, since a fork costs as much as a small job."""

import contextlib
import os
import re
import select
import socket
import struct
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from resketch.machine.paths import CLOCK

_LONGEST_REQUEST = 1 << 16
_READ_AT_IMPORT = re.compile(r"_THREADS$|^(PYTHON|LD_|OPENBLAS|MKL_|OMP_|NPY_|SCIPY_|MPL|MATPLOTLIB)")


@dataclass
class Workers:
    job: Callable[..., int]
    """It takes a request's arguments, and returns the exit status."""
    is_clean: Callable[[], bool]
    """Whether the jobs that this process has done can have no effect on another."""
    after_fork: Callable[[], object]
    accepts: Callable[[Path], bool] = lambda task: True
    """Whether a fork may do this task. If not, the relay does it itself."""
    _runs: dict[socket.socket, Hashable] = field(default_factory=dict)
    """The line to each worker that is kept, with the run that it serves. A worker writes to it when it is free."""

    def give(self, relay: socket.socket, keep: bool) -> None:
        """Pass a relay's request on. Unless `keep`, a worker that is forked for it ends with it."""
        request, streams, *_ = socket.recv_fds(relay, _LONGEST_REQUEST, 3)
        try:
            folder, task, *_ = *os.fsdecode(request).split("\0"), ""
            is_alike = _read_at_import(_environment_of(relay)) == _read_at_import(os.environ)
            if len(streams) == 3 and is_alike and self.accepts(Path(folder, task)):
                run = _current_run_key(folder)
                line = self._free(run) or self._fork([relay.fileno(), *streams])
                self._runs[line] = run
                socket.send_fds(line, [request], [relay.fileno(), *streams])
                if not keep:
                    self._dismiss(line)
        finally:
            for stream in streams:
                os.close(stream)

    def _dismiss(self, line: socket.socket) -> None:
        del self._runs[line]
        line.close()

    def _free(self, run: Hashable) -> socket.socket | None:
        """Return the line to a worker of this run that waits for a job, or None. Dismiss those that cannot serve it."""
        watch = select.poll()
        for line in self._runs:
            watch.register(line, select.POLLIN)
        ready = dict(watch.poll(0))
        for line in [line for line in self._runs if line.fileno() in ready]:
            if ready[line.fileno()] == select.POLLIN and self._runs[line] == run and line.recv(1):
                return line
            self._dismiss(line)
        return None

    def _fork(self, inherited: list[int]) -> socket.socket:
        """Start a worker, and return the line to it. The worker closes the `inherited` descriptors."""
        with contextlib.suppress(ChildProcessError):  # collect the workers that have ended
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
        ours, theirs = socket.socketpair()
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            if os.fork():
                theirs.close()
                return ours
        try:
            for descriptor in (*inherited, *(line.fileno() for line in (ours, *self._runs))):
                os.close(descriptor)
            self.after_fork()
            while self._work(theirs):
                pass
        finally:
            os._exit(0)

    def _work(self, line: socket.socket) -> bool:
        """Wait for a job on the line and do it. Return whether to wait for another."""
        request, descriptors, *_ = socket.recv_fds(line, _LONGEST_REQUEST, 4)
        if not request:
            return False
        folder, *arguments = os.fsdecode(request).split("\0")
        relay = socket.socket(fileno=descriptors[0])
        done = threading.Event()
        _become_standard_streams(descriptors[1:])
        os.chdir(folder)
        _adopt(_environment_of(relay))
        relay.send(b"+")
        threading.Thread(target=_end_with, args=(relay, done), daemon=True).start()
        status = self.job(*arguments)
        _become_standard_streams([os.open(os.devnull, os.O_RDWR) for _ in range(3)])
        done.set()
        goes_on = status == 0 and self.is_clean()
        if goes_on:
            with contextlib.suppress(OSError):
                line.send(b"+")  # first, so that the next job finds this worker
        relay.send(bytes([status]))
        return goes_on


def _environment_of(relay: socket.socket) -> dict[str, str]:
    """Return the environment that Snakemake gave the job, which is that of the process at the other end."""
    process, _, _ = struct.unpack("3i", relay.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, struct.calcsize("3i")))
    entries = os.fsdecode(Path(f"/proc/{process}/environ").read_bytes()).split("\0")
    return {name: value for name, _, value in (entry.partition("=") for entry in entries) if name}


def _read_at_import(environment: Mapping[str, str]) -> dict[str, str]:
    """Return the variables that a fork could not take up, since Python or a library has read them already."""
    return {name: value for name, value in environment.items() if _READ_AT_IMPORT.search(name)}


def _adopt(environment: Mapping[str, str]) -> None:
    """Make this the process's whole environment."""
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None


def _current_run_key(folder: str) -> Hashable:
    """Return a key that identifies the run now going on in `folder`.

    Files may be edited between runs, so a worker is reused only while this key stays the same.
    """
    try:
        return folder, Path(folder, CLOCK).read_bytes()
    except OSError:
        return object()  # equal to no other key, so no worker is reused


def _become_standard_streams(descriptors: list[int]) -> None:
    """Make these three descriptors the standard input, output and error, and close them."""
    sys.stdout.flush()
    sys.stderr.flush()
    for number, descriptor in enumerate(descriptors):
        os.dup2(descriptor, number)
        os.close(descriptor)


def _end_with(relay: socket.socket, done: threading.Event) -> None:
    """End this process if its relay ends before the job is `done`. That is how Snakemake stops a job."""
    with contextlib.suppress(OSError), relay:
        relay.recv(1)
    if not done.is_set():
        os._exit(1)
