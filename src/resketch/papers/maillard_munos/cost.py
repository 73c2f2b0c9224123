"""The costs of sections 2.2 and 3.2, as exponents: of the operations counted, and of the time on this machine.

An exponent compares one size with four times that size. The paper speaks of elementary operations, and a count
does not depend on how busy the machine is, so the counts give the verdict. The times are a check on the counts.

The sizes are N features, K samples and M projections. A step is taken in the *initial* domain, on the N features, or
in the *compressed* one, on their M random combinations.
"""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from resketch.inference.intervals import quantile_interval
from resketch.inference.verdicts import LEVEL, verdict_of
from resketch.paper import Finding
from resketch.results import Results
from resketch.results.tables import Table, read_csv
from resketch.values import Scalar

NAME = "clsr_cost"
"""The name of the table of costs."""
K_WITH_M = "K, at M = √K"
"""The variable that stands for K when M grows with it, as the paper's choice of M does."""

_GROWTH_FACTOR = 4
_TIMING_ROUNDS = 25
_LEAST_TIMED_SECONDS = 0.001
_LOWER_ORDER_ALLOWANCE = 0.05
"""What lower-order terms may add to a counted exponent."""
_CACHE_ALLOWANCE = 1.0
"""What outgrowing a cache, or sharing it, may add to a timed exponent."""
_COLUMNS = (
    "step",
    "domain",
    "paper_order",
    "variable",
    "paper_exponent",
    "measured_exponent",
    "measured_low",
    "measured_high",
    "counted_exponent",
    "allowed_exponent",
)

Operation = Callable[[], object]


@dataclass(frozen=True)
class _Exponent:
    """The power of one variable in the cost of a step."""

    variable: str
    stated: float | None
    """The paper's, or None if it gives none."""
    allowed: float
    """The greatest that agrees with the paper."""


@dataclass(frozen=True)
class _Step:
    """One step whose cost the paper speaks of."""

    name: str
    domain: str
    paper_order: str
    """The cost as the paper writes it. Its Cx is the cost of whichever solver is used."""
    sizes: Mapping[str, int]
    """The smaller N, K and M at which it is measured."""
    exponents: Sequence[_Exponent]


def _linear_in(*variables: str) -> list[_Exponent]:
    """Return the exponents of a cost that the paper states to be proportional to each of these variables."""
    return [_Exponent(variable, stated=1, allowed=1) for variable in variables]


_STEPS = (
    _Step("build", "initial", "NK", {"N": 256, "K": 256, "M": 1}, _linear_in("N", "K")),
    _Step("build", "compressed", "NKM", {"N": 128, "K": 128, "M": 512}, _linear_in("N", "K", "M")),
    # The paper does not price the solve in the initial domain, so we hold it to the KN² of a QR factorisation.
    _Step(
        "solve",
        "initial",
        "Cx",
        {"N": 32, "K": 1024, "M": 1},
        [_Exponent("N", stated=None, allowed=2), _Exponent("K", stated=None, allowed=1)],
    ),
    # For M ≤ K, the paper's bound MK² leaves room for KM².
    _Step(
        "solve",
        "compressed",
        "Cx = MK²",
        {"N": 1, "K": 1024, "M": 32},
        [
            _Exponent("K", stated=2, allowed=2),
            _Exponent("M", stated=1, allowed=2),
            _Exponent(K_WITH_M, stated=2.5, allowed=2.5),
        ],
    ),
    _Step("predict", "initial", "N", {"N": 16384, "K": 1, "M": 1}, _linear_in("N")),
    _Step("predict", "compressed", "NM", {"N": 2048, "K": 1, "M": 256}, _linear_in("N", "M")),
    _Step(
        "total",
        "compressed",
        "NK^(3/2)",
        {"N": 512, "K": 121, "M": 11},
        [_Exponent("N", stated=1, allowed=1), _Exponent(K_WITH_M, stated=1.5, allowed=1.5)],
    ),
)


class _Counted(np.ndarray):
    """An array that counts the arithmetic done on it: one for each entry touched, or multiplication in a product."""

    operations = 0
    """The count so far, over all such arrays."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        """Do the arithmetic that numpy hands over, add it to the count, and return a result that counts in its turn."""
        plain = [np.asarray(given) for given in inputs]
        result = np.asarray(getattr(ufunc, method)(*plain, **options))
        first_operand = plain[0]
        if ufunc is np.matmul:
            inner_dimension = first_operand.shape[-1]
            _Counted.operations += result.size * inner_dimension
        else:
            _Counted.operations += max(result.size, first_operand.size)  # a sum touches more entries than it gives
        return result.view(_Counted)


def _householder(A: Any) -> Any:
    """Return the factor R of A = QR, by Householder reflections that are written out so that they can be counted.

    LAPACK does the same arithmetic, but out of sight of a `_Counted` array.
    """
    A = A.copy()
    for j in range(min(A.shape)):
        # Reflect in the plane orthogonal to v, which clears column j below the diagonal.
        v = A[j:, j].copy()
        v[0] = float(v[0]) + math.copysign(math.sqrt(v @ v), v[0])  # this sign avoids cancellation
        coefficients = (v @ A[j:, j:]) * (2 / (v @ v))
        A[j:, j:] = A[j:, j:] - np.multiply.outer(v, coefficients)
    return A


def _operation(step: _Step, sizes: Mapping[str, int], counted: bool) -> Operation:
    """Return a function that takes a step once, on random data of these sizes that is made beforehand.

    The step is one of a regression on K samples: on N features, or if compressed on M random combinations of them. If
    `counted`, its arithmetic adds to `_Counted.operations`. Otherwise it runs at full speed, to be timed.
    """

    def random_array(*shape: int) -> Any:
        """Return an array of uniform numbers, which counts its arithmetic if that is asked for."""
        array = np.random.default_rng(0).random(shape)
        return array.view(_Counted) if counted else array

    N, K, M = sizes["N"], sizes["K"], sizes["M"]
    is_compressed = step.domain == "compressed"
    width = M if is_compressed else N
    points = random_array(K)
    frequencies = np.pi * np.arange(N)
    projection = random_array(M, N)
    weights = random_array(width)
    ready_design = random_array(K, width)

    def build() -> Any:
        """Return the matrix of cosine features at the points, compressed if the step is."""
        features = np.cos(np.multiply.outer(points, frequencies))
        return features @ projection.T if is_compressed else features

    def solve(design: Any) -> Any:
        """Factorise a design matrix by QR, which is nearly all the work of least squares."""
        return _householder(design) if counted else np.linalg.qr(design, mode="r")

    operations: dict[str, Operation] = {
        "build": build,
        "solve": lambda: solve(ready_design),
        "predict": lambda: build() @ weights,
        "total": lambda: solve(build()),
    }
    return operations[step.name]


def _count(operation: Operation) -> int:
    """Run an operation, and return how much arithmetic it did on `_Counted` arrays."""
    _Counted.operations = 0
    operation()
    return _Counted.operations


def _seconds(operation: Operation) -> float:
    """Return the processor time of one call of an operation. A quick one is repeated, so that the clock can see it."""
    began = time.process_time()
    calls = 0
    elapsed = 0.0
    while elapsed < _LEAST_TIMED_SECONDS:
        operation()
        calls += 1
        elapsed = time.process_time() - began
    return elapsed / calls


def _grown(sizes: Mapping[str, int], variable: str) -> dict[str, int]:
    """Return the sizes N, K and M with one of them multiplied by `_GROWTH_FACTOR`.

    The variable `K_WITH_M` stands for K when M = √K, so M then grows by the root of that factor.
    """
    grown = dict(sizes)
    if variable == K_WITH_M:
        grown["K"] *= _GROWTH_FACTOR
        grown["M"] *= math.isqrt(_GROWTH_FACTOR)
    else:
        grown[variable] *= _GROWTH_FACTOR
    return grown


def _counted_exponent(step: _Step, variable: str) -> float:
    """Return the power of a variable with which a step's number of operations grows."""
    few = _count(_operation(step, step.sizes, counted=True))
    many = _count(_operation(step, _grown(step.sizes, variable), counted=True))
    return math.log(many / few, _GROWTH_FACTOR)


def _timed_exponent(step: _Step, variable: str, level: float) -> tuple[float, float, float]:
    """Return the power of a variable with which a step's time grows, and the two ends of an exact interval for it.

    It is the median over rounds, each of which times both sizes.
    """
    quick = _operation(step, step.sizes, counted=False)
    slow = _operation(step, _grown(step.sizes, variable), counted=False)
    exponents = np.array([math.log(_seconds(slow) / _seconds(quick), _GROWTH_FACTOR) for _ in range(_TIMING_ROUNDS)])
    low, high = quantile_interval(exponents, 0.5, level)
    return float(np.median(exponents)), low, high


def measure_costs(sweeps: Sequence[Results] = ()) -> Table:
    """Count and time each step, and return a table with a row for each of its exponents.

    An exponent is the power of one size in the cost of a step of the regression. The `measured` columns are the timed
    ones. `sweeps` is not used: it is what every maker of a table is given.
    """
    level = LEVEL / sum(len(step.exponents) for step in _STEPS)
    rows: list[list[Scalar]] = []
    for step in _STEPS:
        for exponent in step.exponents:
            counted = _counted_exponent(step, exponent.variable)
            timed, low, high = _timed_exponent(step, exponent.variable, level)
            found = [round(value, 2) for value in (timed, low, high, counted)]
            rows.append(
                [step.name, step.domain, step.paper_order, exponent.variable, exponent.stated, *found, exponent.allowed]
            )
    return Table(list(_COLUMNS), rows)


@dataclass(frozen=True)
class _Measurement:
    """What a verdict needs of one row of the table of costs."""

    step: str
    domain: str
    variable: str
    counted: float
    timed_low: float
    """The lower end of the interval for the timed exponent."""
    allowed: float

    def is_counted_too_high(self) -> bool:
        """Return whether the counted exponent exceeds the paper's by more than lower-order terms can explain."""
        return self.counted > self.allowed + _LOWER_ORDER_ALLOWANCE

    def is_timed_too_high(self) -> bool:
        """Return whether the timed exponent is shown to exceed the paper's by more than caches can explain."""
        return self.timed_low > self.allowed + _CACHE_ALLOWANCE

    def in_words(self) -> str:
        """Return a phrase such as "1.01 in K (at most 2)": the cost is counted as K^1.01, where K² is allowed.

        If the timed exponent is too high, the lower end of its interval is added.
        """
        words = f"{self.counted:g} in {self.variable}"
        if self.counted != self.allowed:
            words += f" (at most {self.allowed:g})"
        if self.is_timed_too_high():
            words += f", but timed above {self.timed_low:g}"
        return words


def _read_measurements(results: Results, steps: Sequence[str]) -> list[_Measurement]:
    """Return these steps' rows of the table of costs that lies beside a sweep's results.

    A step is named by a row's first two columns, as in "build initial". Raises `LookupError` if the table cannot be
    read.
    """
    try:
        header, *lines = read_csv(results.folder.parent / "tables" / f"{NAME}.csv")
    except (OSError, ValueError):
        raise LookupError from None
    measurements = []
    for line in lines:
        step_and_domain = " ".join(line[:2])
        if step_and_domain not in steps:
            continue
        row = dict(zip(header, line, strict=False))
        measurements.append(
            _Measurement(
                step=row["step"],
                domain=row["domain"],
                variable=row["variable"],
                counted=float(row["counted_exponent"]),
                timed_low=float(row["measured_low"]),
                allowed=float(row["allowed_exponent"]),
            )
        )
    return measurements


def _exponents_in_words(measurements: Sequence[_Measurement]) -> str:
    """Return the exponents step by step, as in "build (initial) 1 in N and 1 in K; predict (initial) 1 in N"."""
    phrases_by_step: dict[str, list[str]] = {}
    for measurement in measurements:
        step = f"{measurement.step} ({measurement.domain})"
        phrases_by_step.setdefault(step, []).append(measurement.in_words())
    return "; ".join(f"{step} {' and '.join(phrases)}" for step, phrases in phrases_by_step.items())


def examine_cost(results: Results, steps: Sequence[str]) -> Finding:
    """Return the finding on whether some steps, each named as in "build initial", cost what the paper says.

    Each measurement is the power of one size in a step's cost, read from the stored table of costs. The paper's orders
    are upper bounds, so an exponent contradicts one only by exceeding it.
    """
    measurements = _read_measurements(results, steps)
    is_exceeded = any(one.is_counted_too_high() or one.is_timed_too_high() for one in measurements)
    method = (
        f"operations counted at two sizes, with {_LOWER_ORDER_ALLOWANCE} allowed for lower-order terms; a time refutes "
        f"only if its whole interval in tables/{NAME}.csv is {_CACHE_ALLOWANCE:g} too high"
    )
    return Finding(
        f"Counted exponents: {_exponents_in_words(measurements)}",
        verdict_of(shown_true=bool(measurements), shown_false=is_exceeded),
        method,
        exact=True,  # a count has no sampling error
        cells=results.cells[:1],
        caveats=("at two sizes of each variable",),
    )
