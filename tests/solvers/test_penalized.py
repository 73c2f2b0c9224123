import numpy as np
import pytest

from resketch.randomness import stream
from resketch.solvers.penalized import cross_validated_lasso, cross_validated_ridge, tall_ridge, wide_lasso, wide_ridge


@pytest.mark.parametrize("shape", [(5, 9), (23, 23), (32, 200)], ids=str)
@pytest.mark.parametrize(("signal", "noise"), [(1, 0), (1, 0.3), (1, 3), (0, 1), (0, 0)])
def test_the_shortcuts_for_a_wide_design_are_scikit_learns_fits(shape, signal, noise):
    rng = stream("penalized", *shape, signal, noise)
    for _ in range(4):
        A = rng.standard_normal(shape) / np.arange(1, shape[1] + 1) ** 0.75
        A[1] = A[0]
        b = signal * A[:, :3].sum(axis=1) + noise * rng.standard_normal(shape[0])
        np.testing.assert_allclose(wide_lasso(A, b), cross_validated_lasso(A, b), atol=1e-9)
        np.testing.assert_allclose(wide_ridge(A)(b), cross_validated_ridge(A, b), atol=1e-6)


@pytest.mark.parametrize("shape", [(9, 1), (24, 23), (256, 32)], ids=str)
@pytest.mark.parametrize("flaw", ["none", "a repeated column", "a row that stands alone"])
@pytest.mark.parametrize("noise", [0.01, 0.3, 3])
def test_the_shortcut_for_a_tall_design_is_scikit_learns_ridge(shape, flaw, noise):
    rng = stream("tall ridge", *shape, noise)
    for _ in range(4):
        A = rng.standard_normal(shape) / np.arange(1, shape[1] + 1) ** 0.75
        if flaw == "a repeated column":
            A[:, -1] = A[:, 0]
        if flaw == "a row that stands alone":
            A[1:, -1] = 0
        b = A[:, :3].sum(axis=1) + noise * rng.standard_normal(shape[0])
        np.testing.assert_allclose(tall_ridge(A, b), cross_validated_ridge(A, b), atol=1e-6)
