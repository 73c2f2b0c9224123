"""`resketch data`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from resketch.datasets.describing import treatment_lines
from resketch.datasets.store import Design
from resketch.results.labels import format_number
from resketch.solvers.least_squares import factorise
from resketch.solvers.rank import norm
from resketch.solvers.sparse import leverages
from resketch.sweeps.project import source_of
from resketch.values import is_sparse

_MOST_FACTORISED = 3000


def _factor_lines(made: Design) -> Iterator[str]:
    (n, d), A = made.A.shape, made.A
    if is_sparse(A) and (d > _MOST_FACTORISED or n <= d):
        if min(n, d) > _MOST_FACTORISED or n * d > 2e8:
            yield "rank, condition number, coherence and R²: not computed, as a factorisation of this size is slow"
            return
        A = A.toarray()
    factors = factorise(A, np.zeros(n) if made.b is None else made.b)
    yield f"rank: {factors.rank}"
    if factors.rank:
        yield f"condition number on that rank: {np.linalg.cond(factors.s[:, None] * factors.Vt * factors.D):.3g}"
        coherence = leverages(factors.basis, factors.rank).max()
        times = format_number(coherence * n / factors.rank)
        yield f"coherence: {coherence:.3g} (the greatest leverage of a row, {times} times the mean)"
        if coherence * n > 10 * factors.rank:
            rows = format_number(n * coherence * np.log(max(factors.rank, 2)), 2)
            yield f"  a few rows matter most, so uniform sampling can fail below about k = {rows}"
    if made.b is not None and made.b.any():
        centred = "" if made.treatment["standardized"] else " (about zero, not about the mean)"
        yield f"R²: {1 - (factors.residual / norm(made.b)) ** 2:.6f}{centred}"


def describe_data(file: str, options: dict[str, Any]) -> Iterator[str]:
    made = source_of(file, options).read()
    yield f"rows: {made.treatment['rows']}"
    yield f"features: {made.treatment['features']}"
    if made.b is not None:
        yield f"target: {made.treatment['target']}"
    yield from _factor_lines(made)
    yield from treatment_lines(made.treatment, most=40)
