"""The statements of Maillard and Munos."""

import functools
import math
from collections.abc import Callable

import numpy as np

from resketch.claims import checks, guarantees
from resketch.claims.checks import LEVEL, Verdict, all_of
from resketch.claims.guarantees import TailBound, ValueBound, clsr_bounds, norm_bounds
from resketch.claims.statements import Finding, Statement, examine_tails, slack, some, span
from resketch.inference.curves import power_law
from resketch.papers.maillard_munos import bounds as mm
from resketch.results import Cell, Results
from resketch.results.reading import grouped


def _lemma_1(results: Results) -> Finding:
    bounds: list[TailBound | None] = []
    for cell in results.cells:
        if upper := guarantees.lemma_1(cell):
            epsilon = functools.partial(mm.lemma_1, cell["k"])
            bounds += [TailBound(upper.values - 1, epsilon, 0.0), TailBound(1 - upper.values, epsilon, 0.0)]
    return examine_tails(bounds, "ε", "both sides, for the three laws", (0.01, 0.05, 0.2))


def _proposition_1(results: Results) -> Finding:
    return examine_tails([guarantees.proposition_1(cell) for cell in results.cells], "ε", "the least ε that M allows")


def _bounded(metric: str, label: str, cells: list[Cell]) -> list[tuple[Cell, ValueBound]]:
    pairs = [(cell, bounds[label]) for cell in cells if label in (bounds := clsr_bounds(cell, metric))]
    some(pairs)
    return pairs


def _telling(pairs: list[tuple[Cell, ValueBound]], trivial: Callable[[Cell], float]) -> list[tuple[Cell, ValueBound]]:
    """Those that meet the conditions, and in which the bound says more than a trivial one."""
    return [(cell, bound) for cell, bound in pairs if bound.applies and bound.value < trivial(cell)]


def _slack_of_mean(pairs: list[tuple[Cell, ValueBound]], metric: str) -> str:
    return slack(bound.value / cell.summary(metric)["mean"] for cell, bound in pairs)


def _risk_of_zero(cell: Cell) -> float:
    return float(cell.facts["target_energy"])


def _trivial_risk(cell: Cell) -> float:
    """What a truncated estimate achieves with no data at all."""
    return float(((cell.facts["L"] or math.inf) + cell.facts["target_sup"]) ** 2)


def _with_probability(
    metric: str, label: str, trivial: Callable[[Cell], float], **wanted: str
) -> Callable[[Results], Finding]:
    """A bound on a quantity that each trial computes exactly, which may fail with probability δ."""

    def examine(results: Results) -> Finding:
        pairs = _bounded(metric, label, results.where(**wanted))
        live = _telling(pairs, trivial)
        counts = [int(np.sum(cell.values(metric) > bound.value)) for cell, bound in live]
        verdicts = [
            checks.probability_at_most(count, cell.trials, cell["delta"], LEVEL / len(live))
            for count, (cell, _) in zip(counts, live, strict=True)
        ]
        factors = [b.value / float(np.quantile(c.values(metric), 1 - c["delta"])) for c, b in live or pairs]
        measured = (
            f"{len(live)} of {len(pairs)} cells meet the conditions with a bound that says something, at M = "
            f"{span(c.facts['M'] for c, _ in live or pairs)}; {sum(counts)} trials exceed it; {slack(factors)}"
        )
        return Finding(
            measured,
            all_of([*verdicts, Verdict.VACUOUS]),
            "exact binomial limits on the share of trials above the bound",
        )

    return examine


def _inequality_5(results: Results) -> Finding:
    pairs = _bounded("excess_risk", "Inequality (5)", results.cells)
    live = _telling(pairs, _trivial_risk)
    verdicts = [checks.mean_at_most(cell.values("excess_risk"), bound.value, LEVEL / len(live)) for cell, bound in live]
    measured = (
        f"the bound is {span(b.value for _, b in pairs)}, where truncation alone keeps the risk under "
        f"{span(_trivial_risk(c) for c, _ in pairs)}; {_slack_of_mean(pairs, 'excess_risk')}"
    )
    return Finding(
        measured,
        all_of([*verdicts, Verdict.VACUOUS]),
        "t-intervals, in the cells where the bound says something",
    )


def _inequality_6(results: Results) -> Finding:
    pairs = [pair for pair in _bounded("empirical_risk", "Inequality (6)", results.cells) if pair[1].applies]
    verdicts = []
    for cell, _ in pairs:
        excess = cell.values("empirical_risk") - cell.values("empirical_approximation")
        variance = guarantees.clsr_setting(cell).inequality_6(cell["features.N"], 0.0)
        verdicts.append(checks.mean_at_most(excess, variance, LEVEL / len(pairs), margin=0.2))
    measured = f"in {len(pairs)} cells, {_slack_of_mean(pairs, 'empirical_risk')}"
    return Finding(
        measured,
        all_of(verdicts),
        "t-intervals, to within 20% of σ²N/K: without truncation (6) is an equality",
    )


def _corollary_risk(results: Results) -> Finding:
    pairs = _bounded("excess_risk", "Corollary 1, (7)", results.where(M="corollary_risk"))
    live = _telling(pairs, _trivial_risk)
    # The bound is on a mean over the data, for most A. By Markov's inequality a mean under δ times it is enough.
    shown = [checks.mean_at_most(c.values("excess_risk"), c["delta"] * b.value, LEVEL / len(live)) for c, b in live]
    verdicts = [verdict if verdict == Verdict.SUPPORTED else Verdict.INCONCLUSIVE for verdict in shown]
    needed = (guarantees.clsr_setting(cell).least_projections() for cell, _ in pairs)
    measured = (
        f"its M is {span(c.facts['M'] for c, _ in pairs)} where it requires {span(needed)}; the bound is "
        f"{span(b.value for _, b in pairs)}; {_slack_of_mean(pairs, 'excess_risk')}"
    )
    return Finding(
        measured,
        all_of([*verdicts, Verdict.VACUOUS]),
        f"{len(live)} of {len(pairs)} cells meet the conditions",
    )


def _rate(results: Results) -> Finding:
    curves = [curve for curve in results.curves("K", results.where(M="sqrt")) if len(curve) > 2]
    verdicts, parts = [], []
    for curve in some(curves):
        K = np.array([cell["K"] for cell in curve], dtype=float)
        _, slope, interval = power_law(
            K, [c.values("excess_risk") - c.facts["remainder"] for c in curve], LEVEL / len(curves)
        )
        allowed = float(np.polyfit(np.log(K), np.log(np.log(K) / np.sqrt(K)), 1)[0])
        verdicts.append(checks.at_most(interval, allowed))
        parts.append(f"slope {slope:.2f} ({interval[0]:.2f} to {interval[1]:.2f}), where log K/√K has {allowed:.2f}")
    return Finding("; ".join(parts), all_of(verdicts), "log-log fit of the mean risk over K")


def _norms(metric: str, label: str, keep: Callable[[Cell], bool] = lambda cell: True) -> Callable[[Results], Finding]:
    def examine(results: Results) -> Finding:
        found = [(c, norm_bounds(c, metric).get(label)) for c in results.cells if keep(c)]
        pairs = [(cell, bound.value) for cell, bound in found if bound and bound.applies]
        sizes = [cell["features.N"] for cell in some([cell for cell, _ in pairs])]
        values, bounds = np.array([(cell.values(metric)[0], bound) for cell, bound in pairs]).T
        measured = (
            f"{span(values)} for N = {min(sizes)} to {max(sizes)}, under {span(bounds)}; {slack(bounds / values)}"
        )
        return Finding(measured, checks.never_exceeds(values, bounds), "computed exactly")

    return examine


def _beats(winner: str, loser: str, target: str | None, factor: float = 1.0) -> Callable[[Results], Finding]:
    def examine(results: Results) -> Finding:
        cells = [c for c in results.cells if target in (None, c["target"])]
        cells = [c for c in cells if target != "sparse" or c["target.nonzeros"] < math.sqrt(c["K"])]
        others = [column for column in results.columns if column not in ("estimator", "M")]
        groups = list(grouped(some(cells), others).values())
        verdicts, ratios = [], {name: list[float]() for name in ("least_squares", "ridge", "lasso")}
        for group in groups:
            risks = {cell["estimator"]: cell.values("excess_risk") for cell in group}
            verdicts.append(checks.mean_below(risks[winner], factor * risks[loser], LEVEL / len(groups)))
            for name in ratios.keys() & risks.keys():
                ratios[name].append(risks["clsr"].mean() / risks[name].mean())
        parts = [f"{span(found)} times that of {name}" for name, found in ratios.items() if found]
        return Finding(
            f"CLSR's mean risk is {', '.join(parts)}",
            all_of(verdicts),
            f"paired t-intervals in {len(groups)} settings",
        )

    return examine


_PRODUCT = "‖α⁺‖·√E‖φ‖²"

STATEMENTS = [
    Statement(
        "Lemma 1",
        "‖Au‖²/‖u‖² passes 1 + ε, or 1 − ε, with probability at most exp(−M(ε²/4 − ε³/6))",
        "clsr_lemma_1",
        _lemma_1,
    ),
    Statement(
        "Proposition 1",
        "K inner products are kept to within ε, except with probability δ, if M ≥ log(4K/δ)/(ε²/4 − ε³/6)",
        "clsr_proposition_1",
        _proposition_1,
    ),
    Statement(
        "Theorem 1",
        "Compression adds at most about 8·log(8K/δ)·‖α⁺‖²·E‖φ‖²/M to the approximation error, with probability 1 − δ",
        "clsr_theorem_1",
        _with_probability("approximation", "Theorem 1", _risk_of_zero),
    ),
    Statement(
        "Inequality (5)",
        "Truncated least squares has mean risk at most 9216·max(σ², L²)·(1 + log K)·N/K + 8 × the approximation error",
        "clsr_ordinary_least_squares",
        _inequality_5,
    ),
    Statement(
        "Inequality (6)",
        "Its mean error on the sample is at most σ²N/K + the approximation error there",
        "clsr_ordinary_least_squares",
        _inequality_6,
    ),
    Statement(
        "Corollary 1, first half",
        "At its own M, CLSR's mean risk is bounded by (7)",
        "clsr_corollary_risk",
        _corollary_risk,
    ),
    Statement(
        "Corollary 1, second half",
        "At its own M, CLSR's mean error on the sample is at most about 4σ‖α⁺‖·√(2·E‖φ‖²·log(8K/δ)/K)",
        "clsr_corollary_empirical",
        _with_probability("conditional_risk", "Corollary 1, second half", _risk_of_zero, M="corollary_empirical"),
    ),
    Statement("Remark 1, rate (8)", "With M ∝ √K the estimation error is O(log K/√K)", "clsr_rate", _rate),
    Statement(
        "Section 4.1, λ > 1",
        f"{_PRODUCT} is bounded in N. Our constant: λ/(λ − 1)",
        "clsr_norm_product",
        _norms("mean_product", guarantees.ORDER, lambda cell: (cell["target.decay"] or 0) > 1),
    ),
    Statement(
        "Section 4.1, λ = 1",
        f"{_PRODUCT} is O(log N). Our constant: 1 + log N",
        "clsr_norm_product",
        _norms("mean_product", guarantees.ORDER, lambda cell: cell["target.decay"] == 1),
    ),
    Statement(
        "Section 4.1, λ < 1",
        f"{_PRODUCT} is O(N^(1 − λ)). Our constant: 1/(1 − λ)",
        "clsr_norm_product",
        _norms("mean_product", guarantees.ORDER, lambda cell: (cell["target.decay"] or 1) < 1),
    ),
    Statement(
        "Proposition 2",
        "For a smooth wavelet, ‖α⁺‖·sup‖φ‖ ≤ L·2^γ·∫|φ₀|/(1 − 2^(1/2 − γ)) at every N",
        "clsr_wavelets",
        _norms("max_product", "Proposition 2"),
    ),
    Statement(
        "Section 4.1, Haar bound",
        "For Haar wavelets, ‖α⁺‖·sup‖φ‖ ≤ L/(4(1 − 2^(−1/2))) at every N",
        "clsr_wavelets",
        _norms("max_product", "Haar bound"),
    ),
    Statement(
        "Section 4.2, against least squares",
        "For N > √K, CLSR's bound has a lower order than least squares'. Our reading: its risk is lower too",
        "clsr_comparison",
        _beats("clsr", "least_squares", None),
    ),
    Statement(
        "Section 4.2, sparse target",
        "For sparsity S < √K, LASSO's bound has a lower order than CLSR's. Our reading: its risk is lower too",
        "clsr_comparison",
        _beats("lasso", "clsr", "sparse"),
    ),
    Statement(
        "Section 4.2, dense target (our reading)",
        "Otherwise CLSR may be an alternative to LASSO. Our firmer reading: its risk is at most twice LASSO's",
        "clsr_comparison",
        _beats("clsr", "lasso", "series", factor=2.0),
    ),
]
