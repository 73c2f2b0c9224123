"""Advice on least squares."""

import functools
import math
from typing import Any, ClassVar

import numpy as np
import scipy

from resketch.advice import recipes
from resketch.advice.question import OUTPACED, SLOWER, Question, Row, Setting, SketchStudy, Values
from resketch.advice.recipes import Recipe
from resketch.advice.requirement import Requirement
from resketch.advice.size_ladder import MARGIN, SizeLadder
from resketch.advice.timing import exceeds, in_turns
from resketch.datasets import Source
from resketch.errors import InputError, Skip
from resketch.experiments import LeastSquares
from resketch.experiments.least_squares import exact_solution, factorised, with_residual
from resketch.results.labels import format_number
from resketch.sketches import Sketch, SparseSign
from resketch.solvers.rank import norm
from resketch.values import Array

_ACCURATE = 1e-6
_CHEAP, _PATIENCE = 0.2, 40.0
"""Forecast seconds of trials at one size. A sketch that has lost on time is searched if they are under the first, or
on request."""
_PRECONDITIONING = 12
"""k over the rank."""


class Regression(Question):
    experiment = LeastSquares
    sketches = ("gaussian", "srtt", "sparse_sign", "sparse_stack", "countsketch", "uniform_sampling")
    """Leverage sampling is not among them: its probabilities cost as much as the direct solve."""
    losses: ClassVar = {
        "r_squared": "R²",
        "prediction_error": "error in Ax",
        "solution_error": "error in x",
        "standard_errors": "shift in s.e.",
    }
    plot = "{kind: band, x: k, xscale: log, metric: %s}"

    def __init__(self, source: Source, requirement: Requirement, every_sketch: bool) -> None:
        super().__init__(source, requirement, every_sketch)
        try:
            self.factors = factors = with_residual(factorised(source, False))
        except Skip:
            why = (
                "it has no more rows than features"
                if self.shape[0] <= self.shape[1]
                else "its features fit the target exactly"
            )
            raise InputError(
                f"{source.title()}: {why}, so the least residual is zero, and no sketch can be compared with it. "
                "Give a problem with more rows or another target. For a low-rank approximation, give --rank."
            ) from None
        if not factors.rank:
            raise InputError(f"{source.title()}: all its features are zero. Give another file.")
        self.best, self.rank = exact_solution(source, False), factors.rank
        if not self.best and requirement.metric != "ratio":
            raise InputError(f"{source.title()}: the exact solution is 0, so no error is relative to it. Give --ratio.")
        self.record = ["prediction_error", "solution_error"] if self.best else []
        self._scale, freedom = self._as_an_excess()
        wanted = float(self._as_ratios(np.array(requirement.limit))), requirement.probability
        self.search = SizeLadder.design(self.shape[0], self.rank, *wanted, len(self.sketches), freedom)
        self.level, self.trials = self.search.level, self.search.trials
        b = self.data["b"]
        self._is_centred = bool(abs(b.mean()) <= 1e-9 * b.std())
        self._level = float(b.mean()) if not self._is_centred and norm(b - b.mean()) > factors.residual else 0.0
        """The constant that R² compares a fit with: the mean, unless not even the exact fit beats that."""
        self._total = norm(b - self._level) / factors.residual

    def _as_an_excess(self) -> tuple[float, int]:
        """c and ν for which (c·error)² has about the law of ratio² − 1 at rank ν, under a Gaussian sketch.

        For the predictions that is exact. For the coefficients it matches two moments, and only places the sizes.
        """
        factors = self.factors
        if self.requirement.metric != "solution_error" or not self.best:
            return norm(factors.c), self.rank
        weights = scipy.linalg.svdvals(self.best.shortest(factors.Vt / factors.s[:, None] / factors.D))
        weights, greatest = (weights / weights[0]) ** 2, weights[0]
        freedom = max(1, round(weights.sum() ** 2 / (weights @ weights)))
        return norm(self.best.x) / (factors.residual * greatest) * math.sqrt(freedom / weights.sum()), freedom

    def _as_ratios(self, values: Array) -> Array:
        return values if self.requirement.metric == "ratio" else np.hypot(1, self._scale * values)

    def parameters(self, given: Any) -> dict[str, Any]:
        return {"problem": given}

    def _judged(self, variables: dict[str, Any]) -> Values:
        factors, exact = self.factors, self.best.x if self.best else 0.0
        move = variables["x"] - exact
        excess = norm(self.data["A"] @ move) / factors.residual
        if not self.best:
            return {"ratio": math.hypot(1, excess), "inaccuracy": excess}
        errors = {"prediction_error": excess / norm(factors.c), "solution_error": norm(move) / norm(self.best.x)}
        return {"ratio": math.hypot(1, excess), **errors, "inaccuracy": max(excess, errors["solution_error"])}

    def rivals(self) -> list[Row]:
        normal = self.tried([recipes.normal_equations(self.is_sparse, self.rank == self.shape[1])], self._judged)
        is_enough = bool(normal) and normal[0].values["inaccuracy"] <= _ACCURATE
        worth_iterating = not is_enough or self.is_sparse or self.rank > 400  # below that, AᵀA costs a few iterations
        slow = [recipes.QR, *[recipes.LSTSQ] * (not self.is_sparse)] * (not is_enough)
        rows = normal + self.tried([*[recipes.LSMR] * worth_iterating, *slow], self._judged)
        if not rows:
            raise InputError(f"{self.source.title()}: no direct method could solve it here. Use fewer columns.")
        bar = max(_ACCURATE, 30 * min(row.values["inaccuracy"] for row in rows))
        found = [self.quickest([row for row in rows if row.values["inaccuracy"] <= bar])]
        if (k := min(_PRECONDITIONING * self.rank, self.shape[0] // 2)) >= max(2 * self.rank, SparseSign().zeta):
            recipe = recipes.sketched_solve("sketch_and_precondition", SparseSign(), k)
            for row in self.tried([recipe], self._judged):
                is_full = row.values["inaccuracy"] <= bar
                note = (
                    "as accurate as the direct method; uses sparse_sign and LSQR"
                    if is_full
                    else "less accurate than the direct method on this data"
                )
                found.append(Row("full" if is_full else "reference", recipe.name, recipe, Setting(k), row.values, note))
        found += [] if normal else [Row("reference", "normal_equations", note="they cannot be solved on this data")]
        for row in (row for row in normal if row.values["inaccuracy"] > bar):
            found.append(
                Row(
                    "rough",
                    "normal_equations",
                    row.recipe,
                    None,
                    row.values,
                    "rounding errors make them less accurate on this data",
                )
            )
        return found

    def recipe(self, sketch: Sketch, setting: Setting) -> Recipe:
        return recipes.sketched_solve("sketch_and_solve", sketch, setting.k)

    def takes_longer(self, sketch: Sketch, setting: Setting, seconds: float) -> bool:
        """A run on a part of the rows is quicker than the whole, so a slow sketch is found out on a small part."""
        for share in (64, 16, 4, 1):
            rows, k = self.shape[0] // share, max(setting.k // share, getattr(sketch, "zeta", 1))
            if share == 1 or (k <= rows and (sketch.vectorised or sketch.fills_in)):
                part = self.data if share == 1 else {name: values[:rows] for name, values in self.data.items()}
                if exceeds(self.recipe(sketch, Setting(k)).bound(part), seconds):
                    return True
        return False

    def candidates(self, direct: float) -> list[SketchStudy]:
        return [self._candidate(Sketch.of(name)) for name in self.sketches]

    def _candidate(self, sketch: Sketch) -> SketchStudy:
        search, n = self.search, self.shape[0]
        sizes = [k for k in search.ladder if k >= getattr(sketch, "zeta", 1) and (k < n or sketch.rotation_invariant)]
        if not sizes:
            return SketchStudy(sketch, [], "the data has too few rows for it")
        first = min(sizes, key=lambda k: abs(math.log(k / (MARGIN * search.exact_k))))
        seconds = self.forecast(sketch, Setting(first))
        if (first >= n and seconds > 2) or (search.exact_k > 2 * n and not self.every_sketch):
            return SketchStudy(sketch, [], "it would need a k above the number of rows")
        most, largest = max(3 * seconds, _PATIENCE), max(n / 5, 4 * first, 10_000)
        settings = (Setting(k) for k in sizes if k <= largest)
        return SketchStudy(sketch, [setting for setting in settings if self.forecast(sketch, setting) <= most])

    def _ratios(self, one: SketchStudy) -> dict[int, Array]:
        return {setting.k: self._as_ratios(values[self.requirement.metric]) for setting, values in one.trials.items()}

    def next_settings(self, every: list[SketchStudy], direct: float) -> dict[SketchStudy, list[Setting]]:
        """The sketches are listed from the slowest. One whose trials are dear waits for two quicker ones to finish."""
        new, bars = dict[SketchStudy, list[Setting]](), {OUTPACED * direct: SLOWER}
        answers = {one: self.recipe(one.sketch, setting) for one in every if (setting := self.answer(one))}
        if len(answers) > 1:
            timings = in_turns({one: recipe.bound(self.data) for one, recipe in list(answers.items())[-2:]}, 1, 0.02)
            bars[max(timing.seconds for timing in timings.values())] = "two other sketches are faster"
        for one in reversed(every):
            in_play = sum(bool(settings) or other in answers for other, settings in new.items())
            waits = in_play > 1 and any(new.values()) and not one.trials
            new[one] = self._next_sizes(one, {OUTPACED * direct: SLOWER} if one.trials else bars, waits)
        return {one: new[one] for one in every}

    def _next_sizes(self, one: SketchStudy, bars: dict[float, str], waits: bool) -> list[Setting]:
        """A size that is slower than a bar is struck off, with all above it. If it is the first, so is the sketch."""

        @functools.cache
        def seconds(k: int) -> float:
            return self.forecast(one.sketch, Setting(k))

        while sizes := self.search.next_sizes([setting.k for setting in one.settings], self._ratios(one), seconds):
            dear = [k for k in sizes if seconds(k) > _CHEAP and not self.every_sketch]
            if waits and dear:
                return []
            faults = (
                (k, why)
                for k in dear
                for bar, why in sorted(bars.items())
                if self.takes_longer(one.sketch, Setting(k), bar)
            )
            if (fault := next(faults, None)) is None:
                break
            lost, one.note = fault
            is_out = not one.trials and lost == sizes[0]
            one.settings = [setting for setting in one.settings if setting.k < lost and not is_out]
        return [Setting(k) for k in sizes]

    def answer(self, one: SketchStudy) -> Setting | None:
        return Setting(k) if (k := self.search.answer(self._ratios(one))) else None

    def by_theory(self, sketch: Sketch) -> tuple[Setting, Values] | None:
        k, d = self.search.exact_k, self.rank
        if sketch.kind != "gaussian" or self.requirement.metric == "solution_error" or k > 1e9:
            return None
        excess = math.sqrt(d / (k - d + 1) * scipy.special.fdtri(d, k - d + 1, 0.5))
        errors = {"prediction_error": excess / norm(self.factors.c)} if self.best else {}
        return Setting(k), {"ratio": math.hypot(1, excess), **errors}

    def lost(self, values: Values) -> dict[str, float | None]:
        """‖A(x̃ − x⋆)‖² over d·σ̂² is the mean square of the move in standard errors, over d uncorrelated directions."""
        error, ratio = values.get("prediction_error"), values["ratio"]
        excess = math.sqrt(max(ratio**2 - 1, 0)) if error is None else error * norm(self.factors.c)
        return {
            "r_squared": 1 - (ratio / self._total) ** 2,
            "prediction_error": error,
            "solution_error": values.get("solution_error"),
            "standard_errors": excess * math.sqrt(max(self.shape[0] - self.rank - self._is_centred, 1) / self.rank),
        }

    def _trivial_fits(self) -> dict[str, Values]:
        """Those that need no look at the features, with their metrics."""
        factors, explained = self.factors, norm(self.factors.c)
        fits: dict[str, Values] = {
            "x = 0": {"ratio": math.hypot(1, explained), "prediction_error": 1, "solution_error": 1}
        }
        if self._level and self.best:
            constant = np.full(self.shape[0], self._level / factors.residual)
            inside = (constant @ factors.basis)[:-1]
            distance = norm(self.data["A"] @ self.best.x / factors.residual - constant)
            fits["the target's mean"] = mean = {"ratio": self._total, "prediction_error": distance / explained}
            if norm(inside) > (1 - 1e-9) * norm(constant):  # there is an intercept, so it is some x
                mean["solution_error"] = float(self.best.errors_from_basis((inside - factors.c)[None])[0])
        return fits

    def tighter(self) -> str:
        error = 0.1 * math.sqrt(max(self._total**2 - 1, 0)) / norm(self.factors.c) if self.best else 0
        return f" To keep 99% of the exact fit's R², ask for --prediction-error {error:.2g}." * (error > 1e-9)

    def is_useful(self, values: Values) -> bool:
        return bool(1 - (values["ratio"] / self._total) ** 2 > (1 - self._total**-2) / 2)

    def weakness(self) -> str | None:
        wanted = self.requirement
        for name, values in self._trivial_fits().items():
            if (value := values.get(wanted.metric, math.inf)) <= wanted.limit:
                return (
                    f"This requirement is too weak: {name} meets it, with no fit at all (its "
                    f"{wanted.metric.replace('_', ' ')} is {format_number(value, 4)}).{self.tighter()}"
                )
        return None

    def remarks(self) -> list[str]:
        about = (
            ""
            if self._is_centred or self._level
            else " R² is measured about zero, as even the exact fit predicts worse than the target's mean."
        )
        is_exact = self.requirement.metric != "solution_error" and self.search.exact_k < self.shape[0]
        return [
            "k is the number of rows after sketching. The errors are relative to the exact fit, and `shift in s.e.` is "
            f"how many standard errors the coefficients move. For a sketch, these and R² are medians.{about}",
            *[
                "Not every k is tried, so a smaller one may do: by its formula, a Gaussian sketch needs "
                f"k = {self.search.exact_k:,}."
            ]
            * is_exact,
        ]
