"""`for_all` finds what breaks a claim, shows it honestly, and is part of the workflow."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy

from resketch import Arrays, simulate
from resketch.claims.witnesses import SearchedClaim
from resketch.errors import InputError
from resketch.experiments import LeastSquares
from resketch.language.cases import Case
from resketch.language.claim import Claim
from resketch.pipeline.witnesses import write_witnesses
from resketch.problems import Aligned, Polygon, Terms, as_stored
from resketch.problems.base import Given
from resketch.problems.bases import leading_vectors
from resketch.problems.features import GRID, POINTS, CosineFeatures
from resketch.results import Results
from resketch.results.search_record import SearchRecord
from resketch.search.candidates import Candidate
from resketch.search.scoring import Objective
from resketch.sweeps import Project, load_sweep
from tests.support import RESKETCH, ROOT, compute, plan_sweep, results_of, run, stamps, sweep_of, verdicts, write

pytestmark = pytest.mark.usefixtures("here", "forgetting")
FALSE = Path(__file__).parent / "false"
SMALL = """
experiment: randomized_svd
trials: 1000
search: {inputs: 80}
parameters: {matrix: {kind: polynomial_tail, rows: 12, columns: 12, head: 1}, rank: 1, sketch: gaussian, k: 3}
claims:
"""


def false(name, inputs):
    shutil.copy(FALSE / "functions.py", ".")
    return (FALSE / f"{name}.yaml").read_text("utf-8") + f"search: {{inputs: {inputs}}}\n"


def witness_of(results):
    write_witnesses(results)
    (file,) = (results.folder / "witnesses").glob("*.yaml")
    return file, compute(load_sweep(file, Project(Path.cwd())))[0]


@pytest.mark.long
def test_a_hidden_vector_is_found_and_its_sweep_file_gives_the_deciding_trials():
    results = results_of(false("hidden_basis", 450))
    row, (file, again) = verdicts(results)["c"], witness_of(results)
    assert row.verdict == verdicts(again)["c"].verdict == "contradicted" and "searches" not in again.provenance
    assert row.scope.startswith("on the worst of 4") and row.slack < 1 and "the span of (" in row.measured
    (found,) = SearchedClaim(Claim(**results.sweep["claims"][0]), results).worst
    assert again.cells[0].values("alpha") == pytest.approx(found.trials[0]["alpha"], abs=1e-12)

    basis = np.linalg.qr(np.random.default_rng(7).standard_normal((8, 8)))[0]
    with np.load(file.with_suffix(".npz")) as stored:
        weights = 2 * (stored["A"][:, 0] @ basis) ** 2 / np.sum(stored["A"] ** 2)
    every_draw = sum(np.meshgrid(*[weights] * 4))
    assert np.mean(every_draw < 0.05) > 0.3
    index = pd.read_csv(file.with_name("witnesses.csv")).iloc[0]
    assert index.slack_given > 1 > index.slack_found and index.file == file.name and file.with_suffix(".png").exists()


@pytest.mark.long
def test_a_large_shape_gets_the_hard_inputs_alone_and_the_row_says_so():
    row = verdicts(results_of(false("khatri_rao", 3000)))["c"]
    assert (row.verdict, row.scope) == ("contradicted", "on the worst of 5 inputs searched")
    assert "the span of the first 16 columns of the 256×256 orthonormal Walsh–Hadamard matrix" in row.measured
    assert "too large for a free search" in row.measured


@pytest.mark.long
def test_a_true_bound_survives_with_less_slack_and_a_condition_is_kept():
    results = results_of(
        SMALL
        + "  - {name: given, check: median(ratio) <= 1.5}\n"
        + "  - {name: loose, check: median(ratio) <= 1.5, for_all: matrix}\n"
        + "  - {name: bold, check: median(ratio) <= 1.02, for_all: matrix}\n"
        + "  - {name: flat, check: median(ratio) <= 1.02, when: sigma(12) >= 0.7*sigma(1), for_all: matrix}\n"
        + "  - {name: never, check: median(ratio) <= 1.02, when: sigma(2) > 2*sigma(1), for_all: matrix}\n"
    )
    rows = verdicts(results)
    assert [row.verdict for row in rows.values()] == ["supported", "supported", "contradicted", "supported", "vacuous"]
    assert 1 < rows["loose"].slack < rows["given"].slack and "found no input" in rows["never"].measured
    (flat,) = SearchedClaim(Claim(**results.sweep["claims"][3]), results).worst
    assert flat.cells[0]["facts"]["singular_values"][-1] >= 0.7


@pytest.mark.long
def test_a_range_of_a_plugins_parameter_is_searched_and_the_inputs_that_it_fails_on_are_counted():
    code = """
    import resketch

    @resketch.experiment
    def bump(rng, *, at: float, n: int):
        assert at < 90, "too far"
        return {"height": 1 / (1 + 50 * (at - 3.7) ** 2) + n / 10 + rng.random() / 100}
    """
    write("mine.py", code)
    sweep = "plugins: [mine.py]\nexperiment: bump\nparameters: {at: 1.0, n: 1}\nsearch: {inputs: 200}\nclaims:\n"
    ranges = "{at: {from: 0.1, to: 100, scale: log}, n: {from: 1, to: 3}}"
    results = results_of(sweep + f"  - {{name: c, check: median(height) <= 1.2, for_all: {ranges}}}")
    row, (_, again) = verdicts(results)["c"], witness_of(results)
    assert row.verdict == "contradicted" and (again.cells[0]["at"], again.cells[0]["n"]) == (3.7, 3)
    assert "It could not be run on" in row.measured and "mine.py, line 5" in row.measured


@pytest.mark.long
def test_cells_that_are_compared_get_one_input():
    sweep = """
    experiment: least_squares
    trials: 400
    search: {inputs: 30}
    parameters: {problem: {kind: geometric, n: 64, d: 2}, sketch: [gaussian, uniform_sampling], k: 16}
    claims:
      - name: c
        against: {sketch: gaussian}
        table: [{k: 16, factor: 1.2}]
        check: median(ratio) <= factor*median(ratio)
        for_all: problem
    """
    _, again = witness_of(results := results_of(sweep))
    assert verdicts(results)["c"].verdict == verdicts(again)["c"].verdict == "contradicted"
    assert again.varying == ["sketch"] and again.cells[0]["problem"] == "aligned"


def test_a_failure_that_the_literal_method_does_not_show_does_not_count(monkeypatch):
    results = results_of(SMALL + "  - {name: c, check: median(ratio) <= 1.02, for_all: matrix}")
    (name,) = results.provenance["searches"]["c"]
    found = SearchRecord.read(results.folder, name)
    assert np.median(found.literal[0]["ratio"]) > 1.02
    found.literal[0]["ratio"] = found.literal[0]["ratio"] / 2
    monkeypatch.setattr(SearchRecord, "read", lambda *_: found)
    row = verdicts(results)["c"]
    assert row.verdict == "supported" and "the literal trials count" in row.measured


def test_a_rank_that_is_lost_only_by_exact_cancellation_is_an_accident():
    cell = LeastSquares(problem=Aligned(n=8, d=2), sketch="uniform_sampling", k=2)
    claim = Claim(name="c", check="median(ratio) <= 2", for_all="problem")
    objective, rng = Objective(claim, [cell], [Case(0, 0, {})], "fast", (), ()), np.random.default_rng(0)

    def is_accident(A):
        given = Given.holding(Arrays(A, rng.standard_normal(8)))
        return objective.is_accident(Candidate({"problem": given}, "", 0), 0, 200)

    assert is_accident(leading_vectors("walsh", 8, 2))
    assert not is_accident(np.eye(8, 2))


@pytest.mark.usefixtures("forgetting")
def test_a_witnesses_sweep_file_keeps_a_null_that_is_not_the_default():
    plugin = """
        import resketch

        @resketch.experiment
        def bump(rng, *, at: float, cap: float | None = 1.0, floor: float | None = None):
            return {"height": min(at + rng.random() / 100, cap or 99)}
    """
    write("bump.py", plugin)
    sweep = "plugins: [bump.py]\nexperiment: bump\nparameters: {at: 0.0, cap: null}\nsearch: {inputs: 8}\n"
    results = results_of(sweep + "claims: [{name: c, check: median(height) <= 1.5, for_all: {at: {from: 0, to: 6}}}]")
    write_witnesses(results)
    file = results.folder / "witnesses" / "mine_c.yaml"
    (cell,) = load_sweep(file, Project(Path.cwd())).cells
    assert cell.at > 1.5 and cell.cap is None and "floor" not in file.read_text()


def test_editing_one_claim_searches_again_for_it_alone_and_a_damaged_search_is_redone():
    claims = "  - {name: a, check: median(ratio) <= 2, for_all: matrix}\n"
    claims += "  - {name: b, check: max(ratio) >= 0.1, for_all: matrix}"
    text = SMALL.replace("80", "1") + claims
    results = results_of(text)

    def ordered(text):
        return len(plan_sweep(sweep_of(text), Project(Path.cwd())).missing)

    assert ordered(text.replace("name: a", "name: renamed, says: In words.")) == 0
    assert ordered(text.replace("<= 2", "<= 3")) == 1
    next((results.folder / "searches").iterdir()).write_bytes(b"damaged")
    assert ordered(text) == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("for_all: matrx", "no input 'matrx'. Did you mean 'matrix'"),
        ("for_all: problem", "no input 'problem'"),
        ("for_all: {}", "no input"),
        ("for_all: {matrix.pwer: {from: 0, to: 1}}", "Did you mean 'matrix.power'"),
        ("for_all: {sketch: {from: 0, to: 1}}", "'sketch' is not a number"),
        ("for_all: {matrix.power: {from: -1, to: 1}}", "-1 is no value of matrix.power"),
        ("for_all: {matrix.power: {from: 2, to: 1}}", "must be greater"),
        ("for_all: {matrix.power: {from: 0, to: 1, scale: log}}", "a positive `from`"),
        ("for_all: {matrix.power: [0, 1]}", "expected `key: value` pairs"),
        ("for_all: matrix, when: matrix.power > 0", "uses matrix.power, which another matrix will not have"),
    ],
)
def test_a_for_all_that_names_nothing_is_refused_before_any_trial(keys, message):
    with pytest.raises(InputError, match=f"line 6: .*{message}"):
        sweep_of(SMALL + f"  - {{name: c, check: median(ratio) <= 2, {keys}}}")


@pytest.mark.parametrize("n", [1, 8, 11])
def test_the_bases_are_orthonormal_and_are_scipys(n):
    for name in ("coordinate", "walsh", "cosine", "kronecker"):
        U = leading_vectors(name, n, n)
        assert np.allclose(U.T @ U, np.eye(n))
    assert leading_vectors("cosine", n, n) == pytest.approx(scipy.fft.idct(np.eye(n), axis=0, norm="ortho"))
    if n == 8:
        turn = np.array([[np.cos(np.pi / 6), -0.5], [0.5, np.cos(np.pi / 6)]])
        assert leading_vectors("walsh", 8, 5) == pytest.approx(scipy.linalg.hadamard(8)[:, :5] / 8**0.5)
        assert leading_vectors("kronecker", 8, 8) == pytest.approx(np.kron(turn, np.kron(turn, turn)))


def test_the_hard_problems_and_targets_are_as_described():
    arrays = as_stored(Aligned(n=16, d=3, basis="cosine", signal=5, residual_rows=2, smallest=0.01))
    fit = arrays.A @ np.linalg.lstsq(arrays.A, arrays.b)[0]
    assert [np.linalg.norm(fit), np.linalg.norm(arrays.b - fit), np.linalg.cond(arrays.A)] == pytest.approx([5, 1, 100])
    ratios = simulate(LeastSquares(problem=Aligned(signal=1000), sketch="srht", k=96), 300)["ratio"]
    assert np.mean(ratios > 2) > 0.4
    features, rng = CosineFeatures(N=4), np.random.default_rng(0)
    values = Terms(indices=(1, 9), heights=(2.0, 3.0)).on_grid(features, rng)
    assert values == pytest.approx(2 + 3 * 2**0.5 * np.cos(8 * np.pi * POINTS))
    values = Polygon(slopes=(1.0, -0.5)).on_grid(features, rng)
    assert [values.mean(), *(GRID * np.diff(values)[[0, -1]])] == pytest.approx([0, 1, -0.5])


def test_every_searched_statement_is_one_of_the_default_reproduction():
    project = Project(ROOT)
    stated = {
        (s.spec.paper, c.name, c.source)
        for f in project.sweep_files()
        for s in [load_sweep(f, project)]
        for c in s.spec.claims
    }
    for sweep in (load_sweep(file, project) for file in project.sweep_files("search")):
        for claim in sweep.spec.claims:
            assert claim.for_all and (claim.source == "ours" or (sweep.spec.paper, claim.name, claim.source) in stated)


@pytest.mark.long
def test_the_workflow_gives_one_witness_at_any_core_count_keeps_it_and_reports_it():
    claims = "  - {name: '<b>$x', check: median(ratio) <= 1.02, for_all: matrix, expect: contradicted}\n"
    claims += "  - {name: b, check: median(ratio) <= 2, for_all: matrix}"
    for cores in ("1", "2"):
        write(f"{cores}/a.yaml", SMALL + claims)
        said = run(RESKETCH, "run", "a.yaml", "--cores", cores, cwd=cores)
    assert "<b>$x: contradicted, on the worst of" in said and "Witnesses:" in said
    one, two = (Results(f"{cores}/results/a") for cores in "12")
    assert one.claims().equals(two.claims())
    page = Path("2/results/report.html").read_text("utf-8")
    assert "Each bound on the worst input found" in page and "<b>$x" not in page
    kept = stamps("2/results/a/searches/*")
    shutil.rmtree("2/.resketch")
    Path(lost := sorted(kept)[0]).unlink()  # as after a kill
    run(RESKETCH, "run", "a.yaml", cwd="2")
    assert [name for name, stamp in stamps("2/results/a/searches/*").items() if stamp != kept[name]] == [lost]
    assert one.claims().equals(two.claims()) and "none fails unexpectedly" in run(RESKETCH, "check", cwd="2")
