"""Describe an input that a search tries, in words from which a reader could build it.

A description is a phrase with no full stop, as it is set inside a claim's row, a caption or an error. Its numbers are
rounded, and the witness's files hold them in full. Where there are too many to list, it points to those files.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from resketch.problems import Aligned, Series
from resketch.results.labels import describe_cell, format_number
from resketch.values import Array

Runs = Sequence[tuple[int, float]]
"""The nonzero singular values or eigenvalues, the largest in magnitude first, as pairs of a count and a value."""

GIVEN = "the input that the sweep gives"
LEAST_VECTOR = "the right singular vector of A's least singular value"
RAMP = "the target f(x) = x − ½ on [0, 1]"
TRIANGLE = "the target f(x) = |((x − 1/3) mod 1) − ½| − ¼ on [0, 1], a triangle wave"

_MOST_LISTED_ENTRIES = 12
_MOST_LISTED_RUNS = 5
_DECIMALS_ABOVE_ROUNDING = 13
_ARRAYS_FILE = "the witness's .npz file"
_ETA_MEANS = "where ηᵢ is function i of the features' orthonormal basis"
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_BASIS_MATRICES = {
    "coordinate": "identity matrix",
    "walsh": "orthonormal Walsh–Hadamard matrix",
    "cosine": "orthonormal inverse DCT-II matrix",
    "kronecker": "Kronecker power of the 2×2 rotation by 30°",
}


def _remark_on_cutting(basis: str, *orders: int) -> str:
    """Return a remark on how the basis is cut to size, or "" if it needs no cutting at these `orders` (dimensions).

    The Walsh and Kronecker bases exist only in dimensions that are powers of two.
    """
    are_powers_of_two = all(order.bit_count() == 1 for order in orders)
    if basis not in ("walsh", "kronecker") or are_powers_of_two:
        return ""
    return " (cut down from the next power of two, and orthonormalised again)"


def _leading_columns(basis: str, n: int, count: int) -> str:
    """Return a phrase such as "the first 20 columns of the 64×64 identity matrix"."""
    columns = f"{count} columns" if count > 1 else "column"
    return f"the first {columns} of the {n}×{n} {_BASIS_MATRICES[basis]}{_remark_on_cutting(basis, n)}"


def _listed_columns(vectors: Array) -> str:
    """Return the columns of an array to two digits, as in "(1, 0, 0.5) and (0, 1, 0)"."""
    listed = []
    for column in np.round(vectors, _DECIMALS_ABOVE_ROUNDING).T:
        entries = [format_number(entry + 0.0, 2) for entry in column]  # adding 0.0 turns −0 into 0
        listed.append(f"({', '.join(entries)})")
    return " and ".join(listed)


def _singular_values(runs: Runs, total: int) -> str:
    """Return a phrase such as "1 (10 times), then 0.5 (2 times), then zeros", for `total` values in all.

    `runs` has the nonzero values, largest first, as pairs of a count and a value: here [(10, 1.0), (2, 0.5)].
    """
    nonzero = sum(count for count, _ in runs)
    if len(runs) > _MOST_LISTED_RUNS:
        largest = runs[0][1]
        least = runs[-1][1]
        parts = [f"{nonzero} numbers that fall from {largest:.3g} to {least:.3g} (the witness's files give them all)"]
    else:
        parts = [f"{value:.3g} ({count} times)" if count > 1 else f"{value:.3g}" for count, value in runs]
    if nonzero < total:
        parts.append("zeros")
    return ", then ".join(parts)


def _symmetric_matrix(n: int, runs: Runs) -> str:
    """Return a phrase such as "4×4 positive semidefinite matrix", for one with these eigenvalues."""
    is_indefinite = any(value < 0 for _, value in runs)
    return f"{n}×{n} {'symmetric' if is_indefinite else 'positive semidefinite'} matrix"


def matrix_in_basis(shape: tuple[int, int], runs: Runs, basis: str | None, is_symmetric: bool) -> str:
    """Describe a matrix whose singular vectors are those of a named basis, or "random". With None it is diagonal.

    `runs` has its nonzero singular values, or its eigenvalues if it `is_symmetric`, as pairs of a count and a value.
    """
    rows, columns = shape
    values = _singular_values(runs, min(shape))
    if basis is None or basis == "coordinate":
        return f"the {rows}×{columns} diagonal matrix whose diagonal is {values}"
    if is_symmetric:
        matrix = _symmetric_matrix(rows, runs)
        if basis == "random":
            return f"a {matrix} with random eigenvectors, whose eigenvalues are {values}"
        return (
            f"the {matrix} whose eigenvalues are {values}; its eigenvectors are the columns of the "
            f"{_BASIS_MATRICES[basis]}{_remark_on_cutting(basis, rows)}"
        )
    if basis == "random":
        return f"a {rows}×{columns} matrix with random singular vectors, whose singular values are {values}"
    return (
        f"the {rows}×{columns} matrix whose singular values are {values}; its singular vectors on each side are the "
        f"leading columns of the {_BASIS_MATRICES[basis]} of that side's size{_remark_on_cutting(basis, *shape)}"
    )


def matrix_by_formula(n: int, formula: str) -> str:
    """Describe an n×n matrix that `formula` gives up to scale, as in "whose entry (i, j) is min(i, j)"."""
    return f"the {n}×{n} matrix {formula}, divided by its spectral norm"


def free_matrix(shape: tuple[int, int], runs: Runs, leading: Array, is_symmetric: bool) -> str:
    """Describe a matrix whose first right singular vectors, the columns of `leading`, were found by the optimiser.

    `runs` has its nonzero singular values, or its eigenvalues if it `is_symmetric`, as pairs of a count and a value.
    """
    rows, columns = shape
    values = _singular_values(runs, min(shape))
    if is_symmetric:
        words = f"the {_symmetric_matrix(rows, runs)} A in {_ARRAYS_FILE}, whose eigenvalues are {values}"
        vectors = "eigenvectors"
    else:
        words = f"the {rows}×{columns} matrix A in {_ARRAYS_FILE}, whose singular values are {values}"
        vectors = "right singular vectors"
    if leading.size <= _MOST_LISTED_ENTRIES:
        words += f"; its {vectors} begin with {_listed_columns(leading)}"
    return words


def vector(entries: Array) -> str:
    """Describe the solution of a consistent system: by its entries, if they are few."""
    if entries.size <= _MOST_LISTED_ENTRIES:
        return _listed_columns(entries[:, None])
    return f"such that b is the one in {_ARRAYS_FILE}"


def consistent_problem(matrix_words: str, solution_words: str) -> str:
    """Describe a system that has a solution, given the descriptions of its matrix and of that solution."""
    return f"A is {matrix_words}; b is Ax, where x is {solution_words}"


def reordered(words: str, is_reversed: bool) -> str:
    """Describe the input that `words` describes, with its rows and columns reversed or else shuffled."""
    order = "reverse order" if is_reversed else f"the random order that they have in {_ARRAYS_FILE}"
    return f"{words}; the rows and the columns are then put in {order}"


def rescaled(words: str, exponent: int) -> str:
    """Describe the input that `words` describes, times 2 to this power."""
    return f"{words}; every entry is then multiplied by 2^{exponent}, which is about {2.0**exponent:.0e}"


def subspace_in_basis(basis: str, n: int, r: int) -> str:
    """Describe the span of the first `r` vectors of a named basis of n-dimensional space."""
    return f"the span of {_leading_columns(basis, n, r)}"


def free_subspace(vectors: Array) -> str:
    """Describe the span of the columns of `vectors`."""
    if vectors.size <= _MOST_LISTED_ENTRIES:
        return f"the span of {_listed_columns(vectors)}"
    n, r = vectors.shape
    words = f"the column space of the {n}×{r} matrix A in {_ARRAYS_FILE}"
    nonzero_rows = int(np.count_nonzero(vectors.any(axis=1)))
    if nonzero_rows < n:
        words += f", which is zero in all but {nonzero_rows} of its rows"
    return words


def _aligned_fit(problem: Aligned) -> str:
    """Describe the part of b that lies in the range of A, for a sentence that has just named A's d columns.

    That part has the norm `signal`, and is an equal mix of the orthonormal columns.
    """
    signal = format_number(problem.signal)
    if problem.d > 1:
        return f"{signal}/√{problem.d} times the sum of those columns"
    if problem.signal != 1:
        return f"{signal} times that column"
    return "that column"


def _aligned_residual(problem: Aligned) -> str:
    """Describe the part of b that is orthogonal to the range of A.

    The sentence has just said that A is the first d columns of a basis's matrix. The residual is the next column,
    unless the problem has `residual_rows`.
    """
    rows = problem.residual_rows
    if rows is None:
        return f"column {problem.d + 1} of the same matrix"
    entries = f"{rows} entries" if rows > 1 else "entry"
    return f"the vector that is 1 in its last {entries} and 0 elsewhere, made orthogonal to A and scaled to length 1"


def aligned_problem(problem: Aligned) -> str:
    """Describe a least-squares problem whose columns are those of a named basis, in the order in which it is built."""
    columns = _leading_columns(problem.basis, problem.n, problem.d)
    words = f"A is {columns}; b is {_aligned_fit(problem)}, plus {_aligned_residual(problem)}"
    if problem.smallest < 1 and problem.d > 1:
        words += f"; A's columns are then scaled by factors that fall geometrically from 1 to {problem.smallest:.3g}"
    return words


def free_problem(A: Array, signal: float, residual: Array) -> str:
    """Describe the least-squares problem in which b is `signal` times the sum of A's columns, plus `residual`."""
    n, d = A.shape
    if A.size > _MOST_LISTED_ENTRIES:
        return f"the {n}×{d} matrix A and the vector b in {_ARRAYS_FILE}"
    columns = "columns" if d > 1 else "one column"
    fit = "their sum" if d > 1 else "that column"
    if signal != 1:
        fit = f"{signal:.2g} times {fit}"
    return f"A has the {columns} {_listed_columns(A)}; b is {fit}, plus {_listed_columns(residual[:, None])}"


def _eta(index: int) -> str:
    """Return the name of a basis function, such as "η₁₂"."""
    return "η" + str(index).translate(_SUBSCRIPTS)


def sum_of_terms(terms: Mapping[int, float], features: int) -> str:
    """Describe a target that is a sum of basis functions η₁, η₂, …, of which the features span the first `features`.

    `terms` maps each one's index to its positive coefficient.
    """
    summands = [_eta(index) if height == 1 else f"{height:.3g}·{_eta(index)}" for index, height in terms.items()]
    words = f"the target f = {' + '.join(summands)}, {_ETA_MEANS}"
    beyond = [_eta(index) for index in terms if index > features]
    if beyond:
        words += f"; the features stop at {_eta(features)}, so they cannot express {' or '.join(beyond)}"
    return words


def series(target: Series) -> str:
    """Describe a target whose coefficients fall as a power of their index."""
    return f"the target f = Σ ±i^(−{target.decay:g})·ηᵢ over i ≤ {target.terms}, with random signs, {_ETA_MEANS}"


def polygon(slopes: Sequence[float]) -> str:
    """Describe a piecewise linear target."""
    listed = ", ".join(f"{slope + 0.0:.2g}" for slope in slopes)  # adding 0.0 turns −0 into 0
    return (
        f"the continuous target of mean zero that is linear on each of {len(slopes)} equal pieces of [0, 1], "
        f"with the slopes {listed}"
    )


def with_parameter_values(words: str, changes: Mapping[str, Any]) -> str:
    """Describe the input that `words` describes, in a cell with these values of its parameters."""
    return f"{words}; with {describe_cell(changes, changes, str)}"


def parameter_values(changes: Mapping[str, Any]) -> str:
    """Describe an input that differs from the sweep's own only in these parameters."""
    return f"the sweep's own input, but with {describe_cell(changes, changes, str)}"
