"""Which exact results apply to a cell, from its parameter columns and the facts of its instance."""

import math
from collections.abc import Mapping
from typing import Any

from resketch.theory import sketch_laws as tw
from resketch.theory.bidirectional import expected_losses
from resketch.theory.laws import Discrete, Law

Values = Mapping[str, Any]
_DENSITIES = {"rademacher": 1.0, "ternary": 1 / 2, "achlioptas": 1 / 3}


def exact_law(experiment: str, cell: Values, facts: Values, metric: str) -> Law | None:
    sketch, k = cell.get("sketch"), cell.get("k") or 0
    if "outcomes" in facts and metric in facts["outcomes"][0]:
        return Discrete((outcome[metric], outcome["probability"]) for outcome in facts["outcomes"])
    if (experiment == "least_squares" or (experiment == "lp_regression" and cell["p"] == 2)) and metric == "ratio":
        if sketch == "gaussian" and k >= facts["rank"] > 0:
            return tw.gaussian_least_squares(facts["rank"], k)
        if sketch == "exponential_spike" and cell["problem"] == "toy":
            return tw.exponential_spike_on_toy(cell["sketch.alpha"])
    if experiment == "randomized_svd" and metric == "ratio" and cell["matrix"] == "spike" and k == cell["rank"] == 1:
        n, tau = cell["matrix.n"], cell["matrix.tau"]
        if sketch in ("gaussian", "haar") and tau < 1:
            return tw.gaussian_on_spike(n, tau)
        if sketch in _DENSITIES:
            return tw.signs_on_spike(n, tau, _DENSITIES[sketch])
    one_vector = facts.get("dimension") == 1 or (experiment == "norm_preservation" and cell["p"] == 2)
    return tw.gaussian_squared_norm(k) if sketch == "gaussian" and one_vector else None


def mean_is_infinite(cell: Values, facts: Values, metric: str) -> bool:
    """Whether a bidirectional fit is so near to square that its loss has no mean to estimate."""
    m = min(cell["p1"], facts["rank"])
    if cell["ridge"]:
        return False
    pols = cell["protocol"] == "holdout" and cell["p1"] in range(facts["n"] - 2, facts["n"] + 1) and m >= facts["n"] - 2
    bols = abs(m - facts["n1"]) <= 1
    return pols if metric == "pols" else bols or (pols and metric == "gap")


def exact_mean(cell: Values, facts: Values, metric: str) -> float | None:
    """A bidirectional loss's expectation over the noise and W. B is the mean over the trials' own R."""
    continuous = cell["column_sketch"] in ("gaussian", "haar")  # so XR has rank min(p1, rank X)
    if "mean_bias" not in facts or not continuous or (metric != "pols" and cell["row_sketch"] != "gaussian"):
        return None
    m = min(cell["p1"], facts["rank"])
    value = expected_losses(facts["mean_bias"], facts["sigma"], facts["n"], facts["n1"], m)[metric]
    return value if math.isfinite(value) else None


def known_injectivity(cell: Values, s: int, rho: float) -> tuple[float, float] | None:
    """(α, ρ) for which the sketch is an injection on every s-dimensional subspace. `rho` is used if need be."""
    sketch = cell["sketch"]
    if sketch in ("exponential_spike", "coordinate_spike", "identity_plus_sampling"):
        return cell["sketch.alpha"], 0.0
    if sketch == "rare_spike":
        return 1 - cell["sketch.epsilon"], 0.0
    if sketch == "rare_collapse":
        return 1.0, cell["sketch.rho"]
    if sketch == "gaussian" and cell["k"] >= s:
        return tw.gaussian_injectivity(s, cell["k"], rho), rho
    return None
