from typing import Literal

import numpy as np
import pytest
import scipy.fft
import scipy.linalg
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from resketch import sketches
from resketch.errors import Skip
from resketch.plugins.contract import examine_sketch
from resketch.randomness import stream
from resketch.sketches import Sketch, base, operators, orthogonal
from tests.sketches.registry import ANY_WIDTH, BUILT_IN, by_kind, fitted
from tests.support import ALARM

VARIANTS = [
    sketches.KhatriRao(base="gaussian", d0=4),
    sketches.KhatriRao(base="rademacher", d0=3),
    sketches.SparseStack(zeta=1),
    sketches.SparseIID(zeta=6),
    sketches.SparseRTT(xi=13),
    sketches.RareSpike(epsilon=2e-4, L=100),
]


def failures(sketch):
    return [outcome.name for outcome in examine_sketch(sketch) if not outcome.passed]


@pytest.mark.parametrize("sketch", BUILT_IN + VARIANTS, ids=by_kind)
def test_every_sketch_keeps_the_contract(sketch):
    outcomes = list(examine_sketch(sketch))
    assert [outcome.name for outcome in outcomes] == ["shape", "application", "reproducibility", "isotropy"]
    assert all(outcome.passed for outcome in outcomes), outcomes


class Faulty(Sketch):
    fault: Literal["scale", "signs", "transposed", "global", "apply"]

    def draw(self, n, k, rng):
        omega = (np.random.default_rng() if self.fault == "global" else rng).standard_normal((n, k)) / np.sqrt(k)
        drawn = sketches.MatrixOperator(
            {"scale": omega * 1.02, "signs": abs(omega), "transposed": omega.T}.get(self.fault, omega)
        )
        if self.fault == "apply":
            drawn.apply = lambda X: -omega.T @ X
        return drawn


@pytest.mark.parametrize(
    ("fault", "caught_by"),
    [
        ("scale", "isotropy"),
        ("signs", "isotropy"),
        ("transposed", "shape"),
        ("global", "reproducibility"),
        ("apply", "application"),
    ],
)
def test_the_contract_catches_a_plausible_mistake(fault, caught_by):
    assert failures(Faulty(kind="faulty", fault=fault)) == [caught_by]


@given(st.sampled_from(BUILT_IN), st.integers(1, 70), st.integers(1, 40), st.integers(1, 4))
def test_structured_application_equals_the_dense_matrix_at_any_size(sketch, n, k, m):
    sketch = fitted(sketch, n)
    try:
        sketch.check(n, k)
    except Skip:
        return
    X = stream("X").standard_normal((n, m))
    dense = [omega.dense() for omega in sketch.draws(n, k, 3, stream("omega"))]
    assert dense[0].shape == (n, sketch.width(n, k))
    np.testing.assert_allclose(sketch.apply_many(X, k, 3, stream("omega")), [d.T @ X for d in dense], atol=1e-11)


STRUCTURED = [sketch for sketch in BUILT_IN if not (sketch.vectorised or sketch.rotation_invariant)]


@pytest.mark.parametrize("sketch", STRUCTURED, ids=by_kind)
def test_structured_sketches_never_form_the_matrix(sketch):
    n, k = 200_000, 100_000  # dense, Ω would take 160 GB
    image = fitted(sketch, n).draw(n, k, stream(sketch.kind)).apply(np.ones((n, 1)))
    assert np.sum(image**2) / n == pytest.approx(1, abs=0.05)


class Doubled(sketches.Gaussian):
    def draw(self, n, k, rng):
        return sketches.MatrixOperator(2 * super().draw(n, k, rng).dense())


class Constant(sketches.Gaussian):
    def columns(self, n, count, rng):
        return np.full((count, n), 2.0)


@pytest.mark.parametrize("subclass", [Doubled, Constant])
def test_a_subclass_of_a_built_in_sketch_is_not_bypassed_by_its_shortcuts(subclass):
    fast = subclass().sketch_basis(np.eye(6, 2), 3, 1, stream(0))[0]
    np.testing.assert_allclose(fast, subclass().draw(6, 3, stream(0)).dense()[:2].T)


def test_the_transforms_are_scipys():
    everything = np.arange(16)
    np.testing.assert_allclose(
        orthogonal.Cosine.columns(16, everything), scipy.fft.dct(np.eye(16), axis=0, norm="ortho"), atol=1e-14
    )
    np.testing.assert_allclose(orthogonal.Hadamard.columns(13, everything), scipy.linalg.hadamard(16)[:13] / 4)


@pytest.mark.parametrize("sketch", ANY_WIDTH, ids=by_kind)
def test_working_in_panels_changes_nothing(sketch, monkeypatch):
    for module in (base, operators):
        monkeypatch.setattr(module, "WORKSPACE", 3000)
    X, omega = stream("X").standard_normal((1500, 5)), fitted(sketch, 1500).draw(1500, 20, stream(sketch.kind))
    is_always_held_whole = isinstance(sketch, sketches.Haar | sketches.SparseIID)
    assert isinstance(omega, sketches.MatrixOperator) == is_always_held_whole
    np.testing.assert_allclose(omega.apply(X), omega.dense().T @ X, atol=1e-11)


def test_sparse_stack_has_one_entry_per_block_and_its_first_blocks_are_wider():
    omega = sketches.SparseStack(zeta=4).draw(500, 10, stream(0)).dense()
    for block in np.split(omega, [3, 6, 8], axis=1):
        assert np.all(np.count_nonzero(block, axis=1) == 1)
    assert set(np.abs(omega).ravel()) == {0, 0.5}
    assert np.count_nonzero(omega, axis=0).min() > 0


@pytest.mark.parametrize(
    ("kind", "density"), [("achlioptas", 1 / 3), ("ternary", 1 / 2), ("sparse_iid", 4 / 50), ("rademacher", 1)]
)
def test_entries_are_nonzero_as_often_as_defined(kind, density):
    omega = Sketch.of(kind).draw(2000, 50, stream(kind)).dense()
    assert scipy.stats.binomtest(np.count_nonzero(omega), omega.size, density).pvalue > ALARM
    assert np.abs(omega).max() == pytest.approx((50 * density) ** -0.5)


@pytest.mark.parametrize("kind", ["haar", "srtt", "srht"])
def test_columns_are_orthogonal(kind):
    omega = Sketch.of(kind).draw(32, 8, stream(kind)).dense()
    np.testing.assert_allclose(omega.T @ omega, 4 * np.eye(8), atol=1e-12)


def test_sparse_rtt_picks_distinct_coordinates():
    picks = sketches.SparseRTT(xi=4).draw(5, 4000, stream(0)).picks
    assert all(len(set(row)) == 4 for row in picks)
    assert scipy.stats.chisquare(np.bincount(10 - picks.sum(axis=1))).pvalue > ALARM  # the one left out is uniform


def test_a_khatri_rao_column_is_a_kronecker_product():
    column = sketches.KhatriRao(base="gaussian", d0=3).draw(27, 1, stream(0)).dense()
    assert np.linalg.matrix_rank(column.reshape(3, 9)) == np.linalg.matrix_rank(column.reshape(9, 3)) == 1


@pytest.mark.parametrize("kind", ["uniform_sampling", "identity_plus_sampling"])
def test_sampling_is_p_isotropic_only_when_scaled_for_p(kind):
    z, sketch = np.arange(1.0, 9)[:, None], Sketch.of(kind)

    def p_value(scaled):
        return scipy.stats.ttest_1samp(
            np.sum(scaled.apply_many(z, 3, 4000, stream(0)) ** 3, axis=(1, 2)), np.sum(z**3)
        ).pvalue

    assert p_value(sketch.for_norm(3)) > ALARM > p_value(sketch)


@pytest.mark.parametrize(
    ("kind", "n", "k", "reason"),
    [
        ("srtt", 8, 9, "distinct"),
        ("srht", 8, 9, "distinct"),
        ("haar", 8, 9, "orthonormal"),
        ("sparse_stack", 8, 3, "ζ = 4"),
        ("rare_spike", 3, 1, "two"),
    ],
)
def test_a_size_without_meaning_is_declined_with_its_reason(kind, n, k, reason):
    with pytest.raises(Skip, match=reason):
        Sketch.of(kind).check(n, k)
