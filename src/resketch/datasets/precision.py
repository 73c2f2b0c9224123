"""Numbers that were stored in single precision have the rank that single precision can show, and no more."""

import numpy as np

from resketch.solvers.rank import column_scales, numerical_rank
from resketch.values import Array

_MOST_WEIGHT = 1e4
"""How much more an exact column may count than a rounded one. More would drown the others in our own rounding."""


def rounding_unit(values: Array, precision: float) -> float:
    """Zero for small whole numbers, which any precision holds exactly."""
    exact = not precision or (np.abs(values).max() * precision < 0.25 and not (values % 1).any())
    return 0.0 if exact else precision


def _noise(weighted: Array, unit: float) -> float:
    """About ten times the norm of the error of rounding each entry."""
    return 2 * unit * float(sum(np.linalg.norm(weighted, axis=axis).max() for axis in (0, 1)))


def remove_rounding(A: Array, b: Array | None, precisions: Array, b_precision: float, centre: bool) -> list[str]:
    """Project out, in place, the directions of A and the residual of b that are rounding error. Returns notes.

    Rounding is relative to each entry, so rows and columns are first brought to one size. Data that will be
    centred is judged without its means, but at the size that it had with them.
    """
    unit, notes = max(precisions.max(), b_precision), []
    scales = column_scales(A) * np.maximum(precisions / unit, 1 / _MOST_WEIGHT)
    rounded = A / scales * (precisions > 0)
    rows = np.ones((len(A), 1)) if centre else column_scales((A / column_scales(A)).T)[:, None]
    means = A.mean(axis=0) * centre
    weighted = (A - means) / scales / rows
    U, s, Vt = np.linalg.svd(weighted, full_matrices=False)
    exact = numerical_rank(s, A.shape)
    rank = min(exact, int(np.sum(s > _noise(rounded / rows, unit))))
    if rank < exact:
        filled = weighted.any(axis=0)
        A[:, filled] = ((weighted @ Vt[:rank].T @ Vt[:rank]) * rows * scales + means)[:, filled]
        notes.append(
            f"at the precision of the file the rank is {rank}, not {exact}: the rest is rounding, and is removed "
            "(if the numbers are exact, save them in double precision)"
        )
    if b is not None and rank < len(A) - centre:
        y = (b - b.mean() * centre) / rows[:, 0]
        inside = U[:, :rank].T @ y
        size = np.linalg.norm(np.abs(rounded / rows) @ np.abs(Vt[:rank].T @ (inside / s[:rank])))
        if np.linalg.norm(y - U[:, :rank] @ inside) <= (unit * size + b_precision * np.linalg.norm(b / rows[:, 0])) / 2:
            b[:] = (A - means) / scales @ Vt[:rank].T @ (inside / s[:rank]) + b.mean() * centre
            notes.append("at the precision of the file the target is a combination of the features")
    return notes
