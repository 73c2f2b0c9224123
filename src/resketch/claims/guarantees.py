"""The papers' bounds as they apply to a cell, for the claims and the figures alike."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from resketch.claims.checks import LEVEL
from resketch.inference.intervals import proportion_interval
from resketch.papers.maillard_munos import bounds as mm
from resketch.results import Cell
from resketch.theory import sketch_laws as tw
from resketch.theory.catalogue import known_injectivity
from resketch.theory.laws import TIE
from resketch.values import Array

_RHO = 0.01
"""The failure probability that is granted to injectivity, where a sketch leaves the choice open."""
ORDER = "the paper's order, with our constant"
_LEMMA_1_LAWS = ("gaussian", "rademacher", "achlioptas")


@dataclass(frozen=True)
class TailBound:
    """P(value > threshold(η)) ≤ floor + η, for each η."""

    values: Array
    """The trials that it may be tested on."""
    threshold: Callable[[float], float]
    floor: float
    ceiling: float = math.inf
    """What the value can never exceed, whatever the sketch. A threshold above it says nothing."""


def _estimated_injectivity(cell: Cell, level: float) -> tuple[float, float, Array] | None:
    """α and an upper limit for δ from the first half of the trials, and the ratios of the other half.

    α is an order statistic. The chance of falling below the j-th of n is Beta(j, n − j + 1) for a continuous
    law, and less for one with atoms, so the limit is valid although α was chosen from the same trials.
    """
    if "alpha" not in cell.results.metrics or cell.trials < 2:
        return None
    half = cell.trials // 2
    under = int(_RHO * half)
    alpha = min(1.0, float(np.sort(cell.values("alpha")[:half])[under]))
    return (alpha, proportion_interval(under, half, level)[1], cell.values("ratio")[half:]) if alpha > 0 else None


def _near_relative(cell: Cell, alpha: float, delta: float, ratios: Array) -> TailBound:
    ceiling = cell.facts.get("ratio_of_zero", math.inf)
    return TailBound(ratios, lambda eta: tw.near_relative_ratio(alpha, delta, eta), delta, ceiling)


def _estimation_level(cell: Cell) -> float:
    return LEVEL / (2 * len(cell.results.cells))


def proposition_2_1(cell: Cell) -> TailBound | None:
    s = cell.facts["dimension"]
    if not (known := known_injectivity(cell.parameters, s, _RHO)):
        return None
    alpha, rho = known
    beta = np.where(cell.values("alpha") < alpha * (1 - TIE), np.inf, cell.values("beta"))  # either side fails
    return TailBound(beta, lambda tau: tw.proposition_2_1(s, alpha, rho, tau), rho)


def proposition_3_5(cell: Cell) -> TailBound | None:
    if cell["sketch"] != "gaussian" and (known := known_injectivity(cell.parameters, cell.facts["rank"] + 1, _RHO)):
        return _near_relative(cell, *known, cell.values("ratio"))
    estimated = _estimated_injectivity(cell, _estimation_level(cell))
    return _near_relative(cell, *estimated) if estimated else None


def _is_rangefinder(cell: Cell) -> bool:
    return not cell["truncate"] and (cell["k"] or math.inf) > cell["rank"]


def proposition_4_3(cell: Cell) -> TailBound | None:
    estimated = _estimated_injectivity(cell, _estimation_level(cell)) if _is_rangefinder(cell) else None
    return _near_relative(cell, *estimated) if estimated else None


def corollary_4_5(cell: Cell) -> TailBound | None:
    tail = cell.facts["matrix_rank"] - cell["rank"]
    known = known_injectivity(cell.parameters, cell["rank"] + 1, _RHO / tail) if _is_rangefinder(cell) else None
    return (
        _near_relative(cell, known[0], tail * known[1], cell.values("ratio")) if known and tail * known[1] < 1 else None
    )


def corollary_5_4(cell: Cell) -> TailBound | None:
    if cell["sketch"] != "identity_plus_sampling":
        return None
    return TailBound(
        cell.values("ratio"), lambda eta: float(tw.theorem_5_2(cell["sketch.alpha"], 1 / eta, cell["p"])), 0.0
    )


def lemma_1(cell: Cell) -> TailBound | None:
    """Its upper half."""
    if cell["sketch"] not in _LEMMA_1_LAWS or cell["p"] != 2:
        return None
    return TailBound(cell.values("distortion"), lambda eta: 1 + mm.lemma_1(cell["k"], eta), 0.0)


def proposition_1(cell: Cell) -> TailBound | None:
    if cell["sketch"] not in _LEMMA_1_LAWS:
        return None
    return TailBound(cell.values("error"), lambda delta: mm.proposition_1(cell["k"], cell["K"], delta), 0.0)


TAIL_BOUNDS: dict[str, tuple[str, Callable[[Cell], TailBound | None]]] = {
    "proposition_2_1": ("Proposition 2.1", proposition_2_1),
    "proposition_3_5": ("Proposition 3.5", proposition_3_5),
    "proposition_4_3": ("Proposition 4.3", proposition_4_3),
    "corollary_4_5": ("Corollary 4.5", corollary_4_5),
    "corollary_5_4": ("Corollary 5.4", corollary_5_4),
    "lemma_1": ("Lemma 1", lemma_1),
    "proposition_1": ("Proposition 1", proposition_1),
}


@dataclass(frozen=True)
class ValueBound:
    value: float
    applies: bool
    """Whether the cell meets the statement's conditions."""


def clsr_setting(cell: Cell) -> mm.Setting:
    names = ("alpha_norm", "mean_feature_norm", "max_feature_norm", "remainder")
    level = cell.facts["L"] or math.inf
    return mm.Setting(cell["K"], cell["delta"], cell["noise"], level, *(cell.facts[name] for name in names))


def clsr_bounds(cell: Cell, metric: str) -> dict[str, ValueBound]:
    """The bounds on a metric of compressed regression, by the paper's label."""
    setting, N = clsr_setting(cell), cell["features.N"]
    truncated = cell.facts["target_sup"] <= setting.L < math.inf
    bounds = {}
    if cell["estimator"] == "least_squares":
        if metric == "excess_risk":
            bounds["Inequality (5)"] = ValueBound(setting.inequality_5(N), truncated)
        if metric == "empirical_risk" and "empirical_approximation" in cell.results.metrics:
            remainder = cell.summary("empirical_approximation")["mean"]
            bounds["Inequality (6)"] = ValueBound(
                setting.inequality_6(N, remainder), cell.facts["target_sup"] <= setting.L
            )
    elif cell["estimator"] == "clsr":
        enough = cell.facts["M"] >= setting.least_projections() and cell["projection"] in _LEMMA_1_LAWS
        if metric == "approximation":
            bounds["Theorem 1"] = ValueBound(setting.theorem_1(cell.facts["M"]), enough)
        if metric == "excess_risk":
            applies = enough and truncated and cell["M"] == "corollary_risk"
            bounds["Corollary 1, (7)"] = ValueBound(setting.corollary_risk(), applies)
        if metric == "conditional_risk":
            applies = enough and cell["K"] < N and cell["M"] == "corollary_empirical"
            bounds["Corollary 1, second half"] = ValueBound(setting.corollary_empirical(), applies)
    return {label: bound for label, bound in bounds.items() if math.isfinite(bound.value)}


def norm_bounds(cell: Cell, metric: str) -> dict[str, ValueBound]:
    """The bounds of section 4.1 on a norm product."""
    features, lipschitz = cell["features"], cell.facts["lipschitz"]
    if features == "cosine" and cell["target"] == "series" and metric == "mean_product":
        smoothness = cell["target.decay"]
        value = mm.norm_product(smoothness, cell["features.N"])
        return {ORDER: ValueBound(value, 2 * cell["features.decay"] == smoothness)}
    if not lipschitz or cell["features.gamma"] != 1 or metric != "max_product":
        return {}
    if features == "haar":
        return {"Haar bound": ValueBound(mm.haar_bound(lipschitz), True)}
    # The mother wavelet is scaled down until sup Σφ₀² ≤ 1, as the proposition asks. The product is unchanged.
    integral = cell.facts["mother_integral"] / math.sqrt(cell.facts["mother_overlap"])
    applies = cell["features.moments"] >= 3 and cell["target"] == "triangle"
    return {"Proposition 2": ValueBound(mm.proposition_2(lipschitz, 1.0, integral), applies)}
