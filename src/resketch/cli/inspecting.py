"""`resketch data`: how a file is read, and the properties of its matrix that matter for sketching."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from resketch.datasets.describing import treatment_lines
from resketch.datasets.store import Design
from resketch.results.labels import format_number
from resketch.solvers.least_squares import Factorisation, factorise
from resketch.solvers.rank import norm
from resketch.solvers.sparse import leverages
from resketch.sweeps.project import source_of
from resketch.values import is_sparse

_LONGEST_FACTORISED_SIDE = 3000
"""A sparse matrix is factorised only if its shorter side is at most this."""
_MOST_DENSE_ENTRIES = 2e8
"""A wide one is made dense for that, so it may have at most so many entries, zeros included."""
_HIGH_LEVERAGE_OVER_MEAN = 10
"""The user is warned if a row's leverage is more than so many times the mean."""
_MOST_NAMED_COLUMNS = 40
"""How many columns are named in a line that says which were dropped, encoded or filled in."""


def describe_data(file: str, options: dict[str, Any]) -> Iterator[str]:
    """Yield the lines that `resketch data` prints for a file or a name from datasets.yaml, read with these options."""
    prepared = source_of(file, options).read()
    yield f"rows: {prepared.treatment['rows']}"
    yield f"features: {prepared.treatment['features']}"
    if prepared.b is not None:
        yield f"target: {prepared.treatment['target']}"
    yield from _factorisation_lines(prepared)
    yield from treatment_lines(prepared.treatment, most=_MOST_NAMED_COLUMNS)


def _factorisation_lines(prepared: Design) -> Iterator[str]:
    """Yield the lines on the rank, the condition number, the coherence and R², which all need a factorisation."""
    factors = _factorise_if_affordable(prepared)
    if factors is None:
        yield "rank, condition number, coherence and R²: not computed, as a factorisation of this size is slow"
        return
    yield f"rank: {factors.rank}"
    if factors.rank:
        # The factors are those of A = U·diag(s)·Vt·diag(D), where D holds the scales of the columns.
        rotated_A = factors.s[:, None] * factors.Vt * factors.D  # UᵀA, which has A's nonzero singular values
        yield f"condition number on that rank: {np.linalg.cond(rotated_A):.3g}"
        yield from _coherence_lines(factors, rows=prepared.A.shape[0])
    if prepared.b is not None and prepared.b.any():
        r_squared = 1 - (factors.residual / norm(prepared.b)) ** 2
        caveat = "" if prepared.treatment["standardized"] else " (about zero, not about the mean)"
        yield f"R²: {r_squared:.6f}{caveat}"


def _factorise_if_affordable(prepared: Design) -> Factorisation | None:
    """Return the factorisation of the data's A and b, or None if A is sparse and too large for one."""
    A = prepared.A
    n, d = A.shape
    if is_sparse(A):
        if min(n, d) > _LONGEST_FACTORISED_SIDE:
            return None
        if n <= d:  # only a tall matrix can be factorised while it is sparse
            if n * d > _MOST_DENSE_ENTRIES:
                return None
            A = A.toarray()
    b = np.zeros(n) if prepared.b is None else prepared.b  # `factorise` needs some b, though A's factors do not
    return factorise(A, b)


def _coherence_lines(factors: Factorisation, rows: int) -> Iterator[str]:
    """Yield the line on the greatest leverage of a row, and a warning about uniform sampling if that is high."""
    coherence = leverages(factors.basis, factors.rank).max()
    times_the_mean = coherence * rows / factors.rank  # the leverages add up to the rank
    yield f"coherence: {coherence:.3g} (the greatest leverage of a row, {format_number(times_the_mean)} times the mean)"
    if coherence * rows > _HIGH_LEVERAGE_OVER_MEAN * factors.rank:
        needed_k = rows * coherence * np.log(max(factors.rank, 2))  # by the matrix Chernoff bound, up to a constant
        yield f"  a few rows matter most, so uniform sampling can fail below about k = {format_number(needed_k, 2)}"
