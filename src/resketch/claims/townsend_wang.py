"""The statements of Townsend and Wang."""

import functools
from collections.abc import Callable

import numpy as np

from resketch.claims import checks, guarantees
from resketch.claims.checks import LEVEL, Verdict, all_of
from resketch.claims.statements import (
    Finding,
    NotCovered,
    Statement,
    examine_tails,
    figure,
    only,
    slack,
    some,
    span,
)
from resketch.inference.intervals import proportion_interval
from resketch.results import Cell, Results
from resketch.results.tables import Table
from resketch.theory import Discrete, Law
from resketch.theory import sketch_laws as tw
from resketch.theory.laws import TIE
from resketch.values import Scalar


def _law(cell: Cell, metric: str = "ratio") -> Law:
    if (law := cell.law(metric)) is None:
        raise NotCovered
    return law


def _similar_quality(results: Results) -> Finding:
    gaussian = only(results.where(sketch="gaussian")).values("ratio")
    injections = some([cell for cell in results.cells if cell.facts["guarantee"] == "injection"])
    verdicts = [checks.mean_below(c.values("ratio"), 1.1 * gaussian, LEVEL / len(injections)) for c in injections]
    means = ", ".join(f"{cell['sketch']} {cell.summary('ratio')['mean']:.3f}" for cell in injections)
    return Finding(
        f"mean ratio: gaussian {gaussian.mean():.3f}; {means}",
        all_of(verdicts),
        "t-intervals for the differences",
    )


def _heavier_tail(results: Results) -> Finding:
    cells = only(results.where(sketch="gaussian")), only(results.where(sketch="exponential_spike"))
    gaussian, spike = (cell.values("ratio") for cell in cells)
    verdicts = [checks.quantile_below(gaussian, spike, 0.99, LEVEL / 2)]
    verdicts += [checks.follows(cell.values("ratio"), _law(cell), LEVEL / 4) for cell in cells]
    measured = (
        f"99th percentile {np.quantile(spike, 0.99):.3f} (exact {_law(cells[1]).quantile(0.99):.3f}) against "
        f"{np.quantile(gaussian, 0.99):.3f} (exact {_law(cells[0]).quantile(0.99):.3f}) "
        f"for the Gaussian at k = {cells[0]['k']}"
    )
    return Finding(
        measured, all_of(verdicts), "order-statistic intervals; both samples within 0.05 of their exact laws"
    )


def _heavier_tail_at_every_k(results: Results) -> Finding:
    spike, cells = only(results.where(sketch="exponential_spike")), some(results.where(sketch="gaussian"))
    found = {
        c["k"]: checks.quantile_below(c.values("ratio"), spike.values("ratio"), 0.99, LEVEL / len(cells)) for c in cells
    }
    words = {
        Verdict.SUPPORTED: "heavier",
        Verdict.CONTRADICTED: "lighter",
        Verdict.INCONCLUSIVE: "unresolved",
    }
    parts = [
        f"{word} at k = {', '.join(sizes)}"
        for v, word in words.items()
        if (sizes := [str(k) for k in found if found[k] == v])
    ]
    crossing = tw.gaussian_least_squares_k(1, _law(spike).quantile(0.99), 0.99)
    measured = f"the injection's tail is {'; '.join(parts)}. By the exact laws it is the heavier from k = {crossing} on"
    return Finding(measured, all_of(found.values()), "order-statistic intervals for the 99th percentiles")


def _bimodal(results: Results) -> Finding:
    cells = only(results.where(sketch="gaussian")), only(results.where(sketch="ternary"))
    ratios, law = cells[1].values("ratio"), _law(cells[1])
    top = law.quantile(0.75)
    missed = int(np.sum(np.abs(ratios - top) <= TIE * top))
    thirds = np.histogram(ratios, np.linspace(law.quantile(0.001), top * (1 + TIE), 4))[0]
    low, middle, high = (proportion_interval(int(count), len(ratios), LEVEL / 8) for count in thirds)
    verdicts = [
        checks.probability_equals(missed, len(ratios), 0.5, LEVEL / 4),
        checks.below(middle, low),
        checks.below(middle, high),
    ]
    verdicts += [checks.follows(cell.values("ratio"), _law(cell), LEVEL / 8) for cell in cells]
    shares = ", ".join(f"{count / len(ratios):.3f}" for count in thirds)
    measured = f"{missed / len(ratios):.3f} of trials lie at {top:.6f}; the thirds of the range hold {shares}"
    return Finding(measured, all_of(verdicts), "exact binomial limits; both samples within 0.05 of their exact laws")


Prediction = Callable[[Cell], tuple[float, float]]
_COUNTEREXAMPLES: dict[str, tuple[str, str, str, Prediction]] = {
    "osi_proposition_2_3": (
        "Proposition 2.3",
        "coordinate_spike",
        "beta",
        lambda c: tw.proposition_2_3(c.facts["n"], c["sketch.alpha"], c["sketch.q"]),
    ),
    "osi_theorem_3_1": ("Theorem 3.1", "rare_collapse", "ratio", lambda c: tw.theorem_3_1(c["sketch.rho"])),
    "osi_theorem_3_3": (
        "Theorem 3.3",
        "rare_spike",
        "ratio",
        lambda c: tw.theorem_3_3(c["sketch.epsilon"], c["sketch.L"]),
    ),
    "osi_theorem_4_1": ("Theorem 4.1", "sign_pair", "ratio", lambda c: tw.theorem_4_1(c["matrix.tau"])),
}


def _bad_events(results: Results) -> list[tuple[Cell, float, float, float, float, int]]:
    """For each cell: the predicted value and probability, those found by enumeration, and the sampled count."""
    _, sketch, metric, predict = _COUNTEREXAMPLES[results.name]
    rows = []
    for cell in results.where(sketch=sketch):
        law, (value, probability) = _law(cell, metric), predict(cell)
        assert isinstance(law, Discrete)
        reached = float(law.probabilities[law.values >= value * (1 - TIE)].sum())
        events = int(np.sum(cell.values(metric) >= value * (1 - TIE)))
        rows.append((cell, value, probability, law.worst()[0], reached, events))
    return rows


def _counterexample(results: Results, inequality: bool = False) -> Finding:
    rows, verdicts = _bad_events(results), []
    for cell, value, probability, worst, reached, events in rows:
        compare = checks.never_exceeds if inequality else checks.equals
        verdicts += [compare(value, worst), compare(probability, reached)]
        verdicts.append(checks.never_exceeds(cell.values(_COUNTEREXAMPLES[results.name][2]), worst))
        verdicts.append(checks.probability_equals(events, cell.trials, min(reached, 1.0), LEVEL / len(rows)))
    cell, _, _, worst, reached, events = min(some(rows), key=lambda row: (round(np.log(row[2]), 6), -row[1]))
    measured = (
        f"in {len(rows)} cells the bad value is {span(row[3] for row in rows)}, with exact probability "
        f"{span(row[4] for row in rows)}. At {cell}: {worst:.7g} with probability {figure(reached)}, seen in "
        f"{events:,} of {cell.trials:,} trials"
    )
    if inequality:
        measured += f". The threshold is {slack((row[3] ** 2 - 1) / (row[1] ** 2 - 1) for row in rows)} in ratio² − 1"
    return Finding(
        measured,
        all_of(verdicts),
        "every outcome enumerated and solved; the sampled share within 0.05 by exact binomial limits",
    )


def counterexample_table(sweeps: dict[str, Results]) -> Table:
    rows: list[list[Scalar]] = []
    for name, (label, *_) in _COUNTEREXAMPLES.items():
        for cell, value, probability, worst, reached, events in _bad_events(sweeps[name]) if name in sweeps else []:
            rows.append([label, str(cell), value, worst, probability, reached, events, cell.trials])
    return Table(
        [
            "statement",
            "cell",
            "stated_value",
            "exact_value",
            "stated_probability",
            "exact_probability",
            "events",
            "trials",
        ],
        rows,
    )


def _tails(name: str, quantity: str, source: str) -> Callable[[Results], Finding]:
    bound = guarantees.TAIL_BOUNDS[name][1]
    return lambda results: examine_tails([bound(cell) for cell in results.cells], quantity, source)


def _p_isotropy(results: Results) -> Finding:
    cells = some(results.where(sketch="uniform_sampling") + results.where(sketch="identity_plus_sampling"))
    verdicts = [checks.mean_equals(cell.values("distortion"), 1.0, LEVEL / len(cells), 0.1) for cell in cells]
    means = [cell.summary("distortion")["mean"] for cell in cells]
    measured = f"the mean is {min(means):.3f} to {max(means):.3f} for p = {span(cell['p'] for cell in cells)}"
    return Finding(measured, all_of(verdicts), "t-intervals that hold 1 and lie within 10% of it")


def _theorem_5_2(results: Results) -> Finding:
    cells = some(results.where(sketch="identity_plus_sampling"))
    ratios = np.concatenate([cell.values("ratio") for cell in cells])
    bounds = np.concatenate([np.asarray(tw.theorem_5_2(c["sketch.alpha"], c.values("beta"), c["p"])) for c in cells])
    measured = f"{np.sum(ratios > bounds)} violations in {len(ratios):,} trials; {slack(bounds / ratios)} in the ratio"
    return Finding(
        measured,
        checks.never_exceeds(ratios, bounds),
        "deterministic: each trial against its own β, with α known",
    )


_SIMILAR = "Injections give ratios comparable to embeddings. Our reading: each mean is within 10% above the Gaussian's"
_NEAR_RELATIVE = "ratio² ≤ 1 + (1 − α + αδ)/(4αη), except with probability δ + η"
_ESTIMATED = "(α, δ) known, or δ an upper limit from separate trials"

STATEMENTS = [
    Statement("Figure 1, least squares", _SIMILAR, "osi_figure1_least_squares", _similar_quality),
    Statement("Figure 1, randomized SVD", _SIMILAR, "osi_figure1_randomized_svd", _similar_quality),
    Statement(
        "Proposition 2.1",
        "An (s, α, ρ)-OSI has β ≤ α + s(1 − α + αρ)/τ, except with probability ρ + τ",
        "osi_proposition_2_1",
        _tails("proposition_2_1", "β", "(α, ρ) known for each family"),
    ),
    Statement(
        "Proposition 2.3",
        "Some (s, α, 0)-OSI has β = α + s(1 − α)/q with probability q",
        "osi_proposition_2_3",
        _counterexample,
    ),
    Statement(
        "Figure 2",
        "The injection's right tail is heavier than the Gaussian's. Our reading: at the 99th percentile",
        "osi_figure2",
        _heavier_tail,
    ),
    Statement(
        "Figure 2, at every sketch size (our extension)",
        "Our extension, not the paper's claim: the caption holds whatever the Gaussian's k, which it does not state",
        "osi_figure2_crossing",
        _heavier_tail_at_every_k,
    ),
    Statement(
        "Theorem 3.1",
        "Some (1, 1, ρ)-OSI has ratio √2 with probability ρ",
        "osi_theorem_3_1",
        _counterexample,
    ),
    Statement(
        "Theorem 3.3",
        "Some (1, 1 − ε, 0)-OSI has ratio² ≥ 1 + L²/(1 + L)² with probability at least ε/(2L)",
        "osi_theorem_3_3",
        functools.partial(_counterexample, inequality=True),
    ),
    Statement(
        "Proposition 3.5",
        f"With injectivity on span(A, b): {_NEAR_RELATIVE}",
        "osi_proposition_3_5",
        _tails("proposition_3_5", "the ratio", _ESTIMATED),
    ),
    Statement(
        "Figure 3",
        "The ternary sketch misses the dominant direction half the time, so its ratio is bimodal",
        "osi_figure3",
        _bimodal,
    ),
    Statement(
        "Theorem 4.1",
        "Some (1, 1, 1/2)-OSI always has ratio √(2/(1 + τ²))",
        "osi_theorem_4_1",
        _counterexample,
    ),
    Statement(
        "Proposition 4.3",
        f"With injectivity on every span(V₁, vⱼ): {_NEAR_RELATIVE}",
        "osi_proposition_4_3",
        _tails("proposition_4_3", "the ratio", "δ an upper limit from separate trials"),
    ),
    Statement(
        "Corollary 4.5",
        "An (r + 1, α, ρ)-OSI meets Proposition 4.3 with δ = (q − r)ρ",
        "osi_proposition_4_3",
        _tails("corollary_4_5", "the ratio", "Gaussian cells, whose (α, ρ) we derive from a χ² union bound"),
    ),
    Statement(
        "Definition 5.1, p-isotropy of sampling",
        "Uniform sampling, scaled by (n/k)^(1/p), preserves the p-th power of the ℓp norm on average",
        "osi_p_isotropy",
        _p_isotropy,
    ),
    Statement("Theorem 5.2", "The ℓp ratio is at most 1 + 2(β/α)^(1/p)", "osi_lp_regression", _theorem_5_2),
    Statement(
        "Corollary 5.4",
        "The ℓp ratio is at most 1 + 2(t/α)^(1/p), except with probability ρ + 1/t",
        "osi_lp_regression",
        _tails("corollary_5_4", "the ratio", "α known and ρ = 0"),
    ),
]
