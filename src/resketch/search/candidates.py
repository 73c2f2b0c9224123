"""An input that a search tries, and a function to make each kind of them.

Each function also gives its candidate a complexity: a rough measure of how hard the input is to state. Only the order
of these numbers matters. An input that a sweep file can name counts about 1 for each level or term that it has, with
fractions to break ties, and an input that only a file of arrays can give comes after those.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from resketch.components import Component
from resketch.problems import Aligned, Arrays, Polygon, Spectrum, Terms, instance
from resketch.problems.base import Given
from resketch.problems.classes import symmetrised
from resketch.randomness import stream
from resketch.search import descriptions
from resketch.values import Array

BASES = ("coordinate", "walsh", "cosine", "kronecker")
"""The named orthonormal bases, simplest first."""

_LEAST_COMPLEXITY_OF_ARRAYS = 20.0
_MOST_LEVELS_COUNTED = 10
"""However many levels a named spectrum has, it stays simpler than arrays."""
_LEAST_COMPLEXITY_OF_A_POLYGON = 3
_COMPLEXITY_OF_A_FORMULA = 4


@dataclass(frozen=True)
class Candidate:
    """An input that a search tries, as a change to the sweep's cells."""

    changes: Mapping[str, Any]
    """The parameters that it sets, by their columns, such as "matrix" or "matrix.tau"."""
    words: str
    """Its description for a reader."""
    complexity: float
    """How hard it is to state. Of two inputs that are about as bad, the one with less is shown."""
    basis: str = "random"
    """The basis of a matrix's singular vectors, if it is one of `BASES`."""
    is_rescaled: bool = False
    """Whether it is another input, scaled far up or down."""


def with_changes(component: Any, changes: Mapping[str, Any]) -> Any:
    """Return a copy of a component with these parameters changed, validated anew.

    `changes` maps parameters' names to new values. A dotted name, such as "matrix.tau", reaches into an inner
    component. A name that the component lacks is passed over.
    """
    values = component.field_values()
    for name, value in values.items():
        prefix = f"{name}."
        inner = {column.removeprefix(prefix): new for column, new in changes.items() if column.startswith(prefix)}
        if name in changes:
            values[name] = changes[name]
        elif inner and isinstance(value, Component):
            values[name] = with_changes(value, inner)
    return type(component)(**values)


def with_parameters(candidate: Candidate, parameters: Candidate) -> Candidate:
    """Return the candidate that sets the input of `candidate`, and the values that `parameters` sets."""
    return replace(
        candidate,
        changes={**candidate.changes, **parameters.changes},
        words=descriptions.with_parameter_values(candidate.words, parameters.changes),
        complexity=candidate.complexity + parameters.complexity / 1000,  # the parameters' digits only break a tie
    )


def equal_runs(values: Array) -> list[tuple[int, float]]:
    """Return each run of equal nonzero values, in their order, as a pair of its length and the value."""
    return [(len(list(run)), float(value)) for value, run in itertools.groupby(values) if value != 0]


def _mantissa_length(value: float) -> int:
    """Return how many characters the significant digits of a number take: 3 for 0.025, whose mantissa is "2.5"."""
    mantissa, _, _ = f"{abs(value):.6e}".partition("e")
    return len(mantissa.rstrip("0"))


def _with_signs(psd: Spectrum, values: Array) -> Given:
    """Return the symmetric matrix with these eigenvalues, and the eigenvectors of `psd`, which has their magnitudes."""
    nonzero = values[values != 0]
    Q = psd.eigenvectors(len(nonzero), stream("eigenvectors"))
    return Given.holding(Arrays(symmetrised((Q * nonzero) @ Q.T)))


def matrix_candidate(shape: tuple[int, int], values: Array, basis: str | None, is_symmetric: bool = False) -> Candidate:
    """Return the candidate input that is a matrix with these singular values, which fall in magnitude.

    `basis` gives its singular vectors: one of `BASES`, or "random", or None if they are known not to matter. If it
    `is_symmetric`, the values are its eigenvalues, and may be negative. Its complexity, which says how hard it is to
    state, grows with the number of distinct values and with their digits.
    """
    options: dict[str, Any]
    if basis is None or basis == "coordinate":
        options = {"rotate": False}  # a diagonal matrix
    elif basis == "random":
        options = {}  # `Spectrum` has random singular vectors by default
    else:
        options = {"basis": basis}
    magnitudes = tuple(equal_runs(np.abs(values)))
    named = Spectrum(rows=shape[0], columns=shape[1], values=magnitudes, psd=is_symmetric, **options)
    is_indefinite = values.min() < 0  # no built-in kind is
    matrix = _with_signs(named, values) if is_indefinite else named

    runs = equal_runs(values)  # pairs of a count and a value
    digits = max(_mantissa_length(value) for _, value in runs)
    complexity = min(len(runs), _MOST_LEVELS_COUNTED) + digits / 10
    if basis != "coordinate":
        complexity += 0.05  # less than a digit, so the basis only breaks a tie
    if is_indefinite:
        complexity += 1
    words = descriptions.matrix_in_basis(shape, runs, basis, is_symmetric)
    return Candidate({"matrix": matrix}, words, complexity, basis or "coordinate")


def formula_candidate(A: Array, formula: str) -> Candidate:
    """Return the candidate input that is the symmetric matrix A, scaled to a norm of 1. `formula` describes A."""
    matrix = Given.holding(Arrays(A / np.linalg.norm(A, 2)))
    return Candidate({"matrix": matrix}, descriptions.matrix_by_formula(len(A), formula), _COMPLEXITY_OF_A_FORMULA)


def consistent_candidate(
    matrix: Candidate, solution: Array | None = None, solution_words: str = descriptions.LEAST_VECTOR
) -> Candidate:
    """Return the system Ax = b whose A is that of the candidate `matrix`, and whose b is A times `solution`.

    By default the solution is the right singular vector of A's least singular value, which iterations find last.
    """
    A = instance(matrix.changes["matrix"]).A
    complexity = matrix.complexity
    if solution is None:
        solution = np.linalg.svd(A, full_matrices=False).Vh[-1]
    else:
        complexity += len(np.unique(np.abs(solution))) / 100
    problem = Given.holding(Arrays(A, A @ solution))
    words = descriptions.consistent_problem(matrix.words, solution_words)
    return Candidate({"problem": problem}, words, complexity, matrix.basis)


def aligned_candidate(
    n: int, d: int, basis: Any, residual_rows: int | None, signal: float, smallest: float = 1.0
) -> Candidate:
    """Return the candidate input that is an n×d least-squares problem whose columns are those of a named basis.

    `signal` is ‖Ax⋆‖, beside a residual of norm 1. If `residual_rows` is None, the residual is the next vector of the
    basis. Otherwise it is the vector that is 1 in that many last rows, made orthogonal to A. The norms of the columns
    fall from 1 to `smallest`.
    """
    problem = Aligned(n=n, d=d, basis=basis, residual_rows=residual_rows, signal=signal, smallest=smallest)

    # The complexity says how hard the problem is to state. Each departure from the plainest problem counts, by how
    # much it adds to the description. Digits break a tie.
    complexity = 1 + BASES.index(basis) / 10
    if residual_rows is not None:
        complexity += 0.5
    if signal != 1:
        complexity += 0.25
    if smallest < 1:
        complexity += 1
    complexity += len(f"{signal:g}{smallest:g}") / 100
    return Candidate({"problem": problem}, descriptions.aligned_problem(problem), complexity)


def terms_candidate(terms: dict[int, float], features: int) -> Candidate:
    """Return the candidate input that is the target Σ terms[i]·ηᵢ, where ηᵢ is function i of an orthonormal basis.

    The regression's features span the first `features` of those functions. The complexity says how hard the target is
    to state.
    """
    target = Terms(indices=tuple(terms), heights=tuple(terms.values()))
    digits = sum(len(f"{height:g}") for height in terms.values())
    complexity = len(terms) + digits / 100  # the digits only break a tie
    return Candidate({"target": target}, descriptions.sum_of_terms(terms, features), complexity)


def polygon_candidate(slopes: tuple[float, ...]) -> Candidate:
    """Return the piecewise linear target with these slopes on equal pieces."""
    complexity = _LEAST_COMPLEXITY_OF_A_POLYGON + len(set(slopes))
    return Candidate({"target": Polygon(slopes=slopes)}, descriptions.polygon(slopes), complexity)


def arrays_candidate(parameter: str, arrays: Arrays, words: str, defining: Sequence[Array]) -> Candidate:
    """Return the candidate that gives `arrays` as the value of `parameter`.

    `words` describes it, and `defining` holds the numbers that it takes to write it down. Its complexity (how hard it
    is to state) grows with the count of their distinct magnitudes, and less so with the share that are not zero.
    """
    complexities = []
    for numbers in defining:
        distinct_sizes = len(np.unique(np.abs(numbers)))
        nonzero_share = np.count_nonzero(numbers) / numbers.size
        complexities.append(distinct_sizes + nonzero_share)
    return Candidate({parameter: Given.holding(arrays)}, words, _LEAST_COMPLEXITY_OF_ARRAYS + sum(complexities))
