"""Which exact results apply to a cell.

Nothing here sees an experiment itself. `cell` is a mapping of its parameter columns, such as "k" and "matrix.tau", and
`facts` holds what the experiment reported of its instance, such as "rank".
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from resketch.theory import sketch_laws
from resketch.theory.bidirectional import DesignSpectrum, expected_losses
from resketch.theory.laws import Discrete, Law, named_law
from resketch.values import Array

Values = Mapping[str, Any]

_DENSITY_BY_SIGN_SKETCH = {"rademacher": 1.0, "ternary": 1 / 2, "achlioptas": 1 / 3}
"""For each sketch of independent signs and zeros, the probability that an entry is nonzero."""


def is_built_in(cell: Values, facts: Values) -> bool:
    """Return whether the cell's names mean what our theory takes them to.

    They do not if a plug-in has taken the name of a built-in kind, or if the cell runs an algorithm other than plain
    sketch-and-solve or the plain rangefinder.
    """
    return "namesake" not in facts and cell.get("algorithm") in (None, "sketch_and_solve", "rangefinder")


def _stated_law(facts: Values, metric: str) -> Law | None:
    """Return the law that the experiment itself gives in its facts: by name, or by listing every outcome."""
    if metric in facts.get("laws", {}):
        return named_law(**facts["laws"][metric])
    if "outcomes" in facts and metric in facts["outcomes"][0]:
        atoms = [(outcome[metric], outcome["probability"]) for outcome in facts["outcomes"]]
        has_failures = any(value is None for value, _ in atoms)  # None stands for +∞, which no figure could draw
        return None if has_failures else Discrete(atoms)
    return None


def _least_squares_ratio_law(cell: Values, facts: Values) -> Law | None:
    """Return the law of sketch-and-solve's residual norm over the least one, if we know it for the cell's sketch."""
    sketch = cell.get("sketch")
    k = cell.get("k") or 0
    if sketch == "gaussian" and 0 < facts["rank"] <= k:
        return sketch_laws.gaussian_least_squares(facts["rank"], k)
    if sketch == "exponential_spike" and cell["problem"] == "toy":  # that is A = e₁ and b = e₂
        return sketch_laws.exponential_spike_on_toy(cell["sketch.alpha"])
    return None


def _randomized_svd_ratio_law(cell: Values) -> Law | None:
    """Return the law of the randomized SVD's error over the least possible one, if we know it.

    We do for the n×n spike matrix diag(1, τ, …, τ), approximated at rank 1 from a sketch that is a single vector.
    """
    if cell["matrix"] != "spike" or cell.get("k") != 1 or cell["rank"] != 1:
        return None
    sketch = cell.get("sketch")
    n = cell["matrix.n"]
    tau = cell["matrix.tau"]
    powers = cell.get("power_iterations") or 0
    if sketch in ("gaussian", "haar") and tau < 1:  # one vector of either has a uniform direction
        return sketch_laws.gaussian_on_spike(n, tau, powers)
    if sketch in _DENSITY_BY_SIGN_SKETCH:
        return sketch_laws.signs_on_spike(n, tau, _DENSITY_BY_SIGN_SKETCH[sketch], powers)
    return None


def _measures_one_vectors_stretch(experiment: str, cell: Values, facts: Values) -> bool:
    """Return whether every metric of a cell is ‖Ωᵀz‖²/‖z‖², for one fixed vector z."""
    if experiment == "injectivity":
        return facts.get("dimension") == 1
    return experiment == "norm_preservation" and cell["p"] == 2


def _derived_law(experiment: str, cell: Values, facts: Values, metric: str) -> Law | None:
    """Return the exact law that we have derived for a metric of a cell of this kind of `experiment`, if there is one.

    The metric "ratio" is the error of the sketched answer over the least possible error.
    """
    is_least_squares = experiment == "least_squares" or (experiment == "lp_regression" and cell["p"] == 2)
    if is_least_squares and metric == "ratio":
        return _least_squares_ratio_law(cell, facts)
    if experiment == "randomized_svd" and metric == "ratio":
        return _randomized_svd_ratio_law(cell)
    if cell.get("sketch") == "gaussian" and _measures_one_vectors_stretch(experiment, cell, facts):
        return sketch_laws.gaussian_squared_norm(cell.get("k") or 0)
    return None


def exact_law(experiment: str, cell: Values, facts: Values, metric: str) -> Law | None:
    """Return the exact `Law` of a metric, from a cell's parameter columns and facts, or None if none is known.

    A law that the experiment states in its facts comes first. Otherwise it is one of our own derivations, such as
    ratio² − 1 = χ²_d/χ²_(k−d+1) for least squares of rank d with a Gaussian sketch.

    Parameters
    ----------
    experiment : str
        The experiment's kind, such as "least_squares".
    cell : mapping
        The cell's parameter columns, such as ``{"sketch": "gaussian", "k": 256}``.
    facts : mapping
        What the experiment reports of its instance, such as ``{"rank": 64}``.
    metric : str
        The metric's name, such as "ratio".

    Returns
    -------
    Law or None
        The distribution of the metric in one trial.
    """
    stated = _stated_law(facts, metric)
    if stated is not None:
        return stated
    if not is_built_in(cell, facts):
        return None
    return _derived_law(experiment, cell, facts, metric)


def sizes(cell: Values, facts: Values) -> tuple[int, int]:
    """Return a bidirectional cell's n1 and p1: the numbers of rows and of columns that its projections leave."""
    return facts["n1"], facts.get("p1") or cell["p1"]


def mean_is_infinite(cell: Values, facts: Values, metric: str) -> bool:
    """Return whether a bidirectional fit is so near to square that a metric has no mean to estimate.

    pOLS fits p1 random combinations of the columns to n rows, and bOLS fits them to n1 combinations of the rows. The
    metric is the loss "pols" or "bols", or their difference, "gap". A least-squares fit has an infinite mean loss if
    its rank is within 1 of its number of independent rows. A ridge penalty always keeps the mean finite.
    """
    n1, p1 = sizes(cell, facts)
    n = facts["n"]
    projected_rank = min(p1, facts["rank"])
    if cell["ridge"]:
        return False
    # pOLS can blow up only where it is tested on other rows than it was fitted to. There the n training rows are
    # centred, which leaves n − 1 independent ones.
    pols_is_infinite = cell["protocol"] == "holdout" and n - 2 <= projected_rank and p1 <= n
    bols_is_infinite = abs(projected_rank - n1) <= 1
    if metric == "pols":
        return pols_is_infinite
    if metric == "gap":
        return pols_is_infinite or bols_is_infinite
    return bols_is_infinite


def _has_expected_loss(cell: Values, facts: Values, metric: str) -> bool:
    """Return whether our derivation of the expected losses applies to a metric of a bidirectional cell.

    It is for least squares with no penalty, on a design X whose spectrum is among the facts, after a Gaussian
    projection R of its columns. For any metric but the loss "pols", the projection of the rows must be Gaussian too.
    """
    spans_as_a_gaussian = cell["column_sketch"] in ("gaussian", "haar")  # so XR spans what it does for a Gaussian R
    if not spans_as_a_gaussian or "spectrum" not in facts or not is_built_in(cell, facts) or cell["ridge"]:
        return False
    return metric == "pols" or cell["row_sketch"] == "gaussian"  # pOLS does not project the rows


def _expected_loss(cell: Values, facts: Values, metric: str, bias_of: Callable[[DesignSpectrum, int], Any]) -> Any:
    """Return a bidirectional metric's expectation, or None if it is infinite or our derivation does not apply.

    The bias B is the part of the signal that p1 random combinations of the columns cannot express. `bias_of` takes the
    design's spectrum and p1, and gives B. If it gives an array of estimates, so does this.
    """
    if not _has_expected_loss(cell, facts, metric):
        return None
    n1, p1 = sizes(cell, facts)
    eigenvalues, weights = facts["spectrum"]  # a weight is the squared component of the signal along an eigenvector
    bias = bias_of(DesignSpectrum(tuple(eigenvalues), tuple(weights)), p1)
    projected_rank = min(p1, facts["rank"])
    # Observed data has no noise level σ. It has instead a residual that even OLS on all the columns leaves.
    sigma = facts.get("sigma", 0.0)
    losses = expected_losses(bias, sigma, facts["n"], n1, projected_rank, residual=facts.get("ols_loss", 0.0))
    if not np.all(np.isfinite(losses[metric])):
        return None
    return losses[metric]


def estimates_of_the_mean(cell: Values, facts: Values, metric: str) -> Array | None:
    """Return independent unbiased estimates of a bidirectional metric's mean, or None if we have no formula for it.

    Each is the formula for the mean, with the bias of one draw of the column projection R in place of the mean bias.
    They owe nothing to the cell's trials.
    """
    draws: Array | None = _expected_loss(cell, facts, metric, DesignSpectrum.bias_draws)
    return draws


def approximate_mean(cell: Values, facts: Values, metric: str) -> float | None:
    """Return a bidirectional metric's approximate mean, with nothing drawn, or None if we have no formula for it.

    It is good to some per cent: enough for advice, not for a verdict.
    """
    value: float | None = _expected_loss(cell, facts, metric, DesignSpectrum.approximate_bias)
    return value
