"""Every supported row of the three papers has a false twin, which the same trials do not support."""

import json
import shutil

import numpy as np
import pytest

from resketch.claims.table import read_claims
from resketch.experiments import CompressedRegression, SketchExperiment
from resketch.paper import Paper
from resketch.papers.lan_yang import gap, shapes
from resketch.papers.maillard_munos import cost
from resketch.results import Cell, Results
from resketch.results.tables import Table
from resketch.sketches import CoordinateSpike, MatrixOperator, RareCollapse, RareSpike, SignPair, SparseStack
from tests.support import BASELINE, results_of, shipped, verdicts

pytestmark = pytest.mark.usefixtures("here")

ROWS = {row.claim: row for row in read_claims(BASELINE / "claims.csv")}
SUPPORTED = [name for name, row in ROWS.items() if row.verdict == "supported"]
NEAR_RELATIVE = "(1 - a + a*delta)/(4*a*eta)"

REWORDED = {
    "Figure 1, least squares": ("== mean", "== 1.7*mean"),
    "Figure 1, randomized SVD": ("== mean", "== 1.6*mean"),
    "Figure 1, the Gaussian's mean": ("rank/(k - rank - 1)", "rank/k"),
    "Figure 1, the Haar sketch's mean": ("(n - k)/(n - rank) *", ""),
    "The Haar sketch's mean, on any problem": ("(n - k)/(n - rank) *", ""),
    "Figure 1 on a coherent problem, sparse injections": ("== mean", "== 1.2*mean"),
    "Figure 1 on a diagonal matrix, sparse injections": ("== mean", "== 1.2*mean"),
    "Proposition 2.1": ("dimension*", ""),
    "Proposition 2.3": ("dimension*", ""),
    "Figure 2": (" < ", " > "),
    "Figure 2 needs its near-isometries": ("k <= 6", "k <= 16"),
    "Theorem 3.1": ("sqrt(2)", "1.41"),
    "Theorem 3.3": ("/(2*sketch.L)", "/sketch.L"),
    "Proposition 3.5": ("4*a*eta", "40*a*eta"),
    "Figure 3, the missed direction": ("== 0.5", "== 0.45"),
    "Figure 3, bimodal": ('"ternary"', '"gaussian"'),
    "Theorem 4.1": ("sqrt(2/(1 + matrix.tau**2))", "sqrt(2)"),
    "Proposition 4.3": (NEAR_RELATIVE, "0"),
    "Corollary 4.5": (NEAR_RELATIVE, "0"),
    "Definition 5.1, p-isotropy of sampling": ("== 1", "== 1.08"),
    "Theorem 5.2": ("1 + 2*", ""),
    "Corollary 5.4": ("1 + 2*", ""),
    "Lemma 1": ("exp(-k*", "exp(-4*k*"),
    "Proposition 1": ("error > epsilon", "error > epsilon/4"),
    "Theorem 1": ("> bound", "> 1e-4*bound"),
    "Inequality (6)": ("noise**2", "0.98*noise**2"),
    "Corollary 1, second half, for a target in the span": ("4*noise", "noise"),
    "Corollary 1, second half, repaired": ("+ remainder", "+ remainder/2"),
    "The abstract's trade-off": ("(estimation) < mean", "(estimation) > mean"),
    "Proof 3.6, trial by trial": ("4*alpha", "4.001*alpha"),
    "Proof 4.4, trial by trial": ("4*alpha", "16*alpha"),
    "Section 1, √(β/α) for least squares": ("<= 1", "<= 0.99"),
    "Section 1, √(β/α) for randomized SVD": ("alpha/beta", "sqrt(sqrt(alpha/beta))"),
    "Corollary 5.4, with ρ > 0": ("rho + ", ""),
    "p-isotropy of our ℓp injection": ("== 1", "== 1.08"),
    "Kabán's bound on pOLS": ("bias_constant/p1", "bias_constant/p1**3"),
    "Our bound on bOLS": ("kaban + difference", "kaban"),
    "The two bounds differ by order 1/n₁": ("== -1", "== -0.5"),
    "Remark 1, rate (8)": ("log(K)/sqrt(K)", "1/K"),
    "Section 4.1, λ > 1": ("target.decay/(", "1/("),
    "Section 4.1, λ = 1": ("1 + log(features.N)", "1 + sqrt(log(features.N))"),
    "Section 4.1, λ < 1": ("features.N**(1 - target.decay)", "log(features.N)"),
    "Proposition 2": ("lipschitz*", "0.1*lipschitz*"),
    "Section 4.1, Haar bound": ("(4*", "(4.1*"),
    "Section 4.2, against least squares at K = 256": (") < mean", ") > mean"),
    "Section 4.2, sparse target": (") < mean", ") > mean"),
    **{name: (" > mean", " < mean") for name in SUPPORTED if name.startswith("Implication (i),")},
    **{name: ("<= -1", "<= -2") for name in SUPPORTED if name.startswith("Decay")},
}
"""A row's false version, as an edit to its claim."""
SHAPES = [name for name in SUPPORTED if name.startswith("Implication (ii")]
LAWS = [name for name in SUPPORTED if name.endswith("exact laws")]
EXPECTATIONS = [name for name in SUPPORTED if name.startswith("Our expected gap")]
COSTS = {
    "Section 2.2, cost table": ["build", "compressed", "M"],
    "Section 3.2, cost of the solve": ["solve", "compressed", "M"],
    "Section 3.2, total cost": ["total", "compressed", "N"],
}


def verdict(name, results=None, edit=("", "")):
    """Of one row alone, by default on the baseline's trials."""
    results = results or Results(BASELINE / ROWS[name].sweep)
    for statement in Paper.statements_on(results.name, results.sweep["paper"]):
        if statement.name == name:
            return statement.examine(results).verdict
    (text,) = (json.dumps(claim, ensure_ascii=False) for claim in results.sweep["claims"] if claim["name"] == name)
    assert edit[0] in text
    results.sweep = {**results.sweep, "paper": "", "claims": [{**json.loads(text.replace(*edit)), "name": name}]}
    return verdicts(results)[name].verdict


def regenerated(name, *edits):
    text = shipped(ROWS[name].sweep)
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    return results_of(text, ROWS[name].sweep)


def test_every_supported_row_has_a_twin():
    assert sorted([*REWORDED, *SHAPES, *LAWS, *EXPECTATIONS, *COSTS]) == sorted(SUPPORTED)


@pytest.mark.parametrize("name", REWORDED)
def test_a_false_wording_is_not_supported(name):
    is_attained = name.startswith("Proof 3.6")  # to more digits than the baseline's single precision holds
    assert verdict(name, regenerated(name) if is_attained else None) == "supported"
    near_the_margin = name in (
        "Figure 1, the Gaussian's mean",
        "Figure 1, the Haar sketch's mean",
        "Figure 3, the missed direction",
    )
    assert verdict(name, edit=REWORDED[name]) in ("contradicted", *["inconclusive"] * near_the_margin)


@pytest.mark.parametrize(("name", "k"), [("Figure 1, least squares", 180), ("Figure 1, randomized SVD", 11)])
def test_figure_1_with_a_smaller_gaussian_sketch_in_place_of_an_injection(name, k, monkeypatch):
    true_size = SketchExperiment.size.fget
    monkeypatch.setattr(
        SketchExperiment, "size", property(lambda c: k if c.sketch.kind == "sparse_stack" else true_size(c))
    )
    monkeypatch.setattr(
        SparseStack, "draw", lambda self, n, k, rng: MatrixOperator(rng.standard_normal((n, k)) / k**0.5)
    )
    assert verdict(name, regenerated(name, ("rademacher, ", ""))) == "contradicted"


@pytest.mark.parametrize("where", ["a coherent problem", "a diagonal matrix"])
def test_keeping_the_first_k_coordinates_fails_on_a_coherent_input(where, monkeypatch):
    name = f"Figure 1 on {where}, sparse injections"
    monkeypatch.setattr(SparseStack, "draw", lambda self, n, k, rng: MatrixOperator(np.eye(n, k) * (n / k) ** 0.5))
    trials = f"trials: {Results(BASELINE / ROWS[name].sweep).sweep['trials']}"
    assert verdict(name, regenerated(name, (trials, "trials: 64"))) in ("contradicted", "inconclusive")
    stacks = Results("results/" + ROWS[name].sweep).where(sketch="sparse_stack")[0].values("ratio")
    gaussians = Results(BASELINE / ROWS[name].sweep).where(sketch="gaussian")[0].values("ratio")
    assert not gaussians.min() < stacks.mean() < gaussians.max()


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "family"),
    [
        ("Proposition 2.3", CoordinateSpike),
        ("Theorem 3.1", RareCollapse),
        ("Theorem 3.3", RareSpike),
        ("Theorem 4.1", SignPair),
    ],
)
@pytest.mark.parametrize("mistake", ["a hundredth of Ω", "isotropic, but not injective"])
def test_a_counterexample_that_is_no_injection(name, family, mistake, monkeypatch):
    true = family.outcomes

    def false(sketch, n, k):
        if mistake == "a hundredth of Ω":
            return [(p, 0.01 * omega) for p, omega in true(sketch, n, k)]
        return [
            pair
            for p, omega in true(sketch, n, k)
            for pair in ((0.999 * p, 0 * omega), (0.001 * p, omega / 0.001**0.5))
        ]

    monkeypatch.setattr(family, "outcomes", false)
    results = regenerated(name)
    (claim,) = results.sweep["claims"]
    claim["check"] = [check for check in claim["check"] if "prob" not in check]  # the hypothesis alone must see it
    assert verdict(name, results) == "contradicted"


def test_the_second_half_of_corollary_1_with_more_projections_than_samples_or_features(monkeypatch):
    name = "Corollary 1, second half, for a target in the span"
    monkeypatch.setattr(CompressedRegression, "_projections", lambda cell: 640)
    assert (
        verdict(
            name,
            regenerated(
                name, ("trials: 45", "trials: 12"), ("[512, 640, 768, 896, 1024]", "576"), ("N: 1100", "N: 600")
            ),
        )
        == "contradicted"
    )


@pytest.mark.parametrize("name", SHAPES)
def test_curves_without_the_shape(name, monkeypatch):
    true = shapes._curves

    def false(*given):
        curves, method = true(*given)
        rising = [
            shapes._Curve(c.label, c.p1, c.values[np.argsort(c.values.mean(axis=1))], c.reaches_the_rank)
            for c in curves
        ]
        return (rising if "dips" in name else curves[::-1]), method

    assert verdict(name) == "supported"
    monkeypatch.setattr(shapes, "_curves", false)
    assert verdict(name) != "supported"


@pytest.mark.parametrize("name", LAWS)
def test_trials_that_are_one_per_cent_off_their_law(name, monkeypatch):
    true = Cell.values
    assert verdict(name) == "supported"
    monkeypatch.setattr(Cell, "values", lambda cell, metric: 1.01 * true(cell, metric))
    assert verdict(name) == "contradicted"


@pytest.mark.parametrize("name", EXPECTATIONS)
def test_our_formula_for_the_gap_times_1_1(name, monkeypatch):
    true = gap.estimates_of_the_mean
    assert verdict(name) == "supported"
    monkeypatch.setattr(gap, "estimates_of_the_mean", lambda *given: 1.1 * true(*given))
    assert verdict(name) != "supported"


def with_costs(table):
    shutil.copytree(BASELINE / "clsr_comparison", "results/clsr_comparison", dirs_exist_ok=True)
    results = Results("results/clsr_comparison")
    table.write(results.folder.parent / "tables", cost.NAME)
    return {name: verdict(name, results) for name in COSTS}


@pytest.fixture(scope="module")
def noisy_costs():
    """Timed by a clock that is off by a factor of up to several hundred."""
    rng = np.random.default_rng(0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cost, "_seconds", lambda operation: rng.lognormal(0, 2))
        return cost.measure_costs()


def test_noisy_timings_change_no_verdict(noisy_costs):
    assert set(with_costs(noisy_costs).values()) == {"supported"}
    low, high = (noisy_costs.columns.index(f"measured_{end}") for end in ("low", "high"))
    assert all(row[high] - row[low] > 2 for row in noisy_costs.rows)  # and their intervals own up to the noise


@pytest.mark.parametrize("column", ["counted_exponent", "measured_low"])
def test_every_exponent_in_the_table_is_judged(noisy_costs, column):
    at = noisy_costs.columns.index(column)
    for false in noisy_costs.rows:
        rows = [[*row[:at], 7, *row[at + 1 :]] if row is false else row for row in noisy_costs.rows]
        found = with_costs(Table(noisy_costs.columns, rows))
        assert list(found.values()).count("contradicted") == 1
        assert all(found[name] == "contradicted" for name, key in COSTS.items() if key == [*false[:2], false[3]])


def test_the_counterexample_to_corollary_1_by_a_literal_program():
    """With nothing of resketch's: continuous inputs, the paper's matrices, and the mean over the noise by sampling."""
    rng, (N, K, delta), i = np.random.default_rng(0), (1100, 1024, 0.3), np.arange(1, 1101)
    energy, log = np.sum(i**-3.0), np.log(8 * K / delta)  # E‖φ‖², and sup‖φ‖² is twice that; ‖α⁺‖ = σ = 1
    M = int(np.ceil(np.sqrt(energy * 8 * K * log)))
    bound = 4 * np.sqrt(energy * 2 * log / K) * (1 + 2 * np.sqrt(np.log(4 / delta) / (2 * K)))
    assert 15 * log <= M < K < N
    for _ in range(4):
        x = rng.random(K)
        Psi = np.sqrt(2) * np.cos(np.pi * np.outer(x, i)) * i**-1.5 @ rng.standard_normal((N, M)) / np.sqrt(M)
        errors = []
        for height in (0, 2):
            f, L = np.sqrt(2) * (np.cos(np.pi * x) + height * np.cos(6000 * np.pi * x))[:, None], 2**0.5 * (1 + height)
            fitted = Psi @ np.linalg.lstsq(Psi, f + rng.standard_normal((K, 50)))[0]
            errors.append(np.mean((np.clip(fitted, -L, L) - f) ** 2))
        assert errors[0] < bound < errors[1] / 4
    assert ROWS["Corollary 1, second half"][4:9:2] == ("contradicted", "paper", "on 9 given inputs")
