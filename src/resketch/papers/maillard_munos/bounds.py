"""The paper's bounds as they apply to a cell, for `plot.bound`.

Each function returns bounds by their labels, or nothing if none speaks of the cell and the metric. A `ValueBound` also
says whether the cell meets its statement's conditions.
"""

import math

from resketch.paper import Bound, TailBound, ValueBound
from resketch.papers.maillard_munos import formulas
from resketch.results import Cell

_PAPERS_SKETCHES = ("gaussian", "rademacher", "achlioptas")
"""The three distributions that section 2 lists for the entries of the projection."""
_LEAST_MOMENTS_FOR_C1 = 3
"""A Daubechies wavelet is C¹, as Proposition 2 needs, from this many vanishing moments on."""


def _lemma_1(cell: Cell, metric: str) -> dict[str, TailBound]:
    """Return the upper half of Lemma 1: the 1 + ε that ‖Au‖²/‖u‖² exceeds with probability at most η."""
    if cell["sketch"] not in _PAPERS_SKETCHES or cell["p"] != 2:
        return {}
    return {"Lemma 1": TailBound(lambda eta: 1 + formulas.lemma_1(cell["k"], eta))}


def _proposition_1(cell: Cell, metric: str) -> dict[str, TailBound]:
    """Return Proposition 1: the ε that the worst error of K inner products exceeds with probability at most δ."""
    if cell["sketch"] not in _PAPERS_SKETCHES:
        return {}
    return {"Proposition 1": TailBound(lambda delta: formulas.proposition_1(cell["k"], cell["K"], delta))}


def clsr_setting(cell: Cell) -> formulas.Setting:
    """Return the quantities of a compressed-regression cell that the paper's bounds are written in."""
    return formulas.Setting(
        K=cell["K"],
        delta=cell["delta"],
        sigma=cell["noise"],
        L=cell.facts["L"] or math.inf,  # no truncation is truncation at infinity
        alpha_norm=cell.facts["alpha_norm"],
        mean_feature_norm=cell.facts["mean_feature_norm"],
        max_feature_norm=cell.facts["max_feature_norm"],
        remainder=cell.facts["remainder"],
    )


def _is_truncated_above_the_target(cell: Cell, setting: formulas.Setting) -> bool:
    """Return whether predictions are truncated at a finite L that bounds the target, as section 3.1 assumes."""
    return bool(cell.facts["target_sup"] <= setting.L < math.inf)


def _uncompressed_bounds(cell: Cell, metric: str) -> dict[str, ValueBound]:
    """Return the bound of section 3.1 on a metric of least squares on all N features, by its label, if there is one.

    A bound `applies` if the cell meets its conditions. Those compare sup|f*|, the fact "target_sup", with the level L
    at which predictions are truncated.
    """
    setting = clsr_setting(cell)
    N = cell["features.N"]
    if metric == "excess_risk":
        applies = _is_truncated_above_the_target(cell, setting)
        return {"Inequality (5)": ValueBound(setting.inequality_5(N), applies)}
    if metric == "empirical_risk" and "empirical_approximation" in cell.results.metrics:
        # The features' approximation error at the sample's points is random, so its mean over the trials is used.
        empirical_remainder = cell.summary("empirical_approximation")["mean"]
        applies = cell.facts["target_sup"] <= setting.L  # it needs no truncation, but none may cut into the target
        return {"Inequality (6)": ValueBound(setting.inequality_6(N, empirical_remainder), applies)}
    return {}


def _compressed_bounds(cell: Cell, metric: str) -> dict[str, ValueBound]:
    """Return the bounds of Theorem 1 or Corollary 1 on a metric of least squares on M compressed features, by label.

    A bound `applies` if the cell meets its conditions. K is the number of samples, and N that of the original features.
    """
    setting = clsr_setting(cell)
    M = cell.facts["M"]
    theorem_applies = cell["projection"] in _PAPERS_SKETCHES and setting.least_projections() <= M
    corollary_applies = theorem_applies and _is_truncated_above_the_target(cell, setting)

    # Each half of the corollary holds at an M of its own, which a sweep asks for by a name in place of a number.
    if metric == "approximation":
        return {"Theorem 1": ValueBound(setting.theorem_1(M), theorem_applies)}
    if metric == "excess_risk":
        applies = corollary_applies and cell["M"] == "corollary_risk"
        return {"Corollary 1, (7)": ValueBound(setting.corollary_risk(), applies)}
    if metric in ("conditional_risk", "truncated_risk"):  # the error on the sample, before and after truncation
        applies = corollary_applies and cell["K"] < cell["features.N"] and cell["M"] == "corollary_empirical"
        bounds = {"Corollary 1, second half": ValueBound(setting.corollary_empirical(), applies)}
        if metric == "truncated_risk":
            # We find the printed bound false if the features cannot express the target. Our repair adds their error.
            repaired = setting.corollary_empirical() + setting.remainder
            bounds["that bound, plus the approximation error (ours)"] = ValueBound(repaired, applies)
        return bounds
    return {}


def clsr_bounds(cell: Cell, metric: str) -> dict[str, ValueBound]:
    """Return the finite bounds on a metric of compressed regression. The paper has none for ridge or the LASSO."""
    if cell["estimator"] == "least_squares":
        bounds = _uncompressed_bounds(cell, metric)
    elif cell["estimator"] == "clsr":
        bounds = _compressed_bounds(cell, metric)
    else:
        return {}
    return {label: bound for label, bound in bounds.items() if math.isfinite(bound.value)}


def _cosine_bound(cell: Cell) -> dict[str, ValueBound]:
    """Return the bound on ‖α⁺‖·√E‖φ‖² for cosine features φ and a target whose coefficients fall as i^(−λ).

    α⁺ holds the coefficients of the target's best approximation by the features. λ is the target's `decay`.
    """
    smoothness = cell["target.decay"]
    value = formulas.norm_product(smoothness, cell["features.N"])
    applies = smoothness > 0 and 2 * cell["features.decay"] == smoothness  # the paper rescales by i^(−λ/2)
    return {"the paper's order, with our constant": ValueBound(value, applies)}


def _wavelet_bound(cell: Cell) -> dict[str, ValueBound]:
    """Return the bound on ‖α⁺‖·sup‖φ‖ for wavelet features φ, if the target is Lipschitz and they are scaled for that.

    α⁺ holds the coefficients of the target's best approximation by the features. They are scaled for targets of
    smoothness γ, which is 1 for a Lipschitz one. A bound `applies` if the cell meets its conditions.
    """
    lipschitz = cell.facts["lipschitz"]
    if not lipschitz or cell["features.gamma"] != 1:
        return {}
    if cell["features"] == "haar":
        return {"Haar bound": ValueBound(formulas.haar_bound(lipschitz), applies=True)}
    # The proposition asks that the mother wavelet φ₀ have an overlap sup Σₗ φ₀(x − l)² of at most 1. So φ₀ is divided
    # by the root of its overlap, which scales ∫|φ₀| alike and leaves ‖α⁺‖·sup‖φ‖ unchanged.
    integral = cell.facts["mother_integral"] / math.sqrt(cell.facts["mother_overlap"])
    value = formulas.proposition_2(lipschitz, gamma=1.0, mother_integral=integral)
    # It also asks for C¹ wavelets. Ours are periodic, and of our targets only the triangle is Lipschitz on the circle.
    applies = cell["features.moments"] >= _LEAST_MOMENTS_FOR_C1 and cell["target"] == "triangle"
    return {"Proposition 2": ValueBound(value, applies)}


def norm_bounds(cell: Cell, metric: str) -> dict[str, ValueBound]:
    """Return the bound of section 4.1 on the product of ‖α⁺‖ and a norm of the features, if it has one for the cell.

    α⁺ holds the coefficients of the target's best approximation by the features φ. The norm is √E‖φ‖² for the metric
    "mean_product", and sup‖φ‖ for "max_product".
    """
    if metric == "mean_product" and cell["features"] == "cosine" and cell["target"] == "series":
        return _cosine_bound(cell)
    if metric == "max_product" and cell["features"] in ("haar", "daubechies"):
        return _wavelet_bound(cell)
    return {}


BOUNDS = {
    "lemma_1": Bound("norm_preservation", "tail", _lemma_1),
    "proposition_1": Bound("inner_products", "tail", _proposition_1),
    "clsr": Bound("compressed_regression", "band", clsr_bounds),
    "norms": Bound("feature_norms", "band", norm_bounds),
}
