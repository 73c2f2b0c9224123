"""From data and a requirement to a row for each practical sketch. The trials run in the one workflow."""

import functools
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from resketch.advice.search import MARGIN, Search
from resketch.advice.sweep_file import write_sweep
from resketch.advice.timing import Solves, Timing, measure
from resketch.datasets import Source
from resketch.errors import InputError, Skip
from resketch.experiments import LeastSquares
from resketch.experiments.least_squares import factorised, with_residual
from resketch.pipeline.launch import launch
from resketch.pipeline.paths import RESULTS
from resketch.pipeline.progress import Progress
from resketch.problems import as_stored
from resketch.results import Results
from resketch.sketches import Sketch
from resketch.values import Array

SKETCHES = ("gaussian", "srtt", "sparse_sign", "sparse_stack", "countsketch", "uniform_sampling")
"""Leverage sampling is not among them: its probabilities cost as much as the direct solve."""
_MOST_ROUNDS = 8
_PATIENCE = 40.0
"""Seconds of trials at one size that a sketch may take, unless it is quicker than the direct solve."""
_MOST_TIMED = 5e8
"""Entries of a dense sketch."""


@dataclass
class Candidate:
    """One sketch, and what has been found out about it."""

    sketch: Sketch
    sizes: list[int]
    """Those that it may be tried at."""
    ratios: dict[int, Array] = field(default_factory=dict)
    timings: dict[int, Timing] = field(default_factory=dict)
    k: int | None = None
    note: str = ""

    @property
    def timing(self) -> Timing | None:
        return self.timings.get(self.k or 0)


class Adviser:
    def __init__(self, source: Source, ratio: float, probability: float) -> None:
        self.source = source
        source.treatment()  # it prepares the data, once for this process and for the jobs
        arrays = as_stored(source)
        self.shape = arrays.A.shape
        try:
            factors = with_residual(factorised(source, False))
        except Skip as reason:
            raise InputError(f"{source.title()}: {reason}. Give a problem with more rows, or another target.") from None
        if not factors.rank:
            raise InputError(f"{source.title()}: all its features are zero. Give another file.")
        self.search = Search.design(self.shape[0], factors.rank, ratio, probability, len(SKETCHES))
        self.solves = Solves(arrays.A, arrays.target, factors.residual)
        self.direct = measure(self.solves.direct, least=1, seconds=0)
        self.candidates = [self._candidate(Sketch.of(name)) for name in SKETCHES]

    def _seconds(self, sketch: Sketch, k: int) -> float:
        return LeastSquares(problem=self.source, sketch=sketch, k=k).cost(False).trial

    def _can_time(self, sketch: Sketch, k: int) -> bool:
        return not sketch.vectorised or self.shape[0] * k <= _MOST_TIMED

    def _candidate(self, sketch: Sketch) -> Candidate:
        search, least = self.search, getattr(sketch, "zeta", 1)
        sizes = [k for k in search.ladder if k >= least and (k < self.shape[0] or sketch.rotation_invariant)]
        if not sizes:
            return Candidate(sketch, [], note="the data has too few rows for it")
        first = min(sizes, key=lambda k: abs(math.log(k / (MARGIN * search.exact_k))))
        trial = self._seconds(sketch, first)
        if first >= self.shape[0] and trial * search.trials > 2:
            return Candidate(sketch, [], note="not searched: it would need more rows than the data has")
        if trial > _PATIENCE:
            return Candidate(sketch, [], note="not searched: too slow at this size")
        if not sketch.rotation_invariant:  # a Gaussian trial is far quicker than a real run; any other is about as long
            once = min(
                measure(
                    functools.partial(self.solves.sketched, sketch, first), least=1, seconds=1.0 if trial > 0.02 else 0
                ).runs
            )
            if once > self.direct.median and once * search.trials > _PATIENCE:
                return Candidate(sketch, [], note=f"not searched: one run at k = {first:,} took {once:.2g} s")
        most, largest = max(3 * trial, _PATIENCE / search.trials), max(self.shape[0] / 5, 4 * first, 10_000)
        return Candidate(sketch, [k for k in sizes if k <= largest and self._seconds(sketch, k) <= most])

    def find_sizes(self, file: Path, problem: Any, cores: int | None) -> bool:
        """Rounds of trials, each chosen from those before. False if a run stopped."""
        if not any(one.sizes for one in self.candidates):
            raise InputError(f"{self.source.title()}: no sketch is both feasible and quicker than a direct solve here.")
        folder = RESULTS / file.stem
        for number in range(1, _MOST_ROUNDS + 1):
            new = [(one, k) for one in self.candidates for k in self._next_sizes(one)]
            if not new:
                break
            sizes = {one.sketch.kind: [*one.ratios, *(k for c, k in new if c is one)] for one in self.candidates}
            write_sweep(file, problem, self.search, sizes)
            # Two batches a core: each job has to factorise the data before its first trial.
            seconds = self.search.trials * sum(self._seconds(one.sketch, k) for one, k in new)
            length = min(max(seconds / (1.9 * (cores or os.cpu_count() or 1)), 4), 300)
            flags = [str(folder / "summary.csv"), "--config", f"batch_seconds={length:.1f}"]
            if not launch([file], cores, extra=flags, progress=Progress(f"round {number}: ", quiet=True)):
                return False
            results = Results(folder)
            for one in self.candidates:
                one.ratios = {cell["k"]: cell.values("ratio") for cell in results.where(sketch=one.sketch.kind)}
                one.k = self.search.answer(one.ratios)
        for one in self.candidates:
            if one.ratios and not one.k:
                one.note = f"none shown to suffice, up to k = {max(one.ratios):,}"
        return launch([file], cores, progress=Progress(quiet=True))

    def _next_sizes(self, one: Candidate) -> list[int]:
        return self.search.next_sizes(one.sizes, one.ratios, lambda k: self._seconds(one.sketch, k))

    def time_everything(self) -> None:
        """The workflow has ended by now, and its lock, which this process keeps, holds other runs off."""
        self.direct = measure(self.solves.direct)
        for one in self.candidates:
            for k in self._worth_timing(one):
                effort = (3, 0.5) if k == one.k else (1, 0.1)
                one.timings[k] = measure(functools.partial(self.solves.sketched, one.sketch, k), *effort)
            if one.k and not one.timing:
                one.note = f"not timed: it has {self.shape[0] * one.k:.1g} entries to draw"

    def _worth_timing(self, one: Candidate) -> Iterator[int]:
        """Its answer, and for the figure the other sizes, from the smallest, for as long as they are quick."""
        if one.k and self._can_time(one.sketch, one.k):
            yield one.k
        for k in sorted(set(one.ratios) - {one.k}):
            if sum(one.timings[size].median for size in one.timings if size != one.k) > 1.0:
                return
            if self._can_time(one.sketch, k):
                yield k

    def accuracy(self, one: Candidate, k: int) -> float:
        """The ratio that the required share of the trials kept."""
        return float(np.quantile(one.ratios[k], self.search.probability))
