"""Each sketch follows its definition, and not only isotropy, which many a wrong sketch has too."""

import itertools
from collections import Counter

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import scipy.stats

from resketch import sketches
from resketch.errors import Skip
from resketch.randomness import stream
from resketch.sketches import Sketch, base, operators
from resketch.sketches.outcomes import properties
from tests.sketches.registry import ANY_WIDTH, by_kind, fitted
from tests.support import ALARM


def draws(sketch, n, k, count):
    return Sketch.of(sketch).transposes(n, k, count, stream("laws")).swapaxes(1, 2)


def follows(found, expected):
    """Whether `found` are draws from the equally likely `expected`, by a χ² test."""
    seen, wanted = (Counter(tuple(np.round(np.ravel(one), 9) + 0.0) for one in listed) for listed in (found, expected))
    if not seen.keys() <= wanted.keys():
        return False
    counts = [len(found) * times / len(expected) for times in wanted.values()]
    return scipy.stats.chisquare([seen[one] for one in wanted], counts).pvalue > ALARM


def signed_rows(k, supports):
    """Every row of unit length with equal entries, of any signs, on one of these sets of columns."""
    rows = []
    for support in supports:
        for signs in itertools.product((-1, 1), repeat=len(support)):
            rows.append(row := np.zeros(k))
            row[list(support)] = np.array(signs) / np.sqrt(len(support))
    return rows


@pytest.mark.parametrize(
    ("sketch", "rows"),
    [
        ("countsketch", signed_rows(5, [[j] for j in range(5)])),
        ({"kind": "sparse_sign", "zeta": 2}, signed_rows(5, itertools.combinations(range(5), 2))),
        ({"kind": "sparse_stack", "zeta": 2}, signed_rows(5, itertools.product([0, 1, 2], [3, 4]))),
        ({"kind": "sparse_iid", "zeta": 1}, list(itertools.product([-1, 1, 0, 0], repeat=2))),
        ("rademacher", signed_rows(3, [range(3)])),
        ("ternary", list(itertools.product([-1, 1, 0, 0], repeat=2))),
        ("achlioptas", list(itertools.product([-1, 1, 0, 0, 0, 0], repeat=3))),
    ],
)
def test_a_row_is_uniform_on_the_rows_of_the_definition(sketch, rows):
    found = draws(sketch, 50, len(rows[0]), 200).reshape(-1, len(rows[0]))
    assert follows(found, rows)
    assert not follows(found[np.abs(found[:, -1]) < 1e-9] if not found.all() else np.abs(found), rows)


def selections(size, k, replace):
    chosen = itertools.product(range(size), repeat=k) if replace else itertools.permutations(range(size), k)
    return [np.sqrt(size / k) * np.eye(size)[:, list(columns)] for columns in chosen]


def with_signs(matrices):
    return [np.diag(signs) @ one for one in matrices for signs in itertools.product((-1, 1), repeat=len(one))]


DCT = scipy.fft.dct(np.eye(3), axis=0, norm="ortho")


@pytest.mark.parametrize(
    ("sketch", "k", "matrices"),
    [
        ("uniform_sampling", 2, selections(3, 2, True)),
        ("srtt", 2, with_signs([DCT @ S for S in selections(3, 2, False)])),
        ("srht", 2, with_signs([scipy.linalg.hadamard(4)[:3] / 2 @ S for S in selections(4, 2, False)])),
        (
            {"kind": "sparse_rtt", "xi": 2},
            1,
            with_signs([3**0.5 * DCT @ S[:, None] for S in signed_rows(3, itertools.combinations(range(3), 2))]),
        ),
        (
            {"kind": "identity_plus_sampling", "alpha": 0.36},
            2,
            [np.hstack([0.6 * np.eye(3), 0.8 * S]) for S in selections(3, 2, True)],
        ),
        (
            {"kind": "khatri_rao", "base": "rademacher"},
            1,
            [np.kron(a, b)[:3] for a, b in itertools.product(itertools.product((-1, 1), repeat=2), repeat=2)],
        ),
    ],
)
def test_a_draw_is_uniform_on_the_matrices_of_the_definition(sketch, k, matrices):
    assert follows(draws(sketch, 3, k, 2000), matrices)


def test_leverage_sampling_takes_rows_by_their_leverage():
    sampling = sketches.LeverageSampling().for_data(lambda: np.array([0.5, 0.0, 1.5]))
    columns = sampling.draw(3, 4000, stream(0)).dense().T * np.sqrt(4000)
    assert follows(columns, [[2, 0, 0], *[[0, 0, np.sqrt(4 / 3)]] * 3])
    for unfit in (sketches.LeverageSampling(), sampling.for_data(lambda: np.zeros(3))):
        with pytest.raises(Skip):
            unfit.check(3, 2)


@pytest.mark.parametrize("k", [2, 5])
@pytest.mark.parametrize("n", [7, 400])
def test_a_dense_sketch_and_its_shortcut_have_the_entries_of_the_definition(n, k):
    """A coordinate u of a uniform unit vector has (1 + u)/2 ~ Beta((n − 1)/2, (n − 1)/2)."""
    sphere = scipy.stats.beta((n - 1) / 2, (n - 1) / 2, loc=-np.sqrt(n / k), scale=2 * np.sqrt(n / k))
    for sketch, law in ((sketches.Gaussian(), scipy.stats.norm(0, k**-0.5)), (sketches.Haar(), sphere)):
        for way in (sketch.sketch_basis, sketch.apply_many):
            found = way(np.eye(n, 3), k, 500, stream(0))
            assert found.shape == (500, k, 3)
            assert min(scipy.stats.kstest(found[:, i, i], law.cdf).pvalue for i in (0, 1)) > ALARM


def test_a_spherical_khatri_rao_column_has_a_fixed_length_and_a_gaussian_one_has_not():
    lengths = [
        np.sum(draws({"kind": "khatri_rao", "base": b}, 8, 1, 9) ** 2, axis=1) for b in ("spherical", "gaussian")
    ]
    assert lengths[0] == pytest.approx(8) and np.ptp(lengths[1]) > 1


def test_the_exponential_spike_has_its_floor_and_its_exponential():
    found = draws({"kind": "exponential_spike", "alpha": 0.3}, 4, 1, 3000)
    eigenvalues = np.linalg.eigvalsh(found @ found.swapaxes(1, 2))
    assert eigenvalues[:, :3] == pytest.approx(0.3)
    assert scipy.stats.kstest(eigenvalues[:, 3], scipy.stats.expon(0.3, 4 * 0.7).cdf).pvalue > ALARM


@pytest.mark.parametrize(
    ("sketch", "chances", "grams", "alpha", "failure"),
    [
        ("sign_pair", [0.5, 0.5], [[1, 1, 1], [1, -1, 1]], 0, 0.5),
        ({"kind": "rare_collapse", "rho": 0.2}, [0.8, 0.1, 0.1], [[1, 0, 1], [1, 1, 1], [1, -1, 1]], 0, 0.1),
        (
            {"kind": "coordinate_spike", "alpha": 0.25, "q": 0.5},
            [0.5, 0.25, 0.25],
            [[0.25, 0, 0.25], [3.25, 0, 0.25], [0.25, 0, 3.25]],
            0.25,
            0.75,
        ),
        (
            {"kind": "rare_spike", "epsilon": 0.5, "L": 2},
            [1 / 8, 7 / 8],
            [[2.5, 2, 2.5], [11 / 14, -2 / 7, 11 / 14]],
            0.5,
            7 / 8,
        ),
    ],
)
def test_the_counterexamples_list_the_outcomes_of_the_paper(sketch, chances, grams, alpha, failure):
    """Each ΩΩᵀ is given by its upper triangle."""
    outcomes = Sketch.of(sketch).outcomes(2, 1)
    assert [p for p, _ in outcomes] == pytest.approx(chances)
    np.testing.assert_allclose([(omega @ omega.T)[np.triu_indices(2)] for _, omega in outcomes], grams, atol=1e-12)
    assert properties(outcomes) == pytest.approx(
        {"isotropy_error": 0, "sure_injectivity": alpha, "line_failure": failure}
    )
    assert follows(draws(sketch, 2, 1, 2000), [omega for p, omega in outcomes for _ in range(round(40 * p))])


@pytest.mark.parametrize("seed", range(12))
def test_the_properties_of_any_outcomes_agree_with_a_search_over_directions(seed):
    rng = np.random.default_rng(seed)
    outcomes = list(zip(rng.dirichlet(np.ones(4)), 0.7 * rng.standard_normal((4, 2, 3)), strict=True))
    angles = np.linspace(0, np.pi, 100_000)
    lengths = [np.sum((omega.T @ [np.cos(angles), np.sin(angles)]) ** 2, axis=0) for _, omega in outcomes]
    expected = {
        "isotropy_error": np.abs(sum(p * omega @ omega.T for p, omega in outcomes) - np.eye(2)).max(),
        "sure_injectivity": np.min(lengths),
        "line_failure": sum(p * (length < 1) for (p, _), length in zip(outcomes, lengths, strict=True)).max(),
    }
    assert properties(outcomes) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("sketch", "largest", "too_large"),
    [
        ("srtt", (5, 5), (5, 6)),
        ("srht", (5, 8), (5, 9)),
        ("srht", (8, 8), (8, 9)),
        ("haar", (5, 5), (5, 6)),
        ("sparse_stack", (9, 4), (9, 3)),
        ("sparse_iid", (9, 4), (9, 3)),
        ("sparse_sign", (9, 8), (9, 7)),
        ("sparse_rtt", (4, 9), (3, 9)),
        ("coordinate_spike", (128, 1), (129, 1)),
        ("exponential_spike", (4096, 1), (4097, 1)),
        ("sign_pair", (2, 1), (1, 1)),
    ],
)
def test_a_sketch_exists_up_to_its_edge_and_no_further(sketch, largest, too_large):
    Sketch.of(sketch).check(*largest)
    with pytest.raises(Skip):
        Sketch.of(sketch).check(*too_large)


@pytest.mark.parametrize("n", [31, 33, 1025])
@pytest.mark.parametrize("sketch", ANY_WIDTH, ids=by_kind)
def test_sparse_data_in_narrow_panels_gets_the_dense_product(sketch, n, monkeypatch):
    for module in (base, operators):
        monkeypatch.setattr(module, "WORKSPACE", 70)
    omega = fitted(sketch, n).draw(n, 12, stream(0))
    X = scipy.sparse.random_array((n, 5), density=0.3, rng=0)
    np.testing.assert_allclose(omega.apply_sparse(X.tocsr()), omega.dense().T @ X, atol=1e-11)
    assert np.sum(omega.dense() ** 2) / n == pytest.approx(1, abs=0.35)
