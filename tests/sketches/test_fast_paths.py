"""Every sketch's fast paths have the law of its `draw`, and no subclass inherits one that was written for another law.

The input is coherent: its subspace is spanned by coordinate vectors. On a random subspace all sketches look Gaussian,
so a fast path that drew Gaussians in place of the sketch would pass.
"""

import numpy as np
import pytest

from resketch import simulate, sketches
from resketch.errors import Skip
from resketch.experiments import Injectivity, LeastSquares
from resketch.inference.comparing import differences
from resketch.randomness import stream
from resketch.sketches import operators
from tests.sketches.registry import BUILT_IN, by_kind, fitted
from tests.support import ALARM

DRAWS = 400
SIZES = ((16, 10), (2, 1))
"""n and k. The second is for the sketches that exist only in the plane."""


def size_for(sketch):
    """Return the first of `SIZES` at which the sketch exists."""
    for n, k in SIZES:
        try:
            fitted(sketch, n).check(n, k)
        except Skip:
            continue
        return n, k
    raise AssertionError(f"{sketch.kind} exists at none of the sizes. Add one to SIZES.")


def statistics(sketched):
    """Return, for a stack of draws of ΩᵀU, four numbers per draw that tell one sketch from another."""
    singular_values = np.linalg.svd(sketched, compute_uv=False)
    largest_entries = np.abs(sketched).max(axis=(1, 2))
    return [sketched[:, 0, 0], largest_entries, singular_values[:, 0], singular_values[:, -1]]


def paths_with_another_law(sketch):
    """Return the names of the fast paths whose ΩᵀU differs in law from that of `draw`, formed as a matrix.

    If all have its law, the chance that any is named is at most `ALARM`, which the comparisons share.
    """
    n, k = size_for(sketch)
    sketch = fitted(sketch, n)
    U = np.eye(n, min(3, n - 1))
    literal_rng = stream("literal")
    literal = statistics(np.array([sketch.draw(n, k, literal_rng).dense().T @ U for _ in range(DRAWS)]))
    paths = {
        "sketch_basis": sketch.sketch_basis(U, k, DRAWS, stream("sketch_basis")),
        "apply_many": sketch.apply_many(U, k, DRAWS, stream("apply_many")),
        "transposes": sketch.transposes(n, k, DRAWS, stream("transposes")) @ U,
        "draws": np.array([omega.apply(U) for omega in sketch.draws(n, k, DRAWS, stream("draws"))]),
    }
    level = ALARM / (len(paths) * len(literal))
    differing = []
    for name, sketched in paths.items():
        pairs = zip(statistics(sketched), literal, strict=True)
        if any(list(differences(fast, plain, level)) for fast, plain in pairs):
            differing.append(name)
    return differing


def metrics_with_another_law(sketch):
    """Return the metrics of `injectivity` whose fast and literal trials differ, at a false-alarm rate of `ALARM`."""
    n, k = size_for(sketch)
    cell = Injectivity(subspace={"kind": "coordinate", "n": n, "r": min(3, n - 1)}, sketch=sketch, k=k)
    fast = simulate(cell, DRAWS, seed=0, method="fast")
    literal = simulate(cell, DRAWS, seed=1, method="literal")
    return [metric for metric in fast if list(differences(fast[metric], literal[metric], ALARM / len(fast)))]


@pytest.mark.parametrize("sketch", BUILT_IN, ids=by_kind)
def test_every_fast_path_has_the_law_of_the_sketchs_draw(sketch):
    assert paths_with_another_law(sketch) == []
    assert metrics_with_another_law(sketch) == []


def built_in_subclass(parent, **attributes):
    """Return a subclass that counts as this package's own. It has no `kind` of its own, so it is not registered."""
    return type("New", (parent,), {"__module__": parent.__module__, **attributes})


def draw_signs(self, n, k, rng):
    return sketches.MatrixOperator(sketches.signs((n, k), rng) / np.sqrt(k))


def columns_of_signs(self, n, count, rng):
    return sketches.signs((count, n), rng)


@pytest.mark.parametrize("methods", [{"draw": draw_signs}, {"columns": columns_of_signs}], ids=["draw", "columns"])
def test_a_built_in_subclass_of_the_gaussian_does_not_draw_gaussians(methods):
    sketch = built_in_subclass(sketches.Gaussian, **methods)()
    assert not sketch.rotation_invariant
    assert paths_with_another_law(sketch) == []
    assert metrics_with_another_law(sketch) == []


def test_one_that_insists_on_the_gaussians_fast_path_is_caught():
    insisting = built_in_subclass(sketches.Gaussian, draw=draw_signs, sketch_basis=sketches.Gaussian.sketch_basis)
    assert paths_with_another_law(insisting()) == ["sketch_basis"]
    assert metrics_with_another_law(insisting())


@pytest.mark.parametrize("parent", BUILT_IN, ids=by_kind)
def test_a_built_in_subclass_with_its_own_draw_gets_the_literal_paths(parent):
    subclass = built_in_subclass(type(parent), draw=draw_signs)
    for name in ("draws", "apply_many", "transposes", "sketch_basis"):
        assert getattr(subclass, name) is getattr(sketches.Sketch, name)
    assert not (subclass.rotation_invariant or subclass.nested or subclass.vectorised)
    assert subclass().own_outcomes(2, 1) is None


@pytest.mark.parametrize("sketch", [sketches.SRTT(), sketches.CountSketch()], ids=by_kind)
def test_a_built_in_operator_with_its_own_product_is_not_bypassed(sketch):
    omega = sketch.draw(8, 3, stream(0))
    parent = type(omega)
    X = np.eye(8, 2)
    expected = 2 * omega.apply(X)
    omega.__class__ = built_in_subclass(parent, apply=lambda self, X: 2 * parent.apply(self, X))
    np.testing.assert_allclose(omega.apply_together(iter([omega]), 1, X), [expected])
    assert type(omega).apply_sparse is operators.Operator.apply_sparse


def test_a_built_in_experiment_with_its_own_measure_gets_the_literal_path():
    subclass = built_in_subclass(LeastSquares, measure=lambda self, omega, record: {"ratio": 7.0})
    cell = subclass(problem={"kind": "geometric", "n": 20, "d": 2}, sketch="gaussian", k=6)
    assert simulate(cell, 1)["ratio"] == [7.0]
