"""The classes of input that theorems speak of, such as the positive semidefinite matrices, and a test for each."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from resketch.problems.base import Arrays
from resketch.values import Array

SYMMETRIC = "symmetric"
PSD = "psd"
CONSISTENT = "consistent"

_MOST_ROUNDING = 1e-12
"""An input is in a class if it misses by no more than this share of its size, as a computed Gram matrix may."""


def symmetrised(A: Array) -> Array:
    """Return (A + Aᵀ)/2. It is symmetric to the last bit, which a computed Q·Λ·Qᵀ is not."""
    return (A + A.T) / 2


def _with_largest_entry_one(array: Array) -> Array:
    """Return the array divided by its largest magnitude, so that no square overflows. Zeros are left as they are."""
    largest = np.abs(array).max()
    return array / largest if largest > 0 else array


def _why_not_symmetric(arrays: Arrays) -> str | None:
    """Return what shows that A is not symmetric, or None if it is."""
    A = arrays.A
    rows, columns = A.shape
    if rows != columns:
        return f"it is {rows}×{columns}, and not square"
    asymmetry = np.abs(A - A.T)
    if asymmetry.max() <= _MOST_ROUNDING * np.abs(A).max():
        return None
    i, j = divmod(int(asymmetry.argmax()), columns)
    return f"its entries ({i + 1}, {j + 1}) and ({j + 1}, {i + 1}) differ by {asymmetry[i, j]:.3g}"


def _why_not_psd(arrays: Arrays) -> str | None:
    """Return what shows that A is not symmetric and positive semidefinite, or None if it is both."""
    asymmetry = _why_not_symmetric(arrays)
    if asymmetry:
        return asymmetry
    eigenvalues = np.linalg.eigvalsh(arrays.A)  # in rising order
    if eigenvalues[0] >= -_MOST_ROUNDING * eigenvalues[-1]:
        return None
    return f"its eigenvalues run from {eigenvalues[0]:.3g} to {eigenvalues[-1]:.3g}"


def _why_not_consistent(arrays: Arrays) -> str | None:
    """Return what shows that b is not in the range of A, or None if it is."""
    A = _with_largest_entry_one(arrays.A)
    b = _with_largest_entry_one(arrays.target)
    column_norms = np.linalg.norm(A, axis=0)
    A = A / np.where(column_norms > 0, column_norms, 1.0)  # so that the columns' units do not matter
    x = np.linalg.lstsq(A, b)[0]
    residual = np.linalg.norm(A @ x - b)
    # The rounding error of Ax is in proportion to ‖x‖, which is far above ‖b‖ if the columns nearly cancel.
    if residual <= _MOST_ROUNDING * (np.linalg.norm(b) + np.linalg.norm(x)):
        return None
    return f"its least residual is {residual / np.linalg.norm(b):.3g} times ‖b‖"


@dataclass(frozen=True)
class InputClass:
    """A class of matrices or of problems."""

    input: str
    """The parameter that holds such an input: "matrix" or "problem"."""
    adjective: str
    """What a message calls its members."""
    why_outside: Callable[[Arrays], str | None]
    """It returns what shows that dense arrays lie outside the class, or None if they lie in it."""
    example: str
    """A member, as a sweep file gives it."""


_PSD_EXAMPLE = "{kind: spectrum, rows: 5, columns: 5, values: [1, [4, 0.1]], psd: true}"
CLASSES = {
    PSD: InputClass("matrix", "positive semidefinite", _why_not_psd, _PSD_EXAMPLE),
    SYMMETRIC: InputClass("matrix", "symmetric", _why_not_symmetric, _PSD_EXAMPLE),
    CONSISTENT: InputClass("problem", "consistent", _why_not_consistent, "{kind: geometric, noise: 0}"),
}
"""Each class by its name in a sweep file. One that lies within another comes before it."""


def classes_of(input_name: str) -> list[str]:
    """Return the names of the classes that an input such as "matrix" has, the narrowest first."""
    return [name for name, input_class in CLASSES.items() if input_class.input == input_name]


def refusal(class_name: str, arrays: Arrays) -> str | None:
    """Return the message that refuses a sweep's own input for lying outside a claim's class, or None if it is in it."""
    input_class = CLASSES[class_name]
    reason = input_class.why_outside(arrays)
    if reason is None:
        return None
    return (
        f"the claim is about every {input_class.adjective} {input_class.input}, and the sweep's own is not one: "
        f"{reason}. Give one that is, such as {input_class.example}, or leave this one out with `where`."
    )
