"""The three implications that Lan and Yang state. Their theorem, data sets and figures are not known to us."""

import functools
import itertools
from collections.abc import Callable, Sequence

import numpy as np

from resketch.claims import checks
from resketch.claims.checks import LEVEL, Verdict, all_of
from resketch.claims.statements import Finding, Statement, figure, some, span
from resketch.inference.curves import GapFit, PairedCurve, fit_gap
from resketch.results import Cell, Results
from resketch.results.tables import Table
from resketch.theory.catalogue import exact_mean, mean_is_infinite
from resketch.values import Scalar

DATASETS = ("ames", "tecator", "chicago", "permeability")
_OURS = "For p₁ ≤ n₁ − 8, on our data and protocol; the paper's own are not known to us"
_SHAPES = {
    Verdict.SUPPORTED: "dips",
    Verdict.CONTRADICTED: "is monotone",
    Verdict.INCONCLUSIVE: "shows no clear dip",
}


def _curves(results: Results, **wanted: Scalar) -> Sequence[list[Cell]]:
    """A curve over p1 for each n1/n, smallest first, as far as a t-interval can be trusted.

    The gap's tail is that of an F(p1, n1 − p1 + 1) variable, whose fourth moment needs n1 − p1 ≥ 8.
    """
    cells = [cell for cell in results.where(**wanted) if cell["p1"] <= cell.facts["n1"] - 8]
    return some(sorted(results.curves("p1", cells), key=lambda curve: curve[0]["row_fraction"]))


class _Shape:
    def __init__(self, cells: list[Cell], metric: str, level: float) -> None:
        self.x = [cell["p1"] for cell in cells]
        self.curve = PairedCurve(np.array([cell.values(metric) for cell in cells]), level)
        self.verdict = checks.falls_then_rises(self.curve, self.x[0] == 1, self.x[-1] >= cells[0].facts["rank"])

    def before(self, other: "_Shape") -> Verdict:
        return checks.turns_sooner(self.curve, self.x, other.curve, other.x)

    def __str__(self) -> str:
        return f"{_SHAPES[self.verdict]} (least at p₁ = {self.x[int(np.argmin(self.curve.means))]})"


def _order(verdicts: list[Verdict]) -> str:
    return f"shown in {verdicts.count(Verdict.SUPPORTED)} of {len(verdicts)} comparisons"


def _worse(results: Results, dataset: str) -> Finding:
    """Shown along each curve as a whole, and refuted by any single cell."""
    curves = _curves(results, dataset=dataset)
    cells = [cell for curve in curves for cell in curve]
    each = [checks.mean_below(cell.values("pols"), cell.values("bols"), LEVEL / (2 * len(cells))) for cell in cells]
    logs = [
        [np.log([cell.values(metric) for cell in curve]).mean(axis=0) for metric in ("pols", "bols")]
        for curve in curves
    ]
    verdicts = [checks.mean_below(pols, bols, LEVEL / (2 * len(curves))) for pols, bols in logs]
    measured = (
        f"bOLS/pOLS has geometric mean {span(float(np.exp(np.mean(bols - pols))) for pols, bols in logs)} over p₁. "
        f"Cell by cell the mean gap is shown positive in {each.count(Verdict.SUPPORTED)} of {len(cells)}, negative in "
        f"{each.count(Verdict.CONTRADICTED)}"
    )
    verdict = all_of([*verdicts, *(verdict for verdict in each if verdict == Verdict.CONTRADICTED)])
    return Finding(
        measured, verdict, f"paired t-intervals for the mean log loss along each curve, and no cell against it. {_OURS}"
    )


def _gap_dips(results: Results, dataset: str) -> Finding:
    curves = _curves(results, dataset=dataset)
    shapes = [_Shape(curve, "gap", LEVEL / len(curves)) for curve in curves]
    sooner = [first.before(second) for first, second in itertools.pairwise(shapes)]
    parts = [f"at n₁/n = {curve[0]['row_fraction']:g} it {shape}" for curve, shape in zip(curves, shapes, strict=True)]
    verdict = all_of([*(shape.verdict for shape in shapes), *(sooner or [Verdict.INCONCLUSIVE])])
    return Finding(
        f"{'; '.join(parts)}. An earlier turn for smaller n₁ is {_order(sooner)}",
        verdict,
        f"paired t-intervals between all p₁. {_OURS}",
    )


def _losses_dip(results: Results, dataset: str) -> Finding:
    curves = _curves(results, dataset=dataset)
    level = LEVEL / (len(curves) + 1)
    by_p1 = {
        cell["p1"]: cell
        for cell in results.where(dataset=dataset)
        if not mean_is_infinite(cell.parameters, cell.facts, "pols")
    }
    pols = _Shape([by_p1[p1] for p1 in sorted(by_p1)], "pols", level)
    shapes = [_Shape(curve, "bols", level) for curve in curves]
    sooner = [shape.before(pols) for shape in shapes]
    parts = [f"at n₁/n = {curve[0]['row_fraction']:g} {shape}" for curve, shape in zip(curves, shapes, strict=True)]
    measured = f"pOLS {pols}; bOLS {', '.join(parts)}. An earlier turn for bOLS is {_order(sooner)}"
    verdict = all_of([pols.verdict, *(shape.verdict for shape in shapes), *sooner])
    return Finding(measured, verdict, f"paired t-intervals between all p₁. {_OURS}")


def _expectation(results: Results) -> Finding:
    """Each trial's gap over the derived one is averaged along a curve, which leaves it far less skewed."""
    ratios = []
    for curve in _curves(results):
        pairs = [(cell, mean) for cell in curve if (mean := exact_mean(cell.parameters, cell.facts, "gap"))]
        ratios.append(np.mean([cell.values("gap") / mean for cell, mean in some(pairs)], axis=0))
    verdicts = [checks.mean_equals(values, 1.0, LEVEL / len(ratios), margin=0.5) for values in ratios]
    measured = f"measured over derived is {span(values.mean() for values in ratios)} along {len(ratios)} curves"
    return Finding(measured, all_of(verdicts), "t-intervals that hold 1 and lie within 50% of it")


def _fits(results: Results, level: float, **wanted: Scalar) -> list[tuple[Cell, GapFit]]:
    curves = some([curve for curve in _curves(results, **wanted) if len(curve) > 3 and curve[0].trials > 1])
    return [
        (
            curve[0],
            fit_gap(np.array([c["p1"] for c in curve], float), np.array([c.values("gap") for c in curve]), level),
        )
        for curve in curves
    ]


def _gap_formula(results: Results, spectrum: str) -> Finding:
    count = len(_curves(results, **{"dataset.spectrum": spectrum}))
    fits = _fits(results, LEVEL / (2 * count), **{"dataset.spectrum": spectrum})
    parts = [
        f"n₁/n = {cell['row_fraction']:g}: C = {figure(fit.C)} ({span(fit.C_interval)}), R² = {fit.r_squared:.3f}"
        for cell, fit in fits
    ]
    # The paper speaks of two bounds that we do not have, so a poor fit to the gap itself cannot contradict it.
    good = all_of(checks.at_most(fit.misfit, 0.1**0.5) for _, fit in fits) == Verdict.SUPPORTED
    method = "the measured gap stands in for the bounds, which are not known to us; supported if R² ≥ 0.9 is shown"
    return Finding("; ".join(parts), Verdict.SUPPORTED if good else Verdict.INCONCLUSIVE, method)


def gap_fit_table(sweeps: dict[str, Results]) -> Table:
    """The fit of a·p1 + C/p1 + c to each synthetic curve, with a 95% interval for C."""
    rows: list[list[Scalar]] = []
    try:
        for cell, fit in _fits(sweeps["bidirectional_synthetic"], 0.05):
            design = cell["dataset.spectrum"], cell["dataset.decay"], cell["row_fraction"]
            rows.append([*design, fit.a, fit.C, *fit.C_interval, fit.c, fit.r_squared, fit.worst_z])
    except LookupError:
        pass  # the claims' rows say that the sweep does not cover it
    return Table(["spectrum", "decay", "row_fraction", "a", "C", "C_low", "C_high", "c", "r_squared", "worst_z"], rows)


_IMPLICATIONS: list[tuple[str, str, Callable[[Results, str], Finding]]] = [
    ("(i)", "bOLS has a greater loss than pOLS", _worse),
    ("(ii)", "As p₁ grows the gap falls, then rises, and turns sooner for smaller n₁", _gap_dips),
    ("(iii)", "As p₁ grows both losses fall, then rise, bOLS sooner", _losses_dip),
]

STATEMENTS = [
    *(
        Statement(
            f"Implication {number}, {dataset}, {protocol}",
            predicted,
            f"bidirectional_{protocol}",
            functools.partial(examine, dataset=dataset),  # type: ignore[call-arg]
        )
        for number, predicted, examine in _IMPLICATIONS
        for protocol in ("fixed_design", "holdout")
        for dataset in DATASETS
    ),
    Statement(
        "Implication (i), exact expectation",
        "Our derivation, not the paper's, checked only coarsely here: E gap = p₁/(n₁ − p₁ − 1)·(B + σ²(1 − p₁/n))",
        "bidirectional_fixed_design",
        _expectation,
    ),
    *(
        Statement(
            f"Gap of order p1 + C/p1, {speed} spectrum",
            "The two bounds differ by about O(p₁ + C/p₁), with C depending on n₁/n and possibly negative",
            "bidirectional_synthetic",
            functools.partial(_gap_formula, spectrum=spectrum),
        )
        for speed, spectrum in (("slow", "polynomial"), ("fast", "exponential"))
    ),
]
