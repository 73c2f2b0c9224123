"""The paper's bounds as they apply to a cell, for `plot.bound`."""

import math

from resketch.paper import Bound, TailBound, ValueBound
from resketch.papers.maillard_munos import formulas
from resketch.results import Cell

_LEMMA_1_LAWS = ("gaussian", "rademacher", "achlioptas")


def _lemma_1(cell: Cell, metric: str) -> dict[str, TailBound]:
    """Its upper half."""
    applies = cell["sketch"] in _LEMMA_1_LAWS and cell["p"] == 2
    return {"Lemma 1": TailBound(lambda eta: 1 + formulas.lemma_1(cell["k"], eta))} if applies else {}


def _proposition_1(cell: Cell, metric: str) -> dict[str, TailBound]:
    bound = TailBound(lambda delta: formulas.proposition_1(cell["k"], cell["K"], delta))
    return {"Proposition 1": bound} if cell["sketch"] in _LEMMA_1_LAWS else {}


def clsr_setting(cell: Cell) -> formulas.Setting:
    names = ("alpha_norm", "mean_feature_norm", "max_feature_norm", "remainder")
    level = cell.facts["L"] or math.inf
    return formulas.Setting(cell["K"], cell["delta"], cell["noise"], level, *(cell.facts[name] for name in names))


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
        if metric in ("conditional_risk", "truncated_risk"):
            applies = enough and truncated and cell["K"] < N and cell["M"] == "corollary_empirical"
            bounds["Corollary 1, second half"] = ValueBound(setting.corollary_empirical(), applies)
            if metric == "truncated_risk":
                repaired = setting.corollary_empirical() + setting.remainder
                bounds["that bound, plus the approximation error (ours)"] = ValueBound(repaired, applies)
    return {label: bound for label, bound in bounds.items() if math.isfinite(bound.value)}


def norm_bounds(cell: Cell, metric: str) -> dict[str, ValueBound]:
    """The bounds of section 4.1 on a norm product."""
    features, lipschitz = cell["features"], cell.facts["lipschitz"]
    if features == "cosine" and cell["target"] == "series" and metric == "mean_product":
        smoothness = cell["target.decay"]
        value = formulas.norm_product(smoothness, cell["features.N"])
        applies = smoothness > 0 and 2 * cell["features.decay"] == smoothness
        return {"the paper's order, with our constant": ValueBound(value, applies)}
    if (
        not lipschitz
        or features not in ("haar", "daubechies")
        or cell["features.gamma"] != 1
        or metric != "max_product"
    ):
        return {}
    if features == "haar":
        return {"Haar bound": ValueBound(formulas.haar_bound(lipschitz), True)}
    # The mother wavelet is scaled down until sup Σφ₀² ≤ 1, as the proposition asks. The product is unchanged.
    integral = cell.facts["mother_integral"] / math.sqrt(cell.facts["mother_overlap"])
    applies = cell["features.moments"] >= 3 and cell["target"] == "triangle"
    return {"Proposition 2": ValueBound(formulas.proposition_2(lipschitz, 1.0, integral), applies)}


BOUNDS = {
    "lemma_1": Bound("norm_preservation", "tail", _lemma_1),
    "proposition_1": Bound("inner_products", "tail", _proposition_1),
    "clsr": Bound("compressed_regression", "band", clsr_bounds),
    "norms": Bound("feature_norms", "band", norm_bounds),
}
