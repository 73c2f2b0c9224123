"""Keep the dependence among columns that standardising would hide.

A temperature in kelvins is rounded at the size of 300. Once it is centred, that error is far more than its new size
suggests, so it differs from the same temperature in degrees Celsius by what looks like a real direction. A solver sees
only the standardised matrix, and would fit that direction with coefficients of about ±1e12.
"""

import math

import numpy as np

from resketch.datasets.scaling import Scaling
from resketch.solvers.rank import EPS, LEAST_ROUNDING, triangular_factor
from resketch.solvers.shortest import Dependence, Rounding, column_errors, column_norms, find_dependence
from resketch.values import Array

_EPSILON_OF_A_TEXT_FILE = 5e-15
"""The relative error of a number that is written with 15 digits, as R and spreadsheets write them."""
_GREATEST_OFFSET = 1e9
"""A column whose mean is more deviations than this is taken to be exact. So none changes by over about 1e-5."""
_SAMPLED_ROWS_PER_COLUMN = 4
_LEAST_SAMPLED_ROWS = 1000


def restore_dependence(A: Array, scaling: Scaling) -> None:
    """Make exact, in place, each dependence among A's columns that only the rounding of a large mean breaks.

    A has been standardised by `scaling`. If it has no such dependence, it is not changed.
    """
    n, d = A.shape
    offsets = np.abs(scaling.means) / scaling.deviations
    harmless_offset = max(LEAST_ROUNDING, math.sqrt(n))  # every solver allows for so many roundings
    offsets[(offsets <= harmless_offset) | (offsets > _GREATEST_OFFSET)] = 0.0
    if not offsets.any():
        return

    # What holds in all rows holds in a sample, so most tall tables are spared a factorisation.
    step = n // max(_LEAST_SAMPLED_ROWS, _SAMPLED_ROWS_PER_COLUMN * d)
    if step > 1 and not _involves_an_offset(_dependence(A[::step], offsets), offsets).any():
        return
    dependence = _dependence(A, offsets)
    is_hidden = _involves_an_offset(dependence, offsets)
    A[:, dependence.dependent[is_hidden]] = A[:, dependence.basic] @ dependence.T[:, is_hidden]


def _dependence(A: Array, offsets: Array) -> Dependence:
    """Return the dependence among the columns of A, which were rounded before these `offsets` were taken from them."""
    n, d = A.shape
    R = triangular_factor(A) if n >= d else A
    epsilons = np.where(offsets > 0, _EPSILON_OF_A_TEXT_FILE, EPS)
    errors = column_errors(column_norms(R), n, epsilons, offsets=math.sqrt(n) * offsets)
    return find_dependence(R, Rounding(errors))


def _involves_an_offset(dependence: Dependence, offsets: Array) -> np.ndarray:
    """Return, for each dependent column, whether it has an offset, or is made of a column that has one."""
    has_offset = offsets > 0
    uses_one = dependence.is_significant[has_offset[dependence.basic]].any(axis=0)
    return np.asarray(has_offset[dependence.dependent] | uses_one)
