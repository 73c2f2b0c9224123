"""The least-squares or ridge solution of least norm, for columns in any units and of any precision.

A column counts as a combination of others if what they leave of it is within the rounding error of all the columns that
take part. No tolerance relative to the matrix's norm can do that. A temperature in kelvins, once centred, has far more
rounding error than its size suggests; and a column of order 1 is no less real for standing beside dates of order 1e18.

1. `find_dependence` splits the columns into basic and dependent ones, with Z_dependent = Z_basic·T.
2. Z's row space is then spanned by the columns of K = [I; Tᵀ], and the solution of least norm lies in it.
3. `shortest_fit` solves for x = Kt. The matrix ZK has full rank, so a QR factorisation serves, whatever the units.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from resketch.solvers.rank import EPS, column_scales, quick_triangle, rounding_level, side_by_side, triangular_factor
from resketch.values import Array

_EPSILONS_OF_ERROR = 2.0
"""An entry of the data is taken to err by this many machine epsilons of its size.

One rounding errs by 0.2 of an epsilon in root mean square, so this allows for a sum of a hundred terms or so.
"""


def column_norms(Z: Array) -> Array:
    """Return the Euclidean norm of each column, without overflow or underflow in the squares."""
    if Z.size == 0:
        return np.zeros(Z.shape[1])
    scales = column_scales(Z)
    scaled = Z / scales
    return np.asarray(scales * np.sqrt(np.einsum("ij,ij->j", scaled, scaled)))


def column_errors(norms: Array, rows: int, epsilons: Array | float = EPS, offsets: Array | float = 0.0) -> Array:
    """Return the norm of the rounding error to allow for in each column of a matrix, from the columns' `norms`.

    It has two parts. The arithmetic has summed over so many `rows`. And the data was rounded to its type, which has the
    machine `epsilons`, before constant columns with the norms `offsets` were subtracted from it.
    """
    from_arithmetic = rounding_level(rows) * norms
    from_data = _EPSILONS_OF_ERROR * epsilons * np.hypot(norms, offsets)
    return np.asarray(np.hypot(from_arithmetic, from_data))


@dataclass(frozen=True)
class Rounding:
    """The rounding error in the columns of a matrix Z, from which that of any combination Zv follows."""

    own: Array
    """For each column, the norm of an error that is independent of the other columns'."""
    shared: Array | None = None
    """If the columns are mixtures of the same data, a matrix S such that Zv has a further error of about ‖Sv‖."""

    def of_differences(self, columns: np.ndarray, basic: np.ndarray, T: Array) -> Array:
        """Return the norm of the error in each column of Z[:, columns] − Z[:, basic]·T."""
        errors = np.hypot(self.own[columns], column_norms(self.own[basic, None] * T))
        if self.shared is not None:
            errors = np.hypot(errors, column_norms(self.shared[:, columns] - self.shared[:, basic] @ T))
        return np.asarray(errors)


@dataclass(frozen=True)
class Dependence:
    """Which columns of a matrix Z are combinations of others: Z[:, dependent] = Z[:, basic]·T, but for rounding."""

    basic: np.ndarray
    dependent: np.ndarray
    T: Array
    errors: Array
    """For each dependent column, the norm of the rounding error in that equation."""
    is_significant: np.ndarray
    """For each entry of T, whether it is more than that rounding error can explain."""

    def row_space(self) -> Array:
        """Return a matrix whose columns span the row space of Z.

        The insignificant entries of T are left out. They would let a column in large units stand in for one in small
        units, by means of its rounding error.
        """
        rank = len(self.basic)
        K = np.zeros((rank + len(self.dependent), rank))
        K[self.basic, np.arange(rank)] = 1.0
        K[self.dependent] = np.where(self.is_significant, self.T, 0.0).T
        return K

    def identified(self) -> np.ndarray:
        """Return the columns that take part in no dependence. All the solutions agree in their coefficients."""
        return np.asarray(self.basic[~self.is_significant.any(axis=1)])


def _inverse(triangle: Array) -> Array:
    """Return the inverse of an upper triangle with no zero on its diagonal. Its columns may be in any units."""
    if triangle.size == 0:
        return triangle
    scales = column_scales(triangle)
    inverse, _ = scipy.linalg.lapack.dtrtri(triangle / scales)
    return np.asarray(inverse / scales[:, None])


def _pivot_errors(R: Array, columns: np.ndarray, rounding: Rounding) -> Array:
    """Return the rounding error of each diagonal entry of a triangular factor R of these columns, over that entry.

    The entry is the norm of what the earlier columns leave of its column. The result stops before the first zero.
    """
    pivots = R.diagonal()
    count = int(np.argmin(np.append(pivots, 0.0) != 0))
    pivots = pivots[:count]
    # Column j of R⁻¹, times the pivot, is 1 at j, and above that the negated regression on the earlier columns.
    T = -np.triu(_inverse(R[:count, :count]) * pivots, 1)
    return np.asarray(rounding.of_differences(columns[:count], columns[:count], T) / np.abs(pivots))


def _basic_columns(Z: Array, rounding: Rounding) -> np.ndarray:
    """Return columns of Z that are independent beyond rounding error, and of which the others are combinations.

    QR with pivoting takes the largest first, in the columns' own units, which keeps the entries of T small. But it may
    come to the rounding error of a large column before it comes to a small column that is real. So the columns that
    are spent by then are set aside, and it starts again.
    """
    candidates = np.flatnonzero(column_norms(Z) > rounding.own)
    while len(candidates) > 0:
        R, order = scipy.linalg.qr(Z[:, candidates], mode="r", pivoting=True, check_finite=False)
        candidates = candidates[order]
        is_real = _pivot_errors(R, candidates, rounding) < 1
        count = int(np.argmin(np.append(is_real, False)))  # how many come before the first that is not
        basic = candidates[:count]
        rest = candidates[count:]

        T = _inverse(R[:count, :count]) @ R[:count, count:]
        has_more = column_norms(R[count:, count:]) > rounding.of_differences(rest, basic, T)
        has_more[:1] = False  # it was judged as a pivot
        if not has_more.any():
            return np.asarray(basic)
        candidates = np.concatenate([basic, rest[has_more]])
    return candidates


def find_dependence(R: Array, rounding: Rounding) -> Dependence:
    """Return the dependence among the columns of a matrix, which must be wide or an upper triangle."""
    rows, d = R.shape
    every_column = np.arange(d)
    with np.errstate(over="ignore", invalid="ignore"):  # a pivot that is rounding error may overflow the later ones
        if rows >= d:
            errors = _pivot_errors(R, every_column, rounding)
            # If their squares sum to less than 1, no order of the columns has a pivot that is rounding error.
            if len(errors) == d and errors @ errors < 1:
                no_ties = np.zeros((d, 0))
                return Dependence(every_column, every_column[:0], no_ties, np.zeros(0), no_ties.astype(bool))
        basic = _basic_columns(R, rounding)

    rank = len(basic)
    dependent = np.setdiff1d(every_column, basic)
    triangle = triangular_factor(R[:, basic], R[:, dependent])
    inverse = _inverse(triangle[:rank, :rank])
    T = inverse @ triangle[:rank, rank:]
    errors = rounding.of_differences(dependent, basic, T)
    is_significant = np.abs(T) > np.outer(column_norms(inverse.T), errors)
    return Dependence(basic, dependent, T, errors, is_significant)


def compressed(Z: Array, y: Array) -> tuple[Array, Array]:
    """Return a rotation of Z and y that gives every x the same residual, with a tall Z turned into a triangle."""
    if len(Z) < Z.shape[1]:
        return Z, y
    with np.errstate(over="ignore", invalid="ignore"):  # if ZᵀZ overflows, it is not used
        triangle = quick_triangle(side_by_side(Z, y))
    return triangle[:, :-1], triangle[:, -1]


@dataclass(frozen=True)
class Fit:
    """The solution of a least-squares problem min ‖Zx − y‖, and what was learnt of Z on the way."""

    x: Array
    dependence: Dependence
    triangle: Array
    """The triangular factor of [ZK y], where K spans Z's row space. It includes the rows of a ridge penalty."""

    @property
    def rank(self) -> int:
        """The numerical rank of Z."""
        return len(self.dependence.basic)

    @property
    def residual(self) -> float:
        """‖Zx − y‖, if there is no penalty."""
        if len(self.triangle) == self.rank:  # there are no more equations than that
            return 0.0
        return float(abs(self.triangle[self.rank, self.rank]))

    def orthogonaliser(self) -> Array:
        """Return a P for which ZP is an orthonormal basis of Z's range, if there is no penalty. PPᵀ is (ZᵀZ)⁺."""
        return self.dependence.row_space() @ _inverse(self.triangle[: self.rank, : self.rank])


def shortest_fit(R: Array, y: Array, rounding: Rounding, penalty: float = 0.0) -> Fit:
    """Return the fit whose x has the least norm of those that minimise ‖Rx − y‖² + penalty·‖x‖².

    R and y are as `compressed` returns them. Directions in which R is only `rounding` count as zero.
    """
    dependence = find_dependence(R, rounding)
    rank = len(dependence.basic)
    is_solved_as_it_is = not penalty and np.array_equal(dependence.basic, np.arange(R.shape[1]))
    if is_solved_as_it_is:
        x = scipy.linalg.solve_triangular(R[:rank], y[:rank], check_finite=False)
        return Fit(x, dependence, side_by_side(R, y))

    K = dependence.row_space()
    problem = side_by_side(R @ K, y)
    if penalty:
        # Householder's QR keeps the digits of a heavily penalised coefficient only if its penalty is the pivot.
        penalty_rows = side_by_side(np.sqrt(penalty) * triangular_factor(K), np.zeros(rank))
        problem = np.vstack([penalty_rows, problem])
    triangle = triangular_factor(problem)
    t = scipy.linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank, rank], check_finite=False)
    return Fit(K @ t, dependence, triangle)
