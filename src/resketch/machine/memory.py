"""Refuse at once what this machine has no room for, rather than be killed by it a minute later."""

import contextlib
import os
import resource
from pathlib import Path

from resketch.errors import InputError

GIB = 2**30
"""The bytes in a gibibyte."""
_ALWAYS_FITS = GIB // 4
"""Any machine is taken to have room for this many bytes, so that small requests read no limits."""
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
"""The files that hold a container's limit, under versions 2 and 1 of Linux's control groups."""


def available() -> float:
    """Return the bytes of memory that a process may use: the machine's, or less if a container or `ulimit` says so."""
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    limits = [physical, address_space]
    for file in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):  # the file is absent, or says "max"
            limits.append(int(Path(file).read_text()))
    return min(limit for limit in limits if limit > 0)  # -1 means that there is no limit


def require_memory(needed: float, what: str, mend: str) -> None:
    """Raise `InputError` if `needed` bytes would not fit in memory.

    The message begins with `what`, the thing that needs them, and ends with `mend`, what the user can do about it.
    """
    if needed <= _ALWAYS_FITS:
        return
    room = available()
    if needed > room:
        raise InputError(
            f"{what} needs about {needed / GIB:,.1f} GiB of memory, and there are {room / GIB:,.1f} here. {mend}."
        )
