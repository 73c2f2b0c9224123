"""The fork server's forks, or workers. One does job after job of a run, since a fork costs as much as a small job."""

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
_STREAM_COUNT = 3
"""Standard input, output and error."""
_READ_AT_IMPORT = re.compile(r"_THREADS$|^(PYTHON|LD_|OPENBLAS|MKL_|OMP_|NPY_|SCIPY_|MPL|MATPLOTLIB)")


@dataclass
class Workers:
    job: Callable[..., int]
    """It takes a request's arguments, and returns the exit status."""
    is_clean: Callable[[], bool]
    """Whether the jobs that this process has done can have no effect on another."""
    after_fork: Callable[[], object]
    accepts: Callable[[Path], bool] = lambda task: True
    """Whether a fork may do this task. If not, the client does it itself."""
    _run_of_worker: dict[socket.socket, Hashable] = field(default_factory=dict)
    """For the socket to each worker that is kept, the run that it serves. A worker writes a byte when it is idle."""

    def give(self, client: socket.socket, keep: bool) -> None:
        """Pass a client's request, with its standard streams, to an idle worker or to a newly forked one.

        If a fork might not do the job as a new process would, the request is dropped, and the client does the job
        itself. Unless `keep`, the worker ends after this job.
        """
        request, streams, _flags, _address = socket.recv_fds(client, _LONGEST_REQUEST, _STREAM_COUNT)
        try:
            folder, *arguments = os.fsdecode(request).split("\0")
            instructions_file = Path(folder, arguments[0] if arguments else "")
            has_all_streams = len(streams) == _STREAM_COUNT
            if not (_would_import_alike(client) and has_all_streams and self.accepts(instructions_file)):
                return
            run = _current_run_key(folder)  # a worker serves one run only, as files may be edited between runs
            descriptors = [client.fileno(), *streams]
            worker_socket = self._idle_worker(run) or self._fork(descriptors)
            self._run_of_worker[worker_socket] = run
            socket.send_fds(worker_socket, [request], descriptors)
            if not keep:
                self._dismiss(worker_socket)
        finally:
            for stream in streams:
                os.close(stream)

    def _dismiss(self, worker_socket: socket.socket) -> None:
        del self._run_of_worker[worker_socket]
        worker_socket.close()

    def _idle_worker(self, run: Hashable) -> socket.socket | None:
        """Return the socket to a worker of this run that waits for a job, or None.

        Workers that have ended, and idle ones of another run, are dismissed on the way.
        """
        poller = select.poll()
        for worker_socket in self._run_of_worker:
            poller.register(worker_socket, select.POLLIN)
        events = dict(poller.poll(0))
        # A busy worker is silent. So one with an event is idle, or has ended.
        not_busy = [worker_socket for worker_socket in self._run_of_worker if worker_socket.fileno() in events]
        for worker_socket in not_busy:
            is_idle = events[worker_socket.fileno()] == select.POLLIN  # it has sent a byte, and has not hung up
            if is_idle and self._run_of_worker[worker_socket] == run and worker_socket.recv(1):
                return worker_socket
            self._dismiss(worker_socket)
        return None

    def _fork(self, inherited: list[int]) -> socket.socket:
        """Fork a worker, and return the socket to it. Only the fork server returns: the worker does jobs, then exits.

        The worker first closes the `inherited` descriptors, and the server's sockets to all the workers.
        """
        with contextlib.suppress(ChildProcessError):  # collect the workers that have ended
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
        server_end, worker_end = socket.socketpair()
        # Python would warn of a fork in a process that has threads.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            if os.fork():  # true in the fork server, and false in the worker
                worker_end.close()
                return server_end
        try:
            servers_sockets = [server_end, *self._run_of_worker]  # its keys are the sockets to the other workers
            for descriptor in inherited + [connection.fileno() for connection in servers_sockets]:
                os.close(descriptor)
            self.after_fork()
            while self._do_next_job(worker_end):
                pass
        finally:
            os._exit(0)

    def _do_next_job(self, to_server: socket.socket) -> bool:
        """Wait for the fork server to send a job on `to_server`, and do it. Return whether to wait for another.

        The request comes with the client's socket and its standard streams. The job runs with those streams, in the
        client's folder and environment, and its exit status is sent to the client.
        """
        request, descriptors, _flags, _address = socket.recv_fds(to_server, _LONGEST_REQUEST, 1 + _STREAM_COUNT)
        if not request:  # the server has dismissed this worker, or has ended
            return False
        folder, *arguments = os.fsdecode(request).split("\0")
        client = socket.socket(fileno=descriptors[0])
        done = threading.Event()
        _become_standard_streams(descriptors[1:])
        os.chdir(folder)
        _replace_environment(_environment_of(client))
        client.send(b"+")  # the job is accepted
        threading.Thread(target=_exit_if_client_ends, args=(client, done), daemon=True).start()
        status = self.job(*arguments)
        # Let go of the client's streams, or whatever reads them would not see them end.
        _become_standard_streams([os.open(os.devnull, os.O_RDWR) for _ in range(_STREAM_COUNT)])
        done.set()
        goes_on = status == 0 and self.is_clean()  # only if this job can have no effect on the next
        if goes_on:
            with contextlib.suppress(OSError):
                to_server.send(b"+")  # idle again: said before the status, so that the next job finds this worker
        client.send(bytes([status]))
        return goes_on


def _environment_of(client: socket.socket) -> dict[str, str]:
    """Return the environment of the client's process, which is the one that Snakemake gave the job."""
    peer = client.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, struct.calcsize("3i"))
    pid, _, _ = struct.unpack("3i", peer)  # three ints: the ids of its process, user and group
    entries = os.fsdecode(Path(f"/proc/{pid}/environ").read_bytes()).split("\0")
    return {name: value for name, _, value in (entry.partition("=") for entry in entries) if name}


def _variables_read_at_import(environment: Mapping[str, str]) -> dict[str, str]:
    """Return the variables that a fork could not take up, since Python or a library has read them already."""
    return {name: value for name, value in environment.items() if _READ_AT_IMPORT.search(name)}


def _would_import_alike(client: socket.socket) -> bool:
    """Return whether the client's process and this one agree in the environment variables that imports read."""
    return _variables_read_at_import(_environment_of(client)) == _variables_read_at_import(os.environ)


def _replace_environment(environment: Mapping[str, str]) -> None:
    """Make this the process's whole environment."""
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None  # so that tempfile reads TMPDIR again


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


def _exit_if_client_ends(client: socket.socket, done: threading.Event) -> None:
    """End this process if its client ends before the job is `done`. That is how Snakemake stops a job."""
    with contextlib.suppress(OSError), client:
        client.recv(1)  # the client sends nothing more, so this waits until it ends
    if not done.is_set():
        os._exit(1)
