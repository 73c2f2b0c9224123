"""Which exact results apply to a cell, from its parameter columns and the facts of its instance."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from resketch.theory import sketch_laws
from resketch.theory.bidirectional import Spectrum, expected_losses
from resketch.theory.laws import Discrete, Law, named_law
from resketch.values import Array

Values = Mapping[str, Any]
_DENSITIES = {"rademacher": 1.0, "ternary": 1 / 2, "achlioptas": 1 / 3}


def is_built_in(cell: Values, facts: Values) -> bool:
    """Whether the cell's names mean what our theory takes them to."""
    return "namesake" not in facts and cell.get("algorithm") in (None, "sketch_and_solve", "rangefinder")


def exact_law(experiment: str, cell: Values, facts: Values, metric: str) -> Law | None:
    """The exact `Law` of a metric, from a cell's parameter columns and facts. None if none is known."""
    sketch, k = cell.get("sketch"), cell.get("k") or 0
    if metric in facts.get("laws", {}):
        return named_law(**facts["laws"][metric])
    if "outcomes" in facts and metric in facts["outcomes"][0]:
        return Discrete((outcome[metric], outcome["probability"]) for outcome in facts["outcomes"])
    if not is_built_in(cell, facts):
        return None
    if (experiment == "least_squares" or (experiment == "lp_regression" and cell["p"] == 2)) and metric == "ratio":
        if sketch == "gaussian" and k >= facts["rank"] > 0:
            return sketch_laws.gaussian_least_squares(facts["rank"], k)
        if sketch == "exponential_spike" and cell["problem"] == "toy":
            return sketch_laws.exponential_spike_on_toy(cell["sketch.alpha"])
    if experiment == "randomized_svd" and metric == "ratio" and cell["matrix"] == "spike" and k == cell["rank"] == 1:
        n, tau = cell["matrix.n"], cell["matrix.tau"]
        powers = cell.get("power_iterations") or 0
        if sketch in ("gaussian", "haar") and tau < 1:
            return sketch_laws.gaussian_on_spike(n, tau, powers)
        if sketch in _DENSITIES:
            return sketch_laws.signs_on_spike(n, tau, _DENSITIES[sketch], powers)
    one_vector = facts.get("dimension") == 1 or (experiment == "norm_preservation" and cell["p"] == 2)
    return sketch_laws.gaussian_squared_norm(k) if sketch == "gaussian" and one_vector else None


def sizes(cell: Values, facts: Values) -> tuple[int, int]:
    """A bidirectional cell's n1 and p1."""
    return facts["n1"], facts.get("p1") or cell["p1"]


def mean_is_infinite(cell: Values, facts: Values, metric: str) -> bool:
    """Whether a bidirectional fit is so near to square that its loss has no mean to estimate."""
    (n1, p1), n = sizes(cell, facts), facts["n"]
    m = min(p1, facts["rank"])
    if cell["ridge"]:
        return False
    pols = cell["protocol"] == "holdout" and n - 2 <= m <= p1 <= n
    return pols if metric == "pols" else abs(m - n1) <= 1 or (pols and metric == "gap")


def _expected(cell: Values, facts: Values, metric: str, bias: Callable[[Spectrum, int], Any]) -> Any:
    """A bidirectional loss's expectation given B, or None where our derivation does not apply."""
    continuous = cell["column_sketch"] in ("gaussian", "haar")  # so XR spans what it does for a Gaussian R
    if (
        "spectrum" not in facts
        or not is_built_in(cell, facts)
        or cell["ridge"]
        or not continuous
        or (metric != "pols" and cell["row_sketch"] != "gaussian")
    ):
        return None
    n1, p1 = sizes(cell, facts)
    B, m = bias(Spectrum(*map(tuple, facts["spectrum"])), p1), min(p1, facts["rank"])
    value = expected_losses(B, facts.get("sigma", 0.0), facts["n"], n1, m, facts.get("ols_loss", 0.0))[metric]
    return value if np.all(np.isfinite(value)) else None


def expected_draws(cell: Values, facts: Values, metric: str) -> Array | None:
    """Independent unbiased estimates of the expectation, exact but for R. They owe nothing to the trials."""
    draws: Array | None = _expected(cell, facts, metric, Spectrum.bias_draws)
    return draws


def approximate_mean(cell: Values, facts: Values, metric: str) -> float | None:
    """With nothing drawn at all. It is good to some per cent: enough for advice, not for a verdict."""
    value: float | None = _expected(cell, facts, metric, Spectrum.approximate_bias)
    return value
