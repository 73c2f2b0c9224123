"""`sigma(j)` and `tail(j, p)`, from a matrix's singular values."""

import re
from collections.abc import Sequence

import numpy as np

from resketch.language.spans import Undefined

SINGULAR_VALUES, COHERENCE = "singular_values", "coherence"
"""The facts that a cell has if a claim asks for them."""
CALL = re.compile(r"(sigma|tail)\((.*)\)")


def singular(call: re.Match[str], values: Sequence[float] | None) -> float:
    """The values fall, and those beyond the numerical rank are 0."""
    j, *power = map(float, call[2].split(","))
    least = int(call[1] == "sigma")
    if values is None:
        raise Undefined(f"'{call[0]}' needs singular values, and these results hold none")
    if not (j.is_integer() and least <= j <= len(values)):
        raise Undefined(f"in '{call[0]}', the index must be a whole number from {least} to {len(values)}")
    if not power:
        return values[int(j) - 1]
    if not power[0] > 0:
        raise Undefined(f"in '{call[0]}', the power must be positive")
    rest = np.array(values[int(j) :])
    return float(rest[0] * np.sum((rest / rest[0]) ** power[0]) ** (1 / power[0])) if rest.any() else 0.0
