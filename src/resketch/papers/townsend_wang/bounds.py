"""The paper's tail bounds as they apply to a cell, for `plot.bound`."""

import math

import numpy as np

from resketch.inference.intervals import proportion_interval
from resketch.inference.verdicts import LEVEL
from resketch.paper import Bound, TailBound
from resketch.papers.townsend_wang import formulas
from resketch.results import Cell
from resketch.theory.catalogue import is_built_in
from resketch.theory.sketch_laws import gaussian_injectivity

_RHO = 0.01
"""The failure probability that is granted to injectivity, where a sketch leaves the choice open."""
Injectivity = tuple[float, float] | None


def _known(cell: Cell, s: int, rho: float) -> Injectivity:
    """(α, ρ) for which the sketch is an injection on every s-dimensional subspace. `rho` is used if need be."""
    sketch = cell["sketch"]
    if not is_built_in(cell.parameters, cell.facts):
        return None
    if sketch in ("exponential_spike", "coordinate_spike", "identity_plus_sampling"):
        return cell["sketch.alpha"], 0.0
    if sketch == "rare_spike":
        return 1 - cell["sketch.epsilon"], 0.0
    if sketch == "rare_collapse":
        return 1.0, cell["sketch.rho"]
    if sketch == "gaussian" and cell["k"] >= s:
        return gaussian_injectivity(s, cell["k"], rho), rho
    return None


def _estimated(cell: Cell) -> Injectivity:
    """α, and an upper limit for δ, from the first half of the trials.

    α is an order statistic. The chance of falling below the j-th of n is Beta(j, n − j + 1) for a continuous
    law, and less for one with atoms, so the limit is valid although α was chosen from the same trials.
    """
    if "alpha" not in cell.results.metrics or cell.trials < 2 or not is_built_in(cell.parameters, cell.facts):
        return None
    half = cell.trials // 2
    under = int(_RHO * half)
    alpha = min(1.0, float(np.sort(cell.values("alpha")[:half])[under]))
    return (alpha, proportion_interval(under, half, LEVEL / (2 * len(cell.results.cells)))[1]) if alpha > 0 else None


def _near_relative(label: str, found: Injectivity) -> dict[str, TailBound]:
    return {label: TailBound(lambda eta: formulas.near_relative_ratio(*found, eta), found[1])} if found else {}


def _is_rangefinder(cell: Cell) -> bool:
    plain = "matrix_rank" in cell.facts and not (cell["truncate"] or cell["power_iterations"])
    return plain and (cell["k"] or math.inf) > cell["rank"]


def _proposition_2_1(cell: Cell, metric: str) -> dict[str, TailBound]:
    known = _known(cell, s := cell.facts["dimension"], _RHO)
    return (
        {"Proposition 2.1": TailBound(lambda tau: formulas.proposition_2_1(s, *known, tau), known[1])} if known else {}
    )


def _proposition_3_5(cell: Cell, metric: str) -> dict[str, TailBound]:
    known = None if cell["sketch"] == "gaussian" else _known(cell, cell.facts["rank"] + 1, _RHO)
    return _near_relative("Proposition 3.5", known or _estimated(cell))


def _proposition_4_3(cell: Cell, metric: str) -> dict[str, TailBound]:
    return _near_relative("Proposition 4.3", _estimated(cell) if _is_rangefinder(cell) else None)


def _corollary_4_5(cell: Cell, metric: str) -> dict[str, TailBound]:
    tail = cell.facts.get("matrix_rank", 0) - cell["rank"]
    known = _known(cell, cell["rank"] + 1, _RHO / tail) if _is_rangefinder(cell) else None
    return _near_relative("Corollary 4.5", (known[0], tail * known[1]) if known and tail * known[1] < 1 else None)


def _corollary_5_4(cell: Cell, metric: str) -> dict[str, TailBound]:
    if cell["sketch"] != "identity_plus_sampling":
        return {}
    return {"Corollary 5.4": TailBound(lambda eta: formulas.theorem_5_2(cell["sketch.alpha"], 1 / eta, cell["p"]))}


BOUNDS = {
    "proposition_2_1": Bound("injectivity", "tail", _proposition_2_1, metric="beta"),
    "proposition_3_5": Bound("least_squares", "tail", _proposition_3_5),
    "proposition_4_3": Bound("randomized_svd", "tail", _proposition_4_3),
    "corollary_4_5": Bound("randomized_svd", "tail", _corollary_4_5),
    "corollary_5_4": Bound("lp_regression", "tail", _corollary_5_4),
}
