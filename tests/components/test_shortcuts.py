"""A fast path runs only for the definitions that it was written for."""

import contextlib

import numpy as np
import pytest

from resketch import InputError, run, simulate, sketches
from resketch.components import is_plugin
from resketch.experiments import Experiment, Injectivity, LeastSquares, RandomizedSVD, SketchExperiment
from resketch.randomness import stream
from resketch.sketches import Gaussian, MatrixOperator, Sketch

SMALL = {"kind": "geometric", "n": 40, "d": 3}
CELLS = {
    "bidirectional": {"dataset": {"kind": "synthetic", "n": 30, "p": 8}, "p1": 3, "n1": 12},
    "compressed_regression": {"K": 16, "features": {"kind": "cosine", "N": 8}},
    "injectivity": {"subspace": "random"},
    "inner_products": {},
    "least_squares": {"problem": SMALL},
    "lp_regression": {"problem": SMALL, "p": 1.5},
    "norm_preservation": {},
    "preconditioned_least_squares": {"problem": SMALL},
    "randomized_svd": {"matrix": "spike", "rank": 1},
}
WITH_A_FAST_PATH = [m for m in Experiment.members() if not is_plugin(m) and m.fast is not Experiment.fast]
BUILT_IN = [member for member in Sketch.members() if not is_plugin(member)]


def derived(parent, how, **methods):
    """A subclass with these methods: its own, a mix-in's, or its parent's."""
    methods["__module__"] = __name__
    if how == "mix-in":
        return type("Mine", (type("Mixin", (), methods), parent), {"__module__": __name__})
    child = type("Mine", (parent,), methods)
    return child if how == "own" else type("Grandchild", (child,), {"__module__": __name__})


HOW = pytest.mark.parametrize("how", ["own", "mix-in", "inherited"])


@HOW
@pytest.mark.parametrize("parent", WITH_A_FAST_PATH, ids=lambda member: member.__name__)
def test_an_experiment_gives_the_trials_that_its_subclass_defines(parent, how):
    fields, trial = dict(CELLS[parent.model_fields["kind"].default]), dict.fromkeys(parent.metrics, 70.7)
    replacements = [{"literal": lambda self, block: iter([trial] * block.count)}]
    if issubclass(parent, SketchExperiment):
        fields |= {"sketch": "countsketch", "k": 12}
        replacements.append({"measure": lambda self, omega, record: trial})
    for methods in replacements:
        cell = derived(parent, how, **methods)(**fields)
        assert cell.reduction() is None
        assert {metric: list(values) for metric, values in simulate(cell, 2).items()} == {m: [70.7] * 2 for m in trial}


def test_a_subclass_that_draws_its_own_operators_is_obeyed():
    def operators(self, block):
        return iter([MatrixOperator(3 * np.eye(4))] * block.count)

    cell = derived(Injectivity, "own", operators=operators)(
        subspace={"kind": "random", "n": 4, "r": 2}, sketch="gaussian", k=4
    )
    assert simulate(cell, 3)["beta"] == pytest.approx(9)


def test_a_subclass_that_changes_the_law_keeps_a_fast_path_that_obeys_it():
    mine = derived(RandomizedSVD, "own", law=lambda self: sketches.UniformSampling())
    cell = mine(matrix="spike", rank=1, sketch="rademacher", k=3)
    assert cell.reduction()
    assert simulate(cell, 8)["ratio"] == pytest.approx(simulate(cell, 8, method="literal")["ratio"])


@HOW
def test_a_subclass_that_only_adds_keeps_its_parents_trials(how):
    mine = derived(LeastSquares, how, facts=lambda self: {**LeastSquares.facts(self), "two": 2}, helper=lambda self: 1)
    fields = {"problem": SMALL, "sketch": "gaussian", "k": 12}
    assert np.array_equal(simulate(mine(**fields), 5)["ratio"], simulate(LeastSquares(**fields), 5)["ratio"])


@HOW
def test_a_users_own_fast_path_runs_until_a_subclass_replaces_what_it_was_written_for(how):
    def constant(value):
        return {"measure": lambda self, omega, record: {"ratio": value}}

    quick = derived(LeastSquares, how, **constant(2.0), fast=lambda self, block: {"ratio": np.full(block.count, 2.5)})
    fields = {"problem": SMALL, "sketch": "gaussian", "k": 12}
    assert simulate(quick(**fields), 1)["ratio"] == [2.5]
    assert simulate(derived(quick, how, **constant(3.0))(**fields), 1)["ratio"] == [3.0]


@HOW
@pytest.mark.parametrize("parent", BUILT_IN, ids=lambda member: member.__name__)
def test_every_way_to_a_sketch_leads_through_its_subclasss_draw(parent, how):
    omega = np.arange(6.0).reshape(2, 3)
    sketch = derived(parent, how, draw=lambda self, n, k, rng: MatrixOperator(omega))()
    found = [sketch.transposes(2, 3, 2, stream(0)), [drawn.dense().T for drawn in sketch.draws(2, 3, 2, stream(0))]]
    found += [way(np.eye(2), 3, 2, stream(0)) for way in (sketch.apply_many, sketch.sketch_basis)]
    assert np.array_equal(found, [[omega.T] * 2] * 4)
    assert not (sketch.rotation_invariant or sketch.nested or sketch.vectorised or sketch.own_outcomes(2, 3))


@HOW
@pytest.mark.parametrize(
    "methods",
    [
        {"columns": lambda self, n, count, rng: np.full((count, n), 2.0)},
        {"stack": lambda self, n, k, count, rng: np.ones((count, k, n))},
        {"draws": lambda self, n, k, count, rng: iter([MatrixOperator(np.ones((n, k)))] * count)},
    ],
    ids=lambda methods: next(iter(methods)),
)
def test_the_gaussians_rotation_invariance_is_not_inherited_by_another_law(methods, how):
    assert np.array_equal(
        derived(Gaussian, how, **methods)().sketch_basis(np.eye(5, 2), 4, 1, stream(0)), [[[1, 1]] * 4]
    )


def test_a_subclass_that_draws_otherwise_is_not_judged_by_its_parents_outcomes():
    def stack(self, n, k, count, rng):
        return 2 * sketches.SignPair.stack(self, n, k, count, rng)

    plain, doubled = sketches.SignPair(), derived(sketches.SignPair, "own", stack=stack)()
    facts = [Injectivity(subspace={"kind": "coordinate", "n": 2, "r": 1}, sketch=s).facts() for s in (plain, doubled)]
    assert ["outcomes" in found for found in facts] == [True, False]


@HOW
@pytest.mark.parametrize("replaced", [("apply",), ("dense",), ("apply", "dense")])
def test_an_operator_is_one_matrix_by_every_route_or_is_refused(replaced, how):
    def doubled(name):
        return lambda self, *given: 2 * getattr(sketches.SparseRows, name)(self, *given)

    operator = derived(sketches.SparseRows, how, **{name: doubled(name) for name in replaced})

    def draw(self, n, k, rng):
        return operator(rng.integers(k, size=(n, 1)), np.ones((n, 1)), k)

    cell = Injectivity(
        subspace={"kind": "coordinate", "n": 4, "r": 1}, sketch=derived(Gaussian, "own", draw=draw)(), k=3
    )
    if len(replaced) == 1:
        with pytest.raises(InputError, match="are not the same matrix"):
            simulate(cell, 4)
    else:
        assert simulate(cell, 4)["beta"] == pytest.approx(4)
        assert operator.apply_sparse is sketches.Operator.apply_sparse


@pytest.mark.usefixtures("here")
def test_a_subclass_with_no_kind_is_not_run_as_its_parent():
    sketch = derived(Gaussian, "own", columns=lambda self, n, count, rng: np.ones((count, n)))()
    with pytest.raises(InputError, match="Mine has no `kind` of its own"):
        run({"experiment": "injectivity", "parameters": {"subspace": "random", "sketch": sketch, "k": 9}})


def test_a_users_vectorised_sketch_keeps_its_stacked_draws():
    def stack(self, n, k, count, rng):
        return rng.random((count, 1, n)) + count

    mine = derived(sketches.base.VectorisedSketch, "own", stack=stack, width=lambda self, n, k: 1)(kind="mine")
    assert mine.vectorised and all(omega.dense().min() >= 7 for omega in mine.draws(2, 5, 7, stream(0)))


@pytest.mark.parametrize(("error", "rows", "is_refused"), [(2e-4, 4, True), (0.5e-4, 4, False), (1, 2**26 + 1, False)])
def test_two_definitions_may_differ_by_single_precision_and_a_huge_one_is_not_formed(error, rows, is_refused):
    class Off(sketches.MatrixOperator):
        def apply(self, X):
            return (1 + error) * super().apply(X)

    (operator := Off(np.full((4, 1), 1e-3))).shape = rows, 1
    with pytest.raises(InputError) if is_refused else contextlib.nullcontext():
        operator.refuse_two_definitions(np.ones((4, 1)), "mine")
