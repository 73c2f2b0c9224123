"""The paper's tail bounds as they apply to a cell, for `plot.bound`.

Each function that is named for a statement returns that statement's bound under its label, or nothing if the statement
does not apply to the cell. The bounds are the paper's. The α and ρ that are put into them are known from the sketch's
construction, or else derived or estimated by us.
"""

import math
from dataclasses import dataclass

import numpy as np

from resketch.inference.intervals import proportion_interval
from resketch.inference.verdicts import LEVEL
from resketch.paper import Bound, TailBound
from resketch.papers.townsend_wang import formulas
from resketch.results import Cell
from resketch.theory.catalogue import is_built_in
from resketch.theory.sketch_laws import gaussian_injectivity

_FAILURE_PROBABILITY = 0.01
"""The failure probability that is granted to injectivity, where a sketch leaves the choice open."""


@dataclass(frozen=True)
class _Guarantee:
    """Except with probability `failure`, the sketch has ‖Ωᵀx‖² ≥ alpha·‖x‖² for all x in a subspace."""

    alpha: float
    failure: float


def _known_injectivity(cell: Cell, s: int, rho: float) -> _Guarantee | None:
    """Return what the cell's sketch is proved to guarantee on every s-dimensional subspace, if anything.

    The guarantee is an α with ‖Ωᵀx‖² ≥ α‖x‖² on the subspace, and the probability that this fails. A Gaussian sketch
    has an α for any failure probability, and is given `rho`. The other sketches fix both by their construction.
    """
    sketch = cell["sketch"]
    if not is_built_in(cell.parameters, cell.facts):  # a user's code may go by the same names
        return None
    if sketch in ("exponential_spike", "coordinate_spike", "identity_plus_sampling"):
        return _Guarantee(cell["sketch.alpha"], failure=0.0)
    if sketch == "rare_spike":
        return _Guarantee(1 - cell["sketch.epsilon"], failure=0.0)
    if sketch == "rare_collapse":
        return _Guarantee(1.0, failure=cell["sketch.rho"])
    if sketch == "gaussian" and cell["k"] >= s:
        return _Guarantee(gaussian_injectivity(s, cell["k"], rho), failure=rho)
    return None


def _estimated_injectivity(cell: Cell) -> _Guarantee | None:
    """Estimate α from the first half of a cell's trials, with an upper limit for the probability of falling below it.

    A trial's "alpha" is its least ‖Ωᵀx‖²/‖x‖² on the subspace, and the estimate is a low order statistic of those. The
    chance of falling below the j-th of n is Beta(j, n − j + 1) for a continuous law, and less for one with atoms, so
    the limit is valid although α was chosen from the same trials. It returns None if the trials do not record α or
    show no positive one, or if the cell runs a user's algorithm or a namesake of our kinds.
    """
    if "alpha" not in cell.results.metrics or cell.trials < 2 or not is_built_in(cell.parameters, cell.facts):
        return None
    trials = cell.trials // 2
    rising_alphas = np.sort(cell.values("alpha")[:trials])
    failures = int(_FAILURE_PROBABILITY * trials)  # so many trials fall below the estimate, which makes j one more
    alpha = min(1.0, float(rising_alphas[failures]))  # the paper's α is at most 1
    if alpha <= 0:
        return None
    level = LEVEL / (2 * len(cell.results.cells))  # half of the allowed chance of error, shared among the cells
    _, most_failure = proportion_interval(failures, trials, level)
    return _Guarantee(alpha, most_failure)


def _near_relative_bound(label: str, guarantee: _Guarantee | None) -> dict[str, TailBound]:
    """Return, under `label`, the paper's tail bound on the ratio of the sketched error to the least possible one.

    `guarantee` has the sketch's injectivity α and the probability that this fails. Without one there is no bound.
    """
    if guarantee is None:
        return {}

    def threshold(eta: float) -> float:
        """Return the ratio that is exceeded with probability at most η, beyond that of injectivity failing."""
        return formulas.near_relative_ratio(guarantee.alpha, guarantee.failure, eta)

    return {label: TailBound(threshold, floor=guarantee.failure)}


def _is_the_papers_rangefinder(cell: Cell) -> bool:
    """Return whether a cell is the randomized SVD of section 4: k > r, with no truncation and no power iteration."""
    # The bounds of that section need the rank of the whole matrix. The cell's own "rank" is the target rank r.
    if "matrix_rank" not in cell.facts or cell["truncate"] or cell["power_iterations"]:
        return False
    k = cell["k"] or math.inf  # a cell that states no k is not excluded
    return k > cell["rank"]


def _proposition_2_1(cell: Cell, metric: str) -> dict[str, TailBound]:
    """Return Proposition 2.1's bound on the greatest stretch β, if the sketch's injectivity is known.

    β is the greatest ‖Ωᵀx‖²/‖x‖² on the cell's subspace, and the injectivity α is a lower bound on that quotient.
    `metric` is not used: every function that makes a bound is given it.
    """
    s = cell.facts["dimension"]
    guarantee = _known_injectivity(cell, s, _FAILURE_PROBABILITY)
    if guarantee is None:
        return {}

    def threshold(tau: float) -> float:
        """Return the stretch that is exceeded with probability at most τ, beyond that of injectivity failing."""
        return formulas.proposition_2_1(s, guarantee.alpha, guarantee.failure, tau)

    return {"Proposition 2.1": TailBound(threshold, floor=guarantee.failure)}


def _proposition_3_5(cell: Cell, metric: str) -> dict[str, TailBound]:
    """Return Proposition 3.5's tail bound on the least-squares ratio, or nothing if the sketch has no injectivity α.

    It needs ‖Ωᵀx‖² ≥ α‖x‖² on the span of A and b, whose dimension is the rank plus 1. That α is a proved one, or else
    is estimated from the trials. `metric` is not used: every function that makes a bound is given it.
    """
    guarantee = None
    if cell["sketch"] != "gaussian":  # our formula for a Gaussian's α is loose, so the trials give that
        guarantee = _known_injectivity(cell, cell.facts["rank"] + 1, _FAILURE_PROBABILITY)
    if guarantee is None:
        guarantee = _estimated_injectivity(cell)
    return _near_relative_bound("Proposition 3.5", guarantee)


def _proposition_4_3(cell: Cell, metric: str) -> dict[str, TailBound]:
    """Return Proposition 4.3's bound on the randomized SVD's ratio, with α and δ estimated from the trials."""
    if not _is_the_papers_rangefinder(cell):
        return {}
    return _near_relative_bound("Proposition 4.3", _estimated_injectivity(cell))


def _corollary_4_5(cell: Cell, metric: str) -> dict[str, TailBound]:
    """Return Corollary 4.5's bound on the randomized SVD's ratio, if the sketch's injectivity is known.

    For a matrix of rank q and a target rank r, it needs ‖Ωᵀx‖² ≥ α‖x‖² on q − r subspaces of dimension r + 1. If each
    fails with probability ρ, then by a union bound some does with at most δ = (q − r)ρ. `metric` is not used: every
    function that makes a bound is given it.
    """
    if not _is_the_papers_rangefinder(cell):
        return {}
    subspaces = cell.facts["matrix_rank"] - cell["rank"]
    on_each = _known_injectivity(cell, cell["rank"] + 1, _FAILURE_PROBABILITY / subspaces)
    if on_each is None:
        return {}
    on_all = _Guarantee(on_each.alpha, failure=subspaces * on_each.failure)
    if on_all.failure >= 1:
        return {}
    return _near_relative_bound("Corollary 4.5", on_all)


def _corollary_5_4(cell: Cell, metric: str) -> dict[str, TailBound]:
    """Return Corollary 5.4's bound on the ℓp ratio, for the one sketch that is known to be an ℓp injection.

    `metric` is not used: every function that makes a bound is given it.
    """
    if cell["sketch"] != "identity_plus_sampling":
        return {}

    def threshold(eta: float) -> float:
        """Return the ratio that is exceeded with probability at most η, beyond that of injectivity failing."""
        # By Markov's inequality, the sketch stretches the optimal residual beyond β = 1/η with probability at most η.
        return formulas.theorem_5_2(cell["sketch.alpha"], beta=1 / eta, p=cell["p"])

    return {"Corollary 5.4": TailBound(threshold)}


BOUNDS = {
    "proposition_2_1": Bound("injectivity", "tail", _proposition_2_1, metric="beta"),
    "proposition_3_5": Bound("least_squares", "tail", _proposition_3_5),
    "proposition_4_3": Bound("randomized_svd", "tail", _proposition_4_3),
    "corollary_4_5": Bound("randomized_svd", "tail", _corollary_4_5),
    "corollary_5_4": Bound("lp_regression", "tail", _corollary_5_4),
}
