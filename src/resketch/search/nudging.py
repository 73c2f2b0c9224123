"""Change an input in its last digits, to see whether its trials turn on rounding. It stays within its class."""

from typing import Any

import numpy as np
from numpy.random import Generator

from resketch.experiments import Experiment
from resketch.language.for_all import ANY, ForAll
from resketch.problems import Arrays, Input, as_stored, instance
from resketch.problems.base import Given
from resketch.problems.classes import CONSISTENT
from resketch.search.candidates import with_changes
from resketch.values import is_sparse


def inputs_by_name(cell: Experiment) -> dict[str, Input]:
    """Return those parameters of a cell that are inputs, such as its matrix or its problem."""
    return {name: part for name, part in vars(cell).items() if isinstance(part, Input)}


def _nudged_array(array: Any, size: float, rng: Generator) -> Any:
    """Return a copy of a dense or sparse array, with a random relative error of about `size` in each entry."""
    if is_sparse(array):
        nudged = array.copy()
        nudged.data = _nudged_array(nudged.data, size, rng)
        return nudged
    return array * (1 + size * rng.standard_normal(array.shape))


def _nudged_arrays(given: Input, input_class: str, size: float, rng: Generator) -> Arrays:
    """Return the arrays of an input with a relative error of about `size` in each entry, and still in their class.

    For a random diagonal D near the identity, a consistent system becomes DAx = Db, and a symmetric matrix DAD.
    """
    if input_class == ANY:
        arrays = as_stored(given)
        A = _nudged_array(arrays.A, size, rng)
        b = None if arrays.b is None else _nudged_array(arrays.b, size, rng)
        return Arrays(A, b, arrays.noise)
    arrays = instance(given)
    factors = _nudged_array(np.ones(len(arrays.A)), size, rng)
    if input_class == CONSISTENT:
        return Arrays(factors[:, None] * arrays.A, factors * arrays.target)
    return Arrays(np.outer(factors, factors) * arrays.A)


def nudged_cell(cell: Experiment, for_all: ForAll, size: float, rng: Generator) -> Any:
    """Return a cell whose inputs are plain arrays, with a random relative error of about `size` in each entry."""
    changes = {}
    for name, given in inputs_by_name(cell).items():
        input_class = for_all.input_class if name == for_all.input else ANY
        changes[name] = Given.holding(_nudged_arrays(given, input_class, size, rng))
    return with_changes(cell, changes)
