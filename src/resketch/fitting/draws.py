"""The check of a draw Ω that a user hands over, and the sketching of checked arrays with it."""

from typing import Any

import numpy as np
import scipy

from resketch.checking import BadArray, checked_arrays, require_finite
from resketch.sketches import Operator, Sketch, SparseRows
from resketch.sketches.foreign import ForeignOperator, Owner
from resketch.sketches.operators import MatrixOperator
from resketch.values import Array, Sparse


def checked_draw(whose: str, omega: Any, rows: int, of_what: str) -> Operator:
    """Return `omega` as an `Operator`, or raise `InputError` unless it is a draw or a matrix with so many `rows`.

    `whose` opens a message, and `of_what` says what of A's there must be a row for: "row" or "column".
    """
    is_a_sketch_class = isinstance(omega, type) and issubclass(omega, Sketch)
    if is_a_sketch_class or isinstance(omega, Sketch | str | dict):
        raise BadArray(
            f"{whose}: omega must be one draw of a sketch, and not the sketch or its name. Draw it, as in "
            f"`CountSketch().draw({rows}, k, np.random.default_rng())`."
        )
    if isinstance(omega, Operator):
        draw = omega
    elif isinstance(omega, scipy.sparse.linalg.LinearOperator):
        draw = ForeignOperator(omega, Owner(whose=lambda: f"{whose}: omega", blame=lambda error: error))
    else:
        draw = MatrixOperator(checked_arrays(whose, omega, names=("omega", "")).A)
    if draw.shape[0] != rows or draw.shape[1] < 1:
        raise BadArray(
            f"{whose}: omega must be {rows}×k, with a row for each {of_what} of A and k from 1, and its shape is "
            f"{tuple(draw.shape)}."
        )
    return draw


def sketched(whose: str, omega: Operator, A: Array | Sparse, scan: bool) -> Array:
    """Return ΩᵀA, or raise `InputError` if A holds NaN or infinity.

    A sketch that adds up every row shows them in its result. For any other, A is searched if `scan` is true.
    """
    adds_every_row = type(omega) is SparseRows
    if scan and not adds_every_row:
        require_finite(A, f"{whose}: A")
    with np.errstate(over="ignore", invalid="ignore"):  # these are reported below
        product = np.asarray(omega.T @ A)
    if not np.isfinite(product).all():
        require_finite(A, f"{whose}: A")
        raise BadArray(f"{whose}: the sketch of the data is not finite. Check omega, or scale the data down.")
    return product
