"""Plain functions give what a loop would, share their draws, and are told their faults by file and line."""

import re
from pathlib import Path

import numpy as np
import pytest
import scipy

import resketch
from resketch import InputError, simulate
from resketch.errors import Note
from resketch.experiments import Injectivity, LeastSquares, RandomizedSVD
from resketch.problems import Geometric, instance
from resketch.results import required_k
from resketch.results.batches import read_batch
from resketch.sketches import Sketch
from resketch.theory.sketch_laws import gaussian_least_squares
from tests.support import ALARM, DRIVER, compute, invoke, results_of, run, stamps, sweep_of, verdicts, write

pytestmark = pytest.mark.usefixtures("here", "forgetting")
PROBLEM = Geometric(n=40, d=3)
HEAD = "import numpy as np\nimport scipy\nimport resketch\n"
SWEEP = """
plugins: [mine.py]
experiment: least_squares
trials: 40
parameters:
  problem: {kind: geometric, n: 40, d: 3}
  algorithm: [sketch_and_solve, mine]
  sketch: gaussian
  k: [12, 24]
"""
SOLVER = """
@resketch.algorithm("least_squares")
def mine(A, b, omega):
    return np.linalg.lstsq(omega.T @ A, omega.T @ b)[0]
"""


def test_the_engine_measures_what_a_loop_would():
    seen = []

    @resketch.algorithm("least_squares")
    def shrunk(A, b, omega, *, by: float = 0.5):
        seen.append(x := by * np.linalg.lstsq(omega.T @ A, omega.T @ b)[0])
        return x

    cell = LeastSquares(problem=PROBLEM, algorithm={"kind": "shrunk", "by": 0.9}, sketch="srtt", k=12)
    found = simulate(cell, 5, record=("solution_error", "prediction_error"))
    A, b = instance(PROBLEM).A, instance(PROBLEM).b
    best, xs = np.linalg.lstsq(A, b)[0], np.array(seen[1:])  # the first trial is run twice
    norm = np.linalg.norm
    assert found["ratio"] == pytest.approx(norm(xs @ A.T - b, axis=1) / norm(A @ best - b))
    assert found["solution_error"] == pytest.approx(norm(xs - best, axis=1) / norm(best))
    assert found["prediction_error"] == pytest.approx(norm((xs - best) @ A.T, axis=1) / norm(A @ best))


@pytest.mark.parametrize("truncate", [False, True])
@pytest.mark.parametrize("sparse", [False, True])
def test_any_pair_of_factors_is_measured(truncate, sparse, small_stays_sparse):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((50, 40)) * (rng.random((50, 40)) < 0.05)
    L, R = rng.standard_normal((50, 6)) / 9, rng.standard_normal((6, 40))

    @resketch.algorithm("randomized_svd")
    def fixed(A):
        assert scipy.sparse.issparse(A) == sparse
        return L, R

    given = resketch.Arrays(scipy.sparse.csr_array(A) if sparse else A)
    found = simulate(
        RandomizedSVD(matrix=given, rank=2, algorithm="fixed", truncate=truncate), 1, record="spectral_ratio"
    )
    U, s, Vt = np.linalg.svd(L @ R)
    error, sigma = A - (U[:, :2] * s[:2] @ Vt[:2] if truncate else L @ R), np.linalg.svd(A, compute_uv=False)
    assert found["ratio"] == pytest.approx(np.linalg.norm(error) / np.linalg.norm(sigma[2:]))
    assert found["spectral_ratio"] == pytest.approx(np.linalg.norm(error, 2) / sigma[2])


def test_named_algorithms_see_the_same_sketch_however_the_work_is_split():
    write("mine.py", HEAD + SOLVER)
    results = results_of(SWEEP)
    for k in (12, 24):
        ours, theirs = (cell.values("ratio") for cell in results.where(k=k))
        assert theirs == pytest.approx(ours, rel=1e-12) and len(set(ours)) == 40
    assert [bool(cell.law("ratio")) for cell in results.cells] == [True, True, False, False]
    alone = SWEEP.replace("[sketch_and_solve, mine]", "mine").replace("[12, 24]", "24")
    results_of(alone.replace("40\n", "7\n", 1), "alone")
    assert np.array_equal(results_of(alone, "alone").cells[0].values("ratio"), theirs)


def test_an_algorithm_gets_the_sketch_as_it_is_fitted_to_the_problem():
    """Only the first two rows of A have any leverage, so leverage sampling takes no other."""
    sampled_rows = set()

    @resketch.algorithm("least_squares")
    def looking(A, b, omega):
        sampled_rows.update(np.nonzero(omega)[0])
        return np.zeros(2)

    problem = resketch.Arrays(np.eye(9, 2), np.ones(9))
    simulate(LeastSquares(problem=problem, algorithm="looking", sketch="leverage_sampling", k=6), 4)
    assert sampled_rows == {0, 1}


def test_the_built_in_algorithm_has_the_exact_law():
    ratios = simulate(LeastSquares(problem=PROBLEM, algorithm="sketch_and_solve", sketch="gaussian", k=8), 3000)[
        "ratio"
    ]
    assert gaussian_least_squares(3, 8).distance(ratios) < np.sqrt(np.log(2 / ALARM) / 6000)


def test_one_pass_serves_every_step_and_a_step_is_an_axis_like_any_other():
    write(
        "mine.py",
        HEAD
        + """
@resketch.experiment
def halving(rng, *, start: float = 8.0):
    with open("passes.log", "a") as log:
        log.write("x")
    size = start * (1 + rng.random() / 100)
    for step in range(1, 1000):
        yield {"error": size / step**2}
""",
    )
    results = results_of(
        """
        plugins: [mine.py]
        experiment: halving
        trials: 100
        parameters: {step: [3, 7, 15, 31]}
        require: {error: 0.2, probability: 0.9}
        claims:
          - {name: rate, check: "-1.9 <= slope(mean(error), step) <= -1.7"}
          - {name: twin, check: "slope(mean(error), step) <= -1.9"}
        """
    )
    first = results.cells[0].values("error") * 16
    assert results.cells[-1].values("error") == pytest.approx(first / 32**2) and 8 < first.min() < first.max() < 8.08
    with open("passes.log") as log:
        assert len(log.read()) == 100 + 1 + 10 * (2 + 2 * 4)  # trial 0 is run twice; ten trials are probed
    assert (results.sweep["plot"]["kind"], results.sweep["plot"]["x"]) == ("band", "step")
    assert [row.verdict for row in verdicts(results).values()] == ["supported", "contradicted"]
    rows = required_k.table(results).rows
    assert [(row[2], required_k.FIRST_STEP in row[-1]) for row in rows] == [
        ("not met", False),
        ("met", True),
        ("met", False),
        ("met", False),
    ]


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.coo_array, scipy.sparse.linalg.aslinearoperator])
def test_a_sketch_may_return_an_array_a_sparse_array_or_an_operator(form):
    drawn = []

    @resketch.sketch
    def scaled(n, k, rng, *, width: float = 1.0):
        drawn.append(omega := width * rng.standard_normal((n, k)))
        return form(omega)

    cell = Injectivity(subspace={"kind": "coordinate", "n": 9, "r": 2}, sketch={"kind": "scaled", "width": 3}, k=5)
    found = simulate(cell, 1)
    assert any(found["alpha"][0] == pytest.approx(np.linalg.svd(omega[:2])[1][1] ** 2) for omega in drawn)


@pytest.mark.long
def test_editing_a_function_reruns_its_cells_alone():
    """The edit changes no value, so that only the file's digest can show it. Each run is a new process."""
    write("a.yaml", SWEEP)
    computed = []
    for factor in ("1.0", "1.0", "1.00"):
        write("mine.py", HEAD + SOLVER.replace("return", f"return {factor} *"))
        before = stamps("results/a/batches/*")
        run(DRIVER, "a.yaml")
        new = [read_batch(Path(file)) for file in stamps("results/a/batches/*").keys() - before.keys()]
        computed.append([piece for batch in new for piece in batch.header.pieces])
    first, unedited, edited = computed
    assert sorted(piece.uses_plugins for piece in first) == [False, False, True, True] and not unedited
    assert [piece.uses_plugins for piece in edited] == [True, True]
    assert not {piece.key for piece in edited} & {piece.key for piece in first}


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            "return np.zeros(7)",
            r"line 6: algorithm 'mine': x must be a vector of length d = 3, and its shape is \(7,\)",
        ),
        ("return np.full(3, np.nan)", "line 6: .* x holds NaN"),
        ("return None", "line 6: .* it is a NoneType"),
        ("return 1j * b[:3]", "line 6: .* complex"),
        ("A[0] = 0", "line 7: .* writes to its input"),
        ("omega *= 2", "line 7: .* writes to its input"),
        ("return 1 / 0", "line 7: algorithm 'mine': ZeroDivisionError"),
        ("return np.linalg.solve(A, b)", "line 7: .* LinAlgError"),
        ("return np.random.rand(3)", "line 6: .* Take all randomness from the argument `rng`"),
        ("yield b[:3]", "line 6: .* ends after step 0, and the sweep asks for step 2"),
        ("yield b[:3]\n    yield b[:3]\n    yield b", "line 9: .* at step 2, x must be a vector"),
    ],
)
def test_a_fault_is_told_by_its_file_and_line(body, message):
    write("mine.py", HEAD + SOLVER.rpartition("return")[0] + body)
    with pytest.raises(InputError, match="mine.py, " + message) as caught:
        compute(sweep_of(SWEEP + "  step: [0, 2]" * ("yield" in body)))
    assert len(str(caught.value)) < 220


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("@resketch.sketch\ndef mine(n, k, rng):\n    return rng.random((k, n))", "line 5: .* must be n×k"),
        ("@resketch.sketch\ndef mine(n, k, rng):\n    return np.random.rand(n, k)", "line 5: .* seed"),
        ("@resketch.sketch\ndef mine(n, k, rgn):\n    pass", "line 5: .* no argument 'rgn'. Did you mean 'rng'"),
        ("@resketch.algorithm\ndef mine(A):\n    pass", "name the experiment"),
        ("@resketch.experiment\ndef mine(rng):\n    return rng.random()", "line 5: .* dict of numbers"),
        ("@resketch.experiment\ndef mine(rng):\n    return {'e': np.nan}", "line 5: .* 'e' is nan"),
        ("@resketch.experiment\ndef mine(matrix):\n    matrix[0] = 0", "line 6: .* writes to its input"),
        ("@resketch.algorithm('randomized_svd')\ndef mine(A):\n    return A", r"line 5: .* a pair \(L, R\)"),
        ("@resketch.algorithm('randomized_svd')\ndef mine(A, rng):\n    return A.T, A", "line 5: .* must be 40×30"),
        ("@resketch.algorithm('least_squares')\ndef mine(b, rng):\n    return b[:4]", "line 5: .* never uses it"),
    ],
)
def test_the_contract_finds_a_functions_fault(code, message):
    write("mine.py", HEAD + code)
    try:
        status, said = (done := invoke("contract", "mine.py")).exit_code, done.output
    except InputError as fault:
        status, said = 1, str(fault)
    assert status == 1 and re.search(message, said), said


def test_the_contract_passes_sound_functions_and_subclasses_with_no_flags():
    more = """
@resketch.sketch
def signs(n, k, rng):
    return rng.choice([-1.0, 1.0], (n, k)) / np.sqrt(k)

@resketch.experiment
def hutchinson(matrix, rng, *, m: int = 5):
    G = rng.standard_normal((len(matrix), m))
    return {"estimate": np.sum(G * (matrix @ G)) / m}

from typing import Literal
from resketch.experiments import LeastSquares, RandomizedSVD

class Tall(LeastSquares):
    kind: Literal["tall"] = "tall"

class Wide(RandomizedSVD):
    kind: Literal["wide"] = "wide"
"""
    write("mine.py", HEAD + SOLVER + more)
    done = invoke("contract", "mine.py")
    heads = [line.split()[0] for line in done.output.splitlines() if not line.startswith(" ")]
    assert done.exit_code == 0 and heads == ["mine", "signs", "hutchinson", "tall", "wide"], done.output


def test_lapack_cannot_overwrite_an_input_unseen():
    @resketch.algorithm("least_squares")
    def careless(A, b):
        scipy.linalg.blas.dscal(2.0, b)
        return np.zeros(3)

    with pytest.raises(InputError, match="overwrites its input"):
        simulate(LeastSquares(problem=resketch.Arrays(np.eye(5, 3), np.ones(5)), algorithm="careless"), 2)


def test_a_generator_that_is_never_used_is_noted():
    @resketch.experiment
    def idle(rng):
        return {"value": 1.0}

    with pytest.warns(Note, match="takes `rng`, and never uses it"):
        simulate(resketch.experiments.Experiment.of("idle"), 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mine]", "mien]", "line 6: .*unknown algorithm 'mien'. Did you mean 'mine'"),
        ("mine]", "{kind: mine, depth: 1.5}]", "line 6: .*must be a valid integer"),
        ("  sketch: gaussian\n", "", "`sketch` is missing"),
        ("algorithm: [sketch_and_solve, mine]", "step: 3", "`step` picks a yield"),
    ],
)
def test_a_functions_parameters_are_checked_as_any_others(old, new, message):
    write("mine.py", HEAD + SOLVER.replace("omega):", "omega, *, depth: int = 2):"))
    with pytest.raises(InputError, match=message):
        sweep_of(SWEEP.replace(old, new))


@pytest.mark.parametrize(("name", "value"), [("scale", "large"), ("is_centred", 0.5), ("label", 3)])
def test_a_parameter_with_no_annotation_has_the_type_of_its_default(name, value):
    @resketch.sketch
    def plain(n, k, rng, *, scale=1.0, is_centred=True, label="a", depth=2):
        return np.eye(n, k)

    member = Sketch.kinds()["plain"]
    with pytest.raises(ValueError, match=name):
        member(**{name: value})
    assert type(member(scale=2).scale) is float
    assert member(depth=2.5).depth == 2.5  # a default of 2 may stand for a real number
