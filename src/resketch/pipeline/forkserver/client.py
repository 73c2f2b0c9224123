"""Hand a job to the warm process and wait for it, or without one become the job: `python -I -S client.py TASK LOG`.

It is started hundreds of times in a run, so it imports nothing that is written in Python, not even `socket`.
"""

import _socket
import posix
import sys

VARIABLE = "RESKETCH_WARM"
"""The path of the warm process's socket, in a folder that only this user can enter."""


def delegate(arguments: list[str]) -> int | None:
    """The job's exit status, or None if nothing is there to do it."""
    request = "\0".join([posix.getcwd(), *arguments]).encode(sys.getfilesystemencoding(), "surrogateescape")
    streams = b"".join(number.to_bytes(4, sys.byteorder) for number in (0, 1, 2))
    line = _socket.socket(_socket.AF_UNIX)
    try:
        line.connect(posix.environ[VARIABLE.encode()])
        line.sendmsg([request], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, streams)])
        if not line.recv(1):
            return None
    except (KeyError, OSError):
        return None
    while True:
        try:
            return (line.recv(1) or b"\1")[0]
        except KeyboardInterrupt:  # the fork hears Ctrl-C too, and has a log to write
            continue


if __name__ == "__main__":
    if (status := delegate(sys.argv[1:])) is None:
        posix.execv(sys.executable, [sys.executable, "-P", "-m", "resketch.pipeline.jobs", *sys.argv[1:]])
    posix._exit(status)
