"""Maillard and Munos's cost table (section 2.2), with the exponents that this machine shows.

An exponent is the slope of log time against the log of one size, the others held fixed. Time is the least of
three runs, in processor seconds. Larger products run nearer to the machine's peak, which lowers the slopes.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from resketch.results.tables import Table
from resketch.values import Scalar

Sizes = dict[str, int]
_FACTORS = (1, 2, 4)
PATH = "K, at M = √K"


def _features(x: Any, N: int) -> Any:
    return np.cos(np.pi * np.multiply.outer(x, np.arange(N)))


def _operation(step: str, domain: str, N: int, K: int, M: int) -> Callable[[], object]:
    rng = np.random.default_rng(0)
    if step == "solve":
        design, y = rng.random((K, M if domain == "compressed" else N)), rng.random(K)
        return lambda: np.linalg.qr(np.column_stack([design, y]), mode="r")
    x = rng.random(K) if step == "build" else rng.random()
    A, weights = rng.random((M, N)), rng.random(M if domain == "compressed" else N)
    if step == "build":
        return (lambda: _features(x, N) @ A.T) if domain == "compressed" else lambda: _features(x, N)
    return (lambda: weights @ (A @ _features(x, N))) if domain == "compressed" else lambda: weights @ _features(x, N)


def _seconds(operation: Callable[[], object]) -> float:
    def once() -> float:
        began, calls = time.process_time(), 0
        while (elapsed := time.process_time() - began) < 0.004:
            operation()
            calls += 1
        return elapsed / calls

    return min(once() for _ in range(3))


_ROWS: list[tuple[str, str, str, Sizes, dict[str, float | None]]] = [
    ("build", "initial", "NK", {"N": 256, "K": 256, "M": 1}, {"N": 1, "K": 1}),
    ("build", "compressed", "NKM", {"N": 256, "K": 256, "M": 512}, {"N": 1, "K": 1, "M": 1}),
    ("solve", "initial", "Cx", {"N": 64, "K": 2048, "M": 1}, {"N": None, "K": None}),
    ("solve", "compressed", "Cx = MK²", {"N": 1, "K": 2048, "M": 64}, {"K": 2, "M": 1, PATH: 2.5}),
    ("predict", "initial", "N", {"N": 16384, "K": 1, "M": 1}, {"N": 1}),
    ("predict", "compressed", "NM", {"N": 4096, "K": 1, "M": 512}, {"N": 1, "M": 1}),
]


def measure_costs() -> Table:
    """The paper leaves the solve as Cx. Section 3.2 prices the compressed one at MK², and the other not at all."""
    rows: list[list[Scalar]] = []
    for step, domain, order, sizes, exponents in _ROWS:
        for variable, exponent in exponents.items():
            grown = [
                {**sizes, "K": sizes["K"] * f, "M": round((sizes["K"] * f) ** 0.5)}
                if variable == PATH
                else {**sizes, variable: sizes[variable] * f}
                for f in _FACTORS
            ]
            seconds = [_seconds(_operation(step, domain, **size)) for size in grown]
            slope = round(float(np.polyfit(np.log(_FACTORS), np.log(seconds), 1)[0]), 2)
            rows.append([step, domain, order, variable, exponent, slope])
    return Table(["step", "domain", "paper_order", "variable", "paper_exponent", "measured_exponent"], rows)
