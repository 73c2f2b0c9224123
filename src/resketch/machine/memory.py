"""Refuse at once what this machine has no room for, rather than be killed by it a minute later."""

import contextlib
import os
import resource
from pathlib import Path

from resketch.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available() -> float:
    """Bytes: the machine's, or less if a container or `ulimit -v` says so."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    for file in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    return min(limit for limit in limits if limit > 0)


def require_memory(needed: float, what: str, mend: str) -> None:
    if needed > 2**28 and needed > (room := available()):
        raise InputError(
            f"{what} needs about {needed / 2**30:,.1f} GiB of memory, and there are {room / 2**30:,.1f} here. {mend}."
        )
