"""The client: hand a job to the fork server and wait, or else become the job: `python -I -S client.py TASK LOG`.

It is started hundreds of times in a run, so it imports nothing that is written in Python, not even `socket`.
"""

import _socket
import posix
import sys

VARIABLE = "RESKETCH_WARM"
"""The path of the fork server's socket, in a folder that only this user can enter."""


def delegate(arguments: list[str]) -> int | None:
    """Hand a job to the fork server, wait, and return its exit status, or None if there is no server or it declines.

    The request is the current folder and the job's `arguments`. This process's standard streams go with it, for the job
    to use. The answer is one byte when the job begins, and another, the exit status, when it ends.
    """
    request = "\0".join([posix.getcwd(), *arguments]).encode(sys.getfilesystemencoding(), "surrogateescape")
    streams = b"".join(number.to_bytes(4, sys.byteorder) for number in (0, 1, 2))  # descriptors, as C ints
    connection = _socket.socket(_socket.AF_UNIX)
    try:
        connection.connect(posix.environ[VARIABLE.encode()])
        connection.sendmsg([request], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, streams)])
        is_accepted = connection.recv(1)
        if not is_accepted:
            return None
    except (KeyError, OSError):  # the environment names no socket, or nothing listens there
        return None
    while True:
        try:
            status = connection.recv(1)
            return status[0] if status else 1  # a fork that was killed sends none
        except KeyboardInterrupt:  # the fork hears Ctrl-C too, and has a log to write
            continue


if __name__ == "__main__":
    exit_status = delegate(sys.argv[1:])
    if exit_status is None:
        posix.execv(sys.executable, [sys.executable, "-P", "-m", "resketch.pipeline.jobs", *sys.argv[1:]])
    posix._exit(exit_status)
