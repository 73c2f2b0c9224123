"""Remove the rounding error of single precision where it would count as rank.

A matrix of rank 2 that was saved in single precision has full rank when it is read in double precision. So the
directions that are no larger than the rounding of its entries are projected out.
"""

from dataclasses import dataclass

import numpy as np

from resketch.solvers.rank import column_scales, numerical_rank
from resketch.values import Array

_MOST_WEIGHT_OF_AN_EXACT_COLUMN = 1e4
"""How much more an exact column may count than a rounded one. More would drown the others in our own rounding."""
_MOST_SPACING_OF_EXACT_INTEGERS = 0.25
"""Where floats lie further apart than this, a value may be a whole number only because it was rounded to one."""


def rounding_unit(values: Array, precision: float) -> float:
    """Return the relative error that storing these values with the machine epsilon `precision` may have caused.

    That is `precision` itself, or zero for small whole numbers, which any precision holds exactly. A `precision` of
    zero stands for doubles or an exact type.
    """
    if not precision:
        return 0.0
    float_spacing = np.abs(values).max() * precision  # about the gap between neighbouring floats, at the largest value
    # Where that gap is wide, a value may be whole only because it was rounded.
    if float_spacing < _MOST_SPACING_OF_EXACT_INTEGERS and not (values % 1).any():
        return 0.0
    return precision


@dataclass(frozen=True)
class _Balanced:
    """A matrix A whose rows and columns have been brought to one size, since rounding is relative to each entry."""

    matrix: Array
    """(A − means) / column_sizes / row_sizes."""
    rounded_part: Array
    """A / column_sizes / row_sizes, with zeros in its exact columns. Each entry's error is in proportion to this."""
    means: Array
    """The means of A's columns if the data will be centred, and otherwise zeros."""
    column_sizes: Array
    row_sizes: Array
    """Of shape (n, 1)."""


@dataclass(frozen=True)
class _TruncatedSvd:
    """The part U diag(s) Vt of a balanced matrix that stands above its rounding error."""

    U: Array
    s: Array
    Vt: Array


def _balance(A: Array, precisions: Array, largest_precision: float, centre: bool) -> _Balanced:
    """Return A with its rows and columns scaled so that the rounding errors of all entries have about one size.

    `precisions` holds each column's relative rounding error, which is zero if it is exact. `largest_precision` is the
    largest in A and its target. If the data will be centred (`centre`), the column means are subtracted and the rows
    are not scaled. The columns are still scaled by their sizes with the means, as those are what was rounded.
    """
    # A more precise column is divided by less, so that its error is as large as the others'. An exact one needs a cap.
    column_sizes = column_scales(A) * np.maximum(precisions / largest_precision, 1 / _MOST_WEIGHT_OF_AN_EXACT_COLUMN)
    row_sizes: Array
    if centre:
        means = A.mean(axis=0)
        row_sizes = np.ones((len(A), 1))
    else:
        means = np.zeros(A.shape[1])
        with_even_columns = A / column_scales(A)
        row_sizes = column_scales(with_even_columns.T)[:, None]  # about the largest magnitude in each row
    matrix = (A - means) / column_sizes / row_sizes
    rounded_part = A / column_sizes / row_sizes  # each entry's error is in proportion to this
    rounded_part[:, precisions == 0] = 0.0
    return _Balanced(matrix, rounded_part, means, column_sizes, row_sizes)


def _noise_level(matrix: Array, precision: float) -> float:
    """Return about ten times the spectral norm of the error of rounding `matrix` with the machine epsilon `precision`.

    The errors are like independent random entries. The norm of such a matrix is about that of its longest column plus
    that of its longest row. A typical entry errs by about `precision` / 5 of its size, hence the factor 2.
    """
    longest_column = np.linalg.norm(matrix, axis=0).max()
    longest_row = np.linalg.norm(matrix, axis=1).max()
    return 2 * precision * float(longest_column + longest_row)


def remove_rounding(A: Array, b: Array | None, precisions: Array, b_precision: float, centre: bool) -> list[str]:
    """Project out, in place, the directions of A and the residual of b that are rounding error. Return notes on it.

    A matrix of low rank that was saved in single precision would otherwise have full rank. `precisions` holds the
    relative rounding error of each column of A, and `b_precision` that of b. Zero means exact, and they must not all be
    zero. `centre` says whether the data will be centred afterwards. The notes are sentences for the user.
    """
    notes = []
    largest_precision = max(precisions.max(), b_precision)
    balanced = _balance(A, precisions, largest_precision, centre)  # scaled so that all errors have about one size
    U, s, Vt = np.linalg.svd(balanced.matrix, full_matrices=False)
    apparent_rank = numerical_rank(s, A.shape)  # in double precision
    rank_above_noise = int(np.sum(s > _noise_level(balanced.rounded_part, largest_precision)))
    rank = min(apparent_rank, rank_above_noise)
    svd = _TruncatedSvd(U[:, :rank], s[:rank], Vt[:rank])

    if rank < apparent_rank:
        _project_rows(A, balanced, svd)
        notes.append(
            f"at the precision of the file the rank is {rank}, not {apparent_rank}: the rest is rounding, and is "
            "removed (if the numbers are exact, save them in double precision)"
        )

    rank_that_fits_any_b = len(A) - 1 if centre else len(A)  # centring takes away one dimension
    if b is not None and rank < rank_that_fits_any_b:
        b_mean = b.mean() if centre else 0.0
        fitted = _fit_within_rounding(A, b, b_mean, balanced, svd, largest_precision, b_precision)
        if fitted is not None:
            b[:] = fitted
            notes.append("at the precision of the file the target is a combination of the features")
    return notes


def _project_rows(A: Array, balanced: _Balanced, svd: _TruncatedSvd) -> None:
    """Overwrite A with the projection of its rows onto the right singular vectors that the truncated `svd` keeps.

    `svd` is that of `balanced.matrix`, which is A scaled and perhaps centred. So that is projected, and scaled back.
    """
    projected = balanced.matrix @ svd.Vt.T @ svd.Vt
    rescaled = projected * balanced.row_sizes * balanced.column_sizes + balanced.means
    is_nonzero = balanced.matrix.any(axis=0)  # a column of zeros, or a constant that is centred, stays exactly so
    A[:, is_nonzero] = rescaled[:, is_nonzero]


def _fit_within_rounding(
    A: Array,
    b: Array,
    b_mean: float,
    balanced: _Balanced,
    svd: _TruncatedSvd,
    largest_precision: float,
    b_precision: float,
) -> Array | None:
    """Return the least-squares fit of b by the columns of A if rounding can explain its residual, and otherwise None.

    The fit is made with `svd`, the truncated SVD of `balanced.matrix` = (A − means) / column_sizes / row_sizes.
    `b_mean` and the means are zero unless the data will be centred. `largest_precision` is the relative rounding error
    of the entries of `balanced.rounded_part`, which is A so scaled without its exact columns. `b_precision` is b's.
    """
    row_sizes = balanced.row_sizes[:, 0]
    balanced_b = (b - b_mean) / row_sizes
    coordinates = svd.U.T @ balanced_b
    residual = np.linalg.norm(balanced_b - svd.U @ coordinates)

    # If b = Ax held before rounding, errors δA and δb leave a residual of at most ‖ |δA|·|x| ‖ + ‖δb‖.
    x = svd.Vt.T @ (coordinates / svd.s)
    error_from_A = largest_precision * np.linalg.norm(np.abs(balanced.rounded_part) @ np.abs(x))
    error_from_b = b_precision * np.linalg.norm(b / row_sizes)
    if residual <= (error_from_A + error_from_b) / 2:  # rounding to the nearest errs by at most half an epsilon
        return (A - balanced.means) / balanced.column_sizes @ svd.Vt.T @ (coordinates / svd.s) + b_mean
    return None
