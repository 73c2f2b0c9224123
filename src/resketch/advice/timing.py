"""Time what a user would really run: a sketch in its structured form and a plain solve, or a direct solve."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from resketch.randomness import stream
from resketch.sketches import Sketch
from resketch.solvers.least_squares import factorise
from resketch.solvers.rank import norm
from resketch.solvers.sparse import with_column
from resketch.values import Array, Sparse, is_sparse

_MOST_RUNS = 9
_WARM_UP = 0.1
"""A first run that is shorter than this is not counted: loading code and filling caches would be much of it."""


@dataclass(frozen=True)
class Timing:
    runs: tuple[float, ...]

    @property
    def median(self) -> float:
        return statistics.median(self.runs)


def measure(work: Callable[[], object], least: int = 3, seconds: float = 1.0) -> Timing:
    """At least `least` runs, and more while `seconds` last."""
    began = time.perf_counter()
    work()
    runs = [first] if (first := time.perf_counter() - began) > _WARM_UP else []
    while len(runs) < least or (sum(runs) < seconds and len(runs) < _MOST_RUNS):
        began = time.perf_counter()
        work()
        runs.append(time.perf_counter() - began)
    return Timing(tuple(runs))


class Solves:
    """The ways to solve one problem. [A b] is in memory, in the layout that suits, before any clock starts."""

    def __init__(self, A: Array | Sparse, b: Array, optimum: float) -> None:
        self.A, self.b = A if is_sparse(A) else np.ascontiguousarray(A), b
        self.joined = with_column(A, b) if is_sparse(A) else np.column_stack([self.A, b])
        self._formats = {name: self.joined.asformat(name) for name in ("csr", "csc")} if is_sparse(self.joined) else {}
        self._rng = stream("timing")
        self.direct: Callable[[], object] = lambda: np.linalg.lstsq(self.A, b)[0]
        self.direct_name = "numpy's lstsq"
        if is_sparse(A):  # scipy has no sparse QR
            self.direct, self.direct_name = self._normal_equations, "the sparse normal equations"
            if not norm(A @ self._normal_equations() - b) <= optimum * (1 + 1e-6):
                self.direct = lambda: factorise(A, b)
                self.direct_name = "a QR by panels, as the normal equations lose too much here"

    def _normal_equations(self) -> Array:
        A: Sparse = self.A
        return np.asarray(scipy.linalg.lstsq((A.T @ A).toarray(), A.T @ self.b)[0])

    def sketched(self, sketch: Sketch, k: int) -> Array:
        omega = sketch.draw(len(self.b), k, self._rng)
        small = omega.apply_sparse(self._formats[omega.sparse_format]) if self._formats else omega.apply(self.joined)
        return np.asarray(np.linalg.lstsq(small[:, :-1], small[:, -1])[0])
