"""`sigma(j)` and `tail(j, p)`, from a matrix's singular values."""

import re
from collections.abc import Sequence

import numpy as np

from resketch.language.spans import Undefined

# The names of two costly facts about a cell's matrix, which are computed only if a claim asks for them.
SINGULAR_VALUES = "singular_values"
COHERENCE = "coherence"

CALL = re.compile(r"(sigma|tail)\((.*)\)")
"""A call whose arguments have been worked out, such as `tail(10, 2)`. The groups are the function and the arguments."""


def singular(call: re.Match[str], values: Sequence[float] | None) -> float:
    """Return the value of `sigma(j)` or `tail(j, p)`. Raises `Undefined` if it has none.

    `sigma(j)` is the j-th largest singular value, and `tail(j, p)` is the p-norm of all those after it. `call` matches
    a text such as "tail(10, 2)", with the function and its arguments as its two groups. `values` are the singular
    values in falling order, with 0 for those beyond the numerical rank.
    """
    text = call[0]
    function = call[1]
    arguments = [float(argument) for argument in call[2].split(",")]
    if values is None:
        raise Undefined(f"'{text}' needs singular values, and these results hold none")

    j = arguments[0]
    least_index = 1 if function == "sigma" else 0
    if not (j.is_integer() and least_index <= j <= len(values)):
        raise Undefined(f"in '{text}', the index must be a whole number from {least_index} to {len(values)}")
    if function == "sigma":
        return values[int(j) - 1]

    power = arguments[1]
    if not power > 0:
        raise Undefined(f"in '{text}', the power must be positive")
    return _p_norm(values[int(j) :], power)


def _p_norm(falling: Sequence[float], p: float) -> float:
    """Return the p-norm of numbers that are in falling order and not negative."""
    values = np.array(falling)
    if not values.any():
        return 0.0
    largest = values[0]  # dividing by it keeps the powers from overflowing
    return float(largest * np.sum((values / largest) ** p) ** (1 / p))
