"""Time several methods so that another program on the machine cannot decide between them.

A method's time is the least processor time of its runs on one thread. Waiting for a core is not processor time, and
what load does add, through the caches, only ever adds. The methods take turns, so a slow spell falls on all of them.
"""

import hashlib
import statistics
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import scipy.sparse.linalg  # noqa: F401  # now, as `threadpool_limits` reaches only a BLAS that is loaded already
from threadpoolctl import threadpool_info, threadpool_limits

Key = TypeVar("Key")
Work = Callable[[], object]
_MOST_RUNS = 9
_WARM_UP = 0.1
"""A first run that is shorter than this is not counted: loading code and filling caches would be much of it."""
_STEADY, _UNHINDERED, _TICK = 1.5, 1.3, 1e-3
"""Timings within a tick of each other agree, whatever their ratio."""


@dataclass(frozen=True)
class Timing:
    runs: tuple[float, ...]
    """Processor seconds."""
    waits: tuple[float, ...]
    """The same runs, by the clock on the wall."""

    @property
    def seconds(self) -> float:
        return min(self.runs)

    @property
    def is_steady(self) -> bool:
        """Whether most runs came near the best."""
        return statistics.median(self.runs) <= _STEADY * self.seconds + _TICK

    @property
    def was_kept_waiting(self) -> bool:
        return (
            statistics.median(wait - _UNHINDERED * run for run, wait in zip(self.runs, self.waits, strict=True)) > _TICK
        )


def clocked(work: Work) -> tuple[float, float]:
    """This thread's processor seconds, and the seconds that passed."""
    own, wall = time.thread_time(), time.perf_counter()
    work()
    return max(time.thread_time() - own, 1e-9), time.perf_counter() - wall


def in_turns(methods: Mapping[Key, Work], least: int, seconds: float, threads: int = 1) -> dict[Key, Timing]:
    """Each method is run at least `least` times, and more until it has had `seconds`."""
    runs: dict[Key, list[tuple[float, float]]] = {key: [] for key in methods}
    with threadpool_limits(threads):
        for turn in range(_MOST_RUNS + 1):
            for key, done in runs.items():
                if len(done) < least or (sum(run for run, _ in done) < seconds and len(done) < _MOST_RUNS):
                    measured = clocked(methods[key])
                    done += [measured] if turn or measured[0] > _WARM_UP else []
    return {key: Timing(*zip(*done, strict=True)) for key, done in runs.items()}


def exceeds(work: Work, seconds: float) -> bool:
    """Whether it takes longer than that. The nearer a run is to that, the more often it is tried again."""
    with threadpool_limits(1):
        for margin in (3 * seconds + _WARM_UP, 1.5 * seconds, seconds):
            if (took := clocked(work)[0]) <= seconds:
                return False
            if took > margin:
                break
    return True


def blas_threads() -> int:
    return max((pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"), default=1)


def cores_are_free(threads: int) -> bool:
    """Whether so many threads can run at once just now."""
    block = bytes(1 << 24)
    with ThreadPoolExecutor(threads) as pool:
        for _ in range(5):
            began = time.perf_counter()
            runs = list(pool.map(clocked, [lambda: hashlib.sha512(block)] * threads))
            if time.perf_counter() - began < _UNHINDERED * max(run for run, _ in runs):
                return True
    return False
