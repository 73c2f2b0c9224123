"""The lines with which the advice ends, run as they are printed, against fits that use nothing of ours."""

import ast
import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from resketch.advice import recipes
from resketch.advice.accuracy import is_within, tolerances_from
from resketch.advice.advising import withdraw_false_promises
from resketch.advice.choosing import Comparison
from resketch.advice.program import around_a_table, program
from resketch.advice.question import Row, Setting, Solved
from resketch.advice.regression import Regression
from resketch.advice.requirement import Requirement
from resketch.advice.timing import Timing
from resketch.datasets import File
from resketch.notebook.advised_data import advised_data
from resketch.notebook.plain_sweep import save_arrays
from resketch.sketches import CountSketch, Gaussian, Sketch
from tests.advice.given import SEED, question, regression

pytestmark = pytest.mark.usefixtures("here")


def followed(recipe, surroundings, **variables):
    exec(program(recipe, surroundings, "1 ms"), variables)
    return variables


def exact_methods(asked):
    """The recipes that the advice holds to be accurate, of which timings alone choose one."""
    asked.direct_row = lambda accurate: accurate
    direct, *others = asked.rivals()
    return [method.recipe for method in direct] + [row.recipe for row in others if row.kind == "accurate"]


def countries(rows=400, seed=0):
    """A table with a year, a column in the billions, one in the millionths and a category. `life` needs them all."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "year": rng.integers(1950, 2010, rows).astype(float),
            "people": rng.uniform(1e6, 1e9, rows),
            "rate": rng.uniform(0, 1e-6, rows),
            "region": rng.choice(["east", "north", "west"], rows),
        }
    )
    level = table.region.map({"east": 0, "north": 6, "west": 15})
    life = 0.3 * table.year - 540 + 1e-8 * table.people + 8e6 * table.rate + level
    return table.assign(life=life + rng.standard_normal(rows))


def independent_fit(table, target):
    """The coefficients by name of a fit with an intercept, in which "east" is the base level, and its predictor."""

    def encoded(rows):
        levels = {name: rows.region == name for name in ("north", "west")}
        return rows[["year", "people", "rate"]].assign(**levels, intercept=1).astype(float)

    X = encoded(table)
    norms = np.linalg.norm(X, axis=0)
    coefficients = pd.Series(np.linalg.lstsq(X / norms, target)[0] / norms, index=X.columns)
    return coefficients, lambda rows: encoded(rows).to_numpy() @ coefficients.to_numpy()


def asked_of_a_file(**entry):
    source = File(**entry).pinned()
    source.treatment()
    return Regression(source, Requirement.of({"ratio": 1.05}, 0.95, None), False, SEED)


def asked_of_arrays(A, b):
    """The question that `resketch.advise(X, y)` asks, and the lines that refer to X and y."""
    data = advised_data(A, b, {}, None, {"X": A, "y": b})
    return asked_of_a_file(**save_arrays(data.arrays)), data.surroundings


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"standardize": False},
        {"standardize": False, "intercept": True},
        {"intercept": True, "log_target": True},
        {"missing": "drop_rows", "na_values": (-1, "n.a."), "first_rows": 300, "delimiter": ";"},
    ],
)
def test_each_exact_method_ends_with_the_coefficients_and_predictions_of_an_independent_fit(options):
    table, new = countries(), countries(20, seed=1).drop(columns="life")
    written = table.copy()
    if "missing" in options:
        written.loc[:9, "rate"] = -1
        table = table[10:300]
    written.to_csv("t.csv", index=False, sep=options.get("delimiter", ","))
    new[new.columns[::-1]].to_csv("new.csv", index=False)
    is_log = options.get("log_target")
    expected, predict = independent_fit(table, np.log(table.life) if is_log else table.life)

    options = {"target": "life", **options}
    methods = exact_methods(asked_of_a_file(path="t.csv", **options))
    assert methods
    for recipe in methods:
        made = followed(recipe, around_a_table("t.csv", options, rank=None))
        found = made["coefficients"]
        numbers = ["year", "people", "rate"]
        np.testing.assert_allclose(found[numbers], expected[numbers], rtol=1e-6)
        assert found["region=west"] - found["region=east"] == pytest.approx(expected["west"])
        assert found["intercept"] + found["region=east"] == pytest.approx(expected["intercept"])
        for rows in (new, "new.csv"):
            np.testing.assert_allclose(made["predict"](rows), np.exp(predict(new)) if is_log else predict(new))


def test_the_normal_equations_stay_right_if_the_user_changes_the_units_in_the_printed_lines():
    table = countries()
    table.to_csv("t.csv", index=False)
    own_units = around_a_table("t.csv", {"target": "life", "standardize": False, "intercept": True}, rank=None)
    made = followed(recipes.normal_equations(sparse=False, full_rank=False), own_units)
    _, predict = independent_fit(table, table.life)
    np.testing.assert_allclose(made["predict"](table), predict(table))


@pytest.mark.parametrize("options", [{}, {"standardize": False, "intercept": True}])
@pytest.mark.parametrize("kind", Regression.sketches)
def test_each_sketch_ends_with_the_predictions_of_an_independent_fit_to_its_own_draw(kind, options):
    table = countries()
    table.to_csv("t.csv", index=False)
    recipe = recipes.sketched_solve("sketch_and_solve", Sketch.of(kind), 120)
    made = followed(recipe, around_a_table("t.csv", {"target": "life", **options}, rank=None))
    X = pd.get_dummies(table.drop(columns="life"), drop_first=True).to_numpy(float)
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    if options:  # then the sketched fit finds its own intercept; otherwise it passes through the means
        X = np.column_stack([X, np.ones(len(X))])
    S, mean = made["omega"].dense().T, table.life.mean()
    expected = mean + X @ np.linalg.lstsq(S @ X, S @ (table.life - mean))[0]
    np.testing.assert_allclose(made["predict"]("t.csv"), expected)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize(("condition", "spread", "loses_rank"), [(1e9, 0, False), (10, 30, False), (1e3, 6, True)])
def test_each_exact_method_finds_the_least_residual_of_hard_arrays(request, sparse, condition, spread, loses_rank):
    plain, b = regression(n=300, d=6, condition=condition)
    best = plain @ np.linalg.lstsq(plain, b)[0]
    A = np.column_stack([plain, plain[:, 0] + plain[:, 1]]) if loses_rank else plain
    A = A * np.logspace(-spread, spread, A.shape[1])
    if sparse:
        request.getfixturevalue("small_stays_sparse")
        A = scipy.sparse.csr_array(np.vstack([A, np.zeros((1200, A.shape[1]))]))
        b, best = (np.append(vector, np.zeros(1200)) for vector in (b, best))
    asked, surroundings = asked_of_arrays(A, b)
    assert asked.is_sparse == sparse
    for recipe in exact_methods(asked):
        made = followed(recipe, surroundings, X=A, y=b)
        assert np.linalg.norm(made["predict"](A) - best) < 1e-4 * np.linalg.norm(best), recipe.name


@pytest.mark.parametrize("sparse", [False, True])
def test_columns_in_wild_units_that_have_lost_rank_get_a_direct_method_that_fits(request, monkeypatch, sparse):
    monkeypatch.setattr(recipes, "QR", recipes.LSMR)  # so that the last resort is needed, however good our QR is
    for name in ("normal_equations", "shortest_normal_solution"):
        monkeypatch.setattr(recipes, name, lambda *_: recipes.LSMR)
    rng = np.random.default_rng(0)
    plain = np.column_stack([np.eye(8)[rng.integers(8, size=300)], np.ones(300), np.zeros(300)])
    b = plain @ rng.standard_normal(10) + rng.standard_normal(300)
    A = plain * 10 ** rng.uniform(-60, 60, 10)
    if sparse:
        request.getfixturevalue("small_stays_sparse")
        A = scipy.sparse.csr_array(A)
    asked, surroundings = asked_of_arrays(A, b)
    recipe = exact_methods(asked)[0]
    assert recipe == recipes.scaled_qr(sparse)
    made = followed(recipe, surroundings, X=A, y=b)
    np.testing.assert_allclose(made["predict"](A), plain @ np.linalg.lstsq(plain, b)[0])


@pytest.mark.parametrize("metric", ["ratio", "solution_error"])
@pytest.mark.parametrize("kind", ["sketch", "accurate"])
def test_a_method_whose_lines_fall_short_of_its_row_gives_way_to_the_next(kind, metric):
    asked = question(*regression(n=400, signal=5), **{metric: 1.2 if metric == "ratio" else 0.1})
    direct, preconditioned = asked.rivals()
    sound = preconditioned.recipe if kind == "accurate" else asked.recipe(CountSketch(), Setting(200))
    spoilt = dataclasses.replace(sound, lines=(*sound.lines, "x = 1.2 * x"))
    rows = [Row(kind, "countsketch", recipe, Setting(200), {"ratio": 1.02}) for recipe in (spoilt, sound)]
    for row, seconds in zip([*rows, direct], (0.1, 0.2, 1.0), strict=True):
        row.timing = Timing((seconds,), (seconds,))
    comparison = Comparison([*rows, direct])
    assert comparison.advised(asked) is rows[0]
    withdraw_false_promises(asked, comparison)
    assert comparison.advised(asked) is rows[1] and rows[0].note.startswith("not advised")


def test_a_method_that_has_not_minimised_the_residual_is_not_accurate_because_none_finds_x():
    stable = Solved(recipes.QR, {"deviation": 1e-9, "solution_error": 0.2}, None)
    stopped_early = Solved(recipes.LSMR, {"deviation": 0.8, "solution_error": 0.1}, None)
    tolerances = tolerances_from([stable, stopped_early])
    assert is_within(tolerances, stable.metrics) and not is_within(tolerances, stopped_early.metrics)


def test_the_sketch_is_not_made_of_the_numbers_of_data_from_the_seed_0():
    """Among 1,500 pairs of independent vectors, a correlation of 0.5 has a chance below 1e-20. The twin has seed 0."""
    rng = np.random.default_rng(0)
    A = rng.standard_normal((10, 500)).T
    b = A.sum(axis=1) + rng.standard_normal(500)
    surroundings = advised_data(A, b, {}, None, {"A": A, "b": b}).surroundings
    code = program(question(A, b, ratio=1.1).recipe(Gaussian(), Setting(150)), surroundings, "1 ms")

    def likeness(code):
        exec(code, made := {"A": A, "b": b})
        return np.abs(np.corrcoef(made["omega"].dense().T, A.T)[:150, 150:]).max()

    assert likeness(code) < 0.5 and likeness(code.replace("default_rng()", "default_rng(0)")) > 0.99


def small_integers():
    rng = np.random.default_rng(0)
    return rng.integers(-100, 100, (60, 3)) * (rng.random((60, 3)) < 0.3), rng.integers(-100, 100, 60)


@pytest.mark.parametrize(
    ("form_of_matrix", "form_of_target"),
    [
        (np.float64, np.float64),
        (np.int8, np.int8),  # in which AᵀA overflows
        (np.float32, lambda b: b[:, None]),
        (np.ndarray.tolist, np.ndarray.tolist),
        (lambda A: pd.DataFrame(A, columns=["p", "q'\n", 3]), pd.Series),
        (lambda A: pd.DataFrame(A, columns=["p", "p", "q"]), pd.DataFrame),
        (lambda A: pd.DataFrame(A).astype(pd.SparseDtype(int, 0)), np.int8),
        (lambda A: scipy.sparse.coo_matrix(A.astype(np.int8)), lambda b: scipy.sparse.csr_array(b[:, None])),
    ],
)
@pytest.mark.parametrize("stays_sparse", [False, True])
def test_the_lines_use_the_callers_arrays_in_any_form_and_under_any_names(
    request, form_of_matrix, form_of_target, stays_sparse
):
    if stays_sparse:
        request.getfixturevalue("small_stays_sparse")
    A, b = small_integers()
    expected = np.linalg.lstsq(A, b)[0]
    matrix, target = form_of_matrix(A), form_of_target(b)
    for names in (("A", "b"), ("X", "y"), ("x", "gram"), ("b", "A"), ("new", "coefficients")):
        variables = dict(zip(names, (matrix, target), strict=True))
        data = advised_data(matrix, target, {}, None, variables)
        recipe = recipes.normal_equations(scipy.sparse.issparse(data.arrays.arrays().A), full_rank=False)
        made = followed(recipe, data.surroundings, **variables)
        assert all(made[name] is value for name, value in variables.items())
        np.testing.assert_allclose(made.get("coefficients_", made["coefficients"]), expected)
        np.testing.assert_allclose(made["predict"](matrix), A @ expected)


def test_a_dataframes_coefficients_have_its_names_and_new_rows_are_matched_by_them():
    A, b = small_integers()
    X = pd.DataFrame(A, columns=["p", "q", "r"])
    made = followed(recipes.QR, advised_data(X, b, {}, None, {"X": X, "y": b}).surroundings, X=X, y=b)
    expected = np.linalg.lstsq(A, b)[0]
    assert made["coefficients"].to_dict() == pytest.approx(dict(zip("pqr", expected, strict=True)))
    np.testing.assert_allclose(made["predict"](X[["r", "p", "q"]]), A @ expected)


def test_data_that_has_no_variable_is_not_confused_with_the_callers_other_data():
    A, b = regression(n=50, d=2)
    surroundings = advised_data(A[:30], b[:30], {}, None, {"A": A, "b": b}).surroundings
    assert surroundings.opening[0] == "# First set my_A and my_b to what you gave to resketch.advise."
    with pytest.raises(NameError):
        followed(recipes.QR, surroundings, A=A, b=b)
    made = followed(recipes.QR, surroundings, my_A=A[:30], my_b=b[:30])
    np.testing.assert_allclose(made["coefficients"], np.linalg.lstsq(A[:30], b[:30])[0])


@pytest.mark.parametrize("name", ["houses", "design", "A", "x"])
def test_the_command_gets_the_very_arrays_that_the_lines_make_of_a_dataframe(name):
    table = countries().assign(count=np.arange(400), single=lambda rows: rows.year.astype(np.float32) / 7)
    options = {"target": np.str_("life"), "keep": ["count"], "standardize": False, "intercept": True}
    data = advised_data(table, None, options, None, {name: table})
    made = followed(recipes.QR, data.surroundings, **{name: table})
    design = made.get("design_", made["design"])
    read = File(**save_arrays(data.arrays)).read()
    np.testing.assert_array_equal(read.A, design.A)
    np.testing.assert_array_equal(read.b, design.b)
    assert made[name] is table


def test_names_with_quotes_and_newlines_stay_text():
    odd = "it's \"odd\"\\\n''')\nraise SystemExit #\u2028{x}"
    file = Path(f"{odd}.parquet")
    table = countries()
    table.rename(columns={"life": f"{odd} y"}).assign(**{odd: 1.5}).to_parquet(file)
    surroundings = around_a_table(file, {"target": f"{odd} y", "drop": (odd,)}, rank=None)
    assert len(surroundings.opening) == len("\n".join(surroundings.opening).splitlines())
    (call,) = (node for node in ast.walk(ast.parse(surroundings.opening[0])) if isinstance(node, ast.Call))
    assert ast.literal_eval(call.args[0]) == str(file)
    _, predict = independent_fit(table, table.life)
    np.testing.assert_allclose(followed(recipes.QR, surroundings)["predict"](file), predict(table))


def low_rank_recipes(shape, sparse):
    yield from (recipes.lanczos_svd(2, solver) for solver in ("propack", "arpack"))
    yield recipes.gram_svd(2, shape, sparse)
    yield recipes.full_svd(2, sparse)
    yield from (recipes.sketched_svd(sketch, 2, 10, 4) for sketch in (Gaussian(), CountSketch()))


@pytest.mark.parametrize("given_as", ["file", "DataFrame", "sparse", "wide"])
def test_each_low_rank_method_gives_the_best_approximation_and_projects_new_rows(request, given_as):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((200, 30)) * (rng.random((200, 30)) < 0.2) * np.r_[1e4, 3e3, np.ones(28)]
    A[:, 2:] += 10 * A[:, :1] * (rng.random(28) < 0.1) + 10 * A[:, 1:2] * (rng.random(28) < 0.1)
    A = A.T if given_as == "wide" else A
    X = frame = pd.DataFrame(A).add_prefix("c")
    new = frame[frame.columns[::-1]]
    if given_as == "sparse":
        request.getfixturevalue("small_stays_sparse")
        X = new = scipy.sparse.csc_array(A)
    surroundings = advised_data(X, None, {}, 2, {"X": X}).surroundings
    if given_as == "file":
        frame.to_parquet("t.parquet")
        surroundings = around_a_table("t.parquet", {}, rank=2)
    U, s, Vt = np.linalg.svd(A, full_matrices=False)
    best = U[:, :2] * s[:2] @ Vt[:2]
    for recipe in low_rank_recipes(A.shape, given_as == "sparse"):
        made = followed(recipe, surroundings, X=X)
        assert np.linalg.norm(made["U"] * made["s"] @ made["Vt"] - best) < 1e-6 * s[0], recipe
        assert np.linalg.norm(made["scores"](new) @ made["Vt"] - best) < 1e-6 * s[0], recipe
