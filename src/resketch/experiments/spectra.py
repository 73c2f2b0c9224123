"""The singular values and the coherence of a cell's input. They are worked out only for a claim that asks."""

import numpy as np

from resketch.components import families
from resketch.errors import InputError
from resketch.experiments.base import Experiment
from resketch.experiments.randomized_svd import MOST_SPECTRUM, has_spectrum
from resketch.machine.memory import require_memory
from resketch.problems import Input, as_stored, instance
from resketch.solvers.least_squares import factorise
from resketch.solvers.rangefinder import spectrum
from resketch.solvers.rank import numerical_rank
from resketch.solvers.sparse import leverages
from resketch.values import Array, Sparse, is_sparse

_TOO_LARGE = (
    "'{}' is sparse and {:,} × {:,}, and a full SVD is made only up to a shorter side of "
    f"{MOST_SPECTRUM:,} and 2e9 entries. Work the number out yourself, and give it under `let`."
)


def inputs_of(cell: Experiment) -> list[Input]:
    return [part for name in families(type(cell)) if isinstance(part := vars(cell)[name], Input)]


def obstacle(cell: Experiment) -> str | None:
    """As far as can be told before the data is read."""
    if len(inputs := inputs_of(cell)) != 1:
        return f"'{cell.kind}' has {'several' if inputs else 'none'}. Give the number under `let`."
    (given,) = inputs
    is_too_large = given.entries() is not None and not has_spectrum(given.shape())
    return _TOO_LARGE.format(given.kind, *given.shape()) if is_too_large else None


def _matrix(given: Input) -> Array | Sparse:
    arrays = as_stored(given)
    if is_sparse(arrays.A) and not has_spectrum(arrays.A.shape):
        raise InputError(f"A claim needs singular values. {_TOO_LARGE.format(arrays.name, *arrays.A.shape)}")
    numbers = 6 * min(arrays.A.shape) ** 2 if is_sparse(arrays.A) else 4 * arrays.A.size
    require_memory(8.0 * numbers, f"{arrays.name}: the SVD that a claim asks for", "Use a part of the matrix")
    return arrays.A


def singular_values(given: Input) -> Array:
    """Those that are only rounding error are 0."""
    A = _matrix(given)
    s = spectrum(A).s if is_sparse(A) else np.linalg.svd(A, compute_uv=False)
    return np.where(np.arange(len(s)) < numerical_rank(s, A.shape), s, 0.0)


def coherence(given: Input) -> Array:
    """The greatest leverage of a row."""
    A = _matrix(given)
    factors = factorise(A if A.shape[0] > A.shape[1] else instance(given).A, np.zeros(A.shape[0]))
    return np.asarray(leverages(factors.basis, factors.rank).max() if factors.rank else 0.0)
