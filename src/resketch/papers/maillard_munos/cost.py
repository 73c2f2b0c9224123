"""The costs of sections 2.2 and 3.2, as exponents: of the operations counted, and of the time on this machine.

An exponent compares one size with four times that size. The paper speaks of elementary operations, and a count
does not depend on how busy the machine is, so the counts give the verdict. The times are a check on the counts.
"""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from resketch.inference.intervals import quantile_interval
from resketch.inference.verdicts import LEVEL, verdict_of
from resketch.paper import Finding
from resketch.results import Results
from resketch.results.tables import Table, read_csv
from resketch.values import Scalar

NAME = "clsr_cost"
PATH = "K, at M = √K"
_GROWTH, _ROUNDS = 4, 25
_LOWER_ORDER_TERMS = 0.05
"""What they may add to a counted exponent."""
_CACHES = 1.0
"""What outgrowing a cache, or sharing it, may add to a timed exponent."""

Sizes = dict[str, int]
# The paper's exponent, and the greatest that agrees with it. For M ≤ K, the bound MK² leaves room for KM². The
# paper does not price the solve in the initial domain, so that is held to the KN² of a QR factorisation.
_ROWS: list[tuple[str, str, str, Sizes, dict[str, tuple[float | None, float]]]] = [
    ("build", "initial", "NK", {"N": 256, "K": 256, "M": 1}, {"N": (1, 1), "K": (1, 1)}),
    ("build", "compressed", "NKM", {"N": 128, "K": 128, "M": 512}, {"N": (1, 1), "K": (1, 1), "M": (1, 1)}),
    ("solve", "initial", "Cx", {"N": 32, "K": 1024, "M": 1}, {"N": (None, 2), "K": (None, 1)}),
    ("solve", "compressed", "Cx = MK²", {"N": 1, "K": 1024, "M": 32}, {"K": (2, 2), "M": (1, 2), PATH: (2.5, 2.5)}),
    ("predict", "initial", "N", {"N": 16384, "K": 1, "M": 1}, {"N": (1, 1)}),
    ("predict", "compressed", "NM", {"N": 2048, "K": 1, "M": 256}, {"N": (1, 1), "M": (1, 1)}),
    ("total", "compressed", "NK^(3/2)", {"N": 512, "K": 121, "M": 11}, {"N": (1, 1), PATH: (1.5, 1.5)}),
]


class _Counted(np.ndarray):
    """An array that counts the arithmetic done on it: one for each entry touched, or multiplication in a product."""

    operations = 0

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        plain = [np.asarray(given) for given in inputs]
        result = np.asarray(getattr(ufunc, method)(*plain, **options))
        _Counted.operations += (
            result.size * plain[0].shape[-1] if ufunc is np.matmul else max(result.size, plain[0].size)
        )
        return result.view(_Counted)


def _householder(A: Any) -> Any:
    """The triangular factor by the textbook's steps, which can be counted. LAPACK's take the same number."""
    A = A.copy()
    for j in range(min(A.shape)):
        v = A[j:, j].copy()
        v[0] = float(v[0]) + math.copysign(math.sqrt(v @ v), v[0])
        A[j:, j:] = A[j:, j:] - np.multiply.outer(v, (v @ A[j:, j:]) * (2 / (v @ v)))
    return A


def _operation(step: str, domain: str, N: int, K: int, M: int, counted: bool = False) -> Callable[[], object]:
    def array(*shape: int) -> Any:
        return np.random.default_rng(0).random(shape).view(_Counted if counted else np.ndarray)

    solve = _householder if counted else lambda design: np.linalg.qr(design, mode="r")
    width = M if domain == "compressed" else N
    x, frequencies, A, weights, design = array(K), np.pi * np.arange(N), array(M, N), array(width), array(K, width)

    def build() -> Any:
        features = np.cos(np.multiply.outer(x, frequencies))
        return features @ A.T if domain == "compressed" else features

    steps = {"solve": lambda: solve(design), "predict": lambda: build() @ weights, "total": lambda: solve(build())}
    return steps.get(step, build)


def _count(operation: Callable[[], object]) -> int:
    _Counted.operations = 0
    operation()
    return _Counted.operations


def _seconds(operation: Callable[[], object]) -> float:
    began, calls = time.process_time(), 0
    while (elapsed := time.process_time() - began) < 0.001 or not calls:
        operation()
        calls += 1
    return elapsed / calls


def measure_costs(sweeps: Sequence[Results] = ()) -> Table:
    """The timed exponent is the median over rounds, each of which times both sizes, with an exact interval for it."""
    rows: list[list[Scalar]] = []
    level = LEVEL / sum(len(row[-1]) for row in _ROWS)
    for step, domain, order, small, exponents in _ROWS:
        for variable, (stated, allowed) in exponents.items():
            grown = {"K": _GROWTH, "M": math.isqrt(_GROWTH)} if variable == PATH else {variable: _GROWTH}
            sizes = small, {name: size * grown.get(name, 1) for name, size in small.items()}
            few, many = (_count(_operation(step, domain, **size, counted=True)) for size in sizes)
            quick, slow = (_operation(step, domain, **size, counted=False) for size in sizes)
            slopes = np.array([math.log(_seconds(slow) / _seconds(quick), _GROWTH) for _ in range(_ROUNDS)])
            found = float(np.median(slopes)), *quantile_interval(slopes, 0.5, level), math.log(many / few, _GROWTH)
            rows.append([step, domain, order, variable, stated, *(round(value, 2) for value in found), allowed])
    timed = "measured_exponent", "measured_low", "measured_high"
    return Table(
        ["step", "domain", "paper_order", "variable", "paper_exponent", *timed, "counted_exponent", "allowed_exponent"],
        rows,
    )


def examine_cost(results: Results, steps: Sequence[str]) -> Finding:
    """The orders are upper bounds, so an exponent contradicts one only by exceeding it. `steps` are 'step domain'."""
    try:
        header, *table = read_csv(results.folder.parent / "tables" / f"{NAME}.csv")
    except (OSError, ValueError):
        raise LookupError from None
    rows = [row for cells in table if " ".join(cells[:2]) in steps and (row := dict(zip(header, cells, strict=False)))]
    parts, exceeded = dict[str, list[str]](), False
    for row in rows:
        counted, low, allowed = (float(row[key]) for key in ("counted_exponent", "measured_low", "allowed_exponent"))
        slow = low > allowed + _CACHES
        exceeded |= slow or counted > allowed + _LOWER_ORDER_TERMS
        text = f"{counted:g} in {row['variable']}" + f" (at most {allowed:g})" * (counted != allowed)
        parts.setdefault(f"{row['step']} ({row['domain']})", []).append(text + f", but timed above {low:g}" * slow)
    measured = "; ".join(f"{step} {' and '.join(texts)}" for step, texts in parts.items())
    method = (
        f"operations counted at two sizes, with {_LOWER_ORDER_TERMS} allowed for lower-order terms; a time refutes "
        f"only if its whole interval in tables/{NAME}.csv is {_CACHES:g} too high"
    )
    caveats = ("at two sizes of each variable",)
    return Finding(
        f"Counted exponents: {measured}",
        verdict_of(bool(rows), exceeded),
        method,
        exact=True,
        cells=results.cells[:1],
        caveats=caveats,
    )
