"""The solvers at the ends of their range: a matrix of zeros, and a residual of exactly zero."""

import numpy as np

from resketch.solvers.least_squares import factorise
from resketch.solvers.preconditioning import precondition
from resketch.solvers.solutions import Solution


def test_a_matrix_of_zeros_has_the_solution_zero():
    A, b = np.zeros((5, 2)), np.ones(5)
    assert np.array_equal(Solution.of(A, b, factorise(A, b)).x, [0, 0])


def test_a_consistent_problem_has_its_solution_and_needs_no_iteration():
    A, b = np.eye(5, 2), np.array([1.0, 2, 0, 0, 0])
    problem = factorise(A, b)
    assert problem.residual == 0
    assert np.allclose(Solution.of(A, b, problem).x, [1, 2])
    assert np.allclose(precondition(A, b, np.eye(5), problem, tolerance=1e-10), (1, 0))
