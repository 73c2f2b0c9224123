"""A search keeps to the class of input that a claim names, and so do its witness and the witness's own sweep file."""

from pathlib import Path

import numpy as np
import pytest

from resketch.errors import InputError
from resketch.language.for_all import ForAll
from resketch.pipeline.searches import wanted_searches
from resketch.pipeline.witnesses import write_witnesses
from resketch.problems import Arrays, Spectrum, instance
from resketch.problems.classes import CLASSES
from resketch.search.domain import Domain
from resketch.search.nudging import nudged_cell
from resketch.search.searching import search
from resketch.search.variations import Reordering
from resketch.sweeps import Project, load_sweep
from tests.support import compute, results_of, sweep_of, verdicts, write

pytestmark = pytest.mark.usefixtures("here", "forgetting", "small_effort")
FUNCTIONS = """
import numpy as np
import resketch

@resketch.experiment
def of_a_matrix(matrix, *, k: int = 1):
    size = np.linalg.norm(matrix, 2)
    return {
        "least_diagonal": matrix.diagonal().min() / size,
        "asymmetry": np.abs(matrix - matrix.T).max() / size,
        "corner": abs(matrix[0, -1]) / size / (1 + abs(k - 2)),
    }

@resketch.experiment
def of_a_problem(problem):
    return {"first": abs(problem.b[0]) / np.linalg.norm(problem.b)}

@resketch.experiment
def of_a_subspace(subspace):
    n, r = subspace.shape
    return {"share": np.sum(subspace**2, axis=1).min() * n / r}
"""
PSD = "{kind: spectrum, rows: 3, columns: 3, values: [1, 0.9, 0.8], psd: true}"
GIVEN = {
    "matrix": PSD,
    "problem": "{kind: geometric, n: 4, d: 2, noise: 0}",
    "subspace": "{kind: random, n: 5, r: 2}",
}


def sweep(name, for_all, check="1 <= 2", given=None):
    write("functions.py", FUNCTIONS)
    return (
        f"plugins: [functions.py]\nexperiment: of_a_{name}\ntrials: 2\nparameters: {{{name}: {given or GIVEN[name]}}}\n"
        f"claims: [{{name: c, check: '{check}', for_all: {for_all}}}]\n"
    )


def is_symmetric(arrays):
    return np.array_equal(arrays.A, arrays.A.T)


def is_psd(arrays):
    return is_symmetric(arrays) and np.linalg.eigvalsh(arrays.A)[0] >= -1e-14 * np.abs(arrays.A).max()


def is_consistent(arrays):
    Q, _ = np.linalg.qr(arrays.A)
    has_full_rank = np.linalg.matrix_rank(arrays.A) == min(arrays.A.shape)
    return has_full_rank and np.linalg.norm(arrays.b - Q @ (Q.T @ arrays.b)) <= 1e-10 * np.linalg.norm(arrays.b)


def is_orthonormal(arrays):
    return np.allclose(arrays.A.T @ arrays.A, np.eye(arrays.A.shape[1]), rtol=0, atol=1e-13)


def candidates_of(domain, rng):
    """The hard inputs in every order and scale, and a random input of each space with its simpler forms."""
    hard = list(domain.hard_inputs())
    yield from hard
    for number, candidate in enumerate(hard):
        yield from (variation.of(candidate) for variation in domain.variations_of(candidate, number))
    for space in domain.spaces(hard[-1], Reordering(domain.for_all.input)):
        x = space.start(rng) + 0.5 * rng.standard_normal(space.size)
        yield space.at(x)
        yield from space.simpler(x)


@pytest.mark.parametrize(
    ("name", "input_class", "is_member"),
    [
        ("matrix", "psd", is_psd),
        ("matrix", "symmetric", is_symmetric),
        ("problem", "consistent", is_consistent),
        ("subspace", "any", is_orthonormal),
    ],
)
def test_every_input_that_a_search_can_try_lies_in_its_class(name, input_class, is_member):
    (cell,) = sweep_of(sweep(name, f"{{{name}: {input_class}}}")).cells
    for_all, rng = ForAll(name, input_class), np.random.default_rng(0)
    tried = [instance(candidate.changes[name]) for candidate in candidates_of(Domain(for_all, [cell]), rng)]
    assert len(tried) > 15 and all(map(is_member, tried))
    if input_class == "symmetric":
        assert not all(map(is_psd, tried))
    if input_class != "any":
        nudged = instance(vars(nudged_cell(cell, for_all, 1e-6, rng))[name])
        assert is_member(nudged) and not np.array_equal(nudged.A, instance(vars(cell)[name]).A)


@pytest.mark.parametrize(
    ("check", "within", "beyond"),
    [("min(least_diagonal) >= 0", "psd", "symmetric"), ("max(asymmetry) <= 0.01", "symmetric", "any")],
)
def test_a_theorem_holds_in_its_class_and_fails_in_the_next(check, within, beyond):
    assert verdicts(results_of(sweep("matrix", f"{{matrix: {within}}}", check)))["c"].verdict == "supported"
    row = verdicts(results_of(sweep("matrix", f"{{matrix: {beyond}}}", check)))["c"]
    assert row.verdict == "contradicted"
    assert ("the witness is not. If the claim is only about those, write `for_all: {matrix: psd}`" in row.measured) == (
        beyond == "any"
    )


def test_the_row_offers_no_class_that_the_given_matrix_is_outside():
    general = PSD.replace(", psd: true", "")
    row = verdicts(results_of(sweep("matrix", "matrix", "max(asymmetry) <= 0.01", general)))["c"]
    assert row.verdict == "contradicted" and "for_all" not in row.measured


@pytest.mark.parametrize(
    ("name", "for_all", "check", "is_member"),
    [
        ("matrix", "{matrix: psd, k: {from: 1, to: 3}}", "max(corner) <= 0.4", is_psd),
        ("problem", "{problem: consistent}", "max(first) <= 0.99", is_consistent),
    ],
)
def test_the_witnesss_own_sweep_file_has_an_input_of_the_class_and_breaks_the_claim(name, for_all, check, is_member):
    """No entry off the diagonal of a PSD matrix exceeds half its norm, so the first claim can fail only at k = 2."""
    results = results_of(sweep(name, for_all, check))
    assert verdicts(results)["c"].verdict == "contradicted"
    write_witnesses(results)
    file = results.folder / "witnesses" / "mine_c.yaml"
    again = load_sweep(file, Project(Path.cwd()))
    (cell,) = again.cells
    assert is_member(instance(vars(cell)[name])) and vars(cell).get("k", 2) == 2
    assert verdicts(compute(again)[0])["c"].verdict == "contradicted"


def test_a_built_in_method_is_searched_within_a_class():
    text = (
        f"experiment: randomized_svd\nparameters: {{matrix: {PSD}, rank: 1, sketch: rademacher, k: 1}}\n"
        "claims: [{name: c, check: median(ratio) <= 1.2, for_all: {matrix: psd}}]"
    )
    (wanted,) = wanted_searches(sweep_of(text))
    found = search(wanted.order)
    arrays = Arrays(**found.arrays) if found.arrays else instance(Spectrum(**found.cells[0]["description"]["matrix"]))
    assert is_psd(arrays) and np.median(found.trials[0]["ratio"]) > 1.2 and "eigenvalues" in found.picture


@pytest.mark.parametrize(
    ("name", "for_all", "given", "message"),
    [
        ("matrix", "{matrix: psd}", "{kind: polynomial_tail, rows: 3, columns: 3, head: 1}", r"entries \(.*differ"),
        ("matrix", "{matrix: symmetric}", "{kind: spectrum, rows: 3, columns: 2, values: [1]}", "3×2, and not square"),
        ("matrix", "{matrix: psd}", "{kind: file, path: indefinite.npy}", "eigenvalues run from -1 to 3"),
        ("problem", "{problem: consistent}", "{kind: geometric, n: 4, d: 2}", "least residual is 0.0995 times"),
        ("matrix", "{matrix: pds}", None, "'pds' is no class of matrix. Write one of these: psd, symmetric, any"),
        ("matrix", "{matrix: {from: 1, to: 2}}", None, "is no class of matrix"),
        ("subspace", "{subspace: psd}", None, "no class of subspace"),
        ("matrix", "{matrx: psd}", None, "Did you mean 'matrix'"),
        ("matrix", "{matrix: psd, matrix.rows: {from: 3, to: 5}}", None, "another matrix will not have matrix.rows"),
    ],
)
def test_a_wrong_class_is_refused_before_any_trial(name, for_all, given, message):
    np.save("indefinite.npy", [[1.0, 2.0], [2.0, 1.0]])
    with pytest.raises(InputError, match=f"line 5: .*{message}"):
        sweep_of(sweep(name, for_all, given=given))


def test_a_class_has_room_for_rounding_at_any_scale():
    X = np.random.default_rng(0).standard_normal((30, 4))
    for scale in (1e-160, 1, 1e160):
        gram = scale * (X * [1, 2, 3, 4]) @ X.T
        assert CLASSES["psd"].why_outside(Arrays(gram)) is None
        assert CLASSES["psd"].why_outside(Arrays(gram - 1e-8 * scale * np.eye(30)))
        assert CLASSES["consistent"].why_outside(Arrays(scale * X, scale * X.sum(axis=1))) is None
        assert CLASSES["consistent"].why_outside(Arrays(scale * X, scale * (X.sum(axis=1) + 1e-8)))


@pytest.mark.parametrize("vectors", [{}, {"rotate": False}, {"basis": "walsh"}])
def test_a_psd_spectrum_has_the_listed_eigenvalues(vectors):
    arrays = instance(Spectrum(rows=5, columns=5, values=[1, 0.5, [2, 0.1]], psd=True, **vectors))
    assert is_symmetric(arrays) and np.linalg.eigvalsh(arrays.A) == pytest.approx([0, 0.1, 0.1, 0.5, 1])
    with pytest.raises(ValueError, match="as many rows as columns"):
        Spectrum(rows=5, columns=4, values=[1], psd=True, **vectors)
