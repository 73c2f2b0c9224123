"""Time several methods so that another program on the machine cannot decide between them.

A method's time is the least processor time of its runs on one thread. Waiting for a core is not processor time, and
what load does add, through the caches, only ever adds. The methods take turns, so a slow spell falls on all of them.
"""

import hashlib
import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeVar

import scipy.sparse.linalg  # noqa: F401  # now, as `threadpool_limits` reaches only a BLAS that is loaded already
from threadpoolctl import threadpool_info, threadpool_limits

Key = TypeVar("Key")
Result = TypeVar("Result")
Work = Callable[[], object]
"""A function that runs a method once."""

_MOST_RUNS = 9
_WARM_UP_SECONDS = 0.1
"""A first run that is shorter than this is not counted: loading code and filling caches would be much of it."""
_MOST_SPREAD = 1.5
"""Timings are steady if the median run takes at most so many times as long as the quickest."""
_MOST_WALL_PER_CPU = 1.3
"""A run had a core to itself if its wall-clock time is at most so many times its processor time."""
_TICK_SECONDS = 1e-3
"""Timings within a tick of each other agree, whatever their ratio."""
_LEAST_SECONDS = 1e-9
"""No run is said to be quicker than this, so that one time can be divided by another."""
_PROBE_BYTES = 1 << 24
_PROBE_ATTEMPTS = 5
"""To learn whether the cores are free, each thread hashes so many bytes, up to so many times."""


class RunTime(NamedTuple):
    """The seconds that one run took."""

    processor: float
    wall: float


@dataclass(frozen=True)
class Timing:
    """The times of several runs of one method."""

    runs: tuple[float, ...]
    """The processor seconds of each run."""
    wall_times: tuple[float, ...]
    """The wall-clock seconds of the same runs."""

    @classmethod
    def of(cls, runs: Sequence[RunTime]) -> Self:
        """Return the timing that these single runs make."""
        return cls(tuple(run.processor for run in runs), tuple(run.wall for run in runs))

    @property
    def seconds(self) -> float:
        """The method's time, which is the processor time of its quickest run."""
        return min(self.runs)

    @property
    def is_steady(self) -> bool:
        """Whether most runs were nearly as quick as the quickest."""
        return statistics.median(self.runs) <= _MOST_SPREAD * self.seconds + _TICK_SECONDS

    @property
    def was_kept_waiting(self) -> bool:
        """Whether most runs had to wait for a core, so that their wall-clock time is well above the processor's."""
        delays = [wall - _MOST_WALL_PER_CPU * run for run, wall in zip(self.runs, self.wall_times, strict=True)]
        return statistics.median(delays) > _TICK_SECONDS


def time_once(work: Work) -> RunTime:
    """Run `work`, and return this thread's processor seconds and the wall-clock seconds that it took."""
    _, took = result_and_time(work)
    return took


def result_and_time(work: Callable[[], Result]) -> tuple[Result, RunTime]:
    """Run `work`, and return its result with the seconds that it took."""
    processor_start = time.thread_time()
    wall_start = time.perf_counter()
    result = work()
    processor = time.thread_time() - processor_start
    wall = time.perf_counter() - wall_start
    return result, RunTime(max(processor, _LEAST_SECONDS), wall)


def time_in_turns(methods: Mapping[Key, Work], least_runs: int, seconds: float, threads: int = 1) -> dict[Key, Timing]:
    """Run the methods in turn, again and again, and return the timing of each under its key.

    Each is run at least `least_runs` times, and then until it has had `seconds` of processor time or `_MOST_RUNS` runs.
    `threads` is the number of threads that the BLAS may use.
    """
    runs_by_method: dict[Key, list[RunTime]] = {key: [] for key in methods}
    with threadpool_limits(threads):
        for turn in range(_MOST_RUNS + 1):  # the first turn may only warm up
            for key, runs in runs_by_method.items():
                if not _needs_another_run(runs, least_runs, seconds):
                    continue
                run = time_once(methods[key])
                # Loading code and filling caches would be much of a short first run, so that one is not counted.
                if turn > 0 or run.processor > _WARM_UP_SECONDS:
                    runs.append(run)
    return {key: Timing.of(runs) for key, runs in runs_by_method.items()}


def _needs_another_run(runs: list[RunTime], least_runs: int, seconds: float) -> bool:
    """Return whether a method has had under `least_runs` runs, or is below both `seconds` in all and `_MOST_RUNS`."""
    if len(runs) < least_runs:
        return True
    return sum(run.processor for run in runs) < seconds and len(runs) < _MOST_RUNS


def runs_longer_than(work: Work, seconds: float) -> bool:
    """Return whether `work` takes more than `seconds` of processor time on one thread.

    One run within the limit settles it. A run above the limit may have been bad luck, so it is repeated, up to twice,
    unless it was far above. The first run gets the widest margin, as it also has to warm up.
    """
    hopeless_times = (3 * seconds + _WARM_UP_SECONDS, 1.5 * seconds, seconds)
    with threadpool_limits(1):
        for hopeless_time in hopeless_times:
            took = time_once(work).processor
            if took <= seconds:
                return False
            if took > hopeless_time:
                return True
    return True


def blas_threads() -> int:
    """Return the number of threads that the BLAS uses when nothing limits it."""
    return max((pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"), default=1)


def cores_are_free(threads: int) -> bool:
    """Return whether so many threads can run at once just now.

    Each thread hashes a block of bytes, which releases the GIL. If every thread has a core, all of them together take
    little longer than the slowest one computes.
    """
    block = bytes(_PROBE_BYTES)

    def hash_block() -> object:
        return hashlib.sha512(block)

    with ThreadPoolExecutor(threads) as pool:
        for _ in range(_PROBE_ATTEMPTS):
            start = time.perf_counter()
            runs = list(pool.map(time_once, [hash_block] * threads))
            elapsed = time.perf_counter() - start
            if elapsed < _MOST_WALL_PER_CPU * max(run.processor for run in runs):
                return True
    return False
