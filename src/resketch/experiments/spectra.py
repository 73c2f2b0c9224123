"""The singular values and the coherence of a cell's input. They are worked out only for a claim that asks."""

import numpy as np

from resketch.components import families
from resketch.errors import InputError
from resketch.experiments.base import BYTES_PER_NUMBER, Experiment
from resketch.experiments.randomized_svd import MOST_SPECTRUM, has_spectrum
from resketch.machine.memory import require_memory
from resketch.problems import Input, as_stored, instance
from resketch.solvers.least_squares import factorise
from resketch.solvers.rangefinder import spectrum
from resketch.solvers.rank import numerical_rank
from resketch.solvers.sparse import leverages
from resketch.values import Array, Sparse, is_sparse

_TOO_LARGE_MESSAGE = (
    "'{}' is sparse and {:,} × {:,}, and a full SVD is made only up to a shorter side of "
    f"{MOST_SPECTRUM:,} and 2e9 entries. Work the number out yourself, and give it under `let`."
)


def inputs_of(cell: Experiment) -> list[Input]:
    """Return the problems, matrices, subspaces and data sets among a cell's parameters."""
    components = [vars(cell)[name] for name in families(type(cell))]
    return [component for component in components if isinstance(component, Input)]


def obstacle(cell: Experiment) -> str | None:
    """Return why a claim cannot have the singular values of the cell's input, or None if it can.

    The cell must have exactly one input, which if sparse must be small enough for a full SVD. Only what is known before
    the data is read is checked.
    """
    inputs = inputs_of(cell)
    if len(inputs) != 1:
        how_many = "several" if inputs else "none"
        return f"'{cell.kind}' has {how_many}. Give the number under `let`."
    given = inputs[0]
    is_sparse_input = given.entries() is not None  # only a sparse input counts its stored entries
    if is_sparse_input and not has_spectrum(given.shape()):
        return _TOO_LARGE_MESSAGE.format(given.kind, *given.shape())
    return None


def _matrix_for_an_svd(given: Input) -> Array | Sparse:
    """Return an input's matrix as it is stored, or raise `InputError` if it is too large for a full SVD."""
    arrays = as_stored(given)
    A = arrays.A
    if is_sparse(A) and not has_spectrum(A.shape):
        raise InputError(f"A claim needs singular values. {_TOO_LARGE_MESSAGE.format(arrays.name, *A.shape)}")
    # An SVD holds a few copies of a sparse matrix's Gram matrix, or of a dense matrix itself.
    numbers = 6 * min(A.shape) ** 2 if is_sparse(A) else 4 * A.size
    what = f"{arrays.name}: the SVD that a claim asks for"
    require_memory(BYTES_PER_NUMBER * numbers, what, "Use a part of the matrix")
    return A


def singular_values(given: Input) -> Array:
    """Return the singular values of an input's matrix, largest first. Those that are only rounding error are 0."""
    A = _matrix_for_an_svd(given)
    s = spectrum(A).s if is_sparse(A) else np.linalg.svd(A, compute_uv=False)
    is_above_rounding = np.arange(len(s)) < numerical_rank(s, A.shape)
    return np.where(is_above_rounding, s, 0.0)


def coherence(given: Input) -> Array:
    """Return the greatest leverage score of a row of an input's matrix, as an array of no dimensions.

    It raises `InputError` if the matrix is too large to factorise.
    """
    A = _matrix_for_an_svd(given)
    rows, columns = A.shape
    if rows <= columns:
        A = instance(given).A  # a dense copy if A is sparse, since only a tall matrix is factorised while sparse
    # The least-squares factorisation gives an orthonormal basis of A's range. That range does not depend on b.
    factors = factorise(A, b=np.zeros(rows))
    if factors.rank == 0:
        return np.asarray(0.0)
    return np.asarray(leverages(factors.basis, factors.rank).max())
